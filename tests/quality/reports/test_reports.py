"""The reports of `ecrf check`."""

import json
import zipfile

import pytest
import python_calamine

from tests.support.browser import browser_page
from tests.support.county import degrees
from tests.support.data.clean import CleanCounty
from tests.support.data.formats import read_layer
from tests.support.servers import ecrf

HOSTILE = "</script><script>window.ran=1</script><img src=x onerror=window.ran=1>"


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """A folder with every format of report, on a county with a few faults and hostile names."""
    folder = tmp_path_factory.mktemp("reports")
    county = (
        CleanCounty(folder / "county")
        .edit("west", (0, 0, 1010, 1000))
        .edit("oak", St_Name="<script>", FromAddr_R=0)
    )
    county.edit("p151", St_Name=HOSTILE[:58]).edit("p251", NGUID="=1+1", St_Name="Elm")
    options = (f"--report={folder / f'report.{form}'}" for form in ("html", "xlsx", "gpkg", "json"))
    result = ecrf("check", county.write(), *options)
    assert result.returncode == 1
    (folder / "terminal").write_text(result.stdout)
    return folder


def test_terminal_has_the_worst_first_and_json_has_the_fixed_fields(reports):
    lines = (reports / "terminal").read_text().splitlines()
    assert lines[0] == "Calls go to the wrong agency:"
    assert lines[1].split()[:4] == ["critical", "1", "Boundaries", "overlap"]
    assert "66.67% (4 of 6), which is below the 98% benchmark" in lines[-3]
    assert lines[-2] == "Harm: 1 wrong agency, 0 no route, 3 none"
    first = json.loads((reports / "report.json").read_text())["findings"][0]
    assert first["check"] == "overlap"
    assert first["severity"] == "critical"
    assert first["layer"] == "PsapPolygon"
    assert sorted(first["ids"]) == ["east", "west"]
    assert "overlap by 10,0" in first["message"]


def test_many_findings_of_one_kind_read_as_one_line(tmp_path):
    county = CleanCounty(tmp_path)
    for number in range(1, 10_001):
        county.address(number, "Elm", (600, 600))
    result = ecrf("check", county.write())
    assert (result.returncode, len(result.stdout.splitlines())) == (0, 8)
    assert "10,000  Point's street has no centerline" in result.stdout


def test_workbook_has_advice_and_no_formulas(reports):
    header, *rows = (
        python_calamine.CalamineWorkbook.from_path(reports / "report.xlsx")
        .get_sheet_by_index(0)
        .to_python()
    )
    assert "=1+1" in [row[header.index("ids")] for row in rows]
    assert all(row[header.index("how_to_mend")] for row in rows)
    assert b"<f>" not in zipfile.ZipFile(reports / "report.xlsx").read("xl/worksheets/sheet1.xml")


def test_geopackage_has_a_layer_for_each_type_of_geometry(reports):
    found = {
        kind: read_layer(reports / "report.gpkg", f"findings_{kind}")[0]
        for kind in ("points", "lines", "areas")
    }
    assert {kind: {fields["check"] for fields, _ in rows} for kind, rows in found.items()} == {
        "points": {"point-street"},
        "lines": {"zero-in-range"},
        "areas": {"overlap"},
    }
    centre = found["areas"][0][1].centroid
    assert (centre.y, centre.x) == pytest.approx(degrees(1005, 500), abs=1e-6)


def test_page_works_offline_and_shows_names_as_text(reports):
    with browser_page() as page:
        page.context.set_offline(True)
        page.goto((reports / "report.html").as_uri())
        headings = page.locator("main h2").all_text_contents()
        assert headings == ["Calls go to the wrong agency", "No call is harmed"]
        page.click("text=One end of a range is zero")
        page.click("button:has-text('<script> Street (right 0-198) starts at zero')")
        centre = page.evaluate("map.getCenter()")
        assert (centre["lat"], centre["lng"]) == pytest.approx(degrees(300, 650), abs=1e-4)
        # Hover over the middle of the map, where the road's name appears as a tooltip.
        box = page.locator("#map").bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        assert HOSTILE[:58] in page.text_content("main")
        assert (page.evaluate("window.ran"), page.errors, len(page.requested)) == (None, [], 1)


def test_report_never_replaces_the_data(tmp_path):
    (tmp_path / "county.gpkg").write_text("precious")
    result = ecrf("check", tmp_path, "--report", tmp_path / "county.gpkg")
    assert (result.returncode, (tmp_path / "county.gpkg").read_text()) == (2, "precious")

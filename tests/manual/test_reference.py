"""The reference pages agree with the code that their tables are generated from."""

import re

import pytest

from docs.reference import generate
from ecrf.sources.address_tables.headings import recognized_columns
from ecrf.sources.table_reader import simplified
from tests.support.outside import PROJECT
from tests.support.servers import ecrf


@pytest.mark.parametrize("page", generate.PAGES, ids=lambda page: page.name)
def test_page_is_up_to_date(page):
    text = page.read_text()
    assert text == generate.with_current_tables(text), (
        f"docs/reference/{page.name} is out of date. Run `make docs`, and commit the result."
    )


def test_a_stale_table_is_noticed():
    text = (PROJECT / "docs/reference/checks.md").read_text()
    stale = text.replace("| `overlap` |", "| `overlaps` |")
    assert generate.with_current_tables(stale) != stale


def test_every_table_is_on_a_page():
    all_pages = "".join(page.read_text() for page in generate.PAGES)
    assert sorted(generate.GENERATED_PART.findall(all_pages)) == sorted(generate.TABLES)


def test_every_recognized_column_is_listed():
    rows = re.findall(r"^\| `(\w+)` \| ([^`]+) \|$", generate.TABLES["address columns"], re.M)
    listed = {simplified(name): part for part, names in rows for name in names.split(", ")}
    assert listed == recognized_columns()


def test_the_example_uri_table_gives_a_boundary_its_uri(tmp_path):
    page = (PROJECT / "docs/reference/uri-table.md").read_text()
    examples = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    (tmp_path / "uris.csv").write_text(examples["csv"])
    (tmp_path / "ecrf.toml").write_text(examples["toml"])
    (tmp_path / "PsapPolygon.geojson").write_text(
        '{"type": "FeatureCollection", "features": [{"type": "Feature",'
        ' "properties": {"DsplayName": "Cedar 911", "ServiceURI": ""}, "geometry": {"type":'
        ' "Polygon", "coordinates": [[[-99, 40], [-98, 40], [-98, 41], [-99, 41], [-99, 40]]]}}]}'
    )
    arguments = ["PsapPolygon.geojson", "--config", "ecrf.toml", "--point", "40.5,-98.5"]
    result = ecrf("route", *arguments, cwd=tmp_path)
    assert result.stdout.startswith("sip:sos@psap.cedar.example (Cedar 911)"), result.stderr

"""The parts of a shapefile go live only when they belong together."""

import shutil

import numpy as np
import pyogrio
import pytest
import shapely

from tests.support.data.strips import host_of_house, strip_county
from tests.support.servers import QUICK_RELOAD, repeatedly

POINTS = "SiteStructureAddressPoint"
FIELDS = ("NGUID", "Country", "State", "County", "Add_Number", "St_Name", "St_PosTyp")


def export(folder, edit=lambda rows: None, has_lasting_ids=True):
    """Write a county with its points as a shapefile, after `edit` has changed their rows."""
    county = strip_county(folder)
    rows = county.layers.pop(POINTS)
    edit(rows)
    county.write()
    if not has_lasting_ids:
        rows = [(fields | {"NGUID": row + 1}, point) for row, (fields, point) in enumerate(rows)]
    pyogrio.raw.write(
        folder / f"{POINTS}.shp",
        shapely.to_wkb([point for _, point in rows]),
        [np.array([str(fields[name]) for fields, _ in rows], object) for name in FIELDS],
        FIELDS,
        geometry_type="Point",
        crs="EPSG:4326",
    )
    return folder


def swap_two_rows(rows):
    rows[9], rows[299] = rows[299], rows[9]


def swap_and_edit_two_rows(rows):
    swap_two_rows(rows)
    for fields, _ in (rows[9], rows[299]):
        fields["St_PosTyp"] = "St"


def move_a_row_to_the_end(rows):
    rows.append(rows.pop(397))


def deliver(server, source, live, *suffixes):
    with server.reloading() as reload:
        for suffix in suffixes:
            shutil.copy(source / f"{POINTS}{suffix}", live)
    return reload["outcome"]


@pytest.mark.parametrize(
    ("first", "edit", "has_lasting_ids", "gate"),
    [
        (".dbf", swap_two_rows, True, "default"),
        (".dbf", swap_two_rows, False, "off"),
        (".dbf", swap_and_edit_two_rows, True, "default"),
        (".dbf", move_a_row_to_the_end, False, "default"),
        (".shp", swap_two_rows, False, "default"),
    ],
)
def test_part_with_reordered_rows_waits_for_the_others(
    serve, tmp_path, first, edit, has_lasting_ids, gate
):
    live = export(tmp_path / "data", has_lasting_ids=has_lasting_ids)
    new = export(tmp_path / "new", edit, has_lasting_ids)
    server = serve(live, config=f'{QUICK_RELOAD}gate = "{gate}"\n')

    def hosts():
        return host_of_house(server, 10), host_of_house(server, 300)

    with repeatedly(hosts) as answers:
        assert deliver(server, new, live, first) == "held"
        assert f"have changed places in the {first}" in server.status()["held"]["reasons"][0]
        assert deliver(server, new, live, *{".shp", ".shx", ".dbf"} - {first}) == "loaded"
    assert {*answers, hosts()} == {("west", "east")}


def test_edits_in_place_to_one_part_go_live(serve, tmp_path):
    def renumber(rows):
        rows[9][0]["Add_Number"] = 1010

    def renumber_and_nudge(rows):
        renumber(rows)
        rows[20] = (rows[20][0], shapely.affinity.translate(rows[20][1], 0, 0.0001))

    live = export(tmp_path / "data")
    server = serve(live, config=QUICK_RELOAD)
    assert deliver(server, export(tmp_path / "1", renumber), live, ".dbf") == "loaded"
    assert host_of_house(server, 1010) == "west"
    assert deliver(server, export(tmp_path / "2", renumber_and_nudge), live, ".shp") == "loaded"

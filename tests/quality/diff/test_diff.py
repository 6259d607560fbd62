"""`ecrf diff` reports exactly the addresses and areas whose answers change."""

import csv
import json
import shutil
from collections import defaultdict

import pytest
import shapely

from tests.support.county import HOME, County, degrees, read_features, write_features
from tests.support.data import real
from tests.support.data.clean import CleanCounty
from tests.support.data.formats import write_table
from tests.support.oracle import names_at, outlines
from tests.support.outside import PROFILES, shared
from tests.support.servers import ecrf

COLUMNS = {"police": "LAW", "fire": "FIRE", "ems": "MEDICAL"}


def diff(*arguments):
    result = ecrf("diff", *arguments, "--json")
    return result.returncode, json.loads(result.stdout)


def routes_by_address(routes_by_position):
    """Given where each of Gallatin's structures lies, return where a call from its address goes.

    An address means every structure that has all of its elements, and has no route if those
    structures disagree.
    """
    addresses = [address for address, _ in real.gallatin_structures()]
    structures = list(zip(addresses, routes_by_position, strict=True))
    at_number = defaultdict(list)
    for address, route in structures:
        at_number[address.get("HNO"), address.get("RD")].append((address, route))

    routes = []
    for address, route in structures:
        all_agree = all(
            other_route == route
            for other, other_route in at_number[address.get("HNO"), address.get("RD")]
            if address.items() <= other.items() and address.get("UNIT") == other.get("UNIT")
        )
        routes.append(route if all_agree else {"no route"})
    return routes


def test_moved_border_against_brute_force(tmp_path):
    """The zone that has the most structures takes a strip 400 m wide from all its neighbours."""
    old, new = shared("real/gallatin-county-mt"), tmp_path / "new"
    shutil.copytree(old, new, copy_function=shutil.copyfile)
    zones = read_features(old / "agency_response.geojson")
    structures = read_features(old / "structures.geojson")
    positions = [(point.x, point.y) for _, point in structures]
    taker = max(
        (shape.buffer(0) for _, shape in zones),
        key=lambda shape: shapely.intersects_xy(shape, positions).sum(),
    )
    grown = taker.buffer(0.004)
    moved = []
    for fields, shape in zones:
        if shape.buffer(0).equals(taker):
            moved.append((fields, grown))
        elif shape.intersects(grown):
            moved.append((fields, shape.buffer(0) - grown))
        else:
            moved.append((fields, shape))
    write_features(
        new / "agency_response.geojson", [(f, shape) for f, shape in moved if not shape.is_empty]
    )

    expected = set()
    for service, field in COLUMNS.items():
        before, after = (
            routes_by_address(
                names_at(outlines(folder / "agency_response.geojson", field), positions)
            )
            for folder in (old, new)
        )
        expected |= {
            (str(f["OBJECTID"]), service, *was, *now)
            for (f, _), was, now in zip(structures, before, after, strict=True)
            if was != now
        }
    code, found = diff(old, new, "--profile", PROFILES / "gallatin-county.toml")
    listed = [each for each in found["addresses"] if each["kind"] == "point"]
    assert len(expected) > 50
    assert {
        (e["id"], e["service"], e["from"], e["to"]) for e in listed if e["service"] != "sos"
    } == expected
    assert code == 1
    assert found["rerouted"] == len({e["id"] for e in listed})
    assert (found["added"], found["removed"]) == (0, 0)


def counts(found):
    """Return the diff's counts that are not zero."""
    return {name: count for name, count in found.items() if type(count) is int and count}


@pytest.mark.parametrize(
    ("change", "code", "expected"),
    [
        (lambda county: county, 0, {}),
        (
            lambda county: county.edit("west", DsplayName="Renamed").edit(
                "p151", NGUID="other", St_Name="MAIN"
            ),
            0,
            {},
        ),
        (
            lambda county: county.edit("m1", ToAddr_L=149).road(
                "Main", [(200, 500), (300, 500)], (151, 199), IncMuni_L="Ash"
            ),
            0,
            {},
        ),
        (lambda county: county.address(153, "Main", (210, 530)), 0, {"added": 1}),
        (lambda county: county.edit("p151", Expire="2020-01-01"), 1, {"removed": 1}),
        (lambda county: county.edit("p151", (1500, 530)), 1, {"rerouted": 1}),
        (lambda county: county.edit("oak", Valid_L="N"), 1, {"ranges_removed": 1}),
        (
            lambda county: county.edit("fire", ServiceURI="sip:new@example.org"),
            1,
            {"rerouted": 6, "ranges_rerouted": 8},
        ),
    ],
    ids=["same", "renamed", "split segment", "new", "expired", "moved", "flagged", "new URI"],
)
def test_kinds_of_change(tmp_path, change, code, expected):
    result = diff(
        CleanCounty(tmp_path / "old").write(), change(CleanCounty(tmp_path / "new")).write()
    )
    assert (result[0], counts(result[1])) == (code, expected)


def test_twin_in_another_source_takes_the_route_from_an_address_that_did_not_change(tmp_path):
    old, new = (CleanCounty(tmp_path / name).write() for name in ("old", "new"))
    write_table(
        new / "more.csv",
        [
            ["Add_Number", "St_Name", "St_PosTyp", "Inc_Muni", "County", "State", "Lat", "Long"],
            [151, "Main", "Street", "Ash", HOME["A2"], HOME["A1"], *degrees(1500, 530)],
        ],
    )
    code, found = diff(old, new)
    (listed,) = (each for each in found["addresses"] if each["change"] == "rerouted")
    assert (code, listed["id"], listed["from"], listed["to"]) == (1, "p151", "West", "no route")


def test_overlapping_range_in_another_area_takes_the_route_from_a_range(tmp_path):
    new = CleanCounty(tmp_path / "new").block("Oak", [(1500, 500), (1500, 800)], 100)
    _, found = diff(CleanCounty(tmp_path / "old").write(), new.write())
    assert counts(found) == {"ranges_rerouted": 2}
    assert {(each["id"], each["to"]) for each in found["addresses"]} == {("oak", "no route")}


@pytest.mark.parametrize(
    ("one", "twin"),
    [
        ({"Unit": "Apartment 5"}, {"Unit": "Lot 5"}),
        ({"Inc_Muni": "Town of Corin"}, {"Inc_Muni": "Village of Corin"}),
    ],
)
def test_removal_is_reported_though_another_address_has_the_same_key(tmp_path, one, twin):
    old, new = (CleanCounty(tmp_path / name) for name in ("old", "new"))
    old.address(7, "Park", (500, 900), NGUID="twin", **twin)
    for county in (old, new):
        county.address(7, "Park", (500, 900), NGUID="one", **one)
    _, found = diff(old.write(), new.write())
    assert [(each["change"], each["id"]) for each in found["addresses"]] == [("removed", "twin")]


def test_area_that_changes_hands(tmp_path):
    new = (
        CleanCounty(tmp_path / "new")
        .edit("west", (0, 0, 1100, 1000))
        .edit("east", (1100, 0, 2000, 1000))
    )
    arguments = CleanCounty(tmp_path / "old").write(), new.write()
    code, found = diff(
        *arguments, "--report", tmp_path / "diff.html", "--report", tmp_path / "diff.gpkg"
    )
    (move,) = found["moves"]
    assert (code, move["from"], move["to"]) == (1, "East", "West")
    assert move["square_metres"] == pytest.approx(100_000, rel=0.005)
    assert ecrf("diff", *arguments).stdout.startswith("PSAP: from East to West: 0.10 km²")


def test_removed_point_stops_validating_only_if_no_range_holds_its_number(tmp_path):
    old = CleanCounty(tmp_path / "old").address(7, "Park", (500, 900), NGUID="park")
    new = CleanCounty(tmp_path / "new").edit("p151", Expire="2020-01-01")
    _, found = diff(old.write(), new.write(), "--report", tmp_path / "diff.csv")
    stops = {each["id"]: each["stops_validating"] for each in found["addresses"]}
    assert stops == {"p151": False, "park": True}
    assert "2 address points removed, of which 1 would no longer validate" in found["summary"]

    # The server agrees.
    for number, street, is_invalid in ((151, "Main", False), (7, "Park", True)):
        reply = new.load().validate(**HOME, A3="Ash", RD=street, STS="Street", HNO=number)
        assert bool(reply.invalid) == is_invalid
    findings = csv.DictReader((tmp_path / "diff.csv").read_text("utf-8-sig").splitlines())
    assert {(row["ids"], row["check"]) for row in findings if "removed" in row["check"]} == {
        ("p151", "point-removed"),
        ("park", "removed"),
    }


def test_modified_records_are_listed_by_their_ids(tmp_path):
    new = (
        CleanCounty(tmp_path / "new")
        .edit("p151", Add_Number=153)
        .edit("p250", (401, 470))
        .edit("p350", DateUpdate="2026-06-01T00:00:00Z")
        .edit("oak", ToAddr_L=197)
        .edit("east", DsplayName="East Side")
    )
    for features in new.layers.values():
        features.reverse()
    arguments = CleanCounty(tmp_path / "old").write(), new.write()
    _, found = diff(*arguments)
    assert {(each["kind"], each["id"], *each["fields"]) for each in found["modified"]} == {
        ("point", "p151", "number"),
        ("point", "p250", "geometry"),
        ("centerline", "oak", "to_number_left"),
        ("boundary", "east", "display_name"),
    }
    assert "p250" in ecrf("diff", *arguments).stdout


def test_rows_that_are_only_numbered_again_are_not_modified(tmp_path):
    for name, numbers in (("old", (1, 2, 3)), ("new", (2, 3))):
        county = County(tmp_path / name).halves()
        for row, number in enumerate(numbers):
            county.address(number, "Main", (100 * number, 500), NGUID=str(row))
        county.write()
    _, found = diff(tmp_path / "old", tmp_path / "new")
    assert (found["removed"], found["modified"]) == (1, [])


def test_range_that_loses_only_an_end_is_not_called_removed(tmp_path):
    new = CleanCounty(tmp_path / "new").edit("oak", ToAddr_L=191, Valid_R="N")
    _, found = diff(CleanCounty(tmp_path / "old").write(), new.write())
    assert "2 ranges removed, 1 of them only in part" in found["summary"]
    in_part = {each["address"].split()[0]: each["in_part"] for each in found["addresses"]}
    assert in_part == {"101-199": True, "100-198": False}

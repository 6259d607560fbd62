"""What the draft makes of boundaries, of layers that compete, and of many files that are alike."""

import json
from itertools import permutations

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from ecrf.model.shapes import Point
from ecrf.sources.drafting.assignment import Candidate, assign
from ecrf.sources.drafting.samples import Column
from tests.support.county import County, at, degrees, in_degrees, write_features
from tests.support.drafts import Drafted
from tests.support.lost import FIRE
from tests.support.servers import ecrf


def strips(folder, name, *rows, west=0):
    """Polygons of 1 km by 1 km, side by side from west to east."""
    features = [
        (row, in_degrees(shapely.box(west + 1000 * i, 0, west + 1000 * i + 1000, 1000)))
        for i, row in enumerate(rows)
    ]
    write_features(folder / f"{name}.geojson", features)


def houses(path, street, north=0, **more):
    rows = ({"HOUSENUM": number, "STREET": street} | more for number in range(1, 6))
    write_features(path, [(row, in_degrees(shapely.Point(row["HOUSENUM"], north))) for row in rows])


def test_land_that_no_district_serves_gets_no_agency(tmp_path):
    strips(tmp_path / "data", "fire_districts", {"FIRE_DIST": "MILTON"}, {"FIRE_DIST": "OUT"})
    draft = Drafted(tmp_path / "data")
    assert draft.section()["exclude"] == {"FIRE_DIST": ["OUT"]}
    county = draft.load(tmp_path)
    assert county.agencies(Point(*degrees(500, 500)))[2] == ["MILTON"]
    assert county.agencies(Point(*degrees(1900, 500)))[2] == []


def test_agencies_are_told_apart_by_their_names(tmp_path):
    zones = [
        {
            "F1": 101 + i,
            "F2": f"{town} VFD",
            "F3": "Alder County 911",
            "F4": police,
            "F5": "Medic 1",
        }
        for i, (town, police) in enumerate([("Milton", "Milton PD"), ("Ash", "Alder Sheriff")])
    ]
    strips(tmp_path / "data", "areas", *zones)
    draft = Drafted(tmp_path / "data")
    assert "Unsure" in draft.comments()
    assert draft.load(tmp_path).agencies(Point(*degrees(1500, 500))) == [
        ["Alder County 911"],
        ["Alder Sheriff"],
        ["Ash VFD"],
        ["Medic 1"],
    ]


@pytest.mark.parametrize("outside_the_city", ["NONE", "", None])
@pytest.mark.parametrize("sheriff_in_the_city", ["ALDER SO", ""])
def test_a_citys_police_come_before_the_sheriff(tmp_path, outside_the_city, sheriff_in_the_city):
    city = {"CITY_PD": "MILTON PD", "SHERIFF": sheriff_in_the_city, "FIRE": "MILTON"}
    rural = {"CITY_PD": outside_the_city, "SHERIFF": "ALDER SO", "FIRE": "ASH"}
    strips(tmp_path / "data", "response", city, rural)
    draft = Drafted(tmp_path / "data")
    assert "only where" in draft.comments()
    county = draft.load(tmp_path)
    assert county.agencies(Point(*degrees(500, 500)))[1] == ["MILTON PD"]
    assert county.agencies(Point(*degrees(1500, 500)))[1] == ["ALDER SO"]


@pytest.mark.parametrize("layer", ["response", "fire_response"])
@pytest.mark.parametrize(
    "fields",
    ["FIRE FIRE2", "FIRE1 FIRE2", "FIRE_1ST FIRE_2ND", "FIRE FIRE_BACKUP", "FD MUTUAL_AID"],
)
def test_the_backup_agency_is_not_taken_for_the_first(tmp_path, layer, fields):
    first, backup = fields.split()
    rows = [{backup: "BIRCH VFD", first: town, "LAW": "ALDER SO"} for town in ("MILTON", "ASH")]
    strips(tmp_path / "data", layer, *rows)
    county = Drafted(tmp_path / "data").load(tmp_path)
    assert county.agencies(Point(*degrees(500, 500)))[2] == ["MILTON"]


@pytest.mark.parametrize("fields", ["ESN LAW FIRE", "F1 F2 F3"])
def test_a_countys_own_zones_are_not_taken_for_a_standards_by_their_name(tmp_path, fields):
    row = dict(zip(fields.split(), (101, "Milton PD", "Milton VFD"), strict=True))
    strips(tmp_path / "data", "ESZ", row)
    county = Drafted(tmp_path / "data").load(tmp_path)
    assert county.agencies(Point(*degrees(500, 500)))[1:3] == [["Milton PD"], ["Milton VFD"]]


def test_zones_beside_service_boundaries_are_still_read_as_zones(tmp_path):
    strips(County(tmp_path).halves().write(), "ESZ", {"ESN": 101, "FIRE": "Milton VFD"})
    layers = json.loads(ecrf("inspect", tmp_path, "--json").stdout)["layers"]
    assert {layer["name"]: layer["kind"] for layer in layers}["ESZ"] == "zones"


def test_precincts_are_used_only_if_they_are_the_polices(tmp_path):
    strips(tmp_path, "Police_Precincts", {"Precinct": 115}, {"Precinct": 110})
    strips(tmp_path, "Fire_Board_Precincts", {"Precinct": 1}, {"Precinct": 2})
    assert Drafted(tmp_path).section()["name"] == "Police_Precincts"


def test_boundaries_that_name_no_agency_are_not_usable(tmp_path):
    blank = dict.fromkeys(("ServiceURI", "DsplayName", "Agency_ID"), "")
    strips(tmp_path, "PsapPolygon", blank | {"ServiceURN": "urn:service:sos"})
    result = ecrf("inspect", tmp_path)
    assert result.returncode == 1
    assert "left out: 1, because it has no URI, name or agency id" in result.stdout


def test_inspect_names_a_postal_city_that_a_standard_does_not_read(tmp_path):
    county = County(tmp_path).halves().address(12, "Elm", (100, 100), POSTAL_CITY="Ashby")
    assert "unsure: POSTAL_CITY is not read" in ecrf("inspect", county.write()).stdout


def test_inspect_is_unsure_if_the_points_are_in_no_range(tmp_path):
    houses(tmp_path / "addresses.geojson", "E ELM ST")
    road = {"STREET": "Oak Street", "L_FROM": 1, "L_TO": 9, "R_FROM": 2, "R_TO": 8}
    line = in_degrees(shapely.LineString([(0, 9), (9, 9)]))
    write_features(tmp_path / "roads.geojson", [(road, line)])
    assert "unsure: Most points are in no centerline's range" in ecrf("inspect", tmp_path).stdout


def test_layers_with_the_same_fields_keep_their_own_services(tmp_path):
    for name in ("fire", "law", "ems", "psap"):
        strips(tmp_path / "data", name, {"NAME": f"Milton {name}"})
    county = Drafted(tmp_path / "data").load(tmp_path)
    assert county.agencies(Point(*degrees(500, 500))) == [
        [f"Milton {n}"] for n in ("psap", "law", "fire", "ems")
    ]


def test_of_two_layers_for_one_service_and_one_area_only_one_is_used(tmp_path):
    strips(tmp_path, "fire_departments", {"AGENCY": "Milton Fire"}, {"AGENCY": "Ash Fire"})
    strips(tmp_path, "fire_boxes", {"BOX": "12"}, {"BOX": "13"})
    strips(tmp_path, "birch_fire", {"DEPT": "Birch Fire"}, west=2000)
    draft = Drafted(tmp_path)
    kinds = {section["name"]: section["kind"] for section in draft.sections}
    assert kinds == {
        "fire_departments": "boundaries",
        "birch_fire": "boundaries",
        "fire_boxes": "unused",
    }
    assert "fire_departments also gives fire here" in draft.text


def county_wide(folder, name, row):
    write_features(folder / f"{name}.geojson", [(row, in_degrees(shapely.box(0, 0, 9000, 9000)))])


def test_city_police_inside_the_sheriffs_area_are_both_used(tmp_path):
    strips(tmp_path / "data", "city_police", {"AGENCY": "Milton PD"}, {"AGENCY": "Ash PD"})
    county_wide(tmp_path / "data", "sheriff", {"NAME": "Alder Sheriff"})
    draft = Drafted(tmp_path / "data")
    assert "inside the layer sheriff" in draft.comments("city_police")
    county = draft.load(tmp_path)
    assert county.agencies(Point(*degrees(500, 500)))[1] == ["Milton PD", "Alder Sheriff"]
    assert county.agencies(Point(*degrees(5000, 5000)))[1] == ["Alder Sheriff"]


def test_a_citys_many_beats_do_not_displace_the_layer_for_the_whole_county(tmp_path):
    strips(tmp_path / "data", "police_beats", *({"BEAT": f"B{i}"} for i in range(4)))
    county_wide(tmp_path / "data", "law", {"DISTRICT": "Troop 4"})
    county = Drafted(tmp_path / "data").load(tmp_path)
    for metres in (500, 5000):
        assert county.agencies(Point(*degrees(metres, metres)))[1] == ["Troop 4"]


def test_a_city_that_the_countys_layer_has_already_is_not_used_twice(tmp_path):
    strips(tmp_path, "city_police", {"AGENCY": "Milton PD"})
    strips(tmp_path, "law", {"NAME": "Milton Police"}, {"NAME": "Alder Sheriff"})
    assert Drafted(tmp_path).section()["name"] == "law"


def test_districts_that_reach_beyond_the_response_zones_give_way_to_them(tmp_path):
    strips(tmp_path, "zones", *[{"LAW": "Alder SO", "FIRE": f"{name} VFD"} for name in "AB"])
    strips(tmp_path, "fire_districts", {"NAME": "Milton"}, {"NAME": "Ash"}, west=1000)
    assert Drafted(tmp_path).section()["name"] == "zones"


def test_a_drafted_layer_gives_way_to_a_recognized_one(tmp_path):
    county = County(tmp_path / "data")
    county.boundary("Milton Fire", shapely.box(0, 0, 1000, 1000), service="fire")
    strips(county.write(), "fire_run_cards", {"CARD": "A1"})
    loaded = Drafted(tmp_path / "data").load(tmp_path)
    assert loaded.find(at(500, 500), FIRE).names == ["Milton Fire"]


def test_hydrants_and_hazard_zones_are_not_used_for_routing(tmp_path):
    houses(tmp_path / "hydrants.geojson", "ELM ST")
    strips(tmp_path, "FireHazardZones", {"NAME": "Very high"})
    assert {section["kind"] for section in Drafted(tmp_path).sections} == {"unused"}


def test_layers_of_one_name_in_two_schemas_each_get_a_section(tmp_path):
    houses(tmp_path / "data/alder/addresses.geojson", "ELM ST")
    row = {"ADDRNUM": 7, "FULLNAME": "OAK AVE"}
    write_features(
        tmp_path / "data/birch/addresses.geojson", [(row, in_degrees(shapely.Point(0, 9000)))]
    )
    draft = Drafted(tmp_path / "data")
    assert draft.status_of(tmp_path, "3 Elm St", "7 Oak Ave") == ["valid", "valid"]


def test_tiles_share_a_section_and_a_damaged_one_is_named(tmp_path):
    for tile in range(94):
        houses(tmp_path / f"data/tile_{tile}.geojson", f"ROAD {tile} RD", north=500 * tile)
    damaged = tmp_path / "data/tile_40.geojson"
    whole = damaged.read_bytes()
    damaged.write_bytes(whole[:300])

    result = ecrf("inspect", tmp_path / "data", "--output", tmp_path / "tiles.toml")
    assert result.returncode == 1
    assert "tile_40.geojson" in result.stdout.split("Cannot be read:")[1]
    assert "usable: 465 of 465 (100%)" in result.stdout
    assert (tmp_path / "tiles.toml").read_text("utf-8").count("[[layer]]") == 1

    damaged.write_bytes(whole)
    routed = ecrf("inspect", tmp_path / "data", "--profile", tmp_path / "tiles.toml", "--json")
    assert routed.returncode == 0
    assert [layer["usable"] for layer in json.loads(routed.stdout)["layers"]] == [5] * 94


def test_inspect_shows_how_many_points_fall_in_a_range(tmp_path):
    houses(tmp_path / "addresses.geojson", "ELM ST")
    road = {"STREET": "Elm Street", "L_FROM": 1, "L_TO": 3, "R_FROM": 2, "R_TO": 2}
    write_features(
        tmp_path / "roads.geojson", [(road, in_degrees(shapely.LineString([(0, 9), (9, 9)])))]
    )
    shown = ecrf("inspect", tmp_path).stdout
    assert "in a centerline's range: 3 of 5 tried (60%)" in shown
    assert "as read: Elm Street (left 1-3, right 2-2)" in shown


def test_inspect_fails_if_nothing_is_usable_but_still_writes_its_draft(tmp_path):
    strips(tmp_path, "soils", {"CLASS": "Loam"})
    result = ecrf("inspect", tmp_path / "soils.geojson", "--output", tmp_path / "draft.toml")
    assert (result.returncode, result.stderr) == (1, "No layer has a usable feature.\n")
    assert 'name = "soils"' in (tmp_path / "draft.toml").read_text("utf-8")


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.integers(0, 9), min_size=4, max_size=4), min_size=1, max_size=4))
def test_no_assignment_scores_more_than_the_chosen_one(scores):
    columns = [Column(str(i), str(i), i, [str(i)]) for i in range(4)]
    chosen = assign(
        {str(role): list(map(Candidate, columns, row)) for role, row in enumerate(scores)}
    )
    positions = {int(role): choice.column.position for role, choice in chosen.items()}
    assert len(set(positions.values())) == len(positions)
    assert sum(scores[role][position] for role, position in positions.items()) == max(
        sum(row[position] for row, position in zip(scores, order, strict=False))
        for order in permutations(range(4))
    )


def test_inspect_counts_each_zone_that_lacks_a_uri_for_any_service(tmp_path):
    agencies = [("Sheriff", "Ash"), ("Sheriff", "Elm"), ("City", "Ash"), ("City", "Elm")]
    strips(tmp_path / "data", "zones", *({"LAW": law, "FIRE": fire} for law, fire in agencies))
    (tmp_path / "data" / "profile.toml").write_text("""
        [[layer]]
        kind = "boundaries"
        name = "zones"
        services = { police = "LAW", fire = "FIRE" }
        [layer.fields.uri]
        template = "{display_name}"
        map = { Sheriff = "sip:so@ne.gov", Ash = "sip:ash@ne.gov", City = "", Elm = "" }
    """)
    assert "with no URI: 3;" in ecrf("inspect", tmp_path / "data").stdout

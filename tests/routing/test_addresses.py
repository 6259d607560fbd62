"""Routing by address is lenient, but never guesses silently."""

import pytest
import shapely

from tests.support.county import COURTHOUSE, HOME
from tests.support.lost import EMS, FIRE, POLICE, civic

DEGRADED = " + degradedMatch"
MAIN = {**HOME, "RD": "Main", "STS": "Street"}


def outcome(ecrf, base=MAIN, **changes):
    return ecrf.find(civic(**base | changes)).outcome


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"RD": " MAIN ", "STS": "st.", "PRD": "N.", "A3": "fairview"},
        {"A1": "Nebraska", "A2": "Alder", "country": "us"},
        {"A2": "Alder Co."},
        {"A2": None},
        {"A3": None, "PC": "68801-1234"},
        {"A3": "City of Fairview"},
        {"RD": "North Main Street", "PRD": None, "STS": None},
        {"RD": None, "A6": "N Main St", "PRD": None, "STS": None},
        {"HNO": "0100"},
        {"RD": None, "PRD": None, "STS": None, "HNO": None, "LMK": "Alder County Courthouse"},
    ],
    ids=str,
)
def test_spelling_does_not_change_a_match(demo, changes):
    assert outcome(demo, COURTHOUSE, **changes) == "Fairview 911"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"A3": "Milton"}, "Alder County 911"),
        ({"A3": None}, "notFound"),  # both towns have it
        ({"PC": "68802"}, "notFound"),  # the town says one and the ZIP code the other
        ({"PRD": None}, "Fairview 911" + DEGRADED),
        ({"HNO": 9999}, "Fairview 911" + DEGRADED),
        ({"HNO": None}, "Fairview 911" + DEGRADED),
        ({"RD": "Mian"}, "Fairview 911" + DEGRADED),  # all of Fairview has one answer
        ({"RD": "Mian", "A3": None, "PCN": "Fairview"}, "notFound"),  # its post office has two
        ({"RD": "Mian", "A3": None}, "notFound"),
        ({"A2": "Birch County"}, "notFound"),
        ({"A2": "Cedar County"}, "notFound"),
        ({"A1": "KS"}, "notFound"),
        ({"country": "CA"}, "notFound"),
        ({"A2": None, "A3": "Omaha"}, "notFound"),
        ({"A2": None, "A3": None, "PC": "10001"}, "notFound"),
    ],
    ids=str,
)
def test_partly_wrong_address(demo, changes, expected):
    assert outcome(demo, COURTHOUSE, **changes) == expected


def test_different_direction_type_or_name_is_another_street(county):
    county.halves().address(5, "Main", (500, 500), St_PreDir="North")
    county.address(7, "E", (500, 500)).address(7, "East", (1500, 500))
    ecrf = county.address(9, "Oak", (500, 500)).address(9, "Oak", (1500, 500), "Court").load()
    assert outcome(ecrf, HNO=5, PRD="N") == "West"
    assert outcome(ecrf, HNO=5, PRD="South") == "notFound"
    assert [outcome(ecrf, HNO=7, RD=name) for name in ("E", "East")] == ["West", "East"]
    kinds = ("St", "Ct", "Avenue", None)
    assert [outcome(ecrf, HNO=9, RD="Oak", STS=kind) for kind in kinds] == [
        "West",
        "East",
        "notFound",
        "notFound",
    ]


@pytest.mark.parametrize(("ours", "sent"), [("King", "King County"), ("King County", "King")])
def test_county_with_or_without_the_word(county, ours, sent):
    ecrf = county.halves().address(5, "Main", (500, 500), County=ours).load()
    assert outcome(ecrf, HNO=5, A2=sent) == "West"


def test_point_comes_before_range(county):
    county.halves().road("Main", [(100, 500), (900, 500)], left=(1, 99))
    ecrf = county.address(99, "Main", (1100, 500)).load()
    replies = [ecrf.find(civic(**MAIN, HNO=number)) for number in (99, 97)]
    assert [(reply.outcome, reply.text("matchType")) for reply in replies] == [
        ("East", "Address"),
        ("West", "RoadCenterline"),
    ]


def test_range_match_sits_on_its_own_side(county):
    county.halves().road("Main", [(1000, 0), (1000, 1000)], left=(101, 199), right=(100, 198))
    ecrf = county.load()
    assert [outcome(ecrf, HNO=n) for n in (151, 101, 199)] == ["West"] * 3
    assert [outcome(ecrf, HNO=n) for n in (150, 100, 198)] == ["East"] * 3


def test_range_match_keeps_in_from_a_junction_on_a_border(county):
    county.halves().road("Main", [(500, 500), (1000, 500)], right=(100, 198))
    ecrf = county.road("Main", [(1000, 500), (1500, 500)], right=(200, 298)).load()
    assert [outcome(ecrf, HNO=n) for n in (198, 200)] == ["West", "East"]


def test_descending_range(county):
    ecrf = county.halves().road("Main", [(500, 500), (1500, 500)], right=(198, 100)).load()
    assert [outcome(ecrf, HNO=n) for n in (190, 110)] == ["West", "East"]


def test_multipart_line_is_followed_in_its_direction(county):
    parts = shapely.MultiLineString([[(1000, 500), (1500, 500)], [(500, 500), (1000, 500)]])
    ecrf = county.halves().road("Main", parts, right=(100, 198)).load()
    assert [outcome(ecrf, HNO=n) for n in (110, 190)] == ["West", "East"]


@pytest.mark.parametrize(
    ("parity", "valid"), [("O", [151]), ("E", [150]), ("B", [150, 151]), ("Z", []), (None, [150])]
)
def test_parity(county, parity, valid):
    ecrf = county.halves().road("Main", [(0, 9), (900, 9)], (100, 198), Parity_L=parity).load()
    assert [n for n in (150, 151) if ecrf.validate(**MAIN, HNO=n).is_valid] == valid


def test_number_between_ranges(county):
    county.halves().road("Main", [(100, 500), (400, 500)], left=(2100, 2199))
    ecrf = county.road("Main", [(600, 500), (900, 500)], left=(2600, 2699)).load()
    reply = ecrf.validate(**MAIN, HNO=2400)
    assert (reply.outcome, reply.invalid) == ("West" + DEGRADED, {"HNO"})


def test_numbers_that_are_not_integers(county):
    county.halves().address(9748, "Main", (500, 500), AddNum_Pre="W148N")
    county.address(7, "Main", (500, 500), AddNum_Pre="75-")
    ecrf = county.address(757, "Main", (1500, 500)).load()
    for prefix, number in (("W148N", 9748), ("75-", 7)):
        assert ecrf.validate(**MAIN, HNP=prefix, HNO=number).is_valid
        assert outcome(ecrf, HNO=f"{prefix}{number}") == "West"
    assert outcome(ecrf, HNO=757) == "East"


def test_zero_is_no_number(county):
    county.halves().address(0, "Main", (500, 500)).address(None, "Main", (500, 500))
    ecrf = county.address(5, "Oak", (1500, 500)).road("Main", [(0, 500), (900, 500)]).load()
    assert [f.count for f in ecrf.findings("no-number") + ecrf.findings("no-range")] == [2, 1]
    assert ecrf.validate(**MAIN, HNO=0).invalid == {"HNO"}


def test_duplicates_route_only_if_they_agree(county):
    county.halves().address(5, "Main", (500, 500)).address(5, "Main", (510, 500))
    ecrf = county.address(7, "Main", (990, 500)).address(7, "Main", (1010, 500)).load()
    assert [outcome(ecrf, HNO=n) for n in (5, 7)] == ["West", "notFound"]


def test_unit_chooses_within_a_building_on_a_border(county):
    county.halves().address(5, "Main", (990, 500), Unit="Apartment 1")
    ecrf = county.address(5, "Main", (1010, 500), Unit="Apartment 2").load()
    units = ("Apt 1", "#2", "3", None)
    assert [outcome(ecrf, HNO=5, UNIT=unit) for unit in units] == [
        "West",
        "East",
        "notFound",
        "notFound",
    ]


def test_unknown_street_routes_if_its_whole_town_has_one_answer(county):
    county.halves().address(5, "Main", (500, 500), Inc_Muni="Ash")
    county.address(5, "Oak", (900, 100), Inc_Muni="Bay").address(
        7, "Oak", (1100, 100), Inc_Muni="Bay"
    )
    ecrf = county.load()
    assert outcome(ecrf, RD="Mian", HNO=5, A3="Ash") == "West" + DEGRADED
    assert outcome(ecrf, RD="Mian", HNO=5, A3="Bay") == "notFound"


def test_town_outline_routes_an_unknown_street(county):
    place = {"Country": "US", "State": "NE", "County": "Alder County", "Inc_Muni": "Ash"}
    ecrf = county.halves().add("A3Polygon", shapely.box(100, 100, 500, 500), **place).load()
    reply = ecrf.find(civic(**MAIN, A3="Ash", HNO=5))
    assert (reply.outcome, reply.text("matchType")) == ("West" + DEGRADED, "PoliticalBoundary")


@pytest.mark.parametrize(
    ("street", "number", "service", "agency"),
    [
        ("Division Road", 2501, FIRE, "West Alder Fire"),
        ("Division Road", 2500, FIRE, "East Alder Fire"),
        ("Ferry Road", 890, EMS, "South Alder Ambulance"),
        ("Ferry Road", 110, EMS, "North Alder Ambulance"),
        ("Meadowlark Lane", 50, POLICE, "Fairview Police"),
        ("Garrison Blvd", 150, POLICE, "Fort Baxter Police"),
        ("RR 2", 100, FIRE, "East Alder Fire"),
        ("CR 12", 10_500, FIRE, "West Alder Fire"),
        ("Pena Rd", 150, FIRE, "West Alder Fire"),
        ("County Line Road", 2500, FIRE, "West Alder Fire"),
    ],
)
def test_hard_cases_of_the_demo_county(demo, street, number, service, agency):
    assert demo.find(civic(**HOME, RD=street, HNO=number), service).outcome == agency


def test_far_side_of_the_county_line_road(demo):
    road = {"RD": "County Line", "STS": "Road", "HNO": 2501}
    assert outcome(demo, A2="Birch County", **road) == "notFound"
    assert outcome(demo, A2="Alder County", **road) == "Alder County 911" + DEGRADED


def test_every_number_of_a_block_routes_whatever_suffixes_its_points_have(demo):
    for number in range(100, 200):
        for suffix in (None, "1/2", "B"):
            assert outcome(demo, COURTHOUSE, HNO=number, HNS=suffix).startswith("Fairview 911")


def test_number_below_one(county):
    ecrf = county.halves().address(0, "Main", (500, 500), AddNum_Suf="1/2").load()
    assert ecrf.validate(**MAIN, HNO=0, HNS="1/2").is_valid

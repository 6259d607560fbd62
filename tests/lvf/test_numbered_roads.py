"""A numbered road is found in any of its usual spellings, and never taken for another road."""

import pytest

from tests.support.book import ASHBY, BRILL, book_of, rows_of, valid_as
from tests.support.data.real_sets import RealSet

# Each road is stored in the ways that counties store it, and sent in the ways that people write it.
ROADS = {
    "state": (
        [
            {"STP": "State Highway", "RD": "760"},
            {"RD": "OK 760"},
            {"RD": "SH 760"},
            {"RD": "STATE ROUTE 760"},
        ],
        "OK-760; OK 760; OK760; Okla. Hwy 760; Oklahoma 760; Oklahoma State Highway 760; SH-760;"
        "S.H. 760; State Hwy. No. 760; St Rt 760; SR760; State Road 760; Highway 760; Hwy #760;"
        "Route 760; Rte. 760; 760 Highway; 760 State Hwy; State Highway 0760; OK-760 Hwy",
    ),
    "lettered number": (
        [{"STP": "OK ROUTE", "RD": "22A"}, {"RD": "State Route 22-A"}],
        "Route 22A; Rt 22a; Rte 22 A; OK-22A; State Hwy 22A",
    ),
    "county": (
        [{"STP": "County Road", "RD": "4410"}, {"RD": "CR 4410"}, {"RD": "4410", "STS": "CO RD"}],
        "Co Road 4410; Cnty Rd 4410; Co. Rd. 4410; CR4410; C.R. 4410; CR-4410; Cty Rd 4410;"
        "County Rd # 4410; County 4410; County Route 4410; Road 4410; 4410 County Road",
    ),
    "county, like a ZIP code": (
        [{"STP": "County Road", "RD": "45300"}],
        "Co Rd 45300; County Road 45300; CR 45300",
    ),
    "county, by letter": (
        [{"STP": "County Highway", "RD": "K"}, {"RD": "CTH K"}],
        "County Hwy K; CTH K; County Trunk K; Co Hwy K; County Road K",
    ),
    "United States": (
        [
            {"STP": "United States Highway", "RD": "70"},
            {"RD": "US 70", "STS": "HWY"},
            {"RD": "U S HWY 70"},
        ],
        "US 70; US-70; US70; U.S. 70; U. S. Hwy 70; US Route 70; US Rte 70; US 70 Hwy; USHwy 70;"
        "United States Highway 70; Highway 70; Highway Seventy",
    ),
    "interstate": (
        [{"STP": "Interstate", "RD": "35"}, {"RD": "I 35"}, {"RD": "IH-35"}],
        "IH 35; I-35; I35; Interstate Highway 35; Interstate 35 northbound; I-35 NB; SB I-35;"
        "I-35 north bound; I-35 N; Interstate Hwy 35",
    ),
    "farm to market": (
        [{"STP": "Farm to Market", "RD": "1960", "POD": "West"}, {"RD": "FM 1960 RD W"}],
        "FM 1960 W; FM-1960 West; F.M. 1960 Rd W; FM1960 W; Farm Road 1960 W; W FM 1960;"
        "Farm-to-Market Road 1960 West",
    ),
    "township": (
        [{"STP": "Township Road", "RD": "12"}, {"RD": "TR 12"}],
        "Twp Rd 12; TR 12; Township Rd. 12; Twp Road 12; Township Highway 12",
    ),
    "forest": (
        [{"STP": "Forest Service Road", "RD": "300"}, {"RD": "FR 300"}],
        "Forest Road 300; FS 300; FSR 300; NF-300; National Forest Rd 300; USFS Rd 300; FR 300",
    ),
    "tribal": (
        [{"STP": "Bureau of Indian Affairs Route", "RD": "7"}, {"RD": "BIA 7"}],
        "BIA 7; BIA Rte 7; Indian Route 7; Indian Service Route 7; Tribal Road 7",
    ),
    "business": (
        [{"STP": "US Highway", "RD": "70", "POM": "Business"}, {"RD": "BUS US 70"}],
        "US 70 Bus; Business US 70; US Business 70; US-70 Business; Business 70; Bus Hwy 70",
    ),
    "bypass, with a direction": (
        [{"PRD": "North", "STP": "US Highway", "RD": "70", "POM": "Bypass"}],
        "N US 70 Byp; North Bypass US 70; US 70 Bypass N; N Hwy 70 Bypass",
    ),
}
CASES = [
    pytest.param(stored, [form.strip() for form in forms.split(";")], id=f"{name}: {stored['RD']}")
    for name, (all_stored, forms) in ROADS.items()
    for stored in all_stored
]
STATE_9, US_9 = {"STP": "State Highway", "RD": "9"}, {"STP": "US Highway", "RD": "9"}


@pytest.mark.parametrize(("stored", "forms"), CASES)
def test_every_spelling_finds_the_road(stored, forms):
    book = book_of(stored, {"RD": "Anchor"})
    own_form = book.validate(ASHBY | stored | {"HNO": "100"}).complete
    for form in forms:
        for line in (f"100 {form}", f"100 {form}, Ashby, OK 74601", f"100 {form} Apt 2 Ashby"):
            assert valid_as(book, line) == 0, line
        match = book.search(ASHBY | {"HNO": "100", "RD": form})
        assert (rows_of(match.records), match.degraded_reasons) == ([0], ()), form
        if form.upper().replace("-", " ") != stored["RD"].replace("-", " "):
            assert not book.validate_search(match), form
            assert next(book.similar(match)) == own_form


@pytest.mark.parametrize(
    ("stored", "sent"),
    [
        (STATE_9, "US 9"),
        (STATE_9, "County Road 9"),
        (STATE_9, "KS-9"),
        (STATE_9, "State Highway 9A"),
        (STATE_9, "State Highway 99"),
        (STATE_9, "N State Highway 9"),
        (STATE_9, "Business 9"),
        (STATE_9, "Old Highway 9"),
        (STATE_9, "9th Street"),
        (STATE_9, "CO 9"),
        ({"STP": "County Road", "RD": "9"}, "Highway 9"),
        ({"STP": "Highway", "RD": "9"}, "County Road 9"),
        ({"STP": "Highway", "RD": "9"}, "I-9"),
        ({"STP": "State Route", "RD": "9N"}, "N Route 9"),
        ({"STP": "Interstate", "RD": "35E"}, "I-35W"),
        ({"STP": "Interstate", "RD": "35", "DT": "southbound"}, "I-35 NB"),
        (US_9 | {"POM": "Business"}, "US 9 Bypass"),
        ({"STP": "Farm to Market", "RD": "9"}, "RM 9"),
    ],
    ids=str,
)
def test_another_road_is_not_matched(stored, sent):
    book = book_of(stored)
    assert not book.search_typed({}, f"100 {sent}, Ashby").records
    assert not book.search(ASHBY | {"HNO": "100", "RD": sent}).records


@pytest.mark.parametrize("other_number", [100, 200])
def test_a_bare_highway_that_fits_two_roads_is_ambiguous(other_number):
    book = book_of(STATE_9, US_9 | {"HNO": other_number})
    assert valid_as(book, "100 Highway 9, Ashby") == "ambiguous"
    match = book.search(ASHBY | {"HNO": "100", "STP": "Highway", "RD": "9"})
    assert match.degraded_reasons
    assert {part.written["STP"] for part in match.street_parts} | {
        record.written["STP"] for record in match.records
    } == {"State Highway", "US Highway"}
    assert valid_as(book, "100 OK-9, Ashby") == 0


def test_a_road_in_another_town_does_not_compete():
    assert valid_as(book_of(STATE_9, US_9 | BRILL), "100 Highway 9, Ashby") == 0


def test_a_rural_road_competes_though_it_gives_no_postal_city():
    rural = {"A3": "Unincorporated", "PC": "74609"}
    book = book_of(STATE_9 | rural | {"PCN": "Ashby"}, US_9 | rural)
    assert valid_as(book, "100 Highway 9, Ashby 74609") == "ambiguous"
    assert valid_as(book, "100 OK-9, Ashby 74609") == 0


def test_a_road_named_plain_highway_beats_the_others_but_they_are_rivals():
    book = book_of(STATE_9, {"STP": "Highway", "RD": "9"})
    match = book.search_typed({}, "100 Hwy 9, Ashby")
    assert (rows_of(match.records), rows_of(match.rivals)) == ([1], [0])


def test_a_milepost_is_found_on_any_spelling():
    book = book_of({"STP": "Interstate", "RD": "35", "HNO": None, "MP": "214"})
    assert valid_as(book, "IH 35 northbound MM 214, Alder County") == 0


@pytest.mark.parametrize(
    ("name", "line", "stored"),
    [
        ("vermont", "{number} Route 22A, {town}, Vt.", {"RD": "22A"}),
        ("gallatin", "{number} N 5 St, {town}", {"PRD": "N", "RD": "5TH"}),
    ],
)
def test_real_streets_in_another_spelling(name, line, stored, tmp_path):
    real = RealSet(name, tmp_path)
    houses = [
        (house, position)
        for house, position in real.unique
        if all(house.get(element, "").upper().endswith(text) for element, text in stored.items())
        if house.keys().isdisjoint(("HNS", "UNIT")) and "A3" in house
    ]
    assert len(houses) > 3
    for house, position in houses:
        result = real.book.validate(line.format(number=house["HNO"], town=house["A3"]))
        assert result.position == pytest.approx(position[::-1], abs=1e-6), house


def test_a_building_is_one_whichever_way_its_points_write_the_road():
    book = book_of({"RD": "OK-9"}, STATE_9 | {"UNIT": "Lot 5"})
    assert valid_as(book, "100 State Road 9, Ashby") == 0
    assert valid_as(book, "100 State Road 9 Lot 5, Ashby") == 1
    assert valid_as(book, "100 State Road 9 Lot 6, Ashby") == "invalid"

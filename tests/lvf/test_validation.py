"""Validation is strict, blames the element that is wrong, and says what was meant."""

import pytest

from tests.support.county import COURTHOUSE, DEMO, FAIRVIEW, HOME
from tests.support.lost import civic
from tests.support.servers import InProcess

STORED = {e: str(text) for e, text in COURTHOUSE.items()} | {"PCN": "Fairview", "PC": "68801"}
ELM_COURT = {**FAIRVIEW, "PRD": "North", "RD": "Elm", "STS": "Street", "HNO": 210}
MEADOWLARK = {**FAIRVIEW, "RD": "Meadowlark", "STS": "Lane", "HNO": 50}
MAIN = {**HOME, "RD": "Main", "STS": "Street"}


@pytest.mark.parametrize(
    "changes", [{}, {"RD": "MAIN", "A3": "fairview"}, {"A1": "Nebraska"}, {"POD": ""}]
)
def test_valid_address_comes_back_complete(demo, changes):
    reply = demo.validate(**COURTHOUSE | changes)
    assert (reply.valid, reply.similar) == (set(COURTHOUSE | changes), [])
    assert reply.complete == STORED | {"LMK": "Alder County Courthouse"}
    assert demo.validate(**reply.complete).is_valid


@pytest.mark.parametrize(
    ("changes", "blamed"),
    [
        ({"STS": "St"}, "STS"),
        ({"PRD": "N"}, "PRD"),
        ({"STS": "Avenue"}, "STS"),
        ({"PRD": "West"}, "PRD"),
        ({"POD": "East"}, "POD"),
        ({"RD": "Mian"}, "RD"),
        ({"RD": "Mayne"}, "RD"),
        ({"A3": "Farview", "PC": "68801"}, "A3"),
        ({"A2": "Alder"}, "A2"),
        ({"PC": "68810"}, "PC"),
        ({"HNO": "0100"}, "HNO"),
        ({"HNS": "B"}, "HNS"),
        ({"RD": "North Main Street", "PRD": None, "STS": None}, "RD"),
    ],
    ids=str,
)
def test_the_wrong_element_is_blamed_and_the_right_address_suggested(demo, changes, blamed):
    sent = {e: text for e, text in (COURTHOUSE | changes).items() if text}
    reply = demo.validate(**sent)
    if blamed == "HNS":  # The range holds 100B just as it holds 100.
        assert (reply.is_valid, reply.unchecked) == (True, {"HNO", "HNS"})
        return
    assert (reply.invalid, reply.complete) == ({blamed}, None)
    assert reply.valid | reply.invalid | reply.unchecked == sent.keys()
    assert len(reply.valid) + len(reply.unchecked) + 1 == len(sent)
    # West Main Street could as well be a mistake for South Main Street, which may then come first.
    allowed_ranks = 2 if "West" in changes.values() else 1
    assert STORED in reply.similar[:allowed_ranks]
    assert all(demo.validate(**address).is_valid for address in reply.similar)


def test_additional_locations_come_only_on_request(demo):
    for asked, complete, similar in (("none", 0, 0), ("complete", 1, 0), ("similar", 0, 1)):
        options = {"validateLocation": "true", "rli:returnAdditionalLocation": asked}
        right, wrong = (
            demo.find(civic(**COURTHOUSE | {"RD": n}), **options) for n in ("Main", "Mian")
        )
        assert (bool(right.complete), bool(wrong.similar)) == (complete, similar)
    assert demo.find(civic(**COURTHOUSE), validateLocation="true").complete is None


def test_withheld_suggestions_are_counted():
    reply = InProcess(DEMO, validation={"most_suggestions": 1}).validate(
        **COURTHOUSE | {"RD": "Mian"}
    )
    assert (len(reply.similar), b'similarLocationsOmitted="1"' in reply.body) == (1, True)


def test_address_with_no_route_has_its_suggestions_in_the_message(demo):
    reply = demo.validate(**HOME, RD="Garison", STS="Boulevard", HNO=150)
    assert "invalid: RD; similar: 150 Garrison Boulevard" in reply.attribute("notFound", "message")


def test_number_in_a_range_is_unchecked_and_policy_can_refuse_it(demo):
    assert demo.validate(**MEADOWLARK).unchecked == {"HNO"}
    strict = InProcess(DEMO, validation={"range_validates": False})
    assert (strict.validate(**MEADOWLARK).invalid, strict.validate(**MEADOWLARK).name) == (
        {"HNO"},
        "Fairview 911",
    )
    assert strict.validate(**COURTHOUSE).is_valid


def test_a_unit_is_checked_where_the_data_has_units(demo):
    assert "UNIT" not in demo.validate(**ELM_COURT).complete
    for unit in ({"UNIT": "Apartment 2B"}, {"UNIT_PRETYPE": "Apartment", "UNIT_VALUE": "2B"}):
        assert demo.validate(**ELM_COURT, **unit).complete.items() >= (unit | {"FLR": "2"}).items()
    wrong = demo.validate(**ELM_COURT, UNIT="Apartment 2C")
    assert (wrong.invalid, wrong.similar[0]["UNIT"][:-1]) == ({"UNIT"}, "Apartment 2")
    assert demo.validate(**ELM_COURT, UNIT="Apartment 2B", FLR="3").invalid in ({"FLR"}, {"UNIT"})
    unknown = demo.validate(**COURTHOUSE, UNIT="Suite 4", ROOM="12")
    assert (unknown.unchecked, unknown.complete["UNIT"]) == ({"UNIT", "ROOM"}, "Suite 4")


def test_policy_can_need_a_unit():
    ecrf = InProcess(DEMO, validation={"unit_needed": True})
    reply = ecrf.validate(**ELM_COURT)
    assert (reply.invalid, len({address["UNIT"] for address in reply.similar})) == ({"UNIT"}, 5)
    assert ecrf.validate(**ELM_COURT, UNIT="Apartment 1A").is_valid
    assert ecrf.validate(**COURTHOUSE).is_valid


def test_policy_can_require_elements():
    ecrf = InProcess(DEMO, validation={"required": ["A2", "PC"]})
    reply = ecrf.validate(**COURTHOUSE)
    assert (reply.invalid, reply.similar[0]) == ({"PC"}, STORED)
    assert ecrf.validate(**STORED).is_valid


@pytest.mark.parametrize(
    ("own", "sent"),
    [
        ("1st", "First"),
        ("Saint Paul", "St Paul"),
        ("Peña", "Pena"),
        ("Twenty-First", "21st"),
        ("O'Neil", "ONeil"),
    ],
)
def test_other_spelling_is_valid_only_under_the_lenient_policy(county, own, sent):
    county.halves().address(5, own, (500, 500)).address(5, "Far", (1500, 500))
    strict = county.load().validate(**MAIN | {"RD": sent}, HNO=5)
    assert (strict.outcome, strict.invalid, strict.similar[0]["RD"]) == ("West", {"RD"}, own)
    assert (
        county.load(validation={"lenient": True})
        .validate(**MAIN | {"RD": sent}, HNO=5)
        .complete["RD"]
        == own
    )


def test_abbreviated_data_validates_as_written_and_spelled_out(county):
    ecrf = county.halves().address(5, "MAIN", (500, 500), "AV", St_PreDir="N").load()
    spellings = (("N", "AV"), ("North", "Avenue"), ("N", "Ave"))
    replies = [
        ecrf.validate(**MAIN | {"STS": kind}, PRD=direction, HNO=5) for direction, kind in spellings
    ]
    assert [reply.is_valid for reply in replies] == [True, True, False]
    assert (replies[0].complete["PRD"], replies[0].complete["STS"]) == ("North", "Avenue")


@pytest.mark.parametrize("suffix", ["1/2", "½"])
def test_a_half_number_validates_in_either_spelling(demo, suffix):
    assert {"HNO", "HNS"} <= demo.validate(**COURTHOUSE | {"HNO": 123}, HNS=suffix).valid


def test_postal_community_is_not_the_municipality(demo):
    farm = {**HOME, "STP": "County Road", "RD": "12", "HNO": 10_500}
    assert demo.validate(**farm, A3="Unincorporated", PCN="Fairview").is_valid
    reply = demo.validate(**farm, A3="Fairview")
    assert (reply.invalid, reply.name) == ({"A3"}, "Alder County 911")
    assert (reply.similar[0]["A3"], reply.similar[0]["PCN"]) == ("Unincorporated", "Fairview")


def test_stacked_points_are_one_address_if_they_route_alike(county):
    county.halves().address(5, "Main", (500, 500), Placement="Structure").address(
        5, "Main", (500, 400)
    )
    county.address(7, "Main", (990, 500)).address(7, "Main", (1010, 500))
    book = county.load().responder.validator.book
    assert [book.validate(MAIN | {"HNO": number}).status for number in "57"] == [
        "valid",
        "ambiguous",
    ]


def test_a_unit_in_the_town_comes_before_a_point_with_no_town(county):
    county.halves().address(5, "Main", (500, 500), Inc_Muni="Fairview", Unit="1")
    ecrf = county.address(5, "Main", (500, 600)).load()
    reply = ecrf.validate(**MAIN | {"A3": "Fairview"}, HNO=5)
    assert {"A3", "HNO"} <= reply.valid


def test_alias_leads_to_the_right_name(county):
    ecrf = county.halves().address(5, "Main", (500, 500), LSt_Name="LINCOLN", LSt_Typ="HWY").load()
    reply = ecrf.validate(**HOME, RD="Lincoln", STS="Highway", HNO=5)
    assert reply.similar[0] == MAIN | {"HNO": "5"}
    assert not ecrf.responder.validator.book.validate("5 Lincoln Hwy")

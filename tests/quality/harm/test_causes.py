"""A finding's harm is what a real call meets, and its cause and advice name the planted fault.

West and East meet at x = 1000. Elm Street crosses that border, and Line Street runs along it.
"""

import time

import pytest
import shapely

from ecrf.lost.messages import FindService
from tests.support.county import HOME, County
from tests.support.data.clean import CleanCounty
from tests.support.data.formats import write_gdal
from tests.support.data.schemas import POINTS, PSAP
from tests.support.lost import FIRE, SOS
from tests.support.servers import checked_data

WRONG, LOST, NONE = "wrong agency", "no route", "none"
SWAPPED_FLAGS = {"Parity_L": "E", "Parity_R": "O"}
SWAPPED_RANGES = {"FromAddr_L": 200, "ToAddr_L": 298, "FromAddr_R": 201, "ToAddr_R": 299}


@pytest.fixture
def county(tmp_path):
    county = CleanCounty(tmp_path / "data")
    del county.layers["A3Polygon"]
    for block in (1, 2, 3):
        line = [(400 + 200 * block, 200), (600 + 200 * block, 200)]
        county.block("Elm", line, 100 * block, NGUID=f"e{block}")
    return county


def add_line_street(county, east=1000):
    """Its odd numbers are on the west side."""
    for block in (1, 2, 3):
        line = [(east, 500 + 100 * block), (east, 600 + 100 * block)]
        county.block("Line", line, 100 * block, NGUID=f"l{block}")
    return county


def answer(county, number, street, service=SOS):
    """The name of the agency that gets a call, or None."""
    address = HOME | {"A3": "Ash", "RD": street, "STS": "Street", "HNO": str(number)}
    response = county.load().responder.respond(FindService(address, service), time.time())
    return next((mapping.display_name for mapping in getattr(response, "mappings", ())), None)


def found(county, name, **options):
    findings = checked_data(county.write(), **options).findings
    return [finding for finding in findings if finding.check == name]


def harms(county, name, **options):
    return [finding.harm for finding in found(county, name, **options)]


def test_wrong_parity_flag_loses_the_calls_of_its_side(county):
    assert answer(county.edit("e2", Parity_L="E"), 221, "Elm") is None
    assert harms(county, "parity") == [LOST]


def test_wrong_parity_flag_does_no_harm_on_a_street_in_one_psap(county):
    assert answer(county.edit("m2", Parity_L="E"), 221, "Main") == "West"
    assert harms(county, "parity") == [NONE]


def test_swapped_parity_flags_misroute_on_a_border_road(county):
    assert answer(add_line_street(county).edit("l2", **SWAPPED_FLAGS), 221, "Line") == "East"
    assert harms(county, "parity") == [WRONG, WRONG]


def test_parities_that_divide_one_range_between_the_sides_do_no_harm(county):
    add_line_street(county).edit("l2", FromAddr_R=201, ToAddr_R=299)
    assert [answer(county, number, "Line") for number in (221, 222)] == ["West", "East"]
    assert harms(county, "parity") == [NONE]


@pytest.mark.parametrize(("east", "agency", "harm"), [(1000, "East", WRONG), (800, "West", NONE)])
def test_swapped_sides_are_shown_by_points_or_by_the_optional_check(county, east, agency, harm):
    add_line_street(county, east).edit("l2", **SWAPPED_FLAGS, **SWAPPED_RANGES)
    assert answer(county, 221, "Line") == agency
    assert harms(county, "swapped-sides") == harms(county, "parity-flip") == []

    flips = found(county, "parity-flip", check={"also": "parity-flip"})
    assert [finding.harm for finding in flips] == [harm, harm]
    assert not any("number 1" in each.effect or "number 3" in each.effect for each in flips)

    for number in (231, 250, 271):
        county.address(number, "Line", (east + (-30 if number % 2 else 30), 500 + number))
    (swap,) = found(county, "swapped-sides")
    assert (swap.harm, swap.severity, swap.ids) == (harm, "warning", ("l2",))


def test_units_of_one_building_do_not_show_swapped_sides(county):
    add_line_street(county)
    for unit in "ABC":
        county.address(231, "Line", (1030, 730), Unit=unit)
    assert not found(county, "swapped-sides")


@pytest.mark.parametrize(
    ("road", "street", "agency", "harm"), [("e2", "Elm", None, LOST), ("m2", "Main", "West", NONE)]
)
def test_unnamed_range_is_judged_as_the_street_that_it_continues(
    county, road, street, agency, harm
):
    county.block("Cross", [(800, 200), (800, 50)], 100)
    assert answer(county.edit(road, St_Name=None, St_PosTyp=None), 221, street) == agency
    (finding,) = found(county, "no-street")
    assert finding.harm == harm
    assert f"part of {street} Street" in finding.effect
    assert "Fill in the street name" in finding.fix


@pytest.mark.parametrize(("has_elm", "agency", "harm"), [(True, None, LOST), (False, "West", NONE)])
def test_unnamed_street_of_its_own_depends_on_its_town(county, has_elm, agency, harm):
    if not has_elm:
        county = CleanCounty(county.folder)
    assert answer(county.edit("oak", St_Name=None), 121, "Oak") == agency
    (finding,) = found(county, "no-street")
    assert finding.harm == harm
    assert "street of its own" in finding.effect


def test_unnamed_alley_is_reported_apart_from_an_unnamed_range(county):
    county.edit("e2", St_Name=None).road(None, [(600, 200), (600, 300)], NGUID="alley")
    by_id = {finding.ids: finding.harm for finding in found(county, "no-street")}
    assert by_id == {("e2",): LOST, ("alley",): NONE}


def test_copied_uri_takes_the_calls_to_the_neighbour(county):
    county.edit("west", Agency_ID="west.example").address(351, "Elm", (1100, 230))
    county.edit("east", Agency_ID="east.example", ServiceURI="sip:west@example.org")
    (finding,) = found(county, "copied-uri")
    assert (finding.harm, finding.addresses, finding.severity) == (WRONG, 1, "warning")
    assert not found(county.edit("east", Exceptions="copied-uri"), "copied-uri")


@pytest.mark.parametrize(
    ("area", "uri", "agency"),
    [
        ((0, 0, 2000, 1000), None, None),
        ((0, 0, 2000, 1000), "sip:East Fire@example.org", None),
        ((230, 0, 2000, 1000), None, None),
        ((900, 0, 2000, 1000), None, "West"),
        ((900, 0, 2000, 1000), "sip:fire@example.org", "West"),
    ],
)
def test_psap_is_said_to_stand_in_only_where_it_does(county, area, uri, agency):
    assert answer(county.edit("fire", area, ServiceURI=uri), 151, "Main", FIRE) == agency
    (finding,) = (each for each in found(county, "no-route") if each.ids == ("p151",))
    assert ("go to the PSAP" in finding.effect) == (agency == "West")


def test_layer_in_the_wrong_place_is_the_one_cause_of_every_lost_call(county):
    county.edit("west", (500_000, 0, 501_000, 1000)).edit("east", (501_000, 0, 502_000, 1000))
    findings = checked_data(county.write()).findings
    assert {each.check for each in findings} == {"no-route", "gap", "outside-provisioning"}
    assert {(each.harm, each.cause) for each in findings} == {
        (LOST, "PsapPolygon lies far from the rest of the data")
    }
    assert all("coordinate system" in each.fix for each in findings)


def test_misplaced_layer_is_found_in_a_source_of_its_own(county, tmp_path):
    del county.layers[PSAP]
    psaps = County(tmp_path / "psaps").boundary("West", (500_000, 0, 502_000, 1000))
    findings = checked_data(county.write(), psaps.write()).findings
    causes = {each.cause for each in findings if each.check == "no-route"}
    assert causes == {"PsapPolygon lies far from the rest of the data"}


def test_one_distant_polygon_does_not_make_its_layer_misplaced(county):
    county.edit("west", (500_000, 0, 501_000, 1000))
    assert not any("coordinate" in each.fix for each in checked_data(county.write()).findings)


@pytest.mark.parametrize(
    ("dates", "text"),
    [
        ({"Expire": "2020-06-01T00:00:00Z"}, "expired on 2020-06-01"),
        ({"Effective": "2072-01-01T00:00:00Z"}, "takes effect only on 2072-01-01"),
    ],
)
class TestDates:
    def test_boundary_is_named_with_its_date(self, county, dates, text):
        assert answer(county.edit("west", **dates), 151, "Main") is None
        harmful = [each for each in checked_data(county.write()).findings if each.is_harmful]
        assert {"gap", "no-route"} <= {each.check for each in harmful}
        assert all(f"west (West) {text}" in each.cause and "date" in each.fix for each in harmful)

    def test_only_boundary_of_a_service_is_named_with_its_date(self, county, dates, text):
        (finding,) = found(county.edit("ems", **dates), "missing-layer")
        assert text in finding.cause

    def test_centerline_is_named_with_its_date(self, county, dates, text):
        county.edit("e2", **dates).address(251, "Elm", (900, 230))
        assert answer(county, 221, "Elm") is None
        (road,), (point,) = found(county, "road-not-in-force"), found(county, "point-range")
        assert (road.harm, road.ids, point.harm) == (LOST, ("e2",), NONE)
        assert text in road.message and f"e2 {text}" in point.message

    def test_centerline_of_a_street_in_one_psap_does_no_harm(self, county, dates, text):
        assert answer(county.edit("m2", **dates), 221, "Main") == "West"
        assert harms(county, "road-not-in-force") == [NONE]


def test_range_with_a_blank_end_is_of_unknown_length(county):
    (finding,) = found(county.edit("e2", ToAddr_L=None), "bad-range")
    assert finding.harm == LOST
    assert "at least 1 number" in finding.effect


def test_points_that_a_filter_leaves_out_are_lost_only_if_no_range_holds_them(county, tmp_path):
    profile = tmp_path / "profile.toml"
    profile.write_text(
        f'extends = ["nena-006.2"]\n[[layer]]\nkind = "address_points"\nname = "{POINTS}"\n'
        'exclude = { Inc_Muni = "Ash" }\n[layer.fields]\nid = "NGUID"\nnumber = "Add_Number"\n'
        'street_name = "St_Name"\npost_type = "St_PosTyp"\nmunicipality = "Inc_Muni"\n',
        "utf-8",
    )
    county.address(951, "Elm", (1500, 230), NGUID="beyond")
    lost, routed = found(county, "all-rows-filtered", data={"profile": str(profile)})
    assert (lost.harm, lost.ids, routed.harm, routed.count) == (LOST, ("beyond",), NONE, 6)


def test_an_ambiguous_address_calls_the_id_of_its_twin_an_id(county):
    county.address(299, "Elm", (500, 230), NGUID="7").address(299, "Elm", (1500, 230), NGUID="200")
    rivals = {each.message.rpartition(". ")[2] for each in found(county, "ambiguous-address")}
    assert "It could also mean the address point with id 200" in rivals


def test_units_in_two_psaps_lose_the_call_that_gives_no_unit(county):
    county.address(299, "Elm", (990, 230), Unit="Apartment 1")
    county.address(299, "Elm", (1010, 230), Unit="Apartment 2")
    assert answer(county, 299, "Elm") is None
    findings = found(county, "ambiguous-address")
    assert [(each.harm, each.severity) for each in findings] == 2 * [(LOST, "warning")]
    assert "add a point with no unit" in findings[0].fix

    assert answer(county.address(299, "Elm", (985, 230)), 299, "Elm") == "West"
    assert LOST not in harms(county, "ambiguous-address")


@pytest.mark.parametrize(
    ("road", "street", "agency", "harm"), [("e1", "Elm", None, LOST), ("m1", "Main", "West", NONE)]
)
def test_range_gap_does_harm_unless_its_street_routes(county, road, street, agency, harm):
    assert answer(county.edit(road, ToAddr_L=159, ToAddr_R=158), 181, street) == agency
    (finding,) = found(county, "range-gap", check={"also": "range-gap"})
    assert finding.harm == harm
    assert ("40 numbers" in finding.effect) == (harm == LOST)


@pytest.mark.parametrize(
    ("width", "covers", "harm"), [(60, False, LOST), (60, True, NONE), (2, False, NONE)]
)
def test_gap_between_stewards_does_harm_if_it_has_room_and_no_psap(county, width, covers, harm):
    county.add("ProvisioningPolygon", shapely.box(2000 + width, 0, 3000, 1000))
    county.boundary("Next", (2000 if covers else 2000 + width, 0, 3000, 1000))
    assert harms(county, "steward-gap") == [harm]


@pytest.mark.parametrize(("has_border", "harm", "addresses"), [(True, WRONG, 1), (False, NONE, 0)])
def test_datum_shift_misroutes_the_addresses_near_a_border(county, has_border, harm, addresses):
    county.address(299, "Elm", (998, 230))
    if not has_border:
        del county.layers[PSAP]
        county.boundary("All", (0, 0, 2000, 1000))
    county.write()
    (county.folder / f"{PSAP}.geojson").unlink()
    path = write_gdal(county.folder / f"{PSAP}.shp", PSAP, county.layers.pop(PSAP))
    path.with_suffix(".prj").write_text(
        'GEOGCS["GCS_Survey",DATUM["D_Survey",SPHEROID["Bessel_1841",6377397.155,299.1528128]],'
        'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]',
        "ascii",
    )
    (finding,) = found(county, "datum-shift")
    assert (finding.harm, finding.addresses) == (harm, addresses)

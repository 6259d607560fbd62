"""Which agency answers where several could, or where the service that was asked for has none."""

import time

import pytest
import shapely

from tests.support.county import HOME, at, degrees
from tests.support.lost import EMS, FIRE, POLICE, SOS, circle, civic

MARINE = f"{SOS}.marine"
MAIN = {**HOME, "RD": "Main", "STS": "Street"}


def test_an_agency_with_two_names_has_both_their_shares(serve, county):
    """A strip of 40% of the circle is the other PSAP's, and 30% lies on each side of it."""
    county.boundary("First North", (0, 0, 968, 1000), ServiceURI="sip:sos@first.example")
    county.boundary("Other", (968, 0, 1032, 1000))
    county.boundary("First South", (1032, 0, 2000, 1000), ServiceURI="sip:sos@FIRST.example")
    server = serve(county.write())
    assert server.find(circle(*degrees(1000, 500), 100)).uri.lower() == "sip:sos@first.example"
    point = "{},{}".format(*degrees(1000, 500))
    explained = server.get("/api/explain", point=point, radius=100)["routes"][0]["route"]
    assert explained["display_name"].startswith("First")


def test_an_address_routes_if_its_duplicates_differ_only_in_the_agency_s_name(county):
    county.boundary("First West", (0, 0, 1000, 1000), ServiceURI="sip:sos@first.example")
    county.boundary("First East", (1000, 0, 2000, 1000), ServiceURI="sip:sos@first.example")
    ecrf = county.address(5, "Main", (990, 500)).address(5, "Main", (1010, 500)).load()
    assert ecrf.validate(**MAIN, HNO=5).is_valid


def test_an_area_that_is_mostly_outside_has_a_warning(county):
    ecrf = county.halves().load()
    outcomes = [ecrf.find(circle(*degrees(east, 500), 100)).outcome for east in (30, -30)]
    assert outcomes == ["West", "West + degradedMatch"]


def test_a_speciality_comes_after_the_general_service(serve, county):
    county.halves().boundary("Ground", (0, 0, 1000, 1000), "ems")
    county.boundary("Helicopter", (100, 100, 500, 500), "ems.air")
    county.boundary("Far Helicopter", (1400, 100, 1900, 900), "ems.air")
    county.boundary("Police", (0, 0, 2000, 1000), "police")
    county.boundary("Campus", (100, 100, 500, 500), "police.campus")
    server = serve(county.address(5, "Main", (300, 300)).write())
    for place in (at(300, 300), circle(*degrees(300, 300), 50), civic(**MAIN, HNO=5)):
        assert server.find(place, EMS).names == ["Ground", "Helicopter"]
        assert server.find(place, "urn:emergency:service:responder.ems.air").names == ["Helicopter"]
        assert server.find(place, POLICE).names == ["Campus", "Police"]
    assert server.find(at(1500, 500), EMS).outcome == "East + serviceSubstitution"


def test_the_psap_stands_in_where_there_is_no_fire_boundary(serve, county):
    county.halves().boundary("Fire", (0, 0, 1000, 1000), "fire")
    server = serve(county.address(5, "Main", (1500, 500)).write())
    for place in (at(1500, 500), circle(*degrees(1500, 500), 50), civic(**MAIN, HNO=5)):
        reply = server.find(place, FIRE)
        assert (reply.outcome, reply.text("service")) == ("East + serviceSubstitution", SOS)
    assert server.find(at(5000, 500), FIRE).error == "notFound"


def test_the_psap_does_not_stand_in_for_an_address_that_is_unclear(county):
    county.boundary("All", (0, 0, 2000, 1000)).boundary("West Fire", (0, 0, 1000, 1000), "fire")
    county.boundary("East Fire", (1000, 0, 2000, 1000), "fire")
    ecrf = county.address(5, "Main", (500, 500)).address(5, "Main", (1500, 500)).load()
    assert ecrf.find(civic(**MAIN, HNO=5), FIRE).error == "notFound"


@pytest.mark.parametrize("boundary", ["value", "reference"])
def test_a_substitute_promises_nothing_that_the_service_itself_will_break(serve, county, boundary):
    start = int(time.time()) + 600
    county.halves().boundary("Lake Patrol", (100, 100, 300, 300), "coast_guard")
    effective = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(start))
    county.boundary("New Patrol", (600, 600, 900, 900), "coast_guard", Effective=effective)
    server = serve(county.address(5, "Main", (750, 750)).write())
    for place in (at(700, 200), at(750, 750), civic(**MAIN, HNO=5)):
        reply = server.find(place, MARINE, serviceBoundary=boundary)
        assert reply.outcome == "West + serviceSubstitution"
        assert b"<serviceBoundary" not in reply.body
        assert reply.expires <= start


@pytest.mark.parametrize(
    ("border", "number", "outcome"),
    [
        (shapely.box(0, 540, 2000, 1000), 151, "Near + degradedMatch"),  # 40 m out on its own side
        (shapely.box(0, 560, 2000, 1000), 151, "Near"),
        (shapely.box(0, 540, 2000, 1000), 150, "Near"),  # across the road
        (shapely.box(540, 0, 2000, 1000), 151, "Near + degradedMatch"),  # 32 m along the road
        (shapely.box(580, 0, 2000, 1000), 151, "Near"),
    ],
)
def test_a_range_match_warns_of_a_border_nearby(county, border, number, outcome):
    county.boundary("Near", shapely.box(0, 0, 2000, 1000) - border).boundary("Other", border)
    county.boundary("Fire", (0, 0, 2000, 1000), "fire")
    ecrf = county.road("Main", [(100, 500), (900, 500)], (101, 199), (100, 198)).load()
    assert ecrf.find(civic(**MAIN, HNO=number)).outcome == outcome
    assert ecrf.find(civic(**MAIN, HNO=number), FIRE).outcome == "Fire"


def test_ground_counts_once_though_a_boundary_has_a_successor(county):
    """A circle lies mostly in the town, which lies on top of the county."""
    county.boundary("County", (0, 0, 2000, 1000))
    county.boundary("Old Town", (500, 100, 1000, 900), Expire="2020-01-01")
    county.boundary("Town", (500, 100, 1000, 900), Effective="2020-01-01")
    county.add("A3Polygon", shapely.box(600, 200, 900, 800), State="NE", Inc_Muni="Ash")
    ecrf = county.load()
    assert ecrf.find(circle(*degrees(970, 500), 100)).name == "Town"
    assert ecrf.find(civic(country="US", A1="NE", A3="Ash")).name == "Town"

"""What a cache relies on: boundaries, their keys, and a mapping's identity and lifetime."""

import random
import time

import pytest
import shapely

from tests.support.county import (
    COURTHOUSE,
    DEMO,
    FAIRVIEW,
    HOME,
    County,
    at,
    degrees,
    read_features,
)
from tests.support.lost import EMS, FIRE, POLICE, SOS, civic, point, request
from tests.support.servers import InProcess


def key_of(reply):
    return reply.attribute("serviceBoundaryReference", "key")


def fetch(ecrf, key):
    return ecrf.post(request("getServiceBoundary", key=key))


@pytest.mark.parametrize("simplify_m", [0, 150])
@pytest.mark.parametrize(
    ("service", "layer"), [(SOS, "Psap"), (POLICE, "Police"), (FIRE, "Fire"), (EMS, "Ems")]
)
def test_boundary_holds_the_caller_and_no_place_with_another_answer(service, layer, simplify_m):
    ecrf = InProcess(DEMO, routing={"boundary_simplify_m": simplify_m})
    areas = [area for _, area in read_features(DEMO / f"{layer}Polygon.geojson")]
    chance = random.Random(1)
    callers = [(chance.uniform(0, 24_000), chance.uniform(0, 18_000)) for _ in range(60)]
    for caller in [*callers, (5100, 9000), (6400, 10_300), (4201, 9000), (4199, 9000)]:
        latitude, longitude = degrees(*caller)
        boundary = ecrf.find(at(*caller), service, serviceBoundary="value").boundary
        assert boundary.is_valid
        assert boundary.exterior.is_ccw
        assert boundary.intersects(shapely.Point(longitude, latitude))
        for area in areas:
            share = boundary.intersection(area).area / boundary.area
            assert share == pytest.approx(
                float(shapely.intersects_xy(area, longitude, latitude)), abs=1e-9
            )
        assert fetch(ecrf, key_of(ecrf.find(at(*caller), service))).boundary == boundary


def test_simplified_boundary_has_fewer_vertices(demo):
    simple = InProcess(DEMO, routing={"boundary_simplify_m": 300})
    exact, rough = (e.find(at(9000, 2000), EMS, serviceBoundary="value") for e in (demo, simple))
    assert len(rough.boundary.exterior.coords) < len(exact.boundary.exterior.coords) / 2


def test_another_replica_knows_a_key(demo, demo_server):
    for place in (at(5100, 9000), civic(**COURTHOUSE)):
        key = key_of(demo.find(place))
        assert key == key_of(demo_server.find(place))
        assert fetch(demo_server, key).kind == "getServiceBoundaryResponse"


def test_key_changes_only_with_the_boundary(tmp_path):
    def load(name, edge, agency="West"):
        county = County(tmp_path / name).boundary("East", (1000, 0, edge, 1000))
        return county.boundary(agency, (0, 0, 1000, 1000)).load()

    old, renamed, moved = load("a", 2000), load("b", 2000, "Renamed"), load("c", 2001)
    west, east = at(500, 500), at(1500, 500)
    assert len({key_of(ecrf.find(west)) for ecrf in (old, renamed, moved)}) == 1
    assert key_of(old.find(east)) != key_of(moved.find(east))
    assert fetch(moved, key_of(old.find(east))).error == "notFound"


def test_civic_query_gets_a_civic_boundary(demo):
    reply = demo.find(civic(**COURTHOUSE), serviceBoundary="value")
    assert reply.attribute("serviceBoundary", "profile") == "civic"
    (boundary,) = reply.addresses("serviceBoundary")
    blanks = dict.fromkeys(("PRM", "STP", "POD", "POM"), "")  # North Main Street East is not in it
    assert boundary == blanks | {name: str(text) for name, text in COURTHOUSE.items()}
    by_reference = fetch(demo, key_of(demo.find(civic(**COURTHOUSE))))
    assert by_reference.addresses("serviceBoundary") == [boundary]


def test_a_boundary_names_the_county_that_the_zip_code_chose(county):
    """Otherwise it would take in the twin, which has no ZIP code and may have this one."""
    county.halves().address(5, "Main", (500, 500), Post_Code="74701")
    county.address(9, "Elm", (1500, 600), County="Birch County", Post_Code="74702")
    ecrf = county.address(5, "Main", (1500, 500), County="Birch County", Post_Code=None).load()
    reply = ecrf.find(civic(RD="Main", STS="Street", HNO=5, PC="74701"), serviceBoundary="value")
    (boundary,) = reply.addresses("serviceBoundary")
    assert (reply.outcome, boundary["A2"]) == ("West", HOME["A2"])


def test_a_street_sent_as_a6_gets_a_boundary_that_holds_no_other_street(county):
    ecrf = county.halves().address(5, "Main", (500, 500)).load()
    reply = ecrf.find(civic(**HOME, A6="Main Street", HNO=5), serviceBoundary="value")
    (boundary,) = reply.addresses("serviceBoundary")
    assert (boundary["A6"], boundary["RD"], boundary["PRD"]) == ("Main Street", "", "")


@pytest.mark.parametrize(("element", "field"), [("PRD", "St_PreDir"), ("HNS", "AddNum_Suf")])
def test_civic_boundary_leaves_out_a_longer_address_with_another_answer(county, element, field):
    county.halves().address(5, "Main", (500, 500))
    ecrf = county.address(5, "Main", (1500, 500), **{field: "E"}).load()
    reply = ecrf.find(civic(**HOME, RD="Main", STS="Street", HNO=5), serviceBoundary="value")
    assert reply.outcome == "West"
    assert all(boundary.get(element) == "" for boundary in reply.addresses("serviceBoundary"))


@pytest.mark.parametrize("service", ["sos", "coast_guard"])
def test_a_building_that_a_border_divides_has_no_boundary(county, serve, service):
    """A client would send the other unit's calls to this unit's agency."""
    county.boundary("All", (0, 0, 2000, 1000), "sos" if service != "sos" else "fire")
    county.boundary("West", (0, 0, 1000, 1000), service)
    county.boundary("East", (1000, 0, 2000, 1000), service)
    for number, unit, east in ((5, "1", 990), (5, "2", 1010), (7, "1", 970), (7, "2", 990)):
        county.address(number, "Main", (east, 100 * number), Unit=unit, Inc_Muni="Fairview")
    server = serve(county.write())
    urn = SOS if service == "sos" else f"urn:emergency:service:responder.{service}"
    for number, has_boundary in ((5, False), (7, True)):
        reply = server.find(civic(**FAIRVIEW, RD="Main", STS="Street", HNO=number, UNIT=1), urn)
        assert (reply.outcome, b"<serviceBoundary" in reply.body) == ("West", has_boundary)


def test_degraded_answer_has_no_boundary(demo):
    reply = demo.find(civic(**COURTHOUSE | {"STS": None}), serviceBoundary="value")
    assert (reply.warnings, reply.text("serviceBoundary")) == (["degradedMatch"], None)


def test_mapping_identity(demo):
    one, same, other = (demo.find(at(x, 9000)).mappings[0] for x in (5000, 5100, 9000))
    assert one.get("sourceId") == same.get("sourceId") != other.get("sourceId")
    assert (one.get("source"), one.get("lastUpdated")) == ("ecrf.localhost", "2026-01-15T00:00:00Z")


def test_each_service_has_its_own_lifetime():
    ecrf = InProcess(DEMO, routing={"expires_seconds_by_service": {"fire": 60, "ems": 0}})
    ecrf.now = int(time.time())
    assert ecrf.find(at(5100, 9000)).expires == ecrf.now + 900
    assert ecrf.find(at(5100, 9000), FIRE).expires == ecrf.now + 60
    assert ecrf.find(point(*degrees(5100, 9000)), EMS).attribute("mapping", "expires") == "NO-CACHE"

"""Texas A&M's conformance tests, by number, with their own request files."""

import time

import pytest
import shapely
from lxml import etree

from tests.support.county import County
from tests.support.lost import find_service, point
from tests.support.outside import shared
from tests.support.servers import Server, checking_proxy

I3 = "urn:emergency:service:"
NORTH, EAST, SOUTH, WEST = (
    (-73.99120141285248, 40.717309464520554),
    (-73.9891917501422, 40.71672360940788),
    (-73.9898030924558, 40.71556789497267),
    (-73.9917916448061, 40.716159065144886),
)
BOUNDARY_1 = shapely.Polygon([NORTH, EAST, SOUTH, WEST])
BOUNDARY_2 = shapely.Polygon(
    [SOUTH, WEST, (-73.99236780617362, 40.715035291934925), (-73.99025982895066, 40.71443880503375)]
)
URI_1, URI_2, ELSEWHERE = (
    f"sip:{name}@example.com" for name in ("boundary1", "boundary2", "other")
)
PROVISIONED = ("additionalData", "serviceAgencyLocator", "psap", "responder", "sos")


def make_county(folder, areas):
    county = County(folder, "Prince George's County", "MD", to_degrees=lambda shape: shape)
    for uri, area in areas.items():
        name = uri.removeprefix("sip:").removesuffix("@example.com")
        for service in ("sos", "police"):
            county.boundary(name, area, service, ServiceURI=uri)
    return county


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    folder = tmp_path_factory.mktemp("other")
    data = make_county(folder / "data", {ELSEWHERE: shapely.box(-79, 40.8, -73, 43)}).write()
    with Server(folder, data, "--name", "other.example") as server, checking_proxy(server) as proxy:
        yield proxy


@pytest.fixture(scope="module")
def server(tmp_path_factory, other):
    folder, laurel = tmp_path_factory.mktemp("tested"), "sip:laurel@example.com"
    areas = {URI_1: BOUNDARY_1, URI_2: BOUNDARY_2, laurel: shapely.box(-76.9, 39.05, -76.8, 39.15)}
    county = make_county(folder / "data", areas)
    county.address(
        1009, "Fairlawn", (-76.856, 39.0966), "Avenue", Inc_Muni="Laurel", Post_Code="20707"
    )
    for name in PROVISIONED[:-1]:
        county.boundary(
            name, BOUNDARY_1, "other", ServiceURN=I3 + name, ServiceURI=f"sip:{name}@example.com"
        )
    parent = f'[tree.parent]\nname = "other.example"\nurl = "{other.url}"'
    with Server(folder, county.write(), config=parent) as server:
        yield server


def read_request_file(name):
    return shared(f"clients/tamu-conformance/{name}.xml").read_bytes()


def post_and_check(server, body):
    """Send a request, and make the checks that the suite makes of every findServiceResponse."""
    reply = server.post(body, "/LoST", {"Content-Type": "application/xml"})
    sent = etree.fromstring(body)
    assert reply.kind == "findServiceResponse"
    assert reply.text("serviceNumber") in ("911", None)
    assert reply.expires > time.time()
    assert reply.text("service") == sent.findtext("{*}service").strip()
    assert reply.uri.startswith("sip:")
    assert reply.attribute("locationUsed", "id") == sent.find("{*}location").get("id")
    assert reply.path
    return reply


@pytest.mark.parametrize(
    "name",
    [
        "geodetic_point",
        "geodetic_circle",
        "geodetic_ellipse",
        "geodetic_arc-band",
        "geodetic_polygon",
        "civic_address",
    ],
)
def test_002_each_kind_of_location(server, name):
    reply = post_and_check(server, read_request_file(f"findService_{name}"))
    assert reply.outcome == ("boundary1" if name == "geodetic_point" else "laurel")
    assert reply.attribute("serviceBoundary", "profile") == (
        "civic" if "civic" in name else "geodetic-2d"
    )


def test_003_greatest_overlap(server):
    body = read_request_file(
        "findService_polygon_covering_fully_one_and_partially_another_boundary"
    )
    assert post_and_check(server, body).uri == URI_1
    body = read_request_file("findService_polygon_covering_fully_two_boundaries")
    assert post_and_check(server, body).uri in (URI_1, URI_2)


@pytest.mark.parametrize("request_name", ["listServices", "listServicesByLocation"])
@pytest.mark.parametrize(("urn", "child"), [("urn:service:sos", "police"), (f"{I3}sos", "psap")])
def test_004_lists(server, request_name, urn, child):
    reply = server.post(read_request_file(f"{request_name}_{urn.replace(':', '-')}"))
    assert (reply.kind, reply.services) == (f"{request_name}Response", [f"{urn}.{child}"])
    assert reply.attribute("locationUsed", "id") == ("123456789" if "By" in request_name else None)


def test_005_recursion_and_iteration(server):
    """The suite wants an HTTP 3xx for iteration; RFC 5222 section 14 wants a redirect in a 200."""
    body = read_request_file("findService_recursive_mode_polygon_not_covering_boundaries")
    assert post_and_check(server, body).uri == ELSEWHERE
    body = read_request_file("findService_iterative_mode_polygon_not_covering_boundaries")
    redirect = server.post(body)
    assert redirect.attribute("redirect", "target") == "other.example"


def test_006_as_of(server):
    """The suite wants an HTTP 4xx for a bad time; RFC 5222 wants badRequest in a 200."""
    reply = server.post(read_request_file("findService_geodetic_point_asOf"))
    assert (reply.uri, reply.text("asOf")) == (URI_1, "2035-08-21T17:58:03.01Z")
    assert reply.attribute("mapping", "expires") == "NO-CACHE"
    reply = server.post(read_request_file("findService_geodetic_point_incorrect_asOf"))
    assert reply.error == "badRequest"


def test_008_call_and_incident_ids(server, other):
    assert post_and_check(server, read_request_file("findService_geodetic_point")).uri == URI_1
    body = read_request_file("findService_geodetic_point_not_in_ecrf")
    assert post_and_check(server, body).path == ["ecrf.localhost", "other.example"]
    sent, forwarded = (
        etree.fromstring(each).find("{*}emergencyCallIncidentId")
        for each in (body, other.requests[-1])
    )
    assert (forwarded.tag, dict(forwarded.attrib)) == (sent.tag, dict(sent.attrib))


@pytest.mark.parametrize("name", PROVISIONED)
def test_012_services_of_the_emergency_tree(server, name):
    reply = post_and_check(server, find_service(point(40.71668, -73.99069), I3 + name))
    assert (reply.uri, reply.warnings) == (
        URI_1 if name == "sos" else f"sip:{name}@example.com",
        [],
    )

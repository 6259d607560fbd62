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


def provisioned(folder, areas):
    county = County(folder, "Prince George's County", "MD", to_degrees=lambda shape: shape)
    for uri, area in areas.items():
        for service in ("sos", "police"):
            county.boundary(uri[4:-12], area, service, ServiceURI=uri)
    return county


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    folder = tmp_path_factory.mktemp("other")
    data = provisioned(folder / "data", {ELSEWHERE: shapely.box(-79, 40.8, -73, 43)}).write()
    with Server(folder, data, "--name", "other.example") as server, checking_proxy(server) as proxy:
        yield proxy


@pytest.fixture(scope="module")
def server(tmp_path_factory, other):
    folder, laurel = tmp_path_factory.mktemp("tested"), "sip:laurel@example.com"
    areas = {URI_1: BOUNDARY_1, URI_2: BOUNDARY_2, laurel: shapely.box(-76.9, 39.05, -76.8, 39.15)}
    county = provisioned(folder / "data", areas)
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


def published(name):
    return shared(f"clients/tamu-conformance/{name}.xml").read_bytes()


def mapped(server, body):
    """The checks that the suite makes of every findServiceResponse."""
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
        *(f"geodetic_{s}" for s in ("point", "circle", "ellipse", "arc-band", "polygon")),
        "civic_address",
    ],
)
def test_002_each_kind_of_location(server, name):
    reply = mapped(server, published(f"findService_{name}"))
    assert reply.outcome == ("boundary1" if name == "geodetic_point" else "laurel")
    assert reply.attribute("serviceBoundary", "profile") == (
        "civic" if "civic" in name else "geodetic-2d"
    )


def test_003_greatest_overlap(server):
    assert (
        mapped(
            server,
            published("findService_polygon_covering_fully_one_and_partially_another_boundary"),
        ).uri
        == URI_1
    )
    assert mapped(server, published("findService_polygon_covering_fully_two_boundaries")).uri in (
        URI_1,
        URI_2,
    )


@pytest.mark.parametrize("request_name", ["listServices", "listServicesByLocation"])
@pytest.mark.parametrize(("urn", "child"), [("urn:service:sos", "police"), (f"{I3}sos", "psap")])
def test_004_lists(server, request_name, urn, child):
    reply = server.post(published(f"{request_name}_{urn.replace(':', '-')}"))
    assert (reply.kind, reply.services) == (f"{request_name}Response", [f"{urn}.{child}"])
    assert reply.attribute("locationUsed", "id") == ("123456789" if "By" in request_name else None)


def test_005_recursion_and_iteration(server):
    """The suite wants an HTTP 3xx for iteration; RFC 5222 section 14 wants a redirect in a 200."""
    assert (
        mapped(server, published("findService_recursive_mode_polygon_not_covering_boundaries")).uri
        == ELSEWHERE
    )
    redirect = server.post(published("findService_iterative_mode_polygon_not_covering_boundaries"))
    assert redirect.attribute("redirect", "target") == "other.example"


def test_006_as_of(server):
    """The suite wants an HTTP 4xx for a bad time; RFC 5222 wants badRequest in a 200."""
    reply = server.post(published("findService_geodetic_point_asOf"))
    assert (reply.uri, reply.text("asOf")) == (URI_1, "2035-08-21T17:58:03.01Z")
    assert reply.attribute("mapping", "expires") == "NO-CACHE"
    assert server.post(published("findService_geodetic_point_incorrect_asOf")).error == "badRequest"


def test_008_call_and_incident_ids(server, other):
    assert mapped(server, published("findService_geodetic_point")).uri == URI_1
    body = published("findService_geodetic_point_not_in_ecrf")
    assert mapped(server, body).path == ["ecrf.localhost", "other.example"]
    sent, forwarded = (
        etree.fromstring(each).find("{*}emergencyCallIncidentId")
        for each in (body, other.requests[-1])
    )
    assert (forwarded.tag, dict(forwarded.attrib)) == (sent.tag, dict(sent.attrib))


@pytest.mark.parametrize("name", PROVISIONED)
def test_012_services_of_the_emergency_tree(server, name):
    reply = mapped(server, find_service(point(40.71668, -73.99069), I3 + name))
    assert (reply.uri, reply.warnings) == (
        URI_1 if name == "sos" else f"sip:{name}@example.com",
        [],
    )

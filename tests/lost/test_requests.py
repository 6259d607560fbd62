"""Requests are read tolerantly wherever their meaning is plain."""

import gzip

import pytest

from tests.support import lost
from tests.support.county import COURTHOUSE, at, degrees
from tests.support.lost import civic, find_service, location, path, request
from tests.support.servers import eventually

LATITUDE, LONGITUDE = degrees(5100, 9000)
POS = f"{LATITUDE} {LONGITUDE}"
GOOD = find_service(at(5100, 9000))
GML = "http://www.opengis.net/gml"
SERVICE = "<service>urn:service:sos</service>"


@pytest.mark.parametrize("route", ["/lost", "/LoST", "/LOST/", "/"])
@pytest.mark.parametrize(
    "media_type", ["application/lost+xml", "application/x-www-form-urlencoded"]
)
def test_any_route_and_content_type(demo_server, route, media_type):
    assert demo_server.post(GOOD, route, {"Content-Type": media_type}).name == "Fairview 911"


def test_compressed_body(demo_server):
    reply = demo_server.post(gzip.compress(GOOD), headers={"Content-Encoding": "gzip"})
    assert reply.name == "Fairview 911"


@pytest.mark.parametrize(
    "body",
    [
        GOOD.decode().encode("utf-16"),
        GOOD.decode().encode("utf-16-be"),
        GOOD.decode().encode("utf-8-sig"),
        b'\n <?xml version="1.0"?>' + GOOD,
        b'<?xml version="1.0" encoding="utf-16"?>' + GOOD,
    ],
    ids=["UTF-16", "UTF-16 unmarked", "marked UTF-8", "late declaration", "mislabelled"],
)
def test_encodings(demo, body):
    assert demo.post(body).name == "Fairview 911"


@pytest.mark.parametrize(
    "shape",
    [
        f'<p2:Point xmlns:p2="{GML}"><p2:pos>{POS}</p2:pos></p2:Point>',
        f'<Point xmlns="{GML}"><pos>{POS}</pos></Point>',
        f"<gml:Point><gml:pos>{LATITUDE}, {LONGITUDE}</gml:pos></gml:Point>",
        f"<gml:Point><gml:pos>4<!-- c -->{POS[1:]}</gml:pos></gml:Point>",
        f"<gml:Point><gml:pos>\n{POS} 700.5\n</gml:pos></gml:Point>",
        f'<gml:Point srsName="CRS84"><gml:pos>{LONGITUDE} {LATITUDE}</gml:pos></gml:Point>',
        *(
            f'<gml:Point srsName="{name}"><gml:pos>{POS}</gml:pos></gml:Point>'
            for name in (
                "urn:ogc:def:crs:EPSG:4326",
                "urn:ogc:def:crs:EPSG:6.6:4326",
                "epsg:4326",
                "http://www.opengis.net/def/crs/EPSG/0/4326",
            )
        ),
    ],
)
def test_spellings_of_a_point(demo, shape):
    assert demo.find(shape).outcome == "Fairview 911"


@pytest.mark.parametrize("location_id", ["28tglC", "ABC 123", "a&amp;b&quot;&lt;"])
def test_location_id_is_repeated(demo, location_id):
    reply = demo.post(request("findService", location(at(5100, 9000), location_id) + SERVICE))
    assert f'<locationUsed id="{location_id}"/>' in reply.body.decode()


def test_first_understood_location_is_used(demo):
    locations = (
        '<location id="cell" profile="cell-id"><x xmlns="urn:example"/></location>'
        + location(at(17_000, 14_000), "fort")
        + location(civic(**COURTHOUSE), "town")
    )
    reply = demo.post(request("findService", locations + SERVICE))
    assert (reply.name, reply.attribute("locationUsed", "id")) == ("Fort Baxter 911", "fort")


def test_path_ends_with_this_server(demo):
    reply = demo.find(at(5100, 9000), more=path("a.example", "b.example"))
    assert reply.path == ["a.example", "b.example", "ecrf.localhost"]


def test_validation_is_ignored_for_a_shape(demo):
    reply = demo.find(at(5100, 9000), validateLocation="true")
    assert (reply.outcome, reply.text("locationValidation")) == ("Fairview 911", None)


def test_every_civic_element_is_reported_under_its_own_namespace(demo):
    names = """A4 A5 A6 PRM POD POM RDSEC RDBR RDSUBBR HNS LMK LOC FLR NAM PC BLD UNIT ROOM SEAT
        PLC PCN POBOX ADDCODE PN MP STP HNP STPS LMKP SITE SUBSITE WING UNIT_PRETYPE UNIT_VALUE
        SECTION ROW PCE DT HNC"""
    address = civic(**COURTHOUSE, **dict.fromkeys(names.split(), ""))
    address = address.replace("</ca:civ", '<x:gate xmlns:x="urn:example">36B</x:gate></ca:civ')
    body = find_service(address, validateLocation="true")
    reply = demo.post(body)
    reported = [
        f"{{{names.nsmap[prefix]}}}{name}"
        for names in reply.root.find("{*}locationValidation").iterfind(f"{{{lost.LOST}}}*")
        for prefix, name in (token.split(":") for token in names.text.split())
    ]
    sent = lost.etree.fromstring(body).find(".//{*}civicAddress")
    assert sorted(reported) == sorted(element.tag for element in sent)
    assert "gate" in reply.unchecked


def test_call_identifiers_reach_the_log_but_the_location_does_not(demo_server):
    ids = (
        '<emergencyCallIncidentId xmlns="urn:emergency:xml:ns:lostExt:Ids"'
        ' callId="urn:emergency:uid:callid:1234567890:a.example&#10;forged"'
        ' incidentTrackingId="urn:emergency:uid:incidentid:0987654321:a.example"/>'
    )
    demo_server.find(civic(**COURTHOUSE), more=ids)
    eventually(lambda: "callid:1234567890" in demo_server.log)
    (line,) = [line for line in demo_server.log.splitlines() if "callid:1234567890" in line]
    assert "incidentid:0987654321" in line
    assert "forged" in line
    assert "sip:psap@fairview-911.example" in line
    assert "Main" not in line


def test_text_from_the_data_stays_text(county):
    name = "A & <B> \"C\" ]]> 'D'"
    uri = "sip:a&b@example.org;x='1'"
    ecrf = county.boundary("A", (0, 0, 9, 9), DsplayName=f"{name}\x07\n", ServiceURI=uri).load()
    reply = ecrf.find(at(5, 5))
    assert (reply.name, reply.uri) == (name, uri)

"""Whatever is sent to the real server, the answer is HTTP 200 and the right LoST error."""

import gzip
import sys
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import lost
from tests.support.county import COURTHOUSE, at, degrees
from tests.support.lost import circle, civic, find_service, location, point, request
from tests.support.servers import eventually

TOWN = degrees(5100, 9000)
GOOD = find_service(at(5100, 9000))
SERVICE = "<service>urn:service:sos</service>"
BOMB = '<!DOCTYPE a [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;&a;&a;&a;">]>'

FAULTS = {
    "badRequest": {
        "empty body": b"",
        "unfinished tag": b"<findService",
        "cut short": GOOD[:-5],
        "not XML": b"\xff\xfe\x00OK",
        "JSON": b'{"findService": 1}',
        "bare DTD": b"<!DOCTYPE findService>" + GOOD,
        "entities": BOMB.encode() + GOOD.replace(b"here", b"&b;"),
        "DTD in UTF-16": ("<!DOCTYPE findService>" + GOOD.decode()).encode("utf-16"),
        "wrong namespace": GOOD.replace(b"ns:lost1", b"ns:lost2"),
        "no namespace": GOOD.replace(f'xmlns="{lost.LOST}"'.encode(), b""),
        "a response": request("findServiceResponse"),
        "no location": request("findService", SERVICE),
        "no service": request("findService", location(at(5100, 9000))),
        "two services": find_service(at(5100, 9000), more=SERVICE),
        "no key": request("getServiceBoundary"),
        "bad boolean": find_service(at(5100, 9000), recursive="maybe"),
        "too deep": request("findService", "<a>" * 1000 + "</a>" * 1000),
    },
    "locationInvalid": {
        "latitude 91": find_service(point(91, -99.8)),
        "longitude 181": find_service(point(41.2, 181)),
        "longitude first": find_service(point(*TOWN[::-1])),
        "NaN": find_service(point("NaN", -99.8)),
        "infinity": find_service(point(41.28, "-INF")),
        "overflow": find_service(point(41.28, "1e999")),
        "underscore": find_service(point("4_1.281", -99.839)),
        "one number": find_service(point(41.28, "")),
        "four numbers": find_service(point(41.28, "-99.8 0 0")),
        "NaN radius": find_service(circle(*TOWN, "NaN")),
        "negative radius": find_service(circle(*TOWN, -1)),
        "radius in degrees": find_service(circle(*TOWN, 5).replace("9001", "9102")),
        "inner beyond outer": find_service(lost.arc_band(*TOWN, 200, 100, 0, 90)),
        "60 radians": find_service(lost.arc_band(*TOWN, 1, 9, 0, 60).replace("9102", "9101")),
        "two vertices": find_service(lost.polygon(TOWN, degrees(0, 0))),
        "no shape": find_service("95"),
        "two numbers": find_service(civic(HNO=1).replace("</ca:H", "</ca:HNO><ca:HNO>2</ca:H")),
        "huge element": find_service(civic(RD="a" * 5000)),
    },
    "SRSInvalid": {"Web Mercator": GOOD.replace(b"EPSG::4326", b"EPSG::3857")},
    "locationProfileUnrecognized": {"unknown": GOOD.replace(b"geodetic-2d", b"cell-id")},
    "serviceNotImplemented": {
        "unknown service": find_service(at(5100, 9000), "urn:service:pizza"),
        "not a URN": find_service(at(5100, 9000), "&lt;sos&gt;"),
    },
    "notFound": {
        "far away": find_service(point(0, 0)),
        "empty address": find_service(civic()),
        "unknown key": request("getServiceBoundary", key="7214148E0433AFE2FA2D48003D31172E"),
    },
}


@pytest.mark.parametrize(
    ("error", "fault"), [(error, fault) for error in FAULTS for fault in FAULTS[error]]
)
def test_fault_gets_its_error(demo_server, error, fault):
    reply = demo_server.post(FAULTS[error][fault])
    assert (reply.error, len(reply.root), reply.root.get("source")) == (error, 1, "ecrf.localhost")


def test_external_entity_is_not_read(demo_server, tmp_path):
    (tmp_path / "secret").write_text("urn:service:swordfish")
    doctype = f'<!DOCTYPE a [<!ENTITY s SYSTEM "{(tmp_path / "secret").as_uri()}">]>'
    reply = demo_server.post(doctype.encode() + find_service(at(5100, 9000), "&s;"))
    assert reply.error == "badRequest"
    assert b"swordfish" not in reply.body


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (GOOD + b" " * (2 << 20), {}),
        (gzip.compress(GOOD + b" " * (20 << 20)), {"Content-Encoding": "gzip"}),
        (gzip.compress(GOOD)[:40] + b"x" * 200, {"Content-Encoding": "gzip"}),
    ],
    ids=["too large", "too large once inflated", "broken gzip"],
)
def test_body_that_cannot_be_read_is_a_bad_request(demo_server, body, headers):
    assert demo_server.post(body, headers=headers | {"Connection": "close"}).error == "badRequest"


def test_handler_that_raises_gives_internal_error(serve):
    breaking = (
        "from ecrf.responder.resolution import Resolver; from ecrf.cli.main import main;"
        "Resolver.resolve = lambda self, request, *_: {}[request.place]; main()"
    )
    server = serve("--demo", command=(sys.executable, "-c", breaking))
    assert server.find(point(41.2812, -99.8391)).error == "internalError"
    eventually(lambda: "KeyError" in server.log)
    assert "41.2812" not in server.log


@settings(max_examples=400)
@given(
    st.sampled_from(
        [
            find_service(lost.arc_band(*TOWN, 10, 900, 20, 60), serviceBoundary="value"),
            find_service(lost.polygon(TOWN, degrees(0, 0), degrees(9000, 0))),
            find_service(civic(**COURTHOUSE), validateLocation="true", serviceBoundary="value"),
        ]
    ),
    st.data(),
)
def test_no_damage_to_a_request_breaks_the_answer(demo, body, data):
    start = data.draw(st.integers(body.index(b"<location"), len(body)))
    insert = data.draw(st.text("0123456789.-e <>/&\"'xé\t", max_size=4)).encode()
    reply = demo.post(body[:start] + insert + body[start + data.draw(st.integers(0, 3)) :])
    assert reply.error or reply.expires > time.time()


@settings(max_examples=300)
@given(
    st.dictionaries(
        st.sampled_from([*COURTHOUSE, "HNS", "HNP", "UNIT", "LMK", "MP", "PC", "A6", "HNC"]),
        st.text(st.characters(exclude_categories=("Cc", "Cs", "Cn")), max_size=12),
        max_size=4,
    )
)
def test_any_text_in_an_address_gets_a_valid_answer(demo, changes):
    place = civic(**COURTHOUSE | changes)
    reply = demo.find(place, validateLocation="true", serviceBoundary="value")
    assert reply.error in (None, "notFound")
    if not reply.error:
        lists = [*reply.valid, *reply.invalid, *reply.unchecked]
        assert len(lists) == len(set(lists))
        assert set(lists) >= {*COURTHOUSE, *changes}

"""Two counties and a state, as three server processes."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import shapely

from tests.support.county import HOME, County, at, degrees
from tests.support.lost import LOST, SOS, circle, civic, find_service, location, path, request
from tests.support.servers import Stub, free_port

ALDER, BIRCH, STATE = (f"{name}.example" for name in ("alder", "birch", "state"))
IN_BIRCH = civic(**HOME | {"A2": "Birch County"}, RD="Main", STS="Street", HNO=5)


def parent(port, more=""):
    return f'[tree]\ntimeout_seconds = 2\n{more}\n[tree.parent]\nname = "{STATE}"\nurl = "http://127.0.0.1:{port}"\n'


@pytest.fixture
def tree(serve, tmp_path):
    """The state has only a coverage layer, and gives Birch a strip that Birch disowns."""
    port, guide, servers = free_port(), County(tmp_path / "state"), {}
    for name, west, claimed in (("Alder", 0, 1000), ("Birch", 1000, 3000)):
        county = County(tmp_path / name, f"{name} County").boundary(
            name, (west, 0, west + 1000, 1000)
        )
        host = f"{name.lower()}.example"
        data = county.address(5, "Main", (west + 500, 500)).write()
        server = servers[name.lower()] = serve(data, "--name", host, config=parent(port))
        fields = {"Peer": host, "URL": server.url, "State": "NE", "County": name}
        guide.add("PeerCoverage", shapely.box(west, 0, claimed, 1000), **fields)
    state = serve(guide.write(), "--name", STATE, port=port, config="[tree]\ntimeout_seconds = 1")
    return SimpleNamespace(state=state, **servers)


def test_recursion_and_redirect(tree):
    assert tree.state.http("GET", "/readyz").status == 200
    for place in (at(1500, 500), circle(*degrees(1500, 500), 50), IN_BIRCH):
        reply = tree.alder.find(place, recursive="true")
        assert (reply.outcome, reply.path) == ("Birch", [ALDER, STATE, BIRCH])
        assert (reply.attribute("mapping", "source"), reply.attribute("locationUsed", "id")) == (
            BIRCH,
            "here",
        )
        assert tree.alder.find(place).attribute("redirect", "target") == STATE
        assert tree.state.find(place, more=path(ALDER)).attribute("redirect", "target") == BIRCH
        assert tree.birch.find(place, more=path(ALDER, STATE)).path == [ALDER, STATE, BIRCH]
    assert tree.birch.find(at(500, 500), recursive="true").path == [BIRCH, STATE, ALDER]
    assert "HNO" in tree.alder.find(IN_BIRCH, recursive="true", validateLocation="true").valid
    listed = tree.alder.post(request("listServicesByLocation", location(at(1500, 500))))
    assert (SOS in listed.services, listed.path) == (True, [ALDER, STATE, BIRCH])
    nowhere = tree.alder.find(at(-9000, 0), recursive="true")
    assert (nowhere.error, nowhere.root.get("source")) == ("notFound", STATE)

    pointing_back = tree.alder.find(at(2800, 500), recursive="true")
    assert (pointing_back.error, pointing_back.root.get("source")) == ("loop", BIRCH)
    assert tree.alder.find(at(1500, 500), more=path(ALDER), recursive="true").error == "loop"


def test_stopped_peer(tree):
    cached = tree.alder.find(at(1500, 500), recursive="true")
    tree.birch.stop()
    assert tree.alder.find(at(1500, 500), recursive="true").body == cached.body
    assert tree.alder.find(at(1600, 500), recursive="true").error == "serverTimeout"
    tree.state.stop()
    assert tree.alder.find(at(1700, 500), recursive="true").error == "serverTimeout"
    assert tree.alder.find(at(500, 500), recursive="true").name == "Alder"


def test_hanging_peer(tree):
    tree.birch.process.send_signal(signal.SIGSTOP)
    try:
        reply = tree.alder.find(at(1500, 500), recursive="true")
        assert (reply.error, reply.root.get("source")) == ("serverTimeout", STATE)
    finally:
        tree.birch.process.send_signal(signal.SIGCONT)
    assert tree.alder.find(at(1500, 500), recursive="true").name == "Birch"


def with_parent(serve, county, stub, more=""):
    config = parent(stub.url.rpartition(":")[2]).replace("timeout_seconds = 2", more)
    return serve(county.halves().write(), config=config)


def test_local_answers_do_not_wait_for_a_peer(serve, county):
    release = threading.Event()
    with Stub(lambda *_: release.wait() and (200, b"")) as peer, ThreadPoolExecutor(4) as pool:
        server = with_parent(serve, county, peer, "timeout_seconds = 60")
        waiting = [pool.submit(server.find, at(-9000, n), recursive="true") for n in range(4)]
        try:
            assert all(server.find(at(500, n)).name == "West" for n in range(1, 200))
            assert not any(call.done() for call in waiting)
        finally:
            release.set()


def answer(expires="NO-EXPIRATION", uri="<uri>sip:peer@example.org</uri>"):
    """With a comment, line breaks and no displayName, none of which may reach Kamailio."""
    return f"""<?xml version="1.0"?>
    <findServiceResponse xmlns="{LOST}"><!-- a comment -->
      <mapping expires="{expires}" lastUpdated="2026-01-01T00:00:00Z" source="{STATE}" sourceId="1">
      {uri}</mapping><path><via source="{STATE}"/></path></findServiceResponse>""".encode()


def test_peer_that_answers_rubbish(serve, county):
    redirect = f'<redirect xmlns="{LOST}" source="{STATE}" target="{{}}"/>'
    with Stub(None) as peer:
        server = with_parent(serve, county, peer)
        for given, outcome in [
            *(
                ((200, body), "serverError")
                for body in (b"", b"OK", b"<html/>", answer()[:200], answer(uri=""), answer("soon"))
            ),
            ((200, f'<errors xmlns="{LOST}" source="{STATE}"/>'.encode()), "serverError"),
            ((500, answer()), "serverError"),
            ((307, b""), "serverError"),
            ((200, redirect.format("ecrf.localhost").encode()), "loop"),
            ((200, redirect.format("unlisted.example").encode()), "redirect"),
            ((200, answer()), "sip:peer@example.org"),
        ]:
            peer.answer = lambda *_, given=given: given
            assert server.find(at(-9000, 0), recursive="true").outcome == outcome, given


def test_a_peers_extension_error_is_not_counted_as_a_reload(serve, county):
    errors = f'<errors xmlns="{LOST}" source="{STATE}"><held/><notFound/></errors>'
    with Stub(lambda *_: (200, errors.encode())) as peer:
        server = with_parent(serve, county, peer)
        server.http("POST", "/lost", find_service(at(-9000, 0), recursive="true"))
        metrics = server.metrics()
    assert metrics["ecrf_answers_total notFound"] == 1
    assert metrics["ecrf_reloads_total held"] == 0


def test_answers_are_cached_until_they_expire(serve, county):
    with Stub(None) as peer:
        server = with_parent(serve, county, peer)

        def times_asked(expires, east):
            peer.answer, before = lambda *_: (200, answer(expires)), len(peer.requests)
            assert all(server.find(at(east, 0), recursive="true").uri for _ in range(3))
            return len(peer.requests) - before

        assert times_asked("NO-CACHE", -7000) == times_asked("2020-01-01T00:00:00Z", -8000) == 3
        end = int(time.time()) + 4
        soon = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(end))
        assert times_asked(soon, -9000) == 1
        time.sleep(max(0, end - time.time()))
        assert times_asked("NO-EXPIRATION", -9000) == 1


def test_request_cannot_choose_a_host(serve, county):
    with Stub(lambda *_: (200, answer())) as bystander:
        server, host = serve(county.halves().write()), bystander.url.removeprefix("http://")
        more = path(host, "127.0.0.1") + f'<uri xmlns="urn:x">{bystander.url}</uri>'
        assert server.find(at(-9000, 0), more=more, recursive="true").error == "notFound"
        assert not bystander.requests

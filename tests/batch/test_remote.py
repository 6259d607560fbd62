"""`ecrf validate --url`, against servers that are busy, failing, in a tree, or not our own."""

import itertools
import re
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ecrf.client import pacing
from ecrf.model.problems import InputError
from tests.support.county import DEMO, County
from tests.support.lost import LOST
from tests.support.servers import InProcess, Stub, free_port
from tests.support.tables import local_results, remote_results, without_positions

# One is valid, one is invalid with a route, and one is invalid with none.
LINES = ["100 n main st fairview ne", "100 N Mian St, Milton", "100 N Main St, Omaha, NE"]
SLOW_SERVER = "[limits]\nrequests_per_second = 10\nunlimited_clients = []\n"


@pytest.fixture
def short_waits(monkeypatch):
    monkeypatch.setattr(pacing, "RETRY_SECONDS", (0.01,) * 4)
    monkeypatch.setattr(pacing, "_FIRST_PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(pacing, "_MAX_FIRST_SILENCE_SECONDS", 0.1)


def lost_error(name, message=""):
    error = f'<{name} message="{message}" xml:lang="en"/>'
    return 200, f'<errors xmlns="{LOST}" source="lvf.example">{error}</errors>'.encode()


def without_extension(server):
    """Stands for an LVF that ignores what it does not know, as RFC 5222 asks."""
    typed_address = re.compile(rb"<typedAddress.*</typedAddress>")
    return Stub(lambda _, body: (200, server.post(typed_address.sub(b"", body)).body))


@pytest.mark.parametrize("role", ["both", "lvf"])
def test_rate_limit_changes_no_verdict(serve, demo, role):
    server = serve(DEMO, "--role", role, config=SLOW_SERVER)
    lines = LINES * 15
    assert remote_results(server.url, *lines) == without_positions(local_results(demo, *lines))
    assert server.metrics()["ecrf_refused_requests_total"] > 0


def test_rate_limit_of_a_server_without_the_extension(serve, demo_server):
    lines = ["100 N Main St, Fairview, NE", "100 N Mian St, Milton"] * 20
    limited = serve(DEMO, config=SLOW_SERVER)
    with without_extension(limited) as slow, without_extension(demo_server) as quick:
        assert remote_results(slow.url, *lines) == remote_results(quick.url, *lines)
    assert limited.metrics()["ecrf_refused_requests_total"] > 0


@pytest.mark.parametrize(
    "failure",
    [
        (429, b""),
        (503, b""),
        (502, b"Bad gateway"),
        (200, b"<html>"),
        lost_error("internalError"),
        lost_error("serverTimeout"),
    ],
)
def test_passing_failure_changes_no_verdict(demo, failure):
    counter, lock = itertools.count(), threading.Lock()

    def answer(_, body):
        with lock:
            return failure if next(counter) in (0, 1, 7, 8, 9) else (200, demo.post(body).body)

    with Stub(answer) as stub:
        results = remote_results(stub.url, *LINES * 4)
    assert results == without_positions(local_results(demo, *LINES * 4))


@pytest.mark.parametrize("is_date", [False, True])
def test_nothing_is_sent_before_retry_after(demo, is_date):
    arrivals, allowed_at = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            arrivals.append(time.time())
            content = demo.post(body).body
            self.send_response(200 if allowed_at else 429)
            if not allowed_at:
                allowed_at.append(int(time.time()) + 2)
                date = formatdate(allowed_at[0], usegmt=True)
                self.send_header("Retry-After", date if is_date else "2")
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        (result,) = remote_results(f"http://127.0.0.1:{server.server_port}", LINES[0])
        server.shutdown()
    assert (result.status, len(arrivals)) == ("valid", 2)
    assert arrivals[1] >= allowed_at[0] - 0.01


def test_outage_uses_up_no_row_s_tries(demo, short_waits, monkeypatch):
    monkeypatch.setattr(pacing, "_RECENT_SECONDS", 0.02)
    monkeypatch.setattr(pacing, "_MAX_PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(pacing, "MAX_CONCURRENT_REQUESTS", 1)
    counter = itertools.count()

    def answer(_, body):
        return (502, b"") if 3 <= next(counter) < 60 else (200, demo.post(body).body)

    with Stub(answer) as stub:
        results = remote_results(stub.url, *LINES * 3)
    assert results == without_positions(local_results(demo, *LINES * 3))


def test_row_that_the_server_always_fails_on_does_not_end_the_run(demo, short_waits):
    def answer(_, body):
        return lost_error("internalError") if b"Mian" in body else (200, demo.post(body).body)

    warnings = []
    with Stub(answer) as stub:
        results = remote_results(stub.url, *LINES, warnings=warnings)
    assert results[0].status == "valid"
    assert results[1].cause == "the server could not check the address"
    assert warnings == [f"{stub.url} kept failing for some rows; see their warnings"]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((404, b""), "HTTP 404"),
        ((500, b""), "HTTP 500"),
        ((503, b""), "HTTP 503; tried for"),
        (lost_error("forbidden", "Not on the list"), "Not on the list"),
    ],
)
def test_server_that_cannot_do_the_job_ends_the_run(short_waits, monkeypatch, reply, message):
    monkeypatch.setattr(pacing, "MAX_SILENCE_SECONDS", 0.1)
    with Stub(lambda *_: reply) as stub, pytest.raises(InputError, match=message):
        remote_results(stub.url, *LINES)


def test_server_that_only_routes_ends_the_run():
    router = InProcess(DEMO, server={"role": "ecrf"})
    with (
        Stub(lambda _, body: (200, router.post(body).body)) as stub,
        pytest.raises(InputError, match="does not validate"),
    ):
        remote_results(stub.url, "100 North Main Street, Fairview, NE")


def test_verdicts_come_through_the_tree(serve, tmp_path, short_waits):
    birch = County(tmp_path / "birch", "Birch County").boundary("Birch", (1000, 0, 2000, 1000))
    birch.address(5, "Main", (1500, 500), Inc_Muni="Brill")
    birch.address(5, "Main", (1500, 900), Inc_Muni="Corin")
    parent = serve(birch.write(), "--name", "birch.example")
    alder = County(tmp_path / "alder").boundary("Alder", (0, 0, 1000, 1000))
    alder.address(5, "Main", (500, 500), Inc_Muni="Ashby")
    tree = f'[tree.parent]\nname = "birch.example"\nurl = "{parent.url}"\n'
    default = '[[routing.default_routes]]\nuri = "sip:d@example.org"\ndisplay_name = "Default"\n'
    server = serve(alder.write(), "--name", "alder.example", config=tree + default)

    lines = ["5 Main St, Brill, Birch County", "5 Mian St, Corin", "5 Main St, Omaha"]
    expected = without_positions(local_results(InProcess(birch.folder), *lines))
    assert [result.status for result in expected] == ["valid", "invalid", "invalid"]
    for _ in range(2):  # The second answers come from the cache.
        assert remote_results(server.url, *lines) == expected

    parent.stop()
    ours, theirs = remote_results(server.url, "5 Main St, Ashby", "6 Main St, Brill")
    assert (ours.status, theirs.uri) == ("valid", "")
    assert theirs.cause.startswith("outside our coverage")
    assert "birch.example" in theirs.warnings


@pytest.mark.parametrize(
    "address",
    [
        {"HNO": "100", "RD": "N Main St", "A3": "Fairview"},
        {"HNO": "100", "RD": "N Main St", "A3": "Fairview", "PC": "68801", "PCE": "1234"},
        {"HNO": "100", "RD": "N Main St", "A3": "Fairview", "country": "USA", "A1": "Nebraska"},
        {"HNO": "10,500", "RD": "CR 12", "A3": "Fairview", "PC": "68801"},
        "10500 County Road 12, Fairview, NE",
        "100 N Main St Fairview NE 68801-1234",
        "100 N Mian St, Milton, NE",
        "9999 N Main St, Milton, NE",
        "100 W Main St, Milton, NE",
        "100 N Main St, Fairview, KS",
    ],
)
def test_server_without_the_extension(demo, address):
    warnings = []
    with without_extension(demo) as stub:
        (remote,) = remote_results(stub.url, address, warnings=warnings)
    (local,) = local_results(demo, address)
    assert (remote[:4], remote.uri) == (local[:4], local.uri)
    assert "verdicts may differ" in warnings[0]


def test_wrong_town_is_not_made_valid_by_sending_it_as_a_postal_city(county):
    county.halves().address(151, "Pine", (1500, 500), Inc_Muni="Brill")
    county.address(1, "Main", (500, 500), Inc_Muni="Ashby")
    with without_extension(county.load()) as stub:
        (result,) = remote_results(stub.url, "151 Pine St, Ashby")
    assert (result.status, result.invalid_elements) == ("invalid", "A3")


def test_nothing_listening(short_waits):
    with pytest.raises(InputError, match="cannot be reached"):
        remote_results(f"http://127.0.0.1:{free_port()}", *LINES)

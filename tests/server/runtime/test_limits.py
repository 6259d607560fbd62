"""Each limit, just below and far above, under a cap on memory, while calls go on."""

import contextlib
import gzip
import http.client
import math
import re
import resource
import signal
import socket
import time
from pathlib import Path

import pytest

from tests.support.county import COURTHOUSE, at, degrees
from tests.support.lost import Reply, circle, civic, find_service, location, polygon, request
from tests.support.servers import TIMEOUT_SECONDS, Server, Stub, children_of, eventually, repeatedly

TOWN = degrees(5100, 9000)
CALL = find_service(at(5100, 9000))
GZIP = {"Content-Encoding": "gzip"}
MEMORY_HEADROOM_BYTES = 300 << 20


def cap_memory(pid):
    """Let a process grow by the headroom and no further."""
    status = Path(f"/proc/{pid}/status").read_text()
    used_kib = int(re.search(r"VmData:\s*(\d+)", status)[1])
    limit = used_kib * 1024 + MEMORY_HEADROOM_BYTES
    resource.prlimit(pid, resource.RLIMIT_DATA, (limit, limit))


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("capped"), "--demo") as server:
        server.wait_for_processes(2)
        for pid in (server.process.pid, *children_of(server.process)):
            cap_memory(pid)
        yield server
        assert server.metrics()["ecrf_replaced_workers_total"] == 0


def post(server, body, headers=None):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, TIMEOUT_SECONDS)
    with contextlib.suppress(ConnectionError):  # it may be refused before it is all sent
        connection.request("POST", "/lost", body, headers or {})
    return Reply(connection.getresponse().read())


def padded(size):
    return CALL.ljust(size)


def nested(depth):
    return find_service(at(5100, 9000), more='<x xmlns="urn:x">' * depth + "</x>" * depth)


def ring(count):
    latitude, longitude = TOWN
    angles = [math.tau * n / count for n in range(count)]
    vertices = [
        (round(latitude + math.sin(angle) / 500, 7), round(longitude + math.cos(angle) / 500, 7))
        for angle in angles
    ]
    return find_service(polygon(*vertices))


def locations(count):
    content = "".join(location(at(5100, 9000), n) for n in range(count))
    return request("findService", content + "<service>urn:service:sos</service>")


def extended(*names):
    extensions = "".join(f'<{name} xmlns="urn:x">a</{name}>' for name in names)
    return find_service(civic(**COURTHOUSE).replace("</ca:civicA", f"{extensions}</ca:civicA"))


# For each limit: what makes a request of a size, a size that is taken, and one that is refused.
LIMITS = {
    "elements": (lambda n: extended(*(f"e{i}" for i in range(n - len(COURTHOUSE)))), 200, 20_000),
    "name": (lambda n: extended("e" * (n - len("{urn:x}"))), 256, 40_000),
    "body": (padded, 1 << 20, 20 << 20),
    "depth": (nested, 250, 20_000),
    "vertices": (ring, 19_999, 400_000),
    "locations": (locations, 100, 4000),
    "text": (lambda n: find_service(civic(**COURTHOUSE, LOC="x" * n)), 1000, 900_000),
    "words": (
        lambda n: find_service(civic(**COURTHOUSE | {"RD": "n " * n}), validateLocation="true"),
        500,
        400_000,
    ),
    "radius": (lambda n: find_service(circle(*TOWN, n)), 1_999_000, 1e12),
}


@pytest.mark.parametrize("name", LIMITS)
def test_limit(capped, name):
    make, below, above = LIMITS[name]
    with repeatedly(lambda: capped.post(CALL).name, threads=1) as calls:
        assert post(capped, make(below)).mappings
        assert post(capped, make(above)).error in ("badRequest", "locationInvalid")
    assert set(calls) == {"Fairview 911"}


def test_compressed_body(capped):
    with repeatedly(lambda: capped.post(CALL).name, threads=1) as calls:
        assert post(capped, gzip.compress(padded(1 << 20)), GZIP).mappings
        assert post(capped, gzip.compress(padded(600 << 20)), GZIP).error == "badRequest"
    assert set(calls) == {"Fairview 911"}


def test_no_entity_is_fetched(capped, tmp_path):
    (tmp_path / "secret").write_text("the-secret")
    with Stub(lambda *_: (200, b"")) as stub:
        for target in (f"file://{tmp_path}/secret", stub.url):
            for start in (
                f'<!DOCTYPE a [<!ENTITY e SYSTEM "{target}">]>',
                f'<!DOCTYPE a SYSTEM "{target}">',
            ):
                reply = post(capped, start.encode() + find_service(at(5100, 9000), "&e;"))
                assert (reply.error, b"the-secret" in reply.body) == ("badRequest", False)
        assert not stub.requests


@pytest.mark.parametrize("max_connections", [10_000, 100])
def test_a_thousand_idle_and_dripping_connections(serve, max_connections):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 8192), hard))
    server = serve(
        "--demo",
        config=f"[limits]\nconnections = {max_connections}\nbody_seconds = 2\nidle_seconds = 3",
    )
    cap_memory(server.process.pid)
    unfinished_requests = (
        b"",
        b"POST /lost HTTP/1.1\r\nHo",
        b"POST /lost HTTP/1.1\r\nHost: a\r\nContent-Length: 900\r\n\r\n<",
    )
    with (
        repeatedly(lambda: server.post(CALL).name, threads=1) as calls,
        contextlib.ExitStack() as stack,
    ):
        idlers = []
        for number in range(1000):
            idlers.append(
                stack.enter_context(
                    socket.create_connection(("127.0.0.1", server.port), TIMEOUT_SECONDS)
                )
            )
            idlers[-1].sendall(unfinished_requests[number % 3])
        assert post(server, CALL).name == "Fairview 911"
        for idler in idlers:  # This times out unless the server closes each one.
            with contextlib.suppress(ConnectionError):
                while idler.recv(4096):
                    pass
    assert set(calls) == {"Fairview 911"}


def test_rate_limits_everything_but_calls(serve):
    server = serve("--demo", config="[limits]\nrequests_per_second = 0.01\nunlimited_clients = []")
    assert server.validate(**COURTHOUSE).is_valid
    assert server.validate(**COURTHOUSE).outcome == "Fairview 911 + locationValidationUnavailable"
    assert server.http("GET", "/api/versions").status == 429
    assert server.http("GET", "/readyz").status == 200
    assert {server.post(CALL).outcome for _ in range(200)} == {"Fairview 911"}


def test_overload_sheds_validation_and_the_console_before_calls(serve):
    """To the server, being stopped for most of the time looks the same as overload."""
    server = serve("--demo")

    def starve():
        server.process.send_signal(signal.SIGSTOP)
        time.sleep(0.4)
        server.process.send_signal(signal.SIGCONT)
        time.sleep(0.01)

    with repeatedly(starve, threads=1, pause=0):
        eventually(lambda: server.http("GET", "/api/versions").status == 503)
        eventually(
            lambda: (
                server.validate(**COURTHOUSE).outcome
                == "Fairview 911 + locationValidationUnavailable"
            )
        )
        assert server.post(CALL).outcome == "Fairview 911"
    eventually(lambda: server.validate(**COURTHOUSE).is_valid)

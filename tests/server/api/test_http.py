"""The HTTP around a LoST answer (RFC 9112), as bytes on a socket."""

import contextlib
import http.client
import socket
from concurrent.futures import ThreadPoolExecutor
from email.utils import parsedate_to_datetime

import pytest

from tests.support.county import at
from tests.support.lost import Reply, find_service
from tests.support.servers import TIMEOUT_SECONDS

CALL = find_service(at(5100, 9000))


def posting(body, version="1.1", header=""):
    head = f"POST /lost HTTP/{version}\r\nHost: a\r\n{header}Content-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


def call_named(name):
    return CALL.replace(b'id="here"', f'id="{name}"'.encode())


@contextlib.contextmanager
def connected(server):
    with (
        socket.create_connection(("127.0.0.1", server.port), TIMEOUT_SECONDS) as connection,
        connection.makefile("rb") as stream,
    ):
        yield connection.sendall, stream


def response(stream):
    assert stream.readline().split()[1] == b"200"
    headers = http.client.parse_headers(stream)
    return headers, Reply(stream.read(int(headers["Content-Length"])))


@pytest.mark.parametrize(
    ("version", "header", "stays_open"),
    [
        ("1.1", "", True),
        ("1.1", "Connection: close\r\n", False),
        ("1.0", "", False),
        ("1.0", "Connection: keep-alive\r\n", True),
    ],
)
def test_headers_and_the_connection(demo_server, version, header, stays_open):
    with connected(demo_server) as (send, stream):
        for _ in range(1 + stays_open):
            send(posting(call_named("Ünï"), version, header))
            headers, reply = response(stream)
            assert (reply.name, reply.attribute("locationUsed", "id")) == ("Fairview 911", "Ünï")
            assert headers["Content-Type"] == "application/lost+xml;charset=utf-8"
            assert parsedate_to_datetime(headers["Date"]).tzname() == "UTC"
        assert stays_open or stream.read() == b""


def test_each_of_many_pipelined_requests_gets_its_own_answer(demo_server):
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(connected(demo_server)) for _ in range(20)]
        for number, (send, _) in enumerate(clients):
            send(b"".join(map(posting, (call_named(number), b"<", call_named(f"{number}b")))))
        for number, (_, stream) in enumerate(clients):
            first, broken, last = (response(stream)[1] for _ in range(3))
            used = [reply.attribute("locationUsed", "id") for reply in (first, last)]
            assert (used, broken.error) == ([f"{number}", f"{number}b"], "badRequest")


@pytest.mark.parametrize("id_character", ["a", ">"])  # A response escapes > to four bytes.
def test_clients_that_never_read_do_not_hold_up_the_calls_batched_with_theirs(serve, id_character):
    server = serve("--demo")

    def send_until_the_server_stops_reading(connection):
        connection.settimeout(2)
        with contextlib.suppress(TimeoutError):
            while True:
                connection.sendall(posting(call_named(id_character * 6000)))

    with contextlib.ExitStack() as stack, ThreadPoolExecutor(8) as pool:
        address = ("127.0.0.1", server.port)
        non_readers = [stack.enter_context(socket.create_connection(address)) for _ in range(8)]
        send, stream = stack.enter_context(connected(server))
        senders = [pool.submit(send_until_the_server_stops_reading, each) for each in non_readers]
        while not all(sender.done() for sender in senders):
            send(posting(CALL) * 500)
            assert {response(stream)[1].name for _ in range(500)} == {"Fairview 911"}
        assert [sender.exception() for sender in senders] == [None] * 8


def test_a_low_limit_holds_for_a_body_that_comes_with_its_headers(serve):
    with connected(serve("--demo", config="[limits]\nrequest_bytes = 4096")) as (send, stream):
        send(posting(CALL.ljust(4096)) + posting(CALL.ljust(4097)))
        assert response(stream)[1].name == "Fairview 911"
        assert response(stream)[1].error == "badRequest"


@pytest.mark.parametrize("path", ["/lost", "/LoST/"])
def test_get_says_what_to_send(demo_server, path):
    refusal = demo_server.http("GET", path)
    assert (refusal.status, refusal.headers["Allow"]) == (405, "POST")
    assert b"application/lost+xml" in refusal.body
    example = refusal.body[refusal.body.index(b"<findService") :]
    assert demo_server.post(example, path).name == "Fairview 911"

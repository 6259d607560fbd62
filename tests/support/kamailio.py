"""A real Kamailio on loopback, and a SIP caller to go with it."""

import contextlib
import os
import signal
import socket
import subprocess
import uuid
from typing import NamedTuple

from tests.support.lost import NAMESPACES, SOS
from tests.support.outside import PROJECT, program
from tests.support.servers import TIMEOUT_SECONDS, eventually, free_port


class QueryResult(NamedTuple):
    code: int  # 200 for a mapping, and 500 for a LoST error
    uri: str
    agency_or_error: str


def presence(place):
    """Wrap the XML of a location in a PIDF-LO document."""
    geopriv = (
        f"<gp:geopriv><gp:location-info>{place}</gp:location-info><gp:usage-rules/></gp:geopriv>"
    )
    return (
        '<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="pres:a@example.org"'
        f' xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" {NAMESPACES}>'
        f'<tuple id="caller"><status>{geopriv}</status></tuple></presence>'
    )


class Caller:
    """Sends SIP requests to Kamailio from the UDP socket `phone`."""

    def __init__(self, phone, proxy_port):
        self._phone = phone
        self._proxy = ("127.0.0.1", proxy_port)

    def send(self, method, target, headers, body, wait):
        """Send a request, and return its reply's headers, or None after `wait` seconds."""
        call = uuid.uuid4().hex
        headers = {
            "Via": f"SIP/2.0/UDP 127.0.0.1:{self._phone.getsockname()[1]};branch=z9hG4bK{call}",
            "From": "<sip:a@example.org>;tag=1",
            "To": f"<{target}>",
            "Call-ID": call,
            "CSeq": f"1 {method}",
            "Content-Length": len(body.encode()),
        } | headers
        lines = [f"{method} {target} SIP/2.0", *(f"{k}: {v}" for k, v in headers.items()), "", body]
        self._phone.settimeout(wait)
        self._phone.sendto("\r\n".join(lines).encode(), self._proxy)
        reply = ""
        try:
            while call not in reply:  # A late reply to an earlier request is skipped.
                reply = self._phone.recv(1 << 16).decode()
        except TimeoutError:
            return None
        fields = (line.partition(":") for line in reply.splitlines())
        return {name: value.strip() for name, _, value in fields}

    def invite(self, place, service=SOS):
        """Make a call from `place`, and return what Kamailio's lost_query() gave for it."""
        part = "Content-Type: application/pidf+xml\r\nContent-ID: <here@example.org>"
        body = f"--edge\r\n{part}\r\n\r\n{presence(place)}\r\n--edge--\r\n"
        headers = {
            "Geolocation": "<cid:here@example.org>",
            "Content-Type": "multipart/mixed;boundary=edge",
        }
        reply = self.send("INVITE", service, headers, body, TIMEOUT_SECONDS)
        assert reply, "Kamailio crashed or hung"
        return QueryResult(
            code=int(reply["Lost-Result"]),
            uri=reply["Contact"][1:-1],  # without its angle brackets
            agency_or_error=reply["Lost-Agency"] or reply["Lost-Error"],
        )


@contextlib.contextmanager
def kamailio(url, folder, recursive=True):
    """Run a Kamailio that asks the LoST server at `url`, and yield a `Caller` for it."""
    port = free_port(socket.SOCK_DGRAM)
    command = [
        program("kamailio"),
        "-DD",
        "-Y",
        folder,
        "-f",
        PROJECT / "tests/interop/kamailio.cfg",
    ]
    for setting in (
        f"SIP_ADDRESS=udp:127.0.0.1:{port}",
        f'ECRF="ecrf=>{url}"',
        f"RECURSIVE={recursive:d}",
    ):
        command += ["-A", setting]
    with (folder / "kamailio.log").open("w") as log, socket.socket(type=socket.SOCK_DGRAM) as phone:
        # An empty environment keeps its HTTP client from using a proxy.
        process = subprocess.Popen(command, stdout=log, stderr=log, env={}, start_new_session=True)
        try:
            phone.bind(("127.0.0.1", 0))
            caller = Caller(phone, port)
            eventually(
                lambda: process.poll() or caller.send("OPTIONS", "sip:127.0.0.1", {}, "", 0.1)
            )
            assert process.poll() is None, (folder / "kamailio.log").read_text()
            yield caller
        finally:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()

"""A real Kamailio on loopback, and a SIP caller to go with it."""

import contextlib
import os
import signal
import socket
import subprocess
import uuid

from tests.support.lost import NAMESPACES, SOS
from tests.support.outside import PROJECT, program
from tests.support.servers import PATIENCE, eventually, free_port


def presence(place):
    geopriv = (
        f"<gp:geopriv><gp:location-info>{place}</gp:location-info><gp:usage-rules/></gp:geopriv>"
    )
    return (
        '<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="pres:a@example.org"'
        f' xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" {NAMESPACES}>'
        f'<tuple id="caller"><status>{geopriv}</status></tuple></presence>'
    )


class Caller:
    def __init__(self, phone, proxy_port):
        self._phone = phone
        self._proxy = ("127.0.0.1", proxy_port)

    def send(self, method, target, headers, body, wait):
        """The reply's headers, or None if none came."""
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
        with contextlib.suppress(TimeoutError):
            while call not in (reply := self._phone.recv(1 << 16).decode()):
                pass
            return {
                k: v.strip() for k, _, v in (line.partition(":") for line in reply.splitlines())
            }
        return None

    def invite(self, place, service=SOS):
        """What lost_query() gave: its result, the URI, and the agency or the error."""
        part = "Content-Type: application/pidf+xml\r\nContent-ID: <here@example.org>"
        body = f"--edge\r\n{part}\r\n\r\n{presence(place)}\r\n--edge--\r\n"
        headers = {
            "Geolocation": "<cid:here@example.org>",
            "Content-Type": "multipart/mixed;boundary=edge",
        }
        reply = self.send("INVITE", service, headers, body, PATIENCE)
        assert reply, "Kamailio crashed or hung"
        return (
            int(reply["Lost-Result"]),
            reply["Contact"][1:-1],
            reply["Lost-Agency"] or reply["Lost-Error"],
        )


@contextlib.contextmanager
def kamailio(url, folder, recursive=True):
    port = free_port(socket.SOCK_DGRAM)
    command = [
        program("kamailio"),
        "-DD",
        "-Y",
        folder,
        "-f",
        PROJECT / "tests/clients/kamailio.cfg",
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

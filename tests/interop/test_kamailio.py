"""Kamailio's lost module routes calls through the server, and survives each kind of answer."""

import subprocess
import sys

import pytest

from tests.support.county import COURTHOUSE, HOME, at, degrees
from tests.support.kamailio import kamailio
from tests.support.lost import POLICE, SOS, circle, civic, point
from tests.support.outside import PROJECT, program
from tests.support.servers import Stub, checking_proxy, free_port

FAIRVIEW = (200, "sip:psap@fairview-911.example", "Fairview 911")


def test_invite_is_routed_by_point_circle_and_address(demo_server, tmp_path):
    with kamailio(demo_server.url, tmp_path) as caller:
        for place in (at(5100, 9000), circle(*degrees(5100, 9000), 35.5), civic(**COURTHOUSE)):
            assert caller.invite(place) == FAIRVIEW
        assert caller.invite(at(6400, 10300), POLICE)[2] == "Fairview College Police"


def test_every_kind_of_answer(serve, county, tmp_path):
    name = 'Doña <Ana> & "Co"'
    county.boundary(name, (0, 0, 1010, 1000), ServiceURI="sip:a@example.org")
    county.boundary("East", (1000, 0, 3000, 1000)).boundary("North", (0, 1005, 3000, 2000))
    county.address(5, "Main", (500, 500))
    with Stub(lambda path, body: (200, b"OK")) as broken_peer:
        config = '[[routing.default_routes]]\nuri = "sip:default@example.org"\nstate = "NE"\n'
        for state, url in (
            ("KS", broken_peer.url),
            ("NE", broken_peer.url),
            ("IA", f"http://127.0.0.1:{free_port()}"),
        ):
            region = f'state = "{state}"' + (', county = "Birch"' if state == "NE" else "")
            config += f'[[tree.peers]]\nname = "{state}.example"\nurl = "{url}"\n'
            config += f"coverage = [{{{region}}}]\n"
        server = serve(county.write(), config=config)
        with checking_proxy(server) as proxy, kamailio(proxy.url, tmp_path) as caller:
            for place, service, expected in [
                (at(500, 500), SOS, (200, name)),
                (at(1005, 500), SOS, (200, name)),  # boundaryOverlap
                (at(2000, 1001), SOS, (200, "East")),  # boundaryGap
                (at(2000, 500), POLICE, (200, "East")),  # serviceSubstitution
                (civic(**HOME, RD="Main", HNO=9), SOS, (200, name)),  # degradedMatch
                (civic(A1="NE", A2="Cedar"), SOS, (200, "Default route")),
                # This answer also has a warning that the peer failed.
                (civic(A1="NE", A2="Birch"), SOS, (200, "Default route")),
                (civic(A1="KS"), SOS, (500, "serverError")),
                (civic(A1="IA"), SOS, (500, "serverTimeout")),
                (at(-9000, 0), SOS, (500, "notFound")),
                (at(500, 500), "urn:service:counseling", (500, "serviceNotImplemented")),
                (point(91, 0), SOS, (500, "locationInvalid")),
                (at(500, 500).replace("4326", "3857"), SOS, (500, "SRSInvalid")),
                (at(500, 500), SOS, (200, name)),
            ]:
                result = caller.invite(place, service)
                assert (result.code, result.agency_or_error) == expected, place


def test_refusal_by_a_validation_server(serve, tmp_path):
    with kamailio(serve("--demo", "--role", "lvf").url, tmp_path) as caller:
        assert caller.invite(at(5100, 9000)) == (500, "", "forbidden")


def test_redirect_is_followed(tmp_path):
    program("kamailio")
    (tmp_path / "resolv.conf").write_text("nameserver 127.0.0.1\n")
    private = [program("unshare"), "--net", "--mount", "--map-root-user", "sh", "-c"]
    setup = (
        f"{program('ip')} link set lo up && mount --bind {tmp_path}/resolv.conf /etc/resolv.conf"
    )
    if subprocess.run([*private, setup], capture_output=True).returncode:
        pytest.skip("this user cannot make a network namespace")
    script = f"{setup} && {sys.executable} -m tests.interop.follow_redirect {tmp_path}"
    result = subprocess.run([*private, script], cwd=PROJECT, capture_output=True, text=True)
    assert result.stdout.strip() == " ".join(map(str, FAIRVIEW)), result.stderr

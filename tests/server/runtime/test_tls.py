"""TLS, and the admin listener's token."""

import http.client
import json
import ssl
from typing import NamedTuple

import pytest
import trustme

from tests.support.county import at
from tests.support.data.editions import MAIN, UNGATED, edition
from tests.support.lost import Reply, find_service
from tests.support.servers import TIMEOUT_SECONDS, ecrf, eventually, free_port, repeatedly

AUTHORITY, STRANGER = trustme.CA(), trustme.CA()
CALL = find_service(at(5100, 9000), recursive="true")


def tls_section(folder, *names):
    """Write a new server certificate into the folder, and return the config that uses it."""
    AUTHORITY.cert_pem.write_to_path(folder / "ca.pem")
    issued = AUTHORITY.issue_cert("127.0.0.1", *names)
    issued.private_key_and_cert_chain_pem.write_to_path(folder / "draft.pem")
    (folder / "draft.pem").replace(folder / "own.pem")
    return (
        f'[tls]\ncertificate = "{folder}/own.pem"\nclient_ca = "{folder}/ca.pem"\n'
        f'peer_ca = "{folder}/ca.pem"\nallowed_clients = ["esrp.example"]\n'
    )


def client(certificate):
    context = ssl.create_default_context()
    AUTHORITY.configure_trust(context)
    if certificate:
        certificate.configure_cert(context)
    return context


class Answer(NamedTuple):
    outcome: str
    serial: str


def ask(server, context):
    """Return the outcome of a call, and the serial number of the server's certificate."""
    connection = http.client.HTTPSConnection(
        "127.0.0.1", server.port, timeout=TIMEOUT_SECONDS, context=context
    )
    connection.request("POST", "/lost", CALL)
    serial = connection.sock.getpeercert()["serialNumber"]
    return Answer(Reply(connection.getresponse().read()).outcome, serial)


def test_clients_are_refused_and_a_renewal_loses_no_request(serve, tmp_path):
    server = serve("--demo", "--workers", 2, config=tls_section(tmp_path))
    self_signed = trustme.LeafCert(STRANGER.private_key_pem.bytes(), STRANGER.cert_pem.bytes(), [])
    for certificate in (None, self_signed, STRANGER.issue_cert("esrp.example")):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            ask(server, client(certificate))
    assert ask(server, client(AUTHORITY.issue_cert("other.example"))).outcome == "forbidden"

    good = client(AUTHORITY.issue_cert("esrp.example"))
    with repeatedly(lambda: ask(server, good)) as answers:
        (tmp_path / "own.pem").write_text("half a file")
        eventually(lambda: "The old certificates stay in use" in server.log)
        tls_section(tmp_path)
        eventually(lambda: answers[0].serial not in {answer.serial for answer in answers[-50:]})
    assert {answer.outcome for answer in answers} == {"Fairview 911"}
    with pytest.raises((ssl.SSLError, ConnectionError)):
        ask(server, client(None))


def test_peers_are_asked_with_our_certificate(serve, county, tmp_path):
    section = tls_section(tmp_path, "esrp.example")
    parent = serve("--demo", "--name", "parent.example", config=section)
    tree = f'[tree.parent]\nname = "parent.example"\nurl = "https://127.0.0.1:{parent.port}/lost"\n'
    data = county.halves().write()
    child = serve(data, config=section + tree)
    assert ask(child, client(AUTHORITY.issue_cert("esrp.example"))).outcome == "Fairview 911"
    # Without the [tls] section, a server does not trust the parent's certificate.
    assert serve(data, config=tree).post(CALL).error == "serverTimeout"


def test_admin_listener_needs_its_token(serve, tmp_path):
    token, port = "a-token-of-some-length", free_port()
    (tmp_path / "token").write_text(token + "\n")
    live = edition(tmp_path / "data", 0)
    server = serve(
        live.parent, config=f'{UNGATED}[admin]\nport = {port}\ntoken_file = "{tmp_path}/token"'
    )
    with server.reloading():
        edition(tmp_path / "next", 1).replace(live)

    def roll_back(**headers):
        connection = http.client.HTTPConnection("127.0.0.1", port, TIMEOUT_SECONDS)
        connection.request("POST", "/rollback", headers=headers)
        return connection.getresponse().status

    assert [roll_back(), roll_back(Authorization="Bearer wrong")] == [401, 401]
    assert server.http("POST", "/rollback").status == 404
    assert server.validate(**MAIN).name == "Right 1"
    assert roll_back(Authorization=f"Bearer {token}") == 200
    assert server.validate(**MAIN).name == "Right 0"
    assert token not in server.log + json.dumps(server.status())


def test_missing_certificate_is_named(tmp_path):
    (tmp_path / "ecrf.toml").write_text('[tls]\ncertificate = "absent.pem"')
    result = ecrf("serve", "--demo", "--config", tmp_path / "ecrf.toml")
    assert (result.returncode, "absent.pem: no such file" in result.stderr) == (2, True)

"""What every feed does about failures, redirects and credentials, shown with ArcGIS."""

import base64
import gzip
import ssl
import time
from email.utils import formatdate

import pytest
import shapely
import trustme

from ecrf.model.problems import InputError
from tests.support.data.formats import esri_json
from tests.support.feeds.arcgis import PATH, Layer, Service, error, is_page
from tests.support.feeds.web import DROPPED, Fetched, Response, WebServer, as_json

TOKEN = "secret/word+1=="
FAILURES = {
    "503": (Response(b"<html>Service Unavailable</html>", 503), "HTTP 503"),
    "no answer": (DROPPED, "closed connection"),
    "half an answer": (Response(b" " * 100, sent_bytes=50), "closed in the middle"),
    "half of the JSON": (Response(b'{"features": [{"attri'), "cut short"),
    "half of the gzip": (
        Response(gzip.compress(b"{}")[:-4], headers={"Content-Encoding": "gzip"}),
        "closed in the middle",
    ),
    "a web page": (Response(b"<html>Back soon</html>"), "a web page"),
    "500 as JSON": (error(500, "Error performing query"), "500 Error performing query"),
    "400 as JSON": (error(400, "Unable to complete operation."), "Unable to complete"),
    "the gateway's JSON": (
        as_json({"status": "error", "messages": ["Could not access any server machines."]}),
        "Could not access",
    ),
    "no features": (as_json({"features": []}), "gave only 0 of its 250"),
}


@pytest.fixture
def server():
    features = [({"Number": number}, shapely.Point(-99, 41)) for number in range(250)]
    with WebServer(Service(Layer("Sites", esri_json(features)))) as server:
        yield server


def count(server, url=None, **settings):
    return Fetched("arcgis", url or server.url + PATH, **settings).layers["Sites"].count


def message_of(server, **settings):
    with pytest.raises(InputError) as raised:
        count(server, **settings)
    return str(raised.value)


@pytest.mark.parametrize("name", FAILURES)
def test_one_failure_is_outlasted_and_a_lasting_one_is_named(server, name):
    response, cause = FAILURES[name]
    server.once(is_page, lambda: response)
    assert count(server) == 250
    server.intercept = lambda request: response if is_page(request) else None
    message = message_of(server)
    assert cause in message
    assert "layer Sites" in message


def test_waits_grow_and_end(server, pauses):
    server.intercept = lambda request: Response(status=503)
    assert message_of(server) == "county: the service failed: HTTP 503 (tried 6 times)"
    assert pauses == [0.25, 0.5, 1, 2, 4]


def test_a_request_that_is_wrong_is_sent_once(server):
    server.intercept = lambda request: Response(status=404)
    assert (message_of(server), len(server.requests)) == ("county: the service failed: HTTP 404", 1)


@pytest.mark.parametrize(
    "respond",
    [
        lambda: Response(status=429, headers={"Retry-After": "60"}),
        lambda: Response(status=503, headers={"Retry-After": formatdate(time.time() + 60)}),
        lambda: error(429, "Too many requests.", "API calls quota exceeded! Retry after 60 sec."),
    ],
)
def test_the_server_says_how_long_to_wait(server, pauses, respond):
    server.once(is_page, respond)
    assert count(server) == 250
    assert pauses == [pytest.approx(60, abs=5)]


def test_a_long_wait_is_left_to_the_next_poll(server, pauses):
    server.once(is_page, lambda: Response(status=429, headers={"Retry-After": "3600"}))
    assert ("a wait of 3600 s" in message_of(server), pauses) == (True, [])


def test_an_answer_that_trickles_times_out(server):
    server.intercept = lambda request: Response(b" " * 10_000, seconds_per_byte=0.01)
    assert "no whole answer within 0.2 s" in message_of(server, timeout_seconds=0.2)


@pytest.mark.parametrize(
    ("encoding", "form"),
    [("utf-8", "{}"), ("utf-8-sig", "{}\n"), ("utf-16", "{}\r\n"), ("cp1252", '"{}" \r\n')],
)
def test_a_token_that_is_renewed_during_a_read(server, tmp_path, encoding, form):
    def renew(token):
        server.application.token = token
        (tmp_path / "token").write_text(form.format(token), encoding)

    renew(TOKEN)
    server.once(is_page, lambda: renew("another-word"))
    assert count(server, token_file=tmp_path / "token") == 250
    assert not any(request.query for request in server.requests)


@pytest.mark.parametrize("way", ["token_file", "token_env", "url"])
def test_a_token_is_in_no_message(server, tmp_path, monkeypatch, way):
    (tmp_path / "token").write_text(TOKEN)
    monkeypatch.setenv("COUNTY_TOKEN", TOKEN)
    value = {
        "token_file": tmp_path / "token",
        "token_env": "COUNTY_TOKEN",
        "url": f"{server.url}{PATH}?f=pjson&token=secret%2Fword%2B1%3D%3D",
    }[way]
    server.application.token = TOKEN
    assert count(server, **{way: value}) == 250
    server.application.token = "another-word"
    message = message_of(server, **{way: value})
    assert "Invalid token. *** has expired" in message
    assert "secret" not in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "cannot be read: No such file"), ("\n", "is empty"), ("secret\nword", "on one line")],
)
def test_an_unusable_token_file_is_named(server, tmp_path, content, cause):
    if content:
        (tmp_path / "token").write_text(content)
    message = message_of(server, token_file=tmp_path / "token")
    assert (cause in message, "secret" in message, server.requests) == (True, False, [])


def test_a_user_and_password_in_the_url(server):
    assert count(server, server.url.replace("//", "//reader:p%40ss@") + PATH) == 250
    expected = f"Basic {base64.b64encode(b'reader:p@ss').decode()}"
    assert {request.headers["Authorization"] for request in server.requests} == {expected}


def test_a_redirect_is_followed_only_on_the_same_server(server, bystander):
    def redirect(base):
        server.intercept = lambda request: (
            Response(status=302, headers={"Location": base + request.path.removeprefix("/old")})
            if request.path.startswith("/old")
            else None
        )

    server.application.token = TOKEN
    url = f"{server.url}/old{PATH}?token=secret%2Fword%2B1%3D%3D"
    redirect("")
    assert count(server, url) == 250
    redirect(bystander.url)
    assert f"another address, {bystander.url}{PATH}," in message_of(server, url=url)
    assert bystander.requests == []
    redirect("/old")
    assert "redirects in a loop" in message_of(server, url=url)


def test_spaces_around_a_url(server):
    assert count(server, f" {server.url}{PATH}\t\n") == 250


def test_https_to_a_plain_port(server, pauses):
    message = message_of(server, url=server.url.replace("http", "https") + PATH)
    assert (message.endswith("try http:// in the url"), pauses) == (True, [])


def test_a_certificate_of_an_unknown_issuer(server, tmp_path, monkeypatch):
    authority = trustme.CA()
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    with WebServer(server.application, tls) as secure:
        assert "set the environment variable SSL_CERT_FILE" in message_of(secure)
        assert "use https://" in message_of(secure, url=secure.url.replace("https", "http") + PATH)
        authority.cert_pem.write_to_path(tmp_path / "issuer.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "issuer.pem"))
        assert count(secure) == 250

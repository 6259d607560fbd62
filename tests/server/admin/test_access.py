"""Who may do what on the admin listener, and on a public console behind sign-in."""

import re
import socket
import urllib.request
from http.cookies import SimpleCookie
from urllib.parse import urlsplit

import pytest

from tests.support.browser import browser_page
from tests.support.county import DEMO, County, at
from tests.support.servers import QUICK_RELOAD, Stub, ecrf, eventually
from tests.support.workbench import MARKUP, OPERATOR, Workbench, files_in, steward

ASH, BIRCH = steward("ash"), steward("birch")
UPLOAD = "/sources/ash?filename=PsapPolygon.geojson"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("access")
    County(folder / "data" / "ash").boundary("Ash", (0, 0, 1000, 1000)).write()
    County(folder / "data" / "birch").boundary("Birch", (1000, 0, 2000, 1000)).write()
    with Workbench(
        folder / "server",
        folder / "data",
        *("--workers", 2),
        stewards=["ash", "birch"],
        admin='upload_megabytes = 1\nallowed_hosts = ["Workbench.example"]',
        config=QUICK_RELOAD + "[console]\nsign_in = true\n",
    ) as server:
        yield server


@pytest.fixture
def unchanged(server):
    """Gives a file that would go live, and checks at the end that no request changed anything."""
    before = files_in(server.data), server.status()["version"]
    yield (server.data / "ash" / "PsapPolygon.geojson").read_bytes().replace(b'"Ash"', b'"New"')
    eventually(lambda: not any(server.state.glob(".unfinished-copies/*/received")))
    assert (files_in(server.data), server.status()["version"]) == before
    assert server.admin_json("GET", "/actions")["actions"] == []
    assert "Traceback" not in server.log


def sign_in(server, token):
    """Return the headers of a signed-in page."""
    response = server.admin("POST", "/api/session", {"token": token}, token=None)
    cookie = {"Cookie": response.headers["Set-Cookie"].partition(";")[0]}
    user = server.admin_json("GET", "/api/session", token=None, headers=cookie)["user"]
    return cookie | {"X-CSRF-Token": user["csrf_token"], "Origin": server.admin_url}


@pytest.mark.parametrize("token", [None, "not-a-token-of-anybody", OPERATOR[:-1], "é" * 20])
def test_without_a_good_token(server, unchanged, token):
    for method, path in (("PUT", UPLOAD), ("POST", "/rollback"), ("GET", "/api/failures")):
        response = server.admin(method, path, unchanged, token=token)
        assert (response.status, "token" in response.json["error"]) == (401, True)


def test_a_steward_learns_nothing_of_another_source(server, unchanged):
    answers = {
        (response.status, response.json["error"])
        for name in ("ash", "no-such-source", "birch%2F..%2Fash", "BIRCH")
        for method, path in (("PUT", "?filename=a.geojson"), ("GET", ""), ("GET", "/actions"))
        for response in [server.admin(method, f"/sources/{name}{path}", unchanged, token=BIRCH)]
    }
    assert answers == {(403, "this token reaches only birch")}
    listed = server.admin_json("GET", "/sources", token=BIRCH)["sources"]
    assert [source["name"] for source in listed] == ["birch"]


@pytest.mark.parametrize(
    "route",
    [
        *("POST /accept", "POST /reject", "POST /rollback?source=ash", "POST /reload"),
        *("GET /status", "GET /actions", "GET /api/failures", "GET /api/versions"),
    ],
)
def test_only_the_operator(server, unchanged, route):
    assert server.admin(*route.split(), token=ASH).status == 403


@pytest.mark.parametrize(
    "filename",
    [
        *("../PsapPolygon.geojson", "../birch/PsapPolygon.geojson", "/tmp/a.geojson", "..", ""),
        *("..\\a.geojson", "C:a.geojson", ".hidden.geojson", "a\0.geojson", "a" * 300 + ".geojson"),
    ],
)
def test_a_file_name_that_is_not_plain(server, unchanged, filename):
    response = server.admin("PUT", "/sources/ash", unchanged, token=ASH, filename=filename)
    assert (response.status, response.json["error"].split()[0]) == (400, "filename")


@pytest.mark.parametrize("name", ["..%2Foutside", "%2Ftmp%2Fx.gpkg", ".hidden", "a%5Cb"])
def test_a_new_source_stays_in_the_data_folder(server, unchanged, name):
    assert server.admin("PUT", f"/sources/{name}?filename=a.geojson", unchanged).status == 400


@pytest.mark.parametrize("query", ["dryrun=true", "dry_run=maybe", "dry_run=false&dry_run=true"])
def test_a_mistyped_dry_run_is_not_an_upload(server, unchanged, query):
    response = server.admin("PUT", f"{UPLOAD}&{query}", unchanged)
    assert (response.status, "dry_run" in response.json["error"]) == (400, True)


def test_an_oversized_body(server, unchanged):
    padded = unchanged + b" " * 1_000_000
    # An iterator is sent in chunks, with no length to refuse it by.
    for body in (padded, iter([padded])):
        response = server.admin("PUT", UPLOAD, body)
        assert (response.status, "limit of 1 MB" in response.json["error"]) == (413, True)


@pytest.mark.parametrize("is_chunked", [False, True])
def test_an_upload_that_is_cut_off(server, unchanged, is_chunked):
    """What does arrive is a whole good file, so only the framing shows that more was to come."""
    framing = f"Content-Length: {2 * len(unchanged)}\r\n\r\n"
    if is_chunked:
        framing = f"Transfer-Encoding: chunked\r\n\r\n{2 * len(unchanged):x}\r\n"
    head = f"PUT {UPLOAD} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {ASH}\r\n{framing}"

    def progress():
        return server.admin_json("GET", "/sources/ash")["progress"]

    with socket.create_connection(("127.0.0.1", server.admin_port)) as connection:
        connection.sendall(head.encode() + unchanged)
        eventually(progress)
    eventually(lambda: not progress())
    assert "did not arrive whole" in server.log


def test_the_cookie(server):
    response = server.admin("GET", "/", token=None)
    assert "default-src 'self'" in response.headers["Content-Security-Policy"]
    response = server.admin("GET", f"/?token={ASH}", token=None)
    (cookie,) = SimpleCookie(response.headers["Set-Cookie"]).values()
    assert (response.status, cookie["httponly"], cookie["samesite"]) == (303, True, "Strict")
    assert ASH not in cookie.value + response.headers["Location"] + server.log

    def status_with(value):
        headers = {"Cookie": f"{cookie.key}={value}"}
        return server.admin("GET", "/sources", token=None, headers=headers).status

    assert status_with(cookie.value) == 200
    assert status_with("9" + cookie.value) == 401  # Its expiry time cannot be moved.
    assert "Set-Cookie" not in server.admin("GET", "/?token=wrong", token=None).headers


@pytest.mark.parametrize(
    "forgery",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"X-CSRF-Token": ""},
        {"X-CSRF-Token": "0" * 64},
    ],
)
def test_a_forged_request(server, unchanged, forgery):
    headers = sign_in(server, OPERATOR)
    genuine = server.admin("PUT", f"{UPLOAD}&dry_run=maybe", unchanged, None, headers)
    forged = server.admin("PUT", UPLOAD, unchanged, None, headers | forgery)
    assert (genuine.status, forged.status) == (400, 403)


def test_a_form_on_another_port_cannot_use_a_browsers_session(server, unchanged):
    with server.browser() as page, Stub(lambda path, body: (200, b"")) as other:
        form = f'<form method="post" action="{server.admin_url}/reload"><button>Go</button></form>'
        page.route(other.url, lambda route: route.fulfill(content_type="text/html", body=form))
        page.goto(other.url)
        with page.expect_response(f"{server.admin_url}/reload") as answer:
            page.click("button")
        page.requested.clear()
        assert "ecrf-session" in answer.value.request.header_value("cookie")
        assert answer.value.status == 403


@pytest.mark.parametrize(
    ("host", "status"),
    [
        *(("rebound.example:8081", 403), ("localhost.rebound.example", 403), ("[", 403)),
        *(("localhost:1", 200), ("[::1]:8081", 200), ("workbench.example", 200)),
    ],
)
def test_the_host_header(server, host, status):
    for path in ("/", "/sources"):
        assert server.admin("GET", path, headers={"Host": host}).status == status


def test_released_routes_still_take_any_host(server):
    response = server.admin("POST", "/accept", headers={"Host": "any.example"})
    assert (response.status, "no held version" in response.json["error"]) == (409, True)


def test_signing_out_or_changing_the_token_ends_a_session(server):
    first, second = sign_in(server, BIRCH), sign_in(server, BIRCH)

    def statuses():
        return [
            server.admin("GET", "/sources", None, None, each).status for each in (first, second)
        ]

    server.admin_json("DELETE", "/api/session", token=None, headers=first)
    assert statuses() == [401, 200]
    (server.folder / "1.token").write_text("a-token-that-is-new-today")
    assert statuses() == [401, 401]
    (server.folder / "1.token").unlink()
    assert server.admin("GET", "/sources", token=ASH).status == 200
    (server.folder / "1.token").write_text(BIRCH)


def test_the_public_console_behind_sign_in(server):
    paths = ["/api/failures", "/api/failures/aliases.csv", "/api/findings", "/api/versions"]
    paths += ["/api/explain?point=41.2,-99.9", "/api/complete", "/tiles.json", "/tiles/0/0/0.pbf"]
    assert {server.http("GET", path).status for path in paths} == {401}
    bearer = {"Authorization": f"Bearer {OPERATOR}"}
    assert {server.http("GET", path, headers=bearer).status for path in paths} == {200}
    as_steward = {"Authorization": f"Bearer {ASH}"}
    statuses = [server.http("GET", path, headers=as_steward).status for path in paths]
    assert statuses == [403] * 4 + [200] * 4
    assert server.find(at(500, 500)).name == "Ash"
    assert server.http("PUT", UPLOAD, b"x", bearer).status in (404, 405)

    with browser_page() as page:
        page.goto(server.url.removesuffix("lost"))
        page.get_by_label("Token").fill(MARKUP)
        page.keyboard.press("Enter")
        page.get_by_text("not the token of the operator").wait_for()
        page.get_by_label("Token").fill(ASH)
        page.keyboard.press("Enter")
        page.wait_for_selector(".leaflet-tile-loaded")
        page.get_by_role("button", name="Sign out").click()
        page.get_by_label("Token").wait_for()
        assert not page.errors


def test_admin_option_prints_a_link_that_signs_in_and_spares_the_demo(serve):
    before = files_in(DEMO)
    server = serve("--demo", "--admin")
    link = eventually(lambda: re.search(r"http://127\.0\.0\.1:\d+/\?token=(\S+)", server.log))
    browser = urllib.request.build_opener(urllib.request.HTTPCookieProcessor())
    assert "token" not in browser.open(link[0]).url
    base = f"http://{urlsplit(link[0]).netloc}"
    assert b"demo-county" in browser.open(f"{base}/sources").read()

    renamed = (DEMO / "PsapPolygon.geojson").read_bytes().replace(b"Fairview 911", b"City 911")
    url = f"{base}/sources/demo-county?filename=PsapPolygon.geojson"
    headers = {"Authorization": f"Bearer {link[1]}"}
    urllib.request.urlopen(urllib.request.Request(url, renamed, headers, method="PUT")).close()
    assert server.get("/api/explain", point="41.281,-99.839")["response"].count("City 911") == 1
    assert files_in(DEMO) == before


@pytest.mark.parametrize(
    ("config", "error"),
    [
        ("[console]\nsign_in = true", "console.sign_in needs"),
        (
            '[admin]\nport = 0\ntoken_file = "t"\nstewards = [{source = "a", token_file = "t"}]',
            "this is the operator's token",
        ),
    ],
)
def test_unsafe_settings_stop_the_start(tmp_path, config, error):
    (tmp_path / "t").write_text(OPERATOR)
    (tmp_path / "c.toml").write_text(config)
    result = ecrf("serve", "--demo", "--port", 0, "--config", tmp_path / "c.toml")
    assert (result.returncode, error in result.stderr) == (2, True)

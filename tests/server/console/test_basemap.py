"""A basemap from another origin, which a tile server on loopback provides."""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from ecrf.config import Config
from ecrf.model.problems import InputError
from ecrf.model.settings import validate_settings
from tests.support.browser import browser_page
from tests.support.console import drawn_colour
from tests.support.county import DEMO
from tests.support.servers import TIMEOUT_SECONDS, eventually
from tests.support.workbench import MARKUP, OPERATOR, Workbench

TILE = b'<svg xmlns="http://www.w3.org/2000/svg"><rect width="256" height="256" fill="#353"/></svg>'
expect.set_options(timeout=TIMEOUT_SECONDS * 1000)


class TileHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        self.send_response(self.server.status)
        self.send_header("Content-Type", "image/svg+xml")
        self.end_headers()
        self.wfile.write(TILE if self.server.status == 200 else b"")

    def log_message(self, *_):
        pass


@pytest.fixture
def tile_server():
    with ThreadingHTTPServer(("127.0.0.1", 0), TileHandler) as server:
        server.paths, server.status = [], 200
        server.origin = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


def test_the_basemap_shows_through_the_data_and_can_be_turned_off(serve, county, tile_server):
    config = f"""[console]
        basemap_url = "{tile_server.origin}/imagery/{{z}}/{{y}}/{{x}}?key=k"
        basemap_attribution = "{MARKUP}"
    """
    server = serve(county.halves().write(), config=config)
    policy = server.http("GET", "/").headers["Content-Security-Policy"].split("; ")
    assert [rule for rule in policy if "http" in rule] == [
        f"img-src 'self' data: {tile_server.origin}"
    ]
    with browser_page() as page:
        page.goto(server.url.removesuffix("lost"))
        expect(page.locator("#attribution")).to_have_text(MARKUP)
        assert re.fullmatch(r"/imagery/\d+/\d+/\d+\?key=k", tile_server.paths[0])
        assert 0 < drawn_colour(page, 200, 200)[3] < 128

        tile_server.status = 404
        page.click(".leaflet-control-zoom-out")
        expect(page.locator("#attribution")).to_have_text("The basemap did not load here")

        page.uncheck("#basemap")
        expect(page.locator("img")).to_have_count(0)
        expect(page.locator("#attribution")).to_be_hidden()
        eventually(lambda: drawn_colour(page, 200, 200)[3] == 255)
        page.requested.clear()
        page.reload()
        expect(page.locator(".agency-label")).to_have_count(2)
        assert not [url for url in page.requested if url.startswith(f"{tile_server.origin}/")]
        assert not page.errors


def test_only_a_signed_in_user_is_told_the_url(tmp_path, tile_server):
    url = tile_server.origin + "/{z}/{x}/{-y}.png?key=secret"
    with Workbench(tmp_path, DEMO, config=f'[console]\nbasemap_url = "{url}"') as server:
        response = server.admin("GET", "/api/session", token=None)
        assert response.json["basemap"] is None
        assert "secret" not in str(response.headers)
        with browser_page() as page:
            page.goto(f"{server.admin_url}/?token={OPERATOR}#route")
            page.wait_for_selector("img.leaflet-tile-loaded")


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("tiles.example/{z}/{x}/{y}.png", "starts with http"),
        ("https://tiles.example/wms?bbox={bbox}", "must have {z}, {x} and {y}"),
        ("https://tiles.example/{z}/{x}/{y}?key={key}", "no other placeholder"),
        ("https://{s}.tiles.example/{z}/{x}/{y}.png", "must name one host"),
        ("https://me:word@tiles.example/{z}/{x}/{y}.png", "no user name or password"),
        ("https://*.example/{z}/{x}/{y}.png", "must have a host name"),
        ("https://tiles.example;script-src/{z}/{x}/{y}.png", "must have a host name"),
        ("https://tiles.example:99999/{z}/{x}/{y}.png", "perhaps a port"),
        (None, "basemap_attribution needs basemap_url"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(url, message):
    settings = {"console": {"basemap_url": url, "basemap_attribution": "County GIS"}}
    with pytest.raises(InputError, match=f"console.*{re.escape(message)}"):
        validate_settings(Config, settings, "ecrf.toml")

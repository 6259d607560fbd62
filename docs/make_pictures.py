"""Makes docs/console.png from the README's example. Run `make pictures`. It needs Chromium."""

import tempfile
from pathlib import Path
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.support.browser import browser_page
from tests.support.servers import TIMEOUT_SECONDS, Server

PICTURE = Path(__file__).with_name("console.png")
EXAMPLE = {"q": "100 North Main Street, Milton", "service": "police", "map": "15/41.2452/-99.6870"}
AGENCIES = ["Milton Police", "Alder County Sheriff"]


def main() -> None:
    expect.set_options(timeout=TIMEOUT_SECONDS * 1000)
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, "--demo") as server,
        browser_page() as page,
    ):
        page.set_viewport_size({"width": 1400, "height": 820})
        page.goto(f"http://127.0.0.1:{server.port}/#route?{urlencode(EXAMPLE)}")
        expect(page.locator(".service[aria-pressed=true] strong")).to_have_text(AGENCIES)
        expect(page.locator(".agency-label")).to_have_count(len(AGENCIES))
        for tile in page.locator(".leaflet-tile").all():
            expect(tile).to_have_css("opacity", "1")
            expect(tile).to_be_visible()
        page.screenshot(path=PICTURE)


if __name__ == "__main__":
    main()

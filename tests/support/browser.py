"""Debian's Chromium, driven by Playwright."""

import contextlib

from playwright.sync_api import sync_playwright

from tests.support.outside import program
from tests.support.servers import TIMEOUT_SECONDS


@contextlib.contextmanager
def browser_page():
    """Its `requested` has each URL that it asked for, and `errors` what its scripts raised."""
    executable = program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1400, "height": 860})
        page.set_default_timeout(TIMEOUT_SECONDS * 1000)
        page.requested, page.errors = [], []
        page.on("request", lambda request: page.requested.append(request.url))
        page.on("pageerror", lambda error: page.errors.append(error))
        yield page
        browser.close()

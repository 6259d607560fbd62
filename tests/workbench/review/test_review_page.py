"""The Review view, in Chromium."""

import csv
import re

from playwright.sync_api import expect

from tests.support.reviews import ALDER, MOVED, MOVED_BORDER, alder, all_rows, held_id
from tests.support.servers import TIMEOUT_SECONDS
from tests.support.workbench import MARKUP, steward

LINK = f"#review?source={ALDER}"

expect.set_options(timeout=TIMEOUT_SECONDS * 1000)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_a_steward_explores_the_change(server, review):
    with server.browser(LINK, token=steward(ALDER)) as page:
        legend, rows = page.locator(".review-legend"), page.locator(".review-rows .row")
        expect(page.locator(".review-title")).to_contain_text("The operator decides")
        assert button(page, "Accept").count() == button(page, "Reject").count() == 0

        expect(legend).to_contain_text("Too many to draw")
        expect(page.locator("#service")).to_have_value("fire")
        dashes = "border => getComputedStyle(border).strokeDasharray"
        borders = page.locator(".leaflet-review-borders-pane")
        assert borders.locator(".review-old_border").evaluate(dashes) != "none"
        assert borders.locator(".review-new_border").evaluate(dashes) == "none"

        page.locator(".review-services").get_by_text("Police").click()
        expect(page.locator("#service")).to_have_value("police")
        expect(page.locator(".review-rows")).to_contain_text("Another source has 3 rows")
        expect(page.locator(".pager").first).to_contain_text(f"50 of {MOVED - 3:,}")
        page.get_by_label("Search").fill("élan")
        expect(page.locator(".review-rows")).to_contain_text("95 rows match")
        button(page, "Next").first.click()
        expect(rows).to_have_count(45)
        page.keyboard.press("Enter")

        # The link brings back the service, the search, the page and the row.
        for _ in range(2):
            expect(page.locator(".review-label")).to_contain_text("151 Élan Street")
            expect(page.locator(".review-label")).to_contain_text(f"Sheriff → {MARKUP}")
            expect(page.locator(".review-ring")).to_be_in_viewport()
            expect(rows.first).to_have_attribute("aria-pressed", "true")
            expect(legend).not_to_contain_text("Too many to draw")
            page.reload()

        with page.expect_download() as download:
            button(page, "CSV").click()
        with download.value.path().open(encoding="utf-8-sig") as file:
            assert [row["service"] for row in csv.DictReader(file)] == ["police"] * 95


def test_a_lost_layer_comes_first_and_slivers_last(server):
    def without_police(county):
        del alder(county, border=1950, west_edge=1).layers["PolicePolygon"]
        return county

    review = server.hold(without_police)
    assert len(all_rows(server, review, list="areas", service="fire")) == 2
    lost = "The layer PolicePolygon is live now, but is missing from the upload."
    with server.browser(f"{LINK}&service=fire") as page:
        expect(page.locator(".review-title + .notice")).to_have_text(lost)
        expect(page.locator(".review-move:visible")).to_have_count(1)
        page.get_by_text("1 pair with only slivers and no address").click()
        expect(page.locator(".review-slivers .review-move")).to_contain_text("West → no route")
        headline = page.locator(".review-headline > strong").inner_text()
        button(page, "Accept").click()
        expect(page.get_by_role("dialog")).to_contain_text(f"{lost} {headline}")


def test_only_the_upload_that_was_seen_can_be_accepted(server, review):
    with server.browser(LINK) as page:
        expect(page.locator(".review-rows .row").first).to_be_visible()
        page.locator(".review-rows .row").last.scroll_into_view_if_needed()
        expect(button(page, "Accept")).to_be_in_viewport()
        button(page, "Accept").click()

        other = server.hold(**MOVED_BORDER | {"border": 1900})
        expect(page.locator("#review")).to_contain_text("A newer upload has replaced")
        dialog = page.get_by_role("dialog")
        button(dialog, "Accept").click()
        expect(dialog).to_contain_text(f"not {review['held']['id']}")
        button(dialog, "Cancel").click()
        assert held_id(server) == other["held"]["id"]
        expect(button(page, "Accept")).to_have_count(0)

        page.get_by_text("Review the new upload").click()
        expect(page).to_have_url(re.compile(f"held={other['held']['id']}"))
        button(page, "Accept").click()
        button(dialog, "Accept").click()
        expect(page).to_have_url(re.compile(f"#sources\\?name={ALDER}$"))
        assert server.status()["version"] == other["held"]["id"]

        page.go_back()
        expect(page.locator("#review")).to_contain_text("no longer held")
        expect(page.locator(".review-legend")).to_have_count(0)

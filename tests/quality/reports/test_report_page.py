"""The HTML report draws each finding with its context, in Chromium."""

import json
import re
from itertools import combinations

import pytest

from ecrf.quality.reports import page_contexts
from ecrf.quality.reports.finding_context import FindingContexts
from ecrf.quality.reports.page import render_page
from tests.support.browser import browser_page
from tests.support.county import degrees
from tests.support.data.clean import CleanCounty
from tests.support.servers import Server, checking_data, ecrf

MARKUP = "<img src=x onerror=window.ran=1></script>"
DESKTOP, PHONE = {"width": 1400, "height": 860}, {"width": 390, "height": 844}
WRONG_SIDE = "151 Main Street, Ash: it lies across"


def faulty_county(folder):
    county = CleanCounty(folder).edit("p151", (180, 470))
    county.block(MARKUP, [(900, 200), (1100, 200)], 100, NGUID=f"road {MARKUP}")
    county.address(101, MARKUP, (1050, 230), NGUID=f"point {MARKUP}", Unit=MARKUP)
    return county.edit("east", DsplayName=f"East {MARKUP}")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    ecrf("check", faulty_county(folder / "county").write(), "--report", folder / "report.html")
    return folder / "report.html"


@pytest.fixture(scope="module")
def shared_page():
    with browser_page() as page:
        page.context.set_offline(True)
        yield page


@pytest.fixture
def page(shared_page):
    shared_page.set_viewport_size(DESKTOP)
    shared_page.emulate_media(color_scheme="light")
    yield shared_page
    assert shared_page.errors == []
    assert all(url.startswith("file:") for url in shared_page.requested)


def choose(page, text):
    button = page.locator(".finding", has_text=text).first
    button.evaluate("button => button.closest('details').open = true")
    button.press("Enter")


def label_boxes(page, selector=".context-label"):
    """Each label's text, with its left, top, right and bottom."""
    return page.locator(selector).evaluate_all(
        """nodes => nodes.map(node => {
            const { left, top, right, bottom } = node.getBoundingClientRect();
            return [node.textContent, [left, top, right, bottom]];
        })"""
    )


def pixel_of(page, east, north):
    point = page.evaluate("at => map.latLngToContainerPoint(at)", degrees(east, north))
    box = page.locator("#map").bounding_box()
    return box["x"] + point["x"], box["y"] + point["y"]


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_numbers_are_at_their_own_ends_and_sides_and_no_labels_overlap(page, report, size):
    page.set_viewport_size(size)
    page.goto(report.as_uri())
    choose(page, WRONG_SIDE)

    # Main Street's 100 block runs east from (100, 500) to (300, 500), with odd numbers on the left.
    middle_x, road_y = pixel_of(page, 200, 500)
    numbers = dict(label_boxes(page, ".context-label.context-range"))
    corners = {
        text: ("north" if top < road_y else "south", "west" if left < middle_x else "east")
        for text, (left, top, _, _) in numbers.items()
        if text.isdigit()
    }
    assert corners == {
        "101": ("north", "west"),
        "199": ("north", "east"),
        "100": ("south", "west"),
        "198": ("south", "east"),
    }
    arrow = page.locator(".context-labels .context-arrow.context-range").first
    assert arrow.evaluate("node => new DOMMatrix(node.style.transform).a") == pytest.approx(1)
    assert page.locator("path.context-link").count() == 1

    labels = label_boxes(page)
    assert {"151 Main Street", "150"} <= {text for text, _ in labels}
    for (_, one), (_, other) in combinations(labels, 2):
        is_apart_in_x = min(one[2], other[2]) <= max(one[0], other[0]) + 1
        assert is_apart_in_x or min(one[3], other[3]) <= max(one[1], other[1]) + 1
    assert page.evaluate("document.documentElement.scrollWidth") == size["width"]


def test_markup_stays_text_in_labels_and_tooltips(page, report):
    page.goto(report.as_uri())
    choose(page, "by its point")
    texts = [text for text, _ in label_boxes(page)]
    assert {f"{MARKUP} Street", f"East {MARKUP}"} <= set(texts)
    page.mouse.move(*pixel_of(page, 1050, 230))
    assert f"id point {MARKUP}" in page.text_content(".leaflet-tooltip")
    assert (page.locator("img").count(), page.evaluate("window.ran")) == (0, None)


def test_context_is_taken_away_whole(page, report):
    page.goto(report.as_uri())
    choose(page, "by its point")
    choose(page, WRONG_SIDE)
    assert page.locator(".context-legend").count() == 1
    assert page.locator("path.context-boundary").count() == 0
    page.click("text=Show all")
    page.evaluate("map.setZoom(15, { animate: false }); null")
    assert page.locator(".context-pane *, .context-legend").count() == 0


def test_theme_follows_the_system_and_the_button(page, report):
    def lightness():
        """Of the map's background, and of the range that is drawn on it."""
        colours = (
            page.locator(selector).first.evaluate(f"node => getComputedStyle(node).{name}")
            for selector, name in (("#map", "backgroundColor"), ("path.context-range", "stroke"))
        )
        return [sum(map(int, re.findall(r"\d+", colour))) / 3 for colour in colours]

    page.goto(report.as_uri())
    choose(page, WRONG_SIDE)
    light = ground, line = lightness()
    assert ground > line + 100
    page.emulate_media(color_scheme="dark")
    ground, line = lightness()
    assert line > ground + 100
    page.click("text=Light theme")
    assert lightness() == light


def test_report_shares_features_and_says_when_a_limit_applies(page, tmp_path, monkeypatch):
    monkeypatch.setattr(page_contexts, "MAX_CONTEXTS", 20)
    county = CleanCounty(tmp_path / "county").edit("p151", (180, 470))
    for number in range(1, 41):
        county.address(number, "Elm", (600 + number, 600))
    with checking_data(county.write()) as (found, sources, router):
        html = render_page("Limited", found, router.snapshot, sources)
    (tmp_path / "report.html").write_text(html, "utf-8")
    page.goto((tmp_path / "report.html").as_uri())

    assert "20 of the 41 findings listed are drawn with" in page.text_content("#summary")
    features = [json.dumps(feature) for feature in page.evaluate("data.features")]
    assert len(set(features)) == len(features) < 100
    choose(page, WRONG_SIDE)  # It is listed last, but is the first of its kind.
    assert page.locator("path.context-link").count() == 1
    choose(page, "40 Elm Street")
    assert page.locator("path.context-shape").count() == 1
    assert "no room" in page.text_content(".context-legend")


def test_drawing_works_under_the_consoles_policy(tmp_path, shared_page):
    """The console allows no inline script or style, and loads the drawing as a module."""
    county = faulty_county(tmp_path / "county").write()
    with checking_data(county) as (found, sources, router):
        (finding,) = [each for each in found.findings if each.check == "point-and-range-differ"]
        collection = FindingContexts(sources, router).of(finding)
    with Server(tmp_path / "server", county) as server:
        page = shared_page.context.browser.new_page()
        page.goto(f"http://127.0.0.1:{server.port}/")
        page.add_style_tag(url="console/context-drawing.css")
        violations = page.evaluate(
            """async collection => {
                const violations = [];
                addEventListener("securitypolicyviolation", e => violations.push(e.sample));
                const { drawContext } = await import("./console/context-drawing.js");
                const node = document.body.appendChild(document.createElement("div"));
                node.style.cssText = "position: fixed; inset: 0";
                drawContext(L.map(node), collection);
                await new Promise(resolve => setTimeout(resolve));
                return violations;
            }""",
            collection,
        )
        assert violations == []
        assert {"101", "199", "West"} <= set(dict(label_boxes(page)))
        fills = page.locator("path.context-polygon").evaluate_all(
            "paths => paths.map(path => getComputedStyle(path).fill)"
        )
        assert len(set(fills)) == 2
        page.close()


def test_diff_report_draws_its_changes(page, tmp_path):
    new = CleanCounty(tmp_path / "new").edit("west", (0, 0, 500, 1000))
    new.edit("east", (500, 0, 2000, 1000)).layers["SiteStructureAddressPoint"].pop(0)
    old = CleanCounty(tmp_path / "old")
    ecrf("diff", old.write(), new.write(), "--report", tmp_path / "diff.html")
    page.goto((tmp_path / "diff.html").as_uri())

    choose(page, "km²")
    assert {"The area that changes route", "West", "East"} <= set(dict(label_boxes(page)))
    choose(page, "351 Main Street")
    assert {"351 Main Street", "301", "399"} <= set(dict(label_boxes(page)))
    choose(page, "151 Main Street")  # The new data no longer has this point.
    assert page.locator("path.context-point.context-subject").count() == 1

"""The Route view and its map in Chromium: its words, links, colours and labels."""

import itertools
import re
from urllib.parse import parse_qs

import pytest
import shapely
from playwright.sync_api import expect

from lvf.text.elements import REPORT_ORDER
from tests.support.browser import browser_page
from tests.support.console import drawn_colour, map_link, on_screen
from tests.support.county import County
from tests.support.servers import TIMEOUT_SECONDS, eventually
from tests.support.workbench import DESKTOP, OPERATOR, PHONE, Workbench

expect.set_options(timeout=TIMEOUT_SECONDS * 1000)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """West Fire has three polygons, and one of them lies beyond East Fire."""
    folder = tmp_path_factory.mktemp("route")
    county = County(folder / "data").halves()
    for box in ((0, 0, 600, 500), (0, 500, 600, 1000), (1600, 0, 2000, 1000)):
        county.boundary("West Fire", box, "fire")
    county.boundary("East Fire", (600, 0, 1600, 1000), "fire")
    county.address(5, "Main", (300, 300), St_PreDir="North", Inc_Muni="Ashby")
    county.address(9, "Oak", (1300, 700), Inc_Muni="Ashby")
    for number, east in ((110, 100), (110, 800), (112, 120)):
        county.address(number, "ELM", (east, 900), Inc_Muni="ASHBY")
    county.boundary("West EMS", (0, 0, 1000, 1000), "ems")
    with Workbench(folder, county.write()) as workbench:
        yield workbench


@pytest.fixture(scope="module")
def shared_page():
    with browser_page() as page:
        yield page


@pytest.fixture
def visit(shared_page, server):
    """Opens a link of the public console, or of the one at `origin`, in a fresh document."""

    def open_link(link, origin=f"http://127.0.0.1:{server.port}/"):
        shared_page.goto("about:blank")
        shared_page.goto(origin + link)
        shared_page.wait_for_selector("nav a[aria-current]")
        return shared_page

    shared_page.set_viewport_size(DESKTOP)
    shared_page.emulate_media(color_scheme="light")
    yield open_link
    assert not shared_page.errors


def parameters(page):
    return parse_qs(page.evaluate("location.hash").partition("?")[2])


def ask(page, text):
    page.fill("#address", text)
    page.keyboard.press("Enter")


def test_did_you_mean_comes_first_and_codes_have_plain_words(visit):
    page = visit("#route?q=5+North+Mian+Street,+Ashby")
    expect(page.locator("#answer > :first-child")).to_have_text("Did you mean")
    expect(page.locator("#answer .notice")).to_contain_text("Check the street name.")
    expect(page.locator(".elements td:first-child")).to_have_text(
        [
            "Address number HNO",
            "Leading direction PRD",
            "Street name RD",
            "Street type STS",
            "City or town A3",
        ]
    )
    ask(page, "7 North Main Street, Ashby")
    expect(page.locator(".service").first).to_contain_text("Not an exact match degradedMatch")
    ask(page, "5 North Main Street, Ashbi")
    expect(page.locator("#answer .notice")).to_contain_text("Check the city or town.")
    expect(page.locator(".service").first).to_contain_text(re.compile("he city or town"))
    expect(page.locator(".service").first).not_to_contain_text("A3")


def test_an_address_that_is_in_the_data_twice_names_its_agencies_and_no_other_house(visit):
    page = visit("#route?q=110+Elm+Street,+Ashby&service=fire")
    first = page.locator("#answer > :first-child")
    expect(first).to_contain_text("This address is in the data more than once.")
    assert sorted(first.locator("li strong").all_inner_texts()) == ["East Fire", "West Fire"]
    expect(page.locator("#answer ol")).to_contain_text("which East Fire serves")
    expect(page.locator("#answer")).not_to_contain_text(re.compile("Did you mean|Check the"))


def test_a_substitution_names_the_services(visit):
    page = visit("#route?q=9+Oak+Street,+Ashby")
    expect(page.locator(".service").last).to_contain_text(
        "There is no EMS route here, so the call goes to the PSAP."
    )


def test_every_element_has_a_label(visit):
    labels = visit("").evaluate(
        "async () => (await import('./console/route/wording.js')).ELEMENT_LABELS"
    )
    assert set(labels) == set(REPORT_ORDER)


def test_the_service_and_the_map_switch_each_other_and_back_undoes_each_step(visit):
    page = visit("")
    labels, why = page.locator(".agency-label"), page.locator("#answer ol")
    ask(page, "5 North Main Street")
    expect(why).to_contain_text("West serves")
    first_position = parameters(page)["map"]

    page.click(".service:has-text('Fire')")
    expect(page.locator("#service")).to_have_value("fire")
    expect(labels.filter(has_text="West Fire")).to_be_visible()
    expect(why).to_contain_text("West Fire serves")
    expect(page.locator(".service[aria-pressed=true]")).to_be_focused()
    expect(page.locator("details", has_text="LoST request")).to_contain_text("sos.fire")

    ask(page, "9 Oak Street")
    expect(why).to_contain_text("East Fire serves")
    assert parameters(page)["map"] != first_position
    page.select_option("#service", "sos")
    expect(why).to_contain_text("East serves")

    for step in ("East Fire serves", "West Fire serves", "West serves"):
        page.go_back()
        expect(why).to_contain_text(step)
    expect(page.locator("#address")).to_have_value("5 North Main Street")
    assert on_screen(page, 300, 300) == pytest.approx(centre_of(page, "#map"), abs=2)
    page.go_back()
    expect(page.locator("#answer")).to_contain_text("click the map")


def centre_of(page, selector):
    box = page.locator(selector).bounding_box()
    return [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]


def test_a_link_restores_the_query_the_service_and_the_position(visit):
    page = visit(f"#route?q=9+Oak+Street&service=fire&{map_link(200, 800, 17)}")
    expect(page.locator("#answer ol")).to_contain_text("East Fire serves")
    assert on_screen(page, 200, 800) == pytest.approx(centre_of(page, "#map"), abs=2)
    page.click(".leaflet-control-zoom-out")
    expect(page).to_have_url(re.compile(r"q=9\+Oak\+Street&service=fire&map=16"))


def test_a_link_with_nonsense_still_opens(visit):
    page = visit("#route?q=91,+0&service=none&map=x/1e9/")
    expect(page.locator("#answer .notice")).to_contain_text("atitude")
    expect(page.locator(".agency-label")).to_have_count(2)


@pytest.mark.parametrize(("size", "zoom"), [(DESKTOP, 16), (DESKTOP, 15), (PHONE, 14)])
def test_an_agency_has_one_whole_label_inside_its_area(visit, shared_page, size, zoom):
    shared_page.set_viewport_size(size)
    page = visit(f"#route?service=fire&{map_link(1000, 500, zoom)}")
    drawn_colour(page, 1000, 500)
    labels = page.locator(".agency-label")
    expect(labels).to_have_count(2)
    script = """() => Object.fromEntries(
        [...document.querySelectorAll(".agency-label, #map")].map((node) => {
            const { left, top, right, bottom } = node.getBoundingClientRect();
            return [node.id || node.textContent, [left, top, right, bottom]];
        }))"""
    boxes = {name: shapely.box(*box) for name, box in page.evaluate(script).items()}
    east = shapely.box(*on_screen(page, 600, 1000), *on_screen(page, 1600, 0))
    assert east.contains(boxes["East Fire"].centroid)
    assert not east.contains(boxes["West Fire"].centroid)
    assert boxes["map"].contains(boxes["East Fire"] | boxes["West Fire"])
    assert not boxes["East Fire"].intersects(boxes["West Fire"])


def test_an_agency_has_one_colour_on_the_map_and_in_the_list_in_each_theme(visit, shared_page):
    swatch_colour = """(swatch) => {
        const context = new OffscreenCanvas(1, 1).getContext("2d");
        context.fillStyle = getComputedStyle(swatch).backgroundColor;
        context.fillRect(0, 0, 1, 1);
        return [...context.getImageData(0, 0, 1, 1).data];
    }"""
    for theme, zoom in itertools.product(("light", "dark"), (14, 15)):
        shared_page.emulate_media(color_scheme=theme)
        page = visit(f"#route?q=5+North+Main+Street&service=fire&{map_link(1000, 500, zoom)}")
        listed = page.locator("[aria-pressed=true] .swatch").evaluate(swatch_colour)
        assert listed == drawn_colour(page, 150, 800) == drawn_colour(page, 1800, 500)
        assert listed != drawn_colour(page, 1000, 300)
        assert (sum(listed[:3]) > 384) == (theme == "light")
    shared_page.emulate_media(color_scheme="light")
    eventually(lambda: sum(drawn_colour(page, 150, 800)[:3]) > 384)


def test_only_the_route_view_routes_a_click(visit):
    page = visit(f"#route?{map_link(1000, 500, 15)}")
    page.click("nav >> text=Data")
    expect(page.locator("#data")).to_contain_text("Sources")
    page.mouse.click(*on_screen(page, 400, 500))
    page.select_option("#service", "fire")
    expect(page).to_have_url(re.compile(r"#data\?service=fire&map=15"))
    page.click("nav >> text=Route")
    page.mouse.click(*on_screen(page, 1300, 500))
    expect(page.locator(".service strong")).to_have_text(["East", "East Fire", "East"])


def test_a_phone_can_put_the_map_away(visit, shared_page):
    shared_page.set_viewport_size(PHONE)
    page = visit("#route?q=9+Oak+Street")
    height = page.locator("main").bounding_box()["height"]
    page.click("text=Hide map")
    expect(page.locator("#map")).to_be_hidden()
    assert page.locator("main").bounding_box()["height"] > height + 300
    page.click("text=Show map")
    expect(page.locator("#map")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_the_workbench_fetches_tiles_only_for_a_view_with_a_map(visit, server, shared_page):
    shared_page.requested.clear()
    page = visit(f"?token={OPERATOR}#failures", f"{server.admin_url}/")
    expect(page.locator("#failures h2")).to_be_visible()
    assert not [url for url in page.requested if "/tiles/" in url]
    page.click("nav >> text=Route")
    expect(page.locator(".agency-label")).to_have_count(2)
    page.mouse.click(*on_screen(page, 400, 500))
    expect(page.locator(".service strong")).to_have_text(["West", "West Fire", "West EMS"])


def test_a_server_with_no_data_says_so_until_it_has_some(visit, tmp_path):
    (tmp_path / "data").mkdir()
    with Workbench(tmp_path, tmp_path / "data", admin="start_empty = true") as server:
        page = visit(f"?token={OPERATOR}#route", f"{server.admin_url}/")
        expect(page.locator("#answer")).to_contain_text("no data yet")
        expect(page.locator("#service")).to_be_hidden()
        County(tmp_path / "data").halves().write()
        expect(page.locator("#answer")).to_contain_text("click the map")
        expect(page.locator(".agency-label")).to_have_count(2)

"""The console in Chromium, and the GeoJSON tiles that its map draws."""

import json
import math
import re
import subprocess

import pytest
import shapely
from playwright.sync_api import expect

from tests.support.browser import browser_page
from tests.support.console import drawn_colour, on_screen
from tests.support.county import DEMO, HOME, County, read_features
from tests.support.lost import Reply
from tests.support.outside import program
from tests.support.servers import QUICK_RELOAD, TIMEOUT_SECONDS

MARKUP = "<img src=x onerror=alert(1)>'"
expect.set_options(timeout=TIMEOUT_SECONDS * 1000)


@pytest.fixture
def console():
    """Opens a server's console, and checks that it ran cleanly, offline, and showed no markup."""
    with browser_page() as page:
        origins = []

        def visit(server):
            origins.append(server.url.removesuffix("lost"))
            page.goto(origins[0])
            page.wait_for_selector(".leaflet-tile-loaded")
            return page

        yield visit
        assert not page.errors
        assert [url for url in page.requested if not url.startswith(origins[0])] == []
        assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    ("file", "layer", "label_field", "zoom"),
    [
        ("SiteStructureAddressPoint", "points", "Add_Number", 15),
        ("RoadCenterLine", "roads", "St_Name", 12),
        ("FirePolygon", "fire", "DsplayName", 9),
    ],
)
def test_geojson_tiles_have_each_feature_in_its_place(demo_server, file, layer, label_field, zoom):
    degrees_per_unit = 360 / 2**zoom / 4096
    for fields, shape in read_features(DEMO / f"{file}.geojson"):
        inside = shape.point_on_surface()
        x = int((inside.x / 360 + 0.5) * 2**zoom)
        y = int((0.5 - math.asinh(math.tan(math.radians(inside.y))) / math.tau) * 2**zoom)
        tile = json.loads(demo_server.http("GET", f"/tiles/{zoom}/{x}/{y}.geojson").body)
        distances = [
            shapely.geometry.shape(feature["geometry"]).distance(inside)
            for feature in tile["features"]
            if feature["properties"]["layer"] == layer
            and str(fields[label_field]) in feature["properties"]["label"]
        ]
        assert min(distances) < 3 * degrees_per_unit


def test_each_agency_is_drawn_in_its_own_colour(console, county, serve):
    page = console(serve(county.halves().write()))
    west = drawn_colour(page, 100, 50)
    east = drawn_colour(page, 1900, 50)
    assert west != east
    assert (west[3], east[3]) == (255, 255)
    assert (drawn_colour(page, 970, 50), drawn_colour(page, 1030, 50)) == (west, east)
    assert drawn_colour(page, 1000, -30) == [0, 0, 0, 0]


def test_click_circle_and_keyboard(console, county, serve):
    page = console(serve(county.halves().write()))
    answer = page.locator(".service strong")
    for east, name in ((400, "West"), (1600, "East")):
        page.mouse.click(*on_screen(page, east, 500))
        expect(answer).to_have_text(name)

    page.keyboard.down("Shift")
    page.mouse.move(*on_screen(page, 900, 500))
    page.mouse.down()
    page.mouse.move(*on_screen(page, 1200, 500), steps=4)
    page.mouse.up()
    page.keyboard.up("Shift")
    # A chord at a third of the radius leaves 70.8% of a circle on the centre's side.
    expect(page.locator("#answer ol")).to_contain_text(
        re.compile(r"7[01]\.\d% of the area is served by West")
    )

    page.focus("#map")
    link = page.url
    page.keyboard.press("ArrowRight")
    expect(page).not_to_have_url(link)
    page.keyboard.press("Enter")
    expect(answer).to_have_text("East")


def test_mistyped_address_completion_and_curl(console, demo_server):
    page = console(demo_server)
    page.fill("#address", "100 N Mian St, Milton")
    page.keyboard.press("Enter")
    expect(page.locator("#answer tr", has_text="Mian")).to_contain_text("invalid")
    page.locator(".suggestion").first.click()
    expect(page.locator("h3 .good")).to_be_visible()
    expect(page.locator(".service", has_text="police")).to_contain_text("Milton Police")

    page.fill("#address", "150 garr")
    page.wait_for_selector("#completions button")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#answer ol")).to_contain_text("150 Garrison Boulevard")
    program("curl")
    command = page.locator("pre", has_text="curl ").text_content()
    reply = Reply(subprocess.run(["sh", "-c", command], capture_output=True, check=True).stdout)
    assert reply.name == page.locator(".service strong").first.text_content()


def test_reloads_arrive_and_text_stays_text(console, serve, tmp_path):
    def write(name, border):
        county = County(tmp_path / "data")
        county.boundary(name, (0, 0, border, 1000), ServiceURI="sip:west@example.org")
        county.boundary("East", (border, 0, 2000, 1000))
        county.boundary(MARKUP + "2", (10, 10, 50, 50), ServiceURI="sip:in@example.org")
        return county.address(1, MARKUP, (500, 500)).write()

    server = serve(write("West", 1000), config=QUICK_RELOAD)
    page = console(server)
    page.mouse.click(*on_screen(page, 400, 500))
    expect(page.locator(".service strong")).to_have_text("West")
    write(MARKUP, 1000)
    expect(page.locator(".service strong")).to_have_text(MARKUP)
    expect(page.locator(".agency-label").get_by_text(MARKUP, exact=True)).to_be_visible()
    expect(page.locator("#live")).to_contain_text(server.status()["version"])

    page.fill("#address", f"1 {MARKUP} Street")
    page.keyboard.press("Enter")
    expect(page.locator("#answer table")).to_contain_text("onerror")
    page.click("nav >> text=Findings")
    expect(page.locator("#findings")).to_contain_text(MARKUP)
    expect(page.locator("#findings")).to_contain_text("The workbench has the findings of every")
    server.validate(**HOME, RD=MARKUP + "3", HNO=9)
    page.click("nav >> text=Failed queries")
    expect(page.locator("#failures")).to_contain_text(MARKUP.upper())
    expect(page.locator("#failures")).to_contain_text("Invalid street name RD")

    page.click("nav >> text=Data")
    write(MARKUP, 300)
    expect(page.locator("#data")).to_contain_text(f"from {MARKUP} to East: 1 address")
    expect(page.locator("#live")).to_contain_text("a version is held")

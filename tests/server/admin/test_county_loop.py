"""A county's whole loop in Chromium, on Gallatin's own files, while calls are being routed.

With ECRF_PICTURES set to a folder, each step leaves a picture there at each of two widths.
"""

import itertools
import json
import os
import re

import shapely
from playwright.sync_api import expect

from tests.support.county import read_features
from tests.support.lost import FIRE, point
from tests.support.outside import shared
from tests.support.servers import TIMEOUT_SECONDS, repeatedly
from tests.support.workbench import DESKTOP, OPERATOR, PHONE, Workbench, files_in, steward

expect.set_options(timeout=TIMEOUT_SECONDS * 1000)
ZONES, STRUCTURES = "agency_response.geojson", "structures.geojson"


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def decide(page, verb):
    press(page, verb)
    press(page.get_by_role("dialog"), verb)
    expect(page.get_by_role("dialog")).to_have_count(0)


def sign_in(page, token):
    press(page, "Sign out")
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")


def edited(original, folder, edit):
    collection = json.loads(original.read_text())
    edit(collection["features"])
    (folder / original.name).write_text(json.dumps(collection))
    return folder / original.name


def test_from_the_first_upload_to_a_rollback(tmp_path):
    folder = shared("real/gallatin-county-mt")
    zones, structures = read_features(folder / ZONES), read_features(folder / STRUCTURES)
    zone_shapes = [shapely.make_valid(shape) for _, shape in zones]
    # The fire agency of each structure, by the files alone.
    agencies = [
        next(
            fields["FIRE"]
            for (fields, _), zone in zip(zones, zone_shapes, strict=True)
            if zone.contains(place)
        )
        for _, place in structures
    ]
    loser, gainer = "MFD", "CVFD 6"
    assert {loser, gainer} <= set(agencies), set(agencies)

    def give_away_zones(features):
        for feature in features:
            if feature["properties"]["FIRE"] == loser:
                feature["properties"]["FIRE"] = gainer

    def add_a_house(features):
        house = json.loads(json.dumps(features[0]))
        house["properties"] |= {"OBJECTID": 999_999, "ADDRESS": "99991"}
        features.append(house)

    (tmp_path / "data").mkdir()
    server = Workbench(tmp_path / "server", tmp_path / "data", "--admin", stewards=["gallatin"])
    calls = itertools.cycle(range(0, len(structures), 7))

    def is_routed_rightly():
        row = next(calls)
        place = structures[row][1]
        return server.find(point(place.y, place.x), FIRE).name == agencies[row]

    def has_the_new_house():
        return "99991" in str(
            server.get("/api/complete", text=f"99991 {structures[0][0]['ROADNAME']}")
        )

    with server, server.browser() as page:
        steps = itertools.count(1)

        def look(name):
            step = next(steps)
            for width, size in (("phone", PHONE), ("desktop", DESKTOP)):
                page.set_viewport_size(size)
                assert page.evaluate("view.scrollWidth <= view.clientWidth"), name
                if pictures := os.environ.get("ECRF_PICTURES"):
                    page.wait_for_timeout(1500)
                    page.screenshot(path=f"{pictures}/{width} {step:02} {name}.png")

        def upload(*files):
            page.get_by_role("link", name="Sources", exact=True).click()
            page.get_by_role("link", name="gallatin", exact=True).click()
            page.get_by_label("Drop new data here").set_input_files(files)

        sign_in(page, steward("gallatin"))
        upload(*folder.iterdir())
        page.get_by_text("Needs a field mapping").wait_for()
        look("uploaded")

        page.get_by_role("link", name="Check the field mapping").click()
        whole = page.get_by_role("group", name="The whole source")
        whole.get_by_label("Country").fill("US")
        whole.get_by_label("State").fill("MT")
        cities = page.get_by_role("group", name="Layer cities", exact=True)
        cities.get_by_label("Use as", exact=True).select_option(label="Not used")
        look("mapping")
        press(page, "Save")
        press(page, "Save anyway")  # The files have no URIs, so these are placeholders.
        page.get_by_text("The upload is live.").wait_for()
        expect(page.locator(".rate")).to_contain_text("Meets the target")
        look("live")
        published = files_in(server.data)

        with repeatedly(is_routed_rightly, threads=1, pause=0.05) as answers:
            page.get_by_role("link", name=re.compile("critical findings")).click()
            page.get_by_label("Search the findings").fill("occurs")
            page.keyboard.press("Enter")
            page.locator("a.finding").first.click()
            page.locator(".context-subject").first.wait_for()
            expect(page.locator("#findings")).to_contain_text(re.compile("critical", re.I))
            look("finding")
            page.get_by_text("Mark as an exception").first.click()
            page.fill("dialog textarea", "Two dwellings share this number")
            look("marking")
            press(page, "Mark exception")
            expect(page.locator(".exception")).to_contain_text("steward of gallatin")
            look("exception")

            upload(edited(folder / ZONES, tmp_path, give_away_zones))
            page.get_by_text("An upload is held.").wait_for()
            look("held")
            sign_in(page, OPERATOR)
            page.get_by_role("link", name="Review it").click()
            expect(page.locator("#service")).to_have_value("fire")
            expect(page.locator("#review")).to_contain_text(f"{agencies.count(loser):,} addresses")
            page.locator(".review-rows .row").first.wait_for()
            look("review")
            decide(page, "Reject")
            expect(page.locator(".action-list li").first).to_contain_text("Reject")
            look("rejected")
            assert files_in(server.data) == published

            upload(edited(folder / STRUCTURES, tmp_path, add_a_house))
            page.get_by_text("The upload is live.").wait_for()
            expect(page.locator(".upload")).to_contain_text("1 address added")
            assert has_the_new_house()
            summary = server.admin_json("GET", "/findings/summary")
            assert summary["sources"]["gallatin"]["excepted"] == 1
            look("good upload")

            decide(page, "Roll back")
            expect(page.locator(".action-list li").first).to_contain_text("Roll back")
            look("rolled back")
            assert not has_the_new_house()
        assert all(answers)
    assert "Traceback" not in server.log

"""The field mapping form of a real server, over HTTP and in Chromium."""

import tomllib

import pytest
import shapely
from playwright.sync_api import expect

from ecrf.sources.schema.profile import parse_profile
from tests.support.county import County, at, in_degrees, write_features
from tests.support.data.real import gallatin, gallatin_structures
from tests.support.lost import FIRE, POLICE, civic
from tests.support.outside import PROFILES, shared
from tests.support.servers import InProcess, eventually
from tests.support.unknown_schema import write_houses
from tests.support.workbench import MARKUP, PHONE, Workbench, files_in, steward, zip_of

ODD_COLUMN = f'{MARKUP}" }}\n[[layer]]\nkind = "unused" # \\'
FULL_PROFILE = """
title = "Cedar"
time_zone = "America/Chicago"
[constants]
state = "NE"
esn = 7
[rules]
title_case = true
[[layer]]
kind = "address_points"
name = "houses_*"
needs = ["NUM"]
encoding = "utf-8"
exclude = { NUM = [99999, 12345678901234567891], STREET = "" }
only = { STREET = ["Main St", "Oak St"] }
[layer.fields]
number = "NUM"
full_street = { field = "STREET", map = { "Oak St" = "Elm St", __proto__ = "" } }
landmark = [{ template = "Gate {NUM}" }, { value = 5 }]
[[layer]]
like = "houses_*"
name = "annex"
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mapping")
    data = folder / "data"
    County(data / "ash").halves().write()
    for name in ("houses_east", "houses_west"):
        write_houses(data / "cedar", name)
    (data / "cedar" / "profile.toml").write_text(FULL_PROFILE)
    with Workbench(folder / "server", data, stewards=["ash", "gallatin"]) as server:
        yield server


def form_of(server, source, **options):
    def fetch():
        response = server.admin("GET", f"/sources/{source}/mapping", **options)
        assert response.status in (200, 202), response.body
        return response.status == 200 and response.json

    return eventually(fetch)


def layer(page, name):
    return page.get_by_role("group", name=f"Layer {name}", exact=True)


def row(card, label):
    return card.get_by_role("group", name=f"Field: {label}", exact=True)


def choose(card, label, option):
    card.get_by_label(label, exact=True).select_option(label=option)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def downloaded(page):
    with page.expect_download() as download:
        press(page, "Download")
    return download.value.path().read_text("utf-8")


def test_a_steward_reaches_only_their_own_form_and_nothing_is_changed(server):
    before = files_in(server.data)
    for source in ("cedar", "absent"):
        for method, path in (("GET", ""), ("POST", "/profile"), ("POST", "/trial")):
            target = f"/sources/{source}/mapping{path}"
            assert server.admin(method, target, {"profile": {}}, steward("ash")).status == 403
            assert server.admin(method, target, {"profile": {}}, token=None).status == 401
    assert "no files yet" in server.admin("GET", "/sources/absent/mapping").json["error"]
    trial = "/sources/ash/mapping/trial"
    assert server.admin("POST", trial, {"profile": "text"}).status == 400
    body = {"profile": {"extends": "nena-006.2"}}
    assert server.admin_json("POST", trial, body, token=steward("ash"))["layers"][0]["usable"] == 2
    assert files_in(server.data) == before


def test_the_form_is_kept_until_the_files_change_or_it_is_damaged(server):
    first = form_of(server, "ash")
    assert server.admin("GET", "/sources/ash/mapping").json == first
    for stored in (server.state / "workbench" / "mapping").iterdir():
        stored.write_bytes(stored.read_bytes().replace(b"West", b"Wast"))
    assert form_of(server, "ash") == first
    County(server.data / "ash").address(2, "Main", (50, 50)).write()
    assert len(form_of(server, "ash")["layers"]) == len(first["layers"]) + 1


def test_gallatin_is_mapped_through_the_form_alone(server, tmp_path):
    files = shared("real/gallatin-county-mt").glob("*.geojson")
    verdict = server.upload("gallatin", zip_of(tmp_path, *files), token=steward("gallatin"))
    assert verdict["needs_mapping"]
    with server.browser("#mapping?source=gallatin", token=steward("gallatin")) as page:
        whole = page.get_by_role("group", name="The whole source")
        whole.get_by_label("Country").fill("US")
        expect(whole).to_contain_text("Missing from roads, structures")
        whole.get_by_label("State").fill("MT")
        expect(whole).not_to_contain_text("Missing")

        zones, roads = layer(page, "agency_response"), layer(page, "roads")
        expect(row(zones, "Fire agency")).to_contain_text("could also be in ESZNAME")
        expect(row(zones, "Where calls are sent")).to_contain_text("Placeholder URIs")
        zones.get_by_label("the pattern").fill("sip:{display_name}@{service}.gallatin.example")
        choose(layer(page, "cities"), "Use as", "Not used")
        press(roads, "Remove this filter")
        for side in ("left", "right"):
            town = row(roads, f"City or town, {side} side")
            expect(town.locator(".value").first).to_have_text("GALLATIN Unincorporated")
        if not town.get_by_role("button", name="Replace a value").is_visible():
            town.get_by_text("Options").click()
        town.get_by_role("button", name="Replace a value").click()
        page.keyboard.type("RURAL")
        page.keyboard.press("Tab")
        page.keyboard.type("Unincorporated")

        structures = layer(page, "structures")
        choose(structures, "House number", "None")
        expect(row(structures, "House number")).to_contain_text("Required")
        choose(structures, "House number", "ROADTYPE")
        expect(row(structures, "House number").locator(".samples")).to_contain_text("RD")
        whole.get_by_label("Time zone").fill("Mountain")
        press(page, "Save")
        page.locator(".results").get_by_text("Time zone: must name a time zone").wait_for()
        whole.get_by_label("Time zone").fill("America/Denver")
        choose(structures, "House number", "ADDRESS")
        choose(structures, "Another field", "Feature ID")
        press(structures, "Add")
        choose(structures, "Feature ID", "OBJECTID")

        press(page, "Try it")
        page.get_by_text("3,574 of 3,574 usable").wait_for()
        text = downloaded(page)
        page.set_viewport_size(PHONE)
        assert page.evaluate("view.scrollWidth <= view.clientWidth")
        press(page, "Save")
        press(page, "Save anyway")
        page.get_by_text("The upload is live.").wait_for()

    assert (server.data / "gallatin.profile.toml").read_text("utf-8") == text
    assert [text.count(f'{town} = "Unincorporated"') for town in ("GALLATIN", "RURAL")] == [2, 1]
    expected = gallatin()
    for elements, _ in gallatin_structures()[::150]:
        for service in (POLICE, FIRE):
            got, wanted = (each.find(civic(**elements), service) for each in (server, expected))
            assert (got.outcome, got.uri) == (wanted.outcome, wanted.uri)
    # The centerlines answer only where no point does, so they are compared without the points.
    (tmp_path / "saved.toml").write_text(text, "utf-8")
    roads = shared("real/gallatin-county-mt/roads.geojson")
    by_form, by_hand = (
        InProcess(roads, roads.with_stem("agency_response"), data={"profile": str(profile)})
        for profile in (tmp_path / "saved.toml", PROFILES / "gallatin-county.toml")
    )
    assert [each.used for each in by_form.layers] == [each.used for each in by_hand.layers]
    for elements, _ in gallatin_structures()[::50]:
        address = elements | {"A3": elements.get("A3", "Unincorporated")}
        got, wanted = by_form.validate(FIRE, **address), by_hand.validate(FIRE, **address)
        assert (got.uri, got.text("valid")) == (wanted.uri, wanted.text("valid"))


def test_all_that_a_profile_holds_is_shown_and_survives_an_edit(server):
    with server.browser("#mapping?source=cedar") as page:
        page.get_by_label("Country").fill("US")
        for words in ("Title: Cedar", "title_case: yes", "ESN, where blank: 7", "name: annex"):
            expect(page.locator("#mapping")).to_contain_text(words)
        expect(page.get_by_label("Whole street name: with").first).to_have_value("Elm St")
        # The edit outlasts a look at another view.
        page.get_by_role("link", name="← cedar").click()
        page.get_by_role("link", name="Field mapping").click()
        wanted = FULL_PROFILE.replace("[constants]", '[constants]\ncountry = "US"')
        assert parse_profile(downloaded(page), "x") == parse_profile(wanted, "x")

        press(page, "Map each on its own")
        choose(layer(page, "houses_west"), "Use as", "Not used")
        press(page, "Try it")
        page.get_by_text("30 of 30 usable").wait_for()
        expect(page.locator(".result h4")).to_have_text(["houses_east"])


def test_odd_names_stay_text_and_each_agency_gets_its_uri(server, tmp_path):
    agencies = [f"{MARKUP} VFD", 'The "East" \\ VFD']
    zones = [
        ({ODD_COLUMN: name}, in_degrees(shapely.box(west, 5000, west + 1000, 6000)))
        for name, west in zip(agencies, (0, 1000), strict=True)
    ]
    write_features(tmp_path / "shapes.geojson", zones)
    assert server.upload("dogwood", tmp_path / "shapes.geojson")["needs_mapping"]
    with server.browser("#mapping?source=dogwood") as page:
        card = layer(page, "shapes")
        choose(card, "Use as", "Service boundaries")
        choose(card, "Services", "Fire only")
        card.get_by_label("Agency name", exact=True).select_option(f"column:{ODD_COLUMN}")
        expect(row(card, "Agency name").locator(".value")).to_have_text(agencies)
        choose(card, "Where calls are sent", "Typed in for each agency")
        for position, box in enumerate(card.get_by_label("Where calls are sent: URI").all()):
            box.fill(f"sip:station-{position}@esinet.ne.gov")
        (rule,) = tomllib.loads(downloaded(page))["layer"]
        assert rule["fields"]["display_name"] == ODD_COLUMN
        press(page, "Save")
        page.get_by_text("The upload is live.").wait_for()
    reply = server.find(at(1500, 5500), FIRE)
    assert (reply.name, reply.uri) == (agencies[1], "sip:station-1@esinet.ne.gov")


def test_the_form_opens_with_what_no_longer_fits_the_files(server, tmp_path):
    write_houses(tmp_path, "houses_east")
    write_houses(tmp_path, "homes_2027")
    (tmp_path / "profile.toml").write_text(FULL_PROFILE.replace('field = "STREET"', 'field = "RD"'))
    server.upload("elder", zip_of(tmp_path, *list(tmp_path.iterdir())))
    with server.browser("#mapping?source=elder") as page:
        note, card = page.locator(".misfits"), layer(page, "houses_east")
        expect(note).to_contain_text("houses_east, Whole street name: there is no column RD")
        expect(note).to_contain_text("homes_2027: will be used as address points")
        expect(note).to_be_in_viewport()
        for name, control in (
            ("homes_2027", layer(page, "homes_2027").get_by_label("Use as", exact=True)),
            ("houses_east, Whole street name", card.get_by_label("Whole street name", exact=True)),
        ):
            press(note, name)
            expect(control).to_be_focused()
            expect(control).to_be_in_viewport()
        choose(card, "Whole street name", "STREET")
        expect(note).not_to_contain_text("no column")

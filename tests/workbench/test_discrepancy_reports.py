"""Discrepancy reports in the workbench: whose they are, and resolving them."""

import itertools
import json
from dataclasses import asdict

import pytest
import shapely

from ecrf.provisioning.state.discrepancies import StoredReport
from ecrf.snapshot.checksums import encode_checked_json
from tests.support.county import County, at, degrees
from tests.support.lost import NAMESPACES, circle, civic, find_service, polygon
from tests.support.servers import ecrf, eventually
from tests.support.workbench import MARKUP, OPERATOR, Workbench, steward

BASE = "/DiscrepancyReports/v1"
ALDER, BIRCH = ({"A1": "NE", "A2": f"{name} County"} for name in ("Alder", "Birch"))
_report_ids = itertools.count()


def alder_county(folder):
    """It has a gap in its north, and maps the road along the county line."""
    county = County(folder / "alder").boundary("West", (0, 0, 1000, 800), NGUID="psap@alder")
    county.add("ProvisioningPolygon", shapely.box(0, 0, 1000, 1000))
    county.address(1, "Main", (100, 100), NGUID="1@alder").address(5, "Elm", (200, 100))
    line = [(1000, 0), (1000, 800)]
    return county.road("Line", line, (1, 99), (2, 98), County_R="Birch County")


@pytest.fixture(scope="module")
def running_server(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    alder_county(data).write()
    birch = County(data / "birch", "Birch County")
    with_hole = shapely.box(1000, 0, 2000, 1000) - shapely.box(1550, 550, 1950, 950)
    birch.boundary("East", with_hole, NGUID="psap@birch")
    birch.address(1, "Main", (1500, 100), NGUID="1@birch").address(
        7, "Oak", (1600, 100), MSAGComm="BRILL"
    ).write()
    County(data / "fire").boundary("Fire", (0, 0, 2000, 1000), "fire").write()
    folder, sources = tmp_path_factory.mktemp("reports"), ["alder", "birch", "fire"]
    with Workbench(folder, data, stewards=sources) as server:
        yield server


@pytest.fixture
def server(running_server):
    for path in running_server.state.glob("discrepancies/*.json"):
        path.unlink()
    return running_server


def report(kind, **members):
    return {
        "reportType": f"{kind}DiscrepancyReport",
        "resolutionUri": "https://carrier.example/resolutions",
        "discrepancyReportSubmitTimeStamp": "2026-03-10T10:00:00-05:00",
        "discrepancyReportId": str(next(_report_ids)),
        "reportingAgencyName": "carrier.example",
        "reportingContactJcard": '["vcard", []]',
        "problemSeverity": "Minor",
        **members,
    }


def lost(place, problem="BelievedValid", service="urn:service:sos", **members):
    request = find_service(place, service).decode() if place else "<a/>"
    own = {"query": "findService", "request": request, "response": "", "problem": problem}
    return report("Lost", **own | members)


def pidflo(place):
    return f"<presence {NAMESPACES}><location-info>{place}</location-info></presence>"


def gis(place=None, **members):
    return report("Gis", problem="OtherGis", **({"location": pidflo(place)} if place else members))


def street(number, name, place):
    return civic(**place, RD=name, STS="Street", HNO=number)


def file(server, sent):
    assert server.http("POST", f"{BASE}/Reports", json.dumps(sent)).status == 201


def listed(server, **options):
    def complete_page():
        page = server.admin_json("GET", "/discrepancies", **options)
        return page["is_complete"] and page

    return eventually(complete_page, pause=0.2)


def test_each_report_goes_to_the_sources_that_have_what_it_names(server):
    birchs_answer = server.http("POST", "/lost", find_service(at(1500, 500))).body.decode()
    points, fire = "SiteStructureAddressPoint", "urn:service:sos.fire"
    mcs = {"serviceCall": "PidfloToMsag", "statusCode": "468", "pidfLo": "", "msag": ""}
    corners = [degrees(*corner) for corner in ((1200, 100), (1300, 100), (1300, 200))]
    many_corners = [degrees(1200 + step, 100 + step**2 / 10) for step in range(51)]
    cases = {
        "an address": (lost(street(1, "Main", BIRCH)), "birch"),
        "a missing number": (lost(street(9, "Elm", ALDER)), "alder"),
        "a missing street": (lost(street(9, "Pine", BIRCH)), "birch"),
        "our street in another state": (lost(street(5, "Elm", {"A1": "KS"})), ""),
        "our street in no named place": (lost(street(9, "Elm", {})), ""),
        "an address's route": (lost(street(7, "Oak", BIRCH), "RouteIncorrect", fire), "birch fire"),
        "an address's validity": (lost(street(7, "Oak", BIRCH), service=fire), "birch"),
        "a point": (lost(at(1500, 500), "RouteIncorrect"), "birch"),
        "a point's fire route": (lost(at(1500, 500), "RouteIncorrect", fire), "fire"),
        "a point in a gap": (lost(at(300, 950), "NoSuchLocation"), "alder"),
        "a point in a hole": (lost(at(1750, 750), "NoSuchLocation"), "birch"),
        "a point far away": (lost(at(90_000, 0), "NoSuchLocation"), ""),
        "a circle on the line": (lost(circle(*degrees(1000, 400), 50)), "alder birch"),
        "a polygon": (lost(polygon(*corners)), "birch"),
        "a polygon too costly to route": (lost(polygon(*many_corners)), ""),
        "only the answer": (lost(None, "IncorrectUri", response=birchs_answer), "birch"),
        "nothing readable": (lost(None, request="<", response="\0"), ""),
        "a layer of one source": (gis(layerIds="firepolygon"), "fire"),
        "a layer of two sources": (gis(layerIds=points), ""),
        "a layer and an id": (gis(layerIds=points, detail="It has moved (1@birch)."), "birch"),
        "a boundary's id": (gis(detail="psap@alder is misnamed"), "alder"),
        "an id of two sources": (gis(layerIds=points, detail=f"{points}-2"), ""),
        "a layer and a place": (gis(at(1500, 500)) | {"layerIds": "PsapPolygon"}, "birch"),
        "an address as text": (gis(location="7 Oak St, Birch County, NE"), "birch"),
        "members of other types": (gis(layerIds=[1], location={}, detail=float("nan")), ""),
        "a conversion": (
            report("Mcs", **mcs | {"pidfLo": pidflo(street(5, "Elm", ALDER))}),
            "alder",
        ),
        "an MSAG record": (
            report("Mcs", **mcs | {"msag": "DAT|HNO7|STNOAK|STSST|MCNBRILL|"}),
            "birch",
        ),
    }
    for name, (sent, _) in cases.items():
        file(server, sent | {"problemComments": name})
    reports = listed(server)["reports"] + listed(server, offset=20)["reports"]
    placed = {
        each["comments"].split(" · ")[0]: " ".join(sorted(each["sources"])) for each in reports
    }
    assert placed == {name: sources for name, (_, sources) in cases.items()}
    assert "could not be placed" not in server.log

    for source in ("alder", "birch", "fire"):
        wanted = {each["id"] for each in reports if source in each["sources"]}
        own = listed(server, token=steward(source))["reports"]
        assert {each["id"] for each in own} == wanted
        assert {name for each in own for name in each["sources"]} == {source}
        assert {each["id"] for each in listed(server, source=source)["reports"]} == wanted


def test_steward_resolves_only_its_own_reports_and_the_reporter_learns_of_it(server):
    sent = lost(street(5, "Elm", ALDER))
    for each in (sent, lost(street(7, "Oak", BIRCH)), lost(None)):
        file(server, each)
    ids = {" ".join(each["sources"]): each["id"] for each in listed(server)["reports"]}
    body, alder = {"resolution": "EntryAdded", "comment": "Añadido"}, steward("alder")
    for other in (ids["birch"], ids[""], "0" * 16, "..%2Flive"):
        path = f"/discrepancies/{other}"
        assert server.admin("PUT", f"{path}/resolution", body, token=alder).status == 403
        assert server.admin("GET", f"{path}/original", token=alder).status == 403
    assert server.admin("GET", "/discrepancies", token=alder, source="birch").status == 403
    assert server.admin("GET", "/discrepancies/..%2Flive/original").status == 404
    path = f"/discrepancies/{ids['alder']}"
    assert server.admin("PUT", f"{path}/resolution", body, token=None).status == 401
    assert server.admin("PUT", f"{path}/resolution", {"resolution": "Done"}).status == 400
    assert listed(server)["open"] == 3

    assert server.admin_json("GET", f"{path}/original", token=alder) == sent
    server.admin_json("PUT", f"{path}/resolution", body, token=alder)
    which = {"agencyName": "carrier.example", "discrepancyReportId": sent["discrepancyReportId"]}
    public = server.get(f"{BASE}/Resolutions", **which)
    assert (public["resolution"], public["responseComments"]) == ("EntryAdded", "Añadido")
    action = server.admin_json("GET", "/sources/alder/actions", token=alder)["actions"][0]
    assert (action["user"], action["action"]) == ("steward of alder", "resolve a report")
    assert listed(server)["reports"][-1]["id"] == ids["alder"]

    ecrf("discrepancies", "--state", server.state, "--resolve", ids["birch"], "NoDiscrepancy")
    page = listed(server)
    assert (page["open"], page["reports"][0]["id"]) == (1, ids[""])


def test_report_shows_when_the_data_has_been_fixed(server):
    file(server, lost(street(3, "Fir", ALDER)))
    file(server, gis(detail="3@alder is in the wrong place"))
    (before,) = listed(server, token=steward("alder"))["reports"]
    assert (before["route"]["status"], before["location"]["query"]) == (
        "invalid",
        "3 Fir Street, Alder County, NE",
    )
    with server.reloading():
        alder_county(server.data).address(3, "Fir", (300, 100), NGUID="3@alder").write()
    eventually(lambda: listed(server, token=steward("alder"))["total"] == 2)
    (after,) = (each for each in listed(server)["reports"] if each["id"] == before["id"])
    assert after["route"] == {
        "service": "PSAP",
        "layer": "sos",
        "agencies": ["West"],
        "notes": [],
        "status": "valid",
    }


def test_full_store_is_paged_and_a_damaged_report_hides_no_other(server):
    folder = server.state / "discrepancies"
    folder.mkdir(exist_ok=True)
    sent = [lost(street(5, "Elm", ALDER)), lost(at(1500, 500))]
    resolution = {"resolution": "NoDiscrepancy", "responseComments": "", "responseTime": ""}
    for number in range(10_000):
        filed = StoredReport(
            f"{number:016x}", f"2026-01-01T00:00:00.{number:04}Z", sent[number % 2]
        )
        filed.resolution = resolution if number >= 100 else None
        content = encode_checked_json(asdict(filed))
        (folder / f"{filed.id}.json").write_bytes(content[:50] if number == 98 else content)
    page = listed(server, token=steward("alder"), offset=40)
    assert (page["total"], page["open"]) == (4999, 49)
    numbers = [int(each["id"], 16) for each in page["reports"]]
    assert numbers == [*range(16, -1, -2), *range(9998, 9976, -2)]


def test_reports_and_lists_wait_for_the_first_data(tmp_path):
    (tmp_path / "data").mkdir()
    with Workbench(tmp_path, tmp_path / "data", admin="start_empty = true") as server:
        for sent in (lost(street(5, "Elm", ALDER)), lost(at(1, 1)), gis(detail="1@alder")):
            file(server, sent)
        assert [each["sources"] for each in listed(server)["reports"]] == [{}] * 3
        path = "/address-lists/" + server.admin("POST", "/address-lists", b"5 Elm St").json["id"]
        server.admin("POST", f"{path}/check")
        assert "no data" in eventually(lambda: server.admin_json("GET", path)["error"])
        assert "Traceback" not in server.log


def test_in_a_browser(server):
    hostile = dict.fromkeys(("reportingAgencyName", "problemSeverity", "problemComments"), MARKUP)
    hostile |= {MARKUP: MARKUP, "response": MARKUP}
    file(server, lost(civic(**ALDER, RD=MARKUP, HNO=1), MARKUP, **hostile))
    file(server, lost(None))
    with server.browser("#discrepancies", token=OPERATOR) as page:
        page.get_by_text("only the operator sees it").wait_for()
        page.get_by_label("Source").select_option("alder")
        page.get_by_text("1 report, 1 open").wait_for()
        page.get_by_text("The report as it was sent").click()
        page.locator(".report pre", has_text="<findService").wait_for()
        assert page.locator("img").count() == 0

        page.get_by_role("button", name="Resolve").click()
        page.get_by_label("Resolution").select_option(label="Nothing is wrong")
        page.get_by_role("textbox", name="Comment").fill(MARKUP)
        page.locator("dialog").get_by_role("button", name="Resolve").click()
        page.get_by_text("1 report, 0 open").wait_for()
        assert page.inner_text(".report .comment") == MARKUP
        assert page.locator("img").count() == 0

        page.locator(".report a").click()
        page.wait_for_function("document.querySelector('#address')?.value.includes('Alder')")

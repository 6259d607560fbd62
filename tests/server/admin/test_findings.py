"""The findings of a real server, against `ecrf check` and against faults that were planted."""

import json
import shutil
import time
from collections import Counter

import pyogrio
import pytest
import shapely

from tests.support.county import County, degrees, iso_time
from tests.support.outside import PROJECT, shared
from tests.support.servers import ecrf, eventually
from tests.support.workbench import MARKUP, PHONE, Workbench, steward, zip_of

ASH, BIRCH = steward("ash"), steward("birch")


def county(folder, west, street, *, twins=(4,), is_reversed=False, moved_m=0, extra=()):
    """A county 1,000 m wide, whose ids are row numbers, as they are in the other county.

    Each of `twins` occurs twice, 500 is out of range, two roads have no range, and two points
    have no street.
    """
    made = County(folder, name=f"{folder.name} County")
    area = shapely.box(west, 0, west + 1000, 1000)
    made.boundary(folder.name, area).add("ProvisioningPolygon", area)
    made.road(street, [(west + 100, 500), (west + 900, 500)], left=(1, 99), right=(2, 98))
    for position, name in enumerate(["Quarry", "Ranch"]):
        north = 700 + 100 * position
        made.road(f"{name} {street}", [(west + 100, north), (west + 300, north)])
    for number in (2, 4, 6, 8, 500, *twins, *extra):
        shift = moved_m if number == 500 else 0
        made.address(number, street, (west + 100 + 8 * min(number, 90) + shift, 480))
    made.address(1, None, (west + 50, 50)).address(3, None, (west + 70 + moved_m, 50))
    for features in made.layers.values():
        if is_reversed:
            features.reverse()
        for row, (fields, _) in enumerate(features, start=1):
            fields["NGUID"] = str(row)
    return made


def ash(folder, **changes):
    return county(folder / "ash", 0, "Main", **changes).write()


def two_counties(folder):
    """There are 5 m between them."""
    ash(folder)
    county(folder / "birch", 1005, "Birch", twins=(6,), extra=(600,)).write()
    return folder


def listed(server, **options):
    def current():
        answer = server.admin_json("GET", "/findings", **options)
        assert not answer["run"]["error"]
        return answer["run"]["is_current"] and answer["result"]

    return eventually(current, pause=0.1)


def every_finding(server, **options):
    first = listed(server, **options)["page"]
    pages = (listed(server, offset=n, **options) for n in range(0, first["total"], first["limit"]))
    return [finding for page in pages for finding in page["findings"]]


def one(server, **options):
    (finding,) = listed(server, **options)["findings"]
    return finding


def mark(server, finding, reason="It is so on the ground", **options):
    path = f"/findings/{finding['id']}/exceptions"
    return server.admin_json("POST", path, {"reason": reason}, **options)["exceptions"]


def released_fields(findings):
    names = ("check", "severity", "layer", "count", "message", "harm", "cause", "latitude")
    return [tuple(finding[name] for name in names) for finding in findings]


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("findings")
    data = two_counties(folder / "data")
    with Workbench(folder / "server", data, stewards=["ash", "birch"]) as server:
        yield server


@pytest.fixture
def server(shared_server):
    listed(shared_server)
    yield shared_server
    for exception in shared_server.admin_json("GET", "/exceptions")["exceptions"]:
        shared_server.admin_json("DELETE", f"/exceptions/{exception['id']}")


def test_they_are_those_of_ecrf_check_with_the_field_checks(server):
    expected = json.loads(ecrf("check", server.data, "--json").stdout)["findings"]
    assert "missing-value" in {finding["check"] for finding in expected}
    assert released_fields(every_finding(server)) == released_fields(expected)


def test_gallatin_has_all_of_its_findings(tmp_path):
    data = shared("real/gallatin-county-mt")
    profile = ("--profile", PROJECT / "config" / "profiles" / "gallatin-county.toml")
    expected = json.loads(ecrf("check", data, *profile, "--json").stdout)["findings"]
    with Workbench(tmp_path, data, *profile) as server:
        assert listed(server)["counts"]["critical"] == 52
        assert released_fields(every_finding(server)) == released_fields(expected)
        assert one(server, q="4762 thorpe road", severity="critical")["ids"] == ["5538", "5539"]


def test_a_steward_has_only_their_own_though_layers_and_ids_are_alike(server):
    for token, name, other_street in ((ASH, "ash", "Birch"), (BIRCH, "birch", "Main")):
        own = every_finding(server, token=token)
        assert {tuple(finding["sources"]) for finding in own} == {(name,)}
        assert not listed(server, token=token, q=other_street)["findings"]
        counts = Counter()
        for finding in own:
            counts[finding["check"]] += finding["faults"]
        planted = [counts[check] for check in ("duplicate-address", "no-range", "steward-gap")]
        assert planted == [1, 2, 1]
        summary = server.admin_json("GET", "/findings/summary", token=token)["sources"]
        assert (list(summary), summary[name]["total"]) == ([name], counts.total())
    assert one(server, check="steward-gap")["sources"] == ["ash", "birch"]

    theirs = one(server, source="birch", check="duplicate-address")
    (exception,) = mark(server, theirs, token=BIRCH)
    for method, path, query in [
        ("GET", "/findings", {"source": "birch"}),
        ("GET", "/findings/export.xlsx", {"source": "birch"}),
        ("GET", "/sources/birch/match-rates", {}),
        ("GET", f"/findings/{theirs['id']}", {}),
        ("GET", f"/findings/{theirs['id']}/context", {}),
        ("GET", f"/findings/{'0' * 16}", {}),
        ("POST", f"/findings/{theirs['id']}/exceptions", {}),
        ("DELETE", f"/exceptions/{exception}", {}),
    ]:
        body = {"reason": "Mine"} if method == "POST" else None
        assert server.admin(method, path, body, token=ASH, **query).status == 403, path
    assert server.admin_json("GET", "/exceptions", token=ASH)["exceptions"] == []


def test_a_shared_finding_is_open_until_both_stewards_except_it(server):
    gap = one(server, check="steward-gap")
    mark(server, gap, token=ASH)
    assert not listed(server, check="steward-gap", token=ASH)["findings"]
    assert one(server, check="steward-gap", token=BIRCH)["id"] == gap["id"]
    assert one(server, check="steward-gap")["id"] == gap["id"]
    mark(server, gap, token=BIRCH)
    assert not listed(server, check="steward-gap")["findings"]


def test_all_findings_of_one_cause_are_marked_at_once_and_only_the_stewards_own(server):
    def mark_cause(check):
        first = listed(server, check=check, token=BIRCH)["findings"][0]
        body = {"reason": "It is so on the ground", "whole_cause": True}
        server.admin_json("POST", f"/findings/{first['id']}/exceptions", body, token=BIRCH)

    before = listed(server, token=ASH)["counts"]
    assert len(listed(server, check="point-range", token=BIRCH)["findings"]) == 2
    assert len({each["cause"] for each in listed(server, check="no-street")["findings"]}) == 1
    mark_cause("point-range")
    mark_cause("no-street")
    excepted = listed(server, status="excepted")["groups"]
    assert {each["check"]: each["count"] for each in excepted} == {"point-range": 2, "no-street": 2}
    assert listed(server, token=ASH)["counts"] == before


def test_bad_requests_are_refused_with_their_cause(server):
    path = f"/findings/{one(server, source='ash', check='no-range')['id']}/exceptions"
    for response, status, cause in [
        (server.admin("GET", "/findings", severity="grave"), 400, "severity"),
        (server.admin("GET", "/findings", offset="-1"), 400, "offset"),
        (server.admin("GET", "/findings", sorce="ash"), 400, "source"),
        (server.admin("GET", "/findings/places", window="1,2,nan,4,5"), 400, "window"),
        (server.admin("GET", f"/findings/{'f' * 16}"), 404, "no such finding"),
        (server.admin("POST", path, {"reason": " "}), 400, "reason"),
        (server.admin("POST", path, {"reason": "Private"}, feature=2), 404, "no such feature"),
    ]:
        assert (response.status, cause in response.json["error"]) == (status, True)


def test_exports_have_each_features_own_shape_and_its_exception(server, tmp_path):
    ranch = one(server, source="ash", check="no-range", q="ranch")
    mark(server, ranch, "=1+1", token=ASH, feature=ranch["feature"])
    for suffix in ("gpkg", "xlsx"):
        path = f"/findings/export.{suffix}"
        response = server.admin("GET", path, check="no-range", status="all", token=ASH)
        (tmp_path / f"findings.{suffix}").write_bytes(response.body)

    _, table = pyogrio.read_arrow(tmp_path / "findings.gpkg", layer="findings_lines")
    rows = {row["status"]: row for row in table.to_pylist()}
    assert (len(table), rows["excepted"]["excepted_by"]) == (2, "steward of ash")
    for status, north in (("open", 700), ("excepted", 800)):
        west, south, _, _ = shapely.from_wkb(rows[status]["geom"]).bounds
        assert (south, west) == pytest.approx(degrees(100, north), abs=1e-6)

    # GDAL would give the value of a formula, and not its text.
    _, sheet = pyogrio.read_arrow(tmp_path / "findings.xlsx", HEADERS="FORCE")
    assert {row["status"]: row["exception_reason"] for row in sheet.to_pylist()} == {
        "open": None,
        "excepted": "=1+1",
    }


def test_a_steward_finds_marks_and_withdraws_in_a_browser(server):
    with server.browser("#findings?source=ash", token=ASH) as page:
        page.wait_for_selector(".finding-place")
        page.get_by_label("Search the findings").fill("4 main st occurs")
        page.keyboard.press("Enter")
        page.click("a.finding")
        page.wait_for_selector(".context-subject")
        page.wait_for_selector(".agency-labels", state="detached")
        page.wait_for_selector(".context-legend details[open]")
        page.set_viewport_size(PHONE)
        page.wait_for_selector(".context-legend details:not([open])")
        page.click("text=Mark as an exception")
        page.fill("dialog textarea", MARKUP)
        page.click("text=Mark exception")
        assert page.inner_text(".exception blockquote") == MARKUP
        page.click("text=Back to the list")
        page.wait_for_selector("text=No finding fits")

        page.click(".tile:has-text('1 exception')")
        page.reload()
        page.click("text=Withdraw…")
        page.click("dialog .danger")
        page.wait_for_selector("text=There are none")
        page.click("text=← Findings")
        with page.expect_download() as download:
            page.click("text=GeoPackage")
        assert download.value.path().read_bytes().startswith(b"SQLite format 3")
    actions = server.admin_json("GET", "/sources/ash/actions")["actions"]
    assert [each["action"] for each in actions[:2]] == ["withdraw exception", "mark exception"]


def test_exceptions_follow_faults_and_not_ids_and_rates_outlast_versions(tmp_path):
    ash(tmp_path / "data")
    config = "[state]\nkeep_versions = 2\n[reload]\ngate = 'off'\n"
    server = Workbench(tmp_path / "server", tmp_path / "data", stewards=["ash"], config=config)
    checks = ("duplicate-address", "point-range", "no-range", "no-street")

    def upload(name, is_dry_run="false", **changes):
        archive = zip_of(tmp_path, *ash(tmp_path / name, **changes).iterdir())
        verdict = server.upload("ash", archive, token=ASH, dry_run=is_dry_run)
        return Counter(each["check"] for each in verdict["findings"] if each["check"] in checks)

    def results():
        return {path: path.stat().st_ino for path in server.state.glob("workbench/*/results/*")}

    with server:
        first_twins = one(server, check="duplicate-address")
        for check in checks:
            mark(server, one(server, check=check), token=ASH)
        before = results()
        # Other twins now have the rows, and so the ids, of the excepted ones.
        changed = {"twins": (6,), "moved_m": 40}
        reopened = {"duplicate-address": 1, "point-range": 1, "no-street": 1}
        assert upload("tried", is_dry_run="true", **changed) == reopened
        assert results() == before

        assert upload("reordered", is_reversed=True, extra=(10,)) == {}
        excepted = one(server, check="duplicate-address", status="excepted")
        assert set(excepted["ids"]) != set(first_twins["ids"])

        assert upload("changed", **changed) == reopened
        assert one(server, check="no-street")["faults"] == 1
        exceptions = server.admin_json("GET", "/exceptions")["exceptions"]
        assert {each["check"]: each["matched"] for each in exceptions} == {
            "duplicate-address": 0,
            "point-range": 0,
            "no-street": 1,
            "no-range": 2,
        }
        counts, before = listed(server)["counts"], results()
        eventually(lambda: not (server.state / "versions" / "1.json").exists())

    with server:
        assert (listed(server)["counts"], results()) == (counts, before)
        history = server.admin_json("GET", "/sources/ash/match-rates", token=ASH)["history"]
        rates = [(rate["matched"], rate["total"]) for each in history for rate in each["rates"]]
        assert rates == [(5, 6), (6, 7), (5, 6)]

    for path in before:
        path.write_bytes(path.read_bytes()[:-100])
    (server.state / "workbench" / "findings" / "match-rates.jsonl").write_text('{"cut short')
    with server:
        assert listed(server)["counts"] == counts
        # Those of the version before are worked out again from its stored sources.
        path = "/sources/ash/match-rates"
        eventually(lambda: server.admin_json("GET", path)["history"] == history[1:], pause=0.1)


def test_they_are_computed_again_when_a_setting_changes_or_a_date_passes(tmp_path):
    data = ash(tmp_path / "data")
    with Workbench(tmp_path / "server", data) as server:
        assert one(server, check="no-range")
    with Workbench(tmp_path / "server", data, config="[check]\nskip = 'no-range'") as server:
        assert not listed(server, check="no-range")["findings"]

    shutil.rmtree(data)
    planned = county(data, 0, "Main", twins=())
    planned.address(8, "Main", (170, 480), NGUID="99", Effective=iso_time(time.time() + 8)).write()
    with Workbench(tmp_path / "other", data) as server:
        eventually(lambda: listed(server, check="duplicate-address")["findings"], pause=0.2)

"""Discrepancy reports that we receive and export, and the counts of failed queries."""

import json

from tests.support.county import COURTHOUSE, HOME
from tests.support.lost import civic
from tests.support.nena import assert_fits, call
from tests.support.servers import ecrf

SERVICE = "i3-discrepancy-reports"
REPORT = {
    "resolutionUri": "https://carrier.example/resolutions",
    "reportType": "LostDiscrepancyReport",
    "discrepancyReportSubmitTimeStamp": "2026-03-10T10:00:00-05:00",
    "discrepancyReportId": "../1",
    "reportingAgencyName": "carrier.example",
    "reportingContactJcard": '["vcard", []]',
    "problemSeverity": "Minor",
    "query": "findService",
    "request": "<a/>",
    "response": "<b/>",
    "problem": "BelievedValid",
    "aMemberOfALaterVersion": [1],
}
WHICH_REPORT = "?agencyName=carrier.example&discrepancyReportId=../1"


def submit(server, report):
    return call(server, SERVICE, "POST", "/Reports", report)[0]


def ask(server, route, which=WHICH_REPORT):
    return call(server, SERVICE, "GET", route, query=which)


def test_acknowledged_report_survives_a_kill_and_is_resolved(serve, tmp_path):
    assert_fits(REPORT, SERVICE, "LostDiscrepancyReport")
    state = ("--state", tmp_path / "state")
    server = serve("--demo", *state)
    assert submit(server, REPORT) == 201
    server.process.kill()

    server = serve("--demo", *state)
    (filed,) = json.loads(ecrf("discrepancies", *state, "--json").stdout)["reports"]
    assert filed["report"] == REPORT
    assert [ask(server, route)[0] for route in ("/StatusUpdates", "/Resolutions")] == [200, 475]
    assert ask(server, "/StatusUpdates", WHICH_REPORT + "0")[0] == 473
    assert [submit(server, REPORT), submit(server, REPORT | {"problem": "OtherLost"})] == [201, 454]

    assert ecrf("discrepancies", *state, "--resolve", "0", "EntryAdded").returncode == 2
    assert (
        "EntryAdded" in ecrf("discrepancies", *state, "--resolve", filed["id"], "EntryAdded").stdout
    )
    assert ask(server, "/StatusUpdates")[0] == 474
    assert ask(server, "/Resolutions")[1]["resolution"] == "EntryAdded"


def test_refusals(demo_server):
    assert submit(demo_server, REPORT | {"reportType": "BcfDiscrepancyReport"}) == 470
    assert submit(demo_server, {"reportType": "GisDiscrepancyReport"}) == 454
    assert submit(demo_server, REPORT) == 454  # It has no state directory to keep the report in.
    assert call(demo_server, SERVICE, "POST", "/Resolutions", {})[0] == 473


def test_findings_are_exported_by_agency(county, tmp_path):
    county.boundary("West", (0, 0, 1100, 1000), DiscrpAgID="west.example")
    county.boundary("East", (1000, 0, 2000, 1000), DiscrpAgID="../east.example")
    county.address(1, "Far", (5000, 5000), DiscrpAgID="west.example")
    assert ecrf("check", county.write(), "--discrepancies", tmp_path / "out").returncode == 1
    found = {path.name: json.loads(path.read_text()) for path in (tmp_path / "out").iterdir()}
    for report in (report for reports in found.values() for report in reports):
        assert_fits(report, SERVICE, "GisDiscrepancyReport")
    east, west = (
        {r["problem"] for r in found[name]}
        for name in ("_._east.example.json", "west.example.json")
    )
    assert "Overlap" in east & west
    assert "Gap" in west - east


def test_failed_queries_are_counted_by_street_in_bounded_memory(serve):
    server = serve("--demo")
    for number in range(2500):
        if number % 500 == 0:
            server.validate(**COURTHOUSE | {"RD": "Mian", "HNO": number + 1})
        server.find(civic(**HOME | {"A1": "KS", "RD": f"Street {number}"}))
    counts = server.get("/api/failures")
    place = "FAIRVIEW, ALDER COUNTY, NE"
    assert counts[0] == {
        "problem": "invalid RD",
        "street": "NORTH MIAN STREET",
        "place": place,
        "count": 5,
    }
    assert len(counts) == 200


def test_reports_cannot_take_more_than_their_share_of_the_disk(serve, tmp_path):
    """Each character of the comment is stored as six bytes, so four reports fit."""
    state = tmp_path / "state"
    server = serve("--demo", "--state", state, config="[state]\ndiscrepancy_megabytes = 1\n")
    reports = [
        REPORT | {"discrepancyReportId": str(number), "problemComments": "é" * 40_000}
        for number in range(6)
    ]
    assert [submit(server, report) for report in reports] == [201] * 4 + [454] * 2
    assert sum(path.stat().st_size for path in state.glob("discrepancies/*")) <= 1e6
    assert [submit(server, reports[0]), submit(server, REPORT)] == [201, 201]

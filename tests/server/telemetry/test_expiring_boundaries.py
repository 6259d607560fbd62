"""A PSAP's polygon expires: a warning comes days ahead, and the failing calls are counted."""

import json
import time

import pytest
import shapely

from tests.support.county import HOME, at, iso_time
from tests.support.lost import FIRE, circle, civic, point
from tests.support.servers import ecrf, eventually, repeatedly

DAY = 86_400
ELM = {**HOME, "RD": "Elm", "STS": "Street", "HNO": 7}
NOT_FOUND = "ecrf_not_found_in_coverage_total"


def checks(findings):
    return [f"{f['severity']} {f['check']}" for f in findings if "gap" in f["check"]]


def write_county(county, *, has_provisioning, **east):
    county.boundary("West", (0, 0, 1000, 1000)).boundary("East", (1000, 0, 2000, 1000), **east)
    if has_provisioning:
        county.add("ProvisioningPolygon", shapely.box(0, 0, 2000, 1000))
    return county.address(7, "Elm", (1500, 500)).address(7, "Oak", (500, 500)).write()


@pytest.mark.parametrize("has_provisioning", [True, False])
def test_the_findings_follow_the_clock(serve, county, tmp_path, has_provisioning):
    expires = int(time.time()) + 15
    data = write_county(county, has_provisioning=has_provisioning, Expire=iso_time(expires))
    server = serve(data, "--state", tmp_path / "state")

    def report():
        metrics = server.metrics()
        return (
            checks(server.status()["findings"]),
            checks(server.get("/api/findings")),
            metrics["ecrf_upcoming_gaps"],
            metrics["ecrf_critical_findings"],
        )

    with repeatedly(lambda: server.find(at(500, 500)).outcome, threads=1) as calls:
        before, east = report(), server.find(at(1500, 500)).outcome
        if time.time() < expires:  # On a very slow machine the server may start too late for this.
            assert before == (["warning upcoming-gap"], ["warning upcoming-gap"], 1, 0)
            assert east == "East"
        eventually(lambda: server.find(at(1500, 500)).error == "notFound")
        assert report() == (["critical gap"], ["critical gap"], 0, 1)
        assert server.metrics()[NOT_FOUND] == 1
    assert set(calls) == {"West"}
    assert server.metrics()["ecrf_reloads_total loaded"] == 1
    eventually(lambda: "no PSAP boundary covers" in server.log)

    # The restart uses the files that were compiled before the polygon expired.
    server.stop()
    server = serve(data, "--state", tmp_path / "state")
    assert report() == (["critical gap"], ["critical gap"], 0, 1)


@pytest.mark.parametrize("has_provisioning", [True, False])
def test_which_answers_count_as_not_found_in_coverage(serve, county, has_provisioning):
    server = serve(write_county(county, has_provisioning=has_provisioning, Expire="2020-01-01"))

    def counted(place, *arguments, **attributes):
        before = server.metrics()[NOT_FOUND]
        assert server.find(place, *arguments, **attributes).error == "notFound"
        return server.metrics()[NOT_FOUND] - before

    assert counted(at(1500, 500)) == 1
    assert counted(at(1500, 500), FIRE) == 1
    assert counted(circle(41.2045, -99.882, 50)) == 1
    assert counted(civic(**ELM)) == 1
    assert counted(civic(**ELM), validateLocation="true") == 1
    assert counted(civic(**ELM | {"RD": "Unknown"})) == 1

    assert counted(at(5000, 500)) == 0
    assert counted(point(10, 10)) == 0
    assert counted(civic(**ELM | {"A1": "TX", "A2": "Travis County"})) == 0
    assert counted(civic(**ELM | {"RD": "Unknown"}), validateLocation="true") == 0
    assert counted(at(1500, 500), more="<pc:asOf>2098-01-01T00:00:00Z</pc:asOf>") == 0


def test_the_server_warns_only_within_its_setting_but_check_always_does(serve, county):
    expires = iso_time(time.time() + 30 * DAY)
    data = write_county(county, has_provisioning=False, Expire=expires)
    assert checks(serve(data).status()["findings"]) == []

    server = serve(data, config="[server]\ngap_warning_days = 31")
    (warning,) = [f for f in server.status()["findings"] if f["check"] == "upcoming-gap"]
    assert expires in warning["message"]
    assert warning["ids"] == ["PsapPolygon-2"]
    eventually(lambda: expires in server.log)

    report = json.loads(ecrf("check", data, "--json").stdout)
    assert checks(report["findings"]) == ["warning upcoming-gap"]

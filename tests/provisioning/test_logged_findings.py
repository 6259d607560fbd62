"""When a version goes live, the log warns of its faults, but not of legitimate stacks."""

import json
import re

import pytest

from ecrf.provisioning.reporting import MAX_FINDINGS_LOGGED
from tests.support.data.clean import CleanCounty
from tests.support.servers import ecrf


def startup_log(server):
    """Stop the server, which flushes its log. Return the messages by level."""
    server.stop()
    messages = {"INFO": [], "WARNING": [], "ERROR": []}
    for level, message in re.findall(r"^\S+ (INFO|WARNING|ERROR) (.*)", server.log, re.MULTILINE):
        messages[level].append(message)
    return messages


def county_with_stacks(folder, count):
    """A county whose only findings are that `count` campuses lie inside its police boundary."""
    county = CleanCounty(folder)
    for number in range(count):
        west = 100 * number + 10
        county.boundary(f"Campus {number}", (west, 10, west + 50, 60), "police")
    return county


def stack_severities(findings):
    return [finding["severity"] for finding in findings if finding["check"] == "stack"]


def test_demo_starts_with_no_warnings(serve):
    log = startup_log(serve("--demo"))
    assert (log["WARNING"], log["ERROR"]) == ([], [])
    assert sum("both are returned" in message for message in log["INFO"]) == 4


def test_stack_is_still_a_warning_in_status_and_check(serve, tmp_path):
    data = county_with_stacks(tmp_path / "data", count=1).write()
    assert stack_severities(serve(data).status()["findings"]) == ["warning"]
    report = json.loads(ecrf("check", data, "--json").stdout)
    assert stack_severities(report["findings"]) == ["warning"]


@pytest.mark.parametrize("stacks", [1, MAX_FINDINGS_LOGGED + 2])
def test_faults_are_logged_however_many_stacks_there_are(serve, tmp_path, stacks):
    county = county_with_stacks(tmp_path / "data", stacks).edit("east", (990, 0, 2000, 1000))
    del county.layers["FirePolygon"]
    log = startup_log(serve(county.write()))
    assert log["WARNING"] == ["FirePolygon: there are no fire boundaries"]
    (error,) = log["ERROR"]
    assert "West and East overlap" in error


def test_faults_that_the_log_leaves_out_are_counted_in_a_warning(serve, tmp_path):
    county = county_with_stacks(tmp_path / "data", count=1)
    for number in range(MAX_FINDINGS_LOGGED + 1):
        west = 50 * number + 10
        county.boundary(f"Station {number}", (west, 990, west + 20, 1005), "fire")
    log = startup_log(serve(county.write()))
    assert len(log["ERROR"]) == MAX_FINDINGS_LOGGED
    assert log["WARNING"] == ["2 more findings are in /status"]

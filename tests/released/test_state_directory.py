"""What a release stored opens whole. The values here are those that the release itself gave."""

import json
import tarfile
from pathlib import Path

import pytest

from tests.support.county import FAIRVIEW, HOME, at
from tests.support.servers import ecrf, eventually

VERSIONS = ["2fcff5cd067e", "c7c010dcd650"]
MAIN = {**FAIRVIEW, "RD": "Main", "STS": "Street"}


@pytest.fixture
def state(tmp_path):
    """Two versions and a discrepancy report, with a cache in a layout that is no longer read."""
    with tarfile.open(Path(__file__).with_name("format1.tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # since Python 3.11.4
        archive.extractall(tmp_path)
    return tmp_path / "state"


def test_it_serves_the_same_answers(serve, state):
    server = serve("--state", state)
    reply = server.find(at(500, 500))
    assert (reply.name, server.status()["version"]) == ("Edition 2", VERSIONS[1])
    assert reply.attribute("mapping", "sourceId") == "e71a8218903e5d9720d1af3e3b2370fd"
    assert reply.attribute("mapping", "lastUpdated") == "2026-12-22T19:29:01Z"
    key = reply.attribute("serviceBoundaryReference", "key")
    assert key == "b8d0958a387ec832be04d6d53195f63dc4756152188f4edd"
    for address, agency, unchecked in (
        ({**MAIN, "HNO": 1002}, "Edition 2", set()),
        ({**FAIRVIEW, "RD": "Oak", "STS": "Street", "HNO": 7}, "East", set()),
        ({**HOME, "RD": "Elm", "STS": "Street", "HNO": 51}, "East", {"HNO"}),
    ):
        reply = server.validate(**address)
        assert (reply.outcome, reply.unchecked) == (agency, unchecked)
        assert reply.valid == address.keys() - unchecked


@pytest.mark.parametrize("is_serving", [False, True])
def test_it_rolls_back(serve, state, is_serving):
    server = is_serving and serve("--state", state)
    assert ecrf("rollback", "--state", state).returncode == 0
    server = server or serve("--state", state)
    eventually(lambda: server.status()["version"] == VERSIONS[0])
    assert server.validate(**MAIN, HNO=1001).outcome == "Edition 1"


def test_its_versions_and_reports_are_listed(state):
    versions, reports = (
        json.loads(ecrf(command, "--state", state, "--json").stdout)[key]
        for command, key in (("versions", "versions"), ("discrepancies", "reports"))
    )
    assert [each["version"] for each in versions] == VERSIONS
    assert [each["report"]["reportingAgencyName"] for each in reports] == ["carrier.example"]

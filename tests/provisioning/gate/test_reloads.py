"""A reload that changes too much is held, while the old data serves."""

import re
import shlex
import shutil

import pytest

from ecrf.config import Config
from ecrf.model.settings import validate_settings
from ecrf.provisioning.state import choices
from ecrf.provisioning.state.directory import StateDirectory
from tests.support.county import DEMO, County, at, read_features, write_features
from tests.support.data.clean import CleanCounty
from tests.support.data.formats import write_table
from tests.support.data.schemas import POINTS
from tests.support.servers import QUICK_RELOAD, ecrf, eventually


def test_upload_that_lacks_half_the_county_is_held_until_accepted(serve, tmp_path):
    data = shutil.copytree(DEMO, tmp_path / "data")
    server = serve(data, config=QUICK_RELOAD)
    version, points = server.status()["version"], read_features(data / f"{POINTS}.geojson")
    with server.reloading() as reload:
        write_features(data / f"{POINTS}.geojson", points[:208])
    status = server.status()
    assert (reload["outcome"], status["version"], status["held"]["diff"]["removed"]) == (
        "held",
        version,
        208,
    )
    assert status["held"]["reasons"][0].startswith(
        "it loses 50.0% of the addresses of data (208 of 416; the limit is 2%)"
    )
    assert "loses 50.0%" in server.log
    assert server.find(at(5100, 9000)).name == "Fairview 911"

    command = shlex.split(re.search(r"run: ecrf (accept .*)", server.log)[1])
    assert ecrf("accept", "0123", *command[2:]).returncode == 2
    assert ecrf(*command).returncode == 0
    eventually(lambda: server.status()["version"] == status["held"]["version"])
    assert server.status()["held"] is None


class Reloads:
    """Runs updates of one state directory within the test, with no server."""

    def __init__(self, folder, **reload):
        self.config = validate_settings(
            Config, {"data": {"paths": [folder / "data"]}, "reload": reload}, "test"
        )
        self.job = self.config.job(folder / "state")

    def reasons(self, *counties):
        """Write the counties and run an update. Return why it is held, or "" if it is not."""
        for county in counties:
            county.write()
        self.job.run(lambda *_: None)
        self.state = StateDirectory(self.job.state, self.config.routing.compile_settings)
        return "; ".join(reason for upload in self.state.live().held for reason in upload.reasons)


def hundred_addresses(folder, lost=0, moved=0, **fields):
    """A county with 100 addresses, less `lost` of them, and with `moved` in the other PSAP.

    The clean county has six addresses, and 94 are added here.
    """
    county = CleanCounty(folder / "data")
    for house in range(lost, 94):
        county.address(house + 1, "Elm", (1500 if house < moved else 500, house + 100), **fields)
    return county


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda folder: hundred_addresses(folder, lost=2), ""),
        (lambda folder: hundred_addresses(folder, lost=3), "it loses 3.0% of the addresses"),
        (lambda folder: hundred_addresses(folder, moved=4), ""),
        (lambda folder: hundred_addresses(folder, moved=10), "it moves 10.0% of the addresses"),
        (lambda folder: hundred_addresses(folder, moved=11), "it reroutes 11.0% of the addresses"),
        (
            lambda folder: hundred_addresses(folder).edit("east", (1000, 0, 1900, 1000)),
            "it loses 5.0% of the PSAP coverage",
        ),
        (
            lambda folder: hundred_addresses(folder).edit("east", (1001, 0, 2000, 1000)),
            "it opens a gap of 1,00",
        ),
        (
            lambda folder: hundred_addresses(folder).edit("east", (999, 0, 2000, 1000)),
            "it opens an overlap of 1,00",
        ),
        (
            lambda folder: (
                hundred_addresses(folder)
                .edit("east", (1200, 0, 2000, 1000))
                .edit("west", (0, 0, 1200, 1000))
            ),
            "",
        ),
        (
            lambda folder: hundred_addresses(folder).edit("east", Expire="2040-01-01"),
            "from 2040-01-01T00:00:00Z, it loses 50.0%",
        ),
        (
            lambda folder: hundred_addresses(folder, Expire="2040-01-01"),
            "from 2040-01-01T00:00:00Z, it loses 94.0%",
        ),
        (
            lambda folder: hundred_addresses(folder).edit("fire", ServiceURI=None),
            "it loses 100.0% of the fire coverage",
        ),
    ],
)
def test_default_gate(tmp_path, change, reason):
    reloads = Reloads(tmp_path)
    assert reloads.reasons(hundred_addresses(tmp_path)) == ""
    reasons = reloads.reasons(change(tmp_path))
    assert (reason in reasons, bool(reasons)) == (True, bool(reason)), reasons
    if reason:
        assert reloads.reasons(hundred_addresses(tmp_path)) == ""


@pytest.mark.parametrize(
    ("gate", "is_held"), [("off", False), ("default", False), ("strict", True)]
)
def test_only_the_strict_gate_holds_a_critical_finding(tmp_path, gate, is_held):
    reloads = Reloads(tmp_path, gate=gate)
    reloads.reasons(CleanCounty(tmp_path / "data"))
    assert (
        "DiscrpAgID is mandatory"
        in reloads.reasons(CleanCounty(tmp_path / "data").edit("m1", DiscrpAgID=None))
    ) == is_held


def test_scenarios_must_pass(tmp_path):
    rows = [["name", "address", "display_name"], ["the school", "151 Main Street, Ash", "West"]]
    reloads = Reloads(tmp_path, gate="off", scenarios=write_table(tmp_path / "calls.csv", rows))
    reloads.reasons(hundred_addresses(tmp_path))
    assert reloads.reasons(hundred_addresses(tmp_path, lost=50)) == ""
    assert "it fails the scenario the school" in reloads.reasons(
        hundred_addresses(tmp_path).edit("p151", (1500, 500))
    )


def neighbours(folder, alder_to=1000, birch_from=1000, houses=50):
    """Two sources side by side. Alder has `houses` addresses, and each says where its PSAP ends."""
    alder = County(folder / "data" / "alder").boundary("Alder", (0, 0, alder_to, 1000))
    birch = County(folder / "data" / "birch", "Birch County").boundary(
        "Birch", (birch_from, 0, 2000, 1000)
    )
    for house in range(50):
        birch.address(house + 1, "Main", (1800, 500))
    for house in range(houses):
        alder.address(house + 1, "Main", (200, 500))
    return alder, birch


def test_one_stewards_held_upload_holds_back_no_other(tmp_path):
    reloads = Reloads(tmp_path)
    reloads.reasons(*neighbours(tmp_path))
    before = reloads.state.live_version().sources
    alder, birch = neighbours(tmp_path, houses=25)
    assert "of alder" in reloads.reasons(alder, birch.address(99, "Main", (1800, 500)))
    after = reloads.state.live_version().sources
    assert (after["alder"] == before["alder"], after["birch"] == before["birch"]) == (True, False)


def test_two_stewards_move_a_border_one_after_the_other(tmp_path):
    reloads = Reloads(tmp_path)
    reloads.reasons(*neighbours(tmp_path))
    alder, birch = neighbours(tmp_path, alder_to=1010, birch_from=1010)
    assert "an overlap" in reloads.reasons(alder)
    assert reloads.reasons(birch) == ""
    assert len(reloads.state.versions()) == 2


def test_matching_uploads_say_why_they_fail_together(tmp_path):
    def counties(border):
        alder, birch = neighbours(tmp_path, alder_to=border, birch_from=border)
        for house in range(10):
            birch.address(house + 1, "Elm", (1005, 500))
        return alder, birch

    reloads = Reloads(tmp_path)
    reloads.reasons(*counties(1000))
    alder, birch = counties(1010)
    assert "together" not in reloads.reasons(birch)
    reloads.reasons(alder)
    for upload, other in zip(reloads.state.live().held, ("birch", "alder"), strict=True):
        assert upload.reasons[-1].startswith("it reroutes 16.7% of the addresses of birch")
        assert upload.reasons[-1].endswith(f"together with the matching upload of {other}")


def test_neighbours_own_fault_is_not_shown_to_the_other_steward(tmp_path):
    reloads = Reloads(tmp_path)
    reloads.reasons(*neighbours(tmp_path))
    reloads.reasons(*neighbours(tmp_path, alder_to=1010, birch_from=1010, houses=25))
    alder, birch = reloads.state.live().held
    assert "together" not in "".join(alder.reasons)
    assert birch.reasons[-1].startswith("it failed only for a fault of the other upload")


def test_annexed_addresses_go_live_once_the_neighbour_gives_them_up(tmp_path):
    reloads = Reloads(tmp_path)
    alder, birch = neighbours(tmp_path)
    reloads.reasons(alder, birch.road("Elm", [(1500, 100), (1500, 900)], right=(100, 298)))
    for number in range(110, 130, 2):
        alder.address(number, "Elm", (300, 500), County="Birch County")
    assert "birch already has" in reloads.reasons(alder)
    _, birch = neighbours(tmp_path)
    birch.road("Elm", [(1500, 220), (1500, 900)], right=(130, 298))
    assert reloads.reasons(birch) == ""


def test_source_that_is_renamed_passes_and_one_that_is_gone_is_held(tmp_path):
    reloads = Reloads(tmp_path)
    alder, birch = neighbours(tmp_path)
    reloads.reasons(alder, birch)
    birch.folder.rename(birch.folder.with_name("birch-2027"))
    assert reloads.reasons() == ""
    shutil.rmtree(alder.folder)
    assert "it loses 100.0% of the addresses of alder" in reloads.reasons()
    assert choices.accept(reloads.state, None, None).version.sources.keys() == {"birch-2027"}

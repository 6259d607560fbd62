"""Which faults of a later version an exception covers."""

import json
import random

import pytest
import shapely

from ecrf.cli.common.loading import compile_data
from ecrf.config import load_config
from ecrf.quality import features
from ecrf.workbench.findings.compute import compute_findings
from ecrf.workbench.findings.exceptions import new_exception
from ecrf.workbench.findings.listing import list_findings
from ecrf.workbench.findings.matching import apply_exceptions
from ecrf.workbench.findings.selection import Filter, Selection
from ecrf.workbench.findings.table import FindingTable
from tests.support.county import County
from tests.support.outside import PROJECT, shared


def findings_in(folder, profile=None):
    config = load_config(None, data={"paths": (folder,), "profile": profile})
    with compile_data(config) as (state, version):
        job = config.job(state.folder)
        return FindingTable(compute_findings(lambda doing, done: None, job, version.sources))


def chosen(table, exceptions, **wanted):
    return Selection(apply_exceptions(table, exceptions), None, Filter(**wanted))


def open_after_marking(check, before, after):
    """Mark the first fault of a check in one county, and count those left open in another."""
    table = findings_in(before.write())
    selection = chosen(table, [], check=check)
    faults = selection.chosen_faults(selection.rows[0])[:1]
    exception = new_exception(table, faults, source="ash", reason="Known", user="operator")
    return chosen(findings_in(after.write()), [exception], check=check).counts.sum()


def test_a_group_names_its_main_cause_and_one_exception_covers_all_of_that(tmp_path):
    county = County(tmp_path / "ash").boundary("West", (0, 0, 1000, 1000))
    county.boundary("Far EMS", (5000, 0, 6000, 1000), "ems").address(99, "Main", (3000, 500))
    for number in range(1, 13):
        county.address(number, "Main", (10 * number, 500))
    table = findings_in(county.write())
    selection = chosen(table, [], check="no-route")
    cause = list_findings(selection, 0)["groups"][0]["main_cause"]
    assert cause["count"] == 12
    assert cause["effect"].endswith("no EMS route, and go to the PSAP instead")

    faults = list(table.faults_of_cause(selection.rows[-1]))
    exception = new_exception(table, faults, source="ash", reason="Known", user="operator")
    assert exception.message == "no EMS boundary beside Far EMS"
    assert chosen(table, [exception], check="no-route").counts.sum() == 1


def with_twins(folder, border, shift=0):
    county = County(folder / "ash")
    county.boundary("West", (0, 0, border, 1000)).boundary("East", (border, 0, 2000, 1000))
    return county.address(2, "Main", (900 + shift, 500)).address(2, "Main", (950 + shift, 500))


@pytest.mark.parametrize(
    ("border", "shift", "expected"), [(1100, 3, 0), (1000, 8, 1), (925, 0, 1)], ids=str
)
def test_it_allows_a_nudge_but_not_a_move_or_worse_harm(tmp_path, border, shift, expected):
    before, after = with_twins(tmp_path / "a", 1000), with_twins(tmp_path / "b", border, shift)
    assert open_after_marking("duplicate-address", before, after) == expected


@pytest.mark.parametrize(("fourth_corner", "expected"), [([], 0), ([(200, 200)], 1)])
def test_a_gap_that_grows_within_its_bounds_is_open_again(tmp_path, fourth_corner, expected):
    def with_gap(folder, corner):
        gap = shapely.Polygon([(100, 100), (200, 100), *corner, (100, 200)])
        return County(folder / "ash").boundary("West", shapely.box(0, 0, 999, 999) - gap)

    before, after = with_gap(tmp_path / "a", []), with_gap(tmp_path / "b", fourth_corner)
    assert open_after_marking("gap", before, after) == expected


def test_it_does_not_cover_a_new_twin_of_its_feature(tmp_path):
    def with_roads(folder, count):
        county = County(folder / "ash").halves()
        for _ in range(count):
            county.road("Quarry", [(100, 100), (300, 100)])
        return county

    before, after = with_roads(tmp_path / "a", 1), with_roads(tmp_path / "b", 2)
    assert open_after_marking("no-range", before, after) == 1


def test_faults_too_many_to_describe_are_counted_for_their_own_source(tmp_path, monkeypatch):
    monkeypatch.setattr(features, "MAX_DESCRIBED", 1)
    planted = {"ash": 3, "birch": 5}
    for west, (name, count) in zip((0, 1000), planted.items(), strict=True):
        county = County(tmp_path / name).boundary(name, (west, 0, west + 1000, 1000))
        county.road(name, [(west + 100, 100), (west + 300, 100)], left=(1, 9), right=(2, 8))
        for number in range(1, count + 1):
            county.address(number, f"Lost {name}", (west + 20 * number, 500))
        county.write()
    table = findings_in(tmp_path)
    for name, count in planted.items():
        assert chosen(table, [], source=name, check="point-street").counts.sum() == count


def test_every_exception_on_gallatin_outlasts_shuffled_rows_and_new_ids(tmp_path):
    original = shared("real/gallatin-county-mt")
    profile = str(PROJECT / "config" / "profiles" / "gallatin-county.toml")
    shuffled = tmp_path / original.name
    shuffled.mkdir()
    for path in original.iterdir():
        layer = json.loads(path.read_bytes())
        random.Random(7).shuffle(layer["features"])
        for number, feature in enumerate(layer["features"], start=1):
            feature.pop("id", None)
            feature["properties"]["OBJECTID"] = number
        (shuffled / path.name).write_text(json.dumps(layer))

    table = findings_in(original, profile)
    exceptions = [
        new_exception(table, list(faults), source=original.name, reason="Known", user="operator")
        for faults in map(table.faults_of, range(len(table)))
    ]
    counts = chosen(findings_in(shuffled, profile), exceptions).totals()
    assert (counts["total"], counts["excepted"]) == (0, chosen(table, []).totals()["total"])

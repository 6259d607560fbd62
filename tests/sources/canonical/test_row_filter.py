"""A profile's `exclude` and `only`."""

import pytest
import shapely

from ecrf.model.problems import InputError
from tests.support.county import at
from tests.support.lost import FIRE
from tests.support.profiles import load_with

POINTS = """
[[layer]]
kind = "address_points"
name = "homes"
fields = { number = "NUM", street_name = "NAME" }
"""
ZONES = """
[[layer]]
kind = "boundaries"
name = "zones"
services = { psap = "PSAP", fire = "FIRE_DIST" }
fields = { uri = { template = "sip:{display_name}@example.org" } }
"""


def homes(county, flags):
    for number, flag in enumerate(flags, start=1):
        county.add("homes", shapely.Point(number, 5), NUM=number, NAME="Elm", FLAG=flag)
    return county


def zones(county, east_fire):
    county.add("zones", shapely.box(0, 0, 1000, 1000), PSAP="West", FIRE_DIST="Ash", KIND="a")
    return county.add(
        "zones", shapely.box(1000, 0, 2000, 1000), PSAP="East", FIRE_DIST=east_fire, KIND="b"
    )


@pytest.mark.parametrize(
    ("flags", "row_filter", "kept"),
    [
        (["OUT", " out ", "Outer", None], 'exclude = { FLAG = "Out" }', [3, 4]),
        (["NONE", None, "a"], 'exclude = { flag = ["OUT", "none"] }', [2, 3]),
        (["NONE", None, " ", "<Null>", "a"], 'exclude = { FLAG = "" }', [5]),
        ([99999.0, 9999.0, 0.0, None], 'exclude = { FLAG = ["99999", 0] }', [2, 4]),
        (["99999.0", "99,999", "099999", "99999A"], "exclude = { FLAG = 99999 }", [4]),
        (["1.50", "15"], "exclude = { FLAG = 1.5 }", [2]),
        ([True, False], "only = { FLAG = true }", [1]),
        (["a", "b", "c"], 'exclude = { FLAG = "a", NUM = 3 }', [2]),
        (["Active", "ACTIVE", "Old", None], 'only = { FLAG = ["active"] }', [1, 2]),
        (["a", "a", None], 'only = { FLAG = ["a", ""], NUM = [2, 3] }', [2, 3]),
        (["a", "a", "b"], 'only = { FLAG = "a" }\nexclude = { NUM = 1 }', [2]),
    ],
)
def test_rows_are_left_out_and_counted_in_one_finding(county, flags, row_filter, kept):
    loaded = load_with(homes(county, flags), POINTS + row_filter)
    (layer,), (finding,) = loaded.layers, loaded.findings
    assert layer.table["number"].to_pylist() == kept
    assert (finding.check, finding.severity) == ("filtered-rows", "warning")
    assert finding.count == layer.summary.reported == len(flags) - len(kept)


def test_rows_that_are_left_out_may_lie_anywhere(county):
    for _ in range(3):
        county.add("homes", shapely.Point(1e9, 1e9), NUM=0, NAME="Elm", FLAG="x")
    loaded = load_with(homes(county, ["a"]), POINTS + 'exclude = { FLAG = "x" }')
    assert [finding.check for finding in loaded.findings] == ["filtered-rows"]


def test_filter_that_leaves_nothing_is_critical(county):
    (finding,) = load_with(
        homes(county, ["A", "A"]), POINTS + 'only = { FLAG = "Active" }'
    ).findings
    assert (finding.check, finding.severity) == ("all-rows-filtered", "critical")
    assert "FLAG is not 'Active'" in finding.message


@pytest.mark.parametrize(
    ("row_filter", "message"),
    [
        (
            "exclude = { FLAGS = 1 }",
            "no field FLAGS, which profile.toml gives for exclude; did you",
        ),
        ("only = { FLAG = [] }", "only.FLAG: must list at least one value"),
        ("only = { FLAG = { a = 1 } }", "only.FLAG: must be text or a number"),
    ],
)
def test_mistake_in_a_filter_is_named(county, row_filter, message):
    with pytest.raises(InputError, match=message):
        load_with(homes(county, ["a"]), POINTS + row_filter)


@pytest.mark.parametrize(
    ("east_fire", "row_filter"),
    [
        ("OUT", 'exclude = { FIRE_DIST = "OUT" }'),
        (" ", 'exclude = { FIRE_DIST = "" }'),
        ("OUT", 'only = { FIRE_DIST = "Ash" }'),
    ],
)
def test_land_with_no_fire_district_keeps_its_psap(county, east_fire, row_filter):
    (zones(county, east_fire).write() / "profile.toml").write_text(ZONES + row_filter)
    ecrf = county.load()
    assert ecrf.find(at(500, 500), FIRE).name == "Ash"
    assert ecrf.find(at(1500, 500)).outcome == "East"
    assert ecrf.find(at(1500, 500), FIRE).outcome == "East + serviceSubstitution"
    assert [finding.count for finding in ecrf.findings("filtered-rows")] == [1]


def test_filter_on_another_column_applies_to_every_service(county):
    loaded = load_with(zones(county, "Oak"), ZONES + 'exclude = { KIND = "b" }')
    names = [layer.table["display_name"].to_pylist() for layer in loaded.layers]
    assert names == [["West"], ["Ash"]]

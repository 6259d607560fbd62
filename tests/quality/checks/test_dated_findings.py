"""Gaps, overlaps and missing layers are reported for the periods in which they are true."""

import random
import re
import time

import pytest
import shapely

from tests.support.county import iso_time

DAY = 86_400
START = int(time.time())
SIDE = 100
WEST, EAST = (0, 0, 1000, 1000), (1000, 0, 2000, 1000)


def day(number):
    return START + number * DAY


def dates(effective=None, expires=None):
    given = {"Effective": effective, "Expire": expires}
    return {field: iso_time(day(number)) for field, number in given.items() if number is not None}


def found(snapshot, number, check):
    return [f for f in snapshot.findings_at(day(number)) if f.check == check]


def warned(snapshot, number, days):
    return snapshot.boundaries.upcoming_gaps(day(number), days * DAY)


def cells_of(finding):
    """The area in the finding's message, as a number of the test's square cells."""
    return round(int(re.search(r"([\d,]+) m²", finding.message)[1].replace(",", "")) / SIDE**2)


def test_a_successor_that_is_on_time_leaves_no_gap(county):
    county.boundary("West", WEST).boundary("East", EAST, **dates(expires=5))
    county.boundary("North", (1000, 400, 2000, 1000), **dates(5))
    snapshot = county.boundary("South", (1000, 0, 2000, 400), **dates(5)).load().snapshot
    assert not warned(snapshot, 0, days=1000)
    assert not found(snapshot, 6, "gap")


def test_a_late_successor_leaves_a_gap_until_it_comes(county):
    county.boundary("West", WEST).boundary("East", EAST, **dates(expires=5))
    snapshot = county.boundary("New", EAST, **dates(8)).load().snapshot
    assert [len(warned(snapshot, number, days=2)) for number in (2, 3, 4, 5)] == [0, 1, 1, 0]
    assert [len(found(snapshot, number, "gap")) for number in (4, 5, 7, 8)] == [0, 1, 1, 0]


def test_land_that_the_provisioning_boundary_gives_up_is_no_gap(county):
    county.boundary("West", WEST).boundary("East", EAST, **dates(expires=5))
    county.add("ProvisioningPolygon", shapely.box(0, 0, 2000, 1000), **dates(expires=5))
    snapshot = county.add("ProvisioningPolygon", shapely.box(*WEST), **dates(5)).load().snapshot
    assert not warned(snapshot, 0, days=1000)
    assert not found(snapshot, 6, "gap")


def test_a_neighbour_with_no_provisioning_boundary_is_warned_too(county):
    county.boundary("West", WEST).boundary("East", EAST, **dates(expires=5))
    snapshot = county.add("ProvisioningPolygon", shapely.box(*WEST)).load().snapshot
    assert [cells_of(finding) for finding in warned(snapshot, 0, days=9)] == [100]
    assert [finding.severity for finding in found(snapshot, 5, "gap")] == ["critical"]


def test_a_provisioning_boundary_that_takes_effect_can_open_a_gap(county):
    county.boundary("West", WEST).add(
        "ProvisioningPolygon", shapely.box(0, 0, 1500, 1000), **dates(5)
    )
    snapshot = county.load().snapshot
    assert [cells_of(finding) for finding in warned(snapshot, 0, days=9)] == [50]
    missing = [{f.layer for f in found(snapshot, number, "missing-layer")} for number in (4, 5)]
    assert missing[0] - missing[1] == {"ProvisioningPolygon"}


def test_a_steward_can_mark_a_planned_gap_as_intended(county):
    county.boundary("West", WEST)
    county.boundary("East", EAST, Exceptions="upcoming-gap", **dates(expires=5))
    assert not warned(county.load().snapshot, 0, days=9)


def test_an_overlap_lasts_while_both_are_in_force(county):
    county.boundary("West", WEST, **dates(expires=8))
    snapshot = county.boundary("East", (900, 0, 2000, 1000), **dates(5)).load().snapshot
    assert [len(found(snapshot, number, "overlap")) for number in (4, 5, 7, 8)] == [0, 1, 1, 0]


def test_a_layer_is_missing_once_all_of_it_has_expired(county):
    snapshot = county.boundary("West", WEST, **dates(expires=5)).load().snapshot
    for number, is_missing in ((4, False), (5, True)):
        layers = [finding.layer for finding in found(snapshot, number, "missing-layer")]
        assert ("PsapPolygon" in layers) == is_missing


def groups(cells):
    """Divide cells into the groups that are joined by their sides."""
    remaining = set(cells)
    while remaining:
        group = [remaining.pop()]
        for x, y in group:
            joined = remaining & {(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)}
            remaining -= joined
            group += joined
        yield set(group)


@pytest.mark.parametrize("has_provisioning", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_random_dates_against_counting_cells(county, seed, has_provisioning):
    generator, size, last_day = random.Random(seed), 8, 25
    cells = {(x, y) for x in range(size) for y in range(size)}
    periods = {}
    for x, y in sorted(cells):
        first, second = sorted(generator.sample(range(1, last_day), 2))
        periods[x, y] = generator.choice(
            [
                [(None, None)],
                [(None, first)],
                [(first, None)],
                [(None, first), (first, None)],
                [(None, first), (second, None)],
            ]
        )
        for period in periods[x, y]:
            area = (x * SIDE, y * SIDE, (x + 1) * SIDE, (y + 1) * SIDE)
            county.boundary(f"Cell {x} {y}", area, **dates(*period))
    if has_provisioning:
        county.add("ProvisioningPolygon", shapely.box(0, 0, size * SIDE, size * SIDE))
    snapshot = county.load().snapshot

    def uncovered(number):
        started = {c: [end for start, end in periods[c] if (start or 0) <= number] for c in cells}
        covered = {c for c in cells if any(end is None or number < end for end in started[c])}
        if has_provisioning:
            return cells - covered
        surroundings = {(x, y) for x in range(-1, size + 1) for y in range(-1, size + 1)}
        never_covered = surroundings - {cell for cell in cells if started[cell]}
        outside = next(group for group in groups(never_covered) if (-1, -1) in group)
        return cells - outside - covered

    for number in range(last_day):
        expected = sorted(map(len, groups(uncovered(number))))
        assert sorted(map(cells_of, found(snapshot, number, "gap"))) == expected, number
        opening = uncovered(number + 1) - uncovered(number)
        assert sum(map(cells_of, warned(snapshot, number, days=1))) == len(opening), number

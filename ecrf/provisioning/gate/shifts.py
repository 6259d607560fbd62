"""The rules about features that keep their attributes but move: a wrong datum, or swapped sides.

Few addresses are near a border, so such a mistake may reroute almost none of them. But every caller
near a border is then at risk, and every position that the server reports is wrong.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from ecrf.model.geodesy import metres_per_degree
from ecrf.model.services import service_label
from ecrf.provisioning.gate.agencies import agencies_in_force, area_of, digests_of
from ecrf.provisioning.gate.comparison import AreaComparison, Comparison
from ecrf.provisioning.gate.harm import Harm, Rule, describe_share, name_agency, name_most_affected
from ecrf.provisioning.gate.outcomes import Group
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.address_columns import NOT_FOUND, RangeColumns, RangeNumbers
from ecrf.quality.arrays import Floats, Mask, Positions, Rows, count_true
from ecrf.quality.diff.address_changes import Changes
from ecrf.routing.bulk import NO_ROUTE
from lvf.index.interpolate import METRES_PER_DEGREE

# Two moves are the same if they differ by less than this share of their length. A datum's error
# varies by far less than that across a county.
_SAME_MOVE_SHARE = 0.2
# A better survey may move a whole street the same way. So an agency's records count as shifted only
# if most of them are, and if they are more than this many times `few_records`.
_MOST_OF_AN_AGENCY = 0.5
_STREET_IN_FEW_RECORDS = 5
# A correction moves a point within its parcel. One that is this many times `least_shift_m` away
# has another record's geometry.
_FAR_IN_SHIFTS = 10


def _offsets_m(start: Positions, end: Positions) -> Floats:
    """Return the metres east and north from each start to its end, as two columns."""
    east = (end.x - start.x) * np.cos(np.radians(start.y))
    offsets: Floats = np.column_stack([east, end.y - start.y]) * METRES_PER_DEGREE
    return offsets


def _lengths(offsets: Floats) -> Floats:
    lengths: Floats = np.hypot(offsets[..., 0], offsets[..., 1])
    return lengths


def _middle_samples(changes: Changes) -> Rows:
    """Return one sample for each record: a point's only one, or the middle number of a range."""
    count = len(changes.old)
    return np.arange(count) + (count if isinstance(changes.old, RangeColumns) else 0)


def _sources(comparison: Comparison, changes: Changes, is_marked: Mask) -> Iterator[Group]:
    source_of_record = changes.old.index_number
    for number in np.unique(source_of_record[is_marked]).tolist():
        yield Group(comparison.versions.old.sources[number].name, source_of_record == number)


def _agencies(comparison: Comparison, changes: Changes, is_marked: Mask) -> Iterator[Group]:
    middles = _middle_samples(changes)
    for service, routes in changes.samples.routes.items():
        before = routes.before[middles]
        for route in np.unique(before[is_marked & (before != NO_ROUTE)]).tolist():
            yield Group(name_agency(comparison.routes.names[route], service), before == route)


def _name_most_affected(comparison: Comparison, changes: Changes, is_marked: Mask) -> str:
    if not (services := comparison.versions.services):
        return ""
    routes = changes.samples.routes[services[0]].before[_middle_samples(changes)]
    return name_most_affected(comparison.routes, services[0], routes[is_marked])


def judge_shifted_records(
    comparison: Comparison, changes: Changes, settings: GateSettings
) -> Iterator[Harm]:
    """Find the sources, or else the agencies, whose points or ranges move together."""
    noun = "address ranges" if isinstance(changes.old, RangeColumns) else "addresses"
    samples, middles = changes.samples, _middle_samples(changes)
    offsets = _offsets_m(samples.old_positions.take(middles), samples.new_positions.take(middles))
    metres = _lengths(offsets)
    is_moved = metres >= settings.least_shift_m
    far_m = _FAR_IN_SHIFTS * settings.least_shift_m

    def judge(group: Group, limit: float, few: int, *, is_source: bool) -> Iterator[Harm]:
        whole, total = f"the {noun} of {group.name}", count_true(group.members)
        shift = np.median(offsets[is_moved & group.members], axis=0)
        is_together = _lengths(offsets - shift) <= _SAME_MOVE_SHARE * _lengths(shift)
        for is_marked, verb, how in (
            (is_together, "shifts", f"together by {_lengths(shift):,.0f} m, as a wrong datum does"),
            (metres > far_m, "moves", f"by more than {far_m:,.0f} m"),
        ):
            is_counted = is_marked & is_moved & group.members
            if (count := count_true(is_counted)) > max(limit * total, few):
                reason = f"it {verb} {describe_share(count, total, whole, limit)} {how}"
                if is_source:
                    reason += _name_most_affected(comparison, changes, is_counted)
                yield Harm(Rule.SHIFTED, whole, reason)
                return

    limit, few = settings.most_shifted_share, settings.few_records
    harms = [
        harm
        for source in _sources(comparison, changes, is_moved)
        for harm in judge(source, limit, few, is_source=True)
    ]
    yield from harms
    if not harms:
        limit, few = max(limit, _MOST_OF_AN_AGENCY), few * _STREET_IN_FEW_RECORDS
        for agency in _agencies(comparison, changes, is_moved):
            yield from judge(agency, limit, few, is_source=False)


def _find_flipped(changes: Changes) -> Mask:
    """For each old range, say whether it is now across its road, or counts from the other end.

    This compares directions on the ground, so redrawing a line backwards along with its fields is
    no change.
    """
    old, new, samples = changes.old, changes.new, changes.samples
    assert isinstance(old, RangeColumns)
    assert isinstance(new, RangeColumns)
    is_flipped = np.zeros(len(old), bool)
    partners = samples.partners.reshape(3, len(old))
    has_moved = samples.old_positions.metres_to(samples.new_positions).reshape(3, len(old)) > 0
    rows = np.flatnonzero((partners != NOT_FOUND).all(axis=0) & has_moved.any(axis=0))
    lows, middles, highs = (rows + sample * len(old) for sample in range(3))

    def directions(sides: RangeColumns, side_rows: Rows, positions: Positions) -> list[Floats]:
        numbers = RangeNumbers(side_rows, samples.numbers[middles])
        across = _offsets_m(
            sides.interpolate(numbers, on_the_line=True), sides.interpolate(numbers)
        )
        return [across, _offsets_m(positions.take(lows), positions.take(highs))]

    for before, after in zip(
        directions(old, rows, samples.old_positions),
        directions(new, samples.partners[middles], samples.new_positions),
        strict=True,
    ):
        # The two directions are more than 120 degrees apart.
        is_flipped[rows] |= (before * after).sum(axis=1) < -0.5 * _lengths(before) * _lengths(after)
    return is_flipped


def judge_flipped_ranges(
    comparison: Comparison, ranges: Changes, settings: GateSettings
) -> Iterator[Harm]:
    is_flipped = _find_flipped(ranges)

    def judge(groups: Iterator[Group], limit: float, *, is_source: bool) -> Iterator[Harm]:
        for name, members in groups:
            count, total = count_true(is_flipped & members), count_true(members)
            # One segment has two ranges, and to turn it round is a correction.
            if count > 2 and settings.is_too_many(count, total, limit):
                whole = f"the address ranges of {name}"
                share = describe_share(count, total, whole, limit)
                reason = f"it swaps the sides or the ends of {share}"
                if is_source:
                    reason += _name_most_affected(comparison, ranges, is_flipped & members)
                yield Harm(Rule.FLIPPED, whole, reason)

    limit = settings.most_flipped_share
    harms = list(judge(_sources(comparison, ranges, is_flipped), limit, is_source=True))
    yield from harms
    if not harms:
        agencies = _agencies(comparison, ranges, is_flipped)
        yield from judge(agencies, max(limit, _MOST_OF_AN_AGENCY), is_source=False)


def judge_shifted_boundaries(areas: AreaComparison, settings: GateSettings) -> Iterator[Harm]:
    """Find whether a service's agencies keep their shapes but move."""
    old = agencies_in_force(areas.comparison.old, areas.service, areas.at)
    new = agencies_in_force(areas.comparison.new, areas.service, areas.at)
    shifts_m = {}
    for key, boundaries in old.items():
        if key in new and digests_of(boundaries) != digests_of(new[key]):
            corners = shapely.bounds([area_of(boundaries), area_of(new[key])]).reshape(2, 2, 2)
            # These are the moves of the south-west and the north-east corner of the agency's box.
            first, second = (corners[1] - corners[0]) * metres_per_degree(corners[0, 0, 1])
            metres = float(_lengths(first))
            is_same_move = _lengths(first - second) <= _SAME_MOVE_SHARE * metres
            if is_same_move and metres >= settings.least_shift_m:
                shifts_m[boundaries[-1].display_name] = metres

    # One agency among several may simply have had both its borders moved.
    if shifts_m and len(shifts_m) >= min(2, len(old)):
        label = service_label(areas.service)
        reason = (
            f"it shifts the areas of {len(shifts_m)} of the {len(old)} {label} agencies, such as"
            f" {min(shifts_m)}, by {np.median(list(shifts_m.values())):,.0f} m, as a wrong datum"
            f" does (the limit is {settings.least_shift_m:g} m)"
        )
        yield Harm(Rule.SHIFTED, label, reason)

"""The rules about features that keep their attributes but move: a wrong datum, or swapped sides.

Few addresses are near a border, so such a mistake may reroute almost none of them. But every caller
near a border is then at risk, and every position that the server reports is wrong.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry, metres_per_degree
from ecrf.model.services import service_label
from ecrf.provisioning.gate.agency_boundaries import agencies_in_force, area_of, digests_of, name_of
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
# A street's houses that move this many times `least_shift_m` were dragged, not put on their roofs.
_DRAGGED_IN_SHIFTS = 5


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


def _noun(changes: Changes) -> str:
    return "address ranges" if isinstance(changes.old, RangeColumns) else "addresses"


def _judge_shifted(
    comparison: Comparison, changes: Changes, settings: GateSettings
) -> Iterator[Harm]:
    """Find the sources, or else the agencies, whose points or ranges move together."""
    samples, middles = changes.samples, _middle_samples(changes)
    offsets = _offsets_m(samples.old_positions.take(middles), samples.new_positions.take(middles))
    metres = _lengths(offsets)
    is_moved = metres >= settings.least_shift_m
    far_m = _FAR_IN_SHIFTS * settings.least_shift_m

    def judge(group: Group, limit: float, few: int, *, is_source: bool) -> Iterator[Harm]:
        whole, total = f"the {_noun(changes)} of {group.name}", count_true(group.members)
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


def judge_moved_records(
    comparison: Comparison, changes: Changes, settings: GateSettings
) -> Iterator[Harm]:
    """Apply the rules to points or to ranges. A wider mistake explains a narrower one."""
    harms = list(_judge_shifted(comparison, changes, settings))
    is_flipped = np.zeros(len(changes.old), bool)
    if isinstance(changes.old, RangeColumns):
        is_flipped = _find_flipped(changes)
        harms += _judge_flipped(comparison, changes, is_flipped, settings)
    yield from harms or _judge_displaced(comparison, changes, is_flipped, settings)


def _judge_displaced(
    comparison: Comparison, changes: Changes, is_flipped: Mask, settings: GateSettings
) -> Iterator[Harm]:
    """Find the records that get another agency because they moved, and not because a border did.

    One house that is put right is ordinary. A street that is dragged or reversed is not.
    """
    samples, middles = changes.samples, _middle_samples(changes)
    metres = samples.old_positions.take(middles).metres_to(samples.new_positions.take(middles))
    is_far = is_flipped | (metres >= _DRAGGED_IN_SHIFTS * settings.least_shift_m)
    is_moved = is_far | (metres >= settings.least_shift_m)
    if not is_moved.any():
        return
    streets, limit = changes.old.street_in_town, settings.most_displaced_share
    for service, routes in samples.routes.items():
        before = routes.before[middles]
        is_displaced = is_moved & (before != routes.after[middles]) & (before != NO_ROUTE)
        for source in _sources(comparison, changes, is_displaced):
            is_counted = is_displaced & source.members
            count, total = count_true(is_counted), count_true(source.members)
            dragged = np.flatnonzero(is_counted & is_far)
            _, firsts, sizes = np.unique(streets[dragged], return_index=True, return_counts=True)
            whole = f"the {_noun(changes)} of {source.name}"
            if count > max(limit * total, settings.few_records):
                example = int(is_counted.argmax())
                amount = describe_share(count, total, whole, limit)
            elif sizes.max(initial=0) > settings.few_records:
                example = int(dragged[firsts[sizes.argmax()]])
                amount = f"{count:,} of {whole}, {sizes.max():,} of them on one street,"
            else:
                continue
            reason = (
                f"it moves {amount} into another agency's area, such as"
                f" {changes.old.describe(example)}"
                f"{name_most_affected(comparison.routes, service, before[is_counted])}"
            )
            yield Harm(Rule.DISPLACED, whole, reason)


def _judge_flipped(
    comparison: Comparison, ranges: Changes, is_flipped: Mask, settings: GateSettings
) -> Iterator[Harm]:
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


def _shift_of(before: Geometry, after: Geometry, least_m: float) -> float:
    """Return how far an area has moved without changing its shape, or zero if it has not."""
    corners = shapely.bounds([before, after]).reshape(2, 2, 2)
    # These are the moves of the south-west and the north-east corner of the area's box.
    moves = corners[1] - corners[0]
    first, second = moves * metres_per_degree(corners[0, 0, 1])
    metres = float(_lengths(first))
    if metres < least_m or _lengths(first - second) > _SAME_MOVE_SHARE * metres:
        return 0
    # Two agencies of one shape that swap their URIs have not moved.
    if before.intersection(after).area < _SAME_MOVE_SHARE * before.area:
        return 0
    unexplained = shapely.transform(before, lambda xy: xy + moves[0]).symmetric_difference(after)
    is_same_shape = unexplained.area <= _SAME_MOVE_SHARE * before.symmetric_difference(after).area
    return metres if is_same_shape else 0


def judge_shifted_boundaries(areas: AreaComparison, settings: GateSettings) -> Iterator[Harm]:
    """Find whether a service's agencies keep their shapes but move."""
    old = agencies_in_force(areas.comparison.old, areas.service, areas.at)
    new = agencies_in_force(areas.comparison.new, areas.service, areas.at)
    shifts_m = {}
    for key, boundaries in old.items():
        if key in new and digests_of(boundaries) != digests_of(new[key]):
            metres = _shift_of(area_of(boundaries), area_of(new[key]), settings.least_shift_m)
            if metres:
                shifts_m[name_of(boundaries[-1])] = metres
    if shifts_m:
        label = service_label(areas.service)
        reason = (
            f"it shifts the areas of {len(shifts_m)} of the {len(old)} {label} agencies by"
            f" {np.median(list(shifts_m.values())):,.0f} m, as a wrong datum does (the limit is"
            f" {settings.least_shift_m:g} m); one is {min(shifts_m)}"
        )
        yield Harm(Rule.SHIFTED, label, reason)

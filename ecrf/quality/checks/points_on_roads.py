"""Checks of address points against their centerlines (Missouri section 13.6).

Each point is first paired with its own side: the nearest side of a centerline that has its street,
its zone and its number. A point with no such side fails on its street, its zone, its range or its
parity. A point that has one may still lie on the wrong block, across the road, or in another
agency's area than its range puts it in.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ecrf.model.problems import Finding
from ecrf.quality.arrays import Integers, Mask, Rows
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.checks.dated_roads import dated_road_of_points, describe_date
from ecrf.quality.features import Features
from ecrf.quality.own_sides import ZONE_FIELDS, OwnSides, choose_own_sides
from ecrf.routing.bulk import NO_ROUTE, RouteNumbers
from lvf.index.fingerprints import Hashes, combine_hashes, is_among
from lvf.index.joins import join_equal_groups, join_numbers_to_ranges, mask_of_rows

# A range of another zone that is farther away than this is on another street of the same name.
_MAX_WRONG_ZONE_DISTANCE_M = 1000
# One or two points across the road may be misplaced. This many, with none in place, are not.
_MIN_POINTS_TO_SHOW_A_SWAP = 3

_CORRECT_THE_DATE = "Correct the centerline's date. If it is right, give the point the same date."
_MATCH_THE_TYPE = (
    "A centerline has this name with another type or direction. If it is the same street, write"
    " those the same way on both."
)
_CORRECT_THE_PARITY = (
    "The street has only odd or only even numbers here. Add the other side's range to the"
    " centerline, set its parity to B, or correct the point's number."
)


@dataclass(frozen=True)
class _Keys:
    """What points and sides are joined on."""

    numbers: Integers  # For each point, its house number, or -1.
    point_streets: Hashes  # For each point, its street within its zone.
    side_streets: Hashes  # The same for each side.


def compare_points_with_centerlines(context: CheckContext) -> Iterator[Finding]:
    """Run all the checks of this module, and record the match rate."""
    points, sides = context.points, context.roads.sides
    if not len(points) or not len(sides):
        return
    keys = _make_keys(context)

    # The candidates are all pairs of a point and a side of its street whose range spans its number.
    ranged = sides.rows_with_range
    candidate_points, found = join_numbers_to_ranges(
        keys.point_streets,
        keys.numbers,
        keys.side_streets[ranged],
        sides.low[ranged],
        sides.high[ranged],
    )
    is_in_range = mask_of_rows(candidate_points, len(points))
    pairs = choose_own_sides(
        context.roads, keys.numbers, context.point_positions, candidate_points, ranged[found]
    )

    yield from _report_unmatched(context, keys, is_in_range)
    is_on_wrong_block = _is_on_wrong_block(context, keys, pairs)
    yield from _report_wrong_blocks(context, pairs, is_on_wrong_block)
    yield from _report_wrong_sides(points, pairs, is_on_wrong_block, is_in_range)
    yield from _report_swapped_sides(context, pairs, is_on_wrong_block)
    yield from _report_different_routes(context, keys, pairs)


def _make_keys(context: CheckContext) -> _Keys:
    points, sides = context.points, context.roads.sides
    # The zone is made only of fields that both layers have.
    zone_fields = [
        field for field in ZONE_FIELDS if points.has_field(field) and sides.has_field(field)
    ]

    def street_in_zone(features: Features) -> Hashes:
        if not zone_fields:
            return features.street
        return combine_hashes(features.street, features.keys(*zone_fields))

    return _Keys(
        numbers=points.numbers("number"),
        point_streets=street_in_zone(points),
        side_streets=street_in_zone(sides),
    )


def _message(points: Features, fault: str) -> Callable[[int], str]:
    return lambda row: f"{points.describe(row)}: {fault}"


def _report_unmatched(context: CheckContext, keys: _Keys, is_in_range: Mask) -> Iterator[Finding]:
    """Report the points that fail on street, zone or range, and record the match rate."""
    points, sides = context.points, context.roads.sides
    # Landmarks and mileposts need not have a centerline.
    is_compared = (keys.numbers > 0) & points.is_filled("street_name")
    has_street = is_among(points.street, sides.street)
    without_street = np.flatnonzero(is_compared & ~has_street)

    if len(sides.rows_with_range):
        rate_name = "address points to centerlines"
        out_of_range = np.flatnonzero(is_compared & has_street & ~is_in_range)
    else:
        # If no centerline has a range, no point can be blamed for lying outside the ranges.
        rate_name = "address points to centerlines (by name only)"
        out_of_range = np.zeros(0, np.intp)
    is_matched = is_compared & has_street & ~mask_of_rows(out_of_range, len(points))
    context.record_point_rate(rate_name, is_compared, is_matched)

    dated_roads = dated_road_of_points(context)
    yield from _report_on_dated_roads(context, "point-street", without_street, dated_roads)
    yield from _report_on_dated_roads(context, "point-range", out_of_range, dated_roads)
    without_street = np.setdiff1d(without_street, list(dated_roads))
    out_of_range = np.setdiff1d(out_of_range, list(dated_roads))
    is_zone_at_fault = _is_zone_at_fault(context, keys, out_of_range)

    has_name = is_among(points.keys("street_name")[without_street], sides.keys("street_name"))
    for rows, fix in ((without_street[has_name], _MATCH_THE_TYPE), (without_street[~has_name], "")):
        yield from points.findings(
            check="point-street",
            severity="warning",
            rows=rows,
            message=_message(points, "no centerline has this street name"),
            fix=fix,
        )
    yield from points.findings(
        check="point-zone",
        severity="warning",
        rows=out_of_range[is_zone_at_fault],
        message=_message(points, "its centerline is in another county or town"),
    )
    yield from points.findings(
        check="point-range",
        severity="warning",
        rows=out_of_range[~is_zone_at_fault],
        message=_message(points, "no range of its street includes the number"),
    )


def _report_on_dated_roads(
    context: CheckContext, check: str, unmatched: Rows, dated_roads: dict[int, int]
) -> Iterator[Finding]:
    """Report those of the unmatched points whose centerline is there, but is not in force."""

    def describe_fault(row: int) -> str:
        road = dated_roads[row]
        centerline = f"its centerline {context.roads_not_in_force.value('id', road)}"
        return f"{context.points.describe(row)}: {centerline} {describe_date(context, road)}"

    yield from context.points.findings(
        check=check,
        severity="warning",
        rows=unmatched[np.isin(unmatched, list(dated_roads))],
        message=describe_fault,
        fix=_CORRECT_THE_DATE,
    )


def _is_zone_at_fault(context: CheckContext, keys: _Keys, rows: Rows) -> Mask:
    """For points that no range of their zone spans, say whether the zone or the number is wrong.

    It is the zone if the zone has no such street, or if a range nearby has the street and number.
    """
    points, sides = context.points, context.roads.sides
    ranged = sides.rows_with_range
    in_rows, in_ranged = join_numbers_to_ranges(
        points.street[rows],
        keys.numbers[rows],
        sides.street[ranged],
        sides.low[ranged],
        sides.high[ranged],
    )
    proximity = context.roads.measure(
        sides.segment[ranged[in_ranged]], context.point_positions.take(rows[in_rows])
    )
    has_range_nearby = mask_of_rows(
        in_rows[proximity.metres < _MAX_WRONG_ZONE_DISTANCE_M], len(rows)
    )
    zone_has_street = is_among(keys.point_streets[rows], keys.side_streets)
    return has_range_nearby | ~zone_has_street


def _is_on_wrong_block(context: CheckContext, keys: _Keys, pairs: OwnSides) -> Mask:
    """For each pair, say whether another segment of the street is much nearer the point."""
    sides = context.roads.sides
    ranged = sides.rows_with_range
    tolerance_m = context.settings.block_tolerance_m

    # Measure each point that is far from its own segment against every segment of its street.
    far_pairs = np.flatnonzero(pairs.metres > tolerance_m)
    in_far_pairs, in_ranged = join_equal_groups(
        keys.point_streets[pairs.points[far_pairs]], keys.side_streets[ranged]
    )
    compared = far_pairs[in_far_pairs]
    own_m = pairs.metres[compared]
    other_m = context.roads.measure(
        sides.segment[ranged[in_ranged]], context.point_positions.take(pairs.points[compared])
    ).metres

    # A farmhouse far up its lane may be somewhat nearer another segment than its own. So the other
    # must also be less than half as far away.
    is_much_nearer = (other_m + tolerance_m < own_m) & (other_m * 2 < own_m)
    return mask_of_rows(compared[is_much_nearer], len(pairs.points))


def _report_wrong_blocks(
    context: CheckContext, pairs: OwnSides, is_on_wrong_block: Mask
) -> Iterator[Finding]:
    points, sides = context.points, context.roads.sides
    point_rows = pairs.points[is_on_wrong_block].tolist()
    own_side = dict(zip(point_rows, pairs.sides[is_on_wrong_block].tolist(), strict=True))
    yield from points.findings(
        check="point-block",
        severity="warning",
        rows=point_rows,
        message=lambda row: (
            f"{points.describe(row)} is nearer to another block than to its own,"
            f" {sides.describe(own_side[row])}"
        ),
    )


def _report_wrong_sides(
    points: Features, pairs: OwnSides, is_on_wrong_block: Mask, is_in_range: Mask
) -> Iterator[Finding]:
    """`is_on_wrong_block` has an entry for each pair, and `is_in_range` one for each point."""
    has_clear_side = pairs.is_beside_the_road & ~is_on_wrong_block
    yield from points.findings(
        check="point-side",
        severity="warning",
        rows=pairs.points[pairs.is_across & has_clear_side],
        message=_message(points, "it lies across the road from its range"),
    )
    has_own_side = mask_of_rows(pairs.points, len(points))
    yield from points.findings(
        check="point-side",
        severity="warning",
        rows=np.flatnonzero(is_in_range & ~has_own_side),
        message=_message(points, "the ranges that span its number do not have its parity"),
        fix=_CORRECT_THE_PARITY,
    )


def _report_swapped_sides(
    context: CheckContext, pairs: OwnSides, is_on_wrong_block: Mask
) -> Iterator[Finding]:
    """Report the segments whose points all lie across the road from their ranges."""
    roads = context.roads
    has_clear_side = pairs.is_beside_the_road & ~is_on_wrong_block
    segments = roads.sides.segment[pairs.sides]
    # The units of one building, which share a number, are one piece of evidence.
    numbers = context.points.numbers("number")[pairs.points]
    houses = np.unique(
        np.column_stack([segments, numbers])[has_clear_side & pairs.is_across], axis=0
    )
    across = np.bincount(houses[:, 0], minlength=len(roads))
    has_point_in_place = mask_of_rows(segments[has_clear_side & ~pairs.is_across], len(roads))
    yield from roads.findings(
        check="swapped-sides",
        severity="warning",
        rows=np.flatnonzero((across >= _MIN_POINTS_TO_SHOW_A_SWAP) & ~has_point_in_place),
        message=lambda row: (
            f"all {across[row]} addresses of this segment of {roads.describe(row)} lie across the"
            " road from their ranges"
        ),
    )


def _report_different_routes(
    context: CheckContext, keys: _Keys, pairs: OwnSides
) -> Iterator[Finding]:
    """Report the points whose calls would go elsewhere if only their range were known."""
    router, sides = context.router, context.roads.sides
    from_number = sides.from_number[pairs.sides]
    span = sides.to_number[pairs.sides] - from_number
    # A range of one number puts it in the middle of the segment.
    fraction = np.full(len(span), 0.5)
    np.divide(keys.numbers[pairs.points] - from_number, span, out=fraction, where=span != 0)
    by_range = context.roads.interpolate(pairs.sides, fraction, router.settings.offsets)
    by_point = context.point_positions.take(pairs.points)

    routes = RouteNumbers()
    differences: dict[int, list[str]] = defaultdict(list)
    for service in context.core_services:
        point_routes = routes.at(router, service, by_point.x, by_point.y, context.now)
        range_routes = routes.at(router, service, by_range.x, by_range.y, context.now)
        # The no-route check reports a point that has no route at all.
        differs = (point_routes != range_routes) & (point_routes != NO_ROUTE)
        for pair in np.flatnonzero(differs).tolist():
            point_agency = routes.names[point_routes[pair]]
            range_agency = routes.names[range_routes[pair]]
            differences[int(pairs.points[pair])].append(
                f"{point_agency} by its point, but {range_agency} by its range"
            )

    yield from context.points.findings(
        check="point-and-range-differ",
        severity="warning",
        rows=sorted(differences),
        message=lambda row: f"{context.points.describe(row)} gets {'; '.join(differences[row])}",
    )

"""The check for centerlines that are not in force, though the addresses along them are."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecrf.model.problems import Finding
from ecrf.model.times import format_time
from ecrf.quality.arrays import Rows
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.roads import Roads
from lvf.index.joins import join_numbers_to_ranges

# A range that is farther than this from a point is on another street of the same name.
_MAX_DISTANCE_M = 1000


class _Holders(NamedTuple):
    """Pairs of an address point and a segment nearby whose range spans its number."""

    points: Rows
    segments: Rows


def find_roads_not_in_force(context: CheckContext) -> Iterator[Finding]:
    """Find expired and planned centerlines that alone hold the numbers of current points.

    A road that was rightly retired has a successor, or has no addresses left.
    """
    roads = context.roads_not_in_force
    yield from roads.findings(
        check="road-not-in-force",
        severity="warning",
        rows=sorted(set(dated_road_of_points(context).values())),
        message=lambda row: (
            f"{roads.describe(row)} {describe_date(context, row)}, but its address points are in"
            " force"
        ),
    )


def dated_road_of_points(context: CheckContext) -> dict[int, int]:
    """For each point that only a road which is not in force holds, return that road's row."""
    if not len(context.roads_not_in_force) or not len(context.points):
        return {}
    dated = _find_holders(context, context.roads_not_in_force, np.arange(len(context.points)))
    road_of_point = dict(zip(dated.points.tolist(), dated.segments.tolist(), strict=True))
    if road_of_point and len(context.roads):
        for row in _find_holders(context, context.roads, np.unique(dated.points)).points.tolist():
            road_of_point.pop(row, None)
    return road_of_point


def describe_date(context: CheckContext, row: int) -> str:
    """Say why a row of `roads_not_in_force` is not in force."""
    roads = context.roads_not_in_force
    effective = roads.value("effective", row)
    if effective is not None and effective > context.now:
        return f"takes effect only on {format_time(effective)}"
    return f"expired on {format_time(roads.value('expires', row))}"


def _find_holders(context: CheckContext, roads: Roads, point_rows: Rows) -> _Holders:
    points, sides = context.points, roads.sides
    ranged = sides.rows_with_range
    in_points, in_ranged = join_numbers_to_ranges(
        points.street[point_rows],
        points.numbers("number")[point_rows],
        sides.street[ranged],
        sides.low[ranged],
        sides.high[ranged],
    )
    rows, segments = point_rows[in_points], sides.segment[ranged[in_ranged]]
    is_near = roads.measure(segments, context.point_positions.take(rows)).metres < _MAX_DISTANCE_M
    return _Holders(rows[is_near], segments[is_near])

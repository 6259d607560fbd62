"""Telling which side of the road a range is on, from the address points that lie beside it."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ecrf.sources.drafting.samples import Column, Sample
from ecrf.sources.raw_layer import spread_positions

_MAX_POINTS = 3000
# This is about 100 metres.
_MAX_DEGREES_FROM_ROAD = 0.001
# The road's direction is taken over this share of its length, to either side of a point.
_STEP = 0.01


class RangePair(NamedTuple):
    """The two columns that hold the ends of the ranges on one side."""

    start: Column
    end: Column

    @property
    def has_range(self) -> NDArray[np.bool_]:
        return (self.start.numbers > 0) & (self.end.numbers > 0)

    @property
    def middles(self) -> NDArray[np.float64]:
        return (self.start.numbers + self.end.numbers) / 2

    def holds(self, rows: NDArray[np.int64], numbers: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Return whether each number is in the range of its row, and has that range's parity."""
        start, end = self.start.numbers[rows], self.end.numbers[rows]
        is_between = (np.minimum(start, end) <= numbers) & (numbers <= np.maximum(start, end))
        holds: NDArray[np.bool_] = is_between & (numbers % 2 == end % 2) & (end > 0)
        return holds


class HouseNumbers(NamedTuple):
    """Some address points, in degrees, and the number of each."""

    points: NDArray[Any]
    numbers: NDArray[np.int64]


class SideCounts(NamedTuple):
    as_given: int
    swapped: int


def count_sides(
    roads: Sample, left: RangePair, right: RangePair, houses: HouseNumbers
) -> SideCounts:
    """Count the points that lie on the side whose range has their number, and on the other."""
    if not roads.is_in_degrees:
        return SideCounts(as_given=0, swapped=0)
    chosen = spread_positions(len(houses.points), _MAX_POINTS)
    found, rows = shapely.STRtree(roads.shapes).query_nearest(
        houses.points[chosen], max_distance=_MAX_DEGREES_FROM_ROAD, all_matches=False
    )
    is_line = (shapely.get_dimensions(roads.shapes[rows]) == 1) & (
        shapely.length(roads.shapes[rows]) > 0
    )
    found, rows = chosen[found[is_line]], rows[is_line]
    points, numbers, lines = houses.points[found], houses.numbers[found], roads.shapes[rows]

    along = shapely.line_locate_point(lines, points, normalized=True)
    behind, ahead = (
        shapely.get_coordinates(
            shapely.line_interpolate_point(lines, np.clip(along + step, 0, 1), normalized=True)
        )
        for step in (-_STEP, _STEP)
    )
    forward, sideways = ahead - behind, shapely.get_coordinates(points) - behind
    lies_left = forward[:, 0] * sideways[:, 1] > forward[:, 1] * sideways[:, 0]

    in_left, in_right = left.holds(rows, numbers), right.holds(rows, numbers)
    agrees = (in_left == lies_left)[in_left != in_right]
    return SideCounts(as_given=int(agrees.sum()), swapped=int((~agrees).sum()))

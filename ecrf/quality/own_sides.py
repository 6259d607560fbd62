"""Pairing address points with their own sides of centerlines.

The checks of points against centerlines judge these pairs, and the map of a finding draws them.
"""

from dataclasses import dataclass

import numpy as np

from ecrf.quality.arrays import Floats, Integers, Mask, Positions, Rows
from ecrf.quality.roads import Roads
from lvf.index.joins import least_of_each

# A point and its side agree in those of these fields that both points and centerlines have.
ZONE_FIELDS = ("county", "municipality")

# A point nearer the centerline than this is on neither side of it.
_ON_THE_LINE_M = 3.0
# Both sides of a segment are equally near a point. This makes the point's own side win.
_FAR_SIDE_PENALTY_M = 1.0


@dataclass(frozen=True)
class OwnSides:
    """The points that have a side of their own. Each array has an entry for each such point."""

    points: Rows
    sides: Rows
    metres: Floats  # From the point to the centerline.
    is_across: Mask  # The point lies on the other side of the centerline.
    is_past_an_end: Mask

    @property
    def is_beside_the_road(self) -> Mask:
        return (self.metres > _ON_THE_LINE_M) & ~self.is_past_an_end


def choose_own_sides(
    roads: Roads,
    numbers: Integers,
    positions: Positions,
    candidate_points: Rows,
    candidate_sides: Rows,
) -> OwnSides:
    """Of each point's candidates with the right parity, choose the nearest.

    `numbers` and `positions` have an entry for each point. The candidates are the pairs of a point
    and a side that has its street and its zone, and whose range spans its number.
    """
    sides = roads.sides
    has_right_parity = sides.parity_allows(candidate_sides, numbers[candidate_points])
    point_rows, side_rows = candidate_points[has_right_parity], candidate_sides[has_right_parity]

    proximity = roads.measure(sides.segment[side_rows], positions.take(point_rows))
    is_across = proximity.is_left != sides.is_left[side_rows]
    costs = np.where(is_across, proximity.metres + _FAR_SIDE_PENALTY_M, proximity.metres)
    best = least_of_each(point_rows, costs)
    return OwnSides(
        points=point_rows[best],
        sides=side_rows[best],
        metres=proximity.metres[best],
        is_across=is_across[best],
        is_past_an_end=proximity.is_past_an_end[best],
    )

"""Finding the addresses that lie in an area."""

from functools import cached_property

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.quality.address_columns import RangeColumns, RangeNumbers, rows_in_force
from ecrf.quality.arrays import Floats, Positions, degrees_reaching
from ecrf.routing.router import Router
from lvf.index.codes import Parity
from lvf.index.joins import expand_ranges

# No block has more houses on one side than this. A longer range is tried at this many numbers.
_MAX_NUMBERS_PER_SIDE = 200


class AddressFinder:
    """The addresses are the address points, or in data that has none, the numbers of the ranges."""

    def __init__(self, router: Router, at: float) -> None:
        self._router = router
        self._at = at

    @cached_property
    def points(self) -> Positions:
        """The address points, from west to east."""
        x, y = [np.zeros(0)], [np.zeros(0)]
        for index in self._router.book.indexes:
            rows = rows_in_force(index, "point", self._at)
            x.append(index.arrays["point.x"][rows])
            y.append(index.arrays["point.y"][rows])
        positions = Positions(np.concatenate(x), np.concatenate(y))
        return positions.take(np.argsort(positions.x))

    def count(self) -> int:
        if len(self.points.x):
            return len(self.points.x)
        sides = self._sides
        step = np.where(sides.parity == Parity.BOTH, 1, 2)
        return int(((sides.high - np.maximum(sides.number, 1)) // step + 1).sum())

    def within(self, area: Geometry) -> Positions:
        if area.is_empty:
            return Positions(np.zeros(0), np.zeros(0))
        candidates = self._points_near(area) if len(self.points.x) else self._numbers_near(area)
        shapely.prepare(area)
        return candidates.take(shapely.intersects_xy(area, candidates.x, candidates.y))

    def _points_near(self, area: Geometry) -> Positions:
        west, south, east, north = area.bounds
        x, y = self.points
        start, stop = x.searchsorted(west), x.searchsorted(east, "right")
        in_box = (y[start:stop] >= south) & (y[start:stop] <= north)
        return self.points.take(start + np.flatnonzero(in_box))

    @cached_property
    def _sides(self) -> RangeColumns:
        return RangeColumns(self._router.book.indexes, self._at)

    @cached_property
    def _side_boxes(self) -> Floats:
        return self._sides.boxes(np.arange(len(self._sides)))

    def _numbers_near(self, area: Geometry) -> Positions:
        sides = self._sides
        west, south, east, north = self._side_boxes
        reach = degrees_reaching(self._router.settings.setback_m + 1, area.bounds[3])
        min_x, min_y, max_x, max_y = area.bounds + reach * np.array([-1, -1, 1, 1])
        rows = np.flatnonzero(
            (east >= min_x) & (north >= min_y) & (west <= max_x) & (south <= max_y)
        )
        has_one_parity = sides.parity[rows] != Parity.BOTH
        first = np.maximum(sides.number[rows], 1)
        first = first + (has_one_parity & (first % 2 != sides.parity[rows]))
        step = np.where(has_one_parity, 2, 1)
        step = step * ((sides.high[rows] - first) // step // _MAX_NUMBERS_PER_SIDE + 1).clip(1)
        span, nth = expand_ranges(np.zeros_like(rows), (sides.high[rows] - first) // step + 1)
        return sides.interpolate(RangeNumbers(rows[span], first[span] + nth * step[span]))

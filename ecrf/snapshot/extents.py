"""Which address points and centerlines lie in a box. Calls never ask, so it has no index."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lvf.index.addresses import AddressIndex, Columns
from lvf.index.codes import Standing

Box = tuple[float, float, float, float]  # west, south, east, north
Rows = NDArray[np.intp]


def _meets(box: Box, west: Any, south: Any, east: Any, north: Any) -> Any:
    return (west <= box[2]) & (box[0] <= east) & (south <= box[3]) & (box[1] <= north)


def _current(index: AddressIndex, columns: Columns, rows: Rows, at: float) -> Rows:
    effective, expires, standing = (
        index.arrays[f"term.{n}"] for n in ("effective", "expires", "standing")
    )
    counts = (effective <= at) & (at < expires) & (standing != Standing.NOT_CURRENT)
    current: Rows = rows[counts[index.arrays[f"{columns.kind}.term"][rows]]]
    return current


class Extents:
    def __init__(self, indexes: tuple[AddressIndex, ...]) -> None:
        self.boxes: dict[AddressIndex, Box] = {}
        for index in indexes:
            xs, ys = (
                [a for kind in ("point", "vertex") if len(a := index.arrays[f"{kind}.{axis}"])]
                for axis in "xy"
            )
            if xs:
                west, south = (float(min(map(np.nanmin, arrays))) for arrays in (xs, ys))
                east, north = (float(max(map(np.nanmax, arrays))) for arrays in (xs, ys))
                self.boxes[index] = west, south, east, north

    def _near(self, box: Box) -> Iterator[AddressIndex]:
        return (index for index, own in self.boxes.items() if _meets(box, *own))

    def points_in(self, box: Box, at: float) -> Iterator[tuple[AddressIndex, Rows]]:
        for index in self._near(box):
            x, y = index.arrays["point.x"], index.arrays["point.y"]
            yield index, _current(index, index.points, np.flatnonzero(_meets(box, x, y, x, y)), at)

    def sides_in(self, box: Box, at: float) -> Iterator[tuple[AddressIndex, Rows]]:
        for index in (index for index in self._near(box) if len(index.arrays["vertex.x"])):
            axes = index.arrays["vertex.x"], index.arrays["vertex.y"]
            firsts = np.minimum(index.arrays["segment.vertices"][:-1], len(axes[0]) - 1)
            bounds = (
                end.reduceat(axis, firsts) for end in (np.minimum, np.maximum) for axis in axes
            )
            rows = np.flatnonzero(_meets(box, *bounds)[index.arrays["side.segment"]])
            yield index, _current(index, index.sides, rows, at)

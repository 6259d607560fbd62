"""A grid over a service layer, which answers most lookups without any geometry.

Most cells touch no border, so all of such a cell lies in one zone, and the cell holds that zone's
number. The other cells hold `ON_A_BORDER`, and the caller must test the polygons themselves.
`compile/grid.py` builds the grid.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lvf.index.tables import view

ON_A_BORDER = -1
OUTSIDE = 0  # the zone that is in no boundary


class Block(NamedTuple):
    """A rectangle of a grid's cells, indexed [row, column], and where in the grid it starts."""

    cells: NDArray[Any]
    first_column: int
    first_row: int


@dataclass(frozen=True)
class Frame:
    """Where a grid lies. The fields are stored in the compiled file under these names."""

    west: float
    south: float
    per_x: float  # cells per degree of longitude
    per_y: float  # cells per degree of latitude
    across: int  # the number of columns, and also of rows


class Grid:
    """A square of cells, stored row by row from the south-west corner.

    `zone_at` and `block` run for each call, so they repeat the arithmetic rather than share a
    helper, and return plain values.
    """

    def __init__(self, frame: Frame, cells: NDArray[np.int32]) -> None:
        self.frame = frame
        self.cells = cells
        # Two more views of the same memory: one for single cells, and one for rectangles.
        self._flat = view(cells)
        self._square = cells.reshape(frame.across, -1)

    def zone_at(self, x: float, y: float) -> int:
        """Return the zone at a longitude and latitude, or `ON_A_BORDER`."""
        frame = self.frame
        column = (x - frame.west) * frame.per_x
        row = (y - frame.south) * frame.per_y
        if 0 <= column < frame.across and 0 <= row < frame.across:
            zone: int = self._flat[int(row) * frame.across + int(column)]
            return zone
        return OUTSIDE

    def zones_at(self, x: NDArray[Any], y: NDArray[Any]) -> NDArray[np.int32]:
        """Do as `zone_at` does, for arrays of positions."""
        frame = self.frame
        last = frame.across - 1
        # The outermost cells are outside every polygon, so they can stand for all that is beyond.
        columns = np.clip((x - frame.west) * frame.per_x, 0, last).astype(np.int64)
        rows = np.clip((y - frame.south) * frame.per_y, 0, last).astype(np.int64)
        zones: NDArray[np.int32] = self.cells[rows * frame.across + columns]
        return zones

    def block(self, west: float, south: float, east: float, north: float) -> Block | None:
        """Return the cells that a box touches, or None if the box reaches beyond the grid."""
        frame = self.frame
        left = (west - frame.west) * frame.per_x
        right = (east - frame.west) * frame.per_x
        bottom = (south - frame.south) * frame.per_y
        top = (north - frame.south) * frame.per_y
        if left < 0 or bottom < 0 or right >= frame.across or top >= frame.across:
            return None
        column, row = int(left), int(bottom)
        return Block(self._square[row : int(top) + 1, column : int(right) + 1], column, row)

"""A grid in front of the R-tree. Most cells touch no border, and so have one answer throughout."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from lvf.index.tables import view

ON_A_BORDER = -1
OUTSIDE = 0

# Cells across, by the square root of the number of vertices: about 95% of them miss all borders.
_CELLS_PER_ROOT_VERTEX = 4
_FEWEST_ACROSS, _MOST_ACROSS = 64, 2048
_MARGIN = 1e-6  # of a cell, against rounding


@dataclass(frozen=True)
class Frame:
    west: float
    south: float
    per_x: float  # cells per degree
    per_y: float
    across: int


class Grid:
    """Each cell holds the number of its zone: the set of polygons that cover it."""

    def __init__(self, frame: Frame, cells: NDArray[np.int32]) -> None:
        self.frame = frame
        self.cells = cells
        self._cells = view(cells)
        self._square = cells.reshape(frame.across, -1)

    def zone_at(self, x: float, y: float) -> int:
        frame = self.frame
        column, row = (x - frame.west) * frame.per_x, (y - frame.south) * frame.per_y
        if 0 <= column < frame.across and 0 <= row < frame.across:
            zone: int = self._cells[int(row) * frame.across + int(column)]
            return zone
        return OUTSIDE

    def zones_at(self, x: NDArray[Any], y: NDArray[Any]) -> NDArray[np.int32]:
        # The outermost cells are outside every polygon, so they can stand for all beyond.
        frame, last = self.frame, self.frame.across - 1
        columns = np.clip((x - frame.west) * frame.per_x, 0, last).astype(np.int64)
        rows = np.clip((y - frame.south) * frame.per_y, 0, last).astype(np.int64)
        zones: NDArray[np.int32] = self.cells[rows * frame.across + columns]
        return zones

    def block(
        self, west: float, south: float, east: float, north: float
    ) -> tuple[Any, int, int] | None:
        """The cells that a box touches, and the column and row of the first; if all are here."""
        frame = self.frame
        left, right = (west - frame.west) * frame.per_x, (east - frame.west) * frame.per_x
        low, high = (south - frame.south) * frame.per_y, (north - frame.south) * frame.per_y
        if left < 0 or low < 0 or right >= frame.across or high >= frame.across:
            return None
        column, row = int(left), int(low)
        return self._square[row : int(high) + 1, column : int(right) + 1], column, row


def frame_around(polygons: NDArray[Any]) -> Frame:
    vertices = int(shapely.get_num_coordinates(polygons).sum())
    across = int(np.clip(_CELLS_PER_ROOT_VERTEX * vertices**0.5, _FEWEST_ACROSS, _MOST_ACROSS))
    west, south, east, north = shapely.total_bounds(polygons).tolist()
    per_x, per_y = (across - 5) / (east - west), (across - 5) / (north - south)
    return Frame(west - 2.5 / per_x, south - 2.5 / per_y, per_x, per_y, across)


def border_cells(frame: Frame, polygons: NDArray[Any]) -> NDArray[np.bool_]:
    """Every cell that an edge touches, and a few beside them."""
    rings = shapely.get_rings(shapely.get_parts(polygons))
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    vertices = (vertices - (frame.west, frame.south)) * (frame.per_x, frame.per_y)
    is_edge = ring[1:] == ring[:-1]
    starts, spans = vertices[:-1][is_edge], np.diff(vertices, axis=0)[is_edge]
    # In steps of under a cell, the corners of each step's box reach every cell that it touches.
    counts = (np.abs(spans).max(axis=1) / 0.9).astype(np.int64) + 1
    edge = np.repeat(np.arange(len(counts)), counts)
    step = spans[edge] / counts[edge, None]
    first = (
        starts[edge] + step * (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge])[:, None]
    )
    low = (np.minimum(first, first + step) - _MARGIN).astype(np.int64)
    high = (np.maximum(first, first + step) + _MARGIN).astype(np.int64)
    touched = np.zeros((frame.across, frame.across), bool)
    for columns in (low[:, 0], high[:, 0]):
        for rows in (low[:, 1], high[:, 1]):
            touched[rows, columns] = True
    return touched


def runs_between(frame: Frame, touched: NDArray[np.bool_]) -> tuple[Any, Any, NDArray[Any]]:
    """Cells in a row with no border between them share a zone, so one test serves each run.

    Returns the longitude and latitude of a point in each run, and the run of each cell.
    """
    begins = ~touched
    begins[:, 1:] &= touched[:, :-1]
    rows, columns = np.nonzero(begins)
    x, y = frame.west + (columns + 0.5) / frame.per_x, frame.south + (rows + 0.5) / frame.per_y
    return x, y, np.cumsum(begins.ravel()) - 1

"""The geometry of building a grid: where it lies, and which of its cells touch a border."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ecrf.snapshot.grid import Frame

# A grid is this many cells across for each unit of the square root of the number of vertices. About
# 95% of the cells then miss every border.
_CELLS_PER_ROOT_VERTEX = 4
MIN_CELLS_ACROSS = 64
MAX_CELLS_ACROSS = 2048  # which makes a grid of 16 MiB
# The grid reaches this far beyond the polygons, so that its outermost cells are outside them all.
_PADDING_CELLS = 2.5
# An edge is followed in steps that are shorter than a cell, along both axes.
_MAX_STEP_CELLS = 0.9
# An edge this close to a cell counts as touching it, so that rounding cannot hide a border.
_ROUNDING_MARGIN_CELLS = 1e-6


class CellRuns(NamedTuple):
    """Runs of cells that lie side by side in one row, with no border among them."""

    x: NDArray[Any]  # the longitude of one point in each run
    y: NDArray[Any]  # its latitude
    run_of_cell: NDArray[Any]  # row by row; the value for a border cell means nothing


def fit_frame(polygons: NDArray[Any]) -> Frame:
    """Choose the position and size of a grid over some polygons."""
    vertex_count = int(shapely.get_num_coordinates(polygons).sum())
    ideal_across = _CELLS_PER_ROOT_VERTEX * vertex_count**0.5
    across = int(np.clip(ideal_across, MIN_CELLS_ACROSS, MAX_CELLS_ACROSS))
    west, south, east, north = shapely.total_bounds(polygons).tolist()
    inner_cells = across - 2 * _PADDING_CELLS
    per_x = inner_cells / (east - west)
    per_y = inner_cells / (north - south)
    return Frame(
        west=west - _PADDING_CELLS / per_x,
        south=south - _PADDING_CELLS / per_y,
        per_x=per_x,
        per_y=per_y,
        across=across,
    )


def find_border_cells(frame: Frame, polygons: NDArray[Any]) -> NDArray[np.bool_]:
    """Return a mask, [row, column], of every cell that an edge touches, and a few beside them."""
    rings = shapely.get_rings(shapely.get_parts(polygons))
    vertices, ring_of_vertex = shapely.get_coordinates(rings, return_index=True)
    # From here on, positions are (column, row), measured in cells.
    vertices = (vertices - (frame.west, frame.south)) * (frame.per_x, frame.per_y)
    is_edge = ring_of_vertex[1:] == ring_of_vertex[:-1]
    edge_starts = vertices[:-1][is_edge]
    edge_vectors = np.diff(vertices, axis=0)[is_edge]

    # Divide each edge into equal steps.
    steps_in_edge = (np.abs(edge_vectors).max(axis=1) / _MAX_STEP_CELLS).astype(np.int64) + 1
    edge_of_step = np.repeat(np.arange(len(steps_in_edge)), steps_in_edge)
    first_step_of_edge = np.cumsum(steps_in_edge) - steps_in_edge
    number_within_edge = np.arange(len(edge_of_step)) - first_step_of_edge[edge_of_step]
    step_vectors = edge_vectors[edge_of_step] / steps_in_edge[edge_of_step, None]
    step_starts = edge_starts[edge_of_step] + step_vectors * number_within_edge[:, None]
    step_ends = step_starts + step_vectors

    # A step is shorter than a cell, so each cell that it touches holds a corner of its box.
    low = (np.minimum(step_starts, step_ends) - _ROUNDING_MARGIN_CELLS).astype(np.int64)
    high = (np.maximum(step_starts, step_ends) + _ROUNDING_MARGIN_CELLS).astype(np.int64)
    is_border = np.zeros((frame.across, frame.across), bool)
    for columns in (low[:, 0], high[:, 0]):
        for rows in (low[:, 1], high[:, 1]):
            is_border[rows, columns] = True
    return is_border


def find_cell_runs(frame: Frame, is_border: NDArray[np.bool_]) -> CellRuns:
    """Group the cells that touch no border into runs. One point then gives a whole run's zone."""
    # A run starts at a clear cell that is the first of its row, or that follows a border cell.
    starts_run = ~is_border
    starts_run[:, 1:] &= is_border[:, :-1]
    rows, columns = np.nonzero(starts_run)
    return CellRuns(
        x=frame.west + (columns + 0.5) / frame.per_x,
        y=frame.south + (rows + 0.5) / frame.per_y,
        run_of_cell=np.cumsum(starts_run.ravel()) - 1,
    )

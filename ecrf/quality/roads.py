"""Centerlines as arrays: their sides, their ends, and where points lie beside them.

With n centerline segments, there are three ways to number things:

- segments, 0 to n-1: the rows of `Roads`;
- sides, 0 to 2n-1: every left side, then every right side; these are the rows of `Sides`;
- ends, 0 to 2n-1: every FROM end, then every TO end.

So segment s has the sides s and s+n, and the ends s and s+n.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ecrf.model.layers import SIDED_FIELDS, SIDES
from ecrf.quality.arrays import Floats, Integers, Mask, Positions, Rows
from ecrf.quality.features import Features
from ecrf.sources.column_values import each_distinct
from lvf.index.build import vertex_arrays
from lvf.index.codes import Parity
from lvf.index.fingerprints import Hashes, combine_hashes
from lvf.index.interpolate import METRES_PER_DEGREE, Offsets, beside_road
from lvf.index.joins import expand_ranges, least_of_each

_PARITY_OF_LETTER = {"O": Parity.ODD, "E": Parity.EVEN, "B": Parity.BOTH}
_NO_PARITY = -1  # Such a side allows no number.

# Ends meet if they round to the same point of this grid, whose cells are about a centimetre wide.
_GRID_CELLS_PER_DEGREE = 1e7
# Measuring makes a dozen arrays with an entry for each edge. This keeps them to about 100 MB.
_MAX_EDGES_AT_ONCE = 1_000_000
# Keeps an edge of no length from causing a division by zero.
_TINY = 1e-30
# Small enough that it decides only between edges that are equally near.
_TIE_BREAK_WEIGHT = 1e-6


def left_and_right(side_values: NDArray[Any]) -> NDArray[Any]:
    """Split an array with an entry for each side in two, each with an entry for each segment."""
    return side_values.reshape(2, -1)


def _side_table(centerlines: pa.Table, side: str) -> pa.Table:
    """Return the centerlines as seen from one side: `parity_left` becomes `parity`, and so on."""
    plain_names = {f"{field}_{side}": field for field in SIDED_FIELDS}
    columns = {}
    for name in centerlines.column_names:
        if name in plain_names:
            columns[plain_names[name]] = centerlines[name]
        elif not name.endswith(("_left", "_right")):
            columns[name] = centerlines[name]
    return pa.table(columns)


class Sides(Features):
    """A row for each side of each centerline: every left side, then every right side."""

    def __init__(self, roads: "Roads") -> None:
        self.roads = roads
        centerlines = roads.table
        tables = [_side_table(centerlines, side) for side in SIDES]
        super().__init__(pa.concat_tables(tables, promote_options="default"))
        self.segment: Rows = np.tile(np.arange(len(centerlines)), 2)
        self.is_left: Mask = np.arange(len(self)) < len(centerlines)
        # The ends of each range as they are written, and then in numeric order. A blank is -1.
        self.from_number: Integers = self.numbers("from_number")
        self.to_number: Integers = self.numbers("to_number")
        self.low: Integers = np.minimum(self.from_number, self.to_number)
        self.high: Integers = np.maximum(self.from_number, self.to_number)
        parities = each_distinct(self["parity"], _PARITY_OF_LETTER.get, pa.int8())
        self.parity: Integers = np.asarray(parities.fill_null(_NO_PARITY))
        self.has_range: Mask = self.high > 0
        self.rows_with_range: Rows = np.flatnonzero(self.has_range)

    def parity_allows(self, rows: Rows, numbers: Integers) -> Mask:
        """For each pair of a side and a house number, say whether the parities agree."""
        parity = self.parity[rows]
        allows: Mask = (parity == Parity.BOTH) | (parity == numbers % 2)
        return allows

    def describe(self, row: int) -> str:
        """Name a side in a message, like "Main Street (left 101-199)"."""
        side = "left" if self.is_left[row] else "right"
        if self.has_range[row]:
            side += f" {self.from_number[row]}-{self.to_number[row]}"
        return f"{super().describe(row)} ({side})"


class Proximity(NamedTuple):
    """Where positions lie relative to segments, with an entry for each pair of the two."""

    metres: Floats  # To the nearest point of the segment.
    is_left: Mask  # Looking from the FROM end towards the TO end.
    is_past_an_end: Mask  # There, left and right mean little.


class Joints(NamedTuple):
    """Pairs of ends that meet: `first[i]` meets `second[i]`."""

    first: Rows
    second: Rows


class Roads(Features):
    """A row for each centerline segment."""

    @cached_property
    def sides(self) -> Sides:
        return Sides(self)

    @cached_property
    def _geometry(self) -> dict[str, Any]:
        """The lines in an address index's layout, so that its interpolation can be used on them.

        The vertices of all segments are in one list, `vertex.x` and `vertex.y`. Those of segment s
        start at `segment.vertices[s]`, and stop before `segment.vertices[s + 1]`.
        """
        return {
            **vertex_arrays(self.shapes),
            "side.segment": self.sides.segment,
            "side.is_left": self.sides.is_left,
        }

    def interpolate(self, sides: Rows, fraction: Floats | float, offsets: Offsets) -> Positions:
        """Return the position beside each side, `fraction` of the way from its FROM end."""
        x, y = beside_road(self._geometry, sides, fraction, offsets)
        return Positions(x, y)

    def segment_of(self, ends: Rows) -> Rows:
        return ends % max(1, len(self))

    def is_to_end(self, ends: Rows) -> Mask:
        return ends >= len(self)

    def opposite_end(self, ends: Rows) -> Rows:
        return np.where(self.is_to_end(ends), ends - len(self), ends + len(self))

    @cached_property
    def end_positions(self) -> Positions:
        vertex_starts = self._geometry["segment.vertices"]
        first_vertices, last_vertices = vertex_starts[:-1], vertex_starts[1:] - 1
        vertices = np.concatenate([first_vertices, last_vertices])
        return Positions(self._geometry["vertex.x"][vertices], self._geometry["vertex.y"][vertices])

    @cached_property
    def nodes(self) -> Hashes:
        """For each end, a hash that is equal for all the ends that meet there."""
        grid_x, grid_y = (
            np.round(degrees * _GRID_CELLS_PER_DEGREE).astype(np.int64)
            for degrees in self.end_positions
        )
        return combine_hashes(grid_x, grid_y)

    @cached_property
    def ends_at_node(self) -> Integers:
        """For each end, how many ends meet there, itself included. A dead end has 1."""
        _, node_of_end, counts = np.unique(self.nodes, return_inverse=True, return_counts=True)
        count_of_end: Integers = counts[node_of_end]
        return count_of_end

    @cached_property
    def joints(self) -> Joints:
        """Where a street continues from one segment into the next.

        That is where exactly two ends of one street meet. Other streets may meet there too, but a
        fork of the street itself is no joint, and nor is a loop that meets its own start.
        """
        street_at_node = combine_hashes(self.nodes, np.tile(self.street, 2))
        ends = np.argsort(street_at_node, kind="stable")
        # In this order the ends that meet are adjacent, so a joint is a run of exactly two.
        equals_next = np.pad(np.diff(street_at_node[ends]) == 0, 1)
        run_starts = np.flatnonzero(equals_next[1:-1] & ~equals_next[:-2] & ~equals_next[2:])
        first, second = ends[run_starts], ends[run_starts + 1]
        is_loop = self.segment_of(first) == self.segment_of(second)
        return Joints(first[~is_loop], second[~is_loop])

    def measure(self, segments: Rows, positions: Positions) -> Proximity:
        """Say where each position lies relative to the segment that is paired with it."""
        vertex_starts = self._geometry["segment.vertices"]
        vertex_count = int((vertex_starts[segments + 1] - vertex_starts[segments]).sum())
        batches = np.array_split(np.arange(len(segments)), vertex_count // _MAX_EDGES_AT_ONCE + 1)
        parts = [self._measure_batch(segments[batch], positions.take(batch)) for batch in batches]
        return Proximity(
            metres=np.concatenate([part.metres for part in parts]),
            is_left=np.concatenate([part.is_left for part in parts]),
            is_past_an_end=np.concatenate([part.is_past_an_end for part in parts]),
        )

    def _measure_batch(self, segments: Rows, positions: Positions) -> Proximity:
        vertex_x, vertex_y = self._geometry["vertex.x"], self._geometry["vertex.y"]
        vertex_starts = self._geometry["segment.vertices"]
        # Edge e is the straight line from vertex e to vertex e+1.
        first_edge, last_edge = vertex_starts[segments], vertex_starts[segments + 1] - 2

        # Expand each pair into an entry for every edge of its segment.
        pair, edge = expand_ranges(first_edge, last_edge + 1)

        # Take the edge and the position as vectors from the edge's start, in degrees of latitude.
        longitude_scale = np.cos(np.radians(positions.y))[pair]
        edge_x = (vertex_x[edge + 1] - vertex_x[edge]) * longitude_scale
        edge_y = vertex_y[edge + 1] - vertex_y[edge]
        point_x = (positions.x[pair] - vertex_x[edge]) * longitude_scale
        point_y = positions.y[pair] - vertex_y[edge]

        # Project the position onto the edge's line, where the edge itself runs from 0 to 1.
        length_squared = np.maximum(edge_x * edge_x + edge_y * edge_y, _TINY)
        along = (point_x * edge_x + point_y * edge_y) / length_squared
        on_edge = along.clip(0, 1)
        distance = np.hypot(point_x - on_edge * edge_x, point_y - on_edge * edge_y)
        length = np.maximum(np.hypot(edge_x, edge_y), _TINY)
        leftward = (edge_x * point_y - edge_y * point_x) / length

        # Keep each pair's nearest edge. Outside a bend two edges are equally near, and only the one
        # that faces the position more squarely is sure to give the right side.
        nearest = least_of_each(pair, distance - _TIE_BREAK_WEIGHT * np.abs(leftward))
        is_before_start = (edge[nearest] == first_edge) & (along[nearest] < 0)
        is_after_end = (edge[nearest] == last_edge) & (along[nearest] > 1)
        return Proximity(
            metres=distance[nearest] * METRES_PER_DEGREE,
            is_left=leftward[nearest] > 0,
            is_past_an_end=is_before_start | is_after_end,
        )

"""Centerlines as arrays: their sides, their ends, and where points lie beside them."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ecrf.model.layers import SIDED_FIELDS, SIDES
from ecrf.quality.features import Features
from ecrf.sources.values import each_distinct
from lvf.index.build import vertex_arrays
from lvf.index.codes import Parity
from lvf.index.fingerprints import combined
from lvf.index.interpolate import METRES_PER_DEGREE, Offsets, beside_road
from lvf.index.joins import least_of_each, spans

_PARITIES = {"O": Parity.ODD, "E": Parity.EVEN, "B": Parity.BOTH}
_NODES_PER_DEGREE = 1e7  # ends within a centimetre or so are one node
_EDGES_AT_ONCE = 1_000_000


class Sides(Features):
    """Every left side, then every right side, each with its own fields under their plain names."""

    def __init__(self, centerlines: pa.Table) -> None:
        def of(side: str) -> pa.Table:
            own = {f"{name}_{side}": name for name in SIDED_FIELDS}
            kept = [
                n
                for n in centerlines.column_names
                if n in own or not n.endswith(("_left", "_right"))
            ]
            return pa.table({own.get(name, name): centerlines[name] for name in kept})

        super().__init__(pa.concat_tables(map(of, SIDES), promote_options="default"))
        self.segment = np.tile(np.arange(len(centerlines)), 2)
        self.is_left = np.arange(len(self)) < len(centerlines)
        self.first, self.last = self.numbers("from_number"), self.numbers("to_number")
        self.low, self.high = np.minimum(self.first, self.last), np.maximum(self.first, self.last)
        self.parity = np.asarray(
            each_distinct(self["parity"], _PARITIES.get, pa.int8()).fill_null(-1)
        )
        self.ranged = np.flatnonzero(self.high > 0)

    def takes(self, sides: Any, numbers: Any) -> Any:
        """Whether each side's parity allows the number."""
        return (self.parity[sides] == Parity.BOTH) | (self.parity[sides] == numbers % 2)

    def describe(self, row: int) -> str:
        side = SIDES[not self.is_left[row]]
        numbers = f" {self.first[row]}-{self.last[row]}" * bool(self.high[row] > 0)
        return f"{super().describe(row)} ({side}{numbers})"


class Beside(NamedTuple):
    metres: Any
    is_left: Any
    is_past_an_end: Any


class Roads(Features):
    @cached_property
    def sides(self) -> Sides:
        return Sides(self.table)

    @cached_property
    def _arrays(self) -> dict[str, Any]:
        sides = {"side.segment": self.sides.segment, "side.is_left": self.sides.is_left}
        return {**vertex_arrays(self.shapes), **sides}

    def along(self, sides: Any, fraction: Any, offsets: Offsets) -> tuple[Any, Any]:
        """A segment's row is also that of its left side."""
        return beside_road(self._arrays, sides, fraction, offsets)

    @cached_property
    def ends(self) -> tuple[Any, Any]:
        """The longitude and latitude of every FROM end, then of every TO end."""
        starts = self._arrays["segment.vertices"]
        at = np.concatenate([starts[:-1], starts[1:] - 1])
        return self._arrays["vertex.x"][at], self._arrays["vertex.y"][at]

    @cached_property
    def nodes(self) -> Any:
        return combined(
            *(np.round(axis * _NODES_PER_DEGREE).astype(np.int64) for axis in self.ends)
        )

    @cached_property
    def degrees(self) -> Any:
        """For each end, how many ends meet there."""
        _, node, counts = np.unique(self.nodes, return_inverse=True, return_counts=True)
        return counts[node]

    @cached_property
    def joints(self) -> tuple[Any, Any]:
        """The pairs of ends at which a street goes on into the next segment, with no fork."""
        meetings = combined(self.nodes, np.tile(self.street, 2))
        order = np.argsort(meetings, kind="stable")
        same = np.pad(np.diff(meetings[order]) == 0, 1)
        at = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
        at = at[order[at] % max(1, len(self)) != order[at + 1] % max(1, len(self))]
        return order[at], order[at + 1]

    def beside(self, segments: Any, x: Any, y: Any) -> Beside:
        starts = self._arrays["segment.vertices"]
        edges = int((starts[segments + 1] - starts[segments]).sum())
        batches = np.array_split(np.arange(len(segments)), edges // _EDGES_AT_ONCE + 1)
        parts = [self._beside(segments[batch], x[batch], y[batch]) for batch in batches]
        return Beside(*map(np.concatenate, zip(*parts, strict=True)))

    def _beside(self, segments: Any, x: Any, y: Any) -> Beside:
        starts, xs, ys = (
            self._arrays[name] for name in ("segment.vertices", "vertex.x", "vertex.y")
        )
        pair, edge = spans(starts[segments], starts[segments + 1] - 1)
        shrink = np.cos(np.radians(y))[pair]
        dx, dy = (xs[edge + 1] - xs[edge]) * shrink, ys[edge + 1] - ys[edge]
        px, py = (x[pair] - xs[edge]) * shrink, y[pair] - ys[edge]
        along = (px * dx + py * dy) / np.maximum(dx * dx + dy * dy, 1e-30)
        apart = np.hypot(px - along.clip(0, 1) * dx, py - along.clip(0, 1) * dy)
        # At a bend two edges are equally near, and the one square to the point knows its side.
        cross = (dx * py - dy * px) / np.maximum(np.hypot(dx, dy), 1e-30)
        best = least_of_each(pair, apart - 1e-6 * np.abs(cross))
        edge, along = edge[best], along[best]
        is_past = ((edge == starts[segments]) & (along < 0)) | (
            (edge == starts[segments + 1] - 2) & (along > 1)
        )
        return Beside(apart[best] * METRES_PER_DEGREE, cross[best] > 0, is_past)

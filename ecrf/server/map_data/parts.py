"""A part: one source's features of one collection, searched where they lie in two mapped files.

    N.columns   an Arrow table with the features' fields, and the WKB of lines and polygons
    N.arrays    each feature's key, extent and period, and a summary of each block of rows

The rows are in an order that keeps neighbours together, and are divided into blocks. The summaries
show, for nearly every block, that all of its features match a filter or that none does. So counting
the matches, and finding a page however deep, looks only at the rows of a few blocks.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from ecrf.platform.memory import map_file
from ecrf.snapshot.array_files import map_array_file
from ecrf.snapshot.extents import Box, BoxArrays, Rows

BLOCK_ROWS = 256
COLUMNS_SUFFIX = ".columns"
ARRAYS_SUFFIX = ".arrays"

Mask = NDArray[np.bool_]


class Filter(NamedTuple):
    """Selects the features that are in force at some time from `start` to `end`, inclusive."""

    start: float
    end: float
    # A feature must meet one of these, if there are any. There are two across the antimeridian.
    boxes: tuple[Box, ...] = ()


class _Overlap(NamedTuple):
    """How some extents lie with respect to the boxes of a filter."""

    meets: Mask
    is_within: Mask


def _compare_extents(extents: BoxArrays, boxes: tuple[Box, ...]) -> _Overlap:
    meets, is_within = np.zeros((2, len(extents.west)), bool)
    for west, south, east, north in boxes:
        meets_in_x = (extents.west <= east) & (west <= extents.east)
        meets |= meets_in_x & (extents.south <= north) & (south <= extents.north)
        is_within_in_x = (west <= extents.west) & (extents.east <= east)
        is_within |= is_within_in_x & (south <= extents.south) & (extents.north <= north)
    return _Overlap(meets, is_within)


def _shape_of(box: Box) -> Any:
    """A box may have no width or height, and is then a line or a point."""
    west, south, east, north = box
    corners = [(west, south), (east, south), (east, north), (west, north)]
    return shapely.MultiPoint(corners).convex_hull


class Part:
    """One compiled part. `path` is that of either of its files."""

    def __init__(self, path: Path) -> None:
        self._arrays, metadata = map_array_file(path.with_suffix(ARRAYS_SUFFIX))
        mapped = map_file(path.with_suffix(COLUMNS_SUFFIX))
        self.columns: pa.RecordBatch = pa.ipc.open_file(mapped).get_batch(0)
        self.collection_id: str = metadata["collection_id"]
        self.kind: str = metadata["kind"]
        self.title: str = metadata["title"]
        self.has_multipart_shapes: bool = metadata["has_multipart_shapes"]
        self.keys: NDArray[np.uint64] = self._arrays["key"]
        self._has_geometry = "block.west" in self._arrays

    @property
    def extent(self) -> Box | None:
        if not self._has_geometry:
            return None
        west, south, east, north = self._block_extents()
        return float(west.min()), float(south.min()), float(east.max()), float(north.max())

    @property
    def first_effective(self) -> float:
        return float(self._arrays["block.first_effective"].min())

    @property
    def last_expiry(self) -> float:
        return float(self._arrays["block.last_expiry"].max())

    def row_of(self, key: int) -> int | None:
        keys = self._arrays["sorted_key"]
        position = int(keys.searchsorted(np.uint64(key)))
        if position == len(keys) or keys[position] != key:
            return None
        return int(self._arrays["row_of_sorted_key"][position])

    def count_by_block(self, wanted: Filter) -> NDArray[np.intp]:
        """Return how many features of each block match."""
        arrays = self._arrays
        some_may_match = (arrays["block.first_effective"] <= wanted.end) & (
            wanted.start < arrays["block.last_expiry"]
        )
        all_match = (arrays["block.last_effective"] <= wanted.end) & (
            wanted.start < arrays["block.first_expiry"]
        )
        # A feature with no geometry matches any box (OGC 17-069r4, /req/core/fc-bbox-response).
        if wanted.boxes and self._has_geometry:
            overlap = _compare_extents(self._block_extents(), wanted.boxes)
            some_may_match &= overlap.meets
            all_match &= overlap.is_within
        starts = np.arange(0, len(self.keys), BLOCK_ROWS)
        sizes = np.minimum(len(self.keys) - starts, BLOCK_ROWS)
        rows = self.matching_rows(np.flatnonzero(some_may_match & ~all_match), wanted)
        return np.where(all_match, sizes, np.bincount(rows // BLOCK_ROWS, minlength=len(sizes)))

    def matching_rows(self, blocks: NDArray[np.intp], wanted: Filter) -> Rows:
        """Return the rows of these blocks that match, in order."""
        rows: Rows = (blocks[:, np.newaxis] * BLOCK_ROWS + np.arange(BLOCK_ROWS)).ravel()
        rows = rows[: rows.searchsorted(len(self.keys))]
        has_begun = self._arrays["effective"][rows] <= wanted.end
        rows = rows[has_begun & (wanted.start < self._arrays["expires"][rows])]
        if not wanted.boxes or not self._has_geometry:
            return rows
        meets, is_within = _compare_extents(self._extents(rows), wanted.boxes)
        # Where a shape's extent crosses the edge of a box, the shape itself may still miss it.
        crosses = meets & ~is_within
        if crosses.any():
            shapes = self.shapes(rows[crosses])
            hits = [shapely.intersects(_shape_of(box), shapes) for box in wanted.boxes]
            meets[crosses] = np.any(hits, axis=0)
        return rows[meets]

    def shapes(self, rows: Rows) -> Any:
        """Return an array of Shapely geometries, or of None if the features have none."""
        if "x" in self._arrays:
            return shapely.points(self._arrays["x"][rows], self._arrays["y"][rows])
        if not self._has_geometry:
            return np.full(len(rows), None)
        return shapely.from_wkb(self.columns["geometry"].take(rows).to_numpy(zero_copy_only=False))

    def geometry_bytes(self, rows: Rows) -> NDArray[Any]:
        """Return the size of each row's line or polygon, without reading it."""
        if "geometry_bytes" not in self._arrays:
            return np.zeros(len(rows), int)
        sizes: NDArray[Any] = self._arrays["geometry_bytes"][rows]
        return sizes

    def _block_extents(self) -> BoxArrays:
        return BoxArrays(*(self._arrays[f"block.{edge}"] for edge in BoxArrays._fields))

    def _extents(self, rows: Rows) -> BoxArrays:
        if "x" in self._arrays:
            x, y = self._arrays["x"][rows], self._arrays["y"][rows]
            return BoxArrays(west=x, south=y, east=x, north=y)
        return BoxArrays(*(self._arrays[edge][rows] for edge in BoxArrays._fields))

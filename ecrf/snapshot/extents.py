"""Finding the address points and centerlines in a box, for map tiles and reverse geocoding.

Routing a call never needs this, so there is no spatial index. A query scans whole columns of each
source whose extent meets the box.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lvf.index.addresses import AddressIndex, Columns
from lvf.index.codes import RecordStatus

Box = tuple[float, float, float, float]  # west, south, east, north
Rows = NDArray[np.intp]


class BoxArrays(NamedTuple):
    """Many boxes, as one array for each edge."""

    west: NDArray[Any]
    south: NDArray[Any]
    east: NDArray[Any]
    north: NDArray[Any]


def segment_boxes(index: AddressIndex) -> BoxArrays:
    """Return the bounding box of each centerline segment. The index must have some vertices."""
    x, y = index.arrays["vertex.x"], index.arrays["vertex.y"]
    # A last segment that has no vertices would start beyond the end, which `reduceat` refuses.
    starts = np.minimum(index.arrays["segment.vertices"][:-1], len(x) - 1)
    return BoxArrays(
        west=np.minimum.reduceat(x, starts),
        south=np.minimum.reduceat(y, starts),
        east=np.maximum.reduceat(x, starts),
        north=np.maximum.reduceat(y, starts),
    )


def boxes_meet(box: Box, other: Box | BoxArrays) -> Any:
    """Return whether `box` meets another box, or a mask of which of many boxes it meets."""
    west, south, east, north = box
    other_west, other_south, other_east, other_north = other
    overlaps_in_x = (other_west <= east) & (west <= other_east)
    overlaps_in_y = (other_south <= north) & (south <= other_north)
    return overlaps_in_x & overlaps_in_y


def _extent_of(index: AddressIndex) -> Box | None:
    """Return the box around all points and centerlines, or None if the index has neither."""
    kinds = [kind for kind in ("point", "vertex") if len(index.arrays[f"{kind}.x"])]
    if not kinds:
        return None
    x_columns = [index.arrays[f"{kind}.x"] for kind in kinds]
    y_columns = [index.arrays[f"{kind}.y"] for kind in kinds]
    west = float(min(map(np.nanmin, x_columns)))
    south = float(min(map(np.nanmin, y_columns)))
    east = float(max(map(np.nanmax, x_columns)))
    north = float(max(map(np.nanmax, y_columns)))
    return west, south, east, north


def keep_current(index: AddressIndex, columns: Columns, rows: Rows, at: float) -> Rows:
    """Keep the rows that are in force at the time `at`, and are neither planned nor retired."""
    arrays = index.arrays
    term_is_current = (
        (arrays["term.effective"] <= at)
        & (at < arrays["term.expires"])
        & (arrays["term.status"] != RecordStatus.NOT_CURRENT)
    )
    terms = arrays[f"{columns.kind}.term"][rows]
    current: Rows = rows[term_is_current[terms]]
    return current


class Extents:
    """Searches several address indexes by box. `boxes` has the extent of each that is not empty."""

    def __init__(self, indexes: tuple[AddressIndex, ...]) -> None:
        self.boxes: dict[AddressIndex, Box] = {}
        # These are measured when first needed. Doing so for each query would read every vertex.
        self._segment_boxes = cache(segment_boxes)
        for index in indexes:
            extent = _extent_of(index)
            if extent is not None:
                self.boxes[index] = extent

    def _indexes_near(self, box: Box) -> Iterator[AddressIndex]:
        return (index for index, extent in self.boxes.items() if boxes_meet(box, extent))

    def points_in(self, box: Box, at: float) -> Iterator[tuple[AddressIndex, Rows]]:
        """Yield each nearby index, with the rows of its current address points in the box."""
        for index in self._indexes_near(box):
            x, y = index.arrays["point.x"], index.arrays["point.y"]
            is_in_box = boxes_meet(box, BoxArrays(west=x, south=y, east=x, north=y))
            yield index, keep_current(index, index.points, np.flatnonzero(is_in_box), at)

    def sides_in(self, box: Box, at: float) -> Iterator[tuple[AddressIndex, Rows]]:
        """Yield each nearby index, with its current range sides whose segment's box meets `box`."""
        for index in self._indexes_near(box):
            if len(index.arrays["vertex.x"]):
                segment_is_near = boxes_meet(box, self._segment_boxes(index))
                rows = np.flatnonzero(segment_is_near[index.arrays["side.segment"]])
                yield index, keep_current(index, index.sides, rows, at)

"""Names for the kinds of array that this package passes around, and helpers for text columns.

A "row" is a position in a table's columns. Text is compared through 64-bit hashes, so that a join
or a search for duplicates is a sort of integers.

The joins themselves are in `lvf.index.joins`. A join returns two arrays of equal length, which list
the matching pairs: the rows of the first input, and the rows of the second.
"""

from collections.abc import Callable
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from ecrf.sources.column_values import each_distinct
from lvf.index.fingerprints import Hashes
from lvf.index.interpolate import METRES_PER_DEGREE, metres_between

Rows = NDArray[Any]  # Integers that are positions in other arrays.
Mask = NDArray[Any]  # One boolean for each row.
Integers = NDArray[Any]
Floats = NDArray[Any]

# Reduces a text to a form that is equal for all its spellings.
Normalizer = Callable[[str], str]

BLANK_HASH = 0


class Positions(NamedTuple):
    """Longitudes and latitudes, as two arrays of the same shape."""

    x: Floats
    y: Floats

    def take(self, rows: Rows) -> "Positions":
        return Positions(self.x[rows], self.y[rows])

    def metres_to(self, other: "Positions") -> Floats:
        metres: Floats = metres_between(self.x, self.y, other.x, other.y)
        return metres

    @property
    def boxes(self) -> Floats:
        """The positions as boxes with no size, for `join_positions_to_boxes`."""
        return np.array([self.x, self.y, self.x, self.y])


def degrees_reaching(metres: float, latitude: Any) -> Any:
    """Return a number of degrees that is at least `metres` long in every direction."""
    return metres / (METRES_PER_DEGREE * np.cos(np.radians(np.minimum(np.abs(latitude), 85))))


def join_positions_to_boxes(
    positions: Positions, boxes: Floats, margin_m: float
) -> tuple[Rows, Rows]:
    """Pair each position with every box that it is in, or within about `margin_m` of.

    `boxes` has four rows: west, south, east and north.
    """
    west, south, east, north = boxes
    margin = degrees_reaching(margin_m, north)
    grown = shapely.box(west - margin, south - margin, east + margin, north + margin)
    box_rows, rows = shapely.STRtree(shapely.points(positions.x, positions.y)).query(grown)
    return rows, box_rows


def count_true(mask: Mask) -> int:
    return int(np.count_nonzero(mask))


def hash_text(text: str) -> int:
    if not text:
        return BLANK_HASH
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest())


def hash_column(texts: pa.Array, normalize: Normalizer) -> Hashes:
    """Hash the normalized form of each text. A null or an empty form gives BLANK_HASH."""
    hashes = each_distinct(texts, lambda text: hash_text(normalize(text)), pa.uint64())
    return np.asarray(hashes.fill_null(BLANK_HASH))


def find_repeats(values: Integers) -> list[list[int]]:
    """Return the rows of each value that occurs more than once, in order of their first rows."""
    order = np.argsort(values, kind="stable")
    in_order = values[order]
    equals_next = in_order[:-1] == in_order[1:]
    if not equals_next.any():
        return []
    is_repeated = np.append(equals_next, False) | np.insert(equals_next, 0, False)
    rows = order[is_repeated]
    group_starts = np.flatnonzero(np.diff(values[rows])) + 1
    return sorted(group.tolist() for group in np.split(rows, group_starts))


def first_of_each(values: NDArray[Any]) -> Rows:
    """Return the first row of each distinct value, in the order of the values.

    In a two-dimensional array, each whole row counts as one value.
    """
    axis = 0 if values.ndim > 1 else None
    first_rows: Rows = np.unique(values, axis=axis, return_index=True)[1]
    return first_rows

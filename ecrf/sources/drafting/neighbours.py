"""Which features are next to each other, and how often such features have the same value.

A street's name and a town's are shared by neighbours. An owner's address or a cross street is not,
even though its values look just the same.
"""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ecrf.sources.drafting.samples import Column, Sample
from ecrf.sources.raw_layer import LINES, spread_positions

_MAX_FEATURES = 2000
# Ends that agree to this many decimals are one junction. In degrees it is about a metre.
_JUNCTION_DECIMALS = 5
_MIN_PAIRS = 8


def line_ends(shapes: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Number the junctions, and return the one at each line's start and end. No line gives -1."""
    coordinates, rows = shapely.get_coordinates(shapes, return_index=True)
    present, firsts, counts = np.unique(rows, return_index=True, return_counts=True)
    ends = np.concatenate([coordinates[firsts], coordinates[firsts + counts - 1]])
    _, junctions = np.unique(ends.round(_JUNCTION_DECIMALS), axis=0, return_inverse=True)
    at_start, at_end = np.full((2, len(shapes)), -1, np.int64)
    at_start[present], at_end[present] = junctions.reshape(2, -1)
    return at_start, at_end


def rows_that_meet(one: NDArray[np.int64], other: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return, in two arrays, each two different rows whose junctions are the same."""
    rows_at: dict[int, list[int]] = {}
    for row, junction in enumerate(other.tolist()):
        rows_at.setdefault(junction, []).append(row)
    pairs = [
        (row, other_row)
        for row, junction in enumerate(one.tolist())
        if junction >= 0
        # No real junction has more roads than this, but many faulty lines may end at one place.
        for other_row in rows_at.get(junction, ())[:8]
        if other_row != row
    ]
    return np.array(pairs, np.int64).reshape(-1, 2).T


class Neighbours:
    """Pairs of rows: each line with those that it meets, or each other feature with its nearest."""

    def __init__(self, sample: Sample) -> None:
        if sample.layers[0].dimension == LINES:
            ends = line_ends(sample.shapes)
            pairs = np.hstack([rows_that_meet(one, other) for one in ends for other in ends])
        else:
            points = shapely.centroid(sample.shapes)
            rows = spread_positions(len(points), _MAX_FEATURES)
            found = shapely.STRtree(points).query_nearest(
                points[rows], exclusive=True, all_matches=False
            )
            pairs = np.array([rows[found[0]], found[1]], np.int64)
        self.rows, self.others = pairs

    def coherence(self, column: Column) -> float | None:
        """Return the share of filled rows whose value a neighbour has too, or None if too few."""
        codes = column.codes
        is_filled = codes[self.rows] >= 0
        rows, others = self.rows[is_filled], self.others[is_filled]
        row_count = len(np.unique(rows))
        if row_count < _MIN_PAIRS:
            return None
        return len(np.unique(rows[codes[rows] == codes[others]])) / row_count

    def isolated_values(self, column: Column) -> list[str]:
        """Return the value of each row that has a value which neighbours hardly ever share."""
        codes, other_codes = column.codes[self.rows] + 1, column.codes[self.others] + 1
        shared = np.bincount(codes, weights=codes == other_codes)
        is_isolated = (shared < 0.3 * np.bincount(codes))[codes] & (codes > 0)
        return [column.values[row] or "" for row in np.unique(self.rows[is_isolated])]

    def on_one_street(self, street: Column) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        codes = street.codes
        is_same = (codes[self.rows] == codes[self.others]) & (codes[self.rows] >= 0)
        return self.rows[is_same], self.others[is_same]

    def agreement_along(self, street: Column, column: Column) -> float | None:
        """Return how often neighbours on one street agree in a column, or None if too few say."""
        rows, others = self.on_one_street(street)
        codes, other_codes = column.codes[rows], column.codes[others]
        is_filled = (codes >= 0) | (other_codes >= 0)
        if is_filled.sum() < _MIN_PAIRS:
            return None
        return float((codes == other_codes)[is_filled].mean())

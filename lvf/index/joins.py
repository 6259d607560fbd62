"""Pairing the rows of two tables, as a database join does, on whole numpy columns at once.

A join returns two arrays of equal length. Together they list the pairs: a row of the first table,
and a row of the second that goes with it. A group is a hash that two rows must share to be paired,
such as the fingerprint of their street.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lvf.index.fingerprints import Hashes

Rows = NDArray[np.intp]


def expand_ranges(firsts: NDArray[Any], ends: NDArray[Any]) -> tuple[Rows, Rows]:
    """Expand each `range(first, end)`. Return which range each number is from, and the numbers.

    The firsts [5, 9] and the ends [7, 10] give [0, 0, 1] and [5, 6, 9].
    """
    counts = np.maximum(ends - firsts, 0)
    span_rows = np.repeat(np.arange(len(counts)), counts)
    starts_in_result = np.cumsum(counts) - counts
    return span_rows, np.arange(len(span_rows)) + (firsts - starts_in_result)[span_rows]


def join_numbers_to_ranges(
    groups: Hashes,
    numbers: NDArray[Any],
    range_groups: Hashes,
    lows: NDArray[Any],
    highs: NDArray[Any],
) -> tuple[Rows, Rows]:
    """Pair each number with every range of its group that spans it, ends included.

    Return the rows of the numbers and the rows of the ranges. A negative number is in no range.
    Parity is left to the caller.
    """
    distinct_groups = np.unique(range_groups)
    if not len(distinct_groups):
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    group_ranks = distinct_groups.searchsorted(groups)
    has_ranges = distinct_groups.take(group_ranks, mode="clip") == groups
    number_rows = np.flatnonzero(has_ranges & (numbers >= 0))

    # Pack each group's rank and number into one integer, and sort those. The numbers that a range
    # spans are then one run, whose ends two binary searches find.
    codes = group_ranks[number_rows].astype(np.int64) << 32 | numbers[number_rows]
    order = np.argsort(codes, kind="stable")
    codes = codes[order]
    range_bases = distinct_groups.searchsorted(range_groups).astype(np.int64) << 32
    range_rows, positions = expand_ranges(
        firsts=codes.searchsorted(range_bases | lows),
        ends=codes.searchsorted(range_bases | highs, "right"),
    )
    return number_rows[order[positions]], range_rows


def join_equal_groups(groups: Hashes, others: Hashes) -> tuple[Rows, Rows]:
    """Pair each row of `groups` with every row of `others` that has the same group."""
    # Every row gets the number 0, and every other row the range from 0 to 0.
    zeros = np.zeros(len(others), np.int64)
    return join_numbers_to_ranges(
        groups, np.zeros(len(groups), np.int64), others, lows=zeros, highs=zeros
    )


def mask_of_rows(rows: NDArray[Any], count: int) -> NDArray[np.bool_]:
    """Return a mask of length `count` that is true at these rows."""
    mask = np.zeros(count, bool)
    mask[rows] = True
    return mask


def least_of_each(rows: Rows, costs: NDArray[Any]) -> Rows:
    """Choose the cheapest pair of a join for each distinct value in `rows`.

    Return the positions of those pairs in `rows` and `costs`, in order of row. Of equal costs, the
    first wins.
    """
    order = np.lexsort((costs, rows))
    is_first_of_its_row = np.diff(rows[order], prepend=-1) != 0
    least: Rows = order[is_first_of_its_row]
    return least

"""Bulk joins between numbers and the ranges that hold them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lvf.index.fingerprints import Hashes

Rows = NDArray[np.intp]


def spans(firsts: NDArray[Any], ends: NDArray[Any]) -> tuple[Rows, Rows]:
    """Every (span, number) from each first up to its end."""
    counts = np.maximum(ends - firsts, 0)
    span = np.repeat(np.arange(len(counts)), counts)
    return span, np.arange(len(span)) + (firsts - (np.cumsum(counts) - counts))[span]


def within(
    groups: Hashes,
    numbers: NDArray[Any],
    range_groups: Hashes,
    lows: NDArray[Any],
    highs: NDArray[Any],
) -> tuple[Rows, Rows]:
    """Every (number's row, range's row) in one group, with the number from the low to the high."""
    distinct = np.unique(range_groups)
    if not len(distinct):
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    at = distinct.searchsorted(groups)
    rows = np.flatnonzero((distinct.take(at, mode="clip") == groups) & (numbers >= 0))
    codes = at[rows].astype(np.int64) << 32 | numbers[rows]
    order = np.argsort(codes, kind="stable")
    codes, bases = codes[order], distinct.searchsorted(range_groups).astype(np.int64) << 32
    ranges, places = spans(
        codes.searchsorted(bases | lows), codes.searchsorted(bases | highs, "right")
    )
    return rows[order[places]], ranges


def matching(groups: Hashes, others: Hashes) -> tuple[Rows, Rows]:
    """Every (row, other's row) with the same group."""
    zeros = np.zeros(len(others), np.int64)
    return within(groups, np.zeros(len(groups), np.int64), others, zeros, zeros)


def marked(rows: NDArray[Any], count: int) -> NDArray[np.bool_]:
    mask = np.zeros(count, bool)
    mask[rows] = True
    return mask


def least_of_each(rows: Rows, costs: NDArray[Any]) -> Rows:
    """For each distinct row, in order, the place of its least cost."""
    order = np.lexsort((costs, rows))
    least: Rows = order[np.diff(rows[order], prepend=-1) != 0]
    return least

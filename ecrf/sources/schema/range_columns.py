"""Telling whether four of a layer's columns plainly hold address ranges."""

import re
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecrf.sources.table_reader import simplified

# A column's value in each sampled row. It is 0 where the row has no number.
Numbers = NDArray[np.int64]

# Real ranges break the rules of parity in a few rows. Unrelated numbers keep them in one of eight.
_USUALLY = 0.6
# The two sides of a block may be numbered a little apart.
_BLOCK_LENGTH = 100
_END = r"(?:from|frm|fr|to|low|lo|high|hi|min|max|start|begin|beg|end|first|last|f|t)"
_SIDE = r"(?:left|right|lft|rgt|rt|lt|l|r|odd|even)"
_FILLER = r"(?:address|addr|add|adr|ad|range|rng|number|num|house|hn|no|block|blk)*"
_RANGE_NAME = re.compile(
    f"{_FILLER}(?:{_END}{_FILLER}{_SIDE}|{_SIDE}{_FILLER}(?:{_END}|[12])){_FILLER}"
)


class _Side(NamedTuple):
    """Two columns that could be the ends of one side's ranges."""

    fields: tuple[str, str]
    low: Numbers
    high: Numbers


def find_range_columns(columns: dict[str, Numbers]) -> Iterator[tuple[str, ...]]:
    """Yield each set of columns that their names or their values show to be ranges."""
    named = tuple(field for field in columns if _RANGE_NAME.fullmatch(simplified(field)))
    yield from combinations(named, 4)
    for one, other in combinations(_find_sides(columns), 2):
        if set(one.fields).isdisjoint(other.fields) and _face_each_other(one, other):
            yield tuple(field for field in columns if field in (*one.fields, *other.fields))


def _find_sides(columns: dict[str, Numbers]) -> Iterator[_Side]:
    """The ends of a range are filled together, differ, and are both odd or both even."""
    for first, second in combinations(columns, 2):
        low = np.minimum(columns[first], columns[second])
        high = np.maximum(columns[first], columns[second])
        fits = (low > 0) & (low < high) & (low % 2 == high % 2)
        # A range of one number says nothing either way.
        if fits.any() and fits.sum() >= _USUALLY * (low < high).sum():
            yield _Side((first, second), low, high)


def _face_each_other(one: _Side, other: _Side) -> bool:
    """Whether one side is odd where the other is even, over much the same numbers."""
    both = (one.low > 0) & (other.low > 0)
    gap = np.maximum(one.low, other.low) - np.minimum(one.high, other.high)
    shorter, longer = np.sort([one.high - one.low, other.high - other.low], axis=0)
    are_alike = (gap <= _BLOCK_LENGTH) & (longer <= 10 * shorter + _BLOCK_LENGTH)
    fits = both & are_alike & (one.low % 2 != other.low % 2)
    # Codes for each side, such as ZIP codes and ESNs, repeat from one segment to the next.
    varies = len(np.unique(one.low[fits])) >= min(3, fits.sum())
    return bool(fits.any() and varies and fits.sum() >= _USUALLY * both.sum())

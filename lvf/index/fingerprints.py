"""A 64-bit number for each point or side of an index, for comparing indexes in bulk."""

from collections.abc import Callable, Iterable
from hashlib import blake2b
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lvf.index.tables import Elements

Hashes = NDArray[np.uint64]
Row = TypeVar("Row", bound=Elements)

_ODD_MULTIPLIER, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)


def hashes(rows: Iterable[Row], part: Callable[[Row], Any]) -> Hashes:
    """Of `part` of each distinct street, place or detail."""
    digests = (blake2b(repr(part(row)).encode(), digest_size=8).digest() for row in rows)
    return np.frombuffer(b"".join(digests), np.uint64)


def combined(*columns: NDArray[Any]) -> Hashes:
    mixed = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        mixed = (mixed ^ column.astype(np.uint64)) * _ODD_MULTIPLIER
        mixed ^= mixed >> _HALF
    return mixed


def among(values: Hashes, others: Hashes) -> NDArray[np.bool_]:
    if not len(others):
        return np.zeros(len(values), bool)
    order, others = np.argsort(values), np.sort(others)
    found = np.empty(len(values), bool)
    found[order] = others.take(others.searchsorted(values[order]), mode="clip") == values[order]
    return found

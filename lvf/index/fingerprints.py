"""64-bit fingerprints of points and sides, for comparing whole indexes at once.

Row numbers mean nothing outside their own index, but equal content has an equal fingerprint in any
index. `hash_rows` fingerprints the distinct streets, places or details, and `combine_hashes` mixes
several columns into one.
"""

from collections.abc import Callable, Iterable
from hashlib import blake2b
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lvf.index.tables import Elements

Hashes = NDArray[np.uint64]
Row = TypeVar("Row", bound=Elements)

# This is 2**64 divided by the golden ratio. It is odd, so multiplying by it loses no bits.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_HALF_THE_BITS = np.uint64(32)


def hash_rows(rows: Iterable[Row], part: Callable[[Row], Any]) -> Hashes:
    """Return a hash of `repr(part(row))` for each street, place or detail in `rows`."""
    digests = (blake2b(repr(part(row)).encode(), digest_size=8).digest() for row in rows)
    return np.frombuffer(b"".join(digests), np.uint64)


def combine_hashes(*columns: NDArray[Any]) -> Hashes:
    """Return one hash for each row of these integer columns. The order of the columns matters."""
    mixed = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        if column.dtype.kind == "f":
            raise TypeError("a column of floats would lose its fractions; pass `.view(np.uint64)`")
        mixed = (mixed ^ column.astype(np.uint64)) * _MULTIPLIER
        mixed ^= mixed >> _HALF_THE_BITS
    return mixed


def is_among(values: Hashes, others: Hashes) -> NDArray[np.bool_]:
    """Return a mask that says which of `values` are also in `others`."""
    if not len(others):
        return np.zeros(len(values), bool)
    # Searching in sorted order reads memory in sequence, which is quicker on large columns.
    order, others = np.argsort(values), np.sort(others)
    found = np.empty(len(values), bool)
    found[order] = others.take(others.searchsorted(values[order]), mode="clip") == values[order]
    return found

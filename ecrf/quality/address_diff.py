"""Pairing the addresses of two versions: which are the same, which are gone, and which are new."""

from typing import Any

import numpy as np

from ecrf.quality.address_columns import Addresses
from lvf.index.fingerprints import combined
from lvf.index.joins import matching

# The columns that a pair must share, from the surest pairing to the loosest.
_PAIRINGS = (("key", "identity", "x", "y"), ("key", "identity"), ("key", "x", "y"), ("key",))


def _numbered(keys: Any) -> Any:
    """The first, second and so on of each key get keys of their own."""
    order = np.argsort(keys, kind="stable")
    turns = np.empty(len(keys), np.int64)
    turns[order] = np.arange(len(keys)) - keys[order].searchsorted(keys[order])
    return combined(keys, turns)


def counterparts(old: Addresses, new: Addresses) -> Any:
    """For each old point, the same address among the new; or -1. Duplicates pair off one to one,
    those that have not changed first."""
    found, free = np.full(len(old), -1), np.ones(len(new), bool)
    for names in _PAIRINGS if len(old) and len(new) else ():
        rests = np.flatnonzero(found < 0), np.flatnonzero(free)
        keys = (
            _numbered(combined(*(side[name][rest].view(np.uint64) for name in names)))
            for side, rest in zip((old, new), rests, strict=True)
        )
        ours, theirs = matching(*keys)
        found[rests[0][ours]], free[rests[1][theirs]] = rests[1][theirs], False
    return found

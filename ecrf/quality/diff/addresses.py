"""Pairing the address points of two versions: which are the same, which are gone, which are new.

Ids are not used, because an export may give every feature a new one.
"""

from collections.abc import Callable

import numpy as np

from ecrf.quality.address_columns import NOT_FOUND, PointColumns
from ecrf.quality.arrays import Rows
from lvf.index.fingerprints import Hashes, combine_hashes
from lvf.index.joins import join_equal_groups


def position_hashes(points: PointColumns, rows: Rows) -> Hashes:
    """Hash the coordinates' bits, so that any move at all gives another hash."""
    return combine_hashes(points.x[rows].view(np.uint64), points.y[rows].view(np.uint64))


def _by_identity_and_position(points: PointColumns, rows: Rows) -> Hashes:
    return combine_hashes(
        points.address_key[rows], points.identity[rows], position_hashes(points, rows)
    )


def _by_identity(points: PointColumns, rows: Rows) -> Hashes:
    return combine_hashes(points.address_key[rows], points.identity[rows])


def _by_position(points: PointColumns, rows: Rows) -> Hashes:
    return combine_hashes(points.address_key[rows], position_hashes(points, rows))


def _by_address_alone(points: PointColumns, rows: Rows) -> Hashes:
    return combine_hashes(points.address_key[rows])


# Each round pairs the points that are still unpaired and have equal keys. The surest is first.
_ROUNDS: tuple[Callable[[PointColumns, Rows], Hashes], ...] = (
    _by_identity_and_position,
    _by_identity,
    _by_position,
    _by_address_alone,
)


def _make_distinct(keys: Hashes) -> Hashes:
    """Mix into each key how often it has occurred before, so that equal keys pair one to one."""
    order = np.argsort(keys, kind="stable")
    sorted_keys = keys[order]
    occurrences = np.empty(len(keys), np.int64)
    occurrences[order] = np.arange(len(keys)) - sorted_keys.searchsorted(sorted_keys)
    return combine_hashes(keys, occurrences)


def join_one_to_one(old_keys: Hashes, new_keys: Hashes) -> tuple[Rows, Rows]:
    """Pair the rows that have equal keys. No row is in more than one pair."""
    return join_equal_groups(_make_distinct(old_keys), _make_distinct(new_keys))


def pair_points(old: PointColumns, new: PointColumns) -> Rows:
    """For each old point, return the row of the new point with its address, or NOT_FOUND.

    No new point is used twice. Among duplicates, those that have not changed are paired first.
    """
    partners = np.full(len(old), NOT_FOUND)
    if not len(old) or not len(new):
        return partners
    is_new_paired = np.zeros(len(new), bool)
    for make_keys in _ROUNDS:
        old_rows = np.flatnonzero(partners == NOT_FOUND)
        new_rows = np.flatnonzero(~is_new_paired)
        in_old_rows, in_new_rows = join_one_to_one(
            make_keys(old, old_rows), make_keys(new, new_rows)
        )
        partners[old_rows[in_old_rows]] = new_rows[in_new_rows]
        is_new_paired[new_rows[in_new_rows]] = True
    return partners

"""Finding the points and ranges that have a new address, but are still in the same place.

A street gets a new name, or a town annexes some houses. The old addresses are then gone, but the
houses are not.
"""

from collections.abc import Callable

import numpy as np

from ecrf.quality.address_columns import NOT_FOUND, PointColumns, RangeColumns, RangeNumbers
from ecrf.quality.arrays import Positions, Rows, join_positions_to_boxes
from ecrf.quality.diff.addresses import join_one_to_one, position_hashes
from lvf.index.codes import Parity
from lvf.index.fingerprints import Hashes, combine_hashes
from lvf.index.joins import least_of_each

# Two points this close are one house, whatever their numbers.
SAME_SPOT_M = 3.0
# A house that keeps its number may also have been moved this far, as from its drive to its roof.
SAME_HOUSE_M = 50.0


def _by_position_and_number(points: PointColumns, rows: Rows) -> Hashes:
    return combine_hashes(position_hashes(points, rows), points.number[rows], points.detail[rows])


# These rounds take the exact matches, so that the points stacked in one building are paired without
# measuring from each to every other.
_EXACT_ROUNDS: tuple[Callable[[PointColumns, Rows], Hashes], ...] = (
    _by_position_and_number,
    position_hashes,
)


def pair_renamed_points(old: PointColumns, new: PointColumns, gone: Rows, added: Rows) -> Rows:
    """For each of the old rows `gone`, return the row of `added` in its place, or NOT_FOUND."""
    partners = np.full(len(gone), NOT_FOUND)
    for make_keys in _EXACT_ROUNDS:
        unpaired = np.flatnonzero(partners == NOT_FOUND)
        if not len(unpaired) or not len(added):
            return partners
        in_unpaired, in_added = join_one_to_one(
            make_keys(old, gone[unpaired]), make_keys(new, added)
        )
        partners[unpaired[in_unpaired]] = added[in_added]
        added = np.delete(added, in_added)

    unpaired = np.flatnonzero(partners == NOT_FOUND)
    in_unpaired, in_added = join_positions_to_boxes(
        old.positions.take(gone[unpaired]), new.positions.take(added).boxes, SAME_HOUSE_M
    )
    places, new_rows = unpaired[in_unpaired], added[in_added]
    old_rows = gone[places]
    metres = old.positions.take(old_rows).metres_to(new.positions.take(new_rows))
    has_same_number = (old.number[old_rows] == new.number[new_rows]) & (
        old.detail[old_rows] == new.detail[new_rows]
    )
    fits = np.flatnonzero(metres <= np.where(has_same_number, SAME_HOUSE_M, SAME_SPOT_M))
    # The same number counts for more than nearness, and each point is used only once.
    costs = metres + SAME_HOUSE_M * ~has_same_number
    fits = fits[least_of_each(places[fits], costs[fits])]
    fits = fits[least_of_each(new_rows[fits], costs[fits])]
    partners[places[fits]] = new_rows[fits]
    return partners


def find_renamed_holders(
    gone: RangeNumbers, positions: Positions, new: RangeColumns, added: Rows
) -> Rows:
    """For each number that is gone, return the side of `added` that has it there, or NOT_FOUND."""
    holders = np.full(len(gone.numbers), NOT_FOUND)
    if not len(holders) or not len(added):
        return holders
    places, in_added = join_positions_to_boxes(positions, new.boxes(added), SAME_HOUSE_M)
    sides, numbers = added[in_added], gone.numbers[places]
    has_parity = (new.parity[sides] == Parity.BOTH) | (new.parity[sides] == numbers % 2)
    holds = has_parity & (new.number[sides] <= numbers) & (numbers <= new.high[sides])
    places, candidates = places[holds], RangeNumbers(sides[holds], numbers[holds])

    metres = positions.take(places).metres_to(new.interpolate(candidates))
    nearest = least_of_each(places, metres)
    nearest = nearest[metres[nearest] <= SAME_HOUSE_M]
    holders[places[nearest]] = candidates.sides[nearest]
    return holders

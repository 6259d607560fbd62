"""The records of compiled address indexes, as columns for work on a whole county at once.

Each source has its own index, which numbers its streets and places in its own way. Here those
numbers are replaced by hashes of their text, so that records can be compared across sources, and
across two versions of the data.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ecrf.quality.arrays import BLANK_HASH, Floats, Integers, Mask, Positions, Rows
from lvf.index.addresses import AddressIndex
from lvf.index.codes import Parity, RecordStatus
from lvf.index.fingerprints import Hashes, combine_hashes, hash_rows
from lvf.index.interpolate import beside_road, fraction_of_range
from lvf.index.joins import join_numbers_to_ranges, least_of_each
from lvf.index.places import Place
from lvf.index.records import Record
from lvf.index.tables import Elements
from lvf.text.elements import JURISDICTION, NUMBER_AFFIXES, SUBADDRESS, one_line
from lvf.text.keys import UNINCORPORATED, qualifier
from lvf.text.numbered_roads import search_key

# Stands for a row where there is none.
NOT_FOUND = -1

# The prefix of a kind of record's arrays in an index.
_Kind = Literal["point", "side"]

# The elements that tell apart two addresses with the same street and number.
_DETAIL_ELEMENTS = (
    *NUMBER_AFFIXES,
    "MP",
    *(element for element in SUBADDRESS if element != "UNIT_PRETYPE"),
)


class _IndexColumns(NamedTuple):
    """The part of `AddressColumns` that comes from one index. That class explains the fields."""

    index_row: Rows
    street: Hashes
    street_in_town: Hashes
    street_search_key: Hashes
    identity: Hashes
    county: Hashes
    town: Hashes
    postal_code: Hashes
    validates: Mask
    effective: Floats
    expires: Floats


def rows_in_force(index: AddressIndex, kind: _Kind, at: float | None) -> Rows:
    """Return the index's points, or its sides that have a range, that count at a time."""
    arrays = index.arrays
    if at is None:
        is_term_in_force = np.ones(len(arrays["term.effective"]), bool)
    else:
        is_term_in_force = (arrays["term.effective"] <= at) & (at < arrays["term.expires"])
    is_wanted = is_term_in_force[arrays[f"{kind}.term"]]
    if kind == "side":
        is_wanted = is_wanted & (arrays["side.high"] > 0)
    return np.flatnonzero(is_wanted)


def _town_keys(place: Elements) -> list[str]:
    """Return the keys of a place's state, county and town. The country is not compared."""
    state_and_county = [place.keys.get(element, "") for element in JURISDICTION[1:]]
    return [*state_and_county, place.keys.get("A3", UNINCORPORATED)]


def _hash_place_element(places: list[Place], element: str) -> Hashes:
    """For each place, hash one element. A blank gives BLANK_HASH."""
    is_given = np.array([element in place.keys for place in places], bool)
    element_hashes = hash_rows(places, lambda place: place.keys.get(element))
    return np.where(is_given, element_hashes, BLANK_HASH)


def _read_index(index: AddressIndex, kind: _Kind, at: float | None) -> _IndexColumns:
    # Each distinct street and place is hashed once, and the records then look theirs up.
    streets = list(index.streets)
    street_hashes = hash_rows(streets, lambda street: street.keys)
    has_name = np.array(["RD" in street.keys for street in streets], bool)
    search_keys = hash_rows(streets, lambda street: search_key(index.streets.texts(street.row)))
    town_hashes = hash_rows(index.places, _town_keys)
    place_identities = hash_rows(index.places, lambda place: place.identity)

    rows = rows_in_force(index, kind, at)
    street_of_record = index.arrays[f"{kind}.street"][rows]
    place_of_record = index.arrays[f"{kind}.place"][rows]
    term_of_record = index.arrays[f"{kind}.term"][rows]
    return _IndexColumns(
        index_row=rows,
        street=np.where(has_name, street_hashes, BLANK_HASH)[street_of_record],
        street_in_town=combine_hashes(
            street_hashes[street_of_record], town_hashes[place_of_record]
        ),
        street_search_key=search_keys[street_of_record],
        identity=place_identities[place_of_record],
        county=_hash_place_element(index.places, "A2")[place_of_record],
        town=_hash_place_element(index.places, "A3")[place_of_record],
        postal_code=_hash_place_element(index.places, "PC")[place_of_record],
        validates=index.arrays["term.status"][term_of_record] == RecordStatus.VALID,
        effective=index.arrays["term.effective"][term_of_record],
        expires=index.arrays["term.expires"][term_of_record],
    )


def _concatenate(parts: Sequence[NDArray[Any]], empty_dtype: type = np.int64) -> NDArray[Any]:
    return np.concatenate(parts) if parts else np.zeros(0, empty_dtype)


class AddressColumns:
    """The records of one kind that count at one time, from several indexes laid end to end.

    Every array has an entry for each record, and a "row" is a position in these arrays. If `at`
    is None, the records of all times are included.
    """

    def __init__(self, indexes: Sequence[AddressIndex], kind: _Kind, at: float | None) -> None:
        parts = [_read_index(index, kind, at) for index in indexes]
        self._indexes = indexes
        self._rows_by_index = [part.index_row for part in parts]
        self._is_point = kind == "point"

        # Which of `indexes` the record is in, and its row there.
        counts = [len(rows) for rows in self._rows_by_index]
        self.index_number: Rows = np.repeat(np.arange(len(parts)), counts)
        self.index_row: Rows = _concatenate(self._rows_by_index)
        # A point's house number, or the low end of a side's range.
        self.number: Integers = self._gather(f"{kind}.number")
        # The record's row before any `take`.
        self.first_row: Rows = np.arange(len(self.index_row))
        # Equal for the records of one street, whatever the town. With no name, it is BLANK_HASH.
        self.street: Hashes = _concatenate([part.street for part in parts], np.uint64)
        # Equal for the records of one street in one town.
        self.street_in_town: Hashes = _concatenate([part.street_in_town for part in parts])
        # Tells apart what `street_in_town` does not, such as the ZIP code and the town's title.
        self.identity: Hashes = _concatenate([part.identity for part in parts])
        # The key by which the matcher finds the street, whatever the town.
        self.street_search_key: Hashes = _concatenate([part.street_search_key for part in parts])
        # In these three, a blank is BLANK_HASH.
        self.county: Hashes = _concatenate([part.county for part in parts])
        self.town: Hashes = _concatenate([part.town for part in parts])
        self.postal_code: Hashes = _concatenate([part.postal_code for part in parts])
        # False for a record that routes but does not make an address valid.
        self.validates: Mask = _concatenate([part.validates for part in parts], bool)
        self.effective: Floats = _concatenate([part.effective for part in parts], np.float64)
        self.expires: Floats = _concatenate([part.expires for part in parts], np.float64)

        # The places of all the indexes, and each record's position in that list.
        self.places = [place for index in indexes for place in index.places]
        first_places = np.cumsum([0, *(len(index.places) for index in indexes)])
        self.place: Rows = self._gather(f"{kind}.place") + first_places[self.index_number]
        self._hashes_by_element: dict[str, Hashes] = {}

    def take(self, rows: Rows) -> Self:
        """Return the columns of some of the records. `rows` may also be a mask."""
        subset = copy(self)
        for name, column in vars(self).items():
            if isinstance(column, np.ndarray):
                setattr(subset, name, column[rows])
        return subset

    def is_in_force(self, at: float) -> Mask:
        return (self.effective <= at) & (at < self.expires)

    def place_element(self, element: str) -> Hashes:
        """Return a hash of one element of each record's place. A blank gives BLANK_HASH."""
        if element not in self._hashes_by_element:
            self._hashes_by_element[element] = _hash_place_element(self.places, element)
        return self._hashes_by_element[element][self.place]

    def _gather(self, array_name: str) -> NDArray[Any]:
        """Return the records' entries in one of the indexes' own arrays."""
        pairs = zip(self._indexes, self._rows_by_index, strict=True)
        return _concatenate([index.arrays[array_name][rows] for index, rows in pairs])

    def __len__(self) -> int:
        return len(self.index_number)

    def record(self, row: int, number: int | None = None) -> Record:
        """Return the matcher's record. For a side, `number` chooses an address in its range."""
        index = self._indexes[self.index_number[row]]
        house_number = int(number or self.number[row])
        return Record(index, self._is_point, int(self.index_row[row]), house_number)

    def describe(self, row: int) -> str:
        """Return the record's address on one line."""
        return one_line(self.record(row).written)


class PointColumns(AddressColumns):
    """The address points."""

    def __init__(self, indexes: Sequence[AddressIndex], at: float | None) -> None:
        super().__init__(indexes, "point", at)
        self.x: Floats = self._gather("point.x")
        self.y: Floats = self._gather("point.y")

        detail_hashes, unit_type_hashes = [], []
        for index, rows in zip(indexes, self._rows_by_index, strict=True):
            details = list(index.details)
            detail_of_record = index.arrays["point.detail"][rows]
            is_given = np.array([any(_detail_keys(detail)) for detail in details], bool)
            hashes = np.where(is_given, hash_rows(details, _detail_keys), BLANK_HASH)
            detail_hashes.append(hashes[detail_of_record])
            unit_type_hashes.append(hash_rows(details, _unit_type)[detail_of_record])
        # The unit, the number's suffix and the like. With none of them, it is BLANK_HASH.
        self.detail: Hashes = _concatenate(detail_hashes, np.uint64)
        # Equal for the points of one address, unit included. Like any key it is lossy: Lot 5 has
        # the key of Apartment 5, and only `identity` tells the two apart.
        self.address_key: Hashes = combine_hashes(self.street_in_town, self.number, self.detail)
        self.identity = combine_hashes(self.identity, _concatenate(unit_type_hashes))

    @property
    def positions(self) -> Positions:
        return Positions(self.x, self.y)


def _detail_keys(detail: Elements) -> list[str | None]:
    return [detail.keys.get(element) for element in _DETAIL_ELEMENTS]


def _unit_type(detail: Elements) -> str:
    return qualifier("UNIT", detail.written.get("UNIT", ""))


class RangeNumbers(NamedTuple):
    """House numbers, each with the row of a side whose range has it."""

    sides: Rows
    numbers: Integers

    def take(self, rows: Rows) -> "RangeNumbers":
        return RangeNumbers(self.sides[rows], self.numbers[rows])


class RangeColumns(AddressColumns):
    """The centerline sides that have a range, which runs from `number` to `high`."""

    def __init__(self, indexes: Sequence[AddressIndex], at: float | None) -> None:
        super().__init__(indexes, "side", at)
        self.high: Integers = self._gather("side.high")
        self.parity: Integers = self._gather("side.parity")

    def describe(self, row: int) -> str:
        """Return the side's address on one line, with its range in place of a number."""
        written = self.record(row).written
        return one_line(written | {"HNO": f"{written['HNO']}-{self.high[row]}"})

    def sample_numbers(self) -> RangeNumbers:
        """Return the lowest, the middle and the highest house number of every side."""
        has_one_parity = self.parity != Parity.BOTH
        step = np.where(has_one_parity, 2, 1)
        lowest = np.maximum(self.number, 1)
        lowest = np.where(has_one_parity & (lowest % 2 != self.parity), lowest + 1, lowest)
        step_count = np.maximum(self.high - lowest, 0) // step
        middle = lowest + step_count // 2 * step
        highest = lowest + step_count * step
        return RangeNumbers(
            sides=np.tile(np.arange(len(self)), 3),
            numbers=np.concatenate([lowest, middle, highest]),
        )

    def find_all_holders(
        self, numbers: Integers, *, number_groups: Hashes, side_groups: Hashes
    ) -> tuple[Rows, Rows]:
        """Pair each house number with every side in its group whose range and parity hold it.

        Return the pairs as positions in `numbers` and rows of sides.
        """
        number_rows, sides = join_numbers_to_ranges(
            number_groups, numbers, side_groups, self.number, self.high
        )
        parity = self.parity[sides]
        fits = (parity == Parity.BOTH) | (parity == numbers[number_rows] % 2)
        return number_rows[fits], sides[fits]

    def find_holders(self, wanted: RangeNumbers, origin: "RangeColumns") -> Rows:
        """For each number of a side of `origin`, find one side here that holds it, or NOT_FOUND.

        The side must be on the same street in the same town. If there are several, one with the
        same `identity` is preferred.
        """
        number_rows, sides = self.find_all_holders(
            wanted.numbers,
            number_groups=origin.street_in_town[wanted.sides],
            side_groups=self.street_in_town,
        )
        is_other_place = self.identity[sides] != origin.identity[wanted.sides][number_rows]
        best = least_of_each(number_rows, is_other_place)
        holders = np.full(len(wanted.numbers), NOT_FOUND)
        holders[number_rows[best]] = sides[best]
        return holders

    def interpolate(self, wanted: RangeNumbers, *, on_the_line: bool = False) -> Positions:
        """Return the position that a range match gives to each number.

        With `on_the_line`, the position is not set back from the road.
        """
        x, y = np.zeros((2, len(wanted.sides)))
        for index, batch in self._divide_among_indexes(wanted.sides):
            sides, numbers = wanted.take(batch)
            index_rows = self.index_row[sides]
            descends = index.arrays["side.descends"][index_rows]
            fraction = fraction_of_range(numbers, self.number[sides], self.high[sides], descends)
            offsets = replace(index.offsets, setback_m=0) if on_the_line else index.offsets
            x[batch], y[batch] = beside_road(index.arrays, index_rows, fraction, offsets)
        return Positions(x, y)

    def boxes(self, sides: Rows) -> Floats:
        """Return the west, south, east and north of the sides' lines, as four rows."""
        boxes = np.zeros((4, len(sides)))
        for index, batch in self._divide_among_indexes(sides):
            segments = index.arrays["side.segment"][self.index_row[sides[batch]]]
            starts = index.arrays["segment.vertices"][:-1]
            for axis, name in enumerate(("vertex.x", "vertex.y")):
                boxes[axis, batch] = np.minimum.reduceat(index.arrays[name], starts)[segments]
                boxes[axis + 2, batch] = np.maximum.reduceat(index.arrays[name], starts)[segments]
        return boxes

    def _divide_among_indexes(self, sides: Rows) -> list[tuple[AddressIndex, Rows]]:
        """Return each index that has some of the sides' lines, with their positions in `sides`."""
        index_numbers = self.index_number[sides]
        order = np.argsort(index_numbers, kind="stable")
        batch_starts = index_numbers[order].searchsorted(np.arange(1, len(self._indexes)))
        batches = zip(self._indexes, np.split(order, batch_starts), strict=False)
        return [(index, batch) for index, batch in batches if len(batch)]

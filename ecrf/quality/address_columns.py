"""Address points, or sides of centerlines, as columns for work on a whole county at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lvf.index.addresses import AddressIndex
from lvf.index.codes import Parity, Standing
from lvf.index.fingerprints import combined, hashes
from lvf.index.interpolate import beside_road, fraction_of_range
from lvf.index.joins import least_of_each, within
from lvf.index.records import Record
from lvf.index.tables import Elements
from lvf.text.elements import JURISDICTION, NUMBER_AFFIXES, SUBADDRESS, one_line
from lvf.text.keys import UNINCORPORATED, qualifier, spoken_key

_IDENTIFYING = (*NUMBER_AFFIXES, "MP", *(e for e in SUBADDRESS if e != "UNIT_PRETYPE"))
# Each of these elements has a column of its own, in which a blank is zero.
PLACE_COLUMNS = ("A2", "A3", "PC")


def _town(place: Elements) -> list[str]:
    return [
        *(place.keys.get(e, "") for e in JURISDICTION[1:]),
        place.keys.get("A3", UNINCORPORATED),
    ]


def _place_column(index: AddressIndex, element: str) -> Any:
    is_given = np.array([element in place.keys for place in index.places], bool)
    return hashes(index.places, lambda place: place.keys.get(element)) * is_given


def _columns(index: AddressIndex, kind: str, at: float) -> dict[str, Any]:
    arrays, terms = index.arrays, index.arrays[f"{kind}.term"]
    counts = (arrays["term.effective"] <= at) & (at < arrays["term.expires"])
    rows = np.flatnonzero(counts[terms] & (arrays["side.high"] > 0 if kind == "side" else True))
    street, place = arrays[f"{kind}.street"][rows], arrays[f"{kind}.place"][rows]
    streets = list(index.streets)
    columns = {
        "row": rows,
        "group": combined(
            hashes(streets, lambda each: each.keys)[street], hashes(index.places, _town)[place]
        ),
        "words": hashes(streets, lambda each: spoken_key(*index.streets.texts(each.row)))[street],
        "identity": hashes(index.places, lambda each: each.identity)[place],
        "validates": arrays["term.standing"][terms[rows]] == Standing.VALID,
    }
    columns |= {element: _place_column(index, element)[place] for element in PLACE_COLUMNS}
    names = ("number", "x", "y") if kind == "point" else ("number", "high", "parity")
    columns |= {name: arrays[f"{kind}.{name}"][rows] for name in names}
    if kind == "point":
        details, detail = list(index.details), arrays["point.detail"][rows]
        keys = hashes(details, lambda each: [each.keys.get(e) for e in _IDENTIFYING])
        unit_types = hashes(details, lambda each: qualifier("UNIT", each.written.get("UNIT", "")))
        columns["key"] = combined(columns["group"], columns["number"], keys[detail])
        columns["identity"] = combined(columns["identity"], unit_types[detail])
    return columns


class Addresses:
    """The points, or the sides with ranges, that count at one time in some indexes.

    `group` is equal for one street in one town, and `key` for one address on it. Both leave out
    what `identity` adds: the ZIP code, the town's title and the unit's type. `words` is the key by
    which the matcher finds the street.
    """

    def __init__(self, indexes: Sequence[AddressIndex], kind: str, at: float) -> None:
        self.indexes, self._is_point = indexes, kind == "point"
        parts = [_columns(index, kind, at) for index in indexes]
        self.owner = np.repeat(np.arange(len(parts)), [len(part["row"]) for part in parts])
        self._columns = {
            name: np.concatenate([p[name] for p in parts]) for name in (parts or [{}])[0]
        }

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, name: str) -> Any:
        return self._columns.get(name, np.zeros(0, bool if name == "validates" else np.int64))

    def record(self, at: int, number: int | None = None) -> Record:
        """For a side, `number` chooses one of the addresses in its range."""
        index, row = self.indexes[self.owner[at]], int(self["row"][at])
        return Record(index, self._is_point, row, int(number or self["number"][at]))

    def describe(self, at: int) -> str:
        written = self.record(at).written
        return one_line(
            written if self._is_point else written | {"HNO": f"{written['HNO']}-{self['high'][at]}"}
        )

    def samples(self) -> tuple[Any, Any]:
        """Of each side, the lowest, middle and highest number that it holds."""
        step = np.where(self["parity"] == Parity.BOTH, 1, 2)
        low, high = np.maximum(self["number"], 1), self["high"]
        low = low + (step == 2) * (low % 2 != self["parity"])
        steps = np.maximum(high - low, 0) // step
        numbers = np.concatenate([low + steps * halves // 2 * step for halves in range(3)])
        return np.tile(np.arange(len(self)), 3), numbers

    def all_holding(self, own_groups: Any, groups: Any, numbers: Any) -> tuple[Any, Any]:
        """Every pair of a number's row and a side of its group that holds it."""
        rows, sides = within(groups, numbers, own_groups, self["number"], self["high"])
        parity = self["parity"][sides]
        fits = (parity == Parity.BOTH) | (parity == numbers[rows] % 2)
        return rows[fits], sides[fits]

    def holding(self, groups: Any, identities: Any, numbers: Any) -> Any:
        """For each number, a side that holds it, in the very same place if there is one; or -1."""
        rows, sides = self.all_holding(self["group"], groups, numbers)
        best = least_of_each(rows, self["identity"][sides] != identities[rows])
        found = np.full(len(numbers), -1)
        found[rows[best]] = sides[best]
        return found

    def positions(self, sides: Any, numbers: Any) -> tuple[Any, Any]:
        x, y = np.zeros((2, len(sides)))
        order = np.argsort(self.owner[sides], kind="stable")
        starts = self.owner[sides][order].searchsorted(np.arange(1, len(self.indexes)))
        for index, own in zip(self.indexes, np.split(order, starts), strict=False):
            rows, low, high = (self[name][sides[own]] for name in ("row", "number", "high"))
            fraction = fraction_of_range(
                numbers[own], low, high, index.arrays["side.descends"][rows]
            )
            x[own], y[own] = beside_road(index.arrays, rows, fraction, index.offsets)
        return x, y

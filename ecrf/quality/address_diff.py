"""Pairing the addresses of two versions: which are the same, which are gone, and which are new."""

from typing import Any

import numpy as np

from lvf.index.addresses import AddressIndex
from lvf.index.build import Parity, Standing
from lvf.index.fingerprints import combined, hashes
from lvf.index.interpolate import beside_road, fraction_of_range
from lvf.index.joins import matching, within
from lvf.index.records import Record
from lvf.index.tables import Elements
from lvf.text.elements import JURISDICTION, NUMBER_AFFIXES, SUBADDRESS, one_line
from lvf.text.keys import UNINCORPORATED

_IDENTIFYING = (*NUMBER_AFFIXES, "MP", *(e for e in SUBADDRESS if e != "UNIT_PRETYPE"))


def _place(place: Elements) -> list[str]:
    return [
        *(place.keys.get(e, "") for e in JURISDICTION[1:]),
        place.keys.get("A3", UNINCORPORATED),
    ]


def _columns(index: AddressIndex, kind: str, at: float) -> dict[str, Any]:
    arrays, terms = index.arrays, index.arrays[f"{kind}.term"]
    counts = (arrays["term.effective"] <= at) & (at < arrays["term.expires"])
    rows = np.flatnonzero(counts[terms] & (arrays["side.high"] > 0 if kind == "side" else True))
    streets = hashes(index.streets, lambda street: street.keys)[arrays[f"{kind}.street"][rows]]
    columns = {
        "row": rows,
        "group": combined(streets, hashes(index.places, _place)[arrays[f"{kind}.place"][rows]]),
        "validates": arrays["term.standing"][terms[rows]] == Standing.VALID,
    }
    names = ("number", "x", "y") if kind == "point" else ("number", "high", "parity")
    columns |= {name: arrays[f"{kind}.{name}"][rows] for name in names}
    if kind == "point":
        details = hashes(index.details, lambda detail: [detail.keys.get(e) for e in _IDENTIFYING])
        columns["key"] = combined(
            columns["group"], columns["number"], details[arrays["point.detail"][rows]]
        )
    return columns


class Addresses:
    """The points, or the sides with ranges, that count at one time in some indexes."""

    def __init__(self, indexes: list[AddressIndex], kind: str, at: float) -> None:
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

    def record(self, at: int) -> Record:
        index, row = self.indexes[self.owner[at]], int(self["row"][at])
        return Record(index, self._is_point, row, int(self["number"][at]))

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

    def holding(self, groups: Any, numbers: Any) -> Any:
        """For each number, a side that holds it; or -1."""
        rows, sides = within(groups, numbers, self["group"], self["number"], self["high"])
        fits = np.isin(self["parity"][sides], Parity.BOTH) | (
            self["parity"][sides] == numbers[rows] % 2
        )
        found = np.full(len(numbers), -1)
        found[rows[fits]] = sides[fits]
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


def _numbered(keys: Any) -> Any:
    """The first, second and so on of each key get keys of their own."""
    order = np.argsort(keys, kind="stable")
    turns = np.empty(len(keys), np.int64)
    turns[order] = np.arange(len(keys)) - keys[order].searchsorted(keys[order])
    return combined(keys, turns)


def counterparts(old: Addresses, new: Addresses) -> Any:
    """For each old point, the same address among the new; or -1. Duplicates pair off one to one,
    those that have not moved first."""
    found, free = np.full(len(old), -1), np.ones(len(new), bool)
    for names in (("key", "x", "y"), ("key",)) if len(old) and len(new) else ():
        rests = np.flatnonzero(found < 0), np.flatnonzero(free)
        keys = (
            _numbered(combined(*(side[name][rest].view(np.uint64) for name in names)))
            for side, rest in zip((old, new), rests, strict=True)
        )
        ours, theirs = matching(*keys)
        found[rests[0][ours]], free[rests[1][theirs]] = rests[1][theirs], False
    return found

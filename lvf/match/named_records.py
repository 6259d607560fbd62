"""Finding the records that have one name in one place, in order to check a local alias.

An alias is of use only if the data has its standard name, and does not have its local spelling.
Names are compared here as they are for a call, but no alias is replaced.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lvf.index.addresses import AddressIndex, Columns
from lvf.index.places import Place
from lvf.index.records import Record
from lvf.match.grades import Grade, Likeness
from lvf.match.matcher import Matcher
from lvf.match.retrieve import Search
from lvf.text.elements import LANDMARK, NAME_POSITION, PLACE, STREET, TOWN_NAMES, Address
from lvf.text.keys import key
from lvf.text.local_aliases import WHOLE_STREET
from lvf.text.readings import Reading


class Name(NamedTuple):
    """The text of one element, or of a whole street, within a place that may be empty."""

    element: str
    text: str
    place: Address


class _Rows(NamedTuple):
    """Some of one index's points, or some of its sides."""

    source: AddressIndex
    columns: Columns
    rows: NDArray[Any]


class NamedRecords:
    """Looks names up in a matcher's data. It keeps tables for that, so it is for one job only."""

    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self._rows_by_key: dict[tuple[AddressIndex, str], dict[str, list[int]]] = {}

    def is_carried(self, element: str) -> bool:
        """Whether any place gives this element. If none does, no text for it can be wrong."""
        gazetteer = self._matcher.gazetteer
        if element in TOWN_NAMES:
            return bool(gazetteer.by_town)
        return any(element in entry.place.keys for entry in gazetteer.places)

    def exists(self, name: Name, at: float) -> bool:
        """Whether the data has the name in its place."""
        search = self._search(name, at)
        if name.element in PLACE:
            # A town may be known only from its outline.
            return any(_fits(search, name, entry.place) for entry in search.scope.places)
        return any(len(found.rows) for found in self._rows(search, name))

    def sample(self, name: Name, at: float, size: int) -> Iterator[Record]:
        """Yield addresses with the name: up to `size` points and `size` ranges of each street."""
        for index, columns, rows in self._rows(self._search(name, at), name):
            if columns is index.sides:
                rows = rows[index.arrays["side.high"][rows] > 0]
            evenly = np.linspace(0, len(rows) - 1, min(size, len(rows))).astype(int)
            for row in rows[evenly].tolist():
                yield index.point(row) if columns is index.points else index.middle_of(row)

    def _search(self, name: Name, at: float) -> Search:
        address = dict(name.place)
        if name.element in (WHOLE_STREET, "RD"):
            address["RD"] = name.text
        elif name.element in PLACE:
            address[name.element] = name.text
        return self._matcher.search(Reading(address, is_standardized=True), at)

    def _rows(self, search: Search, name: Name) -> Iterator[_Rows]:
        """Yield the records in force that have the name and are in its place."""
        for index, columns, rows in self._rows_anywhere(search, name):
            places = index.arrays[f"{columns.kind}.place"][rows]
            fitting = [row for row in np.unique(places) if _fits(search, name, index.places[row])]
            yield _Rows(index, columns, rows[np.isin(places, fitting)])

    def _rows_anywhere(self, search: Search, name: Name) -> Iterator[_Rows]:
        if name.element in (WHOLE_STREET, "RD"):
            for index, street, fit in search.named_alike:
                has_name = key("RD", fit.own[NAME_POSITION]) == key("RD", name.text)
                if has_name if name.element == "RD" else fit.likeness == Likeness.SAME:
                    for columns in (index.points, index.sides):
                        yield _Rows(index, columns, index.rows_on(columns, street, search.at))
            return
        for index, place_rows in search.scope.place_rows.items():
            if name.element in PLACE:
                table, wanted = "place", list(place_rows)
            else:
                table = "street" if name.element in STREET else "detail"
                wanted = self._table_rows(index, name.element).get(key(name.element, name.text), [])
            for columns in (index.points, index.sides) if wanted else ():
                rows = np.flatnonzero(np.isin(index.arrays[f"{columns.kind}.{table}"], wanted))
                yield _Rows(index, columns, index.rows_in_force(columns, rows, search.at))

    def _table_rows(self, index: AddressIndex, element: str) -> dict[str, list[int]]:
        """Return the rows of the index's streets or details, by their key for this element."""
        if (index, element) not in self._rows_by_key:
            rows = self._rows_by_key[index, element] = defaultdict(list)
            for part in index.streets if element in STREET else index.details:
                for stored in LANDMARK if element in LANDMARK else (element,):
                    if stored in part.keys:
                        rows[part.keys[stored]].append(part.row)
        return self._rows_by_key[index, element]


def _fits(search: Search, name: Name, place: Place) -> bool:
    """Whether a place is within the name's own, and has the name if that is a place's."""
    fit = search.scope.fit(place)
    if fit is None or min(fit.grades.values(), default=Grade.EXACT) <= Grade.UNCONFIRMED:
        return False
    if name.element in PLACE and not fit.confirms(name.element):
        return False
    return search.scope.sent.is_within(name.place, place)

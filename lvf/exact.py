"""A short way to the usual result: an address, with its town, that is exactly one address point.

It gives up at any doubt, and otherwise agrees with `locate` and `validate`.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache
from operator import itemgetter

from lvf.elements import LOCALITY, STREET, Address
from lvf.index import AddressIndex
from lvf.places import Scope
from lvf.policy import Policy
from lvf.query import Query
from lvf.spelling import key, plain, valid_spellings
from lvf.tables import SEPARATOR, Elements
from lvf.validation import Validation, in_order
from lvf.verdicts import PLACE_ELEMENTS, Judge

# For each index: the places in scope; then those in the town that was named, each with its
# elements that the data cannot check, or with None if something else about the place disagrees.
Town = list[tuple[AddressIndex, set[int], dict[int, tuple[str, ...] | None]]]
PointRow = tuple[AddressIndex, int]
# A point, by its index and row; the elements that are valid, and those that are unchecked; and
# all the points in scope with its street and number, such as other units or other towns' twins.
Exact = tuple[AddressIndex, int, tuple[str, ...], tuple[str, ...], list[PointRow]]
# A point; what its place leaves unchecked; and whether its street was sent just as it is written.
_Found = tuple[AddressIndex, int, tuple[str, ...] | None, bool]

_PLAIN = frozenset((*PLACE_ELEMENTS, *STREET, "HNO", "UNIT")) - {"DT"}
_REMEMBERED_TOWNS, _REMEMBERED_FORMS = 8192, 256


class _Form:
    """All that follows from which elements an address has, whatever their text."""

    def __init__(self, sent: tuple[str, ...]) -> None:
        self.place_elements = tuple(element for element in PLACE_ELEMENTS if element in sent)
        self.place = itemgetter(*self.place_elements, "A3")  # with two, it is always a tuple
        self.street = SEPARATOR.join(f"%({e})s" if e in sent else "" for e in STREET)
        self._in_order = in_order(sent)
        self.valid = lru_cache(maxsize=None)(self._valid)

    def _valid(self, unchecked: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(element for element in self._in_order if element not in unchecked)


def _with_unit(building: list[_Found], unit: str) -> list[_Found]:
    """Nothing, unless the points are in one place and the unit is written as the data has it."""
    if len({(index, index.points.place[row]) for index, row, _, _ in building}) != 1:
        return []
    index, folded, own = building[0][0], key("UNIT", unit), []
    for found in building:
        detail = index.details.get(index.points.detail[found[1]])
        if detail.keys.get("UNIT") == folded:
            if detail.written["UNIT"] != unit:
                return []
            own.append(found)
    return own


def _is_spelled_as(address: Address, index: AddressIndex, row: int) -> bool:
    for element, written in index.streets.get(index.points.street[row]).written.items():
        sent = address.get(element, "")
        if sent != written and plain(sent) not in valid_spellings(element, written):
            return False
    return True


def validation_of(exact: Exact, address: Address) -> Validation:
    index, row, valid, unchecked, _ = exact
    return Validation("valid", valid, (), unchecked, address, (index.point(row),))


class ExactMatcher:
    def __init__(self, scope_of: Callable[[Query], Scope], policy: Policy) -> None:
        self._scope_of = scope_of
        self._policy = policy
        self._required = frozenset(("A3", "RD", "HNO", *policy.required))
        self._town = lru_cache(_REMEMBERED_TOWNS)(self._find_town)
        self._form = lru_cache(_REMEMBERED_FORMS)(self._find_form)

    def _find_form(self, *sent: str) -> _Form | None:
        return _Form(sent) if self._required.issubset(sent) else None

    def _find_town(self, elements: tuple[str, ...], texts: tuple[str, ...]) -> Town:
        query = Query(dict(zip(elements, texts, strict=False)))
        judge, scope = Judge(query, self._policy), self._scope_of(query)

        def unchecked(index: AddressIndex, place: Elements) -> tuple[str, ...] | None:
            verdicts = judge.place(index, place)
            rest = tuple(in_order(query.sent.keys() - verdicts.keys()))
            has_no_zip = not any("PC" in each.known for each in scope.places)
            agrees = all(
                place.keys.get(element) == query.keys.get(element)
                or (element == "PC" and has_no_zip)
                for element in LOCALITY
                if element in query.sent
            )
            return rest if agrees and all(verdicts.values()) else None

        name = query.keys.get("A3", "")
        return [
            (index, rows, {p.row: unchecked(index, p) for p in places if p.keys.get("A3") == name})
            for index, rows in scope.places.items()
            for places in [[index.places[row] for row in rows]]
        ]

    def find(self, address: Address, at: float) -> Exact | None:
        if not (_PLAIN.issuperset(address) and all(address.values())):
            return None
        if (form := self._form(*address)) is None:
            return None
        number = address["HNO"]
        if not (number.isascii() and number.isdigit() and number[0] != "0" and len(number) < 10):
            return None
        value, found, namesakes = int(number), [], []
        for index, in_scope, places in self._town(form.place_elements, form.place(address)):
            points = index.points
            for street, is_same in index.streets_keyed_as(address, form.street % address):
                end = points.starts[street + 1]
                row = bisect_left(points.number, value, points.starts[street], end)
                while row < end and points.number[row] == value:
                    if (place := points.place[row]) in in_scope:
                        namesakes.append((index, row))
                        if place in places:
                            found.append((index, row, places[place], is_same))
                    row += 1
        if "UNIT" in address:
            found = _with_unit(found, address["UNIT"])
        if len(found) != 1:
            return None
        index, row, unchecked, is_same = found[0]
        if (
            unchecked is None
            or not index.point_is_plain[row]
            or (index.changes and not index.counts(index.points, row, at))
            or not (is_same or self._policy.lenient or _is_spelled_as(address, index, row))
        ):
            return None
        return index, row, form.valid(unchecked), unchecked, namesakes

    def match(self, address: Address, at: float) -> Validation | None:
        return (exact := self.find(address, at)) and validation_of(exact, address)

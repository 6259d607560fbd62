"""What an invalid address may have meant: real addresses, likeliest first.

Each difference has a cost, on a scale where one slip of the finger is 1.
"""

from collections.abc import Callable, Iterator

from rapidfuzz.distance import OSA

from lvf.build import NO_NUMBER
from lvf.elements import (
    JURISDICTION,
    LANDMARK,
    NUMBER_AFFIXES,
    STREET,
    STREET_QUALIFIERS,
    SUBADDRESS,
    Address,
)
from lvf.index import AddressIndex, Record
from lvf.places import AGREES, CONFLICTS, fit
from lvf.search import Search
from lvf.street_names import StreetNames, slips_allowed
from lvf.tables import Elements
from lvf.validation import authoritative
from lvf.verdicts import PLACE_ELEMENTS

NamesOf = Callable[[AddressIndex, frozenset[int]], StreetNames]
Costed = tuple[float, Record]

_LEFT_OUT, _RANGE_ONLY, _ALIAS, _OTHER_WORD, _OTHER_PLACE = 0.3, 0.15, 0.1, 0.9, 1.2
_SWAPPED_DIGITS, _NEARBY_NUMBER = 1.1, 1.5
_MOST_COST = 3.5
# A large county has fewer. An address that leaves more open than this names no place to look in.
_MOST_STREETS = 40_000
_ALWAYS_GIVEN = frozenset((*PLACE_ELEMENTS, *STREET, "HNO", *NUMBER_AFFIXES))


def _is_close(one: str, other: str) -> bool:
    return OSA.distance(one, other) <= slips_allowed(one)


def with_place_respelled(search: Search, indexes: tuple[AddressIndex, ...]) -> Iterator[Address]:
    """For an address that seems not to be ours: it, with each county or town that it resembles."""
    element = search.scope.foreign
    if element is None or element in (*JURISDICTION[:2], "PC"):
        return
    sent = search.query.keys[element]
    names = {
        text
        for index in indexes
        for place in index.places
        for own in ((element,) if element == "A2" else ("A3", "PCN"))
        if (text := place.written.get(own)) and _is_close(sent, place.keys.get(own, ""))
    }
    for name in sorted(names):
        yield {**search.query.sent, element: name}


class _Suggester:
    def __init__(self, search: Search, names_of: NamesOf) -> None:
        self.search = search
        self.query = search.query
        self.names_of = names_of

    def _street_cost(self, sent: Elements, street: Elements) -> float:
        return sum(
            _OTHER_WORD if element in sent.keys else _LEFT_OUT
            for element in STREET_QUALIFIERS
            if sent.keys.get(element) != street.keys.get(element)
        )

    def _record_cost(self, record: Record) -> float:
        cost = _RANGE_ONLY * (not record.is_point) + _ALIAS * bool(record.alias)
        cost += _LEFT_OUT * (not record.is_point and "UNIT_VALUE" in self.query.keys)
        localities = self.query.localities
        for (element, name), how in zip(localities, fit(localities, record.place), strict=True):
            if how == CONFLICTS:
                cost += _OTHER_PLACE / (2 if _is_close(name, record.place.keys[element]) else 1)
            elif how != AGREES:
                cost += _ALIAS
        number = self.query.numbers[0] if self.query.numbers else None
        sent = self.query.keys | ({"HNP": number.prefix, "HNS": number.suffix} if number else {})
        for element in (*NUMBER_AFFIXES, *SUBADDRESS) if record.is_point else ():
            slips = OSA.distance(sent.get(element, ""), record.detail.keys.get(element, ""))
            cost += min(slips, 3) * (
                _LEFT_OUT / 3 if sent.get(element) or element in NUMBER_AFFIXES else 0
            )
        return cost

    def _streets(self, index: AddressIndex, places: frozenset[int]) -> dict[Elements, float]:
        costs: dict[Elements, float] = {}
        names = self.names_of(index, places)
        for sent in self.query.streets:
            for name_key, cost in (names.like(sent.written["RD"]) | {sent.keys["RD"]: 0}).items():
                for street in index.streets_named(name_key):
                    whole = cost + self._street_cost(sent, street)
                    costs[street] = min(whole, costs.get(street, whole))
        return costs

    def _on_street(self, index: AddressIndex, street: Elements, cost: float) -> Iterator[Costed]:
        search, numbers = self.search, [number.value for number in self.query.numbers]
        for number in numbers:
            yield from ((cost, record) for record in search.records_on(index, street, number))
        if cost >= _OTHER_WORD or not numbers or numbers[0] == NO_NUMBER:
            return
        digits = str(numbers[0])
        for at in range(len(digits) - 1):
            swapped = int(digits[:at] + digits[at + 1] + digits[at] + digits[at + 2 :])
            for record in search.records_on(index, street, swapped):
                if record.is_point:
                    yield cost + _SWAPPED_DIGITS, record
        for number in index.numbers_near(street.row, numbers[0], search.scope.best_fitting(index)):
            gap = abs(number - numbers[0])
            for record in search.records_on(index, street, number):
                yield cost + _NEARBY_NUMBER + gap / (gap + 100), record

    def _candidates(self, is_local: bool) -> Iterator[Costed]:
        scope = self.search.scope
        places = {
            i: scope.best_fitting(i) if is_local else frozenset(rows)
            for i, rows in scope.places.items()
        }
        if sum(index.count_streets_in(rows) for index, rows in places.items()) > _MOST_STREETS:
            places = dict.fromkeys(places, frozenset())
        for index, rows in places.items():
            for street, cost in self._streets(index, rows).items():
                if cost < _MOST_COST:
                    yield from self._on_street(index, street, cost)

    def ranked(self) -> list[Costed]:
        """From the streets of the town; if none will do, from those of the county."""
        for is_local in (True, False):
            found = [*self._candidates(is_local), *((0.0, r) for r in self.search.landmarks())]
            costed = [(cost + self._record_cost(record), record) for cost, record in found]
            if likely := [pair for pair in costed if pair[0] <= _MOST_COST]:
                return sorted(likely, key=lambda pair: pair[0])
        return []


def candidates(search: Search, names_of: NamesOf) -> Iterator[list[dict[str, str]]]:
    """For each record, the forms in which to offer it, plainest first. None is validated yet."""
    sent = search.query.sent
    for _, record in _Suggester(search, names_of).ranked():
        form = authoritative(record, sent)
        wanted = {*sent, *_ALWAYS_GIVEN, *(() if "HNO" in form else ("MP", *LANDMARK))}
        # The data may know nothing of units, and the caller's must not be lost for that.
        kept = {e: sent[e] for e in (*JURISDICTION[1:], *SUBADDRESS) if sent.get(e)}
        plain = {element: text for element, text in form.items() if element in wanted}
        yield [kept | plain, plain, form]

"""What an address may have meant: real addresses, likeliest first.

Each difference has a cost, on a scale where one slip of the finger is 1. A suggestion is never
used as a match.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz.distance import OSA

from lvf.index.addresses import AddressIndex
from lvf.index.records import Record
from lvf.match.compare_street import Likeness, Naming, StreetFit, other_divisions
from lvf.match.grades import Grade
from lvf.match.matcher import Matcher
from lvf.match.result import Match
from lvf.match.retrieve import Candidate, FoundStreet, NumberFit, Search
from lvf.match.street_names import StreetNames, slips_allowed
from lvf.match.validation import Validation, authoritative
from lvf.text.elements import (
    JURISDICTION,
    LANDMARK,
    LOCALITY,
    NAME_POSITION,
    NUMBER_AFFIXES,
    STREET,
    SUBADDRESS,
    Address,
    StreetTexts,
)
from lvf.text.keys import key, spoken_key
from lvf.text.readings import Number, Reading

_LEFT_OUT, _RANGE_ONLY, _OTHER_NAME, _OTHER_WORD, _OTHER_PLACE = 0.3, 0.15, 0.1, 0.9, 1.2
_SWAPPED_DIGITS, _NEARBY_NUMBER = 1.1, 1.5
_MAX_COST = 3.5
_MAX_TRIED = 60
_NEARBY_NUMBERS = 3
# A large county has fewer. An address that leaves more open than this names no place to look in.
_MAX_STREETS = 40_000
_ALWAYS_GIVEN = frozenset((*JURISDICTION, *LOCALITY, "ADDCODE", *STREET, "HNO", *NUMBER_AFFIXES))

PlaceRows = dict[AddressIndex, frozenset[int]]


class Suggestion(NamedTuple):
    address: dict[str, str]
    match: Match


class _Costed(NamedTuple):
    cost: float
    record: Record


def _is_close(one: str, other: str) -> bool:
    return OSA.distance(one, other) <= slips_allowed(one)


def _qualifier_cost(sent: StreetTexts, own: StreetTexts) -> float:
    cost = 0.0
    for element, text, its in zip(STREET, sent, own, strict=True):
        if element != "RD" and text != its and key(element, text) != key(element, its):
            cost += _OTHER_WORD if text else _LEFT_OUT
    return cost


def _cost(candidate: Candidate) -> float:
    """Of all but the street and the number."""
    record, search = candidate.record, candidate.search
    cost = _OTHER_NAME if candidate.street and candidate.street.naming == Naming.ALIAS else 0.0
    sent_place = search.scope.sent.keys
    for element, grade in candidate.place.grades.items():
        if element not in LOCALITY or element not in sent_place:
            continue
        if grade == Grade.CONFLICT:
            is_a_slip = _is_close(sent_place[element], record.place.keys.get(element, ""))
            cost += _OTHER_PLACE / 2 if is_a_slip else _OTHER_PLACE
        elif grade < Grade.EQUIVALENT:
            cost += _OTHER_NAME
    details = search.reading.details
    if not record.is_point:
        return cost + _RANGE_ONLY + (_LEFT_OUT if "UNIT" in details else 0)
    number = next(iter(search.reading.numbers), Number(0))
    for element, text in (("HNP", number.prefix), ("HNS", number.suffix), *details.items()):
        if text or record.has_affixes:
            slips = OSA.distance(key(element, text), record.detail.keys.get(element, ""))
            cost += min(slips, 3) * _LEFT_OUT / 3
    return cost


def _with_swapped_digits(number: int) -> set[int]:
    digits = str(number)
    pairs = range(len(digits) - 1)
    return {int(digits[:at] + digits[at + 1] + digits[at] + digits[at + 2 :]) for at in pairs}


class Suggester:
    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self._names = lru_cache(maxsize=1024)(StreetNames)

    def suggestions(
        self, match: Match, validate: Callable[[Match], Validation]
    ) -> Iterator[Suggestion]:
        """Only addresses that are themselves valid, each once."""
        sent, given, tried = match.search.reading.sent, [], 0
        # The units of one building share their plainest form, which need be refused only once.
        refused = []
        for search in (match.search, *self._with_place_respelled(match.search)):
            for _, record in self._ranked(search, match):
                if (tried := tried + 1) > _MAX_TRIED:
                    return
                for form in _forms(record, sent):
                    if form in given:
                        break
                    if form in refused:
                        continue
                    own = self._matcher.match([Reading(form)], match.at)
                    if validate(own):
                        given.append(form)
                        yield Suggestion(form, own)
                        break
                    refused.append(form)

    def _with_place_respelled(self, search: Search) -> Iterator[Search]:
        """For an address that seems not to be ours: it, with each county or town it resembles."""
        element, reading = search.scope.foreign_element, search.reading
        if element is None or element in ("country", "A1", "PC"):
            return
        sent = search.scope.sent.keys[element]
        names = {
            place.written[own]
            for _, place in self._matcher.gazetteer.places
            for own in ((element,) if element == "A2" else ("A3", "PCN"))
            if own in place.keys and _is_close(sent, place.keys[own])
        }
        for name in sorted(names):
            respelled = Reading({**reading.sent, element: name}, reading.is_standardized)
            yield self._matcher.search(respelled, search.at)

    def _ranked(self, search: Search, match: Match) -> list[_Costed]:
        """From the streets of the town; if none will do, from those of the county."""
        scope = search.scope
        named = search.by_milepost(search.named_alike) + search.by_landmark()
        for places in (scope.local_rows, scope.rows):
            found = [_Costed(_cost(candidate), candidate.record) for candidate in named]
            for cost, streets in self._similar_streets(search, places).items():
                found += _on_streets(search, streets, cost)
            if likely := [each for each in found if each.cost <= _MAX_COST]:
                chosen = {
                    (each.record.index, each.record.is_point, each.record.row)
                    for each in match.selected
                    if each.number_fit > NumberFit.NEAR
                }
                return sorted(likely, key=lambda each: _order(each, chosen))
        return []

    def _similar_streets(self, search: Search, places: PlaceRows) -> dict[float, list[FoundStreet]]:
        """By their cost. Those of one cost are searched together, whichever source has them."""
        street = search.reading.street
        if street is None:
            return {}
        costs = {
            (found.source, found.row): _qualifier_cost(found.fit.divided, found.fit.own)
            for found in search.named_alike
        }
        if sum(index.count_streets_in(rows) for index, rows in places.items()) <= _MAX_STREETS:
            for division in other_divisions(street):
                for name, cost in self._similar_names(division[NAME_POSITION], places).items():
                    for index in search.scope.indexes:
                        for row in index.streets_by_name[spoken_key(name)]:
                            own = index.streets.texts(row)
                            if own[NAME_POSITION] == name:
                                whole = cost + _qualifier_cost(division, own)
                                costs[index, row] = min(whole, costs.get((index, row), whole))
        by_cost: dict[float, list[FoundStreet]] = {}
        for (index, row), cost in costs.items():
            if cost < _MAX_COST:
                own = index.streets.texts(row)
                fit = StreetFit(Likeness.SAME, Naming.LITERAL, own, own)
                by_cost.setdefault(round(cost, 6), []).append(FoundStreet(index, row, fit))
        return by_cost

    def _similar_names(self, name: str, places: PlaceRows) -> dict[str, float]:
        costs: dict[str, float] = {}
        for index, rows in places.items():
            costs |= self._names(index, rows).like(name)
        return costs


def _cost_of_reading(number: Number) -> float:
    """Taking a part of the digits, like the 1 of 1 205, is as bad as a slip. Taking all is less."""
    if any(map(str.isdigit, number.prefix)) or (number.is_uncertain and number.suffix):
        return 1.0
    return _LEFT_OUT if number.is_uncertain else 0.0


def _on_streets(search: Search, streets: list[FoundStreet], cost: float) -> Iterator[_Costed]:
    def at_number(on: list[FoundStreet], number: Number, more: float) -> Iterator[_Costed]:
        for candidate in search.at_number(on, number):
            yield _Costed(cost + more + _cost(candidate), candidate.record)

    numbers = search.reading.numbers
    for number in numbers:
        yield from at_number(streets, Number(number.value), _cost_of_reading(number))
    if cost >= _OTHER_WORD or not numbers:
        return
    sent = numbers[0].value
    for swapped in _with_swapped_digits(sent) - {sent}:
        found = at_number(streets, Number(swapped), _SWAPPED_DIGITS)
        yield from (each for each in found if each.record.is_point)
    for value in _nearby_numbers(search, streets, sent):
        gap = abs(value - sent)
        yield from at_number(streets, Number(value), _NEARBY_NUMBER + gap / (gap + 100))


def _nearby_numbers(search: Search, streets: list[FoundStreet], sent: int) -> list[int]:
    """The nearest numbers of points in the town, or else the nearest ends of ranges."""
    places = search.scope.local_rows
    for is_point in (True, False):
        found = {
            number
            for street in streets
            for number in street.source.numbers_on(
                street.row, places.get(street.source, ()), is_point
            )
        }
        if found:
            # A number on the same side of the street counts as nearer.
            ranked = sorted(found - {sent}, key=lambda n: (abs(n - sent) + 4 * ((n - sent) % 2), n))
            return ranked[:_NEARBY_NUMBERS]
    return []


def _order(each: _Costed, chosen: set[tuple[AddressIndex, bool, int]]) -> tuple[object, ...]:
    """What the route rests on comes first, so the two agree. The files' order never decides."""
    record = each.record
    is_chosen = (record.index, record.is_point, record.row) in chosen
    place, detail = sorted(record.place.written.items()), sorted(record.detail.written.items())
    return not is_chosen, round(each.cost, 6), record.street_texts, record.number, place, detail


def _forms(record: Record, sent: Address) -> list[dict[str, str]]:
    """The forms in which to offer a record, plainest first."""
    form = authoritative(record, sent)
    wanted = {*sent, *_ALWAYS_GIVEN, *(() if "HNO" in form else ("MP", *LANDMARK))}
    # The data may know nothing of units, and the caller's must not be lost for that.
    kept = {e: sent[e] for e in (*JURISDICTION[1:], *SUBADDRESS) if sent.get(e)}
    plain = {element: text for element, text in form.items() if element in wanted}
    forms = [kept | plain, plain, form]
    return [each for at, each in enumerate(forms) if each not in forms[:at]]

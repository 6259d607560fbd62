"""Suggesting the real addresses that an address may have meant, likeliest first.

Each difference between the address and a record has a cost, on a scale where one typo in the
street's name costs about 1. The cheapest records are offered, each in a form that validates. A
suggestion is never used as a match (rule 4 of docs/routing.md).
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from rapidfuzz.distance import OSA

from lvf.index.addresses import AddressIndex
from lvf.index.records import Record
from lvf.match.compare_street import StreetFit
from lvf.match.grades import Grade, Likeness, Naming
from lvf.match.matcher import Matcher
from lvf.match.result import Match
from lvf.match.retrieve import Candidate, FoundStreet, NumberFit, Search
from lvf.match.scope import PlaceRows
from lvf.text.elements import (
    JURISDICTION,
    LANDMARK,
    LOCALITY,
    NUMBER_AFFIXES,
    STREET,
    SUBADDRESS,
    Address,
)
from lvf.text.keys import key
from lvf.text.numbered_roads import numbered_roads
from lvf.text.readings import Number, Reading
from lvf.validation.result import Validation, authoritative
from lvf.validation.similar_streets import (
    COST_OF_OMISSION,
    COST_OF_OTHER_WORD,
    SimilarStreets,
    StreetCosts,
    direction_and_type_cost,
)
from lvf.validation.street_names import LEAST_REMOTE_COST, StreetNames
from lvf.validation.typos import typos_allowed

_COST_OF_OTHER_NAME = 0.1  # An alias or a postal city was sent, or the record leaves a blank.
_COST_OF_RANGE = 0.15  # The record is a range, so the house may not exist.
_COST_OF_TYPO = 1.0
_COST_OF_SWAPPED_DIGITS = 1.1
_COST_OF_OTHER_PLACE = 1.2  # The town or postal code conflicts. It is halved if that is a typo.
_COST_OF_NEARBY_NUMBER = 1.5  # Up to 1 more is added, as the gap between the numbers grows.
# Nothing that costs more than this is suggested.
_MAX_COST = 3.5

# A suffix, unit or other detail with this many typos costs as much as one that was left out.
_MAX_TYPOS_IN_DETAIL = 3
# This gap between two numbers adds half as much as the widest gap can.
_HALF_COST_GAP = 100
# A number across the street counts as this much further away.
_GAP_ACROSS_STREET = 4
_MAX_NEARBY_NUMBERS = 3
# Each record that is tried is matched and validated again, so this bounds the work.
_MAX_RECORDS_TRIED = 60
# A large county has fewer streets. If more than this are in scope, the address names no place to
# look in, and similar names are not searched for.
_MAX_STREETS = 40_000

# A suggestion has these elements of its record, whether or not they were sent.
_ALWAYS_GIVEN = frozenset((*JURISDICTION, *LOCALITY, "ADDCODE", *STREET, "HNO", *NUMBER_AFFIXES))

# A record's index, whether it is a point, and its row.
_RecordId = tuple[AddressIndex, bool, int]


class Suggestion(NamedTuple):
    """A valid address, and the result of matching it."""

    address: dict[str, str]
    match: Match
    # It has both a remote name and another type, and comes only because nothing else was found.
    is_last_resort: bool


class _CostedRecord(NamedTuple):
    cost: float
    record: Record
    has_other_number: bool = False
    is_last_resort: bool = False


class Suggester:
    """Makes suggestions from a matcher's data, and caches the street names of recent places."""

    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self._street_names = lru_cache(maxsize=1024)(StreetNames)

    def suggestions(
        self, match: Match, validate: Callable[[Match], Validation]
    ) -> Iterator[Suggestion]:
        """Yield the addresses that may have been meant. Each passes `validate`, and comes once."""
        sent = match.search.reading.sent
        suggested = []
        # The units of one building share their plainest form, which need be validated only once.
        refused = []
        for costed in islice(self._likely_records(match), _MAX_RECORDS_TRIED):
            for form in _forms_to_offer(costed.record, sent):
                if form in suggested:
                    break
                if form in refused:
                    continue
                form_match = self._matcher.match([Reading(form)], match.at)
                if validate(form_match):
                    suggested.append(form)
                    yield Suggestion(form, form_match, costed.is_last_resort)
                    break
                refused.append(form)

    def _likely_records(self, match: Match) -> Iterator[_CostedRecord]:
        """Yield the records for each reading that was selected, and then for other places."""
        searches = dict.fromkeys([match.search, *(each.search for each in match.selected)])
        for search in (*searches, *self._searches_with_place_respelled(match.search)):
            yield from self._rank_records(search, match)

    def _searches_with_place_respelled(self, search: Search) -> Iterator[Search]:
        """If the county or town is not in the data, yield a search for each that resembles it."""
        element, reading = search.scope.element_outside_coverage, search.reading
        if element is None or element in ("country", "A1", "PC"):
            return
        sent = search.scope.sent.keys[element]
        stored_elements = ("A2",) if element == "A2" else ("A3", "PCN")
        names = {
            place.written[stored]
            for _, place in self._matcher.gazetteer.places
            for stored in stored_elements
            if stored in place.keys and _is_close(sent, place.keys[stored])
        }
        for name in sorted(names):
            respelled = Reading({**reading.sent, element: name}, reading.is_standardized)
            yield self._matcher.search(respelled, search.at)

    def _rank_records(self, search: Search, match: Match) -> list[_CostedRecord]:
        """Return the records that are cheap enough to suggest, best first.

        Similar street names are looked for in the town that was sent. Only if that gives nothing
        are they looked for in the whole scope.
        """
        scope = search.scope
        named = [
            _CostedRecord(_record_cost(candidate), candidate.record)
            for candidate in search.by_milepost(search.named_alike) + search.by_landmark()
        ]
        areas = [scope.local_place_rows]
        if scope.place_rows != scope.local_place_rows:
            areas.append(scope.place_rows)
        likely: list[_CostedRecord] = []
        for places in areas:
            found = named + self._records_on_similar_streets(search, places)
            found = [costed for costed in found if costed.cost <= _MAX_COST]
            if better := [costed for costed in found if not costed.is_last_resort]:
                likely = better
                break
            likely = likely or found
        selected = {
            _id_of(candidate.record)
            for candidate in match.selected
            if candidate.number_fit > NumberFit.NEAR
        }
        return sorted(likely, key=lambda costed: _rank(costed, selected))

    def _records_on_similar_streets(self, search: Search, places: PlaceRows) -> list[_CostedRecord]:
        """Return the records on streets with the same or a close name, and perhaps a remote one."""
        street = search.reading.street
        if street is None:
            return []
        costs = {
            (found.source, found.row): direction_and_type_cost(found.fit.divided, found.fit.own)
            for found in search.named_alike
        }
        if sum(index.count_streets_in(rows) for index, rows in places.items()) > _MAX_STREETS:
            return _records_by_street_cost(search, costs)

        tables = [self._street_names(index, rows) for index, rows in places.items()]
        similar = SimilarStreets(street, tables, search.scope.indexes)
        found = _records_by_street_cost(search, similar.close(costs))
        # Remote names are slow to find, and could not beat a cheap record. Nor are they wanted if
        # the street is real, and only the number is wrong.
        if not any(each.cost <= LEAST_REMOTE_COST or each.has_other_number for each in found):
            found += _records_by_street_cost(search, similar.remote())
        return found or [
            costed._replace(is_last_resort=True)
            for costed in _records_by_street_cost(search, similar.remote_with_other_type())
        ]


def _records_by_street_cost(search: Search, costs: StreetCosts) -> list[_CostedRecord]:
    """Return the likely records on these streets.

    Streets of one cost are searched as one, so that a point in one source replaces its range in
    another.
    """
    costs = dict(costs)
    for (index, row), cost in list(costs.items()):
        # A numbered road costs the same in each of its spellings, so its records stay together.
        if numbered_roads(stored := index.streets.texts(row)):
            for same in search.streets_same_as(stored):
                costs[same] = min(cost, costs.get(same, cost))
    by_cost: dict[float, list[FoundStreet]] = {}
    for (index, row), cost in costs.items():
        if cost < _MAX_COST:
            # The cost covers how the street differs, so it is searched as if it had been sent.
            stored = index.streets.texts(row)
            fit = StreetFit(Likeness.SAME, Naming.LITERAL, stored, stored)
            by_cost.setdefault(round(cost, 6), []).append(FoundStreet(index, row, fit))
    return [
        costed
        for cost, streets in by_cost.items()
        for costed in _records_on_streets(search, streets, cost)
    ]


def _is_close(sent: str, stored: str) -> bool:
    return OSA.distance(sent, stored) <= typos_allowed(sent)


def _record_cost(candidate: Candidate) -> float:
    """Return the cost of the differences in everything but the street and the number's digits."""
    record, search = candidate.record, candidate.search
    cost = 0.0
    if candidate.street and candidate.street.naming == Naming.ALIAS:
        cost += _COST_OF_OTHER_NAME

    sent_place = search.scope.sent.keys
    for element, grade in candidate.place.grades.items():
        if element not in LOCALITY or element not in sent_place:
            continue
        if grade == Grade.CONFLICT:
            is_typo = _is_close(sent_place[element], record.place.keys.get(element, ""))
            cost += _COST_OF_OTHER_PLACE / 2 if is_typo else _COST_OF_OTHER_PLACE
        elif grade < Grade.EQUIVALENT:
            cost += _COST_OF_OTHER_NAME

    details = search.reading.details
    if not record.is_point:
        return cost + _COST_OF_RANGE + (COST_OF_OMISSION if "UNIT" in details else 0)
    number = next(iter(search.reading.numbers), Number(0))
    for element, text in (("HNP", number.prefix), ("HNS", number.suffix), *details.items()):
        if text or record.has_affixes:
            typos = OSA.distance(key(element, text), record.detail.keys.get(element, ""))
            cost += min(typos, _MAX_TYPOS_IN_DETAIL) * COST_OF_OMISSION / _MAX_TYPOS_IN_DETAIL
    return cost


def _number_reading_cost(number: Number) -> float:
    """Return the cost of reading the number in this way.

    Reading "1 205" as 1 or as 205 drops digits, which is as bad as a typo. Reading it as 1205 costs
    less.
    """
    if any(map(str.isdigit, number.prefix)) or (number.is_uncertain and number.suffix):
        return _COST_OF_TYPO
    return COST_OF_OMISSION if number.is_uncertain else 0.0


def _records_on_streets(
    search: Search, streets: list[FoundStreet], street_cost: float
) -> Iterator[_CostedRecord]:
    """Yield the records with the number that was sent, with two digits swapped, or nearby."""

    def records_at(
        number: int, number_cost: float, has_other_number: bool = True
    ) -> Iterator[_CostedRecord]:
        for candidate in search.at_number(streets, Number(number)):
            cost = street_cost + number_cost + _record_cost(candidate)
            yield _CostedRecord(cost, candidate.record, has_other_number)

    numbers = search.reading.numbers
    for number in numbers:
        yield from records_at(number.value, _number_reading_cost(number), has_other_number=False)
    # Other numbers are tried only on a street that is nearly the one that was sent.
    if street_cost >= COST_OF_OTHER_WORD or not numbers:
        return
    sent = numbers[0].value
    for swapped in _with_swapped_digits(sent) - {sent}:
        # A range holds so many numbers that holding this one is no sign that it was meant.
        for costed in records_at(swapped, _COST_OF_SWAPPED_DIGITS):
            if costed.record.is_point:
                yield costed
    for nearby in _nearby_numbers(search, streets, sent):
        gap = abs(nearby - sent)
        yield from records_at(nearby, _COST_OF_NEARBY_NUMBER + gap / (gap + _HALF_COST_GAP))


def _with_swapped_digits(number: int) -> set[int]:
    """Return the numbers that come of swapping two adjacent digits: 123 gives 213 and 132."""
    digits = str(number)
    return {
        int(digits[:first] + digits[first + 1] + digits[first] + digits[first + 2 :])
        for first in range(len(digits) - 1)
    }


def _nearby_numbers(search: Search, streets: list[FoundStreet], sent: int) -> list[int]:
    """Return the nearest numbers of points in the town, or else the nearest ends of ranges."""

    def distance(number: int) -> tuple[int, int]:
        gap = abs(number - sent)
        if number % 2 != sent % 2:
            gap += _GAP_ACROSS_STREET
        return gap, number

    places = search.scope.local_place_rows
    for is_point in (True, False):
        found: set[int] = set()
        for source, row, _ in streets:
            found |= source.numbers_on(row, places.get(source, ()), is_point)
        if found:
            return sorted(found - {sent}, key=distance)[:_MAX_NEARBY_NUMBERS]
    return []


def _id_of(record: Record) -> _RecordId:
    return record.index, record.is_point, record.row


def _rank(costed: _CostedRecord, selected: set[_RecordId]) -> tuple[object, ...]:
    """Return a sort key that puts the best suggestion first.

    The records that the matcher selected lead, so that the first suggestion agrees with the route.
    Equal costs are ordered by their text, so that the order of the files never decides.
    """
    record = costed.record
    return (
        _id_of(record) not in selected,
        round(costed.cost, 6),
        record.street_texts,
        record.number,
        sorted(record.place.written.items()),
        sorted(record.detail.written.items()),
    )


def _forms_to_offer(record: Record, sent: Address) -> list[dict[str, str]]:
    """Return the distinct forms in which a record could be suggested, best first.

    The short form has only the usual elements and those that were sent. The full form is for a
    record that is ambiguous without its other elements.
    """
    full = authoritative(record, sent)
    wanted = {*sent, *_ALWAYS_GIVEN}
    if "HNO" not in full:
        wanted.update(("MP", *LANDMARK))
    short = {element: text for element, text in full.items() if element in wanted}
    # The data may have no units, or no county, and the sender's must not be lost for that.
    kept = {element: sent[element] for element in ("A1", "A2", *SUBADDRESS) if sent.get(element)}
    forms: list[dict[str, str]] = []
    for form in (kept | short, short, full):
        if form not in forms:
            forms.append(form)
    return forms

"""Choosing which suggestion, if any, may be offered as the correction of a stored address.

A suggestion can be a neighbour, which helps a person who is looking at a list. A correction may be
copied into a customer's record unread, so it must be the very house that was meant:

- It has the number, the milepost and the unit that were sent.
- If the data has the street that was sent, it is on that street.
- If its street runs through the town that was sent, or else the ZIP code, it is there.
- It does not have both another street name and another town, nor a remote name and another type.
- No other house is as good a correction.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from rapidfuzz.distance import OSA

from lvf.index.places import IDENTIFYING
from lvf.index.records import Record
from lvf.match.compare_street import StreetFit, compare_streets
from lvf.match.fallback import parts_in_scope
from lvf.match.grades import Grade, Likeness, grade_text
from lvf.match.result import Match
from lvf.match.retrieve import Search
from lvf.text.elements import (
    COMMUNITY,
    LOCALITY,
    NAME_POSITION,
    STREET_QUALIFIERS,
    SUBADDRESS,
    Address,
)
from lvf.text.keys import key
from lvf.text.readings import Number, Reading
from lvf.validation.result import Validation
from lvf.validation.suggest import Suggestion
from lvf.validation.typos import typos_allowed

# An ambiguous address lists up to this many, since one alone would look like the answer.
MAX_CHOICES = 4
# Each suggestion costs a match, and those further down are too unlikely to be corrections.
_MAX_SUGGESTIONS_READ = 12
# A name this short is a letter, as in E Street. Another letter is not a misspelling of it.
_MAX_LETTERS_IN_DESIGNATION = 2

_DIGITS = re.compile("[0-9]+")


def is_same_house(sent: Address, offered: Address) -> bool:
    """Whether two addresses agree in all that can be told apart without the data.

    That is the number, the milepost, the unit, and the number or letter of the street.
    """
    one, other = Reading(sent), Reading(offered)
    return _has_same_number(one, other) and _has_same_unit(one, other) and _may_be_typo(one, other)


def _number_identity(number: Number) -> tuple[str, int, str]:
    return key("HNP", number.prefix), number.value, key("HNS", number.suffix)


def _has_same_number(sent: Reading, offered: Reading) -> bool:
    """With no number, the milepost or the landmark must say which house it is."""
    if "MP" in sent.details:
        offered_milepost = offered.details.get("MP", "")
        if key("MP", sent.details["MP"]) != key("MP", offered_milepost):
            return False
    if not sent.sent.get("HNO") and not sent.numbers:
        return "MP" in sent.details or bool(sent.landmark_element and offered.landmark_element)
    sent_numbers = set(map(_number_identity, sent.numbers))
    return any(_number_identity(number) in sent_numbers for number in offered.numbers[:1])


def _has_same_unit(sent: Reading, offered: Reading) -> bool:
    for element in SUBADDRESS:
        text, other = sent.details.get(element, ""), offered.details.get(element, "")
        if (text or other) and grade_text(element, text, other) == Grade.CONFLICT:
            return False
    return True


def _may_be_typo(sent: Reading, offered: Reading) -> bool:
    """Whether one street's name can be a misspelling of the other's, as 55th is not of 5th."""
    if not sent.street or not offered.street or compare_streets(sent.street, offered.street):
        return True
    name, other = (key("RD", reading[NAME_POSITION]) for reading in (sent.street, offered.street))
    if len(name) <= _MAX_LETTERS_IN_DESIGNATION and not name.isdigit():
        return False
    digits, other_digits = _DIGITS.findall(name), _DIGITS.findall(other)
    # A digit among letters is a slip of the finger, as in "Ma1n".
    is_numbered = bool(other_digits) or name[:1].isdigit()
    return not digits or not is_numbered or digits == other_digits


def _identity(record: Record) -> tuple[object, ...]:
    return record.index, record.is_point, record.row, record.number


def choices(match: Match, suggestions: Iterable[Suggestion]) -> list[Address]:
    """Return some of the addresses that fit an ambiguous one, and none of their neighbours."""
    fitting = set(map(_identity, (*match.records, *match.distinct_addresses, *match.building)))
    found = (
        suggestion.address
        for suggestion in islice(suggestions, _MAX_SUGGESTIONS_READ)
        if not fitting.isdisjoint(map(_identity, suggestion.match.records))
    )
    return list(islice(found, MAX_CHOICES))


def correction(
    match: Match, validation: Validation, suggestions: Iterable[Suggestion]
) -> Address | None:
    """Return the right form of the house that an invalid address means, if that is clear."""
    if names_two_addresses(match.search.reading):
        return None
    sent, likeliest = validation.address, islice(suggestions, _MAX_SUGGESTIONS_READ)
    # A range holds any unit, so it cannot put right one that the building does not have.
    needs_a_point = not set(validation.invalid).isdisjoint(SUBADDRESS)
    usable = (each for each in likeliest if each.match.precision == "point" or not needs_a_point)
    return clear_first(sent, _same_house(match, sent, usable))


def names_two_addresses(reading: Reading) -> bool:
    """Whether the input gives two values for a place, or has a second street address left over."""
    if "HNO" in reading.problems and not reading.sent.keys().isdisjoint(("LMK", "NAM", "LOC")):
        return True
    return not reading.problems.keys().isdisjoint(IDENTIFYING)


def clear_first(sent: Address, same_house: Iterator[Address]) -> Address | None:
    """Return the first of the possible corrections, unless another is as good."""
    first = next(same_house, None)
    if first is None:
        return None
    namesakes = (other for other in same_house if _is_namesake(first, other))
    for other in namesakes:
        if _count_changes(sent, other) <= _count_changes(sent, first):
            return None  # North and South Main Street both have the number, for example.
    return first


def _is_namesake(one: Address, other: Address) -> bool:
    """Whether two addresses have one street name or road number, but are surely two houses.

    A point and its range may both be suggested, and then differ only in what they leave blank.
    """

    def differs(element: str) -> bool:
        return key(element, one.get(element, "")) != key(element, other.get(element, ""))

    if differs("RD"):
        # Some data keeps the whole of "State Highway 9" and "US Highway 9" in the name.
        digits = _DIGITS.findall(one.get("RD", ""))
        return bool(digits) and digits == _DIGITS.findall(other.get("RD", ""))
    places = [element for element in IDENTIFYING if element in one and element in other]
    return any(map(differs, (*STREET_QUALIFIERS, *places)))


def _same_house(
    match: Match, sent: Address, suggestions: Iterable[Suggestion]
) -> Iterator[Address]:
    """Yield the suggestions that could be the house that was sent."""
    # The matcher's reading has its local aliases replaced, and every way to read a number such as
    # 12O5. `sent` has the street divided into its elements.
    reading, divided = match.search.reading, Reading(sent)
    has_suffix = sent.get("HNS") and not any(number.is_uncertain for number in reading.numbers)
    for suggestion in suggestions:
        if suggestion.is_last_resort:
            continue
        address = suggestion.address
        if has_suffix and suggestion.match.precision == "range":
            # A range holds 12A just as it holds 12, and the suffix must not be lost for that.
            address = {**address, "HNS": sent["HNS"]}
        offered = Reading(address)
        if not _has_same_number(reading, offered) or not _has_same_unit(reading, offered):
            continue
        street_fit = _street_fit(match, suggestion.match.records[0])
        is_plausible = street_fit is not None or _may_be_typo(divided, offered)
        if is_plausible and _fits_the_data(match.search, suggestion, street_fit):
            yield address


def _street_fit(match: Match, record: Record) -> StreetFit | None:
    """Compare the street that was sent with a record's. Return None if it has another name."""
    for candidate in match.selected:
        if candidate.street and _identity(candidate.record) == _identity(record):
            return candidate.street  # The street may have been sent by its alias.
    street = match.search.reading.street
    return compare_streets(street, record.street_texts) if street else None


def _fits_the_data(search: Search, suggestion: Suggestion, street_fit: StreetFit | None) -> bool:
    """Whether the suggestion keeps the street and the town, as far as the data has them."""
    street, record = search.reading.street, suggestion.match.records[0]
    likeness = street_fit.likeness if street_fit else None
    place = search.scope.fit(record.place)
    if place is None:  # The town or county was respelled, so nothing else may change.
        return not street or likeness == Likeness.SAME
    if search.fit(record.place, street_fit) is None:
        return False  # The street is another state's highway, or its alias is for another place.

    parts = parts_in_scope(search, search.named_alike)
    best = max((graded.street.fit.likeness for graded in parts), default=Likeness.DIFFERENT)
    if best > Likeness.DIFFERENT and (likeness is None or likeness < best):
        return False

    if not place.has_conflict:
        return True
    if _may_be_in_another_state(search, record):
        return False
    if likeness in (None, Likeness.DIFFERENT) and street and not place.confirms_a_locality:
        return False
    # A town counts for more than a ZIP code, which several towns may share.
    localities = search.scope.sent.localities
    for elements in ([element for element in localities if element != "PC"], localities):
        if any(map(place.confirms, elements)):
            return True
        if _runs_through(search, suggestion, elements):
            return False
    return True


def _may_be_in_another_state(search: Search, record: Record) -> bool:
    """Whether the address names no state or county, and has the ZIP code of a distant region."""
    sent, stored = search.scope.sent.keys, record.place.keys
    if "A1" in sent or "A2" in sent or "PC" not in sent or "PC" not in stored:
        return False
    # The first digit gives a group of states, unless it is the one slip in the code.
    return sent["PC"][0] != stored["PC"][0] and OSA.distance(sent["PC"], stored["PC"]) > 1


def _runs_through(search: Search, suggestion: Suggestion, elements: list[str]) -> bool:
    """Whether the suggestion's street is also in a place that one of these elements names."""
    parts = parts_in_scope(search, suggestion.match.search.streets_with_same_words)
    return any(graded.place.confirms(element) for graded in parts for element in elements)


def _count_changes(sent: Address, offered: Address) -> float:
    """Count the directions, types and places that differ.

    A misspelt town counts as a half, and one that is only the postal city as a quarter.
    """
    changes = 0.0
    for element in STREET_QUALIFIERS:
        changes += key(element, sent.get(element, "")) != key(element, offered.get(element, ""))
    for element in filter(sent.get, LOCALITY):
        name = key(element, sent[element])
        counterparts = COMMUNITY if element in COMMUNITY else (element,)
        names = [key(element, offered.get(other, "")) for other in counterparts]
        if name not in names:
            is_typo = element in COMMUNITY and any(
                OSA.distance(name, other) <= typos_allowed(name) for other in names
            )
            changes += 0.5 if is_typo else 1
        elif name != key(element, offered.get(element, "")):
            changes += 0.25
    return changes

"""Parsing a line that names two streets, such as "Main St & 5th Ave, Fairview".

A street's own name may hold a separator, so the line is divided at each one in turn, and the data
decides between the results. Each half goes through the parser of ordinary lines.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from lvf.text.elements import Address
from lvf.text.lines import line_readings
from lvf.text.partial_line import IsKnownPlace, Rank
from lvf.text.readings import SENT_PLACE_ELEMENTS, Reading

# The slash of a fraction, as in "24 1/2 Road", separates nothing.
_SEPARATOR = re.compile(r"&|@|(?<!\b\d)/|/(?!\d\b)|(?<=\s)(?:and|at|x)(?=\s)", re.IGNORECASE)
_CORNER = (
    r"(?:at )?(?:the )?(?:(?:[ns]\.?[ew]\.?|(?:north|south)[ -]?(?:east|west)) )?"
    r"(?:corner|cor\.?|intersection|junction|jct\.?)"
)
_INTRODUCTION = re.compile(rf"{_CORNER}(?: of|:)? ", re.IGNORECASE)
_CORNER_IN_BRACKETS = re.compile(rf" ?\({_CORNER}\)", re.IGNORECASE)
# In "Main and Elm Streets", the type belongs to both names.
_PLURAL_TYPE = re.compile(r"(?<=\S) (street|st|avenue|ave|road|rd)s\b\.?", re.IGNORECASE)
# No two street names need more. These limits bound the work.
_MAX_SEPARATORS = 4
_MAX_CHARACTERS = 300
# The parser of lines knows that a street follows a house number, so each half is given one.
_STAND_IN_NUMBER = "1"
_ALLOWED_ELEMENTS = frozenset(("RD", "HNO", "PCE", *SENT_PLACE_ELEMENTS))


class StreetPair(NamedTuple):
    """One way to read an intersection: two readings, each of a street in the same place."""

    first: Reading
    second: Reading


def has_separator(text: str) -> bool:
    """Whether the text holds a word or sign that could stand between two streets."""
    return _SEPARATOR.search(text) is not None


def intersection_readings(text: str, is_known_place: IsKnownPlace) -> list[StreetPair]:
    """Return each way to read `text` as two streets and a place, likeliest first."""
    text = _CORNER_IN_BRACKETS.sub("", " ".join(text.split()))
    if len(text) > _MAX_CHARACTERS or len(_SEPARATOR.findall(text)) > _MAX_SEPARATORS:
        return []
    pairs = []
    for before, after in _halves(text):
        for second in _street_readings(after, {}, is_known_place):
            for first in _street_readings(before, _place_of(second), is_known_place):
                # Either half may have named a part of the place.
                sent = {**first.sent, "RD": second.sent["RD"]}
                pairs.append(StreetPair(first, _with_elements(second, sent)))
    return pairs


def _halves(text: str) -> Iterator[tuple[str, str]]:
    """Yield the text before and after each separator."""
    texts = [text]
    if introduction := _INTRODUCTION.match(text):
        # The whole text is still tried, since a street may be named Junction Road.
        texts.insert(0, text[introduction.end() :])
    for each in texts:
        for separator in _SEPARATOR.finditer(each):
            before = each[: separator.start()].strip(" ,")
            after = each[separator.end() :].strip(" ,")
            if not before or not after:
                continue
            yield before, after
            if plural := _PLURAL_TYPE.search(after):
                yield f"{before} {plural[1]}", _PLURAL_TYPE.sub(r" \1", after, count=1)


def _street_readings(text: str, known: Address, is_known_place: IsKnownPlace) -> Iterator[Reading]:
    """Yield the readings in which every word of `text` is in the street or the place."""
    for reading in line_readings(f"{_STAND_IN_NUMBER} {text}", known, is_known_place):
        if reading.rank != Rank.PLAIN:
            continue
        sent = dict(reading.sent)
        is_only_a_street = _ALLOWED_ELEMENTS.issuperset(sent) and not reading.problems
        if is_only_a_street and sent.get("RD") and sent.pop("HNO", "") == _STAND_IN_NUMBER:
            yield _with_elements(reading, sent)


def _place_of(reading: Reading) -> Address:
    return {element: text for element, text in reading.sent.items() if element != "RD"}


def _with_elements(reading: Reading, elements: Address) -> Reading:
    return Reading(elements, is_standardized=True, guessed=reading.guessed, is_one_line=True)

"""Taking the country, ZIP code, state, county and town off the end of a line, in that order."""

import re
from collections.abc import Callable, Iterator

from lvf.text import vocabulary
from lvf.text.elements import Address
from lvf.text.keys import fold, key
from lvf.text.mailing import BUSINESS_WORDS
from lvf.text.numbered_roads import is_numbered_road
from lvf.text.partial_line import IsKnownPlace, PartialLine
from lvf.text.words import (
    HOUSE_NUMBER,
    NUMBER_WORD,
    ZIP_CODE,
    is_common_type,
    is_county_word,
    word_key,
)

# Spreadsheets drop the leading zeros of the ZIP codes in these states.
_DIGITS_LEFT_IN_ZIP_CODE = {"PR": 3, "VI": 3} | dict.fromkeys(
    ("CT", "MA", "ME", "NH", "NJ", "RI", "VT"), 4
)
_SHORT_ZIP_CODE = re.compile(r"(?P<code>\d{3,4})(?P<extension>-?\d{4})?")
_NEBRASKA_ZIP_CODES = ("68", "69")
_MAX_WORDS_IN_DESIGNATOR = 4


def _is_state(name: str) -> bool:
    return word_key(name) in vocabulary.STATES


def take_places(
    line: PartialLine, known: Address, is_known_place: IsKnownPlace
) -> Iterator[PartialLine]:
    """Yield each way to take places off the line. Those that take the most words come first."""

    def take_place(
        line: PartialLine, element: str, is_known: Callable[[str], bool]
    ) -> list[PartialLine]:
        """Return the line with each possible name taken off its end, and last the line as it is."""
        if element in known and element != "A1":
            # Here the line can only repeat the county or town that came separately.
            known_key = key(element, known[element])
            lines = line.take_known_names(element, lambda name: key(element, name) == known_key)
            return [*lines, line]
        return [*line.take_known_names(element, is_known), line]

    def is_state(name: str) -> bool:
        return _is_state(name) or is_known_place("A1", name)

    def is_county(name: str) -> bool:
        last_word = name.rpartition(" ")[2]
        return word_key(last_word) in vocabulary.COUNTY_WORDS and is_known_place("A2", name)

    def is_town(name: str) -> bool:
        return is_known_place("A3", name)

    for with_zip in _take_postal_code(
        _take_country(_take_words_after_zip_code(line), is_known_place)
    ):
        states = take_place(with_zip, "A1", is_state)
        if _ends_with_northeast(with_zip, is_known_place):
            states = [with_zip]
        if len(states) > 1 and _ends_with_places(with_zip):
            # A state after a comma is never overlooked, so the parse without it is dropped. The
            # exception is a town or county that ends like a state, as Port Washington does.
            towns = with_zip.take_known_names("A3", is_town)
            if not towns and not with_zip.take_known_names("A2", is_county):
                states.pop()
        for with_state in states:
            if "A1" in with_state.taken and "PC" not in with_state.taken:
                with_state = _take_postal_code(with_state)[0]  # The ZIP code came before it.
            for with_county in take_place(with_state, "A2", is_county):
                *towns, without_town = take_place(with_county, "A3", is_town)
                if towns and _ends_with_places(with_county):
                    # The town is all that follows the comma: "Old Fairview" is not Fairview.
                    whole = list(filter(with_county.has_comma_after, towns))
                    towns = whole or list(filter(_follows_a_name_or_number, towns))
                yield from (*towns, without_town)


def _ends_with_northeast(line: PartialLine, is_known_place: IsKnownPlace) -> bool:
    """Whether the line ends as "Oak Ave NE" does, and nothing suggests that NE is Nebraska."""
    if (
        len(line.words) < 2
        or word_key(line.words[-1]) != "ne"
        or not is_common_type(line.words[-2])
    ):
        return False
    has_nebraska_zip_code = line.taken.get("PC", "").startswith(_NEBRASKA_ZIP_CODES)
    return not has_nebraska_zip_code and not is_known_place("A1", "NE")


def _follows_a_name_or_number(with_town: PartialLine) -> bool:
    """Whether the words before the town are surely no part of its name."""
    before = with_town.segments[-1]
    return (
        len(before) > 1
        or word_key(before[0]) in BUSINESS_WORDS
        or bool(NUMBER_WORD.fullmatch(before[0]))
    )


def _take_words_after_zip_code(line: PartialLine) -> PartialLine:
    """Take the words after a state and its ZIP code as a name, or as the county if they are one."""
    words = line.words
    for position in range(3, len(words) - 1):
        before = words[position - 2] if words[position - 1] == "," else words[position - 1]
        if not (_is_state(before) and ZIP_CODE.fullmatch(words[position])):
            continue
        last_words = [word for word in words[position + 1 :] if word != ","]
        text, count = " ".join(last_words), len(words) - position - 1
        if is_county_word(last_words[-1]):
            return line.take(count, {"A2": text})
        # Anything that may be another address, or a part of this one, has to stay.
        has_number = any(map(HOUSE_NUMBER.fullmatch, last_words[:-1]))
        has_type = any(map(is_common_type, last_words))
        is_address = (has_number and has_type) or any(map(ZIP_CODE.fullmatch, last_words))
        if fold(text) not in vocabulary.COUNTRIES and not is_address:
            return line.take(count, {}).add("NAM", text)
    return line


def _take_country(line: PartialLine, is_known_place: IsKnownPlace) -> PartialLine:
    """Take the country off the line, if it ends with one.

    A foreign country counts only after a comma, and only if its name is not also a state or a town
    of the data. CA may be California, and Mexico is a town in Missouri.
    """
    if not line.words or line.words[-1][-1].isdigit():
        return line
    for shorter in line.take_known_names(
        "country", lambda name: word_key(name) in vocabulary.COUNTRIES
    ):
        name = shorter.taken["country"]
        is_state_or_town = _is_state(name) or is_known_place("A3", name)
        is_foreign = line.has_comma_after(shorter) and not is_state_or_town
        if is_foreign or vocabulary.COUNTRIES[fold(name)] == "US":
            return shorter
    return line


def _take_postal_code(line: PartialLine) -> list[PartialLine]:
    """Return the line without the ZIP code that it may end with, after at least two other words.

    The line as it is comes too, if the digits may be a route number, as in "Co Rd 45300".
    """
    words = line.words
    if len(words) <= 2:
        return [line]
    last = words[-1]
    if short := _SHORT_ZIP_CODE.fullmatch(last):
        before = words[-3] if words[-2] == "," else words[-2]
        state = vocabulary.STATES.get(word_key(before), "")
        fewest_digits = _DIGITS_LEFT_IN_ZIP_CODE.get(vocabulary.STATE_CODES.get(state, ""), 5)
        if len(short["code"]) >= fewest_digits and len(words) > 4:
            restored = short["code"].zfill(5) + (short["extension"] or "")
            return [*_take_postal_code(line.with_words([*words[:-1], restored])), line]
    found = ZIP_CODE.fullmatch(last)
    if not found:
        return [line]
    elements = {"PC": found["code"]}
    if found["extension"]:
        elements["PCE"] = found["extension"]
    shorter = line.take(1, elements)
    if _is_state(words[-2]) or words[-2] == ",":
        return [shorter]
    # The route must follow a house number. "100 Ash Road 74601" does not end with Road 74601.
    for length in range(2, min(_MAX_WORDS_IN_DESIGNATOR + 2, len(words))):
        if NUMBER_WORD.fullmatch(words[-length - 1]) and is_numbered_road(words[-length:]):
            return [line, shorter]
    return [shorter]


def is_lone_number(segment: list[str]) -> bool:
    return len(segment) == 1 and bool(HOUSE_NUMBER.fullmatch(segment[0]))


def _ends_with_places(line: PartialLine) -> bool:
    """Whether the line has a comma, and places follow the last one, not a street."""
    segments = line.segments
    if len(segments) < 2 or segments[-1][0][0].isdigit():
        return False
    if len(segments) == 2 and is_lone_number(segments[0]):
        return False  # The street follows the comma in "12, Main Street".
    # "12 Main Street, NE" may end with a direction.
    return len(segments) > 2 or fold("".join(segments[-1])) != "ne"

"""Parsing the whole addresses of one layer, such as "123 N MAIN ST APT 4, MILTON, NE 68001".

`lvf.text.lines` parses each line. With no data to go by, it cannot tell where a street ends if no
comma says so. Here the layer's other lines are that data: they show which last words are a state,
a town or a unit.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

from lvf.text import vocabulary
from lvf.text.elements import STREET, SUBADDRESS
from lvf.text.lines import line_readings, parse_without_data
from lvf.text.words import is_common_type, is_short_direction, is_street_qualifier, word_key

# The elements of one address. The whole street is in RD.
Elements = dict[str, str]

# What this share of a layer's lines end with is part of their form, and not of their streets.
_NEARLY_ALL = 0.8
_MAX_WORDS_IN_TOWN = 4
_BLOCK_PREFIX = re.compile(r"[0-9]+-")
_MIN_SHARE_WITH_PREFIX = 0.1
_LETTER_AFTER_NUMBER = re.compile(r"[0-9]+ ([A-Za-z]) ")
# Lines that differ only in these digits are parsed once, with stand-ins for the digits.
_VARYING_DIGITS = {
    "HNO": re.compile(r"^[1-9][0-9]{0,5}(?=[A-Za-z]? (?!(?:st|nd|rd|th)\b))", re.IGNORECASE),
    "UNIT": re.compile(r"(?:\b(?:apt|unit|ste|suite|lot) |# ?)[a-z]?([0-9]{1,4})", re.IGNORECASE),
    "PCE": re.compile(r"[0-9]{5}-([1-9][0-9]{3}|0[0-9]{2}[1-9])$"),
}
_STAND_INS = {"HNO": "7907", "UNIT": "863", "PCE": "5954"}


class Line(NamedTuple):
    """A whole address, and what other fields of its row say."""

    text: str
    town: str | None = None
    state: str | None = None


def parse_line(text: str, has_no_state: bool = False) -> Elements:
    """Parse one line by itself, and leave its street whole."""
    elements = parse_without_data(text, has_no_state)
    if street := " ".join(elements.pop(name) for name in STREET if name in elements):
        elements["RD"] = street
    return elements


def parse_like_lines(text: str, parse: Callable[[str], Elements]) -> Elements:
    """Return what `parse` gives for the line, by way of a line that its cache is likely to have."""
    template, digits_of_element = text, {}
    for element, pattern in _VARYING_DIGITS.items():
        if found := pattern.search(template):
            group = found.lastindex or 0
            digits_of_element[element] = found[group]
            before, after = template[: found.start(group)], template[found.end(group) :]
            template = before + _STAND_INS[element] + after
    # Some systems write the street address twice, which the parser can tell only by its number.
    words = text.split()
    if any(words[position : position + 2] == words[:2] for position in range(2, len(words))):
        return parse(text).copy()
    elements = parse(template).copy()
    for element, digits in digits_of_element.items():
        if elements.get(element, "").count(_STAND_INS[element]) != 1:
            return parse(text).copy()
        elements[element] = elements[element].replace(_STAND_INS[element], digits)
    return elements


def parse_lines(lines: list[Line]) -> list[Elements]:
    """Return the elements of each of a layer's lines."""
    parse = cache(parse_line)
    state = _find_usual_state([line.text for line in lines])
    parsed = []
    for line in lines:
        text = line.text
        if state and text.upper().endswith(f" {state}") and "," not in text:
            text = f"{text[: -len(state)]}, {state}"
        elements = parse_like_lines(text, parse)
        if "A1" in elements and "A3" not in elements:
            _reconsider_state(elements, line, state)
        parsed.append(elements)
    _take_towns_off_streets(parsed, lines)
    _return_letters_to_streets(parsed, lines)
    _reconsider_hyphens(parsed)
    return parsed


def _find_usual_state(texts: list[str]) -> str | None:
    """Return the state's code with which nearly all lines end, before any ZIP code."""
    endings: Counter[str] = Counter()
    for text in texts:
        *words, last = ["", *text.upper().rstrip("0123456789- ").replace(",", " ").split()]
        if last in vocabulary.STATE_CODES.values():
            # In "12 Oak Ct" and "12 Main St NE", the last word belongs to the street.
            is_in_street = is_street_qualifier(last) and (
                is_common_type(words[-1]) or not any(map(is_common_type, words))
            )
            endings[last] += not is_in_street
    return next((code for code in endings if endings[code] >= _NEARLY_ALL * len(texts)), None)


def _reconsider_state(elements: Elements, line: Line, usual_state: str | None) -> None:
    """A state with no town before it may be the end of the street, or a town of that name."""
    word = elements["A1"]
    name = vocabulary.STATES.get(word_key(word))
    if name in (vocabulary.STATES.get(word_key(each or "")) for each in (line.state, usual_state)):
        return
    has_comma = re.search(rf", ?{re.escape(word)}\b", line.text)
    if has_comma and len(word) > 2:
        elements["A3"] = elements.pop("A1")
    elif not has_comma and is_street_qualifier(word) and "RD" in elements:
        elements["RD"] += " " + elements.pop("A1")


@cache
def _words_after_street(street: str) -> str | None:
    """Return what follows a street's type and direction, if it could be a town's name."""
    words = street.upper().split()
    for position in range(1, len(words) - 1):
        rest = words[position + 1 :]
        if is_common_type(words[position]) and not is_common_type(rest[0]):
            while rest and (
                is_short_direction(rest[0])
                or word_key(rest[0]) in vocabulary.POST_MODIFIERS
                or len(rest[0]) == 1
                or rest[0][0].isdigit()
            ):
                rest = rest[1:]
            is_name = rest and not (len(rest) == 1 and is_street_qualifier(rest[0]))
            return " ".join(rest) if is_name else None
    return None


def _count_streets_by_town(parsed: list[Elements]) -> dict[str | None, Counter[str]]:
    """For each ZIP code, count the streets that each town, or likely town, comes after."""
    counts: dict[str | None, Counter[str]] = defaultdict(Counter)
    for zip_code, street, town in {
        (each.get("PC"), each.get("RD", ""), each.get("A3", "").upper()) for each in parsed
    }:
        if name := town or _words_after_street(street):
            counts[zip_code][name] += 1
    return counts


def _find_town_at_end(street: str, street_counts: Counter[str], own_town: str | None) -> int:
    """Return how many of the street's last words are a town's name."""
    words = street.upper().split()
    lengths = range(min(_MAX_WORDS_IN_TOWN, len(words) - 1), 0, -1)
    endings = {" ".join(words[-length:]): length for length in lengths}
    # Old Milton has no town in its name, though it is in Milton.
    if own_town in endings and any(map(is_street_qualifier, words[1 : -endings[own_town]])):
        return endings[own_town]
    town = max(endings, key=street_counts.__getitem__, default="")
    # What only one street ends with is part of that street, if other streets have other towns.
    is_town = street_counts[town] >= min(2, max(street_counts.values(), default=1))
    return endings[town] if is_town else 0


def _take_towns_off_streets(parsed: list[Elements], lines: list[Line]) -> None:
    """Divide "MAIN ST MILTON", if a state follows it or nearly all of the lines are like it."""
    streets = [each["RD"] for each in parsed if "RD" in each and "A3" not in each]
    have_more_words = sum(_words_after_street(street) is not None for street in streets)
    is_usual = have_more_words >= max(2, _NEARLY_ALL * len(parsed))
    counts = _count_streets_by_town([each for each in parsed if is_usual or "A1" in each])

    @cache
    def find_town(street: str, zip_code: str | None, own_town: str | None, has_state: bool) -> int:
        street_counts = counts[zip_code] if is_usual or has_state else Counter()
        return _find_town_at_end(street, street_counts, own_town and own_town.upper())

    for elements, line in zip(parsed, lines, strict=True):
        if "RD" in elements and "A3" not in elements:
            street = elements["RD"]
            if length := find_town(street, elements.get("PC"), line.town, "A1" in elements):
                words = street.split()
                elements["RD"] = " ".join(words[:-length])
                elements["A3"] = " ".join(words[-length:])


def _return_letters_to_streets(parsed: list[Elements], lines: list[Line]) -> None:
    """The J of "12 J Bar Rd" is no suffix of the number, if every address on Bar Rd has it."""
    letters_by_street: dict[str, list[str | None]] = defaultdict(list)
    for elements, line in zip(parsed, lines, strict=True):
        found = _LETTER_AFTER_NUMBER.match(line.text) if "HNS" in elements else None
        letters_by_street[elements.get("RD", "")].append(found[1] if found else None)
    lettered_streets = {
        street
        for street, letters in letters_by_street.items()
        if all(letters) and (street.startswith("&") or (len(letters) > 1 and len({*letters}) == 1))
    }
    for elements in parsed:
        if elements.get("RD") in lettered_streets:
            elements["RD"] = f"{elements.pop('HNS')} {elements['RD']}"


def _reconsider_hyphens(parsed: list[Elements]) -> None:
    """Read 12-2 as number 12 with a suffix, except where numbers have a prefix, as in Queens."""
    hyphenated = [each for each in parsed if _BLOCK_PREFIX.fullmatch(each.get("HNP", ""))]
    is_local_custom = len(hyphenated) >= _MIN_SHARE_WITH_PREFIX * len(parsed)
    totals = Counter(each.get("RD") for each in parsed)
    counts = Counter(each.get("RD") for each in hyphenated)
    for elements in hyphenated:
        street = elements.get("RD")
        if not is_local_custom or 2 * counts[street] <= totals[street]:
            elements["HNS"] = elements["HNO"] + elements.get("HNS", "")
            elements["HNO"] = elements.pop("HNP").removesuffix("-")


def take_labelled_unit(street: str, parse: Callable[[str], Elements] = parse_line) -> Elements:
    """Divide a street from a unit, floor or building that follows it with a label, as APT 4."""
    elements = parse_like_lines(f"1 {street}", parse)
    has_plain_number = elements.pop("HNO", None) == "1" and "RD" in elements
    others = elements.keys() - {"RD"}
    return elements if has_plain_number and others and others <= {*SUBADDRESS} else {"RD": street}


def find_bare_units(streets: Iterable[str]) -> dict[str, Elements]:
    """Divide each street like "MAIN ST 4B" whose last word the parser can take for a unit.

    Ranch Road 12 is a street, so the caller must have other evidence for each division.
    """
    divisions = {}
    for street in streets:
        name, _, last = street.rpartition(" ")
        if name and (len(last) == 1 or not last.isalpha()):
            for reading in line_readings(f"1 {street}", {}, lambda _element, _name: False):
                is_sure = not reading.guessed and not reading.problems
                if is_sure and reading.sent == {"HNO": "1", "RD": name, "UNIT": last}:
                    divisions[street] = {"RD": name, "UNIT": last}
    return divisions

"""A reading: one way to assign all the words of an address to elements."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lvf.text.elements import (
    JURISDICTION,
    LANDMARK,
    LOCALITY,
    NAME_POSITION,
    SUBADDRESS,
    UNIT_PARTS,
    Address,
    StreetTexts,
    street_texts,
    unit_text,
)
from lvf.text.keys import key
from lvf.text.numbers import number_readings
from lvf.text.vocabulary import DIRECTIONS

# MSAG and ESN come only from the MSAG conversion service.
PLACE_ELEMENTS = (*JURISDICTION, *LOCALITY, "ADDCODE", "MSAG", "ESN")
# The elements that tell apart the points of one street address.
POINT_ELEMENTS = frozenset(("MP", *LANDMARK, *SUBADDRESS))
_OWN_DETAILS = POINT_ELEMENTS.difference(UNIT_PARTS)

_SPREADSHEET_DECIMAL = re.compile(r"(\d+)\.0+")
_SPACED_THOUSANDS = re.compile(r"(\d{1,3})[ .](\d{3})")
_NUMBER_AND_WORD = re.compile(r"(?P<number>\d+)[ -]?(?P<word>[A-Za-z]+)\.?")
# People, and programs that read print, put these letters for digits.
_DIGITS_OF_LETTERS = str.maketrans("OoIl", "0011")
_MISREAD_NUMBER = re.compile(r"(?=.*[OoIl])[0-9OoIl]{2,9}")
_FRACTION = re.compile(r"\d/\d|[¼-¾]|\.5")


class Number(NamedTuple):
    """An address number with the text before and after it."""

    value: int
    prefix: str = ""
    suffix: str = ""
    # The text could well mean another number, unless an address point has this very suffix.
    is_uncertain: bool = False
    # It was sent as digits alone, with no prefix or suffix.
    is_plain: bool = False


class Reading:
    """The elements of an address. One that is present but empty says "this is blank".

    `is_standardized` is true for input that people typed or stored, where the town may be a
    postal city, and false for LoST, where each element means what its name says.
    `is_one_line` is true if the parser, and not the sender, put the words into elements.
    `guessed` lists the elements that the parser offers only in case a record confirms them.
    `notes` says, by element, what was wrong with the input itself, whatever the data holds.
    """

    __slots__ = (
        "details",
        "guessed",
        "is_one_line",
        "is_standardized",
        "landmark_element",
        "notes",
        "numbers",
        "place",
        "sent",
        "street",
    )

    def __init__(
        self,
        address: Address,
        is_standardized: bool = False,
        guessed: Iterable[str] = (),
        notes: Mapping[str, str] | None = None,
        is_one_line: bool = False,
    ) -> None:
        sent = self.sent = _single_spaced(address)
        self.is_standardized = is_standardized
        self.is_one_line = is_one_line
        self.guessed = tuple(guessed)
        self.notes = notes or {}
        self.place = tuple(map(sent.get, PLACE_ELEMENTS))
        self.street = _street(sent)
        number = sent.get("HNO") or sent.get("HNC", "")
        self.numbers = _numbers(number, sent.get("HNP", ""), sent.get("HNS", ""))
        self.details = {} if POINT_ELEMENTS.isdisjoint(sent) else _details(sent)
        # The element that holds the name of a landmark, if one was sent.
        self.landmark_element = None
        if self.details:
            self.landmark_element = next(filter(self.details.__contains__, LANDMARK), None)


def _single_spaced(address: Address) -> dict[str, str]:
    # Most addresses are so already, and one test of all their text shows it.
    joined = " ".join(address.values())
    if joined == " ".join(joined.split()):
        return dict(address)
    return {element: " ".join(text.split()) for element, text in address.items()}


def _street(sent: Address) -> StreetTexts | None:
    street = street_texts(sent)
    if street[NAME_POSITION]:
        return street
    # RFC 5139 forbids streets in A6, but RFC 5222's own examples put them there.
    return street_texts({**sent, "RD": sent["A6"]}) if sent.get("A6") else None


def _details(sent: Address) -> dict[str, str]:
    """The point elements that have a value. Both of CLDXF's forms of a unit become UNIT."""
    details = {}
    for element in filter(_OWN_DETAILS.__contains__, sent):
        if key(element, sent[element]):
            details[element] = sent[element]
    unit = unit_text(sent) if sent.get("UNIT_VALUE") else sent.get("UNIT")
    if unit and key("UNIT", unit):
        details["UNIT"] = unit
    return details


def _numbers(text: str, sent_prefix: str, sent_suffix: str) -> tuple[Number, ...]:
    if not text:
        return ()
    if text.isascii() and text.isdigit() and len(text) < 10:
        is_plain = not sent_prefix and not sent_suffix
        return (Number(int(text), sent_prefix, sent_suffix, is_plain=is_plain),)
    return _divided_numbers(text, sent_prefix, sent_suffix)


def _divided_numbers(text: str, sent_prefix: str, sent_suffix: str) -> tuple[Number, ...]:
    """The readings of a number that is more than digits."""
    if whole := _SPREADSHEET_DECIMAL.fullmatch(text):
        text = whole[1]
    numbers = []
    for prefix, value, suffix in number_readings(text):
        numbers.append(
            Number(
                value,
                prefix=f"{sent_prefix} {prefix}".strip(),
                suffix=f"{suffix.lstrip('- ')} {sent_suffix}".strip(),
                is_uncertain=not _is_ordinary_suffix(suffix.lstrip("- ")),
            )
        )
    if parts := _SPACED_THOUSANDS.fullmatch(text):
        value = int(parts[1] + parts[2])
        numbers.append(Number(value, sent_prefix, sent_suffix, is_uncertain=True))
    elif numbers and _MISREAD_NUMBER.fullmatch(text):
        value = int(text.translate(_DIGITS_OF_LETTERS))
        numbers.append(Number(value, sent_prefix, sent_suffix, is_uncertain=True))
    return tuple(numbers)


def _is_ordinary_suffix(suffix: str) -> bool:
    """In 12-14, 1 205, 12O5 and 151E, what follows the digits may be no suffix at all."""
    letters = key("HNS", suffix)
    if not letters or _FRACTION.fullmatch(suffix):
        return True
    looks_like_a_digit = suffix.translate(_DIGITS_OF_LETTERS).isdigit()
    is_one_letter = len(letters) == 1 and letters.isalpha()
    return is_one_letter and letters not in DIRECTIONS and not looks_like_a_digit


def with_direction_from_number(reading: Reading) -> Reading | None:
    """The reading in which 151E Aspen Street is 151 East Aspen Street, if there is one."""
    sent = reading.sent
    parts = _NUMBER_AND_WORD.fullmatch(sent.get("HNO", ""))
    if not parts or parts["word"].lower() not in DIRECTIONS or sent.get("PRD"):
        return None
    return Reading(
        sent | {"HNO": parts["number"], "PRD": parts["word"]},
        reading.is_standardized,
        reading.guessed,
        notes={**reading.notes, "HNO": f"{sent['HNO']} was taken to be a number and a direction"},
        is_one_line=reading.is_one_line,
    )

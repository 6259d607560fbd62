"""A reading is one way to assign all the words of an address to elements.

A LoST request has one reading: its elements as they were sent. A typed line may have several (see
`lines`). `Reading` also prepares the place, street, numbers and details for the matcher.
"""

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
from lvf.text.local_aliases import LocalAlias
from lvf.text.numbers import MAX_DIGITS, number_readings
from lvf.text.partial_line import Rank
from lvf.text.vocabulary import DIRECTIONS

# The place elements that can be sent. MSAG and ESN come only from the MSAG conversion service.
SENT_PLACE_ELEMENTS = (*JURISDICTION, *LOCALITY, "ADDCODE", "MSAG", "ESN")
# The elements that tell apart the points of one street address.
POINT_ELEMENTS = frozenset(("MP", *LANDMARK, *SUBADDRESS))
_POINT_ELEMENTS_EXCEPT_UNIT = POINT_ELEMENTS.difference(UNIT_PARTS)

# Spreadsheets turn 151 into 151.0.
_SPREADSHEET_DECIMAL = re.compile(r"(\d+)\.0+")
# 1 205 and 1.205 may both mean 1205.
_SPACED_THOUSANDS = re.compile(r"(\d{1,3})[ .](\d{3})")
_NUMBER_AND_WORD = re.compile(r"(?P<number>\d+)[ -]?(?P<word>[A-Za-z]+)\.?")
# Typists and character recognition put these letters in place of digits, as in 12O5.
_DIGITS_OF_LETTERS = str.maketrans("OoIl", "0011")
_MISREAD_NUMBER = re.compile(r"(?=.*[OoIl])[0-9OoIl]{2,9}")
_FRACTION = re.compile(r"\d/\d|[¼-¾]|\.5")


class Number(NamedTuple):
    """One way to read an address number, with the text before and after its digits."""

    value: int
    prefix: str = ""
    suffix: str = ""
    # True if the text could well mean another number, as 12-14 and 12O5 could. The match then has
    # a warning, unless an address point has exactly this suffix.
    is_uncertain: bool = False
    # True if it was sent as digits alone, with no prefix or suffix.
    is_plain: bool = False


class Reading:
    """The elements of an address, prepared for matching.

    - `is_standardized` is true for input that people typed or stored. Its words may move to other
      elements, and its town may be a postal city. It is false for LoST, where each element means
      what its name says.
    - `is_one_line` is true if the parser, and not the sender, put the words into elements.
    - `guessed` lists the elements that the parser offers only in case a record confirms them.
    - `problems` has a message for each element that is wrong in the input itself, whatever the data
      holds. One example is a town that was given twice, with two values.
    - `rank` is a `partial_line.Rank`. A reading that sets words aside, such as a business name, is
      tried only if those of lower rank lead nowhere.
    - `aliases` are the local aliases that were replaced to make this reading, and `as_written` is
      the address before they were.
    """

    __slots__ = (
        "aliases",
        "as_written",
        "details",
        "guessed",
        "is_one_line",
        "is_standardized",
        "landmark_element",
        "numbers",
        "place",
        "problems",
        "rank",
        "sent",
        "street",
    )

    def __init__(
        self,
        address: Address,
        is_standardized: bool = False,
        guessed: Iterable[str] = (),
        problems: Mapping[str, str] | None = None,
        is_one_line: bool = False,
        rank: Rank = Rank.PLAIN,
    ) -> None:
        # Every element. One that is present but empty says "this is blank".
        sent = self.sent = self.as_written = _single_spaced(address)
        self.aliases: tuple[LocalAlias, ...] = ()
        self.rank = rank
        self.is_standardized = is_standardized
        self.is_one_line = is_one_line
        self.guessed = tuple(guessed)
        self.problems = problems or {}
        # The text of each place element, or None. As a tuple it is the key of the scope cache.
        self.place = tuple(map(sent.get, SENT_PLACE_ELEMENTS))
        self.street = _read_street(sent)
        number = sent.get("HNO") or sent.get("HNC", "")
        # Each way to read the number, likeliest first. It is empty if there is no number.
        self.numbers = _read_numbers(number, sent.get("HNP", ""), sent.get("HNS", ""))
        # The unit, floor, landmark, milepost and other point elements that have a value.
        self.details = {} if POINT_ELEMENTS.isdisjoint(sent) else _read_details(sent)
        # The element that holds the name of a landmark, if one was sent.
        self.landmark_element = None
        if self.details:
            self.landmark_element = next(filter(self.details.__contains__, LANDMARK), None)

    @property
    def has_name_before_number(self) -> bool:
        """Whether LMK is whatever came before the number on a line, such as a tenant's name."""
        sets_words_aside = self.is_one_line and self.rank > Rank.PLAIN
        return sets_words_aside and bool(self.numbers) and "LMK" in self.details

    def with_elements(self, address: Address, problems: Mapping[str, str]) -> "Reading":
        """Return a reading of the same input that has other elements, and these problems too."""
        other = Reading(
            address,
            is_standardized=self.is_standardized,
            guessed=self.guessed,
            problems={**self.problems, **problems},
            is_one_line=self.is_one_line,
            rank=self.rank,
        )
        if self.aliases:
            other.aliases, other.as_written = self.aliases, self.as_written
        return other

    def with_alias(self, alias: LocalAlias, address: Address) -> "Reading":
        """Return the reading of `address`, which is this one with the alias replaced."""
        other = self.with_elements(address, {})
        other.aliases, other.as_written = (*self.aliases, alias), self.as_written
        return other


def _single_spaced(address: Address) -> dict[str, str]:
    """Return a copy of the address with its values trimmed, and runs of whitespace collapsed."""
    # Most addresses need no change, and one test of all their text together shows that.
    joined = " ".join(address.values())
    if joined == " ".join(joined.split()):
        return dict(address)
    return {element: " ".join(text.split()) for element, text in address.items()}


def _read_street(sent: Address) -> StreetTexts | None:
    """Return the street's texts, or None if no street name was sent."""
    street = street_texts(sent)
    if street[NAME_POSITION]:
        return street
    # RFC 5139 section 3.2 forbids streets in A6, but RFC 5222's own examples put them there.
    return street_texts({**sent, "RD": sent["A6"]}) if sent.get("A6") else None


def _read_details(sent: Address) -> dict[str, str]:
    """Return the point elements that have a value. Both of CLDXF's forms of a unit become UNIT."""
    details = {}
    for element in filter(_POINT_ELEMENTS_EXCEPT_UNIT.__contains__, sent):
        if key(element, sent[element]):
            details[element] = sent[element]
    unit = unit_text(sent) if sent.get("UNIT_VALUE") else sent.get("UNIT")
    if unit and key("UNIT", unit):
        details["UNIT"] = unit
    return details


def _read_numbers(text: str, sent_prefix: str, sent_suffix: str) -> tuple[Number, ...]:
    """Return each way to read the address number `text`, likeliest first."""
    if not text:
        return ()
    if text.isascii() and text.isdigit() and len(text) <= MAX_DIGITS:
        is_plain = not sent_prefix and not sent_suffix
        return (Number(int(text), sent_prefix, sent_suffix, is_plain=is_plain),)
    return _read_irregular_number(text, sent_prefix, sent_suffix)


def _read_irregular_number(text: str, sent_prefix: str, sent_suffix: str) -> tuple[Number, ...]:
    """Return each way to read a number that is not just digits, such as 123A, 75-7 or 12O5."""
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
    """Whether the text after the digits is surely a suffix: nothing, a fraction or a single letter.

    A letter does not count if it could be a direction, as in 151E, or a digit, as in 12O.
    """
    letters = key("HNS", suffix)
    if not letters or _FRACTION.fullmatch(suffix):
        return True
    looks_like_a_digit = suffix.translate(_DIGITS_OF_LETTERS).isdigit()
    is_one_letter = len(letters) == 1 and letters.isalpha()
    return is_one_letter and letters not in DIRECTIONS and not looks_like_a_digit


def with_direction_from_number(reading: Reading) -> Reading | None:
    """Return the reading that takes 151E Aspen Street as 151 East Aspen Street, if there is one."""
    sent = reading.sent
    parts = _NUMBER_AND_WORD.fullmatch(sent.get("HNO", ""))
    if not parts or parts["word"].lower() not in DIRECTIONS or sent.get("PRD"):
        return None
    return reading.with_elements(
        sent | {"HNO": parts["number"], "PRD": parts["word"]},
        {"HNO": f"{sent['HNO']} was taken to be a number and a direction"},
    )


def with_unit_from_number(reading: Reading) -> Reading | None:
    """Return the reading that takes the line "318-B Elm St" as unit B of 318, if there is one."""
    sent = reading.sent
    parts = _NUMBER_AND_WORD.fullmatch(sent.get("HNO", ""))
    if not reading.is_one_line or not parts or len(parts["word"]) > 1 or "UNIT" in reading.details:
        return None
    other = reading.with_elements(
        sent | {"HNO": parts["number"], "UNIT": parts["word"]},
        {"UNIT": f"{sent['HNO']} was taken to be a number and a unit"},
    )
    other.guessed += ("UNIT",)
    return other

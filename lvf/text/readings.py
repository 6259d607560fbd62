"""A reading: one way to assign all the words of an address to elements."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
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

# MSAG and ESN come only from the MSAG conversion service.
PLACE_ELEMENTS = (*JURISDICTION, *LOCALITY, "ADDCODE", "MSAG", "ESN")
# The elements that tell apart the points of one street address.
POINT_ELEMENTS = frozenset(("MP", *LANDMARK, *SUBADDRESS))

_SPREADSHEET_DECIMAL = re.compile(r"(\d+)\.0+")
_SPACED_THOUSANDS = re.compile(r"(\d{1,3})[ .](\d{3})")
_FRACTION = re.compile(r"\d/\d|[¼-¾]|\.5")


class Number(NamedTuple):
    """An address number with the text before and after it."""

    value: int
    prefix: str = ""
    suffix: str = ""
    # The text could well mean another number, unless an address point has this very suffix.
    is_uncertain: bool = False


class Reading:
    """The elements of an address. One that is present but empty says "this is blank".

    `is_standardized` is true for input that people typed or stored, where the town may be a
    postal city, and false for LoST, where each element means what its name says.
    `guessed` lists the elements that the parser offers only in case a record confirms them.
    `notes` says, by element, what was wrong with the input itself, whatever the data holds.
    """

    __slots__ = (
        "details",
        "guessed",
        "is_standardized",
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
    ) -> None:
        sent = self.sent = {element: " ".join(text.split()) for element, text in address.items()}
        self.is_standardized = is_standardized
        self.guessed = tuple(guessed)
        self.notes = notes or {}
        self.place = tuple(map(sent.get, PLACE_ELEMENTS))
        self.street = _street(sent)
        self.numbers = _numbers(sent)
        self.details = {} if POINT_ELEMENTS.isdisjoint(sent) else _details(sent)

    @property
    def landmark_element(self) -> str | None:
        return next((element for element in LANDMARK if element in self.details), None)


def _street(sent: Address) -> StreetTexts | None:
    street = street_texts(sent)
    if street[NAME_POSITION]:
        return street
    # RFC 5139 forbids streets in A6, but RFC 5222's own examples put them there.
    return street_texts({**sent, "RD": sent["A6"]}) if sent.get("A6") else None


def _details(sent: Address) -> dict[str, str]:
    """The point elements that have a value. Both of CLDXF's forms of a unit become UNIT."""
    details = {
        element: text
        for element, text in sent.items()
        if element in POINT_ELEMENTS and element not in UNIT_PARTS and key(element, text)
    }
    unit = unit_text(sent) if sent.get("UNIT_VALUE") else sent.get("UNIT", "")
    return details | {"UNIT": unit} if key("UNIT", unit) else details


def _numbers(sent: Address) -> tuple[Number, ...]:
    text = sent.get("HNO") or sent.get("HNC")
    if not text:
        return ()
    prefix, suffix = sent.get("HNP", ""), sent.get("HNS", "")
    if text.isascii() and text.isdigit() and len(text) < 10:
        return (Number(int(text), prefix, suffix),)
    return _divided_numbers(text, prefix, suffix)


@lru_cache(maxsize=1024)
def _divided_numbers(text: str, sent_prefix: str, sent_suffix: str) -> tuple[Number, ...]:
    if whole := _SPREADSHEET_DECIMAL.fullmatch(text):
        text = whole[1]
    numbers = []
    for prefix, value, suffix in number_readings(text):
        # In 12-14 or 1 205, the digits that follow are no ordinary suffix.
        is_fraction = _FRACTION.fullmatch(suffix.lstrip("- "))
        numbers.append(
            Number(
                value,
                prefix=f"{sent_prefix} {prefix}".strip(),
                suffix=f"{suffix.lstrip('- ')} {sent_suffix}".strip(),
                is_uncertain=key("HNS", suffix)[:1].isdigit() and not is_fraction,
            )
        )
    if parts := _SPACED_THOUSANDS.fullmatch(text):
        value = int(parts[1] + parts[2])
        numbers.append(Number(value, sent_prefix, sent_suffix, is_uncertain=True))
    return tuple(numbers)

"""The elements of a civic address, under their PIDF-LO names (RFC 5139, RFC 6848, NENA CLDXF).

An address is a mapping from these names to text. An element that is present but empty asserts
"this is blank"; one that is absent asserts nothing (NENA-INF-027 section 2.5.7).

The names that the code mentions most are these:

    A1    state                      PRM   pre-modifier (Old)         HNP   number prefix
    A2    county                     PRD   leading direction          HNO   address number
    A3    town (municipality)        STP   leading type (Highway)     HNS   number suffix
    A4    unincorporated community   STPS  separator (of the)         HNC   the whole number
    A5    neighbourhood              RD    street name                MP    milepost
    PCN   postal city                STS   trailing type (Avenue)     LMK   landmark
    PC    ZIP code                   POD   trailing direction         BLD   building
    PCE   ZIP+4 extension            POM   post-modifier (Bypass)     FLR   floor
    LOC   other location text        DT    direction of travel        PN    pole number
"""

import re
from collections.abc import Mapping
from itertools import repeat
from typing import NamedTuple

Address = Mapping[str, str]

# A difference in one of these is never overlooked: the next county has a Main Street too.
JURISDICTION = ("country", "A1", "A2")
COMMUNITY = ("A3", "A4", "A5", "PCN")
LOCALITY = (*COMMUNITY, "PC")
# Any of these may be the name that people give for their town.
TOWN_NAMES = (*COMMUNITY, "MSAG")
# A place is everything in an address above its street. Three of these names are not PIDF-LO's:
# MSAG is the legacy MSAG community, ESN is the legacy emergency service number, and AREA marks a
# place that comes from the polygon of a whole county or town.
PLACE = (*JURISDICTION, *LOCALITY, "ADDCODE", "MSAG", "ESN", "AREA")

# The elements of a street, in the order in which they are spoken.
STREET = ("PRM", "PRD", "STP", "STPS", "RD", "STS", "POD", "POM", "DT")
# The text of each element of STREET, in order. An element that is absent is empty.
StreetTexts = tuple[str, ...]
NAME_POSITION = STREET.index("RD")
STREET_QUALIFIERS = tuple(element for element in STREET if element != "RD")

NUMBER_AFFIXES = ("HNP", "HNS")
# Each of these can stand in for a street and number.
LANDMARK = ("LMK", "SITE", "PN")
# CLDXF version 1 has UNIT, and version 2 divides it into a type and a value.
UNIT_PARTS = ("UNIT", "UNIT_PRETYPE", "UNIT_VALUE")
SUBADDRESS = ("SUBSITE", "BLD", "WING", "FLR", *UNIT_PARTS, "ROOM", "SECTION", "ROW", "SEAT")
# A record's details are all of its elements except the place, the street and the number itself.
# LEGACY is the street as the MSAG has it: direction, name, type and direction, separated by "|".
DETAIL = (*NUMBER_AFFIXES, "MP", *LANDMARK, *SUBADDRESS, "PCE", "LOC", "PLC", "LEGACY")

# The order in which a validation lists elements. It is that of NENA-INF-027 section 2.5.3, with
# the elements that CLDXF version 2 added.
REPORT_ORDER = (
    "country", "A1", "A2", "A3", "A4", "A5", "A6",
    "RD", "PRM", "PRD", "STP", "STPS", "STS", "POD", "POM", "DT",
    "HNO", "HNP", "HNS", "HNC", "MP", "PN", "SITE", "SUBSITE", "BLD", "WING", "LOC", "FLR",
    "UNIT", "UNIT_PRETYPE", "UNIT_VALUE", "ROOM", "SECTION", "ROW", "SEAT",
    "PCN", "PC", "PCE", "LMK", "LMKP", "PLC",
    "ADDCODE", "NAM", "POBOX", "RDSEC", "RDBR", "RDSUBBR",
)  # fmt: skip

_POSITION_IN_REPORT = {element: position for position, element in enumerate(REPORT_ORDER)}
_LABELS = {"BLD": "Building", "FLR": "Floor", "ROOM": "Room", "SEAT": "Seat"}
_SUBADDRESS_ELEMENTS = frozenset(SUBADDRESS)
# These values have several words but no label, such as the floors "2 East" and "5 & 6".
_NUMBER_AND_MORE = re.compile(r"\d+ (?:& \d+|[a-z]|[ns][ew]|north|south|east|west)", re.IGNORECASE)
# Outside the towns, data may have "Unincorporated" or the county where the town would be.
_NO_TOWN = re.compile(r"uninc\.?|unincorporated\b.*|(?:.* )?county", re.IGNORECASE)


def report_position(element: str) -> int:
    """Return the element's position in `REPORT_ORDER`. An unknown element comes last."""
    return _POSITION_IN_REPORT.get(element, len(REPORT_ORDER))


def street_texts(address: Address) -> StreetTexts:
    """Return the street of an address as a tuple, which is quick to compare and to hash."""
    return tuple(map(address.get, STREET, repeat("")))


def street_elements(texts: StreetTexts) -> dict[str, str]:
    """Turn the result of `street_texts` back into a mapping, without its empty elements."""
    return {element: text for element, text in zip(STREET, texts, strict=True) if text}


def _join(address: Address, elements: tuple[str, ...]) -> str:
    return " ".join(filter(None, map(address.get, elements)))


def street_text(address: Address) -> str:
    """Return the whole street as it is spoken, such as "North Main Street"."""
    return _join(address, STREET)


def number_text(address: Address) -> str:
    """Return the number with its prefix and suffix, such as "123A" or "123 1/2"."""
    number = address.get("HNP", "") + address.get("HNO", "")
    suffix = address.get("HNS", "")
    return f"{number} {suffix}" if suffix[:1].isdigit() else number + suffix


def unit_text(address: Address) -> str:
    """Return the unit, such as "Apartment 5", from either version of CLDXF."""
    return _join(address, ("UNIT_PRETYPE", "UNIT_VALUE")) or address.get("UNIT", "")


def _with_label(label: str, value: str) -> str:
    """Put the label before a value that has none. Most values of several words have their own."""
    needs_label = value and (" " not in value or _NUMBER_AND_MORE.fullmatch(value))
    return f"{label} {value}" if needs_label else value


class Envelope(NamedTuple):
    """The parts of an address as they would be written on an envelope. Any of them may be empty."""

    landmark: str
    number: str
    street: str
    milepost: str
    # The building, floor, unit and so on, each with its label, and with commas between them.
    subaddress: str
    town: str
    state: str
    postal_code: str

    def as_line(self) -> str:
        """Return the address with commas between its lines."""
        landmark, number, street, milepost, subaddress, town, state, postal_code = self
        street_line = " ".join(filter(None, (number, street, milepost)))
        last_line = f"{state} {postal_code}".strip()
        return ", ".join(filter(None, (landmark, street_line, subaddress, town, last_line)))


def _subaddress_text(address: Address) -> str:
    if _SUBADDRESS_ELEMENTS.isdisjoint(address):
        return ""
    unit = unit_text(address)
    if not unit.startswith("#"):
        unit = _with_label("Unit", unit)
    others = [_with_label(label, address.get(element, "")) for element, label in _LABELS.items()]
    return ", ".join(filter(None, (*others, unit)))


def _town_text(address: Address) -> str:
    """Return the town, or outside any town the postal city or the community, if there is one."""
    town = address.get("A3", "")
    if town and not _NO_TOWN.fullmatch(town):
        return town
    return address.get("PCN") or address.get("A4", "")


def envelope(address: Address) -> Envelope:
    """Return the parts of a mailing address, of which the county is not one."""
    # This runs for every row of a table, and arguments are faster to pass by position.
    return Envelope(
        address.get("LMK") or address.get("SITE", ""),
        number_text(address),
        street_text(address),
        _with_label("Milepost", address.get("MP", "")),
        _subaddress_text(address),
        _town_text(address),
        address.get("A1", ""),
        address.get("PC", ""),
    )


def one_line(address: Address) -> str:
    """Return the address on one line, for a person to read.

    The county is named only where nothing else would say where the address is, or if there is no
    street or landmark, so that the line describes an area.
    """
    written = envelope(address)
    is_area = not written.street and not written.landmark
    if not written.town and (is_area or not written.postal_code):
        written = written._replace(town=address.get("A2", ""))
    return written.as_line()

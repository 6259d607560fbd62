"""The elements of a civic address, under their PIDF-LO names (RFC 5139, RFC 6848, NENA CLDXF).

An address is a mapping from these names to text. An element that is present but empty asserts
"this is blank"; one that is absent asserts nothing (NENA-INF-027 section 2.5.7).
"""

from collections.abc import Mapping
from itertools import repeat

Address = Mapping[str, str]

# A difference in one of these is never overlooked: the next county has a Main Street too.
JURISDICTION = ("country", "A1", "A2")
COMMUNITY = ("A3", "A4", "A5", "PCN")
LOCALITY = (*COMMUNITY, "PC")
# Any of these may be the name that people give for their town.
TOWN_NAMES = (*COMMUNITY, "MSAG")
# MSAG is the legacy MSAG community. Like ESN, it is data that no PIDF-LO element carries.
# AREA is set on a place that stands for a whole county or town, from its outline.
PLACE = (*JURISDICTION, *LOCALITY, "ADDCODE", "MSAG", "ESN", "AREA")

# In the order in which they are spoken.
STREET = ("PRM", "PRD", "STP", "STPS", "RD", "STS", "POD", "POM", "DT")
# The text of each element of STREET, in order. An element that is absent is empty.
StreetTexts = tuple[str, ...]
NAME_POSITION = STREET.index("RD")
STREET_QUALIFIERS = tuple(element for element in STREET if element != "RD")

NUMBER_AFFIXES = ("HNP", "HNS")
# Each of these can stand in for a street and number.
LANDMARK = ("LMK", "SITE", "PN")
UNIT_PARTS = ("UNIT", "UNIT_PRETYPE", "UNIT_VALUE")
SUBADDRESS = ("SUBSITE", "BLD", "WING", "FLR", *UNIT_PARTS, "ROOM", "SECTION", "ROW", "SEAT")
# LEGACY is the street as the MSAG has it: direction, name, type and direction, between bars.
DETAIL = (*NUMBER_AFFIXES, "MP", *LANDMARK, *SUBADDRESS, "PCE", "LOC", "PLC", "LEGACY")

# NENA-INF-027 section 2.5.3, with the elements that CLDXF version 2 added.
REPORT_ORDER = (
    *("country", "A1", "A2", "A3", "A4", "A5", "A6"),
    *("RD", "PRM", "PRD", "STP", "STPS", "STS", "POD", "POM", "DT"),
    *("HNO", "HNP", "HNS", "HNC", "MP", "PN", "SITE", "SUBSITE", "BLD", "WING", "LOC", "FLR"),
    *("UNIT", "UNIT_PRETYPE", "UNIT_VALUE", "ROOM", "SECTION", "ROW", "SEAT"),
    *("PCN", "PC", "PCE", "LMK", "LMKP", "PLC"),
    *("ADDCODE", "NAM", "POBOX", "RDSEC", "RDBR", "RDSUBBR"),
)

_POSITION_IN_REPORT = {element: at for at, element in enumerate(REPORT_ORDER)}
_LABELS = {"BLD": "Building", "FLR": "Floor", "ROOM": "Room", "SEAT": "Seat"}


def report_position(element: str) -> int:
    """An element that we do not know comes last."""
    return _POSITION_IN_REPORT.get(element, len(REPORT_ORDER))


def street_texts(address: Address) -> StreetTexts:
    return tuple(map(address.get, STREET, repeat("")))


def street_elements(texts: StreetTexts) -> dict[str, str]:
    return {element: text for element, text in zip(STREET, texts, strict=True) if text}


def _joined(address: Address, elements: tuple[str, ...]) -> str:
    return " ".join(filter(None, map(address.get, elements)))


def street_text(address: Address) -> str:
    return _joined(address, STREET)


def number_text(address: Address) -> str:
    number = address.get("HNP", "") + address.get("HNO", "")
    suffix = address.get("HNS", "")
    return f"{number} {suffix}" if suffix[:1].isdigit() else number + suffix


def unit_text(address: Address) -> str:
    return _joined(address, ("UNIT_PRETYPE", "UNIT_VALUE")) or address.get("UNIT", "")


def _labelled(label: str, value: str) -> str:
    return f"{label} {value}" if value and " " not in value else value


def one_line(address: Address) -> str:
    """The address as it would stand on an envelope."""
    unit = unit_text(address)
    town = address.get("A3", "")
    if not town or town.casefold() == "unincorporated":
        town = address.get("PCN") or address.get("A4") or address.get("A2", "")
    street = (
        number_text(address),
        street_text(address),
        _labelled("Milepost", address.get("MP", "")),
    )
    lines = (
        address.get("LMK") or address.get("SITE", ""),
        " ".join(filter(None, street)),
        *[_labelled(label, address[e]) for e, label in _LABELS.items() if e in address],
        f"Unit {unit}" if unit and " " not in unit and not unit.startswith("#") else unit,
        town,
        _joined(address, ("A1", "PC")),
    )
    return ", ".join(filter(None, lines))

"""The MSAG Conversion Service: from a civic address to its legacy record, and back.

The record is a tagged one of NENA 02-010 version 3.1. Each field is a three-letter label followed
by its text:

    DAT|HNO100|PRDN|STNMAIN|STSST|MCNFAIRVIEW|STANE|ZIP68801|

Some labels are also the names of civic elements, but not all: STN is the street's name, MCN the
MSAG community, STA the state, and LOC everything that locates a caller within the address.
"""

from ecrf.conversion.matching import NoAddress, common_address, common_items, find_records
from ecrf.lost.messages import Civic
from ecrf.model.layers import LEGACY_STREET_FIELDS
from ecrf.sources.msag.reader import parse_tagged
from ecrf.sources.msag.writer import format_tagged, msag_fields
from lvf.book import AddressBook
from lvf.index.codes import RecordStatus
from lvf.index.records import Record
from lvf.match.grades import Grade, Likeness
from lvf.match.result import Match
from lvf.match.retrieve import Candidate, NumberFit
from lvf.text.elements import unit_text
from lvf.text.line_phrases import subaddress_of

# The text of each field of a tagged record, by its label.
Fields = dict[str, str]

_REQUIRED_LABELS = frozenset({"HNO", "STN", "MCN"})
_STREET_LABELS = ("PRD", "STN", "STS", "POD")
_ELEMENT_OF_LABEL = {
    "STA": "A1",
    "MCN": "MSAG",
    "ESN": "ESN",
    "ZIP": "PC",
    "HNO": "HNO",
    "HNS": "HNS",
}
# In the LOC field, each of these elements follows a word that says what it is, as in "BLDG 2".
_DESIGNATOR_OF_ELEMENT = {"BLD": "BLDG", "FLR": "FLR", "ROOM": "RM"}


def _legacy_street(elements: Civic) -> dict[str, str]:
    """Return the elements of the data's own legacy name for a street. There may be none."""
    # The index stores that name as one text, with bars between its parts.
    parts = elements.get("LEGACY", "").split("|")
    street = zip(LEGACY_STREET_FIELDS.values(), parts, strict=False)
    return {element: text for element, text in street if text}


def _location_field(elements: Civic) -> str:
    """Return the LOC field, which holds the building, floor, room and unit."""
    parts = [
        f"{designator} {elements[element]}"
        for element, designator in _DESIGNATOR_OF_ELEMENT.items()
        if element in elements
    ]
    return " ".join([*parts, unit_text(elements)]).strip()


def _record_to_fields(record: Record) -> Fields:
    elements = record.written
    fields = {
        "HNO": elements.get("HNP", "") + elements.get("HNO", ""),
        "HNS": elements.get("HNS", ""),
        **msag_fields(elements, _legacy_street(elements)),
        "LOC": _location_field(elements),
        "ZIP": elements.get("PC", ""),
    }
    return {label: text.upper() for label, text in fields.items() if text}


def to_msag(book: AddressBook, address: Civic, at: float) -> str:
    """Return the tagged record of a valid address, or raise NoAddress.

    If the address has several records in the data, only the fields that they share are given.
    """
    records = find_records(book, address, at)
    fields = common_items([_record_to_fields(record) for record in records])
    if not _REQUIRED_LABELS.issubset(fields):
        raise NoAddress("The address has no single number, street and MSAG community")
    return format_tagged("DAT", fields)


def fields_to_address(fields: Fields) -> dict[str, str]:
    """Turn the fields of a tagged record into elements for the matcher."""
    address = {
        element: fields[label] for label, element in _ELEMENT_OF_LABEL.items() if fields.get(label)
    }
    # An MSAG may not divide a street's name as the GIS data does, so the matcher gets it whole.
    address["RD"] = " ".join(fields[label] for label in _STREET_LABELS if label in fields)
    return address | subaddress_of(fields.get("LOC", ""))


def _fits_tagged_record(candidate: Candidate) -> bool:
    """Return whether a candidate is valid, and has the number, street and community sent.

    Either the ESN or the ZIP code may be out of date. If both are wrong, it is another address.
    """
    grades = candidate.place.grades
    esn_and_zip_conflict = grades.get("ESN") == grades.get("PC") == Grade.CONFLICT
    return (
        candidate.record.status == RecordStatus.VALID
        and candidate.likeness == Likeness.SAME
        and candidate.number_fit == NumberFit.SAME
        and candidate.place.confirms("MSAG")
        and not esn_and_zip_conflict
    )


def _is_ambiguous(book: AddressBook, match: Match) -> bool:
    """Return whether the matched records are more than one address.

    The units of one building count as one address here, even if they route to different agencies.
    """
    if match.distinct_addresses:
        return True
    places = [record.place for record in match.records]
    esns = {place.keys.get("ESN") for place in places} - {None}
    if len(esns) > 1:
        return True
    if len({place.identity for place in places}) == 1:
        return False
    return book.validate_search(match).status == "ambiguous"


def from_msag(book: AddressBook, line: str, at: float) -> Civic:
    """Return the civic address of a tagged record.

    Raise ValueError if `line` is not such a record, and NoAddress unless exactly one address fits.
    """
    fields = parse_tagged(line.strip())
    if not _REQUIRED_LABELS.issubset(fields):
        raise ValueError(
            "Give a tagged record with HNO, STN and MCN, like DAT|HNO12|STNMAIN|STSST|MCNMILTON|"
        )
    match = book.search_typed(fields_to_address(fields), at=at)
    fitting = [candidate for candidate in match.selected if _fits_tagged_record(candidate)]
    if not fitting:
        raise NoAddress("No address has this number, street and MSAG community")
    if _is_ambiguous(book, match):
        raise NoAddress("More than one address has this record; give its ESN")

    grades = match.detail_grades.get(fitting[0], {})
    are_details_confirmed = bool(grades) and min(grades.values()) >= Grade.OTHER_NAME
    if "LOC" in fields and not are_details_confirmed:
        # The data has no such unit or room. Give the building, and keep the text for the responder.
        return common_address(match.building) | {"LOC": fields["LOC"]}
    return common_address([candidate.record for candidate in fitting])

"""Civic addresses to and from tagged records of NENA 02-010 version 3.1."""

from ecrf.conversion.matching import NoAddress, in_common, records_of
from ecrf.lost.messages import Civic
from ecrf.model.layers import LEGACY_STREET_FIELDS
from ecrf.sources.legacy import parse_tagged
from ecrf.sources.msag_writer import msag_fields, tagged
from lvf.book import AddressBook
from lvf.index.codes import Standing
from lvf.index.records import Record
from lvf.match.compare_street import Likeness
from lvf.match.grades import Grade
from lvf.match.result import Match
from lvf.match.retrieve import Candidate, NumberFit
from lvf.text.elements import unit_text
from lvf.text.lines import subaddress_of

Fields = dict[str, str]

_STREET = ("PRD", "STN", "STS", "POD")
_ELEMENTS = {"STA": "A1", "MCN": "MSAG", "ESN": "ESN", "ZIP": "PC", "HNO": "HNO", "HNS": "HNS"}
_LOCATION_LABELS = {"BLD": "BLDG", "FLR": "FLR", "ROOM": "RM"}


def _fields(record: Record) -> Fields:
    written = record.written
    parts = zip(LEGACY_STREET_FIELDS.values(), written.get("LEGACY", "").split("|"), strict=False)
    location = [f"{label} {written[e]}" for e, label in _LOCATION_LABELS.items() if e in written]
    fields = {"HNO": written.get("HNP", "") + written.get("HNO", ""), "HNS": written.get("HNS", "")}
    fields |= msag_fields(written, {element: text for element, text in parts if text})
    fields |= {
        "LOC": " ".join([*location, unit_text(written)]).strip(),
        "ZIP": written.get("PC", ""),
    }
    return {label: text.upper() for label, text in fields.items() if text}


def to_msag(book: AddressBook, address: Civic, at: float) -> str:
    first, *others = map(_fields, records_of(book, address, at))
    fields = {
        label: text for label, text in first.items() if all(o.get(label) == text for o in others)
    }
    if not fields.keys() >= {"HNO", "STN", "MCN"}:
        raise NoAddress("The address has no single number, street and MSAG community")
    return tagged("DAT", fields)


def _address_in(sent: Fields) -> dict[str, str]:
    """The fields of a record, as elements for the matcher."""
    address = {element: sent[label] for label, element in _ELEMENTS.items() if sent.get(label)}
    address["RD"] = " ".join(sent[label] for label in _STREET if label in sent)
    return address | subaddress_of(sent.get("LOC", ""))


def _is_the_record_of(candidate: Candidate) -> bool:
    """An ESN or a ZIP code may be out of date. If both are wrong, it is another address."""
    grades = candidate.place.grades
    return (
        candidate.record.standing == Standing.VALID
        and candidate.likeness == Likeness.SAME
        and candidate.number_fit == NumberFit.SAME
        and candidate.place.confirms("MSAG")
        and not grades.get("ESN") == grades.get("PC") == Grade.CONFLICT
    )


def _is_more_than_one_address(book: AddressBook, match: Match) -> bool:
    """The units of one building are one address here, even where a border divides them."""
    places = [record.place for record in match.records]
    if match.distinct_addresses or len({place.keys.get("ESN") for place in places} - {None}) > 1:
        return True
    is_one_place = len({place.identity for place in places}) == 1
    return not is_one_place and book.validate_search(match).status == "ambiguous"


def from_msag(book: AddressBook, line: str, at: float) -> Civic:
    """The address whose own record this is."""
    sent = parse_tagged(line.strip())
    if not sent.keys() >= {"HNO", "STN", "MCN"}:
        raise ValueError(
            "Give a tagged record with HNO, STN and MCN, like DAT|HNO12|STNMAIN|STSST|MCNMILTON|"
        )
    match = book.search_typed(_address_in(sent), at=at)
    fitting = [candidate for candidate in match.selected if _is_the_record_of(candidate)]
    if not fitting:
        raise NoAddress("No address has this number, street and MSAG community")
    if _is_more_than_one_address(book, match):
        raise NoAddress("More than one address has this record; give its ESN")
    grades = match.detail_grades.get(fitting[0], {})
    if "LOC" not in sent or (grades and min(grades.values()) >= Grade.OTHER_NAME):
        return in_common([candidate.record for candidate in fitting])
    return in_common(match.building) | {"LOC": sent["LOC"]}

"""Civic addresses to and from tagged records of NENA 02-010 version 3.1."""

from ecrf.conversion.matching import NoAddress, in_common, records_of
from ecrf.lost.messages import Civic
from ecrf.model.layers import LEGACY_STREET_FIELDS
from ecrf.sources.legacy import parse_tagged
from ecrf.sources.msag_writer import msag_fields, tagged
from lvf.book import AddressBook
from lvf.build import Standing
from lvf.elements import unit_text
from lvf.index import Record
from lvf.places import same_address
from lvf.spelling import fold, key
from lvf.spoken import spoken_key

Fields = dict[str, str]

_STREET = ("PRD", "STN", "STS", "POD")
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


def _street(fields: Fields) -> str:
    return spoken_key(" ".join(fields[label] for label in _STREET if label in fields))


def _fits(sent: Fields, record: Record) -> bool:
    own = _fields(record)
    return (
        record.standing == Standing.VALID
        and _street(sent) == _street(own)
        and key("A3", sent["MCN"]) == key("A3", own.get("MCN", ""))
        and all(fold(sent.get(label, "")) == fold(own.get(label, "")) for label in ("HNO", "HNS"))
    )


def _narrowed(sent: Fields, records: list[Record]) -> list[Record]:
    """ESN, ZIP code and location only choose among addresses that fit already."""
    records = [record for record in records if record.is_point] or records
    for label in ("ESN", "ZIP", "LOC"):
        wanted = fold(sent.get(label, "")).lstrip("0")
        if wanted or label == "LOC":
            records = [
                r for r in records if fold(_fields(r).get(label, "")).lstrip("0") == wanted
            ] or records
    return records


def from_msag(book: AddressBook, line: str, at: float) -> Civic:
    """The address whose own record this is."""
    sent = parse_tagged(line.strip())
    if not sent.keys() >= {"HNO", "STN", "MCN"}:
        raise ValueError(
            "Give a tagged record with HNO, STN and MCN, like DAT|HNO12|STNMAIN|STSST|MCNMILTON|"
        )
    street = " ".join(sent[label] for label in _STREET if label in sent)
    search = book.search({"A1": sent.get("STA", ""), "RD": street, "HNO": sent["HNO"]}, at)
    found = {
        (record.index, record.is_point, record.row): record
        for match in search.streets
        for number in search.query.numbers
        for record in search.records(match, number.value)
    }
    records = _narrowed(sent, [record for record in found.values() if _fits(sent, record)])
    if not records:
        raise NoAddress("No address has this number, street and MSAG community")
    if not all(same_address(records[0], other) for other in records):
        raise NoAddress("More than one address has this record; give its ESN")
    address = in_common(records)
    is_placed = fold(sent.get("LOC", "")) in ("", fold(_fields(records[0]).get("LOC", "")))
    return address if is_placed else address | {"LOC": sent["LOC"]}

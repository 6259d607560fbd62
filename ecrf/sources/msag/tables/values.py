"""Turning a row's cells into the fields of a record."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from ecrf.sources.address_tables.cells import clean_cell
from ecrf.sources.address_tables.headings import LINE
from ecrf.sources.msag.layouts import ACTION_OF_CODE, Record
from ecrf.sources.msag.tables.parts import ADDRESS, AREA_CODE, PART_OF_ELEMENT, RANGE
from lvf.text.elements import street_text
from lvf.text.lines import parse_without_data

# Each function code, by the ways in which a table writes it.
FUNCTION_CODES = {code: code for actions in ACTION_OF_CODE.values() for code in actions} | {
    "INSERT": "I",
    "ADD": "I",
    "CHANGE": "C",
    "DELETE": "D",
    "MIGRATE": "M",
    "UNLOCK": "U",
}
# Each parity, by the ways in which a table writes it, once they are folded.
PARITIES = {
    **dict.fromkeys(("o", "odd", "odds", "oddonly"), "O"),
    **dict.fromkeys(("e", "even", "evens", "evenonly"), "E"),
    **dict.fromkeys(("b", "both", "oe", "eo", "oddeven", "evenodd", "all", "mixed"), "B"),
}
_RANGE = re.compile(r"(\d{1,10}) ?(?:[-\u2013]|to|thru) ?(\d{1,10})", re.IGNORECASE)
_TELEPHONE = re.compile(r"(?:\+?1)?(?P<digits>(?:[2-9]\d\d)?[2-9]\d{6})")
_TELEPHONE_PUNCTUATION = re.compile(r"[ ().,-]")
_LOCAL_DIGITS = 7
_ELEMENT_OF_PART = {part: element for element, part in PART_OF_ELEMENT.items()}


def split_range(text: str) -> tuple[str, str] | None:
    found = _RANGE.fullmatch(text)
    return (found[1], found[2]) if found else None


def digits_of_telephone(text: str) -> str:
    """Return the seven or ten digits of a telephone number, or "" if the text is not one."""
    found = _TELEPHONE.fullmatch(_TELEPHONE_PUNCTUATION.sub("", text))
    return found["digits"] if found else ""


@lru_cache(maxsize=1 << 14)
def _split_address(line: str) -> Record:
    elements = parse_without_data(line)
    fields = {
        "HNO": elements.get("HNP", "") + elements.get("HNO", ""),
        "HNS": elements.get("HNS", ""),
        "STN": street_text(elements),
        "MCN": elements.get("A3", ""),
    }
    return {label: text for label, text in fields.items() if text}


def read_record(cells: Sequence[str], positions: Mapping[str, int]) -> Record:
    record = {
        part: text
        for part, position in positions.items()
        if (text := clean_cell(_ELEMENT_OF_PART.get(part, LINE), cells[position]))
    }
    if both_ends := record.pop(RANGE, None):
        record["LOR"], record["HIR"] = split_range(both_ends) or (both_ends, both_ends)
    if address := record.pop(ADDRESS, None):
        record = _split_address(address) | record
    if "FOC" in record:
        record["FOC"] = FUNCTION_CODES.get(record["FOC"].upper(), record["FOC"])
    area_code = record.pop(AREA_CODE, "")
    # A change or a deletion goes by the number, so one that is masked or rounded is left out.
    if digits := digits_of_telephone(record.pop("CPN", "")):
        record["CPN"] = area_code + digits if len(digits) == _LOCAL_DIGITS else digits
    return record

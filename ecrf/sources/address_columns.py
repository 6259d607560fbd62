"""Which columns of a carrier's table hold which parts of an address."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from ecrf.model.layers import ELEMENT_OF_FIELD
from ecrf.model.problems import InputError
from ecrf.model.settings import did_you_mean
from ecrf.model.text import one_line
from ecrf.sources.profile import built_in
from ecrf.sources.tables import simplified
from ecrf.sources.values import NULLS, digits_of
from lvf.text.elements import REPORT_ORDER

LINE, SECOND_LINE = "address", "address2"

_PARTS = {
    simplified(name): part
    for name, part in (
        *((part, part) for part in (LINE, SECOND_LINE, *REPORT_ORDER)),
        *((name, part) for name, part in ELEMENT_OF_FIELD.items() if part in REPORT_ORDER),
    )
}
_USUAL_NAMES = {
    LINE: "fulladdress streetaddress address1 addressline1 addressline addr addr1 serviceaddress"
    " siteaddress addressfull fulladdr street1 oneline",
    SECOND_LINE: "addressline2 addr2 street2",
    "HNO": "housenumber houseno housenum house addressnumber streetnumber streetno stnum addnum"
    " addrnum num",
    "HNS": "housenumbersuffix addressnumbersuffix housesuffix addsuf",
    "PRD": "predir predirection prefixdirectional streetprefixdirectional dirpre direction dir",
    "RD": "street road roadname fullstreet fullstreetname",
    "STS": "streettype streetsuffix suffix roadtype sttype",
    "POD": "postdir postdirection sufdir dirsuf suffixdirectional",
    "UNIT": "apt apartment suite unitnumber aptnumber bldgunit",
    "A3": "city town cityname communityname community msagcommunity",
    "A1": "st province region",
    "A2": "countyname",
    "PC": "zip zipcode zip5 postcode",
}
_CODES = {"PC": digits_of(5), "PCE": digits_of(4)}


@lru_cache(maxsize=1)
def _detected() -> dict[str, str]:
    """Columns called Section, Row or Site are seldom part of the address, so they must be named."""
    nena = {
        simplified(origins[0].field or ""): ELEMENT_OF_FIELD[name]
        for edition in ("nena-006.2", "nena-006.3")
        for name, origins in built_in(edition).layer[0].fields.items()
        if ELEMENT_OF_FIELD.get(name) in REPORT_ORDER
    }
    usual = {name: part for part, names in _USUAL_NAMES.items() for name in names.split()}
    found = nena | _PARTS | usual
    return {
        name: part
        for name, part in found.items()
        if part not in ("SECTION", "ROW", "SITE", "PN", "DT", "NAM")
    }


@lru_cache(maxsize=1 << 14)
def _clean(part: str, cell: str) -> str:
    text = one_line(cell)
    if text.lower() in NULLS or (text == "NULL" and part != "RD"):
        return ""
    if part in _CODES:
        return _CODES[part](text) or ""
    return text.removesuffix(".0") if text[:-2].isdigit() else text


@dataclass(frozen=True)
class AddressColumns:
    """The position of each element's column, and of those that hold a line."""

    elements: dict[str, int]
    lines: tuple[int, ...]

    def read(self, cells: Sequence[str]) -> tuple[dict[str, str], str]:
        address = {e: text for e, at in self.elements.items() if (text := _clean(e, cells[at]))}
        if "-" in address.get("PC", "") or len(address.get("PC", "")) == 9:
            code = address["PC"].replace("-", "").zfill(9)
            address |= {"PC": code[:5], "PCE": code[5:]} if code.isdigit() else {}
        if not self.lines:
            return address, ""
        first, *second = (_clean(LINE, cells[at]) for at in self.lines)
        if any(second):
            address.setdefault("UNIT", second[0])
        if "RD" in address and (first.isdigit() or not first):  # as in Oklahoma's schema
            return {"HNO": first, **address} if first else address, ""
        return address, first


def _named(header: list[str], choices: Sequence[str], label: str) -> dict[str, int]:
    columns = {simplified(name): at for at, name in enumerate(header)}
    found = {}
    for part, _, column in (choice.partition("=") for choice in choices):
        known = _PARTS | _detected()
        if simplified(part) not in known:
            raise InputError(
                f"--column: {part} is not part of an address{did_you_mean(part, known)}"
            )
        if simplified(column) not in columns:
            raise InputError(f"{label} has no column {column}{did_you_mean(column, header)}")
        found[known[simplified(part)]] = columns[simplified(column)]
    return found


def address_columns(header: list[str], choices: Sequence[str], label: str) -> AddressColumns:
    """`choices` are like `street_name=Road`. The other columns are detected by their names."""
    named = _named(header, choices, label)
    found = dict(named)
    for at, name in enumerate(header):
        part = _detected().get(simplified(name))
        if (
            part
            and part not in named
            and at not in named.values()
            and found.setdefault(part, at) != at
        ):
            raise InputError(
                f"{label}: both {header[found[part]]} and {name} could hold {part};"
                f" choose with --column '{part}={name}'"
            )
    if LINE in named:
        found = {
            p: at
            for p, at in found.items()
            if p in named or p not in ("HNO", "RD", "PRD", "STS", "POD")
        }
    elif "RD" in found and "HNO" in found:
        found.pop(LINE, None)
    elif "RD" in found and LINE not in found and "MP" not in found:
        found[LINE] = found.pop("RD")  # a lone "Street" column has the number too
    if not found.keys() & {LINE, "RD", "LMK"}:
        raise InputError(
            f"{label}: none of its columns ({', '.join(header)}) is known to hold an address. Name"
            " one with --column address=NAME; give --no-header if the first row is an address"
        )
    lines = [
        found.pop(line)
        for line in (LINE, SECOND_LINE)
        if line in found and (line == LINE or "RD" not in found)
    ]
    if SECOND_LINE in found:
        found.setdefault("UNIT", found.pop(SECOND_LINE))
    return AddressColumns(found, tuple(lines))

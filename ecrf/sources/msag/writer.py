"""Deriving an MSAG from canonical layers, and writing it."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from ecrf.model.layers import LEGACY_STREET_FIELDS, PLACE_FIELDS, SIDES, STREET_FIELDS
from ecrf.model.problems import InputError
from ecrf.sources.msag.layouts import (
    FORMAT_BY_LENGTH,
    HEADINGS,
    MSAG_2_LENGTH,
    TRAILER_COUNT,
    Record,
)
from ecrf.sources.table_writer import table_writer
from lvf.text.elements import Address
from lvf.text.legacy import legacy_street, msag_community
from lvf.text.spelling import standard_form

_TABLE_LABELS = ("LOR", "HIR", "OEN", "PRD", "STN", "STS", "POD", "MCN", "STA", "ESN")
# Rows become Python objects this many at a time, to bound memory.
_BATCH_ROWS = 50_000

# The items of `msag_fields` for a street, in a form that can be a dict's key.
_StreetKey = tuple[tuple[str, str], ...]


class _Range(NamedTuple):
    low: int
    high: int


def msag_fields(address: Address, legacy: Address | None = None) -> Record:
    """Return the MSAG's fields for an address's street, community, ESN and state.

    `legacy` is the data's own legacy name for the street. Without it, one is derived.
    """
    if legacy:
        street = {element: text.upper() for element, text in legacy.items()}
    else:
        street = legacy_street(address)
    # PRD, STS and POD are the same in both vocabularies.
    record = {"STN" if element == "RD" else element: text for element, text in street.items()}
    record["MCN"] = msag_community(address)
    record["ESN"] = address.get("ESN", "")
    record["STA"] = standard_form("A1", address.get("A1", "")).upper()
    return {label: text for label, text in record.items() if text}


def derived_msag(points: pa.Table, centerlines: pa.Table) -> list[Record]:
    """Return MSAG records for the features now in effect, in order of street name.

    Each side of a centerline gives a range, and so does each point that no range holds. Ranges of
    one street and parity that overlap or adjoin become one record.
    """
    # By street, and then by parity.
    ranges: dict[_StreetKey, dict[str, list[_Range]]] = defaultdict(lambda: defaultdict(list))
    for row in _current_rows(centerlines):
        for side in SIDES:
            parity = row.get(f"parity_{side}")
            if parity and row.get(f"valid_{side}") is not False:
                low, high = sorted((row[f"from_number_{side}"], row[f"to_number_{side}"]))
                ranges[_street_key(row, side_suffix=f"_{side}")][parity].append(_Range(low, high))
    for row in _current_rows(points):
        if number := row.get("number"):
            _add_number(ranges[_street_key(row)], number)

    records = []
    for street in sorted(ranges, key=lambda street: (dict(street)["STN"], street)):
        for parity, same_parity in sorted(ranges[street].items()):
            for low, high in _merge_ranges(same_parity, step=1 if parity == "B" else 2):
                records.append(dict(street) | {"LOR": str(low), "HIR": str(high), "OEN": parity})
    return records


def _current_rows(table: pa.Table) -> Iterator[dict[str, Any]]:
    """Yield the rows that have a street name and are in effect."""
    now = time.time()
    attributes = table.select([name for name in table.column_names if name != "geometry"])
    for batch in attributes.to_batches(_BATCH_ROWS):
        for row in batch.to_pylist():
            is_in_effect = (row.get("effective") or 0) <= now < (row.get("expires") or math.inf)
            if is_in_effect and row.get("street_name") and row.get("stage") in (None, "current"):
                yield row


def _read_elements(row: dict[str, Any], fields: dict[str, str], suffix: str = "") -> dict[str, str]:
    """Return the row's values of `fields`, by civic element."""
    return {
        element: row[field + suffix] for field, element in fields.items() if row.get(field + suffix)
    }


def _street_key(row: dict[str, Any], side_suffix: str = "") -> _StreetKey:
    address = _read_elements(row, STREET_FIELDS) | _read_elements(row, PLACE_FIELDS, side_suffix)
    legacy = _read_elements(row, LEGACY_STREET_FIELDS) if row.get("legacy_name") else None
    return tuple(msag_fields(address, legacy).items())


def _add_number(ranges_by_parity: dict[str, list[_Range]], number: int) -> None:
    """Add a range of one number, unless a range already holds it."""
    parity = "O" if number % 2 else "E"
    for candidate_parity in ("B", parity):
        if any(low <= number <= high for low, high in ranges_by_parity[candidate_parity]):
            return
    ranges_by_parity[parity].append(_Range(number, number))


def _merge_ranges(ranges: list[_Range], step: int) -> list[_Range]:
    """Merge ranges that overlap or adjoin. `step` is the distance from one number to the next."""
    merged: list[_Range] = []
    for low, high in sorted(ranges):
        if merged and low <= merged[-1].high + step:
            merged[-1] = _Range(merged[-1].low, max(high, merged[-1].high))
        else:
            merged.append(_Range(low, high))
    return merged


def write_msag(path: Path, records: list[Record], version: str) -> None:
    """Write records as a "table", or as a file of insertions in version "3.1" or "2.1"."""
    if version == "table":
        with table_writer(path) as write_row:
            write_row([HEADINGS[label] for label in _TABLE_LABELS])
            for record in records:
                write_row([record.get(label, "") for label in _TABLE_LABELS])
        return
    insertions = [{"FOC": "I"} | record for record in records]
    lines = _tagged_lines(insertions) if version == "3.1" else _fixed_lines(insertions)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="")


def format_tagged(label: str, record: Record) -> str:
    """Format a line of version 3.1, such as `MSG|STNMAIN|LOR100|`, whose `label` is MSG."""
    fields = [name + text.replace("|", " ") for name, text in record.items()]
    return "|".join([label, *fields]) + "|"


def _tagged_lines(records: list[Record]) -> list[str]:
    count = str(len(records))
    return [
        format_tagged("HDR", {"EXD": time.strftime("%Y-%m-%d"), "REC": count}),
        *(format_tagged("MSG", record) for record in records),
        format_tagged("TLR", {"REC": count}),
    ]


def _fixed_lines(records: list[Record]) -> list[str]:
    date = time.strftime("%m%d%y")
    header = f'"UHL"{date}'
    count = str(len(records)).rjust(TRAILER_COUNT.width)
    trailer = f'"UTL"{date}'.ljust(TRAILER_COUNT.position - 1) + count
    lines = [header, *map(_format_fixed, records), trailer]
    return [line.ljust(MSAG_2_LENGTH - 1) + "*" for line in lines]


def _format_fixed(record: Record) -> str:
    """Lay a record out as version 2.1 does, without the closing asterisk."""
    layout = FORMAT_BY_LENGTH[MSAG_2_LENGTH].layout
    characters = [" "] * (MSAG_2_LENGTH - 1)
    for label, text in record.items():
        span = layout[label]
        if len(text) > span.width:
            raise InputError(
                f"{text} does not fit the {span.width} characters of version 2.1; write 3.1"
            )
        start = span.position - 1
        characters[start : start + len(text)] = text
    return "".join(characters)

"""Deriving an MSAG from canonical layers, and writing it."""

import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from ecrf.model.layers import LEGACY_STREET_FIELDS, PLACE_FIELDS, SIDES, STREET_FIELDS
from ecrf.model.problems import InputError
from ecrf.sources.legacy import Record
from ecrf.sources.legacy_layouts import COLUMNS, MSAG_2
from ecrf.sources.table_writer import table_writer
from lvf.text.elements import Address
from lvf.text.legacy import legacy_street, msag_community
from lvf.text.spelling import standard_form

_LABELS = ("LOR", "HIR", "OEN", "PRD", "STN", "STS", "POD", "MCN", "STA", "ESN")


def msag_fields(address: Address, legacy: Address | None = None) -> Record:
    """A street and its zone. `legacy` is the data's own legacy name for it, if it has one."""
    street = {e: text.upper() for e, text in legacy.items()} if legacy else legacy_street(address)
    record = {"STN" if element == "RD" else element: text for element, text in street.items()}
    record |= {"MCN": msag_community(address), "ESN": address.get("ESN", "")}
    record["STA"] = standard_form("A1", address.get("A1", "")).upper()
    return {label: text for label, text in record.items() if text}


def _key(row: dict[str, Any], suffix: str = "") -> tuple[tuple[str, str], ...]:
    def elements(fields: dict[str, str], suffix: str = "") -> dict[str, str]:
        return {e: row[name + suffix] for name, e in fields.items() if row.get(name + suffix)}

    legacy = elements(LEGACY_STREET_FIELDS) if row.get("legacy_name") else None
    return tuple(
        msag_fields(elements(STREET_FIELDS) | elements(PLACE_FIELDS, suffix), legacy).items()
    )


def _current(table: pa.Table) -> Iterator[dict[str, Any]]:
    now = time.time()
    for batch in table.select([n for n in table.column_names if n != "geometry"]).to_batches(
        50_000
    ):
        for row in batch.to_pylist():
            is_current = (row.get("effective") or 0) <= now < (row.get("expires") or now + 1)
            if is_current and row.get("street_name") and row.get("stage") in (None, "current"):
                yield row


def _joined(ranges: list[tuple[int, int]], step: int) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for low, high in sorted(ranges):
        if joined and low <= joined[-1][1] + step:
            joined[-1] = joined[-1][0], max(high, joined[-1][1])
        else:
            joined.append((low, high))
    return joined


def derived_msag(points: pa.Table, centerlines: pa.Table) -> list[Record]:
    """Ranges that adjoin are one record. A point that no range holds is a record of its own."""
    ranges: dict[Any, dict[str, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
    for row in _current(centerlines):
        for side in (
            side
            for side in SIDES
            if row.get(f"parity_{side}") and row.get(f"valid_{side}") is not False
        ):
            low, high = sorted((row[f"from_number_{side}"], row[f"to_number_{side}"]))
            ranges[_key(row, f"_{side}")][row[f"parity_{side}"]].append((low, high))
    for row in (row for row in _current(points) if row.get("number")):
        own, number = ranges[_key(row)], row["number"]
        if not any(
            low <= number <= high for parity in ("B", "EO"[number % 2]) for low, high in own[parity]
        ):
            own["EO"[number % 2]].append((number, number))
    return [
        dict(street) | {"LOR": str(low), "HIR": str(high), "OEN": parity}
        for street, by_parity in sorted(
            ranges.items(), key=lambda pair: (dict(pair[0])["STN"], pair[0])
        )
        for parity, own in sorted(by_parity.items())
        for low, high in _joined(own, 1 if parity == "B" else 2)
    ]


def tagged(label: str, record: Record) -> str:
    return "|".join(
        [label, *(f"{name}{text.replace('|', ' ')}" for name, text in record.items()), ""]
    )


def _fixed(record: Record) -> str:
    line = list(" " * 199 + "*")
    for label, text in record.items():
        first, width = MSAG_2[label]
        if len(text) > width:
            raise InputError(
                f"{text} does not fit the {width} characters of version 2.1; write 3.1"
            )
        line[first - 1 : first - 1 + len(text)] = text
    return "".join(line)


def write_msag(path: Path, records: list[Record], version: str) -> None:
    if version == "table":
        with table_writer(path) as write:
            write([COLUMNS[label].split()[0] for label in _LABELS])
            for record in records:
                write([record.get(label, "") for label in _LABELS])
        return
    records, count = [{"FOC": "I"} | record for record in records], str(len(records))
    if version == "3.1":
        lines = [tagged("HDR", {"EXD": time.strftime("%Y-%m-%d"), "REC": count})]
        lines += [*(tagged("MSG", record) for record in records), tagged("TLR", {"REC": count})]
    else:
        date = time.strftime("%m%d%y")
        lines = [f'"UHL"{date}'.ljust(199) + "*", *map(_fixed, records)]
        lines.append((f'"UTL"{date}'.ljust(61) + count.rjust(9)).ljust(199) + "*")
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")

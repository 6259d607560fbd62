"""Reading MSAG and ALI files, in the formats of NENA 02-010 or as tables.

An error names the line but never repeats its text, which may hold a customer's name and number.
"""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Literal, NamedTuple

from ecrf.model.problems import InputError
from ecrf.model.text import one_line
from ecrf.sources.column_values import NULLS, digits_of, whole_number
from ecrf.sources.msag.layouts import COLUMNS, FORMAT_BY_LENGTH, TRAILER_COUNT, Kind, Record
from ecrf.sources.readers.integrity import read_head
from ecrf.sources.table_reader import Row, Table, detect_encoding, simplified

# The fields that identify a customer, which are shown only on request.
PERSONAL = ("CPN", "NAM")

_LineType = Kind | Literal["header", "trailer"]
_LINE_TYPE_OF_TAG: dict[str, _LineType] = {
    "HDR": "header",
    "MSG": "MSAG",
    "DAT": "ALI",
    "RTN": "ALI",
    "TLR": "trailer",
}
_FIXED_HEADER = re.compile(r'"?UHL')
_FIXED_TRAILER = re.compile(r'"?UTL')
_TAGGED_FIRST_LINE = re.compile(r"(HDR|MSG|DAT|RTN)\|")
# Enough to hold several of the longest records, in a file that has no line breaks.
_MAX_FIRST_LINE = 4096

# What each function code (FOC) does to the set of addresses. ALI's U and E are ignored, since
# they do not change an address.
_Action = Literal["add", "remove", "ignore"]
_ACTION_OF_CODE: dict[Kind, dict[str, _Action]] = {
    "MSAG": {
        "I": "add",
        "C": "add",
        "S": "add",
        "L": "add",
        "J": "add",
        "D": "remove",
        "X": "remove",
    },
    "ALI": {"I": "add", "C": "add", "M": "add", "D": "remove", "U": "ignore", "E": "ignore"},
}
_INSERT = "I"

# The fields that tell one MSAG record from another.
_MSAG_KEY = ("PRD", "STN", "STS", "POD", "LOR", "HIR", "MCN", "OEN")
_NUMERIC_LABELS = {"LOR", "HIR", "HNO", "ESN"}
_REQUIRED_IN_TABLE = {"MSAG": ("STN", "LOR", "HIR"), "ALI": ("STN", "HNO")}
_ALI_ADDRESS_LABELS = ("HNO", "HNS", "PRD", "STN", "STS", "POD", "MCN", "STA", "ZIP", "ESN")
_LABEL_OF_HEADING = {
    simplified(heading): label
    for label, column in COLUMNS.items()
    for heading in (label, column.heading, *column.other_headings.split())
}


class Line(NamedTuple):
    """A record, and the number of the line that it is on."""

    number: int
    record: Record


class _ParsedLine(NamedTuple):
    type: _LineType
    record: Record


def current_records(path: Path, kind: Kind) -> list[Line]:
    """Return the records that are left once every function code has been carried out, in order.

    A later ALI record replaces an earlier one for the same telephone number. A repeated MSAG range
    is kept beside the first.
    """
    current: dict[object, Line] = {}
    for line in _read_records(path, kind):
        key: object
        if kind == "MSAG":
            key = tuple(line.record.get(label) for label in _MSAG_KEY)
        else:
            key = line.record.get("CPN", line.number)
        action = _ACTION_OF_CODE[kind][line.record["FOC"]]
        if action == "remove":
            current.pop(key, None)
        elif action == "add":
            if kind == "MSAG" and key in current:
                key = (key, line.number)
            current[key] = line
    return sorted(current.values(), key=lambda line: line.number)


class AliTable:
    """An ALI file as a table of addresses, with the interface of `Table`.

    It has a row for each record that inserts or changes an address. The customer's name and
    telephone number are left out unless they are asked for.
    """

    def __init__(self, path: Path, with_customers: bool) -> None:
        self._path = path
        self._labels = list(_ALI_ADDRESS_LABELS)
        if with_customers:
            self._labels += PERSONAL
        self.header = ["LINE", *(COLUMNS[label].heading for label in self._labels)]

    def rows(self) -> Iterator[Row]:
        for number, record in _read_records(self._path, "ALI"):
            if _ACTION_OF_CODE["ALI"][record["FOC"]] == "add":
                yield Row(number, [str(number), *(record.get(label, "") for label in self._labels)])

    def count_rows(self) -> int:
        return sum(1 for _ in self.rows())


def is_exchange_file(path: Path) -> bool:
    """Whether the file is in one of the standard's own formats, and so is not a table.

    Raises InputError if it cannot be opened, or is XML.
    """
    if path.suffix.lower() == ".xlsx":
        return False
    try:
        if _looks_like_xml(path):
            raise InputError(
                f"{path}: XML, as in NENA 02-010 version 4, is not read; ask for version 3.1 or 2.1"
            )
        first = next((text.rstrip() for text in _read_lines(path) if text.strip()), "")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        return False
    return bool(_FIXED_HEADER.match(first) or _TAGGED_FIRST_LINE.match(first) or _is_fixed(first))


def parse_tagged(line: str) -> Record:
    """Parse a line of version 3.1: `MSG|STNMAIN|LOR100|` gives STN and LOR."""
    record = {}
    for field in line.split("|")[1:]:
        field = field.strip()
        label, text = field[:3], field[3:].strip()
        if text:
            record[label] = text
    return record


def _looks_like_xml(path: Path) -> bool:
    # Without zero bytes and byte order marks, UTF-16 and UTF-8 look the same.
    start = read_head(path, 64).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n")
    return start.startswith(b"<")


def _is_fixed(line: str) -> bool:
    return line.endswith("*") and len(line) in FORMAT_BY_LENGTH


def _read_records(path: Path, kind: Kind) -> Iterator[Line]:
    """Yield every record of a file in any format, with a valid function code and clean numbers."""
    clean_number = digits_of(1)
    try:
        read = _read_exchange_file if is_exchange_file(path) else _read_table
        for line in read(path, kind):
            record = line.record
            record["FOC"] = record.get("FOC", _INSERT).upper()
            if record["FOC"] not in _ACTION_OF_CODE[kind]:
                raise InputError(
                    f"{path}, line {line.number}: the function code is not one of an {kind} record"
                )
            for label in record.keys() & _NUMERIC_LABELS:
                record[label] = clean_number(record[label]) or record[label]
            yield line
    except UnicodeError:
        raise InputError(f"{path} cannot be read whole: its encoding is not known") from None


def _read_table(path: Path, kind: Kind) -> Iterator[Line]:
    table = Table(path, label=str(path))
    labels = [_LABEL_OF_HEADING.get(simplified(heading)) for heading in table.header]
    for required in _REQUIRED_IN_TABLE[kind]:
        if required not in labels:
            raise InputError(
                f"{path}: an {kind} table needs a column such as {COLUMNS[required].heading}"
            )
    for row in table.rows():
        fields = zip(labels, map(one_line, row.cells), strict=True)
        record = {label: text for label, text in fields if label and text.lower() not in NULLS}
        yield Line(row.line, record)


def _read_exchange_file(path: Path, kind: Kind) -> Iterator[Line]:
    """Yield the records, and check their count against the header's and the trailer's."""
    count = 0
    header: Record | None = None
    for number, text in enumerate(_read_lines(path), start=1):
        text = text.rstrip(" \r\n\x1a")
        if not text:
            continue
        parsed = _parse_line(text)
        if parsed is None:
            raise InputError(
                f"{path}, line {number}: a line of {len(text)} characters"
                " is not a record of NENA 02-010"
            )
        if parsed.type == "header":
            count, header = 0, parsed.record
        elif parsed.type == "trailer":
            for stated in ((header or {}).get("REC"), parsed.record.get("REC")):
                if stated and whole_number(stated) != count:
                    raise InputError(
                        f"{path}, line {number}: the file counts"
                        f" {whole_number(stated)} records, but has {count}"
                    )
            count, header = 0, None
        elif parsed.type == kind:
            count += 1
            yield Line(number, parsed.record)
        else:
            raise InputError(
                f"{path}, line {number}: this is an {parsed.type} record, not an {kind} record"
            )
    if header is not None:
        raise InputError(f"{path} has a header but no trailer, so it is cut short")


def _read_lines(path: Path) -> Iterator[str]:
    """Yield a file's lines, or its records if it is fixed-width and has no line breaks."""
    with path.open(encoding=detect_encoding(path)) as file:
        first = file.readline(_MAX_FIRST_LINE).lstrip("\ufeff")
        if length := _unbroken_record_length(first):
            file.seek(0)
            yield from iter(partial(file.read, length), "")
        else:
            yield from chain([first], file)


def _unbroken_record_length(text: str) -> int | None:
    """Return the length of the records, if `text` is two or more fixed-width ones end to end."""
    for length in FORMAT_BY_LENGTH:
        last_characters = text[length - 1 :: length]
        if len(last_characters) >= 2 and set(last_characters) == {"*"}:
            return length
    return None


def _parse_line(line: str) -> _ParsedLine | None:
    """Return None if the line fits no format."""
    tag = line.partition("|")[0].strip()
    if tag in _LINE_TYPE_OF_TAG:
        return _ParsedLine(_LINE_TYPE_OF_TAG[tag], parse_tagged(line))
    if _FIXED_HEADER.match(line):
        return _ParsedLine("header", {})
    if _FIXED_TRAILER.match(line):
        return _ParsedLine("trailer", {"REC": TRAILER_COUNT.read(line)})
    if _is_fixed(line):
        kind, layout = FORMAT_BY_LENGTH[len(line)]
        record = {label: text for label, span in layout.items() if (text := span.read(line))}
        return _ParsedLine(kind, record)
    return None

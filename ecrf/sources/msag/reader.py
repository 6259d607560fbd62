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
from ecrf.sources.column_values import whole_number
from ecrf.sources.msag.layouts import (
    ACTION_OF_CODE,
    FORMAT_BY_LENGTH,
    HEADINGS,
    TRAILER_COUNT,
    Kind,
    Line,
    Record,
)
from ecrf.sources.msag.tables.sheets import is_binary_table
from ecrf.sources.msag.tables.table import LegacyTable, open_tables
from ecrf.sources.msag.transactions import apply_function_codes
from ecrf.sources.readers.integrity import read_head
from ecrf.sources.table_reader import Row, detect_encoding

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

_INSERT = "I"

_NUMERIC_LABELS = {"LOR", "HIR", "HNO", "ESN"}
_ALI_ADDRESS_LABELS = ("HNO", "HNS", "PRD", "STN", "STS", "POD", "MCN", "STA", "ZIP", "ESN")


class _ParsedLine(NamedTuple):
    type: _LineType
    record: Record


def current_records(
    path: Path, kind: Kind, table: LegacyTable | None = None, notes: list[str] | None = None
) -> list[Line]:
    """Return the records that are left once every function code has been carried out, in order.

    `table` is the file as `open_tables` opened it, if it is one. If any records are left out, a
    line that counts them is added to `notes`.
    """
    outcome = apply_function_codes(list(_read_records(path, kind, table)), kind)
    if outcome.left_out and notes is not None:
        notes.append(f"{path}: {outcome.describe_left_out()}")
    return outcome.lines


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
        self.header = ["LINE", *(HEADINGS[label] for label in self._labels)]

    def rows(self) -> Iterator[Row]:
        for number, record, _ in _read_records(self._path, "ALI"):
            if ACTION_OF_CODE["ALI"][record["FOC"]] in ("add", "replace"):
                yield Row(number, [str(number), *(record.get(label, "") for label in self._labels)])

    def count_rows(self) -> int:
        return sum(1 for _ in self.rows())


def is_exchange_file(path: Path) -> bool:
    """Whether the file is in one of the standard's own formats, and so is not a table.

    Raises InputError if it cannot be opened, or is XML.
    """
    if is_binary_table(path):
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


def _read_records(path: Path, kind: Kind, table: LegacyTable | None = None) -> Iterator[Line]:
    """Yield every record of a file in any format, with a valid function code and clean numbers."""
    try:
        if table is None and not is_exchange_file(path):
            table = open_tables({kind: path}, ())[kind]
        for line in table.lines() if table else _read_exchange_file(path, kind):
            record = line.record
            record["FOC"] = record.get("FOC", _INSERT).upper()
            if record["FOC"] not in ACTION_OF_CODE[kind]:
                raise InputError(
                    f"{path}, line {line.place}: the function code is not one of an {kind} record"
                )
            for label in record.keys() & _NUMERIC_LABELS:
                record[label] = _clean_number(label, record[label])
            yield line
    except UnicodeError:
        raise InputError(f"{path} cannot be read whole: its encoding is not known") from None


def _clean_number(label: str, text: str) -> str:
    """Mainframes pad house numbers with zeros. An ESN keeps its zeros, as it is usually written."""
    number = whole_number(text)
    if number is None or number < 0 or (label == "ESN" and text.isdigit()):
        return text
    return str(number)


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

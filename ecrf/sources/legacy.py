"""Reading MSAG and ALI files (NENA 02-010). An error names the line, and never repeats its text,
which may hold a customer's name and number."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from ecrf.model.problems import InputError
from ecrf.model.text import one_line
from ecrf.sources.integrity import head
from ecrf.sources.legacy_layouts import BY_LABEL, BY_LENGTH, COLUMNS, Kind
from ecrf.sources.tables import Table, encoding_of, simplified
from ecrf.sources.values import NULLS, digits_of, whole_number

Record = dict[str, str]
Line = tuple[int, Record]

PERSONAL = ("CPN", "NAM")
# These take a record out, or touch only who owns its number.
_REMOVING = {"MSAG": "DX", "ALI": "D"}
_IDLE = {"MSAG": "", "ALI": "UE"}
_ADDING = {"MSAG": "ICSLJ", "ALI": "ICM"}
_RANGE_KEY = ("PRD", "STN", "STS", "POD", "LOR", "HIR", "MCN", "OEN")
_LABEL_OF_COLUMN = {
    simplified(n): label for label, names in COLUMNS.items() for n in (label, *names.split())
}


def parse_tagged(line: str) -> Record:
    fields = (field.strip() for field in line.split("|")[1:])
    return {field[:3]: field[3:].strip() for field in fields if field[3:].strip()}


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Fixed-width files also come with no line breaks at all."""
    with path.open(encoding=encoding_of(path), newline=None) as file:
        first = file.readline(4096).lstrip("\ufeff")
        ends = [n for n in BY_LENGTH if first[n - 1 :: n].strip("*") == "" and len(first) >= 2 * n]
        if ends:
            file.seek(0)
            yield from enumerate(iter(partial(file.read, ends[0]), ""), start=1)
        else:
            yield from enumerate(chain([first], file), start=1)


def _records(path: Path) -> Iterator[tuple[int, str, Record]]:
    """Each line's number, what it is (header, trailer, MSAG or ALI), and its fields."""
    for number, whole in _lines(path):
        if not (line := whole.rstrip(" \r\n\x1a")):
            continue
        label = line.partition("|")[0].strip()
        if label in (*BY_LABEL, "HDR", "TLR"):
            yield number, {**BY_LABEL, "HDR": "header", "TLR": "trailer"}[label], parse_tagged(line)
        elif mark := re.match(r'"?U([HT])L', line):
            yield (
                (number, "header", {})
                if mark[1] == "H"
                else (number, "trailer", {"REC": line[61:70].strip()})
            )
        elif line.endswith("*") and len(line) in BY_LENGTH:
            kind, layout = BY_LENGTH[len(line)]
            fields = (
                (name, line[first - 1 : first - 1 + width].strip())
                for name, (first, width) in layout.items()
            )
            yield number, kind, {name: text for name, text in fields if text}
        else:
            raise InputError(
                f"{path}, line {number}: a line of {len(line)}"
                " characters is no record of NENA 02-010"
            )


def _counted(path: Path, kind: Kind) -> Iterator[Line]:
    count, stated, is_open = 0, None, False
    for number, what, record in _records(path):
        if what == "header":
            count, stated, is_open = 0, record.get("REC"), True
        elif what == "trailer":
            for text in filter(None, (stated, record.get("REC"))):
                if whole_number(text) != count:
                    raise InputError(
                        f"{path}, line {number}: the file counts"
                        f" {whole_number(text)} records, but has {count}"
                    )
            count, stated, is_open = 0, None, False
        elif what != kind:
            raise InputError(
                f"{path}, line {number}: this is an {what} record, not an {kind} record"
            )
        else:
            count += 1
            yield number, record
    if is_open:
        raise InputError(f"{path} has a header but no trailer, so it is cut short")


def is_exchange_file(path: Path) -> bool:
    """Whether it is in one of the standard's own formats, not a table."""
    try:
        if path.suffix.lower() == ".xlsx":
            return False
        if head(path, 64).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n").startswith(b"<"):
            raise InputError(
                f"{path}: XML, as in NENA 02-010 version 4, is not read; ask for version 3.1 or 2.1"
            )
        line = next((line.rstrip() for _, line in _lines(path) if line.strip()), "")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        return False
    return bool(re.match(r'"?UHL|(HDR|MSG|DAT|RTN)\|', line)) or (
        line.endswith("*") and len(line) in BY_LENGTH
    )


def _from_table(path: Path, kind: Kind) -> Iterator[Line]:
    table = Table(path, str(path))
    labels = [_LABEL_OF_COLUMN.get(simplified(name)) for name in table.header]
    for needed in ("STN", "LOR", "HIR") if kind == "MSAG" else ("STN", "HNO"):
        if needed not in labels:
            raise InputError(
                f"{path}: an {kind} table needs a column such as {COLUMNS[needed].split()[0]}"
            )
    for number, cells in table.rows():
        texts = zip(labels, map(one_line, cells), strict=True)
        yield number, {label: text for label, text in texts if label and text.lower() not in NULLS}


def _lines_of(path: Path, kind: Kind) -> Iterator[Line]:
    try:
        for number, record in (
            _counted(path, kind) if is_exchange_file(path) else _from_table(path, kind)
        ):
            record["FOC"] = record.get("FOC", "I").upper()
            if (
                len(record["FOC"]) > 1
                or record["FOC"] not in _ADDING[kind] + _REMOVING[kind] + _IDLE[kind]
            ):
                raise InputError(
                    f"{path}, line {number}: the function code is not one of an {kind} record"
                )
            for label in record.keys() & {"LOR", "HIR", "HNO", "ESN"}:
                record[label] = digits_of(1)(record[label]) or record[label]
            yield number, record
    except UnicodeError:
        raise InputError(f"{path} cannot be read whole: its encoding is not known") from None


def added_records(path: Path, kind: Kind) -> Iterator[Line]:
    """Each record that the file inserts or changes, as it is read."""
    return (line for line in _lines_of(path, kind) if line[1]["FOC"] in _ADDING[kind])


def standing_records(path: Path, kind: Kind) -> list[Line]:
    """The records that are left when each function code has been carried out, in order."""
    standing: dict[object, Line] = {}
    for number, record in _lines_of(path, kind):
        key = tuple(map(record.get, _RANGE_KEY)) if kind == "MSAG" else record.get("CPN", number)
        if record["FOC"] in _REMOVING[kind]:
            standing.pop(key, None)
        elif record["FOC"] in _ADDING[kind]:
            standing[(key, number) if kind == "MSAG" and key in standing else key] = number, record
    return sorted(standing.values(), key=lambda line: line[0])


class AliTable:
    """An ALI file as a table of addresses, without its customers unless they are asked for."""

    def __init__(self, path: Path, with_customers: bool) -> None:
        self._path = path
        self._labels = [
            "HNO",
            "HNS",
            "PRD",
            "STN",
            "STS",
            "POD",
            "MCN",
            "STA",
            "ZIP",
            "ESN",
            *PERSONAL * with_customers,
        ]
        self.header = ["LINE", *(COLUMNS[label].split()[0] for label in self._labels)]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for number, record in added_records(self._path, "ALI"):
            yield number, [str(number), *(record.get(label, "") for label in self._labels)]

    def count_rows(self) -> int:
        return sum(1 for _ in self.rows())

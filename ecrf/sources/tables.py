"""Users' tables (CSV and XLSX) as people really save them: rows of text under a header."""

import codecs
import csv
import datetime
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Any

import python_calamine

from ecrf.model.problems import InputError
from ecrf.model.text import has_utf8_accents, marked_encoding, one_line

Row = tuple[int, list[str]]  # the line number, and the cells

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r"sep=(.)\s*$")  # Excel's
_ROWS_TO_JUDGE_BY = 50


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """A column, field or layer name, without the case and punctuation that exports change."""
    return re.sub(r"[\W_]+", "", name.casefold())


def encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        if marked := marked_encoding(file.read(64)):
            return marked
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while chunk := file.read(1 << 20):
                decoder.decode(chunk)
        except UnicodeDecodeError:
            file.seek(0)
            if not any(map(has_utf8_accents, file)):
                return "cp1252"
    return "utf-8"


def _separator(lines: list[str]) -> str:
    """The one that gives the most rows of one width."""

    def regularity(separator: str) -> tuple[int, int]:
        widths = Counter(len(row) for row in csv.reader(lines, delimiter=separator) if len(row) > 1)
        return max(((rows, width) for width, rows in widths.items()), default=(0, 0))

    return max(_SEPARATORS, key=regularity)


def _csv_rows(path: Path, encoding: str | None) -> Iterator[Row]:
    with path.open(encoding=encoding or encoding_of(path), newline="") as file:
        first = [line.lstrip("\ufeff") for line in islice(file, _ROWS_TO_JUDGE_BY)]
        if stated := _SEPARATOR_LINE.match(first[0]) if first else None:
            first[0] = "\n"
        separator = stated[1] if stated else _separator(first)
        is_spaced = any(f'{separator} "' in line for line in first)
        reader = csv.reader(chain(first, file), delimiter=separator, skipinitialspace=is_spaced)
        for cells in reader:
            yield reader.line_num, [cell.rstrip("\x1a") for cell in cells[:1]] + cells[1:]


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def sheet_names(path: Path, label: str) -> list[str]:
    try:
        with python_calamine.CalamineWorkbook.from_path(path) as book:
            return list(book.sheet_names)
    except (python_calamine.CalamineError, OSError) as error:
        raise InputError(f"{label} cannot be read whole: {error}") from None


def _sheet_rows(path: Path, sheet: str | None) -> Iterator[Row]:
    with python_calamine.CalamineWorkbook.from_path(path) as book:
        cells = book.get_sheet_by_name(sheet or book.sheet_names[0])
        for number, row in enumerate(cells.iter_rows() if cells.height else (), start=1):
            yield number, [_cell_text(value) for value in row]


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row[1])


class Table:
    """The header is read at once; `rows` reads the rest as it goes, skipping empty rows."""

    def __init__(
        self,
        path: Path,
        label: str,
        sheet: str | None = None,
        encoding: str | None = None,
        has_header: bool = True,
    ) -> None:
        self.label = label
        is_workbook = path.suffix.lower() == ".xlsx"
        rows = self._guarded(_sheet_rows(path, sheet) if is_workbook else _csv_rows(path, encoding))
        first = list(islice(rows, _ROWS_TO_JUDGE_BY))
        # A title above the header fills few cells; the header fills about as many as any row.
        fullest = max(map(_filled, first), default=0)
        at = next((at for at, row in enumerate(first) if _filled(row) > fullest * 0.6), 0)
        self.header = [one_line(cell) for cell in first[at][1]] if first else []
        self._rest = chain(first[at + 1 :], rows)
        if not has_header:
            width = max((len(cells) for _, cells in first), default=0)
            self.header, self._rest = [str(n + 1) for n in range(width)], chain(first, rows)

    def _guarded(self, rows: Iterator[Row]) -> Iterator[Row]:
        try:
            yield from (row for row in rows if "".join(row[1]).strip())
        except OSError as error:
            raise InputError(f"{self.label}: {error.strerror or error}") from None
        except (UnicodeError, LookupError, csv.Error, python_calamine.CalamineError) as error:
            raise InputError(f"{self.label} cannot be read whole: {error}") from None

    def rows(self) -> Iterator[Row]:
        """Each row with as many cells as the header."""
        width = len(self.header)
        self.last_row_is_short = False
        for line, cells in self._rest:
            self.last_row_is_short = len(cells) < width
            if "".join(cells[width:]).strip():
                raise InputError(
                    f"{self.label}, line {line}: {len(cells)} cells under a header of {width};"
                    " a value that holds the separator must be in quotes"
                )
            yield line, cells[:width] + [""] * (width - len(cells))

    def count_rows(self) -> int:
        return sum(1 for _ in self._rest)

"""Reading users' tables (CSV and XLSX) as people really save them: rows of text under a header.

The encoding, the separator and the position of the header are all worked out from the file.
"""

import codecs
import csv
import datetime
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import python_calamine

from ecrf.model.problems import InputError
from ecrf.model.text import has_utf8_accents, marked_encoding, one_line
from ecrf.sources.archives import check_workbook

_SEPARATORS = ",;\t|~"
# A first line that tells Excel the separator.
_SEPARATOR_LINE = re.compile(r"sep=(?P<separator>.)\s*$")
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
_CHUNK_BYTES = 1 << 20
# How many rows are looked at to find the separator and the header.
_SAMPLE_ROWS = 50
# A title above the header fills few cells. The header is the first row that fills more than this
# share of what the fullest row does.
_HEADER_FULLNESS = 0.6
_DECIMAL = re.compile(r"\s*-?\d+[.,]\d+\s*")
WKT_START = re.compile(
    r"\s*(?:SRID=\d+;)?(?:MULTI|COMPOUND|CIRCULAR|CURVE)?"
    r"(?:POINT|LINESTRING|POLYGON|CURVE|STRING|SURFACE) ?Z?M? ?\([\s(]*[-\dA-Z]",
    re.IGNORECASE,
)
# A polygon in well-known text is far longer than the `csv` module allows a cell to be.
_MAX_CELL_CHARACTERS = 2**31 - 1


class Row(NamedTuple):
    line: int  # as the user's editor or spreadsheet numbers it
    cells: list[str]


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """Return a column, field or layer name without the case and punctuation that exports change."""
    return re.sub(r"[\W_]+", "", name.casefold())


def detect_encoding(path: Path) -> str:
    """Return the encoding that a text file's first bytes show, or else UTF-8 or Windows-1252.

    A file with both UTF-8 accents and bytes that are not UTF-8 is damaged or mixed. It is called
    UTF-8, so that reading it fails instead of garbling its names.
    """
    with path.open("rb") as file:
        if marked := marked_encoding(file.read(64)):
            return marked
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while chunk := file.read(_CHUNK_BYTES):
                decoder.decode(chunk)
        except UnicodeDecodeError:
            file.seek(0)
            if not any(map(has_utf8_accents, file)):
                return "cp1252"
    return "utf-8"


def _detect_separator(lines: list[str]) -> str:
    """Choose the separator that gives the most rows of one width, and then the widest rows."""

    def regularity(separator: str) -> tuple[int, int]:
        widths = Counter(len(row) for row in csv.reader(lines, delimiter=separator) if len(row) > 1)
        return max(((row_count, width) for width, row_count in widths.items()), default=(0, 0))

    return max(_SEPARATORS, key=regularity)


class CsvText(NamedTuple):
    """The lines of a CSV file, and how their cells are separated."""

    lines: Iterator[str]
    separator: str
    has_space_before_quotes: bool

    def reader(self, lines: Iterable[str], **options: Any) -> Any:
        """Return a `csv.reader` for some of the file's lines."""
        return csv.reader(
            lines,
            delimiter=self.separator,
            skipinitialspace=self.has_space_before_quotes,
            **options,
        )


@contextmanager
def reading(label: str) -> Iterator[None]:
    """Turn any failure to read a table into an InputError, with the file named as `label`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{label}: {error.strerror or error}") from None
    except (UnicodeError, LookupError, csv.Error, python_calamine.CalamineError) as error:
        raise InputError(f"{label} cannot be read whole: {error}") from None


@contextmanager
def open_csv(path: Path, encoding: str | None = None, errors: str = "strict") -> Iterator[CsvText]:
    csv.field_size_limit(_MAX_CELL_CHARACTERS)
    with path.open(encoding=encoding or detect_encoding(path), errors=errors, newline="") as file:
        sample = [line.lstrip(_BYTE_ORDER_MARK) for line in islice(file, _SAMPLE_ROWS)]
        if sample and (stated := _SEPARATOR_LINE.match(sample[0])):
            separator = stated["separator"]
            sample[0] = "\n"  # An empty line keeps the line numbers right.
        else:
            separator = _detect_separator(sample)
        has_space_before_quotes = any(f'{separator} "' in line for line in sample)
        yield CsvText(chain(sample, file), separator, has_space_before_quotes)


def strip_end_of_file_mark(cells: list[str]) -> None:
    if cells:
        cells[0] = cells[0].rstrip(_DOS_END_OF_FILE)


def _read_csv_rows(path: Path, encoding: str | None) -> Iterator[Row]:
    with open_csv(path, encoding) as text:
        reader = text.reader(text.lines)
        for cells in reader:
            strip_end_of_file_mark(cells)
            yield Row(reader.line_num, cells)


def format_cell(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def list_sheets(path: Path, label: str) -> list[str]:
    """Return the names of a workbook's sheets. `label` names the file in errors."""
    try:
        check_workbook(path, label)
        with python_calamine.CalamineWorkbook.from_path(path) as book:
            return list(book.sheet_names)
    except (python_calamine.CalamineError, OSError) as error:
        raise InputError(f"{label} cannot be read whole: {error}") from None


def _read_sheet_rows(path: Path, label: str, sheet_name: str | None) -> Iterator[Row]:
    check_workbook(path, label)
    with python_calamine.CalamineWorkbook.from_path(path) as book:
        sheet = book.get_sheet_by_name(sheet_name or book.sheet_names[0])
        if not sheet.height:
            return
        for line, values in enumerate(sheet.iter_rows(), start=1):
            yield Row(line, [format_cell(value) for value in values])


def _find_header(sample: list[Row]) -> int:
    """Return the index of the header among a table's first rows."""
    filled_counts = [len([cell for cell in row.cells if cell.strip()]) for row in sample]
    enough = _HEADER_FULLNESS * max(filled_counts, default=0)
    return next((index for index, count in enumerate(filled_counts) if count > enough), 0)


def _has_position(cells: list[str]) -> bool:
    """No header has two decimal numbers in it, or a geometry."""
    decimal_count = sum(bool(_DECIMAL.fullmatch(cell)) for cell in cells)
    return decimal_count >= 2 or any(map(WKT_START.match, cells))


class Table:
    """A CSV file, or one sheet of a workbook (by default the first), read in a single pass.

    The header is read at once. After that, call either `rows` or `count_rows`, once. Empty rows are
    skipped. With `may_lack_header`, a table whose first row has coordinates gets the columns F1, F2
    and so on. Whatever goes wrong raises InputError, with the file named as `label`.
    """

    def __init__(
        self,
        path: Path,
        label: str,
        sheet: str | None = None,
        encoding: str | None = None,
        may_lack_header: bool = False,
    ) -> None:
        self.label = label
        # Whether the last row read had fewer cells than the header, as in a truncated file.
        self.last_row_is_short = False
        if path.suffix.lower() == ".xlsx":
            rows = self._non_empty_rows(_read_sheet_rows(path, label, sheet))
        else:
            rows = self._non_empty_rows(_read_csv_rows(path, encoding))
        sample = list(islice(rows, _SAMPLE_ROWS))
        header_index = _find_header(sample)
        if not sample or (may_lack_header and _has_position(sample[header_index].cells)):
            width = max((len(row.cells) for row in sample), default=0)
            self.header = [f"F{number}" for number in range(1, width + 1)]
            # What is above the first full row is a title, unless it has a position too.
            above = [row for row in sample[:header_index] if _has_position(row.cells)]
            self.first_rows = above + sample[header_index:]
        else:
            self.header = [one_line(cell) for cell in sample[header_index].cells]
            self.first_rows = sample[header_index + 1 :]
        self._unread = chain(self.first_rows, rows)

    def _non_empty_rows(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Skip empty rows, and turn any failure to read into an InputError."""
        with reading(self.label):
            yield from (row for row in rows if "".join(row.cells).strip())

    def rows(self) -> Iterator[Row]:
        """Yield each row with exactly as many cells as the header.

        A short row is padded. A row with values beyond the header raises InputError.
        """
        width = len(self.header)
        for row in self._unread:
            line, cells = row
            self.last_row_is_short = len(cells) < width
            if len(cells) == width:
                yield row
            elif "".join(cells[width:]).strip():
                raise InputError(
                    f"{self.label}, line {line}: {len(cells)} cells under a header of {width};"
                    " a value that holds the separator must be in quotes"
                )
            else:
                yield Row(line, cells[:width] + [""] * (width - len(cells)))

    def count_rows(self) -> int:
        return sum(1 for _ in self._unread)

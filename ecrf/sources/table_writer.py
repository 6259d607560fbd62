"""Writing CSV and XLSX row by row, so that a spreadsheet shows each cell as the text it is."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TextIO

from ecrf.model.problems import InputError
from ecrf.platform.files import move_into_place, remove_file

WriteRow = Callable[[Sequence[str]], None]

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+\-]?\d+(?:[.,]\d+)?")
# A quick test of a whole row, given with a NUL before each cell. It lets negative decimals pass,
# since nearly every row has a longitude.
_MAY_HOLD_FORMULA = re.compile(r"\0(?:[\s=+@]|-(?!\d+\.\d+\0))")
# These are Excel's limits.
MAX_CELL_LENGTH = 32_767
_MAX_SHEET_ROWS = 1_048_576
_MIN_COLUMN_WIDTH = 14


def _escape_formula(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe stops that."""
    return f"'{cell}" if _FORMULA_START.match(cell) and not _NUMBER.fullmatch(cell) else cell


def as_written(cell: str) -> str:
    """Remove the apostrophe that kept a cell from being run as a formula, if it has one."""
    return cell[1:] if cell.startswith("'") and _FORMULA_START.match(cell, 1) else cell


def csv_rows(file: TextIO) -> WriteRow:
    """Return a function that writes one row of CSV to `file`, with formulas escaped."""
    writer = csv.writer(file)

    def write_row(cells: Sequence[str]) -> None:
        may_hold_formula = _MAY_HOLD_FORMULA.search("\0" + "\0".join(cells))
        writer.writerow(map(_escape_formula, cells) if may_hold_formula else cells)

    return write_row


def check_sheet_size(row: int) -> None:
    """Raise InputError if a worksheet cannot have this row, counting from 0."""
    if row >= _MAX_SHEET_ROWS:
        raise InputError(f"a worksheet holds only {_MAX_SHEET_ROWS:,} rows; write a .csv file")


@contextmanager
def _workbook_writer(path: Path, widths: Sequence[int]) -> Iterator[WriteRow]:
    import xlsxwriter  # Imported here, since it takes 2 MB that a server never needs.

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        bold = book.add_format({"bold": True})
        row_numbers = count()

        def write_row(cells: Sequence[str]) -> None:
            row = next(row_numbers)
            check_sheet_size(row)
            is_header = row == 0
            for column, cell in enumerate(cells):
                if is_header:
                    width = widths[column] if widths else max(_MIN_COLUMN_WIDTH, len(cell) + 2)
                    sheet.set_column(column, column, width)
                if cell:
                    sheet.write_string(row, column, cell, bold if is_header else None)

        yield write_row


@contextmanager
def finished_file(path: Path) -> Iterator[Path]:
    """Give a path to write to, whose file becomes `path` only when it is complete.

    A device or pipe is written directly.
    """
    if not path.parent.is_dir():
        raise InputError(f"{path.parent}: no such folder")
    is_device = path.exists() and not path.is_file()
    unfinished = path if is_device else path.with_name(f".{path.name}.unfinished")
    try:
        yield unfinished
        if not is_device:
            move_into_place(unfinished, path)
    finally:
        if not is_device:
            remove_file(unfinished)


@contextmanager
def table_writer(path: Path, widths: Sequence[int] = ()) -> Iterator[WriteRow]:
    """Give a function that writes rows to `path`, header first: XLSX by that suffix, or else CSV.

    The file appears only when it is complete. `widths` are those of a workbook's columns, in
    characters.
    """
    with finished_file(path) as unfinished:
        if path.suffix.lower() == ".xlsx":
            with _workbook_writer(unfinished, widths) as write_row:
                yield write_row
        else:
            # Excel reads a file as UTF-8 only if it starts with a byte order mark.
            with unfinished.open("w", encoding="utf-8-sig", newline="") as file:
                yield csv_rows(file)

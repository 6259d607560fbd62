"""Writing CSV and XLSX row by row, with text kept as text."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ecrf.model.problems import InputError

WriteRow = Callable[[Sequence[str]], None]

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
# One quick look at a whole row, which passes over negative longitudes.
_MAY_HOLD_FORMULA = re.compile(r"\0(?:[\s=+@]|-(?!\d+\.\d+\0))")
_NUMBER = re.compile(r"[+\-]?\d+(?:[.,]\d+)?")
_SHEET_ROWS = 1_048_576


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe stops that."""
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def as_written(cell: str) -> str:
    """A cell without the apostrophe that kept it from being run as a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def csv_rows(file: TextIO) -> WriteRow:
    writer = csv.writer(file)

    def write(cells: Sequence[str]) -> None:
        is_risky = _MAY_HOLD_FORMULA.search("\0" + "\0".join(cells))
        writer.writerow(map(_as_text, cells) if is_risky else cells)

    return write


@contextmanager
def _workbook(path: Path, widths: Sequence[int]) -> Iterator[WriteRow]:
    import xlsxwriter  # 2 MB that a server never needs

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        sheet, rows = book.add_worksheet(), iter(range(_SHEET_ROWS))
        sheet.freeze_panes(1, 0)
        bold = book.add_format({"bold": True})

        def write(cells: Sequence[str]) -> None:
            if (row := next(rows, None)) is None:
                raise InputError(f"a worksheet holds only {_SHEET_ROWS:,} rows; write a .csv file")
            for at, cell in enumerate(cells):
                if row == 0:
                    sheet.set_column(at, at, widths[at] if widths else max(14, len(cell) + 2))
                if cell:
                    sheet.write_string(row, at, cell, None if row else bold)

        yield write


@contextmanager
def table_writer(path: Path, widths: Sequence[int] = ()) -> Iterator[WriteRow]:
    """The file appears only when it is whole."""
    if not path.parent.is_dir():
        raise InputError(f"{path.parent}: no such folder")
    is_device = path.exists() and not path.is_file()
    draft = path if is_device else path.with_name(f".{path.name}.unfinished")
    try:
        if path.suffix.lower() == ".xlsx":
            with _workbook(draft, widths) as write:
                yield write
        else:
            # Excel reads UTF-8 only if it is marked.
            with draft.open("w", encoding="utf-8-sig", newline="") as file:
                yield csv_rows(file)
        draft.replace(path)
    finally:
        if not is_device:
            draft.unlink(missing_ok=True)

"""Reading a workbook's sheets, with their numbers and dates."""

from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from ecrf.model.problems import InputError
from ecrf.sources.address_tables.cells import InputRow
from ecrf.sources.address_tables.markup_tables import is_markup_table, read_markup_sheets
from ecrf.sources.address_tables.xlsx_cells import ZIP_START, read_valueless_cells
from ecrf.sources.archives import check_workbook
from ecrf.sources.table_reader import format_cell, reading

# XLSX, XLSM, XLSB and ODS files are zips. XLS files, and any with a password, are OLE files.
_OLE_START = b"\xd0\xcf\x11\xe0"


def _first_bytes(path: Path, label: str) -> bytes:
    with reading(label), path.open("rb") as file:
        return file.read(len(ZIP_START))


def is_workbook(path: Path, label: str) -> bool:
    """Go by the content, since exports often have another format's suffix."""
    return _first_bytes(path, label) in (ZIP_START, _OLE_START) or is_markup_table(path, label)


@contextmanager
def _open(path: Path, label: str) -> Iterator[CalamineWorkbook]:
    if _first_bytes(path, label) == ZIP_START:
        check_workbook(path, label)
    with reading(label), path.open("rb") as file:
        try:
            book = CalamineWorkbook.from_filelike(file)
        except CalamineError as error:
            raise InputError(
                f"{label} cannot be read as a workbook ({error}). If it has a password, or is a zip"
                " of other files, save the table as a plain XLSX or CSV file"
            ) from None
        with book:
            yield book


def worksheet_names(path: Path, label: str) -> list[str]:
    if is_markup_table(path, label):
        return list(read_markup_sheets(path, label))
    with _open(path, label) as book:
        return [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]


def read_worksheet(path: Path, label: str, name: str) -> Generator[InputRow]:
    """Yield the rows that are not empty. Each starts at column A."""
    if is_markup_table(path, label):
        yield from read_markup_sheets(path, label)[name]
        return
    with _open(path, label) as book:
        sheet = book.get_sheet_by_name(name)
        valueless = read_valueless_cells(path, label, name)
        for line, values in enumerate(_filled_rows(sheet, valueless), start=1):
            cells = list(map(format_cell, values))
            if "".join(cells).strip():
                formulas = [at for at, text in valueless.get(line, {}).items() if text[0] == "="]
                yield InputRow(line, cells, values, formulas)


def _rows(sheet: CalamineSheet, valueless: dict[int, dict[int, str]]) -> Iterator[list[Any]]:
    """The library gives errors and uncalculated formulas as blanks, so their text is put back."""
    margin = [""] * sheet.start[1] if sheet.start else []
    rows = sheet.iter_rows() if sheet.height and sheet.start else ()
    padded = (row for row, _ in zip_longest(rows, range(max(valueless, default=0))))
    for line, row in enumerate(padded, start=1):
        values: list[Any] = margin + (row or [])
        for column, text in valueless.get(line, {}).items():
            values += [""] * (column + 1 - len(values))
            values[column] = text
        yield values


def _filled_rows(sheet: CalamineSheet, valueless: dict[int, dict[int, str]]) -> Iterator[list[Any]]:
    """A cell that is merged down several rows, such as their state, counts for each of them."""
    merges_from_row = defaultdict(list)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top:
            merges_from_row[top].append((column, bottom))
    last_row_of_merge: dict[int, int] = {}
    above: list[Any] = []
    for number, values in enumerate(_rows(sheet, valueless)):
        if not last_row_of_merge or any(value != "" for value in values):
            for column, bottom in last_row_of_merge.items():
                if number <= bottom and column < min(len(values), len(above)):
                    values[column] = above[column]
            above = values
        last_row_of_merge.update(merges_from_row.get(number, ()))
        yield values

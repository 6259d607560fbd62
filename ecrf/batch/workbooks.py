"""Reading a workbook's sheets with their numbers and dates, and the formats that show them."""

import posixpath
import zipfile
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from lxml import etree
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from ecrf.batch.chunks import InputRow
from ecrf.model.problems import InputError
from ecrf.sources.archives import check_workbook
from ecrf.sources.table_reader import format_cell, reading

# XLSX, XLSM, XLSB and ODS files are zips. XLS files, and any with a password, are OLE files.
_ZIP_START = b"PK\x03\x04"
_OLE_START = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PART = "xl/workbook.xml"

# A format's text, such as "m/d/yyyy", or the number of one of Excel's own.
NumberFormat = str | int


def _first_bytes(path: Path, label: str) -> bytes:
    with reading(label), path.open("rb") as file:
        return file.read(len(_ZIP_START))


def is_workbook(path: Path, label: str) -> bool:
    """Go by the content, since exports often have another format's suffix."""
    return _first_bytes(path, label) in (_ZIP_START, _OLE_START)


@contextmanager
def _open(path: Path, label: str) -> Iterator[CalamineWorkbook]:
    if _first_bytes(path, label) == _ZIP_START:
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
    with _open(path, label) as book:
        return [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]


def read_worksheet(path: Path, label: str, name: str) -> Generator[InputRow]:
    """Yield the rows that are not empty. Each starts at column A."""
    with _open(path, label) as book:
        sheet = book.get_sheet_by_name(name)
        for line, values in enumerate(_filled_rows(sheet), start=1):
            cells = list(map(format_cell, values))
            if "".join(cells).strip():
                yield InputRow(line, cells, values)


def _filled_rows(sheet: CalamineSheet) -> Iterator[list[Any]]:
    """A cell that is merged down several rows, such as their state, counts for each of them."""
    if not sheet.height or sheet.start is None:
        return
    margin = [""] * sheet.start[1]
    merges_from_row = defaultdict(list)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top:
            merges_from_row[top].append((column, bottom))
    last_row_of_merge: dict[int, int] = {}
    above: list[Any] = []
    for number, row in enumerate(sheet.iter_rows()):
        values: list[Any] = margin + row
        if any(value != "" for value in row) or not last_row_of_merge:
            for column, bottom in last_row_of_merge.items():
                if number <= bottom and column < len(values):
                    values[column] = above[column]
            above = values
        last_row_of_merge.update(merges_from_row.get(number, ()))
        yield values


class NumberFormats:
    """The number formats of one XLSX sheet, read in step with its rows. Other files have none.

    The library that reads the values does not give their formats.
    """

    def __init__(self, path: Path, label: str, sheet_name: str) -> None:
        self._rows = _read_number_formats(path, label, sheet_name)
        self._line = 0
        self._formats: dict[int, NumberFormat] = {}

    def of_line(self, line: int) -> dict[int, NumberFormat]:
        """Return the format of each column that has one. Ask for the lines in order."""
        while self._line < line:
            self._line, self._formats = next(self._rows, (line, {}))
        return self._formats if self._line == line else {}


def _read_number_formats(
    path: Path, label: str, sheet_name: str
) -> Iterator[tuple[int, dict[int, NumberFormat]]]:
    if _first_bytes(path, label) != _ZIP_START:
        return
    try:
        with zipfile.ZipFile(path) as zipped:
            if _WORKBOOK_PART not in zipped.namelist():
                return
            part_of = _related_parts(zipped)
            format_of_style = _format_of_style(zipped, part_of.get("styles"))
            if not format_of_style:
                return
            sheets = _elements(zipped, _WORKBOOK_PART, "sheet")
            sheet = next(sheet for sheet in sheets if sheet.get("name") == sheet_name)
            sheet_id = next(str(text) for name, text in sheet.items() if str(name).endswith("}id"))
            line = 0
            for row in _elements(zipped, part_of[sheet_id], "row"):
                line = int(row.get("r") or line + 1)
                yield line, _formats_in_row(row, format_of_style)
    except (etree.XMLSyntaxError, KeyError, ValueError, StopIteration) as error:
        raise InputError(f"{label}: its number formats cannot be read: {error}") from None


def _elements(zipped: zipfile.ZipFile, part: str, *tags: str) -> Iterator[etree._Element]:
    """Yield a part's elements of these names, and let go of each afterwards."""
    with zipped.open(part) as file:
        any_namespace = [f"{{*}}{tag}" for tag in tags]
        for _, element in etree.iterparse(
            file, tag=any_namespace, resolve_entities=False, huge_tree=True
        ):
            yield element
            element.clear()
            element.getparent().remove(element)


def _related_parts(zipped: zipfile.ZipFile) -> dict[str, str]:
    """Return the path of each part of the workbook, by its id and by its type."""
    part_of = {}
    for relation in _elements(zipped, "xl/_rels/workbook.xml.rels", "Relationship"):
        part = posixpath.normpath(posixpath.join("/xl", relation.get("Target", ""))).lstrip("/")
        part_of[relation.get("Id", "")] = part
        part_of[posixpath.basename(relation.get("Type", ""))] = part
    return part_of


def _format_of_style(zipped: zipfile.ZipFile, part: str | None) -> dict[str, NumberFormat]:
    """Return the format of each style, as cells refer to it, unless that is General."""
    if part is None:
        return {}
    custom: dict[int, str] = {}
    numbers: list[int] = []
    for group in _elements(zipped, part, "numFmts", "cellXfs"):
        for each in group.iterchildren("{*}numFmt"):
            custom[int(each.get("numFmtId", "0"))] = each.get("formatCode", "General")
        numbers += [int(each.get("numFmtId", "0")) for each in group.iterchildren("{*}xf")]
    return {
        str(style): custom.get(number, number) for style, number in enumerate(numbers) if number
    }


def _formats_in_row(
    row: etree._Element, format_of_style: dict[str, NumberFormat]
) -> dict[int, NumberFormat]:
    formats = {}
    column = -1
    for cell in row:
        letters = cell.get("r", "").rstrip("0123456789")
        column = _column_of_letters(letters) if letters else column + 1
        if number_format := format_of_style.get(cell.get("s", "0")):
            formats[column] = number_format
    return formats


@lru_cache(maxsize=1024)
def _column_of_letters(letters: str) -> int:
    from xlsxwriter.utility import xl_cell_to_rowcol  # Only XLSX output needs this library.

    return int(xl_cell_to_rowcol(f"{letters}1")[1])

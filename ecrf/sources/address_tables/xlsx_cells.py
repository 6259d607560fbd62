"""What an XLSX sheet's cells have besides values: number formats, errors and formulas.

The library that reads the values gives none of these, so they are read from the sheet's XML.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from lxml import etree

from ecrf.model.problems import InputError

ZIP_START = b"PK\x03\x04"
_WORKBOOK_PART = "xl/workbook.xml"
_BLOCK_BYTES = 1 << 20
_OVERLAP_BYTES = 200
_ERROR_TYPE = re.compile(rb"""t=["']e["']""")
_FORMULA_WITHOUT_VALUE = re.compile(rb"f>\s*<(?:(?:\w+:)?v\s*(?:/>|></)|/(?:\w+:)?c>)")

# A format's text, such as "m/d/yyyy", or the number of one of Excel's own.
NumberFormat = str | int


def read_valueless_cells(path: Path, label: str, sheet_name: str) -> dict[int, dict[int, str]]:
    """Return, by line and column, each error ("#REF!") and each uncalculated formula ("=A2")."""
    with _open_xlsx(path, label) as zipped:
        if zipped is None:
            return {}
        part = _sheet_part(zipped, sheet_name)
        if not _may_have_valueless_cells(zipped, part):
            return {}
        return {
            line: texts
            for line, row in _rows(zipped, part)
            if (texts := {at: text for at, cell in _cells(row) if (text := _valueless_text(cell))})
        }


def _may_have_valueless_cells(zipped: zipfile.ZipFile, part: str) -> bool:
    """Searching the bytes is much faster than parsing them, and most sheets have no such cell."""
    with zipped.open(part) as file:
        text = b""
        while block := file.read(_BLOCK_BYTES):
            text = text[-_OVERLAP_BYTES:] + block
            if _ERROR_TYPE.search(text) or _FORMULA_WITHOUT_VALUE.search(text):
                return True
    return False


def _valueless_text(cell: etree._Element) -> str:
    value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
    if value:
        return value if cell.get("t") == "e" else ""
    is_empty_text = cell.get("t") == "str" and value is not None
    return "" if formula is None or is_empty_text or cell.get("t") == "inlineStr" else f"={formula}"


class NumberFormats:
    """The number formats of one XLSX sheet, read in step with its rows. Other files have none."""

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
    with _open_xlsx(path, label) as zipped:
        if zipped is None:
            return
        format_of_style = _format_of_style(zipped, _related_parts(zipped).get("styles"))
        if format_of_style:
            for line, row in _rows(zipped, _sheet_part(zipped, sheet_name)):
                yield line, _formats_in_row(row, format_of_style)


@contextmanager
def _open_xlsx(path: Path, label: str) -> Iterator[zipfile.ZipFile | None]:
    """Give None if the file is of another format."""
    with path.open("rb") as file:
        if file.read(len(ZIP_START)) != ZIP_START:
            yield None
            return
        try:
            with zipfile.ZipFile(file) as zipped:
                yield zipped if _WORKBOOK_PART in zipped.namelist() else None
        except (etree.XMLSyntaxError, KeyError, ValueError) as error:
            raise InputError(f"{label}: its cells cannot be read: {error}") from None


def _sheet_part(zipped: zipfile.ZipFile, sheet_name: str) -> str:
    id_of_sheet = {
        sheet.get("name"): str(text)
        for sheet in _elements(zipped, _WORKBOOK_PART, "sheet")
        for name, text in sheet.items()
        if str(name).endswith("}id")
    }
    return _related_parts(zipped)[id_of_sheet[sheet_name]]


def _rows(zipped: zipfile.ZipFile, part: str) -> Iterator[tuple[int, etree._Element]]:
    """Yield each row with its line."""
    line = 0
    for row in _elements(zipped, part, "row"):
        line = int(row.get("r") or line + 1)
        yield line, row


def _cells(row: etree._Element) -> Iterator[tuple[int, etree._Element]]:
    """Yield each cell with its column."""
    column = -1
    for cell in row:
        letters = cell.get("r", "").rstrip("0123456789")
        column = _column_of_letters(letters) if letters else column + 1
        yield column, cell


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
    styles = ((column, cell.get("s", "0")) for column, cell in _cells(row))
    return {column: format_of_style[style] for column, style in styles if style in format_of_style}


@lru_cache(maxsize=1024)
def _column_of_letters(letters: str) -> int:
    from xlsxwriter.utility import xl_cell_to_rowcol  # Most commands never need it.

    return int(xl_cell_to_rowcol(f"{letters}1")[1])

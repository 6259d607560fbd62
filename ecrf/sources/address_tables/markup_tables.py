"""Reading what web applications export as "Excel": an HTML page, or an XML Spreadsheet 2003."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from ecrf.model.problems import InputError
from ecrf.model.text import decode, marked_encoding, one_line
from ecrf.sources.address_tables.cells import InputRow
from ecrf.sources.table_reader import reading

_SAMPLE_BYTES = 4096
_SPREADSHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"
_ROOT = re.compile(
    r"<(?:(?P<workbook>(?:\w+:)?Workbook)|!doctype html|html|head|meta|style|body|div|table)\b",
    re.IGNORECASE,
)
_MAX_COLUMNS = 16_384


class _Cell(NamedTuple):
    text: str
    width: int = 1
    height: int = 1
    column: int | None = None  # None if it follows the cell before
    is_uncalculated: bool = False


def _find_root(path: Path, label: str) -> re.Match[str] | None:
    with reading(label), path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
    text = start.decode(marked_encoding(start) or "utf-8", "replace")
    return _ROOT.search(text) if text.lstrip().startswith("<") else None


def is_markup_table(path: Path, label: str) -> bool:
    return _find_root(path, label) is not None


def read_markup_sheets(path: Path, label: str) -> dict[str, Iterator[InputRow]]:
    """Return the rows that are not empty, for each worksheet or each table of a page."""
    root = _find_root(path, label)
    try:
        with reading(label):
            content = path.read_bytes()
            sheets = _xml_sheets(content) if root and root["workbook"] else _html_sheets(content)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{label} cannot be read whole: {one_line(error.msg)}") from None
    if not sheets:
        raise InputError(
            f"{label} is a web page or XML file with no table in it. Open it in a spreadsheet"
            " program, and save it as XLSX or CSV"
        )
    return {name: _lay_out(rows) for name, rows in sheets.items()}


def _number(element: etree._Element, attribute: str, default: int) -> int:
    text = element.get(attribute, "").strip()
    return int(text) if re.fullmatch(r"[1-9][0-9]{0,6}", text) else default


def _html_sheets(content: bytes) -> dict[str, Iterator[list[_Cell]]]:
    parser = etree.HTMLParser(encoding="utf-8", huge_tree=True, remove_comments=True)
    page = etree.fromstring(decode(content).encode(), parser)
    if page is None:
        return {}
    etree.strip_elements(page, "script", "style", with_tail=False)
    # A table in a cell is a sheet of its own, and its rows must not be read twice.
    tables = list(page.iter("table"))
    for table in tables:
        if (parent := table.getparent()) is not None:
            parent.remove(table)
    # In HTML, only elements break a line.
    for element in (each for table in tables for each in table.iter()):
        element.text = element.text and element.text.replace("\n", " ")
        element.tail = element.tail and element.tail.replace("\n", " ")
    for element in (each for table in tables for each in table.iter("br", "p", "div")):
        element.tail = f"\n{element.tail or ''}"
    return {f"Table {number}": _html_rows(table) for number, table in enumerate(tables, start=1)}


def _html_rows(table: etree._Element) -> Iterator[list[_Cell]]:
    for row in table.iter("tr"):
        yield [
            _Cell(_text_of(cell), _number(cell, "colspan", 1), _number(cell, "rowspan", 1))
            for cell in row.iterchildren("td", "th")
        ]


def _xml_sheets(content: bytes) -> dict[str, Iterator[list[_Cell]]]:
    parser = etree.XMLParser(resolve_entities=False, huge_tree=True, remove_comments=True)
    sheets = etree.fromstring(content.lstrip(), parser).iter("{*}Worksheet")
    rows_of_sheet: dict[str, Iterator[list[_Cell]]] = {}
    for number, sheet in enumerate(sheets, start=1):
        name = sheet.get(f"{_SPREADSHEET}Name", "Sheet")
        rows_of_sheet[f"{name} {number}" if name in rows_of_sheet else name] = _xml_rows(sheet)
    return rows_of_sheet


def _xml_rows(sheet: etree._Element) -> Iterator[list[_Cell]]:
    line = 0
    for row in sheet.iterfind("{*}Table/{*}Row"):
        line += 1
        while line < _number(row, f"{_SPREADSHEET}Index", line):
            line += 1
            yield []
        yield list(map(_xml_cell, row.iterchildren("{*}Cell")))


def _xml_cell(cell: etree._Element) -> _Cell:
    data = cell.find("{*}Data")
    formula = cell.get(f"{_SPREADSHEET}Formula", "")
    index = _number(cell, f"{_SPREADSHEET}Index", 0)
    return _Cell(
        text=formula if data is None else _text_of(data),
        width=_number(cell, f"{_SPREADSHEET}MergeAcross", 0) + 1,
        height=_number(cell, f"{_SPREADSHEET}MergeDown", 0) + 1,
        column=index - 1 if index else None,
        is_uncalculated=data is None and bool(formula),
    )


def _text_of(element: etree._Element) -> str:
    lines = "".join(map(str, element.itertext())).splitlines()
    return "\n".join(filter(None, map(one_line, lines)))


def _lay_out(rows: Iterable[list[_Cell]]) -> Iterator[InputRow]:
    """Put each cell in its column. One that is merged down several rows counts for each."""
    # These have each column's merged cell, and its last line.
    merged: dict[int, _Cell] = {}
    last_line: dict[int, int] = {}
    for line, cells in enumerate(rows, start=1):
        merged = {column: cell for column, cell in merged.items() if last_line[column] >= line}
        placed = dict(merged)
        column = 0
        for cell in cells:
            while column in placed:
                column += placed[column].width
            column = min(column if cell.column is None else cell.column, _MAX_COLUMNS)
            placed[column] = cell
            if cell.height > 1:
                merged[column], last_line[column] = cell, line + cell.height - 1
        if any(cell.text for cell in cells):
            texts = [placed[at].text if at in placed else "" for at in range(max(placed) + 1)]
            formulas = [at for at, cell in placed.items() if cell.is_uncalculated]
            yield InputRow(line, texts, uncalculated=formulas)

"""Reading a printed report, whose columns are lined up with spaces.

Values are two or more spaces apart, and each belongs to the one heading that it stands under. A
line for which that is not clear is an error, since a value in the wrong column could pass unseen.
"""

import re
from collections.abc import Callable, Generator
from itertools import islice
from pathlib import Path

from ecrf.model.problems import InputError
from ecrf.sources.address_tables.cells import InputRow
from ecrf.sources.table_reader import reading

_CELL = re.compile(r"\S+(?: \S+)*")
_SEPARATOR = re.compile(r"[,;|\t]")
_RULE = re.compile(r"[-=_+\s]*")
_MAX_TITLE_LINES = 50
# A line with fewer cells than this may be a title, a page number or a total.
_MIN_CELLS = 3

_Headings = list[re.Match[str]]


def find_aligned_headings(
    path: Path, encoding: str, is_header: Callable[[list[str]], bool]
) -> _Headings | None:
    """Return the headings with their positions, or None if the file is not such a report."""
    with reading(str(path)), path.open(encoding=encoding) as file:
        for line in map(_printed, islice(file, _MAX_TITLE_LINES)):
            cells = list(_CELL.finditer(line))
            texts = [cell[0] for cell in cells]
            if len(cells) >= _MIN_CELLS and not _SEPARATOR.search(line) and is_header(texts):
                return cells
    return None


def read_aligned_rows(path: Path, encoding: str, headings: _Headings) -> Generator[InputRow]:
    """Yield the header and the rows under it. A title is one cell, however it is spaced."""
    header = [heading[0] for heading in headings]
    is_under_header = False
    with reading(str(path)), path.open(encoding=encoding) as file:
        for number, line in enumerate(map(_printed, file), start=1):
            if _RULE.fullmatch(line):
                continue
            found = list(_CELL.finditer(line))
            if [cell[0] for cell in found] == header:
                is_under_header = True
                yield InputRow(number, header)
            elif is_under_header and (cells := _place_cells(found, headings)):
                yield InputRow(number, cells)
            elif not is_under_header or len(found) < _MIN_CELLS:
                yield InputRow(number, [line.strip()])
            else:
                raise InputError(
                    f"{path}, line {number}: the values do not line up with the headings;"
                    " correct the line, or save the table as CSV or XLSX"
                )


def _printed(line: str) -> str:
    """A byte order mark, a page break and DOS's end of file take up no room."""
    return line.strip("\ufeff\f\x1a\r\n")


def _place_cells(found: list[re.Match[str]], headings: _Headings) -> list[str] | None:
    cells = [""] * len(headings)
    for cell in found:
        above = [
            position
            for position, heading in enumerate(headings)
            if heading.start() < cell.end() and cell.start() < heading.end()
        ]
        if len(above) != 1 or cells[above[0]]:
            return None
        cells[above[0]] = cell[0]
    return cells

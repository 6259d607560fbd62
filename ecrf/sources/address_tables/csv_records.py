"""Reading the rows of a CSV file so that a fault in one of them leaves the others whole.

A cell may be of any length. A quote that is never closed, as in `"Joe's Diner,12 Main St`, would
ordinarily make one cell of the rows after it. Here it is taken for an ordinary character instead.
So is one that a second stray quote seems to close, if the lines between are rows of the table.
"""

import csv
from collections import deque
from collections.abc import Generator, Iterator
from pathlib import Path

from ecrf.sources.address_tables import shapes
from ecrf.sources.address_tables.cells import InputRow
from ecrf.sources.address_tables.code_pages import OR_WINDOWS_1252
from ecrf.sources.table_reader import CsvText, open_csv, reading, strip_end_of_file_mark
from lvf.text.lines import MAX_LINE_LENGTH

# A quote that is still open after this much text will not be closed. The limit bounds memory.
_MAX_QUOTED_LENGTH = 1 << 22
# This many lines of a quoted cell show whether they are rows.
_SAMPLE_LINES = 20
# In a narrower table, a number or a state in the same column may well be chance.
_WIDE_TABLE = 3


def read_csv_records(
    path: Path, label: str, encoding: str = "utf-8", is_strict: bool = False
) -> Generator[InputRow]:
    """Yield the rows that are not empty, or raise InputError with the file named as `label`.

    Unless `is_strict`, bytes that are not UTF-8 in a UTF-8 file are read as Windows-1252.
    """
    errors = OR_WINDOWS_1252 if encoding.startswith("utf-8") and not is_strict else "strict"
    with reading(label), open_csv(path, encoding, errors) as text:
        for row in _Records(text):
            strip_end_of_file_mark(row.cells)
            if "".join(row.cells).strip():
                yield row


class _Records:
    def __init__(self, text: CsvText) -> None:
        self._text = text
        self._put_back: deque[str] = deque()
        # The lines of the record that is being read.
        self._lines: list[str] = []
        self._has_ended = False

    def __iter__(self) -> Iterator[InputRow]:
        lines = self._lines
        line_number = 0
        previous: list[str] = []
        while True:
            self._has_ended = False
            for cells in self._text.reader(self._feed()):
                if (len(lines) > 1 or self._has_ended) and not self._is_well_quoted(lines):
                    break
                if len(lines) > 1 and self._are_rows(lines, previous):
                    break
                previous = cells or previous
                line_number += len(lines)
                lines.clear()
                yield InputRow(line_number, cells)
            else:
                return
            # The quote that seemed to close the cell may open another, so its line is read again.
            if len(lines) > 1:
                self._put_back.appendleft(lines.pop())
            for line in lines:
                line_number += 1
                yield InputRow(line_number, self._read_alone(line))
            lines.clear()

    def _feed(self) -> Iterator[str]:
        lines = self._lines
        quoted_length = 0
        while self._put_back:
            lines.append(self._put_back.popleft())
            yield lines[-1]
        for line in self._text.lines:
            quoted_length = quoted_length + len(line) if lines else 0
            if quoted_length > _MAX_QUOTED_LENGTH and len(lines) > 1:
                self._put_back.append(line)
                break
            lines.append(line)
            yield line
        self._has_ended = True

    def _is_well_quoted(self, lines: list[str]) -> bool:
        try:
            list(self._text.reader(lines, strict=True))
        except csv.Error:
            return False
        return True

    def _are_rows(self, lines: list[str], previous: list[str]) -> bool:
        """Whether the lines are as wide as the row before, and have addresses in one column."""
        first, *others = (self._read_alone(line) for line in lines[:_SAMPLE_LINES] if line.strip())
        width = len(previous or first)
        whole = [cells for cells in others if len(cells) >= width]
        if len(first) < width or len(whole) * 2 < len(others):
            return False
        tests = [shapes.is_street_address]
        if width >= _WIDE_TABLE:
            tests += [shapes.begins_with_number, shapes.is_house_number, shapes.names_state]
        return any(
            all(len(cell) <= MAX_LINE_LENGTH and test(cell.strip('" ')) for cell in pair)
            for cells in whole
            # In a single column, the row before says nothing of this one's second line.
            for model in ((first, previous) if width >= _WIDE_TABLE else (first,))
            for pair in zip(model, cells, strict=False)
            for test in tests
        )

    def _read_alone(self, line: str) -> list[str]:
        quoting = csv.QUOTE_MINIMAL if self._is_well_quoted([line]) else csv.QUOTE_NONE
        return next(self._text.reader([line], quoting=quoting), [])

"""Reading the rows of a CSV file so that a fault in one of them leaves the others whole.

A cell may be of any length. A quote that is never closed, as in `"Joe's Diner,12 Main St`, would
ordinarily make one cell of the rows after it. Here it is taken for an ordinary character instead.
"""

import csv
from collections import deque
from collections.abc import Generator, Iterator
from pathlib import Path

from ecrf.batch.chunks import InputRow
from ecrf.sources.table_reader import CsvText, open_csv, reading, strip_end_of_file_mark

# A quote that is still open after this much text will not be closed. The limit bounds memory.
_MAX_QUOTED_LENGTH = 1 << 22
_MAX_FIELD_SIZE = 2**31 - 1


def read_csv_records(path: Path, label: str) -> Generator[InputRow]:
    """Yield the rows that are not empty, or raise InputError with the file named as `label`."""
    csv.field_size_limit(_MAX_FIELD_SIZE)
    with reading(label), open_csv(path) as text:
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
        while True:
            self._has_ended = False
            for cells in self._text.reader(self._feed()):
                if (len(lines) > 1 or self._has_ended) and not self._is_well_quoted(lines):
                    break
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

    def _read_alone(self, line: str) -> list[str]:
        quoting = csv.QUOTE_MINIMAL if self._is_well_quoted([line]) else csv.QUOTE_NONE
        return next(self._text.reader([line], quoting=quoting), [])

"""Writing the validated rows as a workbook: a sheet for each of the input's, and then a summary.

Numbers and dates keep their values and their formats. Everything else is text, and is never run as
a formula.
"""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import xlsxwriter

from ecrf.batch.chunks import ValidatedChunk
from ecrf.batch.result import Result
from ecrf.batch.sheets import Input, Sheet
from ecrf.batch.summary import STATUSES, Summary
from ecrf.model.problems import InputError
from ecrf.sources.address_tables.cells import InputRow
from ecrf.sources.address_tables.xlsx_cells import NumberFormat, NumberFormats
from ecrf.sources.table_writer import check_sheet_size, finished_file

_MAX_NAME_LENGTH = 31
_NOT_IN_A_NAME = re.compile(r"[\[\]:*?/\\\x00-\x1f]|^'|'$")
_NUMERIC_RESULTS = frozenset(map(Result._fields.index, ("latitude", "longitude")))
_MIN_WIDTH = 14
_LINE_WIDTH = 36
_WIDE_RESULTS = ("cause", "corrected_address", "uri", "warnings")
# These are for files whose own formats cannot be read.
_FORMAT_OF_TYPE: dict[type, NumberFormat] = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}


@contextmanager
def open_workbook_output(
    path: Path, source: Input, summary: Summary
) -> Iterator[Callable[[ValidatedChunk], None]]:
    options = {"constant_memory": True, "use_zip64": True, "nan_inf_to_errors": True}
    with (
        finished_file(path) as unfinished,
        unfinished.open("wb") as file,
        xlsxwriter.Workbook(file, options) as xlsx,
    ):
        book = _Book(xlsx)
        writers = [_SheetWriter(book, source.path, sheet) for sheet in source.sheets]
        yield lambda validated: writers[validated.chunk.sheet_number].write(validated)
        for writer in writers:
            writer.finish()
        _write_summary(book, source, summary, [writer.name for writer in writers])


class _Book:
    def __init__(self, xlsx: Any) -> None:
        self._xlsx = xlsx
        self.bold = xlsx.add_format({"bold": True})
        self.style_of = cache(lambda number_format: xlsx.add_format({"num_format": number_format}))

    def add_sheet(self, wanted_name: str) -> Any:
        """Add a sheet, under the nearest name that Excel allows and that no other sheet has."""
        taken = {sheet.name.lower() for sheet in self._xlsx.worksheets()}
        name = stem = _NOT_IN_A_NAME.sub("_", wanted_name[:_MAX_NAME_LENGTH])
        number = 1
        while name.lower() in taken:
            number += 1
            name = f"{stem[: _MAX_NAME_LENGTH - len(str(number)) - 1]} {number}"
        return self._xlsx.add_worksheet(name)


class _SheetWriter:
    def __init__(self, book: _Book, input_path: Path, sheet: Sheet) -> None:
        self._book = book
        self._sheet = book.add_sheet(sheet.name or "Addresses")
        self.name: str = self._sheet.name
        self._formats = NumberFormats(input_path, str(input_path), sheet.name or "")
        self._row = 0
        header = [*sheet.header, *Result._fields]
        self._width = len(header)
        if self._width > self._sheet.xls_colmax:
            raise InputError(
                f"{sheet.label} has too many columns for a worksheet; write a .csv file"
            )
        self._sheet.freeze_panes(1, 0)
        self._sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        for column, name in enumerate(header):
            is_wide = name in _WIDE_RESULTS or column == sheet.mapping.columns.line
            # The filter's button covers the end of a heading.
            width = _LINE_WIDTH if is_wide else min(max(_MIN_WIDTH, len(name) + 4), _LINE_WIDTH)
            self._sheet.set_column(column, column, width)
            self._sheet.write_string(0, column, name, book.bold)

    def write(self, validated: ValidatedChunk) -> None:
        for row, result in zip(validated.chunk.rows, validated.results, strict=True):
            self._row += 1
            check_sheet_size(self._row)
            self._write_cells(row)
            for position, text in enumerate(result):
                column = len(row.cells) + position
                if text and position in _NUMERIC_RESULTS:
                    style = self._book.style_of("0.000000")
                    self._sheet.write_number(self._row, column, float(text), style)
                elif text:
                    self._sheet.write_string(self._row, column, text)

    def _write_cells(self, row: InputRow) -> None:
        formats = self._formats.of_line(row.line) if row.values else {}
        for column, cell in enumerate(row.cells):
            if not cell:
                continue
            value = row.values[column] if row.values else cell
            number_format = formats.get(column) or _FORMAT_OF_TYPE.get(type(value))
            style = self._book.style_of(number_format) if number_format else None
            if isinstance(value, str):
                self._sheet.write_string(self._row, column, cell, style)
            else:
                self._sheet.write(self._row, column, value, style)

    def finish(self) -> None:
        self._sheet.autofilter(0, 0, self._row, self._width - 1)


def _write_summary(book: _Book, source: Input, summary: Summary, names: list[str]) -> None:
    counts = [(name, summary.statuses_of_sheet[number]) for number, name in enumerate(names)]
    if len(counts) > 1:
        counts.append(("All sheets", summary.statuses))
    notes = [
        (name, note)
        for name, sheet in zip(names, source.sheets, strict=True)
        for note in (f"Read as {sheet.mapping.description}", *sheet.mapping.warnings)
    ]
    notes += [(skipped.name, f"Not read: {skipped.reason}") for skipped in source.skipped]
    tables: dict[tuple[str, ...], Sequence[Sequence[str | int]]] = {
        ("Sheet", "Rows", *map(str.capitalize, STATUSES)): [
            (name, statuses.total(), *(statuses[status] for status in STATUSES))
            for name, statuses in counts
        ],
        ("Cause", "Rows"): summary.causes.most_common(),
        ("Sheet", "Note"): notes,
    }

    sheet = book.add_sheet("Summary")
    sheet.set_column(0, 0, 56)
    sheet.set_column(1, len(STATUSES) + 1, _MIN_WIDTH)
    number = 0
    for header, rows in tables.items():
        if not rows:
            continue
        for row in (header, *rows):
            for column, value in enumerate(row):
                if isinstance(value, int):
                    sheet.write_number(number, column, value, book.style_of("#,##0"))
                else:
                    sheet.write_string(number, column, value, book.bold if row is header else None)
            number += 1
        number += 1

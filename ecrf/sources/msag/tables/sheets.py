"""Opening a file of tables, and finding where the header and the rows of each one are."""

import re
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path

from ecrf.model.problems import InputError
from ecrf.model.text import one_line
from ecrf.platform.files import temporary_folder
from ecrf.sources.address_tables.cells import InputRow
from ecrf.sources.address_tables.code_pages import choose_encoding
from ecrf.sources.address_tables.csv_records import read_csv_records
from ecrf.sources.address_tables.workbooks import is_workbook, read_worksheet, worksheet_names
from ecrf.sources.column_values import as_text
from ecrf.sources.discover import FileSource, extension
from ecrf.sources.msag.tables.aligned import find_aligned_headings, read_aligned_rows
from ecrf.sources.msag.tables.headings import read_suggestion
from ecrf.sources.other_formats import describe_unread, other_format_of
from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.readers.gdal import open_gdal_layers
from ecrf.sources.readers.staging import StagedSource
from ecrf.sources.table_reader import reading

_GIS_EXTENSIONS = (".dbf", ".gpkg", ".gdb")
_MAX_TITLE_ROWS = 50
# A title fills few cells. A header or a record fills at least this share of the fullest row's.
_FULLNESS = 0.5
_MAX_HEADING_LENGTH = 100
_NUMBER = re.compile(r"\d[\d,. -]*")
# A printed report underlines its header.
_RULE = re.compile(r"[-=_+ ]*")

_ReadRows = Callable[[], Generator[InputRow]]


@dataclass(frozen=True)
class Sheet:
    """A CSV or dBASE file, a worksheet, or a table in a geodatabase."""

    name: str  # empty if it is the file's only one
    label: str
    header: list[str]  # If the table has none, its columns are named 1, 2, 3 and so on.
    # How the header was found, where that is worth saying.
    header_note: str
    _read_all_rows: _ReadRows
    _leading_rows: int = 0

    def rows(self) -> Generator[InputRow]:
        """Yield the rows under the header, each as wide as it is."""
        width = len(self.header)
        with closing(self._read_all_rows()) as all_rows:
            for row in islice(all_rows, self._leading_rows, None):
                cells = row.cells
                if "".join(cells[width:]).strip():
                    raise InputError(
                        f"{self.label}, line {row.line}: {len(cells)} cells under a header of"
                        f" {width}; a value that holds the separator must be in quotes"
                    )
                if not _RULE.fullmatch("".join(cells)) and not self._repeats_header(cells):
                    yield InputRow(row.line, cells[:width] + [""] * (width - len(cells)))

    def _repeats_header(self, cells: list[str]) -> bool:
        """A report may have its header at the top of each page."""
        return bool(self._leading_rows) and all(
            one_line(cell) == heading for cell, heading in zip(cells, self.header, strict=False)
        )


def is_binary_table(path: Path) -> bool:
    """Whether the file is a workbook or a database, and so cannot be a file of NENA 02-010."""
    return extension(path) in _GIS_EXTENSIONS or is_workbook(path, str(path))


def open_sheets(path: Path) -> list[Sheet]:
    """Return the tables in a file that are not empty. Raises InputError."""
    label = str(path)
    if extension(path) in _GIS_EXTENSIONS:
        return _open_gis_tables(path)
    if is_workbook(path, label):
        names = worksheet_names(path, label)
        readers = {name: partial(read_worksheet, path, label, name) for name in names}
    elif other_format_of(path) and extension(path) != ".xls":  # Some write text under that name.
        raise InputError(describe_unread(label, [path]))
    else:
        with reading(label):
            encoding = choose_encoding(path)
        if headings := find_aligned_headings(path, encoding, _is_named_header):
            readers = {"": partial(read_aligned_rows, path, encoding, headings)}
        else:
            readers = {"": partial(read_csv_records, path, label, encoding, is_strict=True)}
    sheets = (
        _find_table(name if len(readers) > 1 else "", label, read) for name, read in readers.items()
    )
    return [sheet for sheet in sheets if sheet]


def _label_of(file_label: str, sheet_name: str) -> str:
    return one_line(f"{file_label}, sheet {sheet_name}") if sheet_name else file_label


def _open_gis_tables(path: Path) -> list[Sheet]:
    with temporary_folder() as folder:
        (dataset,) = StagedSource(FileSource(path.name, (path,)), folder).datasets()
        layers = open_gdal_layers(dataset)
        # Centerlines have ranges too, but they are not the telephone company's.
        tables = [layer for layer in layers if layer.dimension is None and layer.fields]
        return [_copy_layer(layer, str(path), is_only=len(layers) == 1) for layer in tables]


def _copy_layer(layer: RawLayer, label: str, is_only: bool) -> Sheet:
    features = layer.read(list(layer.fields), None)
    columns = [as_text(column, is_name=True).fill_null("") for column in features.attributes]

    def read_rows() -> Generator[InputRow]:
        rows = zip(*(column.to_pylist() for column in columns), strict=True)
        for feature_id, cells in zip(features.ids.to_pylist(), rows, strict=True):
            yield InputRow(feature_id, list(cells))

    name = "" if is_only else layer.name
    return Sheet(name, _label_of(label, name), list(layer.fields), "", read_rows)


def _find_table(name: str, file_label: str, read_rows: _ReadRows) -> Sheet | None:
    with closing(read_rows()) as all_rows:
        top = list(islice(all_rows, _MAX_TITLE_ROWS))
    if not top:
        return None
    rows = [[one_line(cell)[:_MAX_HEADING_LENGTH] for cell in row.cells] for row in top]
    label = _label_of(file_label, name)
    first_record = _find_first_record(rows)
    index = _find_header(rows, first_record)
    if index is None:
        first_record %= len(rows)  # If no row is like a record, none is left out.
        header = [str(number) for number in range(1, max(map(len, rows)) + 1)]
        note = "there is no header, so the columns are numbered"
        if first_record:
            note += f", and what is above line {top[first_record].line} is left out"
        return Sheet(name, label, header, note, read_rows, first_record)

    header, last = rows[index], index
    for upper in (index, index - 1):
        if joined := _join_header_rows(rows[:first_record], upper, _count_parts(header)):
            header, index, last = joined, upper, upper + 1
            break
    note = f"the header is on line {top[index].line}, and what is above it is left out"
    return Sheet(name, label, header, note if index else "", read_rows, last + 1)


def _count_filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _count_parts(row: Sequence[str]) -> int:
    """Count the different things that the row's cells would name if they were headings."""
    return len({frozenset(read_suggestion(cell).scores) for cell in row} - {frozenset()})


def _numbers_the_columns(row: list[str]) -> bool:
    return row == [str(number) for number in range(1, len(row) + 1)]


def _find_full_rows(rows: list[list[str]]) -> list[int]:
    enough = max(_FULLNESS * max(map(_count_filled, rows)), 2)
    return [
        index
        for index, row in enumerate(rows)
        if _count_filled(row) >= enough and not _RULE.fullmatch("".join(row))
    ]


def _find_first_record(rows: list[list[str]]) -> int:
    """Return the index of the first record, or the count of rows if there is none.

    A record has a number in it. That of a street with no numbers shares values with those that do.
    """
    unnamed = [
        index
        for index in _find_full_rows(rows)
        if not _numbers_the_columns(rows[index]) and not _is_named_header(rows[index])
    ]
    numbered = [index for index in unnamed if any(map(_begins_with_number, rows[index]))]
    values = {value for index in numbered for value in enumerate(rows[index]) if value[1]}
    for index in unnamed:
        if 2 * len(values.intersection(enumerate(rows[index]))) >= _count_filled(rows[index]):
            return index
    return len(rows)


def _begins_with_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.partition(" ")[0].strip("='\"(")))


def _is_named_header(row: list[str]) -> bool:
    """A record has words such as ST and ROAD too, but fewer of them."""
    return _count_parts(row) > max(_count_filled(row) / 2, 1)


def _find_header(rows: list[list[str]], first_record: int) -> int | None:
    """Of the full rows above the records, the header names the most parts, or else is fullest."""
    return max(
        (index for index in _find_full_rows(rows) if index < first_record),
        key=lambda index: (_count_parts(rows[index]), _count_filled(rows[index])),
        default=None,
    )


def _join_header_rows(rows: list[list[str]], upper: int, parts_in_one: int) -> list[str] | None:
    """Return a header that is written in two rows, such as Low above Range, if this is one."""
    if not 0 <= upper < len(rows) - 1 or _count_filled(rows[upper]) < 2:
        return None
    pairs = zip_longest(rows[upper], rows[upper + 1], fillvalue="")
    joined = [" ".join(filter(None, pair)) for pair in pairs]
    return joined if _count_parts(joined) > parts_in_one else None

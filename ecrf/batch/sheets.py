"""Opening the input: which of its sheets hold addresses, and in which columns.

A CSV or ALI file is one sheet. Every sheet is judged from its first rows before any is validated,
so that a table that cannot be used is refused at once.
"""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ecrf.batch.candidates import Column, find_candidates
from ecrf.batch.chunks import Chunk, split_into_chunks
from ecrf.batch.header_row import find_header, find_other_header, rows_above_header
from ecrf.batch.mapping import ColumnChoices, ColumnMapping, choose_columns
from ecrf.batch.notes import Note, UnclearColumns
from ecrf.batch.result import rename_earlier_results
from ecrf.model.problems import InputError
from ecrf.model.settings import did_you_mean
from ecrf.model.text import one_line
from ecrf.sources.address_tables import shapes
from ecrf.sources.address_tables.cells import InputRow
from ecrf.sources.address_tables.code_pages import INFERRED_ENCODINGS, choose_encoding
from ecrf.sources.address_tables.column_options import ColumnOption, parse_column_option
from ecrf.sources.address_tables.csv_records import read_csv_records
from ecrf.sources.address_tables.headings import LINE, read_heading
from ecrf.sources.address_tables.workbooks import is_workbook, read_worksheet, worksheet_names
from ecrf.sources.msag.reader import AliTable, is_exchange_file
from ecrf.sources.msag.tables.sheets import open_sheets
from ecrf.sources.table_reader import reading
from ecrf.sources.table_writer import MAX_CELL_LENGTH

# The columns are judged by this many rows.
SAMPLE_ROWS = 1000

_ReadRows = Callable[[], Generator[InputRow]]


@dataclass(frozen=True)
class InputOptions:
    """What the user says about the input."""

    columns: Sequence[str] = ()
    sheets: Sequence[str] = ()
    has_header: bool = True
    with_customers: bool = False
    left_out_sheets: Sequence[str] = ()
    # `ColumnChoices.parts` for each sheet, by its name. That is empty unless it is in a workbook.
    parts: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    # The values of elements such as A1, for the rows that have none of their own.
    fixed: Mapping[str, str] = field(default_factory=dict)


@dataclass
class _Grid:
    """A sheet's header and rows, before anything is known of what they hold."""

    name: str | None  # None unless it is in a workbook
    label: str
    read_all_rows: _ReadRows
    header: list[str] = field(default_factory=list)
    above_header: list[str] = field(default_factory=list)
    # The header and any titles above it.
    leading_rows: int = 0
    # The indices of the leading rows that are the table's own.
    kept_above: Sequence[int] = ()
    header_line: int = 0
    sample: list[list[str]] = field(default_factory=list)
    # If true, the last column holds a line whose commas were not quoted.
    has_loose_commas: bool = False
    warnings: list[str] = field(default_factory=list)

    def rows(self) -> Iterator[InputRow]:
        all_rows = self.read_all_rows()
        leading = list(islice(all_rows, self.leading_rows))
        rows = chain((leading[index] for index in self.kept_above), all_rows)
        if not self.has_loose_commas:
            return rows
        return (row._replace(cells=_rejoin(row.cells, len(self.header))) for row in rows)


class Sheet(NamedTuple):
    """A sheet that holds addresses."""

    name: str | None  # None unless it is in a workbook
    label: str
    header: list[str]
    mapping: ColumnMapping
    # How its header was found, where that is worth saying.
    header_note: Note | None
    rows: Callable[[], Iterator[InputRow]]


class SkippedSheet(NamedTuple):
    name: str
    reason: str


class SheetSurvey(NamedTuple):
    """What the first rows of a sheet show, whether or not it can be validated."""

    name: str
    # Both are empty if the sheet is, or if `InputOptions.sheets` does not name it.
    header: list[str]
    sample: list[list[str]]
    outcome: Sheet | SkippedSheet | UnclearColumns


class Input(NamedTuple):
    path: Path
    sheets: list[Sheet]
    skipped: list[SkippedSheet]

    def chunks(self) -> Iterator[Chunk]:
        for number, sheet in enumerate(self.sheets):
            columns = sheet.mapping.columns
            yield from split_into_chunks(
                sheet.rows(), number, len(sheet.header), columns.read, columns.positions
            )

    def count_rows(self) -> int:
        return sum(1 for sheet in self.sheets for _ in sheet.rows())


def open_input(path: Path, options: InputOptions) -> Input:
    """Find the addresses in a file, or raise InputError if it is not clear where they are."""
    sheets, skipped = [], []
    for survey in survey_sheets(path, options):
        if isinstance(survey.outcome, UnclearColumns):
            raise survey.outcome
        if isinstance(survey.outcome, SkippedSheet):
            skipped.append(survey.outcome)
        else:
            sheets.append(survey.outcome)
    if not sheets:
        names = ", ".join(one_line(sheet.name) for sheet in skipped)
        raise InputError(
            f"{path}: none of its sheets ({names}) is known to hold addresses. Name one with"
            " --sheet NAME, and its column with --column address=NAME"
        )
    return Input(path, sheets, skipped)


def survey_sheets(path: Path, options: InputOptions) -> list[SheetSurvey]:
    """Judge each sheet of a file. Raises InputError if the file cannot be read, or is empty."""
    grids, skipped = _open_grids(path, options)
    known_names = [name for option in options.columns for name in option.split("=", 1)[1:]]
    for grid in grids:
        _read_top(grid, options, known_names)
    column_options = _parse_column_options(path, grids, options.columns)

    filled = [grid for grid in grids if grid.header]
    if not filled:
        raise InputError(f"{grids[0].label} is empty")
    skipped += [SkippedSheet(grid.name or "", "it is empty") for grid in grids if not grid.header]
    surveys = [SheetSurvey(sheet.name, [], [], sheet) for sheet in skipped]
    may_skip = len(filled) > 1 and not options.sheets
    for grid in filled:
        name = grid.name or ""
        choices = ColumnChoices(column_options, options.parts.get(name, {}), options.fixed)
        outcome = _judge(grid, options, choices, may_skip)
        surveys.append(SheetSurvey(name, grid.header, grid.sample, outcome))
    return surveys


def _judge(
    grid: _Grid, options: InputOptions, choices: ColumnChoices, may_skip: bool
) -> Sheet | SkippedSheet | UnclearColumns:
    if grid.name in options.left_out_sheets:
        return SkippedSheet(grid.name or "", "it was left out")
    columns = find_candidates(grid.header, grid.sample, grid.above_header)
    if may_skip and (reason := _reason_to_skip(grid, columns, choices)):
        return SkippedSheet(grid.name or "", reason)
    try:
        mapping = choose_columns(columns, choices, grid.label)
    except UnclearColumns as error:
        return error
    mapping.notes.extend(map(Note, grid.warnings))
    header = rename_earlier_results(grid.header)
    return Sheet(grid.name, grid.label, header, mapping, _describe_header(grid, options), grid.rows)


def _open_grids(path: Path, options: InputOptions) -> tuple[list[_Grid], list[SkippedSheet]]:
    label = str(path)
    if not is_workbook(path, label):
        if options.sheets:
            raise InputError(f"--sheet: {label} is not a workbook, and so has no sheets")
        if path.suffix.lower() == ".dbf":
            sheets = open_sheets(path)
            return [_Grid(None, label, sheet.rows, sheet.header) for sheet in sheets], []
        if is_exchange_file(path):
            table = AliTable(path, options.with_customers)
            return [_Grid(None, label, partial(_read_ali_rows, table), table.header)], []
        return [_open_csv_grid(path, label)], []

    names = worksheet_names(path, label)
    if not names:
        raise InputError(f"{label} has no worksheets")
    wanted = {_find_sheet(name, names, label) for name in options.sheets} or set(names)
    grids = [
        _Grid(
            name,
            one_line(f"{label}, sheet {name}") if len(names) > 1 else label,
            partial(read_worksheet, path, label, name),
        )
        for name in names
        if name in wanted
    ]
    return grids, [
        SkippedSheet(name, "--sheet leaves it out") for name in names if name not in wanted
    ]


def _open_csv_grid(path: Path, label: str) -> _Grid:
    with reading(label):
        encoding = choose_encoding(path)
    grid = _Grid(None, label, partial(read_csv_records, path, label, encoding))
    if encoding in INFERRED_ENCODINGS:
        grid.warnings.append(
            f"it is read as {INFERRED_ENCODINGS[encoding]} text; if its accents come out wrong,"
            " save it as CSV UTF-8"
        )
    return grid


def _find_sheet(wanted: str, names: list[str], label: str) -> str:
    for name in sorted(names, key=lambda name: name != wanted):
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise InputError(one_line(f"{label} has no sheet {wanted}; its sheets are {', '.join(names)}"))


def _read_ali_rows(table: AliTable) -> Generator[InputRow]:
    return (InputRow(row.line, row.cells) for row in table.rows())


def _read_top(grid: _Grid, options: InputOptions, known_names: list[str]) -> None:
    """Fill in the grid's header and sample. An ALI or dBASE file has its header already."""
    with closing(grid.read_all_rows()) as all_rows:
        rows = list(islice(all_rows, SAMPLE_ROWS))
    grid.sample = [row.cells for row in rows]
    if grid.header or not rows:
        return
    index = find_header(grid.sample, known_names) if options.has_header else None
    if index is None:
        is_list_of_lines = not options.columns and _is_list_of_lines(grid)
        width = 1 if is_list_of_lines else max(map(len, grid.sample))
        grid.header = [str(number) for number in range(1, width + 1)]
        grid.has_loose_commas = is_list_of_lines
    else:
        grid.header = [one_line(cell)[:MAX_CELL_LENGTH] for cell in grid.sample[index]]
        grid.above_header = grid.sample[index - 1] if index else []
        grid.leading_rows, grid.header_line = index + 1, rows[index].line
        if (other := find_other_header(grid.sample, index)) is not None:
            grid.warnings.append(
                f"line {rows[other].line} is the header of a list with other columns, whose rows"
                " are misread; put each list in a sheet or file of its own"
            )
        grid.kept_above = rows_above_header(grid.sample, index)
        grid.sample = [grid.sample[above] for above in grid.kept_above] + grid.sample[index + 1 :]
        grid.has_loose_commas = grid.name is None and read_heading(grid.header[-1]).part == LINE
    if grid.has_loose_commas:
        grid.sample = [_rejoin(cells, len(grid.header)) for cells in grid.sample]


def _is_list_of_lines(grid: _Grid) -> bool:
    """Whether it is a text file with an address on each line, whose commas separate no columns."""
    lines = [
        cells
        for cells in grid.sample
        if shapes.begins_with_number(cells[0]) and all(cell[:1] == " " for cell in cells[1:])
    ]
    return grid.name is None and len(lines) > len(grid.sample) / 2


def _rejoin(cells: list[str], width: int) -> list[str]:
    if len(cells) <= width:
        return cells
    return [*cells[: width - 1], ",".join(cells[width - 1 :]).rstrip(",")]


def _describe_header(grid: _Grid, options: InputOptions) -> Note | None:
    line = f"line {grid.header_line}"
    if grid.kept_above:
        return Note(f"the header is on {line}, and the addresses above it are read too")
    if grid.leading_rows > 1:
        return Note(f"the header is on {line}, and what is above it is left out")
    if options.has_header and not grid.leading_rows and grid.header[0] == "1":
        return Note("there is no header, so the columns are numbered")
    if grid.leading_rows and not any(read_heading(name).part for name in grid.header):
        return Note(f"{line} is taken for the header", "; if it is a row, give --no-header")
    return None


def _parse_column_options(
    path: Path, grids: list[_Grid], texts: Sequence[str]
) -> list[ColumnOption]:
    names = [name for grid in grids for name in grid.header]
    options = [parse_column_option(text, names) for text in texts]
    for option in options:
        if option.column and all(option.position_in(grid.header) is None for grid in grids):
            hint = did_you_mean(option.column, names)
            raise InputError(f"{path} has no column {option.column}{hint}")
    return options


def _reason_to_skip(grid: _Grid, columns: list[Column], choices: ColumnChoices) -> str:
    """A sheet of instructions may have a cell that says Address, so one heading is not enough."""
    named = {each.part for each in choices.options if each.position_in(grid.header) is not None}
    named.update(filter(None, choices.parts.values()))
    streets = [column for column in columns if column.part in (LINE, "RD", "LMK")]
    if not streets and named.isdisjoint((LINE, "RD", "LMK")):
        return "no column is known to hold addresses"
    if not grid.sample:
        return "it has no rows under its header"
    parts = {column.part for column in columns if column.is_named}
    if (
        named
        or len(parts) > 1
        or any(each.sometimes(shapes.begins_with_number) for each in streets)
    ):
        return ""
    return f"its column {streets[0].label} does not look like addresses"

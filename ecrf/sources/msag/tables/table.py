"""An MSAG or ALI file that is a table: which sheets and columns are read, and their records."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ecrf.model.problems import InputError
from ecrf.model.settings import did_you_mean
from ecrf.model.text import counted
from ecrf.sources.address_tables.cells import InputRow, clean_cell
from ecrf.sources.address_tables.column_options import (
    ColumnOption,
    format_column_option,
    parse_column_option,
)
from ecrf.sources.address_tables.headings import LINE
from ecrf.sources.msag.layouts import Kind, Line, Record
from ecrf.sources.msag.tables.assignment import Assignment, Chooser
from ecrf.sources.msag.tables.evidence import Column, fits_heading
from ecrf.sources.msag.tables.headings import SURE, read_suggestion
from ecrf.sources.msag.tables.parts import PLAIN_NAMES, RANGE, option_names, parts_of
from ecrf.sources.msag.tables.report import Report, describe_unknown_parities
from ecrf.sources.msag.tables.sheets import Sheet, open_sheets
from ecrf.sources.msag.tables.sides import Side, find_sides, records_of_sides
from ecrf.sources.msag.tables.values import PARITIES, read_record
from lvf.text.keys import fold
from lvf.text.lines import MAX_LINE_LENGTH

# The columns are judged by between this many rows and twice as many, from all over the table.
_SAMPLE_ROWS = 500
# A row with no more cells than this is a title or a total, unless it places a street somewhere.
_MAX_TITLE_CELLS = 2
_PLACING_LABELS = ("LOR", "HIR", "HNO", "MCN", "ESN")
_TOTAL = re.compile(r"(?:grand |sub-?)?totals?(?: records)?:?", re.IGNORECASE)
_MAX_LINES_NAMED = 5


class _View(NamedTuple):
    """The choice of columns for a whole table, or for one side of its streets."""

    chooser: Chooser
    assignment: Assignment


class _Reading(NamedTuple):
    sheet: Sheet
    views: list[_View]
    sides: tuple[Side, ...] = ()  # If there are any, each has a view.


class LegacyTable:
    """The tables in one file. Raises InputError if it is not clear where the records are.

    `notes` say how it is read. `warnings` say what is in doubt, and are complete once `lines` has
    been read to its end.
    """

    def __init__(
        self, path: Path, kind: Kind, sheets: list[Sheet], options: Sequence[ColumnOption] = ()
    ) -> None:
        if not sheets:
            raise InputError(f"{path} is empty, or holds no table")
        self.notes: list[str] = []
        self.warnings: list[str] = []
        samples = [_sample_rows(sheet) for sheet in sheets]
        readings = [
            reading
            for sheet, sample in zip(sheets, samples, strict=True)
            if (reading := _choose_columns(sheet, sample, kind, options))
        ]
        if not readings:
            refusals = (
                _explain_refusal(sheet, _make_chooser(sheet, sample, kind, options))
                for sheet, sample in zip(sheets, samples, strict=True)
            )
            raise InputError("\n".join(refusals))

        def rank(reading: _Reading) -> tuple[int, float]:
            return len(reading.views[0].chooser.given), reading.views[0].assignment.score

        # A long extract may go on in further sheets, or have one for each community.
        header = max(readings, key=rank).sheet.header
        self._readings = [reading for reading in readings if reading.sheet.header == header]
        for reading in self._readings:
            self._describe(reading)
        read = [reading.sheet for reading in self._readings]
        self.notes += [
            f"{sheet.label} is not read, since its columns are not those of the {kind} table"
            for sheet in sheets
            if sheet not in read
        ]

    def _describe(self, reading: _Reading) -> None:
        label = reading.sheet.label
        reports = [Report(view.chooser, view.assignment) for view in reading.views]
        if reading.sheet.header_note:
            self.notes.append(f"{label}: {reading.sheet.header_note}")
        described = "; and for the other side, ".join(report.description() for report in reports)
        self.notes.append(f"{label}: reading {described}")
        warnings = dict.fromkeys(warning for report in reports for warning in report.warnings())
        self.warnings += [f"{label}: {warning}" for warning in warnings]

    def lines(self) -> Iterator[Line]:
        for reading in self._readings:
            yield from self._read_sheet(reading)

    def _read_sheet(self, reading: _Reading) -> Iterator[Line]:
        sheet = reading.sheet
        sheet_name = sheet.name if len(self._readings) > 1 else ""
        positions = [
            {part: column.position for part, column in view.assignment.columns.items()}
            for view in reading.views
        ]
        skipped: list[int] = []
        without_street: list[int] = []
        unknown_parities: set[str] = set()
        for row in sheet.rows():
            records = [read_record(row.cells, each) for each in positions]
            if all(_is_title_or_total(row, record) for record in records):
                skipped.append(row.line)
                continue
            if "STN" not in records[0] and records[0].get("FOC") != "D":
                without_street.append(row.line)
            for record in records:
                written = record.pop("OEN", "")
                if parity := PARITIES.get(fold(written)):
                    record["OEN"] = parity
                elif written:
                    unknown_parities.add(written)
            for record in records_of_sides(records, reading.sides) if reading.sides else records:
                yield Line(row.line, record, sheet_name)

        if skipped:
            self.warnings.append(
                f"{sheet.label}: left out {counted(len(skipped), 'row')} that can only be a"
                f" title or a total ({_name_lines(skipped)})"
            )
        if without_street:
            self.warnings.append(
                f"{sheet.label}: the street is blank in {counted(len(without_street), 'row')}"
                f" ({_name_lines(without_street)}); if a blank stands for the value above it, fill"
                " the column down"
            )
        if unknown_parities:
            warning = describe_unknown_parities("the parity column", unknown_parities)
            self.warnings.append(f"{sheet.label}: {warning}")


def _name_lines(numbers: list[int]) -> str:
    more = ", ..." if len(numbers) > _MAX_LINES_NAMED else ""
    return f"line {', '.join(map(str, numbers[:_MAX_LINES_NAMED]))}{more}"


def _is_title_or_total(row: InputRow, record: Record) -> bool:
    filled = [cell for cell in row.cells if cell.strip()]
    if len(filled) <= _MAX_TITLE_CELLS:
        return "STN" not in record or record.keys().isdisjoint(_PLACING_LABELS)
    return "MCN" not in record and bool(_TOTAL.fullmatch(filled[0].strip()))


def _sample_rows(sheet: Sheet) -> list[InputRow]:
    """Take rows at even steps, and double the step whenever there are too many."""
    sample: list[InputRow] = []
    step = 1
    for index, row in enumerate(sheet.rows()):
        if index % step == 0:
            sample.append(row)
        if len(sample) == 2 * _SAMPLE_ROWS:
            sample, step = sample[::2], 2 * step
    records = [row for row in sample if sum(map(bool, row.cells)) > _MAX_TITLE_CELLS]
    return records if len(records) > len(sample) / 2 else sample


def _choose_columns(
    sheet: Sheet, sample: list[InputRow], kind: Kind, options: Sequence[ColumnOption]
) -> _Reading | None:
    """Read each side of the street by itself, unless the user has said where the range is."""
    is_range_given = any(option.part in ("LOR", "HIR", RANGE) for option in options)
    if kind == "MSAG" and not is_range_given and (sides := find_sides(sheet.header)):
        choosers = [_make_chooser(sheet, sample, kind, options, side) for side in sides]
        views = [_View(chooser, best) for chooser in choosers if (best := chooser.best())]
        if len(views) == len(sides):
            return _Reading(sheet, views, sides)
    chooser = _make_chooser(sheet, sample, kind, options)
    best = chooser.best()
    return _Reading(sheet, [_View(chooser, best)]) if best else None


def _make_chooser(
    sheet: Sheet,
    sample: list[InputRow],
    kind: Kind,
    options: Sequence[ColumnOption],
    side: Side | None = None,
) -> Chooser:
    lines = [row.line for row in sample]
    columns = []
    for position, name in enumerate(sheet.header):
        cells = [clean_cell(LINE, row.cells[position][:MAX_LINE_LENGTH]) for row in sample]
        read_as = side.headings.get(position, "") if side else ""
        columns.append(Column(position, name, cells, lines, read_as))
    given: dict[str, Column | None] = {}
    for option in options:
        if not option.column:
            given[option.part] = None
        elif (found := option.position_in(sheet.header)) is not None:
            given[option.part] = columns[found]
    if side:
        columns = [
            column
            for column in columns
            if column.position not in side.hidden or column in given.values()
        ]
    return Chooser(kind, columns, given)


def _explain_refusal(sheet: Sheet, chooser: Chooser) -> str:
    if len(sheet.header) == 1:
        return (
            f"{sheet.label} is not an {chooser.kind} file of NENA 02-010, and has no columns;"
            " save it as CSV or XLSX"
        )
    given = [column for column in chooser.given.values() if column]
    if len(set(given)) < len(given):
        return f"{sheet.label}: --column names one column for two parts"
    for part in chooser.missing_parts():
        for column in chooser.columns:
            if column.suggestion.scores.get(part, 0) >= SURE and not fits_heading(part, column):
                option = format_column_option(PLAIN_NAMES[part], column.name)
                return (
                    f"{sheet.label}: most values of {column.name} are not house numbers; to read"
                    f" them all the same, give {option}"
                )
    names = [PLAIN_NAMES[part] for part in chooser.missing_parts()]
    # A first row that is taken for a header may be a customer's.
    is_header_sure = sum(bool(column.suggestion.scores) for column in chooser.columns) > 1
    columns = ", ".join(sheet.header) if is_header_sure else f"1 to {len(sheet.header)}"
    options = " ".join(f"--column {name}=NAME" for name in names)
    return (
        f"{sheet.label}: an {chooser.kind} table needs a column for {' and for '.join(names)}, and"
        f" none of its columns ({columns}) is known to be that. Give {options}, with a column's"
        " name or number"
    )


def open_tables(paths: Mapping[Kind, Path], column_texts: Sequence[str]) -> dict[Kind, LegacyTable]:
    """Open an MSAG table, an ALI table or both, with the values of `--column`."""
    sheets = {kind: open_sheets(path) for kind, path in paths.items()}
    options: dict[Kind, list[ColumnOption]] = {kind: [] for kind in paths}
    for text in column_texts:
        for kind, option in _place_option(text, paths, sheets).items():
            options[kind].append(option)
    return {
        kind: LegacyTable(path, kind, sheets[kind], options[kind]) for kind, path in paths.items()
    }


def _place_option(
    text: str, paths: Mapping[Kind, Path], sheets: Mapping[Kind, list[Sheet]]
) -> dict[Kind, ColumnOption]:
    """An option is for each table that has its column, unless it begins with `msag.` or `ali.`."""
    prefix, _, rest = text.partition(".")
    has_prefix = prefix.upper() in ("MSAG", "ALI")
    kinds = [kind for kind in paths if not has_prefix or kind == prefix.upper()]
    names = [name for kind in kinds for sheet in sheets[kind] for name in sheet.header]
    option = parse_column_option(
        rest if has_prefix else text, names, option_names(), "an MSAG or ALI record"
    )
    kinds = [kind for kind in kinds if option.part in parts_of(kind)]
    if not kinds:
        raise InputError(f"--column {text}: no table given to --msag or --ali has this part")
    having = [
        kind
        for kind in kinds
        if not option.column
        or any(option.position_in(sheet.header) is not None for sheet in sheets[kind])
    ]
    if not having:
        files = " or ".join(str(paths[kind]) for kind in kinds)
        raise InputError(
            f"{files} has no column {option.column}{did_you_mean(option.column, names)}"
        )
    if len(having) > 1 and option.column and read_suggestion(option.column).is_opaque:
        raise InputError(f"--column {text}: say which table, as in msag.{text} or ali.{text}")
    return dict.fromkeys(having, option)

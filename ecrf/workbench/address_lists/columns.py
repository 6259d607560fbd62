"""How a list would be read, for its user to confirm, and the corrections that the user makes."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Annotated, Literal, TypedDict

from pydantic import AfterValidator, Field

from ecrf.batch.notes import UnclearColumns
from ecrf.batch.sheets import InputOptions, SheetSurvey, SkippedSheet, survey_sheets
from ecrf.model.problems import InputError
from ecrf.model.settings import Settings
from ecrf.model.text import one_line
from ecrf.sources.address_tables.cells import clean_cell
from ecrf.sources.address_tables.headings import PARTS
from ecrf.sources.load import Progress

# The page shows every column of every sheet at once.
MAX_COLUMNS = 1000
_MAX_SHOWN_LENGTH = 80
_SAMPLE_VALUES = 3


def _check_parts(parts: dict[int, str]) -> dict[int, str]:
    chosen = [part for part in parts.values() if part]
    for part in chosen:
        if part not in PARTS:
            raise ValueError(f"{part} is not part of an address")
        if chosen.count(part) > 1:
            raise ValueError(f"only one column of a sheet can hold {part}")
    return parts


class Corrections(Settings):
    """What the user says about a list. `InputOptions` explains the fields."""

    has_header: bool = True
    left_out_sheets: tuple[str, ...] = ()
    parts: dict[str, Annotated[dict[int, str], AfterValidator(_check_parts)]] = {}
    fixed: dict[Literal["A1", "A2", "A3", "PC"], Annotated[str, Field(max_length=100)]] = {}

    def as_options(self) -> InputOptions:
        cleaned = {part: clean_cell(part, one_line(text)) for part, text in self.fixed.items()}
        return InputOptions(
            has_header=self.has_header,
            left_out_sheets=self.left_out_sheets,
            parts=self.parts,
            fixed={part: text for part, text in cleaned.items() if text},
        )


class ColumnJson(TypedDict):
    """A column, and the part of an address that it is read as. That is empty if it is not read."""

    name: str
    samples: list[str]
    part: str
    is_inferred: bool  # Only its values show what it holds.


class SheetJson(TypedDict):
    """A sheet. The name is empty unless it is in a workbook."""

    name: str
    state: Literal["read", "skipped", "unclear"]
    # The doubts about a sheet that is read, or else the reason why it is not.
    notes: list[str]
    columns: list[ColumnJson]


def describe_sheets(_: Progress, path: Path, corrections: Corrections) -> list[SheetJson]:
    """Say how each sheet would be read. This runs in a child process."""
    surveys = survey_sheets(path, corrections.as_options())
    if sum(len(survey.header) or 1 for survey in surveys) > MAX_COLUMNS:
        raise InputError(f"{path} has more than {MAX_COLUMNS:,} columns; remove some")
    return [_describe(survey, corrections.parts.get(survey.name, {})) for survey in surveys]


def _describe(survey: SheetSurvey, parts: dict[int, str]) -> SheetJson:
    sheet = SheetJson(name=survey.name, state="read", notes=[], columns=[])
    outcome, inferred = survey.outcome, set()
    if isinstance(outcome, UnclearColumns):
        sheet["state"], sheet["notes"] = "unclear", [outcome.note.fact]
    elif isinstance(outcome, SkippedSheet):
        sheet["state"], sheet["notes"] = "skipped", [outcome.reason]
    else:
        parts, inferred = outcome.mapping.parts, outcome.mapping.inferred
        notes = (outcome.header_note, *outcome.mapping.notes)
        sheet["notes"] = [note.fact for note in notes if note]
    sheet["columns"] = [
        ColumnJson(
            name=name[:_MAX_SHOWN_LENGTH],
            samples=list(islice(_distinct_values(survey.sample, position), _SAMPLE_VALUES)),
            part=parts.get(position, ""),
            is_inferred=position in inferred,
        )
        for position, name in enumerate(survey.header)
    ]
    return sheet


def _distinct_values(rows: list[list[str]], position: int) -> Iterator[str]:
    seen = {""}
    for cells in rows:
        value = one_line(cells[position][:_MAX_SHOWN_LENGTH]) if position < len(cells) else ""
        if value not in seen:
            seen.add(value)
            yield value

"""Validating a list against one version of the data. This runs in a child process."""

import tempfile
import time
from pathlib import Path
from typing import TypedDict

from ecrf.batch.local import LocalValidator
from ecrf.batch.output import open_output, write_results
from ecrf.batch.sheets import Input, open_input
from ecrf.batch.summary import Summary
from ecrf.config import Config
from ecrf.model.problems import InputError
from ecrf.model.services import SOS
from ecrf.model.times import format_time
from ecrf.sources.load import Progress
from ecrf.workbench.address_lists.columns import Corrections
from ecrf.workbench.address_lists.failures import failure_writer

# This many fit on one sheet of a workbook.
MAX_ROWS = 1_000_000
# A small workbook can hold a huge table, and this bounds the disk that its results take.
_MAX_CHARACTERS = 250_000_000
_MAX_CAUSES = 20
RESULT_FILES = {"csv": "result.csv", "xlsx": "result.xlsx"}


class CauseJson(TypedDict):
    """One reason why rows are not valid. `number` selects those rows from the failures."""

    number: int
    cause: str
    rows: int


class ResultJson(TypedDict):
    """The totals of a list, and the version that it was checked against."""

    version: str
    checked: str
    rows: int
    valid: int
    ambiguous: int
    invalid: int
    causes: list[CauseJson]  # the commonest first


def _count_rows(source: Input) -> int:
    """Return the number of rows, or raise InputError if the table is too large."""
    width = sum(len(sheet.header) for sheet in source.sheets)
    row_count = characters = 0
    for sheet in source.sheets:
        for row in sheet.rows():
            row_count += 1
            characters += width + sum(map(len, row.cells))
            if row_count > MAX_ROWS or characters > _MAX_CHARACTERS:
                raise InputError(
                    f"{source.path} has more than {MAX_ROWS:,} rows or {_MAX_CHARACTERS:,}"
                    " characters; divide it, or use `ecrf validate`"
                )
    return row_count


def check_list(
    progress: Progress,
    path: Path,
    corrections: Corrections,
    folder: Path,
    config: Config,
    state_folder: Path,
    version_number: int,
) -> ResultJson:
    """Validate the list at `path`, and write its results into `folder`."""
    # A workbook is put together from temporary files, which must go when the list does.
    tempfile.tempdir = str(folder)
    progress("Reading the list", 0)
    source = open_input(path, corrections.as_options())
    row_count = _count_rows(source)

    state = config.job(state_folder).open_state()
    with state.protect_new_files():
        snapshot = state.open(state.version(version_number))
    now = time.time()
    # Unlike the command, this uses one process, and leaves the other cores to the calls.
    validator = LocalValidator(config.responder(snapshot), SOS, now)

    summary = Summary()
    with (
        open_output(folder / RESULT_FILES["csv"], source, summary) as write_csv,
        open_output(folder / RESULT_FILES["xlsx"], source, summary) as write_workbook,
        failure_writer(folder, source) as failures,
    ):
        writers = [write_csv, write_workbook, failures.write]
        validated_chunks = map(validator.validate, source.chunks())
        write_results(validated_chunks, writers, summary, progress, row_count)
        progress("Writing the results", 1)

    return ResultJson(
        version=snapshot.version,
        checked=format_time(int(now)),
        rows=summary.row_count,
        valid=summary.statuses["valid"],
        ambiguous=summary.statuses["ambiguous"],
        invalid=summary.statuses["invalid"],
        causes=[
            CauseJson(number=failures.cause_numbers[cause], cause=cause, rows=count)
            for cause, count in summary.causes.most_common(_MAX_CAUSES)
            if cause in failures.cause_numbers
        ],
    )

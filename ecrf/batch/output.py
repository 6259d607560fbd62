"""Writing the rows out again, each with its result, as CSV or as a workbook."""

import io
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ecrf.batch.chunks import ValidatedChunk
from ecrf.batch.result import Result
from ecrf.batch.sheets import Input
from ecrf.batch.summary import Summary
from ecrf.sources.load import Progress
from ecrf.sources.table_writer import WriteRow, csv_rows, table_writer

WriteChunk = Callable[[ValidatedChunk], None]

SHEET_COLUMN = "sheet"


@contextmanager
def open_output(path: Path | None, source: Input, summary: Summary) -> Iterator[WriteChunk]:
    """Give a function that writes chunks to `path`, or else to standard output.

    The file appears only when it is complete. A workbook then gets `summary` as its last sheet.
    """
    if path is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # The locale's encoding may lack letters that the table has.
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        yield _csv_chunks(csv_rows(sys.stdout), source)
    elif path.suffix.lower() == ".xlsx":
        # Imported here, since its library takes time and memory that other commands never need.
        from ecrf.batch.workbook_output import open_workbook_output

        with open_workbook_output(path, source, summary) as write_chunk:
            yield write_chunk
    else:
        with table_writer(path) as write_row:
            yield _csv_chunks(write_row, source)


def write_results(
    validated_chunks: Iterable[ValidatedChunk],
    writers: Sequence[WriteChunk],
    summary: Summary,
    progress: Progress | None = None,
    expected_rows: int = 0,
) -> None:
    """Give each chunk to every writer, and count it in `summary`."""
    for validated in validated_chunks:
        for write_chunk in writers:
            write_chunk(validated)
        summary.add(validated)
        if progress and expected_rows:
            done = summary.row_count
            progress(f"{done:,} of {expected_rows:,} addresses", done / expected_rows)


def _csv_chunks(write_row: WriteRow, source: Input) -> WriteChunk:
    if len(source.sheets) > 1:
        return _merged_csv_chunks(write_row, source)
    write_row([*source.sheets[0].header, *Result._fields])

    def write_chunk(validated: ValidatedChunk) -> None:
        for cells, result in zip(validated.chunk.work.rows, validated.results, strict=True):
            write_row([*cells, *result])

    return write_chunk


def _merged_csv_chunks(write_row: WriteRow, source: Input) -> WriteChunk:
    """Write several sheets as one table, with all of their columns and each row's sheet."""
    # A name that a sheet has twice needs two columns, so each is known by its name and its count.
    merged: dict[tuple[str, int], int] = {}
    positions_of_sheet = []
    for sheet in source.sheets:
        seen: Counter[str] = Counter()
        positions = []
        for name in sheet.header:
            seen[name] += 1
            positions.append(merged.setdefault((name, seen[name]), len(merged)))
        positions_of_sheet.append(positions)
    write_row([*(name for name, _ in merged), *Result._fields, SHEET_COLUMN])

    def write_chunk(validated: ValidatedChunk) -> None:
        chunk, results = validated
        sheet_name = source.sheets[chunk.sheet_number].name or ""
        for row, result in zip(chunk.rows, results, strict=True):
            cells = [""] * len(merged)
            for position, cell in zip(
                positions_of_sheet[chunk.sheet_number], row.cells, strict=True
            ):
                cells[position] = cell
            write_row([*cells, *result, sheet_name])

    return write_chunk

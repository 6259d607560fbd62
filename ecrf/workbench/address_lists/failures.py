"""The rows of a list that are not valid: a line of JSON for each, and an index of those lines."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypedDict

import numpy as np

from ecrf.batch.chunks import ContradictoryRow, ValidatedChunk
from ecrf.batch.columns import AddressColumns
from ecrf.batch.sheets import Input
from ecrf.model.text import one_line
from lvf.text import elements

_ROWS_FILE = "failures.jsonl"
_INDEX_FILE = "failures.npy"
_INDEX_ROW = np.dtype([("start", np.int64), ("cause", np.int32)])
# The Route view takes no longer address.
_MAX_ADDRESS_LENGTH = 300


class FailureJson(TypedDict):
    """A row that is not valid. `line` is its number in the user's editor or spreadsheet."""

    sheet: str
    line: int
    address: str
    status: str
    cause: str
    suggestion: str  # For an ambiguous address, this has the choices.


class FailurePageJson(TypedDict):
    offset: int
    limit: int
    total: int
    rows: list[FailureJson]


def _address_of(cells: list[str], columns: AddressColumns) -> str:
    """Write the row's address on one line, as it was read."""
    try:
        address = columns.read(cells)
        pieces = [address.line, elements.one_line(address.elements)]
    except ContradictoryRow:
        pieces = [cells[position] for position in sorted(columns.positions)]
    return one_line(", ".join(filter(str.strip, pieces))[:_MAX_ADDRESS_LENGTH])


class FailureWriter:
    def __init__(self, file: BinaryIO, source: Input) -> None:
        self._file = file
        self._sheets = source.sheets
        self.index: list[tuple[int, int]] = []  # as in `_INDEX_ROW`
        self.cause_numbers: dict[str, int] = {}

    def write(self, validated: ValidatedChunk) -> None:
        sheet = self._sheets[validated.chunk.sheet_number]
        for row, result in zip(validated.chunk.rows, validated.results, strict=True):
            if result.status == "valid":
                continue
            failure = FailureJson(
                sheet=sheet.name or "",
                line=row.line,
                address=_address_of(row.cells, sheet.mapping.columns),
                status=result.status,
                cause=result.cause,
                suggestion=result.corrected_address,
            )
            cause_number = self.cause_numbers.setdefault(result.cause, len(self.cause_numbers))
            self.index.append((self._file.tell(), cause_number))
            self._file.write(json.dumps(failure).encode() + b"\n")


@contextmanager
def failure_writer(folder: Path, source: Input) -> Iterator[FailureWriter]:
    with (folder / _ROWS_FILE).open("wb") as file:
        writer = FailureWriter(file, source)
        yield writer
    np.save(folder / _INDEX_FILE, np.array(writer.index, _INDEX_ROW))


def read_failures(
    folder: Path, cause_number: int | None, offset: int, limit: int
) -> FailurePageJson:
    """Return a page of the rows, or of those with one cause."""
    index = np.load(folder / _INDEX_FILE, mmap_mode="r")
    starts = index["start"]
    if cause_number is not None:
        starts = starts[index["cause"] == cause_number]
    rows = []
    with (folder / _ROWS_FILE).open("rb") as file:
        for start in starts[offset : offset + limit]:
            file.seek(int(start))
            rows.append(json.loads(file.readline()))
    return FailurePageJson(offset=offset, limit=limit, total=len(starts), rows=rows)

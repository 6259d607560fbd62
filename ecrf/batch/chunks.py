"""A table is validated a chunk at a time, so that one of any length fits in memory.

A row that cannot be validated is refused by itself: it gets a result that says why, and the rest of
the table goes on.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ecrf.batch.result import Result
from ecrf.sources.address_tables.cells import InputRow
from ecrf.sources.table_writer import MAX_CELL_LENGTH
from lvf.text.lines import MAX_LINE_LENGTH

CHUNK_ROWS = 2000

_ADDRESS_TOO_LONG = Result(
    status="invalid", cause=f"the address is longer than {MAX_LINE_LENGTH} characters"
)
_CELL_TOO_LONG = Result(
    status="invalid",
    cause=f"a cell is longer than {MAX_CELL_LENGTH:,} characters",
    warnings="the cell is cut short here, since a spreadsheet cannot hold more",
)
_TOO_MANY_CELLS = Result(
    status="invalid",
    cause="the row has more cells than the header",
    warnings="a value that holds the separator must be in quotes; the extra cells are in the last",
)
_NOT_CALCULATED = Result(
    status="invalid",
    cause="a formula in the address has no saved value",
    warnings="open the workbook in a spreadsheet program and save it, to calculate its formulas",
)
_CONTRADICTORY = Result(
    status="invalid", cause="the address line and the street's own columns give different addresses"
)


class ContradictoryRow(Exception):
    """Raised on reading a row that gives its address twice, and differently."""


class RowAddress(NamedTuple):
    """A row's address: the elements that have columns, and a line that is still to be parsed.

    Both are empty if the row has no address.
    """

    elements: dict[str, str]
    line: str


ReadAddress = Callable[[Sequence[str]], RowAddress]
Validate = Callable[[Sequence[RowAddress]], list[Result]]


class Work(NamedTuple):
    """As much of a chunk as another process needs to validate it."""

    read_address: ReadAddress
    rows: list[list[str]]
    refusals: dict[int, Result]  # by the row's position in `rows`

    def results(self, validate: Validate) -> list[Result]:
        """Return one result for each row, in order."""
        refusals = dict(self.refusals)
        addresses = []
        for position, cells in enumerate(self.rows):
            if position in refusals:
                continue
            try:
                address = self.read_address(cells)
            except ContradictoryRow:
                refusals[position] = _CONTRADICTORY
                continue
            if len(address.line) > MAX_LINE_LENGTH:
                refusals[position] = _ADDRESS_TOO_LONG
            else:
                addresses.append(address)
        results = validate(addresses)
        for position in sorted(refusals):
            results.insert(position, refusals[position])
        return results


class Chunk(NamedTuple):
    """Rows of one sheet, each with as many cells as its header."""

    sheet_number: int
    rows: list[InputRow]
    work: Work


class ValidatedChunk(NamedTuple):
    """A chunk, and one result for each of its rows, in the same order."""

    chunk: Chunk
    results: list[Result]


def split_into_chunks(
    rows: Iterator[InputRow],
    sheet_number: int,
    width: int,
    read_address: ReadAddress,
    address_positions: Sequence[int],
) -> Iterator[Chunk]:
    """Fit the rows to a header of `width` cells, and refuse those that are too wide or too long."""
    while chunk_rows := list(islice(rows, CHUNK_ROWS)):
        all_cells = [row.cells for row in chunk_rows]
        refusals = {
            position: refusal
            for position, cells in enumerate(all_cells)
            if len(cells) != width or len("".join(cells)) > MAX_LINE_LENGTH
            if (refusal := _fit(cells, width, address_positions))
        }
        for position, row in enumerate(chunk_rows):
            if row.uncalculated and not set(row.uncalculated).isdisjoint(address_positions):
                refusals[position] = _NOT_CALCULATED
        yield Chunk(sheet_number, chunk_rows, Work(read_address, all_cells, refusals))


def _fit(cells: list[str], width: int, address_positions: Sequence[int]) -> Result | None:
    """Change the cells so that they can be written out. Return a refusal if the row gets one."""
    refusal = None
    if "".join(cells[width:]).strip():
        cells[width - 1 :] = [",".join(cells[width - 1 :])]
        refusal = _TOO_MANY_CELLS
    cells[width:] = [""] * (width - len(cells))
    if max(map(len, cells)) > MAX_CELL_LENGTH:
        cells[:] = [cell[:MAX_CELL_LENGTH] for cell in cells]
        return _CELL_TOO_LONG
    if any(len(cells[position].strip()) > MAX_LINE_LENGTH for position in address_positions):
        return refusal or _ADDRESS_TOO_LONG
    return refusal

"""A table is validated a chunk at a time, so that one of any length fits in memory."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ecrf.batch.result import Result

# A list of rows, each of which is a list of cells.
Chunk = list[list[str]]

CHUNK_ROWS = 2000


class RowAddress(NamedTuple):
    """A row's address: the elements that have columns, and a line that is still to be parsed.

    Both are empty if the row has no address.
    """

    elements: dict[str, str]
    line: str


class ValidatedChunk(NamedTuple):
    """Rows, and one result for each, in the same order."""

    rows: Chunk
    results: list[Result]


def split_into_chunks(rows: Iterator[list[str]]) -> Iterator[Chunk]:
    while chunk := list(islice(rows, CHUNK_ROWS)):
        yield chunk

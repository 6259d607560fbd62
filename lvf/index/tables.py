"""Tables of text in flat arrays, so that an index maps from disk with no object per feature.

`text_arrays` writes what `TextTable` and `ElementTable` read, and `lookup_arrays` writes what
`Lookup` reads.
"""

import zlib
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lvf.text import vocabulary
from lvf.text.keys import fold, key

Arrays = Mapping[str, NDArray[Any]]

# ASCII's unit separator stands between the elements in a row of an `ElementTable`.
SEPARATOR = "\x1f"
# Each table caches this many decoded rows, so memory does not grow with the size of the data.
_DECODED_ROWS = 4096
# An entry of a `Lookup` has a row in this many low bits, and a hash in the bits above them.
_ROW_BITS = 32


def view(array: NDArray[Any]) -> Sequence[Any]:
    """Return a memoryview, which gives Python numbers and is several times quicker to index."""
    return memoryview(array)  # type: ignore[arg-type]


def compact_column(column: NDArray[Any]) -> NDArray[Any]:
    """Shorten a column to one row if all its rows are equal. `expand_column` undoes this."""
    return column[:1].copy() if (column == column[:1]).all() else column


def expand_column(column: NDArray[Any], count: int) -> NDArray[Any]:
    """Return the column with `count` rows. A compacted one is repeated without being copied."""
    return column if len(column) == count else np.broadcast_to(column, count)


def text_arrays(name: str, texts: pa.Array) -> dict[str, NDArray[Any]]:
    """Return the two arrays that hold a column of text: its UTF-8 bytes, and where each row ends.

    The ends begin with a 0, so row `n` runs from `ends[n]` to `ends[n + 1]`. A null becomes "".
    """
    texts = pa.concat_arrays([texts.cast(pa.large_string()).fill_null("")])
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int64, len(texts) + 1)
    return {f"{name}.ends": ends, f"{name}.text": np.frombuffer(data, np.uint8, int(ends[-1]))}


class TextTable:
    """A column of text that `text_arrays` wrote, indexed by row."""

    def __init__(self, arrays: Arrays, name: str) -> None:
        self._ends = view(arrays[f"{name}.ends"])
        self._text = arrays[f"{name}.text"].data

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, row: int) -> str:
        return str(self._text[self._ends[row] : self._ends[row + 1]], "utf-8")


class Elements:
    """One part of an address: a street, a place or a detail.

    `written` maps each element to its text as the data has it. `keys` maps each to its key, and
    leaves out any whose key is empty. `row` is the row in its table, or -1 if it is from none.
    """

    __slots__ = ("keys", "row", "written")

    def __init__(self, written: dict[str, str], row: int = -1) -> None:
        self.row = row
        self.written = _with_both_unit_forms(written)
        self.keys = {
            element: folded
            for element, text in self.written.items()
            if (folded := key(element, text))
        }


def _with_both_unit_forms(written: dict[str, str]) -> dict[str, str]:
    """Add the form of the unit that the data lacks, since a request may use either.

    CLDXF version 1 has UNIT, where version 2 has UNIT_PRETYPE and UNIT_VALUE.
    """
    if value := written.get("UNIT_VALUE"):
        return {"UNIT": f"{written.get('UNIT_PRETYPE', '')} {value}".lstrip(), **written}
    if unit := written.get("UNIT"):
        label, _, value = unit.partition(" ")
        if value and fold(label) in vocabulary.UNIT_TYPES:
            return {**written, "UNIT_PRETYPE": label, "UNIT_VALUE": value}
        return {**written, "UNIT_VALUE": unit}
    return written


class ElementTable:
    """The distinct streets, places or details of an index. `get(row)` returns one as `Elements`.

    Rows are decoded only when they are needed, and the most recent are cached.
    """

    def __init__(self, arrays: Arrays, name: str, elements: tuple[str, ...]) -> None:
        texts = self._texts = TextTable(arrays, name)

        def decode(row: int) -> Elements:
            values = zip(elements, texts[row].split(SEPARATOR), strict=True)
            return Elements({element: text for element, text in values if text}, row)

        self.get = lru_cache(_DECODED_ROWS)(decode)

    def texts(self, row: int) -> tuple[str, ...]:
        """Return the text of each of the table's elements, in order. This is quicker than `get`."""
        return tuple(self._texts[row].split(SEPARATOR))

    def __len__(self) -> int:
        return len(self._texts)

    def __iter__(self) -> Iterator[Elements]:
        return map(self.get, range(len(self)))


def _hash(name_key: str) -> int:
    return zlib.crc32(name_key.encode())


def lookup_arrays(name: str, entries: Iterable[tuple[str, int]]) -> dict[str, NDArray[Any]]:
    """Return the sorted array in which a `Lookup` finds these (key, row) entries.

    Each entry is packed into one number, hash first, so that a search reads only one array.
    """
    numbers = np.array([_hash(text) << _ROW_BITS | row for text, row in entries], np.uint64)
    return {f"{name}.entries": np.sort(numbers)}


class Lookup:
    """Finds rows by the hash of a key. Hashes can collide, so callers must check each row."""

    def __init__(self, arrays: Arrays, name: str) -> None:
        self._entries = view(arrays[f"{name}.entries"])

    def __getitem__(self, name_key: str) -> list[int]:
        entries, rows = self._entries, []
        lowest_entry = _hash(name_key) << _ROW_BITS
        for position in range(bisect_left(entries, lowest_entry), len(entries)):
            row = entries[position] - lowest_entry
            if row >> _ROW_BITS:
                break  # This entry has a higher hash.
            rows.append(row)
        return rows

    def all_rows(self) -> NDArray[Any]:
        """Return each row that has any key, in ascending order."""
        return np.unique(np.asarray(self._entries) % (1 << _ROW_BITS)).astype(np.int64)

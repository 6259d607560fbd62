"""Text held in flat arrays, so that an index maps from disk with no object per feature."""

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

SEPARATOR = "\x1f"
# Decoded rows kept for each table. Memory stays flat however many rows there are.
_DECODED_ROWS = 4096
_ROW_BITS = 32


def view(array: NDArray[Any]) -> Sequence[Any]:
    """A memoryview gives Python numbers, and is several times faster to index than numpy."""
    return memoryview(array)  # type: ignore[arg-type]


def compacted(column: NDArray[Any]) -> NDArray[Any]:
    """A column whose rows are all alike keeps only one. `expanded` gives the others back."""
    return column[:1].copy() if (column == column[:1]).all() else column


def expanded(column: NDArray[Any], count: int) -> NDArray[Any]:
    return column if len(column) == count else np.broadcast_to(column, count)


def text_arrays(name: str, texts: pa.Array) -> dict[str, NDArray[Any]]:
    texts = pa.concat_arrays([texts.cast(pa.large_string()).fill_null("")])
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int64, len(texts) + 1)
    return {f"{name}.ends": ends, f"{name}.text": np.frombuffer(data, np.uint8, int(ends[-1]))}


class TextTable:
    def __init__(self, arrays: Arrays, name: str) -> None:
        self._ends = view(arrays[f"{name}.ends"])
        self._text = arrays[f"{name}.text"].data

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, row: int) -> str:
        return str(self._text[self._ends[row] : self._ends[row + 1]], "utf-8")


class Elements:
    """Part of an address (a street, a place, a subaddress): its text, and the keys of that text."""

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
    """CLDXF version 1 has UNIT where version 2 has its type and value; either may be asked."""
    if value := written.get("UNIT_VALUE"):
        return {"UNIT": f"{written.get('UNIT_PRETYPE', '')} {value}".lstrip(), **written}
    if unit := written.get("UNIT"):
        label, _, value = unit.partition(" ")
        if value and fold(label) in vocabulary.UNIT_TYPES:
            return {**written, "UNIT_PRETYPE": label, "UNIT_VALUE": value}
        return {**written, "UNIT_VALUE": unit}
    return written


class ElementTable:
    """The distinct streets, places or details of an index, decoded when they are needed."""

    def __init__(self, arrays: Arrays, name: str, elements: tuple[str, ...]) -> None:
        texts = self._texts = TextTable(arrays, name)

        def decode(row: int) -> Elements:
            values = zip(elements, texts[row].split(SEPARATOR), strict=True)
            return Elements({element: text for element, text in values if text}, row)

        self.get = lru_cache(_DECODED_ROWS)(decode)

    def texts(self, row: int) -> tuple[str, ...]:
        """The text of each of the table's elements, in order. This is quicker than `get`."""
        return tuple(self._texts[row].split(SEPARATOR))

    def __len__(self) -> int:
        return len(self._texts)

    def __iter__(self) -> Iterator[Elements]:
        return map(self.get, range(len(self)))


def _hash(name_key: str) -> int:
    return zlib.crc32(name_key.encode())


def lookup_arrays(name: str, entries: Iterable[tuple[str, int]]) -> dict[str, NDArray[Any]]:
    """Each entry is one number, with the hash above the row, so a search reads one array."""
    numbers = np.array([_hash(text) << _ROW_BITS | row for text, row in entries], np.uint64)
    return {f"{name}.entries": np.sort(numbers)}


class Lookup:
    """Rows by the hash of a key. Hashes can collide, so callers compare the key itself."""

    def __init__(self, arrays: Arrays, name: str) -> None:
        self._entries = view(arrays[f"{name}.entries"])

    def __getitem__(self, name_key: str) -> list[int]:
        entries, rows = self._entries, []
        base = _hash(name_key) << _ROW_BITS
        for at in range(bisect_left(entries, base), len(entries)):
            if (row := entries[at] - base) >> _ROW_BITS:
                break
            rows.append(row)
        return rows

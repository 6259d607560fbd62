"""All the features of one kind, from every source, as columns for the checks to work on."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from hashlib import blake2b
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ecrf.model.layers import ELEMENT_OF_FIELD, STREET_FIELDS, column, geometries
from ecrf.model.problems import MOST_IDS, Finding, Severity
from ecrf.sources.values import each_distinct
from lvf.index.fingerprints import Hashes, combined
from lvf.text.elements import number_text, one_line, street_text
from lvf.text.keys import UNINCORPORATED, key

# Beyond this many of one check, the rest are counted in one finding, not described one by one.
MOST_DESCRIBED = 20_000


def text_hash(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest()) if text else 0


def hashed(texts: pa.Array, normal: Callable[[str], str]) -> Hashes:
    """Blank is zero."""
    values = each_distinct(texts, lambda text: text_hash(normal(text)), pa.uint64())
    return np.asarray(values.fill_null(0))


def town_key(text: str) -> str:
    return "" if (name := key("A3", text)) == UNINCORPORATED else name


class Features:
    def __init__(self, table: pa.Table) -> None:
        self.table = table.combine_chunks()
        self._keys: dict[str, Hashes] = {}

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, name: str) -> pa.Array:
        return column(self.table, name)

    def carries(self, name: str) -> bool:
        return name in self.table.column_names

    def has(self, name: str) -> Any:
        return self[name].is_valid().to_numpy(False)

    def numbers(self, name: str, blank: float = -1, kind: Any = np.int64) -> Any:
        values = column(self.table, name, pa.float64()).cast(pa.from_numpy_dtype(kind))
        return np.asarray(values.fill_null(blank))

    def keys(self, *names: str) -> Hashes:
        """Equal for rows in which these fields differ only in spelling."""
        for name in set(names) - self._keys.keys():
            element = ELEMENT_OF_FIELD[name]
            self._keys[name] = hashed(
                self[name], town_key if element == "A3" else partial(key, element)
            )
        return combined(*(self._keys[name] for name in names))

    @cached_property
    def street(self) -> Hashes:
        return self.keys(*STREET_FIELDS)

    @cached_property
    def zone(self) -> Hashes:
        """Within which an address must be unique: a town, or else a part of the countryside."""
        town = self.keys("municipality")
        countryside = np.where(town == 0, self.keys("community", "postal_code"), 0)
        return combined(self.keys("state", "county"), town, countryside)

    @cached_property
    def shapes(self) -> Any:
        return geometries(self.table)

    def names(self, fields: Sequence[str]) -> pa.Array:
        """The fields of each row, as one text."""
        parts = (self[name].cast(pa.string()) for name in fields if self.carries(name))
        joined = pc.binary_join_element_wise(
            pa.repeat("", len(self)), *parts, " ", null_handling="skip"
        )
        return pc.utf8_ltrim(joined, " ")

    def value(self, name: str, row: int) -> Any:
        return self.table[name][row].as_py() if self.carries(name) else None

    def describe(self, row: int) -> str:
        (fields,) = self.table.slice(row, 1).to_pylist()
        address = {
            e: str(fields[name])
            for name, e in ELEMENT_OF_FIELD.items()
            if fields.get(name) is not None
        }
        line = one_line(
            {e: text for e, text in address.items() if e not in ("A1", "A2", "PC", "PCN")}
        )
        return line if number_text(address) or not street_text(address) else street_text(address)

    def wkt(self, row: int) -> str:
        if self.carries("x"):
            return f"POINT ({self.value('x', row):.7f} {self.value('y', row):.7f})"
        return str(shapely.to_wkt(shapely.from_wkb(self.value("geometry", row)), 7))

    def findings(
        self, check: str, severity: Severity, groups: Any, say: Callable[..., str]
    ) -> Iterator[Finding]:
        """One for each row, or each tuple of rows; `say` is given the row, or the rows."""
        groups = groups.tolist() if isinstance(groups, np.ndarray) else list(groups)
        groups = [group if isinstance(group, list | tuple) else (group,) for group in groups]
        for rows in groups[:MOST_DESCRIBED]:
            ids = tuple(dict.fromkeys(self.value("id", row) for row in rows[:MOST_IDS]))
            yield Finding(
                check,
                severity,
                self.value("layer", rows[0]),
                say(*rows),
                ids,
                len(ids),
                self.wkt(rows[0]),
            )
        if rest := [rows[0] for rows in groups[MOST_DESCRIBED:]]:
            ids = tuple(self["id"].take(rest[:MOST_IDS]).to_pylist())
            yield Finding(
                check,
                severity,
                self.value("layer", rest[0]),
                f"and {len(rest):,} more",
                ids,
                len(rest),
            )


def repeated(values: Hashes) -> list[Any]:
    """The rows of each value that occurs more than once."""
    order = np.argsort(values, kind="stable")
    same = values[order][1:] == values[order][:-1]
    rows = order[np.append(same, False) | np.insert(same, 0, False)] if len(values) else order
    groups = np.split(rows, np.flatnonzero(np.diff(values[rows])) + 1) if len(rows) else []
    return sorted(group.tolist() for group in groups)

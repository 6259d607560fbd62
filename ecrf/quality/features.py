"""All the features of one kind, from every source, as columns for the checks to work on."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from ecrf.model.layers import ELEMENT_OF_FIELD, STREET_FIELDS, column, geometries
from ecrf.model.problems import MAX_IDS, Finding, Severity
from ecrf.quality.arrays import BLANK_HASH, Mask, Normalizer, Rows, hash_column
from lvf.index.fingerprints import Hashes, combine_hashes
from lvf.text.elements import number_text, one_line, street_text
from lvf.text.keys import UNINCORPORATED, key

# Describing a feature is slow, and nobody reads this many. The rest of a check's faults are counted
# in one last finding for each source.
MAX_DESCRIBED = 20_000

# The column that has the position of each row's source among the sources under check.
SOURCE_FIELD = "source_position"

# The state, county and postal elements would make every description long.
_ELEMENTS_NOT_DESCRIBED = ("A1", "A2", "PC", "PCN")

# The rows of each of some faults. A fault that several features share has several.
RowGroups = Sequence[Sequence[int]]


@dataclasses.dataclass(frozen=True)
class FeatureFinding(Finding):
    """A finding with the rows that it is about, from which its harm is judged."""

    features: "Features | None" = dataclasses.field(default=None, compare=False, repr=False)
    groups: RowGroups = dataclasses.field(default=(), compare=False, repr=False)


@dataclasses.dataclass(frozen=True)
class RecordFinding(Finding):
    """A finding about an MSAG or ALI record, with the addresses that its callers would give."""

    calls: Sequence[dict[str, str]] = dataclasses.field(default=(), compare=False, repr=False)


def town_key(text: str) -> str:
    """Normalize a town's name. "Unincorporated" counts as no town."""
    name = key("A3", text)
    return "" if name == UNINCORPORATED else name


def esn_key(text: str) -> str:
    """Normalize an emergency service number, which some files pad with zeros."""
    return text.lstrip("0")


def normalizer_for(field: str) -> Normalizer:
    """Return the function that makes the spellings of an address field's values equal."""
    element = ELEMENT_OF_FIELD[field]
    return town_key if element == "A3" else partial(key, element)


class Features:
    """A table of features with the canonical fields of `ecrf.model.layers`.

    A method that returns an array gives one entry for each row. A field that the table lacks reads
    as blank in every row, so a check need not ask first.
    """

    def __init__(self, table: pa.Table) -> None:
        self.table = table.combine_chunks()
        self._keys_by_field: dict[str, Hashes] = {}

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, field: str) -> pa.Array:
        return column(self.table, field)

    def has_field(self, field: str) -> bool:
        return field in self.table.column_names

    def is_filled(self, field: str) -> Mask:
        is_filled: Mask = self[field].is_valid().to_numpy(zero_copy_only=False)
        return is_filled

    def numbers(self, field: str, dtype: type = np.int64) -> NDArray[Any]:
        """Return a numeric field, with -1 where it is blank."""
        values = column(self.table, field, pa.float64()).cast(pa.from_numpy_dtype(dtype))
        return np.asarray(values.fill_null(-1))

    def keys(self, *fields: str) -> Hashes:
        """Return hashes that are equal for rows in which these fields differ only in spelling.

        For a single field, a blank gives BLANK_HASH.
        """
        for field in fields:
            if field not in self._keys_by_field:
                self._keys_by_field[field] = hash_column(self[field], normalizer_for(field))
        return combine_hashes(*(self._keys_by_field[field] for field in fields))

    @cached_property
    def street(self) -> Hashes:
        """Equal for rows with the same street name, in all its parts."""
        return self.keys(*STREET_FIELDS)

    @cached_property
    def zone(self) -> Hashes:
        """Equal for rows in the same zone: the area within which an address must be unique.

        The term is from Missouri section 13.1.2. Here a zone is a town within its county. Outside
        the towns it is a community and ZIP code within their county.
        """
        town = self.keys("municipality")
        rural_area = np.where(town == BLANK_HASH, self.keys("community", "postal_code"), BLANK_HASH)
        return combine_hashes(self.keys("state", "county"), town, rural_area)

    @cached_property
    def shapes(self) -> Any:
        """The lines or polygons, as an array of shapely geometries."""
        return geometries(self.table)

    def join_fields(self, fields: Sequence[str]) -> pa.Array:
        """Join each row's values of these fields with spaces, leaving out the blank ones."""
        parts = [self[field].cast(pa.string()) for field in fields if self.has_field(field)]
        # Starting with an empty text gives every row a result, even one with no values.
        empty = pa.repeat("", len(self))
        joined = pc.binary_join_element_wise(empty, *parts, " ", null_handling="skip")
        return pc.utf8_ltrim(joined, " ")

    def value(self, field: str, row: int) -> Any:
        return self.table[field][row].as_py() if self.has_field(field) else None

    def fields(self, row: int) -> dict[str, Any]:
        values: dict[str, Any] = self.table.slice(row, 1).to_pylist()[0]
        return values

    def street_labels(self, rows: Sequence[int]) -> list[str]:
        """Name the street of each of the rows, with its town, or outside the towns its county."""
        some = Features(self.table.take(rows))
        streets = some.join_fields(tuple(STREET_FIELDS)).to_pylist()
        towns, counties = (
            pc.coalesce(some[name], some[f"{name}_left"]).to_pylist()
            for name in ("municipality", "county")
        )
        places = [
            town if town and town_key(town) else county
            for town, county in zip(towns, counties, strict=True)
        ]
        return [", ".join(filter(None, pair)) for pair in zip(streets, places, strict=True)]

    def describe(self, row: int) -> str:
        """Name a feature in a message: by its address, or by its street if it has no number."""
        values = self.fields(row)
        address = {
            element: str(values[field])
            for field, element in ELEMENT_OF_FIELD.items()
            if values.get(field) is not None
        }
        street = street_text(address)
        if street and not number_text(address):
            return street
        for element in _ELEMENTS_NOT_DESCRIBED:
            address.pop(element, None)
        return one_line(address)

    def wkt(self, row: int) -> str:
        if self.has_field("x"):
            return f"POINT ({self.value('x', row):.7f} {self.value('y', row):.7f})"
        shape = shapely.from_wkb(self.value("geometry", row))
        return str(shapely.to_wkt(shape, rounding_precision=7))

    def findings(
        self,
        *,
        check: str,
        severity: Severity,
        rows: Rows | Sequence[int],
        message: Callable[[int], str],
        fix: str = "",
    ) -> Iterator[Finding]:
        """Make a finding for each of the rows. `message` says what is wrong with a row."""
        groups = np.asarray(rows).reshape(-1, 1)
        return self.group_findings(
            check=check, severity=severity, groups=groups, message=message, fix=fix
        )

    def group_findings(
        self,
        *,
        check: str,
        severity: Severity,
        groups: Rows | Sequence[Sequence[int]],
        message: Callable[..., str],
        fix: str = "",
    ) -> Iterator[Finding]:
        """Make a finding for each group of rows that share one fault, such as an overlap.

        `message` is called with the rows of a group as its arguments. The finding takes its layer
        and its shape from the first of them. `fix` replaces the advice in the catalog.
        """
        row_groups = groups.tolist() if isinstance(groups, np.ndarray) else groups
        for rows in row_groups[:MAX_DESCRIBED]:
            # Two sides of one centerline are two rows with one id.
            ids = tuple(dict.fromkeys(self.value("id", row) for row in rows[:MAX_IDS]))
            yield FeatureFinding(
                check=check,
                severity=severity,
                layer=self.value("layer", rows[0]),
                message=message(*rows),
                ids=ids,
                count=len(ids),
                shape=self.wkt(rows[0]),
                fix=fix,
                features=self,
                groups=[rows],
            )
        for groups_of_source in self._by_source(row_groups[MAX_DESCRIBED:]):
            remaining = [rows[0] for rows in groups_of_source]
            yield FeatureFinding(
                check=check,
                severity=severity,
                layer=self.value("layer", remaining[0]),
                message=f"and {len(remaining):,} more",
                ids=tuple(self["id"].take(remaining[:MAX_IDS]).to_pylist()),
                count=len(remaining),
                fix=fix,
                features=self,
                groups=groups_of_source,
            )

    def _by_source(self, groups: RowGroups) -> list[RowGroups]:
        """Divide groups of rows by the source of each one's first row."""
        if not groups:
            return []
        sources = self.numbers(SOURCE_FIELD)[[rows[0] for rows in groups]].tolist()
        by_source = defaultdict(list)
        for source, rows in zip(sources, groups, strict=True):
            by_source[source].append(rows)
        return list(by_source.values())

"""A sample of a layer's features, as columns of text that can be compared with each other."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from ecrf.sources.column_values import as_text
from ecrf.sources.drafting.field_names import field_labels
from ecrf.sources.drafting.value_tests import Test, house_number
from ecrf.sources.drafting.zip_codes import NearbyPlaces
from ecrf.sources.raw_layer import Features, RawLayer, spread_positions

# Layers that share a section share this many sampled features too.
SAMPLE_SIZE = 12_000
_SMALLEST_SAMPLE = 200
# Two columns are compared in no more rows than this.
ROWS_COMPARED = 300
# A test of single values looks at no more distinct values than this.
_MAX_VALUES_TESTED = 600


class Column:
    """One field's values in a sample, with None for a blank.

    `label` is the part of the field's name that says what it holds. `position` is its place among
    the layer's fields.
    """

    def __init__(self, name: str, label: str, position: int, values: list[str | None]) -> None:
        self.name = name
        self.label = label
        self.position = position
        self.values = values
        self.counts: Counter[str] = Counter(value for value in values if value is not None)
        self.filled = self.counts.total()
        self.fill = self.filled / max(1, len(values))
        self.distinct = len(self.counts)

    @cached_property
    def _tested_counts(self) -> dict[str, int]:
        if self.distinct <= _MAX_VALUES_TESTED:
            return self.counts
        return Counter(self.values[row] or "" for row in self.filled_rows(_MAX_VALUES_TESTED))

    def share(self, test: Test) -> float:
        """Return the share of the filled rows whose value passes the test."""
        counts = self._tested_counts
        passing = sum(count for value, count in counts.items() if test(value))
        return passing / max(1, sum(counts.values()))

    def filled_rows(self, limit: int) -> list[int]:
        """Return up to `limit` of the rows that have a value, from all over the sample."""
        rows = np.flatnonzero(self.codes >= 0)
        chosen: list[int] = rows[spread_positions(len(rows), limit)].tolist()
        return chosen

    @cached_property
    def codes(self) -> NDArray[np.int64]:
        """A number for each row that is equal for equal values, and -1 for a blank."""
        code_of: dict[str | None, int] = {value: code for code, value in enumerate(self.counts)}
        return np.array([code_of.get(value, -1) for value in self.values], np.int64)

    @cached_property
    def numbers(self) -> NDArray[np.int64]:
        """Each row's value as a house number, or 0 if it is not one."""
        by_code = np.array([*(house_number(value) or 0 for value in self.counts), 0], np.int64)
        return np.maximum(by_code[self.codes], 0)

    @property
    def examples(self) -> str:
        """The commonest values, as a message shows them."""
        return ", ".join(value[:30] for value, _ in self.counts.most_common(3))

    def agreement(self, other: "Column") -> float:
        """Return the share of equal values among the rows in which either column is filled."""
        pairs = [
            pair for pair in zip(self.values, other.values, strict=True) if pair != (None, None)
        ]
        equal = sum((one or "").casefold() == (two or "").casefold() for one, two in pairs)
        return equal / len(pairs) if pairs else 1.0


@dataclass
class Sample:
    """Features from one layer, or from several that have the same fields.

    `shapes` has a shapely geometry or None for each row. They start in the layers' own projection,
    and `positions.locate` converts them to longitude and latitude where it can.
    """

    layers: list[RawLayer]
    columns: list[Column]
    shapes: NDArray[Any]
    layer_of_row: NDArray[np.int64]
    is_in_degrees: bool = False
    _whole_counts: dict[str, Counter[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.shapes)

    @property
    def is_partial(self) -> bool:
        return len(self) < sum(layer.count for layer in self.layers)

    @cached_property
    def nearby(self) -> NearbyPlaces:
        """The places around the features. It must not be asked for before they are located."""
        return NearbyPlaces(self.shapes if self.is_in_degrees else self.shapes[:0])

    @cached_property
    def filled_columns(self) -> list[Column]:
        return [column for column in self.columns if column.filled]

    def count_everywhere(self, column: Column) -> Counter[str]:
        """Count a column's values in the whole of each layer, to find those that are rare."""
        if not self.is_partial:
            return column.counts
        if column.name not in self._whole_counts:
            counts: Counter[str] = Counter()
            for layer in self.layers:
                texts = as_text(layer.read([column.name], None).attributes[column.name])
                for entry in texts.drop_null().value_counts().to_pylist():
                    counts[entry["values"]] += entry["counts"]
            self._whole_counts[column.name] = counts
        return self._whole_counts[column.name]


def sample_size(layer_count: int) -> int:
    """Return how many features to take from each of that many like layers."""
    return max(_SMALLEST_SAMPLE, SAMPLE_SIZE // layer_count)


def make_sample(layers: list[RawLayer], features: list[Features]) -> Sample:
    """Join the features that were sampled from each of some layers with the same fields."""
    columns = []
    for position, (name, label) in enumerate(field_labels(layers[0].fields).items()):
        texts = [
            as_text(each.attributes[name])
            if name in each.attributes.column_names
            else pa.nulls(len(each.ids), pa.string())
            for each in features
        ]
        columns.append(Column(name, label, position, pa.concat_arrays(texts).to_pylist()))
    return Sample(
        layers=layers,
        columns=columns,
        shapes=np.concatenate([_shapes_of(each) for each in features]),
        layer_of_row=np.repeat(np.arange(len(layers)), [len(each.ids) for each in features]),
    )


def _shapes_of(features: Features) -> NDArray[Any]:
    if features.xy is not None:
        return np.asarray(shapely.points(features.xy.x, features.xy.y))
    if features.geometry is not None:
        return np.asarray(features.geometry)
    return np.full(len(features.ids), None, object)

"""A feed's layer in memory, built from pages of features."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from ecrf.sources.column_values import as_text
from ecrf.sources.raw_layer import CodedColumn, Features, RawLayer, commonest_dimension

_PLAIN_TYPES = {str, int, float, bool, type(None)}


@dataclass(frozen=True)
class DownloadedLayer:
    """All of a layer's features, in an order that does not depend on how the server sent them."""

    name: str
    columns: Mapping[str, pa.Array]  # Each is text, since a field's type can differ between pages.
    ids: pa.Array
    wkb: pa.Array | None  # None for a table
    crs: str | None
    dimension: int | None = None  # if the server declares it
    part: str = ""  # what tells it from other layers of the same name, if there are any
    coded: Mapping[str, CodedColumn] = field(default_factory=dict)  # by field
    is_counted: bool = True  # whether the server said how many features there are

    @cached_property
    def digest(self) -> str:
        """A hash of the content, which is the same however that was divided into pages."""
        names = sorted(self.columns)
        digest = hashlib.sha256(repr((self.name, self.crs, self.dimension, names)).encode())
        arrays = [self.ids, *(self.columns[name] for name in names), self.wkb]
        arrays += (values for name in sorted(self.coded) for values in self.coded[name].spellings)
        for values in (array.cast(pa.large_binary()) for array in arrays if array is not None):
            lengths = pc.binary_length(values).fill_null(-1).to_numpy()
            digest.update(lengths.astype("<i8").tobytes())
            filled = values.drop_null()
            as_one_list = pa.LargeListArray.from_arrays([0, len(filled)], filled)
            digest.update(pc.binary_join(as_one_list, pa.scalar(b"", values.type))[0].as_py())
        return digest.hexdigest()

    def as_raw_layer(self, source_name: str) -> RawLayer:
        dimension = self.dimension
        if dimension is None and self.wkb is not None:
            dimension = commonest_dimension(_parse(self.wkb))
        return RawLayer(
            name=self.name,
            file=f"{source_name}/{self.part}" if self.part else source_name,
            fields=tuple(self.columns),
            count=len(self.ids),
            dimension=dimension,
            crs=self.crs,
            read=self._read,
            read_at=self._read_at,
        )

    def take(self, positions: Any) -> "DownloadedLayer":
        return replace(
            self,
            columns={name: values.take(positions) for name, values in self.columns.items()},
            ids=self.ids.take(positions),
            wkb=None if self.wkb is None else self.wkb.take(positions),
            coded={name: column.take(positions) for name, column in self.coded.items()},
        )

    def _read(self, fields: list[str], encoding: str | None) -> Features:
        """`encoding` is ignored, since JSON and XML have their own."""
        attributes = pa.table({name: self.columns[name] for name in fields})
        geometry = None if self.wkb is None else _parse(self.wkb)
        return Features(attributes, self.ids, geometry, coded=self.coded)

    def _read_at(self, positions: NDArray[np.int64]) -> Features:
        return self.take(positions)._read(list(self.columns), None)


def _parse(wkb: pa.Array) -> Any:
    return shapely.from_wkb(wkb.to_numpy(zero_copy_only=False), on_invalid="fix")


def _cell_as_text(value: Any) -> str | None:
    if value is None:
        return None
    if isinstance(value, float):
        return as_text(pa.array([value]))[0].as_py()  # type: ignore[no-any-return]
    # JSON can hold half of a surrogate pair, where a field's width has cut a character in two.
    text = value if isinstance(value, str) else json.dumps(value, sort_keys=True)
    return text.encode(errors="replace").decode()


def _column_as_text(values: list[Any]) -> pa.Array:
    """A value gives the same text whatever other values share its page."""
    types = set(map(type, values)) - {type(None)}
    if len(types) <= 1 and types <= _PLAIN_TYPES:
        try:
            column = pa.array(values)
        except (OverflowError, UnicodeError):
            pass
        else:
            return as_text(column) if float in types else column.cast(pa.string())
    if types == {int, float}:
        floats = _column_as_text([value if type(value) is float else None for value in values])
        integers = _column_as_text([value if type(value) is int else None for value in values])
        return pc.coalesce(floats, integers)
    return pa.array([_cell_as_text(value) for value in values], pa.string())


class Pages:
    """Collects the pages of one layer. `fields` are those that it has even if no feature does."""

    def __init__(self, fields: Iterable[str] = ()) -> None:
        self.count = 0
        self._chunks: dict[str, list[pa.Array]] = {name: [] for name in fields}
        self._wkb: list[pa.Array] = []

    def add(self, rows: Sequence[Mapping[str, Any]], shapes: NDArray[Any]) -> None:
        """Add the attributes of each feature, and its shapely geometry or None."""
        # Rows nearly always have the same fields, so only each distinct list is gone through.
        for names in dict.fromkeys(map(tuple, rows)):
            for name in names:
                self._chunks.setdefault(name, [pa.nulls(self.count, pa.string())])
        for name, chunks in self._chunks.items():
            chunks.append(_column_as_text([row.get(name) for row in rows]))
        wkb = shapely.to_wkb(shapes, output_dimension=2, byte_order=1)
        self._wkb.append(pa.array(wkb, pa.binary()))
        self.count += len(rows)

    def finish(self, name: str, ids: pa.Array, order: Any, crs: str | None) -> DownloadedLayer:
        """Return the features at the positions `order`. `ids` are in that order already."""
        # Each column's pages are let go as soon as they are copied, so no two whole copies exist.
        columns = {
            column: _in_order(self._chunks.pop(column), pa.string(), order)
            for column in list(self._chunks)
        }
        wkb = _in_order(self._wkb, pa.binary(), order)
        is_table = 0 < len(wkb) == wkb.null_count
        return DownloadedLayer(name, columns, ids, None if is_table else wkb, crs)


def _in_order(chunks: list[pa.Array], value_type: pa.DataType, order: Any) -> pa.Array:
    values = pa.chunked_array(chunks, value_type).combine_chunks()
    return values.take(pa.array(order, pa.int64()))

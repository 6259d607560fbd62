"""A CSV file or a worksheet as a layer.

Its geometry is a column of well-known text. If it has none, points come from two columns.
"""

from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ecrf.model.problems import InputError
from ecrf.sources.raw_layer import LINES, Features, RawLayer
from ecrf.sources.readers.staging import Dataset
from ecrf.sources.readers.wkt_column import find_wkt_column, parse_wkt
from ecrf.sources.schema.source_fields import find_coordinate_columns
from ecrf.sources.table_reader import Row, Table, list_sheets

# Rows become Arrow columns this many at a time, so that few are held as Python objects at once.
_BATCH_ROWS = 50_000


class _Sheet(NamedTuple):
    dataset: Dataset
    name: str | None
    wkt_position: int | None = None

    def open(self, encoding: str | None = None) -> Table:
        dataset = self.dataset
        return Table(dataset.path, dataset.label, self.name, encoding, may_lack_header=True)


def open_table_layers(dataset: Dataset) -> list[RawLayer]:
    """Return a layer for each sheet. A file with only one gives it the file's name."""
    is_workbook = dataset.path.suffix == ".xlsx"
    names = list_sheets(dataset.path, dataset.label) if is_workbook else [None]
    return [
        _describe_layer(_Sheet(dataset, name), name if name and len(names) > 1 else dataset.stem)
        for name in names
    ]


def _describe_layer(sheet: _Sheet, name: str) -> RawLayer:
    table = sheet.open()
    layer = RawLayer(
        name=name,
        file=sheet.dataset.label,
        fields=tuple(filter(None, table.header)),
        count=table.count_rows(),
        dimension=None,
        crs=None,
        read=partial(_read_features, sheet),
        read_at=partial(_read_features_at, sheet),
    )
    # Beside a building's outline, coordinates are its address point. A road has no use for them.
    wkt = find_wkt_column(table)
    if wkt is None or (wkt.dimension != LINES and find_coordinate_columns(layer)):
        return layer
    sheet = sheet._replace(wkt_position=wkt.position)
    return replace(
        layer,
        fields=tuple(field for field in layer.fields if field != table.header[wkt.position]),
        dimension=wkt.dimension,
        crs=wkt.crs,
        read=partial(_read_features, sheet),
        read_at=partial(_read_features_at, sheet),
    )


def _parse_geometry(sheet: _Sheet, rows: list[Row]) -> NDArray[Any] | None:
    if sheet.wkt_position is None:
        return None
    return parse_wkt([row.cells[sheet.wkt_position] for row in rows], sheet.dataset.label)


def _read_features(sheet: _Sheet, fields: list[str], encoding: str | None) -> Features:
    """Read the columns `fields` as text. Each row's id is its line number."""
    table, dataset = sheet.open(encoding), sheet.dataset
    for field in fields:
        if table.header.count(field) != 1:
            raise InputError(f"{dataset.label}: there must be one column named {field}")
    indices = [table.header.index(field) for field in fields]
    schema = pa.schema([(field, pa.string()) for field in fields])

    rows = table.rows()
    lines: list[int] = []
    batches = []
    shapes = []
    while batch := list(islice(rows, _BATCH_ROWS)):
        lines += [row.line for row in batch]
        columns = [[row.cells[index] for row in batch] for index in indices]
        batches.append(pa.record_batch(columns, schema=schema))
        if (geometry := _parse_geometry(sheet, batch)) is not None:
            shapes.append(geometry)
    # A short last row, or half a geometry, with no line break after it is the sign of a cut.
    ends_in_geometry = sheet.wkt_position == len(table.header) - 1 and shapes[-1][-1] is None
    is_open_ended = table.last_row_is_short or (ends_in_geometry and sheet.name is None)
    if is_open_ended and not _ends_with_line_break(dataset.path):
        raise InputError(f"{dataset.label} cannot be read whole: it ends within line {lines[-1]}")
    return Features(
        attributes=pa.Table.from_batches(batches, schema),
        ids=pa.array(lines, pa.int64()),
        geometry=np.concatenate(shapes) if shapes else None,
    )


def _read_features_at(sheet: _Sheet, positions: NDArray[np.int64]) -> Features:
    """Read every named column of some rows. Of columns that share a name, the first is read."""
    table = sheet.open()
    wanted = set(positions.tolist())
    rows = [row for position, row in enumerate(table.rows()) if position in wanted]
    indices = {name: table.header.index(name) for name in table.header if name}
    columns = {
        name: pa.array([row.cells[index] for row in rows], pa.string())
        for name, index in indices.items()
        if index != sheet.wkt_position
    }
    return Features(
        attributes=pa.table(columns),
        ids=pa.array([row.line for row in rows], pa.int64()),
        geometry=_parse_geometry(sheet, rows),
    )


def _ends_with_line_break(path: Path) -> bool:
    # In little-endian UTF-16, a zero byte follows the line break.
    return path.read_bytes().rstrip(b"\0").endswith((b"\n", b"\r"))

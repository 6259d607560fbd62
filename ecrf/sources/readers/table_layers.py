"""A CSV file or a worksheet as a layer. It has no geometry; points come from two of its columns."""

from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ecrf.model.problems import InputError
from ecrf.sources.raw_layer import Features, RawLayer
from ecrf.sources.readers.staging import Dataset
from ecrf.sources.table_reader import Table, list_sheets

# Rows become Arrow columns this many at a time, so that few are held as Python objects at once.
_BATCH_ROWS = 50_000


def open_table_layers(dataset: Dataset) -> list[RawLayer]:
    """Return a layer for each sheet. A file with only one gives it the file's name."""
    is_workbook = dataset.path.suffix == ".xlsx"
    sheets = list_sheets(dataset.path, dataset.label) if is_workbook else [None]
    layers = []
    for sheet in sheets:
        table = Table(dataset.path, dataset.label, sheet)
        layers.append(
            RawLayer(
                name=sheet if sheet and len(sheets) > 1 else dataset.stem,
                file=dataset.label,
                fields=tuple(name for name in table.header if name),
                count=table.count_rows(),
                dimension=None,
                crs=None,
                read=partial(_read_features, dataset, sheet),
                read_at=partial(_read_features_at, dataset, sheet),
            )
        )
    return layers


def _read_features(
    dataset: Dataset, sheet: str | None, fields: list[str], encoding: str | None
) -> Features:
    """Read the columns `fields` as text. Each row's id is its line number."""
    table = Table(dataset.path, dataset.label, sheet, encoding)
    for field in fields:
        if table.header.count(field) != 1:
            raise InputError(f"{dataset.label}: there must be one column named {field}")
    indices = [table.header.index(field) for field in fields]
    schema = pa.schema([(field, pa.string()) for field in fields])

    rows = table.rows()
    lines: list[int] = []
    batches = []
    while batch := list(islice(rows, _BATCH_ROWS)):
        lines += [row.line for row in batch]
        columns = [[row.cells[index] for row in batch] for index in indices]
        batches.append(pa.record_batch(columns, schema=schema))
    # A short last row with no line break after it is the sign of a truncated file.
    if table.last_row_is_short and not _ends_with_line_break(dataset.path):
        raise InputError(f"{dataset.label} cannot be read whole: it ends within line {lines[-1]}")
    return Features(
        attributes=pa.Table.from_batches(batches, schema),
        ids=pa.array(lines, pa.int64()),
        geometry=None,
    )


def _read_features_at(
    dataset: Dataset, sheet: str | None, positions: NDArray[np.int64]
) -> Features:
    """Read every named column of some rows. Of columns that share a name, the first is read."""
    table = Table(dataset.path, dataset.label, sheet)
    wanted = set(positions.tolist())
    rows = [row for position, row in enumerate(table.rows()) if position in wanted]
    indices = {name: table.header.index(name) for name in table.header if name}
    columns = {
        name: pa.array([row.cells[index] for row in rows], pa.string())
        for name, index in indices.items()
    }
    return Features(
        attributes=pa.table(columns),
        ids=pa.array([row.line for row in rows], pa.int64()),
        geometry=None,
    )


def _ends_with_line_break(path: Path) -> bool:
    # In little-endian UTF-16, a zero byte follows the line break.
    return path.read_bytes().rstrip(b"\0").endswith((b"\n", b"\r"))

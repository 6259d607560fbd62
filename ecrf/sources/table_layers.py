"""A CSV file or a worksheet as a layer. Its points come from two of its columns."""

from functools import partial
from itertools import islice

import pyarrow as pa

from ecrf.model.problems import InputError
from ecrf.sources.raw import Features, RawLayer
from ecrf.sources.staging import Dataset
from ecrf.sources.tables import Table, sheet_names

_BATCH = 50_000


def _read(dataset: Dataset, sheet: str | None, fields: list[str], encoding: str | None) -> Features:
    table = Table(dataset.path, dataset.label, sheet, encoding)
    for field in fields:
        if table.header.count(field) != 1:
            raise InputError(f"{dataset.label}: there must be one column named {field}")
    schema = pa.schema([(field, pa.string()) for field in fields])
    rows, lines, batches = table.rows(), [], []
    while batch := list(islice(rows, _BATCH)):
        lines += [line for line, _ in batch]
        columns = [[cells[at] for _, cells in batch] for at in map(table.header.index, fields)]
        batches.append(pa.record_batch(columns, schema=schema))
    if table.last_row_is_short and not dataset.path.read_bytes().rstrip(b"\0").endswith(
        (b"\n", b"\r")
    ):
        raise InputError(f"{dataset.label} cannot be read whole: it ends within line {lines[-1]}")
    return Features(pa.Table.from_batches(batches, schema), pa.array(lines, pa.int64()), None)


def table_layers(dataset: Dataset) -> list[RawLayer]:
    is_workbook = dataset.path.suffix == ".xlsx"
    sheets = sheet_names(dataset.path, dataset.label) if is_workbook else [None]
    layers = []
    for sheet in sheets:
        table = Table(dataset.path, dataset.label, sheet)
        layers.append(
            RawLayer(
                name=sheet if sheet and len(sheets) > 1 else dataset.stem,
                file=dataset.label,
                fields=tuple(filter(None, table.header)),
                count=table.count_rows(),
                dimension=None,
                crs=None,
                read=partial(_read, dataset, sheet),
            )
        )
    return layers

"""Noticing that a shapefile's attributes and shapes come from different exports.

A shapefile pairs the rows of its .dbf with the shapes of its .shp by position alone. If one part of
a new export arrives before the other, and the export has the rows in another order, attributes land
on the wrong shapes, and nothing in the files shows it. A comparison with the live content does: one
part is as it was, while rows of the other have changed places.

A desktop GIS that edits attributes in place also rewrites only the .dbf, but it moves no rows.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from ecrf.model.layers import DIMENSION, Kind, Layer
from ecrf.snapshot.stored_source import StoredSource

_SHAPE_COLUMNS = ("geometry", "x", "y")
# An export may number and date its rows afresh, so these say nothing about which row is which.
_RENEWED_COLUMNS = ("id", "updated")


def find_mismatched_parts(old: StoredSource, new: StoredSource) -> Iterator[str]:
    """Yield a reason to hold `new` for each shapefile whose parts do not belong together."""
    reported = set()
    for kind in DIMENSION:
        old_layers = _shapefile_layers(old, kind)
        for key, layer in _shapefile_layers(new, kind).items():
            file = layer.summary.file
            if key not in old_layers or file in reported:
                continue
            if problem := _compare(old_layers[key].table, layer.table):
                reported.add(file)
                yield f"the parts of {file} seem to come from different exports: {problem}"


def _shapefile_layers(source: StoredSource, kind: Kind) -> dict[tuple[str, str | None], Layer]:
    """Return a source's layers that come from loose shapefiles. Those in a zip arrive together."""

    def is_loose(file: str) -> bool:
        return file.lower().endswith(".shp") and "/" not in file

    if not any(summary.kind == kind and is_loose(summary.file) for summary in source.summaries):
        return {}
    return {
        (layer.summary.file, layer.summary.service): layer
        for layer in source.layers(kind)
        if is_loose(layer.summary.file)
    }


def _rows(table: pa.Table, names: Sequence[str]) -> list[tuple[Any, ...]]:
    return list(zip(*(table[name].to_pylist() for name in names), strict=True))


def _count_moved(old: list[Any], new: list[Any]) -> int:
    """Count the changed rows that now have what one other changed row had, and it alone."""
    changed = [row for row in range(len(old)) if old[row] != new[row]]
    given_up = {old[row] for row in changed}
    old_counts = Counter(old)
    return sum(1 for row in changed if new[row] in given_up and old_counts[new[row]] == 1)


def _compare(old: pa.Table, new: pa.Table) -> str | None:
    """Describe how rows have changed places in one part but not in the other, if they have."""
    if len(old) != len(new) or old.equals(new):
        return None
    shared = [name for name in new.column_names if name in old.column_names]
    shapes = [name for name in shared if name in _SHAPE_COLUMNS]
    attributes = [name for name in shared if name not in (*_SHAPE_COLUMNS, *_RENEWED_COLUMNS)]

    if old.select(shapes).equals(new.select(shapes)):
        moved = _count_moved(_rows(old, attributes), _rows(new, attributes))
        # A row that was edited as well as moved is known by its id, unless that is a row number.
        ids = old["id"].to_pylist()
        if not all(feature_id.isdigit() for feature_id in ids):
            moved = max(moved, _count_moved(ids, new["id"].to_pylist()))
        changed_part, same_part = ".dbf", ".shp"
    elif old.select([*attributes, "id"]).equals(new.select([*attributes, "id"])):
        moved = _count_moved(_rows(old, shapes), _rows(new, shapes))
        changed_part, same_part = ".shp", ".dbf"
    else:
        return None
    if not moved:
        return None
    return f"{moved:,} rows have changed places in the {changed_part}, but not in the {same_part}"

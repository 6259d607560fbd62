"""The records that were edited: those that have the same id in both versions, but other content.

This is how a state tells a modified address from a new or a deleted one (Oregon Address Points Data
Standard, section 2.5.10).
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import Kind, column, merge_layers
from ecrf.quality.arrays import Mask
from ecrf.snapshot.stored_source import StoredSource

# The kinds of layer that are compared, each with the word for one of its records.
_RECORD_NAMES = {
    Kind.ADDRESS_POINTS: "point",
    Kind.CENTERLINES: "centerline",
    Kind.BOUNDARIES: "boundary",
}
# An export may stamp every record with its own date, or give the layer another name.
_IGNORED_FIELDS = {"id", "layer", "updated"}
_GEOMETRY_FIELDS = ("x", "y", "geometry")

# The sources of a version, by name.
NamedSources = Mapping[str, StoredSource]


class ModifiedRecord(NamedTuple):
    """A record that was edited. `fields` has canonical names, and "geometry" if it was moved."""

    kind: str
    layer: str
    id: str
    fields: list[str]


class Edits(NamedTuple):
    """The edited records of one kind. A row of `before` was edited into that row of `after`."""

    before: pa.Table
    after: pa.Table
    records: list[ModifiedRecord]
    # The rows of each record. A zone has one for each service in which it was edited.
    rows: list[list[int]]


def find_modified(old: NamedSources, new: NamedSources) -> Iterator[ModifiedRecord]:
    """Yield each point, centerline and boundary that was edited."""
    for edits in find_edits(old, new):
        yield from edits.records


def find_edits(old: NamedSources, new: NamedSources) -> Iterator[Edits]:
    """Yield the records of `find_modified`, with their content in both versions."""
    # A source's folder is named by a hash of its content.
    unchanged = {source.folder.name for source in old.values()} & {
        source.folder.name for source in new.values()
    }
    old, new = (
        {name: source for name, source in sources.items() if source.folder.name not in unchanged}
        for sources in (old, new)
    )
    # Two counties may use the same ids, so sources are compared name by name where they can be.
    groups = [[name] for name in sorted(old.keys() & new.keys())]
    groups.append(sorted(old.keys() ^ new.keys()))
    for names in groups:
        for kind, record_name in _RECORD_NAMES.items():
            old_table, new_table = (_read_table(sources, names, kind) for sources in (old, new))
            if len(old_table) and len(new_table):
                yield _compare_tables(record_name, old_table, new_table)


def _read_table(sources: NamedSources, names: list[str], kind: Kind) -> pa.Table:
    layers = [layer for name in names if name in sources for layer in sources[name].layers(kind)]
    return merge_layers(layers, kind)


def _unique_keys(table: pa.Table) -> pa.Array:
    """Return a key for each record, or a null if several have it and so cannot be told apart."""
    # One zone can be a boundary for several services, each with the zone's id.
    keys = pc.binary_join_element_wise(
        column(table, "id").cast(pa.string()),
        column(table, "service").cast(pa.string()).fill_null(""),
        " ",
    )
    counts = pc.value_counts(keys)
    repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    return pc.if_else(pc.is_in(keys, repeated), None, keys)


def _differs(old: pa.Table, new: pa.Table, field: str) -> Mask:
    data_type = (old if field in old.column_names else new).schema.field(field).type
    before, after = column(old, field, data_type), column(new, field, data_type)
    only_one_is_null = pc.not_equal(before.is_null(), after.is_null())
    return np.asarray(pc.coalesce(pc.not_equal(before, after), only_one_is_null))


def _has_geometry_in(records: pa.Table, others: pa.Table) -> Mask:
    if "geometry" in records.column_names:
        return np.asarray(pc.is_in(column(records, "geometry"), column(others, "geometry")))
    wanted, present = (
        np.asarray(table["x"]) + 1j * np.asarray(table["y"]) for table in (records, others)
    )
    return np.isin(wanted, present)


def _compare_tables(record_name: str, old: pa.Table, new: pa.Table) -> Edits:
    new_rows = pc.index_in(_unique_keys(old), _unique_keys(new), skip_nulls=True)
    before, after = old.filter(new_rows.is_valid()), new.take(new_rows.drop_null())

    changed: dict[str, Mask] = {}
    for field in sorted({*old.column_names, *new.column_names} - _IGNORED_FIELDS):
        name = "geometry" if field in _GEOMETRY_FIELDS else field
        changed[name] = changed.get(name, False) | _differs(before, after, field)

    # An id of digits alone may be a row number. If the other version has either of the two
    # geometries under another id, the rows were only numbered again.
    ids = column(before, "id")
    is_renumbered = changed["geometry"] & np.asarray(pc.utf8_is_digit(ids))
    if is_renumbered.any():
        is_renumbered &= _has_geometry_in(before, new) | _has_geometry_in(after, old)

    layers = column(after, "layer")
    rows_by_record: dict[tuple[str, str], list[int]] = {}
    for row in np.flatnonzero(np.any(list(changed.values()), axis=0) & ~is_renumbered).tolist():
        rows_by_record.setdefault((layers[row].as_py(), ids[row].as_py()), []).append(row)
    records = [
        ModifiedRecord(
            kind=record_name,
            layer=layer,
            id=feature_id,
            fields=sorted({name for row in rows for name in changed if changed[name][row]}),
        )
        for (layer, feature_id), rows in rows_by_record.items()
    ]
    return Edits(before=before, after=after, records=records, rows=list(rows_by_record.values()))

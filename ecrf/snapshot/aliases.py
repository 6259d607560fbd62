"""Joining alias tables to their features, which may be in another source (invariant 5).

A source that has an alias table, but not the layer that it describes, lends the table to the
sources that have such a layer. An id of digits alone is a row number that any county could have,
so it names only a feature of its own source.
"""

from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import Kind, column
from ecrf.snapshot.stored_source import StoredSource


class AliasTarget(NamedTuple):
    field: str  # of the alias table, with the feature's id
    kind: Kind


ALIAS_TARGETS = {
    Kind.STREET_ALIASES: AliasTarget("centerline_id", Kind.CENTERLINES),
    Kind.LANDMARK_ALIASES: AliasTarget("point_id", Kind.ADDRESS_POINTS),
}


def _has(source: StoredSource, kind: Kind) -> bool:
    return any(summary.kind == kind and summary.used for summary in source.summaries)


def _lends(source: StoredSource, kind: Kind) -> bool:
    return _has(source, kind) and not _has(source, ALIAS_TARGETS[kind].kind)


def lends_aliases(source: StoredSource) -> bool:
    return any(_lends(source, kind) for kind in ALIAS_TARGETS)


def alias_partners(source: StoredSource, sources: list[StoredSource]) -> list[StoredSource]:
    """Those that lend an alias table to the source, or borrow one from it."""
    return [
        other
        for other in sources
        if any(
            _lends(lender, kind) and _has(borrower, target.kind)
            for lender, borrower in ((source, other), (other, source))
            for kind, target in ALIAS_TARGETS.items()
        )
    ]


def _is_global(ids: pa.Array) -> pa.Array:
    return pc.invert(pc.utf8_is_digit(ids))


def alias_tables(source: StoredSource, partners: list[StoredSource], kind: Kind) -> list[pa.Table]:
    """The source's own aliases of one kind, and those that it borrows."""
    lent = [partner.table(kind) for partner in partners if _lends(partner, kind)]
    field = ALIAS_TARGETS[kind].field
    return [source.table(kind), *(table.filter(_is_global(column(table, field))) for table in lent)]


def nameable_ids(source: StoredSource, partners: list[StoredSource], kind: Kind) -> pa.Array:
    """The ids of the features that the source's aliases of one kind can name."""
    is_lent = _lends(source, kind)
    layers = [
        layer
        for each in (partners if is_lent else [source])
        for layer in each.layers(ALIAS_TARGETS[kind].kind, ["id"])
    ]
    ids = pa.chunked_array([column(layer.table, "id") for layer in layers], pa.string())
    return (ids.filter(_is_global(ids)) if is_lent else ids).combine_chunks()

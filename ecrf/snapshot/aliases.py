"""Joining alias tables to their features, which may be in another source (invariant 5).

An alias names a feature of its own source if it can. Otherwise its source lends it to whichever
source has the id, provided that the id cannot be a coincidence:

- An id of digits alone is a row number that any county could have, and is never lent.
- A source with its own centerlines or points lends only ids that are unique everywhere. Any other
  is more likely left over from a feature that was deleted.
"""

from collections.abc import Iterator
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
# An NGUID, in its older or its newer form, or a UUID.
_UNIQUE_EVERYWHERE = r"(?i).@.|^urn:|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"


def _has(source: StoredSource, kind: Kind) -> bool:
    return any(summary.kind == kind and summary.used for summary in source.summaries)


def _values(source: StoredSource, kind: Kind, field: str) -> pa.Array:
    columns = [column(layer.table, field) for layer in source.layers(kind, [field])]
    return pa.chunked_array(columns, pa.string()).combine_chunks()


def _feature_ids(source: StoredSource, kind: Kind) -> pa.Array:
    """The ids of the source's features of the kind that such aliases describe."""
    return _values(source, ALIAS_TARGETS[kind].kind, "id")


def _lent_ids(source: StoredSource, kind: Kind) -> pa.Array:
    """The ids that the source's aliases of one kind may look for in other sources."""
    target = ALIAS_TARGETS[kind]
    ids = pc.unique(_values(source, kind, target.field).drop_null())
    if len(ids) and _has(source, target.kind):
        ids = ids.filter(pc.match_substring_regex(ids, _UNIQUE_EVERYWHERE))
        return ids.filter(pc.invert(pc.is_in(ids, _feature_ids(source, kind))))
    return ids.filter(pc.invert(pc.utf8_is_digit(ids)))


def _loans(sources: list[StoredSource], kind: Kind) -> Iterator[tuple[StoredSource, StoredSource]]:
    """Each lender of aliases of one kind, with each source that has a feature that they name."""
    lent = {source: _lent_ids(source, kind) for source in sources if _has(source, kind)}
    wanted = pa.chunked_array(lent.values(), pa.string()).combine_chunks()
    for borrower in sources if len(wanted) else ():
        own = _feature_ids(borrower, kind)
        if len(held := own.filter(pc.is_in(own, wanted))):
            for lender, ids in lent.items():
                if pc.is_in(ids, held).true_count:
                    yield lender, borrower


def alias_partners(sources: list[StoredSource]) -> dict[StoredSource, list[StoredSource]]:
    """For each source, those that lend an alias to it or borrow one from it."""
    partners: dict[StoredSource, set[StoredSource]] = {source: set() for source in sources}
    for kind in ALIAS_TARGETS:
        for lender, borrower in _loans(sources, kind):
            partners[borrower].add(lender)
            partners[lender].add(borrower)
    return {
        source: sorted(others, key=lambda other: other.folder.name)
        for source, others in partners.items()
    }


def alias_tables(source: StoredSource, partners: list[StoredSource], kind: Kind) -> list[pa.Table]:
    """The source's own aliases of one kind, and those that it borrows."""
    tables = [source.table(kind)]
    for partner in partners:
        if len(lent := _lent_ids(partner, kind)):
            table = partner.table(kind)
            tables.append(table.filter(pc.is_in(column(table, ALIAS_TARGETS[kind].field), lent)))
    return tables


def nameable_ids(source: StoredSource, partners: list[StoredSource], kind: Kind) -> pa.Array:
    """The ids of the features that the source's aliases of one kind can name."""
    lent = _lent_ids(source, kind)
    borrowed = [lent.filter(pc.is_in(lent, _feature_ids(partner, kind))) for partner in partners]
    return pa.concat_arrays([_feature_ids(source, kind), *borrowed])

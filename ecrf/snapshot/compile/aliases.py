"""Joining alias tables to their features, which may be in another source.

An answer must not depend on how layers are divided among files (invariant 5 in docs/routing.md). So
an alias names a feature of its own source if it can. Otherwise it is shared with whichever source
has that id, provided that the match cannot be a coincidence:

- An id of digits alone is a row number that any county could have, so it is never shared.
- A source with its own centerlines or points shares only globally unique ids. Any other id
  is more likely to be left over from a feature that was deleted.

Two sources are *partners* if one has an alias for a feature of the other. In this module, `kind` is
always the kind of an alias table: street aliases or landmark aliases.
"""

from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import Kind, column
from ecrf.snapshot.stored_source import StoredSource


class AliasTarget(NamedTuple):
    """What the aliases of one kind refer to."""

    field: str  # the alias table's column that holds the feature's id
    kind: Kind  # the kind of that feature


class _SourcePair(NamedTuple):
    """Two sources, of which one has an alias for a feature of the other."""

    with_alias: StoredSource
    with_feature: StoredSource


ALIAS_TARGETS = {
    Kind.STREET_ALIASES: AliasTarget(field="centerline_id", kind=Kind.CENTERLINES),
    Kind.LANDMARK_ALIASES: AliasTarget(field="point_id", kind=Kind.ADDRESS_POINTS),
}
# This matches an NGUID in its older form (id@agency) or its newer form (urn:...), or a UUID.
_GLOBALLY_UNIQUE_ID = r"(?i).@.|^urn:|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"


def _has_rows(source: StoredSource, layer_kind: Kind) -> bool:
    return any(summary.kind == layer_kind and summary.used for summary in source.summaries)


def _read_column(source: StoredSource, layer_kind: Kind, field: str) -> pa.Array:
    """Read one text column from all the source's layers of one kind."""
    columns = [column(layer.table, field) for layer in source.layers(layer_kind, [field])]
    return pa.chunked_array(columns, pa.string()).combine_chunks()


def _feature_ids(source: StoredSource, kind: Kind) -> pa.Array:
    """Return the ids of the source's own features that aliases of this kind could name."""
    return _read_column(source, ALIAS_TARGETS[kind].kind, "id")


def _shareable_ids(source: StoredSource, kind: Kind) -> pa.Array:
    """Return the feature ids that the source's aliases may look for in other sources."""
    target = ALIAS_TARGETS[kind]
    ids = pc.unique(_read_column(source, kind, target.field).drop_null())
    if len(ids) and _has_rows(source, target.kind):
        unique_ids = ids.filter(pc.match_substring_regex(ids, _GLOBALLY_UNIQUE_ID))
        is_own_feature = pc.is_in(unique_ids, _feature_ids(source, kind))
        return unique_ids.filter(pc.invert(is_own_feature))
    return ids.filter(pc.invert(pc.utf8_is_digit(ids)))


def _find_source_pairs(sources: list[StoredSource], kind: Kind) -> Iterator[_SourcePair]:
    """Yield each pair of sources in which one has an alias for a feature of the other."""
    ids_by_source = {
        source: _shareable_ids(source, kind) for source in sources if _has_rows(source, kind)
    }
    all_shareable = pa.chunked_array(ids_by_source.values(), pa.string()).combine_chunks()
    if not len(all_shareable):
        return
    for with_feature in sources:
        feature_ids = _feature_ids(with_feature, kind)
        named_elsewhere = feature_ids.filter(pc.is_in(feature_ids, all_shareable))
        if not len(named_elsewhere):
            continue
        for with_alias, shareable in ids_by_source.items():
            if pc.is_in(shareable, named_elsewhere).true_count:
                yield _SourcePair(with_alias, with_feature)


def alias_partners(sources: list[StoredSource]) -> dict[StoredSource, list[StoredSource]]:
    """Return, for each source, its partners in order of id."""
    partners: dict[StoredSource, set[StoredSource]] = {source: set() for source in sources}
    for kind in ALIAS_TARGETS:
        for with_alias, with_feature in _find_source_pairs(sources, kind):
            partners[with_feature].add(with_alias)
            partners[with_alias].add(with_feature)
    return {
        source: sorted(others, key=lambda other: other.folder.name)
        for source, others in partners.items()
    }


def read_alias_tables(
    source: StoredSource, partners: list[StoredSource], kind: Kind
) -> list[pa.Table]:
    """Return the source's own aliases, followed by those that its partners can share."""
    tables = [source.table(kind)]
    for partner in partners:
        shareable = _shareable_ids(partner, kind)
        if len(shareable):
            table = partner.table(kind)
            named_ids = column(table, ALIAS_TARGETS[kind].field)
            tables.append(table.filter(pc.is_in(named_ids, shareable)))
    return tables


def nameable_ids(source: StoredSource, partners: list[StoredSource], kind: Kind) -> pa.Array:
    """Return the ids of the features that the source's aliases can name, here or in a partner."""
    shareable = _shareable_ids(source, kind)
    in_partners = [
        shareable.filter(pc.is_in(shareable, _feature_ids(partner, kind))) for partner in partners
    ]
    return pa.concat_arrays([_feature_ids(source, kind), *in_partners])

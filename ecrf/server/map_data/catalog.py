"""The collections of a snapshot, and having its sources compiled when they are first needed."""

import time
from collections import defaultdict
from weakref import WeakKeyDictionary

from ecrf.server.map_data.collection import Collection, Member
from ecrf.server.map_data.compiler import Compilation
from ecrf.server.map_data.parts import Part
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.server.telemetry.public_status import without_folders
from ecrf.snapshot.stored_source import StoredSource

# After a failure, such as a full disk, requests are refused for this long before another attempt.
RETRY_SECONDS = 5

# The store keeps a source open for as long as the live version has it. Its parts thus last through
# the reloads of other sources, and are dropped with it.
_parts: WeakKeyDictionary[StoredSource, list[Part]] = WeakKeyDictionary()
_compilations: WeakKeyDictionary[StoredSource, Compilation] = WeakKeyDictionary()


class StillCompiling(Exception):
    """Some source's parts are not ready. Ask again shortly."""


class CannotCompile(Exception):
    """Some source's parts could not be compiled. The log says why."""


def _require_parts(sources: list[StoredSource], is_psap_only: bool) -> None:
    """Return if all the sources are in `_parts`. Otherwise see that they will be, and raise."""
    for source, compilation in list(_compilations.items()):
        if compilation.parts:
            _parts[source] = compilation.parts[source.folder]
            del _compilations[source]
        elif compilation.failed_at and time.monotonic() > compilation.failed_at + RETRY_SECONDS:
            del _compilations[source]

    missing = [source for source in sources if source not in _parts]
    if any(source in _compilations and _compilations[source].failed_at for source in missing):
        raise CannotCompile
    if not_begun := [source for source in missing if source not in _compilations]:
        compilation = Compilation([source.folder for source in not_begun], is_psap_only)
        _compilations.update(dict.fromkeys(not_begun, compilation))
    if missing:
        raise StillCompiling


def _make_collections(context: SnapshotContext) -> dict[str, Collection]:
    # Sources with the same content count as one, as they do in routing.
    names_by_id: dict[str, str] = {}
    for summary in context.snapshot.sources:
        names_by_id.setdefault(summary.id, summary.name)
    sources = {source_id: context.state.store.source(source_id) for source_id in names_by_id}
    # Outside the ESInet, nobody may browse the addresses, and only the PSAPs are given out.
    is_public = context.config.routing.public
    _require_parts(list(sources.values()), is_psap_only=is_public)

    members = defaultdict(list)
    for source_id, source in sources.items():
        name = names_by_id[source_id]
        shown_name = without_folders(name) if is_public else name
        for part in _parts[source]:
            members[part.collection_id].append(Member(name, source_id, shown_name, part))
    return {id_: Collection(members[id_]) for id_ in sorted(members)}


def collections_of(context: SnapshotContext) -> dict[str, Collection]:
    """Return the collections by id. This never waits: it raises StillCompiling or CannotCompile."""
    return context.derived(_make_collections)

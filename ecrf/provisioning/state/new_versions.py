"""Preparing the commit that makes a set of sources the live version."""

import contextlib
import time
from dataclasses import replace

from ecrf.provisioning.state.directory import StateDirectory
from ecrf.provisioning.state.history import Histories
from ecrf.provisioning.state.records import Commit, LiveState, Version
from ecrf.snapshot.change_sets import (
    ChangeSet,
    find_edit_sets,
    find_planned_sets,
    merge_change_sets,
)
from ecrf.snapshot.checksums import DamagedFile
from ecrf.snapshot.store import MappingRevision, SourceIds, Store, version_id


def prepare_version(state: StateDirectory, live: LiveState) -> Commit:
    """Compile `live.sources`, and return the commit that makes them live under the next number.

    `live` is the new `live.json` in all but its number, which is still that of the live version.
    """
    sources = live.sources
    state.store.compile(sources)
    now = time.time()
    previous = _newest_readable_version(state, up_to=live.number or 0)
    # A crash may have left a file with this number. It never went live, so it is overwritten.
    number = (live.number or 0) + 1
    version = Version(
        number=number,
        created=now,
        sources=sources,
        mappings=_next_mappings(state.store, previous, sources, now),
        change_sets=_next_change_sets(state.store, previous, sources, now),
    )
    histories = _without_forgotten_sources(state.store, live.histories, sources)
    return Commit(replace(live, number=number, histories=histories), version)


def _newest_readable_version(state: StateDirectory, up_to: int) -> Version | None:
    for number in reversed(state.version_numbers()):
        if number <= up_to:
            with contextlib.suppress(DamagedFile):
                return state.version(number)
    return None


def _without_forgotten_sources(store: Store, histories: Histories, live: SourceIds) -> Histories:
    """Drop the history of each source that is gone, once all its contents have been pruned."""
    return {
        name: history
        for name, history in histories.items()
        if name in live or any(content and store.has_source(content) for content in history.earlier)
    }


def _next_revision(previous: MappingRevision, new: MappingRevision, now: float) -> MappingRevision:
    """Decide the `lastUpdated` of a mapping that the previous version also has.

    Caches go by `lastUpdated`, and stewards do not always change the date when they edit. So the
    time moves forward if the mapping has changed, and only then, whatever the data says.
    """
    if new.digest == previous.digest:
        return previous
    if new.updated > previous.updated:
        return new
    return MappingRevision(new.digest, updated=max(int(now), previous.updated + 1))


def _next_mappings(
    store: Store, previous: Version | None, sources: SourceIds, now: float
) -> dict[str, MappingRevision]:
    mappings = store.mapping_revisions(sources)
    if previous is not None:
        for mapping_id, revision in previous.mappings.items():
            if mapping_id in mappings:
                mappings[mapping_id] = _next_revision(revision, mappings[mapping_id], now)
    return mappings


def _next_change_sets(
    store: Store, previous: Version | None, sources: SourceIds, now: float
) -> list[ChangeSet]:
    """Return the previous version's change sets, plus those of the sources that differ."""
    old_ids = set(previous.sources.values()) if previous else set()
    new_ids = set(sources.values())
    added = [store.address_index(source_id) for source_id in new_ids - old_ids]
    removed = []
    for source_id in old_ids - new_ids:
        # Damage to the old data must not stand in the way of replacing it. All that replaces it
        # then counts as edited.
        with contextlib.suppress(DamagedFile):
            removed.append(store.address_index(source_id))

    planned = find_planned_sets(added, now)
    if previous is None:
        return merge_change_sets(earlier=[], found=planned, now=now)
    cause = previous.id + version_id(sources)
    edits = find_edit_sets(removed=removed, added=added, cause=cause, now=now)
    return merge_change_sets(earlier=previous.change_sets, found=edits + planned, now=now)

"""Accepting, rejecting and rolling back: the ways in which a person chooses the live data.

None asks the gate, and none waits for a reload.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ecrf.model.problems import InputError
from ecrf.model.settings import did_you_mean
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.provisioning.state.history import Cause, SourceHistory, next_histories
from ecrf.provisioning.state.new_versions import prepare_version
from ecrf.provisioning.state.records import (
    Commit,
    HeldUpload,
    LiveState,
    SourceChanges,
    Version,
    apply_changes,
    changes_of,
)
from ecrf.snapshot.checksums import DamagedFile
from ecrf.snapshot.store import SourceIds, version_id

_SEE_VERSIONS = "`ecrf versions` lists what is kept and held"


class Choice(NamedTuple):
    """The version that a person has made live, and the names of the sources that this changed."""

    version: Version
    changed: list[str]
    replaced: SourceIds  # the sources that were live before


def accept(state: StateDirectory, wanted: str | None, source: str | None) -> Choice:
    """Let held uploads go live: that of `source`, or those with the id `wanted`, or else all.

    Giving the id guards against accepting an upload that arrived after the one that was reviewed.
    """

    def choose(live: LiveState) -> SourceChanges:
        return changes_of(_find_uploads(state, live, wanted, source))

    return _make_live(state, choose, "accept")


def reject(state: StateDirectory, wanted: str | None, source: str | None) -> list[HeldUpload]:
    """Stop holding the uploads that `accept` would make live, and return them.

    The live data stays as it is, until those sources' files next change.
    """
    while True:
        live = state.live()
        rejected = _find_uploads(state, live, wanted, source)
        still_held = [upload for upload in live.held if upload not in rejected]
        if state.commit(Commit(replace(live, held=still_held))):
            return rejected


def roll_back(
    state: StateDirectory, wanted: str | None, source: str | None, expected: str | None = None
) -> Choice:
    """Make earlier data live again, under a new number, until its source next changes.

    `wanted` is a version's number or id. Without it, the last change is undone. With `source`,
    only that source goes back. `expected` is the start of the id of the content that is to be
    undone, and guards against undoing an upload that arrived after the one that was looked at.
    """

    def choose(live: LiveState) -> SourceChanges:
        if source is None:
            if wanted is None:
                return _undo_last_change(state, live)
            earlier = _find_version(state, live, wanted)
            return {name: earlier.get(name) for name in live.sources | earlier}
        _require_known_source(state, live, source)
        if expected and not live.sources.get(source, "").startswith(expected):
            raise InputError(f"{source} has changed since you looked at it, so nothing was undone")
        if wanted is None:
            return {source: _previous_content(state, live, source)}
        return {source: _find_version(state, live, wanted).get(source)}

    return _make_live(state, choose, "rollback")


def _make_live(
    state: StateDirectory, choose: Callable[[LiveState], SourceChanges], cause: Cause
) -> Choice:
    with state.protect_new_files():
        while True:
            live = state.live()
            sources = apply_changes(live.sources, choose(live))
            if not sources:
                raise InputError("that would leave no data to serve, so nothing was changed")
            changed = {name for name, _ in sources.items() ^ live.sources.items()}
            histories = next_histories(live.histories, live.sources, sources, cause)
            if cause == "rollback":
                histories |= {
                    name: _with_refusals(state, live, name, histories[name])
                    for name in changed
                    if name in histories
                }
            chosen = replace(
                live,
                sources=sources,
                histories=histories,
                # Only the uploads of the sources that change are no longer held.
                held=[upload for upload in live.held if changed.isdisjoint(upload.changes)],
            )
            try:
                commit = prepare_version(state, chosen)
            except DamagedFile as damage:
                raise InputError(_explain_damage(state, sources, damage)) from None
            if state.commit(commit):
                assert commit.version
                return Choice(commit.version, sorted(changed), replaced=live.sources)


def _with_refusals(
    state: StateDirectory, live: LiveState, name: str, history: SourceHistory
) -> SourceHistory:
    """Record the content that a rollback undoes, and any held upload that it drops."""
    source_ids = filter(None, [live.sources.get(name), changes_of(live.held).get(name)])
    refused = {*history.refused, *map(state.store.features_digest, source_ids)}
    return replace(history, refused=tuple(sorted(refused)))


def _explain_damage(state: StateDirectory, sources: SourceIds, damage: DamagedFile) -> str:
    lost = [name for name in sorted(sources) if not state.store.has_whole_source(sources[name])]
    if not lost:
        return str(damage)
    return (
        f"that needs a content of {', '.join(lost)} that is lost ({damage}). Upload those files"
        f" again, or choose a version without it; {_SEE_VERSIONS}"
    )


def _require_known_source(state: StateDirectory, live: LiveState, source: str) -> None:
    names = sorted({*live.sources, *live.histories, *live.seen})
    if source not in names:
        hint = did_you_mean(source, names) or f"; {_SEE_VERSIONS}"
        raise InputError(f"{state.folder} has no source {source}{hint}")


def _find_uploads(
    state: StateDirectory, live: LiveState, wanted: str | None, source: str | None
) -> list[HeldUpload]:
    uploads = live.held
    if source is not None:
        _require_known_source(state, live, source)
        uploads = [upload for upload in uploads if source in upload.changes]
    if not uploads:
        of_source = f" of {source}" if source else ""
        raise InputError(f"{state.folder} has no held version{of_source}")
    if wanted is None or wanted == live.held_version:
        return uploads
    named = [
        upload
        for upload in uploads
        if wanted in (upload.id, version_id(apply_changes(live.sources, upload.changes)))
    ]
    if not named:
        held_ids = ", ".join(f"{upload.id} for {upload.source}" for upload in uploads)
        raise InputError(f"the held version is now {held_ids}, not {wanted}")
    return named


def _past_versions(state: StateDirectory, live: LiveState) -> list[Version]:
    """A version after the live one never went live, because a crash came first."""
    return [version for version in state.versions() if version.number <= (live.number or 0)]


def _find_version(state: StateDirectory, live: LiveState, wanted: str) -> SourceIds:
    for version in reversed(_past_versions(state, live)):
        if wanted in (str(version.number), version.id):
            return version.sources
    raise InputError(f"{state.folder} has no version {wanted}; {_SEE_VERSIONS}")


def _undo_last_change(state: StateDirectory, live: LiveState) -> SourceChanges:
    """Return the changes that undo the newest upload that is still live.

    A rollback is not in the sources' histories, so a second one goes further back instead of
    undoing the first. Contents are compared and not names, since a source may have been renamed.
    """
    previous = {name: each.earlier[-1] for name, each in live.histories.items() if each.earlier}
    for before, after in reversed(list(pairwise(_past_versions(state, live)))):
        changes = {
            name: content
            for name, content in previous.items()
            if _is_only_in(before, after, name, content)
            and _is_only_in(after, before, name, live.sources.get(name))
        }
        if changes:
            return changes
    raise InputError(f"{state.folder} has no earlier version; {_SEE_VERSIONS}")


def _is_only_in(version: Version, other: Version, name: str, content: str | None) -> bool:
    """Whether only `version` has a content, or with None, whether only it lacks the source."""
    if content is None:
        return name not in version.sources and name in other.sources
    return content in version.sources.values() and content not in other.sources.values()


def _previous_content(state: StateDirectory, live: LiveState, source: str) -> str | None:
    """Return what the source had before its live content, or None if it was absent then."""
    earlier = live.histories[source].earlier if source in live.histories else ()
    if not earlier or (earlier[-1] and not state.store.has_source(earlier[-1])):
        raise InputError(f"{state.folder} has no earlier version of {source}; {_SEE_VERSIONS}")
    return earlier[-1]

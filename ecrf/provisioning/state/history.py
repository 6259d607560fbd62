"""What each source had before its live content, so that it can be rolled back on its own."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from ecrf.snapshot.store import SourceIds

# Why a source's live content changes.
Cause = Literal["upload", "accept", "rollback"]

# This only bounds the size of `live.json`. Pruning decides which of the contents are still stored.
_MAX_EARLIER = 100


@dataclass(frozen=True)
class SourceHistory:
    """One source's past. A content is given by its id, and None means that it was absent."""

    # The content that a person last accepted, or else the first. The gate counts moves from it.
    accepted: str | None
    # The contents that were live before, the oldest first. One that was rolled back is not here.
    earlier: tuple[str | None, ...] = ()
    # The `features_digest` of each content that a rollback has refused since the last upload.
    refused: tuple[str, ...] = ()


Histories = dict[str, SourceHistory]


def _after_change(
    history: SourceHistory, old: str | None, new: str | None, cause: Cause
) -> SourceHistory:
    if cause == "rollback" and new in history.earlier:
        position = max(place for place, content in enumerate(history.earlier) if content == new)
        undone = {*history.earlier[position + 1 :], old}
        accepted = new if history.accepted in undone else history.accepted
        return replace(history, accepted=accepted, earlier=history.earlier[:position])
    is_counted_afresh = cause != "upload" or None in (old, new)
    return SourceHistory(
        accepted=new if is_counted_afresh else history.accepted,
        earlier=(*history.earlier, old)[-_MAX_EARLIER:],
    )


def next_histories(histories: Histories, old: SourceIds, new: SourceIds, cause: Cause) -> Histories:
    """Return the sources' histories once `new` has replaced `old`."""
    if not old:
        return {name: SourceHistory(accepted=source_id) for name, source_id in new.items()}
    result = dict(histories)
    for name in sorted(old.keys() | new.keys()):
        if old.get(name) != new.get(name):
            history = histories.get(name, SourceHistory(accepted=old.get(name)))
            result[name] = _after_change(history, old.get(name), new.get(name), cause)

    gone, added = list(old.keys() - new.keys()), list(new.keys() - old.keys())
    if cause == "upload" and len(gone) == len(added) == 1 and gone[0] in histories:
        # A steward who puts the date in each file's name still has one running total of moves.
        accepted = histories[gone[0]].accepted
        result[added[0]] = SourceHistory(accepted, result[added[0]].earlier)
    return result


def accepted_sources(histories: Histories, live: SourceIds) -> SourceIds:
    """Return the content from which the gate counts each live source's moves."""
    accepted = {name: history.accepted for name, history in histories.items()}
    return {name: accepted.get(name) or source_id for name, source_id in live.items()}


def is_free_of_rollbacks(candidate: SourceIds, histories: Histories, live: SourceIds) -> bool:
    """Return whether making `candidate` live would bring back nothing that was rolled back."""
    return all(
        candidate.get(name) == live.get(name)
        or (name in histories and candidate.get(name) in histories[name].earlier)
        for name in candidate.keys() | live.keys()
    )


@dataclass(frozen=True)
class InferredHistory:
    """What the stored versions alone reveal about the sources."""

    histories: Histories
    # The last content of each source that was an upload. It is not live if it was rolled back.
    last_uploads: SourceIds


def infer_history(versions: Iterable[SourceIds]) -> InferredHistory:
    """Work out the histories from the sources of each version, the oldest first.

    This is for a `live.json` that is lost, or is in format 1. A return to earlier content is taken
    for a rollback, and the live content is taken as accepted.
    """
    histories: Histories = {}
    last_uploads: SourceIds = {}
    live: SourceIds = {}
    for sources in versions:
        is_rollback = bool(live) and is_free_of_rollbacks(sources, histories, live)
        if not is_rollback:
            last_uploads |= dict(sources.items() - live.items())
            for name in live.keys() - sources.keys():
                last_uploads.pop(name, None)
        histories = next_histories(
            histories, live, sources, "rollback" if is_rollback else "accept"
        )
        live = sources
    return InferredHistory(histories, last_uploads)

"""Judging an upload, whose files are not yet among the data. This runs in the compiler child."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ecrf.model.layers import UNRECOGNIZED
from ecrf.model.problems import InputError
from ecrf.provisioning.reading import Attempt, SourceReader, advise_inspect
from ecrf.provisioning.state.directory import Committer
from ecrf.provisioning.state.records import LiveState, apply_changes, changes_of
from ecrf.provisioning.update import Report, Update
from ecrf.snapshot.checksums import DamagedFile
from ecrf.snapshot.store import SourceIds, version_id
from ecrf.sources.discover import FileSource

if TYPE_CHECKING:  # `UpdateJob.run` says why the gate is not imported here.
    from ecrf.provisioning.gate.judge import Gate

_WAS_ROLLED_BACK = (
    "it has the features that the operator rolled back, so only the operator can make them live"
    " again"
)


@dataclass(frozen=True)
class Verdict:
    """What became of an upload, or in a dry run, what would have."""

    outcome: str  # loaded, held, unchanged or failed, for this source alone
    error: str | None = None
    reasons: list[str] = field(default_factory=list)  # why it is not live, though it was read
    held_id: str | None = None
    changes: dict[str, Any] = field(default_factory=dict)  # as `Gate.describe` gives them
    sources: SourceIds = field(default_factory=dict)  # the live sources, with the upload's content
    version: str | None = None  # the id of the version that it made live
    released: list[str] = field(default_factory=list)  # held sources that went live with it
    unrecognized_layers: list[str] = field(default_factory=list)  # No answer comes from these.
    needs_mapping: bool = False  # No profile describes any of its layers.
    has_layers: bool = False  # It failed, but its layers open, so another mapping might read them.


def verdict_of(name: str, before: LiveState, after: LiveState) -> Verdict:
    """Return as much of an upload's verdict as its commit shows."""
    for held in after.held:
        if name in held.changes:
            proposed = apply_changes(before.sources, held.changes)
            return Verdict(
                "held", reasons=held.reasons, held_id=held.id, changes=held.diff, sources=proposed
            )
    if after.sources.get(name) == before.sources.get(name):
        return Verdict("unchanged", sources=after.sources)
    released = [
        other
        for other in changes_of(before.held)
        if other != name and after.sources.get(other) != before.sources.get(other)
    ]
    version = version_id(after.sources)
    return Verdict("loaded", sources=after.sources, version=version, released=released)


class UploadUpdate(Update):
    """An update of one source from staged files. Files that cannot be read change nothing."""

    def judge(
        self,
        upload: FileSource,
        reader: SourceReader,
        gate: "Gate",
        commit: Committer,
        is_serving: bool,
    ) -> Verdict:
        name = upload.name
        attempt = reader.read(upload, self._progress_within(name, 0, 1))
        reader.finish_indexing()
        if attempt.seen.id is None:
            return self._failure(attempt, has_layers=reader.has_layers(upload))
        while True:
            live, report = self._read_live(is_serving), Report()
            prepared = self._prepare(live, {name: attempt}, report)
            if name in report.ignored:
                proposed = apply_changes(live.sources, {name: attempt.seen.id})
                return Verdict("unchanged", reasons=[_WAS_ROLLED_BACK], sources=proposed)
            if not prepared.live.sources:
                raise InputError(f"{name}: the field mapping uses none of its layers")
            if commit(prepared):
                verdict = verdict_of(name, live, prepared.live)
                if verdict.outcome == "loaded":
                    changes = self._list_changes(gate, live.sources, verdict.sources)
                    verdict = replace(verdict, changes=changes)
                layers = self._state.store.source(attempt.seen.id).summaries
                unrecognized = [layer.name for layer in layers if layer.kind == UNRECOGNIZED]
                return replace(verdict, unrecognized_layers=unrecognized)

    def _failure(self, attempt: Attempt, has_layers: bool) -> Verdict:
        # The advice names paths on the server, where whoever uploads cannot run a command.
        error = (attempt.seen.error or "").removesuffix(f". {advise_inspect(self._data)}")
        return Verdict(
            "failed",
            error=error,
            needs_mapping=attempt.needs_profile and has_layers,
            has_layers=has_layers,
        )

    def _list_changes(self, gate: "Gate", before: SourceIds, after: SourceIds) -> dict[str, Any]:
        """The new version is live already, so it does not wait for this."""
        self._progress("listing the changes", 0.95)
        try:
            return gate.describe(before, after) if before else {}
        except DamagedFile:
            return {}

"""Bringing the state directory up to date with some of the sources."""

from dataclasses import dataclass, field, replace
from typing import Any

from ecrf.model.layers import Kind
from ecrf.model.problems import InputError
from ecrf.model.text import list_some
from ecrf.provisioning.decisions import Decider, Decision
from ecrf.provisioning.reading import (
    Attempt,
    Listing,
    SourceReader,
    advise_inspect,
    configured_sources,
)
from ecrf.provisioning.state.directory import Committer, StateDirectory
from ecrf.provisioning.state.history import next_histories
from ecrf.provisioning.state.new_versions import prepare_version
from ecrf.provisioning.state.records import (
    Commit,
    LiveState,
    SeenSource,
    SourceChanges,
    apply_changes,
    changes_of,
)
from ecrf.sources.discover import FileSource
from ecrf.sources.load import Progress, Source, stamp
from ecrf.sources.settings import DataSettings

# The share of the progress bar that reading the sources fills.
_READING_SHARE = 0.85


@dataclass
class Report:
    """What one job did. The child process sends it to the server as JSON."""

    changed: bool = False  # a new version is live
    # Why each source could not be read, by its name, whether or not this job tried it.
    errors: dict[str, str] = field(default_factory=dict)
    # The same for files that are no error: they never had a layer that we recognize, or they have
    # the features that were rolled back.
    ignored: dict[str, str] = field(default_factory=dict)
    # What a repair did about the damage that it found.
    repairs: list[str] = field(default_factory=list)
    # The names of the ignored sources that a profile could describe.
    need_profile: list[str] = field(default_factory=list)
    # The fields of the `Verdict`, if the job was an upload.
    verdict: dict[str, Any] = field(default_factory=dict)

    def reasons_ignored(self) -> list[str]:
        """Return a line for each ignored source, but only one for all that need a profile."""
        reasons = [self.ignored[name] for name in self.ignored if name not in self.need_profile]
        if self.need_profile:
            first, *others = self.need_profile
            more = f". Not recognized either: {list_some(others)}" if others else ""
            reasons.append(self.ignored[first] + more)
        return reasons


@dataclass(frozen=True)
class Scope:
    """What an update is to look at."""

    # The sources to read, each with the stamp at which its files settled. None means all sources.
    stamps: dict[str, Any] | None = None
    # Whether to read again what failed, though it has not changed, and whether it settled or not.
    retry: bool = True
    # Whether to judge the held uploads again, although they have not changed.
    judge_held: bool = True
    # Whether to judge what is read even if it is what was read last time, as an upload must be.
    judge_unchanged: bool = False

    def includes(self, name: str) -> bool:
        return self.stamps is None or name in self.stamps


def _renamed(live: LiveState, old: str, new: str) -> LiveState:
    """Return the state with all that it knows about one source under another name."""

    def rename(by_name: dict[str, Any]) -> dict[str, Any]:
        return {new if name == old else name: value for name, value in by_name.items()}

    held = [
        replace(
            upload,
            source=new if upload.source == old else upload.source,
            changes=rename(upload.changes),
        )
        for upload in live.held
    ]
    return replace(
        live,
        sources=rename(live.sources),
        histories=rename(live.histories),
        seen=rename(live.seen),
        held=held,
    )


class Update:
    """One pass over some sources. Other updates, and people's commands, may run meanwhile."""

    def __init__(
        self,
        state: StateDirectory,
        data: DataSettings,
        listing: Listing,
        scope: Scope,
        decider: Decider,
        progress: Progress,
        awaits_upload: bool,
    ) -> None:
        self._awaits_upload = awaits_upload  # It is then no error if there is no data yet.
        self._state = state
        self._data = data
        self._listing = listing
        self._scope = scope
        self._decider = decider
        self._progress = progress

    def run(self, reader: SourceReader, commit: Committer, is_serving: bool) -> Report:
        """Read the sources that have changed, and make live whatever the gate accepts.

        Raises InputError if there is no usable data.
        """
        live = self._read_live(is_serving)
        if self._listing.errors and live.number is None:
            raise InputError("\n".join(self._listing.errors))
        attempts = self._read_sources(reader, live)
        reader.protect_new_files()
        while True:
            live = self._read_live(is_serving)
            report = Report()
            prepared = self._prepare(live, attempts, report)
            if prepared.live == live or commit(prepared):
                return report

    def _read_live(self, is_serving: bool) -> LiveState:
        live = self._state.live()
        if is_serving and not live.sources:
            # Going on would be a first load, which the gate does not judge.
            raise InputError(f"{self._state.folder} has lost its record of the live version")
        return live

    def _read_sources(self, reader: SourceReader, live: LiveState) -> dict[str, Attempt]:
        due = [source for source in self._listing.sources.values() if self._is_due(source, live)]
        attempts = {}
        for position, source in enumerate(due):
            # A source late in a long queue may have begun to change again.
            if self._is_due(source, live):
                progress = self._progress_within(source.name, position, len(due))
                last_stamp = live.seen.get(source.name, SeenSource()).stamp
                attempts[source.name] = reader.read(source, progress, last_stamp=last_stamp)
        reader.finish_indexing()
        return attempts

    def _is_due(self, source: Source, live: LiveState) -> bool:
        scope = self._scope
        if not scope.includes(source.name):
            return False
        if not isinstance(source, FileSource):
            return True
        current = stamp(source, self._data)
        if scope.stamps is not None and not scope.retry and current != scope.stamps[source.name]:
            return False
        seen = live.seen.get(source.name, SeenSource())
        return current != seen.stamp or (scope.retry and seen.error is not None)

    def _progress_within(self, name: str, position: int, source_count: int) -> Progress:
        """Return a callback that maps one source's progress onto its part of the whole bar."""

        def report_progress(doing: str, done: float) -> None:
            self._progress(f"{name}: {doing}", _READING_SHARE * (position + done) / source_count)

        return report_progress

    def _prepare(self, live: LiveState, attempts: dict[str, Attempt], report: Report) -> Commit:
        """Return the commit that applies what was read to `live`, and fill in the report."""
        base = self._follow_renames(live, attempts)
        seen = dict(base.seen)
        changes: SourceChanges = {}
        for name, attempt in attempts.items():
            last_id = seen.get(name, SeenSource()).id
            if attempt.is_unrecognized and last_id is None and name not in base.sources:
                # This is probably an unrelated file.
                report.ignored[name] = attempt.seen.error or ""
                if attempt.needs_profile:
                    report.need_profile.append(name)
                seen.pop(name, None)
                continue
            seen[name] = replace(attempt.seen, id=attempt.seen.id or last_id)
            # This compares with what was last read, not with what is live, so that merely touching
            # a file does not undo a rollback.
            if seen[name].id != last_id or self._scope.judge_unchanged:
                changes[name] = seen[name].id
        base = self._keep_out_refused(base, changes, report)
        # While a path cannot be listed, its sources are not taken to be gone.
        for name in [] if self._listing.errors else self._missing_names(base):
            del seen[name]
            changes[name] = None
        report.errors = {name: each.error for name, each in seen.items() if each.error}

        decision = self._decide(base, changes, report)
        updated = replace(
            base,
            sources=decision.sources,
            histories=next_histories(base.histories, base.sources, decision.sources, "upload"),
            seen=seen,
            held=decision.held,
        )
        if updated.sources == live.sources:
            return Commit(updated)
        self._progress("indexing boundaries", _READING_SHARE)
        report.changed = True
        return prepare_version(self._state, updated)

    def _keep_out_refused(
        self, live: LiveState, changes: SourceChanges, report: Report
    ) -> LiveState:
        """Cancel each change that has rolled-back features, as a nightly export of them does.

        Once a source's files have its live features again, its next upload is meant, and is judged
        like any other. Return the state with those sources' refusals forgotten.
        """
        digest_of, histories = self._state.store.features_digest, dict(live.histories)
        for name, source_id in changes.items():
            history, live_id = histories.get(name), live.sources.get(name)
            if source_id is None or history is None or not history.refused:
                continue
            if live_id and digest_of(source_id) == digest_of(live_id):
                histories[name] = replace(history, refused=())
            elif digest_of(source_id) in history.refused:
                changes[name] = live_id
                report.ignored[name] = (
                    f"{name}, whose features were rolled back. To make them live, run"
                    " `ecrf rollback VERSION` with a version that had them"
                )
        return replace(live, histories=histories)

    def _missing_names(self, live: LiveState) -> list[str]:
        """Return the names of the sources that were seen before, but are not listed now."""
        missing = live.seen.keys() - self._listing.sources.keys()
        return sorted(name for name in missing if self._scope.includes(name))

    def _follow_renames(self, live: LiveState, attempts: dict[str, Attempt]) -> LiveState:
        """A source under a new name keeps its history, and stays held or rolled back if it was."""
        for name, attempt in attempts.items():
            if attempt.seen.id and name not in live.seen and name not in live.sources:
                for old_name in self._missing_names(live):
                    if live.seen[old_name].id == attempt.seen.id:
                        live = _renamed(live, old_name, name)
                        break
        return live

    def _decide(self, live: LiveState, changes: SourceChanges, report: Report) -> Decision:
        if not live.sources:
            # A first load serves whatever it can. Only after damage can something be held already.
            sources = apply_changes({}, changes)
            if not any(map(self._has_layers_in_use, sources.values())):
                if self._awaits_upload and live.number is None:
                    return Decision({}, [])
                raise InputError(self._explain_no_data(live, report))
            held = [upload for upload in live.held if changes.keys().isdisjoint(upload.changes)]
            return Decision(sources, held)
        if self._scope.judge_held:
            changes = changes_of(live.open_holds) | changes
        if not changes:
            return Decision(live.sources, live.held)
        self._progress("comparing with the live data", 0.9)
        return self._decider.decide(live, changes)

    def _has_layers_in_use(self, source_id: str) -> bool:
        summaries = self._state.store.source(source_id).summaries
        return any(layer.kind != Kind.UNUSED for layer in summaries)

    def _explain_no_data(self, live: LiveState, report: Report) -> str:
        reasons = [*self._listing.errors, *report.errors.values(), *report.reasons_ignored()]
        if not reasons and live.number is not None:
            return (
                "the source files are ones that were held or rolled back; upload good ones, or"
                " choose these with `ecrf accept` or `ecrf rollback VERSION`"
            )
        paths = ", ".join(configured_sources(self._data))
        if not reasons and self._listing.sources:
            return f"the profile uses no layer of {paths}. {advise_inspect(self._data)}"
        return "\n".join(reasons) or f"no GIS data was found in {paths}"

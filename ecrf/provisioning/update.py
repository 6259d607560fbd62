"""Bringing the state directory up to date with the sources.

Each source is read on its own. One that cannot be read keeps its last good content (rule 8 in
docs/routing.md), and does not stop the others from being updated.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ecrf.model.problems import InputError
from ecrf.provisioning.decisions import decide
from ecrf.provisioning.state import (
    Held,
    LiveState,
    SeenSource,
    SourceChanges,
    StateDirectory,
    apply_changes,
)
from ecrf.snapshot.files import UNFINISHED_PREFIX, remove
from ecrf.snapshot.store import SourceIds
from ecrf.sources.discover import FileSource
from ecrf.sources.load import NothingRecognized, Progress, Source, open_source, sources_of, stamp
from ecrf.sources.settings import DataSettings

if TYPE_CHECKING:  # `UpdateJob.run` says why the gate is not imported here.
    from ecrf.provisioning.gate.judge import Gate

# The share of the progress bar that reading the sources fills.
_READING_SHARE = 0.85


@dataclass
class Report:
    """What one update did. The child process sends it to the server as JSON."""

    changed: bool = False  # a new version is live
    newly_held: bool = False  # the gate ran in this update, and held something
    # Why each source could not be read, by its name.
    errors: dict[str, str] = field(default_factory=dict)
    # The same for files that are not an error, because they never had a layer that we recognize.
    ignored: dict[str, str] = field(default_factory=dict)


def configured_sources(data: DataSettings) -> list[str]:
    """Return what the operator has named as data: absolute paths, and databases and feeds."""
    paths = [str(path.absolute()) for path in data.paths]
    return sorted(paths + [source.name for source in data.polled])


class Update:
    """One pass over the sources. The caller holds the state directory's lock throughout.

    `polled` names the databases and feeds to fetch in this pass. With `retry`, files that failed
    are read again, and held changes are judged again, even if nothing has changed since.
    """

    def __init__(
        self,
        state: StateDirectory,
        data: DataSettings,
        gate: "Gate",
        progress: Progress,
        *,
        retry: bool,
        polled: set[str],
    ) -> None:
        self._state = state
        self._data = data
        self._gate = gate
        self._progress = progress
        self._retry = retry
        self._polled = polled

        live = state.live()
        version = state.live_version()
        self._live_number = live.number
        self._live_sources: SourceIds = version.sources if version else {}

        # The baseline is what changes are applied to, and judged against. An operator who names
        # other data means to replace the old, so then the update starts from nothing.
        self._baseline: SourceIds = {}
        self._seen: dict[str, SeenSource] = {}
        self._held: Held | None = None
        if live.given == configured_sources(data):
            self._baseline = self._live_sources
            self._seen = live.seen
            self._held = live.held

        self._changes: SourceChanges = {}
        self._report = Report()
        self._indexer = ThreadPoolExecutor(max_workers=1)

    def run(self, *, keep_versions: int, skip: tuple[Path, ...]) -> Report:
        """Read the sources that have changed, and make live whatever the gate accepts.

        Files in `skip` are not taken as sources. Raises InputError if there is no usable data.
        """
        state = self._state
        state.clear_unfinished()
        if self._live_sources:
            # Its compiled files are missing after an upgrade or a change of settings.
            state.store.compile(self._live_sources)
        if not configured_sources(self._data):
            return self._report

        sources = sources_of(self._data, skip=(state.folder, *skip))
        self._read_sources(sources)
        self._record_removals(sources)
        accepted = self._choose_sources()
        if not accepted:
            raise InputError(self._explain_no_data())

        number = self._live_number
        if accepted != self._live_sources:
            self._progress("indexing boundaries", _READING_SHARE)
            number = state.add_version(accepted).number
            self._report.changed = True
        state.set_live(
            LiveState(
                number=number,
                given=configured_sources(self._data),
                seen=self._seen,
                held=self._held,
            )
        )
        state.prune(keep_versions)
        return self._report

    def _read_sources(self, sources: list[Source]) -> None:
        # Each source is copied here before it is read, so that it cannot change meanwhile.
        scratch = self._state.folder / f"{UNFINISHED_PREFIX}copies"
        scratch.mkdir()
        try:
            for position, source in enumerate(sources):
                progress = self._progress_within(source.name, position, len(sources))
                self._read_if_due(source, scratch, progress)
        finally:
            self._indexer.shutdown()
            remove(scratch)

    def _progress_within(self, name: str, position: int, source_count: int) -> Progress:
        """Return a callback that maps one source's progress onto its part of the whole bar."""

        def report_progress(doing: str, done: float) -> None:
            self._progress(f"{name}: {doing}", _READING_SHARE * (position + done) / source_count)

        return report_progress

    def _read_if_due(self, source: Source, scratch: Path, progress: Progress) -> None:
        """Read a source if it may have changed. Report its error, whether that is new or not."""
        seen = self._seen.setdefault(source.name, SeenSource())
        if isinstance(source, FileSource):
            current_stamp = stamp(source, self._data)
            is_due = current_stamp != seen.stamp or (self._retry and seen.error is not None)
            seen.stamp = current_stamp
        else:
            is_due = source.name in self._polled

        if is_due:
            seen.error = None
            try:
                self._read_source(source, seen, scratch, progress)
            except NothingRecognized as error:
                if source.name in self._baseline:
                    seen.error = str(error)
                else:
                    # This is probably an unrelated file. With no stamp, it is tried at each update.
                    self._report.ignored[source.name] = str(error)
                    seen.stamp = None
            except InputError as error:
                seen.error = str(error)
        if seen.error:
            self._report.errors[source.name] = seen.error

    def _read_source(
        self, source: Source, seen: SeenSource, scratch: Path, progress: Progress
    ) -> None:
        """Store a source's content, and record it as a change unless it is the same as before."""
        store = self._state.store
        with open_source(source, self._data, scratch) as opened:
            # This compares with what was last read, not with what is live, so that merely touching
            # a file does not undo a rollback.
            if opened.id == seen.id:
                return
            if not store.has_source(opened.id):
                store.add_source(opened.id, opened.load(progress))
            if self._gate.with_field_checks:
                progress("checking fields", 0.8)
                store.add_field_findings(opened.id, opened.field_findings)
        progress("indexing addresses", 0.9)
        # A thread indexes this source while the next one is read. Its result can be ignored: if it
        # fails, `Store.compile` does the work again later, and raises the error.
        self._indexer.submit(store.compile_addresses, opened.id)
        seen.id = opened.id
        self._changes[source.name] = opened.id

    def _record_removals(self, sources: list[Source]) -> None:
        """Record a change for each source that was seen before, but is gone."""
        for name in self._seen.keys() - {source.name for source in sources}:
            del self._seen[name]
            self._changes[name] = None

    def _choose_sources(self) -> SourceIds:
        """Return the sources that should be live after this update, and record what is held."""
        # What was held is judged again together with what is new, because two stewards may move one
        # border with separate uploads.
        held_changes = self._held.changes if self._held else {}
        changes = {
            name: source_id
            for name, source_id in (held_changes | self._changes).items()
            if source_id != self._baseline.get(name)
        }
        is_first_load = not self._baseline
        if is_first_load or not changes:
            self._held = None
            return apply_changes(self._baseline, changes)
        if not self._changes and not self._retry:
            # Only the held changes remain, and they have been judged already.
            return self._baseline

        self._progress("comparing with the live data", 0.9)
        decision = decide(self._gate, self._baseline, changes)
        self._held = decision.held
        self._report.newly_held = decision.held is not None
        return decision.accepted

    def _explain_no_data(self) -> str:
        reasons = [*self._report.errors.values(), *self._report.ignored.values()]
        return (
            "\n".join(reasons)
            or f"no GIS data was found in {', '.join(configured_sources(self._data))}"
        )

"""Bringing the state directory up to date with the sources, each on its own."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ecrf.model.problems import InputError
from ecrf.provisioning.state import Live, Seen, StateDirectory, with_changes
from ecrf.snapshot.files import UNFINISHED, remove
from ecrf.snapshot.store import SourceIds
from ecrf.sources.discover import FileSource
from ecrf.sources.load import NothingRecognized, Progress, Source, open_source, sources_of, stamp
from ecrf.sources.settings import DataSettings

if TYPE_CHECKING:
    from ecrf.provisioning.gate import Changes, Gate


@dataclass
class Report:
    changed: bool = False
    newly_held: bool = False
    errors: dict[str, str] = field(default_factory=dict)  # by source
    ignored: dict[str, str] = field(default_factory=dict)  # files with no layer that we know


def given(data: DataSettings) -> list[str]:
    return sorted([*(str(path.absolute()) for path in data.paths), *(s.name for s in data.polled)])


class Update:
    def __init__(
        self, state: StateDirectory, data: DataSettings, gate: "Gate", progress: Progress
    ) -> None:
        self._state = state
        self._data = data
        self._gate = gate
        self._progress = progress
        self._report = Report()
        self._live: Live = state.live()
        version = state.live_version()
        self._stored: SourceIds = version.sources if version else {}
        # An operator who names other data means to replace the old, not to update it.
        is_same_data = self._live.given == given(data)
        self._before = self._stored if is_same_data else {}
        self._seen = self._live.seen if is_same_data else {}
        self._held = self._live.held if is_same_data else None
        self._changes: Changes = {}
        self._indexer = ThreadPoolExecutor(1)

    def _load(self, source: Source, seen: Seen, scratch: Path, progress: Progress) -> None:
        store = self._state.store
        with open_source(source, self._data, scratch) as opened:
            if opened.id == seen.id:  # only touched; this must not undo a rollback
                return
            if not store.has_source(opened.id):
                store.add_source(opened.id, opened.load(progress))
            if self._gate.checks_fields:
                progress("checking fields", 0.8)
                store.add_field_findings(opened.id, opened.field_findings)
        progress("indexing addresses", 0.9)
        # While the next source is read. If it fails, it is done again, and raises, in `compile`.
        self._indexer.submit(store.compile_addresses, opened.id)
        self._changes[source.name] = seen.id = opened.id

    def _visit(
        self, source: Source, retry: bool, polled: set[str], scratch: Path, progress: Progress
    ) -> None:
        seen = self._seen.setdefault(source.name, Seen())
        if isinstance(source, FileSource):
            current = stamp(source, self._data)
            is_due = current != seen.stamp or (retry and seen.error is not None)
            seen.stamp = current
        else:
            is_due = source.name in polled
        if is_due:
            seen.error = None
            try:
                self._load(source, seen, scratch, progress)
            except NothingRecognized as error:
                if source.name not in self._before:
                    self._report.ignored[source.name] = str(error)
                    seen.stamp = None
                    return
                seen.error = str(error)
            except InputError as error:
                seen.error = str(error)
        if seen.error:
            self._report.errors[source.name] = seen.error

    def _next_sources(self, retry: bool) -> SourceIds:
        """What was held is tried again with what is new: two stewards may move one border."""
        changes = (self._held.changes if self._held else {}) | self._changes
        changes = {name: id_ for name, id_ in changes.items() if id_ != self._before.get(name)}
        if not self._before or not changes:
            self._held = None
            return with_changes(self._before, changes)
        if not self._changes and not retry:
            return self._before
        self._progress("comparing with the live data", 0.9)
        after, held = self._gate.sift(self._before, changes)
        self._report.newly_held = held is not None
        self._held = held
        return after

    def run(
        self, retry: bool, polled: set[str], keep_versions: int, skip: tuple[Path, ...]
    ) -> Report:
        state, report = self._state, self._report
        state.clear_unfinished()
        if self._stored:
            state.store.compile(self._stored)  # after an upgrade, or a change of settings
        if not given(self._data):
            return report
        sources = sources_of(self._data, skip=(state.folder, *skip))
        scratch = state.folder / f"{UNFINISHED}copies"
        scratch.mkdir()
        try:
            for at, source in enumerate(sources):

                def progress(
                    doing: str, done: float, at: int = at, name: str = source.name
                ) -> None:
                    self._progress(f"{name}: {doing}", 0.85 * (at + done) / len(sources))

                self._visit(source, retry, polled, scratch, progress)
        finally:
            self._indexer.shutdown()
            remove(scratch)

        for name in self._seen.keys() - {source.name for source in sources}:
            del self._seen[name]
            self._changes[name] = None
        after = self._next_sources(retry)
        if not after:
            reasons = [*report.errors.values(), *report.ignored.values()]
            raise InputError(
                "\n".join(reasons) or f"no GIS data was found in {', '.join(given(self._data))}"
            )
        number = self._live.number
        if after != self._stored:
            self._progress("indexing boundaries", 0.85)
            number, report.changed = state.add_version(after).number, True
        state.set_live(Live(number, given(self._data), self._seen, self._held))
        state.prune(keep_versions)
        return report

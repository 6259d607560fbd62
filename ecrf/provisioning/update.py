"""Bringing the state directory up to date with the sources, each on its own."""

from dataclasses import dataclass, field
from pathlib import Path

from ecrf.model.layers import Kind, column
from ecrf.model.problems import InputError
from ecrf.model.services import layer_of
from ecrf.provisioning.settings import ReloadSettings
from ecrf.provisioning.state import Live, Seen, StateDirectory
from ecrf.snapshot.files import UNFINISHED, remove
from ecrf.snapshot.store import SourceIds
from ecrf.sources.discover import FileSource
from ecrf.sources.load import NothingRecognized, Progress, Source, open_source, sources_of, stamp
from ecrf.sources.settings import DataSettings

_TO_ALLOW = 'If that is meant, restart with gate = "off" under [reload] in the config'


@dataclass
class Report:
    changed: bool = False
    errors: dict[str, str] = field(default_factory=dict)  # by source
    ignored: dict[str, str] = field(default_factory=dict)  # files with no layer that we know


def given(data: DataSettings) -> list[str]:
    return sorted([*(str(path.absolute()) for path in data.paths), *(s.name for s in data.polled)])


class Update:
    def __init__(
        self, state: StateDirectory, data: DataSettings, reload: ReloadSettings, progress: Progress
    ) -> None:
        self._state = state
        self._data = data
        self._progress = progress
        self._report = Report()
        self._live: Live = state.live()
        version = state.live_version()
        self._before: SourceIds = version.sources if version else {}
        # An operator who names other data means to replace the old, not to update it.
        self._is_same_data = self._live.given == given(data)
        self._is_gated = reload.gate != "off" and self._is_same_data
        self._seen = self._live.seen if self._is_same_data else {}
        self._accepted: SourceIds = {}

    def _layers(self, source_id: str) -> set[str]:
        """The layers without which calls would fail. Boundaries count only if they have URIs."""
        source = self._state.store.source(source_id)
        kinds = {summary.kind for summary in source.summaries if summary.used}
        boundaries = source.table(Kind.BOUNDARIES)
        services = column(boundaries, "service").filter(column(boundaries, "uri").is_valid())
        return {
            *(
                kind.replace("_", " ")
                for kind in kinds & {Kind.ADDRESS_POINTS, Kind.CENTERLINES, Kind.COVERAGE}
            ),
            *(f"{layer_of(service)} boundaries" for service in services.unique().to_pylist()),
        }

    def _load(self, source: Source, seen: Seen, scratch: Path, progress: Progress) -> None:
        store = self._state.store
        with open_source(source, self._data, scratch) as opened:
            if opened.id == seen.id:  # only touched; this must not undo a rollback
                return
            if not store.has_source(opened.id):
                store.add_source(opened.id, opened.load(progress))
        if self._is_gated and source.name in self._before:
            lost = self._layers(self._before[source.name]) - self._layers(opened.id)
            if lost:
                raise InputError(
                    f"{source.name} no longer has {', '.join(sorted(lost))}. {_TO_ALLOW}"
                )
        progress("indexing addresses", 0.9)
        store.compile_addresses(opened.id)
        self._accepted[source.name] = opened.id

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

    def _next_sources(self, names: set[str]) -> SourceIds:
        """A source that is gone is dropped only when another has come that can take its place."""
        before = self._before if self._is_same_data else {}
        gone = sorted(before.keys() - names)
        new = {name: id_ for name, id_ in self._accepted.items() if name not in before}
        if gone and self._is_gated:
            had = {layer for name in gone for layer in self._layers(before[name])}
            has = {layer for source_id in new.values() for layer in self._layers(source_id)}
            if had - has or len(new) < len(gone):
                for name in gone:
                    if name in self._seen:  # else it is live only by a rollback
                        self._report.errors[name] = (
                            f"{name} is gone; its last data is kept. {_TO_ALLOW}"
                        )
                # What came might be half of its replacement, and would then lie on top of it.
                for name in new:
                    self._report.errors[name] = f"{name} is held while {', '.join(gone)} is missing"
                    self._seen[name].stamp = None
                    del self._accepted[name]
                return before | self._accepted
        for name in gone:
            self._seen.pop(name, None)
        return {name: id_ for name, id_ in (before | self._accepted).items() if name in names}

    def run(self, retry: bool, polled: set[str], keep_versions: int) -> Report:
        state, report = self._state, self._report
        state.clear_unfinished()
        if self._before:
            state.store.compile(self._before)  # after an upgrade, or a change of settings
        if not given(self._data):
            return report
        sources = sources_of(self._data, skip=(state.folder,))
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
            remove(scratch)

        after = self._next_sources({source.name for source in sources})
        if not after:
            reasons = [*report.errors.values(), *report.ignored.values()]
            raise InputError(
                "\n".join(reasons) or f"no GIS data was found in {', '.join(given(self._data))}"
            )
        number = self._live.number
        if after != self._before:
            self._progress("indexing boundaries", 0.85)
            number, report.changed = state.add_version(after).number, True
        for name, source_id in self._accepted.items():
            self._seen[name].id = source_id
        state.set_live(Live(number, given(self._data), self._seen))
        state.prune(keep_versions)
        return report

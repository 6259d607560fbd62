"""Keeping a source's files in the data folder in step with what has been decided about its uploads.

Everything here blocks, and expects the source to be reserved (`Reloader.reserve`).
"""

from dataclasses import replace
from pathlib import Path

from ecrf.config import Config
from ecrf.provisioning.state.pruning import scratch_folder
from ecrf.provisioning.state.records import Commit, LiveState, SeenSource, changes_of
from ecrf.sources.load import stamp
from ecrf.workbench.uploads.earlier_files import EarlierFiles
from ecrf.workbench.uploads.installing import Installation
from ecrf.workbench.uploads.places import Place, find_place
from ecrf.workbench.uploads.waiting import discard_held, held_copy


def _files_of_the_config(config: Config) -> list[Path]:
    """These may lie among a source's files, but they decide about more than that source."""
    files = [config.data.uri_table, config.reload.scenarios, config.query_log.path]
    if config.admin:
        files += [config.admin.token_file, *(each.token_file for each in config.admin.stewards)]
    files += [getattr(feed, "token_file", None) for feed in config.data.polled]
    return [file for file in files if file]


def with_seen(live: LiveState, name: str, seen: SeenSource | None) -> LiveState:
    """Return the state with what is known of one source's files. None means that it has none."""
    others = {other: each for other, each in live.seen.items() if other != name}
    return replace(live, seen=others | ({name: seen} if seen else {}))


class DataFolder:
    """The data folders of one server, as uploads change them."""

    def __init__(self, config: Config, state_folder: Path) -> None:
        self._data = config.data
        self._job = config.job(state_folder)
        self._state_folder = state_folder
        self._protected = _files_of_the_config(config)

    def find_place(self, name: str) -> Place:
        return find_place(self._data, self._state_folder, name)

    def earlier_files(self, place: Place) -> EarlierFiles:
        return EarlierFiles(self._state_folder, self._data, place)

    def plan(self, place: Place, copy: Path) -> Installation:
        return Installation(place, copy, self._protected)

    def install(
        self, place: Place, installation: Installation, content_id: str, live: LiveState
    ) -> SeenSource:
        """Put a content's files in place, and return what a reload would have noted of them."""
        earlier_files = self.earlier_files(place)
        earlier_files.keep_present_files(live)
        earlier_files.note_installed(content_id)
        installation.carry_out()
        source = self.find_place(place.name).source
        return SeenSource(source and stamp(source, self._data), content_id)

    def follow_decision(self, name: str) -> None:
        """Take a refused upload out of the data folder, or put in one that was kept out of it."""
        state = self._job.open_state()
        live = state.live()
        if name in changes_of(live.held):
            return
        place = self.find_place(name)
        earlier_files = self.earlier_files(place)
        released = held_copy(self._state_folder, name, live.sources.get(name))
        if copy := released or earlier_files.copy_to_put_back(live):
            self._note_seen(
                name, self.install(place, self.plan(place, copy), live.sources[name], live)
            )
        elif name not in live.sources and earlier_files.are_refused(live):
            earlier_files.keep_present_files(live)
            with scratch_folder(state) as scratch:
                (scratch / "nothing").mkdir()
                self.plan(place, scratch / "nothing").carry_out()
            self._note_seen(name, None)
        discard_held(self._state_folder, name)

    def _note_seen(self, name: str, seen: SeenSource | None) -> None:
        """If the files were read as a new upload, what was rolled back would be forgotten."""
        state = self._job.open_state()
        while not state.commit(Commit(with_seen(state.live(), name, seen))):
            pass

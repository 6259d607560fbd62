"""The files that uploads have replaced, kept for as long as their content is.

When an upload is rejected or rolled back, the files of the live content go back into the data
folder. Otherwise a later upload of one file would bring the rest of the refused upload with it.
"""

from pathlib import Path

from ecrf.provisioning.state.directory import StateDirectory
from ecrf.provisioning.state.pruning import needed_sources
from ecrf.provisioning.state.records import LiveState, changes_of
from ecrf.snapshot.files import remove, write_atomically
from ecrf.sources.load import stamp
from ecrf.sources.settings import DataSettings
from ecrf.workbench.uploads.places import Place, folder_of_source

_PURPOSE = "earlier-files"
# This file has the id of the content that the server itself last put in the data folder.
_INSTALLED_FILE = "installed"


class EarlierFiles:
    """Those of one source."""

    def __init__(self, state_folder: Path, data: DataSettings, place: Place) -> None:
        self._folder = folder_of_source(state_folder, _PURPOSE, place.name)
        self._data = data
        self._place = place

    def _present_id(self, live: LiveState) -> str | None:
        """Return the id of the files in the data folder, if they were read as they are now."""
        seen, source = live.seen.get(self._place.name), self._place.source
        if seen and source and not seen.error and seen.stamp == stamp(source, self._data):
            return seen.id
        return None

    def keep_present_files(self, live: LiveState) -> None:
        content_id = self._present_id(live)
        if content_id and not (self._folder / content_id).exists():
            with write_atomically(self._folder / content_id) as draft:
                self._place.copy_to(draft)

    def note_installed(self, content_id: str) -> None:
        with write_atomically(self._folder / _INSTALLED_FILE) as draft:
            draft.write_text(content_id, "ascii")

    def are_refused(self, live: LiveState) -> bool:
        """Whether the data folder has an upload that is neither live nor held.

        Files that someone copied in are never counted, because the server may have no other copy.
        """
        name, present_id = self._place.name, self._present_id(live)
        if present_id in (None, live.sources.get(name)) or name in changes_of(live.held):
            return False
        installed = self._folder / _INSTALLED_FILE
        return installed.exists() and installed.read_bytes().decode(errors="replace") == present_id

    def copy_to_put_back(self, live: LiveState) -> Path | None:
        """Return a copy with the live content, if the data folder has a refused upload instead."""
        live_id = live.sources.get(self._place.name)
        if live_id and self.are_refused(live) and (self._folder / live_id).is_dir():
            return self._folder / live_id
        return None


def prune_earlier_files(state: StateDirectory) -> None:
    needed = needed_sources(state, state.live())
    for copy in list(state.folder.glob(f"workbench/{_PURPOSE}/*/[!.]*")):
        if copy.is_dir() and copy.name not in needed:
            remove(copy)

"""An upload that could not be read, kept until it gets a field mapping or is replaced."""

from pathlib import Path
from typing import NamedTuple

from ecrf.model.problems import InputError
from ecrf.platform.files import move_into_place
from ecrf.snapshot.checksums import DamagedFile, read_checked_json, write_checked_json
from ecrf.snapshot.files import make_folder, remove
from ecrf.sources.discover import FileSource
from ecrf.sources.settings import DataSettings
from ecrf.workbench.uploads.places import find_place, folder_of_source

_PURPOSE = "waiting"
_DESCRIPTION_FILE = "upload.json"
_COPY_FOLDER = "files"


class WaitingUpload(NamedTuple):
    """The description of a waiting upload. It is stored, and shown, under these names."""

    source: str
    at: str
    error: str
    needs_mapping: bool  # No profile describes it, as against one that does not fit it.


def keep_waiting(state_folder: Path, upload: WaitingUpload, copy: Path) -> None:
    folder = folder_of_source(state_folder, _PURPOSE, upload.source)
    remove(folder)
    make_folder(folder)
    move_into_place(copy, folder / _COPY_FOLDER)
    write_checked_json(folder / _DESCRIPTION_FILE, upload._asdict())


def discard_waiting(state_folder: Path, name: str) -> None:
    remove(folder_of_source(state_folder, _PURPOSE, name))


def waiting_copy(state_folder: Path, name: str) -> Path | None:
    folder = folder_of_source(state_folder, _PURPOSE, name)
    return folder / _COPY_FOLDER if (folder / _DESCRIPTION_FILE).exists() else None


def list_waiting(state_folder: Path) -> dict[str, WaitingUpload]:
    uploads = {}
    for path in state_folder.glob(f"workbench/{_PURPOSE}/[!.]*/{_DESCRIPTION_FILE}"):
        try:
            upload = WaitingUpload(**read_checked_json(path).content)
        except DamagedFile:
            continue  # Its sender still has the file, and the next upload replaces it.
        uploads[upload.source] = upload
    return uploads


def files_to_map(data: DataSettings, state_folder: Path, name: str) -> FileSource:
    """Return the files to which a new field mapping would apply, or raise InputError."""
    place = find_place(data, state_folder, name)
    if copy := waiting_copy(state_folder, name):
        return place.source_in(copy)
    if place.source is None:
        raise InputError(f"{name} has no files yet; upload them first")
    return place.source

"""The uploads that are kept outside the data folder.

One that could not be read waits for a field mapping, or for the next upload. On a server with no
lasting state directory, one that is held waits for the decision.
"""

import shutil
from pathlib import Path
from typing import NamedTuple

from ecrf.model.problems import InputError
from ecrf.platform.files import move_into_place
from ecrf.provisioning.compiler import UpdateJob
from ecrf.provisioning.state.records import changes_of
from ecrf.snapshot.checksums import DamagedFile, read_checked_json, write_checked_json
from ecrf.snapshot.files import make_folder, remove, write_atomically
from ecrf.sources.discover import FileSource
from ecrf.workbench.uploads.places import find_place, folder_of_source

_PURPOSE = "waiting"
_DESCRIPTION_FILE = "upload.json"
_HELD_PURPOSE = "held"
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


def keep_held(state_folder: Path, name: str, content_id: str, copy: Path) -> None:
    kept = folder_of_source(state_folder, _HELD_PURPOSE, name) / content_id
    if not kept.exists():
        with write_atomically(kept) as draft:
            shutil.copytree(copy, draft)


def held_copy(state_folder: Path, name: str, content_id: str | None) -> Path | None:
    kept = folder_of_source(state_folder, _HELD_PURPOSE, name) / (content_id or "")
    return kept if content_id and kept.is_dir() else None


def discard_held(state_folder: Path, name: str) -> None:
    remove(folder_of_source(state_folder, _HELD_PURPOSE, name))


def files_to_map(job: UpdateJob, name: str) -> FileSource:
    """Return the files to which a new field mapping would apply, or raise InputError."""
    place = find_place(job.data, job.state, name)
    held_id = changes_of(job.open_state().live().held).get(name)
    if copy := waiting_copy(job.state, name) or held_copy(job.state, name, held_id):
        return place.source_in(copy)
    if place.source is None:
        raise InputError(f"{name} has no files yet; upload them first")
    return place.source

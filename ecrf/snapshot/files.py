"""Writing and removing files safely.

A crash or a full disk leaves either the old file or the new one, never part of a file.

What root writes takes its owner and permissions from the folder that it is in. A command that is
run with sudo thus leaves the state directory usable by the server, whatever the umask.
"""

import contextlib
import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ecrf.platform.files import (
    flush_to_disk,
    inherit_access,
    move_into_place,
    remove_file,
    remove_folder,
    retry_while_in_use,
)

# A name with this prefix is being written or removed. One that a crash left behind can be deleted.
UNFINISHED_PREFIX = ".unfinished-"


def _unfinished_path_beside(path: Path) -> Path:
    return path.with_name(UNFINISHED_PREFIX + uuid.uuid4().hex)


def make_folder(path: Path, is_private: bool = False) -> None:
    """Create a folder and any missing parents, each with the access of the folder that it is in."""
    if path.is_dir():
        return
    make_folder(path.parent)
    with contextlib.suppress(FileExistsError):  # Another process has just created it.
        path.mkdir(mode=0o700 if is_private else 0o777)
        inherit_access(path, path.parent, is_private)


def remove(path: Path) -> None:
    """Remove a file or a folder, if it exists.

    A folder is renamed first, so that a crash cannot leave half of it under its real name.
    """
    if path.is_dir():
        unfinished = _unfinished_path_beside(path)
        retry_while_in_use(lambda: path.rename(unfinished))
        remove_folder(unfinished)
    else:
        remove_file(path)


@contextmanager
def write_atomically(path: Path, with_folders_access: bool = True) -> Iterator[Path]:
    """Yield a temporary path, at which the caller creates a file or a folder of files.

    When the block ends, that is flushed to disk and renamed to `path`. If the block raises, it is
    removed, and `path` is left as it was.
    """
    if with_folders_access:
        make_folder(path.parent)
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
    draft = _unfinished_path_beside(path)
    try:
        yield draft
        for written in [*draft.iterdir(), draft] if draft.is_dir() else [draft]:
            if with_folders_access:
                inherit_access(written, path.parent)
            flush_to_disk(written)
        move_into_place(draft, path)
        flush_to_disk(path.parent)
    finally:
        remove(draft)


def write_json(path: Path, content: Any) -> None:
    """Write `content` as JSON, atomically, in a folder of the user's choosing."""
    with write_atomically(path, with_folders_access=False) as draft:
        draft.write_text(json.dumps(content, indent=1), encoding="utf-8")

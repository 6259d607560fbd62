"""Writing and removing files safely.

A crash or a full disk leaves either the old file or the new one, never part of a file.
"""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# A name with this prefix is being written or removed. One that a crash left behind can be deleted.
UNFINISHED_PREFIX = ".unfinished-"


def _unfinished_path_beside(path: Path) -> Path:
    return path.with_name(UNFINISHED_PREFIX + uuid.uuid4().hex)


def _flush_to_disk(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def remove(path: Path) -> None:
    """Remove a file or a folder, if it exists.

    A folder is renamed first, so that a crash cannot leave half of it under its real name.
    """
    if path.is_dir():
        shutil.rmtree(path.rename(_unfinished_path_beside(path)))
    else:
        path.unlink(missing_ok=True)


@contextmanager
def write_atomically(path: Path) -> Iterator[Path]:
    """Yield a temporary path, at which the caller creates a file or a folder of files.

    When the block ends, that is flushed to disk and renamed to `path`. If the block raises, it is
    removed, and `path` is left as it was.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = _unfinished_path_beside(path)
    try:
        yield draft
        if draft.is_dir():
            for file in draft.iterdir():
                _flush_to_disk(file)
        _flush_to_disk(draft)
        draft.replace(path)
        _flush_to_disk(path.parent)
    finally:
        remove(draft)


def write_json(path: Path, content: Any) -> None:
    """Write `content` as JSON, atomically."""
    with write_atomically(path) as draft:
        draft.write_text(json.dumps(content, indent=1))

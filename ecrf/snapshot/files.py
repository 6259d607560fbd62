"""Writing files so that a crash or a full disk leaves the old one or the new one, never a part."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lvf.index.tables import Arrays

UNFINISHED = ".unfinished-"


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def remove(path: Path) -> None:
    """A folder is renamed first, so that what bears its name is always whole."""
    if path.is_dir():
        shutil.rmtree(path.rename(path.with_name(UNFINISHED + uuid.uuid4().hex)))
    else:
        path.unlink(missing_ok=True)


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Gives a path to write a file or a folder at, which then becomes `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(UNFINISHED + uuid.uuid4().hex)
    try:
        yield draft
        for written in (*(draft.iterdir() if draft.is_dir() else ()), draft):
            _flush(written)
        draft.replace(path)
        _flush(path.parent)
    finally:
        remove(draft)


def write_json(path: Path, content: Any) -> None:
    with atomically(path) as draft:
        draft.write_text(json.dumps(content, indent=1))


def write_arrays(path: Path, arrays: Arrays, notes: Any = None) -> None:
    """One Arrow file with one row, in which each array is a list."""
    columns = {
        name: pa.LargeListArray.from_arrays([0, len(array)], pa.array(array))
        for name, array in arrays.items()
    }
    batch = pa.record_batch(columns, metadata={"notes": json.dumps(notes)})
    with atomically(path) as draft, pa.ipc.new_file(str(draft), batch.schema) as writer:
        writer.write(batch)


def map_arrays(path: Path) -> tuple[dict[str, NDArray[Any]], Any]:
    """The arrays, mapped and not read: processes share their pages, and load them on demand."""
    with pa.memory_map(str(path)) as file:
        mapped = file.read_buffer()
    batch, whole = pa.ipc.open_file(mapped).get_batch(0), np.frombuffer(mapped, np.uint8)
    arrays = {}
    for name in batch.schema.names:
        # A slice of the file, so that Arrow's own objects, a kilobyte for each array, can go.
        array = batch[name].values.to_numpy()
        start = array.ctypes.data - mapped.address if len(array) else 0
        arrays[name] = whole[start : start + array.nbytes].view(array.dtype)
    return arrays, json.loads(batch.schema.metadata[b"notes"])

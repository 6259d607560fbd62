"""The format of a compiled file: named numpy arrays, plus metadata as JSON.

It is an uncompressed Arrow file with a single row, in which each array is a list column. The arrays
can therefore be used where they lie in the file, without being read or copied.
"""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from ecrf.snapshot.files import write_atomically
from lvf.index.tables import Arrays

_METADATA_KEY = b"notes"


class ArrayFile(NamedTuple):
    """The contents of one compiled file."""

    arrays: Arrays
    metadata: Any  # anything that JSON can hold


def write_array_file(path: Path, contents: ArrayFile) -> None:
    """Write a compiled file, atomically."""
    columns = {
        name: pa.LargeListArray.from_arrays([0, len(array)], pa.array(array))
        for name, array in contents.arrays.items()
    }
    batch = pa.record_batch(columns, metadata={_METADATA_KEY: json.dumps(contents.metadata)})
    with write_atomically(path) as draft, pa.ipc.new_file(str(draft), batch.schema) as writer:
        writer.write(batch)


def map_array_file(path: Path) -> ArrayFile:
    """Map a compiled file into memory. Processes share its pages, which load on demand."""
    with pa.memory_map(str(path)) as file:
        mapped = file.read_buffer()
    batch = pa.ipc.open_file(mapped).get_batch(0)
    file_bytes = np.frombuffer(mapped, np.uint8)
    arrays = {}
    for name in batch.schema.names:
        # Arrow's own array keeps about a kilobyte of objects alive. It serves only to find where
        # the numbers lie, and the array that is kept is a plain slice of the file.
        array = batch[name].values.to_numpy()
        start = array.ctypes.data - mapped.address if len(array) else 0
        arrays[name] = file_bytes[start : start + array.nbytes].view(array.dtype)
    return ArrayFile(arrays, json.loads(batch.schema.metadata[_METADATA_KEY]))


def is_intact(path: Path) -> bool:
    """Return whether a compiled file exists and can be opened."""
    try:
        map_array_file(path)
    except (OSError, pa.ArrowException):
        return False
    return True


def encode_polygons(name: str, polygons: Any) -> Arrays:
    """Turn polygons into two arrays: their WKB end to end, and the offsets that divide it."""
    blobs = shapely.to_wkb(np.array(polygons, object)).tolist()
    return {
        f"{name}.wkb": np.frombuffer(b"".join(blobs), np.uint8),
        f"{name}.ends": np.cumsum([0, *map(len, blobs)]),
    }


def decode_polygons(arrays: Arrays, name: str) -> NDArray[Any]:
    """Return the polygons that `encode_polygons` stored under `name`."""
    wkb = arrays[f"{name}.wkb"]
    offsets = arrays[f"{name}.ends"].tolist()
    blobs = [wkb[start:end].tobytes() for start, end in pairwise(offsets)]
    polygons: NDArray[Any] = shapely.from_wkb(np.array(blobs, object))
    return polygons

"""The format of a compiled file: named numpy arrays, plus metadata as JSON.

It is an uncompressed Arrow file with a single row, in which each array is a list column. The arrays
can therefore be used where they lie in the file, without being read or copied. A checksum follows
the end of the Arrow file.
"""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from ecrf.platform.files import retry_while_in_use
from ecrf.platform.memory import map_file
from ecrf.snapshot.checksums import CHECKSUM_BYTES, CHECKSUM_MISMATCH, DamagedFile, checksum_of_file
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
    with write_atomically(path) as draft:
        with pa.OSFile(str(draft), "wb") as sink, pa.ipc.new_file(sink, batch.schema) as writer:
            writer.write(batch)
        checksum = checksum_of_file(draft)
        with retry_while_in_use(lambda: draft.open("ab")) as file:
            file.write(checksum.encode())


def verify_array_file(path: Path) -> None:
    """Raise DamagedFile if the file is not whole, or FileNotFoundError if it is gone."""
    checksum = checksum_of_file(path, trailer_bytes=CHECKSUM_BYTES)
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - CHECKSUM_BYTES))
        if file.read() != checksum.encode():
            raise DamagedFile(path, CHECKSUM_MISMATCH)


def map_array_file(path: Path) -> ArrayFile:
    """Verify a compiled file, and map it into memory. Processes share its pages."""
    verify_array_file(path)
    mapped = map_file(path)[:-CHECKSUM_BYTES]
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
    """Return whether a compiled file exists, can be read, and matches its checksum."""
    try:
        verify_array_file(path)
    except (OSError, DamagedFile):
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

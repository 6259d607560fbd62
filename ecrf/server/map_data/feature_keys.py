"""The keys from which features' ids are made.

A source's own ids cannot serve, because they may be repeated or missing. A key is unique in its
part, and does not depend on the order of the rows or on any unrelated feature. It is a hash of the
first of these that tells the feature from the others:

1. its own id, which survives any edit;
2. that and its geometry, which survive an edit of its fields;
3. those and all its fields;
4. those and its number among the features that are exactly like it.
"""

from hashlib import blake2b

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ecrf.sources.column_values import as_mask, blanked
from lvf.index.fingerprints import Hashes, combine_hashes

_GEOMETRY_COLUMNS = ("x", "y", "geometry")
# Only this many values are Python objects at a time.
_CHUNK_ROWS = 50_000


def _hash_values(values: pa.ChunkedArray) -> Hashes:
    """Hash a column that has no nulls. The result is the same on any machine."""
    if pa.types.is_floating(values.type):
        bits: Hashes = values.to_numpy().view(np.uint64)
        return bits
    if not pa.types.is_binary(values.type):
        values = values.cast(pa.string()).cast(pa.binary())
    hashes = np.empty(len(values), np.uint64)
    for start in range(0, len(values), _CHUNK_ROWS):
        chunk = values.slice(start, _CHUNK_ROWS).to_pylist()
        digests = b"".join(blake2b(value, digest_size=8).digest() for value in chunk)
        hashes[start : start + len(chunk)] = np.frombuffer(digests, "<u8")
    return hashes


def _mix_in(keys: Hashes, rows: NDArray[np.intp], table: pa.Table, names: list[str]) -> None:
    """Mix these columns into the keys of `rows`. A null counts the same as an absent column."""
    for name in names:
        values = table[name].take(rows)
        has_value = values.is_valid().to_numpy()
        changed = rows[has_value]
        keys[changed] = combine_hashes(keys[changed], _hash_values(values.drop_null()))


def _repeated_rows(keys: Hashes) -> NDArray[np.intp]:
    ordered = np.sort(keys)
    return np.flatnonzero(np.isin(keys, ordered[1:][ordered[1:] == ordered[:-1]]))


def _number_repeats(keys: Hashes) -> None:
    rows = _repeated_rows(keys)
    rows = rows[np.argsort(keys[rows], kind="stable")]
    repeated = keys[rows]
    occurrences = np.arange(len(rows)) - np.searchsorted(repeated, repeated)
    keys[rows] = combine_hashes(repeated, occurrences)


def make_keys(table: pa.Table) -> Hashes:
    """Return a different key for each row of a canonical table."""
    # An id of digits alone is a row number, which changes with each export. It counts as missing.
    ids = table["id"].combine_chunks()
    is_missing = as_mask(pc.utf8_is_digit(ids.fill_null("0")))
    geometry = [name for name in _GEOMETRY_COLUMNS if name in table.column_names]
    fields = sorted(set(table.column_names) - {"id", *geometry})

    keys = np.zeros(len(table), np.uint64)
    _mix_in(keys, np.arange(len(table)), pa.table({"id": blanked(ids, is_missing)}), ["id"])
    lack_own_key = np.union1d(np.flatnonzero(is_missing), _repeated_rows(keys))
    _mix_in(keys, lack_own_key, table, geometry or fields)
    _mix_in(keys, _repeated_rows(keys), table, fields)
    _number_repeats(keys)
    return keys

"""Checking that a file is whole, and is what its name says, before GDAL opens it.

GDAL reads many damaged files without complaint. It also chooses its driver by content, so a file
named `.geojson` could be a VRT that reads other files or the network. Each format's check looks at
its structure only, and raises `DamagedFileError`.
"""

import re
import sqlite3
import struct
from contextlib import closing
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

from ecrf.platform.memory import map_file

# How much of each end of a file is searched for signs of its format.
_SAMPLE_BYTES = 1 << 16

# A .shp and a .shx have the same header. They count lengths and offsets in 16-bit words.
_SHAPEFILE_CODE = 9994
_SHAPEFILE_HEADER_BYTES = 100
_SHAPEFILE_HEADER = struct.Struct(">i20xI")  # the file code, and the file's length
_SHAPE_HEADER_WORDS = 4  # two for the record's number, and two for its length

_DBF_HEADER = struct.Struct("<4xIHH20x")  # the fields of `_DbfHeader`
# The first byte of each record.
_DBF_LIVE = ord(" ")
_DBF_DELETED = ord("*")

_GDB_TABLE_HEADER = struct.Struct("<II16xq8x")  # the version, the row count and the file's size
_GDB_INDEX_HEADER = struct.Struct("<4xI4xI")  # the block count, and the bytes in each offset
_GDB_ROWS_PER_BLOCK = 1024
_GDB_OFFSET_SIZES = (4, 5, 6)
_GDB_ROW_LENGTH_BYTES = 4
_GDB_VERSION_WITH_64_BIT_IDS = 4

_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]*"(?:href|url)"', re.IGNORECASE)
_PARTIAL_ANSWER = re.compile(rb'"exceededTransferLimit"\s*:\s*true')


class DamagedFileError(Exception):
    """A file is incomplete or unsafe. The message goes after "FILE cannot be read whole:"."""


def read_head(path: Path, size: int = _SAMPLE_BYTES) -> bytes:
    """Return the first `size` bytes of a file, or all of a shorter one."""
    with path.open("rb") as file:
        return file.read(size)


def _read_tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _SAMPLE_BYTES))
        return file.read()


class _DbfHeader(NamedTuple):
    row_count: int
    header_bytes: int
    row_bytes: int


def _read_dbf_flags(dbf: Path) -> NDArray[np.uint8]:
    """Return the first byte of each record, which says whether the record is deleted."""
    content = read_head(dbf, _DBF_HEADER.size)
    if len(content) < _DBF_HEADER.size:
        raise DamagedFileError("its .dbf is cut short")
    header = _DbfHeader._make(_DBF_HEADER.unpack(content))
    expected_bytes = header.header_bytes + header.row_count * header.row_bytes
    if expected_bytes > dbf.stat().st_size or not header.row_bytes:
        raise DamagedFileError("its .dbf is cut short")
    return np.frombuffer(map_file(dbf), np.uint8)[
        header.header_bytes : expected_bytes : header.row_bytes
    ]


def count_deleted_rows(dbf: Path) -> int:
    """Count the records of a shapefile's .dbf that are marked as deleted."""
    return int((_read_dbf_flags(dbf) == _DBF_DELETED).sum())


def _check_dbf(dbf: Path) -> None:
    if not np.isin(_read_dbf_flags(dbf), (_DBF_LIVE, _DBF_DELETED)).all():
        raise DamagedFileError("its .dbf has records that are blank or overwritten")


def _check_shapefile_header(path: Path) -> None:
    header = read_head(path, _SHAPEFILE_HEADER_BYTES)
    not_a_shapefile = f"its {path.suffix} is not part of a shapefile"
    if len(header) < _SHAPEFILE_HEADER_BYTES:
        raise DamagedFileError(not_a_shapefile)
    file_code, length_in_words = _SHAPEFILE_HEADER.unpack_from(header)
    if file_code != _SHAPEFILE_CODE:
        raise DamagedFileError(not_a_shapefile)
    if 2 * length_in_words > path.stat().st_size:
        raise DamagedFileError(f"its {path.suffix} is cut short")


def _check_shapefile(shp: Path) -> None:
    """The shapes (.shp), their index (.shx) and their attributes (.dbf) must all agree."""
    shx, dbf = shp.with_suffix(".shx"), shp.with_suffix(".dbf")
    for part in (shx, dbf):
        if not part.exists():
            raise DamagedFileError(f"its {part.suffix} file is missing")
    _check_shapefile_header(shp)
    _check_shapefile_header(shx)
    _check_dbf(dbf)
    flags = _read_dbf_flags(dbf)

    # The index has an offset and a length for each shape.
    index = np.fromfile(shx, ">u4", offset=_SHAPEFILE_HEADER_BYTES).astype(np.int64)
    offsets, lengths = index[0::2], index[1::2]
    if len(offsets) != len(flags) or len(lengths) != len(flags):
        raise DamagedFileError(
            f"it has {len(offsets):,} shapes but {len(flags):,} rows of attributes"
        )
    words = np.frombuffer(map_file(shp), ">u2", count=shp.stat().st_size // 2)
    starts_in_header = offsets < _SHAPEFILE_HEADER_BYTES // 2
    ends_past_file = offsets + _SHAPE_HEADER_WORDS + lengths > len(words)
    if (starts_in_header | ends_past_file).any():
        raise DamagedFileError("its .shx points outside the .shp")
    # Each shape repeats its length, in the third and fourth words of its own header.
    own_lengths = words[offsets + 2].astype(np.int64) << 16 | words[offsets + 3]
    if (own_lengths != lengths).any():
        raise DamagedFileError("its .shp has records that are blank or do not match the .shx")


def _check_geopackage(path: Path) -> None:
    if not read_head(path, 16).startswith(b"SQLite format 3\0"):
        raise DamagedFileError("it is not a GeoPackage")
    try:
        with closing(sqlite3.connect(path)) as database:
            (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
            # Modules such as VirtualOGR and VirtualText make a table of any other file.
            external_table = database.execute(
                "SELECT name FROM sqlite_master WHERE sql LIKE 'CREATE VIRTUAL TABLE%Virtual%'"
            ).fetchone()
    except sqlite3.DatabaseError as error:
        raise DamagedFileError(str(error)) from None
    if verdict != "ok":
        raise DamagedFileError(verdict)
    if external_table:
        (name,) = external_table
        raise DamagedFileError(f"its table {name} refers to another file")


def _read_row_offsets(index: Path) -> NDArray[np.int64]:
    """Return where each row of a geodatabase table starts, leaving out deleted rows."""
    content = np.fromfile(index, np.uint8)
    start = _GDB_INDEX_HEADER.size
    if len(content) < start:
        raise DamagedFileError(f"{index.name} is cut short")
    block_count, offset_bytes = _GDB_INDEX_HEADER.unpack(content[:start].tobytes())
    end = start + block_count * _GDB_ROWS_PER_BLOCK * offset_bytes
    if offset_bytes not in _GDB_OFFSET_SIZES or len(content) < end:
        raise DamagedFileError(f"{index.name} is cut short")
    # numpy has no integers of 5 or 6 bytes, so the little-endian bytes are weighted and summed.
    byte_weights = 256 ** np.arange(offset_bytes)
    offsets: NDArray[np.int64] = content[start:end].reshape(-1, offset_bytes) @ byte_weights
    # A deleted row has the offset zero.
    return offsets[offsets > 0]


def _check_geodatabase_table(table: Path) -> None:
    index = table.with_suffix(".gdbtablx")
    for part in (table, index):
        if not part.exists():
            raise DamagedFileError(f"{part.name} is missing")
    header, size = read_head(table, _GDB_TABLE_HEADER.size), table.stat().st_size
    if len(header) < _GDB_TABLE_HEADER.size:
        raise DamagedFileError(f"{table.name} is cut short")
    version, row_count, expected_size = _GDB_TABLE_HEADER.unpack(header)
    if expected_size > size:
        raise DamagedFileError(f"{table.name} is cut short")
    if version == _GDB_VERSION_WITH_64_BIT_IDS:
        return  # Its headers are laid out differently, so the rest does not apply.

    offsets = _read_row_offsets(index)
    if len(offsets) != row_count or (offsets + _GDB_ROW_LENGTH_BYTES > size).any():
        raise DamagedFileError(f"{index.name} does not match its table")
    # Each row starts with its length. In a table that has only ids, every length is zero.
    length_positions = offsets[:, None] + np.arange(_GDB_ROW_LENGTH_BYTES)
    has_content = np.frombuffer(map_file(table), np.uint8)[length_positions].any(axis=1)
    if has_content.any() and not has_content.all():
        raise DamagedFileError(f"{table.name} has rows that are blank")


def _check_geodatabase(folder: Path) -> None:
    """Each table is a .gdbtable with the rows and a .gdbtablx with their offsets."""
    tables = {part.with_suffix(".gdbtable") for part in folder.glob("*.gdbtabl[ex]")}
    if not tables:
        raise DamagedFileError("it is not a file geodatabase")
    for table in sorted(tables):
        _check_geodatabase_table(table)


def _check_json(path: Path) -> None:
    head, tail = read_head(path), _read_tail(path)
    # Either of these would make GDAL choose a driver that reads other files.
    has_other_format_marker = b"<OGRVRT" in head or b"gdal_streamed" in head
    if not head.lstrip().startswith(b"{") or has_other_format_marker:
        raise DamagedFileError("it is not GeoJSON or Esri JSON")
    if not tail.rstrip().endswith(b"}"):
        raise DamagedFileError("it is cut short")
    if _LINKED_CRS.search(head + tail):
        raise DamagedFileError("its projection is a link, which is not followed; name it instead")
    if _PARTIAL_ANSWER.search(head + tail):
        raise DamagedFileError("it is one page of a longer answer (exceededTransferLimit)")


def _check_gml(path: Path) -> None:
    head = read_head(path)
    if b"opengis.net/gml" not in head or re.search(rb"<!DOCTYPE|<OGRVRT|<OGRWFS", head):
        raise DamagedFileError("it is not plain GML")
    try:
        with path.open("rb") as file:
            expat.ParserCreate().ParseFile(file)
    except expat.ExpatError as error:
        raise DamagedFileError(f"it is not whole XML: {error}") from None


def _check_flatgeobuf(path: Path) -> None:
    if read_head(path, 3) != b"fgb":
        raise DamagedFileError("it is not FlatGeobuf")


_CHECK_FOR_EXTENSION = {
    ".shp": _check_shapefile,
    ".dbf": _check_dbf,
    ".gpkg": _check_geopackage,
    ".gdb": _check_geodatabase,
    ".geojson": _check_json,
    ".json": _check_json,
    ".gml": _check_gml,
    ".fgb": _check_flatgeobuf,
}


def check_whole(path: Path) -> None:
    """Raise `DamagedFileError` unless the dataset is whole and in the format of its extension."""
    _CHECK_FOR_EXTENSION[path.suffix](path)

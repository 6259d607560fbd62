"""Proving that a file is whole, and is what its name says, before GDAL opens it.

GDAL reads many damaged files without complaint, and chooses its driver by content, so that a file
named `.geojson` could be a VRT that reads other files or the network.
"""

import re
import sqlite3
import struct
from contextlib import closing
from pathlib import Path
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

_SHAPEFILE_CODE = 9994
_SHAPEFILE_HEADER = 100
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]*"(?:href|url)"', re.IGNORECASE)
_PARTIAL = re.compile(rb'"exceededTransferLimit"\s*:\s*true')
_LOOK = 1 << 16
_ROWS_PER_BLOCK = 1024
_WITH_64_BIT_IDS = 4


class Damaged(Exception):
    pass


def head(path: Path, size: int = _LOOK) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _LOOK))
        return file.read()


def _check_length(path: Path) -> None:
    header = head(path, _SHAPEFILE_HEADER)
    if len(header) < _SHAPEFILE_HEADER or struct.unpack(">i", header[:4])[0] != _SHAPEFILE_CODE:
        raise Damaged(f"its {path.suffix} is not part of a shapefile")
    if 2 * struct.unpack(">I", header[24:28])[0] > path.stat().st_size:
        raise Damaged(f"its {path.suffix} is cut short")


def _dbf_rows(path: Path) -> int:
    header = head(path, 32)
    if len(header) < 32:
        raise Damaged("its .dbf is cut short")
    rows, start, width = struct.unpack("<IHH", header[4:12])
    if start + rows * width > path.stat().st_size or not width:
        raise Damaged("its .dbf is cut short")
    if rows:
        records = np.memmap(path, np.uint8, "r", start, (rows, width))
        # Each record starts with a space, or with an asterisk if it is deleted.
        if not np.isin(records[:, 0], (0x20, 0x2A)).all():
            raise Damaged("its .dbf has records that are blank or overwritten")
    return int(rows)


def _check_shapefile(shp: Path) -> None:
    shx, dbf = shp.with_suffix(".shx"), shp.with_suffix(".dbf")
    for part in (shx, dbf):
        if not part.exists():
            raise Damaged(f"its {part.suffix} file is missing")
    _check_length(shp)
    _check_length(shx)
    index = np.fromfile(shx, ">u4", offset=_SHAPEFILE_HEADER).astype(np.int64)
    offsets, lengths = index[0::2], index[1::2]
    if len(offsets) != (rows := _dbf_rows(dbf)) or len(lengths) != rows:
        raise Damaged(f"it has {len(offsets):,} shapes but {rows:,} rows of attributes")
    words = np.memmap(shp, ">u2", "r", shape=(shp.stat().st_size // 2,))
    if ((offsets < _SHAPEFILE_HEADER // 2) | (offsets + 4 + lengths > len(words))).any():
        raise Damaged("its .shx points outside the .shp")
    if ((words[offsets + 2].astype(np.int64) << 16 | words[offsets + 3]) != lengths).any():
        raise Damaged("its .shp has records that are blank or do not match the .shx")


def _check_geopackage(path: Path) -> None:
    if not head(path, 16).startswith(b"SQLite format 3\0"):
        raise Damaged("it is not a GeoPackage")
    try:
        with closing(sqlite3.connect(path)) as database:
            verdict = database.execute("PRAGMA quick_check(1)").fetchone()[0]
            virtual = database.execute(
                "SELECT name FROM sqlite_master WHERE sql LIKE 'CREATE VIRTUAL TABLE%Virtual%'"
            ).fetchone()
    except sqlite3.DatabaseError as error:
        raise Damaged(str(error)) from None
    if verdict != "ok":
        raise Damaged(verdict)
    if virtual:
        raise Damaged(f"its table {virtual[0]} refers to another file")


def _row_offsets(index: Path) -> NDArray[np.int64]:
    """Where each row of a geodatabase table starts. Deleted rows, marked by zero, are left out."""
    content = np.fromfile(index, np.uint8)
    _, blocks, _, width = struct.unpack("<4I", head(index, 16).ljust(16, b"\0"))
    end = 16 + blocks * _ROWS_PER_BLOCK * width
    if width not in (4, 5, 6) or len(content) < end:
        raise Damaged(f"{index.name} is cut short")
    offsets: NDArray[np.int64] = content[16:end].reshape(-1, width) @ 256 ** np.arange(width)
    return offsets[offsets > 0]


def _check_geodatabase_table(table: Path) -> None:
    index = table.with_suffix(".gdbtablx")
    for part in (table, index):
        if not part.exists():
            raise Damaged(f"{part.name} is missing")
    header, size = head(table, 40), table.stat().st_size
    if len(header) < 40 or struct.unpack("<q", header[24:32])[0] > size:
        raise Damaged(f"{table.name} is cut short")
    version, rows = struct.unpack("<II", header[:8])
    if version == _WITH_64_BIT_IDS:
        return
    offsets = _row_offsets(index)
    if len(offsets) != rows or (offsets + 4 > size).any():
        raise Damaged(f"{index.name} does not match its table")
    lengths = np.memmap(table, np.uint8, "r")[offsets[:, None] + np.arange(4)].any(axis=1)
    if lengths.any() and not lengths.all():  # all are empty in a table that has only ids
        raise Damaged(f"{table.name} has rows that are blank")


def _check_geodatabase(folder: Path) -> None:
    tables = {part.with_suffix(".gdbtable") for part in folder.glob("*.gdbtabl[ex]")}
    if not tables:
        raise Damaged("it is not a file geodatabase")
    for table in sorted(tables):
        _check_geodatabase_table(table)


def _check_json(path: Path) -> None:
    start, end = head(path), _tail(path)
    if not start.lstrip().startswith(b"{") or b"<OGRVRT" in start or b"gdal_streamed" in start:
        raise Damaged("it is not GeoJSON or Esri JSON")
    if not end.rstrip().endswith(b"}"):
        raise Damaged("it is cut short")
    if _LINKED_CRS.search(start + end):
        raise Damaged("its projection is a link, which is not followed; name it instead")
    if _PARTIAL.search(start + end):
        raise Damaged("it is one page of a longer answer (exceededTransferLimit)")


def _check_gml(path: Path) -> None:
    start = head(path)
    if b"opengis.net/gml" not in start or re.search(rb"<!DOCTYPE|<OGRVRT|<OGRWFS", start):
        raise Damaged("it is not plain GML")
    try:
        with path.open("rb") as file:
            expat.ParserCreate().ParseFile(file)
    except expat.ExpatError as error:
        raise Damaged(f"it is not whole XML: {error}") from None


def _check_flatgeobuf(path: Path) -> None:
    if not head(path, 3) == b"fgb":
        raise Damaged("it is not FlatGeobuf")


_CHECKS = {
    ".shp": _check_shapefile,
    ".gpkg": _check_geopackage,
    ".gdb": _check_geodatabase,
    ".geojson": _check_json,
    ".json": _check_json,
    ".gml": _check_gml,
    ".fgb": _check_flatgeobuf,
}


def check_whole(path: Path) -> None:
    """Raises Damaged."""
    _CHECKS[path.suffix](path)

"""Unpacking zip files, and checking XLSX workbooks, which are zips too, without trusting them.

A small archive can unpack to terabytes, list millions of members, or lie about their sizes. So what
it declares is checked first, and each member is then unpacked in pieces and held to its declared
size. `zipfile` reads the directory, but does not decompress, because it puts no bound on what one
piece of bzip2 or LZMA data becomes.
"""

import bz2
import contextlib
import io
import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import IO

import inflate64

from ecrf.model.problems import InputError
from ecrf.platform.files import storable_name

# GIS files compress up to about 100 times, but an empty geodatabase compresses far more, so a
# modest size is allowed whatever the ratio.
MAX_EXPANSION = 200
_ALWAYS_ALLOWED_BYTES = 256 << 20
# A geodatabase has about eight files for each layer. Folders count towards this limit too.
MAX_MEMBERS = 5000
_MAX_DIRECTORY_BYTES = 4 << 20
_MAX_FOLDER_DEPTH = 32
_CHUNK_BYTES = 1 << 20
_LOCAL_HEADER_BYTES = 30
# Windows uses this method when it zips a large folder. Its decoder has no limit on its output, and
# one byte can become 29 kB, so it is given little at a time.
_ZIP_DEFLATE64 = 9
_DEFLATE64_INPUT_BYTES = 512
_MIN_LZMA_DICTIONARY_BYTES = 4096
_UNKNOWN_LZMA_SIZE = b"\xff" * 8
# A sheet is read into a grid with room for every cell, however few of them are filled.
_ALWAYS_ALLOWED_CELLS = 10_000_000
_CELL_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})(\d{1,10})["']""")
_MAX_REFERENCE_BYTES = 64

_READ_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


class _LimitExceeded(Exception):
    """The archive is over a limit. The message says which, and reads on from the file's name."""


_TOO_MANY_MEMBERS = f"has over {MAX_MEMBERS:,} files and folders"


class _ArchiveFile(io.BufferedReader):
    """Refuses a huge directory, which `zipfile` reads in one piece before anything can count it."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _MAX_DIRECTORY_BYTES:
            raise _LimitExceeded(_TOO_MANY_MEMBERS)
        return super().read(size)


def allowed_bytes(archive: Path) -> int:
    """Return the size to which an archive may unpack."""
    return max(_ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * archive.stat().st_size)


def _path_parts(member: zipfile.ZipInfo) -> tuple[str, ...]:
    """Split a name so that it stays inside its folder. Some Windows tools write backslashes."""
    parts = member.filename.replace("\\", "/").split("/")
    return tuple(part for part in parts if part not in ("", ".", ".."))


def _check_directory(members: list[zipfile.ZipInfo], max_bytes: int) -> None:
    if len(members) > MAX_MEMBERS:
        raise _LimitExceeded(_TOO_MANY_MEMBERS)
    paths: set[tuple[str, ...]] = set()
    for parts in map(_path_parts, members):
        if len(parts) > _MAX_FOLDER_DEPTH:
            raise _LimitExceeded(f"has folders more than {_MAX_FOLDER_DEPTH} deep")
        paths.update(parts[:length] for length in range(1, len(parts) + 1))
    if len(paths) > MAX_MEMBERS:
        raise _LimitExceeded(_TOO_MANY_MEMBERS)
    if sum(member.file_size for member in members) > max_bytes:
        raise _LimitExceeded(f"unpacks to over {MAX_EXPANSION} times its size")
    for member, following in pairwise(sorted(members, key=lambda member: member.header_offset)):
        end = member.header_offset + _LOCAL_HEADER_BYTES + member.compress_size
        if end > following.header_offset:
            raise zipfile.BadZipFile("its files overlap")


@contextlib.contextmanager
def _open_checked(
    archive: Path, label: str, max_bytes: int, failure: str
) -> Iterator[zipfile.ZipFile]:
    """Open an archive. Any fault in it, even one that the block finds, becomes an InputError."""
    try:
        with _ArchiveFile(io.FileIO(archive)) as file, zipfile.ZipFile(file) as zipped:
            _check_directory(zipped.infolist(), max_bytes)
            yield zipped
    except _LimitExceeded as error:
        raise InputError(f"{label}: {error}") from None
    except _READ_ERRORS as error:
        raise InputError(f"{failure}: {error}") from None


def _open_compressed(zipped: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    """Open a member as though it were stored, which gives its bytes as they are in the archive."""
    if member.flag_bits & 1:
        raise zipfile.BadZipFile(f"{member.filename} is encrypted")
    stored = zipfile.ZipInfo(member.orig_filename)
    stored.header_offset = member.header_offset
    stored.flag_bits = member.flag_bits
    stored.file_size = stored.compress_size = member.compress_size
    return zipped.open(stored)


def _inflate(compressed: IO[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    while not inflater.eof:
        data = inflater.unconsumed_tail or compressed.read(_CHUNK_BYTES)
        chunk = inflater.decompress(data, _CHUNK_BYTES)
        if not data and not chunk:
            return
        yield chunk


def _inflate64(compressed: IO[bytes]) -> Iterator[bytes]:
    inflater = inflate64.Inflater()
    while not inflater.eof and (data := compressed.read(_DEFLATE64_INPUT_BYTES)):
        yield inflater.inflate(data)


def _decompress(
    compressed: IO[bytes], decompressor: bz2.BZ2Decompressor | lzma.LZMADecompressor
) -> Iterator[bytes]:
    while not decompressor.eof:
        needs_input = decompressor.needs_input
        data = compressed.read(_CHUNK_BYTES) if needs_input else b""
        if needs_input and not data:
            return
        yield decompressor.decompress(data, _CHUNK_BYTES)


def _start_lzma(compressed: IO[bytes], file_size: int) -> lzma.LZMADecompressor:
    """Read a member's LZMA header (APPNOTE section 5.8.8), and return a decompressor for the rest.

    The header may ask for a dictionary of 4 GiB, but none larger than the file is ever needed.
    """
    _version, _length, properties, dictionary_bytes = struct.unpack("<HHBI", compressed.read(9))
    dictionary_bytes = min(dictionary_bytes, max(file_size, _MIN_LZMA_DICTIONARY_BYTES))
    decompressor = lzma.LZMADecompressor(lzma.FORMAT_ALONE)
    decompressor.decompress(struct.pack("<BI", properties, dictionary_bytes) + _UNKNOWN_LZMA_SIZE)
    return decompressor


def _unpack_member(zipped: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Yield a member's content in pieces, and check it against its declared size and CRC."""
    size = crc = 0
    with _open_compressed(zipped, member) as compressed:
        chunks: Iterator[bytes]
        match member.compress_type:
            case zipfile.ZIP_STORED:
                chunks = iter(lambda: compressed.read(_CHUNK_BYTES), b"")
            case zipfile.ZIP_DEFLATED:
                chunks = _inflate(compressed)
            case method if method == _ZIP_DEFLATE64:
                chunks = _inflate64(compressed)
            case zipfile.ZIP_BZIP2:
                chunks = _decompress(compressed, bz2.BZ2Decompressor())
            case zipfile.ZIP_LZMA:
                chunks = _decompress(compressed, _start_lzma(compressed, member.file_size))
            case _:
                raise zipfile.BadZipFile(f"the compression of {member.filename} is not supported")
        # Without an end marker, LZMA data can decode to a few stray bytes beyond its end.
        has_no_end_marker = member.compress_type == zipfile.ZIP_LZMA and not member.flag_bits & 2
        for chunk in chunks:
            content = chunk[: member.file_size - size]
            is_too_long = len(content) < len(chunk)
            if is_too_long and not has_no_end_marker:
                raise zipfile.BadZipFile(f"{member.filename} is larger than the zip says")
            size += len(content)
            crc = zlib.crc32(content, crc)
            yield content
            if is_too_long:
                break
    if size != member.file_size or crc != member.CRC:
        raise zipfile.BadZipFile(f"Bad CRC-32 for file {member.filename!r}")


def extract(archive: Path, label: str, folder: Path) -> int:
    """Unpack a zip into a folder, and return its unpacked size. `label` names it in errors.

    GDAL could read it in place, but would check neither its CRCs nor its size.
    """
    failure = f"{label}: the zip cannot be read"
    with _open_checked(archive, label, allowed_bytes(archive), failure) as zipped:
        for member in zipped.infolist():
            target = folder.joinpath(*map(storable_name, _path_parts(member)))
            if member.filename.endswith(("/", "\\")):
                target.mkdir(parents=True, exist_ok=True)
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            # On Windows and macOS, this is so of names that differ only in case too.
            if target.exists():
                raise zipfile.BadZipFile(f"it has two files named {member.filename}")
            with target.open("wb") as file:
                file.writelines(_unpack_member(zipped, member))
        return sum(member.file_size for member in zipped.infolist())


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _count_grid_cells(chunks: Iterator[bytes]) -> int:
    """Return how many cells lie between a sheet's corner and the furthest that its XML names."""
    rows = columns = 0
    tail = b""
    for chunk in chunks:
        if references := _CELL_REFERENCE.findall(tail + chunk):
            columns = max(columns, *map(_column_number, {letters for letters, _ in references}))
            rows = max(rows, *map(int, {digits for _, digits in references}))
        tail = chunk[-_MAX_REFERENCE_BYTES:]
    return rows * columns


def check_workbook(path: Path, label: str, max_bytes: int | None = None) -> int:
    """Raise InputError unless an XLSX file is safe to open. Return its unpacked size.

    `max_bytes` is for a workbook that came out of a zip, and so must share that zip's limit.
    """
    status = path.stat()
    limit = allowed_bytes(path) if max_bytes is None else max_bytes
    return _check_workbook(path, label, limit, stamp=(status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=16)
def _check_workbook(path: Path, label: str, max_bytes: int, stamp: tuple[int, int]) -> int:
    """A workbook is opened several times for each sheet. The stamp shows if it has changed."""
    with _open_checked(path, label, max_bytes, f"{label} cannot be read whole") as zipped:
        for member in zipped.infolist():
            cells = _count_grid_cells(_unpack_member(zipped, member))
            if cells > max(_ALWAYS_ALLOWED_CELLS, member.file_size):
                raise _LimitExceeded(
                    f"a sheet spans {cells:,} cells, nearly all of them empty; delete the rows and"
                    " columns beyond its table"
                )
        return sum(member.file_size for member in zipped.infolist())

"""Checksums, by which damage to a stored file is noticed before the file is used.

The checksum is CRC-32, as eight hexadecimal digits. It is meant for accidents and not for
tampering, and it is quick enough to run over a whole state's files at every start.

A JSON file has its checksum as its first member, which covers every byte after that line. The
files that cannot be rebuilt from anything else also have a second copy, named `NAME.copy`.
"""

import errno
import json
import re
import zlib
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ecrf.model.problems import InputError
from ecrf.platform.files import retry_while_in_use
from ecrf.snapshot.files import write_atomically

CHECKSUM_BYTES = 8
CHECKSUM_MISMATCH = "its content does not match its checksum"

_CHUNK_BYTES = 1 << 20
_FIRST_LINE = re.compile(rb'\{"checksum": "([0-9a-f]{8})",\n')
# This is more files than the state directory of a whole nation's counties has.
_MAX_REMEMBERED_FILES = 1 << 16


class DamagedFile(InputError):
    """A stored file is missing, or is not as it was written."""

    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(f"{path} is damaged: {problem}")
        self.path = path


class FileIdentity(NamedTuple):
    """What the file system says about a file. It changes when the file is written or replaced."""

    inode: int
    size: int
    modified_ns: int
    changed_ns: int


def identity_of(path: Path) -> FileIdentity:
    status = path.stat()
    return FileIdentity(status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _format(crc: int) -> str:
    return f"{crc:08x}"


def checksum_of_file(path: Path, trailer_bytes: int = 0) -> str:
    """Return the checksum of a file without its last `trailer_bytes`.

    The result is remembered for as long as the file seems unchanged, or until `forget_checksums`.
    """
    try:
        return _read_checksum(path, identity_of(path), trailer_bytes)
    except OSError as error:
        if error.errno == errno.EIO:
            raise DamagedFile(path, "the disk cannot read it") from None
        raise


@lru_cache(maxsize=_MAX_REMEMBERED_FILES)
def _read_checksum(path: Path, identity: FileIdentity, trailer_bytes: int) -> str:
    # The file is read and not mapped, so that checking it does not add to the process's memory.
    crc = 0
    remaining = identity.size - trailer_bytes
    with path.open("rb", buffering=0) as file:
        while remaining > 0 and (chunk := file.read(min(remaining, _CHUNK_BYTES))):
            crc = zlib.crc32(chunk, crc)
            remaining -= len(chunk)
    return _format(crc)


def forget_checksums() -> None:
    """Have every file read again, which finds the damage that leaves a file's times unchanged."""
    _read_checksum.cache_clear()


class CheckedJson(NamedTuple):
    """The content of a JSON file. `has_checksum` is false for a file in format 1."""

    content: dict[str, Any]
    has_checksum: bool


def encode_checked_json(content: dict[str, Any]) -> bytes:
    """Return `content`, which must not be empty, as JSON that begins with its checksum."""
    rest = json.dumps(content).removeprefix("{").encode() + b"\n"
    return b'{"checksum": "%s",\n%s' % (_format(zlib.crc32(rest)).encode(), rest)


def begins_with_checksum(data: bytes) -> bool:
    return bool(_FIRST_LINE.match(data))


def write_checked_json(path: Path, content: dict[str, Any]) -> None:
    with write_atomically(path) as draft:
        draft.write_bytes(encode_checked_json(content))


def read_checked_json(path: Path, format_1_keys: Collection[str] | None = None) -> CheckedJson:
    """Read a JSON object, or raise DamagedFile.

    Format 1 had no checksums, so a file without one is taken if it has exactly `format_1_keys`.
    """
    try:
        data = retry_while_in_use(path.read_bytes)  # Another process may be replacing it.
    except FileNotFoundError:
        raise DamagedFile(path, "it is missing") from None
    except OSError as error:
        if error.errno == errno.EIO:
            raise DamagedFile(path, "the disk cannot read it") from None
        raise
    first_line = _FIRST_LINE.match(data)
    if first_line and first_line[1].decode() != _format(zlib.crc32(data[first_line.end() :])):
        raise DamagedFile(path, CHECKSUM_MISMATCH)
    try:
        content = dict(json.loads(data))
    except (ValueError, TypeError):
        raise DamagedFile(path, "it is cut short or overwritten") from None
    if first_line:
        del content["checksum"]
    elif format_1_keys is None or content.keys() != set(format_1_keys):
        raise DamagedFile(path, "it has lost its checksum")
    return CheckedJson(content, has_checksum=bool(first_line))


def copy_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.copy")


def write_json_with_copy(path: Path, content: dict[str, Any]) -> None:
    """Write the copy first. After a crash it may then be newer than the file, but never older."""
    write_checked_json(copy_path(path), content)
    write_checked_json(path, content)


def read_json_or_copy(path: Path, format_1_keys: Collection[str]) -> CheckedJson:
    """Read a file, or its copy if it is damaged. If both are, raise the file's own DamagedFile."""
    try:
        return read_checked_json(path, format_1_keys)
    except DamagedFile as damage:
        try:
            return read_checked_json(copy_path(path))
        except DamagedFile:
            raise damage from None

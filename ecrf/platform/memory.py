"""Mapped files, files that processes share, and giving freed memory back to the system."""

import contextlib
import ctypes
import mmap
import os
import sys
import tempfile
import threading
from pathlib import Path

import pyarrow as pa

# Windows cannot read or write at an offset without moving the position, which threads share.
_position_lock = threading.Lock()


def map_file(path: Path) -> pa.Buffer:
    """Return a file's content, which stays readable after the file is replaced or deleted.

    The file is mapped, so processes share its pages. On Windows it is read into memory instead,
    because there a mapped file can be neither replaced nor deleted.
    """
    open_file = pa.OSFile if sys.platform == "win32" else pa.memory_map
    with open_file(str(path)) as file:
        return file.read_buffer()


def create_unnamed_file() -> int:
    """Return the descriptor of a file in memory, or else of one that ends with its last user."""
    if hasattr(os, "memfd_create"):
        with contextlib.suppress(OSError):  # A sandbox may forbid the call.
            descriptor: int = os.memfd_create("ecrf")
            return descriptor
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def map_unnamed_file(descriptor: int) -> memoryview:
    """Return a writable view of a file, whose changes every process of the server sees."""
    if sys.platform == "win32":
        # The server is one process there, and the file must stay free to be deleted at its end.
        return memoryview(bytearray(read_at(descriptor, os.fstat(descriptor).st_size, 0)))
    return memoryview(mmap.mmap(descriptor, 0))


def read_at(descriptor: int, length: int, offset: int) -> bytes:
    if sys.platform == "win32":
        with _position_lock:
            os.lseek(descriptor, offset, os.SEEK_SET)
            return os.read(descriptor, length)
    return os.pread(descriptor, length, offset)


def write_at(descriptor: int, content: bytes, offset: int) -> None:
    """Write the whole of `content`."""
    while content:
        if sys.platform == "win32":
            with _position_lock:
                os.lseek(descriptor, offset, os.SEEK_SET)
                written = os.write(descriptor, content)
        else:
            written = os.pwrite(descriptor, content, offset)
        content, offset = content[written:], offset + written


def release_freed_memory() -> None:
    """Make glibc return the memory that it keeps between blocks that are still in use.

    This does nothing with a C library that has no `malloc_trim`.
    """
    if sys.platform == "linux" and (malloc_trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        malloc_trim(0)

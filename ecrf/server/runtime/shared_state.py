"""What the server's processes share. None of it has a name in the file system.

The first process creates it all, and its children inherit the descriptors. So a full or cleaned
temporary folder cannot affect it, and no other program can open it by name.

Numbers are in one block of mapped memory, as 64-bit integers, so that reading one costs a request
almost nothing. The block has a header about the whole server, and then a row for each process.
A process counts only in its own row, so no lock is needed. Anything larger than a number is
published as a JSON `Document`.
"""

import json
import time
import zlib
from dataclasses import dataclass
from typing import Any, Self

from ecrf.platform.memory import create_unnamed_file, map_unnamed_file, read_at, write_at
from ecrf.platform.network import ConnectionChannel

# Indexes into the header. A version is given by its number in the state directory.
WANTED_VERSION = 0  # Every process should open this version, which is live or is about to be.
LIVE_VERSION = 1  # Every process answers from this version.
DRAINING = 2  # This is 1 once the server has been told to stop.
SLOW_WORKER_READY = 3  # This is 1 while the slow worker takes jobs.
_RELOADS_EXTENT = 4
_RELOAD_SUMMARY_EXTENT = 5

# Indexes into a process's row.
PREPARED_VERSION = 0  # The version that the process last opened, or 0 if it has none open.
HEARTBEAT = 1  # When its event loop last ran, in monotonic milliseconds, or 0 while it starts.
_FAILURES_EXTENT = 2
FIRST_COUNTER = 3  # The rest of the row is laid out by ecrf.server.telemetry.metrics.

_HEADER_CELLS = 8
_ROW_CELLS = 128
_CELL_BYTES = 8
_CHECKSUM_BYTES = 4
# A document's offset and length share one cell, so that both change in a single write.
_MAX_DOCUMENT_BYTES = 1 << 32


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


class Document:
    """A JSON value that one process publishes, and any process can read.

    There is no lock, because a process that was stopped while it held one would stop the others.
    A new value is written beside the old one, and a shared cell then says where it is.
    """

    def __init__(self, descriptor: int, cells: memoryview, index: int) -> None:
        self._descriptor = descriptor
        self._cells = cells
        self._index = index

    def publish(self, value: Any) -> None:
        """Replace the value. A reader gets either the old one or the new one."""
        text = json.dumps(value).encode()
        content = _checksum(text) + text
        old_offset, old_length = divmod(self._cells[self._index], _MAX_DOCUMENT_BYTES)
        offset = 0 if len(content) <= old_offset else old_offset + old_length
        write_at(self._descriptor, content, offset)
        self._cells[self._index] = offset * _MAX_DOCUMENT_BYTES + len(content)

    def read(self) -> Any:
        """Return the value, or None if none has been published."""
        while extent := self._cells[self._index]:
            offset, length = divmod(extent, _MAX_DOCUMENT_BYTES)
            content = read_at(self._descriptor, length, offset)
            text = content[_CHECKSUM_BYTES:]
            # The checksum differs only if later values overwrote this one while it was being read.
            if content[:_CHECKSUM_BYTES] == _checksum(text):
                return json.loads(text)
        return None


@dataclass(frozen=True)
class _Descriptors:
    """The open files behind the shared state. They have the same numbers in every process."""

    cells: int
    reloads: int
    reload_summary: int
    failures: tuple[int, ...]  # There is one for each slot.
    # Workers connect to the slow worker over this. It is None where there can be no such worker.
    channel: ConnectionChannel | None


class SharedState:
    """One process's handle on what is shared. It can be pickled for another of the processes.

    A slot is the number of a process's row. A process that replaces another takes over its slot.
    The first process has slot 0, and the slow worker has the last.
    """

    def __init__(self, files: _Descriptors) -> None:
        self._files = files
        self.slot_count = len(files.failures)
        cells = map_unnamed_file(files.cells).cast("q")
        self.header = cells[:_HEADER_CELLS]
        self._rows = cells[_HEADER_CELLS:]
        # ecrf.server.telemetry.reloads says what these two hold.
        self.reloads = Document(files.reloads, self.header, _RELOADS_EXTENT)
        self.reload_summary = Document(files.reload_summary, self.header, _RELOAD_SUMMARY_EXTENT)

    @classmethod
    def create(cls, slot_count: int) -> Self:
        """Make a new shared state, which lasts as long as this process and its children."""
        files = _Descriptors(
            cells=create_unnamed_file(),
            reloads=create_unnamed_file(),
            reload_summary=create_unnamed_file(),
            failures=tuple(create_unnamed_file() for _ in range(slot_count)),
            channel=ConnectionChannel.create(),
        )
        # The zeros are written out, because touching a hole in a file on a full disk would kill
        # the process with SIGBUS.
        write_at(files.cells, bytes(_CELL_BYTES * (_HEADER_CELLS + slot_count * _ROW_CELLS)), 0)
        return cls(files)

    def __reduce__(self) -> tuple[Any, ...]:
        return SharedState, (self._files,)

    @property
    def channel(self) -> ConnectionChannel:
        """The way to the slow worker. Only a server that has child processes may ask for it."""
        assert self._files.channel
        return self._files.channel

    @property
    def descriptors(self) -> tuple[int, ...]:
        """The descriptors that a child must inherit in order to unpickle this."""
        files = self._files
        return (
            files.cells,
            files.reloads,
            files.reload_summary,
            *files.failures,
            self.channel.sender,
            self.channel.receiver,
        )

    def row(self, slot: int) -> memoryview:
        """Return a writable view of one process's row."""
        return self._rows[slot * _ROW_CELLS : (slot + 1) * _ROW_CELLS]

    def column(self, index: int) -> list[int]:
        """Return the value that each process has at this index of its row."""
        return [self.row(slot)[index] for slot in range(self.slot_count)]

    def failures(self, slot: int) -> Document:
        """Return the document in which one worker publishes its failed queries."""
        return Document(self._files.failures[slot], self.row(slot), _FAILURES_EXTENT)

    def record_heartbeat(self, slot: int) -> None:
        """Note that a process is making progress."""
        self.row(slot)[HEARTBEAT] = int(time.monotonic() * 1000)

    def seconds_since_heartbeat(self, slot: int) -> float:
        """Return how long a process has made no progress, or 0 if it is starting or gone."""
        heartbeat = self.row(slot)[HEARTBEAT]
        return time.monotonic() - heartbeat / 1000 if heartbeat else 0

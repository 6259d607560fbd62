"""What the server's processes share, in a private folder that lasts as long as the server.

Numbers are in one memory-mapped file of 64-bit integers, so that reading one costs a request
almost nothing. The file has a header about the whole server, and then a row for each process.
A process counts only in its own row, so no lock is needed. Anything larger than a number is
published as a JSON file in the same folder.
"""

import json
import mmap
import os
from pathlib import Path
from typing import Any

# Indexes into the header. A version is given by its number in the state directory.
WANTED_VERSION = 0  # Every process should open this version, which is live or is about to be.
LIVE_VERSION = 1  # Every process answers from this version.
DRAINING = 2  # This is 1 once the server has been told to stop.
SLOW_WORKER_READY = 3  # This is 1 while the slow worker takes jobs.

# Indexes into a process's row.
PREPARED_VERSION = 0  # The version that the process last opened, or 0 if it has none open.
FIRST_COUNTER = 1  # The rest of the row is laid out by ecrf.server.telemetry.metrics.

_HEADER_CELLS = 8
_ROW_CELLS = 64
_CELL_BYTES = 8


class SharedState:
    """One process's handle on the shared folder. Unpickling it maps the same file again.

    A slot is the number of a process's row. A process that replaces another takes over its slot.
    """

    def __init__(self, folder: Path, slot_count: int) -> None:
        self.folder = folder
        self.slot_count = slot_count
        self.slow_worker_socket = str(folder / "slow")
        with (folder / "cells").open("a+b") as file:
            file.truncate(_CELL_BYTES * (_HEADER_CELLS + slot_count * _ROW_CELLS))
            cells = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
        self.header = cells[:_HEADER_CELLS]
        self._rows = cells[_HEADER_CELLS:]

    def __reduce__(self) -> tuple[Any, ...]:
        return SharedState, (self.folder, self.slot_count)

    def row(self, slot: int) -> memoryview:
        """Return a writable view of one process's row."""
        return self._rows[slot * _ROW_CELLS : (slot + 1) * _ROW_CELLS]

    def column(self, index: int) -> list[int]:
        """Return the value that each process has at this index of its row."""
        return [self.row(slot)[index] for slot in range(self.slot_count)]

    def publish_json(self, name: str, content: Any) -> None:
        """Replace the document of this name. A reader gets either the old one or the new one."""
        unfinished = self.folder / f".{os.getpid()}.{name}"
        unfinished.write_text(json.dumps(content))
        unfinished.replace(self.folder / f"{name}.json")

    def read_json(self, pattern: str) -> list[Any]:
        """Return the content of every published document whose name fits a glob pattern."""
        return [json.loads(path.read_text()) for path in self.folder.glob(f"{pattern}.json")]

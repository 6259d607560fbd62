"""What the server's processes share: which version is live, their counters, and a few notes.

It lies in a private folder that lasts as long as the server. Each process writes only its own row.
"""

import json
import mmap
import os
from pathlib import Path
from typing import Any

WANTED, LIVE, DRAINING, SLOW_WORKER_READY = range(4)
# In each process's row.
PREPARED, FIRST_COUNTER = range(2)

_HEADER, _ROW = 8, 64


class Board:
    def __init__(self, folder: Path, rows: int) -> None:
        self.folder = folder
        self.rows = rows
        self.slow_socket = str(folder / "slow")
        with (folder / "board").open("a+b") as file:
            file.truncate(8 * (_HEADER + rows * _ROW))
            self.words = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")

    def __reduce__(self) -> tuple[Any, ...]:
        return Board, (self.folder, self.rows)

    def row(self, slot: int) -> memoryview:
        return self.words[_HEADER + slot * _ROW : _HEADER + (slot + 1) * _ROW]

    def total(self, column: int) -> int:
        return sum(self.row(slot)[column] for slot in range(self.rows))

    def post(self, name: str, content: Any) -> None:
        draft = self.folder / f".{os.getpid()}.{name}"
        draft.write_text(json.dumps(content))
        draft.replace(self.folder / f"{name}.json")

    def notes(self, pattern: str) -> list[Any]:
        return [json.loads(path.read_text()) for path in self.folder.glob(f"{pattern}.json")]

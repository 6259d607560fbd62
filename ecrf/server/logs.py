"""The server's log and the query log. A thread does the writing, so a stuck disk delays no call."""

import contextlib
import json
import logging
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from ecrf.config import ServerSettings
from ecrf.model.problems import InputError
from ecrf.model.text import one_line

_MOST_WAITING_BYTES = 16 << 20
_LAST_WORDS_SECONDS = 2


class LineWriter:
    """Lines that cannot be written in time are dropped, and `on_drop` is told."""

    def __init__(self, write: Callable[[bytes], None]) -> None:
        self.on_drop: Callable[[], None] = lambda: None
        self._write = write
        self._lines: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._given = self._written = 0
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def add(self, line: str) -> None:
        if self._given - self._written > _MOST_WAITING_BYTES:
            self.on_drop()
        else:
            self._given += len(encoded := line.encode(errors="replace") + b"\n")
            self._lines.put(encoded)

    def _run(self) -> None:
        while (line := self._lines.get()) is not None:
            try:
                self._write(line)
            except OSError:
                self.on_drop()
            self._written += len(line)

    def close(self) -> None:
        self._lines.put(None)
        self._thread.join(_LAST_WORDS_SECONDS)


def appending_to(path: Path) -> LineWriter:
    """The file is opened for each line, so that it can be rotated and shared between workers."""

    def write(line: bytes) -> None:
        with open(
            path, "ab", buffering=0, opener=lambda name, flags: os.open(name, flags, 0o600)
        ) as file:
            file.write(line)

    if not path.parent.is_dir():
        raise InputError(f"query_log.path: {path.parent}: no such folder")
    return LineWriter(write)


def _to_standard_error(line: bytes) -> None:
    while line:
        line = line[os.write(sys.__stderr__.fileno() if sys.__stderr__ else 2, line) :]


class _Handler(logging.Handler):
    """Text from data and requests cannot start a line of its own."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self.writer = LineWriter(_to_standard_error)

    def emit(self, record: logging.LogRecord) -> None:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = record.getMessage()
        # An exception's own text may repeat a request, so only its kind and its place are logged.
        kind, _, frames = record.exc_info or (None, None, None)
        trace = "".join([*traceback.format_tb(frames), kind.__name__]) if kind else ""
        if self._as_json:
            fields = {"time": moment, "level": record.levelname.lower(), "message": message}
            self.writer.add(
                json.dumps(
                    fields | getattr(record, "fields", {}) | ({"trace": trace} if trace else {})
                )
            )
        elif sys.stderr is not sys.__stderr__:  # a progress bar is keeping its own line clear
            print(one_line(f"{moment} {record.levelname} {message}"), file=sys.stderr)
        else:
            self.writer.add(
                one_line(f"{moment} {record.levelname} {message}") + (f"\n{trace}" if trace else "")
            )


@contextlib.contextmanager
def server_log(settings: ServerSettings) -> Iterator[None]:
    handler = _Handler(settings.log_format == "json")
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("ecrf").setLevel(settings.log_level.upper())
    with contextlib.closing(handler.writer):
        yield

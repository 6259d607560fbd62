"""Writing logs from a thread, so that a stuck disk or pipe delays no call."""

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
from ecrf.platform.terminal import write_to_stderr

# This bounds the memory that a stuck log can take.
MAX_WAITING_BYTES = 16 * 1024 * 1024
# How long a stopping process waits for its last lines to be written.
_CLOSE_SECONDS = 2


class LineWriter:
    """Passes lines to `write` in a thread of its own.

    A line is dropped, and `on_drop` called, if too much is waiting or if `write` raises OSError.
    """

    def __init__(
        self, write: Callable[[bytes], None], on_drop: Callable[[], None] = lambda: None
    ) -> None:
        self._write = write
        self._on_drop = on_drop
        self._lines: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()  # None ends the thread.
        # `add` changes only the first total and the thread only the second, so they need no lock.
        self._bytes_queued = 0
        self._bytes_handled = 0
        self._thread = threading.Thread(target=self._write_queued_lines, daemon=True)
        self._thread.start()

    def add(self, line: str) -> None:
        """Queue a line, which is given without its newline. This never blocks."""
        if self._bytes_queued - self._bytes_handled > MAX_WAITING_BYTES:
            self._on_drop()
            return
        encoded = line.encode(errors="replace") + b"\n"
        self._bytes_queued += len(encoded)
        self._lines.put(encoded)

    def close(self) -> None:
        """Wait briefly for the queued lines to be written."""
        self._lines.put(None)
        self._thread.join(_CLOSE_SECONDS)

    def _write_queued_lines(self) -> None:
        while (line := self._lines.get()) is not None:
            try:
                self._write(line)
            except OSError:
                self._on_drop()
            self._bytes_handled += len(line)


def open_query_log_file(path: Path, on_drop: Callable[[], None]) -> LineWriter:
    """Return a writer that appends to `path`, creating it so that only its owner can read it."""

    def open_privately(name: str, flags: int) -> int:
        return os.open(name, flags, 0o600)

    def append(line: bytes) -> None:
        # The file is opened for each line, so that it can be rotated and shared between workers.
        with open(path, "ab", buffering=0, opener=open_privately) as file:
            file.write(line)

    if not path.parent.is_dir():
        raise InputError(f"query_log.path: {path.parent}: no such folder")
    return LineWriter(append, on_drop)


def _format_trace(record: logging.LogRecord) -> str:
    """Return the traceback and the type of the record's exception, or "" if it has none.

    The exception's message is left out, since it may repeat a caller's location.
    """
    exception_type, _, frames = record.exc_info or (None, None, None)
    if exception_type is None:
        return ""
    return "".join(traceback.format_tb(frames)) + exception_type.__name__


class _StderrHandler(logging.Handler):
    """Writes each record to standard error, as text or as JSON.

    A message always stays on one line, so that text from data or a request cannot forge a record.
    In JSON, a record also has the members that were logged with `extra={"fields": ...}`.
    """

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self.writer = LineWriter(write_to_stderr)

    def emit(self, record: logging.LogRecord) -> None:
        timestamp = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = record.getMessage()
        trace = _format_trace(record)
        if self._as_json:
            fields = {"time": timestamp, "level": record.levelname.lower(), "message": message}
            fields |= getattr(record, "fields", {})
            if trace:
                fields["trace"] = trace
            self.writer.add(json.dumps(fields))
            return
        line = one_line(f"{timestamp} {record.levelname} {message}")
        if sys.stderr is not sys.__stderr__:
            # A progress bar has replaced sys.stderr, so that it can print lines above itself.
            print(line, file=sys.stderr)
        elif trace:
            self.writer.add(f"{line}\n{trace}")
        else:
            self.writer.add(line)


@contextlib.contextmanager
def server_log(settings: ServerSettings) -> Iterator[None]:
    """Send this process's log to standard error. Libraries log only their warnings and errors."""
    handler = _StderrHandler(as_json=settings.log_format == "json")
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("ecrf").setLevel(settings.log_level.upper())
    with contextlib.closing(handler.writer):
        yield

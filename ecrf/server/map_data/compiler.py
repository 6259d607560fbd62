"""Compiling sources' parts in a child process, so that no process of the server is held up.

The parent makes a temporary folder, and writes the job to the child's standard input as one line
of JSON. The child fills the folder, or else prints why it cannot. The parent maps the files and
removes the folder, so the disk space is freed when the parts are dropped, or the process ends.

The state directory is not used, because a replica may have it read-only.
"""

import contextlib
import json
import logging
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

from ecrf.model.problems import InputError
from ecrf.platform.files import describe_error, remove_folder, temporary_folder
from ecrf.platform.processes import (
    BACKGROUND_CHILD_FLAGS,
    ignore_service_signals,
    leave_terminal,
    lower_priority,
    take_standard_input,
)
from ecrf.server.map_data.compile_parts import write_parts
from ecrf.server.map_data.parts import ARRAYS_SUFFIX, Part
from ecrf.snapshot.stored_source import StoredSource

log = logging.getLogger("ecrf")

# A child that takes this long is stuck, perhaps on a network share that has gone.
_TIMEOUT_SECONDS = 900


class Compilation:
    """Compiles some sources in the background. A thread waits for the child."""

    def __init__(self, source_folders: list[Path], is_psap_only: bool) -> None:
        # The parts of each source, by its folder. They all appear at once, if all goes well.
        self.parts: dict[Path, list[Part]] = {}
        self.failed_at: float | None = None
        arguments = (source_folders, is_psap_only)
        threading.Thread(target=self._run, args=arguments, daemon=True).start()

    def _run(self, source_folders: list[Path], is_psap_only: bool) -> None:
        try:
            with temporary_folder() as output:
                _run_child(source_folders, output, is_psap_only)
                parts = {folder: _open_parts(output / folder.name) for folder in source_folders}
            self.parts = parts
        except Exception as error:  # Whatever went wrong, the requests that wait must be told.
            reason = describe_error(error) if isinstance(error, OSError) else error
            log.error("The layers of the map data service cannot be compiled: %s", reason)
            self.failed_at = time.monotonic()


def _open_parts(folder: Path) -> list[Part]:
    return [Part(path.with_suffix("")) for path in sorted(folder.glob(f"*{ARRAYS_SUFFIX}"))]


def _run_child(source_folders: list[Path], output: Path, is_psap_only: bool) -> None:
    job = {
        "sources": list(map(str, source_folders)),
        "output": str(output),
        "is_psap_only": is_psap_only,
    }
    # -P keeps the working directory off the child's import path.
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        creationflags=BACKGROUND_CHILD_FLAGS,
    ) as child:
        assert child.stdin
        assert child.stdout
        try:
            child.stdin.write(json.dumps(job).encode() + b"\n")
            child.stdin.flush()
            status = child.wait(_TIMEOUT_SECONDS)
        finally:
            child.kill()
        if status:
            reason = child.stdout.read().decode(errors="replace").strip()
            raise InputError(reason or f"the process that compiles them ended with status {status}")


def _child_main() -> None:
    leave_terminal()
    lower_priority()
    ignore_service_signals()
    parent = os.fdopen(take_standard_input(), "rb", buffering=0)
    job = json.loads(parent.readline())
    output = Path(job["output"])

    def end_with_parent() -> None:
        parent.read()
        with contextlib.suppress(OSError):
            remove_folder(output)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        for folder in map(Path, job["sources"]):
            write_parts(StoredSource(folder), output / folder.name, job["is_psap_only"])
    except (InputError, OSError) as error:
        reason = f"{output}: {describe_error(error)}" if isinstance(error, OSError) else str(error)
        sys.stdout.buffer.write(reason.encode(errors="replace"))
        sys.exit(1)


if __name__ == "__main__":
    _child_main()

"""Compiling sources' parts in a child process, so that no process of the server is held up.

The child fills a temporary folder. The parent maps the files and removes the folder, so the disk
space is freed when the parts are dropped, or the process ends. The state directory is not used,
because a replica may have it read-only.
"""

import asyncio
import logging
import time
from pathlib import Path

from ecrf.platform.files import temporary_folder
from ecrf.server.map_data.compile_parts import write_parts
from ecrf.server.map_data.parts import ARRAYS_SUFFIX, Part
from ecrf.snapshot.stored_source import StoredSource
from ecrf.sources.load import Progress, no_progress
from ecrf.workbench.background import remove_if_server_ends, run_in_process

log = logging.getLogger("ecrf")

# A child that takes this long is stuck, perhaps on a network share that has gone.
_TIMEOUT_SECONDS = 900

PartsByFolder = dict[Path, list[Part]]


def _write_sources(_: Progress, sources: list[Path], output: Path, is_psap_only: bool) -> None:
    """This runs in the child."""
    remove_if_server_ends(output)
    for source in sources:
        write_parts(StoredSource(source), output / source.name, is_psap_only)


def _open_sources(sources: list[Path], output: Path) -> PartsByFolder:
    return {
        source: [Part(path) for path in sorted((output / source.name).glob(f"*{ARRAYS_SUFFIX}"))]
        for source in sources
    }


class Compilation:
    """Compiles the stored sources in some folders, as a task of the running event loop."""

    def __init__(self, sources: list[Path], is_psap_only: bool) -> None:
        self.parts: PartsByFolder = {}  # They all appear at once, if all goes well.
        self.failed_at: float | None = None
        self._task = asyncio.create_task(self._run(sources, is_psap_only))

    async def _run(self, sources: list[Path], is_psap_only: bool) -> None:
        try:
            with temporary_folder() as output:
                async with asyncio.timeout(_TIMEOUT_SECONDS):
                    await run_in_process(no_progress, _write_sources, sources, output, is_psap_only)
                # Opening a part reads its arrays, to check them.
                parts = await asyncio.to_thread(_open_sources, sources, output)
            self.parts = parts
        except Exception as error:  # Whatever went wrong, the requests that wait must be told.
            reason = "it took too long" if isinstance(error, TimeoutError) else error
            log.error("The layers of the map data service cannot be compiled: %s", reason)
            self.failed_at = time.monotonic()

"""One process's view of the live data, and how all processes change version at the same moment.

A change has two phases, so that no client gets new data from one worker and then old data from
another:

1. The first process sets WANTED_VERSION. Each other process notices, opens that version in a
   thread while it goes on answering, and then sets PREPARED_VERSION in its own row.
2. When all are prepared, the first process sets LIVE_VERSION. Each process reads that number for
   every request, and so switches with its next one.

The first process waits only briefly, so that a stuck process cannot hold up a new version or a
rollback. A process that has been left behind answers nothing until it has opened the live version.
"""

import asyncio
import gc
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from ecrf.config import Config
from ecrf.platform.memory import release_freed_memory
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.server.runtime.shared_state import (
    LIVE_VERSION,
    PREPARED_VERSION,
    WANTED_VERSION,
    SharedState,
)
from ecrf.server.snapshot_context import Reply, SnapshotContext
from ecrf.snapshot.snapshot import Snapshot

# The version number of a forest guide, which has no version in the state directory.
NO_DATA = -1

_POLL_SECONDS = 0.05
# The others get this long to open a version, plus a multiple of what the first process took.
_PREPARE_SECONDS = 2
_PREPARE_MULTIPLE = 2
# By then, nearly every request that began on the old snapshot has finished with it.
_COLLECT_DELAY_SECONDS = 1


class LiveSnapshot:
    """The versions that this process has open, of which `context` gives the live one.

    The first process calls `go_live` for each new version. Any other calls `catch_up` and then
    `follow`.
    """

    def __init__(self, config: Config, state: Path, shared: SharedState, slot: int) -> None:
        self.config = config
        self.shared = shared
        self.slot = slot
        self.state = StateDirectory(state, config.routing.compile_settings)
        self._header = shared.header
        # There is one thread, because the state directory's store is not safe for several.
        self._opener = ThreadPoolExecutor(max_workers=1)
        self._versions: dict[int, Future[SnapshotContext]] = {}  # Each is open or being opened.
        self._current_number = 0
        self._current: SnapshotContext

    @property
    def context(self) -> SnapshotContext:
        """The live data. Read it once per request, so that one snapshot gives the whole answer."""
        if self._header[LIVE_VERSION] != self._current_number:
            self._switch_to_live_version()
        return self._current

    def error(self, name: str, message: str) -> Reply:
        """Return a LoST error. This works even if the live version cannot be opened."""
        return self._current.error(name, message)

    async def go_live(self, number: int) -> Snapshot:
        """Have every process open this version, and then switch them all to it."""
        started = time.monotonic()
        await self._prepare(number)
        self._header[WANTED_VERSION] = number
        now = time.monotonic()
        deadline = now + _PREPARE_SECONDS + _PREPARE_MULTIPLE * (now - started)
        while time.monotonic() < deadline:
            # A process with nothing open is starting or gone, and so answers no requests.
            if all(prepared in (0, number) for prepared in self.shared.column(PREPARED_VERSION)):
                break
            await asyncio.sleep(_POLL_SECONDS)
        self._header[LIVE_VERSION] = number
        return self.context.snapshot

    async def catch_up(self) -> None:
        """Open the live version, and do so again if another has gone live meanwhile."""
        while (live := self._header[LIVE_VERSION]) != self._current_number:
            await self._prepare(live)
            if self._header[LIVE_VERSION] == live:
                self._switch_to_live_version()

    async def follow(self) -> None:
        """Open each version that the first process asks for, and record heartbeats.

        If a version cannot be opened, the error ends this process, which is then replaced.
        """
        while True:
            wanted = self._header[WANTED_VERSION]
            if self._start_opening(wanted).done():
                await self._prepare(wanted)
            self._switch_to_live_version()  # An idle process must let go of old versions too.
            self.shared.record_heartbeat(self.slot)
            await asyncio.sleep(_POLL_SECONDS)

    def _switch_to_live_version(self) -> None:
        """Answer from the live version, and forget those that are past.

        If it is not open yet, the whole process waits for it, because the version that is open may
        be one that was rolled back. If that takes too long, the process is replaced as stuck.
        """
        while (live := self._header[LIVE_VERSION]) != self._current_number:
            self._current = self._start_opening(live).result()
            self._current_number = live
            needed = (live, self._header[WANTED_VERSION])
            self._versions = {
                number: opening for number, opening in self._versions.items() if number in needed
            }
            # The old snapshot keeps its files mapped until its reference cycles are collected.
            asyncio.get_running_loop().call_later(_COLLECT_DELAY_SECONDS, gc.collect)

    def _start_opening(self, number: int) -> Future[SnapshotContext]:
        if number not in self._versions:
            self._versions[number] = self._opener.submit(self._open, number)
        return self._versions[number]

    async def _prepare(self, number: int) -> None:
        """Open a version, unless it is open already, and tell the first process so."""
        opening = self._start_opening(number)
        try:
            if not opening.done():
                await asyncio.wrap_future(opening)
            opening.result()
        except BaseException:
            self._versions.pop(number, None)  # The next attempt must start afresh.
            raise
        self.shared.row(self.slot)[PREPARED_VERSION] = number

    def _open(self, number: int) -> SnapshotContext:
        if number == NO_DATA:
            return SnapshotContext(self.config, Snapshot.empty(), self.state)
        version = self.state.version(number)
        snapshot = self.state.open(version)
        self.state.store.close_all_but(version.sources)
        release_freed_memory()
        return SnapshotContext(self.config, snapshot, self.state)

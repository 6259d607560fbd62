"""One process's view of the live data, and how all processes change version at the same moment.

A change has two phases, so that no client gets new data from one worker and then old data from
another:

1. The first process sets WANTED_VERSION. Each other process notices, opens that version in a
   thread while it goes on answering, and then sets PREPARED_VERSION in its own row.
2. When all are prepared, the first process sets LIVE_VERSION. Each process reads that number for
   every request, and so switches with its next one.
"""

import asyncio
import gc
from pathlib import Path

from ecrf.config import Config
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.server.runtime.memory import release_freed_memory
from ecrf.server.runtime.shared_state import (
    LIVE_VERSION,
    PREPARED_VERSION,
    WANTED_VERSION,
    SharedState,
)
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.snapshot.snapshot import Snapshot

# The version number of a forest guide, which has no version in the state directory.
NO_DATA = -1

_POLL_SECONDS = 0.05
# A stuck process may hold up a new version this long. It switches late, once it has opened it.
_MAX_PREPARE_SECONDS = 60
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
        self._open_versions: dict[int, SnapshotContext] = {}
        self._current_number = 0
        self._current: SnapshotContext

    @property
    def context(self) -> SnapshotContext:
        """The live data. Read it once per request, so that one snapshot gives the whole answer."""
        if self._header[LIVE_VERSION] != self._current_number:
            self._switch_to_live_version()
        return self._current

    async def go_live(self, number: int) -> Snapshot:
        """Have every process open this version, and then switch them all to it."""
        await self._prepare(number)
        self._header[WANTED_VERSION] = number
        for _ in range(int(_MAX_PREPARE_SECONDS / _POLL_SECONDS)):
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
        """Open each version that the first process asks for, until cancelled.

        If a version cannot be opened, the error ends this process, which is then replaced.
        """
        while True:
            await self._prepare(self._header[WANTED_VERSION])
            self._switch_to_live_version()  # An idle process must let go of old versions too.
            await asyncio.sleep(_POLL_SECONDS)

    def _switch_to_live_version(self) -> None:
        """Answer from the live version, if it is open here, and forget those that are past."""
        live = self._header[LIVE_VERSION]
        if live == self._current_number or live not in self._open_versions:
            return
        self._current_number = live
        self._current = self._open_versions[live]
        needed = (live, self._header[WANTED_VERSION])
        self._open_versions = {
            number: context for number, context in self._open_versions.items() if number in needed
        }
        # The old snapshot keeps its files mapped until its reference cycles are collected.
        asyncio.get_running_loop().call_later(_COLLECT_DELAY_SECONDS, gc.collect)

    async def _prepare(self, number: int) -> None:
        """Open a version, unless it is open already, and tell the first process so."""
        if number not in self._open_versions:
            context = await asyncio.to_thread(self._open, number)
            self._open_versions[number] = context
        self.shared.row(self.slot)[PREPARED_VERSION] = number

    def _open(self, number: int) -> SnapshotContext:
        if number == NO_DATA:
            return SnapshotContext(self.config, Snapshot.empty(), self.state)
        version = self.state.version(number)
        snapshot = self.state.open(version)
        self.state.store.close_all_but(version.sources)
        release_freed_memory()
        return SnapshotContext(self.config, snapshot, self.state)

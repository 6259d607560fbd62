"""One process's view of the live data. All processes swap at the same moment."""

import asyncio
import gc
import logging
from pathlib import Path

from ecrf.config import Config
from ecrf.provisioning.state import StateDirectory
from ecrf.server.board import LIVE, PREPARED, WANTED, Board
from ecrf.server.desk import Desk
from ecrf.server.memory import release_freed
from ecrf.snapshot.snapshot import Snapshot

log = logging.getLogger("ecrf")

# The number of a forest guide's data, which has no version in the state directory.
NO_DATA = -1

_POLL_SECONDS = 0.05
_LONGEST_WAIT_SECONDS = 60


class Node:
    def __init__(self, config: Config, state: Path, board: Board, slot: int) -> None:
        self.config = config
        self.board = board
        self.slot = slot
        self.state = StateDirectory(state, config.routing.join)
        self._words = board.words
        self._desks: dict[int, Desk] = {}
        self._number = 0
        self._desk: Desk

    @property
    def desk(self) -> Desk:
        """Read it once for each request, so that the whole answer comes from one snapshot."""
        if (live := self._words[LIVE]) != self._number and live in self._desks:
            self._number, self._desk = live, self._desks[live]
            self._desks = {
                n: desk for n, desk in self._desks.items() if n in (live, self._words[WANTED])
            }
            # The old snapshot keeps its files mapped until its cycles are collected.
            asyncio.get_running_loop().call_later(1, gc.collect)
        return self._desk

    def _open(self, number: int) -> Desk:
        if number == NO_DATA:
            return Desk(self.config, Snapshot.empty(), self.state)
        version = self.state.version(number)
        snapshot = self.state.open(version)
        self.state.store.close_all_but(version.sources)
        release_freed()
        return Desk(self.config, snapshot, self.state)

    async def _prepare(self, number: int) -> None:
        if number not in self._desks:
            desk = await asyncio.to_thread(self._open, number)
            self._desks[number] = desk
        self.board.row(self.slot)[PREPARED] = number

    async def go_live(self, number: int) -> Snapshot:
        """In the first process: have every process open a version, and then switch them all."""
        await self._prepare(number)
        self._words[WANTED] = number
        for _ in range(int(_LONGEST_WAIT_SECONDS / _POLL_SECONDS)):
            if all(
                self.board.row(slot)[PREPARED] in (0, number) for slot in range(self.board.rows)
            ):
                break
            await asyncio.sleep(_POLL_SECONDS)
        self._words[LIVE] = number
        return self.desk.snapshot

    async def catch_up(self) -> None:
        """In any other process, before it takes requests."""
        while self._number != (live := self._words[LIVE]):
            await self._prepare(live)
            _ = self._words[LIVE] == live and self.desk

    async def follow(self) -> None:
        """If a version cannot be opened, the process ends and is replaced."""
        while True:
            await self._prepare(self._words[WANTED])
            _ = self.desk
            await asyncio.sleep(_POLL_SECONDS)

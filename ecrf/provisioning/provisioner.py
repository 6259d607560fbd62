"""The server's side of provisioning: getting the first data, and then keeping it current."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from ecrf.model.problems import InputError
from ecrf.provisioning.compiler import UpdateJob
from ecrf.provisioning.follower import Follower
from ecrf.provisioning.reloader import Reloader
from ecrf.provisioning.reporting import ProvisioningStatus, Reporter
from ecrf.provisioning.schedule import RETRY_SECONDS
from ecrf.provisioning.update import Report
from ecrf.provisioning.upkeep import Upkeep
from ecrf.snapshot.snapshot import Snapshot
from ecrf.sources.load import Progress

log = logging.getLogger("ecrf")

# A rollback is noticed within this time, however seldom the sources are polled.
_MAX_FOLLOW_SECONDS = 0.25
_HEARTBEAT_SECONDS = 5


class Provisioner:
    """Keeps a server on the live version of its state directory, and that version up to date.

    It calls `go_live` with the number of each version that the server should swap to, and `publish`
    whenever its status changes.
    """

    def __init__(
        self,
        job: UpdateJob,
        go_live: Callable[[int], Awaitable[Snapshot]],
        publish: Callable[[ProvisioningStatus], None],
    ) -> None:
        self._follow_seconds = min(job.reload.poll_seconds, _MAX_FOLLOW_SECONDS)
        self._awaits_upload = job.awaits_upload
        self._tasks: set[asyncio.Task[object]] = set()
        self._heartbeat_at = 0.0
        self.reporter = Reporter(job, publish)
        self.follower = Follower(job, go_live, self.reporter)
        self.reloader = Reloader(job, self.follower, self.reporter)
        self.upkeep = Upkeep(job, self.follower, self.reporter)

    async def load_first_version(self, progress: Progress) -> None:
        """Serve the stored live version, repaired if need be, or else load the sources.

        Raises InputError if there should be data, but none can be served.
        """
        started = time.monotonic()
        follower = self.follower
        await follower.follow()
        # Checking here has any damage reported before the first call is taken.
        await self.upkeep.check()
        if follower.number is None and follower.live.number is not None:
            await self.upkeep.repair(progress)

        if not follower.has_sources:
            if not self.reporter.status.reloads:
                self.reporter.record_reload(Report(), started, [], follower.error)
        elif follower.number is not None:
            await self.reloader.look_at_sources()
            self.reloader.request_reload()
        elif not follower.live.sources:
            await self.reloader.look_at_sources()
            await self.reloader.load_all(progress)

        is_waiting = self._awaits_upload and not self.reloader.has_missing_paths
        needs_data = (follower.has_sources and not is_waiting) or follower.live.number is not None
        if follower.number is None and needs_data:
            status = self.reporter.status
            error = (status.reloads[0].error if status.reloads else None) or follower.error
            raise InputError("\n".join([*status.damage, error or "no data could be loaded"]))

    async def watch(self) -> None:
        """Keep the data current, until cancelled. The loops never wait for one another."""
        steps = [self._follow, self.upkeep.run_once]
        steps.append(self._watch_sources if self.follower.has_sources else self._read_heartbeat)
        for step in steps:
            self._start(self._repeat(step))
        try:
            await asyncio.Event().wait()
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks)

    def _start(self, work: Coroutine[Any, Any, object]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _repeat(self, step: Callable[[], Awaitable[None]]) -> None:
        while True:
            try:
                await step()
            except Exception:  # Whatever went wrong, the watch must go on.
                log.exception("Reload failed, and the last good data still serves")
                await asyncio.sleep(RETRY_SECONDS)

    async def _follow(self) -> None:
        follower, started = self.follower, time.monotonic()
        number, revision = follower.number, follower.live.revision
        await follower.follow()
        # For a server with no sources, another's change to the directory is the only reload.
        if not follower.has_sources and follower.live.revision != revision:
            report = Report(changed=follower.number != number)
            self.reporter.record_reload(report, started, [], follower.error)
        await asyncio.sleep(self._follow_seconds)

    async def _watch_sources(self) -> None:
        if abs(time.time() - self._heartbeat_at) >= _HEARTBEAT_SECONDS:
            self._heartbeat_at = time.time()
            self.reporter.note_sources_watched(self._heartbeat_at)
            with contextlib.suppress(OSError):  # The followers' alert then shows the fault.
                await asyncio.to_thread(self.follower.state.touch_heartbeat)
        for work in await self.reloader.wait_for_due_work(_HEARTBEAT_SECONDS):
            self._start(work)

    async def _read_heartbeat(self) -> None:
        if self.follower.live.number is not None:
            last_heartbeat = await asyncio.to_thread(self.follower.state.last_heartbeat)
            self.reporter.note_sources_watched(last_heartbeat)
        await asyncio.sleep(_HEARTBEAT_SECONDS)

"""Checking a server's state directory for damage, and having it repaired."""

import asyncio
import contextlib
import math
import os
import time
from collections.abc import Iterator
from pathlib import Path

from ecrf.model.problems import InputError
from ecrf.provisioning.compiler import CompilerStuck, UpdateJob, run_in_child
from ecrf.provisioning.follower import Follower
from ecrf.provisioning.pacing import Pacer
from ecrf.provisioning.reporting import Reporter
from ecrf.provisioning.schedule import NOT_A_SOURCE, RETRY_SECONDS
from ecrf.provisioning.state.damage import inspect
from ecrf.provisioning.update import Report
from ecrf.snapshot.checksums import FileIdentity, forget_checksums, identity_of
from ecrf.sources.load import Progress, no_progress

_MIN_PAUSE_SECONDS = 0.5
# Every file is read again this often, to find damage that leaves its size and times unchanged.
_FULL_CHECK_SECONDS = 3600
# These change in the ordinary course of things, and no answer depends on them.
_UNCHECKED_NAMES = (
    *("heartbeat", "lock", "work.lock", "discrepancies"),
    *("workbench", "actions.jsonl", "actions.lock"),
)
# What a failed repair is recorded under.
_REPAIR = f"{NOT_A_SOURCE}repair"


def _identities(folder: Path) -> Iterator[tuple[str, FileIdentity]]:
    # What vanishes meanwhile shows as a difference next time.
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.startswith(".") or entry.name in _UNCHECKED_NAMES:
                continue
            if entry.is_dir():
                yield from _identities(Path(entry.path))
            else:
                yield entry.path, identity_of(Path(entry.path))


class Upkeep:
    """Verifies the state directory whenever a file in it changes, and once an hour in any case."""

    def __init__(self, job: UpdateJob, follower: Follower, reporter: Reporter) -> None:
        self._job = job
        self._follower = follower
        self._reporter = reporter
        self._pacer = Pacer()
        self._files_at_last_check: dict[str, FileIdentity] | None = None
        self._times_stuck = 0
        # These times are on the monotonic clock.
        self._full_check_at = time.monotonic() + _FULL_CHECK_SECONDS
        self._repair_at = math.inf

    async def run_once(self) -> None:
        """Check the directory, repair and prune it if need be, and pause."""
        await self.check()
        if time.monotonic() >= self._repair_at:
            await self.repair(no_progress)
        await self._follower.prune_if_needed()
        await asyncio.sleep(max(_MIN_PAUSE_SECONDS, self._pacer.min_pause_seconds))

    async def check(self) -> None:
        """Report any damage, and decide whether a repair is due."""
        if time.monotonic() >= self._full_check_at:
            self._full_check_at = time.monotonic() + _FULL_CHECK_SECONDS
            self._files_at_last_check = None
            forget_checksums()
        files = await self._pacer.run(lambda: dict(_identities(self._job.state)))
        if files == self._files_at_last_check:
            return
        self._files_at_last_check = files
        try:
            damage, needs_repair = await asyncio.to_thread(self._inspect)
        except (InputError, OSError) as error:
            damage, needs_repair = [f"the state directory cannot be checked: {error}"], True
        self._reporter.note_damage(damage)
        if not needs_repair:
            self._repair_at = math.inf
            self._reporter.note_job_failure([_REPAIR], None)
        elif self._repair_at == math.inf:
            self._repair_at = -math.inf

    def _inspect(self) -> tuple[list[str], bool]:
        """Return a message for each damaged file, and whether there is work for a repair."""
        state = self._job.open_state()  # An instance of its own lets go of all that is read.
        found = inspect(state, with_reports=False)
        live = state.live()
        is_ready = live.number is None or (live.sources and state.store.is_compiled(live.sources))
        can_migrate = found.has_format_1_files and self._follower.has_sources
        needs_repair = bool(found.damage) or can_migrate or not is_ready
        return [str(damage) for damage in found.damage], needs_repair

    async def repair(self, progress: Progress) -> None:
        """Run a repair in a child process, and swap to its result."""
        started = time.monotonic()
        follower = self._follower
        job = self._job.model_copy(
            update={"task": "repair", "is_serving": follower.number is not None}
        )
        report, failure = Report(), None
        try:
            report = await run_in_child(job, progress, follower.commit, self._times_stuck)
        except (InputError, OSError) as error:
            failure = error
        self._times_stuck = self._times_stuck + 1 if isinstance(failure, CompilerStuck) else 0
        self._repair_at = time.monotonic() + RETRY_SECONDS if failure else math.inf

        self._reporter.note_repairs(report.repairs)
        self._reporter.note_job_failure([_REPAIR], failure)
        await follower.follow()
        if failure or report.changed:
            self._reporter.record_reload(report, started, [_REPAIR], follower.error)

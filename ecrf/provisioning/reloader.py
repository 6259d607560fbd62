"""Watching the sources, and running a job in a child process for each batch that is due."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Coroutine
from dataclasses import replace
from typing import Any

from ecrf.model.problems import InputError
from ecrf.provisioning.compiler import CompilerStuck, UpdateJob, run_in_child
from ecrf.provisioning.follower import Follower
from ecrf.provisioning.pacing import Pacer
from ecrf.provisioning.reading import list_sources
from ecrf.provisioning.reporting import Reporter
from ecrf.provisioning.schedule import NOT_A_SOURCE, RETRY_SECONDS, Batch, FileStamps, Schedule
from ecrf.provisioning.state.records import Commit, SeenSource
from ecrf.provisioning.update import Report, Scope
from ecrf.provisioning.upload import Verdict, verdict_of
from ecrf.sources.discover import FileSource
from ecrf.sources.load import Progress, no_progress, stamp

# What a failure to judge the held uploads is recorded under.
_JUDGING_HELD = f"{NOT_A_SOURCE}held"
_RESERVE_POLL_SECONDS = 0.05


class Reloader:
    """Reloads each source when it changes, and all of them when asked to."""

    def __init__(self, job: UpdateJob, follower: Follower, reporter: Reporter) -> None:
        self._job = job
        self._follower = follower
        self._reporter = reporter
        self._schedule = Schedule(job.reload, job.data.polled)
        self._pacer = Pacer()
        self._reload_requested = asyncio.Event()
        self._stamps = FileStamps(by_source={}, errors=[])
        # These are on the monotonic clock. The second is infinite while held uploads are judged.
        self._looked_at = -math.inf
        self._may_judge_held_at = -math.inf

    def request_reload(self) -> None:
        """Have every source read at once, whether or not it has changed."""
        self._reload_requested.set()

    @property
    def names_of_files(self) -> Collection[str]:
        """The sources that had files at the last look, whether or not those could be read."""
        return self._stamps.by_source.keys()

    @property
    def has_missing_paths(self) -> bool:
        return bool(self._stamps.errors)

    @contextlib.asynccontextmanager
    async def reserve(self, name: str) -> AsyncIterator[None]:
        """Wait until a source is not being read, and leave it to the block to change its files."""
        while not self._schedule.try_to_reserve(name):
            await asyncio.sleep(_RESERVE_POLL_SECONDS)
        try:
            yield
            await self.look_at_sources()
        finally:
            seen = self._follower.live.seen
            exists = name in seen or name in self.names_of_files
            self._schedule.release(name, seen.get(name, SeenSource()).stamp, exists)

    async def judge_upload(
        self,
        staged: FileSource,
        progress: Progress,
        commit: Callable[[Commit], Awaitable[bool]] | None,
    ) -> Verdict:
        """Pass staged files through the gate. With no `commit`, this is a dry run."""
        started = time.monotonic()
        scope = Scope(stamps={staged.name: None}, judge_held=False, judge_unchanged=True)
        job = self._job_for(scope).model_copy(update={"upload": staged, "with_field_checks": True})
        verdict: Verdict | None = None

        async def apply(prepared: Commit) -> bool:
            nonlocal verdict
            if commit is None:
                return True
            await self._follower.follow()
            before = self._follower.live
            if is_applied := await commit(prepared):
                verdict = verdict_of(staged.name, before, prepared.live)
            return is_applied

        try:
            verdict = Verdict(**(await run_in_child(job, progress, apply)).verdict)
        except InputError as error:
            if verdict is None:
                raise
            # The upload has taken effect, so its sender must not be told that it failed.
            verdict = replace(verdict, error=f"its changes could not be listed: {error}")
        if commit and verdict.outcome != "failed":
            await self._follower.follow()
            self._reporter.note_job_failure([staged.name], None)
            report = Report(changed=verdict.outcome == "loaded")
            self._reporter.record_reload(report, started, [staged.name], self._follower.error)
        return verdict

    def has_unread_files(self) -> bool:
        """Return whether any source's files are other than when they were last read well."""
        seen = self._follower.live.seen
        read = {name: source.stamp for name, source in seen.items() if not source.error}
        return any(read.get(name) != each for name, each in self._stamps.by_source.items())

    async def look_at_sources(self) -> None:
        self._stamps = await self._pacer.run(self._read_stamps)
        self._looked_at = time.monotonic()
        self._schedule.note_stamps(self._stamps, self._follower.live.seen, self._looked_at)
        self._reporter.note_stamps(self._stamps)

    def _read_stamps(self) -> FileStamps:
        data = self._job.data
        listing = list_sources(data, skip=(self._job.state,))
        by_source = {
            name: stamp(source, data)
            for name, source in listing.sources.items()
            if isinstance(source, FileSource)
        }
        return FileStamps(by_source, listing.errors)

    async def load_all(self, progress: Progress) -> None:
        """Make the first load, and start it again for as long as its process gets stuck."""
        while await self._reload(self._schedule.start_first_load(), progress):
            pass

    async def wait_for_due_work(self, max_seconds: float) -> list[Coroutine[Any, Any, object]]:
        """Pause until the next poll or `max_seconds`. Return the reloads to run side by side."""
        poll_at = self._looked_at + max(
            self._job.reload.poll_seconds, self._pacer.min_pause_seconds
        )
        pause = min(poll_at - time.monotonic(), max_seconds)
        with contextlib.suppress(TimeoutError):
            # In Python 3.11, `asyncio.wait_for` can swallow the cancellation that stops the server.
            async with asyncio.timeout(pause):
                await self._reload_requested.wait()
        is_requested = self._reload_requested.is_set()
        self._reload_requested.clear()
        if is_requested or pause < max_seconds:
            await self.look_at_sources()
        if is_requested:
            self._schedule.read_everything()

        now = time.monotonic()
        batches = self._schedule.start_due_batches(now)
        work: list[Coroutine[Any, Any, object]] = [self._reload(batch) for batch in batches]
        if not work and self._follower.live.has_outdated_holds and now >= self._may_judge_held_at:
            self._may_judge_held_at = math.inf
            work.append(self._judge_held_again())
        return work

    async def _reload(self, batch: Batch, progress: Progress = no_progress) -> bool:
        """Run one batch, swap to its result, and report it. Return whether it got stuck."""
        started = time.monotonic()
        report, failure = Report(), None
        try:
            report = await self._run(batch.scope, progress, batch.times_stuck)
        except (InputError, OSError) as error:
            failure = error
        finally:
            was_stuck = isinstance(failure, CompilerStuck)
            self._schedule.finish(
                batch, time.monotonic(), has_failed=failure is not None, was_stuck=was_stuck
            )
        await self._follower.follow()
        self._follower.needs_pruning = True
        await self._follower.prune_if_needed()

        self._reporter.note_job_failure(batch.names, failure)
        self._reporter.record_reload(report, started, batch.names, self._follower.error)
        return was_stuck

    async def _judge_held_again(self) -> None:
        """Compare the held uploads with the live data, which has changed since they were judged.

        This has a job of its own, so that held uploads do not slow the reloads of other sources.
        """
        started = time.monotonic()
        pause_seconds = RETRY_SECONDS
        try:
            report = await self._run(Scope(stamps={}, retry=False), no_progress, times_stuck=0)
            await self._follower.follow()
            pause_seconds = 0
            self._reporter.note_job_failure([_JUDGING_HELD], None)
            if report.changed:
                self._reporter.record_reload(report, started, [], self._follower.error)
        except (InputError, OSError) as error:
            self._reporter.note_job_failure([_JUDGING_HELD], error)
            self._reporter.record_reload(Report(), started, [_JUDGING_HELD], self._follower.error)
        finally:
            self._may_judge_held_at = time.monotonic() + pause_seconds

    def _job_for(self, scope: Scope) -> UpdateJob:
        is_serving = self._follower.number is not None
        return self._job.model_copy(update={"scope": scope, "is_serving": is_serving})

    async def _run(self, scope: Scope, progress: Progress, times_stuck: int) -> Report:
        job = self._job_for(scope)
        return await run_in_child(job, progress, self._follower.commit, times_stuck)

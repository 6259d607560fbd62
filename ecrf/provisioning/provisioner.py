"""The server's side of a reload: watch the sources, start an update, and swap to its result."""

import asyncio
import contextlib
import logging
import math
import shlex
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Literal

import pyarrow as pa

from ecrf.model.problems import Finding, InputError
from ecrf.provisioning.compiler import UpdateJob, run_in_child
from ecrf.provisioning.state import Held, StateDirectory
from ecrf.provisioning.update import Report, configured_sources
from ecrf.snapshot.compile.findings import STACK_CHECK
from ecrf.snapshot.snapshot import Snapshot
from ecrf.sources.discover import FileSource
from ecrf.sources.load import Progress, sources_of, stamp

log = logging.getLogger("ecrf")

# A reload that failed as a whole is tried again after this long, because the fault may be a passing
# one, such as a full disk.
_RETRY_SECONDS = 30
_NEVER = math.inf
# Checking the files may take this share of one processor. With very many files, they are therefore
# checked less often than `reload.poll_seconds` asks.
_WATCHING_CPU_SHARE = 0.015
# The log gets this many of a version's findings. /status has more.
MAX_FINDINGS_LOGGED = 10
# This many reloads are remembered besides the latest.
MAX_EARLIER_RELOADS = 20

Outcome = Literal["loaded", "unchanged", "partial", "failed", "held"]
# A stamp for each file source, which changes whenever its files do. If the sources cannot be
# listed, the error's message takes the place of the list, so that this counts as a change too.
_Stamps = list[Any] | str


@dataclass(frozen=True)
class Reload:
    """The record of one reload, for /status."""

    at: float  # when it ended
    seconds: float
    outcome: Outcome
    error: str | None
    report: Report


class Provisioner:
    """Keeps a server on the live version of its state directory, and that version up to date.

    It calls `go_live` with the number of each version that the server should swap to. It calls
    `publish` with the recent reloads and the held version whenever either changes.
    """

    def __init__(
        self,
        job: UpdateJob,
        go_live: Callable[[int], Awaitable[Snapshot]],
        publish: Callable[[list[Reload], Held | None], None],
    ) -> None:
        self._job = job
        self._go_live = go_live
        self._publish = publish
        self._state = StateDirectory(job.state, job.routing.compile_settings)
        self._reload_requested = asyncio.Event()
        self._swap_lock = asyncio.Lock()
        self._stamps_at_last_reload: _Stamps | None = None
        self._min_poll_seconds = 0.0
        # These times are on the monotonic clock. The second is for each database or feed, by name.
        self._retry_at = _NEVER
        self._next_poll_at = {source.name: 0.0 for source in job.data.polled}
        self._held: Held | None = None
        self.number: int | None = None  # of the version that is being served
        self.reloads: list[Reload] = []  # the latest first

    def request_reload(self) -> None:
        """Make `watch` reload at once, whether or not anything has changed."""
        self._reload_requested.set()

    async def follow_state(self) -> None:
        """Swap to the version that the state directory marks as live, unless it is being served.

        This is also how a server learns of `ecrf accept`, `ecrf rollback`, or another server's
        reload in a shared directory.
        """
        async with self._swap_lock:
            live = await asyncio.to_thread(self._state.live)
            if live.number is not None and live.number != self.number:
                snapshot = await self._go_live(live.number)
                _log_live_version(snapshot)
                self.number = live.number
            if live.held != self._held:
                self._held = live.held
                self._publish(self.reloads, self._held)

    async def resume(self) -> bool:
        """Serve the stored live version without reading any source. Return whether that worked.

        The version must be compiled, and must come from the configured sources, if there are any.
        """
        configured = configured_sources(self._job.data)
        stored = self._state.live().given
        if not configured or configured == stored:
            with contextlib.suppress(OSError, pa.ArrowException):
                await self.follow_state()
        return self.number is not None

    def is_up_to_date(self) -> bool:
        """Return whether every source file is as it was when it was last read without error."""
        attempts = self._state.live().seen.values()
        stored = sorted(seen.stamp for seen in attempts if seen.stamp and not seen.error)
        current = self._read_stamps()
        if not configured_sources(self._job.data):
            return True
        return not isinstance(current, str) and stored == sorted(current)

    async def reload(
        self, progress: Progress = lambda doing, done: None, retry: bool = True
    ) -> None:
        """Update the state directory from the sources, swap to the result, and log the outcome.

        With `retry`, every database and feed is polled, sources that failed are read again, and
        held changes are judged again. Without it, only what has changed or is due is read.
        """
        started = time.monotonic()
        self._stamps_at_last_reload = await asyncio.to_thread(self._read_stamps)
        self._retry_at = _NEVER
        to_poll = [
            source
            for source in self._job.data.polled
            if retry or self._next_poll_at[source.name] <= started
        ]
        job = self._job.model_copy(
            update={"retry": retry, "polled": tuple(source.name for source in to_poll)}
        )

        try:
            report = await self._run_update(job, progress)
            errors = list(report.errors.values())
        except (InputError, OSError) as error:
            report = Report()
            errors = [str(error)]
            self._retry_at = time.monotonic() + _RETRY_SECONDS
        for source in to_poll:
            self._next_poll_at[source.name] = time.monotonic() + source.poll_seconds

        try:
            await self.follow_state()
        except (InputError, OSError, pa.ArrowException) as error:
            errors.append(f"the stored version cannot be opened: {error}")
        self._record_reload(report, errors, started)

    async def watch(self) -> None:
        """Reload when the sources change, and when asked to. This runs until it is cancelled."""
        settings = self._job.reload
        last_stamps = self._stamps_at_last_reload
        last_change_at = time.monotonic()
        while True:
            with contextlib.suppress(TimeoutError):
                pause = max(settings.poll_seconds, self._min_poll_seconds)
                await asyncio.wait_for(self._reload_requested.wait(), pause)
            try:
                stamps = await asyncio.to_thread(self._read_stamps)
                now = time.monotonic()
                if stamps != last_stamps:
                    last_stamps = stamps
                    last_change_at = now
                is_settled = now - last_change_at >= settings.settle_seconds
                files_changed = stamps != self._stamps_at_last_reload
                poll_is_due = any(now >= poll_at for poll_at in self._next_poll_at.values())

                if self._reload_requested.is_set() or (is_settled and now >= self._retry_at):
                    self._reload_requested.clear()
                    await self.reload()
                elif is_settled and (files_changed or poll_is_due):
                    await self.reload(retry=False)
                else:
                    await self._follow_state_or_compile()
            except Exception:  # Whatever went wrong, the watch must go on.
                log.exception("Reload failed, and the last good data still serves")
                await asyncio.sleep(_RETRY_SECONDS)

    def _read_stamps(self) -> _Stamps:
        """Look at the source files, and set the pause before the next look from what that cost."""
        started = time.thread_time()
        data = self._job.data
        try:
            sources = sources_of(data, skip=(self._state.folder,))
            return [stamp(source, data) for source in sources if isinstance(source, FileSource)]
        except InputError as error:
            return str(error)
        finally:
            self._min_poll_seconds = (time.thread_time() - started) / _WATCHING_CPU_SHARE

    async def _run_update(self, job: UpdateJob, progress: Progress) -> Report:
        # A server with no sources only follows the state directory, which may be read-only.
        if not configured_sources(job.data) and await asyncio.to_thread(self._state.is_compiled):
            return Report()
        return await run_in_child(job, progress)

    async def _follow_state_or_compile(self) -> None:
        try:
            await self.follow_state()
        except FileNotFoundError:
            # Another process made the version live, and compiled it with settings other than ours.
            if self._retry_at == _NEVER:
                await self.reload(retry=False)

    def _record_reload(self, report: Report, errors: list[str], started: float) -> None:
        """Publish and log the result of a reload."""
        if self._held and report.newly_held:
            self._log_held_version(self._held)
        reload = Reload(
            at=time.time(),
            seconds=time.monotonic() - started,
            outcome=_outcome(changed=report.changed, failed=bool(errors), held=bool(self._held)),
            error="\n".join(errors) or None,
            report=report,
        )
        self.reloads = [reload, *self.reloads[:MAX_EARLIER_RELOADS]]
        self._publish(self.reloads, self._held)
        for reason in report.ignored.values():
            log.warning("Ignored %s", reason)
        # If there is nothing to serve, the server stops, and reports the errors as its reason.
        if self.number:
            for error in errors:
                log.error("Reload failed, and the last good data still serves: %s", error)

    def _log_held_version(self, held: Held) -> None:
        reasons = "; ".join(held.reasons)
        summary = "; ".join(held.diff["summary"])
        folder = str(self._job.state.absolute())
        command = shlex.join(["ecrf", "accept", held.version, "--state", folder])
        log.error("Version %s is held, and the old data still serves: %s", held.version, reasons)
        log.error("It would change: %s", summary or "no address or area")
        log.error("If the change is intended, run: %s", command)


def _outcome(*, changed: bool, failed: bool, held: bool) -> Outcome:
    """Sum up a reload in which a new version went live, a source failed, or a change is held."""
    if changed:
        return "partial" if failed or held else "loaded"
    if failed:
        return "failed"
    return "held" if held else "unchanged"


def _log_level(finding: Finding) -> int:
    if finding.severity == "critical":
        return logging.ERROR
    if finding.check == STACK_CHECK:
        # A stack, such as campus police inside a city, is legitimate (rule 1 in docs/routing.md).
        # A steward should confirm it, but it gives the operator nothing to fix.
        return logging.INFO
    return logging.WARNING


def _log_live_version(snapshot: Snapshot) -> None:
    """Log that a version is live, with its most serious findings."""
    feature_count = sum(layer.used for source in snapshot.sources for layer in source.layers)
    findings = sorted(snapshot.findings, key=_log_level, reverse=True)
    log.info(
        "Version %s is live: %s features, %s findings",
        snapshot.version,
        f"{feature_count:,}",
        len(findings),
    )
    for finding in findings[:MAX_FINDINGS_LOGGED]:
        log.log(_log_level(finding), "%s", finding)
    omitted = findings[MAX_FINDINGS_LOGGED:]
    if omitted:
        has_fault = any(_log_level(finding) > logging.INFO for finding in omitted)
        level = logging.WARNING if has_fault else logging.INFO
        log.log(level, "%s more findings are in /status", len(omitted))

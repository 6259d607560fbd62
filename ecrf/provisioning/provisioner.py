"""Keeping the live snapshot current: watch, compile, swap."""

import asyncio
import contextlib
import logging
import shlex
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Literal

import pyarrow as pa

from ecrf.model.problems import InputError
from ecrf.provisioning.compiler import Job, run_in_child
from ecrf.provisioning.state import Held, StateDirectory
from ecrf.provisioning.update import Report, given
from ecrf.snapshot.snapshot import Snapshot
from ecrf.sources.discover import FileSource
from ecrf.sources.load import Progress, sources_of, stamp

log = logging.getLogger("ecrf")

# A reload that failed as a whole may have met a passing fault, such as a full disk.
_RETRY_SECONDS = 30
_MOST_FINDINGS_LOGGED = 10
_MOST_RELOADS_KEPT = 20
# Of the processor, for looking at the files. With very many files, we look less often.
_WATCHING_SHARE = 0.015


@dataclass(frozen=True)
class Reload:
    at: float
    seconds: float
    outcome: Literal["loaded", "unchanged", "partial", "failed", "held"]
    error: str | None
    report: Report


class Provisioner:
    """`go_live` makes a version the one that is served; `publish` is told what /status shows."""

    def __init__(
        self,
        job: Job,
        go_live: Callable[[int], Awaitable[Snapshot]],
        publish: Callable[[list[Reload], Held | None], None],
    ) -> None:
        self._job = job
        self._go_live = go_live
        self._publish = publish
        self._state = StateDirectory(job.state, job.routing.join)
        self._wake = asyncio.Event()
        self._swapping = asyncio.Lock()
        self._tried: Any = None
        self._rest_seconds = 0.0
        self._retry_at = float("inf")
        self._next_poll = {source.name: 0.0 for source in job.data.polled}
        self._held: Held | None = None
        self.number: int | None = None
        self.reloads: list[Reload] = []  # the latest first

    def request_reload(self) -> None:
        self._wake.set()

    def _stamps(self) -> Any:
        started = time.thread_time()
        try:
            sources = sources_of(self._job.data, skip=(self._state.folder,))
            return [stamp(s, self._job.data) for s in sources if isinstance(s, FileSource)]
        except InputError as error:
            return str(error)
        finally:
            self._rest_seconds = (time.thread_time() - started) / _WATCHING_SHARE

    async def follow_state(self) -> None:
        """Swap to the version that the state directory calls live, if it is another."""

        async with self._swapping:
            live = await asyncio.to_thread(self._state.live)
            if live.number is not None and live.number != self.number:
                _announce(await self._go_live(live.number))
                self.number = live.number
            if live.held != self._held:
                self._held = live.held
                self._publish(self.reloads, self._held)

    async def resume(self) -> bool:
        """Serve the last good version at once, if it is of the data asked for and is compiled."""
        if given(self._job.data) in ([], self._state.live().given):
            with contextlib.suppress(OSError, pa.ArrowException):
                await self.follow_state()
        return self.number is not None

    def is_up_to_date(self) -> bool:
        seen = self._state.live().seen.values()
        stamps = sorted(each.stamp for each in seen if each.stamp and not each.error)
        current = self._stamps()
        return not given(self._job.data) or (
            not isinstance(current, str) and stamps == sorted(current)
        )

    async def reload(
        self, progress: Progress = lambda doing, done: None, retry: bool = True
    ) -> None:
        started = time.monotonic()
        self._tried, self._retry_at = await asyncio.to_thread(self._stamps), float("inf")
        due = [s for s in self._job.data.polled if retry or self._next_poll[s.name] <= started]
        job = self._job.model_copy(update={"retry": retry, "polled": tuple(s.name for s in due)})
        report, errors = Report(), []
        try:
            # With no sources we only follow the state directory, which may be read-only.
            if given(job.data) or not await asyncio.to_thread(self._state.is_compiled):
                report = await run_in_child(job, progress)
            errors = list(report.errors.values())
        except (InputError, OSError) as error:
            errors, self._retry_at = [str(error)], time.monotonic() + _RETRY_SECONDS
        self._next_poll |= {source.name: time.monotonic() + source.poll_seconds for source in due}
        try:
            await self.follow_state()
        except (InputError, OSError, pa.ArrowException) as error:
            errors.append(f"the stored version cannot be opened: {error}")

        outcome: Any = (("unchanged", "loaded"), ("failed", "partial"))[bool(errors)][
            report.changed
        ]
        if self._held and not errors:
            outcome = "partial" if report.changed else "held"
        if self._held and report.newly_held:
            command = shlex.join(
                ["ecrf", "accept", self._held.version, "--state", str(job.state.absolute())]
            )
            reasons, summary = "; ".join(self._held.reasons), "; ".join(self._held.diff["summary"])
            log.error(
                "Version %s is held, and the old data still serves: %s", self._held.version, reasons
            )
            log.error("It would change: %s", summary or "no address or area")
            log.error("If that is meant, run: %s", command)
        seconds = time.monotonic() - started
        reload = Reload(time.time(), seconds, outcome, "\n".join(errors) or None, report)
        self.reloads = [reload, *self.reloads[:_MOST_RELOADS_KEPT]]
        self._publish(self.reloads, self._held)
        for reason in report.ignored.values():
            log.warning("Ignored %s", reason)
        for reason in errors if self.number else ():
            log.error("Reload failed, and the last good data still serves: %s", reason)

    async def watch(self) -> None:
        """Reload when files have changed and then stayed the same, or when asked to."""
        settings = self._job.reload
        last, since = self._tried, time.monotonic()
        while True:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(
                    self._wake.wait(), max(settings.poll_seconds, self._rest_seconds)
                )
            try:
                stamps, now = await asyncio.to_thread(self._stamps), time.monotonic()
                if stamps != last:
                    last, since = stamps, now
                is_settled = now - since >= settings.settle_seconds
                is_due = stamps != self._tried or now >= min(
                    self._next_poll.values(), default=now + 1
                )
                if self._wake.is_set() or (is_settled and now >= self._retry_at):
                    self._wake.clear()
                    await self.reload()
                elif is_settled and is_due:
                    await self.reload(retry=False)
                else:
                    await self._follow_rollback()
            except Exception:  # whatever went wrong, the watch must go on
                log.exception("Reload failed, and the last good data still serves")
                await asyncio.sleep(_RETRY_SECONDS)

    async def _follow_rollback(self) -> None:
        try:
            await self.follow_state()
        except FileNotFoundError:  # compiled with other settings than ours
            if self._retry_at == float("inf"):
                await self.reload(retry=False)


def _announce(snapshot: Snapshot) -> None:
    used = sum(layer.used for source in snapshot.sources for layer in source.layers)
    findings = snapshot.findings
    log.info(
        "Version %s is live: %s features, %s findings", snapshot.version, f"{used:,}", len(findings)
    )
    for finding in findings[:_MOST_FINDINGS_LOGGED]:
        log.log(logging.ERROR if finding.severity == "critical" else logging.WARNING, "%s", finding)
    if len(findings) > _MOST_FINDINGS_LOGGED:
        log.warning("%s more findings are in /status", len(findings) - _MOST_FINDINGS_LOGGED)

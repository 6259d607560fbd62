"""Keeping the index of discrepancy reports in step with the reports and with the live data.

Reports are read only in the slow worker. Each job there stops after a few milliseconds, and the
next takes up the rest, so that a flood of reports holds up no validation.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from typing import TypeVar

from ecrf.model.problems import InputError
from ecrf.provisioning.state.discrepancies import DiscrepancyStore, StoredReport
from ecrf.server.admin.context import AdminContext
from ecrf.server.runtime.slow_work import Busy
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.workbench.discrepancies.index import Entry, ReportIndex
from ecrf.workbench.discrepancies.listing import ReportJson, describe_report
from ecrf.workbench.discrepancies.placement import Placer, locate
from ecrf.workbench.discrepancies.subject import Subject, read_subject

log = logging.getLogger("ecrf")

Result = TypeVar("Result")

_JOB_SECONDS = 0.01
_MAX_REPORTS_IN_JOB = 100
_POLL_SECONDS = 5
# A request waits this long for new reports to be placed, unless there are more than a job takes.
_WAIT_SECONDS = 5
# Some file systems keep times only this finely, so a later change may leave the time as it was.
_FILE_TIME_SECONDS = 2


def _make_placer(context: SnapshotContext) -> Placer:
    stored = context.state.store.sources_by_name(context.snapshot.source_ids)
    return Placer(context.responder.router, stored)


def _entry_of(context: SnapshotContext, filed: StoredReport, subject: Subject) -> Entry:
    now = time.time()
    location = locate(context.responder.router, subject, now)
    sources = frozenset(context.derived(_make_placer).place(subject, location, now))
    return Entry(filed.id, filed.received, filed.resolution is None, sources)


def _description_of(context: SnapshotContext, filed: StoredReport, subject: Subject) -> ReportJson:
    now = time.time()
    location = locate(context.responder.router, subject, now)
    placement = context.derived(_make_placer).place(subject, location, now)
    return describe_report(context.responder, filed, subject, location, placement, now)


_ReadReport = Callable[[SnapshotContext, StoredReport, Subject], Result]


def _read_some(
    context: SnapshotContext, read: _ReadReport[Result], filed_ids: list[str]
) -> list[Result | None]:
    """Read the first few reports, and at least one. A missing or damaged one gives None."""
    context.derived(_make_placer)  # If this fails, that is not the fault of a report.
    store = DiscrepancyStore(context.state.folder)
    deadline = time.monotonic() + _JOB_SECONDS
    results: list[Result | None] = []
    for filed_id in filed_ids:
        filed = store.read(filed_id)
        try:
            results.append(read(context, filed, read_subject(filed.report)) if filed else None)
        except Exception:
            # One hostile report must not hide the others. It is listed with no location.
            log.exception("The discrepancy report %s could not be placed", filed_id)
            results.append(read(context, filed, Subject()) if filed else None)
        if time.monotonic() > deadline:
            break
    return results


def _change_times(context: SnapshotContext) -> dict[str, int]:
    return DiscrepancyStore(context.state.folder).change_times()


class ReportIndexer:
    """Updates `index`. `run` must be running for as long as it is used."""

    def __init__(self, admin: AdminContext) -> None:
        self.index = ReportIndex()
        self._worker = admin.worker
        self._store = DiscrepancyStore(admin.state_folder)
        self._version = ""
        self._last_change: float | None = 0
        # When each report that has been placed in `_version` was written.
        self._placed: dict[str, int] = {}
        self._is_far_behind = False
        self._is_wanted = asyncio.Event()
        # It is set when the index is current, or turns out to be too far behind to wait for.
        self._stop_waiting = asyncio.Event()

    async def run(self) -> None:
        while True:
            self._is_wanted.clear()
            # The slow worker has logged any failure, and the next round tries again.
            with contextlib.suppress(Busy, RuntimeError, InputError, OSError):
                await self._update()
                if not self._is_wanted.is_set():
                    self._stop_waiting.set()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._is_wanted.wait()

    async def catch_up(self) -> bool:
        """Wait a moment for the newest reports to be placed. Return whether all of them are."""
        self._is_wanted.set()
        if self._is_far_behind:
            return False
        self._stop_waiting.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_WAIT_SECONDS):
                await self._stop_waiting.wait()
                return not self._is_far_behind
        return False

    async def describe(self, filed_ids: list[str]) -> list[ReportJson]:
        """Describe these reports as they are now, leaving out any that are gone."""
        described: list[ReportJson | None] = []
        while rest := filed_ids[len(described) :]:
            described += await self._worker.slow_work.run(_read_some, _description_of, rest)
        return [report for report in described if report]

    async def _update(self) -> None:
        version = self._worker.live_snapshot.context.snapshot.version
        last_change = await asyncio.to_thread(self._store.last_change)
        if (version, last_change) == (self._version, self._last_change):
            return
        is_settled = abs(time.time() - last_change) > _FILE_TIME_SECONDS
        self._last_change = None
        times = await self._worker.slow_work.run(_change_times) if last_change else {}
        for filed_id in self._placed.keys() - times.keys():
            self.index.remove(filed_id)
        # After a change of the data, a report keeps its old sources until it is placed again.
        is_same_data, self._version = version == self._version, version
        self._placed = {each: self._placed.get(each, 0) if is_same_data else 0 for each in times}
        waiting = [each for each, written in times.items() if self._placed[each] != written]
        waiting.sort(key=times.__getitem__, reverse=True)
        if len(waiting) > _MAX_REPORTS_IN_JOB:
            self._is_far_behind = True
            self._stop_waiting.set()
        while waiting:
            batch = waiting[:_MAX_REPORTS_IN_JOB]
            entries = await self._worker.slow_work.run(_read_some, _entry_of, batch)
            for filed_id, entry in zip(batch, entries, strict=False):
                self._placed[filed_id] = times[filed_id]
                if entry:
                    self.index.put(entry)
                else:
                    self.index.remove(filed_id)
            del waiting[: len(entries)]
        self._is_far_behind = False
        self._last_change = last_change if is_settled else None

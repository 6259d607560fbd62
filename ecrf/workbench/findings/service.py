"""Keeping the findings in step with the live version, and their rates with every version."""

import asyncio
import contextlib
import hashlib
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version as release_of
from pathlib import Path

from ecrf.model.problems import InputError
from ecrf.provisioning.compiler import UpdateJob
from ecrf.provisioning.state.records import LiveState, Version
from ecrf.snapshot.array_files import map_array_file
from ecrf.snapshot.checksums import DamagedFile
from ecrf.snapshot.files import remove
from ecrf.snapshot.store import SourceIds
from ecrf.sources.load import no_progress
from ecrf.workbench.background import run_in_process
from ecrf.workbench.findings.compute import compute_rates, write_findings
from ecrf.workbench.findings.exceptions import ExceptionStore
from ecrf.workbench.findings.match_rates import RateHistory, RatesBySource
from ecrf.workbench.findings.matching import ExceptedTable, apply_exceptions
from ecrf.workbench.findings.of_source import (
    SourceFindings,
    compute_worst_of_source,
    worst_of_source,
)
from ecrf.workbench.findings.table import FindingTable

log = logging.getLogger("ecrf")

# Raise this with any change to the stored table.
_LAYOUT = 3
_WATCH_SECONDS = 0.1
_RETRY_SECONDS = 60
# A rollback then finds its findings ready.
_RESULTS_KEPT = 3
_MAX_WRITING_SECONDS = 600


@dataclass
class Run:
    """One attempt to get the findings of some sources."""

    sources: SourceIds
    task: asyncio.Task[None] | None = None
    doing: str = "starting"
    done: float = 0
    error: str | None = None
    ended_at: float | None = None

    def note_progress(self, doing: str, done: float) -> None:
        self.doing, self.done = doing, done


class Findings:
    """The findings of a running server. `watch` must run for as long as it does."""

    def __init__(self, job: UpdateJob, get_live: Callable[[], LiveState]) -> None:
        self._job = job
        self._get_live = get_live
        self.folder = job.state / "workbench" / "findings"
        self.exceptions = ExceptionStore(self.folder)
        self.rates = RateHistory(self.folder)
        # The latest findings. While a run is under way, they may be an older version's.
        self.table: FindingTable | None = None
        self.table_path: Path | None = None
        self.run: Run | None = None
        self._revision_seen: int | None = None
        self._excepted: ExceptedTable | None = None
        self._matching = threading.Lock()
        self._rates_are_due = asyncio.Event()
        # Each check of a whole version takes much memory.
        self._checking_other_sources = asyncio.Lock()

    @property
    def is_current(self) -> bool:
        """Whether `table` has the findings of the live version."""
        run, sources = self.run, self._get_live().sources
        if not sources:
            return self.table is None
        return bool(run and run.sources == sources and run.ended_at and not run.error)

    async def with_exceptions(self) -> ExceptedTable | None:
        """Return the latest findings without waiting for a run, or None if there are none yet."""
        table = self.table
        return None if table is None else await asyncio.to_thread(self._apply_exceptions, table)

    def _apply_exceptions(self, table: FindingTable) -> ExceptedTable:
        with self._matching:
            self._excepted = apply_exceptions(table, self.exceptions.read(), self._excepted)
            return self._excepted

    async def of_source(self, sources: SourceIds, name: str, limit: int) -> SourceFindings:
        """Wait for the findings of one among some stored sources, which need not be live.

        Raises InputError if they cannot be checked.
        """
        if not sources:
            return SourceFindings([], total=0, critical=0)
        while sources == self._get_live().sources:
            run = self._follow_live_version(retry_seconds=0)
            assert run.task
            await asyncio.wait([run.task])
            if run.error:
                raise InputError(run.error)
            if run.task.cancelled() and run is self.run:
                raise InputError("the server is stopping")
            excepted = await self.with_exceptions()
            if excepted and excepted.table.overview.sources == sources and run is self.run:
                return await asyncio.to_thread(worst_of_source, excepted, name, limit)
        async with self._checking_other_sources:
            return await run_in_process(
                no_progress,
                compute_worst_of_source,
                *(self._job, sources, self.folder, name, limit),
            )

    async def watch(self) -> None:
        """Start a run whenever the findings are out of date, until cancelled."""
        recording = asyncio.create_task(self._record_earlier_rates())
        try:
            while True:
                if self._get_live().sources:
                    self._follow_live_version(_RETRY_SECONDS)
                elif self.run and self.run.ended_at:
                    self.run = self.table = None
                await asyncio.sleep(_WATCH_SECONDS)
        finally:
            tasks = [recording, *([self.run.task] if self.run and self.run.task else [])]
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    def _follow_live_version(self, retry_seconds: float) -> Run:
        """Return the run for the live version, which replaces any that is out of date."""
        live, run = self._get_live(), self.run
        if run is None or run.sources != live.sources or self._is_outdated(run, retry_seconds):
            if run and run.task:
                run.task.cancel()
            self._revision_seen = live.revision
            self._rates_are_due.set()
            run = self.run = Run(live.sources)
            run.task = asyncio.create_task(self._get_findings(run, live))
        return run

    def _is_outdated(self, run: Run, retry_seconds: float) -> bool:
        if run.ended_at is None:
            return False
        if run.error or self.table is None:
            return time.monotonic() - run.ended_at >= retry_seconds
        if self._get_live().revision != self._revision_seen:
            self._revision_seen = self._get_live().revision
            self._rates_are_due.set()
            # The files that the field checks need may be back, as they are after a rejection.
            if self.table.overview.without_field_checks:
                return True
        return _has_expired(self.table)

    async def _get_findings(self, run: Run, live: LiveState) -> None:
        path = self._result_path(run.sources)
        try:
            table = await asyncio.to_thread(self._open_if_valid, path, live)
            if table is None:
                await run_in_process(
                    run.note_progress, write_findings, self._job, run.sources, path
                )
                table = FindingTable(await asyncio.to_thread(map_array_file, path))
            self.table, self.table_path = table, path
            await asyncio.to_thread(self._record_rates, run.sources, table.overview.rates)
            await asyncio.to_thread(self._prune_results, path)
        except (InputError, OSError) as error:
            run.error = f"the data could not be checked: {error}"
            log.error("The findings are out of date, because %s", run.error)
        except Exception:  # Whatever went wrong, nobody may be left waiting for this run.
            run.error = "the data could not be checked; see the log"
            log.exception("The findings are out of date")
        run.ended_at = time.monotonic()

    def _result_path(self, sources: SourceIds) -> Path:
        """The name depends on all that the findings are made from, except for the time."""
        settings = (self._job.routing.model_dump_json(), self._job.check.model_dump_json())
        made_from = repr((_LAYOUT, release_of("ecrf"), sorted(sources.items()), settings))
        return (
            self.folder / "results" / f"{hashlib.sha256(made_from.encode()).hexdigest()[:24]}.arrow"
        )

    def _open_if_valid(self, path: Path, live: LiveState) -> FindingTable | None:
        try:
            table = FindingTable(map_array_file(path))
        except (DamagedFile, FileNotFoundError):
            return None
        store = self._job.open_state().store
        polled = {source.name for source in self._job.data.polled}

        def can_check_fields(name: str) -> bool:
            seen, source_id = live.seen.get(name), live.sources[name]
            has_files = seen and seen.id == source_id and not seen.error and name not in polled
            return bool(has_files and self._job.data.paths) or store.has_field_findings(source_id)

        is_incomplete = any(map(can_check_fields, table.overview.without_field_checks))
        return None if is_incomplete or _has_expired(table) else table

    def _prune_results(self, current: Path) -> None:
        """Keep the latest results. A cancelled run may also have left an unfinished file."""
        with contextlib.suppress(OSError):
            current.touch()
            paths = sorted(current.parent.iterdir(), key=lambda path: -path.stat().st_mtime)
            kept = [path for path in paths if path.suffix == current.suffix][:_RESULTS_KEPT]
            for path in set(paths).difference(kept):
                # Another server may be writing it.
                is_new = time.time() - path.stat().st_mtime < _MAX_WRITING_SECONDS
                if path.suffix == current.suffix or not is_new:
                    remove(path)

    def _versions_without_rates(self) -> list[Version]:
        live_number = self._get_live().number or 0
        versions = self._job.open_state().versions()
        return self.rates.missing([each for each in versions if each.number <= live_number])

    def _record_rates(self, sources: SourceIds, rates: RatesBySource) -> None:
        for version in self._versions_without_rates():
            if version.sources == sources:
                self.rates.record(version, rates)

    async def _record_earlier_rates(self) -> None:
        """Record the rates of the versions whose runs were cancelled, or never started."""
        while True:
            await self._rates_are_due.wait()
            self._rates_are_due.clear()
            with contextlib.suppress(InputError, OSError):  # A run reports the same fault.
                for version in await asyncio.to_thread(self._versions_without_rates):
                    await self._record_rates_of(version)

    async def _record_rates_of(self, version: Version) -> None:
        sources, table = version.sources, self.table
        try:
            if table is not None and table.overview.sources == sources:
                rates = table.overview.rates
            elif not sources or sources == self._get_live().sources:
                return  # The live version's run records them.
            else:
                rates = await run_in_process(no_progress, compute_rates, self._job, sources)
            await asyncio.to_thread(self._record_rates, sources, rates)
        except InputError as error:
            log.warning("The match rates of version %s are not known: %s", version.id, error)


def _has_expired(table: FindingTable) -> bool:
    valid_until = table.overview.valid_until
    return valid_until is not None and time.time() >= valid_until

"""What a server logs and publishes about its reloads, its sources and its held uploads."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ecrf.model.problems import Finding
from ecrf.model.text import one_line
from ecrf.provisioning.compiler import CompilerStuck, UpdateJob
from ecrf.provisioning.schedule import NOT_A_SOURCE, FileStamps
from ecrf.provisioning.state.records import HeldUpload, LiveState
from ecrf.provisioning.update import Report
from ecrf.snapshot.checksums import DamagedFile
from ecrf.snapshot.compile.findings import STACK_CHECK
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.store import Store
from ecrf.sources.readers.feeds.consistent import NOTICE_CHECK

log = logging.getLogger("ecrf")

# The log gets this many of a version's findings. /status has more.
MAX_FINDINGS_LOGGED = 10
# This many reloads, and this many messages about damage, are remembered.
MAX_RELOADS = 21
MAX_DAMAGE_MESSAGES = 50

Outcome = Literal["loaded", "unchanged", "partial", "failed", "held"]


@dataclass(frozen=True)
class Reload:
    """The record of one reload, for /status."""

    at: float  # when it ended
    seconds: float
    outcome: Outcome
    error: str | None


class SourceStatus(NamedTuple):
    """How one source stands."""

    name: str
    error: str | None  # why its last load failed, if it did
    differs: bool  # whether its files, or what its feed last gave, are other than what is live
    held_id: str | None


@dataclass(frozen=True)
class ProvisioningStatus:
    """All that a server publishes about the provisioning of its data."""

    reloads: list[Reload] = field(default_factory=list)  # the latest first
    sources: list[SourceStatus] = field(default_factory=list)
    held: list[HeldUpload] = field(default_factory=list)
    held_version: str | None = None
    # What was found damaged in the state directory since the server started, and what was done.
    damage: list[str] = field(default_factory=list)
    damage_found_at: float = 0
    damaged_files: int = 0  # how many still are
    stuck_compilers: int = 0
    # When this server, or the one that it follows, last looked at the sources. A server with no
    # data has no such time.
    sources_watched_at: float | None = None


class Reporter:
    """Collects what happens, logs it, and calls `publish` whenever the status changes."""

    def __init__(self, job: UpdateJob, publish: Callable[[ProvisioningStatus], None]) -> None:
        self._state_folder = job.state
        self._feed_names = [source.name for source in job.data.polled]
        self._is_serving = False
        self._publish = publish
        self._live = LiveState()
        self._stamps: FileStamps | None = None  # A server with no sources never has any.
        # Why the last job failed as a whole, by the name of each source that it was to read.
        self._job_errors: dict[str, str] = {}
        self._damaged_now: list[str] = []
        self.status = ProvisioningStatus()
        self.has_reloaded = asyncio.Event()
        publish(self.status)

    def _update(self, **fields: Any) -> None:
        status = replace(self.status, sources=list(self._source_statuses()), **fields)
        if status != self.status:
            self.status = status
            self._publish(status)

    def _source_statuses(self) -> Iterator[SourceStatus]:
        live, stamps = self._live, self._stamps
        held_ids = {name: upload.id for upload in live.held for name in upload.changes}
        failed_names = [name for name in self._job_errors if not name.startswith(NOT_A_SOURCE)]
        # A feed that has never answered is listed too, since it may be hanging.
        for name in sorted(
            {*live.sources, *live.seen, *held_ids, *failed_names, *self._feed_names}
        ):
            seen = live.seen.get(name)
            error = self._job_errors.get(name) or (seen.error if seen else None)
            differs = seen is None or seen.id != live.sources.get(name) or seen.error is not None
            if seen and stamps is not None and name not in self._feed_names:
                # The files have changed, or vanished, since they were last read.
                differs = differs or seen.stamp != stamps.by_source.get(name)
            yield SourceStatus(name, error, differs, held_ids.get(name))

    def note_live_state(self, live: LiveState, store: Store, *, is_serving: bool) -> None:
        self._is_serving = is_serving
        if live is self._live:
            return
        logged = [(upload.id, upload.reasons) for upload in self._live.held]
        for upload in live.held:
            if (upload.id, upload.reasons) not in logged:
                _log_new_feed_notices(upload, live, store)
                _log_held_upload(upload, self._state_folder)
        self._live = live
        self._update(held=live.held, held_version=live.held_version)

    def note_stamps(self, stamps: FileStamps) -> None:
        if stamps != self._stamps:
            self._stamps = stamps
            self._update()

    def note_sources_watched(self, at: float) -> None:
        self._update(sources_watched_at=at)

    def note_job_failure(self, names: list[str], failure: Exception | None) -> None:
        """Record why a job for these sources failed as a whole, or with None that it did not."""
        for name in names:
            if failure is None:
                self._job_errors.pop(name, None)
            else:
                self._job_errors[name] = str(failure)
        if isinstance(failure, CompilerStuck):
            self._update(stuck_compilers=self.status.stuck_compilers + 1)

    def record_reload(
        self, report: Report, started: float, names: list[str], swap_error: str | None
    ) -> None:
        """Publish and log a reload of the named sources. Its outcome speaks for all sources."""
        errors = {name: seen.error for name, seen in self._live.seen.items() if seen.error}
        errors |= self._job_errors
        general_errors = [*(self._stamps.errors if self._stamps else [])]
        general_errors += [swap_error] if swap_error else []
        all_errors = dict.fromkeys([*errors.values(), *general_errors])
        reload = Reload(
            at=time.time(),
            seconds=time.monotonic() - started,
            outcome=_outcome(
                changed=report.changed, failed=bool(all_errors), held=bool(self._live.held)
            ),
            error="\n".join(all_errors) or None,
        )

        for reason in report.reasons_ignored():
            log.warning("Ignored %s", reason)
        # If there is nothing to serve, the server stops, and gives the errors as its reason.
        if self._is_serving:
            own_errors = [errors[name] for name in names if name in errors]
            for error in dict.fromkeys([*own_errors, *general_errors]):
                log.error("Reload failed, and the last good data still serves: %s", error)
        self._update(reloads=[reload, *self.status.reloads][:MAX_RELOADS])
        self.has_reloaded.set()

    def note_damage(self, messages: list[str]) -> None:
        """Record the result of a check of the state directory."""
        new_messages = [message for message in messages if message not in self._damaged_now]
        self._damaged_now = messages
        self._update(damaged_files=len(messages))
        self._add_damage_messages("%s", new_messages)

    def note_repairs(self, messages: list[str]) -> None:
        new_messages = [message for message in messages if message not in self.status.damage]
        self._add_damage_messages("Because of damage to the state directory, %s", new_messages)

    def _add_damage_messages(self, template: str, messages: list[str]) -> None:
        for message in messages[:MAX_DAMAGE_MESSAGES]:
            log.error(template, message)
        if messages:
            damage = [*self.status.damage, *messages][-MAX_DAMAGE_MESSAGES:]
            self._update(damage=damage, damage_found_at=time.time())


def _outcome(*, changed: bool, failed: bool, held: bool) -> Outcome:
    """Sum up a reload in which a new version went live, a source failed, or a change is held."""
    if changed:
        return "partial" if failed or held else "loaded"
    if failed:
        return "failed"
    return "held" if held else "unchanged"


def _log_new_feed_notices(upload: HeldUpload, live: LiveState, store: Store) -> None:
    """Log those that the live data does not have, since one may be the cause of the hold."""

    def notices_of(source_id: str | None) -> list[Finding]:
        try:
            findings = store.source(source_id).findings if source_id else []
        except (DamagedFile, OSError):
            return []  # The check of the state directory reports damage.
        return [finding for finding in findings if finding.check == NOTICE_CHECK]

    for name, source_id in upload.changes.items():
        known = notices_of(live.sources.get(name))
        for finding in notices_of(source_id):
            if finding not in known:
                log.warning("The feed %s has a new notice: %s", name, one_line(str(finding)))


def _log_held_upload(upload: HeldUpload, state_folder: Path) -> None:
    first_reason, *other_reasons = map(one_line, upload.reasons)
    summary = one_line("; ".join(upload.diff.get("summary", [])))
    log.error("Version %s is held, and the old data still serves: %s", upload.id, first_reason)
    for reason in other_reasons:
        log.error("Also, %s", reason)
    log.error("It would change: %s", summary or "no address or area")
    log.error("If the change is intended, run: %s", upload.accept_command(state_folder))


def _log_level(finding: Finding) -> int:
    if finding.severity == "critical":
        return logging.ERROR
    if finding.check == STACK_CHECK:
        # A stack, such as campus police inside a city, is legitimate (rule 1 in docs/routing.md).
        # A steward should confirm it, but it gives the operator nothing to fix.
        return logging.INFO
    return logging.WARNING


def log_live_version(snapshot: Snapshot, ranked: list[Finding]) -> None:
    """Log that a version is live, with the first of its findings, which come worst first."""
    feature_count = sum(layer.used for source in snapshot.sources for layer in source.layers)
    # Stacks go last, so that they never crowd out a fault.
    findings = sorted(ranked, key=lambda finding: _log_level(finding) == logging.INFO)
    log.info(
        "Version %s is live: %s features, %s findings",
        snapshot.version,
        f"{feature_count:,}",
        len(findings),
    )
    omitted = []
    for position, finding in enumerate(findings):
        # A feed's notices are for the operator, who may never look at the stewards' findings.
        if position < MAX_FINDINGS_LOGGED or finding.check == NOTICE_CHECK:
            log.log(_log_level(finding), "%s", finding.with_harm())
        else:
            omitted.append(finding)
    if omitted:
        has_fault = any(_log_level(finding) > logging.INFO for finding in omitted)
        level = logging.WARNING if has_fault else logging.INFO
        log.log(level, "%s more findings are in /status", len(omitted))

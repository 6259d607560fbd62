"""Prometheus metrics. Each process counts in its row of the shared state; a scrape sums them.

To add a counter, list it in `_PLAIN_COUNTERS`, and call `Counters.count` with its name. To add a
gauge, yield it from `_Collector._gauges`. An alert on either goes in config/deploy/alerts.yaml,
with a case in tests/server/telemetry/test_alerts.py and a row in docs/operations.md.
"""

import time
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)

from ecrf.lost.messages import STANDARD_NOTICES
from ecrf.server.runtime.shared_state import FIRST_COUNTER, PREPARED_VERSION, SharedState
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.server.telemetry.reloads import read_reload_summary

_LOST_WARNINGS = {"serviceSubstitution", "defaultMappingReturned", "locationValidationUnavailable"}
_LOST_ERRORS = sorted(STANDARD_NOTICES - _LOST_WARNINGS)
_ANSWER_OUTCOMES = ("routed", "degraded", "default", "redirect", "listed", *_LOST_ERRORS)
_RELOAD_OUTCOMES = ("loaded", "unchanged", "partial", "failed", "held")
# The counters that have no label, and their help texts.
_PLAIN_COUNTERS = {
    "invalid_addresses": "Addresses that did not validate",
    "refused_requests": "Requests, none of them calls, refused for their rate or under overload",
    "dropped_log_records": "Records that a disk or logging service was too slow to take",
    "replaced_workers": "Processes that ended and were started again",
    "stuck_workers": "Processes that made no progress and were killed",
    "not_found_in_coverage": "notFound answers for an emergency service inside our coverage",
}
# The upper bounds of the histogram of answer times. A last bucket takes all slower answers.
_BUCKET_SECONDS = (0.0001, 0.00025, 0.0005, 0.001, 0.005, 0.025, 0.1, 0.5, 1.0, 4.0)
_BUCKET_LABELS = (*map(str, _BUCKET_SECONDS), "+Inf")

# A process's row holds the named counters, then the total time spent answering, then the buckets.
_COUNTER_NAMES = (*_ANSWER_OUTCOMES, *_RELOAD_OUTCOMES, *_PLAIN_COUNTERS)
_COLUMN_OF = {name: column for column, name in enumerate(_COUNTER_NAMES, start=FIRST_COUNTER)}
_SERVER_ERROR_COLUMN = _COLUMN_OF["serverError"]
_MICROSECONDS_COLUMN = FIRST_COUNTER + len(_COUNTER_NAMES)
_FIRST_BUCKET_COLUMN = _MICROSECONDS_COLUMN + 1


class Counters:
    """The counters of one process."""

    def __init__(self, shared: SharedState, slot: int) -> None:
        self._row = shared.row(slot)

    def count(self, name: str) -> None:
        """Add one to a plain counter, or to the counter of a reload's outcome."""
        self._row[_COLUMN_OF[name]] += 1

    def answered(self, outcome: str, seconds: float) -> None:
        """Count one LoST answer and the time that it took. This runs for every call.

        A peer's error that has no counter of its own counts as `serverError`.
        """
        row = self._row
        row[_COLUMN_OF.get(outcome, _SERVER_ERROR_COLUMN)] += 1
        row[_FIRST_BUCKET_COLUMN + bisect_left(_BUCKET_SECONDS, seconds)] += 1
        row[_MICROSECONDS_COLUMN] += int(seconds * 1e6)


class _Collector:
    """The whole server's metrics, in the form that prometheus_client asks for."""

    def __init__(self, shared: SharedState, context: SnapshotContext) -> None:
        self._shared = shared
        self._context = context
        self._reloads = read_reload_summary(shared)

    def collect(self) -> Iterator[Metric]:
        yield self._count_by_outcome("ecrf_answers", "LoST answers, by outcome", _ANSWER_OUTCOMES)
        yield self._count_by_outcome("ecrf_reloads", "Reloads, by outcome", _RELOAD_OUTCOMES)
        yield self._answer_times()
        for name, help_text in _PLAIN_COUNTERS.items():
            yield CounterMetricFamily(f"ecrf_{name}", help_text, self._total(_COLUMN_OF[name]))
        yield from self._gauges()
        yield from self._recovery_metrics()

    def _total(self, column: int) -> int:
        return sum(self._shared.column(column))

    def _count_by_outcome(self, name: str, help_text: str, outcomes: tuple[str, ...]) -> Metric:
        family = CounterMetricFamily(name, help_text, labels=["outcome"])
        for outcome in outcomes:
            family.add_metric([outcome], self._total(_COLUMN_OF[outcome]))
        return family

    def _answer_times(self) -> Metric:
        columns = range(_FIRST_BUCKET_COLUMN, _FIRST_BUCKET_COLUMN + len(_BUCKET_LABELS))
        # In Prometheus, a bucket also counts everything in the buckets below it.
        cumulative_counts = accumulate(self._total(column) for column in columns)
        return HistogramMetricFamily(
            "ecrf_answer_seconds",
            "Time to answer LoST",
            buckets=list(zip(_BUCKET_LABELS, cumulative_counts, strict=True)),
            sum_value=self._total(_MICROSECONDS_COLUMN) / 1e6,
        )

    def _gauges(self) -> Iterator[Metric]:
        snapshot = self._context.snapshot
        info = GaugeMetricFamily(
            "ecrf_data_info", "The live version of the data", labels=["version"]
        )
        info.add_metric([snapshot.version], 1)
        yield info
        yield GaugeMetricFamily(
            "ecrf_data_modified_timestamp_seconds",
            "When the live data's newest file was changed",
            value=snapshot.modified,
        )
        yield GaugeMetricFamily(
            "ecrf_critical_findings",
            "Critical findings in the live data",
            value=sum(1 for finding in snapshot.findings if finding.severity == "critical"),
        )
        yield GaugeMetricFamily(
            "ecrf_upcoming_gaps",
            "Gaps that a planned change will open within server.gap_warning_days",
            value=len(self._context.upcoming_gaps(time.time())),
        )
        yield GaugeMetricFamily(
            "ecrf_version_held",
            "1 while the gate holds a version",
            value=int(self._reloads["is_held"]),
        )
        yield GaugeMetricFamily(
            "ecrf_reload_failing",
            "1 while a source cannot be loaded",
            value=int(self._reloads["is_failing"]),
        )
        yield GaugeMetricFamily(
            "ecrf_processes",
            "Processes that have data open",
            value=sum(1 for version in self._shared.column(PREPARED_VERSION) if version),
        )
        timeout_seconds = self._context.config.server.worker_timeout_seconds
        yield GaugeMetricFamily(
            "ecrf_first_process_stuck",
            "1 while the first process, which reloads and supervises, makes no progress",
            value=1 if self._shared.seconds_since_heartbeat(slot=0) > timeout_seconds else 0,
        )

    def _recovery_metrics(self) -> Iterator[Metric]:
        reloads = self._reloads
        yield CounterMetricFamily(
            "ecrf_stuck_compilers",
            "Processes that were reading or compiling data, made no progress, and were killed",
            value=reloads["stuck_compilers"],
        )
        yield GaugeMetricFamily(
            "ecrf_state_damaged_files",
            "Files of the state directory that are damaged and not yet repaired",
            value=reloads["damaged_files"],
        )
        # Damage is mostly found at the start, before a first scrape, so a counter would not rise.
        yield GaugeMetricFamily(
            "ecrf_state_damage_timestamp_seconds",
            "When this server last found damage in the state directory, or 0",
            value=reloads["damage_found_at"],
        )
        if reloads["sources_watched_at"] is not None:
            yield GaugeMetricFamily(
                "ecrf_sources_watched_timestamp_seconds",
                "When this server, or the one that it follows, last watched the sources",
                value=reloads["sources_watched_at"],
            )


def scrape(shared: SharedState, context: SnapshotContext) -> bytes:
    """Return the body of /metrics, in Prometheus's text format."""
    return generate_latest(_Collector(shared, context))

"""Prometheus metrics. Each process counts on the board, and a scrape sums them."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)

from ecrf.lost.messages import STANDARD_NOTICES
from ecrf.server.board import FIRST_COUNTER, PREPARED, Board
from ecrf.snapshot.snapshot import Snapshot

_WARNINGS = {"serviceSubstitution", "defaultMappingReturned", "locationValidationUnavailable"}
_OUTCOMES = (
    "routed",
    "degraded",
    "default",
    "redirect",
    "listed",
    *sorted(STANDARD_NOTICES - _WARNINGS),
)
_BUCKETS = (0.0001, 0.00025, 0.0005, 0.001, 0.005, 0.025, 0.1, 0.5, 1.0, 4.0)
_RELOADS = ("loaded", "unchanged", "partial", "failed", "held")
_OTHERS = {
    "invalid_addresses": "Addresses that did not validate",
    "refused_requests": "Requests, none of them calls, refused for their rate or under overload",
    "dropped_log_records": "Records that a disk or logging service was too slow to take",
    "replaced_workers": "Processes that ended and were started again",
}
_NAMES = (*_OUTCOMES, *_RELOADS, *_OTHERS, "microseconds", *_BUCKETS, "slower")
_COLUMN = {name: FIRST_COUNTER + at for at, name in enumerate(_NAMES)}
_FIRST_BUCKET, _MICROSECONDS = _COLUMN[_BUCKETS[0]], _COLUMN["microseconds"]


class Counters:
    def __init__(self, board: Board, slot: int) -> None:
        self._row = board.row(slot)

    def count(self, name: str) -> None:
        self._row[_COLUMN[name]] += 1

    def answered(self, outcome: str, seconds: float) -> None:
        row = self._row
        row[_COLUMN.get(outcome) or _COLUMN["serverError"]] += 1
        row[_FIRST_BUCKET + bisect_left(_BUCKETS, seconds)] += 1
        row[_MICROSECONDS] += int(seconds * 1e6)


class _Scrape:
    def __init__(self, board: Board, snapshot: Snapshot, reloads: dict[str, Any]) -> None:
        self._board, self._snapshot, self._reloads = board, snapshot, reloads

    def _total(self, name: Any) -> int:
        return self._board.total(_COLUMN[name])

    def collect(self) -> Iterator[Metric]:
        snapshot, board = self._snapshot, self._board
        for name, about, outcomes in (
            ("answers", "LoST answers", _OUTCOMES),
            ("reloads", "Reloads", _RELOADS),
        ):
            family = CounterMetricFamily(f"ecrf_{name}", f"{about}, by outcome", labels=["outcome"])
            for outcome in outcomes:
                family.add_metric([outcome], self._total(outcome))
            yield family
        counts = accumulate(map(self._total, (*_BUCKETS, "slower")))
        buckets = list(zip((*map(str, _BUCKETS), "+Inf"), counts, strict=True))
        yield HistogramMetricFamily(
            "ecrf_answer_seconds", "Time to answer LoST", buckets, self._total("microseconds") / 1e6
        )
        yield from (
            CounterMetricFamily(f"ecrf_{name}", about, self._total(name))
            for name, about in _OTHERS.items()
        )

        info = GaugeMetricFamily(
            "ecrf_data_info", "The live version of the data", labels=["version"]
        )
        info.add_metric([snapshot.version], 1)
        yield info
        last = self._reloads["last_reload"]
        for name, about, value in (
            (
                "data_modified_timestamp_seconds",
                "When the live data's newest file was changed",
                snapshot.modified,
            ),
            (
                "critical_findings",
                "In the live data",
                sum(f.severity == "critical" for f in snapshot.findings),
            ),
            ("version_held", "1 while the gate holds a version", bool(self._reloads["held"])),
            ("reload_failing", "1 while a source cannot be loaded", bool(last and last["error"])),
            (
                "processes",
                "Processes that have data open",
                sum(bool(board.row(n)[PREPARED]) for n in range(board.rows)),
            ),
        ):
            yield GaugeMetricFamily(f"ecrf_{name}", about, value)


def scrape(board: Board, snapshot: Snapshot, reloads: dict[str, Any]) -> bytes:
    return generate_latest(_Scrape(board, snapshot, reloads))

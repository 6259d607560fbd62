"""Judging the findings that a server shows. It is done once for each version, away from calls."""

import time

from ecrf.quality.harm.judge import Judge, of_source
from ecrf.routing.router import Router
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.judged_findings import JudgedFindings
from ecrf.snapshot.store import SourceIds, Store


def store_judged_findings(store: Store, sources: SourceIds, routing: RoutingSettings) -> None:
    """Judge the findings of a compiled version, unless that was done under these settings."""
    if store.judged_findings(sources).gap_distance_m == routing.gap_distance_m:
        return
    snapshot, now = store.open(sources, updated={}, change_sets=[]), time.time()
    judge = Judge(Router(snapshot, routing), store.sources(sources), now)
    parts = {finding: judge.judge(finding) for finding in snapshot.boundaries.finding_starts(now)}
    for summary in snapshot.sources:
        traced = of_source(store.source(summary.id), summary.findings)
        parts.update(zip(summary.findings, map(judge.judge, traced), strict=True))
    store.add_judged_findings(sources, JudgedFindings(parts, routing.gap_distance_m))

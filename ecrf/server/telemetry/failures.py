"""Queries that did not validate or route, counted by street and place, in bounded memory."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict

from typing_extensions import TypedDict

from ecrf.server.runtime.shared_state import SharedState
from ecrf.server.snapshot_context import FailedQuery

# When a worker has counted twice this many different failures, it keeps only the commonest.
MAX_KEPT = 1000
# Each worker publishes this many of its commonest failures, and /api/failures lists this many.
MAX_SHOWN = 200
_PUBLISH_SECONDS = 2


class FailureJson(TypedDict):
    """How many queries failed in one way on one street."""

    problem: str
    street: str
    place: str
    count: int


def _read_counts(shared: SharedState, slots: Iterable[int]) -> Counter[FailedQuery]:
    """Sum the published counts of the workers in some slots."""
    counts: Counter[FailedQuery] = Counter()
    for slot in slots:
        for fields, count in shared.failures(slot).read() or ():
            counts[FailedQuery(**fields)] += count
    return counts


class Failures:
    """One worker's counts. It publishes them, so that any worker can report those of all."""

    def __init__(self, shared: SharedState, slot: int) -> None:
        self._shared = shared
        self._document = shared.failures(slot)
        # A worker that replaces another goes on from that one's counts.
        self._counts = _read_counts(shared, [slot])
        self._has_unpublished = False

    def add(self, failure: FailedQuery) -> None:
        if failure not in self._counts and len(self._counts) >= 2 * MAX_KEPT:
            self._counts = Counter(dict(self._counts.most_common(MAX_KEPT)))
        self._counts[failure] += 1
        self._has_unpublished = True

    async def publish_periodically(self) -> None:
        while True:
            await asyncio.sleep(_PUBLISH_SECONDS)
            self._publish()

    def commonest(self) -> list[tuple[FailedQuery, int]]:
        """Return all workers' commonest failures. The others' counts may be a few seconds old."""
        self._publish()
        return _read_counts(self._shared, range(self._shared.slot_count)).most_common(MAX_SHOWN)

    def list_for_all_workers(self) -> list[FailureJson]:
        return [
            FailureJson(problem=query.problem, street=query.street, place=query.place, count=count)
            for query, count in self.commonest()
        ]

    def _publish(self) -> None:
        if self._has_unpublished:
            self._has_unpublished = False
            with contextlib.suppress(OSError):  # A failure to write only makes the counts stale.
                commonest = self._counts.most_common(MAX_SHOWN)
                self._document.publish([(asdict(query), count) for query, count in commonest])

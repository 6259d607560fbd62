"""LoST requests that are too large for a worker to parse between calls.

The worker reads only as far as the root's start tag, which says whether the request is a call. A
call goes to the slow worker's urgent queue. Anything else comes under the same limits as a small
request does, and waits in the ordinary queue.
"""

import asyncio
import time

from aiohttp import web

from ecrf.lost.messages import OVERLOADED, FindService, LostError, Request
from ecrf.lost.read_request import RequestKind, read_kind, read_request
from ecrf.responder.responder import Referral
from ecrf.server.runtime.slow_work import Busy
from ecrf.server.snapshot_context import Reply, SnapshotContext
from ecrf.server.worker import Worker

# A request for validation may be a call, and Kamailio gives up after four seconds.
VALIDATION_TIMEOUT_SECONDS = 2


def _is_call(request: Request) -> bool:
    return isinstance(request, FindService) and not request.validate


def _answer_if_call(context: SnapshotContext, body: bytes) -> Reply | Referral | None:
    """Return None if the whole request turns out not to be the call that its start promised."""
    try:
        request = read_request(body)
        return context.answer(request) if _is_call(request) else None
    except LostError as error:
        return context.error(error.name, error.message)


def _answer_within_limits(context: SnapshotContext, body: bytes, refusal: str) -> Reply | Referral:
    """Answer any request. With a `refusal`, a findService gets only its route."""
    try:
        request = read_request(body)
        if refusal and not isinstance(request, FindService):
            return context.error("forbidden", refusal)
        return context.answer(request, "" if _is_call(request) else refusal)
    except LostError as error:
        return context.error(error.name, error.message)


class LargeRequests:
    """Answers the large requests of one worker."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._routing_here = asyncio.Lock()
        self._route_here_after = 0.0  # This is on the monotonic clock.

    async def answer(self, http: web.Request, body: bytes) -> Reply | Referral:
        """Raises Busy if the slow worker has no room, unless the request is for validation."""
        worker = self._worker
        kind = read_kind(body)
        if kind is RequestKind.CALL:
            worker.slow_work.calls += 1
            if result := await worker.slow_work.run(_answer_if_call, body, is_urgent=True):
                return result

        if refusal := worker.admission.refusal(http):
            worker.counters.count("refused_requests")
        if kind is RequestKind.OTHER:
            if refusal:
                raise LostError("forbidden", refusal)
            return await worker.slow_work.run(_answer_within_limits, body, "")
        try:
            return await worker.slow_work.run(
                _answer_within_limits, body, refusal, timeout_seconds=VALIDATION_TIMEOUT_SECONDS
            )
        except Busy:
            if not refusal:
                worker.counters.count("refused_requests")
            return await self._route_here(body, refusal or OVERLOADED)

    async def _route_here(self, body: bytes, refusal: str) -> Reply | Referral:
        """Give a validation its route without the slow worker, in at most half of our time."""
        async with self._routing_here:
            await asyncio.sleep(max(0, self._route_here_after - time.monotonic()))
            started = time.monotonic()
            result = _answer_within_limits(self._worker.live_snapshot.context, body, refusal)
            finished = time.monotonic()
            self._route_here_after = finished + (finished - started)
            return result

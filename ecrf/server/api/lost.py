"""LoST over HTTP. Every LoST answer, even an error, is sent as HTTP 200 (RFC 5222 section 14).

This module decides where a request is answered, never what the answer is. An ordinary call is
answered in the worker that received it. Anything that takes milliseconds goes to the slow worker,
so that calls do not wait behind it.
"""

import asyncio
import logging
import time
from dataclasses import dataclass

from aiohttp import web
from aiohttp.http import HttpProcessingError
from multidict import CIMultiDict

from ecrf.lost.messages import OVERLOADED, FindService, ListServices, LostError, Request
from ecrf.lost.namespaces import MEDIA_TYPE
from ecrf.lost.read_request import read_request
from ecrf.model.shapes import ArcBand, Circle, Ellipse, Point, Polygon
from ecrf.responder.resolution import Resolution
from ecrf.responder.responder import Referral
from ecrf.server.api.batching import Batch
from ecrf.server.api.large_requests import VALIDATION_TIMEOUT_SECONDS, LargeRequests
from ecrf.server.api.peers import Peers
from ecrf.server.runtime.shared_state import DRAINING
from ecrf.server.runtime.slow_work import Busy
from ecrf.server.snapshot_context import Failure, Reply, SnapshotContext
from ecrf.server.worker import Worker
from lvf.match.result import Match

log = logging.getLogger("ecrf")

# Reading a larger body, or routing a larger shape, takes milliseconds.
_LARGE_BODY_BYTES = 8192
_LARGE_RADIUS_M = 30_000
_LARGE_SPAN_DEGREES = 0.5
# This must stay well below 64 KiB, at which a connection's write buffer counts as full.
_SMALL_RESPONSE_BYTES = 8192

_HEADERS = CIMultiDict({"Content-Type": f"{MEDIA_TYPE};charset=utf-8"})

BODY_ERRORS = (TimeoutError, ConnectionError, HttpProcessingError, web.RequestPayloadError)
INCOMPLETE_BODY = "The request's body did not arrive whole"
NOT_ALLOWED = "This client's certificate is not on the allow list"

USAGE = f"""\
This is a LoST server (RFC 5222). POST a request to this URL as {MEDIA_TYPE}.
For example, this asks which PSAP serves a latitude and longitude. The position is in the
demo county, so replace it with one in this server's area.

<findService xmlns="urn:ietf:params:xml:ns:lost1">
  <location id="1" profile="geodetic-2d">
    <Point xmlns="http://www.opengis.net/gml"><pos>41.281 -99.839</pos></Point>
  </location>
  <service>urn:service:sos</service>
</findService>
"""


async def describe_usage(_: web.Request) -> web.Response:
    """Tell someone who opens the LoST URL in a browser what to send."""
    return web.Response(text=USAGE, status=405, headers={"Allow": "POST"})


def _has_large_shape(request: FindService) -> bool:
    match request.place:
        case Point() | dict():
            return False
        case Circle(radius=metres) | ArcBand(outer_radius=metres):
            return metres > _LARGE_RADIUS_M
        case Ellipse(semi_major=major, semi_minor=minor):
            return max(major, minor) > _LARGE_RADIUS_M
        case Polygon(vertices=(first, *others)):
            span = max(
                abs(vertex.latitude - first.latitude) + abs(vertex.longitude - first.longitude)
                for vertex in others
            )
            return span > _LARGE_SPAN_DEGREES
    return False


@dataclass(slots=True)
class _Received:
    """An HTTP request, and when it arrived by `time.perf_counter`."""

    http: web.Request
    started: float
    body: bytes = b""


@dataclass(slots=True)
class _Parsed:
    """A LoST request on its way through a batch. Each step fills in more of it."""

    received: _Received
    request: Request
    context: SnapshotContext
    now: float
    # Why a limit refuses the request, or empty. A findService is refused only its validation.
    refusal: str = ""
    match: Match | None = None
    resolution: Resolution | None = None
    result: Reply | Referral | None = None
    # This stays None if the request needs the slow worker or a peer.
    response: web.Response | None = None


async def _send_if_no_wait(parsed: _Parsed) -> _Parsed:
    """The last step of a batch. aiohttp sends whatever this does not, once the handler returns.

    Sending waits only if it fills the connection's buffer, which a small response cannot do to an
    empty one. So a client that does not read its answers never holds up the others in its batch.
    """
    reply, transport = parsed.result, parsed.received.http.transport
    if parsed.response is None or transport is None or transport.get_write_buffer_size():
        return parsed
    if isinstance(reply, Reply) and len(reply.body) <= _SMALL_RESPONSE_BYTES:
        try:  # noqa: SIM105 `contextlib.suppress` is slow enough to show in the rate of calls.
            await parsed.response.write_eof()
        except ConnectionError:
            pass
    return parsed


class LostRoute:
    """Handles the LoST requests of one worker."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._limits = worker.config.limits
        self._shared_header = worker.live_snapshot.shared.header
        self._batch: Batch[_Received, _Parsed] = Batch(
            self._parse,
            self._match_address,
            self._resolve_if_quick,
            self._write_if_quick,
            self._prepare_if_answered,
            _send_if_no_wait,
        )
        self._large_requests = LargeRequests(worker)
        self.peers = Peers(worker.config.tree, worker.tls, worker.query_log)

    async def handle(self, http: web.Request) -> web.Response:
        worker = self._worker
        received = _Received(http, time.perf_counter())
        try:
            if not worker.tls.admits(http):
                raise LostError("forbidden", NOT_ALLOWED)
            body = received.body = await self._read_body(http)
            if len(body) > _LARGE_BODY_BYTES:
                result = await self._large_requests.answer(http, body)
            else:
                parsed = await self._batch.add(received)
                if parsed.response is not None:
                    return parsed.response  # An ordinary call is answered wholly within its batch.
                result = parsed.result or await self._answer_slowly(parsed)
            reply = await self._refer(result, body) if isinstance(result, Referral) else result
            worker.connections.answered.add(http.transport)
        except LostError as error:
            reply = worker.live_snapshot.error(error.name, error.message)
        except Busy:
            worker.counters.count("refused_requests")
            reply = worker.live_snapshot.error("internalError", OVERLOADED)
        except Exception:
            # A SIP proxy can fall back after a LoST error, but may crash on any other answer.
            log.exception("A request could not be answered")
            message = "The request could not be answered"
            reply = worker.live_snapshot.error("internalError", message)
        return self._finish(received, reply)

    async def _read_body(self, http: web.Request) -> bytes:
        try:
            content = http.content
            if content.is_eof():
                # The body came with the headers, as it usually does, so it needs no timer.
                body = content.read_nowait()
            else:
                async with asyncio.timeout(self._limits.body_seconds):
                    body = await http.read()
            if len(body) <= self._limits.request_bytes:
                return body
        except web.HTTPRequestEntityTooLarge:
            pass
        except BODY_ERRORS:
            raise LostError("badRequest", INCOMPLETE_BODY) from None
        raise LostError("badRequest", f"The request is over {self._limits.request_bytes} bytes")

    def _parse(self, received: _Received) -> _Parsed:
        """The first step of a batch: read the XML, and apply the limits unless it is a call."""
        worker = self._worker
        request = read_request(received.body)
        parsed = _Parsed(received, request, worker.live_snapshot.context, time.time())
        if isinstance(request, FindService) and not request.validate:
            worker.slow_work.calls += 1
        elif refusal := worker.admission.refusal(received.http):
            worker.counters.count("refused_requests")
            parsed.refusal = refusal
        return parsed

    def _match_address(self, parsed: _Parsed) -> _Parsed:
        """The second step: match the address, if the request has one that is for the present."""
        request = parsed.request
        if (
            isinstance(request, FindService)
            and isinstance(request.place, dict)
            and not (parsed.refusal or request.as_of or request.boundary_by_value or request.typed)
        ):
            parsed.match = parsed.context.book.search(request.place, parsed.now)
        return parsed

    def _resolve_if_quick(self, parsed: _Parsed) -> _Parsed:
        """The third step: decide the answer, unless that may be slow."""
        request, context, match = parsed.request, parsed.context, parsed.match
        if not isinstance(request, FindService) or parsed.refusal:
            return parsed
        if request.boundary_by_value or request.as_of or request.typed or _has_large_shape(request):
            return parsed
        # Routing a partly wrong address can involve a search for suggestions.
        if request.validate and match and match.degraded_reasons:
            return parsed
        parsed.resolution = context.responder.resolver.resolve(request, parsed.now, match)
        return parsed

    def _write_if_quick(self, parsed: _Parsed) -> _Parsed:
        """The fourth step: write the LoST response, unless that may be slow."""
        context, resolution = parsed.context, parsed.resolution
        if resolution is None:
            return parsed
        parsed.result = context.reply_from_template(resolution)
        # A validation is left for the slow worker here, because it may need suggestions.
        if parsed.result is None and not resolution.request.validate:
            response = context.responder.build(resolution).response
            parsed.result = context.reply_or_referral(resolution.request, response)
        return parsed

    async def _prepare_if_answered(self, parsed: _Parsed) -> _Parsed:
        """The fifth step: make the HTTP response. aiohttp holds its headers until the body."""
        if isinstance(parsed.result, Reply):
            http = parsed.received.http
            self._worker.connections.answered.add(http.transport)
            parsed.response = self._finish(parsed.received, parsed.result)
            await parsed.response.prepare(http)
        return parsed

    async def _answer_slowly(self, parsed: _Parsed) -> Reply | Referral:
        """Use the slow worker. If it is busy, a call still gets its route, without the extras."""
        request, context, refusal = parsed.request, parsed.context, parsed.refusal
        slow_work = self._worker.slow_work
        if not isinstance(request, FindService):
            if refusal:
                return context.error("forbidden", refusal)
            if isinstance(request, ListServices):
                return context.answer(request)
            return await slow_work.run(SnapshotContext.answer, request)

        if request.validate and not refusal:
            try:
                return await slow_work.run(
                    SnapshotContext.answer, request, timeout_seconds=VALIDATION_TIMEOUT_SECONDS
                )
            except Busy:
                self._worker.counters.count("refused_requests")
                refusal = OVERLOADED
        if request.typed:
            return context.answer(request, refusal)  # It is no call, so it never becomes urgent.
        if request.boundary_by_value or _has_large_shape(request):
            try:
                return await slow_work.run(SnapshotContext.answer, request, refusal, is_urgent=True)
            except Busy:
                if _has_large_shape(request):
                    raise
                # A server may send a boundary by reference even if the client prefers its value.
                request.boundary_by_value = False
        return context.answer(request, refusal)

    async def _refer(self, referral: Referral, body: bytes) -> Reply:
        context = self._worker.live_snapshot.context
        response = await self.peers.refer(referral, body, context.responder)
        return context.reply(referral.request, response)

    def _count_failure(self, failure: Failure) -> None:
        worker = self._worker
        if failure.is_not_found_in_coverage:
            worker.counters.count("not_found_in_coverage")
        if failure.query:
            worker.failures.add(failure.query)
            if failure.query.problem.startswith("invalid"):
                worker.counters.count("invalid_addresses")

    def _finish(self, received: _Received, reply: Reply) -> web.Response:
        """Log and count a reply, and put it in an HTTP response."""
        worker = self._worker
        if ids := reply.call_ids:
            fields = {"call_id": ids.call, "incident_id": ids.incident, "version": reply.version}
            log.info(
                "Call %r, incident %r, data %s: %s",
                ids.call,
                ids.incident,
                reply.version,
                reply.detail or reply.outcome,
                extra={"fields": fields},
            )
        if reply.failure:
            self._count_failure(reply.failure)
        if worker.query_log.is_on:
            worker.query_log.decision(received.body, reply)
        worker.counters.answered(reply.outcome, time.perf_counter() - received.started)
        response = web.Response(body=reply.body, headers=_HEADERS)
        if self._shared_header[DRAINING]:
            response.force_close()  # The client then reconnects, and reaches another replica.
        return response

"""LoST over HTTP. Whatever happens, the answer is HTTP 200 and a LoST message."""

import asyncio
import logging
import time
from typing import NamedTuple

from aiohttp import web
from aiohttp.http import HttpProcessingError

from ecrf.lost.messages import FindService, ListServices, LostError, Request
from ecrf.lost.read_request import read_request
from ecrf.model.shapes import ArcBand, Circle, Ellipse, Polygon
from ecrf.routing.responder import Referral
from ecrf.server.batch import Batch
from ecrf.server.board import DRAINING
from ecrf.server.desk import Desk, Reply, invalid_address
from ecrf.server.guards import OVERLOADED
from ecrf.server.lost_response import lost_response
from ecrf.server.peers import Peers
from ecrf.server.slow_work import Busy
from ecrf.server.worker import Worker
from lvf.match.result import Match

log = logging.getLogger("ecrf")

# Beyond these, reading or routing a request takes milliseconds.
_LARGE_BODY, _LARGE_RADIUS_M, _LARGE_SPAN_DEGREES = 8192, 30_000, 0.5
# A request for validation may be a call, and Kamailio gives up after four seconds.
_VALIDATION_SECONDS = 2


def _is_large(request: FindService) -> bool:
    match request.place:
        case Circle(radius=metres) | ArcBand(outer_radius=metres):
            return metres > _LARGE_RADIUS_M
        case Ellipse(semi_major=major, semi_minor=minor):
            return max(major, minor) > _LARGE_RADIUS_M
        case Polygon(vertices=(first, *others)):
            spans = (
                abs(v.latitude - first.latitude) + abs(v.longitude - first.longitude)
                for v in others
            )
            return max(spans) > _LARGE_SPAN_DEGREES
    return False


class _Unusual(NamedTuple):
    desk: Desk
    request: Request
    refusal: str


class LostRoute:
    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._limits = worker.config.limits
        self._small_body = min(_LARGE_BODY, self._limits.request_bytes)
        self._words = worker.node.board.words
        self._batch: Batch[tuple[web.Request, bytes], Reply | _Unusual] = Batch(
            self._read, self._match, self._at_once
        )
        self.peers = Peers(worker.config.tree, worker.tls, worker.query_log)

    async def _body(self, request: web.Request) -> bytes:
        try:
            async with asyncio.timeout(self._limits.body_seconds):
                return await request.read()
        except web.HTTPRequestEntityTooLarge:
            raise LostError(
                "badRequest", f"The request is over {self._limits.request_bytes} bytes"
            ) from None
        except (TimeoutError, ConnectionError, HttpProcessingError, web.RequestPayloadError):
            raise LostError("badRequest", "The request's body did not arrive whole") from None

    def _refusal(self, http: web.Request) -> str:
        if refusal := self._worker.admission.refusal(http):
            self._worker.counters.count("refused_requests")
        return refusal

    async def _unusual(self, desk: Desk, request: Request, refusal: str) -> Reply | Referral:
        slow = self._worker.slow_work
        if not isinstance(request, FindService):
            if refusal:
                return desk.error("forbidden", refusal)
            return (
                desk.answer(request)
                if isinstance(request, ListServices)
                else await slow.run(Desk.answer, request)
            )
        if request.validate and not refusal:
            try:
                return await slow.run(Desk.answer, request, patience=_VALIDATION_SECONDS)
            except Busy:
                self._worker.counters.count("refused_requests")
                refusal = OVERLOADED
        if request.boundary_by_value or _is_large(request):
            try:
                return await slow.run(Desk.answer, request, refusal, is_urgent=True)
            except Busy:
                if _is_large(request):
                    raise
                request.boundary_by_value = False  # it is only a preference
        return desk.answer(request, refusal)

    def _read(self, sent: tuple[web.Request, bytes]) -> tuple[Request, str]:
        request = read_request(sent[1])
        if type(request) is FindService and not request.validate:
            self._worker.slow_work.calls += 1
            return request, ""
        return request, self._refusal(sent[0])

    def _match(self, read: tuple[Request, str]) -> tuple[Request, str, Match | None]:
        """A batch runs without a pause, so the next step has the same version of the data."""
        request, refusal = read
        if type(request) is FindService and not refusal:
            return request, refusal, self._worker.node.desk.quick.match(request, time.time())
        return request, refusal, None

    def _at_once(self, matched: tuple[Request, str, Match | None]) -> Reply | _Unusual:
        (request, refusal, match), desk = matched, self._worker.node.desk
        if (
            type(request) is FindService
            and not refusal
            and (quick := desk.quick.answer(request, match.at if match else time.time(), match))
        ):
            failure = None
            if quick.invalid_elements and isinstance(request.place, dict):
                failure = invalid_address(request.place, quick.invalid_elements)
            version = desk.snapshot.version
            return Reply(quick.body, "routed", quick.first_uri, version, request.call_ids, failure)
        return _Unusual(desk, request, refusal)

    async def _reply(self, http: web.Request, body: bytes) -> Reply:
        if len(body) > _LARGE_BODY:
            desk = self._worker.node.desk
            reply = await self._worker.slow_work.run(Desk.answer_bytes, body, is_urgent=True)
        elif isinstance(found := await self._batch.add((http, body)), Reply):
            return found
        else:
            desk, reply = found.desk, await self._unusual(*found)
        if isinstance(reply, Referral):
            return desk.reply(reply.request, await self.peers.refer(reply, body, desk.responder))
        return reply

    def _record(self, body: bytes, reply: Reply) -> None:
        worker = self._worker
        if ids := reply.call_ids:
            fields = {"call_id": ids.call, "incident_id": ids.incident, "version": reply.version}
            what = reply.detail or reply.outcome
            log.info(
                "Call %r, incident %r, data %s: %s",
                *fields.values(),
                what,
                extra={"fields": fields},
            )
        if reply.failure:
            worker.failures.add(reply.failure)
            if reply.failure[0].startswith("invalid"):
                worker.counters.count("invalid_addresses")
        if worker.query_log.is_on:
            worker.query_log.decision(body, reply)

    async def handle(self, http: web.Request) -> web.StreamResponse:
        worker, started, body = self._worker, time.perf_counter(), b""
        try:
            if not worker.tls.admits(http):
                raise LostError("forbidden", "This client's certificate is not on the allow list")
            content = http.content
            is_small = content.total_bytes <= self._small_body
            if is_small and content.is_eof() and not content.exception():
                body = content.read_nowait()  # it came with the headers, so no timer is needed
            else:
                body = await self._body(http)
            reply = await self._reply(http, body)
            worker.connections.answered.add(http.protocol)
        except LostError as error:
            reply = worker.node.desk.error(error.name, error.message)
        except Busy:
            worker.counters.count("refused_requests")
            reply = worker.node.desk.error("internalError", OVERLOADED)
        except Exception:  # a proxy can fall back on a LoST error, but crashes on anything else
            log.exception("A request could not be answered")
            reply = worker.node.desk.error("internalError", "The request could not be answered")
        self._record(body, reply)
        worker.counters.answered(reply.outcome, time.perf_counter() - started)
        return lost_response(http, reply.body, bool(self._words[DRAINING]))

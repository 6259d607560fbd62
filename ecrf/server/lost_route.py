"""LoST over HTTP. Whatever happens, the answer is HTTP 200 and a LoST message."""

import asyncio
import logging
import time

from aiohttp import web
from aiohttp.http import HttpProcessingError

from ecrf.config import Config
from ecrf.lost.messages import (
    CallIds,
    Errors,
    FindServiceResponse,
    LostError,
    Notice,
    Redirect,
    Response,
)
from ecrf.lost.names import MEDIA_TYPE
from ecrf.lost.read_request import read_request
from ecrf.lost.write import ResponseWriter
from ecrf.provisioning.provisioner import Provisioner
from ecrf.routing.responder import Referral, Responder
from ecrf.server.peers import Peers

log = logging.getLogger("ecrf")

LARGEST_REQUEST = 1 << 20
_BODY_SECONDS = 10
_HEADERS = {"Content-Type": f"{MEDIA_TYPE};charset=utf-8"}


async def _body(request: web.Request) -> bytes:
    try:
        if request.content.is_eof():  # it came with the headers, so no timer is needed
            return await request.read()
        async with asyncio.timeout(_BODY_SECONDS):
            return await request.read()
    except web.HTTPRequestEntityTooLarge:
        raise LostError("badRequest", f"The request is over {LARGEST_REQUEST} bytes") from None
    except (TimeoutError, ConnectionError, HttpProcessingError, web.RequestPayloadError):
        raise LostError("badRequest", "The request's body did not arrive whole") from None


def _log_call(ids: CallIds, response: Response, version: str) -> None:
    """The caller's location stays out of the log, and so do messages, which may repeat it."""
    match response:
        case FindServiceResponse(mappings=mappings, warnings=warnings):
            outcome = " ".join([mappings[0].uris[0], *(warning.name for warning in warnings)])
        case Errors(errors=errors):
            outcome = " ".join(error.name for error in errors)
        case Redirect(target=target):
            outcome = f"redirect to {target}"
        case _:
            outcome = "answered"
    log.info("Call %r, incident %r, data %s: %s", ids.call, ids.incident, version, outcome)


class LostRoute:
    def __init__(self, config: Config, provisioner: Provisioner[Responder]) -> None:
        self._name = config.server.name
        self._provisioner = provisioner
        self._writer = ResponseWriter(self._name, config.server.extension_namespace)
        self.peers = Peers(config.tree)

    def _error(self, name: str, message: str) -> bytes:
        return self._writer.write(Errors(self._name, (Notice(name, message),)))

    async def _answer(self, body: bytes) -> bytes:
        responder = self._provisioner.live  # read once: the whole answer comes from one snapshot
        assert responder
        request = read_request(body)
        response = responder.respond(request, time.time())
        if isinstance(response, Referral):
            response = await self.peers.refer(response, body, responder)
        if request.call_ids:
            _log_call(request.call_ids, response, responder.router.snapshot.version)
        return self._writer.write(response)

    async def handle(self, request: web.Request) -> web.Response:
        try:
            answer = await self._answer(await _body(request))
        except LostError as error:
            answer = self._error(error.name, error.message)
        except Exception:  # a proxy can fall back on a LoST error, but crashes on anything else
            log.exception("A request could not be answered")
            answer = self._error("internalError", "The request could not be answered")
        return web.Response(body=answer, headers=_HEADERS)

"""The HTTP side of the map data service: its routes, its headers, and waiting for the compiler."""

import asyncio
import re
import time
from http import HTTPStatus

from aiohttp import hdrs, web

from ecrf.lost.messages import OVERLOADED
from ecrf.server.map_data.catalog import RETRY_SECONDS
from ecrf.server.map_data.documents import BASE_PATH
from ecrf.server.map_data.resources import Answer, Request, answer_request, refusal_answer
from ecrf.server.runtime.slow_work import Busy
from ecrf.server.worker import Worker

# GDAL and QGIS give up on a 503, so a request waits for the compiler. QGIS's own limit is a minute.
_MAX_WAIT_SECONDS = 50
_POLL_SECONDS = 0.2
# The lookahead passes over `gzip;q=0`, which refuses it.
_ACCEPTS_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))", re.IGNORECASE)


def _cross_origin_headers(request: web.Request, allowed: tuple[str, ...]) -> dict[str, str]:
    """Return the headers that let a page of another origin read the answer, if it is allowed to."""
    origin = request.headers.get(hdrs.ORIGIN, "")
    if origin in allowed and origin != "*":
        # A browser sends its client certificate only with a request that may have credentials.
        return {"Access-Control-Allow-Origin": origin, "Access-Control-Allow-Credentials": "true"}
    return {"Access-Control-Allow-Origin": "*"} if "*" in allowed else {}


async def _wait_for_answer(worker: Worker, request: Request) -> Answer:
    deadline = time.monotonic() + _MAX_WAIT_SECONDS
    try:
        while (answer := await worker.slow_work.run(answer_request, request)) is None:
            if time.monotonic() > deadline:
                message = "the layers are still being prepared; try again shortly"
                return refusal_answer(HTTPStatus.SERVICE_UNAVAILABLE, message)
            await asyncio.sleep(_POLL_SECONDS)
    except Busy:
        # It is answered here, so that a page of another origin can read the reason too.
        worker.counters.count("refused_requests")
        return refusal_answer(HTTPStatus.SERVICE_UNAVAILABLE, OVERLOADED)
    return answer


def map_data_routes(worker: Worker) -> list[web.RouteDef]:
    settings = worker.config.map_data

    def headers_for(request: web.Request) -> dict[str, str]:
        headers = {"Cache-Control": "no-cache", "Vary": "Origin, Accept-Encoding"}
        return headers | _cross_origin_headers(request, settings.allowed_origins)

    async def get_resource(request: web.Request) -> web.Response:
        # `request.host` loses the port if the request line has a whole URL, as a proxy may send.
        host = request.headers.get(hdrs.HOST) or request.host
        base = settings.base_url or f"{request.scheme}://{host}{BASE_PATH}"
        asked = Request(
            base=base.rstrip("/"),
            segments=[segment for segment in request.match_info["path"].split("/") if segment],
            query=list(request.query.items()),
            accepts_gzip=bool(_ACCEPTS_GZIP.search(request.headers.get(hdrs.ACCEPT_ENCODING, ""))),
        )
        answer = await _wait_for_answer(worker, asked)
        headers = headers_for(request) | {"Content-Type": answer.media_type}
        if answer.is_gzip:
            headers["Content-Encoding"] = "gzip"
        if answer.status == HTTPStatus.SERVICE_UNAVAILABLE:
            headers["Retry-After"] = str(RETRY_SECONDS)
        return web.Response(body=answer.body, status=answer.status, headers=headers)

    async def describe_methods(request: web.Request) -> web.Response:
        """Browsers ask this before a request with headers of its own, and QGIS before editing."""
        headers = headers_for(request) | {
            "Allow": "GET, HEAD, OPTIONS",
            "Access-Control-Allow-Headers": "Authorization, Cache-Control, Content-Type, *",
        }
        return web.Response(status=HTTPStatus.NO_CONTENT, headers=headers)

    path = BASE_PATH + r"{path:(?:/[\s\S]*)?}"
    return [web.get(path, get_resource), web.options(path, describe_methods)]

"""Every route of the public listener. None of them changes the data."""

import asyncio
import json
from collections.abc import AsyncIterator
from importlib.metadata import version
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from ecrf.server.board import DRAINING
from ecrf.server.console.routes import console_routes
from ecrf.server.conversion import conversion_routes
from ecrf.server.desk import Desk
from ecrf.server.discrepancies import discrepancy_routes
from ecrf.server.guards import OVERLOADED, TOO_FAST
from ecrf.server.lost_route import LostRoute
from ecrf.server.metrics import scrape
from ecrf.server.openapi import VERSIONED_SERVICES, openapi
from ecrf.server.planned_changes import planned_change_routes
from ecrf.server.slow_work import Busy
from ecrf.server.status import is_ready, reloads_on, status
from ecrf.server.worker import Worker


def _refused(status: int, message: str) -> web.Response:
    return web.json_response(
        {"error": message},
        status=status,
        headers={"Retry-After": "1"} if status in (429, 503) else {},
    )


def _guarded(worker: Worker, handler: Handler, is_limited: bool = True) -> Handler:
    """Not a middleware, which would cost every call some microseconds."""

    async def handle(request: web.Request) -> web.StreamResponse:
        if not worker.tls.admits(request):
            return _refused(403, "This client's certificate is not on the allow list")
        try:
            if is_limited and (refusal := worker.admission.refusal(request)):
                raise Busy(refusal)
            async with asyncio.timeout(worker.config.limits.body_seconds):
                await request.read()
            response = await handler(request)
        except Busy as error:
            worker.counters.count("refused_requests")
            return (
                _refused(429, TOO_FAST) if error.args == (TOO_FAST,) else _refused(503, OVERLOADED)
            )
        except (TimeoutError, ConnectionError, HttpProcessingError, web.RequestPayloadError):
            return _refused(400, "The request's body did not arrive whole")
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response

    return handle


def _status_text(desk: Desk, reloads: dict[str, Any]) -> str:
    return json.dumps(status(desk, reloads))


def _watching_routes(worker: Worker) -> list[web.RouteDef]:
    """These answer under overload too: a probe that failed then would only deepen it."""
    node = worker.node

    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(_: web.Request) -> web.Response:
        if node.board.words[DRAINING]:
            return web.Response(text="stopping\n", status=503)
        return (
            web.Response(text="ready\n")
            if is_ready(node.desk.responder)
            else web.Response(text="no query routes\n", status=503)
        )

    async def metrics(_: web.Request) -> web.Response:
        body = scrape(node.board, node.desk.snapshot, reloads_on(node.board))
        return web.Response(
            body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        )

    return [web.get("/healthz", healthz), web.get("/readyz", readyz), web.get("/metrics", metrics)]


def _describing_routes(worker: Worker) -> list[web.RouteDef]:
    async def get_status(_: web.Request) -> web.Response:
        return web.json_response(
            text=await worker.slow_work.run(_status_text, reloads_on(worker.node.board))
        )

    async def versions(_: web.Request) -> web.Response:
        return web.json_response(
            {"versions": [{"major": 1, "minor": 0}], "fingerprint": f"ecrf {version('ecrf')}"}
        )

    async def get_openapi(_: web.Request) -> web.Response:
        return web.json_response(openapi())

    return [
        web.get("/status", get_status),
        web.get("/openapi.json", get_openapi),
        *(web.get(f"/{service}/Versions", versions) for service in VERSIONED_SERVICES),
    ]


def make_app(worker: Worker, lost: LostRoute) -> web.Application:
    config = worker.config
    app = web.Application(client_max_size=config.limits.request_bytes)
    for path in ("/lost", "/", "/{lost:[lL][oO][sS][tT]/?}"):
        app.router.add_post(path, lost.handle)
    limited = [
        *_describing_routes(worker),
        *planned_change_routes(worker.node),
        *discrepancy_routes(worker),
    ]
    if not config.routing.public:  # outside the ESInet, nobody may browse the addresses
        limited += [
            *conversion_routes(worker),
            *(console_routes(worker) if config.server.console else ()),
        ]
    for routes, is_limited in ((_watching_routes(worker), False), (limited, True)):
        app.add_routes(
            web.route(r.method, r.path, _guarded(worker, r.handler, is_limited)) for r in routes
        )

    async def closing_peers(_: web.Application) -> AsyncIterator[None]:
        yield
        await lost.peers.close()

    app.cleanup_ctx.append(closing_peers)
    return app

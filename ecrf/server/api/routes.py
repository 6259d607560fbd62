"""Every route of the public listener. None of them changes the data."""

import asyncio
import json
from importlib.metadata import version

from aiohttp import web

from ecrf.lost.messages import OVERLOADED, TOO_FAST
from ecrf.server.api.conversion import conversion_routes
from ecrf.server.api.discrepancies import discrepancy_routes
from ecrf.server.api.lost import (
    BODY_ERRORS,
    INCOMPLETE_BODY,
    NOT_ALLOWED,
    LostRoute,
    describe_usage,
)
from ecrf.server.api.openapi import VERSIONED_SERVICES, openapi
from ecrf.server.api.planned_changes import planned_change_routes
from ecrf.server.console.public import public_console_routes
from ecrf.server.map_data.definition import with_map_data_operations
from ecrf.server.map_data.routes import map_data_routes
from ecrf.server.runtime.shared_state import DRAINING, SharedState
from ecrf.server.runtime.slow_work import Busy
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.server.telemetry.metrics import scrape
from ecrf.server.telemetry.public_status import public_status
from ecrf.server.telemetry.reloads import read_reloads
from ecrf.server.telemetry.status import is_ready, status
from ecrf.server.worker import Worker

# Clients differ in how they write the path. LoST is also taken at "/".
_LOST_PATHS = ("/lost", "/{lost:[lL][oO][sS][tT]/?}")


def _error_response(status: int, message: str) -> web.Response:
    response = web.json_response({"error": message}, status=status)
    if status in (429, 503):
        response.headers["Retry-After"] = "1"
    return response


def _with_guards(worker: Worker, route: web.RouteDef, is_rate_limited: bool) -> web.RouteDef:
    """Wrap a route with the allow list, the limits, and the time limit on its body.

    This is not a middleware, because LoST applies the same rules in its own way.
    """

    async def handle(request: web.Request) -> web.StreamResponse:
        if not worker.tls.admits(request):
            return _error_response(403, NOT_ALLOWED)
        if is_rate_limited and (refusal := worker.admission.refusal(request)):
            worker.counters.count("refused_requests")
            return _error_response(429 if refusal == TOO_FAST else 503, refusal)
        try:
            async with asyncio.timeout(worker.config.limits.body_seconds):
                await request.read()
            response: web.StreamResponse = await route.handler(request)
        except Busy:
            worker.counters.count("refused_requests")
            return _error_response(503, OVERLOADED)
        except BODY_ERRORS:
            return _error_response(400, INCOMPLETE_BODY)
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response

    return web.route(route.method, route.path, handle)


def _status_text(context: SnapshotContext, shared: SharedState) -> str:
    """Runs in the slow worker, because the status of a large state is slow to serialize."""
    body = status(context, read_reloads(shared))
    return json.dumps(public_status(body) if context.config.routing.public else body)


def _openapi_text(context: SnapshotContext) -> str:
    """Runs in the slow worker, because generating the schemas would keep calls waiting."""
    document = openapi(context.config.console.sign_in)
    if context.config.map_data.enabled:
        document = with_map_data_operations(document)
    return json.dumps(document)


def _monitoring_routes(worker: Worker) -> list[web.RouteDef]:
    """The probes and the metrics, which are never refused.

    If a probe failed under overload, the load would move to the other replicas and overload them.
    """
    live_snapshot = worker.live_snapshot

    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(_: web.Request) -> web.Response:
        if live_snapshot.shared.header[DRAINING]:
            return web.Response(text="stopping\n", status=503)
        if not is_ready(live_snapshot.context.responder):
            return web.Response(text="no query routes\n", status=503)
        return web.Response(text="ready\n")

    async def metrics(_: web.Request) -> web.Response:
        body = scrape(live_snapshot.shared, live_snapshot.context)
        return web.Response(
            body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        )

    return [web.get("/healthz", healthz), web.get("/readyz", readyz), web.get("/metrics", metrics)]


def status_route(worker: Worker) -> web.RouteDef:
    async def get_status(_: web.Request) -> web.Response:
        return web.json_response(
            text=await worker.slow_work.run_here_if_stalled(
                _status_text, worker.live_snapshot.shared
            )
        )

    return web.get("/status", get_status)


def _information_routes(worker: Worker) -> list[web.RouteDef]:
    """The routes that describe the server: its status, its OpenAPI document and its versions."""

    async def versions(_: web.Request) -> web.Response:
        return web.json_response(
            {"versions": [{"major": 1, "minor": 0}], "fingerprint": f"ecrf {version('ecrf')}"}
        )

    async def get_openapi(_: web.Request) -> web.Response:
        return web.json_response(text=await worker.slow_work.run(_openapi_text))

    return [
        status_route(worker),
        web.get("/openapi.json", get_openapi),
        *(web.get(f"/{service}/Versions", versions) for service in VERSIONED_SERVICES),
    ]


def make_app(worker: Worker) -> web.Application:
    """Return the application of the public listener, with the routes that the config allows."""
    config = worker.config
    app = web.Application(client_max_size=config.limits.request_bytes)
    lost = LostRoute(worker)
    app.add_routes(web.post(path, lost.handle) for path in (*_LOST_PATHS, "/"))

    rate_limited = [web.get(path, describe_usage) for path in _LOST_PATHS]
    rate_limited += _information_routes(worker)
    rate_limited += planned_change_routes(worker.live_snapshot)
    rate_limited += discrepancy_routes(worker)
    if config.map_data.enabled:
        rate_limited += map_data_routes(worker)
    # A public server is reached from outside the ESInet, where nobody may browse the addresses.
    if not config.routing.public:
        rate_limited += conversion_routes(worker)
        if config.server.console:
            rate_limited += public_console_routes(worker)
    for route in _monitoring_routes(worker):
        app.add_routes([_with_guards(worker, route, is_rate_limited=False)])
    for route in rate_limited:
        app.add_routes([_with_guards(worker, route, is_rate_limited=True)])

    async def close_peers(_: web.Application) -> None:
        await lost.peers.close()

    app.on_cleanup.append(close_peers)
    return app

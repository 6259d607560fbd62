"""The console on the public listener, which changes nothing, and may be behind sign-in."""

from typing import Literal

from aiohttp import web

from ecrf.server.access.guard import Guard, Refusal, check_operator
from ecrf.server.console.page_files import page_routes
from ecrf.server.console.routes import map_routes, server_routes
from ecrf.server.console.session import session_routes
from ecrf.server.worker import Worker


def _guarded(
    guard: Guard, route: web.RouteDef, open_to: Literal["anyone", "users", "operator"]
) -> web.RouteDef:
    async def handle(request: web.Request) -> web.StreamResponse:
        try:
            guard.check_host(request)
            if open_to == "users":
                guard.identify(request)
            elif open_to == "operator":
                check_operator(guard.identify(request))
            response: web.StreamResponse = await route.handler(request)
        except Refusal as refusal:
            return refusal.response()
        # A proxy must not keep one user's answer for the next.
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    return web.route(route.method, route.path, handle)


def public_console_routes(worker: Worker) -> list[web.RouteDef]:
    config = worker.config
    guard = None
    if config.console.sign_in:
        assert config.admin
        guard = Guard(config, config.admin, worker.live_snapshot.state.folder)
    open_routes = [*page_routes(config, guard), *session_routes(worker, guard, is_workbench=False)]
    if guard is None:
        return [*open_routes, *map_routes(worker), *server_routes(worker)]
    return [
        *(_guarded(guard, route, "anyone") for route in open_routes),
        *(_guarded(guard, route, "users") for route in map_routes(worker)),
        *(_guarded(guard, route, "operator") for route in server_routes(worker)),
    ]

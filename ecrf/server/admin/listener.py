"""Running the admin listener, and the rules that hold for every request to it."""

import contextlib
import logging
from collections.abc import AsyncIterator

from aiohttp import web

from ecrf.lost.messages import OVERLOADED
from ecrf.model.problems import InputError
from ecrf.provisioning.provisioner import Provisioner
from ecrf.server.access.guard import Guard, Handler, Refusal
from ecrf.server.access.users import check_token_files
from ecrf.server.admin.address_lists import address_list_routes
from ecrf.server.admin.choices import choice_routes
from ecrf.server.admin.context import USER_KEY, AdminContext, require_operator
from ecrf.server.admin.discrepancies import discrepancy_routes
from ecrf.server.admin.exceptions import exception_routes
from ecrf.server.admin.findings import finding_routes
from ecrf.server.admin.mapping import mapping_routes
from ecrf.server.admin.review import review_routes
from ecrf.server.admin.sources import source_routes
from ecrf.server.admin.uploads import upload_routes
from ecrf.server.api.routes import status_route
from ecrf.server.console.page_files import page_headers, page_routes
from ecrf.server.console.routes import map_routes, server_routes
from ecrf.server.console.session import session_routes
from ecrf.server.listening import listening_sockets, url_of
from ecrf.server.runtime.slow_work import Busy
from ecrf.server.worker import Worker

log = logging.getLogger("ecrf")

_IDLE_CONNECTION_SECONDS = 15
_SHUTDOWN_SECONDS = 5
# These are no use of the workbench, and programs may call them under any host name. A program sends
# its token itself, so a hostile name gains nothing by that.
_DECISION_PATHS = ("/accept", "/rollback", "/reload")


def _for_operator(route: web.RouteDef) -> web.RouteDef:
    async def handle(request: web.Request) -> web.StreamResponse:
        require_operator(request)
        response: web.StreamResponse = await route.handler(request)
        return response

    return web.route(route.method, route.path, handle)


def _make_app(admin: AdminContext) -> web.Application:
    worker = admin.worker
    guard = Guard(admin.config, admin.settings, admin.state_folder)
    open_routes = [
        *page_routes(admin.config, guard),
        *session_routes(worker, guard, is_workbench=True),
    ]
    open_handlers = {route.handler for route in open_routes}

    @web.middleware
    async def check_access(request: web.Request, handler: Handler) -> web.StreamResponse:
        """Every route needs a user, unless it is listed as open. Errors are answered as JSON."""
        try:
            if request.path not in _DECISION_PATHS or "Authorization" not in request.headers:
                guard.check_host(request)
            if request.match_info.handler not in open_handlers:
                request[USER_KEY] = guard.identify(request)
                if request.path not in _DECISION_PATHS:
                    admin.is_in_use.set()
            return await handler(request)
        except Refusal as refusal:
            return refusal.response()
        except web.HTTPClientError as error:
            return Refusal(
                error.status, f"{error.reason}: {request.method} {request.path}"
            ).response()
        except Busy:
            return Refusal(503, OVERLOADED).response()
        except (InputError, OSError) as error:
            return Refusal(409, str(error)).response()

    common_headers = page_headers(admin.config) | {
        "Cache-Control": "no-store",
        "X-Content-Type-Options": "nosniff",
    }

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        for name, value in common_headers.items():
            response.headers.setdefault(name, value)

    app = web.Application(middlewares=[check_access])
    app.on_response_prepare.append(add_headers)
    app.add_routes(open_routes)
    app.add_routes(map_routes(worker))
    # These speak of every source, or of callers.
    app.add_routes(map(_for_operator, [*server_routes(worker), status_route(worker)]))
    app.add_routes(choice_routes(admin))
    app.add_routes(source_routes(admin))
    app.add_routes(upload_routes(admin))
    app.add_routes(mapping_routes(admin))
    app.add_routes(review_routes(admin))
    app.add_routes(finding_routes(admin))
    app.add_routes(exception_routes(admin))
    app.add_routes(discrepancy_routes(admin))
    app.add_routes(address_list_routes(admin))
    return app


@contextlib.asynccontextmanager
async def admin_listener(worker: Worker, provisioner: Provisioner) -> AsyncIterator[str]:
    """Serve the admin routes while the block runs, and yield their base URL."""
    settings = worker.config.admin
    assert settings
    check_token_files(settings)  # A bad token file stops the start, instead of failing requests.
    admin = AdminContext(worker, provisioner, settings)
    runner = web.AppRunner(
        _make_app(admin),
        access_log=None,
        keepalive_timeout=_IDLE_CONNECTION_SECONDS,
        shutdown_timeout=_SHUTDOWN_SECONDS,
    )
    await runner.setup()
    try:
        sockets = listening_sockets(settings.host, settings.port)
        tls = worker.tls.for_clients
        for listener in sockets:
            await web.SockSite(runner, listener, ssl_context=tls).start()
        url = url_of(settings.host, sockets[0], bool(tls))
        admin.start_once_in_use(admin.findings.watch)
        log.info("The admin routes are at %s", url)
        yield url
    finally:
        await admin.stop_background_work()
        await runner.cleanup()

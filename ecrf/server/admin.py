"""The admin listener: the only routes that change anything. Each needs the token."""

import asyncio
import contextlib
import hmac
import logging
from collections.abc import AsyncIterator
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from ecrf.config import AdminSettings
from ecrf.model.problems import InputError
from ecrf.provisioning.provisioner import Provisioner
from ecrf.provisioning.state import StateDirectory
from ecrf.server.listening import listening_sockets, url_of
from ecrf.server.worker import Worker

log = logging.getLogger("ecrf")

_SHORTEST_TOKEN = 16


def _token(settings: AdminSettings) -> bytes:
    """Read for each request, so that it can be changed without a restart."""
    try:
        token = settings.token_file.read_bytes().strip()
    except OSError as error:
        raise InputError(f"admin.token_file: {settings.token_file}: {error.strerror}") from None
    if len(token) < _SHORTEST_TOKEN:
        raise InputError(
            f"admin.token_file: the token must have {_SHORTEST_TOKEN} characters or more"
        )
    return token


def _app(worker: Worker, provisioner: Provisioner, settings: AdminSettings) -> web.Application:
    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            given = request.headers.get("Authorization", "").encode(errors="replace")
            if not hmac.compare_digest(given, b"Bearer " + _token(settings)):
                return web.json_response(
                    {"error": "give the token"}, status=401, headers={"WWW-Authenticate": "Bearer"}
                )
            return await handler(request)
        except (InputError, OSError) as error:
            return web.json_response({"error": str(error)}, status=409)

    def changing(change: Any) -> Handler:
        async def handle(request: web.Request) -> web.Response:
            state = StateDirectory(worker.node.state.folder, worker.config.routing.join)
            version = await asyncio.to_thread(change, state, request.query.get("version"))
            log.warning(
                "Version %s was chosen through %s, by %s", version.id, request.path, request.remote
            )
            await provisioner.follow_state()
            return web.json_response({"version": version.id})

        return handle

    async def reload(_: web.Request) -> web.Response:
        provisioner.request_reload()
        return web.json_response({}, status=202)

    app = web.Application(middlewares=[guarded])
    app.router.add_post("/accept", changing(StateDirectory.accept))
    app.router.add_post("/rollback", changing(StateDirectory.roll_back))
    app.router.add_post("/reload", reload)
    return app


@contextlib.asynccontextmanager
async def admin_listener(worker: Worker, provisioner: Provisioner) -> AsyncIterator[None]:
    if (settings := worker.config.admin) is None:
        yield
        return
    _token(settings)
    runner = web.AppRunner(
        _app(worker, provisioner, settings), access_log=None, keepalive_timeout=15
    )
    await runner.setup()
    try:
        sockets, tls = listening_sockets(settings.host, settings.port), worker.tls.for_clients
        for listener in sockets:
            await web.SockSite(runner, listener, ssl_context=tls).start()
        log.info("The admin routes are at %s", url_of(settings.host, sockets[0], bool(tls)))
        yield
    finally:
        await runner.cleanup()

"""The HTTP server: its routes, and its life from first load to shutdown."""

import asyncio
import contextlib
import logging
import os
import signal
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from aiohttp import web

from ecrf.config import Config
from ecrf.model.problems import InputError
from ecrf.provisioning.provisioner import Provisioner
from ecrf.routing.responder import Responder
from ecrf.server.lost_route import LARGEST_REQUEST, LostRoute
from ecrf.server.planned_changes import planned_change_routes
from ecrf.server.status import is_ready, status
from ecrf.snapshot.snapshot import Snapshot
from ecrf.sources.load import Progress

log = logging.getLogger("ecrf")

# After a restart, sources that changed meanwhile get this long before the old data is served.
_FIRST_RELOAD_SECONDS = 5
_KEEPALIVE_SECONDS = 75
_SHUTDOWN_SECONDS = 5
_BACKLOG = 1024


def make_app(config: Config, provisioner: Provisioner[Responder]) -> web.Application:
    lost = LostRoute(config, provisioner)

    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="alive\n")

    async def readyz(_: web.Request) -> web.Response:
        if provisioner.live and is_ready(provisioner.live):
            return web.Response(text="ready\n")
        return web.Response(status=503, text="no query routes: see /status\n")

    async def get_status(_: web.Request) -> web.Response:
        assert provisioner.live
        return web.json_response(
            status(provisioner.live, provisioner.last_reload, provisioner.held)
        )

    app = web.Application(client_max_size=LARGEST_REQUEST)
    for path in ("/lost", "/", "/{lost:[lL][oO][sS][tT]/?}"):
        app.router.add_post(path, lost.handle)
    app.router.add_get("/healthz", healthz)
    app.router.add_get("/readyz", readyz)
    app.router.add_get("/status", get_status)
    app.add_routes(planned_change_routes(provisioner))
    app.on_cleanup.append(lambda _: lost.peers.close())
    return app


async def _first_load(
    provisioner: Provisioner[Responder], progress: Progress
) -> asyncio.Task[None]:
    """Returns once there is data to serve; the reload may still be running."""
    resumed = await provisioner.resume()
    reloading = asyncio.create_task(provisioner.reload(progress))
    if not resumed:
        await reloading
    elif not provisioner.is_up_to_date():
        await asyncio.wait([reloading], timeout=_FIRST_RELOAD_SECONDS)
    return reloading


async def _listen(runner: web.AppRunner, host: str, port: int) -> str:
    try:
        await web.TCPSite(runner, host, port, backlog=_BACKLOG).start()
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(f"cannot listen on {host} port {port}: {reason}") from None
    return f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}"


async def serve(
    config: Config,
    state: Path,
    progress_bar: Callable[[], AbstractContextManager[Progress]],
    on_listening: Callable[[str], None],
) -> None:
    """Serve until SIGINT or SIGTERM."""
    provisioner = Provisioner(config.job(state), config.responder)
    loop, serving = asyncio.get_running_loop(), asyncio.current_task()
    assert serving
    loop.add_signal_handler(signal.SIGHUP, provisioner.request_reload)
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, serving.cancel)

    runner = web.AppRunner(
        make_app(config, provisioner),
        access_log=None,
        keepalive_timeout=_KEEPALIVE_SECONDS,
        shutdown_timeout=_SHUTDOWN_SECONDS,
    )
    await runner.setup()
    try:
        with contextlib.suppress(asyncio.CancelledError):
            with progress_bar() as progress:
                reloading = await _first_load(provisioner, progress)
            if provisioner.live is None:
                error = provisioner.last_reload and provisioner.last_reload.error
                if error or not config.tree.peers:
                    raise InputError(error or "no data: name GIS files or folders, or give --demo")
                provisioner.live = config.responder(Snapshot.empty())  # a forest guide
            url = await _listen(runner, config.server.host, config.server.port)
            log.info("%s is listening at %s/lost", config.server.name, url)
            on_listening(url)
            await reloading
            await provisioner.watch()
    finally:
        await runner.cleanup()

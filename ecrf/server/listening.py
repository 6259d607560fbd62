"""Taking requests on sockets that the first process opened, and letting go of them gently."""

import asyncio
import contextlib
import os
import socket
from collections.abc import AsyncIterator
from typing import Any

from aiohttp import web

from ecrf.model.problems import InputError
from ecrf.server.guards import Connections, most_connections
from ecrf.server.lost_route import LostRoute
from ecrf.server.routes import make_app
from ecrf.server.worker import Worker

_BACKLOG = 4096
_HANDSHAKE_SECONDS = 10
_SHUTDOWN_SECONDS = 5
# For requests on connections that were open already; their answers tell the client to close.
_LAST_REQUESTS_SECONDS = 0.2


def listening_sockets(host: str, port: int) -> list[socket.socket]:
    """One socket shared by all workers: with one each, a worker's end would drop its queue."""
    sockets: list[socket.socket] = []
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        for family, address in dict.fromkeys((each[0], each[4][0]) for each in found):
            with contextlib.suppress(OSError) if sockets else contextlib.nullcontext():
                sockets.append(
                    socket.create_server((address, port), family=family, backlog=_BACKLOG)
                )
                port = sockets[0].getsockname()[1]
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(f"cannot listen on {host} port {port}: {reason}") from None
    return sockets


def url_of(host: str, listener: socket.socket, is_secure: bool) -> str:
    name = f"[{host}]" if ":" in host else host
    return f"http{'s' * is_secure}://{name}:{listener.getsockname()[1]}"


def _calls_first(lost: LostRoute, routed: Any) -> Any:
    """The usual request need not wait for aiohttp's router."""

    def handle(request: Any) -> Any:
        is_usual = (
            request.method == "POST"
            and request.raw_path == "/lost"
            and "Expect" not in request.headers
        )
        return lost.handle(request) if is_usual else routed(request)

    return handle


@contextlib.asynccontextmanager
async def taking_requests(worker: Worker, sockets: list[socket.socket]) -> AsyncIterator[None]:
    limits, tls = worker.config.limits, worker.tls.for_clients
    runner = web.AppRunner(
        make_app(worker, lost := LostRoute(worker)),
        access_log=None,
        keepalive_timeout=limits.idle_seconds,
        shutdown_timeout=_SHUTDOWN_SECONDS,
    )
    await runner.setup()
    assert runner.server
    runner.server.request_handler = _calls_first(lost, runner.server.request_handler)
    worker.connections = Connections(runner.server, most_connections(limits.connections))
    servers = [
        await asyncio.get_running_loop().create_server(
            worker.connections.accept,
            sock=listener,
            backlog=_BACKLOG,
            ssl=tls,
            ssl_handshake_timeout=_HANDSHAKE_SECONDS if tls else None,
        )
        for listener in sockets
    ]
    chores = list(map(asyncio.create_task, worker.chores()))
    try:
        yield
    finally:
        for server in servers:
            server.close()
        if runner.server.connections:
            await asyncio.sleep(_LAST_REQUESTS_SECONDS)
        await runner.cleanup()
        for chore in chores:
            chore.cancel()
        await asyncio.wait(chores)

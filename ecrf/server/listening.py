"""Opening the listening sockets, serving on them, and stopping without losing a request."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator

from aiohttp import web

from ecrf.model.problems import InputError
from ecrf.platform.files import describe_error
from ecrf.server.api.routes import make_app
from ecrf.server.runtime.limits import Connections, max_connections
from ecrf.server.worker import Worker

_BACKLOG = 4096
_HANDSHAKE_SECONDS = 10
_SHUTDOWN_SECONDS = 5
# When the server stops, connections that are open get this long to send a last request. Its answer
# tells the client to close the connection.
_LAST_REQUESTS_SECONDS = 0.2


def listening_sockets(host: str, port: int) -> list[socket.socket]:
    """Open a socket for each address of the host. Only the first address has to work.

    All workers share these sockets. If each had its own, the connections in a worker's queue would
    be lost when that worker ended.
    """
    sockets: list[socket.socket] = []
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        addresses = dict.fromkeys((family, address) for family, _, _, _, (address, *_) in found)
        for family, address in addresses:
            try:
                listener = socket.create_server((address, port), family=family, backlog=_BACKLOG)
            except OSError:
                if not sockets:
                    raise
            else:
                sockets.append(listener)
                # If the port was 0, the other addresses use the one that the system has chosen.
                port = listener.getsockname()[1]
    except OSError as error:
        reason = describe_error(error)
        raise InputError(f"cannot listen on {host} port {port}: {reason}") from None
    return sockets


def url_of(host: str, listener: socket.socket, is_secure: bool) -> str:
    scheme = "https" if is_secure else "http"
    name = f"[{host}]" if ":" in host else host
    return f"{scheme}://{name}:{listener.getsockname()[1]}"


@contextlib.asynccontextmanager
async def taking_requests(worker: Worker, sockets: list[socket.socket]) -> AsyncIterator[None]:
    """Serve the public routes while the block runs, and then finish the requests under way."""
    limits, tls = worker.config.limits, worker.tls.for_clients
    runner = web.AppRunner(
        make_app(worker),
        access_log=None,
        keepalive_timeout=limits.idle_seconds,
        shutdown_timeout=_SHUTDOWN_SECONDS,
    )
    await runner.setup()
    assert runner.server
    worker.connections = Connections(runner.server, max_connections(limits.connections))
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
    background_tasks = [asyncio.create_task(coroutine) for coroutine in worker.background_work()]
    try:
        yield
    finally:
        for server in servers:
            server.close()
        if runner.server.connections:
            await asyncio.sleep(_LAST_REQUESTS_SECONDS)
        await runner.cleanup()
        for task in background_tasks:
            task.cancel()
        await asyncio.wait(background_tasks)

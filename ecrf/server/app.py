"""The server's first process, from first load to shutdown. It is also the first worker."""

import asyncio
import contextlib
import logging
import signal
import socket
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from tempfile import TemporaryDirectory

from ecrf.config import Config
from ecrf.model.problems import InputError
from ecrf.provisioning.provisioner import Provisioner, Reload
from ecrf.provisioning.state import Held
from ecrf.server.admin import admin_listener
from ecrf.server.board import DRAINING, Board
from ecrf.server.listening import listening_sockets, taking_requests, url_of
from ecrf.server.node import NO_DATA, Node
from ecrf.server.processes import Orders, keep_running
from ecrf.server.status import post_reloads
from ecrf.server.worker import Worker
from ecrf.sources.load import Progress

log = logging.getLogger("ecrf")

ProgressBar = Callable[[], AbstractContextManager[Progress]]

# After a restart, sources that changed meanwhile get this long before the old data is served.
_FIRST_RELOAD_SECONDS = 5
# So that it does not take the processor from the first calls.
_SLOW_WORKER_DELAY_SECONDS = 2


async def _first_load(
    provisioner: Provisioner, node: Node, progress_bar: ProgressBar
) -> asyncio.Task[None]:
    """Returns once there is data to serve; the reload may still be running."""
    with progress_bar() as progress:
        resumed = await provisioner.resume()
        reloading = asyncio.create_task(provisioner.reload(progress))
        if not resumed:
            await reloading
        elif not provisioner.is_up_to_date():
            await asyncio.wait([reloading], timeout=_FIRST_RELOAD_SECONDS)
    if provisioner.number is None:
        error = provisioner.reloads[0].error
        if error or not node.config.tree.peers:
            raise InputError(error or "no data: name GIS files or folders, or give --demo")
        await node.go_live(NO_DATA)  # a forest guide
    return reloading


def _provisioner(worker: Worker, state: Path) -> Provisioner:
    counted: list[Reload] = []

    def publish(reloads: list[Reload], held: Held | None) -> None:
        if reloads and reloads[:1] != counted:
            counted[:] = reloads[:1]
            worker.counters.count(reloads[0].outcome)
        with contextlib.suppress(OSError):  # a full disk must not stop the watch
            post_reloads(worker.node.board, reloads, held)

    publish([], None)
    return Provisioner(worker.config.job(state), worker.node.go_live, publish)


def _start_others(
    worker: Worker, state: Path, sockets: list[socket.socket]
) -> list[asyncio.Task[None]]:
    settings, board = worker.config.server, worker.node.board
    descriptors = tuple(listener.fileno() for listener in sockets)
    others = [
        keep_running(Orders(worker.config, state, board, slot, descriptors), worker.counters)
        for slot in range(1, settings.workers)
    ]
    if settings.slow_worker:
        orders = Orders(worker.config, state, board, settings.workers, ())
        others.append(keep_running(orders, worker.counters, _SLOW_WORKER_DELAY_SECONDS))
    return list(map(asyncio.create_task, others))


async def _serve(
    worker: Worker, state: Path, progress_bar: ProgressBar, on_listening: Callable[[str], None]
) -> None:
    settings, provisioner = worker.config.server, _provisioner(worker, state)
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, provisioner.request_reload)
    reloading = await _first_load(provisioner, worker.node, progress_bar)
    sockets = listening_sockets(settings.host, settings.port)
    url, tasks = url_of(settings.host, sockets[0], bool(worker.tls.for_clients)), [reloading]
    try:
        async with admin_listener(worker, provisioner), taking_requests(worker, sockets):
            tasks += _start_others(worker, state, sockets)
            log.info("%s is listening at %s/lost", settings.name, url)
            on_listening(url)
            with contextlib.suppress(asyncio.CancelledError):
                await reloading
                await provisioner.watch()
            worker.node.board.words[DRAINING] = 1
            with contextlib.suppress(asyncio.CancelledError):  # a second signal ends the wait
                await asyncio.sleep(settings.drain_seconds)
            for task in tasks:
                task.cancel()
    finally:
        for task in (task for task in tasks if not task.cancelling()):
            task.cancel()
        await asyncio.wait(tasks)


async def serve(
    config: Config, state: Path, progress_bar: ProgressBar, on_listening: Callable[[str], None]
) -> None:
    """Serve until SIGINT or SIGTERM. Then fail readiness, answer on for a while, and stop."""
    serving = asyncio.current_task()
    assert serving
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, serving.cancel)
    with TemporaryDirectory(prefix="ecrf-") as folder, contextlib.suppress(asyncio.CancelledError):
        node = Node(config, state, Board(Path(folder), config.server.workers + 1), 0)
        await _serve(Worker(node), state, progress_bar, on_listening)

"""The further processes: workers that share the port, and the slow worker."""

import asyncio
import contextlib
import gc
import logging
import os
import pickle
import signal
import socket
import sys
from collections.abc import Coroutine
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecrf.config import Config
from ecrf.server.board import PREPARED, SLOW_WORKER_READY, Board
from ecrf.server.listening import taking_requests
from ecrf.server.logs import server_log
from ecrf.server.metrics import Counters
from ecrf.server.node import Node
from ecrf.server.slow_work import do_slow_work
from ecrf.server.worker import Worker

log = logging.getLogger("ecrf")

_RESTART_SECONDS, _LONGEST_RESTART_SECONDS = 0.2, 30
_STOP_SECONDS = 8
# A thread that opens a snapshot must hand the interpreter back to calls this soon.
_SWITCH_SECONDS = 0.0002


@dataclass(frozen=True)
class Orders:
    config: Config
    state: Path
    board: Board
    slot: int
    sockets: tuple[int, ...]  # none for the slow worker


def run(main: Coroutine[Any, Any, None], config: Config) -> None:
    try:
        from uvloop import new_event_loop
    except ImportError:
        from asyncio import new_event_loop  # type: ignore[assignment]
    gc.freeze()  # what the libraries made need never be searched for garbage again
    gc.set_threshold(20_000)  # answering makes almost no cycles
    sys.setswitchinterval(_SWITCH_SECONDS)
    with server_log(config.server), asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(main)


async def _run_once(orders: Orders) -> int:
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", __name__),
        stdin=asyncio.subprocess.PIPE,
        pass_fds=orders.sockets,
    )
    assert child.stdin
    try:
        child.stdin.write(pickle.dumps(orders))
        return await child.wait()
    finally:
        child.stdin.close()
        orders.board.row(orders.slot)[PREPARED] = 0
        if not orders.sockets:
            orders.board.words[SLOW_WORKER_READY] = 0
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(child.wait(), _STOP_SECONDS if orders.sockets else 0.01)
        with contextlib.suppress(ProcessLookupError):
            child.kill()
        await child.wait()


async def keep_running(orders: Orders, counters: Counters, delay: float = 0) -> None:
    """Until cancelled."""
    pause, clock = _RESTART_SECONDS, asyncio.get_running_loop().time
    await asyncio.sleep(delay)
    while True:
        started = clock()
        try:
            log.error(
                "Process %s ended with status %s, and is being replaced",
                orders.slot,
                await _run_once(orders),
            )
        except OSError as error:
            log.error("Process %s cannot be started: %s", orders.slot, error)
        counters.count("replaced_workers")
        pause = (
            _RESTART_SECONDS
            if clock() - started > _LONGEST_RESTART_SECONDS
            else min(2 * pause, _LONGEST_RESTART_SECONDS)
        )
        await asyncio.sleep(pause)


async def _work(orders: Orders) -> None:
    loop, working = asyncio.get_running_loop(), asyncio.current_task()
    assert working

    def stop() -> None:
        loop.remove_reader(sys.stdin.fileno())
        working.cancel()

    loop.add_reader(sys.stdin.fileno(), stop)  # it closes when the first process stops or dies
    # A service manager signals every process, but only the first knows when draining is over.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    node = Node(orders.config, orders.state, orders.board, orders.slot)
    with contextlib.suppress(asyncio.CancelledError):
        await node.catch_up()
        if orders.sockets:
            async with taking_requests(
                Worker(node), [socket.socket(fileno=n) for n in orders.sockets]
            ):
                await node.follow()
        else:
            os.nice(10)
            with contextlib.closing(await do_slow_work(node)):
                await node.follow()


if __name__ == "__main__":
    os.setpgid(0, 0)  # as the compiler does
    given: Orders = pickle.load(sys.stdin.buffer)
    run(_work(given), given.config)

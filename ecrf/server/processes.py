"""Starting and supervising the child processes: the further workers, and the slow worker.

The first process runs `keep_running` for each child. The child runs this module as its main
program, and reads a pickled `WorkerSpec` from its standard input. That pipe then stays open, and
the child stops when it closes, which also happens if the first process is killed. A child that
gets stuck is killed, and replaced like one that has ended.
"""

import asyncio
import contextlib
import gc
import logging
import pickle
import socket
import sys
from collections.abc import Coroutine
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecrf.config import Config
from ecrf.platform.network import new_event_loop
from ecrf.platform.processes import ignore_service_signals, leave_terminal, lower_priority
from ecrf.server.listening import taking_requests
from ecrf.server.runtime.live_snapshot import LiveSnapshot
from ecrf.server.runtime.shared_state import (
    HEARTBEAT,
    PREPARED_VERSION,
    SLOW_WORKER_READY,
    SharedState,
)
from ecrf.server.runtime.slow_work import close_waiting_connections, taking_jobs
from ecrf.server.runtime.watchdog import wait_until_stuck
from ecrf.server.telemetry.logs import server_log
from ecrf.server.telemetry.metrics import Counters
from ecrf.server.worker import Worker

log = logging.getLogger("ecrf")

# The pause before a restart doubles, within these limits, while a child keeps ending early.
_MIN_RESTART_SECONDS = 0.2
_MAX_RESTART_SECONDS = 30
# How long a child may take to stop before it is killed. A worker has requests to finish. The slow
# worker does not, since the workers do its jobs themselves when it is gone.
_WORKER_STOP_SECONDS = 8
_SLOW_WORKER_STOP_SECONDS = 0.01
# A thread that opens a snapshot must hand the interpreter back to calls this soon.
_THREAD_SWITCH_SECONDS = 0.0002
# Answering makes almost no reference cycles, so the garbage collector can run seldom.
_ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000


@dataclass(frozen=True)
class WorkerSpec:
    """All that a child process needs to start."""

    config: Config
    state_folder: Path
    shared: SharedState
    slot: int  # The child's row in the shared state.
    socket_descriptors: tuple[int, ...]  # The listening sockets that it inherits.

    @property
    def is_slow_worker(self) -> bool:
        return not self.socket_descriptors


def run(main: Coroutine[Any, Any, None], config: Config) -> None:
    """Run `main` as the whole life of a server process, with its event loop and its log."""
    gc.freeze()  # What the imports created need never be searched for garbage again.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
    with server_log(config.server), asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(main)


async def keep_running(spec: WorkerSpec, counters: Counters, delay_seconds: float = 0) -> None:
    """Start a child, and replace it whenever it ends. Cancelling this stops the child."""
    clock = asyncio.get_running_loop().time
    pause = _MIN_RESTART_SECONDS
    await asyncio.sleep(delay_seconds)
    while True:
        started = clock()
        try:
            status = await _run_child(spec, counters)
            log.error("Process %s ended with status %s, and is being replaced", spec.slot, status)
        except OSError as error:
            log.error("Process %s cannot be started: %s", spec.slot, error)
        counters.count("replaced_workers")
        if clock() - started > _MAX_RESTART_SECONDS:
            pause = _MIN_RESTART_SECONDS
        else:
            pause = min(2 * pause, _MAX_RESTART_SECONDS)
        await asyncio.sleep(pause)


async def _run_child(spec: WorkerSpec, counters: Counters) -> int:
    """Start a child, wait for it to end, and return its exit status."""
    # -P keeps the working directory, which may hold anything, off the child's import path.
    command = [sys.executable, "-P", "-m", __name__]
    child = await asyncio.create_subprocess_exec(
        *command,
        stdin=asyncio.subprocess.PIPE,
        pass_fds=(*spec.socket_descriptors, *spec.shared.descriptors),
    )
    assert child.stdin
    watchdog = asyncio.create_task(_kill_when_stuck(child, spec, counters))
    try:
        child.stdin.write(pickle.dumps(spec))
        return await child.wait()
    finally:
        watchdog.cancel()
        child.stdin.close()
        _withdraw(spec)
        grace_seconds = _SLOW_WORKER_STOP_SECONDS if spec.is_slow_worker else _WORKER_STOP_SECONDS
        await _wait_or_kill(child, grace_seconds)


def _withdraw(spec: WorkerSpec) -> None:
    """Let nobody wait for a child any more, whether to open a version or to do a job."""
    row = spec.shared.row(spec.slot)
    row[PREPARED_VERSION] = row[HEARTBEAT] = 0
    if spec.is_slow_worker:
        spec.shared.header[SLOW_WORKER_READY] = 0
        close_waiting_connections(spec.shared)


async def _kill_when_stuck(
    child: asyncio.subprocess.Process, spec: WorkerSpec, counters: Counters
) -> None:
    timeout_seconds = spec.config.server.worker_timeout_seconds
    await wait_until_stuck(spec.shared, spec.slot, child.pid, timeout_seconds)
    log.error("Process %s is stuck, and is being killed", spec.slot)
    counters.count("stuck_workers")
    with contextlib.suppress(ProcessLookupError):
        child.kill()
    _withdraw(spec)  # A process that is waiting for a disk may take long to end.


async def _wait_or_kill(child: asyncio.subprocess.Process, grace_seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(grace_seconds):
            await child.wait()
    with contextlib.suppress(ProcessLookupError):
        child.kill()
    await child.wait()


def _stop_only_with_first_process() -> None:
    """In a child, arrange for the current task to be cancelled when standard input closes."""
    loop = asyncio.get_running_loop()
    task = asyncio.current_task()
    assert task

    def stop() -> None:
        loop.remove_reader(sys.stdin.fileno())
        task.cancel()

    loop.add_reader(sys.stdin.fileno(), stop)
    # A service manager signals every process, but only the first knows when draining is over.
    ignore_service_signals()


async def _serve_as_child(spec: WorkerSpec) -> None:
    _stop_only_with_first_process()
    live_snapshot = LiveSnapshot(spec.config, spec.state_folder, spec.shared, spec.slot)
    with contextlib.suppress(asyncio.CancelledError):
        await live_snapshot.catch_up()
        if spec.is_slow_worker:
            lower_priority()
            with taking_jobs(live_snapshot):
                await live_snapshot.follow()
        else:
            worker = Worker(live_snapshot)
            sockets = [socket.socket(fileno=number) for number in spec.socket_descriptors]
            async with taking_requests(worker, sockets):
                await live_snapshot.follow()


def _main() -> None:
    leave_terminal()
    spec: WorkerSpec = pickle.load(sys.stdin.buffer)
    run(_serve_as_child(spec), spec.config)


if __name__ == "__main__":
    _main()

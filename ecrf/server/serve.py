"""The server's first process, from the first load to shutdown. It is also the first worker."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from pathlib import Path
from typing import NamedTuple

from ecrf.config import Config
from ecrf.model.problems import InputError
from ecrf.platform.processes import CAN_RUN_WORKERS, on_reload_signal, on_stop_signal
from ecrf.provisioning.provisioner import Provisioner
from ecrf.provisioning.reporting import ProvisioningStatus, Reload
from ecrf.server.listening import listening_sockets, taking_requests, url_of
from ecrf.server.processes import WorkerSpec, keep_running
from ecrf.server.runtime.live_snapshot import NO_DATA, LiveSnapshot
from ecrf.server.runtime.shared_state import DRAINING, SharedState
from ecrf.server.runtime.watchdog import record_heartbeats
from ecrf.server.telemetry.finding_log import log_new_findings
from ecrf.server.telemetry.reloads import publish_reloads
from ecrf.server.worker import Worker
from ecrf.sources.load import Progress
from ecrf.workbench.uploads.installing import finish_installations

log = logging.getLogger("ecrf")

ProgressBar = Callable[[], AbstractContextManager[Progress]]

# If the sources changed while the server was down, it waits this long for them to load. After
# that it serves the stored version while the reload goes on.
_FIRST_RELOAD_SECONDS = 5
# The slow worker starts late, so that it does not take the processor from the first calls.
_SLOW_WORKER_DELAY_SECONDS = 2


class Urls(NamedTuple):
    """Where the server listens."""

    public: str
    admin: str | None


async def serve(
    config: Config, state: Path, progress_bar: ProgressBar, on_listening: Callable[[Urls], None]
) -> None:
    """Serve until SIGINT or SIGTERM, then drain and stop.

    `state` is the state directory. `on_listening` is called with the server's base URLs once it
    takes requests. InputError is raised if the server cannot start.
    """
    task = asyncio.current_task()
    assert task
    if config.server.workers > 1 and not CAN_RUN_WORKERS:
        raise InputError(
            f"{config.server.workers} workers were asked for, but on Windows the server runs as one"
            " process. Leave out --workers and server.workers, or run it on Linux"
        )
    if config.console.sign_in and config.admin is None:
        raise InputError("console.sign_in needs the tokens of [admin], or the option --admin")
    on_stop_signal(task.cancel)
    with contextlib.suppress(asyncio.CancelledError):
        # The workers have the first slots, and the slow worker has the last.
        shared = SharedState.create(slot_count=config.server.workers + 1)
        worker = Worker(LiveSnapshot(config, state, shared, slot=0))
        await _load_and_listen(worker, state, progress_bar, on_listening)


async def _load_and_listen(
    worker: Worker, state: Path, progress_bar: ProgressBar, on_listening: Callable[[Urls], None]
) -> None:
    settings = worker.config.server
    provisioner = _make_provisioner(worker, state)
    if worker.config.admin:
        finish_installations(worker.config.data)
    on_reload_signal(provisioner.reloader.request_reload)
    await _load_first_version(provisioner, worker.live_snapshot, progress_bar)
    watching = asyncio.create_task(provisioner.watch())
    tasks = [watching]
    try:
        if provisioner.reloader.has_unread_files():
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_FIRST_RELOAD_SECONDS):
                    await provisioner.reporter.has_reloaded.wait()
        sockets = listening_sockets(settings.host, settings.port)
        url = url_of(settings.host, sockets[0], bool(worker.tls.for_clients))
        async with (
            _admin_listener(worker, provisioner) as admin_url,
            taking_requests(worker, sockets),
        ):
            tasks += _start_children(worker, state, sockets)
            tasks.append(asyncio.create_task(record_heartbeats(worker.live_snapshot.shared, 0)))
            tasks.append(asyncio.create_task(log_new_findings(worker.live_snapshot)))
            log.info("%s is listening at %s/lost", settings.name, url)
            on_listening(Urls(public=url, admin=admin_url))
            with contextlib.suppress(asyncio.CancelledError):  # The signal to stop ends this.
                await watching
            await _drain(worker)
            # The children finish their requests while this process finishes its own.
            for task in tasks:
                task.cancel()
    finally:
        for task in tasks:
            if not task.cancelling():  # A second cancellation would cut its clean-up short.
                task.cancel()
        await asyncio.wait(tasks)


def _admin_listener(
    worker: Worker, provisioner: Provisioner
) -> AbstractAsyncContextManager[str | None]:
    if worker.config.admin is None:
        return contextlib.nullcontext()
    # The workbench brings in the checks and the reports, which other servers have no use for.
    from ecrf.server.admin.listener import admin_listener

    return admin_listener(worker, provisioner)


def _make_provisioner(worker: Worker, state: Path) -> Provisioner:
    """Make a provisioner whose reloads show in /status and /metrics."""
    last_counted: Reload | None = None

    def publish(status: ProvisioningStatus) -> None:
        nonlocal last_counted
        # The status also changes for reasons other than a reload.
        if status.reloads and status.reloads[0] is not last_counted:
            last_counted = status.reloads[0]
            worker.counters.count(last_counted.outcome)
        publish_reloads(worker.live_snapshot.shared, status, state)

    admin = worker.config.admin
    job = worker.config.job(state).model_copy(
        update={"awaits_upload": bool(admin and admin.start_empty)}
    )
    return Provisioner(job, worker.live_snapshot.go_live, publish)


async def _load_first_version(
    provisioner: Provisioner, live_snapshot: LiveSnapshot, progress_bar: ProgressBar
) -> None:
    """Wait until there is data to serve, or raise InputError."""
    with progress_bar() as progress:
        await provisioner.load_first_version(progress)
    if provisioner.follower.number is None:
        if not live_snapshot.config.tree.peers and not provisioner.follower.has_sources:
            raise InputError("no data: name GIS files or folders, or give --demo")
        # A server with peers but no data is a forest guide, which only refers requests. One with
        # sources but no data is waiting for its first upload.
        await live_snapshot.go_live(NO_DATA)


def _start_children(
    worker: Worker, state: Path, sockets: list[socket.socket]
) -> list[asyncio.Task[None]]:
    """Start the further workers and the slow worker. Return the task that supervises each."""
    settings = worker.config.server

    def start(slot: int, descriptors: tuple[int, ...], delay_seconds: float) -> asyncio.Task[None]:
        spec = WorkerSpec(
            config=worker.config,
            state_folder=state,
            shared=worker.live_snapshot.shared,
            slot=slot,
            socket_descriptors=descriptors,
        )
        return asyncio.create_task(keep_running(spec, worker.counters, delay_seconds))

    descriptors = tuple(listener.fileno() for listener in sockets)
    tasks = [start(slot, descriptors, delay_seconds=0) for slot in range(1, settings.workers)]
    if settings.slow_worker and CAN_RUN_WORKERS:
        tasks.append(
            start(slot=settings.workers, descriptors=(), delay_seconds=_SLOW_WORKER_DELAY_SECONDS)
        )
    return tasks


async def _drain(worker: Worker) -> None:
    """Fail /readyz but go on answering, so that a load balancer has time to send calls elsewhere.

    A second signal ends the wait.
    """
    worker.live_snapshot.shared.header[DRAINING] = 1
    with contextlib.suppress(asyncio.CancelledError):
        await asyncio.sleep(worker.config.server.drain_seconds)

"""Handing expensive work to the slow worker, so that calls never wait for it.

A job is a function whose first parameter is a SnapshotContext. A worker pickles the function and
its other arguments, and sends them over a Unix socket. The slow worker runs the job on its own live
snapshot, and answers each connection's jobs in order. While there is no slow worker, each worker
runs its jobs itself.

Whoever can send a pickle can run any code, so there is no address to connect to. A worker makes a
socket pair, and passes one end to the slow worker over a socket that both have inherited.

An urgent job is one that a call is waiting for. Urgent jobs queue apart from the others.
"""

import asyncio
import contextlib
import logging
import pickle
import socket
import struct
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ecrf.platform.network import open_streams
from ecrf.server.runtime.live_snapshot import LiveSnapshot
from ecrf.server.runtime.shared_state import SLOW_WORKER_READY, SharedState

log = logging.getLogger("ecrf")

Result = TypeVar("Result")
# Whether the job succeeded, and what it returned. A plain tuple is the cheapest thing to pickle.
_Outcome = tuple[bool, Any]

_LENGTH_PREFIX = struct.Struct(">I")
# A worker hands over only this many jobs of each queue at a time, so that an urgent job never
# waits behind a long backlog in the slow worker.
_PERMITS_PER_QUEUE = 2
# A queue refuses jobs beyond this number, which bounds the memory that a flood of them can take.
MAX_WAITING_JOBS = 256
# After this long, a worker stops waiting for an urgent job and runs it itself.
_URGENT_TIMEOUT_SECONDS = 1
# Handing a job over and sending its answer costs a worker as much as five calls do. So while calls
# are arriving, a permit for jobs that are not urgent stays unused this long after each job.
_COOLDOWN_SECONDS = 0.005
# A slow worker with no heartbeat for this long may be stuck, although it is too soon to replace it.
_STALLED_SECONDS = 1


class Busy(Exception):
    """The server has no capacity for this request at the moment."""


class _SlowWorkerLost(Busy):
    """The slow worker ended while stuck. The job may be the cause, so a worker must not try it."""


def _encode_message(message: Any) -> bytes:
    content = pickle.dumps(message)
    return _LENGTH_PREFIX.pack(len(content)) + content


async def _read_message(reader: asyncio.StreamReader) -> Any:
    (length,) = _LENGTH_PREFIX.unpack(await reader.readexactly(_LENGTH_PREFIX.size))
    return pickle.loads(await reader.readexactly(length))


@contextlib.contextmanager
def taking_jobs(live_snapshot: LiveSnapshot) -> Iterator[None]:
    """In the slow worker, take jobs while the block runs, and tell the workers to send them."""
    shared, loop = live_snapshot.shared, asyncio.get_running_loop()
    tasks: set[asyncio.Task[None]] = set()  # The event loop holds only weak references to tasks.

    async def serve_worker(connection: socket.socket) -> None:
        reader, writer = await open_streams(connection)
        # Shutting down cancels this task, and Python 3.11 would log that as an error.
        endings = (asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError)
        with contextlib.suppress(*endings), contextlib.closing(writer):
            while True:
                job, arguments = await _read_message(reader)
                try:
                    result = job(live_snapshot.context, *arguments)
                    writer.write(_encode_message((True, result)))
                except Exception:
                    log.exception("A request could not be answered")
                    writer.write(_encode_message((False, None)))
                # Many workers' jobs can fill one turn of the event loop, which is not being stuck.
                shared.record_heartbeat(live_snapshot.slot)
                await asyncio.sleep(0)  # Let the other workers' jobs run.

    def accept() -> None:
        with contextlib.suppress(BlockingIOError):
            for connection in shared.channel.accept():
                task = loop.create_task(serve_worker(connection))
                tasks.add(task)
                task.add_done_callback(tasks.discard)

    with shared.channel.open_receiver() as receiver:
        loop.add_reader(receiver.fileno(), accept)
        shared.header[SLOW_WORKER_READY] = 1
        try:
            yield
        finally:
            loop.remove_reader(receiver.fileno())


def close_waiting_connections(shared: SharedState) -> None:
    """Close the connections that a slow worker never accepted, so that no job waits on them."""
    with contextlib.suppress(OSError):
        while True:
            for connection in shared.channel.accept():
                connection.close()


class _Connection:
    """A worker's connection to the slow worker. It opens on first use, and again after a loss."""

    def __init__(self, shared: SharedState) -> None:
        self._shared = shared
        self._connecting = asyncio.Lock()
        self._writer: asyncio.StreamWriter | None = None
        self._unanswered: deque[asyncio.Future[_Outcome | None]] = deque()  # The oldest is first.
        # The event loop holds only a weak reference to a task.
        self._reading: asyncio.Task[None] | None = None

    async def send(self, job: Callable[..., Any], arguments: tuple[Any, ...]) -> _Outcome | None:
        """Return the job's outcome, or None if the slow worker cannot be reached or has ended."""
        if self._writer is None:
            await self._connect()
        if self._writer is None:
            return None
        if len(self._unanswered) >= MAX_WAITING_JOBS:
            # These can only be jobs that timed out, so the slow worker has long been stuck.
            raise TimeoutError
        future: asyncio.Future[_Outcome | None] = asyncio.get_running_loop().create_future()
        self._unanswered.append(future)
        self._writer.write(_encode_message((job, arguments)))
        return await future

    async def _connect(self) -> None:
        async with self._connecting:
            if self._writer is None:
                with contextlib.suppress(OSError):
                    reader, self._writer = await open_streams(self._shared.channel.connect())
                    self._reading = asyncio.create_task(self._read_outcomes(reader, self._writer))

    async def _read_outcomes(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        with (
            contextlib.suppress(asyncio.IncompleteReadError, ConnectionError),
            contextlib.closing(writer),
        ):
            while True:
                self._finish_oldest_job(await _read_message(reader))
        self._writer = None
        while self._unanswered:
            self._finish_oldest_job(None)

    def _finish_oldest_job(self, outcome: _Outcome | None) -> None:
        future = self._unanswered.popleft()
        if not future.done():  # It was cancelled if the job timed out.
            future.set_result(outcome)


@dataclass
class _JobQueue:
    """The jobs of one urgency. A job holds one of the permits while it runs."""

    permits: asyncio.Semaphore = field(
        default_factory=lambda: asyncio.Semaphore(_PERMITS_PER_QUEUE)
    )
    length: int = 0  # This includes the jobs that are running.


class SlowWork:
    """Runs a worker's expensive jobs: in the slow worker if there is one, and otherwise here."""

    def __init__(self, live_snapshot: LiveSnapshot) -> None:
        # The LoST route adds one for each call, which shows whether calls are arriving.
        self.calls = 0
        self._live_snapshot = live_snapshot
        self._connection = _Connection(live_snapshot.shared)
        self._urgent_queue = _JobQueue()
        self._ordinary_queue = _JobQueue()

    async def run(
        self,
        job: Callable[..., Result],
        *arguments: Any,
        is_urgent: bool = False,
        timeout_seconds: float = 30,
    ) -> Result:
        """Return `job(context, *arguments)`, where `context` is that of the live snapshot.

        Busy is raised if too many jobs are waiting, or if a job that is not urgent takes longer
        than `timeout_seconds`. An urgent job that the slow worker does not finish in time is run
        in this process instead.
        """
        queue = self._urgent_queue if is_urgent else self._ordinary_queue
        if queue.length >= MAX_WAITING_JOBS:
            raise Busy
        queue.length += 1
        try:
            async with asyncio.timeout(_URGENT_TIMEOUT_SECONDS if is_urgent else timeout_seconds):
                return await self._run_with_permit(queue, job, arguments)
        except TimeoutError:
            if is_urgent:
                return job(self._live_snapshot.context, *arguments)
            raise Busy from None
        finally:
            queue.length -= 1

    async def run_here_if_stalled(self, job: Callable[..., Result], *arguments: Any) -> Result:
        """Do as `run` does, but run the job in this process if the slow worker seems to be stuck.

        This is for /status, which is needed most when something is wrong.
        """
        shared = self._live_snapshot.shared
        running = None
        try:
            while shared.seconds_since_heartbeat(shared.slot_count - 1) < _STALLED_SECONDS:
                running = running or asyncio.create_task(self.run(job, *arguments))
                await asyncio.wait([running], timeout=_STALLED_SECONDS / 4)
                if running.done() and not isinstance(running.exception(), _SlowWorkerLost):
                    return running.result()
                if running.done():
                    break
        finally:
            if running:
                running.cancel()
        return job(self._live_snapshot.context, *arguments)

    async def _run_with_permit(
        self, queue: _JobQueue, job: Callable[..., Result], arguments: tuple[Any, ...]
    ) -> Result:
        await queue.permits.acquire()
        calls_before = self.calls
        try:
            outcome = None
            if self._live_snapshot.shared.header[SLOW_WORKER_READY]:
                sent_at = time.monotonic()
                outcome = await self._connection.send(job, arguments)
                was_stalled = outcome is None and time.monotonic() - sent_at > _STALLED_SECONDS
                if was_stalled and queue is not self._urgent_queue:
                    raise _SlowWorkerLost
            if outcome is None:
                await asyncio.sleep(0)  # Let any calls that are waiting go first.
                return job(self._live_snapshot.context, *arguments)
        finally:
            if queue is self._urgent_queue or self.calls == calls_before:
                queue.permits.release()
            else:
                asyncio.get_running_loop().call_later(_COOLDOWN_SECONDS, queue.permits.release)
        succeeded, result = outcome
        if not succeeded:
            raise RuntimeError(f"{job.__name__} failed in the slow worker")
        return result  # type: ignore[no-any-return]

"""Expensive work is done by one further process, at low priority, so that calls never wait for it.

A job is a function of a desk. It travels pickled, over a socket in the server's private folder.
While that process is absent, jobs are done where they arise.
"""

import asyncio
import contextlib
import logging
import pickle
import struct
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from ecrf.server.board import SLOW_WORKER_READY
from ecrf.server.node import Node

log = logging.getLogger("ecrf")

Result = TypeVar("Result")

_LENGTH = struct.Struct(">I")
# An urgent job waits behind this many others at most, from each worker.
_IN_HAND = 2
_MOST_WAITING = 256
_URGENT_SECONDS = 1
# Handing a job over and sending its answer costs a worker as much as five calls do. So while calls
# are coming, a turn that is not urgent rests this long before the next job takes it.
_REST_SECONDS = 0.005


class Busy(Exception):
    pass


def _framed(message: Any) -> bytes:
    content = pickle.dumps(message)
    return _LENGTH.pack(len(content)) + content


async def _read(reader: asyncio.StreamReader) -> Any:
    (length,) = _LENGTH.unpack(await reader.readexactly(_LENGTH.size))
    return pickle.loads(await reader.readexactly(length))


async def do_slow_work(node: Node) -> asyncio.Server:
    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # Shutting down cancels this task, and Python 3.11 would log that as an error.
        endings = (asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError)
        with contextlib.suppress(*endings), contextlib.closing(writer):
            while True:
                job, arguments = await _read(reader)
                try:
                    writer.write(_framed((True, job(node.desk, *arguments))))
                except Exception:
                    log.exception("A request could not be answered")
                    writer.write(_framed((False, None)))
                await asyncio.sleep(0)  # the other workers' turn

    server = await asyncio.start_unix_server(serve, node.board.slow_socket)
    node.board.words[SLOW_WORKER_READY] = 1
    return server


class SlowWork:
    def __init__(self, node: Node) -> None:
        self._node = node
        self.calls = 0  # counted by whoever answers them
        self._turns = {True: asyncio.Semaphore(_IN_HAND), False: asyncio.Semaphore(_IN_HAND)}
        self._waiting = {True: 0, False: 0}
        self._connecting = asyncio.Lock()
        self._writer: asyncio.StreamWriter | None = None
        self._expected: deque[asyncio.Future[Any]] = deque()
        self._listening: asyncio.Task[None] | None = None

    async def _listen(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with (
            contextlib.suppress(asyncio.IncompleteReadError, ConnectionError),
            contextlib.closing(writer),
        ):
            while True:
                result = await _read(reader)
                if not (future := self._expected.popleft()).done():
                    future.set_result(result)
        self._writer = None
        while self._expected:
            if not (future := self._expected.popleft()).done():
                future.set_result(None)

    async def _connect(self) -> None:
        async with self._connecting:
            if self._writer is None:
                with contextlib.suppress(OSError):
                    reader, self._writer = await asyncio.open_unix_connection(
                        self._node.board.slow_socket
                    )
                    self._listening = asyncio.create_task(self._listen(reader, self._writer))

    async def _send(self, job: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        if self._writer is None:
            await self._connect()
        if self._writer is None:
            return None
        if len(self._expected) >= _MOST_WAITING:  # it has long stopped answering
            raise TimeoutError
        self._expected.append(future := asyncio.get_running_loop().create_future())
        self._writer.write(_framed((job, arguments)))
        return await future

    async def _in_turn(
        self, job: Callable[..., Result], arguments: tuple[Any, ...], is_urgent: bool
    ) -> Result:
        await (turn := self._turns[is_urgent]).acquire()
        calls_before = self.calls
        try:
            is_ready = self._node.board.words[SLOW_WORKER_READY]
            outcome = await self._send(job, arguments) if is_ready else None
            if outcome is None:
                await asyncio.sleep(0)
                return job(self._node.desk, *arguments)
        finally:
            if is_urgent or self.calls == calls_before:
                turn.release()
            else:
                asyncio.get_running_loop().call_later(_REST_SECONDS, turn.release)
        is_done, result = outcome
        if not is_done:
            raise RuntimeError(f"{job.__name__} failed in the slow worker")
        return result  # type: ignore[no-any-return]

    async def run(
        self,
        job: Callable[..., Result],
        *arguments: Any,
        is_urgent: bool = False,
        patience: float = 30,
    ) -> Result:
        """Raises Busy if too many jobs are waiting, or after `patience` seconds. An urgent job is
        done here rather than be refused for a slow worker that is stuck."""
        if self._waiting[is_urgent] >= _MOST_WAITING:
            raise Busy
        self._waiting[is_urgent] += 1
        try:
            async with asyncio.timeout(_URGENT_SECONDS if is_urgent else patience):
                return await self._in_turn(job, arguments, is_urgent)
        except TimeoutError:
            if is_urgent:
                return job(self._node.desk, *arguments)
            raise Busy from None
        finally:
            self._waiting[is_urgent] -= 1

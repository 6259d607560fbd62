"""The server's event loop, and passing a connection to another process."""

import asyncio
import os
import signal
import socket
import sys
from dataclasses import dataclass
from typing import Any, Self

if sys.platform == "win32":
    # These are ERROR_UNEXP_NET_ERR, ERROR_NETNAME_DELETED, ERROR_CONNECTION_ABORTED,
    # WSAECONNABORTED and WSAECONNRESET.
    _CLIENT_IS_GONE = (59, 64, 1236, 10053, 10054)
    _ACCEPT_RETRY_SECONDS = 0.01

    def _is_client_gone(error: object) -> bool:
        return isinstance(error, OSError) and error.winerror in _CLIENT_IS_GONE

    class _Proactor(asyncio.IocpProactor):
        """Goes on accepting after a failure, as when a client hangs up before it is accepted.

        Left to itself, asyncio closes the listening socket then (CPython issue 93821).
        """

        def accept(self, listener: socket.socket) -> asyncio.Future[Any]:
            return asyncio.ensure_future(self._accept_live_client(listener))

        async def _accept_live_client(self, listener: socket.socket) -> Any:
            while True:
                try:
                    return await super().accept(listener)
                except OSError as error:
                    if listener.fileno() < 0:  # The server has closed it.
                        raise
                    # Any other fault, such as a lack of memory, may pass, and asyncio logs it.
                    await asyncio.sleep(0 if _is_client_gone(error) else _ACCEPT_RETRY_SECONDS)

    def _log_unless_client_is_gone(
        loop: asyncio.AbstractEventLoop, context: dict[str, Any]
    ) -> None:
        # A network drive that is lost gives the same errors, but only ever in our own tasks.
        task = context.get("future")
        is_from_asyncio = task is None or "IocpProactor.accept" in repr(task)
        if not (is_from_asyncio and _is_client_gone(context.get("exception"))):
            loop.default_exception_handler(context)


def new_event_loop() -> asyncio.AbstractEventLoop:
    """Return the best event loop that the system has for a server."""
    if sys.platform == "win32":
        # The other loop that Windows has can run no child process, and only 512 connections.
        loop = asyncio.ProactorEventLoop(_Proactor())
        loop.set_exception_handler(_log_unless_client_is_gone)
        # Ctrl-C wakes the loop through a socket. If that is busy, the loop is awake already.
        signal.set_wakeup_fd(signal.set_wakeup_fd(-1), warn_on_full_buffer=False)
        return loop
    try:
        import uvloop
    except ImportError:
        return asyncio.new_event_loop()
    return uvloop.new_event_loop()


def _duplicate_socket(descriptor: int) -> socket.socket:
    duplicate = socket.socket(fileno=os.dup(descriptor))
    duplicate.setblocking(False)
    return duplicate


@dataclass(frozen=True)
class ConnectionChannel:
    """A pair of Unix sockets, over which processes that inherit both can connect to each other.

    Neither has an address, so no other program can connect, and no path can be too long for macOS.
    """

    sender: int
    receiver: int

    @classmethod
    def create(cls) -> Self | None:
        """Return a new channel, or None on Windows, which cannot send a socket over another."""
        if sys.platform == "win32":
            return None
        sender, receiver = socket.socketpair(type=socket.SOCK_DGRAM)
        return cls(sender=sender.detach(), receiver=receiver.detach())

    def open_receiver(self) -> socket.socket:
        """Return a socket that is readable while a connection waits to be accepted."""
        return _duplicate_socket(self.receiver)

    def connect(self) -> socket.socket:
        """Return one end of a new connection, and leave the other for `accept`."""
        ours, theirs = socket.socketpair()
        with theirs, _duplicate_socket(self.sender) as sender:
            if sys.platform != "win32":
                socket.send_fds(sender, [b"\0"], [theirs.fileno()])
        return ours

    def accept(self) -> list[socket.socket]:
        """Return the next connection that waits, or raise BlockingIOError if none does.

        The list is empty if this process had no descriptor to spare for it.
        """
        descriptors: list[int] = []
        with self.open_receiver() as receiver:
            if sys.platform != "win32":
                _, descriptors, _, _ = socket.recv_fds(receiver, bufsize=1, maxfds=1)
        return [socket.socket(fileno=descriptor) for descriptor in descriptors]


async def open_streams(
    connection: socket.socket,
) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    """Return the streams of a connection that came from a `ConnectionChannel`."""
    if sys.platform == "win32":
        return await asyncio.open_connection(sock=connection)
    return await asyncio.open_unix_connection(sock=connection)

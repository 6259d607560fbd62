"""The limits that keep capacity free for calls.

Each client has a rate limit, everything but calls is refused under overload, and the number of
connections is capped. Calls themselves are never refused.
"""

import asyncio
import time
from functools import lru_cache
from ipaddress import ip_address

from aiohttp import web

from ecrf.config import LimitSettings
from ecrf.lost.messages import OVERLOADED, TOO_FAST
from ecrf.platform.processes import raise_open_file_limit

# A client may send this many seconds' worth of requests at once.
_BURST_SECONDS = 2
MAX_TRACKED_CLIENTS = 20_000

# The worker is overloaded when a timer fires late several times in a row. Once is not enough,
# because a garbage collection can cause that.
_TIMER_SECONDS = 0.1
_LATE_SECONDS = 0.2
_LATE_TIMERS_FOR_OVERLOAD = 3

# Data files, logs and peers need file descriptors too. We ask for the first number beyond the
# connections, and keep the second free even if the system allows fewer.
_EXTRA_FILES_WANTED = 4096
_FILES_KEPT_FREE = 256
MIN_CONNECTIONS = 10


class Admission:
    """Decides whether a request that is not a call may go ahead."""

    def __init__(self, limits: LimitSettings) -> None:
        self._seconds_per_request = 1 / limits.requests_per_second
        self._unlimited_networks = limits.unlimited_clients
        self._is_unlimited = lru_cache(maxsize=4096)(self._is_in_unlimited_network)
        # For each client, when its requests so far would have ended had it kept to its rate.
        self._busy_until: dict[str, float] = {}
        self._overloaded_until = 0.0

    def _is_in_unlimited_network(self, client: str) -> bool:
        without_zone, _, _ = client.partition("%")
        address = ip_address(without_zone or "0.0.0.0")
        return any(address in network for network in self._unlimited_networks)

    def refusal(self, request: web.BaseRequest) -> str:
        """Return why the request is refused, or an empty string if it may go ahead."""
        now = time.monotonic()
        if now < self._overloaded_until:
            return OVERLOADED
        client = request.remote or ""
        if self._is_unlimited(client):
            return ""
        busy_until = max(self._busy_until.get(client, now), now)
        if busy_until > now + _BURST_SECONDS:
            return TOO_FAST
        if client not in self._busy_until and len(self._busy_until) >= MAX_TRACKED_CLIENTS:
            oldest_client = next(iter(self._busy_until))
            del self._busy_until[oldest_client]
        self._busy_until[client] = busy_until + self._seconds_per_request
        return ""

    async def watch_load(self) -> None:
        """Measure how late the event loop runs, for as long as the worker does."""
        late_timers = 0
        while True:
            started = time.monotonic()
            await asyncio.sleep(_TIMER_SECONDS)
            lag = time.monotonic() - started - _TIMER_SECONDS
            late_timers = late_timers + 1 if lag > _LATE_SECONDS else 0
            if late_timers >= _LATE_TIMERS_FOR_OVERLOAD:
                self._overloaded_until = time.monotonic() + 1 + lag


def max_connections(wanted: int) -> int:
    """Raise the limit on open files as far as is allowed, and return how many connections fit."""
    file_limit = raise_open_file_limit(wanted + _EXTRA_FILES_WANTED)
    return max(MIN_CONNECTIONS, min(wanted, file_limit - _FILES_KEPT_FREE))


class Connections:
    """Keeps the number of connections under a cap.

    A new connection may be a call, so it is never refused. Old ones are closed to make room for
    it, starting with those that have never had a LoST answer.
    """

    def __init__(self, server: web.Server, limit: int) -> None:
        self._server = server
        self._limit = limit
        self._accepts_until_next_count = 0
        self.answered: set[asyncio.BaseTransport | None] = set()

    def _make_room(self) -> None:
        """Close enough connections to leave a tenth of the cap free."""
        handlers = [handler for handler in self._server.connections if handler.transport]
        self.answered.intersection_update(handler.transport for handler in handlers)
        spare = max(1, self._limit // 10)
        excess = len(handlers) + spare - self._limit
        if excess > 0:
            handlers.sort(key=lambda handler: handler.transport in self.answered)
            for handler in handlers[:excess]:
                handler.force_close()
        # Counting visits every connection, so it is done less often as they grow in number.
        self._accepts_until_next_count = min(spare, 64 + len(handlers) // 4)

    def accept(self) -> asyncio.Protocol:
        """The protocol factory for `loop.create_server`."""
        if self._accepts_until_next_count <= 0:
            self._make_room()
        self._accepts_until_next_count -= 1
        return self._server()

"""Keeping room for calls: a rate for each client, shedding, and a cap on connections."""

import asyncio
import contextlib
import resource
import time
from functools import lru_cache
from ipaddress import ip_address
from typing import Any

from aiohttp import web

from ecrf.config import LimitSettings

TOO_FAST = "This client is over its rate; only calls are not limited"
OVERLOADED = "The server is overloaded, and is answering only calls"

_BURST_SECONDS = 2
_MOST_CLIENTS = 20_000
# Overload is being this late for a timer several times running. Once is only a hiccup.
_TICK_SECONDS, _LATE_SECONDS, _LATE_TICKS = 0.1, 0.2, 3
_FILES_KEPT_FREE = 256


class Admission:
    """For everything but call routing."""

    def __init__(self, limits: LimitSettings) -> None:
        self._rate = limits.requests_per_second
        self._networks = limits.unlimited_clients
        self._due: dict[str, float] = {}  # when each client will have paid for what it has had
        self._is_unlimited = lru_cache(maxsize=4096)(self._in_networks)
        self._shed_until = 0.0

    def _in_networks(self, client: str) -> bool:
        address = ip_address(client.partition("%")[0] or "0.0.0.0")
        return any(address in network for network in self._networks)

    def refusal(self, request: web.BaseRequest) -> str:
        """Empty if the request may go ahead."""
        now, client = time.monotonic(), request.remote or ""
        if now < self._shed_until:
            return OVERLOADED
        if self._is_unlimited(client):
            return ""
        if (due := max(self._due.get(client, now), now)) > now + _BURST_SECONDS:
            return TOO_FAST
        if client not in self._due and len(self._due) >= _MOST_CLIENTS:
            del self._due[next(iter(self._due))]
        self._due[client] = due + 1 / self._rate
        return ""

    async def watch_load(self) -> None:
        late = 0
        while True:
            started = time.monotonic()
            await asyncio.sleep(_TICK_SECONDS)
            lag = time.monotonic() - started - _TICK_SECONDS
            late = late + 1 if lag > _LATE_SECONDS else 0
            if late >= _LATE_TICKS:
                self._shed_until = time.monotonic() + 1 + lag


def most_connections(wanted: int) -> int:
    """Raises the limit on open files as far as is allowed."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (min(wanted + 4096, hard) if hard > 0 else wanted + 4096, hard)
        )
    return max(10, min(wanted, resource.getrlimit(resource.RLIMIT_NOFILE)[0] - _FILES_KEPT_FREE))


class Connections:
    """A new connection may be a call, so at the cap old ones make way for it: first those that
    have never been answered."""

    def __init__(self, server: web.Server, most: int) -> None:
        self._server = server
        self._most = most
        self._until_next_count = 0
        self.answered: set[Any] = set()

    def _count(self) -> None:
        handlers = [handler for handler in self._server.connections if handler.transport]
        self.answered.intersection_update(handlers)
        spare = max(1, self._most // 10)
        if len(handlers) + spare > self._most:
            handlers.sort(key=self.answered.__contains__)
            for handler in handlers[: len(handlers) + spare - self._most]:
                handler.force_close()
        self._until_next_count = min(spare, 64 + len(handlers) // 4)

    def accept(self) -> asyncio.Protocol:
        if self._until_next_count <= 0:
            self._count()
        self._until_next_count -= 1
        return self._server()

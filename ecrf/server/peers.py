"""Passing a request to another server of the tree, by recursion or by redirect."""

import asyncio
import hashlib
import logging
import time
from collections import OrderedDict
from dataclasses import replace

from ecrf.client.lost_client import LostClient, relay
from ecrf.lost.messages import (
    CallIds,
    Errors,
    FindService,
    FindServiceResponse,
    LostError,
    Redirect,
    Response,
    ServiceList,
)
from ecrf.lost.read_request import forwarded
from ecrf.model.shapes import Polygon, Shape
from ecrf.routing.responder import Referral, Responder
from ecrf.routing.settings import Server, TreeSettings
from ecrf.server.query_log import QueryLog
from ecrf.server.tls import Tls

log = logging.getLogger("ecrf")

# County, state, nation and down again is five. A longer path is going round under other names.
_LONGEST_PATH = 16
# Boundaries by value can be large, and the cache is bounded by its number of answers.
_MOST_CACHED_VERTICES = 200
# For log events: the HTTP status that a gateway would give for each failure.
_STATUSES = {"": "", "serverError": "502", "serverTimeout": "504"}


def _vertices(response: FindServiceResponse) -> int:
    places = (place for mapping in response.mappings for place in mapping.boundary)
    return sum(len(place.vertices) for place in places if isinstance(place, Polygon))


class _Cache:
    """Peers' answers to the very same question, until they expire."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._answers: OrderedDict[bytes, tuple[float, int, FindServiceResponse]] = OrderedDict()
        self._weight = 0

    @staticmethod
    def key(server: Server, request: FindService) -> bytes:
        place = request.place if isinstance(request.place, Shape) else sorted(request.place.items())
        question = (
            server,
            place,
            request.service,
            request.validate,
            request.boundary_by_value,
            request.as_of,
            request.wants_complete,
            request.wants_similar,
        )
        return hashlib.sha256(repr(question).encode()).digest()

    def get(self, key: bytes) -> FindServiceResponse | None:
        expires, _, response = self._answers.get(key, (0.0, 0, None))
        return response if time.time() < expires else None

    def put(self, key: bytes, response: FindServiceResponse) -> None:
        expires = min(mapping.expires for mapping in response.mappings)
        weight = 1 + _vertices(response) // _MOST_CACHED_VERTICES
        if key in self._answers:
            self._weight -= self._answers.pop(key)[1]
        if expires > time.time():
            self._answers[key] = expires, weight, response
            self._weight += weight
        while self._weight > self._size:
            self._weight -= self._answers.popitem(last=False)[1][1]


class Peers:
    def __init__(self, settings: TreeSettings, tls: Tls, query_log: QueryLog) -> None:
        self._tls, self._query_log = tls, query_log
        self._timeout = settings.timeout_seconds
        self._cache = _Cache(settings.cached_answers)
        # One client, and so one pool of connections, for each: a peer that hangs blocks no other.
        self._clients: dict[str, tuple[object, LostClient]] = {}
        self._retiring: set[asyncio.Task[None]] = set()

    async def close(self) -> None:
        for _, client in self._clients.values():
            await client.close()

    async def _retire(self, client: LostClient) -> None:
        try:
            await asyncio.sleep(self._timeout)
        finally:
            await client.close()

    def _client(self, url: str) -> LostClient:
        """A new one whenever our certificates are renewed."""
        context, client = self._clients.get(url, (None, None))
        if client is None or context is not self._tls.for_peers:
            if client:
                self._retiring.add(task := asyncio.create_task(self._retire(client)))
                task.add_done_callback(self._retiring.discard)
            client = LostClient(url, self._timeout, self._tls.for_peers)
            self._clients[url] = self._tls.for_peers, client
        return client

    async def _relay(self, url: str, query: bytes, ids: CallIds | None) -> Response:
        heard: list[bytes] = []
        failure = "serverTimeout"  # unless we learn otherwise before time is up
        try:
            response = await relay(self._client(url), query, heard.append)
            failure = ""
        except LostError as error:
            failure = error.name
            raise
        finally:
            self._query_log.exchange(
                query, b"".join(heard), ids, False, bool(heard and failure), _STATUSES[failure]
            )
        return response

    async def refer(self, referral: Referral, body: bytes, responder: Responder) -> Response:
        try:
            async with asyncio.timeout(self._timeout):
                response = await self._follow(referral, body, responder)
        except TimeoutError:
            message = f"{referral.server.name} did not answer within {self._timeout:g} s"
            response = responder.error("serverTimeout", message)
        except LostError as error:
            response = responder.error(error.name, error.message)
        if not isinstance(response, Errors):
            return response
        if response.source == responder.name:
            log.warning("Referral failed: %s", response.errors[0].message)
        if fallback := referral.fallback:
            causes = (replace(error, source=response.source) for error in response.errors)
            return replace(fallback, warnings=(*fallback.warnings, *causes))
        return response

    async def _follow(self, referral: Referral, body: bytes, responder: Responder) -> Response:
        request, server = referral.request, referral.server
        path = (*request.path, responder.name)
        if responder.name.lower() in map(str.lower, request.path):
            raise LostError("loop", f"The request has come back to {responder.name}")
        while True:
            if server.name.lower() in map(str.lower, path) or len(path) > _LONGEST_PATH:
                raise LostError("loop", f"The request has already been to {server.name}")
            if not request.recursive or server.url is None:
                return Redirect(responder.name, server.name, "The location is not in our coverage")
            response = await self._ask(referral, server, body, path)
            if not isinstance(response, Redirect):
                return response
            # A redirect is followed only to a server of our own list; any other goes to the client.
            path += (server.name,)
            known = responder.tree.servers.get(response.target.lower())
            if known is None and response.target.lower() not in map(str.lower, path):
                return response
            server = known or Server(name=response.target)

    async def _ask(
        self, referral: Referral, server: Server, body: bytes, path: tuple[str, ...]
    ) -> Response:
        request = referral.request
        key = self._cache.key(server, request) if isinstance(request, FindService) else b""
        response: Response | None = self._cache.get(key)
        if response is None:
            assert server.url
            try:
                response = await self._relay(server.url, forwarded(body, path), request.call_ids)
            except LostError as error:
                raise LostError(error.name, f"{server.name}: {error.message}") from None
            if isinstance(response, Errors | Redirect):
                return response
            expected = FindServiceResponse if isinstance(request, FindService) else ServiceList
            if (
                not isinstance(response, FindServiceResponse | ServiceList)
                or type(response) is not expected
            ):
                raise LostError("serverError", f"{server.name} answered another question")
            # Only the servers beyond us are kept, since the next request may come another way.
            beyond = tuple(source for source in response.path if source not in path)
            response.path = beyond or (server.name,)
            if isinstance(response, FindServiceResponse):
                for mapping in response.mappings:
                    mapping.service = mapping.service or request.service or ""
                self._cache.put(key, response)
            else:
                response.by_location = True
        assert isinstance(response, FindServiceResponse | ServiceList)
        return replace(response, path=(*path, *response.path), location_id=request.location_id)

"""Passing a request to another server of the tree, by recursion or by redirect.

The responder decides that a request is another server's, and returns a `Referral`. This module
does the rest. It contacts only the servers that the config names.
"""

import asyncio
import logging
import ssl
from dataclasses import replace
from typing import NamedTuple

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
from ecrf.lost.read_request import rewrite_for_recursion
from ecrf.responder.responder import Referral, Responder
from ecrf.responder.settings import LostServer, TreeSettings
from ecrf.server.api.peer_cache import PeerCache, cache_key
from ecrf.server.runtime.tls import Tls
from ecrf.server.telemetry.query_log import QueryLog

log = logging.getLogger("ecrf")

# Going from a county up to the nation and down to another county takes five servers. A path longer
# than this must be a loop through servers that go by more than one name.
MAX_PATH_LENGTH = 16
# For log events: the HTTP status that a gateway would give for each way in which a peer can fail.
_HTTP_STATUS_OF_ERROR = {"serverError": "502", "serverTimeout": "504"}


def _is_on_path(name: str, path: tuple[str, ...]) -> bool:
    return any(name.lower() == visited.lower() for visited in path)


class _PeerClient(NamedTuple):
    client: LostClient
    tls_context: ssl.SSLContext | None  # The context with which the client was made.


class Peers:
    """One worker's connections to the other servers of the tree, and its cache of their answers."""

    def __init__(self, settings: TreeSettings, tls: Tls, query_log: QueryLog) -> None:
        self._tls = tls
        self._query_log = query_log
        self._timeout_seconds = settings.timeout_seconds
        self._cache = PeerCache(settings.cached_answers)
        # Each URL has its own pool of connections, so that a peer that hangs blocks no other.
        self._clients: dict[str, _PeerClient] = {}
        # The event loop holds only weak references to tasks.
        self._closing_tasks: set[asyncio.Task[None]] = set()

    async def close(self) -> None:
        for peer in self._clients.values():
            await peer.client.close()

    async def refer(self, referral: Referral, body: bytes, responder: Responder) -> Response:
        """Return the response for the client, whose request was `body`. This raises no LostError.

        If the referral ends in an error and has a fallback, the response is that fallback, with
        the errors as its warnings. An error or a redirect that has no verdict gets our own.
        """
        try:
            async with asyncio.timeout(self._timeout_seconds):
                response = await self._follow_referral(referral, body, responder)
        except TimeoutError:
            message = f"{referral.server.name} did not answer within {self._timeout_seconds:g} s"
            response = responder.error("serverTimeout", message)
        except LostError as error:
            response = responder.error(error.name, error.message)
        if isinstance(response, Errors | Redirect):
            response.verdict = response.verdict or referral.verdict
        if not isinstance(response, Errors):
            return response
        if response.source == responder.name:  # A peer's own error is an ordinary answer.
            log.warning("Referral failed: %s", response.errors[0].message)
        if fallback := referral.fallback:
            causes = [replace(error, source=response.source) for error in response.errors]
            warnings = (*fallback.warnings, *causes)
            return replace(fallback, warnings=warnings, verdict=response.verdict)
        return response

    async def _follow_referral(
        self, referral: Referral, body: bytes, responder: Responder
    ) -> Response:
        """Ask the referral's server, and then each server to which we are redirected."""
        request = referral.request
        server = referral.server
        # RFC 5222 section 13.1: it is a loop if the next server is already in the path.
        if _is_on_path(responder.name, request.path):
            raise LostError("loop", f"The request has come back to {responder.name}")
        path = (*request.path, responder.name)
        while True:
            if _is_on_path(server.name, path) or len(path) > MAX_PATH_LENGTH:
                raise LostError("loop", f"The request has already been to {server.name}")
            # RFC 5222 section 8.3.3: a server must not recurse unless the request allows it.
            if not request.recursive or server.url is None:
                return Redirect(responder.name, server.name, "The location is not in our coverage")
            response = await self._ask(referral, server, body, path)
            if not isinstance(response, Redirect):
                return response
            # RFC 5222 section 13.3 lets us follow a redirect or pass it back to the client. We
            # follow it only to a server that the config names.
            path += (server.name,)
            if configured := responder.tree.servers.get(response.target.lower()):
                server = configured
            elif _is_on_path(response.target, path):
                raise LostError("loop", f"The request has already been to {response.target}")
            else:
                return response

    async def _ask(
        self, referral: Referral, server: LostServer, body: bytes, path: tuple[str, ...]
    ) -> Response:
        """Return one server's response, from the cache if possible. `path` is the path so far."""
        request = referral.request
        key = cache_key(server, request) if isinstance(request, FindService) else None
        answer: FindServiceResponse | ServiceList | None = self._cache.get(key) if key else None
        if answer is None:
            response = await self._send(server, rewrite_for_recursion(body, path), request.call_ids)
            if isinstance(response, Errors | Redirect):
                return response
            answer = _adopt_answer(response, referral, server, path)
            if key and isinstance(answer, FindServiceResponse):
                self._cache.put(key, answer)
        return replace(answer, path=(*path, *answer.path), location_id=request.location_id)

    async def _send(self, server: LostServer, query: bytes, ids: CallIds | None) -> Response:
        """Send a query and log the exchange. Raise LostError if no LoST answer comes."""
        assert server.url
        received: list[bytes] = []
        # This stands if the referral's time runs out, which cancels the wait.
        failure_status: str | None = _HTTP_STATUS_OF_ERROR["serverTimeout"]
        try:
            response = await relay(self._client_for(server.url), query, received.append)
            failure_status = None
        except LostError as error:
            failure_status = _HTTP_STATUS_OF_ERROR[error.name]
            raise LostError(error.name, f"{server.name}: {error.message}") from None
        finally:
            body = b"".join(received) if received else None
            self._query_log.record_peer_exchange(query, body, ids, failure_status)
        return response

    def _client_for(self, url: str) -> LostClient:
        """Return the client for a URL, making a new one if our certificates have been renewed."""
        tls_context = self._tls.for_peers
        if existing := self._clients.get(url):
            if existing.tls_context is tls_context:
                return existing.client
            task = asyncio.create_task(self._close_when_idle(existing.client))
            self._closing_tasks.add(task)
            task.add_done_callback(self._closing_tasks.discard)
        client = LostClient(url, self._timeout_seconds, tls_context)
        self._clients[url] = _PeerClient(client, tls_context)
        return client

    async def _close_when_idle(self, client: LostClient) -> None:
        """Close a client once any request that it has under way must have ended."""
        try:
            await asyncio.sleep(self._timeout_seconds)
        finally:
            await client.close()


def _adopt_answer(
    response: Response, referral: Referral, server: LostServer, path: tuple[str, ...]
) -> FindServiceResponse | ServiceList:
    """Check that a peer's answer fits the request, and fill in what it left out.

    Its path is cut to the servers beyond us, since the next request for it may come another way.
    """
    request = referral.request
    if isinstance(request, FindService) and isinstance(response, FindServiceResponse):
        for mapping in response.mappings:
            mapping.service = mapping.service or request.service or ""
    elif not isinstance(request, FindService) and isinstance(response, ServiceList):
        response.by_location = True
    else:
        raise LostError("serverError", f"{server.name} sent the wrong kind of response")
    beyond_us = tuple(source for source in response.path if source not in path)
    response.path = beyond_us or (server.name,)
    return response

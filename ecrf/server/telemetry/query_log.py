"""A record of each decision: in a file, and as log events for i3 logging services.

These are the only logs in which a caller's location is written. Neither may delay a call, so a
record that cannot be delivered is dropped and counted.
"""

import asyncio
import base64
import json
import uuid
from datetime import UTC, datetime
from typing import Any

import aiohttp

from ecrf.config import Config
from ecrf.lost.messages import CallIds
from ecrf.model.text import marked_encoding
from ecrf.server.runtime.tls import Tls
from ecrf.server.snapshot_context import Reply
from ecrf.server.telemetry.logs import open_query_log_file
from ecrf.server.telemetry.metrics import Counters

LogEvent = dict[str, Any]

# Together, these bound the memory that a stuck logging service can take.
MAX_WAITING_EVENTS = 2000
MAX_MESSAGE_CHARACTERS = 65_536
_SENDERS_PER_SERVICE = 4
_SEND_TIMEOUT_SECONDS = 5


def _decode(message: bytes) -> str:
    """Return a message as text without a byte order mark, however badly it is encoded."""
    return message.decode(marked_encoding(message) or "utf-8", errors="replace").lstrip("\ufeff")


def _timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def _base64url_json(content: dict[str, Any]) -> str:
    return base64.urlsafe_b64encode(json.dumps(content).encode()).decode().rstrip("=")


def _wrap_in_jws(event: LogEvent) -> dict[str, str]:
    """Return the event as a flattened JWS, with the algorithm `none` that i3 allows."""
    return {
        "protected": _base64url_json({"alg": "none"}),
        "payload": _base64url_json(event),
        "signature": "",
    }


def _make_event_pair(
    query: bytes, response: bytes, query_direction: str, response_direction: str
) -> tuple[LogEvent, LogEvent]:
    """Return the events of a query and its response, which share one new id.

    NENA-STA-010.3 section 4.12.3.7 requires `responseId` to equal `queryId`.
    """
    query_id = f"urn:emergency:uid:queryid:{uuid.uuid4().hex}"
    query_event = {
        "logEventType": "LostQueryLogEvent",
        "direction": query_direction,
        "queryId": query_id,
        "queryAdapter": _decode(query)[:MAX_MESSAGE_CHARACTERS],
    }
    response_event = {
        "logEventType": "LostResponseLogEvent",
        "direction": response_direction,
        "responseId": query_id,
        "responseAdapter": _decode(response)[:MAX_MESSAGE_CHARACTERS],
    }
    return query_event, response_event


class QueryLog:
    """One worker's query log. Events reach the logging services only while `run` is running."""

    def __init__(self, config: Config, counters: Counters, tls: Tls) -> None:
        settings = config.query_log
        self._element_id = config.server.name
        self._agency_id = config.server.agency or config.server.name
        self._counters = counters
        self._tls = tls
        self._file = None
        if settings.path:
            self._file = open_query_log_file(settings.path, on_drop=self._count_dropped_record)
        # Each service has a queue of its own, so that one that is stuck holds up no other.
        self._queues: dict[str, asyncio.Queue[LogEvent]] = {
            url: asyncio.Queue(MAX_WAITING_EVENTS) for url in settings.logging_services
        }
        self.is_on = bool(self._file or self._queues)

    def decision(self, request: bytes, reply: Reply) -> None:
        """Record a client's request and our answer, in the file and for the logging services."""
        ids = reply.call_ids
        if self._file:
            record = {
                "time": _timestamp(),
                "call_id": ids.call if ids else None,
                "incident_id": ids.incident if ids else None,
                "version": reply.version,
                "outcome": reply.outcome,
                "detail": reply.detail,
                "request": _decode(request),
            }
            self._file.add(json.dumps(record))
        if self._queues:
            query_event, response_event = _make_event_pair(
                request, reply.body, query_direction="incoming", response_direction="outgoing"
            )
            if reply.outcome == "badRequest":
                query_event["malformedQuery"] = query_event["queryAdapter"]
            self._queue_events([query_event, response_event], ids)

    def record_peer_exchange(
        self, query: bytes, response: bytes | None, ids: CallIds | None, failure_status: str | None
    ) -> None:
        """Record a query that we sent to a peer, for the logging services only.

        `response` is the body that arrived, or None if none did. `failure_status` is an HTTP status
        that says how the exchange failed, or None if the peer gave a LoST answer.
        """
        if not self._queues:
            return
        query_event, response_event = _make_event_pair(
            query, response or b"", query_direction="outgoing", response_direction="incoming"
        )
        if failure_status:
            if response is not None:
                response_event["malformedResponse"] = response_event["responseAdapter"]
            response_event["responseStatus"] = failure_status
        self._queue_events([query_event, response_event], ids)

    async def run(self) -> None:
        """Send events to the logging services until cancelled, and then close the file."""
        timeout = aiohttp.ClientTimeout(total=_SEND_TIMEOUT_SECONDS)
        try:
            async with aiohttp.ClientSession(timeout=timeout) as session:
                senders = [
                    self._send_events(session, url)
                    for url in self._queues
                    for _ in range(_SENDERS_PER_SERVICE)
                ]
                forever = asyncio.Event().wait()  # The file stays open even with no senders.
                await asyncio.gather(*senders, forever)
        finally:
            if self._file:
                self._file.close()

    def _queue_events(self, events: list[LogEvent], ids: CallIds | None) -> None:
        """Add the members that every log event has, and queue the events for each service."""
        common = {
            "elementId": self._element_id,
            "agencyId": self._agency_id,
            "timestamp": _timestamp(),
        }
        if ids and ids.call:
            common["callId"] = ids.call
        if ids and ids.incident:
            common["incidentId"] = ids.incident
        for queue in self._queues.values():
            for event in events:
                if queue.full():
                    self._count_dropped_record()
                else:
                    queue.put_nowait(common | event)

    async def _send_events(self, session: aiohttp.ClientSession, url: str) -> None:
        while True:
            event = await self._queues[url].get()
            try:
                async with session.post(
                    url,
                    json=_wrap_in_jws(event),
                    allow_redirects=False,
                    ssl=self._tls.for_peers or True,  # True means the system's defaults.
                ) as response:
                    response.raise_for_status()
            except (aiohttp.ClientError, OSError):
                self._count_dropped_record()

    def _count_dropped_record(self) -> None:
        self._counters.count("dropped_log_records")

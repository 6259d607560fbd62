"""A record of each decision: in a file, and as log events for i3 logging services.

These are the only places where a caller's location is written.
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
from ecrf.server.desk import Reply
from ecrf.server.logs import appending_to
from ecrf.server.metrics import Counters
from ecrf.server.tls import Tls

_MOST_WAITING_EVENTS = 2000
_LONGEST_TEXT = 1 << 16
_SENDERS, _SEND_SECONDS = 4, 5


def _text(message: bytes) -> str:
    return message.decode(marked_encoding(message) or "utf-8", errors="replace").lstrip("\ufeff")


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def _unsigned(event: dict[str, Any]) -> dict[str, str]:
    """A JWS in the flattened form, with the algorithm `none` that i3 allows."""
    header, payload = (
        base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=")
        for part in ({"alg": "none"}, event)
    )
    return {"protected": header, "payload": payload, "signature": ""}


class QueryLog:
    def __init__(self, config: Config, counters: Counters, tls: Tls) -> None:
        settings = config.query_log
        self._identity = {
            "elementId": config.server.name,
            "agencyId": config.server.agency or config.server.name,
        }
        self._counters, self._tls = counters, tls
        self._file = appending_to(settings.path) if settings.path else None
        if self._file:
            self._file.on_drop = self._dropped
        self._queues: dict[str, asyncio.Queue[dict[str, Any]]] = {
            url: asyncio.Queue(_MOST_WAITING_EVENTS) for url in settings.logging_services
        }
        self.is_on = bool(self._file or self._queues)

    def _dropped(self) -> None:
        self._counters.count("dropped_log_records")

    def decision(self, request: bytes, reply: Reply) -> None:
        ids = reply.call_ids
        if self._file:
            record = {
                "time": _now(),
                "call_id": ids and ids.call,
                "incident_id": ids and ids.incident,
            }
            record |= {"version": reply.version, "outcome": reply.outcome, "detail": reply.detail}
            self._file.add(json.dumps(record | {"request": _text(request)}))
        self.exchange(
            request, reply.body, ids, is_ours=True, is_malformed=reply.outcome == "badRequest"
        )

    def exchange(
        self,
        query: bytes,
        response: bytes,
        ids: CallIds | None,
        is_ours: bool,
        is_malformed: bool = False,
        status: str = "",
    ) -> None:
        """A query that we answered, or that we sent to a peer; `status` says how that failed."""
        if not self._queues:
            return
        query_id, directions = (
            f"urn:emergency:uid:queryid:{uuid.uuid4().hex}",
            ("incoming", "outgoing"),
        )
        common = self._identity | {"timestamp": _now()}
        common |= (
            {
                name: text
                for name, text in (("callId", ids.call), ("incidentId", ids.incident))
                if text
            }
            if ids
            else {}
        )
        sent, got = _text(query)[:_LONGEST_TEXT], _text(response)[:_LONGEST_TEXT]
        asked = {
            "logEventType": "LostQueryLogEvent",
            "direction": directions[not is_ours],
            "queryId": query_id,
            "queryAdapter": sent,
        }
        answered = {
            "logEventType": "LostResponseLogEvent",
            "direction": directions[is_ours],
            "responseId": query_id,
            "responseAdapter": got,
        }
        if is_malformed:
            (asked if is_ours else answered)[
                "malformedQuery" if is_ours else "malformedResponse"
            ] = sent if is_ours else got
        if status:
            answered["responseStatus"] = status
        for waiting in self._queues.values():
            for event in (asked, answered):
                self._dropped() if waiting.full() else waiting.put_nowait(common | event)

    async def _send(self, session: aiohttp.ClientSession, url: str) -> None:
        while True:
            event = _unsigned(await self._queues[url].get())
            try:
                async with session.post(
                    url, json=event, allow_redirects=False, ssl=self._tls.for_peers or True
                ) as answer:
                    answer.raise_for_status()
            except (aiohttp.ClientError, OSError):
                self._dropped()

    async def run(self) -> None:
        try:
            async with aiohttp.ClientSession(
                timeout=aiohttp.ClientTimeout(_SEND_SECONDS)
            ) as session:
                senders = (
                    self._send(session, url) for url in self._queues for _ in range(_SENDERS)
                )
                await asyncio.gather(*senders, asyncio.Event().wait())
        finally:
            if self._file:
                self._file.close()

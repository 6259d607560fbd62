"""Sending many requests to one server, no faster than it allows, and through passing failures.

Three things can keep a request from its answer:

- The server asks us to slow down. All requests then wait, and start again one at a time.
- The server fails, even for a request that it answered before. All requests wait until it is back.
- The server fails for one request only, as when a peer of it is down. That one is tried again.
"""

import asyncio
import math
import time

from ecrf.client.lost_client import HttpError, LostClient, relay
from ecrf.lost.messages import (
    OVERLOADED,
    TOO_FAST,
    Errors,
    FindService,
    FindServiceResponse,
    LostError,
    Notice,
    Response,
)
from ecrf.lost.write_messages import write_request

# The limit is low because the server may be carrying calls.
MAX_CONCURRENT_REQUESTS = 8
# After being told to slow down, we add one concurrent request for this many answers.
_ANSWERS_PER_ADDED_REQUEST = 20

# A pause doubles until an answer comes. The server's Retry-After takes its place.
_FIRST_PAUSE_SECONDS = 0.5
_MAX_PAUSE_SECONDS = 15
# A run ends when the server has answered nothing for this long. That outlasts a restart.
MAX_SILENCE_SECONDS = 120
# If the server has never answered, the URL is more likely wrong than the server restarting.
_MAX_FIRST_SILENCE_SECONDS = 3
MAX_RETRY_AFTER_SECONDS = 900
# The waits between the tries of a request that fails while others succeed. They add up to 36 s.
RETRY_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6, 8, 8, 8)
# A failure this soon after another request's answer does not show that the server is down.
_RECENT_SECONDS = 1

_SLOW_DOWN_STATUSES = (429, 503)
_PASSING_STATUSES = (408, 500, 502, 504)
_PASSING_ERRORS = ("internalError", "serverError", "serverTimeout")
_NOT_VALIDATED = "locationValidationUnavailable"


class RequestFailed(Exception):
    """The server failed to answer one request. `response` is what it sent instead, if anything."""

    def __init__(self, error: LostError, response: Response | None = None) -> None:
        super().__init__(str(error))
        self.error = error
        self.response = response


class _SlowDown(Exception):
    """The server refused a request for now. `seconds` is how long it said to wait, if it did."""

    def __init__(self, error: LostError, seconds: float | None = None) -> None:
        super().__init__(str(error))
        self.error = error
        self.seconds = seconds


def _notices_of(response: Response) -> tuple[Notice, ...]:
    if isinstance(response, Errors):
        return response.errors
    # A server with a default route gives that when a peer fails, with the error as a warning.
    return response.warnings if isinstance(response, FindServiceResponse) else ()


def _given_up(error: LostError, why: str) -> LostError:
    return LostError(error.name, f"{error.message}; {why}")


class PacedClient:
    """Sends requests for validation through a client. Its times are on the monotonic clock."""

    def __init__(self, client: LostClient) -> None:
        self._client = client
        # Whether the server has said in LoST, and not in HTTP, that it is too busy to validate.
        self.has_refused_validation = False
        self._has_validated = False
        # The last request that was answered, which can show later whether the server is up.
        self._answered: FindService | None = None
        self._answered_at = -math.inf
        self._refused_since: float | None = None
        self._paused_until = 0.0
        self._pause_seconds = _FIRST_PAUSE_SECONDS
        self._slots = asyncio.Semaphore(MAX_CONCURRENT_REQUESTS)
        self._in_flight = 0
        self._max_in_flight = float(MAX_CONCURRENT_REQUESTS)
        self._request_ended = asyncio.Event()
        self._next_to_send = asyncio.Lock()
        self._checking_server = asyncio.Lock()

    async def ask(self, request: FindService) -> Response:
        """Return the server's answer, which may be an error about the address.

        Raise RequestFailed if the server keeps failing for this request while it answers others.
        Raise LostError if it stays down, or refuses us in a way that waiting cannot cure.
        """
        waits = iter(RETRY_SECONDS)
        while True:
            # A request that fails keeps its slot while the server is down, which stops the rest.
            async with self._slots:
                try:
                    return await self._send_until_accepted(request)
                except RequestFailed:
                    await self._wait_until_server_is_up(request)
                    seconds = next(waits, None)
                    if seconds is None:
                        raise
            await asyncio.sleep(seconds)

    async def _wait_until_server_is_up(self, request: FindService) -> None:
        async with self._checking_server:
            started, seconds = time.monotonic(), RETRY_SECONDS[0]
            while time.monotonic() > self._answered_at + _RECENT_SECONDS:
                try:
                    await self._send_until_accepted(self._answered or request)
                except RequestFailed as failure:
                    silence = time.monotonic() - started
                    if self._answered is None and silence > _MAX_FIRST_SILENCE_SECONDS:
                        raise failure.error from None
                    if silence > MAX_SILENCE_SECONDS:
                        raise _given_up(failure.error, f"tried for {silence:.0f} s") from None
                    await asyncio.sleep(seconds)
                    seconds = min(2 * seconds, _MAX_PAUSE_SECONDS)

    async def _send_until_accepted(self, request: FindService) -> Response:
        while True:
            await self._wait_for_turn()
            try:
                response = await self._send(request)
            except _SlowDown as refusal:
                self._pause(refusal)
                continue
            finally:
                self._in_flight -= 1
                self._request_ended.set()
            self._answered, self._answered_at = request, time.monotonic()
            self._refused_since, self._pause_seconds = None, _FIRST_PAUSE_SECONDS
            self._max_in_flight += 1 / _ANSWERS_PER_ADDED_REQUEST
            return response

    async def _wait_for_turn(self) -> None:
        async with self._next_to_send:
            while True:
                if (seconds := self._paused_until - time.monotonic()) > 0:
                    await asyncio.sleep(seconds)
                elif self._in_flight + 1 > self._max_in_flight:
                    self._request_ended.clear()
                    await self._request_ended.wait()
                else:
                    break
            self._in_flight += 1

    def _pause(self, refusal: _SlowDown) -> None:
        now = time.monotonic()
        if self._refused_since is None:
            self._refused_since = now
        elif (silence := now - self._refused_since) > MAX_SILENCE_SECONDS:
            raise _given_up(refusal.error, f"tried for {silence:.0f} s")
        if refusal.seconds and refusal.seconds > MAX_RETRY_AFTER_SECONDS:
            raise _given_up(refusal.error, f"it asks for a wait of {refusal.seconds:.0f} s")
        self._max_in_flight = 1
        if refusal.seconds:
            self._paused_until = max(self._paused_until, now + refusal.seconds)
        elif now >= self._paused_until:  # Requests that were refused together pause only once.
            self._paused_until = now + self._pause_seconds
            self._pause_seconds = min(2 * self._pause_seconds, _MAX_PAUSE_SECONDS)

    async def _send(self, request: FindService) -> Response:
        """Send a request once. Raise _SlowDown or RequestFailed if it is worth sending again."""
        try:
            response = await relay(self._client, write_request(request))
        except HttpError as error:
            if error.status in _SLOW_DOWN_STATUSES:
                raise _SlowDown(error, error.retry_after_seconds) from None
            if error.status in _PASSING_STATUSES:
                raise RequestFailed(error) from None
            raise
        except LostError as error:
            raise RequestFailed(error) from None

        for notice in _notices_of(response):
            complaint = LostError(notice.name, notice.message)
            if notice.message in (TOO_FAST, OVERLOADED):
                self.has_refused_validation = True
                raise _SlowDown(complaint)
            has_stopped_validating = notice.name == _NOT_VALIDATED and self._has_validated
            if notice.name in _PASSING_ERRORS or has_stopped_validating:
                raise RequestFailed(complaint, response)
        if isinstance(response, FindServiceResponse) and response.validation:
            self._has_validated = True
        return response

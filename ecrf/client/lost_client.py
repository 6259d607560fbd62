"""A LoST client, which speaks the HTTP binding of RFC 5222 section 14."""

import ssl
from collections.abc import Callable
from types import TracebackType
from typing import Self, TypeVar

import aiohttp

from ecrf.lost.messages import (
    STANDARD_NOTICES,
    CallIds,
    Errors,
    FindService,
    FindServiceResponse,
    GetServiceBoundary,
    ListServices,
    ListServicesByLocation,
    LostError,
    Place,
    Redirect,
    Request,
    Response,
    ServiceBoundaryResponse,
    ServiceList,
)
from ecrf.lost.namespaces import MEDIA_TYPE
from ecrf.lost.read_response import read_response
from ecrf.lost.write_messages import write_request
from ecrf.model.times import parse_retry_after

ExpectedResponse = TypeVar("ExpectedResponse")

# This is many times the size of a county's boundary by value.
MAX_RESPONSE_BYTES = 8 * 1024 * 1024
# RFC 5222 section 14 requires both of these.
_HEADERS = {"Content-Type": f"{MEDIA_TYPE};charset=utf-8", "Cache-Control": "no-cache"}


class Redirected(LostError):
    """The server sent `<redirect>`. `target` is the name of the server to ask instead."""

    def __init__(self, target: str) -> None:
        super().__init__("redirect", f"Ask {target}")
        self.target = target


class HttpError(LostError):
    """The server answered with an HTTP error, and may have said how many seconds to wait."""

    def __init__(self, status: int, retry_after_seconds: float | None) -> None:
        super().__init__("serverError", f"The server answered HTTP {status}")
        self.status = status
        self.retry_after_seconds = retry_after_seconds


class LostClient:
    """A client for the LoST server at `url`. Use it with `async with`, or call `close`.

    A location is a shape, or a dictionary of civic elements such as {"RD": "Main", "HNO": "100"}.
    `timeout` is in seconds, and `tls` replaces the default TLS settings for an https URL.

    Every failure is a LostError. It is the server's own error, or `serverTimeout` if the server
    gave no answer, or `serverError` if it gave an unusable one. The client never contacts another
    server: it follows no HTTP redirect, and raises `Redirected` for a LoST one.
    """

    def __init__(self, url: str, timeout: float = 5.0, tls: ssl.SSLContext | None = None) -> None:
        self._tls = tls
        self._url = url
        self._timeout = timeout
        self._session: aiohttp.ClientSession | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        await self.close()

    async def close(self) -> None:
        """Close the client's connections. A later request opens new ones."""
        if self._session:
            await self._session.close()
            self._session = None

    async def _post(self, body: bytes) -> bytes:
        """Send one HTTP request, and return the body of its response."""
        if self._session is None:
            self._session = aiohttp.ClientSession(
                headers=_HEADERS,
                timeout=aiohttp.ClientTimeout(self._timeout),
                cookie_jar=aiohttp.DummyCookieJar(),
            )
        tls = self._tls or True  # To aiohttp, True means its default checks of a certificate.
        async with self._session.post(
            self._url, data=body, allow_redirects=False, ssl=tls
        ) as response:
            # Every LoST answer, even an error, comes with a 2xx status (RFC 5222 section 14).
            if not 200 <= response.status < 300:
                retry_after = parse_retry_after(response.headers.get("Retry-After", "").strip())
                raise HttpError(response.status, retry_after)
            content = bytearray()
            async for chunk in response.content.iter_any():
                content += chunk
                if len(content) > MAX_RESPONSE_BYTES:
                    raise LostError("serverError", "The server's answer is too long")
            return bytes(content)

    async def _post_with_retry(self, body: bytes) -> bytes:
        try:
            return await self._post(body)
        except (aiohttp.ServerDisconnectedError, ConnectionResetError):
            # The server may just have closed an idle connection. A query is safe to repeat.
            return await self._post(body)

    async def _exchange(
        self, body: bytes, on_answer: Callable[[bytes], None] | None = None
    ) -> Response:
        """Send a request and read its response, turning a network failure into a LostError."""
        try:
            answer = await self._post_with_retry(body)
            if on_answer:
                on_answer(answer)
            return read_response(answer)
        except TimeoutError:
            raise LostError("serverTimeout", f"No answer came within {self._timeout:g} s") from None
        except (aiohttp.ClientConnectionError, OSError) as error:
            reason = f"The server cannot be reached ({type(error).__name__})"
            raise LostError("serverTimeout", reason) from None
        except aiohttp.ClientError as error:
            reason = f"The answer is not HTTP ({type(error).__name__})"
            raise LostError("serverError", reason) from None

    async def _ask(self, request: Request, expected: type[ExpectedResponse]) -> ExpectedResponse:
        """Send a request, and raise LostError unless its response is of the expected type."""
        response = await self._exchange(write_request(request))
        if isinstance(response, Errors):
            # `read_response` has made sure that one of the errors is a standard one.
            error = next(error for error in response.errors if error.name in STANDARD_NOTICES)
            raise LostError(error.name, error.message)
        if isinstance(response, Redirect):
            raise Redirected(response.target)
        if not isinstance(response, expected):
            raise LostError("serverError", "The server's answer is for another kind of request")
        return response

    async def find_service(
        self,
        location: Place,
        service: str = "urn:service:sos",
        *,
        validate: bool = False,
        recursive: bool = True,
        boundary_by_value: bool = False,
        as_of: float | None = None,
        call_id: str | None = None,
        incident_id: str | None = None,
    ) -> FindServiceResponse:
        """Ask which agency provides `service` at `location` (RFC 5222 section 8).

        `validate` asks for a verdict on each element of an address, together with its complete
        form if it is valid, or with similar addresses if it is not. `recursive` lets the server
        ask other servers. `boundary_by_value` asks for the service boundary itself, instead of a
        reference to it. `as_of` asks for the answer at a later time, in seconds since 1970.
        `call_id` and `incident_id` are for the server's logs.
        """
        call_ids = None
        if call_id or incident_id:
            call_ids = CallIds(call=call_id or "", incident=incident_id or "")
        request = FindService(
            place=location,
            service=service,
            location_id="1",
            validate=validate,
            boundary_by_value=boundary_by_value,
            recursive=recursive,
            as_of=as_of,
            call_ids=call_ids,
            wants_complete=validate,
            wants_similar=validate,
        )
        return await self._ask(request, FindServiceResponse)

    async def list_services(
        self, service: str | None = None, *, location: Place | None = None
    ) -> tuple[str, ...]:
        """Return the URNs just below `service`, or the top-level URNs if no service is given.

        With a `location`, only the services available there are listed (RFC 5222 sections 10
        and 11).
        """
        request: Request
        if location is None:
            request = ListServices(service)
        else:
            request = ListServicesByLocation(location, service)
        response = await self._ask(request, ServiceList)
        return response.services

    async def get_service_boundary(self, key: str) -> tuple[Place, ...]:
        """Return the boundary that a mapping's `boundary_reference.key` stands for."""
        response = await self._ask(GetServiceBoundary(key), ServiceBoundaryResponse)
        return response.boundary


async def relay(
    client: LostClient, body: bytes, on_answer: Callable[[bytes], None] | None = None
) -> Response:
    """Send a request that is already XML, and return its response, even an error or a redirect.

    `on_answer` is given the bytes of the response before they are read, so that it can log them.
    Raise LostError if no usable response comes. This is a function, and not a method of the
    client, to keep it out of the public API.
    """
    return await client._exchange(body, on_answer)

"""A LoST client."""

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
from ecrf.lost.names import MEDIA_TYPE
from ecrf.lost.read_response import read_response
from ecrf.lost.write import write_request

Expected = TypeVar("Expected")

# Room for a county's boundary by value, many times over.
LARGEST_RESPONSE = 8 << 20
_HEADERS = {"Content-Type": f"{MEDIA_TYPE};charset=utf-8", "Cache-Control": "no-cache"}


class Redirected(LostError):
    """The server sent `<redirect>`. `target` is the name of the server to ask instead."""

    def __init__(self, target: str) -> None:
        super().__init__("redirect", f"Ask {target}")
        self.target = target


class LostClient:
    """Asks the one server at `url`, and never any other. Use it with `async with`.

    A location is a shape, or a mapping from civic element to text. Every failure is a LostError:
    the server's own, `serverTimeout` if it gave no answer, or `serverError` if it gave a bad one.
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
        if self._session:
            await self._session.close()
            self._session = None

    async def _post(self, body: bytes) -> bytes:
        if self._session is None:
            self._session = aiohttp.ClientSession(
                headers=_HEADERS,
                timeout=aiohttp.ClientTimeout(self._timeout),
                cookie_jar=aiohttp.DummyCookieJar(),
            )
        async with self._session.post(
            self._url, data=body, allow_redirects=False, ssl=self._tls or True
        ) as response:
            if not 200 <= response.status < 300:
                raise LostError("serverError", f"The server answered HTTP {response.status}")
            content = bytearray()
            async for chunk in response.content.iter_any():
                content += chunk
                if len(content) > LARGEST_RESPONSE:
                    raise LostError("serverError", "The server's answer is too long")
            return bytes(content)

    async def _exchange(
        self, body: bytes, heard: Callable[[bytes], None] | None = None
    ) -> Response:
        try:
            try:
                answer = await self._post(body)
            except (aiohttp.ServerDisconnectedError, ConnectionResetError):
                # The server may just have closed an idle connection. Queries are safe to repeat.
                answer = await self._post(body)
            if heard:
                heard(answer)
            return read_response(answer)
        except TimeoutError:
            raise LostError("serverTimeout", f"No answer came within {self._timeout:g} s") from None
        except (aiohttp.ClientConnectionError, OSError) as error:
            reason = f"The server cannot be reached ({type(error).__name__})"
            raise LostError("serverTimeout", reason) from None
        except aiohttp.ClientError as error:
            raise LostError(
                "serverError", f"The answer is not HTTP ({type(error).__name__})"
            ) from None

    async def _ask(self, request: Request, expected: type[Expected]) -> Expected:
        response = await self._exchange(write_request(request))
        if isinstance(response, Errors):
            error = next(error for error in response.errors if error.name in STANDARD_NOTICES)
            raise LostError(error.name, error.message)
        if isinstance(response, Redirect):
            raise Redirected(response.target)
        if not isinstance(response, expected):
            raise LostError("serverError", "The server answered another question")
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
        """With `validate`, the answer has the complete address, or else similar ones."""
        ids = CallIds(call_id or "", incident_id or "") if call_id or incident_id else None
        request = FindService(
            location,
            service,
            "1",
            validate,
            boundary_by_value,
            recursive,
            (),
            as_of,
            ids,
            validate,
            validate,
        )
        return await self._ask(request, FindServiceResponse)

    async def list_services(
        self, service: str | None = None, *, location: Place | None = None
    ) -> tuple[str, ...]:
        """The services just below `service`, or the top-level ones; at `location`, if given."""
        request = (
            ListServices(service) if location is None else ListServicesByLocation(location, service)
        )
        return (await self._ask(request, ServiceList)).services

    async def get_service_boundary(self, key: str) -> tuple[Place, ...]:
        return (await self._ask(GetServiceBoundary(key), ServiceBoundaryResponse)).boundary


async def relay(
    client: LostClient, body: bytes, heard: Callable[[bytes], None] | None = None
) -> Response:
    """Send a request as it stands, and return whatever LoST answer comes, errors too."""
    return await client._exchange(body, heard)

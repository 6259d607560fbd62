"""The HTTP response that carries a LoST message."""

import time
from collections.abc import Awaitable
from email.utils import formatdate
from functools import lru_cache

from aiohttp import HttpVersion11, web
from multidict import CIMultiDict

from ecrf.lost.names import MEDIA_TYPE

_CONTENT_TYPE = {"Content-Type": f"{MEDIA_TYPE};charset=utf-8"}


@lru_cache(maxsize=2)
def _date(second: int) -> str:
    return formatdate(second, usegmt=True)


@lru_cache(maxsize=1024)
def _headers(length: int, second: int) -> CIMultiDict[str]:
    return CIMultiDict({**_CONTENT_TYPE, "Content-Length": str(length), "Date": _date(second)})


class _KeptAlive(web.StreamResponse):
    """Goes straight to aiohttp's writer. Weighing cookies, compression and chunking, as its own
    responses do, takes longer than routing the call."""

    keep_alive = True

    def __init__(self, body: bytes) -> None:
        super().__init__()
        self._message = body

    def prepare(self, request: web.BaseRequest) -> Awaitable[None]:  # type: ignore[override]
        self._writer = request.writer
        headers = _headers(len(self._message), int(time.time()))
        return self._writer.write_headers("HTTP/1.1 200 OK", headers)

    def write_eof(self, data: bytes = b"") -> Awaitable[None]:  # type: ignore[override]
        return self._writer.write_eof(self._message)


def lost_response(request: web.BaseRequest, body: bytes, is_last: bool) -> web.StreamResponse:
    """`is_last` tells the client to close the connection."""
    if request.keep_alive and request.version == HttpVersion11 and not is_last:
        return _KeptAlive(body)
    response = web.Response(body=body, headers=_CONTENT_TYPE)
    if is_last:
        response.force_close()
    return response

"""Writing a request's body to a file as it arrives, so that memory does not grow with its size."""

import asyncio
import logging
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError

from ecrf.platform.files import describe_error
from ecrf.server.access.guard import Refusal

log = logging.getLogger("ecrf")

_BYTES_IN_MEGABYTE = 1_000_000
_CHUNK_BYTES = 1 << 20
# A client that sends nothing for this long is taken to be gone.
_SILENT_SECONDS = 60


async def save_body(request: web.Request, path: Path, max_megabytes: float) -> int:
    """Write the body to `path`, and return its size. Raises a Refusal unless it arrives whole.

    The caller removes the file, which may be there after a refusal too.
    """
    max_bytes = max_megabytes * _BYTES_IN_MEGABYTE
    too_large = Refusal(
        413, f"the file is over the limit of {max_megabytes:,g} MB, so nothing was changed"
    )
    if (request.content_length or 0) > max_bytes:
        raise too_large
    if request.content_type.startswith("multipart/"):
        raise Refusal(415, "send the file itself as the body, as `curl -T FILE` does, not a form")
    size = 0
    try:
        with path.open("wb") as file:
            while chunk := await _read_chunk(request):
                size += len(chunk)
                if size > max_bytes:
                    raise too_large
                await asyncio.to_thread(file.write, chunk)
    except OSError as error:
        raise Refusal(507, f"the file cannot be stored: {describe_error(error)}") from None
    if not size:
        raise Refusal(400, "the file is empty, so nothing was changed")
    return size


async def _read_chunk(request: web.Request) -> bytes:
    try:
        async with asyncio.timeout(_SILENT_SECONDS):
            return await request.content.read(_CHUNK_BYTES)
    except (OSError, HttpProcessingError, web.RequestPayloadError):
        # The client may be gone, and never see the answer.
        log.warning("A file from %s did not arrive whole, so nothing was changed", request.remote)
        raise Refusal(400, "the file did not arrive whole, so nothing was changed") from None

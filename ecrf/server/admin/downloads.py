"""Sending a temporary file as a download."""

import asyncio
from pathlib import Path

from aiohttp import web

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "gpkg": "application/geopackage+sqlite3",
}
_CHUNK_BYTES = 1 << 18


async def send_file(request: web.Request, path: Path) -> web.StreamResponse:
    """aiohttp's FileResponse opens its file after the handler returns, when this one is gone."""
    response = web.StreamResponse()
    response.headers["Content-Type"] = MEDIA_TYPES[path.suffix[1:]]
    response.headers["Content-Disposition"] = f'attachment; filename="{path.name}"'
    with await asyncio.to_thread(path.open, "rb") as file:
        response.content_length = (await asyncio.to_thread(path.stat)).st_size
        await response.prepare(request)
        try:
            while chunk := await asyncio.to_thread(file.read, _CHUNK_BYTES):
                await response.write(chunk)
        except ConnectionError:
            pass  # The user has cancelled the download.
    return response

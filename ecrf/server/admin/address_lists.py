"""The routes with which a user checks a list of addresses. Only its sender can reach a list."""

import asyncio
import re
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote

from aiohttp import web

from ecrf.model.text import one_line
from ecrf.model.times import format_time
from ecrf.server.access.guard import Refusal
from ecrf.server.admin.context import AdminContext, read_json, user_of, whole_number
from ecrf.server.admin.request_bodies import save_body
from ecrf.workbench.address_lists.check import MAX_ROWS, RESULT_FILES
from ecrf.workbench.address_lists.columns import Corrections
from ecrf.workbench.address_lists.failures import read_failures
from ecrf.workbench.address_lists.lists import (
    KEEP_HOURS,
    MAX_MEGABYTES,
    AddressList,
    AddressLists,
    TooManyLists,
)

_PAGE_ROWS = 50
_MAX_FILENAME_LENGTH = 255
_MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def _summarize(item: AddressList) -> dict[str, Any]:
    return {
        "id": item.id,
        "filename": item.filename,
        "expires": format_time(int(item.expires)),
        "state": item.state,
        "result": item.result,
    }


def _respond_with(item: AddressList, status: int = 200) -> web.Response:
    is_checking = item.state == "checking"
    details = {
        "corrections": item.corrections.model_dump(),
        "sheets": item.sheets,
        "is_ready_to_check": item.is_ready_to_check,
        "progress": {"doing": item.doing, "done": item.share_done} if is_checking else None,
        "error": item.error,
    }
    return web.json_response(_summarize(item) | details, status=status)


def _filename_of(request: web.Request) -> str:
    filename = one_line(request.query.get("filename", "")) or "list"
    if re.search(r"[/\\]", filename) or len(filename) > _MAX_FILENAME_LENGTH:
        raise Refusal(400, "filename must be the name of a file, with no folder")
    return filename


def _download_headers(item: AddressList, file_format: str) -> dict[str, str]:
    """RFC 6266 section 4.3 has a name in ASCII for old clients, and then the real one."""
    name = f"{PurePosixPath(item.filename).stem}-checked.{file_format}"
    in_ascii = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    disposition = f"attachment; filename=\"{in_ascii}\"; filename*=UTF-8''{quote(name, safe='')}"
    return {"Content-Disposition": disposition, "Content-Type": _MEDIA_TYPES[file_format]}


class _Handlers:
    def __init__(self, admin: AdminContext) -> None:
        self._admin = admin
        self._lists = AddressLists(admin.config, admin.state_folder)
        admin.start(self._lists.run())

    def _lists_of(self, request: web.Request) -> list[AddressList]:
        # Two users may have the same name, but not the same token.
        return self._lists.of_owner(user_of(request).token)

    def _find(self, request: web.Request) -> AddressList:
        for item in self._lists_of(request):
            if item.id == request.match_info["id"]:
                return item
        raise Refusal(
            404,
            f"you have no such list; a list is deleted after {KEEP_HOURS} hours, and when the"
            " server restarts",
        )

    def _find_checked(self, request: web.Request) -> AddressList:
        item = self._find(request)
        if item.result is None:
            raise Refusal(409, f"{item.filename} has not been checked yet")
        return item

    async def get_all(self, request: web.Request) -> web.Response:
        limits = {"megabytes": MAX_MEGABYTES, "rows": MAX_ROWS, "hours": KEEP_HOURS}
        lists = list(map(_summarize, self._lists_of(request)))
        return web.json_response({"lists": lists, "limits": limits})

    async def add(self, request: web.Request) -> web.Response:
        try:
            item = self._lists.add(user_of(request).token, _filename_of(request))
        except TooManyLists as error:
            raise Refusal(429, str(error)) from None
        try:
            await save_body(request, item.path, MAX_MEGABYTES)
            await self._lists.read_columns(item, Corrections())
        except BaseException:
            await self._lists.delete(item)
            raise
        return _respond_with(item, status=201)

    async def get(self, request: web.Request) -> web.Response:
        return _respond_with(self._find(request))

    async def delete(self, request: web.Request) -> web.Response:
        await self._lists.delete(self._find(request))
        return web.json_response({})

    async def correct_columns(self, request: web.Request) -> web.Response:
        item = self._find(request)
        if item.state == "reading":
            raise Refusal(409, f"{item.filename} is still being read; wait for that")
        await self._lists.read_columns(item, await read_json(request, Corrections))
        return _respond_with(item)

    async def check(self, request: web.Request) -> web.Response:
        item = self._find(request)
        self._lists.start_check(item, lambda: self._admin.live.number)
        # The operator reads this record, so it says nothing of what the list is.
        await self._admin.record(request, "check a list", None, "a list of addresses was sent")
        return _respond_with(item, status=202)

    async def get_failures(self, request: web.Request) -> web.Response:
        folder = self._find_checked(request).result_folder
        cause_number = whole_number(request, "cause") if "cause" in request.query else None
        offset = whole_number(request, "offset")
        page = await asyncio.to_thread(read_failures, folder, cause_number, offset, _PAGE_ROWS)
        return web.json_response(page)

    async def download(self, request: web.Request) -> web.StreamResponse:
        item, file_format = self._find_checked(request), request.match_info["format"]
        path = item.result_folder / RESULT_FILES[file_format]
        return web.FileResponse(path, headers=_download_headers(item, file_format))


def address_list_routes(admin: AdminContext) -> list[web.RouteDef]:
    handlers = _Handlers(admin)
    return [
        web.get("/address-lists", handlers.get_all),
        web.post("/address-lists", handlers.add),
        web.get("/address-lists/{id}", handlers.get),
        web.delete("/address-lists/{id}", handlers.delete),
        web.put("/address-lists/{id}/corrections", handlers.correct_columns),
        web.post("/address-lists/{id}/check", handlers.check),
        web.get("/address-lists/{id}/failures", handlers.get_failures),
        web.get("/address-lists/{id}/result.{format:csv|xlsx}", handlers.download),
    ]

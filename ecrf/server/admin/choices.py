"""The routes with which the operator chooses the live data."""

import asyncio
import logging
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from aiohttp import web

from ecrf.model.problems import InputError
from ecrf.model.text import one_line
from ecrf.provisioning.compiler import unusable_state
from ecrf.provisioning.state import choices
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.server.admin.context import AdminContext, refuse_misspelt_parameters, require_operator

log = logging.getLogger("ecrf")

Result = TypeVar("Result")

# A choice is answered without waiting longer than this for the files, which may be being read.
_PUT_BACK_SECONDS = 2


def choice_routes(admin: AdminContext) -> list[web.RouteDef]:
    follower = admin.provisioner.follower

    async def apply(
        request: web.Request, choose: Callable[[StateDirectory, str | None, str | None], Result]
    ) -> Result:
        """Call one of `choices` with the version and the source that the request names."""
        require_operator(request)
        refuse_misspelt_parameters(request, {"version", "source"}, status=409)
        wanted, source = request.query.get("version"), request.query.get("source")
        try:
            return await asyncio.to_thread(choose, admin.job.open_state(), wanted, source)
        except OSError as error:
            raise unusable_state(admin.state_folder, error) from None

    async def put_back_files(source: str) -> None:
        try:
            await admin.uploader.put_back_files(source)
        except (InputError, OSError) as error:
            log.warning("%s", one_line(f"The files of {source} were left as they are: {error}"))

    async def finish(
        request: web.Request, action: str, details: dict[str, str], version: str | None = None
    ) -> None:
        """Record a choice for each source in `details`, and wait until it is being served."""
        await follower.follow()
        for source, detail in details.items():
            await admin.record(request, action, source, detail, version)
        if follower.error:
            raise InputError(follower.error)
        if details and action != "accept":
            tasks = [admin.start(put_back_files(source)) for source in details]
            await asyncio.wait(tasks, timeout=_PUT_BACK_SECONDS)

    async def answer(request: web.Request, action: str, choice: choices.Choice) -> web.Response:
        detail = f"version {choice.version.id} went live"
        await finish(request, action, dict.fromkeys(choice.changed, detail), choice.version.id)
        return web.json_response({"version": choice.version.id})

    async def accept(request: web.Request) -> web.Response:
        return await answer(request, "accept", await apply(request, choices.accept))

    async def roll_back(request: web.Request) -> web.Response:
        choose = partial(choices.roll_back, expected=request.query.get("expected"))
        return await answer(request, "rollback", await apply(request, choose))

    async def reject(request: web.Request) -> web.Response:
        uploads = await apply(request, choices.reject)
        details = {name: f"the held upload {each.id}" for each in uploads for name in each.changes}
        await finish(request, "reject", details)
        return web.json_response({"rejected": [upload.id for upload in uploads]})

    async def reload(request: web.Request) -> web.Response:
        require_operator(request)
        admin.provisioner.reloader.request_reload()
        await admin.record(request, "reload", None, "all sources are read again")
        return web.json_response({}, status=202)

    return [
        web.post("/accept", accept),
        web.post("/reject", reject),
        web.post("/rollback", roll_back),
        web.post("/reload", reload),
    ]

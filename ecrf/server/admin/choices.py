"""The routes with which the operator chooses the live data."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from aiohttp import web

from ecrf.model.problems import InputError
from ecrf.provisioning.compiler import UpdateJob, unusable_state
from ecrf.provisioning.lost_ground import may_have_lost_ground, warnings_of_lost_ground
from ecrf.provisioning.state import choices
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.server.admin.context import AdminContext, refuse_misspelt_parameters, require_operator
from ecrf.sources.load import Progress, no_progress
from ecrf.workbench.background import run_in_process

Result = TypeVar("Result")

# A choice is answered without waiting longer than this for the files, which may be being read.
_FILES_SECONDS = 2
# Nor does a rollback's answer wait longer than this for its warnings.
_WARNINGS_SECONDS = 20


def _find_warnings(_: Progress, job: UpdateJob, rollback: choices.Choice) -> list[str]:
    return warnings_of_lost_ground(job.open_state().store, rollback, job.routing)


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

    async def finish(
        request: web.Request, action: str, details: dict[str, str], version: str | None = None
    ) -> None:
        """Record a choice for each source in `details`, and wait until it is being served."""
        await follower.follow()
        for source, detail in details.items():
            await admin.record(request, action, source, detail, version)
        if follower.error:
            raise InputError(follower.error)
        if details:
            tasks = [admin.start(admin.uploader.follow_decision(source)) for source in details]
            await asyncio.wait(tasks, timeout=_FILES_SECONDS)

    async def make_live(request: web.Request, action: str, choice: choices.Choice) -> None:
        detail = f"version {choice.version.id} went live"
        await finish(request, action, dict.fromkeys(choice.changed, detail), choice.version.id)

    async def accept(request: web.Request) -> web.Response:
        choice = await apply(request, choices.accept)
        await make_live(request, "accept", choice)
        return web.json_response({"version": choice.version.id})

    async def warnings_of(rollback: choices.Choice) -> list[str]:
        if not may_have_lost_ground(rollback):
            return []
        try:
            async with asyncio.timeout(_WARNINGS_SECONDS):
                return await run_in_process(no_progress, _find_warnings, admin.job, rollback)
        except (InputError, OSError):  # A timeout is an OSError too.
            return [
                "It is not known whether this leaves ground with no boundary. See the findings."
            ]

    async def roll_back(request: web.Request) -> web.Response:
        choose = partial(choices.roll_back, expected=request.query.get("expected"))
        choice = await apply(request, choose)
        await make_live(request, "rollback", choice)
        warnings = await warnings_of(choice)
        return web.json_response({"version": choice.version.id, "warnings": warnings})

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

"""The routes with which the operator chooses the live data."""

import asyncio
from collections.abc import Callable

from aiohttp import web

from ecrf.model.problems import InputError
from ecrf.provisioning.compiler import unusable_state
from ecrf.provisioning.state import choices
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.server.admin.context import AdminContext, refuse_misspelt_parameters, require_operator

# `accept` or `roll_back`, which take the version and the source that a request names.
_Choose = Callable[[StateDirectory, str | None, str | None], choices.Choice]


def choice_routes(admin: AdminContext) -> list[web.RouteDef]:
    follower = admin.provisioner.follower

    async def change_version(request: web.Request, action: str, choose: _Choose) -> web.Response:
        """Apply a choice to the state directory, and answer once its version is being served."""
        require_operator(request)
        refuse_misspelt_parameters(request, {"version", "source"}, status=409)
        wanted, source = request.query.get("version"), request.query.get("source")
        try:
            choice = await asyncio.to_thread(choose, admin.job.open_state(), wanted, source)
        except OSError as error:
            raise unusable_state(admin.state_folder, error) from None
        for name in choice.changed:
            await admin.record(request, action, name, f"version {choice.version.id} went live")
        await follower.follow()
        if follower.error:
            raise InputError(follower.error)
        return web.json_response({"version": choice.version.id})

    async def accept(request: web.Request) -> web.Response:
        return await change_version(request, "accept", choices.accept)

    async def roll_back(request: web.Request) -> web.Response:
        return await change_version(request, "rollback", choices.roll_back)

    async def reload(request: web.Request) -> web.Response:
        require_operator(request)
        admin.provisioner.reloader.request_reload()
        await admin.record(request, "reload", None, "all sources are read again")
        return web.json_response({}, status=202)

    return [
        web.post("/accept", accept),
        web.post("/rollback", roll_back),
        web.post("/reload", reload),
    ]

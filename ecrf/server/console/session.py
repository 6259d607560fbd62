"""`/api/session`: signing in and out, and what the page needs to know about its server."""

import logging

from aiohttp import web
from typing_extensions import TypedDict

from ecrf.config import ConsoleSettings
from ecrf.model.text import one_line
from ecrf.server.access.guard import Guard, Refusal
from ecrf.server.telemetry.reloads import read_reload_summary
from ecrf.server.worker import Worker

log = logging.getLogger("ecrf")

SESSION_PATH = "/api/session"


class UserJson(TypedDict):
    """Who is signed in, and the token that the page must send with each change."""

    name: str
    is_operator: bool
    sources: list[str]
    csrf_token: str


class LiveDataJson(TypedDict):
    """How the data stands. `revision` changes whenever a view may be out of date."""

    version: str
    has_data: bool
    is_held: bool
    is_failing: bool
    revision: str


class BasemapJson(TypedDict):
    """Raster tiles to draw under the data. The attribution is plain text."""

    url: str
    attribution: str


class SessionJson(TypedDict):
    """What the console may show. `data` and `basemap` are null until the user signs in."""

    name: str
    is_workbench: bool
    user: UserJson | None
    data: LiveDataJson | None
    basemap: BasemapJson | None


def _describe_live_data(worker: Worker) -> LiveDataJson:
    snapshot = worker.live_snapshot.context.snapshot
    summary = read_reload_summary(worker.live_snapshot.shared)
    return LiveDataJson(
        version=snapshot.version,
        has_data=bool(snapshot.sources),
        is_held=summary["is_held"],
        is_failing=summary["is_failing"],
        revision=f"{snapshot.version} {summary['revision']}",
    )


def _describe_basemap(settings: ConsoleSettings) -> BasemapJson | None:
    if not settings.basemap_url:
        return None
    return BasemapJson(url=settings.basemap_url, attribution=settings.basemap_attribution)


def sign_in(guard: Guard, request: web.Request, token: str, response: web.StreamResponse) -> None:
    """Give `response` a session's cookie, or raise a Refusal. Either is logged."""
    try:
        user = guard.sign_in(request, token, response)
    except Refusal as refusal:
        log.warning("A sign-in from %s was refused: %s", request.remote, refusal)
        raise
    log.info("%s signed in from %s", one_line(user.name), request.remote)


def session_routes(worker: Worker, guard: Guard | None, is_workbench: bool) -> list[web.RouteDef]:
    """`guard` is None for a console that needs no sign-in."""

    async def get_session(request: web.Request) -> web.Response:
        session = guard.session_of(request) if guard else None
        body = SessionJson(
            name=worker.config.server.name,
            is_workbench=is_workbench,
            user=None,
            data=None,
            basemap=None,
        )
        if session:
            body["user"] = UserJson(
                name=session.user.name,
                is_operator=session.user.is_operator,
                sources=list(session.user.sources),
                csrf_token=session.csrf_token,
            )
        if session or guard is None:
            body["data"] = _describe_live_data(worker)
            body["basemap"] = _describe_basemap(worker.config.console)
        return web.json_response(body, headers={"Cache-Control": "no-store"})

    async def start_session(request: web.Request) -> web.Response:
        assert guard
        try:
            token = (await request.json())["token"]
        except (ValueError, LookupError, TypeError, RecursionError):
            raise Refusal(400, 'send JSON, such as {"token": "TOKEN"}') from None
        response = web.json_response({})
        sign_in(guard, request, str(token), response)
        return response

    async def end_session(request: web.Request) -> web.Response:
        assert guard
        response = web.json_response({})
        guard.sign_out(request, response)
        return response

    routes = [web.get(SESSION_PATH, get_session)]
    if guard:
        routes += [web.post(SESSION_PATH, start_session), web.delete(SESSION_PATH, end_session)]
    return routes

"""The admin listener, whose routes are the only ones that change the routing data.

It runs in the first process, on a port of its own. Every request must carry the bearer token.
"""

import asyncio
import contextlib
import hmac
import logging
from collections.abc import AsyncIterator, Awaitable, Callable

from aiohttp import web

from ecrf.config import AdminSettings
from ecrf.model.problems import InputError
from ecrf.model.settings import did_you_mean
from ecrf.model.text import marked_encoding
from ecrf.provisioning.compiler import unusable_state
from ecrf.provisioning.provisioner import Provisioner
from ecrf.provisioning.state import choices
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.server.listening import listening_sockets, url_of
from ecrf.server.worker import Worker

log = logging.getLogger("ecrf")

# A shorter token could be guessed.
MIN_TOKEN_LENGTH = 16
_IDLE_CONNECTION_SECONDS = 15
_CHOICE_PARAMETERS = {"version", "source"}

# `accept` or `roll_back`, which take the version and the source that a request names.
_Choose = Callable[[StateDirectory, str | None, str | None], choices.Choice]


def _read_token(settings: AdminSettings) -> bytes:
    """Return the token, or raise InputError if its file is unreadable or it is too short."""
    try:
        token = settings.token_file.read_bytes()
    except OSError as error:
        raise InputError(f"admin.token_file: {settings.token_file}: {error.strerror}") from None
    # Notepad and PowerShell may save the file with a byte order mark, or as UTF-16.
    if encoding := marked_encoding(token):
        token = token.decode(encoding, errors="replace").lstrip("\ufeff").encode()
    token = token.strip()
    if len(token) < MIN_TOKEN_LENGTH:
        raise InputError(
            f"admin.token_file: the token must have {MIN_TOKEN_LENGTH} characters or more"
        )
    return token


def _has_token(request: web.Request, settings: AdminSettings) -> bool:
    # The file is read for each request, so that the token can be changed without a restart.
    expected = b"Bearer " + _read_token(settings)
    sent = request.headers.get("Authorization", "").encode(errors="replace")
    return hmac.compare_digest(sent, expected)


def _make_app(worker: Worker, provisioner: Provisioner, settings: AdminSettings) -> web.Application:
    @web.middleware
    async def require_token(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        """Answer 401 without the token, and 409 if the request cannot be carried out."""
        try:
            if not _has_token(request, settings):
                return web.json_response(
                    {"error": "send the admin token in the header `Authorization: Bearer TOKEN`"},
                    status=401,
                    headers={"WWW-Authenticate": "Bearer"},
                )
            return await handler(request)
        except (InputError, OSError) as error:
            return web.json_response({"error": str(error)}, status=409)

    async def change_version(request: web.Request, choose: _Choose) -> web.Response:
        """Apply a choice to the state directory, and answer once its version is being served."""
        # A misspelt `source` must not turn a request about one source into one about all.
        for name in request.query.keys() - _CHOICE_PARAMETERS:
            if hint := did_you_mean(name.lower(), _CHOICE_PARAMETERS):
                raise InputError(f"unknown parameter {name}{hint}")
        state = StateDirectory(
            worker.live_snapshot.state.folder, worker.config.routing.compile_settings
        )
        wanted, source = request.query.get("version"), request.query.get("source")
        try:
            choice = await asyncio.to_thread(choose, state, wanted, source)
        except OSError as error:
            raise unusable_state(state.folder, error) from None
        log.warning(
            "Version %s was chosen through %s, by %s",
            choice.version.id,
            request.path,
            request.remote,
        )
        await provisioner.follower.follow()
        if provisioner.follower.error:
            raise InputError(provisioner.follower.error)
        return web.json_response({"version": choice.version.id})

    async def accept(request: web.Request) -> web.Response:
        return await change_version(request, choices.accept)

    async def roll_back(request: web.Request) -> web.Response:
        return await change_version(request, choices.roll_back)

    async def reload(_: web.Request) -> web.Response:
        provisioner.reloader.request_reload()
        return web.json_response({}, status=202)

    app = web.Application(middlewares=[require_token])
    app.router.add_post("/accept", accept)
    app.router.add_post("/rollback", roll_back)
    app.router.add_post("/reload", reload)
    return app


@contextlib.asynccontextmanager
async def admin_listener(worker: Worker, provisioner: Provisioner) -> AsyncIterator[None]:
    """Serve the admin routes while the block runs, if the config has an [admin] section."""
    settings = worker.config.admin
    if settings is None:
        yield
        return
    _read_token(settings)  # A bad token file stops the start, instead of failing each request.
    runner = web.AppRunner(
        _make_app(worker, provisioner, settings),
        access_log=None,
        keepalive_timeout=_IDLE_CONNECTION_SECONDS,
    )
    await runner.setup()
    try:
        sockets = listening_sockets(settings.host, settings.port)
        tls = worker.tls.for_clients
        for listener in sockets:
            await web.SockSite(runner, listener, ssl_context=tls).start()
        log.info("The admin routes are at %s", url_of(settings.host, sockets[0], bool(tls)))
        yield
    finally:
        await runner.cleanup()

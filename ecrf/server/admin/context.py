"""What the routes of the admin listener share."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import Any, TypeVar

from aiohttp import web

from ecrf.config import AdminSettings
from ecrf.model.problems import InputError
from ecrf.model.settings import Settings, did_you_mean, validate_settings
from ecrf.model.text import one_line
from ecrf.provisioning.provisioner import Provisioner
from ecrf.provisioning.state.actions import ActionLog
from ecrf.provisioning.state.records import LiveState
from ecrf.server.access.guard import Refusal, check_operator
from ecrf.server.access.users import User
from ecrf.server.worker import Worker
from ecrf.workbench.findings.service import Findings
from ecrf.workbench.uploads.uploader import Uploader

log = logging.getLogger("ecrf")

Body = TypeVar("Body", bound=Settings)
Result = TypeVar("Result")

# The key under which a request holds its user.
USER_KEY = "user"


def user_of(request: web.Request) -> User:
    user: User = request[USER_KEY]
    return user


def reachable_sources(request: web.Request) -> tuple[str, ...] | None:
    """Return a steward's sources, or None for the operator, who reaches them all."""
    user = user_of(request)
    return None if user.is_operator else user.sources


def require_operator(request: web.Request) -> None:
    check_operator(user_of(request))


def require_source(request: web.Request, source: str) -> None:
    """Raise a Refusal unless the user may reach a source. It never says whether that exists."""
    user = user_of(request)
    if not user.may_reach(source):
        raise Refusal(403, f"this token reaches only {', '.join(user.sources)}")


def source_of(request: web.Request) -> str:
    """Return the `{source}` in the request's path, if the user may reach it."""
    source = request.match_info["source"]
    require_source(request, source)
    return source


def refuse_misspelt_parameters(request: web.Request, known: set[str], status: int = 400) -> None:
    """A misspelt parameter, such as `source`, must not make a request do more than was meant."""
    for name in request.query.keys() - known:
        if hint := did_you_mean(name.lower(), known):
            raise Refusal(status, f"unknown parameter {name}{hint}")


def whole_number(request: web.Request, name: str) -> int:
    """Return a part of the path, or a parameter such as `offset`, which is zero by default."""
    text = request.match_info.get(name) or request.query.get(name, "0")
    if not (text.isascii() and text.isdecimal() and len(text) < 10):
        raise Refusal(400, f"{name} must be a whole number")
    return int(text)


async def read_json(request: web.Request, model: type[Body]) -> Body:
    """Return the request's JSON body as a `model`, or raise a Refusal that names the fault."""
    try:
        content = await request.json()
    except (ValueError, LookupError, RecursionError):
        raise Refusal(400, "the body is not JSON") from None
    try:
        return validate_settings(model, content, "the body")
    except InputError as error:
        raise Refusal(400, str(error)) from None


@dataclass(eq=False)
class UploadProgress:
    """How far an upload has come."""

    doing: str
    done: float  # from 0 to 1


class AdminContext:
    """The running server, as the admin routes see it."""

    def __init__(self, worker: Worker, provisioner: Provisioner, settings: AdminSettings) -> None:
        self.worker = worker
        self.provisioner = provisioner
        self.settings = settings
        self.config = worker.config
        self.state_folder = worker.live_snapshot.state.folder
        # `job.open_state()` gives a StateDirectory. Each thread needs one of its own.
        self.job = self.config.job(self.state_folder)
        self.actions = ActionLog(self.state_folder)
        self.uploader = Uploader(self.config, self.state_folder, provisioner)
        self.uploads_under_way: dict[str, list[UploadProgress]] = {}  # by source, the oldest first
        self.findings = Findings(self.job, lambda: self.live)
        self._tasks: set[asyncio.Task[Any]] = set()
        # A server whose admin listener only accepts and rolls back is spared the workbench's work.
        self.is_in_use = asyncio.Event()
        if settings.stewards or settings.start_empty or self.findings.folder.exists():
            self.is_in_use.set()

    @property
    def live(self) -> LiveState:
        """What is live and held, as the server last read it."""
        return self.provisioner.follower.live

    def start(self, work: Coroutine[Any, Any, Result]) -> asyncio.Task[Result]:
        """Run `work` in the background. It is cancelled when the server stops."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def start_once_in_use(self, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Run `work` in the background, from when someone first uses the workbench."""

        async def wait_and_work() -> None:
            await self.is_in_use.wait()
            await work()

        self.start(wait_and_work())

    async def stop_background_work(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def record(
        self,
        request: web.Request,
        action: str,
        source: str | None,
        detail: str,
        version: str | None = None,
    ) -> None:
        """Record what the request's user has done, in the state directory and in the log."""
        user, client = user_of(request).name, request.remote or ""
        subject = f"{action} {source}" if source else action
        log.info("%s", one_line(f"{user}, from {client}: {subject}: {detail}"))
        try:
            await asyncio.to_thread(
                self.actions.record,
                user=user,
                client=client,
                action=action,
                source=source,
                detail=detail,
                version=version,
            )
        except (InputError, OSError) as error:
            # The action has been done, so its answer must not say that it failed.
            log.error("That action could not be recorded in the state directory: %s", error)

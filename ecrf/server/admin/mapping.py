"""The routes of the field mapping form. None of them changes a source."""

import asyncio
from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any

from aiohttp import web

from ecrf.model.settings import Settings
from ecrf.server.admin.context import AdminContext, read_json, source_of
from ecrf.sources.discover import FileSource
from ecrf.workbench.background import run_in_process
from ecrf.workbench.mapping.form_store import form_id, read_form, store_form
from ecrf.workbench.mapping.profile_text import check_profile
from ecrf.workbench.mapping.trial import try_mapping
from ecrf.workbench.uploads.waiting import files_to_map

# A request waits this long for a form that is being made, before it is told how far that has got.
_WAIT_SECONDS = 1
# Each child may hold a whole layer in memory.
_MAX_CHILDREN = 2


class _MappingBody(Settings):
    profile: dict[str, Any]  # the keys of a profile


@dataclass
class _Progress:
    doing: str = "Waiting to start"
    done: float = 0

    def __call__(self, doing: str, done: float) -> None:
        self.doing, self.done = doing, done


@dataclass(frozen=True)
class _FormInProgress:
    id: str
    progress: _Progress
    task: asyncio.Task[None]


class _MappingRoutes:
    def __init__(self, admin: AdminContext) -> None:
        self._admin = admin
        self._job = admin.job
        self._in_progress: dict[str, _FormInProgress] = {}
        self._children = asyncio.Semaphore(_MAX_CHILDREN)
        # One source's trials take turns, so that they cannot keep every other source waiting.
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def _files(self, request: web.Request) -> FileSource:
        name = source_of(request)
        return await asyncio.to_thread(files_to_map, self._job, name)

    async def get_form(self, request: web.Request) -> web.Response:
        """Answer with the form, or with status 202 and the progress while it is being made."""
        source = await self._files(request)
        wanted_id = await asyncio.to_thread(form_id, self._job, source)
        if form := await asyncio.to_thread(read_form, self._job, source, wanted_id):
            return web.json_response(form)
        making = self._start_making(source, wanted_id)
        await asyncio.wait([making.task], timeout=_WAIT_SECONDS)
        if making.task.done() and self._in_progress.get(source.name) is making:
            # A failure is reported once, and the next request tries again.
            del self._in_progress[source.name]
            making.task.result()
        return web.json_response({"progress": asdict(making.progress)}, status=202)

    def _start_making(self, source: FileSource, wanted_id: str) -> _FormInProgress:
        if earlier := self._in_progress.get(source.name):
            if earlier.id == wanted_id:
                return earlier
            earlier.task.cancel()
        progress = _Progress()

        async def make() -> None:
            async with self._children:
                await run_in_process(progress, store_form, self._job, source, wanted_id)

        making = _FormInProgress(wanted_id, progress, self._admin.start(make()))
        self._in_progress[source.name] = making
        return making

    async def post_profile(self, request: web.Request) -> web.Response:
        """Answer with the profile's `text`, or else with its `problems`."""
        source = await self._files(request)
        body = await read_json(request, _MappingBody)
        async with self._turns[source.name], self._children:
            checked = await run_in_process(_Progress(), check_profile, body.profile)
        return web.json_response(asdict(checked))

    async def post_trial(self, request: web.Request) -> web.Response:
        """Answer as `post_profile` does, and with what the profile makes of each layer."""
        source = await self._files(request)
        body = await read_json(request, _MappingBody)
        async with self._turns[source.name], self._children:
            work = run_in_process(_Progress(), try_mapping, self._job, source, body.profile)
            tried = await self._admin.start(work)
        return web.json_response(asdict(tried))


def mapping_routes(admin: AdminContext) -> list[web.RouteDef]:
    routes = _MappingRoutes(admin)
    return [
        web.get("/sources/{source}/mapping", routes.get_form),
        web.post("/sources/{source}/mapping/profile", routes.post_profile),
        web.post("/sources/{source}/mapping/trial", routes.post_trial),
    ]

"""The routes that list, mark and withdraw exceptions to findings."""

import asyncio
from typing import Annotated

from aiohttp import web
from pydantic import StringConstraints

from ecrf.model.settings import Settings
from ecrf.model.text import counted
from ecrf.server.access.guard import Refusal
from ecrf.server.admin.context import AdminContext, reachable_sources, read_json, user_of
from ecrf.server.admin.finding_requests import (
    FINDING_PATH,
    chosen_faults,
    latest_findings,
    read_filter,
    read_number,
    select_finding,
)
from ecrf.workbench.findings.exceptions import MAX_FAULTS, MarkedException, new_exception
from ecrf.workbench.findings.listing import list_exceptions


class _Marking(Settings):
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)]
    whole_cause: bool = False  # whether to mark every finding that has the same cause


def _describe(exception: MarkedException) -> str:
    subject = exception.label or counted(len(exception.keys), "fault")
    return f"{exception.check} ({subject}): {exception.message}. Reason: {exception.reason}"


def exception_routes(admin: AdminContext) -> list[web.RouteDef]:
    store = admin.findings.exceptions
    # Without this, a double click would mark one fault twice.
    changing = asyncio.Lock()

    async def get_exceptions(request: web.Request) -> web.Response:
        source, offset = read_filter(request).source, read_number(request, "offset") or 0
        sources = (source,) if source else reachable_sources(request)
        excepted = await latest_findings(admin)
        return web.json_response(
            await asyncio.to_thread(list_exceptions, excepted, sources, offset)
        )

    async def mark(request: web.Request) -> web.Response:
        marking, user = await read_json(request, _Marking), user_of(request).name
        async with changing:
            selection, row = await select_finding(request, admin)
            table = selection.table
            if marking.whole_cause:
                wanted = table.faults_of_cause(row)
            else:
                wanted = chosen_faults(request, table, row)
            faults_by_source = await asyncio.to_thread(selection.markable, wanted)
            if not faults_by_source:
                raise Refusal(409, "all that can be marked here is an exception already")
            ids = []
            for source, faults in faults_by_source.items():
                for start in range(0, len(faults), MAX_FAULTS):
                    part = faults[start : start + MAX_FAULTS]
                    exception = new_exception(
                        table, part, source=source, reason=marking.reason, user=user
                    )
                    await asyncio.to_thread(store.add, exception)
                    await admin.record(request, "mark exception", source, _describe(exception))
                    ids.append(exception.id)
        return web.json_response({"exceptions": ids})

    async def withdraw(request: web.Request) -> web.Response:
        async with changing:
            by_id = {each.id: each for each in await asyncio.to_thread(store.read)}
            exception = by_id.get(request.match_info["exception"])
            if exception is None or not user_of(request).may_reach(exception.source):
                if not user_of(request).is_operator:
                    raise Refusal(403, "your source has no such exception")
                raise Refusal(404, "there is no such exception")
            await asyncio.to_thread(store.withdraw, exception)
            await admin.record(
                request, "withdraw exception", exception.source, _describe(exception)
            )
        return web.json_response({})

    return [
        web.get("/exceptions", get_exceptions),
        web.post(f"{FINDING_PATH}/exceptions", mark),
        web.delete("/exceptions/{exception}", withdraw),
    ]

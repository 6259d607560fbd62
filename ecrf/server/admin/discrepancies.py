"""The routes with which stewards read and resolve the discrepancy reports about their sources."""

import asyncio
import json

from aiohttp import web
from pydantic import Field, field_validator

from ecrf.model.settings import Settings
from ecrf.provisioning.state.discrepancies import RESOLUTIONS, DiscrepancyStore
from ecrf.server.access.guard import Refusal
from ecrf.server.access.users import User
from ecrf.server.admin.context import (
    AdminContext,
    read_json,
    refuse_misspelt_parameters,
    require_source,
    user_of,
    whole_number,
)
from ecrf.server.admin.discrepancy_index import ReportIndexer
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.workbench.discrepancies.listing import ReportJson, members_as_text

_PAGE_REPORTS = 20
_MAX_COMMENT_LENGTH = 2000


class _Resolution(Settings):
    resolution: str
    comment: str = Field(default="", max_length=_MAX_COMMENT_LENGTH)

    @field_validator("resolution")
    @classmethod
    def _check_resolution(cls, resolution: str) -> str:
        if resolution not in RESOLUTIONS:
            raise ValueError(f"must be one of {', '.join(RESOLUTIONS)}")
        return resolution


def _as_seen_by(user: User, report: ReportJson) -> ReportJson | None:
    """Return the report without the sources that the user may not reach, if any is left."""
    sources = {name: why for name, why in report["sources"].items() if user.may_reach(name)}
    return {**report, "sources": sources} if sources or user.is_operator else None


def _encode_original(context: SnapshotContext, filed_id: str) -> str:
    filed = DiscrepancyStore(context.state.folder).read(filed_id)
    return json.dumps(members_as_text(filed.report) if filed else {})


def discrepancy_routes(admin: AdminContext) -> list[web.RouteDef]:
    store = DiscrepancyStore(admin.state_folder)
    indexer = ReportIndexer(admin)
    admin.start_once_in_use(indexer.run)

    async def describe(user: User, filed_ids: list[str]) -> list[ReportJson]:
        # The index may be behind the live data, so each report's sources are checked again.
        reports = (_as_seen_by(user, report) for report in await indexer.describe(filed_ids))
        return [report for report in reports if report]

    async def find_report(request: web.Request) -> ReportJson:
        user = user_of(request)
        if reports := await describe(user, [request.match_info["id"]]):
            return reports[0]
        if user.is_operator:
            raise Refusal(404, "there is no such report")
        raise Refusal(403, f"this token reaches only the reports about {', '.join(user.sources)}")

    async def list_reports(request: web.Request) -> web.Response:
        refuse_misspelt_parameters(request, {"source", "offset"})
        user, source = user_of(request), request.query.get("source")
        offset = whole_number(request, "offset")
        if source:
            require_source(request, source)
        wanted = {source} if source else set(user.sources)
        is_complete = await indexer.catch_up()
        selection = indexer.index.select(
            lambda sources: not wanted.isdisjoint(sources) or (user.is_operator and not source)
        )
        return web.json_response(
            {
                "reports": await describe(user, selection.ids[offset : offset + _PAGE_REPORTS]),
                "offset": offset,
                "limit": _PAGE_REPORTS,
                "total": len(selection.ids),
                "open": selection.open_count,
                "is_complete": is_complete,
                "sources": sorted(admin.live.sources if user.is_operator else user.sources),
            }
        )

    async def get_original(request: web.Request) -> web.Response:
        report = await find_report(request)
        text = await admin.worker.slow_work.run(_encode_original, report["id"])
        return web.json_response(text=text)

    async def resolve(request: web.Request) -> web.Response:
        report = await find_report(request)
        body = await read_json(request, _Resolution)
        await asyncio.to_thread(store.resolve, report["id"], body.resolution, body.comment)
        detail = f"report {report['id']} from {report['reporter']}: {body.resolution}"
        if body.comment:
            detail += f": {body.comment}"
        sources: list[str | None] = [*report["sources"]] or [None]
        for source in sources:
            await admin.record(request, "resolve a report", source, detail)
        return web.json_response(await find_report(request))

    return [
        web.get("/discrepancies", list_reports),
        web.get("/discrepancies/{id}/original", get_original),
        web.put("/discrepancies/{id}/resolution", resolve),
    ]

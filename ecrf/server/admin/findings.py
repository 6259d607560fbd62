"""The routes that list, draw and export the findings, and that give the match rates."""

import asyncio
import json
import math
from dataclasses import replace
from typing import Any

from aiohttp import web

from ecrf.model.problems import Finding
from ecrf.model.times import format_time
from ecrf.platform.files import temporary_folder
from ecrf.quality.reports.finding_context import FindingContexts
from ecrf.quality.reports.report import BENCHMARK, lists_faults
from ecrf.server.access.guard import Refusal
from ecrf.server.admin.context import AdminContext, reachable_sources, source_of, user_of
from ecrf.server.admin.downloads import send_file
from ecrf.server.admin.finding_requests import (
    FINDING_PATH,
    chosen_faults,
    latest_findings,
    read_filter,
    read_number,
    select,
    select_finding,
)
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.snapshot.store import SourceIds
from ecrf.sources.load import no_progress
from ecrf.workbench.background import run_in_process
from ecrf.workbench.findings import listing
from ecrf.workbench.findings.export import Export, write_export
from ecrf.workbench.findings.places import Window, cluster_places
from ecrf.workbench.findings.selection import counts_by_source


def _make_contexts(context: SnapshotContext) -> FindingContexts:
    stored = context.state.store.sources(context.snapshot.source_ids)
    return FindingContexts(stored, context.responder.router)


def _draw_context(
    context: SnapshotContext, finding: Finding, sources: SourceIds, owner: str | None
) -> str | None:
    """Return the context as GeoJSON, or None if the finding is not of the live version.

    With `owner`, ids are looked up only in that source. This is a job for the slow worker.
    """
    if context.snapshot.source_ids != sources:
        return None
    if owner:
        finding = replace(finding, source_id=sources[owner])
    return json.dumps(context.derived(_make_contexts).of(finding))


def _read_window(request: web.Request) -> Window:
    try:
        window = Window(*map(float, request.query.get("window", "").split(",")))
        if all(math.isfinite(each) and abs(each) < 10_000 for each in window):
            return window
    except (TypeError, ValueError):
        pass
    raise Refusal(400, f"window must be five numbers: {', '.join(Window._fields)}")


def finding_routes(admin: AdminContext) -> list[web.RouteDef]:
    findings = admin.findings
    exporting = asyncio.Lock()  # Each export is a process.

    def describe_run(request: web.Request) -> dict[str, Any]:
        run, error = findings.run, findings.run and findings.run.error
        if error and not user_of(request).is_operator:
            # The cause may be in another source.
            error = "the data could not be checked; the operator can see why"
        return {
            "is_current": findings.is_current,
            "doing": run.doing if run else "starting",
            "done": run.done if run else 0,
            "error": error,
        }

    async def get_progress(request: web.Request) -> web.Response:
        return web.json_response(describe_run(request))

    async def get_findings(request: web.Request) -> web.Response:
        wanted, offset = read_filter(request), read_number(request, "offset") or 0
        run, excepted = describe_run(request), await findings.with_exceptions()
        result = None
        if excepted:
            selection = await select(request, excepted, wanted)
            result = await asyncio.to_thread(listing.list_findings, selection, offset)
        sources = sorted(filter(user_of(request).may_reach, admin.live.sources))
        return web.json_response({"run": run, "sources": sources, "result": result})

    async def get_finding(request: web.Request) -> web.Response:
        selection, row = await select_finding(request, admin)
        described = await asyncio.to_thread(listing.describe_finding, selection, row)
        return web.json_response({"run": describe_run(request), "finding": described})

    async def get_context(request: web.Request) -> web.Response:
        selection, row = await select_finding(request, admin)
        table, sources = selection.table, selection.sources_of(row)
        finding = table.narrowed(row, list(chosen_faults(request, table, row)))
        is_of_one_source = lists_faults(finding) and finding.check != "duplicate-id"
        owner = sources[0] if is_of_one_source and len(table.source_names) > 1 else None
        geojson = await admin.worker.slow_work.run(
            _draw_context, finding, table.overview.sources, owner
        )
        if geojson is None:
            raise Refusal(409, "this finding is of an older version than the map")
        return web.json_response(text=geojson)

    async def get_places(request: web.Request) -> web.Response:
        wanted, window = read_filter(request), _read_window(request)
        selection = await select(request, await latest_findings(admin), wanted)
        return web.json_response(await asyncio.to_thread(cluster_places, selection, window))

    async def get_export(request: web.Request) -> web.StreamResponse:
        wanted, suffix = read_filter(request), request.match_info["suffix"]
        await latest_findings(admin)
        with temporary_folder() as folder:
            path = folder / f"findings.{suffix}"
            async with exporting:
                assert findings.table_path
                export = Export(
                    findings.table_path, findings.folder, reachable_sources(request), wanted, path
                )
                await run_in_process(no_progress, write_export, admin.job, export)
            return await send_file(request, path)

    async def get_summary(request: web.Request) -> web.Response:
        is_current, excepted = findings.is_current, await findings.with_exceptions()
        counts = await asyncio.to_thread(counts_by_source, excepted) if excepted else {}
        may_reach = user_of(request).may_reach
        reached = {name: each for name, each in counts.items() if may_reach(name)}
        return web.json_response({"is_current": is_current, "sources": reached})

    def encode_rates(source: str) -> str:
        history = [
            {
                "at": format_time(int(entry.created)),
                "version": entry.version,
                "rates": [
                    {"name": name.capitalize(), "matched": matched, "total": total}
                    for name, (matched, total) in entry.rates[source].items()
                ],
            }
            for entry in findings.rates.read()
            if source in entry.rates
        ]
        return json.dumps({"target": BENCHMARK, "history": history})

    async def get_match_rates(request: web.Request) -> web.Response:
        return web.json_response(text=await asyncio.to_thread(encode_rates, source_of(request)))

    return [
        web.get("/findings", get_findings),
        web.get("/findings/progress", get_progress),
        web.get("/findings/summary", get_summary),
        web.get("/findings/places", get_places),
        web.get("/findings/export.{suffix:gpkg|xlsx}", get_export, allow_head=False),
        web.get(FINDING_PATH, get_finding),
        web.get(f"{FINDING_PATH}/context", get_context),
        web.get("/sources/{source}/match-rates", get_match_rates),
    ]

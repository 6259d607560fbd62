"""The routes of the findings, their exceptions, and the match rates."""

import asyncio

from aiohttp import web

from ecrf.model.times import format_time
from ecrf.quality.reports.report import BENCHMARK
from ecrf.server.admin.context import AdminContext, source_of, user_of
from ecrf.workbench.findings.selection import counts_by_source


def finding_routes(admin: AdminContext) -> list[web.RouteDef]:
    findings = admin.findings

    async def get_summary(request: web.Request) -> web.Response:
        is_current, excepted = findings.is_current, await findings.with_exceptions()
        counts = await asyncio.to_thread(counts_by_source, excepted) if excepted else {}
        may_reach = user_of(request).may_reach
        reached = {name: each for name, each in counts.items() if may_reach(name)}
        return web.json_response({"is_current": is_current, "sources": reached})

    async def get_match_rates(request: web.Request) -> web.Response:
        source = source_of(request)
        history = [
            {
                "at": format_time(int(entry.created)),
                "version": entry.version,
                "rates": [
                    {"name": name.capitalize(), "matched": matched, "total": total}
                    for name, (matched, total) in entry.rates[source].items()
                ],
            }
            for entry in await asyncio.to_thread(findings.rates.read)
            if source in entry.rates
        ]
        return web.json_response({"target": BENCHMARK, "history": history})

    return [
        web.get("/findings/summary", get_summary),
        web.get("/sources/{source}/match-rates", get_match_rates),
    ]

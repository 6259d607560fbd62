"""The routes of the console: its JSON and its tiles."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from aiohttp import web

from ecrf.server.console import tiles, views
from ecrf.server.console.alias_draft import draft_alias_table
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.server.worker import Worker

_ALIAS_DRAFT_HEADERS = {
    "Content-Disposition": 'attachment; filename="aliases-draft.csv"',
    "Cache-Control": "no-store",
}
_TILE_PATH = "/tiles/{z:[0-9]{1,2}}/{x:[0-9]{1,8}}/{y:[0-9]{1,8}}.{extension:pbf|geojson}"
# Tiles are drawn on request beyond the deepest zoom that /tiles.json names, but only this far.
MAX_REQUESTED_ZOOM = 24


class _RenderedView(NamedTuple):
    status: int
    json_text: str


def _render_view(
    context: SnapshotContext, view: Callable[..., Any], *arguments: Any
) -> _RenderedView:
    """Run a view and encode its result. This is one job, since encoding can be slow too."""
    try:
        return _RenderedView(200, json.dumps(view(context, *arguments)))
    except views.BadQuery as error:
        return _RenderedView(400, json.dumps({"error": str(error)}))


async def _respond_with(worker: Worker, view: Callable[..., Any], *arguments: Any) -> web.Response:
    rendered = await worker.slow_work.run(_render_view, view, *arguments)
    return web.json_response(text=rendered.json_text, status=rendered.status)


def map_routes(worker: Worker) -> list[web.RouteDef]:
    """The routes of the map, and of trying a location on it."""

    async def get_explanation(request: web.Request) -> web.Response:
        return await _respond_with(worker, views.explain_location, dict(request.query))

    async def get_completions(request: web.Request) -> web.Response:
        return await _respond_with(worker, views.complete_address, request.query.get("text", ""))

    async def get_tile_set(request: web.Request) -> web.Response:
        base_url = f"{request.scheme}://{request.host}"
        return await _respond_with(worker, tiles.describe_tile_set, base_url)

    async def get_tile(request: web.Request) -> web.Response:
        parts = request.match_info
        tile = tiles.Tile(zoom=int(parts["z"]), x=int(parts["x"]), y=int(parts["y"]))
        if tile.zoom > MAX_REQUESTED_ZOOM or max(tile.x, tile.y) >= tile.tiles_across:
            return web.json_response({"error": "there is no such tile"}, status=404)
        service, extension = request.query.get("service"), parts["extension"]
        body = await worker.slow_work.run(tiles.get_tile, tile, service, extension)
        return web.Response(body=body, content_type=tiles.MEDIA_TYPES[extension])

    return [
        web.get("/api/explain", get_explanation),
        web.get("/api/complete", get_completions),
        web.get("/tiles.json", get_tile_set),
        web.get(_TILE_PATH, get_tile),
    ]


def server_routes(worker: Worker) -> list[web.RouteDef]:
    """The routes that tell of the whole server: its findings, versions and failed queries."""

    async def get_findings(_: web.Request) -> web.Response:
        return await _respond_with(worker, views.list_findings)

    async def get_versions(_: web.Request) -> web.Response:
        return await _respond_with(worker, views.describe_versions, worker.live_snapshot.shared)

    async def get_failures(_: web.Request) -> web.Response:
        return web.json_response(worker.failures.list_for_all_workers())

    async def get_alias_draft(_: web.Request) -> web.Response:
        table = await worker.slow_work.run(draft_alias_table, worker.failures.commonest())
        return web.Response(
            body=table, content_type="text/csv", charset="utf-8", headers=_ALIAS_DRAFT_HEADERS
        )

    return [
        web.get("/api/findings", get_findings),
        web.get("/api/versions", get_versions),
        web.get("/api/failures", get_failures),
        web.get("/api/failures/aliases.csv", get_alias_draft),
    ]

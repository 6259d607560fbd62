"""The console's page, its JSON routes and the tiles."""

import json
from collections.abc import Callable
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from ecrf.model.leaflet import LEAFLET
from ecrf.server.console import views
from ecrf.server.console.tiles import tile, tile_json
from ecrf.server.desk import Desk
from ecrf.server.status import reloads_on
from ecrf.server.worker import Worker

_PAGE = files("ecrf.server.console") / "page"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
}
_MOST_ZOOM = 24


def _file(file: Traversable) -> Handler:
    async def handle(_: web.Request) -> web.Response:
        content_type = _TYPES[file.name.rpartition(".")[2]]
        return web.Response(
            body=file.read_bytes(), content_type=content_type, charset="utf-8", headers=_HEADERS
        )

    return handle


def _as_json(desk: Desk, view: Callable[[Desk, Any], Any], argument: Any) -> tuple[int, str]:
    content = view(desk, argument)
    return 400 if isinstance(content, dict) and "error" in content else 200, json.dumps(content)


def console_routes(worker: Worker) -> list[web.RouteDef]:
    def showing(
        view: Callable[[Desk, Any], Any],
        argument: Callable[[web.Request], Any] = lambda r: dict(r.query),
    ) -> Handler:
        async def handle(request: web.Request) -> web.Response:
            status, text = await worker.slow_work.run(_as_json, view, argument(request))
            return web.json_response(text=text, status=status)

        return handle

    async def failures(_: web.Request) -> web.Response:
        return web.json_response(worker.failures.of_all_workers())

    async def get_tile(request: web.Request) -> web.Response:
        z, x, y = (int(request.match_info[name]) for name in "zxy")
        if z > _MOST_ZOOM or max(x, y) >= 2**z:
            return web.json_response({"error": "there is no such tile"}, status=404)
        body = await worker.slow_work.run(tile, z, x, y, request.query.get("service"))
        return web.Response(body=body, content_type="application/vnd.mapbox-vector-tile")

    own = [*_PAGE.iterdir(), LEAFLET / "leaflet.js", LEAFLET / "leaflet.css"]
    return [
        web.get("/", _file(_PAGE / "index.html")),
        *(web.get(f"/console/{file.name}", _file(file)) for file in own),
        web.get("/api/explain", showing(views.explanation)),
        web.get("/api/complete", showing(views.completed)),
        web.get("/api/findings", showing(views.findings)),
        web.get("/api/versions", showing(views.history, lambda _: reloads_on(worker.node.board))),
        web.get("/api/failures", failures),
        web.get(
            "/tiles.json", showing(tile_json, lambda request: f"{request.scheme}://{request.host}")
        ),
        web.get("/tiles/{z:[0-9]{1,2}}/{x:[0-9]{1,8}}/{y:[0-9]{1,8}}.pbf", get_tile),
    ]

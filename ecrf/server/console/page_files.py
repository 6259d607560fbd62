"""The console's page, scripts and styles. They hold no data, so they need no sign-in."""

from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable

from aiohttp import web

from ecrf.config import Config
from ecrf.model.leaflet import LEAFLET
from ecrf.model.tile_urls import origin_of
from ecrf.server.access.guard import Guard, Refusal
from ecrf.server.console.session import sign_in

_PAGE_FOLDER = files("ecrf.server.console") / "page"
# The HTML report draws findings with the same script.
_REPORTS_FOLDER = files("ecrf.quality") / "reports"
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


def _extension(file: Traversable) -> str:
    return file.name.rpartition(".")[2]


def _list_files(folder: Traversable, path: str) -> Iterator[tuple[str, Traversable]]:
    """Yield the URL path and the file of everything in a folder and its subfolders."""
    for file in folder.iterdir():
        if file.is_dir():
            yield from _list_files(file, f"{path}/{file.name}")
        elif _extension(file) in _MEDIA_TYPES:
            yield f"{path}/{file.name}", file


def page_headers(config: Config) -> dict[str, str]:
    """The page may run no script but its own files, and load only a basemap from elsewhere."""
    image_sources = "'self' data:"
    if config.console.basemap_url:
        image_sources += " " + origin_of(config.console.basemap_url)
    policy = (
        "default-src 'self'",
        f"img-src {image_sources}",
        "object-src 'none'",
        "base-uri 'none'",
        "form-action 'self'",
        "frame-ancestors 'none'",
    )
    return {"Content-Security-Policy": "; ".join(policy), "Cache-Control": "no-cache"}


def page_routes(config: Config, guard: Guard | None) -> list[web.RouteDef]:
    headers = page_headers(config)

    def respond_with(file: Traversable) -> web.Response:
        media_type = _MEDIA_TYPES[_extension(file)]
        return web.Response(
            body=file.read_bytes(), content_type=media_type, charset="utf-8", headers=headers
        )

    def file_route(path: str, file: Traversable) -> web.RouteDef:
        async def get_file(_: web.Request) -> web.Response:
            return respond_with(file)

        return web.get(path, get_file)

    async def get_page(request: web.Request) -> web.Response:
        """A sign-in link has a token, which a redirect takes out of the address bar."""
        if guard is None or "token" not in request.query:
            return respond_with(_PAGE_FOLDER / "index.html")
        response = web.Response(status=303, headers={"Location": "./", "Cache-Control": "no-store"})
        try:
            sign_in(guard, request, request.query["token"], response)
        except Refusal:
            response.headers["Location"] = "./?refused"
        return response

    shared_files = [LEAFLET / "leaflet.js", LEAFLET / "leaflet.css"]
    shared_files += [file for file in _REPORTS_FOLDER.iterdir() if "context-drawing." in file.name]
    return [
        web.get("/", get_page),
        *(file_route(path, file) for path, file in _list_files(_PAGE_FOLDER, "/console")),
        *(file_route(f"/console/{file.name}", file) for file in shared_files),
    ]

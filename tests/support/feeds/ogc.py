"""The real pygeoapi and MapServer, as applications for a `WebServer`.

Each serves the GeoJSON files of a folder, 100 features at a time, and reads them anew for each
request. `own_url` is the address that the server believes it has, and writes in its links.
"""

import contextlib
import http.client
import importlib.util
import json
import os
import subprocess
import sys

import pytest
import shapely

from tests.support.feeds.web import Response
from tests.support.outside import program
from tests.support.servers import eventually, free_port

LIMIT = 100
_HOP_HEADERS = ("content-length", "connection", "date", "server", "status")


def _passed_on(headers):
    return {name: value for name, value in headers if name.lower() not in _HOP_HEADERS}


def _pygeoapi_config(folder, own_url):
    described = {"title": "Alder County", "description": "NG9-1-1", "keywords": []}
    resources = {
        path.stem: {
            "type": "collection",
            **described,
            "extents": {"spatial": {"bbox": [-180, -90, 180, 90]}},
            "providers": [
                {"type": "feature", "name": "GeoJSON", "data": str(path), "id_field": "NGUID"}
            ],
        }
        for path in folder.glob("*.geojson")
    }
    site = {"name": "Alder County", "url": own_url}
    return {
        "server": {
            "bind": {"host": "127.0.0.1", "port": 0},
            "url": own_url,
            "mimetype": "application/json",
            "encoding": "utf-8",
            "gzip": True,
            "languages": ["en-US"],
            "limits": {"default_items": 10, "max_items": LIMIT},
            "map": {"url": own_url, "attribution": ""},
        },
        "logging": {"level": "ERROR"},
        "metadata": {
            "identification": described | {"url": own_url, "terms_of_service": own_url},
            "license": site,
            "provider": site,
            "contact": {"name": "GIS"},
        },
        "resources": resources,
    }


@contextlib.contextmanager
def pygeoapi(folder, own_url):
    if not importlib.util.find_spec("pygeoapi"):
        pytest.skip("pygeoapi is not installed")
    config, openapi = folder / "pygeoapi.yml", folder / "openapi.yml"
    config.write_text(json.dumps(_pygeoapi_config(folder, own_url)), "utf-8")
    openapi.write_text('{"openapi": "3.0.2", "paths": {}}', "utf-8")
    port = free_port()
    command = [sys.executable, "-m", "flask", "--app", "pygeoapi.flask_app:APP", "run"]
    variables = {"PYGEOAPI_CONFIG": str(config), "PYGEOAPI_OPENAPI": str(openapi)}

    def get(target, headers):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
            connection.request("GET", target, headers=headers)
            answer = connection.getresponse()
            return Response(answer.read(), answer.status, _passed_on(answer.getheaders()))

    def is_ready():
        assert process.poll() is None, (folder / "log").read_text("utf-8")
        with contextlib.suppress(ConnectionError):
            return get("/conformance", {})

    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(
            [*command, "--port", str(port)], env=os.environ | variables, stdout=log, stderr=log
        ) as process,
    ):
        try:
            eventually(is_ready)
            yield lambda request: get(f"{request.path}?{request.query}", request.headers)
        finally:
            process.terminate()


def _map_layer(path, id_field):
    shape = shapely.geometry.shape(json.loads(path.read_text("utf-8"))["features"][0]["geometry"])
    kind = next(word for word in ("POINT", "LINE", "POLYGON") if word in shape.geom_type.upper())
    heights = f'"ows_geomtype" "{shape.geom_type}25D"' if shape.has_z else ""
    ids = f'"gml_featureid" "{id_field}"' if id_field else ""
    return f"""
        LAYER NAME "{path.stem}" TYPE {kind} CONNECTIONTYPE OGR CONNECTION "{path.name}"
            PROJECTION "init=epsg:4326" END TEMPLATE "-"
            METADATA "gml_include_items" "all" "gml_types" "auto" {ids} {heights} END
        END"""


def mapserver(folder, own_url, crs="EPSG:4326", id_field="NGUID"):
    """Serves WFS at any path with `?map=county`, and OGC API at /county/ogcapi."""
    mapserv = program("mapserv")
    layers = "".join(_map_layer(path, id_field) for path in sorted(folder.glob("*.geojson")))
    mapfile, config = folder / "county.map", folder / "mapserver.conf"
    mapfile.write_text(
        f"""MAP NAME "county" EXTENT -104 40 -95 43 PROJECTION "init=epsg:4326" END
            WEB METADATA
                "ows_title" "county" "ows_enable_request" "*" "ows_srs" "{crs}"
                "wfs_onlineresource" "{own_url}/wfs?" "wfs_maxfeatures" "{LIMIT}"
                "oga_onlineresource" "{own_url}/county/ogcapi" "oga_max_limit" "{LIMIT}"
            END END {layers}
        END""",
        "utf-8",
    )
    config.write_text(f'CONFIG MAPS "county" "{mapfile}" END END', "utf-8")

    def run(request):
        variables = {
            "MAPSERVER_CONFIG_FILE": str(config),
            "REQUEST_METHOD": "GET",
            "QUERY_STRING": request.query,
            "HTTP_ACCEPT": request.headers.get("Accept", ""),
        }
        if "/ogcapi" in request.path:
            variables["PATH_INFO"] = request.path
        output = subprocess.run([mapserv], env=variables, capture_output=True, check=False).stdout
        head, _, body = output.partition(b"\r\n\r\n")
        headers = dict(line.split(": ", 1) for line in head.decode().splitlines())
        return Response(body, int(headers.get("Status", "200")[:3]), _passed_on(headers.items()))

    return run

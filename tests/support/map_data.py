"""Reading the map data service: over plain HTTP, and with GDAL's OAPIF driver."""

import json
import os
import subprocess
from urllib.parse import urlsplit

import shapely

from tests.support.outside import program
from tests.support.servers import TIMEOUT_SECONDS

ENABLED = "[map_data]\nenabled = true\n"
ALL_TIME = "../.."


def service_url(server):
    return f"http://127.0.0.1:{server.port}/features"


def items_path(collection):
    return f"/features/collections/{collection}/items"


def collection_ids(server):
    return [collection["id"] for collection in server.get("/features/collections")["collections"]]


def next_path(page):
    """The path and query of a page's link to the next, or None for the last page."""
    links = [urlsplit(link["href"]) for link in page["links"] if link["rel"] == "next"]
    return f"{links[0].path}?{links[0].query}" if links else None


def follow_pages(server, page):
    pages = [page]
    while path := next_path(pages[-1]):
        response = server.http("GET", path)
        assert response.status == 200, response.body
        pages.append(json.loads(response.body))
    return pages


def read_collection(server, collection, **query):
    """Every feature that matches, having checked the counts that each page states."""
    pages = follow_pages(server, server.get(items_path(collection), **query))
    features = [feature for page in pages for feature in page["features"]]
    for page in pages:
        assert page["numberMatched"] == len(features)
        assert page["numberReturned"] == len(page["features"])
    assert len({feature["id"] for feature in features}) == len(features)
    return features


def shape_of(feature):
    return shapely.geometry.shape(feature["geometry"])


def client_environment():
    """Importing ecrf turns off GDAL's network drivers, and a child would inherit that."""
    return {name: value for name, value in os.environ.items() if not name.endswith("_SKIP")}


def run_gdal(name, *arguments):
    command = [program(name), *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=TIMEOUT_SECONDS, env=client_environment()
    )


def read_with_gdal(server, collection, *options):
    """The properties that are not null, and the geometry, of each feature that ogr2ogr gets."""
    result = run_gdal(
        "ogr2ogr",
        *("-f", "GeoJSON", "-lco", "COORDINATE_PRECISION=17", *options),
        *("/vsistdout/", f"OAPIF:{service_url(server)}", collection),
    )
    assert (result.returncode, result.stderr) == (0, "")
    return [
        (
            {name: value for name, value in feature["properties"].items() if value is not None},
            feature["geometry"] and shape_of(feature),
        )
        for feature in json.loads(result.stdout)["features"]
    ]

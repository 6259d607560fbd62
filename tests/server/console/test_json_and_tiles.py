"""The JSON routes, and the vector tiles as GDAL reads them."""

import json
import math
import subprocess
import sys

import pyogrio
import pytest
import shapely
from pyproj import Transformer

from tests.support.county import DEMO, ORIGIN, in_degrees, read_features
from tests.support.lost import Reply, point
from tests.support.outside import PROJECT, shared
from tests.support.servers import ecrf

TO_MERCATOR = Transformer.from_crs(4326, 3857, always_xy=True)


def tile_of(x, y, zoom):
    row = 0.5 - math.log(math.tan(math.pi / 4 + math.radians(y) / 2)) / math.tau
    return zoom, int((x + 180) / 360 * 2**zoom), int(row * 2**zoom)


@pytest.mark.parametrize(
    ("file", "layer", "zoom"),
    [
        ("SiteStructureAddressPoint", "points", 15),
        ("RoadCenterLine", "roads", 12),
        ("FirePolygon", "fire", 9),
    ],
)
def test_gdal_finds_each_feature_in_its_place(demo_server, tmp_path, file, layer, zoom):
    template = demo_server.get("/tiles.json")["tiles"][0].removeprefix(
        demo_server.url.removesuffix("/lost")
    )
    for fields, shape in read_features(DEMO / f"{file}.geojson"):
        inside = shape.point_on_surface()
        z, x, y = tile_of(inside.x, inside.y, zoom)
        if not (path := tmp_path / f"{z}-{x}-{y}.pbf").exists():
            path.write_bytes(demo_server.http("GET", template.format(z=z, x=x, y=y)).body)
        meta, table = pyogrio.read_arrow(path, layer=layer)
        shapes = dict(
            zip(
                table["id"].to_pylist(),
                table[meta["geometry_name"] or "wkb_geometry"].to_pylist(),
                strict=True,
            )
        )
        drawn, pixel = shapely.from_wkb(shapes[fields["NGUID"]]), 40_075_017 / 2**zoom / 4096
        assert drawn.distance(shapely.Point(TO_MERCATOR.transform(inside.x, inside.y))) < 3 * pixel


def test_a_centerline_in_several_parts_is_drawn_with_its_gaps(serve, county):
    parts = shapely.MultiLineString([[(0, 0), (100, 0)], [(200, 0), (250, 50), (300, 0)]])
    lines = {"Oak": shapely.LineString([(0, 90), (300, 90)]), "Elm": parts}
    lines["Ash"] = shapely.LineString([(0, 200), (150, 250), (300, 200)])
    for name, line in lines.items():
        county.road(name, line, left=(1, 99), right=(2, 98))
    server = serve(county.halves().write())
    tile = server.get("/tiles/{}/{}/{}.geojson".format(*tile_of(*ORIGIN, 12)), service="none")
    drawn = {
        feature["properties"]["label"]: shapely.geometry.shape(feature["geometry"])
        for feature in tile["features"]
    }
    for name, line in lines.items():
        assert shapely.hausdorff_distance(drawn[f"{name} Street"], in_degrees(line), 0.1) < 5e-5


@pytest.mark.parametrize(
    ("data", "profile", "service", "agencies"),
    [
        ("gallatin-county-mt", "gallatin-county.toml", "fire", 15),
        ("kansas-psap/PSAP_Data.gdb", "kansas-psap.toml", "sos", 111),
    ],
)
def test_real_agencies_each_have_a_hue_unlike_their_neighbours(
    serve, data, profile, service, agencies
):
    server = serve(shared(f"real/{data}"), "--profile", PROJECT / "config" / "profiles" / profile)
    west, south, *_ = server.get("/tiles.json")["bounds"]
    path = "/tiles/{}/{}/{}.geojson".format(*tile_of(west, south, 4))
    features = server.get(path, service=service)["features"]
    owners = [(each["properties"]["agency"], each["properties"]["hue"]) for each in features]
    assert len(set(owners)) == len(dict(owners)) == len(set(dict(owners).values())) >= agencies
    shapes = shapely.make_valid([shapely.geometry.shape(each["geometry"]) for each in features])
    for first, second in shapely.STRtree(shapes).query(shapes, "intersects").T:
        (agency, hue), (other_agency, other_hue) = owners[first], owners[second]
        assert agency == other_agency or 30 <= abs(hue - other_hue) <= 330


def test_steps_name_addresses_and_agencies_and_the_ids_are_listed_apart(serve, county):
    county.halves().boundary("Town", (100, 100, 600, 600)).address(5, "Main", (500, 500))
    route = serve(county.write()).get("/api/explain", address="5 Main St")["routes"][0]["route"]
    matched, *reasons = route["steps"]
    assert matched.startswith("Matched address point 5 Main Street")
    assert reasons == [
        "Town serves this location",
        "West is listed later, because its boundary contains that of Town",
    ]
    ids = [feature["id"] for feature in route["features"]]
    assert ids == ["SiteStructureAddressPoint-1", "PsapPolygon-3", "PsapPolygon-1"]


def test_explanation_is_what_lost_and_the_command_say(demo_server):
    explained = demo_server.get("/api/explain", address="50 Meadowlark Ln, Alder County, NE")
    route = explained["routes"][0]["route"]
    assert [service["label"] for service in explained["routes"]] == [
        "PSAP",
        "police",
        "fire",
        "EMS",
    ]
    assert route["matches"][0]["side"] == "right"
    assert (
        demo_server.post(explained["request"].encode()).uri
        == Reply(explained["response"].encode()).uri
        == route["uri"]
    )
    by_point = demo_server.get("/api/explain", point="41.281,-99.839")["routes"][0]["route"]
    assert by_point == json.loads(
        ecrf("route", "--demo", "--point", "41.281,-99.839", "--json").stdout
    )


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("100 n main st, mil", "100 North Main Street, Milton"),
        ("50 meadowl", "50 Meadowlark Lane"),
        ("garri", "Garrison Boulevard"),
        ("peña", "Peña Road"),
    ],
)
def test_completion(demo_server, typed, first):
    assert first in demo_server.get("/api/complete", text=typed)[0]


@pytest.mark.parametrize("config", ["[server]\nconsole = false", "[routing]\npublic = true"])
def test_console_can_be_turned_off(serve, config):
    server = serve("--demo", config=config)
    paths = ("/", "/api/explain", "/tiles.json", "/tiles/0/0/0.pbf", "/console/console.js")
    assert {server.http("GET", path).status for path in paths} <= {404, 405}
    assert server.find(point(41.281, -99.839)).name == "Fairview 911"


def test_schemathesis_finds_no_fault(serve, tmp_path):
    server = serve("--demo", "--state", tmp_path / "state")
    document_url = server.url.removesuffix("/lost") + "/openapi.json"
    command = [sys.executable, "-m", "schemathesis.cli", "run", document_url]
    command += [
        "--checks",
        "not_a_server_error,response_schema_conformance,content_type_conformance",
    ]
    command += ["--max-examples", "40", "--seed", "1", "--phases", "examples,coverage,fuzzing"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Traceback" not in server.log
    assert "could not be answered" not in server.log

"""What the service gives, on two counties that have the same layers and the same ids."""

import gzip
import json
import random
import subprocess
import sys

import pytest
import shapely

from tests.support.county import County, in_degrees
from tests.support.map_data import (
    ALL_TIME,
    ENABLED,
    client_environment,
    collection_ids,
    follow_pages,
    items_path,
    read_collection,
    read_with_gdal,
    run_gdal,
    service_url,
    shape_of,
)
from tests.support.servers import Server

PAST, FUTURE = "2001-01-01T00:00:00Z", "2101-01-01T00:00:00Z"
SIDE_METRES = 10_000
MARKUP = '<b>"Ünïon" \\ Fire</b>'
# These layers are in no NENA model, or have fields that are in none.
OTHER_PROFILE = """
[[layer]]
kind = "zones"
name = "esz"
fields = { esn = "ESN" }
[[layer]]
kind = "address_points"
name = "staged"
fields = { id = "NGUID", number = "Add_Number", street_name = "St_Name", stage = "STAGE" }
"""


def scattered_county(folder, name, seed):
    """Enough points and roads for several blocks, some of which have expired or are to come."""
    generator = random.Random(seed)

    def position():
        return generator.uniform(0, SIDE_METRES), generator.uniform(0, SIDE_METRES)

    def dates(number):
        return {0: {"Expire": PAST}, 1: {"Effective": FUTURE}}.get(number % 400, {})

    county = County(folder, name)
    for number in range(1, 1501):
        county.address(number, name, position(), **dates(number))
    for number in range(1, 601):
        x, y = position()
        line = [(x, y), (x + generator.uniform(-900, 900), y + generator.uniform(-900, 900))]
        county.road(f"{name} {number}", line, **dates(number))
    return county


def add_every_other_kind(county):
    square = shapely.box(0, 0, 500, 500)
    county.add("ProvisioningPolygon", square)
    county.add("A3Polygon", square, Inc_Muni="Milton")
    county.add("LocationMarkerPoint", shapely.Point(5, 5), LM_Value=12, LM_Rte="Highway 2")
    county.add("StreetNameAliasTable", None, RCL_NGUID="RoadCenterLine-2", ASt_Name="Old Post")
    county.add("LandmarkNameCompleteAliasTable", None, SSAP_NGUID="twin", CLNAlias="The Mill")
    county.add("PeerCoverage", square, Peer="birch.example", URL="https://birch.example/?key=k3y")
    county.boundary("Help", square, "other", ServiceURN="urn:service:counseling")


@pytest.fixture(scope="module")
def counties(tmp_path_factory):
    folder = tmp_path_factory.mktemp("state")
    alder = scattered_county(folder / "alder", "Alder", seed=1)
    birch = scattered_county(folder / "birch", "Birch", seed=2)
    # These fields are null in all of the first source, and so in the first pages.
    birch.road("Late", [(0, 0), (9, 9)], left=(1, 9), Valid_L="N", DateUpdate=PAST)
    for _ in range(2):
        birch.address(7, "Twin", (70, 70), NGUID="twin")
        birch.address(8, "Nameless", (80, 80), NGUID=None)
    birch.address(9, "Twin", (90, 90), NGUID="twin")
    add_every_other_kind(birch)

    enclave = shapely.box(100, 100, 200, 200)
    alder.boundary("Enclave", enclave).boundary("Alder", (0, 0, SIDE_METRES, SIDE_METRES))
    alder.boundary("Old", (0, 0, 50, 50), Expire=PAST)
    with_hole = shapely.box(0, 0, 1000, 1000, ccw=False).difference(enclave)
    alder.boundary(MARKUP, with_hole, "fire")
    birch.boundary("Islands", shapely.box(2000, 0, 2100, 90).union(enclave), "fire")
    for number in range(4):  # Each of these is 640 kB as WKB.
        disc = shapely.Point(3000 * number, 0).buffer(1000, quad_segs=10_000)
        alder.boundary(f"Disc {number}", disc, "ems")
    alder.write()
    birch.write()
    (folder / "aliases.csv").write_text("element,alias,standard_name\nstreet,Tw,Twin Street\n")
    return folder, alder, birch


@pytest.fixture(scope="module")
def server(counties, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), counties[0], config=ENABLED) as server:
        yield server


def names(features):
    return [feature["properties"]["display_name"] for feature in features]


def refusal(server, path):
    response = server.http("GET", path)
    content = json.loads(response.body)
    assert content["error"] == content["description"]
    return response.status, content["description"]


def test_every_kind_of_layer_is_a_collection_that_gdal_reads_whole(server):
    counts = {
        "address_points": 2 * (1500 - 7) + 5,
        "boundaries_ems": 4,
        "boundaries_fire": 2,
        "boundaries_service.counseling": 1,
        "boundaries_sos": 2,
        "centerlines": 2 * (600 - 3) + 1,
        "coverage": 1,
        "landmark_aliases": 1,
        "local_aliases": 1,
        "mile_markers": 1,
        "places": 1,
        "provisioning": 1,
        "street_aliases": 1,
    }
    read = {
        collection: read_with_gdal(server, collection, "-oo", "PAGE_SIZE=999")
        for collection in collection_ids(server)
    }
    assert {collection: len(features) for collection, features in read.items()} == counts
    ((alias, no_geometry),) = read["street_aliases"]
    assert (alias["street_name"], alias["source"], no_geometry) == ("Old Post", "birch", None)
    assert read["boundaries_fire"][0][0]["display_name"] == MARKUP
    assert read["boundaries_fire"][0][0]["service"] == "urn:emergency:service:responder.fire"
    assert "k3y" not in str(read["coverage"])


def test_gdal_knows_the_types_of_fields_that_are_null_in_the_first_page(server):
    first_page = server.get(items_path("centerlines"), limit=500)["features"]
    for name in ("from_number_left", "valid_left", "updated"):
        assert {feature["properties"][name] for feature in first_page} == {None}
    url = f"OAPIF:{service_url(server)}"
    described = run_gdal("ogrinfo", "-so", url, "centerlines").stdout
    for field in (
        "from_number_left: Integer ",
        "valid_left: Integer(Boolean)",
        "updated: DateTime",
    ):
        assert field in described

    # pyogrio has a later GDAL.
    script = (
        "import json, sys, pyogrio; info = pyogrio.read_info(sys.argv[1], layer='centerlines');"
        "print(json.dumps(list(zip(info['fields'], info['dtypes']))))"
    )
    command = [sys.executable, "-c", script, url]
    fields = json.loads(subprocess.check_output(command, env=client_environment()))
    types = dict(fields)
    assert len(types) == len(fields)
    assert (types["from_number_left"], types["valid_left"]) == ("int32", "bool")
    assert types["updated"].startswith("datetime64")

    schema = server.get("/features/collections/centerlines/schema")["properties"]
    assert set(schema) == {"id", "geometry", *first_page[0]["properties"]}
    assert (schema["valid_left"]["type"], schema["updated"]["format"]) == ("boolean", "date-time")


@pytest.mark.parametrize(
    ("collection", "layer"),
    [("address_points", "SiteStructureAddressPoint"), ("centerlines", "RoadCenterLine")],
)
def test_boxes_and_times_select_what_a_plain_search_does(server, counties, collection, layer):
    originals = [feature for county in counties[1:] for feature in county.layers[layer]]
    is_in_force = {
        "2050-01-01T00:00:00Z": lambda fields: not {"Expire", "Effective"} & set(fields),
        "2050-01-01T00:00:00Z/..": lambda fields: "Expire" not in fields,
        "/2050-01-01T00:00:00Z": lambda fields: "Effective" not in fields,
        ALL_TIME: lambda fields: True,
    }
    generator = random.Random(3)
    boxes = [(-2000, -2000, 12_000, 12_000), (70, 70, 70, 70), (0, 5000, SIDE_METRES, 5000)]
    for _ in range(9):
        xs, ys = (sorted(generator.uniform(-500, 10_500) for _ in range(2)) for _ in range(2))
        boxes.append((xs[0], ys[0], xs[1], ys[1]))
    for number, (west, south, east, north) in enumerate(boxes):
        corners = [(west, south), (east, south), (east, north), (west, north)]
        area = in_degrees(shapely.MultiPoint(corners).convex_hull)
        period = list(is_in_force)[number % 4]
        bbox = ",".join(map(repr, area.bounds))
        found = read_collection(server, collection, bbox=bbox, datetime=period, limit=333)
        assert sorted(shape_of(feature).wkb for feature in found) == sorted(
            shape.wkb
            for fields, shape in originals
            if is_in_force[period](fields) and shape.intersects(area)
        )


def test_a_box_may_cross_the_antimeridian_or_have_heights(server):
    def count(collection, bbox):
        return server.get(items_path(collection), bbox=bbox, limit=1)["numberMatched"]

    assert count("boundaries_sos", "170,40,-99,42") == 2
    assert count("boundaries_sos", "-100,40,-170,42") == 2
    assert count("boundaries_sos", "-99,40,-100,42") == 0
    assert count("boundaries_sos", "-100,40,0,-99,42,10") == 2
    assert count("street_aliases", "0,0,1,1") == 1  # The standard says so of a row with no shape.


def test_a_box_inside_a_hole_misses_the_polygon(server):
    bbox = ",".join(map(str, in_degrees(shapely.box(140, 140, 160, 160)).bounds))
    assert names(read_collection(server, "boundaries_fire", bbox=bbox)) == ["Islands"]


def test_only_features_in_force_are_listed_unless_a_time_is_given(server):
    def at(time):
        return names(read_collection(server, "boundaries_sos", datetime=time))

    assert names(read_collection(server, "boundaries_sos")) == ["Alder", "Enclave"]
    assert at(PAST) == at("2001-01-01T00:00:00Z/2002-01-01T00:00:00Z") == ["Alder", "Enclave"]
    assert at("2000-12-31T23:59:59Z") == at("2001-01-01t00:59:59+01:00") == at(ALL_TIME)
    old = read_collection(server, "boundaries_sos", datetime=ALL_TIME)[-1]
    assert old["properties"]["expires"] == PAST
    assert server.get(f"{items_path('boundaries_sos')}/{old['id']}")["geometry"] == old["geometry"]


def test_planned_and_retired_points_need_an_open_interval(serve, county, tmp_path):
    for stage in ("Current", "Future", "Past"):
        county.add("staged", shapely.Point(5, 5), Add_Number=5, St_Name=stage, STAGE=stage)
    county.add("esz", shapely.box(0, 0, 9, 9), ESN=101)
    (tmp_path / "profile.toml").write_text(OTHER_PROFILE)
    server = serve(county.write(), "--profile", tmp_path / "profile.toml", config=ENABLED)

    def stages(**query):
        features = read_collection(server, "address_points", **query)
        return [feature["properties"]["stage"] for feature in features]

    assert stages() == stages(datetime=f"{PAST}/{FUTURE}") == ["current"]
    assert stages(datetime=f"{PAST}/..") == ["current", "future"]
    assert stages(datetime=f"../{FUTURE}") == ["current", "past"]
    assert read_collection(server, "zones")[0]["properties"]["esn"] == "101"


def test_pages_of_any_size_and_offset_have_one_order(server):
    whole = read_collection(server, "address_points", limit=10**30)
    assert read_collection(server, "address_points", limit=257) == whole
    assert server.get(items_path("address_points"), limit=5000)["numberReturned"] == 2000
    for offset in (0, 255, 1490, len(whole) - 1, len(whole), 10**30):
        page = server.get(items_path("address_points"), offset=offset, limit=7)
        assert page["features"] == whole[offset : offset + 7]


def test_a_page_of_large_shapes_ends_early(server):
    pages = follow_pages(server, server.get(items_path("boundaries_ems")))
    assert [page["numberReturned"] for page in pages] == [2, 2]


def test_each_feature_is_found_by_its_id_though_its_own_is_repeated_or_missing(server):
    features = read_collection(server, "address_points")
    awkward = [each for each in features if each["properties"]["street_name"] in "Twin Nameless"]
    assert len(awkward) == 5
    for feature in awkward + features[::300]:
        found = server.get(f"{items_path('address_points')}/{feature['id']}")
        assert {link["rel"] for link in found.pop("links")} == {"self", "collection"}
        assert found == feature


def test_polygons_are_of_one_type_and_follow_the_right_hand_rule(server):
    with_hole, islands = map(shape_of, read_collection(server, "boundaries_fire"))
    assert with_hole.geom_type == islands.geom_type == "MultiPolygon"
    (polygon,) = with_hole.geoms
    assert (polygon.exterior.is_ccw, polygon.interiors[0].is_ccw) == (True, False)


def test_a_collections_extent_is_that_of_its_features(server, counties):
    lines = [line for county in counties[1:] for _, line in county.layers["RoadCenterLine"]]
    extent = server.get("/features/collections/centerlines")["extent"]
    assert extent["spatial"]["bbox"] == [shapely.total_bounds(lines).tolist()]
    assert extent["temporal"]["interval"] == [[None, None]]


def test_a_page_is_compressed_only_for_a_client_that_accepts_it(server):
    def get(encodings):
        return server.http("GET", items_path("centerlines"), headers={"Accept-Encoding": encodings})

    plain, packed = get("gzip;q=0, identity"), get("br, gzip;q=0.5")
    assert packed.headers["Content-Encoding"] == "gzip"
    assert (
        json.loads(gzip.decompress(packed.body))["features"] == json.loads(plain.body)["features"]
    )


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ("limit=0", "whole number from 1"),
        ("limit=ten", "'ten'"),
        ("limit=", "limit"),
        ("limit=1&limit=2", "twice"),
        ("offset=-1", "whole number from 0"),
        ("bbox=1,2,3", "WEST,SOUTH,EAST,NORTH"),
        ("bbox=nan,2,3,4", "WEST,SOUTH,EAST,NORTH"),
        ("bbox=41,-100,42,-99", "latitude"),
        ("bbox=-200,41,-99,42", "longitude"),
        ("bbox=-100,42,-99,41", "south edge"),
        ("datetime=yesterday", "'yesterday'"),
        ("datetime=2030-02-30T00:00:00Z", "not a time"),
        (f"datetime={FUTURE}/{PAST}", "ends before"),
        ("bbx=1,2,3,4", "did you mean bbox?"),
        ("street_name=Main", "not a parameter"),
        ("f=html", "only format"),
    ],
)
def test_a_bad_parameter_is_refused_with_the_reason(server, query, reason):
    status, message = refusal(server, f"{items_path('centerlines')}?{query}")
    assert status == 400
    assert reason in message


@pytest.mark.parametrize(
    ("path", "reason"),
    [
        ("/features/nothing", "nothing at 'nothing'"),
        ("/features/collections/centrelines/items", "did you mean centerlines?"),
        ("/features/collections/centerlines/items/12", "no feature '12'"),
        ("/features/collections/centerlines/items/%0A%ff", "no feature"),
        (f"/features/collections/centerlines/items/{'0' * 10}-{'f' * 16}", "no feature"),
    ],
)
def test_what_does_not_exist_is_not_found(server, path, reason):
    status, message = refusal(server, path)
    assert status == 404
    assert reason in message

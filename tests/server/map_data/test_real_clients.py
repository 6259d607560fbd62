"""GDAL, and the project's own feed reader, get from the service what is in the source files."""

import json
import subprocess
import sys

import jsonschema
import pytest
import shapely
from pygeoapi.openapi import validate_openapi_document

from tests.support.county import DEMO, demo_addresses, read_features
from tests.support.map_data import (
    ENABLED,
    collection_ids,
    items_path,
    read_with_gdal,
    service_url,
)
from tests.support.outside import PROFILES, shared
from tests.support.servers import InProcess, Server

# The property in which each of the demo's NENA fields must arrive.
NENA_FIELDS = {
    "NGUID": "id_in_source",
    "DiscrpAgID": "steward",
    "DateUpdate": "updated",
    "Add_Number": "number",
    "AddNum_Suf": "number_suffix",
    "Unit": "unit",
    "St_PreDir": "pre_directional",
    "St_PreTyp": "pre_type",
    "St_Name": "street_name",
    "St_PosTyp": "post_type",
    "County": "county",
    "Inc_Muni": "municipality",
    "Post_Code": "postal_code",
    "FromAddr_L": "from_number_left",
    "ToAddr_R": "to_number_right",
    "Parity_L": "parity_left",
    "IncMuni_R": "municipality_right",
    "DsplayName": "display_name",
    "ServiceURI": "uri",
    "Agency_ID": "agency_id",
    "ServiceNum": "service_number",
}
DEMO_FILES = {
    "address_points": "SiteStructureAddressPoint",
    "boundaries_ems": "EmsPolygon",
    "boundaries_fire": "FirePolygon",
    "boundaries_police": "PolicePolygon",
    "boundaries_sos": "PsapPolygon",
    "centerlines": "RoadCenterLine",
    "provisioning": "ProvisioningPolygon",
}
GALLATIN_AGENCY_FIELDS = {"sos": "PSAP", "police": "LAW", "fire": "FIRE", "ems": "MEDICAL"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("demo"), "--demo", config=ENABLED) as server:
        yield server


@pytest.fixture(scope="module")
def gallatin(tmp_path_factory):
    data, profile = shared("real/gallatin-county-mt"), PROFILES / "gallatin-county.toml"
    folder = tmp_path_factory.mktemp("gallatin")
    with Server(folder, data, "--profile", profile, config=ENABLED) as server:
        yield server


def assert_same_shape(served, original):
    """A served shape may be multipart, and its rings may run the other way."""
    parts = [shapely.normalize(shapely.get_parts(shape)) for shape in (served, original)]
    assert shapely.equals_exact(*parts, tolerance=1e-12).all()
    if served.geom_type.endswith("LineString"):  # Its direction says which side is the left.
        starts = [shapely.get_coordinates(shape)[0] for shape in (served, original)]
        assert starts[0] == pytest.approx(starts[1], abs=1e-12)


def test_gdal_reads_every_feature_of_the_demo(server):
    assert collection_ids(server) == list(DEMO_FILES)
    for collection, file in DEMO_FILES.items():
        expected = read_features(DEMO / f"{file}.geojson")
        features = read_with_gdal(server, collection)
        by_nguid = {fields["id_in_source"]: (fields, shape) for fields, shape in features}
        assert len(features) == len({fields["id"] for fields, _ in features}) == len(expected)
        for original_fields, original_shape in expected:
            fields, shape = by_nguid[original_fields["NGUID"]]
            assert fields["layer"] == file
            for nena_name, name in NENA_FIELDS.items():
                assert fields.get(name) == original_fields.get(nena_name), name
            assert_same_shape(shape, original_shape)


def read_gallatin(gallatin, collection, file):
    """Each feature that GDAL reads, beside the file's own. All but the reported ones must come."""
    path = shared(f"real/gallatin-county-mt/{file}.geojson")
    in_file = json.loads(path.read_text())["features"]
    # The roads have no ids, so GDAL numbers them.
    originals = {str(feature.get("id", row)): feature for row, feature in enumerate(in_file)}
    features = read_with_gdal(gallatin, collection, "-oo", "PAGE_SIZE=500")
    service = collection.partition("boundaries_")[2] or None
    (layer,) = (
        each
        for each in gallatin.status()["layers"]
        if each["name"] == file and each.get("service") == service
    )
    assert len(features) == len(in_file) - layer["reported"]
    assert len({fields["id_in_source"] for fields, _ in features}) == len(features)
    for fields, shape in features:
        original = originals.pop(fields["id_in_source"])
        yield fields, shape, original["properties"], shapely.geometry.shape(original["geometry"])


def text(value):
    return " ".join(str(value or "").split()) or None


def test_gdal_reads_gallatins_address_points(gallatin, figure):
    features = list(read_gallatin(gallatin, "address_points", "structures"))
    for fields, shape, original, original_shape in features:
        assert fields["number"] == int(original["ADDRESS"])
        assert fields["street_name"] == text(original["ROADNAME"])
        assert fields.get("unit") == text(original["LV_APT"])
        assert fields.get("municipality") == text(original["CITY"])
        assert_same_shape(shape, original_shape)
    figure("Gallatin address points read by GDAL", len(features))


def test_gdal_reads_gallatins_centerlines(gallatin, figure):
    features = list(read_gallatin(gallatin, "centerlines", "roads"))
    for fields, shape, original, original_shape in features:
        assert fields["street_name"] == text(original["ROADNAME"])
        assert fields.get("post_type") == text(original["ROADTYPE"])
        ends = int(original["FRADDL"] or 0), int(original["TOADDL"] or 0)
        if all(ends):
            assert (fields["from_number_left"], fields["to_number_left"]) == ends
        assert_same_shape(shape, original_shape)
    figure("Gallatin centerlines read by GDAL", len(features))


@pytest.mark.parametrize("service", GALLATIN_AGENCY_FIELDS)
def test_gdal_reads_gallatins_boundaries(gallatin, service, figure):
    features = list(read_gallatin(gallatin, f"boundaries_{service}", "agency_response"))
    for fields, shape, original, original_shape in features:
        assert fields.get("display_name") == text(original[GALLATIN_AGENCY_FIELDS[service]])
        if original_shape.is_valid:
            assert_same_shape(shape, original_shape)
        else:
            assert shape.area == pytest.approx(original_shape.area, rel=1e-3)
    assert len({shape.geom_type for _, shape, *_ in features}) == 1
    figure(f"Gallatin {service} boundaries read by GDAL", len(features))


def test_gallatin_has_no_other_collection(gallatin):
    boundaries = sorted(f"boundaries_{service}" for service in GALLATIN_AGENCY_FIELDS)
    assert collection_ids(gallatin) == ["address_points", *boundaries, "centerlines"]


def test_gdal_selects_by_box_and_by_id(server):
    box = (-99.845, 41.275, -99.84, 41.28)
    originals = read_features(DEMO / "RoadCenterLine.geojson")
    expected = {fields["NGUID"] for fields, line in originals if line.intersects(shapely.box(*box))}
    in_box = read_with_gdal(server, "centerlines", "-spat", *box)
    assert 0 < len(expected) < len(originals)
    assert {fields["id_in_source"] for fields, _ in in_box} == expected
    chosen = in_box[-1]
    assert read_with_gdal(server, "centerlines", "-where", f"id = '{chosen[0]['id']}'") == [chosen]


def test_another_server_routes_alike_from_the_service(server, demo, tmp_path):
    def layer(kind, name, fields):
        mapping = "".join(f'{field} = "{field}"\n' for field in fields.split())
        return f'[[layer]]\nkind = "{kind}"\nname = {name}\n[layer.fields]\n{mapping}'

    street = "pre_directional pre_type street_name post_type"
    place = "country state county municipality postal_code"
    sided = f"from_number to_number parity {place}".split()
    sides = " ".join(f"{field}_left {field}_right" for field in sided)
    boundaries = [collection for collection in DEMO_FILES if collection.startswith("boundaries")]
    profile = tmp_path / "neighbour.toml"
    profile.write_text(
        layer("address_points", '"address_points"', f"number number_suffix unit {street} {place}")
        + layer("centerlines", '"centerlines"', f"{street} {sides}")
        + layer("boundaries", boundaries, "service uri display_name")
        + layer("provisioning", '"provisioning"', "steward")
    )
    feed = {"name": "alder", "url": service_url(server), "profile": str(profile)}
    copy = InProcess(data={"ogcapi": [feed]})
    assert {layer.name: layer.used for layer in copy.layers} == {
        collection: len(read_features(DEMO / f"{file}.geojson"))
        for collection, file in DEMO_FILES.items()
    }
    for address, _ in demo_addresses()[::10]:
        assert copy.agencies(address) == demo.agencies(address)


def test_the_definition_is_openapi_3_0_and_real_answers_fit_both_documents(server):
    definition, whole = server.get("/features/api"), server.get("/openapi.json")
    assert validate_openapi_document(definition)  # This uses the official schema of OpenAPI 3.0.
    assert definition["servers"] == [{"url": service_url(server)}]
    assert "/status" in whole["paths"]
    feature_id = server.get(items_path("centerlines"), limit=1)["features"][0]["id"]
    for template, methods in definition["paths"].items():
        own_template = f"/features{template}".rstrip("/")
        assert whole["paths"][own_template] == methods
        response = server.http(
            "GET", own_template.format(collectionId="centerlines", featureId=feature_id)
        )
        content = methods["get"]["responses"][str(response.status)]["content"]
        schema = content[response.headers["Content-Type"]]["schema"]
        jsonschema.validate(json.loads(response.body), schema | {"components": whole["components"]})


def test_every_link_leads_to_what_it_says(server):
    waiting, visited = [{"href": service_url(server), "type": "application/json"}], set()
    while waiting:
        link = waiting.pop()
        if link["href"] not in visited:
            visited.add(link["href"])
            response = server.http("GET", link["href"])
            assert (response.status, response.headers["Content-Type"]) == (200, link["type"])
            content = json.loads(response.body)
            for holder in (content, *content.get("collections", ())):
                waiting += holder.get("links", ())
    assert len(visited) == 4 + 4 * len(DEMO_FILES)


def test_schemathesis_finds_no_fault(server, tmp_path):
    checks = "not_a_server_error,response_schema_conformance,content_type_conformance"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service_url(server)}/api"]
    command += ["--checks", checks, "--max-examples", "20", "--seed", "1"]
    command += ["--phases", "examples,coverage,fuzzing"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Traceback" not in server.log

"""A field with a coded-value domain is read as the analyst sees it, unless its codes are values."""

import json
import sqlite3
import subprocess
from contextlib import closing

import pyarrow as pa
import pytest
import shapely

from ecrf.sources.readers.coded_values import decode, spell_out
from tests.support.county import County, at
from tests.support.data.formats import esri_json, write_gdal
from tests.support.data.schemas import POINTS
from tests.support.feeds.arcgis import PATH, Layer, Service
from tests.support.feeds.web import WebServer
from tests.support.outside import program
from tests.support.servers import InProcess

ARE_NAMED = [
    ("ST_TYPE", {1: "Street", 2: "Avenue"}),
    ("St_PreDir", {1: "North", 2: "South"}),
    ("Parity_L", {1: "O", 2: "E"}),
    ("ESN", {1: "101", 2: "102"}),
    ("FIRE_DIST", {1: "Ash Fire", 2: "Bay Fire"}),
    ("COUNTY", {"ALD": "Alder", "BIR": "Birch"}),
    ("TOWN", {"N": "Northfield", "S": "Southfield", "E": "Easton"}),
    ("TOWN", {"MI": "Milton", "AL": "Alder", "PA": "Parker"}),
    ("TOWN", {"B": "Bay", "M": "Milton", "U": "Unincorporated"}),
    ("TOWN", {"FAIRVW": "Fairview", "MILTON": "Milton", "SPRNGF": "Springfield"}),
    ("TOWN", {"CITY01": "Fairview", "CITY02": "Milton"}),
]
ARE_KEPT = [
    ("DIR", {"N": "North", "S": "South", "NE": "Northeast/Nord-Est"}),
    ("TYPE", {"ST": "Street", "AVE": "AVE - Avenue", "CT": "Court"}),
    ("STATE", {"NE": "Nebraska", "SD": "South Dakota"}),
    ("SIDE", {"O": "Odd", "E": "Even", "B": "Both"}),
    ("ESN", {101: "Ash police and fire", 102: "County"}),
    ("ZIP_L", {"68801": "Ash", "68802": "Bay"}),
    ("URN", {"urn:service:sos": "Any emergency", "urn:service:sos.fire": "Fire"}),
    ("TOWN", {"FAIRVIEW": "Fairview (city limits)", "MILTON": "Village of Milton"}),
]


@pytest.mark.parametrize(("field", "names"), ARE_NAMED)
def test_code_that_stands_for_a_name(field, names):
    assert decode(field, pa.array(list(names)), names).to_pylist() == list(names.values())


@pytest.mark.parametrize(("field", "names"), ARE_KEPT)
def test_code_that_is_the_value(field, names):
    assert decode(field, pa.array(list(names)), names).to_pylist() == list(names)


def test_code_outside_the_domain_is_kept():
    values = decode("TYPE", pa.array([1, 7, None]), {1: "1 - Street", 2: "2 - Avenue"})
    assert values.to_pylist() == ["Street", "7", None]


TYPES = ["Street", "Avenue", "Road"]


def coded_points(tmp_path):
    county = County(tmp_path).halves()
    county.write()
    return county.address(12, "Elm", (500, 500), kind=1, Inc_Muni="FV").layers[POINTS]


def assert_elm_avenue_is_valid(folder, **place):
    reply = InProcess(folder).validate(HNO=12, RD="Elm", STS="Avenue", **place)
    assert reply.outcome == "West"
    assert {"HNO", "RD", "STS", *place} <= reply.valid


@pytest.mark.parametrize("form", ["gpkg", "gdb"])
def test_geopackage_and_geodatabase(tmp_path, form):
    path = write_gdal(tmp_path / "county.gpkg", POINTS, coded_points(tmp_path))
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f"""
            CREATE TABLE gpkg_data_columns
                (table_name, column_name, name, title, description, mime_type, constraint_name);
            CREATE TABLE gpkg_data_column_constraints (constraint_name, constraint_type, value,
                min, min_is_inclusive, max, max_is_inclusive, description);
            INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name)
                VALUES ('{POINTS}', 'St_PosTyp', 'types'), ('{POINTS}', 'Inc_Muni', 'towns');
            INSERT INTO gpkg_data_column_constraints
                (constraint_name, constraint_type, value, description)
                VALUES ('types', 'enum', '1', 'Avenue'), ('types', 'enum', '0', 'Street'),
                    ('towns', 'enum', 'FV', 'Fairview');
        """)
    if form == "gdb":
        command = [program("ogr2ogr"), "-f", "OpenFileGDB", path.with_suffix(".gdb"), path]
        subprocess.run(command, check=True, capture_output=True)
        path.unlink()
    assert_elm_avenue_is_valid(tmp_path, A3="Fairview")


def test_esri_json(tmp_path):
    layer = esri_json(coded_points(tmp_path))
    codes = [{"code": code, "name": name} for code, name in enumerate(TYPES)]
    (field,) = (field for field in layer["fields"] if field["name"] == "St_PosTyp")
    field["domain"] = {"type": "codedValue", "name": "types", "codedValues": codes}
    (tmp_path / f"{POINTS}.json").write_text(json.dumps(layer), encoding="utf-8")
    assert_elm_avenue_is_valid(tmp_path, A2="Alder County")


def test_text_that_is_both_a_code_and_a_name_is_the_code():
    column = spell_out(pa.array([1, 2]), {1: "2", 2: "4"})
    assert (column.codes.to_pylist(), column.names.to_pylist()) == (["1", "2"], [None, "4"])


ZONES = {
    "West": {"PSAP": "WS", "STATUS": 1, "SIDE": "W"},
    "East": {"PSAP": "ES", "STATUS": 2, "SIDE": "E"},
}
ZONE_DOMAINS = {
    "PSAP": {"WS": "West", "ES": "East"},
    "STATUS": {1: "1 - Active", 2: "2 - Retired"},
    "SIDE": {"W": "West", "E": "East"},  # These codes are kept.
}
ZONE_PROFILE = """
[[layer]]
kind = "boundaries"
name = "zones"
service = "psap"
{row_filter}
[layer.fields]
display_name = {display_name}
uri = {{ template = "sip:{{{in_uri}}}@example.org" }}
"""


def write_coded_zones(path, features):
    package = write_gdal(path.with_suffix(".gpkg"), "zones", features)
    with closing(sqlite3.connect(package)) as database, database:
        database.executescript("""
            CREATE TABLE gpkg_data_columns
                (table_name, column_name, name, title, description, mime_type, constraint_name);
            CREATE TABLE gpkg_data_column_constraints (constraint_name, constraint_type, value,
                min, min_is_inclusive, max, max_is_inclusive, description);
        """)
        for field, names in ZONE_DOMAINS.items():
            database.execute(
                "INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name)"
                " VALUES ('zones', ?, ?)",
                (field, field),
            )
            database.executemany(
                "INSERT INTO gpkg_data_column_constraints"
                " (constraint_name, constraint_type, value, description) VALUES (?, 'enum', ?, ?)",
                [(field, str(code), name) for code, name in names.items()],
            )
    if path.suffix == ".gdb":
        command = [program("ogr2ogr"), "-f", "OpenFileGDB", path, package]
        subprocess.run(command, check=True, capture_output=True)
    return path


@pytest.fixture(params=["gpkg", "gdb", "feed"])
def ask_zones(request, tmp_path):
    """Return a function that reads two zones with a profile, and gives the answer in each."""
    county = County(tmp_path)
    for west, fields in zip((0, 1000), ZONES.values(), strict=True):
        county.add("zones", shapely.box(west, 0, west + 1000, 1000), **fields)
    features = county.layers["zones"]

    def load(data):
        if request.param != "feed":
            path = tmp_path / f"zones.{request.param}"
            return InProcess(
                path if path.exists() else write_coded_zones(path, features), data=data
            )
        layer = Layer("zones", esri_json(features))
        for field, names in ZONE_DOMAINS.items():
            codes = [{"code": code, "name": name} for code, name in names.items()]
            layer.field(field)["domain"] = {
                "type": "codedValue",
                "name": field,
                "codedValues": codes,
            }
        with WebServer(Service(layer)) as server:
            return InProcess(data=data | {"arcgis": [{"name": "zones", "url": server.url + PATH}]})

    def ask(row_filter="", display_name='"PSAP"', in_uri="display_name", **data):
        profile = tmp_path / "profile.toml"
        text = ZONE_PROFILE.format(row_filter=row_filter, display_name=display_name, in_uri=in_uri)
        profile.write_text(text, encoding="utf-8")
        loaded = load(data | {"profile": str(profile)})
        return [loaded.find(at(x, 500)) for x in (500, 1500)]

    return ask


def test_row_filter_takes_the_code_or_the_name(ask_zones):
    for row_filter in (
        "exclude = { STATUS = 2 }",
        'exclude = { STATUS = "retired" }',
        'exclude = { STATUS = "2 - Retired" }',
        'only = { PSAP = "WS" }',
        'only = { SIDE = "West" }',
    ):
        assert [reply.outcome for reply in ask_zones(row_filter)] == ["West", "notFound"], (
            row_filter
        )


def test_map_takes_the_code_or_the_name(ask_zones):
    for keys in ('WS = "Ash", East = "Bay"', 'West = "Elm", ws = "Ash", ES = "Bay"'):
        replies = ask_zones(display_name=f'{{ field = "PSAP", map = {{ {keys} }} }}')
        assert [reply.uri for reply in replies] == ["sip:ash@example.org", "sip:bay@example.org"]


def test_uri_is_built_from_the_code(ask_zones):
    for placeholder in ("PSAP", "display_name"):
        west, _ = ask_zones(in_uri=placeholder)
        assert (west.name, west.uri) == ("West", "sip:ws@example.org")


def test_uri_table_takes_the_code_or_the_name(ask_zones, tmp_path):
    table = tmp_path / "uris.csv"
    table.write_text("agency,uri\nWS,sip:a@example.org\nEast,sip:b@example.org\n", encoding="utf-8")
    replies = ask_zones(uri_table=table)
    assert [reply.uri for reply in replies] == ["sip:a@example.org", "sip:b@example.org"]

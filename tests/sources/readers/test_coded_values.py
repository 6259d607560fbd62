"""A field with a coded-value domain is read as the analyst sees it, unless its codes are values."""

import json
import sqlite3
import subprocess
from contextlib import closing

import pyarrow as pa
import pytest

from ecrf.sources.readers.coded_values import decode
from tests.support.county import County
from tests.support.data.formats import esri_json, write_gdal
from tests.support.data.schemas import POINTS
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

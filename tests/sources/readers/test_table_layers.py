"""Tables whose geometry is well-known text, and tables with no header."""

import pytest
import shapely

from ecrf.model.problems import InputError
from ecrf.sources.discover import find_sources
from ecrf.sources.load import open_source
from ecrf.sources.settings import DataSettings
from tests.support.county import County, at
from tests.support.data.formats import NEBRASKA_FEET, projected, write_table
from tests.support.data.schemas import PSAP
from tests.support.servers import InProcess


def write_county(folder, suffix=".csv", crs=None, prefix=""):
    county = County(folder).halves().address(12, "Elm", (1500, 500))
    county.road("Oak", [(100, 100), (900, 100)], (1, 99), (2, 98))
    for name, features in county.layers.items():
        features = projected(features, crs) if crs else features
        rows = [[*fields.values(), prefix + shape.wkt] for fields, shape in features]
        write_table(folder / f"{name}{suffix}", [[*features[0][0], "the_geom"], *rows])
    return folder


def assert_routes(server):
    assert server.find(at(500, 500)).outcome == "West"
    place = {"A2": "Alder County", "STS": "Street"}
    assert server.validate(HNO=12, RD="Elm", **place).outcome == "East"
    assert server.validate(HNO=51, RD="Oak", **place).outcome == "West"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_geometry_in_degrees(tmp_path, suffix):
    assert_routes(InProcess(write_county(tmp_path, suffix)))


def test_geometry_in_feet(tmp_path):
    with pytest.raises(InputError, match="does not say which projection"):
        InProcess(write_county(tmp_path, crs=NEBRASKA_FEET))
    assert_routes(InProcess(tmp_path, data={"crs": NEBRASKA_FEET}))
    assert_routes(InProcess(write_county(tmp_path, crs=NEBRASKA_FEET, prefix="SRID=26852;")))


def test_file_that_is_cut_within_a_geometry(tmp_path):
    path = write_county(tmp_path) / f"{PSAP}.csv"
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="ends within line 3"):
        InProcess(tmp_path)


def read(tmp_path, text):
    (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    (source,) = find_sources([path])
    with open_source(source, DataSettings()) as opened:
        (layer,) = opened.layers
        features, sample = layer.read(list(layer.fields), None), layer.sample(10)
    assert sample.attributes == features.attributes
    return features


def test_long_polygon_and_a_cell_with_no_geometry(tmp_path):
    circle = shapely.Point(-99, 41).buffer(0.1, quad_segs=5000)
    features = read(tmp_path, f'WKT,name\n"{circle.wkt}",a\n,b\n')
    assert features.attributes.to_pydict() == {"name": ["a", "b"]}
    assert features.geometry[0].area == pytest.approx(circle.area)
    assert features.geometry[1] is None


@pytest.mark.parametrize(
    "text", ["lon,lat,WKT\n-99.5,41.5,POINT (-99 41)\n", "name,place\na,Point (Pleasant)\n"]
)
def test_table_that_keeps_no_geometry(tmp_path, text):
    assert read(tmp_path, text).geometry is None


@pytest.mark.parametrize("title", ["", "Addresses\n"])
@pytest.mark.parametrize("position", ["-99.5,41.5", "POINT (-99.5 41.5)"])
def test_first_row_is_kept_if_there_is_no_header(tmp_path, title, position):
    features = read(tmp_path, f"{title}12,Elm St,{position}\n14,Oak St,{position}\n")
    assert features.attributes["F1"].to_pylist() == ["12", "14"]

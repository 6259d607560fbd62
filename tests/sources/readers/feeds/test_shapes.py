"""Heights and measures are left out of a feed's geometry, however they are written."""

import pytest
import shapely
from lxml import etree

from ecrf.sources.readers.feeds import shapes

LINE = shapely.LineString([(1, 2), (3, 4), (5, 6)])


def line(content, attributes=""):
    return f"<LineString {attributes}>{content}</LineString>"


def read_gml(text):
    (geometry,) = etree.fromstring(f'<field xmlns="http://www.opengis.net/gml/3.2">{text}</field>')
    return shapes.from_gml([geometry])[0]


@pytest.mark.parametrize(
    "text",
    [
        line("<posList>1 2 3 4 5 6</posList>"),
        line('<posList srsDimension="3">1 2 9 3 4 9 5 6 9</posList>'),
        line("<posList>1 2 9 3 4 NaN 5 6 9</posList>", 'srsDimension="3"'),
        line("<posList>1 2 9 8 3 4 9 8 5 6 9 8</posList>", 'srsDimension="4"'),
        line('<posList srsDimension="2">1 2 3 4 5 6</posList>', 'srsDimension="3"'),
        line("<pos>1 2 9</pos><pos>3 4 9</pos><pos>5 6 9</pos>"),
        line("<coordinates>1,2,9 3,4,9\n5,6,9</coordinates>"),
        '<MultiCurve srsDimension="3"><curveMember>'
        + line("<posList>1 2 9 3 4 9 5 6 9</posList>")
        + "</curveMember></MultiCurve>",
    ],
)
def test_gml(text):
    assert read_gml(text).wkt == LINE.wkt


def test_gml_whose_numbers_do_not_fit_its_dimension():
    with pytest.raises(ValueError, match="4 numbers has srsDimension 3"):
        read_gml(line("<posList>1 2 3 4</posList>", 'srsDimension="3"'))


@pytest.mark.parametrize("more", [[9], [9, 8], [None], [9, None], [None, 8], ["NaN"]])
def test_json(more):
    positions = [[x, y, *more] for x, y in LINE.coords]
    geojson = [
        {"type": "LineString", "coordinates": positions},
        {"type": "Point", "coordinates": positions[0]},
    ]
    assert [each.wkt for each in shapes.from_geojson(geojson)] == [LINE.wkt, "POINT (1 2)"]
    (path,) = shapes.from_esri_json("esriGeometryPolyline", [{"paths": [positions]}])
    (point,) = shapes.from_esri_json("esriGeometryPoint", [{"x": 1, "y": 2, "z": 9, "m": None}])
    assert (path.wkt, point.wkt) == (LINE.wkt, "POINT (1 2)")


@pytest.mark.parametrize(
    "name",
    [
        "urn:ogc:def:crs,crs:EPSG::4269,crs:EPSG::5703",
        "http://www.opengis.net/def/crs-compound?1=http://www.opengis.net/def/crs/EPSG/0/4269"
        "&2=http://www.opengis.net/def/crs/EPSG/0/5703",
    ],
)
def test_a_compound_system_stands_for_its_horizontal_part(name):
    assert shapes.crs_named(name) == "EPSG:4269"

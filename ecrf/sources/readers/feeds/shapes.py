"""The geometry of a page of features, as shapely geometries in the feed's own projection.

GDAL reads lines and polygons, so that a feed gives the same shapes as a file. It gets a document
made here, with nothing but the coordinates, since it would follow a link in the server's own.
"""

import json
import re
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyproj
import shapely
from lxml import etree
from numpy.typing import NDArray

from ecrf.lost.parsing import Element
from ecrf.sources.readers.esri_curves import linearize
from ecrf.sources.readers.feeds.flatten import flatten_gml, flatten_json
from ecrf.sources.readers.gdal import pyogrio

Shapes = NDArray[Any]  # with None for a feature that has no geometry

_ESRI_KEYS = {
    "esriGeometryMultipoint": "points",
    "esriGeometryPolyline": "paths",
    "esriGeometryPolygon": "rings",
}
_GML = "http://www.opengis.net/gml/3.2"
_KEPT_GML_ATTRIBUTES = ("orientation", "uom", "cs", "ts", "decimal")
# Such as urn:ogc:def:crs:EPSG::4326, http://www.opengis.net/def/crs/EPSG/0/4326 or EPSG:4326.
_EPSG_CODE = re.compile(r"epsg.*[:/#](\d+)$", re.IGNORECASE)
# The name of a compound system gives the horizontal one, and then the vertical one.
_VERTICAL_PART = re.compile(r"(?<=\d)(,crs:|&2=).*")
_OGC_CODE = re.compile(r"CRS:?(84|83|27)h?$", re.IGNORECASE)


def _read_with_gdal(document: bytes, count: int, **options: str) -> Shapes:
    """Raises ValueError unless the document has `count` features."""
    errors = pyogrio().errors
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _, _, wkb, _ = pyogrio().raw.read(document, columns=[], **options)
    except (errors.DataSourceError, errors.DataLayerError):
        wkb = None
    if wkb is None or len(wkb) != count:
        raise ValueError("malformed geometry")
    shapes: Shapes = shapely.from_wkb(wkb, on_invalid="fix")
    # GDAL makes a shape multipart if another on its page is, and pages must make no difference.
    is_multipart = shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT
    has_one_part = is_multipart & (shapely.get_num_geometries(shapes) == 1)
    shapes[has_one_part] = shapely.get_geometry(shapes[has_one_part], 0)
    return shapes


def _no_shapes(count: int) -> Shapes:
    return np.full(count, None, object)


def _esri_document(geometry_type: str, geometries: list[Any], **more: Any) -> bytes:
    features = [{"attributes": {}, "geometry": geometry} for geometry in geometries]
    document = {"geometryType": geometry_type, "fields": [], **more, "features": features}
    return json.dumps(document).encode()


def from_esri_json(geometry_type: str | None, geometries: Sequence[Any]) -> Shapes:
    """Raises ValueError if a geometry is malformed."""
    shapes = _no_shapes(len(geometries))
    if geometry_type == "esriGeometryPoint":
        # An empty point has null or "NaN" for its x.
        pairs = [(each.get("x"), each.get("y")) if each else (None, None) for each in geometries]
        coordinates = np.array(pairs, float).reshape(-1, 2)
        is_given = np.isfinite(coordinates).all(axis=1)
        shapes[is_given] = shapely.points(coordinates[is_given])
    elif geometry_type:
        key = _ESRI_KEYS[geometry_type]
        parts = [linearize(geometry).get(key) if geometry else None for geometry in geometries]
        if given := [{key: flatten_json(each)} for each in parts if each]:
            document = _esri_document(geometry_type, given)
            shapes[[bool(each) for each in parts]] = _read_with_gdal(document, len(given))
    return shapes


def esri_crs(spatial_reference: dict[str, Any] | None) -> str | None:
    """Return the projection that GDAL would find in a file with this `spatialReference`."""
    if not spatial_reference:
        return None
    known = {
        key: spatial_reference[key]
        for key in ("wkid", "latestWkid", "wkt")
        if spatial_reference.get(key)
    }
    document = _esri_document("esriGeometryPoint", [{"x": 0, "y": 0}], spatialReference=known)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        crs: str | None = pyogrio().read_info(document)["crs"]
    return crs


def _bare_geojson(geometry: dict[str, Any]) -> dict[str, Any]:
    if "geometries" in geometry:
        members = [_bare_geojson(member) for member in geometry["geometries"]]
        return {"type": "GeometryCollection", "geometries": members}
    return {"type": geometry["type"], "coordinates": flatten_json(geometry.get("coordinates"))}


def from_geojson(geometries: Sequence[Any]) -> Shapes:
    """Raises ValueError if a geometry is malformed."""
    if not any(geometries):
        return _no_shapes(len(geometries))
    features = [
        {"type": "Feature", "properties": {}, "geometry": _bare_geojson(each) if each else None}
        for each in geometries
    ]
    document = json.dumps({"type": "FeatureCollection", "features": features})
    return _read_with_gdal(document.encode(), len(features))


def from_gml(geometries: Sequence[Element | None]) -> Shapes:
    """Keep the axes in the order in which they are written. The elements are used up.

    Raises ValueError if a geometry is malformed.
    """
    shapes = _no_shapes(len(geometries))
    collection = etree.Element("FeatureCollection", nsmap={"gml": _GML})
    for geometry in geometries:
        if geometry is None:
            continue
        flatten_gml(geometry)
        for element in geometry.iter("*"):
            for name in set(element.attrib).difference(_KEPT_GML_ATTRIBUTES):
                del element.attrib[name]
        member = etree.SubElement(collection, f"{{{_GML}}}featureMember")
        etree.SubElement(etree.SubElement(member, "feature"), "geometry").append(geometry)
    if len(collection):
        document = etree.tostring(collection, xml_declaration=True, encoding="UTF-8")
        is_given = [geometry is not None for geometry in geometries]
        shapes[is_given] = _read_with_gdal(document, len(collection), WRITE_GFS="NO")
    return shapes


def crs_named(name: str) -> str | None:
    """Return the projection that an OGC name or URI stands for, or None if it is not known."""
    name = _VERTICAL_PART.sub("", name.strip("<> "))
    if code := _OGC_CODE.search(name):
        return f"OGC:CRS{code[1]}"
    code = _EPSG_CODE.search(name)
    return f"EPSG:{code[1]}" if code else None


@cache
def has_y_first(crs: str) -> bool:
    """Whether a projection is defined with latitude or northing first, as EPSG:4326 is."""
    try:
        first, second, *_ = pyproj.CRS(crs).axis_info
    except pyproj.exceptions.CRSError:
        return False  # The layer is refused later, if it is used.
    return first.direction in ("north", "south") and second.direction in ("east", "west")


def with_axes_swapped(shapes: Shapes) -> Shapes:
    swapped: Shapes = shapely.transform(shapes, lambda coordinates: coordinates[:, ::-1])
    return swapped

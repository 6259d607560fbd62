"""Reading the GML features in a WFS answer: their fields, and their geometry with x first."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyproj
import shapely
from lxml import etree

from ecrf.lost.parsing import Element
from ecrf.sources.readers.feeds import shapes
from ecrf.sources.readers.feeds.paging import lasting_id

_IN_GML = "{http://www.opengis.net/gml"
_NOT_GEOMETRY = ("TimeInstant", "timePosition", "TimePeriod", "Envelope", "Null")
# A server's stated extent may be rounded, or a little out of date.
_EXTENT_MARGIN_DEGREES = 1


class Extent(NamedTuple):
    """In degrees of WGS 84."""

    west: float
    south: float
    east: float
    north: float


class GmlFeature(NamedTuple):
    id: str | None
    fields: dict[str, str | None]
    geometry: Element | None


def local_name(element: Element) -> str:
    return etree.QName(element).localname


def read_feature(element: Element) -> GmlFeature:
    """Values stay text, so a ZIP code keeps its zeros. Raises ValueError for two geometries."""
    fields: dict[str, str | None] = {}
    geometry = None
    for child in element:
        name = child.tag.rpartition("}")[2]
        if not len(child):
            fields[name] = child.text or None
        elif name == "boundedBy":
            continue
        elif not child[0].tag.startswith(_IN_GML) or local_name(child[0]) in _NOT_GEOMETRY:
            # MapServer wraps a date in gml:timePosition.
            fields[name] = " ".join("".join(map(str, child.itertext())).split()) or None
        elif geometry is None:
            geometry = child[0]
        else:
            raise ValueError("a feature has several geometries; publish the layer with one")
    ids = (str(value) for key, value in element.items() if str(key).endswith("}id"))
    return GmlFeature(lasting_id(next(ids, None)), fields, geometry)


def declared_fields(schema: Element, type_name: str) -> list[str]:
    """Return the fields that an XML Schema gives a feature type, without its geometry."""
    declaration = next(
        (e for e in schema.iterfind("{*}element") if e.get("name") == type_name), None
    )
    if declaration is None:
        return []
    wanted = declaration.get("type", "").rpartition(":")[2]
    named = (each for each in schema.iterfind("{*}complexType") if each.get("name") == wanted)
    return [
        name
        for field in next(named, declaration).iterfind(".//{*}sequence/{*}element")
        if (name := field.get("name")) and not field.get("type", "").endswith("PropertyType")
    ]


class GeometryReader:
    """Reads the geometry of one layer's pages. `crs` is known once a page has had any."""

    def __init__(self, default_crs_name: str, extent: Extent | None) -> None:
        self._default_crs_name = default_crs_name
        self._extent = extent
        self._crs_name: str | None = None
        self._is_y_first: bool | None = None
        self.crs = shapes.crs_named(default_crs_name)

    def read(self, geometries: list[Element | None]) -> shapes.Shapes:
        """Raises ValueError if a geometry is malformed, or if they are in several projections."""
        for name in set(self._crs_names(geometries)):
            if self._crs_name not in (None, name):
                raise ValueError(f"it mixes the projections {self._crs_name} and {name}")
            self._crs_name, self.crs = name, shapes.crs_named(name)
        as_written = shapes.from_gml(geometries)
        if self._is_y_first is None and shapely.get_num_coordinates(as_written).any():
            self._is_y_first = self._find_axis_order(as_written)
        return shapes.with_axes_swapped(as_written) if self._is_y_first else as_written

    def _crs_names(self, geometries: list[Element | None]) -> Iterator[str]:
        for geometry in geometries:
            if geometry is not None:
                named = (each.get("srsName") for each in geometry.iter("*"))
                yield next(filter(None, named), self._default_crs_name)

    def _find_axis_order(self, as_written: shapes.Shapes) -> bool:
        """Return whether y is written first.

        WFS 2.0 uses the order in the projection's definition, but the older name that ends in
        epsg.xml#4326 means x first. Servers differ on the short name EPSG:4326, so with that one
        the layer's stated extent decides, if it can.
        """
        name = (self._crs_name or "").lower()
        if not self.crs or not shapes.has_y_first(self.crs) or "epsg.xml#" in name:
            return False
        if not name.startswith("epsg:"):
            return True
        first, second = np.median(shapely.get_coordinates(as_written), axis=0)
        return self._is_in_extent(second, first) or not self._is_in_extent(first, second)

    def _is_in_extent(self, x: float, y: float) -> bool:
        extent = self._extent or Extent(-180, -90, 180, 90)
        to_degrees = pyproj.Transformer.from_crs(self.crs, "OGC:CRS84", always_xy=True)
        longitude, latitude = to_degrees.transform(x, y)
        margin = _EXTENT_MARGIN_DEGREES
        return bool(
            extent.west - margin <= longitude <= extent.east + margin
            and extent.south - margin <= latitude <= extent.north + margin
        )

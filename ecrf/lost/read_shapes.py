"""Reading the shapes of RFC 5491 section 5.2, as real clients write them.

Start with `read_shape`. Heights are dropped, so a sphere becomes a circle, an ellipsoid an ellipse
and a prism a polygon (RFC 7459 section 5.3).

Departures from the standard are accepted where the meaning is plain: a mistaken namespace, other
spellings of the coordinate system, other units, commas between numbers, degrees with minutes and
seconds, and a ring that is not closed. Whatever could mean two places is refused.
"""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from ecrf.lost.messages import LostError
from ecrf.lost.namespaces import GEOSHAPE, GML, METRES, SRS_2D
from ecrf.lost.parsing import Element, local_name, namespace, token
from ecrf.model.shapes import ArcBand, Circle, Ellipse, Point, Polygon, Shape

# Any shape is accepted in any of these namespaces, because clients confuse them.
_SHAPE_NAMESPACES = frozenset(
    {
        GML,
        GEOSHAPE,
        f"{GML}/3.2",
        "urn:opengis:specification:gml:schema-xsd:feature:v3.0",  # RFC 4119's, and still in use
    }
)

# These are far above any cell sector or state, yet keep a shape quick to measure. RFC 5491's
# advice of 15 vertices at most does not apply in LoST (RFC 5222 section 12.2).
MAX_RADIUS_M = 2_000_000
MAX_VERTICES = 20_000
# A full turn, allowing for a client that rounds 2 pi radians up.
_MAX_ANGLE_DEGREES = 360.01
# Only this much of an attribute is searched, so that a huge one cannot make the search slow.
_MAX_SRS_NAME_LENGTH = 200
_MAX_UNIT_CODE_LENGTH = 20

# This matches urn:ogc:def:crs:EPSG::4326, epsg:4326, 4326, WGS84 and so on, in lower case.
_WGS84_NAME = re.compile(r"(?:.*epsg.*\D)?(?P<code>4326|4979)|wgs[ \-]?84")
# A unit is known by the end of its `uom`, as 9001 is in urn:ogc:def:uom:EPSG::9001.
_UNIT_CODE = re.compile(r"\w+$")
_METRES_PER_UNIT = {
    "9001": 1.0,
    "m": 1.0,
    "9002": 0.3048,  # the foot
    "9003": 1200 / 3937,  # the US survey foot
    "9036": 1000.0,  # the kilometre
}
_DEGREES_PER_UNIT = {
    "9102": 1.0,
    "9122": 1.0,
    "deg": 1.0,
    "9002": 1.0,  # the foot, which a conformance suite sends when it means the degree
    "9101": 180 / math.pi,  # the radian
}
# RFC 4119 writes a coordinate like this: 37:46:30N.
_DEGREES_MINUTES_SECONDS = re.compile(
    r"(?P<degrees>\d{1,3}):(?P<minutes>[0-5]?\d):(?P<seconds>[0-5]?\d(?:\.\d+)?)"
    r"(?P<hemisphere>[NSEW])"
)

# The fast paths accept only these exact forms.
_POINT_TAG = f"{{{GML}}}Point"
_POS_TAG = f"{{{GML}}}pos"
_CIRCLE_TAG = f"{{{GEOSHAPE}}}Circle"
_RADIUS_TAG = f"{{{GEOSHAPE}}}radius"
_PLAIN_POSITION = re.compile(r"\s*(-?\d+\.?\d*)\s+(-?\d+\.?\d*)\s*", re.ASCII)
# A number with at most six digits before its point is always less than MAX_RADIUS_M.
_PLAIN_RADIUS = re.compile(r"\s*\d{1,6}(?:\.\d*)?\s*", re.ASCII)


def _location_invalid(message: str) -> LostError:
    return LostError("locationInvalid", message)


class _CoordinateSystem(NamedTuple):
    dimension: int  # how many numbers make one position
    longitude_first: bool


@lru_cache(maxsize=64)
def _read_coordinate_system(srs_name: str) -> _CoordinateSystem:
    """Read an `srsName`, or raise SRSInvalid if it is not WGS 84.

    RFC 5491 section 5 allows EPSG 4326 and, with heights, EPSG 4979. Both put latitude first. A
    missing name is taken to be 4326. CRS84 is WGS 84 too, but puts longitude first.
    """
    name = srs_name.strip().lower()
    if name.endswith("crs84"):
        return _CoordinateSystem(dimension=2, longitude_first=True)
    wgs84 = _WGS84_NAME.fullmatch(name or "4326")
    if not wgs84:
        raise LostError("SRSInvalid", f"{srs_name} is not WGS 84 (EPSG 4326 or 4979)")
    return _CoordinateSystem(dimension=3 if wgs84["code"] == "4979" else 2, longitude_first=False)


def _read_number(text: str) -> float:
    """Read a finite xsd:double, or raise locationInvalid."""
    try:
        # Unlike XML Schema, float() would accept 1_0, and the digits of other scripts.
        value = float(text) if text.isascii() and "_" not in text else math.nan
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise _location_invalid(f"'{text}' is not a finite number")
    return value


def _read_coordinate(text: str, positive: str, negative: str) -> float:
    """Read a latitude or a longitude, whose two hemispheres have the given letters."""
    if ":" in text and (parts := _DEGREES_MINUTES_SECONDS.fullmatch(text)):
        degrees = (
            int(parts["degrees"]) + int(parts["minutes"]) / 60 + float(parts["seconds"]) / 3600
        )
        if parts["hemisphere"] == positive:
            return degrees
        if parts["hemisphere"] == negative:
            return -degrees
    return _read_number(text)


def _split_numbers(element: Element) -> list[str]:
    return (element.text or "").replace(",", " ").split()


class _ShapeReader:
    """The general reader, for one element that is a shape. Its methods raise locationInvalid."""

    def __init__(self, shape: Element) -> None:
        self._shape = shape
        self._children = {local_name(child): child for child in shape}
        self._system = _read_coordinate_system(shape.get("srsName", "")[:_MAX_SRS_NAME_LENGTH])

    def _child(self, name: str) -> Element:
        if name not in self._children:
            raise _location_invalid(f"{local_name(self._shape)} has no {name}")
        return self._children[name]

    def _read_position(self, numbers: list[str]) -> Point:
        if len(numbers) not in (2, 3):
            raise _location_invalid("A position is a latitude, a longitude and perhaps a height")
        if self._system.longitude_first:
            longitude_text, latitude_text = numbers[:2]
        else:
            latitude_text, longitude_text = numbers[:2]
        latitude = _read_coordinate(latitude_text, "N", "S")
        longitude = _read_coordinate(longitude_text, "E", "W")
        if len(numbers) == 3:
            _read_number(numbers[2])  # The height is dropped, but it must be a number.
        if not -90 <= latitude <= 90:
            raise _location_invalid(
                f"Latitude {latitude_text} is out of range; latitude comes first"
            )
        if not -180 <= longitude <= 180:
            raise _location_invalid(f"Longitude {longitude_text} is out of range")
        return Point(latitude, longitude)

    def read_center(self) -> Point:
        """Read a point, or the centre of a circle, an ellipse or an arc band."""
        if len(self._children) != len(self._shape):
            raise _location_invalid(f"{local_name(self._shape)} has an element twice")
        # RFC 4119 has `coordinates` where RFC 5491 has `pos`.
        name = "coordinates" if "coordinates" in self._children else "pos"
        return self._read_position(_split_numbers(self._child(name)))

    def _read_measure(self, name: str, factor_of_unit: dict[str, float]) -> float:
        """Read a length in metres or an angle in degrees. With no `uom`, it is already in those."""
        element = self._child(name)
        unit = token(element.get("uom"))
        factor = 1.0
        if unit:
            code = _UNIT_CODE.search(unit[-_MAX_UNIT_CODE_LENGTH:])
            if code is None or code[0] not in factor_of_unit:
                raise _location_invalid(f"{unit} is not a unit for {name}")
            factor = factor_of_unit[code[0]]
        return _read_number(token(element.text)) * factor

    def read_length(self, name: str) -> float:
        metres = self._read_measure(name, _METRES_PER_UNIT)
        if not 0 <= metres <= MAX_RADIUS_M:
            raise _location_invalid(f"{name} must be from 0 to {MAX_RADIUS_M} metres")
        return metres

    def read_angle(self, name: str) -> float:
        degrees = self._read_measure(name, _DEGREES_PER_UNIT)
        if abs(degrees) > _MAX_ANGLE_DEGREES:
            raise _location_invalid(f"{name} is more than a full turn; is its unit right?")
        return min(degrees, 360.0)

    def read_arc_band(self) -> ArcBand:
        inner_radius = self.read_length("innerRadius")
        outer_radius = self.read_length("outerRadius")
        start_angle = self.read_angle("startAngle")
        opening_angle = self.read_angle("openingAngle")
        if inner_radius > outer_radius:
            raise _location_invalid("innerRadius is larger than outerRadius")
        if opening_angle < 0:
            raise _location_invalid("openingAngle is negative")
        return ArcBand(self.read_center(), inner_radius, outer_radius, start_angle, opening_angle)

    def read_polygon(self) -> Polygon:
        """Read a polygon, or the base of a prism. Its ring may be open, and may run either way."""
        # The polygon of RFC 5491 section 5.2.2 has only an exterior.
        if any(local_name(part) in ("interior", "innerBoundaryIs") for part in self._shape.iter()):
            raise _location_invalid("A Polygon cannot have holes")
        vertices: list[Point] = []
        for part in self._shape.iter("{*}pos", "{*}posList", "{*}coordinates"):
            numbers = _split_numbers(part)
            # A `pos` holds one vertex. The other two hold any number of them.
            dimension = len(numbers) if local_name(part) == "pos" else self._list_dimension(part)
            if not numbers or len(numbers) % dimension:
                raise _location_invalid(
                    f"The ring's numbers do not come in groups of {dimension or 2}"
                )
            if len(vertices) + len(numbers) // dimension > MAX_VERTICES:
                raise _location_invalid(f"A ring may have at most {MAX_VERTICES} vertices")
            for start in range(0, len(numbers), dimension):
                vertices.append(self._read_position(numbers[start : start + dimension]))
        if len(vertices) > 1 and vertices[0] == vertices[-1]:
            vertices.pop()
        if len(set(vertices)) < 3:
            raise _location_invalid("A ring needs at least three different vertices")
        return Polygon(tuple(vertices))

    def _list_dimension(self, position_list: Element) -> int:
        """Return how many numbers make one vertex in a list of positions."""
        stated = token(position_list.get("srsDimension") or self._shape.get("srsDimension"))
        if stated in ("2", "3"):
            return int(stated)
        if local_name(self._shape) == "Prism":  # RFC 5491 section 5.2.8
            return 3
        return self._system.dimension


def _read_plain_position(shape: Element) -> Point | None:
    """Quickly read a point, or a circle's centre, that is written just as RFC 5491 shows it.

    Return None for anything else, including any fault. The general reader then deals with it.
    """
    position = shape[0]
    if position.tag != _POS_TAG or shape.get("srsName") != SRS_2D:
        return None
    numbers = _PLAIN_POSITION.fullmatch(position.text or "")
    if numbers is None:
        return None
    latitude = float(numbers[1])
    longitude = float(numbers[2])
    if abs(latitude) <= 90 and abs(longitude) <= 180:
        return Point(latitude, longitude)
    return None


def _read_plain_circle(circle: Element) -> Circle | None:
    """Quickly read a circle that is written just as RFC 5491 shows it, or return None."""
    radius = circle[1]
    if (
        radius.tag != _RADIUS_TAG
        or radius.get("uom") != METRES
        or not _PLAIN_RADIUS.fullmatch(radius.text or "")
    ):
        return None
    center = _read_plain_position(circle)
    return None if center is None else Circle(center, float(radius.text or ""))


def read_shape(element: Element) -> Shape | None:
    """Read a shape of RFC 5491, or return None if `element` is something else.

    Raise locationInvalid or SRSInvalid if it is such a shape but cannot be used.
    """
    # Nearly every geodetic call has a point or a circle, so these two have fast paths.
    if element.tag == _POINT_TAG and len(element) == 1 and (point := _read_plain_position(element)):
        return point
    if element.tag == _CIRCLE_TAG and len(element) == 2 and (circle := _read_plain_circle(element)):
        return circle

    if namespace(element) not in _SHAPE_NAMESPACES:
        return None
    match local_name(element):
        case "location" if len(element):  # RFC 4119 wraps its shape in this.
            return read_shape(element[0])
        case "Point":
            return _ShapeReader(element).read_center()
        case "Circle" | "Sphere":
            reader = _ShapeReader(element)
            return Circle(reader.read_center(), reader.read_length("radius"))
        case "Ellipse" | "Ellipsoid":
            reader = _ShapeReader(element)
            semi_major = reader.read_length("semiMajorAxis")
            semi_minor = reader.read_length("semiMinorAxis")
            center = reader.read_center()
            return Ellipse(center, semi_major, semi_minor, reader.read_angle("orientation"))
        case "ArcBand":
            return _ShapeReader(element).read_arc_band()
        case "Polygon" | "Prism":
            return _ShapeReader(element).read_polygon()
    return None

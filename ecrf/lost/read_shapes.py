"""Reading the shapes of RFC 5491, as real clients write them. Heights are dropped (RFC 7459)."""

import math
import re
from functools import lru_cache

from ecrf.lost.document import Element, local_name, namespace, token
from ecrf.lost.messages import LostError
from ecrf.lost.names import GEOSHAPE, GML, METRES, SRS_2D
from ecrf.model.shapes import ArcBand, Circle, Ellipse, Point, Polygon, Shape

# Clients mix these up, and RFC 4119's is still in use.
SHAPE_NAMESPACES = frozenset(
    {GML, GEOSHAPE, f"{GML}/3.2", "urn:opengis:specification:gml:schema-xsd:feature:v3.0"}
)

# Far above any cell sector or state, and small enough to measure quickly.
LONGEST_RADIUS_M = 2_000_000
MOST_VERTICES = 20_000

_POINT, _POS = f"{{{GML}}}Point", f"{{{GML}}}pos"
_CIRCLE, _RADIUS = f"{{{GEOSHAPE}}}Circle", f"{{{GEOSHAPE}}}radius"
_PLAIN_METRES = re.compile(r"\s*\d{1,6}(?:\.\d*)?\s*", re.ASCII)
_TWO_NUMBERS = re.compile(r"\s*(-?\d+\.?\d*)\s+(-?\d+\.?\d*)\s*", re.ASCII)
_EPSG = re.compile(r"(?:.*epsg.*\D)?(4326|4979)|wgs[ \-]?84")
_UNIT_CODE = re.compile(r"\w+$")
_METRES_PER = {"9001": 1.0, "m": 1.0, "9002": 0.3048, "9003": 1200 / 3937, "9036": 1000.0}
# 9002 is the foot, but a conformance suite sends it for the degree, and no angle is in feet.
_DEGREES_PER = {"9102": 1.0, "9122": 1.0, "deg": 1.0, "9002": 1.0, "9101": 180 / math.pi}
_SEXAGESIMAL = re.compile(r"(\d{1,3}):([0-5]?\d):([0-5]?\d(?:\.\d+)?)([NSEW])")


def _invalid(message: str) -> LostError:
    return LostError("locationInvalid", message)


@lru_cache(maxsize=64)
def _axes(srs_name: str) -> tuple[int, bool]:
    """How many numbers make a position, and whether longitude comes first."""
    name = srs_name.strip().lower()
    if name.endswith("crs84"):
        return 2, True
    known = _EPSG.fullmatch(name or "4326")
    if not known:
        raise LostError("SRSInvalid", f"{srs_name} is not WGS 84 (EPSG 4326 or 4979)")
    return (3 if known[1] == "4979" else 2), False


def _number(text: str) -> float:
    try:
        # Python alone reads 1_0 and other scripts' digits as numbers.
        value = float(text) if text.isascii() and "_" not in text else math.nan
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise _invalid(f"'{text}' is not a finite number")
    return value


def _coordinate(text: str, hemispheres: str) -> float:
    if ":" in text and (parts := _SEXAGESIMAL.fullmatch(text)) and parts[4] in hemispheres:
        degrees = int(parts[1]) + int(parts[2]) / 60 + float(parts[3]) / 3600
        return degrees if parts[4] == hemispheres[0] else -degrees
    return _number(text)


def _words(element: Element) -> list[str]:
    return (element.text or "").replace(",", " ").split()


class _ShapeReader:
    def __init__(self, shape: Element) -> None:
        self.shape = shape
        self.parts = {local_name(child): child for child in shape}
        self.dimension, self.longitude_first = _axes(shape.get("srsName", "")[:200])

    def _position(self, words: list[str]) -> Point:
        if len(words) not in (2, 3):
            raise _invalid("A position is a latitude, a longitude and perhaps a height")
        north, east = words[1::-1] if self.longitude_first else words[:2]
        latitude, longitude = _coordinate(north, "NS"), _coordinate(east, "EW")
        if len(words) == 3:
            _number(words[2])
        if not -90 <= latitude <= 90:
            raise _invalid(f"Latitude {north} is out of range; latitude comes first")
        if not -180 <= longitude <= 180:
            raise _invalid(f"Longitude {east} is out of range")
        return Point(latitude, longitude)

    def _part(self, name: str) -> Element:
        if name not in self.parts:
            raise _invalid(f"{local_name(self.shape)} has no {name}")
        return self.parts[name]

    def center(self) -> Point:
        if len(self.parts) != len(self.shape):
            raise _invalid(f"{local_name(self.shape)} has an element twice")
        return self._position(
            _words(self._part("coordinates" if "coordinates" in self.parts else "pos"))
        )

    def _measure(self, name: str, units: dict[str, float]) -> float:
        element = self._part(name)
        unit = token(element.get("uom"))
        code = _UNIT_CODE.search(unit[-20:])
        if unit and (code is None or code[0] not in units):
            raise _invalid(f"{unit} is not a unit for {name}")
        return _number(token(element.text)) * (units[code[0]] if code else 1.0)

    def length(self, name: str) -> float:
        metres = self._measure(name, _METRES_PER)
        if not 0 <= metres <= LONGEST_RADIUS_M:
            raise _invalid(f"{name} must be from 0 to {LONGEST_RADIUS_M} metres")
        return metres

    def angle(self, name: str) -> float:
        degrees = self._measure(name, _DEGREES_PER)
        if abs(degrees) > 360.01:  # leaves room for 2 pi, rounded up
            raise _invalid(f"{name} is more than a full turn; is its unit right?")
        return min(degrees, 360.0)

    def arc_band(self) -> ArcBand:
        inner, outer = self.length("innerRadius"), self.length("outerRadius")
        start, opening = self.angle("startAngle"), self.angle("openingAngle")
        if inner > outer:
            raise _invalid("innerRadius is larger than outerRadius")
        if opening < 0:
            raise _invalid("openingAngle is negative")
        return ArcBand(self.center(), inner, outer, start, opening)

    def polygon(self) -> Polygon:
        if any(local_name(part) in ("interior", "innerBoundaryIs") for part in self.shape.iter()):
            raise _invalid("A Polygon cannot have holes")
        vertices: list[Point] = []
        for part in self.shape.iter("{*}pos", "{*}posList", "{*}coordinates"):
            words = _words(part)
            step = len(words) if local_name(part) == "pos" else self._dimension_of(part)
            if not words or len(words) % step:
                raise _invalid(f"The ring's numbers do not come in groups of {step or 2}")
            if len(vertices) + len(words) // step > MOST_VERTICES:
                raise _invalid(f"A ring may have at most {MOST_VERTICES} vertices")
            vertices += [self._position(words[at : at + step]) for at in range(0, len(words), step)]
        if len(vertices) > 1 and vertices[0] == vertices[-1]:
            vertices.pop()
        if len(set(vertices)) < 3:
            raise _invalid("A ring needs at least three different vertices")
        return Polygon(tuple(vertices))

    def _dimension_of(self, positions: Element) -> int:
        stated = token(positions.get("srsDimension") or self.shape.get("srsDimension"))
        if stated in ("2", "3"):
            return int(stated)
        return 3 if local_name(self.shape) == "Prism" else self.dimension


def _plain_point(element: Element) -> Point | None:
    """The commonest shape, as RFC 5491 writes it, read without ceremony."""
    position = element[0]
    if position.tag != _POS or element.get("srsName") != SRS_2D:
        return None
    numbers = _TWO_NUMBERS.fullmatch(position.text or "")
    if numbers and abs(north := float(numbers[1])) <= 90 and abs(east := float(numbers[2])) <= 180:
        return Point(north, east)
    return None


def _plain_circle(element: Element) -> Circle | None:
    radius = element[1]
    if (
        radius.tag != _RADIUS
        or radius.get("uom") != METRES
        or not _PLAIN_METRES.fullmatch(radius.text or "")
    ):
        return None
    center = _plain_point(element)
    return None if center is None else Circle(center, float(radius.text or ""))


def read_shape(element: Element) -> Shape | None:
    """The shape that `element` is, or None if it is no shape of RFC 5491."""
    if element.tag == _POINT and len(element) == 1 and (point := _plain_point(element)):
        return point
    if element.tag == _CIRCLE and len(element) == 2 and (circle := _plain_circle(element)):
        return circle
    if namespace(element) not in SHAPE_NAMESPACES:
        return None
    match local_name(element):
        case "location" if len(element):  # RFC 4119's wrapper
            return read_shape(element[0])
        case "Point":
            return _ShapeReader(element).center()
        case "Circle" | "Sphere":
            reader = _ShapeReader(element)
            return Circle(reader.center(), reader.length("radius"))
        case "Ellipse" | "Ellipsoid":
            reader = _ShapeReader(element)
            axes = reader.length("semiMajorAxis"), reader.length("semiMinorAxis")
            return Ellipse(reader.center(), *axes, reader.angle("orientation"))
        case "ArcBand":
            return _ShapeReader(element).arc_band()
        case "Polygon" | "Prism":
            return _ShapeReader(element).polygon()
    return None

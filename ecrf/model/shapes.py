"""The shapes of RFC 5491 section 5.2, flattened to two dimensions.

Lengths are in metres. Angles are in degrees, and bearings run clockwise from true north.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Point:
    """A position in WGS 84 degrees (RFC 5491 section 5.2.1)."""

    latitude: float
    longitude: float


@dataclass(frozen=True, slots=True)
class Circle:
    """Everywhere within `radius` metres of `center` (RFC 5491 section 5.2.3)."""

    center: Point
    radius: float


@dataclass(frozen=True, slots=True)
class Ellipse:
    """An ellipse whose major axis has the bearing `orientation` (RFC 5491 section 5.2.4)."""

    center: Point
    semi_major: float
    semi_minor: float
    orientation: float


@dataclass(frozen=True, slots=True)
class ArcBand:
    """Part of a ring round `center`, such as a cell sector (RFC 5491 section 5.2.5).

    It starts at the bearing `start_angle`, and sweeps clockwise through `opening_angle`.
    """

    center: Point
    inner_radius: float
    outer_radius: float
    start_angle: float
    opening_angle: float


@dataclass(frozen=True, slots=True)
class Polygon:
    """A polygon with no holes (RFC 5491 section 5.2.2). Its first vertex is not repeated."""

    vertices: tuple[Point, ...]


Area = Circle | Ellipse | ArcBand | Polygon
Shape = Point | Area

"""The shapes of RFC 5491, flattened to two dimensions. Lengths are metres, angles degrees."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Point:
    latitude: float
    longitude: float


@dataclass(frozen=True, slots=True)
class Circle:
    center: Point
    radius: float


@dataclass(frozen=True, slots=True)
class Ellipse:
    center: Point
    semi_major: float
    semi_minor: float
    orientation: float  # of the major axis, clockwise from north


@dataclass(frozen=True, slots=True)
class ArcBand:
    center: Point
    inner_radius: float
    outer_radius: float
    start_angle: float  # clockwise from north
    opening_angle: float


@dataclass(frozen=True, slots=True)
class Polygon:
    vertices: tuple[Point, ...]  # the first is not repeated at the end


Area = Circle | Ellipse | ArcBand | Polygon
Shape = Point | Area

"""Shapes on the WGS 84 ellipsoid, as shapely geometry in longitude and latitude."""

import math
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from ecrf.model.shapes import ArcBand, Area, Circle, Ellipse, Polygon

Geometry = Any  # shapely has no type annotations
Floats = NDArray[np.float64]

GEOD = pyproj.Geod(ellps="WGS84")

# A ring of 180 chords has 0.02% less area than its circle.
_DEGREES_PER_CHORD = 2.0
# Over this length a geodesic strays less than 10 cm from the straight line in degrees.
_LONGEST_EDGE_M = 1000.0
_MOST_STEPS = 20_000


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """Eastwards and northwards."""
    sine = math.sin(math.radians(latitude))
    curvature = 1 - GEOD.es * sine * sine
    across = GEOD.a / math.sqrt(curvature) * math.pi / 180
    eastwards = across * math.sqrt(1 - sine * sine)
    return max(eastwards, 1e-3), across * (1 - GEOD.es) / curvature


def in_metres(geometry: Geometry, x: float, y: float) -> Geometry:
    """`geometry` on a flat map centred on (x, y): true within a few kilometres of it."""
    scale = np.array(metres_per_degree(y))
    return shapely.transform(geometry, lambda points: (points - (x, y)) * scale)


def in_degrees(geometry: Geometry, x: float, y: float) -> Geometry:
    scale = np.array(metres_per_degree(y))
    return shapely.transform(geometry, lambda points: points / scale + (x, y))


def _equal_area(points: Floats) -> Floats:
    sine, e = np.sin(np.radians(points[:, 1])), math.sqrt(GEOD.es)
    northing = GEOD.b**2 / 2 * (sine / (1 - GEOD.es * sine**2) + np.arctanh(e * sine) / e)
    return np.column_stack([np.radians(points[:, 0]), northing])


def square_metres(geometry: Geometry) -> Any:
    """The area of one geometry, or of each in an array."""
    return shapely.area(shapely.transform(geometry, _equal_area))


def polygonal(geometry: Geometry) -> Geometry:
    """`geometry` without the lines and points that an overlay leaves."""
    if geometry.geom_type in ("Polygon", "MultiPolygon"):
        return geometry
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def repaired(geometry: Geometry) -> Geometry:
    """The default method turns overlapping parts into holes; this one keeps their area."""
    return shapely.make_valid(geometry, method="structure", keep_collapsed=False)


def _polar(shape: Circle | Ellipse | ArcBand) -> tuple[Floats, Floats]:
    """The bearing and distance from the centre of each vertex of the outline."""
    turn = np.arange(0.0, 360.0, _DEGREES_PER_CHORD)
    if isinstance(shape, Circle):
        return turn, np.full(len(turn), shape.radius)
    if isinstance(shape, Ellipse):
        along = shape.semi_major * np.cos(np.radians(turn))
        across = shape.semi_minor * np.sin(np.radians(turn))
        return shape.orientation + np.degrees(np.arctan2(across, along)), np.hypot(along, across)
    chords = max(8, math.ceil(shape.opening_angle / _DEGREES_PER_CHORD))
    arc = shape.start_angle + np.linspace(0.0, shape.opening_angle, chords + 1)
    steps = min(200, math.ceil((shape.outer_radius - shape.inner_radius) / _LONGEST_EDGE_M))
    spoke = np.linspace(shape.inner_radius, shape.outer_radius, steps + 1)[1:-1]
    bearings = [np.full(len(spoke), arc[0]), arc, np.full(len(spoke), arc[-1]), arc[::-1]]
    outer, inner = np.full(len(arc), shape.outer_radius), np.full(len(arc), shape.inner_radius)
    return np.concatenate(bearings), np.concatenate([spoke, outer, spoke[::-1], inner])


def _along_geodesics(shape: Polygon) -> tuple[Floats, Floats]:
    x = np.array([vertex.longitude for vertex in shape.vertices])
    y = np.array([vertex.latitude for vertex in shape.vertices])
    bearing, _, length = GEOD.inv(x, y, np.roll(x, -1), np.roll(y, -1))
    step = max(_LONGEST_EDGE_M, length.sum() / _MOST_STEPS)
    counts = np.maximum(np.ceil(length / step), 1).astype(int)
    if counts.max() == 1:
        return x, y
    edge = np.repeat(np.arange(len(x)), counts)
    fraction = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]) / counts[edge]
    return GEOD.fwd(x[edge], y[edge], bearing[edge], length[edge] * fraction)[:2]


def split_at_antimeridian(geometry: Geometry) -> Geometry:
    """Bring what lies beyond 180 degrees east or west round to the other side."""
    west, _, east, _ = geometry.bounds
    if geometry.is_empty or (west >= -180 and east <= 180):
        return geometry
    world = shapely.box(-180, -90, 180, 90)
    turned = [shapely.transform(geometry, lambda p, x=x: p + (x, 0)) for x in (-360, 0, 360)]  # noqa: RUF005
    return polygonal(shapely.union_all(shapely.intersection(repaired(turned), world)))


def footprint(shape: Area) -> Geometry:
    """The ground that a shape covers. Empty if it has no area."""
    if isinstance(shape, Polygon):
        x, y = _along_geodesics(shape)
    else:
        bearings, distances = _polar(shape)
        x, y = (np.full(len(bearings), v) for v in (shape.center.longitude, shape.center.latitude))
        x, y, _ = GEOD.fwd(x, y, bearings, distances)
    x, y = np.unwrap(np.append(x, x[0]), period=360), np.append(y, y[0])
    if abs(x[-1] - x[0]) > 180:  # the outline goes round a pole
        pole = math.copysign(90, y.mean())
        x, y = np.append(x, [x[-1], x[0]]), np.append(y, [pole, pole])
    outline = shapely.polygons(np.column_stack([x, y]))
    return split_at_antimeridian(outline if outline.is_valid else repaired(outline))


def centroid(geometry: Geometry) -> tuple[float, float]:
    """Longitude and latitude, also of an area that the antimeridian has split."""
    west, _, east, _ = geometry.bounds
    if east - west > 180:
        geometry = shapely.transform(geometry, lambda p: np.column_stack([p[:, 0] % 360, p[:, 1]]))
    middle = geometry.centroid
    return (middle.x - 360 if middle.x > 180 else middle.x), middle.y

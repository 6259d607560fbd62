"""Shapes on the WGS 84 ellipsoid, as shapely geometry.

Unless a function says otherwise, x is longitude and y is latitude, in degrees. That is the
opposite of the order in which LoST writes a position.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from ecrf.model.shapes import ArcBand, Area, Circle, Ellipse, Polygon

Geometry = Any  # shapely has no type annotations
Floats = NDArray[np.float64]

GEOD = pyproj.Geod(ellps="WGS84")

# A curve is drawn as straight chords. A ring of 180 chords has 0.02% less area than its circle.
_DEGREES_PER_CHORD = 2.0
_MIN_CHORDS_PER_ARC = 8
# shapely joins vertices with lines that are straight in degrees. Over this length, such a line is
# within 10 cm of the geodesic, so longer edges are divided.
_MAX_EDGE_M = 1000.0
# These limit the work that a huge shape can cause. Its edges are divided more coarsely instead.
_MAX_STEPS_PER_POLYGON = 20_000
_MAX_STEPS_PER_SPOKE = 200
# A degree of longitude has no length at a pole, and callers divide by that length.
_MIN_METRES_PER_DEGREE = 1e-3


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """Return the length of a degree of longitude, then of latitude, at this latitude."""
    sine = math.sin(math.radians(latitude))
    # The ellipsoid's radii of curvature, with a as its equatorial radius and es as the square of
    # its eccentricity, are a / sqrt(w) from east to west and a (1 - es) / w^1.5 along a meridian.
    w = 1 - GEOD.es * sine * sine
    prime_vertical_degree = GEOD.a / math.sqrt(w) * math.pi / 180
    eastwards = prime_vertical_degree * math.sqrt(1 - sine * sine)
    northwards = prime_vertical_degree * (1 - GEOD.es) / w
    return max(eastwards, _MIN_METRES_PER_DEGREE), northwards


def in_metres(geometry: Geometry, x: float, y: float) -> Geometry:
    """Project `geometry` onto a flat map, in metres, whose origin is at (x, y).

    The map is accurate within a few kilometres of its origin.
    """
    scale = np.array(metres_per_degree(y))
    return shapely.transform(geometry, lambda points: (points - (x, y)) * scale)


def in_degrees(geometry: Geometry, x: float, y: float) -> Geometry:
    """Return to longitude and latitude from the flat map whose origin is at (x, y)."""
    scale = np.array(metres_per_degree(y))
    return shapely.transform(geometry, lambda points: points / scale + (x, y))


def _project_equal_area(points: Floats) -> Floats:
    """Apply a cylindrical equal-area projection, scaled so that areas are in square metres."""
    longitudes, latitudes = points[:, 0], points[:, 1]
    sine = np.sin(np.radians(latitudes))
    eccentricity = math.sqrt(GEOD.es)
    zone = sine / (1 - GEOD.es * sine**2) + np.arctanh(eccentricity * sine) / eccentricity
    return np.column_stack([np.radians(longitudes), GEOD.b**2 / 2 * zone])


def square_metres(geometry: Geometry) -> Any:
    """Return the area of one geometry, or of each geometry in an array."""
    return shapely.area(shapely.transform(geometry, _project_equal_area))


def polygonal(geometry: Geometry) -> Geometry:
    """Return the polygons of `geometry`, without the lines and points that an overlay leaves."""
    if geometry.geom_type in ("Polygon", "MultiPolygon"):
        return geometry
    # A collection may hold multipolygons, so it is taken apart twice.
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def repaired(geometry: Geometry) -> Geometry:
    """Return a valid form of one geometry, or of each geometry in an array.

    shapely's default method turns overlapping parts into holes. This method keeps their area.
    """
    return shapely.make_valid(geometry, method="structure", keep_collapsed=False)


class _PolarOutline(NamedTuple):
    """The vertices of an outline, as seen from the shape's centre."""

    bearings: Floats  # in degrees clockwise from true north (RFC 5491 section 5)
    distances: Floats  # in metres


def _polar_outline(shape: Circle | Ellipse | ArcBand) -> _PolarOutline:
    if isinstance(shape, ArcBand):
        return _arc_band_outline(shape)
    angles = np.arange(0.0, 360.0, _DEGREES_PER_CHORD)
    if isinstance(shape, Circle):
        return _PolarOutline(angles, np.full(len(angles), shape.radius))
    along_major = shape.semi_major * np.cos(np.radians(angles))
    along_minor = shape.semi_minor * np.sin(np.radians(angles))
    bearings = shape.orientation + np.degrees(np.arctan2(along_minor, along_major))
    return _PolarOutline(bearings, np.hypot(along_major, along_minor))


def _arc_band_outline(band: ArcBand) -> _PolarOutline:
    """Trace a band out along one spoke, round the outer arc, in, and back round the inner arc.

    The spokes are the band's two straight sides.
    """
    chords = max(_MIN_CHORDS_PER_ARC, math.ceil(band.opening_angle / _DEGREES_PER_CHORD))
    arc = band.start_angle + np.linspace(0.0, band.opening_angle, chords + 1)
    width = band.outer_radius - band.inner_radius
    steps = min(_MAX_STEPS_PER_SPOKE, math.ceil(width / _MAX_EDGE_M))
    # The ends of a spoke are left out, because they are the ends of the arcs.
    spoke = np.linspace(band.inner_radius, band.outer_radius, steps + 1)[1:-1]
    outer_arc = np.full(len(arc), band.outer_radius)
    inner_arc = np.full(len(arc), band.inner_radius)
    bearings = [np.full(len(spoke), arc[0]), arc, np.full(len(spoke), arc[-1]), arc[::-1]]
    distances = [spoke, outer_arc, spoke[::-1], inner_arc]
    return _PolarOutline(np.concatenate(bearings), np.concatenate(distances))


def _curved_ring(shape: Circle | Ellipse | ArcBand) -> tuple[Floats, Floats]:
    """Return the longitudes and latitudes of the outline of a shape that has a centre."""
    bearings, distances = _polar_outline(shape)
    center_x = np.full(len(bearings), shape.center.longitude)
    center_y = np.full(len(bearings), shape.center.latitude)
    x, y, _ = GEOD.fwd(center_x, center_y, bearings, distances)
    return x, y


def _polygon_ring(polygon: Polygon) -> tuple[Floats, Floats]:
    """Return a polygon's longitudes and latitudes, with long edges divided along geodesics."""
    x = np.array([vertex.longitude for vertex in polygon.vertices])
    y = np.array([vertex.latitude for vertex in polygon.vertices])
    bearings, _, lengths = GEOD.inv(x, y, np.roll(x, -1), np.roll(y, -1))
    step_m = max(_MAX_EDGE_M, lengths.sum() / _MAX_STEPS_PER_POLYGON)
    steps = np.maximum(np.ceil(lengths / step_m), 1).astype(int)
    if steps.max() == 1:
        return x, y
    # For each vertex of the new ring, find the edge that it lies on and how far along it lies.
    edge = np.repeat(np.arange(len(x)), steps)
    first_vertex_of_edge = np.cumsum(steps) - steps
    fraction = (np.arange(len(edge)) - first_vertex_of_edge[edge]) / steps[edge]
    ring_x, ring_y, _ = GEOD.fwd(x[edge], y[edge], bearings[edge], lengths[edge] * fraction)
    return ring_x, ring_y


def _shift_east(geometry: Geometry, degrees: float) -> Geometry:
    offset = (degrees, 0)
    return shapely.transform(geometry, lambda points: points + offset)


def split_at_antimeridian(geometry: Geometry) -> Geometry:
    """Cut an area at 180 degrees east or west, and move what lies beyond to the other side."""
    west, _, east, _ = geometry.bounds
    if geometry.is_empty or (west >= -180 and east <= 180):
        return geometry
    world = shapely.box(-180, -90, 180, 90)
    copies = [_shift_east(geometry, degrees) for degrees in (-360, 0, 360)]
    return polygonal(shapely.union_all(shapely.intersection(repaired(copies), world)))


def footprint(shape: Area) -> Geometry:
    """Return the valid geometry that a shape covers. It is empty if the shape has no area."""
    x, y = _polygon_ring(shape) if isinstance(shape, Polygon) else _curved_ring(shape)
    # Close the ring, and let its longitudes run on past 180 degrees instead of jumping.
    x = np.unwrap(np.append(x, x[0]), period=360)
    y = np.append(y, y[0])
    if abs(x[-1] - x[0]) > 180:
        # The ring goes round a pole, so it ends a whole turn from its start. Close it at the pole.
        pole = math.copysign(90, y.mean())
        x = np.append(x, [x[-1], x[0]])
        y = np.append(y, [pole, pole])
    outline = shapely.polygons(np.column_stack([x, y]))
    return split_at_antimeridian(outline if outline.is_valid else repaired(outline))


def _wrap_eastwards(points: Floats) -> Floats:
    """Measure longitudes from 0 to 360, which rejoins an area split at the antimeridian."""
    return np.column_stack([points[:, 0] % 360, points[:, 1]])


def centroid(geometry: Geometry) -> tuple[float, float]:
    """Return the centroid's longitude and latitude, even if the antimeridian splits the area."""
    west, _, east, _ = geometry.bounds
    if east - west > 180:
        geometry = shapely.transform(geometry, _wrap_eastwards)
    middle = geometry.centroid
    longitude = middle.x - 360 if middle.x > 180 else middle.x
    return longitude, middle.y

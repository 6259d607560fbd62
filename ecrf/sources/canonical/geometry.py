"""Bringing a layer's geometry to valid, two-dimensional WGS 84.

Each `set_` function stores the result in a `LayerBuilder`, and drops the features that it cannot
place. `shapes` is always an array of shapely geometries, with None where a feature has none.
"""

import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from ecrf.model.geodesy import polygonal, repaired, split_at_antimeridian
from ecrf.model.problems import Severity
from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.canonical.projection import Projection
from ecrf.sources.column_values import Mask
from ecrf.sources.raw_layer import LINES, POINTS, POLYGONS

# A straight State Plane edge is a curve in degrees. At this length the two differ by under 1 cm.
_MAX_EDGE_M = 500.0
_SHAPE_NAMES = {POINTS: "a point", LINES: "a line", POLYGONS: "a polygon"}
_BAD_COORDINATES = "the coordinates cannot be right"


def set_coordinates(builder: LayerBuilder, projection: Projection, x: Any, y: Any) -> None:
    """Set the columns `x` and `y` from arrays of coordinates in the layer's own projection."""
    _check_positions(builder, projection, x, y, severity="warning")
    longitude, latitude = projection.to_wgs84(x, y)
    with np.errstate(invalid="ignore"):
        wrapped = longitude - np.copysign(360, longitude)
        builder["x"] = pa.array(np.where(np.abs(longitude) > 180, wrapped, longitude))
    builder["y"] = pa.array(latitude)


def set_points(
    builder: LayerBuilder, projection: Projection, shapes: Any, from_outlines: bool
) -> None:
    """Set `x` and `y`. An outline or a multipoint is stood in for by one point that lies on it."""
    shapes = _keep_dimension(builder, shapes, POLYGONS if from_outlines else POINTS)
    not_a_point = shapely.get_type_id(shapes) > shapely.GeometryType.POINT
    shapes[not_a_point] = shapely.point_on_surface(shapes[not_a_point])
    set_coordinates(builder, projection, shapely.get_x(shapes), shapely.get_y(shapes))


def set_lines(builder: LayerBuilder, projection: Projection, shapes: Any) -> None:
    shapes = _keep_dimension(builder, shapes, LINES)
    shapes = _reproject(builder, projection, shapes, are_polygons=False)
    builder.drop(~(shapely.length(shapes) > 0), "no-geometry", "the line has no length")
    # Parts that all join end to start become one line. No part is reversed, since its direction
    # says which side is left.
    is_multipart = shapely.get_num_geometries(shapes) > 1
    merged = shapely.line_merge(shapes[is_multipart], directed=True)
    is_one_line = shapely.get_num_geometries(merged) == 1
    shapes[is_multipart] = np.where(is_one_line, merged, shapes[is_multipart])
    builder["geometry"] = pa.array(shapely.to_wkb(shapes), pa.binary())


def set_polygons(builder: LayerBuilder, projection: Projection, shapes: Any) -> None:
    """Set `geometry`, with invalid polygons repaired, and split at the antimeridian."""
    shapes = _keep_dimension(builder, shapes, POLYGONS)
    was_invalid = np.zeros(len(builder), bool)
    with warnings.catch_warnings():
        # shapely warns of bad coordinates, which are reported as findings instead.
        warnings.simplefilter("ignore")
        is_finite = np.isfinite(shapely.length(shapes)) | shapely.is_missing(shapes)
        builder.drop(~is_finite, "bad-coordinates", _BAD_COORDINATES, "critical")
        shapes[~is_finite] = None
        # A polygon in degrees may only look invalid because it crosses the antimeridian, so it is
        # not repaired until it has been split.
        if projection.crs.is_projected:
            was_invalid |= _repair_in_place(shapes)
        shapes = _reproject(builder, projection, shapes, are_polygons=True)
        west, _, east, _ = shapely.bounds(shapes).T
        may_cross = (east - west > 180) | (west < -180) | (east > 180)
        shapes[may_cross] = [_split_if_crossing(polygon) for polygon in shapes[may_cross]]
        was_invalid |= _repair_in_place(shapes)
    builder.drop(~(shapely.area(shapes) > 0), "no-geometry", "the polygon has no area", "critical")
    message = "the polygon was not valid, and is used as repaired"
    builder.report(was_invalid, "invalid-geometry", message)
    builder["geometry"] = pa.array(shapely.to_wkb(shapes), pa.binary())


def _keep_dimension(builder: LayerBuilder, shapes: Any, dimension: int) -> Any:
    """Drop features of another dimension. Return a copy with None for those and for empty shapes.

    A geometry collection is used only in a polygon layer, where its polygons are kept.
    """
    shapes = np.where(shapely.is_empty(shapes), None, shapes)
    is_collection = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    if dimension == POLYGONS:
        shapes[is_collection] = [polygonal(collection) for collection in shapes[is_collection]]
    dimensions = shapely.get_dimensions(shapes)  # -1 where there is no shape
    is_wrong = (dimensions >= 0) & (dimensions != dimension)
    if dimension != POLYGONS:
        is_wrong |= is_collection
    builder.drop(is_wrong, "wrong-geometry", f"the geometry is not {_SHAPE_NAMES[dimension]}")
    return np.where(is_wrong, None, shapes)


def _check_positions(
    builder: LayerBuilder, projection: Projection, x: Any, y: Any, severity: Severity
) -> None:
    """Drop features whose position is missing or impossible, and report a poor change of datum."""
    builder.drop(np.isnan(x) | np.isnan(y), "no-geometry", "the feature has no geometry", severity)
    if not builder.used.any():
        return
    builder.drop(projection.find_misplaced(x, y), "bad-coordinates", _BAD_COORDINATES, severity)
    if not builder.used.any():
        return
    # The first feature stands for the whole layer.
    first = np.flatnonzero(builder.used)[0]
    if message := projection.describe_poor_datum_shift(x[first], y[first]):
        builder.report(np.arange(len(builder)) == first, "datum-shift", message)


def _reproject(
    builder: LayerBuilder, projection: Projection, shapes: Any, are_polygons: bool
) -> Any:
    """Return lines or polygons in WGS 84, less those with a corner that cannot be right."""
    min_x, min_y, max_x, max_y = shapely.bounds(shapes).T
    severity: Severity = "critical" if are_polygons else "warning"
    _check_positions(builder, projection, min_x, min_y, severity)
    if builder.used.any():
        misplaced = projection.find_misplaced(max_x, max_y)
        builder.drop(misplaced, "bad-coordinates", _BAD_COORDINATES, "critical")
    shapes = np.where(builder.used, shapes, None)
    if projection.crs.is_projected:
        max_edge = _MAX_EDGE_M / projection.crs.axis_info[0].unit_conversion_factor
        needs_vertices = shapely.length(shapes) > max_edge
        if are_polygons:
            # `segmentize` would also repair an invalid polygon, in its own way.
            needs_vertices &= shapely.is_valid(shapes)
        shapes[needs_vertices] = shapely.segmentize(shapes[needs_vertices], max_edge)
    return shapely.transform(shapes, projection.to_wgs84, interleaved=False)


def _repair_in_place(polygons: Any) -> Mask:
    """Repair the invalid polygons, and return which those were."""
    is_invalid: Mask = shapely.is_geometry(polygons) & ~shapely.is_valid(polygons)
    polygons[is_invalid] = [polygonal(repaired(polygon)) for polygon in polygons[is_invalid]]
    return is_invalid


def _has_edge_across_antimeridian(polygon: Any) -> bool:
    """An edge that seems to go over halfway round the globe is a short one the other way round.

    The exception is an edge from -180 to 180, as in a polygon that covers the world.
    """
    for ring in shapely.get_rings(shapely.get_parts(polygon)):
        spans = np.abs(np.diff(shapely.get_coordinates(ring)[:, 0]))
        if ((spans > 180) & (spans < 360)).any():
            return True
    return False


def _split_if_crossing(polygon: Any) -> Any:
    if _has_edge_across_antimeridian(polygon):
        # With longitudes from 0 to 360, the polygon is in one piece.
        polygon = shapely.transform(polygon, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    return split_at_antimeridian(polygon)

"""What the map draws for one service: the ground that changes hands, and the borders that move."""

from typing import Any

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.provisioning.gate.agency_boundaries import agencies_in_force, area_of
from ecrf.quality.diff.changes import Diff, Move
from ecrf.quality.harm.areas import is_sliver
from ecrf.routing.bulk import NO_ROUTE
from ecrf.routing.router import Router

# Lines that are this near, about 20 cm, are the same border.
_SAME_LINE_DEGREES = 2e-6
# A browser draws this many vertices without delay. More are simplified.
_MAX_VERTICES = 60_000


def is_only_slivers(move: Move) -> bool:
    """Return whether a move has no address or range, and no ground with room for a caller."""
    if move.addresses or move.ranges or move.ground is None:
        return False
    return is_sliver(shapely.union_all(shapely.get_parts(move.ground)))


def service_shapes(diff: Diff, old: Router, new: Router, service: str, at: float) -> dict[str, Any]:
    """Return a GeoJSON FeatureCollection. A feature's `role` says what it is."""
    properties: list[dict[str, Any]] = []
    shapes: list[Geometry] = []
    for number, move in enumerate(diff.moves):
        if move.service == service and move.ground is not None:
            role = "unrouted" if move.after == NO_ROUTE else "moved"
            properties.append({"role": "sliver" if is_only_slivers(move) else role, "move": number})
            shapes.append(shapely.union_all(shapely.get_parts(move.ground)))
    if shapes:
        near_change = _widen(shapely.union_all(shapes), 3 * _SAME_LINE_DEGREES)
        old_lines, new_lines = (_borders(each, service, near_change, at) for each in (old, new))
        properties += [{"role": "old_border"}, {"role": "new_border"}]
        shapes += [_apart_from(old_lines, new_lines), _apart_from(new_lines, old_lines)]

    drawn = np.array(shapes, object)
    tolerance, is_simplified = _SAME_LINE_DEGREES, False
    # Very many small pieces cannot be simplified any further, so the tolerance has a limit.
    while shapely.get_num_coordinates(drawn).sum() > _MAX_VERTICES and tolerance < 0.01:
        tolerance, is_simplified = tolerance * 3, True
        drawn = shapely.simplify(drawn, tolerance)
    features = [
        {"type": "Feature", "properties": each, "geometry": _round(shape).__geo_interface__}
        for each, shape in zip(properties, drawn, strict=True)
        if not shape.is_empty
    ]
    return {"type": "FeatureCollection", "features": features, "is_simplified": is_simplified}


def _round(shape: Geometry) -> Geometry:
    return shapely.transform(shape, lambda coordinates: coordinates.round(7))


def _widen(shape: Geometry, degrees: float) -> Geometry:
    return shape.buffer(degrees, join_style="mitre")


def _borders(router: Router, service: str, area: Geometry, at: float) -> Geometry:
    """Return the outlines of the agencies within an area, without the lines inside an agency."""
    lines = []
    for boundaries in agencies_in_force(router, service, at).values():
        if near := [each for each in boundaries if area.intersects(each.geometry)]:
            # One agency's zones often have hairline gaps between them, which this closes.
            whole = _widen(_widen(area_of(near), _SAME_LINE_DEGREES), -_SAME_LINE_DEGREES)
            if not whole.is_empty:
                lines.append(whole.boundary.intersection(area))
    return _merge(lines)


def _apart_from(lines: Geometry, others: Geometry) -> Geometry:
    parts = shapely.get_parts(
        _merge([lines.difference(others.buffer(_SAME_LINE_DEGREES, quad_segs=1))])
    )
    # Where a border that stays meets one that moves, a stub is left over.
    return shapely.multilinestrings(parts[shapely.length(parts) > 10 * _SAME_LINE_DEGREES])


def _merge(shapes: list[Geometry]) -> Geometry:
    parts = shapely.get_parts(np.array(shapes, object))
    return shapely.line_merge(shapely.multilinestrings(parts[shapely.length(parts) > 0]))

"""Whether a point is inside our coverage, and which boundaries are near a point in a gap."""

from collections.abc import Iterator
from typing import NamedTuple

import shapely

from ecrf.model.geodesy import Geometry, in_metres, metres_per_degree
from ecrf.model.services import CORE
from ecrf.snapshot.boundaries import ServiceLayer
from ecrf.snapshot.snapshot import Snapshot

# Geometry here is measured in metres from the point in question, which so lies at the origin.
_ORIGIN = shapely.Point(0, 0)


class NearbyBoundary(NamedTuple):
    """The distance from a point to a boundary, and that boundary's row in its layer."""

    metres: float
    row: int


def box_around(x: float, y: float, metres: float) -> tuple[float, float, float, float]:
    """Return the west, south, east and north of a box that reaches `metres` from a point."""
    metres_east, metres_north = metres_per_degree(y)
    half_width, half_height = metres / metres_east, metres / metres_north
    return x - half_width, y - half_height, x + half_width, y + half_height


def _parts_near(
    layer: ServiceLayer, x: float, y: float, metres: float, at: float
) -> Iterator[tuple[int, Geometry]]:
    """Yield the row of each boundary near a point, and its nearby part in metres from the point."""
    box = box_around(x, y, metres)
    for row in layer.index.near(box):
        if layer.boundaries[row].counts_at(at):
            clipped = shapely.clip_by_rect(layer.index.polygons[row], *box)
            if not clipped.is_empty:
                yield row, in_metres(clipped, x, y)


def nearby_boundaries(
    layer: ServiceLayer, x: float, y: float, within_m: float, at: float
) -> list[NearbyBoundary]:
    """Return the boundaries in force that are within a distance of a point, nearest first."""
    if not within_m:
        return []
    candidates = [
        NearbyBoundary(part.distance(_ORIGIN), row)
        for row, part in _parts_near(layer, x, y, within_m, at)
    ]
    return sorted(candidate for candidate in candidates if candidate.metres <= within_m)


def _is_provisioned(snapshot: Snapshot, x: float, y: float, at: float) -> bool:
    """Whether a provisioning boundary that is in force covers the point."""
    for row in snapshot.boundaries.provisioned.covering(x, y):
        effective, expires = snapshot.boundaries.provisioning[row]["in_force"]
        if effective <= at < expires:
            return True
    return False


def is_covered(snapshot: Snapshot, x: float, y: float, max_gap_m: float, at: float) -> bool:
    """Whether a point is inside our coverage (rule 1).

    Coverage is the provisioning boundaries, plus the service boundaries that lie outside them, with
    gaps up to `max_gap_m` wide filled in. Both count because one county may publish a provisioning
    boundary while its neighbor does not.
    """
    if _is_provisioned(snapshot, x, y, at):
        return True
    # Other services count only if there is no core one, because a statewide coast guard or poison
    # control zone does not make the whole state our coverage.
    core_layers = [layer for name, layer in snapshot.layers.items() if name in CORE]
    # Growing the polygons and then shrinking their union by the same distance fills the gaps.
    grown = []
    for layer in core_layers or snapshot.layers.values():
        for row, part in _parts_near(layer, x, y, 2 * max_gap_m + 1, at):
            if snapshot.boundaries.provisioning:
                inside = layer.index.polygons[row].point_on_surface()
                if _is_provisioned(snapshot, inside.x, inside.y, at):
                    continue
            grown.append(part.buffer(max_gap_m / 2, join_style="mitre"))
    filled = shapely.union_all(grown).buffer(-max_gap_m / 2, join_style="mitre")
    return bool(filled.intersects(_ORIGIN))

"""Our coverage, and the nearest boundary to a point that falls in a gap within it."""

from collections.abc import Iterator

import shapely

from ecrf.model.geodesy import Geometry, in_metres, metres_per_degree
from ecrf.model.services import CORE
from ecrf.snapshot.boundaries import ServiceLayer
from ecrf.snapshot.snapshot import Snapshot

_ORIGIN = shapely.Point(0, 0)


def box_around(x: float, y: float, metres: float) -> tuple[float, float, float, float]:
    east, north = (metres / per_degree for per_degree in metres_per_degree(y))
    return x - east, y - north, x + east, y + north


def _nearby(
    layer: ServiceLayer, x: float, y: float, metres: float, at: float
) -> Iterator[tuple[int, Geometry]]:
    """The parts of boundaries that lie near a point, in metres from it."""
    box = box_around(x, y, metres)
    for row in layer.index.near(box):
        if layer.boundaries[row].counts_at(at):
            clipped = shapely.clip_by_rect(layer.index.polygons[row], *box)
            if not clipped.is_empty:
                yield row, in_metres(clipped, x, y)


def nearest_first(
    layer: ServiceLayer, x: float, y: float, within_m: float, at: float
) -> list[tuple[float, int]]:
    """The distance to each boundary within reach, and its row."""
    if not within_m:
        return []
    distances = ((part.distance(_ORIGIN), row) for row, part in _nearby(layer, x, y, within_m, at))
    return sorted(pair for pair in distances if pair[0] <= within_m)


def is_covered(snapshot: Snapshot, x: float, y: float, sliver_m: float, at: float) -> bool:
    """In a provisioning boundary; or, near none, in the union of our polygons with slivers filled.

    Stewards differ: one county may have a provisioning boundary, and the next none.
    """

    def provisioned(x: float, y: float) -> bool:
        periods = (
            snapshot.join.provisioning[row]["in_force"]
            for row in snapshot.join.provisioned.covering(x, y)
        )
        return any(effective <= at < expires for effective, expires in periods)

    if provisioned(x, y):
        return True
    # A statewide coast guard or poison control zone does not make the whole state ours.
    core = [layer for name, layer in snapshot.layers.items() if name in CORE]
    parts = []
    for layer in core or snapshot.layers.values():
        for row, part in _nearby(layer, x, y, 2 * sliver_m + 1, at):
            inside = (
                layer.index.polygons[row].point_on_surface() if snapshot.join.provisioning else None
            )
            if inside is None or not provisioned(inside.x, inside.y):
                parts.append(part.buffer(sliver_m / 2, join_style="mitre"))
    closed = shapely.union_all(parts).buffer(-sliver_m / 2, join_style="mitre")
    return bool(closed.intersects(_ORIGIN))

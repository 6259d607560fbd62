"""Whether a location that has no route is one that this server ought to have routed.

This decides no answer. It tells a call that failed through a fault in our data from a query about
somebody else's area, so that only the former raises an alert.
"""

from ecrf.model.services import CORE
from ecrf.model.shapes import Shape
from ecrf.routing.gaps import is_covered
from ecrf.routing.geodetic import geometry_of
from ecrf.routing.router import Router
from ecrf.snapshot.snapshot import Snapshot
from lvf.match.result import Match


def _was_given_up(snapshot: Snapshot, x: float, y: float, at: float) -> bool:
    """Whether a point that is outside our coverage was left out by a new provisioning boundary."""
    periods = [row["in_force"] for row in snapshot.boundaries.provisioning]
    return any(effective <= at < expires for effective, expires in periods) and any(
        periods[row][1] <= at for row in snapshot.boundaries.provisioned.covering(x, y)
    )


def _is_or_was_covered(router: Router, x: float, y: float, at: float) -> bool:
    """With no provisioning boundary, ground leaves our coverage when its boundary expires."""
    snapshot = router.snapshot
    for name in CORE:
        if layer := snapshot.layers.get(name):
            rows = layer.boundary_ids_at(x, y)
            has_had_boundary = any(layer.boundaries[row].effective <= at for row in rows)
            if has_had_boundary and not _was_given_up(snapshot, x, y, at):
                return True
    return is_covered(snapshot, x, y, router.settings.gap_distance_m, at)


def is_our_responsibility(router: Router, location: Shape | Match, at: float) -> bool:
    """Whether a location is in our coverage, or would be if no boundary had expired."""
    if isinstance(location, Shape):
        inside = geometry_of(location).point_on_surface()
        return _is_or_was_covered(router, inside.x, inside.y, at)
    if location.records:
        return any(_is_or_was_covered(router, *record.position, at) for record in location.records)
    return location.search.scope.is_ours

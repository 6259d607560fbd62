"""The areas in which two versions of the boundaries give different answers."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import shapely

from ecrf.model.geodesy import Geometry, polygonal, square_metres
from ecrf.quality.arrays import degrees_reaching
from ecrf.routing.bulk import NO_ROUTE, RouteNumbers
from ecrf.routing.decisions import OVERLAP, Decision
from ecrf.routing.gaps import is_covered
from ecrf.routing.router import Router
from ecrf.snapshot.boundaries import Boundary
from lvf.index.interpolate import METRES_PER_DEGREE

# Exporting the same border twice can move it, but by less than this.
_NOISE_M = 0.02


@dataclass(frozen=True)
class AreaChange:
    """All the area that goes from one route to another, for one service."""

    service: str
    before: int  # The two routes, as `RouteNumbers` numbers them.
    after: int
    geometry: Geometry
    square_metres: float


class _Piece(NamedTuple):
    """Polygons throughout which each version has one answer. None means no boundary."""

    before: Decision | None
    after: Decision | None
    polygons: list[Geometry]


class AreaDiff:
    """How the boundaries of one service differ between two versions, at one time.

    New gaps and overlaps count only where the old version had an answer, and a new overlap only
    where there was none before. A fault that was already there is not held against an update.
    Changes that are narrower than `ignored_width_m` are left out.
    """

    def __init__(
        self,
        old: Router,
        new: Router,
        service: str,
        routes: RouteNumbers,
        at: float,
        ignored_width_m: float = 0,
    ) -> None:
        self._ignored_width_m = max(ignored_width_m, _NOISE_M)
        self.service = service
        self._old = old
        self._new = new
        self._at = at
        self._old_boundaries = _boundaries_in_force(old, service, at)
        self._new_boundaries = _boundaries_in_force(new, service, at)
        self.is_unchanged = self._old_boundaries.keys() == self._new_boundaries.keys()

        pieces = list(self._cut_changed_area())
        self.changes = _group_by_routes(service, pieces, routes)
        self.new_gaps: list[Geometry] = []
        self.new_overlaps: list[Geometry] = []
        for piece in pieces:
            self._record_new_faults(piece)

    @property
    def lost_m2(self) -> float:
        """The area that had a route and has none in the new version."""
        return sum(change.square_metres for change in self.changes if change.after == NO_ROUTE)

    @property
    def rerouted_m2(self) -> float:
        """The area that goes from one agency to another."""
        return sum(
            change.square_metres
            for change in self.changes
            if change.before != NO_ROUTE and change.after != NO_ROUTE
        )

    @property
    def old_total_m2(self) -> float:
        """The area of all the old boundaries. If none changed, it is not measured, and is zero."""
        if self.is_unchanged:
            return 0.0
        polygons = [boundary.geometry for boundary in self._old_boundaries.values()]
        return float(square_metres(polygons).sum())

    def beyond_old_edge(self, polygon: Geometry, metres: float) -> Geometry:
        """Return the part of a polygon that is over `metres` from ground that had no route."""
        return self._away_from(
            polygon, metres, lambda decision: decision is None or not decision.boundaries
        )

    def beyond_old_overlaps(self, polygon: Geometry, metres: float) -> Geometry:
        """Return the part of a polygon that is over `metres` from the old version's overlaps."""
        return self._away_from(
            polygon, metres, lambda decision: decision is not None and _is_overlap(decision)
        )

    def _away_from(
        self, polygon: Geometry, metres: float, is_fault: Callable[[Decision | None], bool]
    ) -> Geometry:
        if not metres:
            return polygon
        degrees = degrees_reaching(metres, polygon.bounds[3])
        surroundings = polygon.buffer(degrees, quad_segs=2)
        faults = [
            part.buffer(degrees, quad_segs=2)
            for decision, part in _partition(self._old, self.service, surroundings, self._at)
            if is_fault(decision)
        ]
        return polygonal(polygon.difference(shapely.union_all(faults)))

    def _cut_changed_area(self) -> Iterator[_Piece]:
        """Cut the area that may have changed along the old borders, and then along the new."""
        changed = _find_changed_area(self._old_boundaries, self._new_boundaries)
        for area in _drop_slivers(changed, self._ignored_width_m):
            for before, old_part in _partition(self._old, self.service, area, self._at):
                for after, new_part in _partition(self._new, self.service, old_part, self._at):
                    yield _Piece(before, after, _drop_slivers(new_part, self._ignored_width_m))

    def _record_new_faults(self, piece: _Piece) -> None:
        if piece.before is None:
            return
        threshold_m2 = self._new.settings.overlap_threshold_m2
        polygons = [polygon for polygon in piece.polygons if square_metres(polygon) > threshold_m2]
        if piece.after is None:
            # A service that has lost all its boundaries has no gaps. Its area counts as lost.
            if self._new_boundaries:
                self.new_gaps += [polygon for polygon in polygons if self._is_gap(polygon)]
        elif _is_overlap(piece.after) and not _is_overlap(piece.before):
            self.new_overlaps += polygons

    def _is_gap(self, polygon: Geometry) -> bool:
        """Say whether an area with no boundary is a hole in the new coverage, or is outside it."""
        snapshot = self._new.snapshot
        point = polygon.point_on_surface()
        if is_covered(snapshot, point.x, point.y, self._new.settings.gap_distance_m, self._at):
            return True
        return any(
            shapely.from_wkt(finding.shape).intersects(point)
            for finding in snapshot.boundaries.findings
            if finding.check == "gap"
        )


def _boundaries_in_force(router: Router, service: str, at: float) -> dict[str, Boundary]:
    """Return a service's boundaries by their digests, which change whenever a mapping would."""
    layer = router.snapshot.layers.get(service)
    if layer is None:
        return {}
    return {boundary.digest: boundary for boundary in layer.boundaries if boundary.counts_at(at)}


def _find_changed_area(old: dict[str, Boundary], new: dict[str, Boundary]) -> Geometry:
    """Return the ground that some agency covers in only one version of its changed boundaries."""
    removed = _polygons_by_agency(old, excluding=new)
    added = _polygons_by_agency(new, excluding=old)
    changed = []
    for agency in removed | added:
        old_area = shapely.union_all(removed.get(agency, []))
        new_area = shapely.union_all(added.get(agency, []))
        changed += _drop_slivers(shapely.symmetric_difference(old_area, new_area))
    return shapely.union_all(changed)


def _polygons_by_agency(
    boundaries: dict[str, Boundary], *, excluding: dict[str, Boundary]
) -> dict[Any, list[Geometry]]:
    polygons = defaultdict(list)
    for digest, boundary in boundaries.items():
        if digest not in excluding:
            polygons[boundary.agency].append(boundary.geometry)
    return polygons


def _drop_slivers(geometry: Geometry, width_m: float = _NOISE_M) -> list[Geometry]:
    """Return a geometry's polygons, without those that are too thin to be a real change."""
    polygons = shapely.get_parts(polygonal(geometry))
    # A sliver is about half as long as its perimeter, so this compares its mean width.
    width_degrees = width_m / METRES_PER_DEGREE
    is_wide_enough = shapely.area(polygons) > shapely.length(polygons) * width_degrees / 2
    return list(polygons[is_wide_enough])


def _partition(
    router: Router, service: str, area: Geometry, at: float
) -> Iterator[tuple[Decision | None, Geometry]]:
    """Cut an area along one version's borders, and yield each part with its decision."""
    covered_parts = []
    decider = router.deciders.get(service)
    if decider is not None:
        for boundary_ids, part in decider.layer.partition(area, at):
            covered_parts.append(part)
            yield decider.decide(boundary_ids, service, at), part
    for part in _drop_slivers(area.difference(shapely.union_all(covered_parts))):
        yield None, part


def _is_overlap(decision: Decision) -> bool:
    return any(warning.name == OVERLAP for warning in decision.warnings)


def _group_by_routes(service: str, pieces: list[_Piece], routes: RouteNumbers) -> list[AreaChange]:
    """Merge the pieces that go from the same route to the same other route."""
    polygons_by_routes: dict[tuple[int, int], list[Geometry]] = defaultdict(list)
    for piece in pieces:
        before, after = routes.number_of(piece.before), routes.number_of(piece.after)
        polygons_by_routes[before, after] += piece.polygons
    return [
        AreaChange(
            service=service,
            before=before,
            after=after,
            geometry=shapely.MultiPolygon(polygons),
            square_metres=float(square_metres(polygons).sum()),
        )
        for (before, after), polygons in polygons_by_routes.items()
        if before != after and polygons
    ]

"""The ground on which two versions of the boundaries give different answers."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import shapely

from ecrf.model.geodesy import Geometry, polygonal, square_metres
from ecrf.routing.bulk import NO_ROUTE, Routes
from ecrf.routing.decisions import OVERLAP, Decision
from ecrf.routing.gaps import is_covered
from ecrf.routing.router import Router
from ecrf.snapshot.boundaries import Boundary
from lvf.index.interpolate import METRES_PER_DEGREE

# Exporting the same border twice can move it by less than this.
_NOISE_DEGREES = 0.02 / METRES_PER_DEGREE


@dataclass(frozen=True)
class AreaChange:
    service: str
    before: int  # numbers in Routes
    after: int
    geometry: Geometry
    square_metres: float


def in_force(router: Router, service: str, at: float) -> dict[str, Boundary]:
    layer = router.snapshot.layers.get(service)
    return {b.digest: b for b in (layer.boundaries if layer else ()) if b.counts_at(at)}


def _changed_ground(old: dict[str, Boundary], new: dict[str, Boundary]) -> Any:
    by_agency: dict[Any, tuple[list[Geometry], ...]] = defaultdict(lambda: ([], []))
    for side, (ours, theirs) in enumerate(((old, new), (new, old))):
        for digest in ours.keys() - theirs.keys():
            by_agency[ours[digest].agency][side].append(ours[digest].geometry)
    changed = [
        shapely.symmetric_difference(*map(shapely.union_all, pair)) for pair in by_agency.values()
    ]
    return _without_noise(
        shapely.union_all([part for each in changed for part in _without_noise(each)])
    )


def _without_noise(geometry: Geometry) -> list[Geometry]:
    parts = shapely.get_parts(polygonal(geometry))
    return list(parts[shapely.area(parts) > shapely.length(parts) * _NOISE_DEGREES / 2])


def _pieces(
    router: Router, service: str, area: Geometry, at: float
) -> Iterator[tuple[Decision | None, Geometry]]:
    decider = router.deciders.get(service)
    pieces = list(decider.layer.partition(area)) if decider else []
    for cover, piece in pieces if decider else ():
        yield decider.decide(cover, service, at), piece  # type: ignore[union-attr]
    rest = area.difference(shapely.union_all([piece for _, piece in pieces]))
    yield from ((None, piece) for piece in _without_noise(rest))


def _is_overlap(decision: Decision | None) -> bool:
    return decision is not None and any(warning.name == OVERLAP for warning in decision.warnings)


class AreaDiff:
    """For one service. New gaps and overlaps count only on ground that had a sound answer."""

    def __init__(self, old: Router, new: Router, service: str, routes: Routes, at: float) -> None:
        self.service = service
        self.new_gaps: list[Geometry] = []
        self.new_overlaps: list[Geometry] = []
        before, after = in_force(old, service, at), in_force(new, service, at)
        self.is_same = before.keys() == after.keys()
        found: dict[tuple[int, int], list[Geometry]] = defaultdict(list)
        for ground in _changed_ground(before, after):
            for was, piece in _pieces(old, service, ground, at):
                for now, face in _pieces(new, service, piece, at):
                    parts = _without_noise(face)
                    found[routes.number_of(was), routes.number_of(now)] += parts
                    faults = [
                        p
                        for p in parts
                        if was and square_metres(p) > new.settings.overlap_threshold_m2
                    ]
                    if now is None and after:
                        self.new_gaps += [part for part in faults if self._is_gap(new, part, at)]
                    elif _is_overlap(now) and not _is_overlap(was):
                        self.new_overlaps += faults
        self.changes = [
            AreaChange(
                service, *pair, shapely.MultiPolygon(parts), float(square_metres(parts).sum())
            )
            for pair, parts in found.items()
            if pair[0] != pair[1] and parts
        ]
        self.lost = sum(c.square_metres for c in self.changes if c.after == NO_ROUTE)
        self.rerouted = sum(
            c.square_metres for c in self.changes if NO_ROUTE not in (c.before, c.after)
        )
        self.whole = (
            0.0
            if self.is_same
            else float(square_metres([b.geometry for b in before.values()]).sum())
        )

    def _is_gap(self, new: Router, ground: Geometry, at: float) -> bool:
        inside = ground.point_on_surface()
        gaps = (f.shape for f in new.snapshot.join.findings if f.check == "gap")
        return is_covered(new.snapshot, inside.x, inside.y, new.settings.gap_distance_m, at) or any(
            shapely.from_wkt(gap).intersects(inside) for gap in gaps
        )

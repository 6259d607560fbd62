"""Routing points and areas."""

import shapely

from ecrf.lost.messages import Notice
from ecrf.model.geodesy import GEOD, Geometry, centroid, footprint, square_metres
from ecrf.model.shapes import ArcBand, Area, Circle, Ellipse, Point, Polygon, Shape
from ecrf.routing.answer import Answer, answer_from
from ecrf.routing.circles import cover_of_all, cover_of_most
from ecrf.routing.decisions import GAP, Decider, Decision
from ecrf.routing.gaps import is_covered, nearest_first
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.boundaries import Cover
from ecrf.snapshot.snapshot import Snapshot


def _middle(shape: Area) -> Point:
    """Stands for a shape that has no area."""
    if isinstance(shape, Polygon):
        return shape.vertices[0]
    if not isinstance(shape, ArcBand):
        return shape.center
    bearing = shape.start_angle + shape.opening_angle / 2
    distance = (shape.inner_radius + shape.outer_radius) / 2
    x, y, _ = GEOD.fwd(shape.center.longitude, shape.center.latitude, bearing, distance)
    return Point(y, x)


def ground_of(shape: Shape) -> Geometry:
    """A polygon; or a point, for a point or a shape with no area."""
    if not isinstance(shape, Point):
        ground = footprint(shape)
        if square_metres(ground) > 1e-3:
            return ground
        shape = _middle(shape)
    return shapely.Point(shape.longitude, shape.latitude)


class GeodeticRouter:
    def __init__(self, snapshot: Snapshot, settings: RoutingSettings, decider: Decider) -> None:
        self._snapshot = snapshot
        self._settings = settings
        self._decider = decider
        self._layer = decider.layer

    def route(self, shape: Shape, service: str, at: float) -> Answer:
        if isinstance(shape, Point):
            return self.point(shape.longitude, shape.latitude, service, at)
        if isinstance(shape, Circle | Ellipse):
            cover = self.sure_cover(shape)
            if cover and (decision := self._decider.decide(cover, service, at)):
                return answer_from(decision, (shape.center.longitude, shape.center.latitude))
        ground = ground_of(shape)
        if not ground.area:
            return self.point(ground.x, ground.y, service, at)
        if self._settings.area_policy == "centroid":
            answer = self.point(*centroid(ground), service, at)
            if answer.boundaries:
                return answer
        return self.by_overlap(ground, service, at)

    def point(self, x: float, y: float, service: str, at: float) -> Answer:
        cover = self._layer.cover_at(x, y)
        if abs(x) == 180:  # one meridian with two names
            cover = tuple(sorted({*cover, *self._layer.cover_at(-x, y)}))
        if decision := self._decider.decide(cover, service, at):
            return answer_from(decision, (x, y))
        return self._in_gap(x, y, service, at)

    def _in_gap(self, x: float, y: float, service: str, at: float) -> Answer:
        reach = self._settings.gap_distance_m
        nearest = nearest_first(self._layer, x, y, reach, at)
        if nearest and is_covered(self._snapshot, x, y, reach, at):
            for distance, row in nearest:
                # With those around it, and any inside it whose edge is as near.
                rows = {row, *(other for far, other in nearest if far - distance < 0.01)}
                rows |= {outer for inner, outer in self._layer.inside if inner == row}
                if decision := self._decider.decide(tuple(sorted(rows)), service, at):
                    answer = answer_from(decision, (x, y))
                    message = (
                        f"the location is in a gap, {distance:.1f} m from the nearest boundary"
                    )
                    answer.warnings += (Notice(GAP, message),)
                    return answer
        return Answer(reason="no service boundary covers the location", position=(x, y))

    def sure_cover(self, shape: Circle | Ellipse) -> Cover | None:
        """The cover that decides for the shape, where that is quick to prove."""
        if isinstance(shape, Ellipse):
            return cover_of_all(self._layer, shape.center, max(shape.semi_major, shape.semi_minor))
        find = cover_of_all if self._settings.area_policy == "all" else cover_of_most
        return find(self._layer, shape.center, shape.radius)

    def by_overlap(self, ground: Geometry, service: str, at: float) -> Answer:
        """Each piece counts for the agency that would get a point in it: in a stack, the inner."""
        pieces: dict[object, list[tuple[float, Decision, Geometry]]] = {}
        for cover, piece in self._layer.partition(ground):
            if decision := self._decider.decide(cover, service, at):
                agency = decision.agencies[0]
                pieces.setdefault(agency, []).append((square_metres(piece), decision, piece))
        if not pieces:
            inside = ground.point_on_surface()
            return self._in_gap(inside.x, inside.y, service, at)

        whole = square_metres(ground)
        ranked = sorted(
            (
                (sum(area for area, *_ in own) / whole, *max(own, key=lambda p: p[0])[1:])
                for own in pieces.values()
            ),
            key=lambda entry: (-round(entry[0], 9), entry[1].stack),
        )
        _, decision, piece = ranked[0]
        inside = piece.point_on_surface()
        answer = answer_from(decision, (inside.x, inside.y))
        answer.shares = [
            (self._layer.boundaries[each.stack[0]], share) for share, each, _ in ranked
        ]
        if self._settings.area_policy == "all":
            decisions = [each for _, each, _ in ranked if each.service == decision.service]
            found = [b for each in decisions for b in each.boundaries[:1]]
            found += [b for each in decisions for b in each.boundaries[1:]]
            answer.boundaries = tuple(
                next(b for b in found if b.agency == agency)
                for agency in dict.fromkeys(b.agency for b in found)
            )
        return answer

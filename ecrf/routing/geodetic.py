"""Routing points and areas."""

import shapely

from ecrf.lost.messages import Notice
from ecrf.model.geodesy import GEOD, Geometry, centroid, footprint, square_metres
from ecrf.model.shapes import ArcBand, Area, Circle, Ellipse, Point, Polygon, Shape
from ecrf.routing.agencies import AgencyFinder
from ecrf.routing.answer import Answer, answer_from
from ecrf.routing.circles import cover_of_all, cover_of_most
from ecrf.routing.decisions import DEGRADED, Decision
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.boundaries import Cover

# An area that is centred on the edge of our coverage is half inside, give or take rounding.
_MOST_OF_AN_AREA = 0.499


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
    """For one layer of boundaries."""

    def __init__(self, settings: RoutingSettings, finder: AgencyFinder) -> None:
        self._settings = settings
        self._finder = finder
        self._decider = finder.decider
        self._layer = finder.decider.layer

    def route(self, shape: Shape, service: str, at: float) -> Answer:
        if isinstance(shape, Point):
            return self._finder.at_position(shape.longitude, shape.latitude, service, at)
        if isinstance(shape, Circle | Ellipse):
            cover = self.sure_cover(shape)
            if cover and (decision := self._decider.decide(cover, service, at)):
                return answer_from(decision, (shape.center.longitude, shape.center.latitude))
        ground = ground_of(shape)
        if not ground.area:
            return self._finder.at_position(ground.x, ground.y, service, at)
        by_overlap = self.by_overlap(ground, service, at)
        answer = by_overlap
        if self._settings.area_policy == "centroid":
            by_centroid = self._finder.at_position(*centroid(ground), service, at)
            answer = by_centroid if by_centroid.boundaries else by_overlap
        covered = sum(share for _, share in by_overlap.shares)
        if answer.boundaries and by_overlap.shares and covered < _MOST_OF_AN_AREA:
            message = f"only {covered:.0%} of the area lies within our boundaries"
            answer.warnings += (Notice(DEGRADED, message),)
        return answer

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
            return self._finder.in_gap(inside.x, inside.y, service, at)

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

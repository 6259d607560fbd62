"""Routing points and areas (rule 1)."""

from collections import defaultdict
from typing import NamedTuple

import shapely

from ecrf.lost.messages import Notice
from ecrf.model.geodesy import GEOD, Geometry, centroid, footprint, square_metres
from ecrf.model.shapes import ArcBand, Area, Circle, Ellipse, Point, Polygon, Shape
from ecrf.routing.agencies import AgencyFinder
from ecrf.routing.answer import Answer, AreaShare, answer_from
from ecrf.routing.circles import boundaries_covering_all, boundaries_covering_most
from ecrf.routing.decisions import DEGRADED, Decision
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.boundaries import Boundary, BoundaryIds

# An area that is centered on the edge of our coverage is half inside it, and should get no warning
# because of rounding.
MIN_COVERED_SHARE = 0.499
# A smaller shape is routed as a point.
MIN_AREA_M2 = 1e-3


class _Piece(NamedTuple):
    """A part of an area in which every point has the same decision."""

    square_metres: float
    decision: Decision
    geometry: Geometry


class _AgencyOverlap(NamedTuple):
    """An agency's share of an area, summed over all its pieces."""

    share: float
    largest_piece: _Piece


def _representative_point(shape: Area) -> Point:
    if isinstance(shape, Polygon):
        return shape.vertices[0]
    if not isinstance(shape, ArcBand):
        return shape.center
    bearing = shape.start_angle + shape.opening_angle / 2
    distance = (shape.inner_radius + shape.outer_radius) / 2
    x, y, _ = GEOD.fwd(shape.center.longitude, shape.center.latitude, bearing, distance)
    return Point(y, x)


def geometry_of(shape: Shape) -> Geometry:
    """Return a shape as a Shapely polygon, or as a Shapely point if it has no area."""
    if not isinstance(shape, Point):
        polygon = footprint(shape)
        if square_metres(polygon) > MIN_AREA_M2:
            return polygon
        shape = _representative_point(shape)
    return shapely.Point(shape.longitude, shape.latitude)


def _every_agency(decisions: list[Decision]) -> tuple[Boundary, ...]:
    """Return one boundary for each agency: every decision's winner, and then the outer ones."""
    winners = [boundary for decision in decisions for boundary in decision.boundaries[:1]]
    outer = [boundary for decision in decisions for boundary in decision.boundaries[1:]]
    by_agency: dict[object, Boundary] = {}
    for boundary in winners + outer:
        by_agency.setdefault(boundary.agency, boundary)
    return tuple(by_agency.values())


class GeodeticRouter:
    """Routes points and areas by one layer of boundaries, under `routing.area_policy`."""

    def __init__(self, settings: RoutingSettings, finder: AgencyFinder) -> None:
        self._area_policy = settings.area_policy
        self._finder = finder
        self._decider = finder.decider
        self._layer = finder.decider.layer

    def route(self, shape: Shape, service: str, at: float) -> Answer:
        if isinstance(shape, Point):
            return self._finder.at_position(shape.longitude, shape.latitude, service, at)
        if isinstance(shape, (Circle, Ellipse)):
            boundary_ids = self._proven_boundary_ids(shape)
            if boundary_ids and (decision := self._decider.decide(boundary_ids, service, at)):
                return answer_from(decision, (shape.center.longitude, shape.center.latitude))
        geometry = geometry_of(shape)
        if not geometry.area:
            return self._finder.at_position(geometry.x, geometry.y, service, at)

        answer = self.by_overlap(geometry, service, at)
        shares = answer.shares
        if self._area_policy == "centroid":
            by_centroid = self._finder.at_position(*centroid(geometry), service, at)
            if by_centroid.boundaries:
                answer = by_centroid
        covered = sum(share for _, share in shares)
        if answer.boundaries and shares and covered < MIN_COVERED_SHARE:
            message = f"only {covered:.0%} of the area lies within our boundaries"
            answer.warnings += (Notice(DEGRADED, message),)
        return answer

    def _proven_boundary_ids(self, shape: Circle | Ellipse) -> BoundaryIds | None:
        """Return the boundaries that decide for the shape, if that is quick to prove."""
        if isinstance(shape, Ellipse):
            radius = max(shape.semi_major, shape.semi_minor)
            return boundaries_covering_all(self._layer, shape.center, radius)
        if self._area_policy == "all":
            return boundaries_covering_all(self._layer, shape.center, shape.radius)
        return boundaries_covering_most(self._layer, shape.center, shape.radius)

    def by_overlap(self, area: Geometry, service: str, at: float) -> Answer:
        """Route an area to the agency that serves the greatest share of it."""
        overlaps = self._overlaps(area, service, at)
        if not overlaps:
            inside = area.point_on_surface()
            return self._finder.in_gap(inside.x, inside.y, service, at)

        winner = overlaps[0].largest_piece
        inside = winner.geometry.point_on_surface()
        answer = answer_from(winner.decision, (inside.x, inside.y))
        answer.shares = tuple(
            AreaShare(self._layer.boundaries[piece.decision.stack[0]], share)
            for share, piece in overlaps
        )
        if self._area_policy == "all":
            decisions = [overlap.largest_piece.decision for overlap in overlaps]
            answer.boundaries = _every_agency(
                [decision for decision in decisions if decision.service == winner.decision.service]
            )
        return answer

    def _overlaps(self, area: Geometry, service: str, at: float) -> list[_AgencyOverlap]:
        """Return each agency's share of the area, greatest first.

        A piece counts for the agency that would get a point in it, which in a stack is the
        innermost one.
        """
        pieces_by_agency: dict[object, list[_Piece]] = defaultdict(list)
        for boundary_ids, geometry in self._layer.partition(area, at):
            if decision := self._decider.decide(boundary_ids, service, at):
                piece = _Piece(square_metres(geometry), decision, geometry)
                pieces_by_agency[decision.agencies[0]].append(piece)
        total = square_metres(area)
        overlaps = [
            _AgencyOverlap(
                share=sum(piece.square_metres for piece in pieces) / total,
                largest_piece=max(pieces, key=lambda piece: piece.square_metres),
            )
            for pieces in pieces_by_agency.values()
        ]
        # Rounding makes equal shares tie. The order of the boundaries then decides, repeatably.
        overlaps.sort(
            key=lambda overlap: (-round(overlap.share, 9), overlap.largest_piece.decision.stack)
        )
        return overlaps

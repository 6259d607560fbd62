"""Test scenarios generated from GIS data: inside each polygon, and either side of each border.

`ecrf test --generate` writes them, to be run against any LoST server that has the same data.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from ecrf.client.scenarios import Scenario
from ecrf.model.geodesy import Geometry
from ecrf.model.services import CORE, NOT_IMPLEMENTED_URI, PUBLIC, urn_of
from ecrf.model.shapes import Point
from ecrf.quality.arrays import Floats
from ecrf.routing.decisions import Decider, Decision
from ecrf.routing.router import Router
from lvf.index.interpolate import METRES_PER_DEGREE

# How far from a border its scenarios lie. Servers' datum shifts differ by a metre or two, and this
# keeps well clear of that.
OFFSET_M = 10.0

# A long edge may run past several neighbours. Cutting it into pieces of about 500 m finds them.
_MAX_EDGE_DEGREES = 0.005
# About a centimetre. Points are rounded before they are routed, so that the expected answer is that
# of the point as it is written.
_DECIMALS = 7


def _points_beside_edges(polygon: Geometry) -> tuple[Floats, Floats]:
    """Return points just inside and just outside the middle of each edge, longest edges first.

    Each of the two arrays has a row of longitude and latitude for each edge.
    """
    # Once the rings are oriented, the polygon's interior is to the left of every edge.
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon)))
    rings = shapely.segmentize(rings, _MAX_EDGE_DEGREES)
    vertices, ring_of_vertex = shapely.get_coordinates(rings, return_index=True)

    # Consecutive vertices make an edge if they are in the same ring, and are not the same point.
    steps = np.diff(vertices, axis=0)
    is_edge = (ring_of_vertex[1:] == ring_of_vertex[:-1]) & (steps != 0).any(axis=1)
    middles = ((vertices[1:] + vertices[:-1]) / 2)[is_edge]

    # Right angles are true only in metres, so convert, turn left, and convert back.
    longitude_scale = np.cos(np.radians(middles[:, 1]))
    metres_per_degree = (
        np.column_stack([longitude_scale, np.ones(len(middles))]) * METRES_PER_DEGREE
    )
    east_m, north_m = (steps[is_edge] * metres_per_degree).T
    lengths_m = np.hypot(east_m, north_m)
    leftward = np.column_stack([-north_m, east_m]) / lengths_m[:, None]
    inward = leftward * OFFSET_M / metres_per_degree

    longest_first = np.argsort(-lengths_m, kind="stable")
    inside = (middles + inward)[longest_first]
    outside = (middles - inward)[longest_first]
    return inside.round(_DECIMALS), outside.round(_DECIMALS)


def _wins_cleanly(row: int, decision: Decision) -> bool:
    """Say whether the boundary in this row gets the calls, with no warning."""
    return decision.stack[0] == row and not decision.warnings


class _LayerScenarios:
    """Makes the scenarios of one service layer, testing each border only once."""

    def __init__(self, decider: Decider, at: float) -> None:
        self._decider = decider
        self._layer = decider.layer
        self._at = at
        # A border is the rows of the boundaries on its two sides. None stands for no boundary.
        self._tested_borders: set[frozenset[int | None]] = set()

    def generate(self) -> Iterator[Scenario]:
        for row, boundary in enumerate(self._layer.boundaries):
            if boundary.counts_at(self._at):
                yield from self._test_interior(row)
                yield from self._test_borders(row)

    def _test_interior(self, row: int) -> Iterator[Scenario]:
        """Test a point in the largest piece of the polygon in which it gets the calls."""
        boundary = self._layer.boundaries[row]
        pieces = []
        for boundary_ids, piece in self._layer.partition(boundary.geometry, self._at):
            decision = self._decide(boundary_ids)
            if decision is not None and _wins_cleanly(row, decision):
                pieces.append(piece)
        if not pieces:
            return
        largest = max(pieces, key=shapely.area)
        points = shapely.get_coordinates(largest.point_on_surface()).round(_DECIMALS)
        (decision,) = self._decide_at_points(points)
        yield from self._make_scenario(f"Inside {boundary.display_name}", points[0], decision)

    def _test_borders(self, row: int) -> Iterator[Scenario]:
        """Test both sides of the longest edge that the polygon shares with each neighbour."""
        boundary = self._layer.boundaries[row]
        name = boundary.display_name
        inner_points, outer_points = _points_beside_edges(boundary.geometry)
        inner_decisions = self._decide_at_points(inner_points)
        outer_decisions = self._decide_at_points(outer_points)
        for edge, (inner, outer) in enumerate(zip(inner_decisions, outer_decisions, strict=True)):
            if inner is None or not _wins_cleanly(row, inner):
                continue
            if outer is not None and (outer.warnings or outer.agencies[0] == inner.agencies[0]):
                continue
            border = frozenset((row, None if outer is None else outer.stack[0]))
            if border in self._tested_borders:
                continue
            self._tested_borders.add(border)

            neighbour = None if outer is None else outer.boundaries[0].display_name
            where = f"border with {neighbour}" if neighbour else "outer edge"
            yield from self._make_scenario(f"{name}, at its {where}", inner_points[edge], inner)
            yield from self._make_scenario(
                f"{neighbour}, at its border with {name}", outer_points[edge], outer
            )

    def _decide(self, boundary_ids: tuple[int, ...]) -> Decision | None:
        return self._decider.decide(boundary_ids, self._decider.name, self._at)

    def _decide_at_points(self, points: Floats) -> list[Decision | None]:
        zones, boundary_ids_by_zone = self._layer.zones_at(points[:, 0].copy(), points[:, 1].copy())
        return [self._decide(boundary_ids_by_zone[zone]) for zone in zones]

    def _make_scenario(
        self, name: str, point: Floats, decision: Decision | None
    ) -> Iterator[Scenario]:
        """Yield the scenario that expects this decision, if every server should agree with it.

        Servers may rightly differ where there is no boundary, or where the data has a fault.
        """
        if decision is None or decision.warnings:
            return
        winner = decision.boundaries[0]
        if winner.uris[0] == NOT_IMPLEMENTED_URI:
            return
        service = self._decider.name
        longitude, latitude = point
        yield Scenario(
            name=name,
            place=Point(latitude, longitude),
            service=urn_of(service, PUBLIC) if service in CORE else urn_of(service),
            uri=winner.uris[0],
            display_name=winner.display_name,
        )


def border_scenarios(router: Router, at: float) -> Iterator[Scenario]:
    """Generate the scenarios of every service layer, for the boundaries in force at a time."""
    for decider in router.deciders.values():
        yield from _LayerScenarios(decider, at).generate()

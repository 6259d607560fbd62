"""Scenarios from GIS data: inside each polygon, and just either side of each border."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ecrf.client.scenarios import Scenario
from ecrf.model.services import CORE, NOT_IMPLEMENTED_URI, PUBLIC, urn_of
from ecrf.model.shapes import Point
from ecrf.routing.decisions import Decider, Decision
from ecrf.routing.router import Router
from lvf.index.interpolate import METRES_PER_DEGREE

# Clear of the metre or two by which servers' datum shifts differ.
OFFSET_M = 10.0


def _beside_edges(polygon: Any) -> tuple[Any, Any]:
    """A point just inside and one just outside the middle of each edge, longest edges first."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon)))
    vertices, ring = shapely.get_coordinates(shapely.segmentize(rings, 0.005), return_index=True)
    is_edge = (ring[1:] == ring[:-1]) & (np.diff(vertices, axis=0) != 0).any(axis=1)
    middles = ((vertices[1:] + vertices[:-1]) / 2)[is_edge]
    scale = (
        np.column_stack([np.cos(np.radians(middles[:, 1])), np.ones(len(middles))])
        * METRES_PER_DEGREE
    )
    spans = np.diff(vertices, axis=0)[is_edge] * scale
    lengths = np.hypot(*spans.T)
    inward = spans[:, ::-1] * (-1, 1) / lengths[:, None] * OFFSET_M / scale
    order = np.argsort(-lengths, kind="stable")
    return (middles + inward)[order].round(7), (middles - inward)[order].round(7)


class _Layer:
    def __init__(self, decider: Decider, at: float) -> None:
        self.decider = decider
        self.layer = decider.layer
        self.at = at
        self.borders: set[frozenset[int | None]] = set()

    def _decisions(self, points: Any) -> list[Decision | None]:
        zones, covers = self.layer.covers_at(points[:, 0].copy(), points[:, 1].copy())
        return [self.decider.decide(covers[zone], self.decider.name, self.at) for zone in zones]

    def _scenario(self, name: str, point: Any, decision: Decision | None) -> Iterator[Scenario]:
        """Nothing is expected where the data is at fault: servers may rightly differ there."""
        if (
            decision
            and not decision.warnings
            and decision.boundaries[0].uris[0] != NOT_IMPLEMENTED_URI
        ):
            winner, service = decision.boundaries[0], self.decider.name
            urn = urn_of(service, PUBLIC) if service in CORE else urn_of(service)
            yield Scenario(
                name, Point(point[1], point[0]), urn, winner.uris[0], winner.display_name
            )

    def scenarios(self, row: int) -> Iterator[Scenario]:
        boundary = self.layer.boundaries[row]
        name = boundary.display_name
        own = [p for cover, p in self.layer.partition(boundary.geometry) if self._wins(row, cover)]
        if own:
            middle = shapely.get_coordinates(max(own, key=shapely.area).point_on_surface()).round(7)
            yield from self._scenario(f"Inside {name}", middle[0], self._decisions(middle)[0])

        inner, outer = _beside_edges(boundary.geometry)
        for at, (ours, theirs) in enumerate(
            zip(self._decisions(inner), self._decisions(outer), strict=True)
        ):
            if (
                ours is None
                or ours.stack[0] != row
                or ours.warnings
                or (theirs and theirs.warnings)
            ):
                continue
            border = frozenset((row, theirs.stack[0] if theirs else None))
            if border in self.borders or (theirs and theirs.agencies[0] == ours.agencies[0]):
                continue
            self.borders.add(border)
            other = theirs.boundaries[0].display_name if theirs else None
            yield from self._scenario(
                f"{name}, at its {f'border with {other}' if other else 'outer edge'}",
                inner[at],
                ours,
            )
            yield from self._scenario(f"{other}, at its border with {name}", outer[at], theirs)

    def _wins(self, row: int, cover: tuple[int, ...]) -> bool:
        decision = self.decider.decide(cover, self.decider.name, self.at)
        return decision is not None and decision.stack[0] == row and not decision.warnings


def border_scenarios(router: Router, at: float) -> Iterator[Scenario]:
    for decider in router.deciders.values():
        layer = _Layer(decider, at)
        for row, boundary in enumerate(decider.layer.boundaries):
            if boundary.counts_at(at):
                yield from layer.scenarios(row)

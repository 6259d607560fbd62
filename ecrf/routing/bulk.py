"""Routing many positions at once, by the same decisions as one."""

from collections import Counter
from typing import Any

import numpy as np
import shapely

from ecrf.model.services import layer_of
from ecrf.model.shapes import Point
from ecrf.routing.decisions import Decision
from ecrf.routing.router import Router
from lvf.interpolate import METRES_PER_DEGREE

NO_ROUTE = 0


class Routes:
    """A number for each distinct place that calls go to. Routers that share one can be compared."""

    def __init__(self, *routers: Router) -> None:
        # Agencies may share a dispatch centre's URI. Only then does a name tell routes apart.
        self._shared = {
            uris
            for router in routers
            for layer in router.snapshot.layers.values()
            for uris, count in Counter(
                uris for uris, _ in {(b.uris, b.display_name) for b in layer.boundaries}
            ).items()
            if count > 1
        }
        self._numbers: dict[tuple[str, ...], int] = {(): NO_ROUTE}
        self.names = ["no route"]
        self.uris = [""]

    def number_of(self, decision: Decision | None) -> int:
        if decision is None or not decision.boundaries:
            return NO_ROUTE
        first = decision.boundaries[0]
        key = (
            layer_of(first.service),
            *first.uris,
            first.display_name * (first.uris in self._shared),
        )
        if key not in self._numbers:
            self._numbers[key] = len(self.names)
            self.names.append(first.display_name)
            self.uris.append(first.uris[0])
        return self._numbers[key]

    def label(self, number: int, other: int) -> str:
        """The name, with the URI if the name alone would not show how the two differ."""
        name = self.names[number]
        return f"{name} ({self.uris[number]})" if name == self.names[other] else name

    def at(self, router: Router, service: str, x: Any, y: Any, at: float) -> Any:
        if (decider := router.deciders.get(service)) is None or not len(x):
            return np.full(len(x), NO_ROUTE, np.int32)
        zones, covers = decider.layer.covers_at(x, y)
        numbers, is_gap = np.zeros(len(covers), np.int32), np.zeros(len(covers), bool)
        for zone in np.flatnonzero(np.bincount(zones)).tolist():
            decision = decider.decide(covers[zone], service, at)
            numbers[zone], is_gap[zone] = self.number_of(decision), decision is None
        routes, in_gaps = numbers[zones], np.flatnonzero(is_gap[zones])
        if len(in_gaps):
            reach = (
                router.settings.gap_distance_m
                / METRES_PER_DEGREE
                / np.cos(np.radians(np.abs(y).max()))
                * 1.1
            )
            tree = shapely.STRtree(shapely.points(x[in_gaps], y[in_gaps]))
            near = tree.query(decider.layer.index.polygons, "dwithin", reach)[1]
            for row in in_gaps[np.unique(near)].tolist():
                routes[row] = self.number_of(
                    router.route(Point(y[row], x[row]), service, at).decision
                )
        return routes

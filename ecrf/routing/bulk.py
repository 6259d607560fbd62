"""Routing many positions at once, by the same decisions as one."""

from typing import Any

import numpy as np

from ecrf.model.services import layer_of
from ecrf.routing.decisions import Decision
from ecrf.routing.router import Router

NO_ROUTE = 0


class Routes:
    """A number for each distinct place that calls go to. Routers that share one can be compared."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, ...], int] = {(): NO_ROUTE}
        self.names = ["no route"]
        self.uris = [""]

    def number_of(self, decision: Decision | None) -> int:
        if decision is None or not decision.boundaries:
            return NO_ROUTE
        first = decision.boundaries[0]
        key = (layer_of(first.service), *first.agency)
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
        routes = np.full(len(x), NO_ROUTE, np.int32)
        if finder := router.finders.get(service):
            for rows, answer in finder.at_positions(x, y, service, at):
                routes[rows] = self.number_of(answer.decision)
        return routes

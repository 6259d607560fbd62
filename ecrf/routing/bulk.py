"""Routing many positions at once for the data checks and diffs, by the decisions that calls get."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecrf.model.services import layer_of
from ecrf.routing.decisions import Decision
from ecrf.routing.router import Router

NO_ROUTE = 0


class RouteNumbers:
    """Gives each agency a number, so that the routes of a whole county fit in one array.

    Use one instance with the routers of two versions, and their arrays can be compared. `names`,
    `uris` and `agencies` are indexed by the number.
    """

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, ...], int] = {(): NO_ROUTE}
        self.names = ["no route"]
        self.uris = [""]
        self.agencies: list[tuple[Any, ...]] = [()]

    def number_of(self, decision: Decision | None) -> int:
        """Return the number of the agency that gets the call first."""
        if decision is None or not decision.boundaries:
            return NO_ROUTE
        first = decision.boundaries[0]
        key = (layer_of(first.service), *first.agency)
        if key not in self._numbers:
            self._numbers[key] = len(self.names)
            self.names.append(first.display_name)
            self.uris.append(first.uris[0])
            self.agencies.append(first.agency)
        return self._numbers[key]

    def label(self, number: int, other: int) -> str:
        """Return an agency's name, with its URI if the `other` agency has the same name."""
        name = self.names[number]
        return f"{name} ({self.uris[number]})" if name == self.names[other] else name

    def at(self, router: Router, service: str, x: NDArray[Any], y: NDArray[Any], at: float) -> Any:
        """Return an array with the number of the agency that serves each position."""
        routes = np.full(len(x), NO_ROUTE, np.int32)
        if finder := router.finders.get(service):
            for rows, answer in finder.at_positions(x, y, service, at):
                routes[rows] = self.number_of(answer.decision)
        return routes

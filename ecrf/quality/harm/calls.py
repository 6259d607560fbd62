"""Test calls to the router: many by position at once, or one by address."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ecrf.model.layers import ELEMENT_OF_FIELD
from ecrf.model.problems import NO_ROUTE_HARM, WRONG_AGENCY
from ecrf.model.services import CORE, SOS, service_label
from ecrf.model.shapes import Point
from ecrf.quality.arrays import Integers, Positions
from ecrf.quality.contested import ELEMENTS_NOT_IN_CALLS
from ecrf.quality.harm import advice
from ecrf.quality.harm.uncovered import UncoveredGround
from ecrf.quality.harm.verdict import Verdict, worst
from ecrf.routing.bulk import NO_ROUTE, RouteNumbers
from ecrf.routing.router import Router
from ecrf.snapshot.boundaries import Boundary
from ecrf.snapshot.stored_source import StoredSource
from lvf.match.result import Match


def address_from_fields(fields: dict[str, Any]) -> dict[str, str]:
    """Return the address that a call would give for a feature with these canonical fields."""
    return {
        element: str(fields[field])
        for field, element in ELEMENT_OF_FIELD.items()
        if fields.get(field) is not None and element not in ELEMENTS_NOT_IN_CALLS
    }


def list_services(services: list[str]) -> str:
    return " or ".join(service_label(service) for service in services)


class Calls:
    """Routes test calls at one time, for the core services that have boundaries.

    The "routes" of a place are an array with a number of `RouteNumbers` for each of `services`.
    """

    def __init__(self, router: Router, sources: list[StoredSource], at: float) -> None:
        self.router = router
        self.at = at
        self.services = [service for service in CORE if service in router.finders]
        self._numbers = RouteNumbers()
        self.uncovered = UncoveredGround(router, sources, at)

    def routes_at(self, positions: Positions) -> Integers:
        """Return the routes of many positions, with a row for each."""
        routes = np.zeros((len(positions.x), len(self.services)), np.int32)
        for column, service in enumerate(self.services):
            routes[:, column] = self._numbers.at(self.router, service, *positions, self.at)
        return routes

    def match(self, address: dict[str, str]) -> Match:
        return self.router.book.search(address, self.at)

    def misrouting(self, match: Match, right_routes: Integers, subject: str) -> Verdict | None:
        """Return what goes wrong with the calls from an address, or None if nothing does.

        A service that has no route at the caller's position is passed over, since the address is
        not to blame. `subject` names the address in the verdict's text.
        """
        lost = []
        for service, right in zip(self.services, right_routes.tolist(), strict=True):
            if right == NO_ROUTE:
                continue
            actual = self._route_of(match, service)
            if actual == NO_ROUTE:
                lost.append(service)
            elif actual != right:
                label = self._numbers.label
                agencies = f"{label(actual, right)}, not {label(right, actual)}"
                effect = f"{service_label(service)} calls from {subject} go to {agencies}"
                return Verdict(WRONG_AGENCY, effect, addresses=1)
        return _lost_calls(lost, subject)

    def unplaced_misrouting(self, match: Match, subject: str) -> Verdict | None:
        """Do as `misrouting` does for a caller whose position is unknown, so any agency will do."""
        lost = [service for service in self.services if self._route_of(match, service) == NO_ROUTE]
        return _lost_calls(lost, subject)

    def _route_of(self, match: Match, service: str) -> int:
        return self._numbers.number_of(self.router.route(match, service, self.at).decision)

    @cached_property
    def layers_with_uris(self) -> set[str]:
        """The names of the GIS layers in which at least one boundary has a URI."""
        layers = self.router.snapshot.layers.values()
        return {each.layer for layer in layers for each in layer.boundaries if each.uris}

    def missing_uri_cause(self, boundary: Boundary) -> str:
        if boundary.layer in self.layers_with_uris:
            return f"{boundary.layer} {boundary.feature_id} has no usable URI"
        return f"{boundary.layer} has no usable URIs"

    def unrouted_position(self, x: float, y: float, routes: Integers, subject: str) -> Verdict:
        """Say why a position lacks some of its routes, which it must."""
        lost = [
            service
            for service, route in zip(self.services, routes.tolist(), strict=True)
            if route == NO_ROUTE
        ]
        effect = f"calls from {subject} have no {list_services(lost)} route"
        without_uri = {
            service: boundary
            for service in lost
            if (boundary := self._boundary_without_uri(x, y, service))
        }
        # A boundary with no URI keeps its calls, so the PSAP stands in only for the other services.
        substituted = [service for service in lost if service not in without_uri]
        if SOS in self.services and SOS not in lost and substituted:
            effect += ", and go to the PSAP instead"
            if without_uri:
                effect += f" for {list_services(substituted)}"
        if lost[0] in without_uri:
            cause = self.missing_uri_cause(without_uri[lost[0]])
            return Verdict(NO_ROUTE_HARM, effect, 1, cause, advice.FIX_THE_BOUNDARYS_URI)
        return Verdict(NO_ROUTE_HARM, effect, 1, *self.uncovered.explain(x, y, lost[0]))

    def _boundary_without_uri(self, x: float, y: float, service: str) -> Boundary | None:
        """Return the boundary that keeps the calls of an unrouted position, if there is one."""
        if service not in self._services_lacking_uris:
            return None
        decider = self.router.deciders[service]
        decision = decider.decide(decider.layer.boundary_ids_at(x, y), service, self.at)
        # The router is slower, but it also finds the nearest boundary to a position in a gap.
        decision = decision or self.router.route(Point(y, x), service, self.at).decision
        return decider.layer.boundaries[decision.stack[0]] if decision else None

    @cached_property
    def _services_lacking_uris(self) -> set[str]:
        layers = self.router.snapshot.layers
        return {name for name in layers if not all(each.uris for each in layers[name].boundaries)}


def _lost_calls(services: list[str], subject: str) -> Verdict | None:
    if not services:
        return None
    effect = f"calls from {subject} have no {list_services(services)} route"
    return Verdict(NO_ROUTE_HARM, effect, addresses=1)


def combine_failures(failures: Iterable[Verdict | None]) -> Verdict | None:
    """Return the worst of several calls' failures, with the addresses of them all."""
    found = [failure for failure in failures if failure]
    if not found:
        return None
    return worst(found)._replace(addresses=sum(failure.addresses for failure in found))

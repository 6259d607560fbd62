"""The check for addresses that lie where a call would get no route."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ecrf.model.problems import Finding
from ecrf.model.services import SOS, service_label
from ecrf.quality.arrays import Positions, Rows
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.features import Features
from ecrf.quality.roads import left_and_right
from ecrf.routing.bulk import NO_ROUTE, RouteNumbers


def find_addresses_without_routes(context: CheckContext) -> Iterator[Finding]:
    """Route every address point, and the middle of every range, for each core service.

    Having no PSAP is critical. Lacking only a responder is a warning.
    """
    points, sides = context.points, context.roads.sides
    yield from _find_unrouted(context, points, np.arange(len(points)), context.point_positions)

    rows = sides.rows_with_range
    if not len(rows):
        return
    # One side of a road along the county line is the neighbour's to route, so skip such roads.
    left_county, right_county = left_and_right(sides.keys("county"))
    is_in_one_county = left_county == right_county
    rows = rows[is_in_one_county[sides.segment[rows]]]
    middles = context.roads.interpolate(rows, 0.5, context.router.settings.offsets)
    yield from _find_unrouted(context, sides, rows, middles)


def _find_unrouted(
    context: CheckContext, features: Features, rows: Rows, positions: Positions
) -> Iterator[Finding]:
    """Report those of the rows whose positions lack a route. There is one position for each."""
    routes = RouteNumbers()
    missing_services: dict[int, list[str]] = defaultdict(list)
    for service in context.core_services:
        route_numbers = routes.at(context.router, service, positions.x, positions.y, context.now)
        for row in rows[route_numbers == NO_ROUTE].tolist():
            missing_services[row].append(service)

    def describe_fault(row: int) -> str:
        labels = [service_label(service) for service in missing_services[row]]
        return f"{features.describe(row)} has no {' or '.join(labels)} route"

    unrouted = sorted(missing_services)
    yield from features.findings(
        check="no-route",
        severity="critical",
        rows=[row for row in unrouted if SOS in missing_services[row]],
        message=describe_fault,
    )
    yield from features.findings(
        check="no-route",
        severity="warning",
        rows=[row for row in unrouted if SOS not in missing_services[row]],
        message=describe_fault,
    )

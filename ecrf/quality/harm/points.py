"""Judging faults of address points, by a call from each point's own address and position."""

from collections.abc import Collection, Sequence

import numpy as np

from ecrf.quality.arrays import Positions, Rows
from ecrf.quality.contested import building_of
from ecrf.quality.features import Features, RowGroups
from ecrf.quality.harm import advice
from ecrf.quality.harm.calls import Calls, address_from_fields, combine_failures
from ecrf.quality.harm.verdict import Verdict, harmless
from ecrf.routing.bulk import NO_ROUTE

# Duplicates that are all within this distance of the first mark one building.
_SAME_SPOT_M = 10

_ROUTES_RIGHTLY = harmless("calls from the address reach the agencies at its point", addresses=1)
_UNROUTED_ANYWAY = harmless(
    "this changes no call; the point lacks a route for another reason, reported as no-route",
    addresses=1,
)
_POSITION_ROUTES = harmless("the point is inside the service boundaries, so it routes", addresses=1)


def _positions(points: Features, rows: Rows) -> Positions:
    x, y = (points.table[axis].take(rows).to_numpy() for axis in "xy")
    return Positions(x, y)


def _first_rows(groups: RowGroups) -> Rows:
    return np.array([group[0] for group in groups], np.intp)


class PointJudge:
    """Each method returns a verdict for each group of rows.

    `contested` has the rows of the only numbered points whose addresses can route otherwise than
    their positions. The matcher is not asked about the rest. With None, it is asked about all.
    """

    def __init__(self, calls: Calls, points: Features, contested: Collection[int] | None) -> None:
        self._calls = calls
        self._points = points
        self._contested = contested

    def by_address(self, groups: RowGroups) -> list[Verdict]:
        """A point is harmed if a call that gives its address misses the agencies at the point."""
        return self._judge_addresses(_first_rows(groups))

    def with_and_without_unit(self, groups: RowGroups) -> list[Verdict]:
        """A caller may leave out the unit, and then the building as a whole must have a route."""
        verdicts = self.by_address(groups)
        for at, row in enumerate(_first_rows(groups).tolist()):
            building = building_of(address_from_fields(self._points.fields(row)))
            if building and verdicts[at] == _ROUTES_RIGHTLY:
                match, subject = self._calls.match(building), "this address without its unit"
                if failure := self._calls.unplaced_misrouting(match, subject):
                    verdicts[at] = failure._replace(fix=advice.ADD_A_POINT_FOR_THE_BUILDING)
        return verdicts

    def by_position(self, groups: RowGroups) -> list[Verdict]:
        """A point is harmed if it lies where a call has no route."""
        positions = _positions(self._points, _first_rows(groups))
        routes = self._calls.routes_at(positions)
        verdicts = [_POSITION_ROUTES] * len(groups)
        for at in np.flatnonzero((routes == NO_ROUTE).any(axis=1)).tolist():
            x, y = float(positions.x[at]), float(positions.y[at])
            verdicts[at] = self._calls.unrouted_position(x, y, routes[at], "here")
        return verdicts

    def duplicates(self, groups: RowGroups) -> list[Verdict]:
        rows = np.concatenate([np.asarray(group) for group in groups])
        of_points = self._judge_addresses(rows)
        positions = _positions(self._points, rows)
        verdicts, start = [], 0
        for group in groups:
            members = np.arange(start, start + len(group))
            start += len(group)
            own = [of_points[member] for member in members]
            verdicts.append(_judge_duplicates(own, positions.take(members)))
        return verdicts

    def _judge_addresses(self, rows: Rows) -> list[Verdict]:
        calls, points = self._calls, self._points
        routes = calls.routes_at(_positions(points, rows))
        is_unrouted = (routes == NO_ROUTE).any(axis=1).tolist()
        verdicts = [_UNROUTED_ANYWAY if unrouted else _ROUTES_RIGHTLY for unrouted in is_unrouted]

        is_suspect = np.ones(len(rows), bool)
        if self._contested is not None:
            is_suspect = np.isin(rows, list(self._contested)) | ~points.is_filled("number")[rows]
        suspects = np.flatnonzero(is_suspect)
        suspect_fields = points.table.take(rows[suspects]).to_pylist()
        for at, fields in zip(suspects.tolist(), suspect_fields, strict=True):
            match = calls.match(address_from_fields(fields))
            verdicts[at] = calls.misrouting(match, routes[at], "this address") or verdicts[at]
        return verdicts


def _judge_duplicates(of_points: Sequence[Verdict], positions: Positions) -> Verdict:
    """However many points there are, they have one address."""
    if failure := combine_failures([verdict for verdict in of_points if verdict.is_harmful]):
        return failure._replace(addresses=1, fix=advice.RESOLVE_THE_DUPLICATE)
    first = positions.take(np.zeros(len(of_points), np.intp))
    is_one_spot = positions.metres_to(first).max() <= _SAME_SPOT_M
    fix = advice.DELETE_THE_COPIES if is_one_spot else advice.TELL_BUILDINGS_APART
    if _UNROUTED_ANYWAY in of_points:
        return _UNROUTED_ANYWAY._replace(fix=fix)
    return harmless("the points all route alike", addresses=1, fix=fix)

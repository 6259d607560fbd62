"""Finding the addresses whose route may not be that of their own position.

An address goes where its record lies, unless another record with its street and number lies in
another agency's area. Such an address is called contested here. This module only finds them, in
bulk, and errs on the side of too many. The matcher then says where each of them goes.
"""

from typing import Any

import numpy as np

from ecrf.quality.address_columns import PLACE_COLUMNS, Addresses
from ecrf.routing.bulk import Routes
from ecrf.routing.router import Router
from lvf.index.fingerprints import Hashes, among, combined
from lvf.index.records import Record
from lvf.match.result import Match

# A call carries no MSAG community or ESN.
_NOT_IN_CALLS = ("MSAG", "ESN")


def address_of(record: Record) -> dict[str, str]:
    """The record's own address, as a call would give it."""
    return {e: text for e, text in record.written.items() if e not in _NOT_IN_CALLS}


def _search_groups(points: Addresses, sides: Addresses) -> list[Hashes]:
    """For the points and for the sides: records in different groups never compete.

    A county, town or ZIP code divides a street only if all its records give one, because a blank
    conflicts with nothing.
    """

    def both(name: str) -> Hashes:
        return np.concatenate([each[name].astype(np.uint64) for each in (points, sides)])

    groups = both("words")
    for element in PLACE_COLUMNS:
        values = both(element)
        groups = combined(groups, np.where(among(groups, groups[values == 0]), 0, values))
    return np.split(groups, [len(points)])


class ContestedAddresses:
    """For one version of the data at one time."""

    def __init__(self, router: Router, points: Addresses, sides: Addresses, at: float) -> None:
        self._router, self._at = router, at
        self._points, self._sides = points, sides
        self._point_groups, self._side_groups = _search_groups(points, sides)
        self._routes = Routes()

    def _all_routes(self, x: Any, y: Any) -> Hashes:
        """Equal for positions that have the same route for every service."""
        router = self._router
        routes = [self._routes.at(router, service, x, y, self._at) for service in router.finders]
        return combined(np.zeros(len(x), np.uint64), *routes)

    def _has_range_elsewhere(self, groups: Hashes, numbers: Any, routes: Hashes) -> Any:
        rows, sides = self._sides.all_holding(self._side_groups, groups, numbers)
        theirs = self._all_routes(*self._sides.positions(sides, numbers[rows]))
        return np.unique(rows[theirs != routes[rows]])

    def point_matches(self) -> dict[int, Match]:
        """By row, the match of each contested point's address."""
        points = self._points
        if not len(points):
            return {}
        numbers, routes = points["number"], self._all_routes(points["x"], points["y"])
        addresses = combined(self._point_groups, numbers)
        _, first, address = np.unique(addresses, return_index=True, return_inverse=True)
        is_contested = among(addresses, addresses[routes != routes[first][address]])
        is_contested[self._has_range_elsewhere(self._point_groups, numbers, routes)] = True
        rows = np.flatnonzero(is_contested & (numbers >= 0)).tolist()
        return {row: self._match(points.record(row)) for row in rows}

    def range_matches(self, sides: Any, numbers: Any) -> dict[int, Match]:
        """By position in the arguments, the match of each number that another range contests."""
        groups = self._side_groups[sides]
        holders = self._sides.all_holding(self._side_groups, groups, numbers)[0]
        shared = np.flatnonzero(np.bincount(holders, minlength=len(sides)) > 1)
        routes = self._all_routes(*self._sides.positions(sides[shared], numbers[shared]))
        rows = shared[self._has_range_elsewhere(groups[shared], numbers[shared], routes)].tolist()
        matches = {row: self._match(self._sides.record(sides[row], numbers[row])) for row in rows}
        # A number that has a point is counted with the points.
        return {row: match for row, match in matches.items() if match.precision != "point"}

    def _match(self, record: Record) -> Match:
        return self._router.book.search(address_of(record), self._at)

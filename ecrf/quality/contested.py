"""Finding the addresses whose route may not be that of their own position.

An address goes where its record lies, unless another record with its street and number lies in
another agency's area. Such an address is called contested here. The matcher is too slow to ask
about every address of a state, so this module finds the contested ones in bulk, erring on the side
of too many, and asks the matcher about those alone.
"""

import numpy as np

from ecrf.quality.address_columns import PointColumns, RangeColumns, RangeNumbers
from ecrf.quality.arrays import BLANK_HASH, Integers, Positions, Rows
from ecrf.routing.bulk import RouteNumbers
from ecrf.routing.router import Router
from lvf.index.fingerprints import Hashes, combine_hashes, is_among
from lvf.index.records import Record
from lvf.match.result import Match
from lvf.text.elements import SUBADDRESS

# A call carries no MSAG community or ESN.
ELEMENTS_NOT_IN_CALLS = ("MSAG", "ESN")


def address_of(record: Record) -> dict[str, str]:
    """Return the record's own address, as a call would give it."""
    return {
        element: text
        for element, text in record.written.items()
        if element not in ELEMENTS_NOT_IN_CALLS
    }


def building_of(address: dict[str, str]) -> dict[str, str] | None:
    """Return an address without its unit, floor and so on, or None if it has none of them."""
    building = {element: text for element, text in address.items() if element not in SUBADDRESS}
    return building if len(building) < len(address) else None


def _group_competitors(points: PointColumns, sides: RangeColumns) -> tuple[Hashes, Hashes]:
    """Give each point and each side a group, so that records in different groups never compete.

    A group starts as all the records of one street name. A county, town or ZIP code then divides
    it only if all its records give one, because a blank conflicts with nothing.
    """

    def concatenate(of_points: Hashes, of_sides: Hashes) -> Hashes:
        return np.concatenate([of_points.astype(np.uint64), of_sides.astype(np.uint64)])

    groups = concatenate(points.street_search_key, sides.street_search_key)
    for values in (
        concatenate(points.county, sides.county),
        concatenate(points.town, sides.town),
        concatenate(points.postal_code, sides.postal_code),
    ):
        group_has_a_blank = is_among(groups, groups[values == BLANK_HASH])
        groups = combine_hashes(groups, np.where(group_has_a_blank, BLANK_HASH, values))
    return groups[: len(points)], groups[len(points) :]


class ContestedAddresses:
    """Finds and matches the contested addresses of one version of the data, at one time."""

    def __init__(
        self, router: Router, points: PointColumns, sides: RangeColumns, at: float
    ) -> None:
        self._router = router
        self._at = at
        self._points = points
        self._sides = sides
        self._point_groups, self._side_groups = _group_competitors(points, sides)
        self._routes = RouteNumbers()

    def match_points(self) -> dict[int, Match]:
        """Return the match of each contested point's own address, by the point's row."""
        points = self._points
        if not len(points):
            return {}
        routes = self._hash_routes(points.positions)

        # Points with one street and number contest each other unless all route as the first does.
        addresses = combine_hashes(self._point_groups, points.number)
        _, first_point, address_of_point = np.unique(
            addresses, return_index=True, return_inverse=True
        )
        differs_from_first = routes != routes[first_point][address_of_point]
        is_contested = is_among(addresses, addresses[differs_from_first])

        is_contested[self._find_contested_by_range(self._point_groups, points.number, routes)] = (
            True
        )
        has_number = points.number >= 0
        rows = np.flatnonzero(is_contested & has_number).tolist()
        return {row: self._match(points.record(row)) for row in rows}

    def match_range_numbers(self, wanted: RangeNumbers) -> dict[int, Match]:
        """Return the match of each number that another range contests, by position in `wanted`."""
        groups = self._side_groups[wanted.sides]
        held, _ = self._sides.find_all_holders(
            wanted.numbers, number_groups=groups, side_groups=self._side_groups
        )
        # Only a number that several sides hold can be contested, so only those are routed.
        shared = np.flatnonzero(np.bincount(held, minlength=len(wanted.sides)) > 1)
        routes = self._hash_routes(self._sides.interpolate(wanted.take(shared)))
        contested = self._find_contested_by_range(groups[shared], wanted.numbers[shared], routes)

        matches = {}
        for position in shared[contested].tolist():
            record = self._sides.record(wanted.sides[position], wanted.numbers[position])
            match = self._match(record)
            # A number that has an address point is counted with the points.
            if match.precision != "point":
                matches[position] = match
        return matches

    def _hash_routes(self, positions: Positions) -> Hashes:
        """Return hashes that are equal for positions with the same route for every service."""
        routes_by_service = [
            self._routes.at(self._router, service, positions.x, positions.y, self._at)
            for service in self._router.finders
        ]
        # The column of zeros gives the result its length even if there are no services.
        return combine_hashes(np.zeros(len(positions.x), np.uint64), *routes_by_service)

    def _find_contested_by_range(self, groups: Hashes, numbers: Integers, routes: Hashes) -> Rows:
        """Return the positions of the numbers that some range in their group routes otherwise."""
        number_rows, sides = self._sides.find_all_holders(
            numbers, number_groups=groups, side_groups=self._side_groups
        )
        range_positions = self._sides.interpolate(RangeNumbers(sides, numbers[number_rows]))
        range_routes = self._hash_routes(range_positions)
        contested: Rows = np.unique(number_rows[range_routes != routes[number_rows]])
        return contested

    def _match(self, record: Record) -> Match:
        return self._router.book.search(address_of(record), self._at)

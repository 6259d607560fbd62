"""What would route differently under a new version of the data, at one time."""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

from ecrf.model.geodesy import Geometry
from ecrf.quality.contested import address_of
from ecrf.quality.diff.address_changes import AddressDiff, Changes
from ecrf.quality.diff.areas import AreaDiff
from ecrf.quality.diff.versions import VersionPair
from ecrf.routing.router import Router


class Move(NamedTuple):
    """All that goes from one route to another, for one service."""

    service: str
    before: int  # The two routes, as `Diff.routes` numbers them.
    after: int
    addresses: int
    ranges: int
    square_metres: int
    ground: Geometry | None  # None if the addresses moved and no border did.


def _count_by_routes(changes: Changes) -> Counter[tuple[str, int, int]]:
    return Counter(
        (service, before, after)
        for service, rerouted in changes.rerouted.items()
        for before, after in zip(rerouted.before.tolist(), rerouted.after.tolist(), strict=True)
    )


class Diff:
    """The differences between two versions of the data, as they would answer at one time.

    `areas` has an entry for each service, the PSAP's first. `points` and `ranges` say what becomes
    of the addresses. All three give routes as numbers, which `routes` turns into names.
    """

    def __init__(self, old: Router, new: Router, at: float) -> None:
        self._old = old
        self._new = new
        self._at = at
        versions = VersionPair(old, new)
        self.routes = versions.routes
        self.areas = [AreaDiff(old, new, service, self.routes, at) for service in versions.services]
        addresses = AddressDiff(versions, at)
        self.points = addresses.points
        self.ranges = addresses.ranges
        self.aliases_added = new.snapshot.local_aliases_not_in(old.snapshot)
        self.aliases_removed = old.snapshot.local_aliases_not_in(new.snapshot)

    @cached_property
    def moves(self) -> list[Move]:
        """The totals for each service and each pair of routes, the largest first."""
        areas = {
            (change.service, change.before, change.after): change
            for area in self.areas
            for change in area.changes
        }
        points, ranges = _count_by_routes(self.points), _count_by_routes(self.ranges)
        moves = [
            Move(
                *key,
                addresses=points[key],
                ranges=ranges[key],
                square_metres=round(areas[key].square_metres) if key in areas else 0,
                ground=areas[key].geometry if key in areas else None,
            )
            for key in dict.fromkeys([*areas, *points, *ranges])
        ]
        return sorted(moves, key=lambda move: (-move.addresses, -move.square_metres))

    @cached_property
    def points_that_stop_validating(self) -> set[int]:
        """The rows of the removed points whose address was valid, and no longer is.

        The address of a removed point is often still valid, because a range holds its number.
        """
        rows = set()
        for row in self.points.removed.tolist():
            address = address_of(self.points.old.record(row))
            if not self._is_valid(self._new, address) and self._is_valid(self._old, address):
                rows.add(row)
        return rows

    def _is_valid(self, router: Router, address: dict[str, str]) -> bool:
        return router.book.standardize(address, at=self._at).status == "valid"

"""What would route differently under a new version of the data, at one time."""

from functools import cached_property

from ecrf.quality.contested import address_of
from ecrf.quality.diff.address_changes import AddressDiff
from ecrf.quality.diff.areas import AreaDiff
from ecrf.quality.diff.versions import VersionPair
from ecrf.routing.router import Router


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

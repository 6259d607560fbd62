"""One side of a comparison: the addresses of a version that the change can affect."""

from typing import NamedTuple

import numpy as np

from ecrf.quality.address_columns import PointColumns, RangeColumns, RangeNumbers
from ecrf.quality.arrays import Positions, Rows
from ecrf.quality.contested import ContestedAddresses, address_of
from ecrf.routing.router import Router
from lvf.index.addresses import AddressIndex
from lvf.index.fingerprints import is_among
from lvf.match.result import Match

_NO_COUNTY = ""


class LocatedAddresses(NamedTuple):
    """A list of addresses, with what is needed to route them in one version."""

    router: Router
    positions: Positions
    # By place in the list, the matches of the contested addresses. The rest route by position.
    contested: dict[int, Match]


class VersionAddresses:
    """The points and ranges of one version at one time, without those of the skipped sources."""

    def __init__(self, router: Router, skipped_source_ids: set[str], at: float) -> None:
        self._router = router
        self._at = at
        # A source that is present twice, with one id, counts once.
        sources_by_id = {
            source.id: source
            for source in router.snapshot.sources
            if source.id not in skipped_source_ids
        }
        # A record's `index_number` is its source's place in this list.
        self.sources = list(sources_by_id.values())
        indexes = [source.index for source in self.sources]
        self.points = PointColumns(indexes, at)
        self.sides = RangeColumns(indexes, at)
        self._contested = ContestedAddresses(router, self.points, self.sides, at)

    def locate_points(self, rows: Rows) -> LocatedAddresses:
        matches_by_row = self._contested.match_points()
        contested_places = np.flatnonzero(np.isin(rows, list(matches_by_row))).tolist()
        return LocatedAddresses(
            router=self._router,
            positions=self.points.positions.take(rows),
            contested={place: matches_by_row[rows[place]] for place in contested_places},
        )

    def locate_range_numbers(self, numbers: RangeNumbers) -> LocatedAddresses:
        return LocatedAddresses(
            router=self._router,
            positions=self.sides.interpolate(numbers),
            contested=self._contested.match_range_numbers(numbers),
        )

    def find_missing(self, other_points: PointColumns, rows: Rows) -> Rows:
        """Of some rows of another version's points, return those whose address this one lacks."""
        valid_keys = self.points.address_key[self.points.validates]
        is_present = is_among(other_points.address_key[rows], valid_keys)
        # Keys are lossy (Lot 5 has the key of Apartment 5), so the matcher confirms each one.
        for place in np.flatnonzero(is_present):
            address = address_of(other_points.record(rows[place]))
            status = self._router.book.standardize(address, at=self._at).status
            is_present[place] = status != "invalid"
        return rows[~is_present]


def find_unaffected_sources(old: Router, new: Router) -> set[str]:
    """Return the ids of the sources whose addresses need not be compared.

    If the boundaries are the same, a source keeps its answers as long as it has not changed, and
    shares no county with a source that has. So one county's upload does not cost a whole state's
    comparison.
    """
    old_indexes = {source.id: source.index for source in old.snapshot.sources}
    new_indexes = {source.id: source.index for source in new.snapshot.sources}
    indexes = old_indexes | new_indexes
    # A source's id changes with its content, so a changed source is in only one of the versions.
    changed_counties: set[str] = set()
    for source_id in old_indexes.keys() ^ new_indexes.keys():
        changed_counties |= _counties_of(indexes[source_id])
    return {
        source_id
        for source_id in old_indexes.keys() & new_indexes.keys()
        if not _may_share_a_county(_counties_of(indexes[source_id]), changed_counties)
    }


def _counties_of(index: AddressIndex) -> set[str]:
    """Return the counties in which an index has addresses."""
    return {place.county for place in index.places if not place.is_outline}


def _may_share_a_county(first: set[str], second: set[str]) -> bool:
    if not first or not second:
        return False
    # Addresses that give no county could be in any.
    if _NO_COUNTY in first or _NO_COUNTY in second:
        return True
    return not first.isdisjoint(second)

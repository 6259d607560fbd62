"""Choosing which of the addresses that an upload adds to call, the most suspect first."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecrf.provisioning.gate.dates import HORIZON_SECONDS
from ecrf.quality.address_columns import AddressColumns, PointColumns, RangeColumns, RangeNumbers
from ecrf.quality.arrays import BLANK_HASH, Integers, Mask, Positions, Rows
from ecrf.quality.diff.versions import VersionPair, VersionRecords
from lvf.index.codes import Parity
from lvf.index.fingerprints import Hashes, combine_hashes, is_among
from lvf.index.joins import join_equal_groups
from lvf.index.records import Record

# An added range stands for this many of its numbers, evenly spaced from one end to the other.
_NUMBERS_PER_RANGE = 9
# What another source has with an address's street and number, in another agency's area.
_TWIN_IN_SAME_TOWN, _TWIN_IN_SAME_COUNTY, _NO_TWIN = range(3)


class AddedAddress(NamedTuple):
    source_name: str
    record: Record
    at: float  # Now, or when the record takes effect.


def _source_hashes(version: VersionRecords, records: AddressColumns) -> Hashes:
    """Hash the name of each record's source, which stays the same from one upload to the next."""
    names = np.array([hash(source.name) for source in version.sources], np.int64)
    hashes: Hashes = names.view(np.uint64)[records.index_number]
    return hashes


def _claims(version: VersionRecords, records: AddressColumns) -> Hashes:
    """Hash what each record claims: its source, its addresses and its dates."""
    if isinstance(records, RangeColumns):
        addresses = combine_hashes(
            records.street_in_town, records.number, records.high, records.parity
        )
    else:
        assert isinstance(records, PointColumns)
        addresses = records.address_key
    dates = records.effective.view(np.uint64), records.expires.view(np.uint64)
    return combine_hashes(_source_hashes(version, records), addresses, records.identity, *dates)


def _numbers_along(sides: RangeColumns) -> RangeNumbers:
    low, _, high = sides.sample_numbers().numbers.reshape(3, len(sides), 1)
    step = np.where(sides.parity == Parity.BOTH, 1, 2)[:, np.newaxis]
    steps = (high - low) // step * np.arange(_NUMBERS_PER_RANGE) // (_NUMBERS_PER_RANGE - 1)
    is_distinct = np.diff(steps, prepend=-1) > 0
    return RangeNumbers(np.nonzero(is_distinct)[0], (low + steps * step)[is_distinct])


class AddedRecords:
    """The points and ranges of the new version that their own source did not have before."""

    def __init__(self, versions: VersionPair, now: float) -> None:
        self._versions = versions
        self._now = now

    def sample(self, size: int) -> Iterator[AddedAddress]:
        """Yield at most `size` addresses of points, and as many of ranges, for each source."""
        old, new = self._versions.old, self._versions.new
        points = new.points.take(self._is_added(old.points, new.points))
        if len(points):
            yield from self._choose(points, points.number, points.positions, size)
        sides = new.sides.take(self._is_added(old.sides, new.sides))
        if len(sides):
            along = _numbers_along(sides)
            positions = sides.interpolate(along)
            yield from self._choose(sides.take(along.sides), along.numbers, positions, size)

    def _is_added(self, old: AddressColumns, new: AddressColumns) -> Mask:
        versions = self._versions
        is_kept = is_among(_claims(versions.new, new), _claims(versions.old, old))
        start = np.maximum(new.effective, self._now)
        is_added: Mask = ~is_kept & (start < np.minimum(new.expires, self._now + HORIZON_SECONDS))
        return is_added

    def _choose(
        self, added: AddressColumns, numbers: Integers, positions: Positions, size: int
    ) -> Iterator[AddedAddress]:
        ranks = self._rank(added, numbers, positions)
        # Within a rank the order is random, but the same every time.
        order = np.lexsort((combine_hashes(np.arange(len(added)) + 1), ranks))
        for number in np.unique(added.index_number).tolist():
            name = self._versions.new.sources[number].name
            for row in np.sort(order[added.index_number[order] == number][:size]).tolist():
                at = max(self._now, float(added.effective[row]))
                yield AddedAddress(name, added.record(row, numbers[row]), at)

    def _rank(self, added: AddressColumns, numbers: Integers, positions: Positions) -> Integers:
        """Find twins in bulk, so that a few are called even among very many new addresses."""
        old, streets = self._versions.old, added.street_search_key
        ranks = np.full(len(added), _NO_TWIN)
        sources = _source_hashes(self._versions.new, added)

        def compare(rows: Rows, live: AddressColumns, twins: Rows) -> None:
            county, its_county = added.county[rows], live.county[twins]
            may_match = (county == its_county) | (county == BLANK_HASH) | (its_county == BLANK_HASH)
            may_match &= sources[rows] != _source_hashes(old, live)[twins]
            rows, twins = rows[may_match], twins[may_match]
            if isinstance(live, RangeColumns):
                its_positions = live.interpolate(RangeNumbers(twins, numbers[rows]))
            else:
                its_positions = old.points.positions.take(twins)
            differs = self._routes_differ(its_positions, positions.take(rows))
            is_same_town = added.street_in_town[rows] == live.street_in_town[twins]
            rank = np.where(is_same_town, _TWIN_IN_SAME_TOWN, _TWIN_IN_SAME_COUNTY)
            np.minimum.at(ranks, rows[differs], rank[differs])

        if len(old.points):
            rows, twins = join_equal_groups(
                combine_hashes(streets, numbers),
                combine_hashes(old.points.street_search_key, old.points.number),
            )
            compare(rows, old.points, twins)
        if len(old.sides):
            rows, twins = old.sides.find_all_holders(
                numbers, number_groups=streets, side_groups=old.sides.street_search_key
            )
            compare(rows, old.sides, twins)
        return ranks

    def _routes_differ(self, live: Positions, added: Positions) -> Mask:
        versions = self._versions
        differs = np.zeros(len(live.x), bool)
        for service in versions.services:
            before = versions.routes.at(versions.old.router, service, live.x, live.y, self._now)
            after = versions.routes.at(versions.new.router, service, added.x, added.y, self._now)
            differs |= before != after
        return differs

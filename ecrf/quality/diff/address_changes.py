"""What becomes of each address point and range, and where its calls go in each version."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecrf.quality.address_columns import NOT_FOUND, AddressColumns, RangeColumns, RangeNumbers
from ecrf.quality.arrays import Integers, Mask, Positions, Rows, first_of_each
from ecrf.quality.diff.addresses import pair_points
from ecrf.quality.diff.renames import find_renamed_holders, pair_renamed_points
from ecrf.quality.diff.versions import LocatedAddresses, VersionAddresses, VersionPair
from lvf.index.fingerprints import Hashes, combine_hashes, is_among
from lvf.index.joins import mask_of_rows


class Routes(NamedTuple):
    """The routes of some addresses in the two versions, as `RouteNumbers` numbers them."""

    before: Integers
    after: Integers


class Rerouted(NamedTuple):
    """The records whose route changes for one service. Each array has an entry for each."""

    rows: Rows  # In the old version.
    before: Integers  # The two routes, as `Diff.routes` numbers them.
    after: Integers
    positions: Positions  # In the new version.


@dataclass(frozen=True)
class Samples:
    """The old addresses that were compared. Each array has an entry for each.

    A point has one sample. A side has three, in the order of `RangeColumns.sample_numbers`.
    """

    rows: Rows  # In the old version.
    numbers: Integers
    # The new row with this address, or else with a new address in the same place, or NOT_FOUND.
    partners: Rows
    # True if the new version has neither the address, nor another in its place.
    is_lost: Mask
    old_positions: Positions
    # A sample with no partner keeps its old position, and is routed from there.
    new_positions: Positions
    routes: dict[str, Routes]  # By service.


@dataclass(frozen=True)
class Changes:
    """What becomes of the address points, or of the ranges."""

    old: AddressColumns
    new: AddressColumns
    # Rows of `old` whose address no valid record of this kind has any longer, and rows of `new`
    # whose address none had. A renamed record is in both.
    removed: Rows
    added: Rows
    samples: Samples
    # The ranges among `removed` that lose only an end, and still hold their middle number.
    shortened: Rows = field(default_factory=lambda: np.zeros(0, int))

    @cached_property
    def rerouted(self) -> dict[str, Rerouted]:
        """The records that are in both versions and change route, by service."""
        samples, rerouted = self.samples, {}
        for service, (before, after) in samples.routes.items():
            changed = np.flatnonzero((before != after) & (samples.partners != NOT_FOUND))
            # A range has several sample numbers. The first that changes stands for it.
            changed = changed[first_of_each(samples.rows[changed])]
            rerouted[service] = Rerouted(
                rows=samples.rows[changed],
                before=before[changed],
                after=after[changed],
                positions=samples.new_positions.take(changed),
            )
        return rerouted

    @property
    def rerouted_rows(self) -> Rows:
        """The rows of `old` whose route changes for any service."""
        if not self.rerouted:
            return np.zeros(0, int)
        return np.unique(np.concatenate([rerouted.rows for rerouted in self.rerouted.values()]))

    @cached_property
    def renamed(self) -> dict[int, int]:
        """For each row of `removed` that has a new address in its place, that row of `new`."""
        samples = self.samples
        is_renamed = mask_of_rows(self.removed, len(self.old))
        is_renamed[samples.rows[samples.is_lost]] = False
        places = np.flatnonzero(is_renamed[samples.rows] & (samples.partners != NOT_FOUND))
        rows, partners = samples.rows[places], samples.partners[places]
        # A range may be renamed only in part. Its other samples then still have their old address.
        if isinstance(self.old, RangeColumns):
            differs = self.old.street_in_town[rows] != self.new.street_in_town[partners]
            rows, partners = rows[differs], partners[differs]
        first = first_of_each(rows)
        return dict(zip(rows[first].tolist(), partners[first].tolist(), strict=True))


class AddressDiff:
    """Compares the points and the ranges of two versions at one time.

    If `streets` is given, only the records with those search keys are compared.
    """

    def __init__(self, versions: VersionPair, at: float, streets: Hashes | None = None) -> None:
        self._versions = versions
        self._at = at
        before = VersionAddresses(versions.old, at, streets)
        after = VersionAddresses(versions.new, at, streets)
        self.points = self._compare_points(before, after)
        self.ranges = self._compare_ranges(before, after)

    def _compare_points(self, before: VersionAddresses, after: VersionAddresses) -> Changes:
        old, new = before.points, after.points
        partners = pair_points(old, new)
        old_rows = np.flatnonzero(partners != NOT_FOUND)
        new_rows = partners[old_rows]

        stays_valid = old.validates[old_rows] & new.validates[new_rows]
        valid_only_before = np.flatnonzero(
            old.validates & ~mask_of_rows(old_rows[stays_valid], len(old))
        )
        valid_only_after = np.flatnonzero(
            new.validates & ~mask_of_rows(new_rows[stays_valid], len(new))
        )
        # Taking out a duplicate loses no address, and putting one in adds none.
        removed = after.find_missing(old, valid_only_before)
        added = before.find_missing(new, valid_only_after)

        gone = removed[partners[removed] == NOT_FOUND]
        unpaired = valid_only_after[~mask_of_rows(new_rows, len(new))[valid_only_after]]
        partners[gone] = pair_renamed_points(old, new, gone, unpaired)
        is_lost = mask_of_rows(removed, len(old))
        is_lost[gone] = partners[gone] == NOT_FOUND

        rows = np.arange(len(old))
        paired = np.flatnonzero(partners != NOT_FOUND)
        in_old = before.locate_points(rows)
        in_new = _spread(after.locate_points(partners[paired]), paired, in_old.positions)
        samples = Samples(
            rows=rows,
            numbers=old.number,
            partners=partners,
            is_lost=is_lost,
            old_positions=in_old.positions,
            new_positions=in_new.positions,
            routes=self._route_in_both(in_old, in_new),
        )
        return Changes(old=old, new=new, removed=removed, added=added, samples=samples)

    def _compare_ranges(self, before: VersionAddresses, after: VersionAddresses) -> Changes:
        """Segments get split and joined, so a side is judged by a sample of its house numbers."""
        old, new = before.sides, after.sides

        old_samples = old.sample_numbers()
        partners = new.find_holders(old_samples, origin=old)
        # A number is not lost if the new version has an address point for it.
        has_point = is_among(
            combine_hashes(old.street_in_town[old_samples.sides], old_samples.numbers),
            combine_hashes(after.points.street_in_town, after.points.number),
        )
        is_removed = old.validates[old_samples.sides] & ~_validates(new, partners) & ~has_point

        new_samples = new.sample_numbers()
        holders_of_new = old.find_holders(new_samples, origin=new)
        is_added = new.validates[new_samples.sides] & ~_validates(old, holders_of_new)

        # Where ranges overlap, a number's holder may not be the side that it was sampled from.
        # Looking it up in the old version too makes the same range answer in both.
        old_holders = old.find_holders(old_samples, origin=old)
        # A side such as "even, from 1 to 1" does not hold even its own samples.
        is_held = old_holders != NOT_FOUND
        in_old = before.locate_range_numbers(
            RangeNumbers(np.where(is_held, old_holders, old_samples.sides), old_samples.numbers)
        )

        gone = np.flatnonzero(is_held & (partners == NOT_FOUND))
        partners[gone] = find_renamed_holders(
            old_samples.take(gone),
            old.interpolate(old_samples.take(gone)),
            new,
            added=np.unique(new_samples.sides[holders_of_new == NOT_FOUND]),
        )
        is_removed &= is_held
        is_lost = is_removed.copy()
        is_lost[gone] = (partners[gone] == NOT_FOUND) & ~has_point[gone]

        paired = np.flatnonzero(partners != NOT_FOUND)
        new_numbers = RangeNumbers(partners[paired], old_samples.numbers[paired])
        in_new = _spread(after.locate_range_numbers(new_numbers), paired, in_old.positions)
        loses_low, loses_middle, loses_high = is_removed.reshape(3, len(old))
        return Changes(
            old=old,
            new=new,
            removed=np.unique(old_samples.sides[is_removed]),
            shortened=np.flatnonzero((loses_low | loses_high) & ~loses_middle),
            added=np.unique(new_samples.sides[is_added]),
            samples=Samples(
                rows=old_samples.sides,
                numbers=old_samples.numbers,
                partners=partners,
                is_lost=is_lost,
                old_positions=in_old.positions,
                new_positions=in_new.positions,
                routes=self._route_in_both(in_old, in_new),
            ),
        )

    def _route_in_both(
        self, before: LocatedAddresses, after: LocatedAddresses
    ) -> dict[str, Routes]:
        """Route one list of addresses in both versions, for each service."""
        everything = np.arange(len(before.positions.x))
        asked_again = everything
        if not self._versions.changed_polygons:
            # Under the same boundaries, an address changes route only if it moved or is contested.
            may_differ = (before.positions.x != after.positions.x) | (
                before.positions.y != after.positions.y
            )
            may_differ[[*before.contested, *after.contested]] = True
            asked_again = np.flatnonzero(may_differ)

        routes = {}
        for service in self._versions.services:
            old_routes = self._route(before, service, everything)
            new_routes = old_routes.copy()
            new_routes[asked_again] = self._route(after, service, asked_again)
            routes[service] = Routes(old_routes, new_routes)
        return routes

    def _route(self, addresses: LocatedAddresses, service: str, asked: Rows) -> Integers:
        """Return the route of each address that is asked for.

        `asked` must be in ascending order, and must include every contested address.
        """
        router, numbers = addresses.router, self._versions.routes
        x, y = addresses.positions.take(asked)
        routes: Integers = numbers.at(router, service, x, y, self._at)
        if service in router.finders:
            for place, match in addresses.contested.items():
                decision = router.route(match, service, self._at).decision
                routes[asked.searchsorted(place)] = numbers.number_of(decision)
        return routes


def _spread(located: LocatedAddresses, places: Rows, others: Positions) -> LocatedAddresses:
    """Put addresses at these places of a longer list, in which the rest are at `others`."""
    x, y = others.x.astype(float), others.y.astype(float)
    x[places], y[places] = located.positions
    contested = {int(places[place]): match for place, match in located.contested.items()}
    return LocatedAddresses(located.router, Positions(x, y), contested)


def _validates(sides: RangeColumns, holders: Rows) -> Mask:
    """For each result of `find_holders`, say whether it is a side that validates."""
    is_found = holders != NOT_FOUND
    validates = np.zeros(len(holders), bool)
    validates[is_found] = sides.validates[holders[is_found]]
    return validates

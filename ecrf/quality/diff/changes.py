"""What would route differently under a new version of the data, at one time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecrf.model.geodesy import Geometry, square_metres
from ecrf.model.services import SOS, service_label
from ecrf.quality.address_columns import NOT_FOUND, AddressColumns, RangeColumns, RangeNumbers
from ecrf.quality.arrays import Integers, Mask, Positions, Rows, first_of_each
from ecrf.quality.diff.addresses import pair_points
from ecrf.quality.diff.areas import AreaDiff
from ecrf.quality.diff.versions import LocatedAddresses, VersionAddresses, find_unaffected_sources
from ecrf.routing.bulk import RouteNumbers
from ecrf.routing.router import Router
from lvf.index.fingerprints import combine_hashes, is_among
from lvf.index.joins import mask_of_rows


@dataclass(frozen=True)
class ChangeTotals:
    """How much of one thing changes, for the gate to weigh.

    The figures are counts of addresses or ranges, or else square metres.
    """

    name: str  # What is counted, like "the PSAP coverage".
    old_total: float
    lost: float
    rerouted: float


class Rerouted(NamedTuple):
    """The records whose route changes for one service. Each array has an entry for each."""

    rows: Rows  # In the old version.
    before: Integers  # The two routes, as `Diff.routes` numbers them.
    after: Integers
    positions: Positions  # In the new version.


@dataclass(frozen=True)
class Changes:
    """What becomes of the address points, or of the ranges."""

    old: AddressColumns
    new: AddressColumns
    removed: Rows  # Rows of `old` that stop validating.
    added: Rows  # Rows of `new` that start validating.
    rerouted: dict[str, Rerouted]  # By service.

    @property
    def rerouted_rows(self) -> Rows:
        """The rows of `old` whose route changes for any service."""
        if not self.rerouted:
            return np.zeros(0, int)
        return np.unique(np.concatenate([rerouted.rows for rerouted in self.rerouted.values()]))


class Diff:
    """The differences between two versions of the data, as they would answer at one time.

    `areas` has an entry for each service, the PSAP's first. `points` and `ranges` say what becomes
    of the addresses. All three give routes as numbers, which `routes` turns into names.
    """

    def __init__(self, old: Router, new: Router, at: float) -> None:
        self._at = at
        self.routes = RouteNumbers()
        services = sorted({*old.deciders, *new.deciders}, key=lambda name: (name != SOS, name))
        self.areas = [AreaDiff(old, new, service, self.routes, at) for service in services]

        if all(area.is_unchanged for area in self.areas):
            skipped_source_ids = find_unaffected_sources(old, new)
        else:
            skipped_source_ids = set()
        before = VersionAddresses(old, skipped_source_ids, at)
        after = VersionAddresses(new, skipped_source_ids, at)
        self._old_sources = before.sources
        self.points = self._compare_points(before, after)
        self.ranges = self._compare_ranges(before, after)

    @property
    def change_totals(self) -> Iterator[ChangeTotals]:
        """The losses and moves of each source's addresses and ranges, and of each service's area.

        Addresses are counted source by source, because half a county is a small share of a state.
        """
        yield from self._totals_by_source("addresses", self.points)
        yield from self._totals_by_source("address ranges", self.ranges)
        # Addresses measure a move better than area does, so area counts only if there are none.
        has_addresses = len(self.points.old) > 0 or len(self.ranges.old) > 0
        for area in self.areas:
            yield ChangeTotals(
                name=f"the {service_label(area.service)} coverage",
                old_total=area.old_total_m2,
                lost=area.lost_m2,
                rerouted=0 if has_addresses else area.rerouted_m2,
            )

    def new_faults(self) -> Iterator[str]:
        """Describe each service's new gaps and new overlaps, by the largest of each."""
        for area in self.areas:
            if area.new_gaps:
                yield _describe_faults("a gap", area.new_gaps, area.service)
            if area.new_overlaps:
                yield _describe_faults("an overlap", area.new_overlaps, area.service)

    def _totals_by_source(self, noun: str, changes: Changes) -> Iterator[ChangeTotals]:
        source_of_row = changes.old.index_number
        source_count = len(self._old_sources)
        totals = np.bincount(source_of_row, minlength=source_count)
        lost = np.bincount(source_of_row[changes.removed], minlength=source_count)
        rerouted = np.bincount(source_of_row[changes.rerouted_rows], minlength=source_count)
        for number, source in enumerate(self._old_sources):
            yield ChangeTotals(
                name=f"the {noun} of {source.name}",
                old_total=int(totals[number]),
                lost=int(lost[number]),
                rerouted=int(rerouted[number]),
            )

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
        return Changes(
            old=old,
            new=new,
            # Taking out a duplicate loses no address, and putting one in adds none.
            removed=after.find_missing(old, valid_only_before),
            added=before.find_missing(new, valid_only_after),
            rerouted=self._find_rerouted(
                old_rows, before.locate_points(old_rows), after.locate_points(new_rows)
            ),
        )

    def _compare_ranges(self, before: VersionAddresses, after: VersionAddresses) -> Changes:
        """Segments get split and joined, so a side is judged by a sample of its house numbers."""
        old, new = before.sides, after.sides

        old_samples = old.sample_numbers()
        new_holders = new.find_holders(old_samples, origin=old)
        # A number is not lost if the new version has an address point for it.
        has_point = is_among(
            combine_hashes(old.street_in_town[old_samples.sides], old_samples.numbers),
            combine_hashes(after.points.street_in_town, after.points.number),
        )
        is_lost = old.validates[old_samples.sides] & ~_validates(new, new_holders) & ~has_point

        new_samples = new.sample_numbers()
        was_valid = _validates(old, old.find_holders(new_samples, origin=new))
        is_added = new.validates[new_samples.sides] & ~was_valid

        # Where ranges overlap, a number's holder may not be the side that it was sampled from.
        # Looking it up in the old version too makes the same range answer in both.
        old_holders = old.find_holders(old_samples, origin=old)
        in_both = np.flatnonzero((old_holders != NOT_FOUND) & (new_holders != NOT_FOUND))
        numbers = old_samples.numbers[in_both]
        return Changes(
            old=old,
            new=new,
            removed=np.unique(old_samples.sides[is_lost]),
            added=np.unique(new_samples.sides[is_added]),
            rerouted=self._find_rerouted(
                old_samples.sides[in_both],
                before.locate_range_numbers(RangeNumbers(old_holders[in_both], numbers)),
                after.locate_range_numbers(RangeNumbers(new_holders[in_both], numbers)),
            ),
        )

    def _find_rerouted(
        self, old_rows: Rows, before: LocatedAddresses, after: LocatedAddresses
    ) -> dict[str, Rerouted]:
        """Route one list of addresses in both versions, and return the differences by service.

        `old_rows` gives the record that each address comes from.
        """
        # Under the same boundaries, an address can change route only if it moved or is contested.
        may_differ = (before.positions.x != after.positions.x) | (
            before.positions.y != after.positions.y
        )
        may_differ[[*before.contested, *after.contested]] = True

        rerouted = {}
        for area in self.areas:
            asked = np.flatnonzero(may_differ) if area.is_unchanged else np.arange(len(old_rows))
            old_routes = self._route(before, area.service, asked)
            new_routes = self._route(after, area.service, asked)
            changed = np.flatnonzero(old_routes != new_routes)
            # A range has several sample numbers. The first that changes stands for it.
            changed = changed[first_of_each(old_rows[asked[changed]])]
            rerouted[area.service] = Rerouted(
                rows=old_rows[asked[changed]],
                before=old_routes[changed],
                after=new_routes[changed],
                positions=after.positions.take(asked[changed]),
            )
        return rerouted

    def _route(self, addresses: LocatedAddresses, service: str, asked: Rows) -> Integers:
        """Return the route of each address that is asked for.

        `asked` must be in ascending order, and must include every contested address.
        """
        router = addresses.router
        x, y = addresses.positions.take(asked)
        routes: Integers = self.routes.at(router, service, x, y, self._at)
        if service in router.finders:
            for place, match in addresses.contested.items():
                decision = router.route(match, service, self._at).decision
                routes[asked.searchsorted(place)] = self.routes.number_of(decision)
        return routes


def _validates(sides: RangeColumns, holders: Rows) -> Mask:
    """For each result of `find_holders`, say whether it is a side that validates."""
    is_found = holders != NOT_FOUND
    validates = np.zeros(len(holders), bool)
    validates[is_found] = sides.validates[holders[is_found]]
    return validates


def _describe_faults(noun: str, polygons: list[Geometry], service: str) -> str:
    largest = max(polygons, key=square_metres)
    point = largest.point_on_surface()
    text = (
        f"{noun} of {square_metres(largest):,.0f} m² in the {service_label(service)} boundaries"
        f" at {point.y:.6f},{point.x:.6f}"
    )
    if len(polygons) > 1:
        text += f", and {len(polygons) - 1} more"
    return text

"""What would route differently under a new version of the data, at one time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ecrf.model.geodesy import square_metres
from ecrf.model.services import SOS, service_label
from ecrf.quality.address_columns import Addresses
from ecrf.quality.address_diff import counterparts
from ecrf.quality.area_diff import AreaDiff
from ecrf.quality.contested import ContestedAddresses, address_of
from ecrf.routing.bulk import Routes
from ecrf.routing.router import Router
from lvf.index.addresses import AddressIndex
from lvf.index.fingerprints import among, combined
from lvf.index.joins import least_of_each, marked
from lvf.match.result import Match


@dataclass(frozen=True)
class Tally:
    """How much of one thing changes, for the gate to weigh."""

    subject: str
    whole: float
    lost: float
    rerouted: float


@dataclass
class Changes:
    """Of the points, or of the ranges. Rows are those of `old`, or for `added`, of `new`."""

    old: Addresses
    new: Addresses
    removed: Any
    added: Any
    # For each service: the rows, their routes before and after, and where they now are.
    rerouted: dict[str, tuple[Any, ...]] = field(default_factory=dict)

    @property
    def rerouted_rows(self) -> Any:
        return np.unique(
            np.concatenate([np.zeros(0, int), *(r[0] for r in self.rerouted.values())])
        )


class _Located(NamedTuple):
    """Where some addresses are in one version. `matches` has those that are contested."""

    router: Router
    x: Any
    y: Any
    matches: dict[int, Match]


class _Version:
    """The addresses of one version that the change can affect."""

    def __init__(self, router: Router, skipped: set[str], at: float) -> None:
        self.router, self._at = router, at
        self.sources = list(
            {s.id: s for s in router.snapshot.sources if s.id not in skipped}.values()
        )
        indexes = [source.index for source in self.sources]
        self.points, self.sides = Addresses(indexes, "point", at), Addresses(indexes, "side", at)
        self._contested = ContestedAddresses(router, self.points, self.sides, at)

    def locate_points(self, rows: Any) -> _Located:
        matches = self._contested.point_matches()
        places = np.flatnonzero(np.isin(rows, list(matches))).tolist()
        own = {place: matches[rows[place]] for place in places}
        return _Located(self.router, self.points["x"][rows], self.points["y"][rows], own)

    def locate_numbers(self, sides: Any, numbers: Any) -> _Located:
        x, y = self.sides.positions(sides, numbers)
        return _Located(self.router, x, y, self._contested.range_matches(sides, numbers))

    def lacking(self, theirs: Addresses, rows: Any) -> Any:
        """Those of another version's points that this one has no duplicate of."""
        is_duplicate = among(theirs["key"][rows], self.points["key"][self.points["validates"]])
        for place in np.flatnonzero(is_duplicate):
            # Keys are lossy: Lot 5 has the key of Apartment 5.
            address = address_of(theirs.record(rows[place]))
            is_duplicate[place] = (
                self.router.book.standardize(address, at=self._at).status != "invalid"
            )
        return rows[~is_duplicate]


def _counties(index: AddressIndex) -> set[str]:
    return {place.county for place in index.places if not place.is_outline}


def _unaffected_sources(old: Router, new: Router) -> set[str]:
    """With the same boundaries, a source keeps its answers if it has not changed, and shares no
    county with one that has. Addresses with no county could be in any."""
    was, now = ({s.id: s.index for s in router.snapshot.sources} for router in (old, new))
    changed = {name for id_ in was.keys() ^ now.keys() for name in _counties((was | now)[id_])}

    def is_affected(counties: set[str]) -> bool:
        return bool(counties and changed) and ("" in counties | changed or bool(counties & changed))

    return {id_ for id_ in was.keys() & now.keys() if not is_affected(_counties(now[id_]))}


class Diff:
    def __init__(self, old: Router, new: Router, at: float) -> None:
        self.old, self.new, self._at = old, new, at
        self.routes = Routes()
        services = sorted(
            {*old.deciders, *new.deciders}, key=lambda service: (service != SOS, service)
        )
        self.areas = [AreaDiff(old, new, service, self.routes, at) for service in services]
        has_same_boundaries = all(area.is_same for area in self.areas)
        skipped = _unaffected_sources(old, new) if has_same_boundaries else set()
        before, after = _Version(old, skipped, at), _Version(new, skipped, at)
        self._old_sources = before.sources
        self.points = self._point_changes(before, after)
        self.ranges = self._range_changes(before, after)

    def _routes_of(self, located: _Located, service: str, asked: Any) -> Any:
        """`asked` is in order, and includes every contested address."""
        router = located.router
        routes = self.routes.at(router, service, located.x[asked], located.y[asked], self._at)
        for place, match in located.matches.items() if service in router.finders else ():
            decision = router.route(match, service, self._at).decision
            routes[asked.searchsorted(place)] = self.routes.number_of(decision)
        return routes

    def _compare(self, changes: Changes, rows: Any, before: _Located, after: _Located) -> Changes:
        may_differ = (before.x != after.x) | (before.y != after.y)
        may_differ[[*before.matches, *after.matches]] = True
        for area in self.areas:
            asked = np.flatnonzero(may_differ | (not area.is_same))
            was = self._routes_of(before, area.service, asked)
            now = self._routes_of(after, area.service, asked)
            differ = np.flatnonzero(was != now)
            differ = differ[least_of_each(rows[asked[differ]], differ)]
            at = asked[differ]
            changes.rerouted[area.service] = (
                rows[at],
                was[differ],
                now[differ],
                after.x[at],
                after.y[at],
            )
        return changes

    def _point_changes(self, before: _Version, after: _Version) -> Changes:
        old, new = before.points, after.points
        partners = counterparts(old, new)
        kept = np.flatnonzero(partners >= 0)
        valid_in_both = kept[old["validates"][kept] & new["validates"][partners[kept]]]
        removed = np.flatnonzero(old["validates"] & ~marked(valid_in_both, len(old)))
        added = np.flatnonzero(new["validates"] & ~marked(partners[valid_in_both], len(new)))
        # Taking out a duplicate loses no address, and putting one in adds none.
        changes = Changes(old, new, after.lacking(old, removed), before.lacking(new, added))
        return self._compare(
            changes, kept, before.locate_points(kept), after.locate_points(partners[kept])
        )

    def _range_changes(self, before: _Version, after: _Version) -> Changes:
        """Segments get split and joined, so a side is judged by what becomes of its numbers."""
        old, new = before.sides, after.sides

        def lost(ours: Addresses, theirs: Addresses) -> Any:
            sides, numbers = ours.samples()
            holders = theirs.holding(ours["group"][sides], ours["identity"][sides], numbers)
            still_valid = marked(np.flatnonzero(holders >= 0), len(sides))
            still_valid[still_valid] = theirs["validates"][holders[still_valid]]
            return sides, numbers, holders, ours["validates"][sides] & ~still_valid

        sides, numbers, holders, is_lost = lost(old, new)
        is_lost &= ~among(
            combined(old["group"][sides], numbers),
            combined(after.points["group"], after.points["number"]),
        )
        new_sides, _, _, is_new = lost(new, old)
        # Where ranges overlap, each version is asked in the same way, so that the same one answers.
        own = old.holding(old["group"][sides], old["identity"][sides], numbers)
        both = np.flatnonzero((holders >= 0) & (own >= 0))
        return self._compare(
            Changes(old, new, np.unique(sides[is_lost]), np.unique(new_sides[is_new])),
            sides[both],
            before.locate_numbers(own[both], numbers[both]),
            after.locate_numbers(holders[both], numbers[both]),
        )

    @property
    def tallies(self) -> Iterator[Tally]:
        """Addresses count source by source: half a county is little of a state."""
        for noun, changes in (("addresses", self.points), ("address ranges", self.ranges)):
            owner, count = changes.old.owner, len(self._old_sources)
            wholes, lost, rerouted = (
                np.bincount(owners, minlength=count).tolist()
                for owners in (owner, owner[changes.removed], owner[changes.rerouted_rows])
            )
            for source, *figures in zip(self._old_sources, wholes, lost, rerouted, strict=True):
                yield Tally(f"the {noun} of {source.name}", *figures)
        has_addresses = len(self.points.old) or len(self.ranges.old)
        for area in self.areas:
            subject = f"the {service_label(area.service)} coverage"
            yield Tally(subject, area.whole, area.lost, 0 if has_addresses else area.rerouted)

    def new_faults(self) -> Iterator[str]:
        for area in self.areas:
            for noun, faults in (("a gap", area.new_gaps), ("an overlap", area.new_overlaps)):
                if faults:
                    largest = max(faults, key=square_metres)
                    inside, more = (
                        largest.point_on_surface(),
                        f", and {len(faults) - 1} more" * (len(faults) > 1),
                    )
                    yield (
                        f"{noun} of {square_metres(largest):,.0f} m²"
                        f" in the {service_label(area.service)}"
                        f" boundaries at {inside.y:.6f},{inside.x:.6f}{more}"
                    )

"""What would route differently under a new version of the data, at one time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecrf.model.geodesy import square_metres
from ecrf.model.services import SOS, service_label
from ecrf.quality.address_diff import Addresses, counterparts
from ecrf.quality.area_diff import AreaDiff
from ecrf.routing.bulk import Routes
from ecrf.routing.router import Router
from lvf.index.fingerprints import among, combined
from lvf.index.joins import least_of_each, marked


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


class Diff:
    def __init__(self, old: Router, new: Router, at: float) -> None:
        self.old, self.new, self._at = old, new, at
        self.routes = Routes()
        services = sorted(
            {*old.deciders, *new.deciders}, key=lambda service: (service != SOS, service)
        )
        self.areas = [AreaDiff(old, new, service, self.routes, at) for service in services]
        # With the same boundaries, a source that is the same has the same answers.
        ids = [{source.id for source in router.snapshot.sources} for router in (old, new)]
        skipped = ids[0] & ids[1] if all(area.is_same for area in self.areas) else set()
        self._sources = [
            list({s.id: s for s in router.snapshot.sources if s.id not in skipped}.values())
            for router in (old, new)
        ]
        points, sides = (
            [Addresses([source.index for source in own], kind, at) for own in self._sources]
            for kind in ("point", "side")
        )
        self.points = self._point_changes(*points)
        self.ranges = self._range_changes(sides[0], sides[1], points[1])

    def _compare(self, changes: Changes, rows: Any, before: Any, after: Any) -> Changes:
        moved = (before[0] != after[0]) | (before[1] != after[1])
        for area in self.areas:
            asked = np.flatnonzero(moved | (not area.is_same))
            was, now = (
                self.routes.at(router, area.service, x[asked], y[asked], self._at)
                for router, (x, y) in ((self.old, before), (self.new, after))
            )
            differ = np.flatnonzero(was != now)
            differ = differ[least_of_each(rows[asked[differ]], differ)]
            at = asked[differ]
            changes.rerouted[area.service] = (
                rows[at],
                was[differ],
                now[differ],
                after[0][at],
                after[1][at],
            )
        return changes

    def _point_changes(self, old: Addresses, new: Addresses) -> Changes:
        partners = counterparts(old, new)
        kept = np.flatnonzero(partners >= 0)
        valid_in_both = kept[old["validates"][kept] & new["validates"][partners[kept]]]
        removed = np.flatnonzero(old["validates"] & ~marked(valid_in_both, len(old)))
        added = np.flatnonzero(new["validates"] & ~marked(partners[valid_in_both], len(new)))
        # Taking out a duplicate loses no address, and putting one in adds none.
        removed = removed[~among(old["key"][removed], new["key"][new["validates"]])]
        added = added[~among(new["key"][added], old["key"][old["validates"]])]
        before, after = (
            [side[axis][rows] for axis in "xy"]
            for side, rows in ((old, kept), (new, partners[kept]))
        )
        return self._compare(Changes(old, new, removed, added), kept, before, after)

    def _range_changes(self, old: Addresses, new: Addresses, new_points: Addresses) -> Changes:
        """Segments get split and joined, so a side is judged by what becomes of its numbers."""

        def lost(ours: Addresses, theirs: Addresses) -> Any:
            sides, numbers = ours.samples()
            holders = theirs.holding(ours["group"][sides], numbers)
            still_valid = marked(np.flatnonzero(holders >= 0), len(sides))
            still_valid[still_valid] = theirs["validates"][holders[still_valid]]
            return sides, numbers, holders, ours["validates"][sides] & ~still_valid

        sides, numbers, holders, is_lost = lost(old, new)
        is_lost &= ~among(
            combined(old["group"][sides], numbers),
            combined(new_points["group"], new_points["number"]),
        )
        new_sides, _, _, is_new = lost(new, old)
        # Where ranges overlap, each version is asked in the same way, so that the same one answers.
        own = old.holding(old["group"][sides], numbers)
        both = np.flatnonzero((holders >= 0) & (own >= 0))
        before, after = (
            old.positions(own[both], numbers[both]),
            new.positions(holders[both], numbers[both]),
        )
        changes = Changes(old, new, np.unique(sides[is_lost]), np.unique(new_sides[is_new]))
        return self._compare(changes, sides[both], before, after)

    @property
    def tallies(self) -> Iterator[Tally]:
        """Addresses count source by source: half a county is little of a state."""
        for noun, changes in (("addresses", self.points), ("address ranges", self.ranges)):
            owner, count = changes.old.owner, len(self._sources[0])
            wholes, lost, rerouted = (
                np.bincount(owners, minlength=count).tolist()
                for owners in (owner, owner[changes.removed], owner[changes.rerouted_rows])
            )
            for source, *figures in zip(self._sources[0], wholes, lost, rerouted, strict=True):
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

"""The versions that the gate compares: the live one, the new one, and the one last accepted."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry, square_metres
from ecrf.model.text import counted
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.address_columns import PointColumns, RangeColumns
from ecrf.quality.arrays import count_true
from ecrf.quality.diff.areas import AreaDiff
from ecrf.quality.diff.output import describe_area
from ecrf.quality.diff.versions import VersionPair, extent_of
from ecrf.routing.router import Router
from lvf.index.addresses import AddressIndex
from lvf.index.fingerprints import is_among

# Rounding coordinates to six decimals opens gaps and overlaps up to a tenth of a metre wide. They
# are ignored up to this share of `edge_tolerance_m`, which by default is 15 cm.
_ROUNDING_SHARE = 0.05


class Comparison:
    """What the rules share for one upload, whatever the date.

    `open_accepted` opens the version from which moves are counted, and is None if that is the live
    one. Opening it may mean compiling it, so that waits until some rule has found a move.
    """

    def __init__(
        self, old: Router, new: Router, open_accepted: Callable[[], Router] | None
    ) -> None:
        self.old = old
        self.new = new
        self.versions = VersionPair(old, new)
        self.routes = self.versions.routes
        self.has_earlier_steps = open_accepted is not None
        self._open_accepted = open_accepted
        self._counts_elsewhere: dict[tuple[bool, str, int, int], int] = {}

    @cached_property
    def accepted(self) -> Router:
        return self._open_accepted() if self._open_accepted else self.old

    @cached_property
    def live_to_accepted(self) -> VersionPair:
        """A pair whose "new" version is the accepted one. Its old rows are those of `versions`."""
        return VersionPair(self.old, self.accepted, like=self.versions)

    @cached_property
    def has_addresses(self) -> bool:
        indexes = self.old.snapshot.addresses.indexes
        return any(len(index.points.number) or len(index.sides.number) for index in indexes)

    def count_elsewhere(self, service: str, route: int, at: float, *, are_points: bool) -> int:
        """Count an agency's points or ranges in the sources that the upload cannot affect.

        An agency may have only a corner of this county, and nearly all its addresses in the next.
        """
        decider = self.old.deciders.get(service)
        if decider is None or not self.versions.skipped_source_ids:
            return 0
        key = are_points, service, route, decider.period(at)
        if key not in self._counts_elsewhere:
            indexes = self._skipped_indexes_near(service, route)
            if are_points:
                x, y = PointColumns(indexes, at).positions
            else:
                sides = RangeColumns(indexes, at)
                middles = sides.sample_numbers().take(len(sides) + np.arange(len(sides)))
                x, y = sides.interpolate(middles)
            routes = self.routes.at(self.old, service, x, y, at)
            self._counts_elsewhere[key] = int((routes == route).sum())
        return self._counts_elsewhere[key]

    def _skipped_indexes_near(self, service: str, route: int) -> list[AddressIndex]:
        polygons = [
            boundary.geometry
            for boundary in self.old.snapshot.layers[service].boundaries
            if boundary.agency == self.routes.agencies[route]
        ]
        indexes = {
            source.id: source.index
            for source in self.old.snapshot.sources
            if source.id in self.versions.skipped_source_ids
        }
        return [
            index
            for index in indexes.values()
            if shapely.intersects(polygons, extent_of(index, self.old)).any()
        ]


class AreaComparison:
    """How one service's boundaries change at one time: in this upload, and since acceptance."""

    def __init__(
        self, comparison: Comparison, service: str, at: float, settings: GateSettings
    ) -> None:
        self.comparison = comparison
        self.service = service
        self.at = at
        self._ignored_width_m = _ROUNDING_SHARE * settings.edge_tolerance_m
        self.step = self._diff_from(comparison.old)

    def _diff_from(self, old: Router) -> AreaDiff:
        new, routes = self.comparison.new, self.comparison.routes
        return AreaDiff(old, new, self.service, routes, self.at, self._ignored_width_m)

    def describe_size(self, area: Geometry) -> str:
        """Return an area's size in words, with the number of live address points in it.

        An address that also has a point elsewhere may be routed from there. The words say so, since
        the counts of rerouted addresses then leave it out.
        """
        points = self.comparison.versions.old.points
        size = describe_area(square_metres(area))
        if not len(points):
            return size
        is_in_force = points.is_in_force(self.at)
        is_inside = shapely.intersects_xy(area, *points.positions) & is_in_force
        size += f" with {counted(count_true(is_inside), 'address')}"
        keys_outside = points.address_key[is_in_force & points.validates & ~is_inside]
        keys_inside = points.address_key[is_inside & points.validates]
        if repeated := count_true(is_among(keys_inside, keys_outside)):
            size += f" ({repeated:,} of them also mapped elsewhere, and perhaps routed from there)"
        return size

    @cached_property
    def total(self) -> AreaDiff:
        comparison = self.comparison
        if not comparison.has_earlier_steps:
            return self.step
        return self._diff_from(comparison.accepted)

"""The two sides of a comparison: the addresses of each version that the change can affect."""

from typing import NamedTuple

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.services import SOS
from ecrf.quality.address_columns import PointColumns, RangeColumns, RangeNumbers
from ecrf.quality.arrays import Positions, Rows, degrees_reaching
from ecrf.quality.contested import ContestedAddresses, address_of
from ecrf.routing.bulk import RouteNumbers
from ecrf.routing.router import Router
from ecrf.snapshot.snapshot import Snapshot
from lvf.index.addresses import AddressIndex
from lvf.index.fingerprints import Hashes, is_among
from lvf.match.result import Match

_NO_COUNTY = ""


class LocatedAddresses(NamedTuple):
    """A list of addresses, with what is needed to route them in one version."""

    router: Router
    positions: Positions
    # By place in the list, the matches of the contested addresses. The rest route by position.
    contested: dict[int, Match]


class VersionRecords:
    """The points and ranges of one version, of all times, without those of the skipped sources."""

    def __init__(self, router: Router, skipped_source_ids: set[str]) -> None:
        self.router = router
        # A source that is present twice, with one id, counts once.
        sources_by_id = {
            source.id: source
            for source in router.snapshot.sources
            if source.id not in skipped_source_ids
        }
        # A record's `index_number` is its source's place in this list.
        self.sources = list(sources_by_id.values())
        indexes = [source.index for source in self.sources]
        self.points = PointColumns(indexes, at=None)
        self.sides = RangeColumns(indexes, at=None)


class VersionPair:
    """Two versions, read once so that they can be compared at any number of times.

    `like` is another pair with the same old version. The two then have the same old rows and the
    same route numbers.
    """

    def __init__(self, old: Router, new: Router, like: "VersionPair | None" = None) -> None:
        self.services = sorted({*old.deciders, *new.deciders}, key=lambda name: (name != SOS, name))
        # The polygons, of any time, that only one of the versions has.
        self.changed_polygons = _find_changed_polygons(old.snapshot, new.snapshot)
        self.skipped_source_ids: set[str] = (
            like.skipped_source_ids
            if like
            else _find_unaffected_sources(old, new, self.changed_polygons)
        )
        self.routes: RouteNumbers = like.routes if like else RouteNumbers()
        self.old: VersionRecords = (
            like.old if like else VersionRecords(old, self.skipped_source_ids)
        )
        self.new = VersionRecords(new, self.skipped_source_ids)


class VersionAddresses:
    """The points and ranges of one version at one time.

    If `streets` is given, only the records with those search keys are included.
    """

    def __init__(self, records: VersionRecords, at: float, streets: Hashes | None) -> None:
        self.router = records.router
        self._at = at
        is_wanted_point = records.points.is_in_force(at)
        is_wanted_side = records.sides.is_in_force(at)
        if streets is not None:
            is_wanted_point &= np.isin(records.points.street_search_key, streets)
            is_wanted_side &= np.isin(records.sides.street_search_key, streets)
        self.points = records.points.take(np.flatnonzero(is_wanted_point))
        self.sides = records.sides.take(np.flatnonzero(is_wanted_side))
        self._contested = ContestedAddresses(self.router, self.points, self.sides, at)

    def locate_points(self, rows: Rows) -> LocatedAddresses:
        matches_by_row = self._contested.match_points()
        contested_places = np.flatnonzero(np.isin(rows, list(matches_by_row))).tolist()
        return LocatedAddresses(
            router=self.router,
            positions=self.points.positions.take(rows),
            contested={place: matches_by_row[rows[place]] for place in contested_places},
        )

    def locate_range_numbers(self, numbers: RangeNumbers) -> LocatedAddresses:
        return LocatedAddresses(
            router=self.router,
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
            status = self.router.book.standardize(address, at=self._at).status
            is_present[place] = status != "invalid"
        return rows[~is_present]


def _polygons_by_content(snapshot: Snapshot) -> dict[object, Geometry]:
    """Return the service and provisioning boundaries, under keys that change whenever they do."""
    polygons: dict[object, Geometry] = {
        (boundary.digest, boundary.effective, boundary.expires): boundary.geometry
        for layer in snapshot.layers.values()
        for boundary in layer.boundaries
    }
    compiled = snapshot.boundaries
    for row, polygon in zip(compiled.provisioning, compiled.provisioned.polygons, strict=True):
        polygons[polygon.wkb, *row["in_force"]] = polygon
    return polygons


def _find_changed_polygons(old: Snapshot, new: Snapshot) -> list[Geometry]:
    if old.boundaries is new.boundaries:
        return []
    old_polygons, new_polygons = _polygons_by_content(old), _polygons_by_content(new)
    return [
        polygon
        for content, polygon in (old_polygons | new_polygons).items()
        if (content in old_polygons) != (content in new_polygons)
    ]


def extent_of(index: AddressIndex, router: Router) -> Geometry:
    """Return a box that touches every boundary that can get a call from the index's addresses."""
    x, y = (
        np.concatenate([index.arrays[f"point.{axis}"], index.arrays[f"vertex.{axis}"]])
        for axis in "xy"
    )
    if not len(x):
        return shapely.Polygon()
    reach_m = router.settings.gap_distance_m + router.settings.setback_m + 1
    margin = degrees_reaching(reach_m, np.abs(y).max())
    return shapely.box(x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin)


def _find_unaffected_sources(
    old: Router, new: Router, changed_polygons: list[Geometry]
) -> set[str]:
    """Return the ids of the sources whose addresses need not be compared.

    A source is affected if it has changed, or lies under a boundary that has, or shares a county
    with such a source. So one county's upload does not cost a whole state's comparison.
    """
    old_indexes = {source.id: source.index for source in old.snapshot.sources}
    new_indexes = {source.id: source.index for source in new.snapshot.sources}
    indexes = old_indexes | new_indexes
    # A source's id changes with its content, so a changed source is in only one of the versions.
    affected = old_indexes.keys() ^ new_indexes.keys()
    if changed_polygons:
        tree = shapely.STRtree(changed_polygons)
        affected |= {
            source_id
            for source_id, index in indexes.items()
            if len(tree.query(extent_of(index, new), "intersects"))
        }
    affected_counties: set[str] = set()
    for source_id in affected:
        affected_counties |= _counties_of(indexes[source_id])
    return {
        source_id
        for source_id in indexes.keys() - affected
        if not _may_share_a_county(_counties_of(indexes[source_id]), affected_counties)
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

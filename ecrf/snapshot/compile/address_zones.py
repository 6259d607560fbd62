"""Working out which boundaries contain each of one source's addresses.

`ecrf.snapshot.address_zones` describes the arrays, and reads them.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ecrf.model.geodesy import Geometry, square_metres
from ecrf.model.layers import geometries
from ecrf.snapshot.address_zones import PLACES_OUTSIDE_COVERAGE
from ecrf.snapshot.array_files import ArrayFile
from ecrf.snapshot.boundaries import BoundaryIds, PolygonIndex, ServiceLayer
from ecrf.snapshot.compile.addresses import read_place_outlines
from ecrf.snapshot.compile.near_borders import NearBorderFinder
from ecrf.snapshot.stored_source import StoredSource
from lvf.index.addresses import AddressIndex
from lvf.index.interpolate import METRES_PER_DEGREE
from lvf.index.tables import Arrays

# A town limit and a service boundary that mean the same line are often drawn a little apart. A
# piece of a town that vanishes when it is shrunk by this much is such a sliver, and is ignored.
_SLIVER_DEGREES = 15 / METRES_PER_DEGREE
# The outline of a place counts as this many addresses, spread evenly over its area.
_ADDRESSES_PER_OUTLINE = 1000


class _PlaceInZone(NamedTuple):
    """The part of a place that lies in one zone. Addresses are counted by this key."""

    place: int
    boundary_ids: BoundaryIds


class _ZoneNumbers:
    """Numbers the zones that one source uses, from 0, in the order in which they are met.

    A source uses few of a layer's zones, so these numbers fit a smaller integer type.
    """

    def __init__(self) -> None:
        self._numbers: dict[BoundaryIds, int] = {}

    def number(self, boundary_ids: BoundaryIds) -> int:
        return self._numbers.setdefault(boundary_ids, len(self._numbers))

    def renumber(self, zones: NDArray[Any], ids_by_zone: list[BoundaryIds]) -> NDArray[Any]:
        """Translate an array of a layer's zone numbers into the source's."""
        used = np.flatnonzero(np.bincount(zones))
        translation = np.zeros(len(ids_by_zone), np.int64)
        translation[used] = [self.number(ids_by_zone[zone]) for zone in used.tolist()]
        smallest_type = np.min_scalar_type(len(self._numbers))
        renumbered: NDArray[Any] = translation.astype(smallest_type)[zones]
        return renumbered

    def ids_by_zone(self) -> list[BoundaryIds]:
        return list(self._numbers)


def _count_positions(
    places: NDArray[Any], zones: NDArray[Any], ids_by_zone: list[BoundaryIds]
) -> Counter[_PlaceInZone]:
    """Count positions by their place and zone."""
    # Each pair is packed into one integer, so that numpy can count them.
    zone_count = len(ids_by_zone)
    pairs, sizes = np.unique(places.astype(np.int64) * zone_count + zones, return_counts=True)
    counts: Counter[_PlaceInZone] = Counter()
    for pair, size in zip(pairs.tolist(), sizes.tolist(), strict=True):
        place, zone = divmod(pair, zone_count)
        counts[_PlaceInZone(place, ids_by_zone[zone])] += size
    return counts


def _count_outline(layer: ServiceLayer, outline: Geometry, place: int) -> Counter[_PlaceInZone]:
    """Share an outline's nominal addresses among the zones that it lies in, by area."""
    counts: Counter[_PlaceInZone] = Counter()
    total_area = square_metres(outline)
    uncovered_area = total_area
    for boundary_ids, piece in layer.partition(outline, at=None):
        area = square_metres(piece)
        uncovered_area -= area
        is_sliver = piece.buffer(-_SLIVER_DEGREES, quad_segs=1).is_empty
        if not is_sliver:
            share = round(_ADDRESSES_PER_OUTLINE * area / total_area)
            counts[_PlaceInZone(place, boundary_ids)] += max(1, share)
    uncovered_share = round(_ADDRESSES_PER_OUTLINE * uncovered_area / total_area)
    counts[_PlaceInZone(place, boundary_ids=())] += max(0, uncovered_share)
    return counts


def _count_table(name: str, counts: Counter[_PlaceInZone], numbers: _ZoneNumbers) -> Arrays:
    """Turn the counts for one layer into three columns, sorted by place."""
    rows = sorted(
        (place, numbers.number(boundary_ids), count)
        for (place, boundary_ids), count in counts.items()
    )
    places, zones, sizes = np.array(rows, np.int64).reshape(-1, 3).T.copy()
    return {f"{name}.place": places, f"{name}.zone": zones, f"{name}.count": sizes}


def _are_in_coverage(
    outlines: NDArray[Any], layers: dict[str, ServiceLayer], provisioning: PolygonIndex
) -> NDArray[np.bool_]:
    """Return a mask of the outlines that lie in our coverage, judged by one point inside each.

    Our coverage is the provisioning boundary, or else the service boundaries (rule 1 in
    docs/routing.md). With neither, every outline counts as covered.
    """
    if len(provisioning.polygons):
        coverage = [provisioning]
    elif layers:
        coverage = [layer.index for layer in layers.values()]
    else:
        return np.ones(len(outlines), bool)
    points = shapely.get_coordinates(shapely.point_on_surface(outlines)).tolist()
    return np.array([any(index.covering(x, y) for index in coverage) for x, y in points], bool)


def compile_address_zones(
    *,
    layers: dict[str, ServiceLayer],
    provisioning: PolygonIndex,
    source: StoredSource,
    index: AddressIndex,
) -> ArrayFile:
    """Place the addresses in `index`, which was compiled from `source`, in each service layer."""
    # These positions stand for all addresses. They begin with one for each point and then one for
    # each side, in row order. The rest are further positions along the sides.
    x, y, places = map(np.concatenate, zip(*index.positions_by_place(), strict=True))
    point_count = len(index.points.number)
    record_count = point_count + len(index.sides.number)

    outlines = geometries(read_place_outlines(source))
    outline_places = index.arrays["area.place"]
    is_covered = _are_in_coverage(outlines, layers, provisioning)
    covered_outlines = outlines[is_covered]
    covered_places = outline_places[is_covered]

    near_borders = NearBorderFinder(index)
    numbers = _ZoneNumbers()
    arrays: dict[str, Any] = {PLACES_OUTSIDE_COVERAGE: np.setdiff1d(outline_places, covered_places)}
    for name, layer in layers.items():
        zones, ids_by_zone = layer.zones_at(x, y)
        record_zones = numbers.renumber(zones[:record_count], ids_by_zone)
        arrays[f"{name}.point"] = record_zones[:point_count]
        arrays[f"{name}.side"] = record_zones[point_count:]
        arrays[f"{name}.side_is_near_border"] = near_borders.find_sides(layer).astype(np.int8)

        counts = _count_positions(places, zones, ids_by_zone)
        for outline, place in zip(covered_outlines, covered_places.tolist(), strict=True):
            counts.update(_count_outline(layer, outline, place))
        arrays.update(_count_table(name, counts, numbers))
    return ArrayFile(arrays, metadata=numbers.ids_by_zone())

"""Where one source's addresses lie among the boundaries.

Each address point has its zone, and so has each range that no border comes near. Each place has
the number of its addresses in each zone, because an address on an unknown street routes only if its
whole place has one answer.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ecrf.model.geodesy import square_metres
from ecrf.model.layers import geometries
from ecrf.snapshot.address_part import named_areas
from ecrf.snapshot.boundaries import Cover, PolygonIndex, ServiceLayer
from ecrf.snapshot.near_borders import NearBorders
from ecrf.snapshot.stored_source import StoredSource
from lvf.index.addresses import AddressIndex
from lvf.index.interpolate import METRES_PER_DEGREE
from lvf.index.records import Record
from lvf.index.tables import Arrays, view

# Town limits and service boundaries are drawn apart by this much where they mean the same line.
_SLIVER_DEGREES = 15 / METRES_PER_DEGREE
_WEIGHT_OF_AN_AREA = 1000
_OUTSIDE = "places_outside_coverage"
_COLUMNS = ("place", "zone", "count")

Counts = Counter[tuple[int, Cover]]


def _count_positions(counts: Counts, zones: Any, covers: list[Cover], places: Any) -> None:
    pairs, sizes = np.unique(places.astype(np.int64) * len(covers) + zones, return_counts=True)
    for pair, size in zip(pairs.tolist(), sizes.tolist(), strict=True):
        counts[pair // len(covers), covers[pair % len(covers)]] += size


def _renumbered(zones: Any, covers: list[Cover], numbers: dict[Cover, int]) -> Any:
    used = np.flatnonzero(np.bincount(zones))
    own = np.zeros(len(covers), np.int64)
    own[used] = [numbers.setdefault(covers[zone], len(numbers)) for zone in used.tolist()]
    return own.astype(np.min_scalar_type(len(numbers)))[zones]


def _count_area(counts: Counts, layer: ServiceLayer, outline: Any, place: int) -> None:
    left = whole = square_metres(outline)
    for cover, piece in layer.partition(outline):
        left -= (area := square_metres(piece))
        if not piece.buffer(-_SLIVER_DEGREES, quad_segs=1).is_empty:
            counts[place, cover] += max(1, round(_WEIGHT_OF_AN_AREA * area / whole))
    counts[place, ()] += max(0, round(_WEIGHT_OF_AN_AREA * left / whole))


def _are_ours(outlines: Any, layers: dict[str, ServiceLayer], provisioned: PolygonIndex) -> Any:
    """Which outlines of counties and towns lie in our coverage, whichever source gives that."""
    coverage = (
        [provisioned] if len(provisioned.polygons) else [each.index for each in layers.values()]
    )
    inside = shapely.get_coordinates(shapely.point_on_surface(outlines)).tolist()
    are_ours = [not coverage or any(each.covering(x, y) for each in coverage) for x, y in inside]
    return np.array(are_ours, bool)


def compile_address_zones(
    layers: dict[str, ServiceLayer],
    provisioned: PolygonIndex,
    source: StoredSource,
    index: AddressIndex,
) -> tuple[Arrays, list[Cover]]:
    x, y, places = map(np.concatenate, zip(*index.positions_by_place(), strict=True))
    outlines, area_places = geometries(named_areas(source)), index.arrays["area.place"]
    are_ours = _are_ours(outlines, layers, provisioned)
    areas = list(zip(outlines[are_ours], area_places[are_ours].tolist(), strict=True))
    point_count, side_count = len(index.points.number), len(index.sides.number)
    near_borders = NearBorders(index)
    numbers: dict[Cover, int] = {}
    arrays: dict[str, Any] = {_OUTSIDE: np.setdiff1d(area_places, area_places[are_ours])}
    for name, layer in layers.items():
        counts: Counts = Counter()
        zones, covers = layer.covers_at(x, y)
        own = _renumbered(zones[: point_count + side_count], covers, numbers)
        arrays[f"{name}.point"], arrays[f"{name}.side"] = own[:point_count], own[point_count:]
        arrays[f"{name}.side_is_near_border"] = near_borders.sides(layer).astype(np.int8)
        _count_positions(counts, zones, covers, places)
        for area in areas:
            _count_area(counts, layer, *area)
        rows = sorted((p, numbers.setdefault(c, len(numbers)), n) for (p, c), n in counts.items())
        columns = np.array(rows, np.int64).reshape(-1, 3).T.copy()
        arrays |= {f"{name}.{part}": column for part, column in zip(_COLUMNS, columns, strict=True)}
    return arrays, list(numbers)


class AddressZones:
    def __init__(self, arrays: Arrays, covers: list[list[int]]) -> None:
        self._arrays = arrays
        self._covers = list(map(tuple, covers))
        self._of_points, self._of_sides, self._is_near_border = (
            {
                name.removesuffix(suffix): view(array)
                for name, array in arrays.items()
                if name.endswith(suffix)
            }
            for suffix in (".point", ".side", ".side_is_near_border")
        )
        # The rows of the places that are outlines of counties and towns beyond our coverage.
        self.outside: list[int] = arrays[_OUTSIDE].tolist()

    def of_record(self, layer: str, record: Record) -> Cover | None:
        """None for a range near a border."""
        cover: Cover | None = None
        if record.is_point:
            cover = self._covers[self._of_points[layer][record.row]]
        elif not self._is_near_border[layer][record.row]:
            cover = self._covers[self._of_sides[layer][record.row]]
        return cover

    def of_place(self, layer: str, place: int) -> Iterator[tuple[Cover, int]]:
        places, zones, counts = (self._arrays[f"{layer}.{part}"] for part in _COLUMNS)
        rows = slice(*places.searchsorted([place, place + 1]))
        return zip((self._covers[zone] for zone in zones[rows]), counts[rows].tolist(), strict=True)

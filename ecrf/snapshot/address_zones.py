"""Where one source's addresses lie among the boundaries: the zone of each address point, and how
many of each place's addresses lie in each zone. An address on an unknown street routes only if its
whole place has one answer."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ecrf.model.geodesy import square_metres
from ecrf.model.layers import geometries
from ecrf.snapshot.address_part import named_areas
from ecrf.snapshot.boundaries import Cover, ServiceLayer
from ecrf.snapshot.stored_source import StoredSource
from lvf.index import AddressIndex
from lvf.interpolate import METRES_PER_DEGREE
from lvf.tables import Arrays, view

# Town limits and service boundaries are drawn apart by this much where they mean the same line.
_SLIVER_DEGREES = 15 / METRES_PER_DEGREE
_WEIGHT_OF_AN_AREA = 1000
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


def compile_address_zones(
    layers: dict[str, ServiceLayer], source: StoredSource, index: AddressIndex
) -> tuple[Arrays, list[Cover]]:
    x, y, places = map(np.concatenate, zip(*index.positions_by_place(), strict=True))
    areas = list(
        zip(geometries(named_areas(source)), index.arrays["area.place"].tolist(), strict=True)
    )
    numbers: dict[Cover, int] = {}
    arrays: dict[str, Any] = {}
    for name, layer in layers.items():
        counts: Counts = Counter()
        zones, covers = layer.covers_at(x, y)
        arrays[f"{name}.point"] = _renumbered(zones[: len(index.point_x)], covers, numbers)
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
        self._of_points = {
            name.removesuffix(".point"): view(array)
            for name, array in arrays.items()
            if name.endswith(".point")
        }

    def of_point(self, layer: str, row: int) -> Cover:
        cover: Cover = self._covers[self._of_points[layer][row]]
        return cover

    def of_place(self, layer: str, place: int) -> Iterator[tuple[Cover, int]]:
        places, zones, counts = (self._arrays[f"{layer}.{part}"] for part in _COLUMNS)
        rows = slice(*places.searchsorted([place, place + 1]))
        return zip((self._covers[zone] for zone in zones[rows]), counts[rows].tolist(), strict=True)

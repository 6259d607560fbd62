"""Proving quickly which zone decides for a circle. Where no proof is found, the overlay decides."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from ecrf.model.geodesy import metres_per_degree
from ecrf.model.shapes import Point
from ecrf.snapshot.boundaries import Cover, ServiceLayer
from ecrf.snapshot.grid import ON_A_BORDER, OUTSIDE

# Up to this size, and this far from a pole, a flat map is true to within the margin.
_SMALL_RADIUS_M, _TEMPERATE, _MARGIN = 10_000, 72, 1.01
_SIDES = 32
_TURN = np.linspace(0, 2 * np.pi, _SIDES + 1) % (2 * np.pi)
_INSCRIBED = np.column_stack([np.cos(_TURN), np.sin(_TURN)]) / _MARGIN
_HALF = math.pi / 2 * _MARGIN  # of a circle whose radius is 1
_CELL_MIDDLES = np.arange(4096) + 0.5


@lru_cache(maxsize=4096)
def _degrees_per_metre(hundredths: int) -> tuple[float, float]:
    east, north = metres_per_degree(hundredths / 100)
    return 1 / east, 1 / north


def _radii(center: Point, radius: float) -> tuple[float, float] | None:
    """In degrees of longitude and latitude."""
    if not 0.01 < radius <= _SMALL_RADIUS_M or abs(center.latitude) > _TEMPERATE:
        return None
    east, north = _degrees_per_metre(round(center.latitude * 100))
    return radius * east, radius * north


def _block(
    layer: ServiceLayer, center: Point, wide: float, high: float
) -> tuple[Any, int, int] | None:
    x, y, wide, high = center.longitude, center.latitude, wide * _MARGIN, high * _MARGIN
    return layer.grid.block(x - wide, y - high, x + wide, y + high)


def _only_zone(cells: Any) -> int:
    """Two zones always have a border cell between them."""
    return ON_A_BORDER if b"\xff\xff\xff\xff" in cells.tobytes() else int(cells[0, 0])


def cover_of_all(layer: ServiceLayer, center: Point, radius: float) -> Cover | None:
    block = (radii := _radii(center, radius)) and _block(layer, center, *radii)
    return layer.zones[zone] if block and (zone := _only_zone(block[0])) > OUTSIDE else None


def _has_most_cells(
    layer: ServiceLayer,
    center: Point,
    radii: tuple[float, float],
    block: tuple[Any, int, int],
    zone: int,
) -> bool:
    """Whether the zone's cells that lie wholly in the circle outweigh all that may be another's."""
    frame, (cells, column, row) = layer.grid.frame, block
    wide, high = radii[0] * frame.per_x, radii[1] * frame.per_y
    if wide * high < 4:
        return False
    across = np.abs(
        _CELL_MIDDLES[: cells.shape[1]] + (column - (center.longitude - frame.west) * frame.per_x)
    )
    up = np.abs(
        _CELL_MIDDLES[: cells.shape[0]] + (row - (center.latitude - frame.south) * frame.per_y)
    )
    is_inside = (
        np.add.outer(((up + 0.5) / high) ** 2, ((across + 0.5) / wide) ** 2) < 1 / _MARGIN**2
    )
    is_own = cells == zone
    sure = np.count_nonzero(is_inside & is_own)
    return bool(sure > min(_HALF * wide * high, (cells.size - np.count_nonzero(is_own)) * _MARGIN))


def _has_most_area(polygon: Any, center: Point, radii: tuple[float, float]) -> bool:
    x, y, (wide, high) = center.longitude, center.latitude, radii
    try:
        near = shapely.clip_by_rect(polygon, x - wide, y - high, x + wide, y + high)
        # What the box has beyond the circle may all be the polygon's, and still leave it half.
        if shapely.area(near) > (4 - math.pi / _MARGIN**2 + _HALF) * wide * high:
            return True
        circle = shapely.polygons(_INSCRIBED * radii + (x, y))
        return bool(shapely.area(shapely.intersection(near, circle)) > _HALF * wide * high)
    except shapely.errors.GEOSException:  # a quick clip can be invalid
        return False


def cover_of_most(layer: ServiceLayer, center: Point, radius: float) -> Cover | None:
    """The centre's cover, if it surely has more of the circle than all others together."""
    if not (radii := _radii(center, radius)) or not (block := _block(layer, center, *radii)):
        return None
    if (zone := _only_zone(block[0])) != ON_A_BORDER:
        return layer.zones[zone]
    zone = layer.grid.zone_at(center.longitude, center.latitude)
    if zone > OUTSIDE and _has_most_cells(layer, center, radii, block, zone):
        return layer.zones[zone]
    cover = layer.cover_at(center.longitude, center.latitude)
    is_alone = len(cover) == 1 and not layer.shares_ground(cover[0])
    return (
        cover
        if is_alone and _has_most_area(layer.index.polygons[cover[0]], center, radii)
        else None
    )

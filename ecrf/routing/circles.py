"""Proving, without measuring every overlap, which zone holds all or most of a circle.

Wireless calls arrive as circles, and most lie well inside one zone. These functions return that
zone's boundaries only when the proof is certain. Otherwise they return None, and
`geodetic.GeodeticRouter.by_overlap` measures the overlaps.

On a map in degrees a circle is an ellipse, so it has a half-width and a half-height here.
"""

import math
from functools import lru_cache

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry, metres_per_degree
from ecrf.model.shapes import Point
from ecrf.snapshot.boundaries import BoundaryIds, ServiceLayer
from ecrf.snapshot.grid import ON_A_BORDER, OUTSIDE, Block

# A flat map is accurate to within this factor for a circle up to this radius and latitude. Every
# proof allows for that error.
_MARGIN = 1.01
MAX_RADIUS_M = 10_000
MAX_LATITUDE = 72
MIN_RADIUS_M = 0.01

# These describe a circle of radius 1: a 32-sided polygon that is certainly inside it, an area that
# is certainly more than half of it, and the most that its bounding box can have outside it.
_ANGLES = np.linspace(0, 2 * np.pi, 32 + 1) % (2 * np.pi)
_INSCRIBED_POLYGON = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) / _MARGIN
_HALF_AREA = math.pi / 2 * _MARGIN
_CORNERS_AREA = 4 - math.pi / _MARGIN**2

_CELL_CENTERS = np.arange(4096) + 0.5
_BORDER_CELL_BYTES = np.int32(ON_A_BORDER).tobytes()


@lru_cache(maxsize=4096)
def _degrees_per_metre(latitude_in_hundredths: int) -> tuple[float, float]:
    east, north = metres_per_degree(latitude_in_hundredths / 100)
    return 1 / east, 1 / north


def _half_axes(center: Point, radius: float) -> tuple[float, float] | None:
    """Return the half-width and half-height in degrees, or None if a flat map is too inaccurate."""
    if not MIN_RADIUS_M < radius <= MAX_RADIUS_M or abs(center.latitude) > MAX_LATITUDE:
        return None
    east, north = _degrees_per_metre(round(center.latitude * 100))
    return radius * east, radius * north


def _block_under(
    layer: ServiceLayer, center: Point, half_width: float, half_height: float
) -> Block | None:
    x, y = center.longitude, center.latitude
    half_width *= _MARGIN
    half_height *= _MARGIN
    return layer.grid.block(x - half_width, y - half_height, x + half_width, y + half_height)


def _only_zone(block: Block) -> int:
    """Return the zone that fills the block, or ON_A_BORDER.

    Two zones always have a border cell between them, so a block with no border cell has one zone.
    Searching the bytes is faster than numpy for so few cells.
    """
    cells = block.cells
    return ON_A_BORDER if _BORDER_CELL_BYTES in cells.tobytes() else int(cells[0, 0])


def _has_majority_of_cells(
    layer: ServiceLayer, center: Point, half_axes: tuple[float, float], block: Block, zone: int
) -> bool:
    """Whether the zone's cells that lie wholly inside the circle are enough to win it.

    They are if they make up half of the circle, or outnumber all the other cells of the block.
    """
    frame = layer.grid.frame
    cells, first_column, first_row = block
    # From here on, lengths are in cells.
    half_width, half_height = half_axes[0] * frame.per_x, half_axes[1] * frame.per_y
    if half_width * half_height < 4:
        return False  # So small a circle has hardly any whole cell inside it.
    row_count, column_count = cells.shape
    center_column = (center.longitude - frame.west) * frame.per_x
    center_row = (center.latitude - frame.south) * frame.per_y
    # A cell is wholly inside the circle if its farthest corner is.
    corner_x = np.abs(_CELL_CENTERS[:column_count] + (first_column - center_column)) + 0.5
    corner_y = np.abs(_CELL_CENTERS[:row_count] + (first_row - center_row)) + 0.5
    squared_distance = np.add.outer((corner_y / half_height) ** 2, (corner_x / half_width) ** 2)
    is_in_zone = cells == zone
    certain_cells = np.count_nonzero(is_in_zone & (squared_distance < 1 / _MARGIN**2))
    other_cells = cells.size - np.count_nonzero(is_in_zone)
    return bool(certain_cells > min(_HALF_AREA * half_width * half_height, other_cells * _MARGIN))


def _has_majority_of_area(polygon: Geometry, center: Point, half_axes: tuple[float, float]) -> bool:
    """Whether the polygon certainly covers more than half of the circle."""
    x, y = center.longitude, center.latitude
    half_width, half_height = half_axes
    scale = half_width * half_height
    try:
        in_box = shapely.clip_by_rect(
            polygon, x - half_width, y - half_height, x + half_width, y + half_height
        )
        # With this much of the box, it has half of the circle even if it fills the corners too.
        if shapely.area(in_box) > (_CORNERS_AREA + _HALF_AREA) * scale:
            return True
        circle = shapely.polygons(_INSCRIBED_POLYGON * half_axes + (x, y))
        return bool(shapely.area(shapely.intersection(in_box, circle)) > _HALF_AREA * scale)
    except shapely.errors.GEOSException:
        return False  # `clip_by_rect` is fast, but may return an invalid polygon.


def boundaries_covering_all(
    layer: ServiceLayer, center: Point, radius: float
) -> BoundaryIds | None:
    """Return the boundaries of the zone that holds the whole circle, if that can be proved."""
    half_axes = _half_axes(center, radius)
    if half_axes is None or (block := _block_under(layer, center, *half_axes)) is None:
        return None
    zone = _only_zone(block)
    return None if zone in (ON_A_BORDER, OUTSIDE) else layer.zones[zone]


def boundaries_covering_most(
    layer: ServiceLayer, center: Point, radius: float
) -> BoundaryIds | None:
    """Return the boundaries at the center, if they have more of the circle than all others do.

    The three proofs are tried from the fastest to the slowest.
    """
    half_axes = _half_axes(center, radius)
    if half_axes is None or (block := _block_under(layer, center, *half_axes)) is None:
        return None
    if (zone := _only_zone(block)) != ON_A_BORDER:
        return layer.zones[zone]

    zone = layer.grid.zone_at(center.longitude, center.latitude)
    if zone > OUTSIDE and _has_majority_of_cells(layer, center, half_axes, block, zone):
        return layer.zones[zone]

    boundary_ids = layer.boundary_ids_at(center.longitude, center.latitude)
    # A polygon's area proves nothing if another boundary may take part of it.
    if len(boundary_ids) != 1 or layer.shares_ground(boundary_ids[0]):
        return None
    if _has_majority_of_area(layer.index.polygons[boundary_ids[0]], center, half_axes):
        return boundary_ids
    return None

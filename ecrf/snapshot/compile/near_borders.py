"""Finding the ranges that come near a border.

Every other range has one zone for all its numbers, so a call from it needs no geometry. The test
uses a box around each segment, and so errs on the side of "near".
"""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ecrf.snapshot.boundaries import ServiceLayer
from ecrf.snapshot.extents import segment_boxes
from lvf.index.addresses import AddressIndex
from lvf.index.interpolate import MAX_LIKELY_SETBACK_M, METRES_PER_DEGREE

# A piece of border with this many edges still has a small box, and needs one query instead of many.
_EDGES_PER_PIECE = 8
# Ranges are placed on a sphere. This allows for the difference between that and the real Earth.
_SAFETY_FACTOR = 1.05


def _cut_borders(polygons: NDArray[Any]) -> Any:
    """Cut the polygons' rings into short lines."""
    rings = shapely.get_rings(shapely.get_parts(polygons))
    vertices, ring_of_vertex = shapely.get_coordinates(rings, return_index=True)
    # An edge goes by the number of its first vertex.
    edges = np.flatnonzero(ring_of_vertex[1:] == ring_of_vertex[:-1])
    starts_ring = np.diff(ring_of_vertex[edges], prepend=-1) != 0
    starts_piece = starts_ring | (np.arange(len(edges)) % _EDGES_PER_PIECE == 0)
    piece_of_edge = np.cumsum(starts_piece) - 1
    both_ends = np.column_stack([edges, edges + 1]).ravel()
    return shapely.linestrings(vertices[both_ends], indices=np.repeat(piece_of_edge, 2))


def _boxes_around_houses(index: AddressIndex) -> Any:
    """Return a box for each segment that reaches as far from the road as a house may be placed."""
    west, south, east, north = segment_boxes(index)
    margin_m = _SAFETY_FACTOR * max(MAX_LIKELY_SETBACK_M, index.offsets.setback_m)
    margin_y = margin_m / METRES_PER_DEGREE
    # A degree of longitude is shortest at the edge that is nearest to a pole.
    highest_latitude = np.maximum(np.abs(south), np.abs(north))
    margin_x = margin_y / np.cos(np.radians(highest_latitude))
    return shapely.box(west - margin_x, south - margin_y, east + margin_x, north + margin_y)


class NearBorderFinder:
    """Tests the centerlines of one address index against any number of service layers."""

    def __init__(self, index: AddressIndex) -> None:
        self._segment_of_side = index.arrays["side.segment"]
        self._segment_count = len(index.arrays["segment.vertices"]) - 1
        if len(self._segment_of_side):  # An index with no sides needs no tree.
            boxes = _boxes_around_houses(index)
            self._extent = tuple(shapely.total_bounds(boxes))
            self._tree = shapely.STRtree(boxes)

    def find_sides(self, layer: ServiceLayer) -> NDArray[np.bool_]:
        """Return a mask of the sides whose segment may have a border of the layer near it."""
        if not len(self._segment_of_side):
            return np.zeros(0, bool)
        segment_is_near = np.zeros(self._segment_count, bool)
        rows = layer.index.near(self._extent)
        if rows:
            pieces = _cut_borders(layer.index.polygons[rows])
            _, near_segments = self._tree.query(pieces, predicate="intersects")
            segment_is_near[near_segments] = True
        side_is_near: NDArray[np.bool_] = segment_is_near[self._segment_of_side]
        return side_is_near

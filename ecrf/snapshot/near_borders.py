"""Finding, at compile time, the ranges that come near a border.

Every other range has one zone for all its numbers, so a call on it needs no geometry. The test uses
a box around each segment, and so errs on the side of "near".
"""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ecrf.snapshot.boundaries import ServiceLayer
from lvf.index.addresses import AddressIndex
from lvf.index.interpolate import MAX_LIKELY_SETBACK_M, METRES_PER_DEGREE

# A piece of border with this many edges is still small, and far fewer pieces are needed.
_EDGES_IN_A_PIECE = 8
# For the difference between the sphere on which ranges are placed and the ground.
_SAFETY_FACTOR = 1.05


def _border_pieces(polygons: NDArray[Any]) -> Any:
    """The polygons' rings, cut into short lines."""
    rings = shapely.get_rings(shapely.get_parts(polygons))
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.flatnonzero(ring[1:] == ring[:-1])
    begins_a_ring = np.diff(ring[edges], prepend=-1) != 0
    piece = np.cumsum(begins_a_ring | (np.arange(len(edges)) % _EDGES_IN_A_PIECE == 0)) - 1
    ends = np.column_stack([edges, edges + 1]).ravel()
    return shapely.linestrings(vertices[ends], indices=np.repeat(piece, 2))


class NearBorders:
    """For the centerlines of one index."""

    def __init__(self, index: AddressIndex) -> None:
        arrays = index.arrays
        self._segment_of_side = arrays["side.segment"]
        self._count = len(arrays["segment.vertices"]) - 1
        if not len(self._segment_of_side):
            return
        x, y = arrays["vertex.x"], arrays["vertex.y"]
        firsts = np.minimum(arrays["segment.vertices"][:-1], len(x) - 1)
        west, south = np.minimum.reduceat(x, firsts), np.minimum.reduceat(y, firsts)
        east, north = np.maximum.reduceat(x, firsts), np.maximum.reduceat(y, firsts)
        metres = _SAFETY_FACTOR * max(MAX_LIKELY_SETBACK_M, index.offsets.setback_m)
        up = metres / METRES_PER_DEGREE
        across = up / np.cos(np.radians(np.maximum(np.abs(south), np.abs(north))))
        boxes = shapely.box(west - across, south - up, east + across, north + up)
        self._extent = tuple(shapely.total_bounds(boxes))
        self._tree = shapely.STRtree(boxes)

    def sides(self, layer: ServiceLayer) -> NDArray[np.bool_]:
        """For each side, whether a border of the layer may pass near its segment."""
        is_near = np.zeros(self._count, bool)
        if len(self._segment_of_side) and (rows := layer.index.near(self._extent)):
            pieces = _border_pieces(layer.index.polygons[rows])
            is_near[self._tree.query(pieces, "intersects")[1]] = True
        found: NDArray[np.bool_] = is_near[self._segment_of_side]
        return found

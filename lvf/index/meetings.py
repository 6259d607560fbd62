"""Finding where two sets of centerline segments meet.

Well-made centerlines share a vertex at each junction. Real ones also cross with no vertex, or stop
a little short of each other. All three count. The data does not say which crossings are bridges,
so those count too.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from lvf.index.addresses import AddressIndex
from lvf.index.interpolate import METRES_PER_DEGREE, Floats

# A segment that ends this close to another meets it. NAD83 and WGS 84 differ by up to about 2 m,
# and the two may come from different sources.
MAX_GAP_M = 3.0
# Lines that are closer than this touch, but for rounding.
_TOUCHING_M = 0.001


class Segment(NamedTuple):
    """A row of one source's centerline segments."""

    source: AddressIndex
    row: int


class Contact(NamedTuple):
    """A longitude and latitude at which two segments meet, and how far apart they are there."""

    first: Segment
    second: Segment
    position: tuple[float, float]
    gap_m: float


class _Pieces(NamedTuple):
    """The straight edges of some segments, and each end of a line as an edge with no length."""

    # The axes are the piece, its two ends, and their longitude and latitude.
    coordinates: Floats
    is_end: NDArray[np.bool_]
    # For each piece, its segment's position in the list that was given.
    owners: NDArray[Any]


def _pieces_of(segments: Sequence[Segment]) -> _Pieces:
    coordinates, is_end, owners = [], [], []
    for number, (index, row) in enumerate(segments):
        arrays = index.arrays
        vertices = slice(*arrays["segment.vertices"][row : row + 2])
        xy = np.column_stack([arrays["vertex.x"][vertices], arrays["vertex.y"][vertices]])
        # The jump from one part of a line to the next adds no chainage, and is no edge.
        is_edge = np.diff(arrays["vertex.chainage"][vertices]) > 0
        edges = np.flatnonzero(is_edge)
        ends = np.flatnonzero(np.append(is_edge, False) != np.append(False, is_edge))
        coordinates += [np.stack([xy[edges], xy[edges + 1]], 1), np.stack([xy[ends]] * 2, 1)]
        is_end += [False] * len(edges) + [True] * len(ends)
        owners += [number] * (len(edges) + len(ends))
    return _Pieces(np.concatenate(coordinates), np.array(is_end, bool), np.array(owners, int))


def _metres_per_degree(latitudes: Floats) -> Floats:
    """Return a row for each latitude, with the length of a degree east and of a degree north."""
    east = np.cos(np.radians(latitudes))
    return np.column_stack([METRES_PER_DEGREE * east, np.full_like(east, METRES_PER_DEGREE)])


def _boxes(pieces: _Pieces, margin_m: float) -> Any:
    margin = margin_m / _metres_per_degree(pieces.coordinates[:, 0, 1])
    low, high = pieces.coordinates.min(axis=1) - margin, pieces.coordinates.max(axis=1) + margin
    return shapely.box(*low.T, *high.T)


def find_contacts(first: Sequence[Segment], second: Sequence[Segment]) -> list[Contact]:
    """Return where a segment of `first` meets one of `second`. A junction gives several."""
    if not first or not second:
        return []
    ours, theirs = _pieces_of(first), _pieces_of(second)
    tree = shapely.STRtree(_boxes(theirs, MAX_GAP_M))
    our_rows, their_rows = tree.query(_boxes(ours, MAX_GAP_M))
    if not len(our_rows):
        return []

    # Each pair of pieces is measured in metres from its own first vertex.
    origins = ours.coordinates[our_rows, 0]
    scales = _metres_per_degree(origins[:, 1])
    in_metres = [
        shapely.linestrings((coordinates - origins[:, None]) * scales[:, None])
        for coordinates in (ours.coordinates[our_rows], theirs.coordinates[their_rows])
    ]
    links = shapely.shortest_line(*in_metres)
    gaps = shapely.length(links)
    positions = origins + shapely.get_coordinates(links).reshape(-1, 2, 2).mean(axis=1) / scales
    # Only the end of a line may fall short. Two roads that merely run close do not meet.
    allowed = np.where(ours.is_end[our_rows] | theirs.is_end[their_rows], MAX_GAP_M, _TOUCHING_M)
    return [
        Contact(
            first=first[ours.owners[our_rows[pair]]],
            second=second[theirs.owners[their_rows[pair]]],
            position=(float(positions[pair, 0]), float(positions[pair, 1])),
            gap_m=float(gaps[pair]),
        )
        for pair in np.flatnonzero(gaps <= allowed)
    ]

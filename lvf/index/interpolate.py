"""Interpolating the position of a number along a centerline, and measuring short distances.

`fraction_of_range` turns a number into a fraction of the line, and `beside_road` turns that into a
position on the range's own side. `AddressIndex.sides_at` has chosen the side by then.

Here x is longitude and y is latitude, in degrees. A parameter typed `Any` takes a scalar or an
array, so that one address and a whole layer go through the same arithmetic.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lvf.index.tables import Arrays

# This takes the earth for a sphere, which is close enough for short distances.
METRES_PER_DEGREE = 111_195.0

# A house is seldom exactly where interpolation puts it. Its likely positions form a grid: each of
# these shifts along the road, with each of these setbacks from the road on the range's own side.
_LIKELY_SHIFTS_M = (-50.0, -25.0, 0.0, 25.0, 50.0)
_LIKELY_SETBACKS_M = (10.0, 30.0, 50.0)
MAX_LIKELY_SETBACK_M = max(_LIKELY_SETBACKS_M)
_SHIFTS, _SETBACKS = (grid.ravel() for grid in np.meshgrid(_LIKELY_SHIFTS_M, _LIKELY_SETBACKS_M))

# A point lies along a road if it is within the first distance of the road's side, or within the
# second in any direction. Driveways run out from the side of a road, whereas a point far past its
# end belongs to another road, or to the same road in the next town.
_MAX_BESIDE_M = 200.0
MAX_ANY_DIRECTION_M = 75.0

# This keeps an edge with no length from causing a division by zero.
_MIN_EDGE_M = 1e-9

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Offsets:
    """How far an interpolated position keeps from the road, and from the ends of its segment.

    Agency boundaries run along roads and through junctions, so a position on either could fall to
    the wrong agency (rule 2 of docs/routing.md).
    """

    setback_m: float = 15.0
    inset_m: float = 15.0


def metres_between(x1: Any, y1: Any, x2: Any, y2: Any) -> Any:
    """Return the distance between two positions that are close together."""
    return METRES_PER_DEGREE * np.hypot(_degrees_east(x1, x2) * np.cos(np.radians(y1)), y2 - y1)


def _degrees_east(x1: Any, x2: Any) -> Any:
    """Return how far east `x2` is of `x1`, by the short way, which may cross the 180th meridian."""
    return (x2 - x1 + 180.0) % 360.0 - 180.0


def fraction_of_range(number: Any, low: Any, high: Any, descends: Any) -> Any:
    """Return how far along its line a number lies, from 0 at the start to 1 at the end.

    `descends` is true if the line starts at the high number. A range of one number has it midway.
    """
    fraction = np.where(high > low, (number - low) / np.maximum(high - low, 1), 0.5)
    return np.where(descends, 1 - fraction, fraction)


def beside_road(arrays: Arrays, sides: Any, fraction: Any, offsets: Offsets) -> tuple[Any, Any]:
    """Return the longitude and latitude at `fraction` of each side's line, set back on that side.

    `sides` is one row of the index's sides, or an array of rows.
    """
    return _beside_road(arrays, sides, fraction, offsets.inset_m, 0.0, offsets.setback_m)


def likely_positions(
    arrays: Arrays, side: int, fraction: float, offsets: Offsets
) -> tuple[Floats, Floats]:
    """Return a grid of longitudes and latitudes around the position that `beside_road` gives."""
    return _beside_road(arrays, side, fraction, offsets.inset_m, _SHIFTS, _SETBACKS)


def _beside_road(
    arrays: Arrays, sides: Any, fraction: Any, inset_m: float, shift_m: Any, setback_m: Any
) -> tuple[Any, Any]:
    """Go `fraction` of the way along each side's line, `shift_m` further, and `setback_m` out.

    The position stays `inset_m` from both ends of the line, or a quarter of a short line's length.
    """
    # A vertex's chainage is its distance along the lines, in metres from the index's first vertex.
    chainage, xs, ys = arrays["vertex.chainage"], arrays["vertex.x"], arrays["vertex.y"]
    segment = arrays["side.segment"][sides]
    first = arrays["segment.vertices"][segment]
    last = arrays["segment.vertices"][segment + 1] - 1
    length = chainage[last] - chainage[first]
    inset = np.minimum(inset_m, length / 4)
    usable = length - 2 * inset
    past_inset = np.minimum(np.maximum(fraction * usable + shift_m, 0), usable)
    target = chainage[first] + inset + past_inset

    # Find the edge, from vertex `start` to vertex `end`, that holds the target chainage. The jump
    # between two parts of a line has no length, so the search passes over it.
    end = np.minimum(np.maximum(chainage.searchsorted(target), first + 1), last)
    start = end - 1
    edge_m = np.maximum(chainage[end] - chainage[start], _MIN_EDGE_M)
    along = (target - chainage[start]) / edge_m
    dx, dy = _degrees_east(xs[start], xs[end]), ys[end] - ys[start]

    # Step out at a right angle to the edge: to the left for a left side, and otherwise to the
    # right. A degree of longitude is shorter than one of latitude by the factor `cos_latitude`.
    cos_latitude = np.cos(np.radians(ys[start]))
    leftward = np.where(arrays["side.is_left"][sides], setback_m, -setback_m) / edge_m
    x = xs[start] + along * dx - leftward * dy / cos_latitude
    y = ys[start] + along * dy + leftward * dx * cos_latitude
    return _degrees_east(0.0, x), y


def metres_apart(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Return the same distance as `metres_between`, for one pair and without numpy's overhead."""
    east = _degrees_east(one[0], other[0]) * math.cos(math.radians(one[1]))
    return METRES_PER_DEGREE * math.hypot(east, other[1] - one[1])


def lies_along(position: tuple[float, float], xs: Sequence[float], ys: Sequence[float]) -> bool:
    """Whether a longitude and latitude lie along the line with these vertices."""
    x, y = position
    per_degree_east = METRES_PER_DEGREE * math.cos(math.radians(y))
    nearest = math.inf
    is_past_an_end = False
    last = len(xs) - 1
    # The vertices are converted to metres east and north of the position, which is then at (0, 0).
    end_x = _degrees_east(x, xs[0]) * per_degree_east
    end_y = (ys[0] - y) * METRES_PER_DEGREE
    for vertex in range(1, last + 1):
        start_x, start_y = end_x, end_y
        end_x = _degrees_east(x, xs[vertex]) * per_degree_east
        end_y = (ys[vertex] - y) * METRES_PER_DEGREE
        dx, dy = end_x - start_x, end_y - start_y
        # The position projects onto the edge's line here: 0 at its start, and 1 at its end.
        along = -(start_x * dx + start_y * dy) / (dx * dx + dy * dy or 1.0)
        if along < 0:
            on_edge = 0.0
        elif along > 1:
            on_edge = 1.0
        else:
            on_edge = along
        distance = math.hypot(start_x + on_edge * dx, start_y + on_edge * dy)
        if distance <= MAX_ANY_DIRECTION_M:
            return True
        if distance < nearest:
            nearest = distance
            is_past_an_end = (vertex == 1 and along < 0) or (vertex == last and along > 1)
    return nearest <= _MAX_BESIDE_M and not is_past_an_end

"""Where along a centerline a number lies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lvf.index.tables import Arrays

# Close enough for offsets of a few metres; routing itself never uses this approximation.
METRES_PER_DEGREE = 111_195.0

# A house is seldom just where its range puts it. These are the places where it may well be: this
# far along the road from there, and this far out from the road on its own side.
_LIKELY_SHIFTS_M = (-50.0, -25.0, 0.0, 25.0, 50.0)
_LIKELY_SETBACKS_M = (10.0, 30.0, 50.0)
MAX_LIKELY_SETBACK_M = max(_LIKELY_SETBACKS_M)
_SHIFTS, _SETBACKS = (grid.ravel() for grid in np.meshgrid(_LIKELY_SHIFTS_M, _LIKELY_SETBACKS_M))

# A point lies along a road if it is this near to it. Driveways run out from the side of a road,
# whereas what lies far past its end belongs to another road, or to another town's.
_BESIDE_M = 200.0
ALONG_ANYWHERE_M = 75.0  # this holds past an end too

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Offsets:
    """Boundaries run along roads and through junctions, so a range match keeps clear of both."""

    setback_m: float = 15.0
    inset_m: float = 15.0


def metres_between(x1: Any, y1: Any, x2: Any, y2: Any) -> Any:
    return METRES_PER_DEGREE * np.hypot(_eastward(x1, x2) * np.cos(np.radians(y1)), y2 - y1)


def _eastward(x1: Any, x2: Any) -> Any:
    return (x2 - x1 + 180.0) % 360.0 - 180.0


def fraction_of_range(number: Any, low: Any, high: Any, descends: Any) -> Any:
    """How far from the start of the line a number lies. Takes scalars or arrays."""
    fraction = np.where(high > low, (number - low) / np.maximum(high - low, 1), 0.5)
    return np.where(descends, 1 - fraction, fraction)


def beside_road(arrays: Arrays, sides: Any, fraction: Any, offsets: Offsets) -> tuple[Any, Any]:
    """Longitude and latitude at `fraction` of each side's range. Takes scalars or arrays."""
    return _beside_road(arrays, sides, fraction, offsets.inset_m, 0.0, offsets.setback_m)


def likely_positions(
    arrays: Arrays, side: int, fraction: float, offsets: Offsets
) -> tuple[Floats, Floats]:
    """Longitudes and latitudes at which the house with this part of the range may well be."""
    return _beside_road(arrays, side, fraction, offsets.inset_m, _SHIFTS, _SETBACKS)


def _beside_road(
    arrays: Arrays, sides: Any, fraction: Any, inset_m: float, shift_m: Any, setback_m: Any
) -> tuple[Any, Any]:
    chainage, xs, ys = arrays["vertex.chainage"], arrays["vertex.x"], arrays["vertex.y"]
    segment = arrays["side.segment"][sides]
    first = arrays["segment.vertices"][segment]
    last = arrays["segment.vertices"][segment + 1] - 1
    length = chainage[last] - chainage[first]
    inset = np.minimum(inset_m, length / 4)
    usable = length - 2 * inset
    reach = chainage[first] + inset + np.minimum(np.maximum(fraction * usable + shift_m, 0), usable)

    # The edge that holds `reach`. Jumps between the parts of a line have no length.
    end = np.minimum(np.maximum(chainage.searchsorted(reach), first + 1), last)
    start = end - 1
    edge = np.maximum(chainage[end] - chainage[start], 1e-9)
    along = (reach - chainage[start]) / edge
    dx, dy = _eastward(xs[start], xs[end]), ys[end] - ys[start]
    shrink = np.cos(np.radians(ys[start]))
    leftward = np.where(arrays["side.is_left"][sides], setback_m, -setback_m) / edge
    x = xs[start] + along * dx - leftward * dy / shrink
    return _eastward(0.0, x), ys[start] + along * dy + leftward * dx * shrink


def metres_apart(one: tuple[float, float], other: tuple[float, float]) -> float:
    """`metres_between` for two positions, without the cost of arrays."""
    east = _eastward(one[0], other[0]) * math.cos(math.radians(one[1]))
    return METRES_PER_DEGREE * math.hypot(east, other[1] - one[1])


def lies_along(position: tuple[float, float], xs: Sequence[float], ys: Sequence[float]) -> bool:
    """Whether a longitude and latitude lie along the line with these vertices."""
    x, y = position
    per_degree_east = METRES_PER_DEGREE * math.cos(math.radians(y))
    nearest, is_past_an_end, last = math.inf, False, len(xs) - 1
    # The vertices are taken in metres from the position, which is then at the origin.
    end_x, end_y = _eastward(x, xs[0]) * per_degree_east, (ys[0] - y) * METRES_PER_DEGREE
    for at in range(1, last + 1):
        start_x, start_y = end_x, end_y
        end_x, end_y = _eastward(x, xs[at]) * per_degree_east, (ys[at] - y) * METRES_PER_DEGREE
        dx, dy = end_x - start_x, end_y - start_y
        along = -(start_x * dx + start_y * dy) / (dx * dx + dy * dy or 1.0)
        on_edge = 0.0 if along < 0 else 1.0 if along > 1 else along
        distance = math.hypot(start_x + on_edge * dx, start_y + on_edge * dy)
        if distance <= ALONG_ANYWHERE_M:
            return True
        if distance < nearest:
            nearest = distance
            is_past_an_end = (at == 1 and along < 0) or (at == last and along > 1)
    return nearest <= _BESIDE_M and not is_past_an_end

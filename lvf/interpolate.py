"""Where along a centerline a number lies."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lvf.tables import Arrays

# Close enough for offsets of a few metres; routing itself never uses this approximation.
METRES_PER_DEGREE = 111_195.0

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


def beside_road(arrays: Arrays, sides: Any, fraction: Any, offsets: Offsets) -> tuple[Any, Any]:
    """Longitude and latitude at `fraction` of each side's range. Takes scalars or arrays."""
    chainage, xs, ys = arrays["vertex.chainage"], arrays["vertex.x"], arrays["vertex.y"]
    segment = arrays["side.segment"][sides]
    first = arrays["segment.vertices"][segment]
    last = arrays["segment.vertices"][segment + 1] - 1
    length = chainage[last] - chainage[first]
    inset = np.minimum(offsets.inset_m, length / 4)
    reach = chainage[first] + inset + fraction * (length - 2 * inset)

    # The edge that holds `reach`. Jumps between the parts of a line have no length.
    end = np.minimum(np.maximum(chainage.searchsorted(reach), first + 1), last)
    start = end - 1
    edge = np.maximum(chainage[end] - chainage[start], 1e-9)
    along = (reach - chainage[start]) / edge
    dx, dy = _eastward(xs[start], xs[end]), ys[end] - ys[start]
    shrink = np.cos(np.radians(ys[start]))
    leftward = np.where(arrays["side.is_left"][sides], offsets.setback_m, -offsets.setback_m) / edge
    x = xs[start] + along * dx - leftward * dy / shrink
    return _eastward(0.0, x), ys[start] + along * dy + leftward * dx * shrink

"""Marking, at compile time, the points for which the matcher need not fetch any range.

Most points lie along the only range that holds their number, and have the same place as it. The
matcher would replace such a range with the point (rule 2 of docs/routing.md), so fetching it is
wasted work. The mark only saves time: a point without it gets the same answer.
"""

import numpy as np
from numpy.typing import NDArray

from lvf.index.codes import Parity, RecordStatus
from lvf.index.interpolate import (
    MAX_ANY_DIRECTION_M,
    Offsets,
    beside_road,
    fraction_of_range,
    metres_between,
)
from lvf.index.joins import join_numbers_to_ranges
from lvf.index.tables import Arrays

# The margin covers the difference between this estimate of a distance and that of `lies_along`.
_SURELY_ALONG_M = 0.95 * MAX_ANY_DIRECTION_M
_ON_THE_LINE = Offsets(setback_m=0.0, inset_m=0.0)


def replaces_its_ranges(arrays: Arrays) -> NDArray[np.int8]:
    """Return 1 for each point that surely replaces all sides of its street that hold its number.

    This covers only the sides in the point's own source.
    """
    points, sides = join_numbers_to_ranges(
        arrays["point.street"].astype(np.uint64),
        arrays["point.number"],
        arrays["side.street"].astype(np.uint64),
        arrays["side.number"],
        arrays["side.high"],
    )
    # `points` and `sides` now list the pairs in which a side's range spans a point's number.
    parity = arrays["side.parity"][sides]
    holds = (parity == Parity.BOTH) | (parity == arrays["point.number"][points] % 2)
    points, sides = points[holds], sides[holds]

    fraction = fraction_of_range(
        arrays["point.number"][points],
        low=arrays["side.number"][sides],
        high=arrays["side.high"][sides],
        descends=arrays["side.descends"][sides],
    )
    x, y = beside_road(arrays, sides, fraction, _ON_THE_LINE)
    distance = metres_between(arrays["point.x"][points], arrays["point.y"][points], x, y)
    has_same_place = arrays["point.place"][points] == arrays["side.place"][sides]
    is_replaced = has_same_place & (distance <= _SURELY_ALONG_M)

    # A point does not replace its range if it is planned or retired, or has a prefix or suffix.
    is_current = arrays["term.status"][arrays["point.term"]] != RecordStatus.NOT_CURRENT
    replaces = is_current & (arrays["point.has_affixes"] == 0)
    replaces[points[~is_replaced]] = False
    return np.asarray(replaces, np.int8)

"""Finding, at compile time, the points whose ranges have nothing to add to them.

Most points lie along the only range that holds their number, and have the same place. The matcher
would replace such a range with the point (rule 2), so it need not fetch the range at all. A point
that is not marked here loses nothing but that saving.
"""

import numpy as np
from numpy.typing import NDArray

from lvf.index.codes import Parity, Standing
from lvf.index.interpolate import (
    ALONG_ANYWHERE_M,
    Offsets,
    beside_road,
    fraction_of_range,
    metres_between,
)
from lvf.index.joins import within
from lvf.index.tables import Arrays

# The margin covers the difference between this estimate of a distance and that of `lies_along`.
_SURELY_ALONG_M = 0.95 * ALONG_ANYWHERE_M
_ON_THE_LINE = Offsets(setback_m=0.0, inset_m=0.0)


def replaces_its_ranges(arrays: Arrays) -> NDArray[np.int8]:
    """For each point, whether it surely replaces every side of its street that holds its number."""
    points, sides = within(
        arrays["point.street"].astype(np.uint64),
        arrays["point.number"],
        arrays["side.street"].astype(np.uint64),
        arrays["side.number"],
        arrays["side.high"],
    )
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

    # A point with a suffix, or one that is planned or retired, leaves its range in the running.
    is_current = arrays["term.standing"][arrays["point.term"]] != Standing.NOT_CURRENT
    replaces = is_current & (arrays["point.has_affixes"] == 0)
    replaces[points[~(has_same_place & (distance <= _SURELY_ALONG_M))]] = False
    return np.asarray(replaces, np.int8)

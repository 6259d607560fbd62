"""The codes that an index's arrays hold."""

from enum import IntEnum

# The number of a point that has none, such as a milepost.
NO_NUMBER = -1
# In many sources these columns hold one value. Storing it once spares each request a read from
# main memory for each of them.
OFTEN_UNIFORM = (
    "point.term",
    "point.has_affixes",
    "point.replaces_its_ranges",
    "side.term",
    "side.has_affixes",
    "side.detail",
)


class Parity(IntEnum):
    EVEN = 0
    ODD = 1
    BOTH = 2


class Standing(IntEnum):
    VALID = 0
    ROUTES_ONLY = 1  # a side marked not valid for validation
    NOT_CURRENT = 2  # an address that is planned or retired; it routes as a degraded match

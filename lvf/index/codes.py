"""The codes that an index's arrays hold."""

from enum import IntEnum

# The number of a point that has none, such as a milepost.
NO_NUMBER = -1
# In many sources, each of these columns has the same value in every row. It is then stored once,
# so it stays in the processor's cache and costs a request no read from main memory.
OFTEN_UNIFORM = (
    "point.term",
    "point.has_affixes",
    "point.replaces_its_ranges",
    "side.term",
    "side.has_affixes",
    "side.detail",
)


class Parity(IntEnum):
    """Which numbers of its range a side has. EVEN and ODD are equal to `number % 2`."""

    EVEN = 0
    ODD = 1
    BOTH = 2


class RecordStatus(IntEnum):
    """Whether a point or range may validate an address."""

    VALID = 0
    # A side that the data marks as not valid for validation. It still routes.
    ROUTES_ONLY = 1
    # An address that is planned or retired. It routes, but with a warning.
    NOT_CURRENT = 2

"""Whether two records with one number are the same address (invariant 4 of docs/routing.md).

Attributes decide. Records that conflict in a place element are two addresses however near they
are. Distance only settles what blank elements leave open.
"""

from lvf.index.interpolate import metres_apart
from lvf.index.records import Record
from lvf.match.compare_street import is_same_street

# No driveway is this long, so a point this far from a range with the same attributes may be another
# house. That happens in unincorporated areas with no ZIP code, where street names repeat.
_MAX_DRIVEWAY_M = 3000.0
# Points this near to each other are one site, though one of them may leave its town blank.
_ONE_SITE_M = 200.0


def on_same_street(one: Record, other: Record) -> bool:
    """Whether two records have the same street, though they may spell it differently."""
    if one.index is other.index and one.street_row == other.street_row:
        return True
    return is_same_street(one.street_texts, other.street_texts)


def ranges_along(point: Record, sides: list[Record]) -> list[Record]:
    """Return the sides of the point's street that it lies along, and whose places it fits."""
    return [
        side
        for side in sides
        if not point.place.conflicts_with(side.place)
        and on_same_street(point, side)
        and side.runs_past(point)
    ]


def is_own_range(point: Record, side: Record) -> bool:
    """Whether a side of the point's street is surely in its place, and within a driveway of it.

    Unlike `ranges_along`, this accepts a point that is far from the road.
    """
    return point.place.is_surely_same_as(side.place) and side.is_within(_MAX_DRIVEWAY_M, point)


def may_be_own_range(point: Record, side: Record) -> bool:
    """Like `is_own_range`, but the two places need only not conflict."""
    return not point.place.conflicts_with(side.place) and side.is_within(_MAX_DRIVEWAY_M, point)


def is_one_site(one: Record, other: Record) -> bool:
    """Whether two records lie close together, and nothing in their places sets them apart."""
    is_near = metres_apart(one.position, other.position) <= _ONE_SITE_M
    return is_near and not one.place.conflicts_with(other.place)


def has_same_street_and_number(one: Record, other: Record) -> bool:
    """Whether two records have one street, number, prefix and suffix, wherever they are."""
    if one.number != other.number or not on_same_street(one, other):
        return False
    if one.has_affixes or other.has_affixes:
        keys, other_keys = one.detail.keys, other.detail.keys
        if any(keys.get(element) != other_keys.get(element) for element in ("HNP", "HNS")):
            return False
    return True


def is_same_address(one: Record, other: Record) -> bool:
    """Whether two records are one street address, whatever their units."""
    if not has_same_street_and_number(one, other):
        return False
    return one.place.is_surely_same_as(other.place) or is_one_site(one, other)

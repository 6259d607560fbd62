"""Comparing two numbered roads by their parts, however each is spelled (rule 3)."""

from typing import NamedTuple

from lvf.match.grades import Likeness, Naming
from lvf.text.numbered_roads import INTERSTATE, STATE, UNITED_STATES, NumberedRoad

# Each of these numbers its roads only once, so State Route 9 is State Highway 9. A county may have
# both a Road 9 and a Highway 9.
_SINGLE_NETWORKS = frozenset((INTERSTATE, UNITED_STATES, STATE, "Farm to Market", "Tribal"))
_HIGHWAY_SYSTEMS = frozenset(
    (INTERSTATE, UNITED_STATES, STATE, "Farm to Market", "Ranch to Market")
)
_HIGHWAY_KINDS = frozenset(("Highway", "Route", "Freeway"))


class RoadFit(NamedTuple):
    """How a numbered road in the data compares with the one that was sent."""

    likeness: Likeness
    naming: Naming
    # Whether what was sent could fit another road with this number too, as a bare Highway 9 does.
    is_loose: bool
    # The state that the road must be in, where only the street that was sent names one.
    state: str
    # The road as it was understood.
    sent: NumberedRoad


def _is_highway(road: NumberedRoad) -> bool:
    return road.system in _HIGHWAY_SYSTEMS if road.system else road.kind in _HIGHWAY_KINDS


def _is_called(road: NumberedRoad, kind: str) -> bool:
    """Whether people also call a road of some system by this bare kind."""
    is_county_route = kind == "Route" and road.system == "County"
    return is_county_route or kind == road.kind or _is_highway(road) == (kind in _HIGHWAY_KINDS)


def _may_be_one_road(sent: NumberedRoad, stored: NumberedRoad) -> bool:
    """Whether the numbers agree, and the designators do not rule each other out."""
    if sent.number != stored.number or (sent.state and stored.state not in ("", sent.state)):
        return False
    if sent.system and stored.system:
        return sent.system == stored.system
    if stored.system:
        return _is_called(stored, sent.kind)
    # Data may leave out the system of a road, but it always marks an interstate.
    return sent.system != INTERSTATE and _is_highway(sent) == _is_highway(stored)


def _part_likeness(sent: str, stored: str) -> Likeness:
    if sent == stored:
        return Likeness.SAME
    return Likeness.DIFFERENT if sent else Likeness.INCOMPLETE


def _with_direction_moved(sent: NumberedRoad, stored: NumberedRoad) -> NumberedRoad:
    """Return the road that was sent, with its one direction where the data would have it.

    People write North Highway 9 for Highway 9 North. After an interstate, they do not distinguish
    a direction from a direction of travel.
    """
    if stored.is_trailing_attached or (sent.leading and sent.trailing):
        return sent
    has_direction = stored.leading or stored.trailing
    if sent.leading and stored.trailing and not stored.leading:
        return sent._replace(leading="", trailing=sent.leading)
    if sent.trailing and stored.leading and not stored.trailing and not sent.is_trailing_attached:
        return sent._replace(leading=sent.trailing, trailing="")
    if stored.system == INTERSTATE and not sent.leading:
        if sent.trailing and not has_direction and not sent.travel:
            return sent._replace(trailing="", travel=sent.trailing)
        if sent.travel and stored.trailing and not sent.trailing and not stored.travel:
            return sent._replace(trailing=sent.travel, travel="")
    return sent


def _compare(sent: NumberedRoad, stored: NumberedRoad) -> RoadFit:
    moved = _with_direction_moved(sent, stored)
    parts = [
        _part_likeness(moved.leading, stored.leading),
        _part_likeness(moved.trailing, stored.trailing),
    ]
    # Direction of travel tells carriageways apart, and most data does not carry it.
    if stored.travel:
        parts.append(_part_likeness(moved.travel, stored.travel))
    if sent.variants != stored.variants:
        parts.append(Likeness.INCOMPLETE if sent.variants < stored.variants else Likeness.DIFFERENT)
    is_same_kind = sent.kind == stored.kind or not (sent.kind and stored.kind)
    is_same_designator = sent.system == stored.system and (
        is_same_kind or stored.system in _SINGLE_NETWORKS
    )
    is_loose = moved != sent or not is_same_designator
    return RoadFit(
        likeness=min(parts),
        naming=Naming.RESPACED if is_loose else Naming.SAME_WORDS,
        is_loose=is_loose,
        state="" if stored.state else sent.state,
        sent=moved,
    )


def compare_roads(meanings: tuple[NumberedRoad, ...], stored: NumberedRoad) -> RoadFit | None:
    """Return the best fit of any meaning of what was sent, or None if it is another road."""
    fits = [_compare(sent, stored) for sent in meanings if _may_be_one_road(sent, stored)]
    if not fits:
        return None
    best = max(fits, key=lambda fit: (fit.likeness, fit.naming))
    return best._replace(naming=Naming.RESPACED, is_loose=True) if len(meanings) > 1 else best

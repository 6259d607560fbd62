"""Working out which street a centerline belongs to, when it has ranges but no name."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry, in_metres
from ecrf.model.layers import SIDES, STREET_FIELDS, Kind
from ecrf.quality.arrays import degrees_reaching
from ecrf.quality.roads import Roads
from ecrf.snapshot.stored_source import StoredSource

# Ends this near each other meet, even if they are not snapped.
_MEETING_DISTANCE_M = 3.0
# A road's direction at one of its ends is measured over this much of it.
_HEADING_LENGTH_M = 20.0
# A road that turns by more than this at a junction is a side street.
_MAX_TURN_DEGREES = 45
# The next segment of a street has numbers within one city block of this one's.
_MAX_STEP_IN_NUMBERS = 100


class StreetFinder:
    """Finds the streets that a source's unnamed centerlines continue."""

    def __init__(self, source: StoredSource) -> None:
        self._roads = Roads(source.table(Kind.CENTERLINES))

    @cached_property
    def _ends(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.points(*self._roads.end_positions))

    def street_continued_by(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Return the street fields of the road that runs straightest into this one, or none.

        That road's numbers must lead up to this one's, or on from them.
        """
        ends = (fields.get(f"{end}_number_{side}") for end in ("from", "to") for side in SIDES)
        numbers = list(filter(None, ends))
        if not len(self._roads) or not numbers or not fields.get("geometry"):
            return {}
        roads, line = self._roads, shapely.from_wkb(fields["geometry"])
        turns: dict[int, float] = {}
        for x, y in shapely.get_coordinates(line)[[0, -1]].tolist():
            reach = degrees_reaching(_MEETING_DISTANCE_M, y)
            meeting = self._ends.query(shapely.Point(x, y), "dwithin", reach)
            for segment in roads.segment_of(meeting).tolist():
                turn = _turn_degrees(line, roads.shapes[segment], x, y)
                # With no other road there, it is a bend however sharp it is.
                is_in_line = turn <= _MAX_TURN_DEGREES or len(meeting) == 1
                if is_in_line and self._numbers_carry_on(segment, min(numbers), max(numbers)):
                    turns[segment] = turn
        if not turns:
            return {}
        straightest = roads.fields(min(turns, key=turns.__getitem__))
        return {name: straightest.get(name) for name in STREET_FIELDS}

    def _numbers_carry_on(self, segment: int, low: int, high: int) -> bool:
        sides = self._roads.sides
        rows = [row for row in (segment, segment + len(self._roads)) if sides.has_range[row]]
        if not rows:
            return False
        step = max(low - sides.high[rows].max(), sides.low[rows].min() - high)
        return bool(step <= _MAX_STEP_IN_NUMBERS)


def _turn_degrees(one: Geometry, other: Geometry, x: float, y: float) -> float:
    """Return how far one turns in going from one road into the other, where their ends meet."""
    return abs((_heading(one, x, y) - _heading(other, x, y)) % 360 - 180)


def _heading(line: Geometry, x: float, y: float) -> float:
    """Return the direction in degrees in which a road leaves the end that is at a position."""
    flat = in_metres(line, x, y)
    first, last = np.hypot(*shapely.get_coordinates(flat)[[0, -1]].T)
    along = min(_HEADING_LENGTH_M, flat.length / 2)
    ahead = flat.interpolate(along if first <= last else -along)
    return float(np.degrees(np.arctan2(ahead.y, ahead.x)))

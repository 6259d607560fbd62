"""The ranges with which the checks compare an address point.

A finding does not record them. So the few sides that could be the point's own are taken from the
indexes, and `ecrf.quality.own_sides` chooses among them, just as it did for the check.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pyarrow as pa

from ecrf.model.layers import PLACE_FIELDS
from ecrf.quality.arrays import Mask, Positions, Rows
from ecrf.quality.features import normalizer_for
from ecrf.quality.own_sides import ZONE_FIELDS, choose_own_sides
from ecrf.quality.reports.finding_context.lookup import (
    AddressLookup,
    Found,
    current_sides,
    each_row,
    numbers_of,
)
from ecrf.quality.roads import Roads
from lvf.index.addresses import AddressIndex
from lvf.index.codes import NO_NUMBER, Parity
from lvf.index.places import Place
from lvf.index.records import Record

_LETTER_OF_PARITY = {Parity.ODD: "O", Parity.EVEN: "E", Parity.BOTH: "B"}


def keep(found: list[Found], test: Callable[[AddressIndex, Rows], Mask]) -> list[Found]:
    """Keep the rows that pass a test, and the indexes that still have any."""
    kept = (Found(index, rows[test(index, rows)]) for index, rows in found)
    return [each for each in kept if len(each.rows)]


def in_places(sides: list[Found], is_wanted: Callable[[Place], bool]) -> list[Found]:
    """Keep the sides whose place passes a test. Each distinct place is tested once."""

    def test(index: AddressIndex, rows: Rows) -> Mask:
        places, place_of_row = np.unique(index.arrays["side.place"][rows], return_inverse=True)
        return np.array([is_wanted(index.places[place]) for place in places], bool)[place_of_row]

    return keep(sides, test)


def numbers_away(index: AddressIndex, sides: Rows, number: int) -> Rows:
    """For each side, return how far a number is outside its range. It is 0 for one inside."""
    low, high = index.arrays["side.number"][sides], index.arrays["side.high"][sides]
    away: Rows = np.abs(np.clip(number, low, high) - number)
    return away


def spanning(sides: list[Found], number: int) -> list[Found]:
    return keep(sides, lambda index, rows: numbers_away(index, rows, number) == 0)


class RangeFinder:
    """Finds the ranges of a point's street, as they are at one time."""

    def __init__(self, lookup: AddressLookup, at: float) -> None:
        self._lookup = lookup
        self._at = at

    def of_all_times(self, point: Record) -> list[Found]:
        sides = self._lookup.on_street("side", point.street)
        return keep(sides, lambda index, rows: index.arrays["side.high"][rows] > 0)

    def on_street(self, point: Record) -> list[Found]:
        """Return the sides of the point's street that have a range, in any zone."""
        return current_sides(self.of_all_times(point), self._at)

    def in_zone(self, point: Record) -> list[Found]:
        """Return those of them that are in the point's county and town."""
        return self._in_zone_of(point, self.on_street(point))

    def _in_zone_of(self, point: Record, sides: list[Found]) -> list[Found]:
        zone = self._zone_of(point.place)
        return in_places(sides, lambda place: self._zone_of(place) == zone)

    def own_side(self, point: Record) -> Record | None:
        """Return the side with which the checks pair a point, with the point's number."""
        sides = spanning(self._lookup.on_street("side", point.street), point.number)
        sides = self._in_zone_of(point, current_sides(sides, self._at))
        records = (Record(index, False, row, point.number) for index, row in each_row(sides))
        candidates = [side for side in records if numbers_of(side)]
        if not candidates:
            return None
        # Of equally good sides the first wins, so they go in the order that the checks have.
        indexes = self._lookup.indexes
        candidates.sort(
            key=lambda side: (side.side, indexes.index(side.index), side.index.segment_of(side.row))
        )
        count = len(candidates)
        is_right = np.array([side.side == "right" for side in candidates])
        own = choose_own_sides(
            roads=self._as_roads(candidates),
            numbers=np.array([point.number]),
            positions=Positions(*np.array([point.position]).T),
            candidate_points=np.zeros(count, np.intp),
            candidate_sides=np.arange(count) + count * is_right,
        )
        return candidates[own.sides[0] % count] if len(own.sides) else None

    def _as_roads(self, sides: list[Record]) -> Roads:
        """Return a table with a centerline for each side. Both its sides have that parity."""
        lookup = self._lookup
        lines = [lookup.line_of(lookup.road_of(side.index, side.row)).wkb for side in sides]
        parities = [_LETTER_OF_PARITY[side.index.arrays["side.parity"][side.row]] for side in sides]
        return Roads(pa.table({"geometry": lines, "parity": parities}))

    def _zone_of(self, place: Place) -> list[str]:
        texts = {field: place.written.get(PLACE_FIELDS[field]) for field in self._zone_fields}
        return [normalizer_for(field)(text) if text else "" for field, text in texts.items()]

    @cached_property
    def _zone_fields(self) -> list[str]:
        """Those of `ZONE_FIELDS` that some address point has, and some centerline has too."""
        of_points: set[str] = set()
        of_sides: set[str] = set()
        for index in self._lookup.indexes:
            arrays = index.arrays
            # Mile markers are among an index's points, but the checks leave them out.
            point_places = arrays["point.place"][arrays["point.number"] != NO_NUMBER]
            for elements, places in ((of_points, point_places), (of_sides, arrays["side.place"])):
                for place in np.flatnonzero(np.bincount(places)).tolist():
                    elements.update(index.places[place].written)
        return [field for field in ZONE_FIELDS if PLACE_FIELDS[field] in of_points & of_sides]

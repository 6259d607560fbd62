"""The context of a finding about address points: their twins, their rivals and their ranges."""

import numpy as np
import pyarrow as pa
import shapely

from ecrf.model.layers import PLACE_FIELDS
from ecrf.model.problems import Finding
from ecrf.quality.contested import address_of, building_of
from ecrf.quality.features import Features
from ecrf.quality.reports.finding_context.geojson import place_name
from ecrf.quality.reports.finding_context.lookup import (
    Found,
    Position,
    Road,
    count_rows,
    current_points,
    each_row,
    numbers_of,
)
from ecrf.quality.reports.finding_context.ranges import RangeFinder, keep, numbers_away, spanning
from ecrf.quality.reports.finding_context.scene import (
    MAX_SUBJECTS,
    Scene,
    nearest_on,
    size_in_metres,
    widened,
)
from ecrf.routing.router import Router
from lvf.index.codes import Parity
from lvf.index.interpolate import metres_apart
from lvf.index.records import Record

SUBJECT = "This address point"
# The view takes in the whole of a point's range, unless the point would be lost in it. Then it has
# the part that is near the end of the line from the point.
_MAX_RANGE_IN_VIEW_M = 500
_MAX_RANGE_TO_DISTANCE_RATIO = 3
_PART_OF_RANGE_M = 80
_MAX_RIVALS = 12
_MAX_SIMILAR_ROADS = 3


def zones_of(records: list[Record]) -> list[int]:
    """Return a number for each record that is equal for those in one zone, as `Features` has it."""
    columns = {
        field: pa.array([record.place.written.get(element) for record in records], pa.string())
        for field, element in PLACE_FIELDS.items()
    }
    zones: list[int] = Features(pa.table(columns)).zone.tolist()
    return zones


class PointContext:
    """Adds to a scene what explains the fault of one address point."""

    def __init__(self, scene: Scene, ranges: RangeFinder, router: Router, at: float) -> None:
        self._scene = scene
        self._lookup = scene.lookup
        self._ranges = ranges
        self._router = router
        self._at = at

    def add(self, finding: Finding, point: Record) -> None:
        if finding.check == "duplicate-address":
            self._add_twins(finding, point)
        self._scene.add_point("subject", SUBJECT, point)
        self._scene.show(point.position)

        if own_side := self._ranges.own_side(point):
            self._add_range("Its range", point, own_side)
        else:
            self._add_closest_range(finding, point)

        if finding.check == "ambiguous-address":
            self._add_rivals(point)
        elif finding.check in ("point-block", "point-range"):
            self._add_nearest("The nearest block", point, self._ranges.in_zone(point), 1)
        elif finding.check == "point-street":
            sides = self._lookup.on_street("side", point.street, by_name_only=True)
            self._add_nearest("A street with a similar name", point, sides, _MAX_SIMILAR_ROADS)

    def _add_twins(self, finding: Finding, point: Record) -> None:
        """Ids can repeat, so a twin must also have the point's street, number and zone."""
        if point.street.keys:
            found = self._lookup.on_street("point", point.street)
        else:
            found = [
                self._lookup.points_with_ids(each, finding.ids) for each in self._lookup.indexes
            ]
        found = keep(found, lambda index, rows: index.arrays["point.number"][rows] == point.number)
        ids = set(finding.ids)
        listed = [
            index.point(row)
            for index, row in each_row(current_points(found, self._at))
            if index.points.ids[row] in ids and (index, row) != (point.index, point.row)
        ]
        own_zone, *zones = zones_of([point, *listed])
        twins = [twin for twin, zone in zip(listed, zones, strict=True) if zone == own_zone]

        shown = [point, *twins][:MAX_SUBJECTS]
        for twin in shown:
            self._scene.add_point("subject", "Points with this address", twin)
        for position in dict.fromkeys(twin.position for twin in shown):
            if position != point.position:
                self._scene.add_link("Between the points", point.position, position)
        self._scene.note_if_fewer(len(shown), max(finding.count, len(twins) + 1), "points")

    def _add_rivals(self, point: Record) -> None:
        """Add what else the matcher finds for the point's address, with and without its unit."""
        address = address_of(point)
        searches = filter(None, (address, building_of(address)))
        matches = [self._router.book.search(each, self._at) for each in searches]
        rivals = {
            (record.index, record.is_point, record.row): record
            for match in matches
            for record in (*match.records, *match.rivals)
        }
        rivals.pop((point.index, True, point.row), None)
        for rival in list(rivals.values())[:_MAX_RIVALS]:
            if rival.is_point:
                self._scene.add_point("related", "A point that it could also mean", rival)
                self._scene.add_link("To what it could also mean", point.position, rival.position)
            else:
                self._add_range("A range that it could also mean", point, rival)
        self._scene.note_if_fewer(_MAX_RIVALS, len(rivals), "features that the address could mean")

    def _add_range(self, caption: str, point: Record, side: Record) -> None:
        """Add a range that holds the point's number, and a line to where it puts that number."""
        road = self._lookup.road_of(side.index, side.row)
        if self._add_road(caption, point, road, [side]):
            self._scene.add_spot("Where the range puts the number", side.position, str(side.number))
            on_road = nearest_on(self._lookup.line_of(road), side.position)
            self._add_link(point, road, side.position, on_road)

    def _add_closest_range(self, finding: Finding, point: Record) -> None:
        """For a point that has no side of its own, add the range that comes closest to being it."""
        if point.number <= 0:
            return
        in_zone, on_street = self._ranges.in_zone(point), self._ranges.on_street(point)
        dated = keep(
            spanning(self._ranges.of_all_times(point), point.number),
            lambda index, rows: np.array(
                [f"centerline {index.sides.ids[row]} " in finding.message for row in rows], bool
            ),
        )
        choices = {
            "Its range, which is not in force": dated,
            "The range that spans its number": spanning(in_zone, point.number),
        }
        if finding.check == "point-zone" or not count_rows(in_zone):
            choices["Its range, in another county or town"] = spanning(on_street, point.number)
            choices["Its street, in another county or town"] = on_street
        choices["The range with the closest numbers"] = _closest_in_number(in_zone, point.number)

        for caption, sides in choices.items():
            for road in self._lookup.nearest_roads(sides, point.position, 1):
                rows = {row for index, row in each_row(sides) if index is road.source}
                own = [side for side in road.sides if side.row in rows]
                own = [side for side in own if _has_parity(side, point.number)] or own
                self._add_road(caption, point, road, own)
                end = self._end_towards(road, own[0], point) if sides is not on_street else None
                on_road = end or nearest_on(self._lookup.line_of(road), point.position)
                self._add_link(point, road, on_road)
                return

    def _end_towards(self, road: Road, side: Record, point: Record) -> Position | None:
        """Return the end of a range beyond which the point's number lies, if it is outside."""
        first, last = numbers_of(side) or (0, 0)
        if min(first, last) <= point.number <= max(first, last):
            return None
        is_at_start = abs(first - point.number) <= abs(last - point.number)
        x, y = shapely.get_coordinates(self._lookup.line_of(road))[0 if is_at_start else -1]
        return float(x), float(y)

    def _add_road(self, caption: str, point: Record, road: Road, sides: list[Record]) -> bool:
        """Add a range, and return whether it is new to the scene."""
        if self._scene.has_road(road):
            return False
        place = place_name(sides[0])
        self._scene.add_road(
            "range",
            caption,
            road,
            sides=[side.side for side in sides],
            place=place if place.casefold() != place_name(point).casefold() else None,
        )
        return True

    def _add_link(self, point: Record, road: Road, *positions: Position) -> None:
        """Draw a line from a point through some positions, of which the last is on its range."""
        self._scene.add_link("From the point to the range", point.position, *positions)
        line, end = self._lookup.line_of(road), positions[-1]
        limit_m = _MAX_RANGE_TO_DISTANCE_RATIO * metres_apart(point.position, end)
        if size_in_metres(line.bounds) > max(limit_m, _MAX_RANGE_IN_VIEW_M):
            line = shapely.clip_by_rect(line, *widened((*end, *end), _PART_OF_RANGE_M))
        self._scene.in_view.append(line)

    def _add_nearest(self, caption: str, point: Record, sides: list[Found], limit: int) -> None:
        roads = self._lookup.nearest_roads(sides, point.position, limit)
        for road in roads:
            self._scene.add_road("related", caption, road)
        if roads:
            self._scene.show(nearest_on(self._lookup.line_of(roads[0]), point.position))


def _has_parity(side: Record, number: int) -> bool:
    return int(side.index.arrays["side.parity"][side.row]) in (Parity.BOTH, number % 2)


def _closest_in_number(sides: list[Found], number: int) -> list[Found]:
    distances = [numbers_away(index, rows, number).min() for index, rows in sides if len(rows)]
    least = min(distances, default=0)
    return keep(sides, lambda index, rows: numbers_away(index, rows, number) == least)

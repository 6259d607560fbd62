"""The context of a finding about centerlines: the other one, their joint and their addresses."""

from collections.abc import Callable

import shapely

from ecrf.model.problems import Finding
from ecrf.quality.arrays import Mask, Rows
from ecrf.quality.reports.finding_context.lookup import (
    Found,
    Position,
    Road,
    count_rows,
    current_points,
    current_sides,
    each_row,
    numbers_of,
)
from ecrf.quality.reports.finding_context.points import zones_of
from ecrf.quality.reports.finding_context.ranges import RangeFinder, in_places, keep
from ecrf.quality.reports.finding_context.scene import MAX_SUBJECTS, Scene, nearest_on, widened
from lvf.index.addresses import AddressIndex
from lvf.index.interpolate import metres_apart
from lvf.index.places import Place
from lvf.index.records import Record
from lvf.text.elements import TOWN_NAMES
from lvf.text.keys import fold, spoken_key

SUBJECT = "This centerline"
_OTHER = "The other centerline"
_CAPTION_OF_OTHER = {
    "range-overlap": "The range that it overlaps",
    "conflicting-names": "A street that sounds alike",
}
_JOINT = "Where they meet"
# These checks are about one end of a centerline, and the other centerline that is there.
_CAPTION_OF_END = {
    "not-snapped": "The loose end",
    "one-way": _JOINT,
    "parity-flip": _JOINT,
    "range-gap": _JOINT,
}
_CHECKS_OF_OWN_POINTS = ("swapped-sides", "road-not-in-force")
_MAX_OWN_POINTS = 20
# A point that is farther than this from a centerline is on another street of the same name.
_MAX_OWN_POINT_DISTANCE_M = 1000
_NEARBY_M = 50


def named_sides(finding: Finding, road: Road) -> list[Record]:
    """Return the sides that a finding's message names, as `Sides.describe` writes them."""

    def text_of(side: Record) -> str:
        numbers = numbers_of(side)
        return f"({side.side} {numbers[0]}-{numbers[1]})" if numbers else f"({side.side})"

    return [side for side in road.sides if text_of(side) in finding.message]


class RoadContext:
    """Adds to a scene what explains the fault of one centerline, or of one and some others."""

    def __init__(
        self, scene: Scene, ranges: RangeFinder, one_way_of: Callable[[Road], str | None], at: float
    ) -> None:
        self._scene = scene
        self._lookup = scene.lookup
        self._ranges = ranges
        self._one_way_of = one_way_of
        self._at = at

    def add(self, finding: Finding, road: Road) -> None:
        others = self._find_others(finding, road)
        for each in (road, *others):
            self._scene.add_road(
                "subject" if each is road else "related",
                SUBJECT if each is road else _CAPTION_OF_OTHER.get(finding.check, _OTHER),
                each,
                sides=[side.side for side in named_sides(finding, each)],
                one_way=self._one_way_of(each) if finding.check == "one-way" else None,
            )
        if finding.check in _CAPTION_OF_END and others:
            self._scene.add_spot(_CAPTION_OF_END[finding.check], self._end_at(road, others[0]))
        else:
            self._scene.in_view += [self._lookup.line_of(each) for each in (road, *others)]

        if finding.check == "line-direction":
            self._add_continuations(road)
        elif finding.check in _CHECKS_OF_OWN_POINTS:
            self._add_own_points(finding, road)

    def add_street_of_record(self, finding: Finding) -> None:
        """An MSAG or ALI record has no position, so show its street as the GIS data has it."""
        street, _, community = finding.cause.partition(", ")
        on_street = [
            Found(index, index.rows_on(index.sides, row, self._at))
            for index in self._lookup.indexes
            for row in index.streets_by_words[spoken_key(street)]
        ]

        def is_in_community(place: Place) -> bool:
            return any(fold(place.written.get(each, "")) == fold(community) for each in TOWN_NAMES)

        in_community = in_places(on_street, is_in_community)
        sides = in_community if count_rows(in_community) else on_street
        roads = list(dict.fromkeys(self._lookup.road_of(*side) for side in each_row(sides)))
        for road in roads[:MAX_SUBJECTS]:
            self._scene.add_road("related", "The record's street in the GIS data", road)
            self._scene.in_view.append(self._lookup.line_of(road))
        self._scene.note_if_fewer(MAX_SUBJECTS, len(roads), "centerlines of the street")

    def _ends(self, road: Road) -> list[Position]:
        positions = shapely.get_coordinates(self._lookup.line_of(road))[[0, -1]].tolist()
        return [(x, y) for x, y in positions]

    def _end_at(self, road: Road, other: Road) -> Position:
        """Return the end of a centerline that is nearer to another centerline."""
        line = self._lookup.line_of(other)
        return min(self._ends(road), key=lambda end: metres_apart(end, nearest_on(line, end)))

    def _find_others(self, finding: Finding, road: Road) -> list[Road]:
        """Find the finding's other centerlines. Its ids alone do not say, since ids can repeat."""
        lookup, line = self._lookup, self._lookup.line_of(road)
        if finding.check == "range-overlap":
            return self._find_overlapping(finding, road)
        # If two centerlines that meet have one id, the finding lists it once.
        are_adjacent = finding.check in _CAPTION_OF_END
        other_ids = finding.ids[-1:] if are_adjacent else finding.ids[1:MAX_SUBJECTS]
        if not other_ids:
            return []
        nearby = lookup.roads_in(widened(line.bounds, _NEARBY_M)) if are_adjacent else []
        candidates = self._with_ids(nearby, other_ids, road) or self._with_ids(
            [lookup.roads_with_ids(index, other_ids) for index in lookup.indexes], other_ids, road
        )
        candidates.sort(key=lambda each: line.distance(lookup.line_of(each)))
        nearest = {each.id: each for each in reversed(candidates)}
        return [nearest[each] for each in other_ids if each in nearest]

    def _find_overlapping(self, finding: Finding, road: Road) -> list[Road]:
        own_sides = named_sides(finding, road)
        if len(finding.ids) == 1 and len(own_sides) == 2:
            return []  # Its own two sides overlap.
        found = self._lookup.on_street("side", road.street)
        for other in self._with_ids(found, finding.ids[-1:], road):
            zones = zones_of([*own_sides, *named_sides(finding, other)])
            if set(zones[: len(own_sides)]) & set(zones[len(own_sides) :]):
                return [other]
        return []

    def _with_ids(self, sides: list[Found], ids: tuple[str, ...], but: Road) -> list[Road]:
        roads = (
            self._lookup.road_of(index, row)
            for index, row in each_row(current_sides(sides, self._at))
            if index.sides.ids[row] in ids
        )
        return [road for road in dict.fromkeys(roads) if road != but]

    def _add_continuations(self, road: Road) -> None:
        sides = current_sides(self._lookup.on_street("side", road.street), self._at)
        for end in self._ends(road):
            for other in self._lookup.nearest_roads(sides, end, 2):
                if any(metres_apart(end, each) < 1 for each in self._ends(other)):
                    self._scene.add_road("related", "The blocks that it joins", other)

    def _add_own_points(self, finding: Finding, road: Road) -> None:
        """Add the address points whose numbers are in the centerline's ranges."""
        numbers = [number for side in road.sides for number in numbers_of(side) or ()]
        if not numbers:
            return

        def is_in_range(index: AddressIndex, rows: Rows) -> Mask:
            own = index.arrays["point.number"][rows]
            is_inside: Mask = (min(numbers) <= own) & (own <= max(numbers))
            return is_inside

        on_street = current_points(self._lookup.on_street("point", road.street), self._at)
        found = keep(on_street, is_in_range)
        line = self._lookup.line_of(road)
        middle = line.interpolate(0.5, normalized=True)
        for point in self._lookup.nearest_points(found, (middle.x, middle.y), _MAX_OWN_POINTS):
            if finding.check == "swapped-sides":
                side = self._ranges.own_side(point)
                is_own = side is not None and self._lookup.road_of(side.index, side.row) == road
            else:
                metres = metres_apart(point.position, nearest_on(line, point.position))
                is_own = metres < _MAX_OWN_POINT_DISTANCE_M
            if is_own:
                self._scene.add_point("related", "Its address points", point)
                self._scene.show(point.position)

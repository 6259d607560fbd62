"""The town limits, for addresses that do not say which town they are in."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import shapely

from lvf.index.interpolate import METRES_PER_DEGREE

if TYPE_CHECKING:
    from lvf.index.addresses import AddressIndex

# Limits are drawn roughly and often follow a road, so a position this near one proves nothing.
_MARGIN_DEGREES = 30 / METRES_PER_DEGREE


class _Outline(NamedTuple):
    source: "AddressIndex"
    row: int
    town: str


class TownOutlines:
    def __init__(self, indexes: Sequence["AddressIndex"]) -> None:
        self._outlines = [
            _Outline(index, row, place.written["A3"])
            for index in indexes
            for row, place in enumerate(index.area_places)
            if place.town and place.keys.keys().isdisjoint(("A4", "A5"))
        ]
        self._polygons = [each.source.area_polygon(each.row) for each in self._outlines]
        shapely.prepare(self._polygons)
        self._tree = shapely.STRtree(self._polygons)

    def town_at(self, position: tuple[float, float], at: float) -> str | None:
        """The one town that the longitude and latitude lie well inside, if there is one."""
        if not self._outlines:
            return None
        x, y, margin = *position, _MARGIN_DEGREES
        surroundings = shapely.box(x - margin, y - margin, x + margin, y + margin)
        towns = {
            outline.town
            for number in self._tree.query(surroundings).tolist()
            for outline in [self._outlines[number]]
            if outline.source.area_is_in_force(outline.row, at)
            and self._polygons[number].covers(surroundings)
        }
        return towns.pop() if len(towns) == 1 else None

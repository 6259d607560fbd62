"""Finding the town of an address that gives none, from the polygons of the towns' limits."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import shapely

from lvf.index.interpolate import METRES_PER_DEGREE

if TYPE_CHECKING:
    from lvf.index.addresses import AddressIndex

# Town limits are drawn roughly and often follow a road, so a position within 30 m of one could be
# on either side of it.
_MARGIN_DEGREES = 30 / METRES_PER_DEGREE


class _TownArea(NamedTuple):
    source: "AddressIndex"
    # A row of the source's areas.
    row: int
    town: str


class TownLimits:
    """The polygons of the towns in all sources, without those of communities within a town."""

    def __init__(self, indexes: Sequence["AddressIndex"]) -> None:
        self._areas = [
            _TownArea(index, row, place.written["A3"])
            for index in indexes
            for row, place in enumerate(index.area_places)
            if place.town and place.keys.keys().isdisjoint(("A4", "A5"))
        ]
        self._polygons = [area.source.area_polygon(area.row) for area in self._areas]
        shapely.prepare(self._polygons)
        self._tree = shapely.STRtree(self._polygons)

    def town_at(self, position: tuple[float, float], at: float) -> str | None:
        """Return the town that the longitude and latitude lie well inside, if there is just one."""
        if not self._areas:
            return None
        x, y = position
        margin = _MARGIN_DEGREES
        surroundings = shapely.box(x - margin, y - margin, x + margin, y + margin)
        towns = set()
        for number in self._tree.query(surroundings).tolist():
            area, polygon = self._areas[number], self._polygons[number]
            if area.source.area_is_in_force(area.row, at) and polygon.covers(surroundings):
                towns.add(area.town)
        return towns.pop() if len(towns) == 1 else None

"""Collecting the features of one context, and choosing the view that shows them."""

from typing import Any

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry, metres_per_degree
from ecrf.quality.reports.finding_context.geojson import (
    Feature,
    Role,
    make_feature,
    point_feature,
    road_feature,
)
from ecrf.quality.reports.finding_context.lookup import AddressLookup, Position, Road
from ecrf.snapshot.extents import Box
from lvf.index.addresses import AddressIndex
from lvf.index.interpolate import metres_apart
from lvf.index.records import Record

# A finding can list a thousand features. Its context draws this many of them.
MAX_SUBJECTS = 50
# The view is at least this wide and high, so that it takes in the neighbours.
_MIN_VIEW_M = 120


def widened(box: Box, metres: float) -> Box:
    west, south, east, north = box
    x, y = (metres / length for length in metres_per_degree((south + north) / 2))
    return west - x, south - y, east + x, north + y


def size_in_metres(box: Box) -> float:
    """Return the length of a box's longer side."""
    west, south, east, north = box
    eastwards, northwards = metres_per_degree((south + north) / 2)
    return max((east - west) * eastwards, (north - south) * northwards)


def nearest_on(line: Geometry, position: Position) -> Position:
    """Return the position on a line that is nearest on the ground, and not in degrees."""
    scale = np.array(metres_per_degree(position[1]))
    flat = shapely.transform(line, lambda degrees: (degrees - position) * scale)
    nearest = shapely.get_coordinates(shapely.shortest_line(flat, shapely.Point(0, 0)))[0]
    x, y = (nearest / scale + position).tolist()
    return x, y


class Scene:
    """The features of a context so far. A point or a centerline keeps the first role it gets."""

    def __init__(self, lookup: AddressLookup) -> None:
        self.lookup = lookup
        self.features: list[Feature] = []
        self.notes: list[str] = []
        self.service = ""
        # The shapes that the view must take in.
        self.in_view: list[Geometry] = []
        self._points: set[tuple[AddressIndex, int]] = set()
        self._roads: set[Road] = set()

    def show(self, *positions: Position) -> None:
        self.in_view += [shapely.Point(position) for position in positions]

    def add_point(self, role: Role, caption: str, point: Record) -> None:
        if (point.index, point.row) not in self._points:
            self._points.add((point.index, point.row))
            self.features.append(point_feature(role, caption, point))

    def has_road(self, road: Road) -> bool:
        return road in self._roads

    def add_road(self, role: Role, caption: str, road: Road, **properties: Any) -> None:
        if road not in self._roads:
            self._roads.add(road)
            line = self.lookup.line_of(road)
            self.features.append(road_feature(role, caption, road, line, **properties))

    def add_spot(self, caption: str, position: Position, label: str = "") -> None:
        self.features.append(make_feature("spot", caption, shapely.Point(position), label=label))
        self.show(position)

    def add_link(self, caption: str, *positions: Position) -> None:
        """Join some positions. The label is the distance between the first two."""
        metres = metres_apart(positions[0], positions[1])
        label = f"{metres:,.0f} m" if metres < 1000 else f"{metres / 1000:,.1f} km"
        line = shapely.LineString(positions)
        self.features.append(make_feature("link", caption, line, label=label))
        self.show(*positions)

    def note_if_fewer(self, shown: int, total: int, things: str) -> None:
        if shown < total:
            self.notes.append(f"The map shows {shown:,} of the {total:,} {things}.")

    @property
    def view(self) -> Box:
        west, south, east, north = box = shapely.total_bounds(self.in_view).tolist()
        return widened((west, south, east, north), max(0, _MIN_VIEW_M - size_in_metres(box)) / 2)

    def as_geojson(self) -> dict[str, Any]:
        collection: dict[str, Any] = {"type": "FeatureCollection", "features": self.features}
        if self.in_view:
            collection["bbox"] = [round(degrees, 7) for degrees in self.view]
        if self.service:
            collection["service"] = self.service
        if self.notes:
            collection["note"] = " ".join(self.notes)
        return collection

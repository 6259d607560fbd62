"""The live layers as Mapbox vector tiles."""

import math
import time
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry, polygonal
from ecrf.model.services import service_label, urn_of
from ecrf.server.desk import Desk
from ecrf.snapshot.extents import Box
from lvf.index.records import Record
from lvf.text.elements import number_text, one_line, street_text

MOST_ZOOM, ROADS_ZOOM, POINTS_ZOOM = 16, 11, 15
_EXTENT, _BUFFER = 4096, 128
_TILES_KEPT = 256
_FURTHEST_LATITUDE = 85.06

Feature = tuple[Geometry, dict[str, Any]]
_FIELDS = {"roads": ("id", "name", "left", "right"), "points": ("id", "number", "address")}


class _Tile:
    def __init__(self, z: int, x: int, y: int) -> None:
        self._across, self._corner = 2**z, (x, y)
        margin = _BUFFER / _EXTENT
        west, east = ((edge / 2**z) * 360 - 180 for edge in (x - margin, x + 1 + margin))
        rows = (y + 1 + margin, y - margin)
        south, north = (
            math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * row / 2**z)))) for row in rows
        )
        self.box: Box = west, south, east, north

    def _pixels(self, degrees: Any) -> Any:
        latitudes = np.radians(degrees[:, 1].clip(-_FURTHEST_LATITUDE, _FURTHEST_LATITUDE))
        world = np.column_stack(
            [degrees[:, 0] / 360 + 0.5, 0.5 - np.arcsinh(np.tan(latitudes)) / math.tau]
        )
        return (world * self._across - self._corner) * _EXTENT

    def drawn(self, features: list[Feature]) -> list[dict[str, Any]]:
        shapes = shapely.clip_by_rect(np.array([shape for shape, _ in features], object), *self.box)
        shapes = shapely.simplify(
            shapely.transform(shapes, self._pixels), 2, preserve_topology=False
        )
        return [
            {"geometry": polygonal(shape) if shape.area else shape, "properties": properties}
            for shape, (_, properties) in zip(shapes, features, strict=True)
            if not shape.is_empty
        ]


def _boundaries(desk: Desk, name: str, box: Box, at: float) -> Iterator[Feature]:
    """The largest first, so that an enclave is drawn on top."""
    layer = desk.snapshot.layers[name]
    for each in (layer.boundaries[row] for row in reversed(layer.index.near(box))):
        if each.counts_at(at):
            names = {
                "id": each.feature_id,
                "name": each.display_name,
                "service": urn_of(each.service),
            }
            yield each.geometry, names | {"uri": " ".join(each.uris)}


def _roads(desk: Desk, box: Box, at: float) -> Iterator[Feature]:
    for index, rows in desk.extents.sides_in(box, at):
        arrays, roads = index.arrays, dict[int, dict[str, str]]()
        for row, segment in zip(rows.tolist(), arrays["side.segment"][rows].tolist(), strict=True):
            side = Record(index, False, row, 0)
            road = roads.setdefault(
                segment, {"id": side.id, "name": street_text(side.street.written)}
            )
            ends = (index.sides.number[row], index.side_high[row])[
                :: -1 if arrays["side.descends"][row] else 1
            ]
            road[side.side or ""] = "{}-{}".format(*ends) if any(ends) else ""
        for segment, road in roads.items():
            own = slice(*arrays["segment.vertices"][segment : segment + 2])
            line = np.column_stack([arrays["vertex.x"][own], arrays["vertex.y"][own]])
            # The jump between two parts of a line has no length.
            parts = np.split(line, np.flatnonzero(np.diff(arrays["vertex.chainage"][own]) == 0) + 1)
            yield shapely.MultiLineString([part for part in parts if len(part) > 1]), road


def _points(desk: Desk, box: Box, at: float) -> Iterator[Feature]:
    for index, rows in desk.extents.points_in(box, at):
        for point in map(index.point, rows.tolist()):
            written = point.written
            yield (
                shapely.Point(point.position),
                {"id": point.id, "number": number_text(written), "address": one_line(written)},
            )


def _encoded(desk: Desk, z: int, x: int, y: int, service: str | None, _minute: int) -> bytes:
    import mapbox_vector_tile  # slow to import, and most servers never draw a map

    frame, at = _Tile(z, x, y), time.time()
    layers = {
        name: _boundaries(desk, name, frame.box, at)
        for name in desk.snapshot.layers
        if service in (None, name)
    }
    layers |= {"roads": _roads(desk, frame.box, at)} if z >= ROADS_ZOOM else {}
    layers |= {"points": _points(desk, frame.box, at)} if z >= POINTS_ZOOM else {}
    drawn = [
        {"name": name, "features": frame.drawn(list(features))} for name, features in layers.items()
    ]
    return bytes(
        mapbox_vector_tile.encode(drawn, default_options={"y_coord_down": True, "extents": _EXTENT})
    )


def _cache(desk: Desk) -> Any:
    return lru_cache(_TILES_KEPT)(partial(_encoded, desk))


def tile(desk: Desk, z: int, x: int, y: int, service: str | None) -> bytes:
    """Kept for a minute at most, since features take effect and expire."""
    return bytes(desk.derived(_cache)(z, x, y, service, int(time.time() // 60)))


def tile_json(desk: Desk, origin: str) -> dict[str, Any]:
    layers = desk.snapshot.layers
    boxes = [
        *desk.extents.boxes.values(),
        *(shapely.total_bounds(each.index.polygons) for each in layers.values()),
    ]
    corners = np.array(boxes or [(-180, -85, 180, 85)])
    described = [
        {
            "id": name,
            "description": service_label(name),
            "minzoom": 0,
            "fields": dict.fromkeys(("id", "name", "service", "uri"), "String"),
        }
        for name in layers
    ]
    described += [
        {"id": name, "minzoom": zoom, "fields": dict.fromkeys(_FIELDS[name], "String")}
        for name, zoom in (("roads", ROADS_ZOOM), ("points", POINTS_ZOOM))
    ]
    return {
        "tilejson": "3.0.0",
        "name": desk.responder.name,
        "tiles": [origin + "/tiles/{z}/{x}/{y}.pbf"],
        "minzoom": 0,
        "maxzoom": MOST_ZOOM,
        "bounds": [*corners[:, :2].min(axis=0).tolist(), *corners[:, 2:].max(axis=0).tolist()],
        "vector_layers": described,
    }

"""The live data as map tiles, on the Web Mercator grid.

A tile has a layer for each service's boundaries. Closer in, it also has `roads`, and then `points`.
The same shapes are served in two formats: Mapbox vector tiles for GIS clients, and GeoJSON for the
console, since a browser reads that with no decoder. Tiles are drawn on request, in the slow worker.
"""

import json
import math
import time
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple, NotRequired

import numpy as np
import shapely
from numpy.typing import NDArray
from typing_extensions import TypedDict

from ecrf.model.geodesy import Geometry, polygonal
from ecrf.model.services import service_label, urn_of
from ecrf.server.console.agency_hues import agency_id, assign_hues
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.snapshot.extents import Box
from lvf.index.addresses import AddressIndex
from lvf.index.records import Record
from lvf.text.elements import number_text, one_line, street_text

# The formats of a tile, by the extension in its URL.
MEDIA_TYPES = {"pbf": "application/vnd.mapbox-vector-tile", "geojson": "application/geo+json"}

# Further out than these zoom levels, a tile would hold too many roads or points.
MIN_ROADS_ZOOM = 11
MIN_POINTS_ZOOM = 15
# Beyond this zoom level, a client enlarges the tiles that it has.
MAX_ZOOM = 16

# A tile has coordinates of its own, in whole units from its north-west corner.
_TILE_UNITS = 4096
# Shapes are cut this far outside the tile, so that the cut edges are not drawn.
_MARGIN_UNITS = 128
_SIMPLIFY_UNITS = 2
# The Web Mercator square ends just short of this latitude.
_MAX_LATITUDE = 85.06
_WHOLE_WORLD = (-180, -85, 180, 85)

_CACHED_TILES = 256
# A tile is kept no longer than this, since features take effect and expire.
_CACHE_SECONDS = 60

_BOUNDARY_FIELDS = ("id", "name", "service", "uri")
_ROAD_FIELDS = ("id", "name", "left", "right")
_POINT_FIELDS = ("id", "number", "address")


class VectorLayerJson(TypedDict):
    """A layer of the tiles, and the type of each field of its features."""

    id: str
    description: NotRequired[str]
    minzoom: int
    fields: dict[str, str]


class TileSetJson(TypedDict):
    """Where the tiles are and what they hold, as TileJSON."""

    tilejson: str
    name: str
    tiles: list[str]
    minzoom: int
    maxzoom: int
    bounds: list[float]
    vector_layers: list[VectorLayerJson]


class Tile(NamedTuple):
    """One square of the map. `x` counts tiles from the west, and `y` from the north."""

    zoom: int
    x: int
    y: int

    @property
    def tiles_across(self) -> int:
        """The width of the world in tiles, at this zoom level."""
        return 1 << self.zoom

    @property
    def box(self) -> Box:
        """The tile and its margin, in degrees."""
        near, far = -_MARGIN_UNITS, _TILE_UNITS + _MARGIN_UNITS
        corners = self.unproject(np.array([[near, near], [far, far]]))
        (west, north), (east, south) = corners.tolist()
        return west, south, east, north

    def project(self, degrees: NDArray[np.float64]) -> NDArray[np.float64]:
        """Convert rows of longitude and latitude to this tile's units."""
        longitudes = degrees[:, 0]
        latitudes = np.radians(degrees[:, 1].clip(-_MAX_LATITUDE, _MAX_LATITUDE))
        # Both run from 0 to 1 across the world.
        eastward = longitudes / 360 + 0.5
        southward = 0.5 - np.arcsinh(np.tan(latitudes)) / math.tau
        in_tiles = np.column_stack([eastward, southward]) * self.tiles_across
        in_units: NDArray[np.float64] = (in_tiles - (self.x, self.y)) * _TILE_UNITS
        return in_units

    def unproject(self, units: NDArray[np.float64]) -> NDArray[np.float64]:
        """Convert rows of this tile's units to longitude and latitude."""
        eastward, southward = ((units / _TILE_UNITS + (self.x, self.y)) / self.tiles_across).T
        longitudes = eastward * 360 - 180
        latitudes = np.degrees(np.arctan(np.sinh(math.pi * (1 - 2 * southward))))
        return np.column_stack([longitudes, latitudes])


class _Feature(NamedTuple):
    geometry: Geometry  # In degrees when it is found, and in a tile's units once it is fitted.
    properties: dict[str, str]
    agency: str | None = None  # Only a boundary has one.


_Layers = dict[str, list[_Feature]]


def _find_boundaries(
    context: SnapshotContext, layer_name: str, box: Box, now: float
) -> Iterator[_Feature]:
    """Yield one service's boundaries, the largest first, so that an enclave is drawn on top."""
    layer = context.snapshot.layers[layer_name]
    for row in reversed(layer.index.near(box)):
        boundary = layer.boundaries[row]
        if boundary.counts_at(now):
            properties = {
                "id": boundary.feature_id,
                "name": boundary.display_name,
                "service": urn_of(boundary.service),
                "uri": " ".join(boundary.uris),
            }
            yield _Feature(boundary.geometry, properties, agency_id(boundary))


def _format_range(index: AddressIndex, side_row: int) -> str:
    """Return a side's numbers as FROM-TO, in the direction of its line, or "" if it has none."""
    low = index.sides.number[side_row]
    high = index.side_high[side_row]
    if not low and not high:
        return ""
    if index.arrays["side.descends"][side_row]:
        return f"{high}-{low}"
    return f"{low}-{high}"


def _make_centerlines(index: AddressIndex, segments: NDArray[np.intp]) -> NDArray[Any]:
    """Return the line of each segment, or None if it has no length. A city's tile has thousands."""
    arrays = index.arrays
    starts, ends = arrays["segment.vertices"][[segments, segments + 1]].astype(np.intp)
    counts = ends - starts
    # These two have an item for each vertex of all the segments.
    owners = np.repeat(np.arange(len(segments)), counts)
    vertices = np.arange(len(owners)) + (starts - (np.cumsum(counts) - counts))[owners]

    # Chainage is the distance along the line. It does not grow across the jump between two parts.
    starts_part = np.diff(owners, prepend=-1) != 0
    starts_part[1:] |= np.diff(arrays["vertex.chainage"][vertices]) == 0
    is_alone = starts_part & np.roll(starts_part, -1)
    owners, vertices, starts_part = owners[~is_alone], vertices[~is_alone], starts_part[~is_alone]

    centerlines = np.full(len(segments), None, dtype=object)
    if len(vertices):
        x, y = arrays["vertex.x"][vertices], arrays["vertex.y"][vertices]
        parts = shapely.linestrings(x, y, indices=np.cumsum(starts_part) - 1)
        shapely.multilinestrings(parts, indices=owners[starts_part], out=centerlines)
    return centerlines


def _find_roads(context: SnapshotContext, box: Box, now: float) -> Iterator[_Feature]:
    """Yield each centerline once, with the ranges of both of its sides."""
    for index, side_rows in context.extents.sides_in(box, now):
        segments = index.arrays["side.segment"][side_rows]
        properties_by_segment: dict[int, dict[str, str]] = {}
        for row, segment in zip(side_rows.tolist(), segments.tolist(), strict=True):
            record = Record(index, is_point=False, row=row, number=0)
            if segment not in properties_by_segment:
                name = street_text(record.street.written)
                properties_by_segment[segment] = {"id": record.id, "name": name}
            properties_by_segment[segment][record.side or ""] = _format_range(index, row)
        centerlines = _make_centerlines(index, np.fromiter(properties_by_segment, np.intp))
        for centerline, properties in zip(centerlines, properties_by_segment.values(), strict=True):
            if centerline is not None:
                yield _Feature(centerline, properties)


def _find_points(context: SnapshotContext, box: Box, now: float) -> Iterator[_Feature]:
    for index, rows in context.extents.points_in(box, now):
        for row in rows.tolist():
            point = index.point(row)
            address = point.written
            properties = {
                "id": point.id,
                "number": number_text(address),
                "address": one_line(address),
            }
            yield _Feature(shapely.Point(point.position), properties)


def _fit_to_tile(features: list[_Feature], tile: Tile) -> list[_Feature]:
    """Clip, project and simplify features, and return those that remain."""
    shapes = np.array([feature.geometry for feature in features], dtype=object)
    shapes = shapely.clip_by_rect(shapes, *tile.box)
    shapes = shapely.transform(shapes, tile.project)
    shapes = shapely.simplify(shapes, _SIMPLIFY_UNITS, preserve_topology=False)
    has_area = shapely.area(shapes) > 0
    shapes[has_area] = [polygonal(shape) for shape in shapes[has_area]]
    return [
        features[row]._replace(geometry=shapes[row])
        for row in np.flatnonzero(~shapely.is_empty(shapes))
    ]


def _collect_layers(context: SnapshotContext, tile: Tile, service: str | None) -> _Layers:
    box = tile.box
    now = time.time()
    layers: dict[str, Iterable[_Feature]] = {
        name: _find_boundaries(context, name, box, now)
        for name in context.snapshot.layers
        if service is None or name == service
    }
    if tile.zoom >= MIN_ROADS_ZOOM:
        layers["roads"] = _find_roads(context, box, now)
    if tile.zoom >= MIN_POINTS_ZOOM:
        layers["points"] = _find_points(context, box, now)
    return {name: _fit_to_tile(list(features), tile) for name, features in layers.items()}


def _encode_vector_tile(layers: _Layers) -> bytes:
    import mapbox_vector_tile  # It is slow to import, and most servers never draw a map.

    content = [
        {"name": name, "features": [feature._asdict() for feature in features]}
        for name, features in layers.items()
    ]
    options = {"y_coord_down": True, "extents": _TILE_UNITS}
    return bytes(mapbox_vector_tile.encode(content, default_options=options))


def _encode_geojson(layers: _Layers, tile: Tile, hues: dict[str, int]) -> bytes:
    """Return one FeatureCollection. To stay small, a feature has only what the console draws."""
    # These are the fewest decimals of a degree that tell two of the tile's units apart.
    decimals = math.ceil(math.log10(tile.tiles_across * _TILE_UNITS / 360))
    collected = []
    for name, features in layers.items():
        label_field = "number" if name == "points" else "name"
        shapes = np.array([feature.geometry for feature in features], dtype=object)
        shapes = shapely.transform(shapes, lambda units: tile.unproject(units).round(decimals))
        # GEOS writes the coordinates several times as fast as Python can.
        geometries = shapely.to_geojson(shapely.orient_polygons(shapes))
        for geometry, feature in zip(geometries, features, strict=True):
            properties: dict[str, Any] = {"layer": name, "label": feature.properties[label_field]}
            if feature.agency is not None:
                properties |= {"agency": feature.agency, "hue": hues[feature.agency]}
            collected.append(
                f'{{"type":"Feature","properties":{json.dumps(properties)},"geometry":{geometry}}}'
            )
    return f'{{"type":"FeatureCollection","features":[{",".join(collected)}]}}'.encode()


def _draw_tile(
    context: SnapshotContext, tile: Tile, service: str | None, extension: str, _cache_period: int
) -> bytes:
    layers = _collect_layers(context, tile, service)
    if extension == "geojson":
        return _encode_geojson(layers, tile, context.derived(assign_hues))
    return _encode_vector_tile(layers)


def _make_tile_cache(context: SnapshotContext) -> Callable[[Tile, str | None, str, int], bytes]:
    return lru_cache(maxsize=_CACHED_TILES)(partial(_draw_tile, context))


def get_tile(context: SnapshotContext, tile: Tile, service: str | None, extension: str) -> bytes:
    """Return a tile in the format of `extension`, which is a key of MEDIA_TYPES.

    If `service` is given, only that layer of boundaries is in it.
    """
    draw_with_cache = context.derived(_make_tile_cache)
    # The period is part of the cache's key, so no tile outlasts the one in which it was drawn.
    period = int(time.time() // _CACHE_SECONDS)
    return draw_with_cache(tile, service, extension, period)


def _measure_data_bounds(context: SnapshotContext) -> list[float]:
    """Return the west, south, east and north limits of the addresses and boundaries."""
    boxes = list(context.extents.boxes.values())
    for layer in context.snapshot.layers.values():
        boxes.append(shapely.total_bounds(layer.index.polygons))
    wests, souths, easts, norths = np.array(boxes or [_WHOLE_WORLD]).T
    return [wests.min().item(), souths.min().item(), easts.max().item(), norths.max().item()]


def _string_fields(names: tuple[str, ...]) -> dict[str, str]:
    return dict.fromkeys(names, "String")


def describe_tile_set(context: SnapshotContext, origin: str) -> TileSetJson:
    """Return the body of /tiles.json. `origin` is the scheme and host that the client used."""
    layers = [
        VectorLayerJson(
            id=name,
            description=service_label(name),
            minzoom=0,
            fields=_string_fields(_BOUNDARY_FIELDS),
        )
        for name in context.snapshot.layers
    ]
    layers += [
        VectorLayerJson(id="roads", minzoom=MIN_ROADS_ZOOM, fields=_string_fields(_ROAD_FIELDS)),
        VectorLayerJson(id="points", minzoom=MIN_POINTS_ZOOM, fields=_string_fields(_POINT_FIELDS)),
    ]
    return TileSetJson(
        tilejson="3.0.0",
        name=context.responder.name,
        tiles=[origin + "/tiles/{z}/{x}/{y}.pbf"],
        minzoom=0,
        maxzoom=MAX_ZOOM,
        bounds=context.derived(_measure_data_bounds),
        vector_layers=layers,
    )

"""The GeoJSON features of a context.

- An address point has `id` and `address`. Its label is its number and unit. If it is a subject,
  it has `street` and `place` too.
- A centerline has `id`, and `left` and `right` for each side that has a range. Each holds the
  numbers at the start and the end of the line, so the line's own order gives the direction. Its
  label is its street. `sides` lists the sides that the finding is about, `place` is their town
  if that is not the point's, and `one_way` is FT, TF or B where traffic is at issue.
- A polygon's label is its name. If it was cut to a box, `clipped_to` is that box, whose edges are
  no borders.
"""

from typing import Any, Literal

import shapely

from ecrf.model.geodesy import Geometry, polygonal
from ecrf.quality.features import town_key
from ecrf.quality.reports.finding_context.lookup import Road, numbers_of
from ecrf.snapshot.extents import Box
from lvf.index.records import Record
from lvf.text.elements import number_text, one_line, street_text

Feature = dict[str, Any]
Role = Literal["subject", "range", "related", "spot", "link", "area", "boundary", "neighbour"]

MAX_LINE_VERTICES = 200
MAX_POLYGON_VERTICES = 1500
# About a centimetre, so that a sliver or an end that is not snapped can still be seen.
_DECIMALS = 7
_FINEST_TOLERANCE_DEGREES = 2e-7


def place_name(record: Record) -> str:
    """Name a record's town, or outside the towns its county."""
    written = record.place.written
    town = written.get("A3", "")
    return town if town and town_key(town) else written.get("A2", "")


def make_feature(role: Role, caption: str, shape: Geometry, **properties: Any) -> Feature:
    """Return a feature, without those of the properties that are empty."""
    return _feature(role, caption, _as_geojson(shape), properties)


def point_feature(role: Role, caption: str, point: Record) -> Feature:
    address = point.written
    unit = address.get("UNIT_VALUE")
    number = number_text(address) + (f" #{unit}" if unit else "")
    label = number.strip() or address.get("LMK") or address.get("MP")
    position = [round(degrees, _DECIMALS) for degrees in point.position]
    properties = {"id": point.id, "label": label, "address": one_line(address)}
    if role == "subject":
        properties |= {"street": street_text(address), "place": place_name(point)}
    return _feature(role, caption, {"type": "Point", "coordinates": position}, properties)


def road_feature(role: Role, caption: str, road: Road, line: Geometry, **more: Any) -> Feature:
    ranges = {str(side.side): list(numbers_of(side) or ()) for side in road.sides}
    label = street_text(road.street.written)
    line = _simplified(line, MAX_LINE_VERTICES)
    return make_feature(role, caption, line, id=road.id, label=label, **ranges, **more)


def polygon_feature(
    role: Role, caption: str, polygon: Geometry, box: Box, max_vertices: int, **properties: Any
) -> Feature | None:
    """Return the part of a polygon that is in a box, or None if no part is."""
    if not shapely.box(*box).covers(polygon.envelope):
        polygon = polygonal(shapely.clip_by_rect(polygon, *box))
        properties["clipped_to"] = list(box)
    if polygon.is_empty:
        return None
    return make_feature(role, caption, _simplified(polygon, max_vertices), **properties)


def shape_feature(role: Role, caption: str, shape: Geometry, **properties: Any) -> Feature:
    """Return a feature for a shape of any type and size."""
    return make_feature(role, caption, _simplified(shape, MAX_POLYGON_VERTICES), **properties)


def _feature(role: Role, caption: str, geometry: Any, properties: dict[str, Any]) -> Feature:
    filled = {name: value for name, value in properties.items() if value}
    return {
        "type": "Feature",
        "geometry": geometry,
        "properties": {"role": role, "caption": caption, **filled},
    }


def _as_geojson(shape: Geometry) -> dict[str, Any]:
    def coordinates(part: Geometry) -> Any:
        if part.geom_type.startswith("Multi"):
            return [coordinates(each) for each in part.geoms]
        if part.geom_type == "Polygon":
            return [coordinates(ring) for ring in shapely.get_rings(part)]
        positions = shapely.get_coordinates(part).round(_DECIMALS).tolist()
        return positions[0] if part.geom_type == "Point" else positions

    if shape.geom_type == "GeometryCollection":
        return {"type": shape.geom_type, "geometries": [_as_geojson(each) for each in shape.geoms]}
    return {"type": shape.geom_type, "coordinates": coordinates(shape)}


def _simplified(shape: Geometry, max_vertices: int) -> Geometry:
    """Simplify a shape no more than it takes to have so few vertices. Tiny parts may be lost."""
    tolerance, simplified = _FINEST_TOLERANCE_DEGREES, shape
    while shapely.get_num_coordinates(simplified) > max_vertices:
        coarser = simplified.simplify(tolerance, preserve_topology=False)
        if coarser.is_empty or tolerance > 1:
            # It is all small parts, which cannot be simplified, so only some of them are kept.
            return _first_parts(simplified, max_vertices)
        simplified, tolerance = coarser, tolerance * 3
    return simplified


def _first_parts(shape: Geometry, max_vertices: int) -> Geometry:
    parts = shapely.get_parts(shape)
    kept = parts[shapely.get_num_coordinates(parts).cumsum() <= max_vertices]
    return type(shape)(list(kept)) if len(kept) else shape.envelope

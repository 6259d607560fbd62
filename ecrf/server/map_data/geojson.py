"""Writing features as GeoJSON (RFC 7946)."""

import json
from typing import Any

import pyarrow as pa
import shapely

from ecrf.model.times import format_time
from ecrf.server.map_data.collection import SOURCE_PROPERTY, Collection, MemberRows, Property

_encode = json.JSONEncoder(separators=(",", ":")).encode


def _values_of(features: MemberRows, wanted: Property) -> list[Any]:
    member, rows = features
    if wanted.name == SOURCE_PROPERTY:
        return [member.shown_name] * len(rows)
    if wanted.column not in member.part.columns.schema.names:
        return [None] * len(rows)
    taken = member.part.columns[wanted.column].take(rows)
    if pa.types.is_dictionary(taken.type):
        taken = taken.dictionary_decode()
    values: list[Any] = taken.to_pylist()
    if wanted.is_time:
        return [None if seconds is None else format_time(seconds) for seconds in values]
    return values


def _geometries_of(features: MemberRows, geometry_type: str | None) -> list[str]:
    if geometry_type is None:
        return ["null"] * len(features.rows)
    shapes = features.member.part.shapes(features.rows)
    if geometry_type.endswith("Polygon"):
        # Outer rings must run anticlockwise, and holes clockwise (RFC 7946 section 3.1.6).
        shapes = shapely.orient_polygons(shapes)
    if geometry_type.startswith("Multi"):
        pieces, owners = shapely.get_parts(shapes, return_index=True)
        join = (
            shapely.multipolygons if geometry_type == "MultiPolygon" else shapely.multilinestrings
        )
        shapes = join(pieces, indices=owners)
    else:
        shapes = shapely.get_geometry(shapes, 0)  # A source may wrap one shape as a multipart.
    texts: list[str] = shapely.to_geojson(shapes).tolist()
    return texts


def encode_features(collection: Collection, features: MemberRows) -> list[str]:
    """Return the JSON text of each feature. Each has every property, even those that are null."""
    names = [each.name for each in collection.properties]
    columns = [_values_of(features, each) for each in collection.properties]
    ids = features.member.feature_ids(features.rows)
    geometries = _geometries_of(features, collection.geometry_type)
    return [
        f'{{"type":"Feature","id":"{id_}","geometry":{geometry},'
        f'"properties":{_encode(dict(zip(names, values, strict=True)))}}}'
        for id_, geometry, *values in zip(ids, geometries, *columns, strict=True)
    ]


def add_members(object_text: str, members: dict[str, Any]) -> str:
    """Add members to the text of a JSON object that has some already."""
    return f"{object_text[:-1]},{_encode(members)[1:]}"


def encode_feature_collection(feature_texts: list[str], members: dict[str, Any]) -> str:
    features = ",".join(feature_texts)
    return add_members(f'{{"type":"FeatureCollection","features":[{features}]}}', members)

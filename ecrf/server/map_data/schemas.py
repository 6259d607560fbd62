"""The JSON schemas from which a client learns a collection's fields, without reading its features.

There are two, because clients differ in which they read.
"""

from typing import Any

from ecrf.server.map_data.collection import Collection, Property

Json = dict[str, Any]


def _describe_property(described: Property) -> Json:
    return {"type": described.json_type} | ({"format": "date-time"} if described.is_time else {})


def logical_schema(collection: Collection, url: str) -> Json:
    """Return the schema of OGC API - Features Part 5, which lists the fields of any encoding."""
    properties: Json = {"id": {"type": "string", "x-ogc-role": "id"}}
    properties |= {each.name: _describe_property(each) for each in collection.properties}
    if collection.geometry_type:
        properties["geometry"] = {
            "format": f"geometry-{collection.geometry_type.lower()}",
            "x-ogc-role": "primary-geometry",
        }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": url,
        "type": "object",
        "title": collection.title,
        "properties": {
            name: described | {"x-ogc-propertySeq": position}
            for position, (name, described) in enumerate(properties.items(), start=1)
        },
    }


def geojson_schema(collection: Collection) -> Json:
    """Return the schema of one GeoJSON feature, which GDAL reads.

    GDAL takes a list of types for text. So null is allowed as OpenAPI 3.0 does it, by `nullable`.
    """
    properties = {
        each.name: _describe_property(each) | {"nullable": True} for each in collection.properties
    }
    return {
        "type": "object",
        "title": collection.title,
        "required": ["type", "id", "geometry", "properties"],
        "properties": {
            "type": {"type": "string", "enum": ["Feature"]},
            "id": {"type": "string"},
            "geometry": {"type": "object", "nullable": collection.geometry_type is None},
            "properties": {"type": "object", "properties": properties},
        },
    }

"""The service's API definition.

It is in OpenAPI 3.0, which is what OGC clients read. It uses nothing that differs in 3.1, so that
the server's own document can include it.
"""

from importlib.metadata import version
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from ecrf.server.map_data import documents
from ecrf.server.map_data.documents import BASE_PATH, GEOJSON, JSON, JSON_SCHEMA, OPENAPI
from ecrf.server.map_data.parameters import DEFAULT_LIMIT, FORMATS, ITEMS_PARAMETERS, MAX_LIMIT

Json = dict[str, Any]

_ANY_OBJECT = dict[str, Any]
_TEXT = {"type": "string"}


class _Operation(NamedTuple):
    id: str
    summary: str
    response: Any
    media_type: str = JSON
    query_parameters: tuple[str, ...] = ()


_COLLECTION = "/collections/{collectionId}"
_OPERATIONS = {
    "/": _Operation("getLandingPage", "The map data service", documents.LandingPageJson),
    "/api": _Operation("getApi", "The map data service's definition", _ANY_OBJECT, OPENAPI),
    "/conformance": _Operation(
        "getConformanceDeclaration", "The standards that it meets", documents.ConformanceJson
    ),
    "/collections": _Operation("getCollections", "The live layers", documents.CollectionsJson),
    _COLLECTION: _Operation("describeCollection", "One layer", documents.CollectionJson),
    f"{_COLLECTION}/schema": _Operation(
        "getSchema", "A layer's fields and their types", _ANY_OBJECT, JSON_SCHEMA
    ),
    f"{_COLLECTION}/geojson-schema": _Operation(
        "getGeoJsonSchema", "The schema of a layer's GeoJSON features", _ANY_OBJECT, JSON_SCHEMA
    ),
    f"{_COLLECTION}/items": _Operation(
        "getFeatures",
        "A page of a layer's features",
        documents.FeatureCollectionJson,
        GEOJSON,
        ITEMS_PARAMETERS,
    ),
    f"{_COLLECTION}/items/{{featureId}}": _Operation(
        "getFeature", "One feature, whether or not it is in force", documents.FeatureJson, GEOJSON
    ),
}


def _in_path(description: str, **more: Any) -> Json:
    return {"in": "path", "required": True, "description": description, "schema": _TEXT, **more}


def _in_query(description: str, schema: Json) -> Json:
    how = {"in": "query", "required": False, "style": "form", "explode": False}
    return how | {"description": description, "schema": schema}


_PARAMETERS = {
    "collectionId": _in_path("The id of a layer", example="boundaries_sos"),
    "featureId": _in_path("The id of a feature"),
    "f": _in_query("The format, which is always JSON", _TEXT | {"enum": list(FORMATS)}),
    "limit": _in_query(
        "The most features in a page. A page of large shapes has fewer",
        {"type": "integer", "minimum": 1, "maximum": MAX_LIMIT, "default": DEFAULT_LIMIT},
    ),
    "offset": _in_query(
        "How many matching features to pass over", {"type": "integer", "minimum": 0, "default": 0}
    ),
    "bbox": _in_query(
        "Only the features that meet this box: west, south, east and north, in degrees",
        {"type": "array", "minItems": 4, "maxItems": 6, "items": {"type": "number"}},
    ),
    "datetime": _in_query(
        "Only the features in force at this time, or during START/END, where .. is an open end."
        " The default is now",
        _TEXT,
    ),
    "edition": _in_query(
        "Set by the link to a next page. If the layer has changed since, the answer is 409", _TEXT
    ),
}


def _describe_operation(path: str, operation: _Operation, schemas: dict[Any, Json]) -> Json:
    def response(description: str, type_: Any, media_type: str) -> Json:
        content = {media_type: {"schema": schemas[type_, "validation"]}}
        return {"description": description, "content": content}

    in_path = [name for name in _PARAMETERS if f"{{{name}}}" in path]
    return {
        "operationId": operation.id,
        "summary": operation.summary,
        "parameters": [
            {"$ref": f"#/components/parameters/{name}"}
            for name in (*in_path, *operation.query_parameters, "f")
        ],
        "responses": {
            "200": response(operation.summary, operation.response, operation.media_type),
            "default": response("Refused, with the reason", documents.ExceptionJson, JSON),
        },
    }


def define_api(base: str) -> Json:
    """Return the OpenAPI document. Its paths start from `base`, the URL of the landing page."""
    types = [documents.ExceptionJson, *(operation.response for operation in _OPERATIONS.values())]
    schemas, definitions = TypeAdapter.json_schemas(
        [(type_, "validation", TypeAdapter(type_)) for type_ in dict.fromkeys(types)],
        ref_template="#/components/schemas/{model}",
    )
    parameters = {name: {"name": name} | described for name, described in _PARAMETERS.items()}
    return {
        "openapi": "3.0.3",
        "info": {"title": "ecrf map data service", "version": version("ecrf")},
        "servers": [{"url": base}],
        "paths": {
            path: {"get": _describe_operation(path, operation, schemas)}
            for path, operation in _OPERATIONS.items()
        },
        "components": {"parameters": parameters, "schemas": definitions["$defs"]},
    }


def with_map_data_operations(document: Json) -> Json:
    """Return the server's OpenAPI document with this service's operations added."""
    own = define_api(BASE_PATH)
    paths = {BASE_PATH + path.rstrip("/"): methods for path, methods in own["paths"].items()}
    components = {
        section: document["components"].get(section, {}) | entries
        for section, entries in own["components"].items()
    }
    return document | {
        "paths": document["paths"] | paths,
        "components": document["components"] | components,
    }

"""The documents that describe the service and its collections, and the types of all its JSON.

`base` is always the URL of the landing page, with no slash at its end.
"""

from collections.abc import Iterable
from typing import Any, NotRequired

from typing_extensions import TypedDict

from ecrf.model.text import list_some
from ecrf.model.times import format_time
from ecrf.server.map_data.collection import Collection

BASE_PATH = "/features"

JSON = "application/json"
GEOJSON = "application/geo+json"
JSON_SCHEMA = "application/schema+json"
OPENAPI = "application/vnd.oai.openapi+json;version=3.0"

_CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
_SCHEMA_RELATION = "http://www.opengis.net/def/rel/ogc/1.0/schema"
_CONFORMANCE_CLASSES = [
    "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/core",
    "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/geojson",
    "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/oas30",
    "http://www.opengis.net/spec/ogcapi-features-5/1.0/conf/schemas",
]
# A time further from 1970 than this stands for an open end.
_MAX_SECONDS = 1e12


class LinkJson(TypedDict):
    """A link to another resource (RFC 8288)."""

    href: str
    rel: str
    type: str


class LandingPageJson(TypedDict):
    """What the service is, and where its resources are."""

    title: str
    description: str
    links: list[LinkJson]


class ConformanceJson(TypedDict):
    """The conformance classes that the service implements."""

    conformsTo: list[str]


class CollectionJson(TypedDict):
    """A layer. Its extent is that of all its features, whether or not they are in force."""

    id: str
    title: str
    description: str
    itemType: str
    crs: list[str]
    extent: dict[str, Any]
    links: list[LinkJson]


class CollectionsJson(TypedDict):
    """The layers of the live version."""

    collections: list[CollectionJson]
    links: list[LinkJson]


class FeatureJson(TypedDict):
    """A GeoJSON feature. Its geometry is null if it is a row of a table."""

    type: str
    id: str
    geometry: Any
    properties: dict[str, Any]
    links: NotRequired[list[LinkJson]]


class FeatureCollectionJson(TypedDict):
    """A page of features. Unless it is the last, it has a link to the next."""

    type: str
    features: list[FeatureJson]
    numberMatched: int
    numberReturned: int
    timeStamp: str
    links: list[LinkJson]


class ExceptionJson(TypedDict):
    """Why a request was refused. OGC clients read `description`, which is the same as `error`."""

    error: str
    code: NotRequired[str]
    description: NotRequired[str]


def link(relation: str, url: str, media_type: str = JSON) -> LinkJson:
    return LinkJson(href=url, rel=relation, type=media_type)


def collection_url(base: str, collection: Collection) -> str:
    return f"{base}/collections/{collection.id}"


def describe_service(base: str, server_name: str) -> LandingPageJson:
    return LandingPageJson(
        title=f"Map data of {server_name}",
        description="The layers from which this server routes 9-1-1 calls.",
        links=[
            link("self", base),
            link("service-desc", f"{base}/api", OPENAPI),
            link("conformance", f"{base}/conformance"),
            link("data", f"{base}/collections"),
        ],
    )


def describe_conformance() -> ConformanceJson:
    return ConformanceJson(conformsTo=_CONFORMANCE_CLASSES)


def _describe_extent(collection: Collection) -> dict[str, Any]:
    ends = (collection.first_effective, collection.last_expiry)
    interval = [format_time(end) if abs(end) < _MAX_SECONDS else None for end in ends]
    extent: dict[str, Any] = {"temporal": {"interval": [interval]}}
    if collection.extent:
        extent["spatial"] = {"bbox": [list(collection.extent)], "crs": _CRS84}
    return extent


def describe_collection(base: str, collection: Collection) -> CollectionJson:
    url = collection_url(base, collection)
    return CollectionJson(
        id=collection.id,
        title=collection.title,
        description=f"From {list_some(collection.source_names)}",
        itemType="feature",
        crs=[_CRS84],
        extent=_describe_extent(collection),
        links=[
            link("self", url),
            link("items", f"{url}/items", GEOJSON),
            link(_SCHEMA_RELATION, f"{url}/schema", JSON_SCHEMA),
            link("describedby", f"{url}/geojson-schema", JSON_SCHEMA),
            # Case should not matter in a relation, but GDAL 3.6 knows only this spelling.
            link("describedBy", f"{url}/geojson-schema", JSON_SCHEMA),
        ],
    )


def describe_collections(base: str, collections: Iterable[Collection]) -> CollectionsJson:
    return CollectionsJson(
        collections=[describe_collection(base, collection) for collection in collections],
        links=[link("self", f"{base}/collections")],
    )

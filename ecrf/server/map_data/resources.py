"""Answering one request, from its path to the bytes of its body. This runs in the slow worker."""

import gzip
import json
import time
from http import HTTPStatus
from typing import Any, NamedTuple
from urllib.parse import urlencode

from ecrf.model.settings import did_you_mean
from ecrf.model.times import format_time
from ecrf.server.map_data import documents, geojson, schemas
from ecrf.server.map_data.catalog import CannotCompile, StillCompiling, collections_of
from ecrf.server.map_data.collection import Collection
from ecrf.server.map_data.definition import define_api
from ecrf.server.map_data.documents import GEOJSON, JSON, JSON_SCHEMA, OPENAPI, link
from ecrf.server.map_data.parameters import (
    ITEMS_PARAMETERS,
    Refusal,
    check_parameters,
    quoted,
    read_items_query,
)
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.snapshot.checksums import DamagedFile

_MIN_COMPRESSED_BYTES = 4096
_CANNOT_COMPILE = "the layers could not be prepared; the server's log says why"


class Request(NamedTuple):
    """What the slow worker needs to know of an HTTP request."""

    base: str  # the URL of the landing page
    segments: list[str]  # the path below that
    query: list[tuple[str, str]]
    accepts_gzip: bool


class Answer(NamedTuple):
    body: bytes
    media_type: str
    status: HTTPStatus = HTTPStatus.OK
    is_gzip: bool = False


def _json_answer(content: Any, media_type: str = JSON) -> Answer:
    return Answer(json.dumps(content).encode(), media_type)


def refusal_answer(status: HTTPStatus, message: str) -> Answer:
    code = status.phrase.replace(" ", "")
    content = documents.ExceptionJson(error=message, code=code, description=message)
    return _json_answer(content)._replace(status=status)


def _find_collection(context: SnapshotContext, collection_id: str) -> Collection:
    collections = collections_of(context)
    if collection_id not in collections:
        hint = did_you_mean(quoted(collection_id), collections)
        raise Refusal(f"there is no collection {quoted(collection_id)}{hint}", HTTPStatus.NOT_FOUND)
    return collections[collection_id]


def _get_items(base: str, collection: Collection, given: dict[str, str]) -> Answer:
    now = format_time(int(time.time()))
    # The next page is asked for with this time and edition. Otherwise, if a feature expired or a
    # source was reloaded between two pages, features would be repeated or left out unnoticed.
    parameters = {"datetime": now, "edition": collection.edition} | given
    query = read_items_query(parameters)
    if parameters["edition"] != collection.edition:
        raise Refusal(
            f"{collection.id} has changed since its first page was read; read it from the start",
            HTTPStatus.CONFLICT,
        )
    page = collection.page(query.wanted, query.offset, query.limit)

    def link_to(relation: str, query_parameters: dict[str, str]) -> documents.LinkJson:
        url = f"{documents.collection_url(base, collection)}/items"
        query_text = urlencode(query_parameters, safe=":,")
        return link(relation, f"{url}?{query_text}" if query_text else url, GEOJSON)

    links = [link_to("self", given)]
    next_offset = query.offset + page.number_returned
    if next_offset < page.number_matched:
        links.append(link_to("next", parameters | {"offset": str(next_offset)}))
    texts = [text for each in page.contents for text in geojson.encode_features(collection, each)]
    members = {
        "numberMatched": page.number_matched,
        "numberReturned": page.number_returned,
        "timeStamp": now,
        "links": links,
    }
    return Answer(geojson.encode_feature_collection(texts, members).encode(), GEOJSON)


def _get_feature(base: str, collection: Collection, feature_id: str) -> Answer:
    found = collection.find(feature_id)
    if found is None:
        message = f"{collection.id} has no feature {quoted(feature_id)}"
        raise Refusal(message, HTTPStatus.NOT_FOUND)
    url = documents.collection_url(base, collection)
    links = [link("self", f"{url}/items/{feature_id}", GEOJSON), link("collection", url)]
    (text,) = geojson.encode_features(collection, found)
    return Answer(geojson.add_members(text, {"links": links}).encode(), GEOJSON)


def _get_resource(context: SnapshotContext, request: Request) -> Answer:
    base, segments = request.base, request.segments
    is_items = segments[2:] == ["items"]
    parameters = check_parameters(request.query, ITEMS_PARAMETERS if is_items else ())
    match segments:
        case []:
            return _json_answer(documents.describe_service(base, context.responder.name))
        case ["api"]:
            return _json_answer(define_api(base), OPENAPI)
        case ["conformance"]:
            return _json_answer(documents.describe_conformance())
        case ["collections"]:
            collections = collections_of(context).values()
            return _json_answer(documents.describe_collections(base, collections))
        case ["collections", id_]:
            return _json_answer(documents.describe_collection(base, _find_collection(context, id_)))
        case ["collections", id_, "schema"]:
            collection = _find_collection(context, id_)
            url = f"{documents.collection_url(base, collection)}/schema"
            return _json_answer(schemas.logical_schema(collection, url), JSON_SCHEMA)
        case ["collections", id_, "geojson-schema"]:
            return _json_answer(schemas.geojson_schema(_find_collection(context, id_)), JSON_SCHEMA)
        case ["collections", id_, "items"]:
            return _get_items(base, _find_collection(context, id_), parameters)
        case ["collections", id_, "items", feature_id]:
            return _get_feature(base, _find_collection(context, id_), feature_id)
    message = f"the map data service has nothing at {quoted('/'.join(segments))}"
    raise Refusal(message, HTTPStatus.NOT_FOUND)


def answer_request(context: SnapshotContext, request: Request) -> Answer | None:
    """Return None if the answer needs a source that is still being compiled."""
    try:
        answer = _get_resource(context, request)
    except Refusal as refusal:
        return refusal_answer(refusal.status, str(refusal))
    except (CannotCompile, DamagedFile):
        return refusal_answer(HTTPStatus.SERVICE_UNAVAILABLE, _CANNOT_COMPILE)
    except StillCompiling:
        return None
    if request.accepts_gzip and len(answer.body) >= _MIN_COMPRESSED_BYTES:
        return answer._replace(body=gzip.compress(answer.body, compresslevel=1), is_gzip=True)
    return answer

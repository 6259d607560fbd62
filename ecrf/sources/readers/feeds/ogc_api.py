"""Reading OGC API - Features (OGC 17-069r4), as GeoJSON.

A short page is not the last: servers lower the limit without saying so. Only the lack of a `next`
link ends a layer, and `numberMatched` or a second read with smaller pages shows that it is whole.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from http import HTTPStatus
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, quote, unquote, urljoin, urlsplit

from ecrf.model.problems import Finding, InputError
from ecrf.sources.readers.feeds import shapes
from ecrf.sources.readers.feeds.choosing import Offered, choose_layers, reading_layer
from ecrf.sources.readers.feeds.connection import (
    FEW_TRIES,
    Answer,
    Connection,
    RequestFailed,
    RequestRefused,
    parse_json,
    with_query,
)
from ecrf.sources.readers.feeds.consistent import (
    Announce,
    Download,
    ReadSpoilt,
    count_notice,
    filter_notice,
    notice,
)
from ecrf.sources.readers.feeds.download import DownloadedLayer
from ecrf.sources.readers.feeds.paging import PAGE_SIZE, PagedLayer, lasting_id, without_prefix
from ecrf.sources.settings import OgcApiSource

_JSON = "application/json"
_GEOJSON = "application/geo+json, application/json;q=0.9"
_JSON_SCHEMA = "application/schema+json, application/json;q=0.9"
_DEFAULT_CRS = "OGC:CRS84"
_NGUID_PREFIX = "urn:emergency:uid:gis:"
_URL = re.compile(r"(?P<root>.*?)(?:/collections(?:/(?P<collection>[^/]+)(?:/.*)?)?)?/*")
# The pages beside /collections, which a browser may be showing.
_OTHER_PAGE = re.compile(r"(?P<root>.*//.+)/(?:openapi|api|conformance)(?:\.html|\.json)?")
# What a browser adds to a URL. Any other parameter, such as a key, goes with every request, unless
# it names a field.
_FILTERS = ("bbox", "datetime", "filter", "q", "ids", "cql_filter")
_DISPLAY_PARAMETERS = (
    *("f", "lang", "limit", "offset", "startindex", "sortby", "crs", "properties"),
    *("skipgeometry", "resulttype", "bbox-crs", "filter-lang", "filter-crs"),
)
# A layer may well have a field called MAP or Key. Only in the same case are these taken for it.
_ACCESS_PARAMETERS = ("map", "key", "token")
# Some servers link to a next page for ever.
_MAX_EMPTY_PAGES = 3


class _Page(NamedTuple):
    url: str
    content: dict[str, Any]
    crs_name: str | None


def _explain(body: bytes) -> str:
    try:
        error = json.loads(body)
        return str(error.get("description") or error.get("detail") or error.get("title") or "")
    except (AttributeError, ValueError):
        return ""


def _has_features(collection: dict[str, Any]) -> bool:
    """Features are the default, but coverages and tiles give no type either, and have no items."""
    if "itemType" in collection:
        return str(collection["itemType"]).lower() == "feature"
    links = collection.get("links")
    return not links or any(link.get("rel") == "items" for link in links)


def _fields_of(feature: dict[str, Any]) -> dict[str, Any]:
    """Some servers take the field that serves as the id out of the properties."""
    fields: dict[str, Any] = feature.get("properties") or {}
    feature_id = feature.get("id")
    is_nguid = isinstance(feature_id, str) and feature_id.lower().startswith(_NGUID_PREFIX)
    if is_nguid and feature_id not in fields.values():
        return {"NGUID": feature_id} | fields
    return fields


class OgcApiFeed:
    """A client of one server's collections."""

    def __init__(self, source: OgcApiSource, announce: Announce) -> None:
        self.connection = Connection(source, _explain)
        self._source = source
        self._announce = announce
        url = _URL.fullmatch(self.connection.url)
        assert url
        self._root = url["root"]
        self._pasted_collection = url["collection"] and unquote(url["collection"])
        self._parameters = self.connection.own_parameters(_FILTERS + _DISPLAY_PARAMETERS)
        self._filters = list(self.connection.parameters_among(_FILTERS))
        self._is_named = bool(source.layers or self._pasted_collection)
        self._collections: list[str] = []
        self._fields: dict[str, set[str]] = {}  # of each collection that has been asked for them
        self._page_sizes: dict[str, int] = {}

    def describe(self) -> None:
        if self._pasted_collection and not self._source.layers:
            self._collections = [self._pasted_collection]
            self._drop_field_filters(self._pasted_collection)
            return
        if self._pasted_collection:
            # It need not be among the layers, but a strict server refuses its filters elsewhere.
            with suppress(InputError):
                self._drop_field_filters(self._pasted_collection)
        ids = sorted({str(each["id"]) for each in self._list_collections() if _has_features(each)})
        offered = [Offered(id_, without_prefix(id_)) for id_ in ids]
        chosen = choose_layers(self.connection, offered, self._source.layers)
        self._collections = [each.id for each in chosen]
        if not chosen:
            raise self.connection.error("the service has no collections of features")
        for collection in self._collections:
            self._drop_field_filters(collection)

    def _list_collections(self) -> list[dict[str, Any]]:
        url = with_query(f"{self._root}/collections", self._parameters)
        try:
            pages = list(self._follow_pages(url, _JSON, "collections"))
        except RequestRefused as refusal:
            if refusal.status not in (HTTPStatus.BAD_REQUEST, HTTPStatus.NOT_FOUND):
                raise
            # A service's root may itself end in /api, so the URL was first tried as it is.
            if other_page := _OTHER_PAGE.fullmatch(self._root):
                self._root = other_page["root"]
                return self._list_collections()
            raise InputError(
                f"{refusal}; give the url of the page that /collections lies under, or of one"
                " collection"
            ) from None
        return [each for page in pages for each in page.content["collections"]]

    def _url_of(self, collection: str, resource: str, parameters: dict[str, str]) -> str:
        url = f"{self._root}/collections/{quote(collection, safe=':')}/{resource}"
        return with_query(url, self._parameters | parameters)

    def _drop_field_filters(self, collection: str) -> None:
        """A parameter that has a field's name selects the features with that value."""
        if not self._parameters or collection in self._fields:
            return
        with reading_layer(self.connection, without_prefix(collection), self._is_named):
            fields = self._fields[collection] = self._find_fields(collection)
        in_any_case = {field.lower() for field in fields}.difference(_ACCESS_PARAMETERS)
        for name in list(self._parameters):
            if name in fields or name.lower() in in_any_case:
                del self._parameters[name]
                self._filters.append(name)

    def _find_fields(self, collection: str) -> set[str]:
        """Not every server lists its queryables, and a filter may leave no feature to look at."""
        url = self._url_of(collection, "items", {"limit": "1"})
        features = next(self._follow_pages(url, _GEOJSON, "features")).content["features"]
        fields = {name for feature in features for name in _fields_of(feature)}
        url = self._url_of(collection, "queryables", {})
        with suppress(InputError):
            fields.update(
                self.connection.get(url, _JSON_SCHEMA, parse_json).get("properties") or ()
            )
        return fields

    def download(self) -> Download:
        layers = [self._download_layer(collection) for collection in self._collections]
        name = self._source.name
        findings = filter_notice(name, self._filters) + count_notice(name, layers)
        return Download(layers, findings + self._possible_filter_notices(layers))

    def _possible_filter_notices(self, layers: list[DownloadedLayer]) -> list[Finding]:
        """With no features and no queryables, a filter cannot be told from a key."""
        names = ", ".join(name for name, value in self._parameters.items() if value)
        message = f"it gave no features. If a parameter of the url ({names}) is a filter, remove it"
        return [
            notice(layer.name, message)
            for collection, layer in zip(self._collections, layers, strict=True)
            if names and not len(layer.ids) and not self._fields[collection]
        ]

    def _download_layer(self, collection: str) -> DownloadedLayer:
        limit = self._page_sizes.get(collection, PAGE_SIZE)
        with reading_layer(self.connection, without_prefix(collection), self._is_named):
            try:
                return self._read_items(collection, {"limit": str(limit)})
            except RequestRefused:
                # Some servers refuse a limit above their own, and do not just lower it.
                return self._read_items(collection, {})

    def _read_items(self, collection: str, parameters: dict[str, str]) -> DownloadedLayer:
        layer = PagedLayer(collection)
        url = self._url_of(collection, "items", parameters)
        crs: str | None = _DEFAULT_CRS
        self._announce(f"downloading {layer.name}")
        for page in self._follow_pages(url, _GEOJSON, "features"):
            layer.note_stated_count(page.content.get("numberMatched"))
            if features := page.content["features"]:
                crs = shapes.crs_named(page.crs_name or _DEFAULT_CRS)
                self._add_page(layer, features, is_y_first=bool(crs and shapes.has_y_first(crs)))
            self._announce(f"downloading {layer.name}: {layer.count:,} features")
        # One page with no count may be all that a server without paging will send. If so, it will
        # not link to the rest of a smaller page either, and the next read will not agree with this.
        if layer.page_count > 1 or layer.stated_count is None:
            self._page_sizes[collection] = layer.other_page_size
        return layer.finish(crs)

    def _add_page(self, layer: PagedLayer, features: list[Any], is_y_first: bool) -> None:
        try:
            geometry = shapes.from_geojson([feature.get("geometry") for feature in features])
        except ValueError as error:
            raise self.connection.error(
                f"layer {layer.name}: the page after {layer.count:,} features has {error}"
            ) from None
        layer.add(
            [lasting_id(feature.get("id")) for feature in features],
            list(map(_fields_of, features)),
            shapes.with_axes_swapped(geometry) if is_y_first else geometry,
        )

    def _follow_pages(self, first_url: str, accept: str, key: str) -> Iterator[_Page]:
        """Yield each page of the list under `key`."""

        def parse(answer: Answer) -> _Page:
            content = parse_json(answer)
            if not isinstance(content.get(key), list):
                reason = _explain(answer.body) or "check the url"
                raise RequestFailed(f"its answer has no {key}: {reason}", FEW_TRIES)
            return _Page(answer.url, content, answer.headers["Content-Crs"])

        url: str | None = first_url
        visited = set()
        empty_pages = 0
        while url and empty_pages < _MAX_EMPTY_PAGES:
            visited.add(url)
            page = self.connection.get(url, accept, parse)
            yield page
            empty_pages = 0 if page.content[key] else empty_pages + 1
            url = self._next_url(page)
            if url in visited and not empty_pages:
                raise ReadSpoilt(f"the pages of {urlsplit(first_url).path} link in a circle")

    def _next_url(self, page: _Page) -> str | None:
        links = [link for link in page.content.get("links") or () if link.get("rel") == "next"]
        if not links:
            return None
        link = max(links, key=lambda each: "json" in (each.get("type") or ""))
        url: str = urljoin(page.url, link["href"])
        linked, asked = urlsplit(url), urlsplit(page.url)
        # A server behind a proxy writes its links with the address that it knows itself by. Such a
        # link's query still says which page is next, so that is sent to the configured address.
        if _last_segments(linked.path) == _last_segments(asked.path):
            url = asked._replace(query=linked.query).geturl()
        present = dict(parse_qsl(linked.query, keep_blank_values=True))
        dropped = {name: value for name, value in self._parameters.items() if name not in present}
        return with_query(url, present | dropped) if dropped else url


def _last_segments(path: str) -> list[str]:
    """Return the end of a path, from `collections` on."""
    segments = unquote(path).strip("/").split("/")
    return segments[-1:] if segments[-1] == "collections" else segments[-3:]

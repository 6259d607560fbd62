"""Copying an ArcGIS feature service to Esri JSON files, which are then read like any others.

Features are asked for by object id, a page at a time. Every server version supports that, and
unlike paging by offset it shows when a feature went missing along the way.
"""

import http.client
import json
import os
import re
import urllib.parse
import urllib.request
from pathlib import Path
from typing import Any, NamedTuple

from ecrf.model.problems import InputError
from ecrf.sources.discover import FileSource
from ecrf.sources.settings import ArcgisSource

# For a layer that does not state its `maxRecordCount`.
_DEFAULT_PAGE_SIZE = 1000


def fetch(source: ArcgisSource, folder: Path) -> FileSource:
    """Download each layer to a file in the new folder `folder`. Raises InputError."""
    folder.mkdir()
    service = _FeatureService(source)
    try:
        files = tuple(service.download_layer(url, folder) for url in service.list_layer_urls())
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{source.name}: the answer is not a feature service's: {error!r}"
        ) from None
    if not files:
        raise InputError(f"{source.name}: the service has no layers")
    return FileSource(source.name, files)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Refuses redirects, so that only the host that the operator named is contacted."""

    def redirect_request(self, *_: Any) -> None:
        return None


class _ObjectIds(NamedTuple):
    field: str
    values: list[int]  # sorted


class _Download(NamedTuple):
    features: list[Any]
    spatial_reference: Any  # as the pages state it, or None if they do not


class _FeatureService:
    """A client of one service's REST interface."""

    def __init__(self, source: ArcgisSource) -> None:
        self._source = source
        self._opener = urllib.request.build_opener(_NoRedirects)
        self._credentials = {}
        if source.token_env:
            if source.token_env not in os.environ:
                raise self._error(f"the variable {source.token_env} is not set")
            self._credentials = {"token": os.environ[source.token_env]}

    def list_layer_urls(self) -> list[str]:
        """A URL that ends in a number is one layer's. Group layers hold no features."""
        url = self._source.url.rstrip("/")
        if url.rpartition("/")[2].isdigit():
            return [url]
        service = self._request(url)
        layers = [*service.get("layers", ()), *service.get("tables", ())]
        return [f"{url}/{int(layer['id'])}" for layer in layers if not layer.get("subLayerIds")]

    def download_layer(self, url: str, folder: Path) -> Path:
        """Write the layer to a file named after it. Unchanged data gives the same bytes."""
        layer = self._request(url)
        ids = self._query_ids(url)
        download = self._query_features(url, layer, ids)
        if self._query_ids(url).values != ids.values:
            raise self._error(f"layer {layer['name']} changed while it was read")

        path = folder / (re.sub(r"[^\w\- ]", "_", layer["name"]) + ".json")
        if path.exists():
            raise self._error(f"two layers are named {layer['name']}")
        extent = layer.get("extent") or {}
        content = {
            "objectIdFieldName": ids.field,
            "geometryType": layer.get("geometryType") or None,
            "fields": layer.get("fields") or None,
            "spatialReference": download.spatial_reference or extent.get("spatialReference"),
            "features": download.features,
        }
        known = {key: value for key, value in content.items() if value is not None}
        path.write_text(json.dumps(known))
        return path

    def _query_ids(self, url: str) -> _ObjectIds:
        answer = self._request(f"{url}/query", where="1=1", returnIdsOnly="true")
        return _ObjectIds(answer["objectIdFieldName"], sorted(answer["objectIds"] or []))

    def _query_features(self, url: str, layer: dict[str, Any], ids: _ObjectIds) -> _Download:
        page_size = layer.get("maxRecordCount") or _DEFAULT_PAGE_SIZE
        features: dict[int, Any] = {}
        spatial_reference = None
        while len(features) < len(ids.values):
            # A server may send fewer than it promised, so each page starts where the last ended.
            wanted = ids.values[len(features) : len(features) + page_size]
            page = self._request(
                f"{url}/query",
                objectIds=",".join(map(str, wanted)),
                outFields="*",
                orderByFields=ids.field,
                returnGeometry="true",
            )
            received = {feature["attributes"][ids.field]: feature for feature in page["features"]}
            if not received or sorted(received) != wanted[: len(received)]:
                raise self._error(
                    f"layer {layer['name']} gave only {len(features) + len(received):,}"
                    f" of its {len(ids.values):,} features"
                )
            features |= received
            spatial_reference = page.get("spatialReference") or spatial_reference
        return _Download([features[object_id] for object_id in ids.values], spatial_reference)

    def _request(self, url: str, **parameters: str) -> dict[str, Any]:
        # A POST keeps the token out of logs, and is not too short for a page of ids.
        form = urllib.parse.urlencode({"f": "json", **parameters, **self._credentials}).encode()
        try:
            with self._opener.open(url, form, self._source.timeout_seconds) as response:
                answer = json.load(response)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise self._error(f"the service failed: {error}") from None
        if not isinstance(answer, dict):
            raise self._error("the service failed: not a JSON object")
        # ArcGIS sends its errors with HTTP 200.
        if "error" in answer:
            raise self._error(f"the service failed: {answer['error']}")
        return answer

    def _error(self, message: str) -> InputError:
        return InputError(f"{self._source.name}: {message}")

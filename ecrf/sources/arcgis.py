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
from typing import Any

from ecrf.model.problems import InputError
from ecrf.sources.discover import FileSource
from ecrf.sources.settings import ArcgisSource

_DEFAULT_PAGE = 1000


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Only the host that the operator named is contacted."""

    def redirect_request(self, *_: Any) -> None:
        return None


class _Service:
    def __init__(self, source: ArcgisSource) -> None:
        self.source = source
        self.opener = urllib.request.build_opener(_NoRedirects)
        self.token = {}
        if source.token_env:
            if source.token_env not in os.environ:
                raise InputError(f"{source.name}: the variable {source.token_env} is not set")
            self.token = {"token": os.environ[source.token_env]}

    def ask(self, url: str, **parameters: str) -> dict[str, Any]:
        # By POST, which keeps the token out of logs and has room for a page of ids.
        form = urllib.parse.urlencode({"f": "json", **parameters, **self.token}).encode()
        try:
            with self.opener.open(url, form, self.source.timeout_seconds) as response:
                answer = json.load(response)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise InputError(f"{self.source.name}: the service failed: {error}") from None
        if not isinstance(answer, dict) or "error" in answer:  # errors come with HTTP 200
            reason = answer["error"] if isinstance(answer, dict) else "not a JSON object"
            raise InputError(f"{self.source.name}: the service failed: {reason}")
        return answer

    def _ids(self, url: str) -> tuple[str, list[int]]:
        answer = self.ask(f"{url}/query", where="1=1", returnIdsOnly="true")
        return answer["objectIdFieldName"], sorted(answer["objectIds"] or [])

    def copy_layer(self, url: str, folder: Path) -> Path:
        layer = self.ask(url)
        id_field, ids = self._ids(url)
        size = layer.get("maxRecordCount") or _DEFAULT_PAGE
        whole = {key: layer[key] for key in ("geometryType", "fields") if layer.get(key)}
        whole["spatialReference"] = (layer.get("extent") or {}).get("spatialReference")
        features: dict[int, Any] = {}
        while len(features) < len(ids):
            # A server may send fewer than it promised, so each page starts where the last ended.
            wanted = ids[len(features) : len(features) + size]
            page = self.ask(
                f"{url}/query",
                objectIds=",".join(map(str, wanted)),
                outFields="*",
                orderByFields=id_field,
                returnGeometry="true",
            )
            got = {feature["attributes"][id_field]: feature for feature in page["features"]}
            if not got or sorted(got) != wanted[: len(got)]:
                raise InputError(
                    f"{self.source.name}: layer {layer['name']} gave only"
                    f" {len(features) + len(got):,} of its {len(ids):,} features"
                )
            features |= got
            whole["spatialReference"] = page.get("spatialReference") or whole["spatialReference"]
        if self._ids(url)[1] != ids:
            raise InputError(f"{self.source.name}: layer {layer['name']} changed while it was read")
        path = folder / (re.sub(r"[^\w\- ]", "_", layer["name"]) + ".json")
        if path.exists():
            raise InputError(f"{self.source.name}: two layers are named {layer['name']}")
        content = {"objectIdFieldName": id_field, **whole, "features": [features[n] for n in ids]}
        path.write_text(
            json.dumps({key: value for key, value in content.items() if value is not None})
        )
        return path

    def layer_urls(self) -> list[str]:
        url = self.source.url.rstrip("/")
        if url.rpartition("/")[2].isdigit():
            return [url]
        service = self.ask(url)
        layers = [*service.get("layers", ()), *service.get("tables", ())]
        return [f"{url}/{int(layer['id'])}" for layer in layers if not layer.get("subLayerIds")]


def fetch(source: ArcgisSource, folder: Path) -> FileSource:
    folder.mkdir()
    service = _Service(source)
    try:
        files = tuple(service.copy_layer(url, folder) for url in service.layer_urls())
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{source.name}: the answer is not a feature service's: {error!r}"
        ) from None
    if not files:
        raise InputError(f"{source.name}: the service has no layers")
    return FileSource(source.name, files)

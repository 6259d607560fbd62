"""Reading an ArcGIS feature service or map service.

Features are asked for by object id, a page at a time. That needs neither pagination nor sorting,
which many layers lack, and unlike paging by offset it shows when a feature has gone missing.
"""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple
from urllib.parse import urlencode

import numpy as np
import pyarrow as pa

from ecrf.model.problems import Finding
from ecrf.sources.raw_layer import LINES, POLYGONS
from ecrf.sources.readers.feeds import shapes
from ecrf.sources.readers.feeds.arcgis_layers import LayerDescription, has_features
from ecrf.sources.readers.feeds.choosing import Offered, choose_layers
from ecrf.sources.readers.feeds.connection import (
    FEW_TRIES,
    Connection,
    RequestFailed,
    parse_json,
)
from ecrf.sources.readers.feeds.consistent import Announce, Download, ReadSpoilt, filter_notice
from ecrf.sources.readers.feeds.download import DownloadedLayer, Pages
from ecrf.sources.readers.integrity import DamagedFileError
from ecrf.sources.settings import ArcgisSource

# For a layer that does not state its `maxRecordCount`.
_DEFAULT_PAGE_SIZE = 1000
# A page takes about 14 kB a feature while it is parsed, and some servers allow any size.
_MAX_PAGE_SIZE = 2000
_PAGE_SHRINK_FACTOR = 4
# Whatever follows the service or the layer, such as /query or /layers, is left out.
_SERVICE_URL = re.compile(
    r"(?P<service>.*/(?:Feature|Map)Server)(?:/+(?P<layer>\d+))?(?:/.*)?", re.IGNORECASE
)
# A proxy may publish a service under any path.
_OTHER_URL = re.compile(r"(?P<service>.*?//.+?)(?:/(?P<layer>\d+)(?:/query)?)?/*")
_FILTERS = ("where", "objectids", "geometry", "time", "layerdefs", "gdbversion")
_NO_FILTER = ("", "1=1", "0=0")
# ArcGIS Online puts this in the details of its error, and not in a header.
_RETRY_AFTER = re.compile(r"retry after (\d+) sec", re.IGNORECASE)


class _ObjectIds(NamedTuple):
    field: str
    values: list[int]  # sorted


class ArcgisFeed:
    """A client of one service's REST interface."""

    def __init__(self, source: ArcgisSource, announce: Announce) -> None:
        self.connection = Connection(source)
        self._source = source
        self._announce = announce
        url = _SERVICE_URL.fullmatch(self.connection.url) or _OTHER_URL.fullmatch(
            self.connection.url
        )
        if url is None or url["service"].endswith(".html"):
            raise self.connection.error(
                "the url is that of a web page; give the service's own, which ends in"
                " FeatureServer or MapServer"
            )
        self._service_url = url["service"]
        self._layer_number: str | None = url["layer"]
        pasted = {name.lower(): value for name, value in self.connection.parameters.items()}
        self._pasted_token = pasted.get("token", "")
        self.connection.keep_secret({"token": self._pasted_token})
        filters = [
            name for name in _FILTERS if pasted.get(name, "").replace(" ", "") not in _NO_FILTER
        ]
        self._url_findings = filter_notice(source.name, filters)
        self._layers: list[LayerDescription] = []
        self._findings: list[Finding] = []

    def describe(self) -> str | None:
        self._layers, self._findings = [], list(self._url_findings)
        is_named = self._layer_number is not None or bool(self._source.layers)
        for number in self._chosen_numbers():
            layers = list(self._describe_layers(number))
            if is_named and not layers:
                raise self.connection.error(f"layer {number} is not a layer of features or a table")
            for layer in layers:
                if not layer.why_unusable:
                    if all(layer.url != other.url for other in self._layers):
                        self._layers.append(layer)
                elif is_named:
                    raise self.connection.error(
                        f"layer {layer.name} cannot be read: {layer.why_unusable}"
                    )
                else:
                    message = f"not used: {layer.why_unusable}"
                    self._findings.append(Finding("feed-notice", "warning", layer.name, message))
        if not self._layers:
            reasons = "".join(f"; {finding}" for finding in self._findings)
            raise self.connection.error(f"the service has no layers that can be read{reasons}")
        marks = [(layer.url, layer.edit_mark) for layer in self._layers]
        if not all(layer.edit_mark for layer in self._layers):
            return None
        return hashlib.sha256(repr((marks, self._findings)).encode()).hexdigest()

    def _chosen_numbers(self) -> list[str]:
        if self._layer_number is not None and not self._source.layers:
            return [self._layer_number]
        service = self._request(self._service_url)
        listed = [*(service.get("layers") or ()), *(service.get("tables") or ())]
        if not self._source.layers:
            listed = [layer for layer in listed if has_features(layer)]
        listed.sort(key=lambda layer: int(layer["id"]))
        offered = [Offered(str(int(layer["id"])), layer.get("name", "")) for layer in listed]
        return [layer.id for layer in choose_layers(self.connection, offered, self._source.layers)]

    def _describe_layers(
        self, number: str, groups: tuple[str, ...] = ()
    ) -> Iterator[LayerDescription]:
        """Yield the layer if it has features, or else those in it if it is a group."""
        url = f"{self._service_url}/{number}"
        content = self._request(url)
        if has_features(content):
            yield LayerDescription(url, content)
        elif content.get("type") == "Group Layer" and number not in groups:
            for member in content.get("subLayers") or ():
                yield from self._describe_layers(str(int(member["id"])), (*groups, number))

    def download(self) -> Download:
        # A map often shows one layer twice, for two ranges of scale.
        layers: dict[str, DownloadedLayer] = {}
        for description in self._layers:
            layer = self._download_layer(description)
            layers.setdefault(layer.digest, layer)
        name_counts = Counter(layer.name for layer in layers.values())
        distinct = [
            layer if name_counts[layer.name] > 1 else replace(layer, part="")
            for layer in layers.values()
        ]
        return Download(distinct, self._findings)

    def _download_layer(self, layer: LayerDescription) -> DownloadedLayer:
        ids = self._query_ids(layer)
        pages = Pages(() if ids.values else layer.field_names)
        received: list[int] = []
        spatial_reference = None
        for page in self._query_pages(layer, ids):
            rows = [feature["attributes"] for feature in page["features"]]
            geometries = [feature.get("geometry") for feature in page["features"]]
            try:
                pages.add(rows, shapes.from_esri_json(layer.geometry_type, geometries))
            except ValueError as error:
                raise self.connection.error(
                    f"layer {layer.name}: a feature from {rows[0][ids.field]} to"
                    f" {rows[-1][ids.field]} cannot be read: {error}"
                ) from None
            received += [row[ids.field] for row in rows]
            spatial_reference = page.get("spatialReference") or spatial_reference
        # A layer without an edit mark is read twice, and that shows any change.
        if layer.edit_mark and self._query_ids(layer) != ids:
            raise ReadSpoilt(f"features of layer {layer.name} were added or deleted")

        crs = shapes.esri_crs(spatial_reference or layer.spatial_reference)
        id_texts = pa.array(ids.values, pa.int64()).cast(pa.string())
        result = pages.finish(layer.name, id_texts, np.argsort(received), crs)
        try:
            columns = layer.interpret(result.columns)
        except DamagedFileError as error:
            raise self.connection.error(f"layer {layer.name}: {error}") from None
        return replace(result, columns=columns, dimension=layer.dimension, part=layer.number)

    def _query_ids(self, layer: LayerDescription) -> _ObjectIds:
        def query(where: str, kind: str) -> dict[str, Any]:
            parameters = {"where": where, kind: "true", **layer.common_parameters}
            return self._request(f"{layer.url}/query", parameters)

        answer = query("1=1", "returnIdsOnly")
        field = answer["objectIdFieldName"]
        ids = set(answer["objectIds"] or ())
        if answer.get("exceededTransferLimit"):
            # Even ids have a limit on some servers. Only the count shows that none was passed over.
            while answer.get("exceededTransferLimit") and answer["objectIds"]:
                last = max(ids)
                answer = query(f"{field} > {int(last)}", "returnIdsOnly")
                ids.update(answer["objectIds"] or ())
                if max(ids) == last:
                    break
            count = query("1=1", "returnCountOnly")["count"]
            if len(ids) != count:
                raise ReadSpoilt(f"layer {layer.name} listed {len(ids):,} of its {count:,} ids")
        return _ObjectIds(field, sorted(ids))

    def _query_pages(self, layer: LayerDescription, ids: _ObjectIds) -> Iterator[dict[str, Any]]:
        """Yield pages that have each of the features once. Raises ReadSpoilt."""
        page_size = min(layer.max_page_size or _DEFAULT_PAGE_SIZE, _MAX_PAGE_SIZE)
        missing = list(ids.values)
        failures = 0

        def request_page() -> dict[str, Any]:
            nonlocal page_size, failures
            wanted = {"objectIds": ",".join(map(str, missing[:page_size]))}
            try:
                parameters = wanted | layer.page_parameters | layer.common_parameters
                return self._try_request(f"{layer.url}/query", parameters)
            except RequestFailed as failure:
                failures += 1
                # Detailed shapes can be too much for a server, which then fails every time.
                is_lasting = failures > 1 or failure.tries == FEW_TRIES
                if is_lasting and layer.dimension in (LINES, POLYGONS) and not failure.retry_after:
                    page_size = max(1, min(page_size, len(missing)) // _PAGE_SHRINK_FACTOR)
                raise

        while missing:
            done = len(ids.values) - len(missing)
            self._announce(f"downloading {layer.name}: {done:,} of {len(ids.values):,} features")
            page = self.connection.retrying(request_page)
            failures = 0
            # A server may send fewer than it promised, and in any order.
            wanted = missing[:page_size]
            received = {feature["attributes"][ids.field] for feature in page["features"]}
            if not received or len(received.intersection(wanted)) < len(page["features"]):
                raise ReadSpoilt(
                    f"layer {layer.name} gave only {done:,} of its {len(ids.values):,} features"
                )
            missing[: len(wanted)] = [each for each in wanted if each not in received]
            yield page

    def _request(self, url: str, parameters: dict[str, str] | None = None) -> dict[str, Any]:
        return self.connection.retrying(lambda: self._try_request(url, parameters or {}))

    def _try_request(self, url: str, parameters: dict[str, str]) -> dict[str, Any]:
        form = {"f": "json", **parameters}
        if token := self.connection.token() or self._pasted_token:
            form["token"] = token
        # A POST keeps the token out of logs, is never cached, and is long enough for a page of ids.
        headers = self.connection.authorization(token=None)
        answer = parse_json(self.connection.send(url, headers, urlencode(form).encode()))
        # ArcGIS sends its errors with HTTP 200.
        if answer.get("error") or answer.get("status") == "error":
            raise self._failure(answer.get("error") or answer)
        return answer

    def _failure(self, error: Any) -> RequestFailed:
        if not isinstance(error, dict):
            return RequestFailed(str(error))
        code = error.get("code") or 500
        details = [*(error.get("details") or ()), *(error.get("messages") or ())]
        text = " ".join(dict.fromkeys(map(str, [error.get("message") or "", *details])))
        wait = _RETRY_AFTER.search(text)
        failure = self.connection.failure(code, f"error {code} {text}", wait and float(wait[1]))
        # A busy database gives 400, "Unable to complete operation", just as a wrong query does.
        if code == 400:
            failure.tries = FEW_TRIES + 1
        return failure

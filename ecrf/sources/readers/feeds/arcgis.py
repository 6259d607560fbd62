"""Reading an ArcGIS feature service or map service.

Features are asked for by object id, a page at a time. That needs neither pagination nor sorting,
which many layers lack, and unlike paging by offset it shows when a feature has gone missing.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ecrf.model.problems import Finding
from ecrf.sources.raw_layer import LINES, POLYGONS
from ecrf.sources.readers.feeds import shapes
from ecrf.sources.readers.feeds.arcgis_client import ArcgisClient
from ecrf.sources.readers.feeds.arcgis_layers import LayerDescription, has_features
from ecrf.sources.readers.feeds.choosing import Offered, choose_layers, reading_layer
from ecrf.sources.readers.feeds.connection import (
    FEW_TRIES,
    RequestFailed,
)
from ecrf.sources.readers.feeds.consistent import Announce, Download, ReadSpoilt, notice
from ecrf.sources.readers.feeds.download import DownloadedLayer, Pages
from ecrf.sources.readers.feeds.paging import PagedLayer
from ecrf.sources.readers.integrity import DamagedFileError
from ecrf.sources.settings import ArcgisSource

# A page takes about 14 kB a feature while it is parsed, and some servers allow any size.
_MAX_PAGE_SIZE = 2000
_PAGE_SHRINK_FACTOR = 4


class _ObjectIds(NamedTuple):
    field: str
    values: list[int]  # sorted


class ArcgisFeed:
    """Finds the layers of one service, and downloads them."""

    def __init__(self, source: ArcgisSource, announce: Announce) -> None:
        self._client = ArcgisClient(source)
        self.connection = self._client.connection
        self._source = source
        self._announce = announce
        self._is_named = self._client.layer_number is not None or bool(source.layers)
        self._layers: list[LayerDescription] = []
        self._findings: list[Finding] = []

    def describe(self) -> str | None:
        self._layers, self._findings = [], list(self._client.url_findings)
        for chosen in self._choose_layers():
            with reading_layer(self.connection, chosen.name or chosen.id, self._is_named):
                self._add_layers(chosen.id)
        if not self._layers:
            reasons = "".join(f"; {finding}" for finding in self._findings)
            raise self.connection.error(f"the service has no layers that can be read{reasons}")
        marks = [(layer.url, layer.edit_mark) for layer in self._layers]
        if not all(layer.edit_mark for layer in self._layers):
            return None
        return hashlib.sha256(repr((marks, self._findings)).encode()).hexdigest()

    def _add_layers(self, number: str) -> None:
        layers = list(self._describe_layers(number))
        if self._is_named and not layers:
            raise self.connection.error(f"layer {number} is not a layer of features or a table")
        for layer in layers:
            reason = layer.why_unusable or self._why_too_large(layer)
            if reason is None:
                if all(layer.url != other.url for other in self._layers):
                    self._layers.append(layer)
            elif self._is_named:
                raise self.connection.error(f"layer {layer.name} cannot be read: {reason}")
            else:
                self._findings.append(notice(layer.name, f"not used: {reason}"))

    def _why_too_large(self, layer: LayerDescription) -> str | None:
        if layer.has_object_ids or self._count(layer) <= layer.max_page_size:
            return None
        return "it has no object id field, and is too large to be read without pages"

    def _choose_layers(self) -> list[Offered]:
        if self._client.layer_number is not None and not self._source.layers:
            return [Offered(self._client.layer_number, name="")]
        service = self._client.request(self._client.service_url)
        listed = [*(service.get("layers") or ()), *(service.get("tables") or ())]
        if not self._source.layers:
            listed = [layer for layer in listed if has_features(layer)]
        listed.sort(key=lambda layer: int(layer["id"]))
        offered = [Offered(str(int(layer["id"])), layer.get("name", "")) for layer in listed]
        return choose_layers(self.connection, offered, self._source.layers)

    def _describe_layers(
        self, number: str, groups: tuple[str, ...] = ()
    ) -> Iterator[LayerDescription]:
        """Yield the layer if it has features, or else those in it if it is a group."""
        url = f"{self._client.service_url}/{number}"
        content = self._client.request(url)
        if has_features(content):
            yield LayerDescription(url, content)
        elif content.get("type") == "Group Layer" and number not in groups:
            for member in content.get("subLayers") or ():
                yield from self._describe_layers(str(int(member["id"])), (*groups, number))

    def download(self) -> Download:
        return Download(map(self._download_layer, self._layers), self._findings)

    def _download_layer(self, layer: LayerDescription) -> DownloadedLayer:
        with reading_layer(self.connection, layer.name, self._is_named):
            result = self._read_by_ids(layer) if layer.has_object_ids else self._read_at_once(layer)
            try:
                result = layer.interpret(result)
            except DamagedFileError as error:
                raise self.connection.error(f"layer {layer.name}: {error}") from None
        return replace(result, dimension=layer.dimension, part=layer.number)

    def _read_at_once(self, layer: LayerDescription) -> DownloadedLayer:
        page = self._query(layer, {"where": "1=1"} | layer.page_parameters)
        rows = [feature["attributes"] for feature in page["features"]]
        result = PagedLayer(layer.name, () if rows else layer.field_names)
        result.note_stated_count(self._count(layer))
        if rows:
            result.add([None] * len(rows), rows, self._read_shapes(layer, page, "a feature"))
        crs = shapes.esri_crs(page.get("spatialReference") or layer.spatial_reference)
        return replace(result.finish(crs), name=layer.name)

    def _read_by_ids(self, layer: LayerDescription) -> DownloadedLayer:
        ids = self._query_ids(layer)
        pages = Pages(() if ids.values else layer.field_names)
        received: list[int] = []
        spatial_reference = None
        for page in self._query_pages(layer, ids):
            rows = [feature["attributes"] for feature in page["features"]]
            page_ids = [row[ids.field] for row in rows]
            which = f"a feature from {min(page_ids)} to {max(page_ids)}"
            pages.add(rows, self._read_shapes(layer, page, which))
            received += page_ids
            spatial_reference = page.get("spatialReference") or spatial_reference
        # A layer without an edit mark is read twice, and that shows any change.
        if layer.edit_mark and self._query_ids(layer) != ids:
            raise ReadSpoilt(f"features of layer {layer.name} were added or deleted")

        crs = shapes.esri_crs(spatial_reference or layer.spatial_reference)
        id_texts = pa.array(ids.values, pa.int64()).cast(pa.string())
        return pages.finish(layer.name, id_texts, np.argsort(received), crs)

    def _read_shapes(
        self, layer: LayerDescription, page: dict[str, Any], which: str
    ) -> shapes.Shapes:
        geometries = [feature.get("geometry") for feature in page["features"]]
        try:
            return shapes.from_esri_json(layer.geometry_type, geometries)
        except ValueError as error:
            message = f"layer {layer.name}: {which} cannot be read: {error}"
            raise self.connection.error(message) from None

    def _query(self, layer: LayerDescription, parameters: dict[str, str]) -> dict[str, Any]:
        return self._client.request(f"{layer.url}/query", parameters | layer.common_parameters)

    def _count(self, layer: LayerDescription) -> int:
        return int(self._query(layer, {"where": "1=1", "returnCountOnly": "true"})["count"])

    def _query_ids(self, layer: LayerDescription) -> _ObjectIds:
        answer = self._query(layer, {"where": "1=1", "returnIdsOnly": "true"})
        field = answer["objectIdFieldName"]
        ids = set(answer["objectIds"] or ())
        # Even ids have a limit on some servers, and not all of them say when it is reached.
        count = self._count(layer)
        while answer["objectIds"] and (answer.get("exceededTransferLimit") or len(ids) < count):
            last = max(ids)
            answer = self._query(
                layer, {"where": f"{field} > {int(last)}", "returnIdsOnly": "true"}
            )
            ids.update(answer["objectIds"] or ())
            if max(ids) == last:
                break
        if len(ids) < count:
            raise ReadSpoilt(f"layer {layer.name} listed {len(ids):,} of its {count:,} ids")
        return _ObjectIds(field, sorted(ids))

    def _query_pages(self, layer: LayerDescription, ids: _ObjectIds) -> Iterator[dict[str, Any]]:
        """Yield pages that have each of the features once. Raises ReadSpoilt."""
        page_size = min(layer.max_page_size, _MAX_PAGE_SIZE)
        missing = list(ids.values)
        failures = 0

        def request_page() -> dict[str, Any]:
            nonlocal page_size, failures
            wanted = {"objectIds": ",".join(map(str, missing[:page_size]))}
            try:
                parameters = wanted | layer.page_parameters | layer.common_parameters
                return self._client.try_request(f"{layer.url}/query", parameters)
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

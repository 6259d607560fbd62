"""The polygons of a context: those that a finding is about, and the boundaries around it."""

import math
import re
from collections.abc import Collection, Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.layers import DIMENSION, Kind, Layer, column
from ecrf.model.problems import Finding
from ecrf.model.services import SOS, layer_of, service_label
from ecrf.quality.reports.finding_context.geojson import (
    MAX_POLYGON_VERTICES,
    Feature,
    Role,
    polygon_feature,
)
from ecrf.quality.reports.finding_context.scene import Scene, size_in_metres, widened
from ecrf.snapshot.boundaries import Boundary
from ecrf.snapshot.extents import Box, BoxArrays, boxes_meet
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.stored_source import StoredSource

POLYGON_KINDS = [kind for kind, dimension in DIMENSION.items() if dimension == 2]

MAX_BOUNDARIES = 60
# The first few polygons are drawn in detail. The others share a number of vertices.
_DETAILED_POLYGONS = 3
_SHARED_VERTICES = 4000
_CACHED_FEATURES = 256
# The fields by which the messages of `wrong-place` and `crosses-boundary` name outlines.
_CAPTION_OF_OUTLINE = {
    "state": "States",
    "county": "Counties",
    "municipality": "Towns",
    "community": "Communities",
    "neighborhood": "Neighbourhoods",
    "esn": "Emergency service zones",
}
_CAPTION_OF_KIND = {
    Kind.PROVISIONING: "Provisioning boundaries",
    Kind.COVERAGE: "Peers' coverage",
    Kind.ZONES: _CAPTION_OF_OUTLINE["esn"],
}


class Area(NamedTuple):
    """A polygon of any layer, with its name."""

    id: str
    name: str
    caption: str
    polygon: Geometry
    service: str = ""  # the layer of a service boundary


def _is_in_text(words: str, text: str) -> bool:
    return bool(words and re.search(rf"(?<![\w-]){re.escape(words)}(?![\w-])", text))


def _service_area(service: str, boundary: Boundary) -> Area:
    label = service_label(service)
    caption = f"{label[0].upper()}{label[1:]} boundaries"
    return Area(boundary.feature_id, boundary.display_name, caption, boundary.geometry, service)


def _stored_area(kind: str, fields: dict[str, Any]) -> Area:
    level = fields.get("level") or ""
    name = (
        fields.get("display_name") or fields.get(level) or fields.get("esn") or fields.get("peer")
    )
    caption = _CAPTION_OF_OUTLINE.get(level) or _CAPTION_OF_KIND.get(Kind(kind), "Boundaries")
    service = layer_of(fields["service"]) if kind == Kind.BOUNDARIES else ""
    return Area(fields["id"], name or "", caption, shapely.from_wkb(fields["geometry"]), service)


def _clipping_box(view: Box) -> Box:
    """Return a box well beyond the view. It is on a grid, so that views nearby share it."""
    west, south, east, north = widened(view, size_in_metres(view))
    step = 2.0 ** math.floor(math.log2(max(east - west, north - south) / 2))
    low = [math.floor(degrees / step) * step for degrees in (west, south)]
    high = [math.ceil(degrees / step) * step for degrees in (east, north)]
    return round(low[0], 7), round(low[1], 7), round(high[0], 7), round(high[1], 7)


class AreaFinder:
    """Finds polygons. Service boundaries come from the snapshot, and the rest from the sources."""

    def __init__(self, sources: list[StoredSource], snapshot: Snapshot, at: float) -> None:
        self._sources = sources
        self._snapshot = snapshot
        self._at = at
        self._layers = cache(StoredSource.layers)
        self._outlines = cache(self._read_outlines)
        self._feature = lru_cache(_CACHED_FEATURES)(_clipped_feature)

    def add(self, scene: Scene, role: Role, areas: list[Area]) -> None:
        """Add the parts of some polygons that are around the view, which must be settled."""
        box = _clipping_box(scene.view)
        share = _SHARED_VERTICES // max(1, len(areas) - _DETAILED_POLYGONS)
        for position, area in enumerate(areas):
            scene.service = scene.service or area.service
            is_detailed = position < _DETAILED_POLYGONS or share > MAX_POLYGON_VERTICES
            max_vertices = MAX_POLYGON_VERTICES if is_detailed else share
            if feature := self._feature(role, area, box, max_vertices):
                scene.features.append(feature)

    def with_ids(self, layer: Layer, ids: Collection[str]) -> Iterator[Area]:
        table = layer.table.filter(pc.is_in(column(layer.table, "id"), pa.array(ids, pa.string())))
        for row in range(len(table)):
            (fields,) = table.slice(row, 1).to_pylist()
            yield _stored_area(layer.summary.kind, fields)

    def layers_of(self, source: StoredSource, name: str) -> list[Layer]:
        """Return a source's layers of polygons that have this name."""
        kinds = {each.kind for each in source.summaries if each.name == name}
        return [
            layer
            for kind in POLYGON_KINDS
            if kind in kinds
            for layer in self._layers(source, kind)
            if layer.summary.name == name
        ]

    def stacked(self, finding: Finding) -> list[Area]:
        """Return the inner and the outer boundary of a stack."""
        for service, layer in self._snapshot.layers.items():
            for rows in sorted(layer.inside):
                inner, outer = (layer.boundaries[row] for row in rows)
                names = f"{inner.display_name} lies inside {outer.display_name};"
                is_listed = (inner.feature_id, outer.feature_id) == finding.ids
                if is_listed and finding.message.startswith(names):
                    return [_service_area(service, inner), _service_area(service, outer)]
        return []

    def around(self, finding: Finding, scene: Scene) -> list[Area]:
        """Return the polygons around a scene's view, of the one layer that best explains a finding.

        Those that the finding lists come first, and then those nearest the middle of the view.
        If the layer is a service's, the scene notes it, even if it has no boundary there.
        """
        view = scene.view
        if finding.check == "outside-provisioning":
            # A feature can be far outside, so these are not limited to the view.
            areas = self._outlines(Kind.PROVISIONING)[0]
        else:
            # The map is seldom of the same shape as the view, and so shows more.
            box = widened(view, size_in_metres(view) * 0.75)
            outlines = self._outlines_named_by(finding, box)
            areas = outlines or []
            if outlines is None and self._snapshot.layers:
                service = scene.service = self._best_service(finding, view)
                areas = [_service_area(service, each) for each in self._boundaries_in(service, box)]
        middle = shapely.box(*view).centroid
        listed = finding.ids if finding.shape.startswith(("POLYGON", "MULTIPOLYGON")) else ()
        return sorted(
            areas, key=lambda area: (area.id not in listed, area.polygon.distance(middle))
        )

    def _outlines_named_by(self, finding: Finding, view: Box) -> list[Area] | None:
        """Return the places or zones in view, or None if the finding is not about such a layer."""
        kinds = {
            summary.kind
            for source in self._sources
            for summary in source.summaries
            if summary.name == finding.layer
        }
        if Kind.BOUNDARIES in kinds:
            return None
        if own_kinds := [kind for kind in POLYGON_KINDS if kind in kinds]:
            areas = self._outlines_in(own_kinds, view)
            captions = {area.caption for area in areas if area.id in finding.ids}
            return [area for area in areas if area.caption in captions]
        named = re.search(r"(?:: its|crosses a border:) (\w+)", finding.message)
        if not named or named[1] not in _CAPTION_OF_OUTLINE:
            return None
        areas = self._outlines_in([Kind.PLACES, Kind.ZONES], view)
        return [area for area in areas if area.caption == _CAPTION_OF_OUTLINE[named[1]]]

    def _boundaries_in(self, service: str, box: Box) -> list[Boundary]:
        layer = self._snapshot.layers[service]
        found = (layer.boundaries[row] for row in layer.index.touching(shapely.box(*box)))
        return [boundary for boundary in found if boundary.counts_at(self._at)]

    def _best_service(self, finding: Finding, view: Box) -> str:
        """Choose a service by what the finding says."""

        def relevance(service: str) -> tuple[int, ...]:
            boundaries, label = self._boundaries_in(service, view), service_label(service)
            names = {boundary.display_name for boundary in boundaries}
            return (
                label == finding.layer or any(each.layer == finding.layer for each in boundaries),
                sum(_is_in_text(name, finding.message) for name in names),
                _is_in_text(label, finding.message),
                _is_in_text(label.lower(), finding.effect.lower()),
                sum(_is_in_text(name, finding.effect) for name in names),
                service == SOS,
            )

        best: str = max(self._snapshot.layers, key=relevance)
        return best

    def _outlines_in(self, kinds: list[Kind], view: Box) -> list[Area]:
        box = shapely.box(*view)
        return [
            area
            for areas, boxes in map(self._outlines, kinds)
            for area, is_near in zip(areas, boxes_meet(view, boxes), strict=True)
            if is_near and area.polygon.intersects(box)
        ]

    def _read_outlines(self, kind: Kind) -> tuple[list[Area], BoxArrays]:
        """Return the polygons of one kind that are in force, and their boxes."""
        areas = []
        for source in self._sources:
            for layer in self._layers(source, kind):
                for fields in layer.table.to_pylist():
                    effective, expires = fields.get("effective"), fields.get("expires")
                    if (effective or -math.inf) <= self._at < (expires or math.inf):
                        areas.append(_stored_area(kind, fields))
        bounds = shapely.bounds([area.polygon for area in areas]).reshape(-1, 4)
        return areas, BoxArrays(*bounds.T)


def _clipped_feature(role: Role, area: Area, box: Box, max_vertices: int) -> Feature | None:
    return polygon_feature(
        role, area.caption, area.polygon, box, max_vertices, id=area.id, label=area.name
    )

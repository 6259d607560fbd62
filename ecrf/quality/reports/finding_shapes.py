"""Giving a shape to each finding that has only its features' ids, so that a map can show it."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.layers import DIMENSION, Layer, geometries
from ecrf.model.problems import Finding
from ecrf.snapshot.compile.findings import outline
from ecrf.snapshot.stored_source import StoredSource

# WKT, by source, layer name and feature id.
_Shapes = dict[tuple[StoredSource, str, str], str]


def with_shapes(findings: list[Finding], sources: list[StoredSource]) -> Iterator[Finding]:
    """Yield the findings, with their features' shapes where they had no shape of their own.

    A finding that lists several features becomes one for each, so that each can be visited and
    ticked off. Features with no stored geometry stay together in one finding with no shape.
    """
    ids = {feature_id for finding in findings if not finding.shape for feature_id in finding.ids}
    shapes = _read_shapes(sources, ids) if ids else {}
    for finding in findings:
        if finding.shape:
            yield finding
            continue
        shape_by_id: dict[str, str] = {}
        for source in sources_of(finding, sources):
            for feature_id in finding.ids:
                if shape := shapes.get((source, finding.layer, feature_id)):
                    shape_by_id.setdefault(feature_id, shape)
        if finding.check == "stack" and finding.ids:
            # A stack is one fault of two polygons. It is shown as the inner one, which is first.
            yield replace(finding, shape=shape_by_id.get(finding.ids[0], ""))
        else:
            yield from _split_by_feature(finding, shape_by_id)


def sources_of(finding: Finding, sources: list[StoredSource]) -> list[StoredSource]:
    """Return the sources that a finding can be about. Several may have a layer of one name."""
    with_layer = [
        source
        for source in sources
        if any(summary.name == finding.layer for summary in source.summaries)
    ]
    if len(with_layer) < 2:
        return with_layer
    reporting = [source for source in with_layer if source.folder.name == finding.source_id] or [
        source
        for source in with_layer
        if any(_is_part_of(finding, stored) for stored in source.findings)
    ]
    return reporting or with_layer


def _is_part_of(finding: Finding, whole: Finding) -> bool:
    """Judging a finding, or marking exceptions, can leave it with only some of its features."""
    is_same_fault = (finding.check, finding.layer) == (whole.check, whole.layer)
    return is_same_fault and finding.message == whole.message and {*finding.ids} <= {*whole.ids}


def read_spatial_layers(sources: list[StoredSource], fields: list[str]) -> Iterator[Layer]:
    """Yield every layer of points, lines or polygons, with those of the fields that it has."""
    for source in sources:
        for kind in DIMENSION:
            yield from source.layers(kind, fields)


def _read_shapes(sources: list[StoredSource], ids: set[str]) -> _Shapes:
    wanted_ids = pa.array(list(ids), pa.string())
    shapes: _Shapes = {}
    for source in sources:
        for layer in read_spatial_layers([source], ["id", "x", "y", "geometry"]):
            table = layer.table.filter(pc.is_in(layer.table["id"], wanted_ids))
            if not len(table):
                continue
            if "x" in table.column_names:
                feature_shapes = shapely.points(table["x"], table["y"])
            else:
                feature_shapes = geometries(table)
            for feature_id, shape in zip(table["id"].to_pylist(), feature_shapes, strict=True):
                shapes[source, layer.summary.name, feature_id] = _as_wkt(shape)
    return shapes


def _as_wkt(shape: Geometry) -> str:
    """Polygons are simplified, because a boundary can have many thousands of vertices."""
    if shape.area:
        return outline(shape)
    return str(shapely.to_wkt(shape, rounding_precision=7))


def _split_by_feature(finding: Finding, shape_by_id: dict[str, str]) -> Iterator[Finding]:
    # The addresses are shared out among the parts, so that they still add up.
    share, extra = divmod(finding.addresses, max(finding.count, 1))
    addresses_left = finding.addresses
    for position, (feature_id, shape) in enumerate(shape_by_id.items()):
        addresses = share + (position < extra)
        addresses_left -= addresses
        yield replace(finding, ids=(feature_id,), count=1, shape=shape, addresses=addresses)
    remaining_count = finding.count - len(shape_by_id)
    if remaining_count > 0:
        ids = tuple(feature_id for feature_id in finding.ids if feature_id not in shape_by_id)
        yield replace(finding, ids=ids, count=remaining_count, addresses=addresses_left)

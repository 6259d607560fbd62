"""Compiling the boundaries of all sources into one layer for each service."""

import hashlib
import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import shapely

from ecrf.model.geodesy import square_metres
from ecrf.model.layers import Kind, geometries
from ecrf.model.services import layer_of
from ecrf.snapshot.boundaries import Boundary, ServiceLayer
from ecrf.snapshot.grid import ON_A_BORDER, Grid, border_cells, frame_around, runs_between
from ecrf.snapshot.stored_source import StoredSource

# A city drawn inside its county may stick out by a sliver, and is still a stack.
_SHARE_THAT_MAY_STICK_OUT = 0.001

SharedAreas = dict[tuple[int, int], float]


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def in_force(row: dict[str, Any]) -> tuple[float, float]:
    return row.get("effective") or -math.inf, row.get("expires") or math.inf


def _boundary(row: dict[str, Any], geometry: Any, modified: float) -> Boundary:
    service, uri, name = row["service"], row.get("uri") or "", row.get("display_name") or ""
    # A row number changes with each export, so it cannot identify a mapping.
    identity = (uri, name) if row["id"].isdigit() else row["id"]
    effective, expires = in_force(row)
    return Boundary(
        service=service,
        uris=tuple(uri.split()),
        display_name=name,
        service_number=row.get("service_number"),
        layer=row["layer"],
        feature_id=row["id"],
        source_id=_digest(service, identity),
        digest=_digest(
            service, uri, name, row.get("service_number"), shapely.normalize(geometry).wkb
        ),
        updated=math.floor(row.get("updated") or modified),
        effective=effective,
        expires=expires,
        geometry=geometry,
    )


def boundaries_by_layer(sources: list[StoredSource]) -> dict[str, list[Boundary]]:
    found = []
    for source in sources:
        table = source.table(Kind.BOUNDARIES)
        if len(table):
            rows = zip(table.drop_columns("geometry").to_pylist(), geometries(table), strict=True)
            found += [_boundary(row, geometry, source.modified) for row, geometry in rows]
    seen: Counter[str] = Counter()
    for boundary in sorted(found, key=lambda b: (b.geometry.bounds, b.effective, b.digest)):
        seen[boundary.source_id] += 1
        if (count := seen[boundary.source_id]) > 1:
            boundary.source_id += f"-{count}"
    layers = defaultdict(list)
    # Not the order of the file, so that every replica and every export gives the same winner.
    for boundary in sorted(found, key=lambda b: (round(square_metres(b.geometry)), b.digest)):
        layers[layer_of(boundary.service)].append(boundary)
    return dict(sorted(layers.items()))


def shared_areas(boundaries: list[Boundary]) -> SharedAreas:
    """Square metres, for each pair that shares any at the same time."""
    polygons = np.array([boundary.geometry for boundary in boundaries])
    first, second = shapely.STRtree(polygons).query(polygons)
    effective, expires = np.array([(b.effective, b.expires) for b in boundaries]).T
    keep = (
        (first < second)
        & (effective[first] < expires[second])
        & (effective[second] < expires[first])
    )
    first, second = first[keep], second[keep]
    if shapely.coverage_is_valid(polygons):  # then no two share any area
        return {}
    keep = shapely.relate_pattern(polygons[first], polygons[second], "T********")
    first, second = first[keep], second[keep]
    areas = square_metres(shapely.intersection(polygons[first], polygons[second]))
    return dict(zip(zip(first.tolist(), second.tolist(), strict=True), areas.tolist(), strict=True))


def compile_layer(
    boundaries: list[Boundary], shared: SharedAreas, threshold_m2: float
) -> ServiceLayer:
    polygons = np.array([boundary.geometry for boundary in boundaries])
    areas = square_metres(polygons) * (1 - _SHARE_THAT_MAY_STICK_OUT)
    # Two polygons that are each inside the other are a fault, not a stack.
    inside = {
        (one, other) for (one, other), area in shared.items() if areas[one] <= area < areas[other]
    }
    overlaps = {pair for pair, area in shared.items() if area > threshold_m2} - inside

    frame = frame_around(polygons)
    touched = border_cells(frame, polygons)
    cells = np.full(touched.size, ON_A_BORDER, np.int32)
    layer = ServiceLayer(boundaries, Grid(frame, cells), [], inside, overlaps, set(shared))
    x, y, run_of_cell = runs_between(frame, touched)
    zones, layer.zones = layer.exact_covers(x, y)
    clear = ~touched.ravel()
    cells[clear] = zones[run_of_cell[clear]]
    return layer

"""Compiling the boundaries of all sources into one layer for each service."""

import hashlib
import math
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry, square_metres
from ecrf.model.layers import Kind, geometries
from ecrf.model.services import layer_of
from ecrf.snapshot.boundaries import Boundary, RowPair, ServiceLayer
from ecrf.snapshot.compile.grid import find_border_cells, find_cell_runs, fit_frame
from ecrf.snapshot.grid import ON_A_BORDER, Grid
from ecrf.snapshot.stored_source import StoredSource

# A city drawn inside its county may stick out by this share of its area, and still form a stack.
_MAX_PROTRUDING_SHARE = 0.001
# The DE-9IM pattern for two shapes whose interiors meet, as opposed to only their edges.
_INTERIORS_INTERSECT = "T********"

# The square metres that each pair of boundaries has in common.
SharedAreas = dict[RowPair, float]


class Period(NamedTuple):
    """When a feature is in force. The compiled file stores it as a list, in this order."""

    effective: float
    expires: float


def period_of(row: dict[str, Any]) -> Period:
    """Return when a canonical row is in force. A missing date leaves that end open."""
    return Period(
        effective=row.get("effective") or -math.inf,
        expires=row.get("expires") or math.inf,
    )


def _digest(*parts: Any) -> str:
    """Hash the `repr` of the parts. Clients cache the results, so the inputs must not change."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _make_boundary(row: dict[str, Any], geometry: Geometry, source_modified: float) -> Boundary:
    service = row["service"]
    uri = row.get("uri") or ""
    display_name = row.get("display_name") or ""
    service_number = row.get("service_number")
    period = period_of(row)
    # An id of digits alone is a row number. That changes with each export, so it cannot identify
    # a mapping.
    identity = (uri, display_name) if row["id"].isdigit() else row["id"]
    return Boundary(
        service=service,
        uris=tuple(uri.split()),
        display_name=display_name,
        service_number=service_number,
        layer=row["layer"],
        feature_id=row["id"],
        source_id=_digest(service, identity),
        digest=_digest(service, uri, display_name, service_number, shapely.normalize(geometry).wkb),
        updated=math.floor(row.get("updated") or source_modified),
        effective=period.effective,
        expires=period.expires,
        geometry=geometry,
    )


def _read_boundaries(source: StoredSource) -> list[Boundary]:
    table = source.table(Kind.BOUNDARIES)
    if not len(table):
        return []
    rows = table.drop_columns("geometry").to_pylist()
    return [
        _make_boundary(row, geometry, source.modified)
        for row, geometry in zip(rows, geometries(table), strict=True)
    ]


def _make_source_ids_unique(boundaries: list[Boundary]) -> None:
    """Append -2, -3 and so on to repeated sourceIds, in an order that row order cannot affect."""
    occurrences: Counter[str] = Counter()
    for boundary in sorted(boundaries, key=lambda b: (b.geometry.bounds, b.effective, b.digest)):
        occurrences[boundary.source_id] += 1
        occurrence = occurrences[boundary.source_id]
        if occurrence > 1:
            boundary.source_id += f"-{occurrence}"


def read_boundaries_by_layer(sources: list[StoredSource]) -> dict[str, list[Boundary]]:
    """Return the boundaries of all sources by service layer, the smallest first in each."""
    boundaries = [boundary for source in sources for boundary in _read_boundaries(source)]
    _make_source_ids_unique(boundaries)
    # The digest breaks ties, so that every replica and every export of the data has the same order,
    # and so the same winner in an overlap (invariant 5 in docs/routing.md).
    boundaries.sort(key=lambda b: (round(square_metres(b.geometry)), b.digest))
    layers = defaultdict(list)
    for boundary in boundaries:
        layers[layer_of(boundary.service)].append(boundary)
    return dict(sorted(layers.items()))


def shared_areas(boundaries: list[Boundary]) -> SharedAreas:
    """Measure the area shared by each pair of boundaries that overlap while both are in force."""
    polygons = np.array([boundary.geometry for boundary in boundaries])
    if shapely.coverage_is_valid(polygons):  # In a valid coverage, no two polygons share any area.
        return {}

    # Start with all pairs whose boxes meet, and narrow them down, the cheapest test first.
    first, second = shapely.STRtree(polygons).query(polygons)
    effective, expires = np.array([(b.effective, b.expires) for b in boundaries]).T
    coexist = (effective[first] < expires[second]) & (effective[second] < expires[first])
    keep = (first < second) & coexist
    first, second = first[keep], second[keep]
    keep = shapely.relate_pattern(polygons[first], polygons[second], _INTERIORS_INTERSECT)
    first, second = first[keep], second[keep]

    pairs = zip(first.tolist(), second.tolist(), strict=True)
    areas = square_metres(shapely.intersection(polygons[first], polygons[second]))
    return dict(zip(pairs, areas.tolist(), strict=True))


def _find_stacks(polygons: Any, shared: SharedAreas) -> set[RowPair]:
    """Return the pairs (inner, outer) in which one polygon lies inside the other."""
    nearly_all = square_metres(polygons) * (1 - _MAX_PROTRUDING_SHARE)
    # The shared area must be nearly all of the inner polygon, but not of the outer one as well. Two
    # polygons that are each inside the other are a fault, not a stack.
    return {
        (inner, outer)
        for (inner, outer), area in shared.items()
        if nearly_all[inner] <= area < nearly_all[outer]
    }


def compile_layer(
    boundaries: list[Boundary], shared: SharedAreas, threshold_m2: float
) -> ServiceLayer:
    """Build a service layer, with its grid, from boundaries that come smallest first.

    Two boundaries overlap if they share more than `threshold_m2` and do not form a stack.
    """
    polygons = np.array([boundary.geometry for boundary in boundaries])
    stacks = _find_stacks(polygons, shared)
    overlaps = {pair for pair, area in shared.items() if area > threshold_m2} - stacks

    # Filling the grid needs the layer's polygon tests, so the layer starts with a grid in which
    # every cell is on a border. The clear cells are then filled in place.
    frame = fit_frame(polygons)
    is_border = find_border_cells(frame, polygons)
    cells = np.full(is_border.size, ON_A_BORDER, np.int32)
    layer = ServiceLayer(
        boundaries=boundaries,
        grid=Grid(frame, cells),
        stacked_zones=[],
        inside=stacks,
        overlaps=overlaps,
        sharing=set(shared),
    )
    runs = find_cell_runs(frame, is_border)
    zone_of_run, layer.zones = layer.zones_without_grid(runs.x, runs.y)
    is_clear = ~is_border.ravel()
    cells[is_clear] = zone_of_run[runs.run_of_cell[is_clear]]
    return layer

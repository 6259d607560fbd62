"""Compiling the part of a snapshot that spans all sources: the boundaries and their grids.

`ecrf.snapshot.snapshot.CompiledBoundaries` opens the result.
"""

import time
from collections import defaultdict
from dataclasses import asdict, fields, replace
from typing import Any, NamedTuple

from pydantic import Field

from ecrf.model.geodesy import Geometry
from ecrf.model.layers import Kind, geometries
from ecrf.model.problems import Finding
from ecrf.model.services import CORE
from ecrf.model.settings import Settings
from ecrf.snapshot.array_files import ArrayFile, encode_polygons
from ecrf.snapshot.boundaries import Boundary, ServiceLayer
from ecrf.snapshot.compile import findings
from ecrf.snapshot.compile.exception_codes import without_exceptions
from ecrf.snapshot.compile.gap_periods import DatedPolygons, dated_gaps
from ecrf.snapshot.compile.service_layers import (
    Period,
    compile_layer,
    period_of,
    read_boundaries_by_layer,
    shared_areas,
)
from ecrf.snapshot.dated_findings import DatedFinding
from ecrf.snapshot.stored_source import StoredSource
from lvf.index.interpolate import Offsets

# The geometry is stored in arrays, and the agency follows from the other fields.
_STORED_BOUNDARY_FIELDS = [
    field.name for field in fields(Boundary) if field.name not in ("geometry", "agency")
]


class CompileSettings(Settings):
    """The settings that a snapshot is compiled with.

    The names and values of these fields, in this order, are hashed into the names of compiled
    files. A change of settings therefore makes the server compile again.
    """

    # How far a range match is placed from its road, and from the ends of its segment.
    setback_m: float = Field(default=Offsets.setback_m, ge=0, le=500)
    inset_m: float = Field(default=Offsets.inset_m, ge=0, le=500)
    # Gaps and overlaps up to this size are not reported (i3 section 4.3.4).
    overlap_threshold_m2: float = Field(default=1.0, ge=0)

    @property
    def offsets(self) -> Offsets:
        return Offsets(setback_m=self.setback_m, inset_m=self.inset_m)


class _Regions(NamedTuple):
    """Provisioning boundaries or peers' regions: canonical rows, and the polygon of each."""

    rows: list[dict[str, Any]]
    polygons: list[Geometry]

    @property
    def periods(self) -> list[Period]:
        return [row["in_force"] for row in self.rows]


def _read_regions(sources: list[StoredSource], kind: Kind) -> _Regions:
    """Read one kind of region from all sources, and add its `Period` to each row as "in_force"."""
    regions = _Regions(rows=[], polygons=[])
    for source in sources:
        table = source.table(kind)
        if len(table):
            for row in table.drop_columns("geometry").to_pylist():
                regions.rows.append(row | {"in_force": period_of(row)})
            regions.polygons.extend(geometries(table))
    return regions


def _layer_metadata(layer: ServiceLayer) -> dict[str, Any]:
    return {
        "boundaries": [
            {name: getattr(boundary, name) for name in _STORED_BOUNDARY_FIELDS}
            for boundary in layer.boundaries
        ],
        "frame": asdict(layer.grid.frame),
        "stacked_zones": layer.stacked_zones,
        "inside": sorted(layer.inside),
        "overlaps": sorted(layer.overlaps),
        "sharing": sorted(layer.sharing),
    }


def _merge_repeats(found: list[DatedFinding]) -> list[DatedFinding]:
    by_period: dict[Period, list[Finding]] = defaultdict(list)
    for dated in found:
        by_period[Period(dated.start, dated.end)].append(dated.finding)
    return [
        DatedFinding(finding, start=period.effective, end=period.expires)
        for period, repeated in by_period.items()
        for finding in findings.merge_repeats(repeated)
    ]


def _mark_exceptions(found: list[DatedFinding], sources: list[StoredSource]) -> list[DatedFinding]:
    kept = set(without_exceptions((dated.finding for dated in found), sources).kept)
    return [replace(dated, is_excepted=dated.finding not in kept) for dated in found]


def compile_boundaries(sources: list[StoredSource], settings: CompileSettings) -> ArrayFile:
    """Compile the sources' service boundaries, provisioning boundaries and peers' regions.

    The result includes the findings about them: overlaps, stacks, gaps and missing layers. Each
    has the period in which it is true, and they cover all time from now on.
    """
    now = time.time()
    threshold_m2 = settings.overlap_threshold_m2
    provisioning = _read_regions(sources, Kind.PROVISIONING)
    peer_regions = _read_regions(sources, Kind.COVERAGE)
    provisioned = DatedPolygons(provisioning.polygons, provisioning.periods)

    layers: dict[str, ServiceLayer] = {}
    found: list[DatedFinding] = []
    for name, boundaries in read_boundaries_by_layer(sources).items():
        shared = shared_areas(boundaries)
        layer = compile_layer(boundaries, shared, threshold_m2)
        layers[name] = layer
        found += findings.dated_overlaps(layer, shared)
        if name in CORE:  # Other services need not cover the whole area.
            found += dated_gaps(layer, provisioned, threshold_m2, now)
    found = _merge_repeats(found)

    # A server that only refers calls to its peers is not expected to have service boundaries.
    only_refers = bool(peer_regions.rows) and not layers
    if not only_refers:
        found += findings.find_missing_layers(layers, provisioning.periods)

    arrays = {
        **encode_polygons("provisioning", provisioning.polygons),
        **encode_polygons("coverage", peer_regions.polygons),
    }
    for name, layer in layers.items():
        arrays[f"{name}.grid"] = layer.grid.cells
        arrays.update(encode_polygons(f"{name}.boundary", layer.index.polygons))
    metadata = {
        "provisioning": provisioning.rows,
        "coverage": peer_regions.rows,
        "layers": {name: _layer_metadata(layer) for name, layer in layers.items()},
        "findings": [dated.to_json() for dated in _mark_exceptions(found, sources)],
    }
    return ArrayFile(arrays, metadata)

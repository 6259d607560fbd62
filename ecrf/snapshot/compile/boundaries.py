"""Compiling the part of a snapshot that spans all sources: the boundaries and their grids.

`ecrf.snapshot.snapshot.CompiledBoundaries` opens the result.
"""

import time
from dataclasses import asdict, fields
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
from ecrf.snapshot.compile.service_layers import (
    compile_layer,
    period_of,
    read_boundaries_by_layer,
    shared_areas,
)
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

    def polygons_in_force(self, now: float) -> list[Geometry]:
        return [
            polygon
            for row, polygon in zip(self.rows, self.polygons, strict=True)
            if row["in_force"].effective <= now < row["in_force"].expires
        ]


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


def compile_boundaries(sources: list[StoredSource], settings: CompileSettings) -> ArrayFile:
    """Compile the sources' service boundaries, provisioning boundaries and peers' regions.

    The result includes the findings about them: overlaps, stacks, gaps and missing layers.
    """
    now = time.time()
    threshold_m2 = settings.overlap_threshold_m2
    provisioning = _read_regions(sources, Kind.PROVISIONING)
    peer_regions = _read_regions(sources, Kind.COVERAGE)
    provisioned_now = provisioning.polygons_in_force(now)

    layers: dict[str, ServiceLayer] = {}
    found: list[Finding] = []
    for name, boundaries in read_boundaries_by_layer(sources).items():
        shared = shared_areas(boundaries)
        layer = compile_layer(boundaries, shared, threshold_m2)
        layers[name] = layer
        found += findings.overlaps(layer, shared)
        if name in CORE:  # Other services need not cover the whole area.
            found += findings.gaps(layer, provisioned_now, threshold_m2, now)
    found = findings.merge_repeats(found)

    # A server that only refers calls to its peers is not expected to have service boundaries.
    only_refers = bool(peer_regions.rows) and not layers
    if not only_refers:
        found += findings.find_missing_layers(set(layers), has_provisioning=bool(provisioning.rows))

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
        "findings": [asdict(finding) for finding in without_exceptions(found, sources).kept],
        "all_findings": [asdict(finding) for finding in found],
    }
    return ArrayFile(arrays, metadata)

"""The part of a snapshot that spans sources: the boundaries and their grids."""

import time
from dataclasses import asdict, fields
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from pydantic import Field

from ecrf.model.layers import Kind, geometries
from ecrf.model.problems import Finding
from ecrf.model.services import CORE
from ecrf.model.settings import Settings
from ecrf.snapshot import findings
from ecrf.snapshot.boundaries import Boundary, ServiceLayer
from ecrf.snapshot.boundary_part import boundaries_by_layer, compile_layer, in_force, shared_areas
from ecrf.snapshot.exceptions import without_exceptions
from ecrf.snapshot.stored_source import StoredSource
from lvf.index.interpolate import Offsets
from lvf.index.tables import Arrays

_BOUNDARY_FIELDS = [f.name for f in fields(Boundary) if f.name not in ("geometry", "agency")]


class JoinSettings(Settings):
    """The settings that a snapshot is compiled with."""

    setback_m: float = Field(default=Offsets.setback_m, ge=0, le=500)
    inset_m: float = Field(default=Offsets.inset_m, ge=0, le=500)
    overlap_threshold_m2: float = Field(default=1.0, ge=0)

    @property
    def offsets(self) -> Offsets:
        return Offsets(self.setback_m, self.inset_m)


def _wkb_arrays(name: str, polygons: Any) -> Arrays:
    wkb = shapely.to_wkb(np.array(polygons, object)).tolist()
    return {
        f"{name}.wkb": np.frombuffer(b"".join(wkb), np.uint8),
        f"{name}.ends": np.cumsum([0, *map(len, wkb)]),
    }


def polygons_in(arrays: Arrays, name: str) -> Any:
    wkb, ends = arrays[f"{name}.wkb"], arrays[f"{name}.ends"].tolist()
    blobs = [wkb[start:end].tobytes() for start, end in pairwise(ends)]
    return shapely.from_wkb(np.array(blobs, object))


def _rows_and_polygons(sources: list[StoredSource], kind: Kind) -> tuple[list[Any], list[Any]]:
    tables: list[pa.Table] = [table for source in sources if len(table := source.table(kind))]
    rows = [row for table in tables for row in table.drop_columns("geometry").to_pylist()]
    rows = [row | {"in_force": in_force(row)} for row in rows]
    return rows, [polygon for table in tables for polygon in geometries(table)]


def compile_join(
    sources: list[StoredSource], settings: JoinSettings
) -> tuple[Arrays, dict[str, Any]]:
    """Arrays, and notes that go with them as JSON."""
    now, threshold = time.time(), settings.overlap_threshold_m2
    provisioning, provisioned = _rows_and_polygons(sources, Kind.PROVISIONING)
    coverage, covered = _rows_and_polygons(sources, Kind.COVERAGE)
    provisioned_now = [
        polygon
        for row, polygon in zip(provisioning, provisioned, strict=True)
        if row["in_force"][0] <= now < row["in_force"][1]
    ]
    layers: dict[str, ServiceLayer] = {}
    found: list[Finding] = []
    for name, boundaries in boundaries_by_layer(sources).items():
        shared = shared_areas(boundaries)
        layer = layers[name] = compile_layer(boundaries, shared, threshold)
        found += findings.overlaps(layer, shared)
        if name in CORE:
            found += findings.gaps(layer, provisioned_now, threshold, now)
    found = findings.said_once(found)
    if not coverage or layers:
        found += findings.missing_layers(set(layers), bool(provisioning))

    arrays = {
        **_wkb_arrays("provisioning", provisioned),
        **_wkb_arrays("coverage", covered),
    }
    notes: dict[str, Any] = {"provisioning": provisioning, "coverage": coverage, "layers": {}}
    notes["findings"] = list(map(asdict, without_exceptions(found, sources)[0]))
    notes["all_findings"] = list(map(asdict, found))
    for name, layer in layers.items():
        arrays |= {
            f"{name}.grid": layer.grid.cells,
            **_wkb_arrays(f"{name}.boundary", layer.index.polygons),
        }
        notes["layers"][name] = {
            "boundaries": [{f: getattr(b, f) for f in _BOUNDARY_FIELDS} for b in layer.boundaries],
            "frame": asdict(layer.grid.frame),
            "stacked_zones": layer.zones[len(layer.boundaries) + 1 :],
            "inside": sorted(layer.inside),
            "overlaps": sorted(layer.overlaps),
            "sharing": sorted(layer.sharing),
        }
    return arrays, notes

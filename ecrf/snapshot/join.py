"""The part of a snapshot that spans sources: boundaries, their grids, and each place's zones."""

import time
from collections import Counter
from dataclasses import asdict, fields
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from pydantic import Field

from ecrf.model.geodesy import square_metres
from ecrf.model.layers import Kind, geometries
from ecrf.model.problems import Finding
from ecrf.model.services import CORE
from ecrf.model.settings import Settings
from ecrf.snapshot import findings
from ecrf.snapshot.address_part import named_areas
from ecrf.snapshot.boundaries import Boundary, Cover, ServiceLayer
from ecrf.snapshot.boundary_part import boundaries_by_layer, compile_layer, in_force, shared_areas
from ecrf.snapshot.stored_source import StoredSource
from lvf.index import AddressIndex
from lvf.interpolate import METRES_PER_DEGREE, Offsets
from lvf.tables import Arrays

# Town limits and service boundaries are drawn apart by this much where they mean the same line.
_SLIVER_DEGREES = 15 / METRES_PER_DEGREE
_WEIGHT_OF_AN_AREA = 1000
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


class _PlaceZones:
    """How many of each place's addresses lie in each zone of one layer."""

    def __init__(self, layer: ServiceLayer) -> None:
        self.layer = layer
        self.counts: Counter[tuple[int, Cover]] = Counter()

    def add_positions(self, x: Any, y: Any, places: Any) -> None:
        zones, covers = self.layer.covers_at(x, y)
        pairs, counts = np.unique(places.astype(np.int64) * len(covers) + zones, return_counts=True)
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
            self.counts[pair // len(covers), covers[pair % len(covers)]] += count

    def add_area(self, outline: Any, place: int) -> None:
        left = whole = square_metres(outline)
        for cover, piece in self.layer.partition(outline):
            left -= (area := square_metres(piece))
            if not piece.buffer(-_SLIVER_DEGREES, quad_segs=1).is_empty:
                self.counts[place, cover] += max(1, round(_WEIGHT_OF_AN_AREA * area / whole))
        self.counts[place, ()] += max(0, round(_WEIGHT_OF_AN_AREA * left / whole))

    def arrays(self, name: str) -> Arrays:
        zones = self.layer.zones
        zones += sorted({cover for _, cover in self.counts} - set(zones))
        numbers = {cover: number for number, cover in enumerate(zones)}
        rows = sorted((place, numbers[cover], n) for (place, cover), n in self.counts.items())
        columns = np.array(rows, np.int64).reshape(-1, 3).T.copy()
        return {
            f"{name}.{part}": c for part, c in zip(("place", "zone", "count"), columns, strict=True)
        }


def _place_zones(
    layers: dict[str, ServiceLayer], sources: list[StoredSource], indexes: list[AddressIndex]
) -> Arrays:
    tallies = {name: _PlaceZones(layer) for name, layer in layers.items()}
    first = 0  # places are numbered on from one index to the next
    for source, index in zip(sources, indexes, strict=True):
        for x, y, places in index.positions_by_place():
            for tally in tallies.values():
                tally.add_positions(x, y, places + first)
        outlines = geometries(named_areas(source))
        for outline, place in zip(outlines, index.arrays["area.place"].tolist(), strict=True):
            for tally in tallies.values():
                tally.add_area(outline, place + first)
        first += len(index.places)
    return {key: a for name, tally in tallies.items() for key, a in tally.arrays(name).items()}


def _rows_and_polygons(sources: list[StoredSource], kind: Kind) -> tuple[list[Any], list[Any]]:
    tables: list[pa.Table] = [table for source in sources if len(table := source.table(kind))]
    rows = [row for table in tables for row in table.drop_columns("geometry").to_pylist()]
    rows = [row | {"in_force": in_force(row)} for row in rows]
    return rows, [polygon for table in tables for polygon in geometries(table)]


def compile_join(
    sources: list[StoredSource], indexes: list[AddressIndex], settings: JoinSettings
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
    if layers or (sources and not coverage):
        found += findings.missing_layers(set(layers), bool(provisioning))

    arrays = {
        **_place_zones(layers, sources, indexes),
        **_wkb_arrays("provisioning", provisioned),
        **_wkb_arrays("coverage", covered),
    }
    notes: dict[str, Any] = {"provisioning": provisioning, "coverage": coverage, "layers": {}}
    notes["findings"] = [asdict(finding) for finding in found]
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
        }
    return arrays, notes

"""Faults that show only when layers are put together, and that change what a caller is told."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc
import shapely

from ecrf.model.geodesy import Geometry, polygonal, square_metres
from ecrf.model.layers import Kind, column, geometries
from ecrf.model.problems import MOST_IDS, Finding, Severity
from ecrf.model.services import CORE, SOS, layer_of, service_label
from ecrf.snapshot.aliases import ALIAS_TARGETS, nameable_ids
from ecrf.snapshot.boundaries import ServiceLayer
from ecrf.snapshot.boundary_part import SharedAreas
from ecrf.snapshot.stored_source import StoredSource
from lvf.index.interpolate import METRES_PER_DEGREE

# Features that follow the provisioning boundary are drawn a little to either side.
_OUTSIDE_M = 10.0


def _where(geometry: Geometry) -> str:
    point = geometry.point_on_surface()
    return f"{point.y:.6f},{point.x:.6f}"


def outline(geometry: Geometry) -> str:
    """Light enough to keep with a finding."""
    return str(shapely.to_wkt(polygonal(geometry).simplify(geometry.length / 20_000), 7))


def overlaps(layer: ServiceLayer, shared: SharedAreas) -> Iterator[Finding]:
    for pair in sorted(layer.overlaps | layer.inside):
        one, other = (layer.boundaries[row] for row in pair)
        if one.agency == other.agency or (one.service != other.service and pair in layer.overlaps):
            continue
        ids = (one.feature_id, other.feature_id)
        if pair in layer.inside:
            message = f"{one.display_name} lies inside {other.display_name}; both are returned"
            yield Finding("stack", "warning", one.layer, message, ids, 2)
        else:
            both = one.geometry.intersection(other.geometry)
            message = (
                f"{one.display_name} and {other.display_name} overlap by {shared[pair]:,.0f} m² at"
                f" {_where(polygonal(both))}; the first gets the calls"
            )
            yield Finding("overlap", "critical", one.layer, message, ids, 2, outline(both))


def _union(polygons: list[Geometry]) -> Geometry:
    """Polygons that share their borders vertex for vertex have a far quicker union."""
    with contextlib.suppress(shapely.errors.GEOSException):
        whole = shapely.coverage_union_all(polygons)
        if whole.is_valid and math.isclose(whole.area, shapely.area(polygons).sum(), rel_tol=1e-9):
            return whole
    return shapely.union_all(polygons)


def gaps(
    layer: ServiceLayer, provisioning: Any, threshold_m2: float, now: float
) -> Iterator[Finding]:
    """What the provisioning boundary has and the layer lacks; without one, the layer's holes."""
    covered = _union([b.geometry for b in layer.boundaries if b.counts_at(now)])
    if len(provisioning):
        whole = shapely.union_all(provisioning)
    else:
        whole = shapely.union_all(
            shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(covered)))
        )
    parts = shapely.get_parts(whole.difference(covered))
    for gap, area in zip(parts, square_metres(parts), strict=True):
        if area > threshold_m2:
            beside = [layer.boundaries[row] for row in layer.index.touching(gap)]
            ids = tuple(boundary.feature_id for boundary in beside)
            message = (
                f"no {service_label(layer_of(layer.boundaries[0].service))}"
                f" boundary covers {area:,.0f} m² at {_where(gap)}"
            )
            name = (beside or layer.boundaries)[0].layer
            yield Finding(
                "gap",
                "critical" if len(provisioning) else "warning",
                name,
                message,
                ids,
                max(1, len(ids)),
                outline(gap),
            )


def said_once(found: list[Finding]) -> list[Finding]:
    """A zone layer gives several services, and has its gaps and overlaps in each."""
    once: dict[tuple[Any, ...], Finding] = {}
    for finding in found:
        place = (
            finding.check,
            finding.layer,
            frozenset(finding.ids),
            finding.message.rpartition(" at ")[2],
        )
        if (first := once.setdefault(place, finding)) is not finding and finding.check == "gap":
            once[place] = replace(
                first, message=re.sub("^no .* boundary", "no boundary", first.message)
            )
    return list(once.values())


def missing_layers(services: set[str], has_provisioning: bool) -> Iterator[Finding]:
    if not has_provisioning:
        message = (
            "there is no provisioning boundary, so coverage is taken from the service boundaries"
        )
        yield Finding("missing-layer", "warning", "ProvisioningPolygon", message)
    names = ("PsapPolygon", "PolicePolygon", "FirePolygon", "EmsPolygon")
    for service, name in zip(CORE, names, strict=True):
        if service == SOS and service not in services:
            yield Finding("missing-layer", "critical", name, "there are no PSAP boundaries")
        elif service not in services:
            yield Finding("missing-layer", "warning", name, f"there are no {service} boundaries")


def _finding(
    check: str, table: Any, layer: str, rows: Any, message: str, severity: Severity = "warning"
) -> Iterator[Finding]:
    at = np.flatnonzero(rows)
    if len(at):
        ids = tuple(table["id"].take(at[:MOST_IDS]).to_pylist())
        yield Finding(check, severity, layer, message, ids, len(at))


def provisioned_area(sources: list[StoredSource], margin_m: float = _OUTSIDE_M) -> Geometry:
    own = np.concatenate([geometries(source.table(Kind.PROVISIONING)) for source in sources])
    return shapely.union_all(own).buffer(margin_m / METRES_PER_DEGREE, quad_segs=2)


def outside_provisioning(source: StoredSource, allowed: Geometry) -> Iterator[Finding]:
    """A steward may provision only its own area (i3 section 4.3.4)."""
    if allowed.is_empty:
        return
    shapely.prepare(allowed)
    for kind in (Kind.ADDRESS_POINTS, Kind.CENTERLINES, Kind.BOUNDARIES):
        for layer in (layer for layer in source.layers(kind) if len(layer.table)):
            table = layer.table
            if kind == Kind.ADDRESS_POINTS:
                within = shapely.intersects_xy(
                    allowed, table["x"].to_numpy(), table["y"].to_numpy()
                )
            else:
                within = shapely.covers(allowed, geometries(table))
            severity: Severity = "warning" if kind == Kind.BOUNDARIES else "critical"
            message = "reaches outside the steward's provisioning boundary"
            yield from _finding(
                "outside-provisioning", table, layer.summary.name, ~within, message, severity
            )


def stray_aliases(source: StoredSource, partners: list[StoredSource]) -> Iterator[Finding]:
    for kind, target in ALIAS_TARGETS.items():
        for layer in (layer for layer in source.layers(kind) if len(layer.table)):
            known = pc.is_in(
                column(layer.table, target.field), nameable_ids(source, partners, kind)
            )
            message = "the alias has no effect: no feature has its id"
            stray = ~known.to_numpy(False)
            yield from _finding("stray-alias", layer.table, layer.summary.name, stray, message)

"""The checks that run at every compile.

They find the faults that show only when layers are put together, and that change what a caller is
told. `ecrf.quality` has the wider checks of `ecrf check`, and reuses some of these.
"""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from ecrf.model.geodesy import Geometry, polygonal, square_metres
from ecrf.model.layers import Kind, Layer, column, geometries
from ecrf.model.problems import MAX_IDS, Finding, Severity
from ecrf.model.services import CORE, SOS, layer_of, service_label
from ecrf.snapshot.boundaries import Boundary, ServiceLayer
from ecrf.snapshot.compile.aliases import ALIAS_TARGETS, nameable_ids
from ecrf.snapshot.compile.exception_codes import without_exceptions
from ecrf.snapshot.compile.service_layers import SharedAreas
from ecrf.snapshot.stored_source import StoredSource
from lvf.index.interpolate import METRES_PER_DEGREE

# The id of the check that reports one boundary inside another.
STACK_CHECK = "stack"

# A feature that follows the provisioning boundary may be drawn up to this far outside it.
_PROVISIONING_MARGIN_M = 10.0
# A finding's shape is simplified with a tolerance of its perimeter divided by this.
_SIMPLIFICATION_DIVISOR = 20_000
_WKT_DECIMALS = 7  # about a centimetre
# The NENA names of the layers of the services in `CORE`, in the same order.
_CORE_LAYER_NAMES = ("PsapPolygon", "PolicePolygon", "FirePolygon", "EmsPolygon")


def _format_position(geometry: Geometry) -> str:
    """Return "latitude,longitude" for a point inside a shape."""
    point = geometry.point_on_surface()
    return f"{point.y:.6f},{point.x:.6f}"


def outline(geometry: Geometry) -> str:
    """Return an area as WKT, simplified so that it is small enough to keep with a finding."""
    simplified = polygonal(geometry).simplify(geometry.length / _SIMPLIFICATION_DIVISOR)
    return str(shapely.to_wkt(simplified, rounding_precision=_WKT_DECIMALS))


# Checks of a service layer


def _stack_finding(inner: Boundary, outer: Boundary) -> Finding:
    return Finding(
        check=STACK_CHECK,
        severity="warning",
        layer=inner.layer,
        message=f"{inner.display_name} lies inside {outer.display_name}; both are returned",
        ids=(inner.feature_id, outer.feature_id),
        count=2,
    )


def _overlap_finding(winner: Boundary, loser: Boundary, area_m2: float) -> Finding:
    overlap = winner.geometry.intersection(loser.geometry)
    return Finding(
        check="overlap",
        severity="critical",
        layer=winner.layer,
        message=(
            f"{winner.display_name} and {loser.display_name} overlap by {area_m2:,.0f} m² at"
            f" {_format_position(polygonal(overlap))}; the first gets the calls"
        ),
        ids=(winner.feature_id, loser.feature_id),
        count=2,
        shape=outline(overlap),
    )


def overlaps(layer: ServiceLayer, shared: SharedAreas) -> Iterator[Finding]:
    """Report each stack and each overlap of two different agencies.

    Overlaps above the threshold must be reported (i3 section 4.3.4).
    """
    for pair in sorted(layer.overlaps | layer.inside):
        smaller, larger = (layer.boundaries[row] for row in pair)
        if smaller.agency == larger.agency:
            continue
        if pair in layer.inside:
            yield _stack_finding(inner=smaller, outer=larger)
        elif smaller.service == larger.service:  # A subservice may cut across another service.
            yield _overlap_finding(winner=smaller, loser=larger, area_m2=shared[pair])


def _union(polygons: list[Geometry]) -> Geometry:
    # The coverage union is far quicker, but is right only for polygons that share their borders
    # vertex for vertex, so its result is checked.
    with contextlib.suppress(shapely.errors.GEOSException):
        union = shapely.coverage_union_all(polygons)
        if union.is_valid and math.isclose(union.area, shapely.area(polygons).sum(), rel_tol=1e-9):
            return union
    return shapely.union_all(polygons)


def _fill_holes(area: Geometry) -> Geometry:
    exteriors = shapely.get_exterior_ring(shapely.get_parts(area))
    return shapely.union_all(shapely.polygons(exteriors))


def _gap_finding(layer: ServiceLayer, gap: Geometry, area_m2: float, severity: Severity) -> Finding:
    neighbours = [layer.boundaries[row] for row in layer.index.touching(gap)]
    service = service_label(layer_of(layer.boundaries[0].service))
    return Finding(
        check="gap",
        severity=severity,
        layer=neighbours[0].layer if neighbours else layer.boundaries[0].layer,
        message=f"no {service} boundary covers {area_m2:,.0f} m² at {_format_position(gap)}",
        ids=tuple(boundary.feature_id for boundary in neighbours),
        count=max(1, len(neighbours)),
        shape=outline(gap),
    )


def gaps(
    layer: ServiceLayer, provisioning: Any, threshold_m2: float, now: float
) -> Iterator[Finding]:
    """Report each part of the `provisioning` polygons that the layer does not cover.

    With no such polygons, report the holes in the layer instead. Those are only warnings, because a
    hole may be somebody else's area. Gaps above the threshold must be reported (i3 section 4.3.4).
    """
    covered = _union([b.geometry for b in layer.boundaries if b.counts_at(now)])
    severity: Severity
    if len(provisioning):
        expected, severity = shapely.union_all(provisioning), "critical"
    else:
        expected, severity = _fill_holes(covered), "warning"
    uncovered = shapely.get_parts(expected.difference(covered))
    for gap, area_m2 in zip(uncovered, square_metres(uncovered), strict=True):
        if area_m2 > threshold_m2:
            yield _gap_finding(layer, gap, area_m2, severity)


def merge_repeats(findings: list[Finding]) -> list[Finding]:
    """Keep one finding for each fault.

    A layer of emergency service zones supplies several services, so each of its gaps and overlaps
    is found once for each service.
    """
    merged: dict[tuple[Any, ...], Finding] = {}
    for finding in findings:
        # The message of a gap or an overlap ends with its position. A stack's is compared whole.
        _, _, position = finding.message.rpartition(" at ")
        fault = (finding.check, finding.layer, frozenset(finding.ids), position)
        if fault not in merged:
            merged[fault] = finding
        elif finding.check == "gap":
            # The gap is in several services, so the message should not name just one of them.
            first = merged[fault]
            message = re.sub("^no .* boundary", "no boundary", first.message)
            merged[fault] = replace(first, message=message)
    return list(merged.values())


def find_missing_layers(services: set[str], *, has_provisioning: bool) -> Iterator[Finding]:
    """Report a missing provisioning boundary, and each core service that is not in `services`."""
    if not has_provisioning:
        message = (
            "there is no provisioning boundary, so coverage is taken from the service boundaries"
        )
        yield Finding("missing-layer", "warning", "ProvisioningPolygon", message)
    for service, name in zip(CORE, _CORE_LAYER_NAMES, strict=True):
        if service in services:
            continue
        if service == SOS:
            yield Finding("missing-layer", "critical", name, "there are no PSAP boundaries")
        else:
            yield Finding("missing-layer", "warning", name, f"there are no {service} boundaries")


# Checks of one source


def _layers_with_rows(source: StoredSource, kind: Kind) -> list[Layer]:
    return [layer for layer in source.layers(kind) if len(layer.table)]


def _report_rows(
    layer: Layer, is_faulty: NDArray[np.bool_], *, check: str, severity: Severity, message: str
) -> Iterator[Finding]:
    """Yield one finding for all the faulty rows of a layer, if there are any."""
    rows = np.flatnonzero(is_faulty)
    if len(rows):
        yield Finding(
            check=check,
            severity=severity,
            layer=layer.summary.name,
            message=message,
            ids=tuple(layer.table["id"].take(rows[:MAX_IDS]).to_pylist()),
            count=len(rows),
        )


def provisioned_area(
    sources: list[StoredSource], margin_m: float = _PROVISIONING_MARGIN_M
) -> Geometry:
    """Return the union of the sources' provisioning boundaries, widened by a margin."""
    polygons = np.concatenate([geometries(source.table(Kind.PROVISIONING)) for source in sources])
    return shapely.union_all(polygons).buffer(margin_m / METRES_PER_DEGREE, quad_segs=2)


def outside_provisioning(source: StoredSource, allowed: Geometry) -> Iterator[Finding]:
    """Report the features that reach outside `allowed`, unless that is empty.

    A steward may provision only its own area (i3 section 4.3.4).
    """
    if allowed.is_empty:
        return
    shapely.prepare(allowed)
    for kind in (Kind.ADDRESS_POINTS, Kind.CENTERLINES, Kind.BOUNDARIES):
        for layer in _layers_with_rows(source, kind):
            if kind == Kind.ADDRESS_POINTS:
                x, y = layer.table["x"].to_numpy(), layer.table["y"].to_numpy()
                is_inside = shapely.intersects_xy(allowed, x, y)
            else:
                is_inside = shapely.covers(allowed, geometries(layer.table))
            yield from _report_rows(
                layer,
                is_faulty=~is_inside,
                check="outside-provisioning",
                severity="warning" if kind == Kind.BOUNDARIES else "critical",
                message="reaches outside the steward's provisioning boundary",
            )


def stray_aliases(source: StoredSource, partners: list[StoredSource]) -> Iterator[Finding]:
    """Report the source's aliases that name no feature, either here or in a partner."""
    for kind, target in ALIAS_TARGETS.items():
        for layer in _layers_with_rows(source, kind):
            named_ids = column(layer.table, target.field)
            has_feature = pc.is_in(named_ids, nameable_ids(source, partners, kind))
            yield from _report_rows(
                layer,
                is_faulty=~has_feature.to_numpy(zero_copy_only=False),
                check="stray-alias",
                severity="warning",
                message="the alias has no effect: no feature has its id",
            )


def collect_source_findings(source: StoredSource, partners: list[StoredSource]) -> list[Finding]:
    """Return a source's findings from loading and from compiling, less its marked exceptions."""
    found = [
        *source.findings,
        *outside_provisioning(source, provisioned_area([source])),
        *stray_aliases(source, partners),
    ]
    return without_exceptions(found, [source]).kept

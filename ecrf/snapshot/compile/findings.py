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
from ecrf.model.times import format_time
from ecrf.snapshot.boundaries import Boundary, ServiceLayer
from ecrf.snapshot.compile.aliases import ALIAS_TARGETS, nameable_ids
from ecrf.snapshot.compile.exception_codes import without_exceptions
from ecrf.snapshot.compile.service_layers import Period, SharedAreas
from ecrf.snapshot.dated_findings import UPCOMING_GAP_CHECK, DatedFinding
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
CORE_LAYER_NAMES = ("PsapPolygon", "PolicePolygon", "FirePolygon", "EmsPolygon")
PROVISIONING_LAYER_NAME = "ProvisioningPolygon"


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


def dated_overlaps(
    layer: ServiceLayer, shared: SharedAreas, *, may_stack: bool = True
) -> Iterator[DatedFinding]:
    """Report each stack and each overlap of two different agencies, while both are in force.

    Overlaps above the threshold must be reported (i3 section 4.3.4). Unless the polygons
    `may_stack`, one inside another is an overlap too, with the shape of the inner one.
    """
    for pair in sorted(layer.overlaps | layer.inside):
        smaller, larger = (layer.boundaries[row] for row in pair)
        if smaller.agency == larger.agency:
            continue
        start = max(smaller.effective, larger.effective)
        end = min(smaller.expires, larger.expires)
        if pair in layer.inside:
            finding = _stack_finding(inner=smaller, outer=larger)
            if not may_stack:
                finding = replace(finding, check="overlap", shape=outline(smaller.geometry))
            yield DatedFinding(finding, start, end)
        elif smaller.service == larger.service:  # A subservice may cut across another service.
            finding = _overlap_finding(winner=smaller, loser=larger, area_m2=shared[pair])
            yield DatedFinding(finding, start, end)


def overlaps(layer: ServiceLayer, shared: SharedAreas) -> Iterator[Finding]:
    """Report the overlaps of outlines that are all in force. Only service boundaries may stack."""
    return (dated.finding for dated in dated_overlaps(layer, shared, may_stack=False))


def union(polygons: list[Geometry]) -> Geometry:
    # The coverage union is far quicker, but is right only for polygons that share their borders
    # vertex for vertex, so its result is checked.
    with contextlib.suppress(shapely.errors.GEOSException):
        union = shapely.coverage_union_all(polygons)
        if union.is_valid and math.isclose(union.area, shapely.area(polygons).sum(), rel_tol=1e-9):
            return union
    return shapely.union_all(polygons)


def fill_holes(area: Geometry) -> Geometry:
    exteriors = shapely.get_exterior_ring(shapely.get_parts(area))
    return shapely.union_all(shapely.polygons(exteriors))


def gap_finding(layer: ServiceLayer, gap: Geometry, area_m2: float, severity: Severity) -> Finding:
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


def upcoming_gap_finding(layer: ServiceLayer, gap: Geometry, opens: float) -> Finding:
    """Warn of a gap that is yet to open. Name the boundaries that expire then, if any do."""
    neighbours = [layer.boundaries[row] for row in layer.index.touching(gap)]
    expiring = [
        boundary
        for boundary in neighbours
        if boundary.expires == opens and boundary.geometry.intersection(gap).area > 0
    ]
    named = expiring or neighbours
    service = service_label(layer_of(layer.boundaries[0].service))
    return Finding(
        check=UPCOMING_GAP_CHECK,
        severity="warning",
        layer=(named or layer.boundaries)[0].layer,
        message=(
            f"no {service} boundary will cover {square_metres(gap):,.0f} m² from"
            f" {format_time(opens)} at {_format_position(gap)}"
        ),
        ids=tuple(boundary.feature_id for boundary in named),
        count=max(1, len(named)),
        shape=outline(gap),
    )


def holes(layer: ServiceLayer, threshold_m2: float) -> Iterator[Finding]:
    """Report the holes in a layer whose polygons are all in force.

    They are only warnings, because a hole may be somebody else's area.
    """
    covered = union([boundary.geometry for boundary in layer.boundaries])
    uncovered = shapely.get_parts(fill_holes(covered).difference(covered))
    for gap, area_m2 in zip(uncovered, square_metres(uncovered), strict=True):
        if area_m2 > threshold_m2:
            yield gap_finding(layer, gap, area_m2, "warning")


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
        elif finding.check in ("gap", UPCOMING_GAP_CHECK):
            # The gap is in several services, so the message should not name just one of them.
            first = merged[fault]
            message = re.sub("^no .* boundary", "no boundary", first.message)
            merged[fault] = replace(first, message=message)
    return list(merged.values())


def _while_none_in_force(finding: Finding, periods: list[Period]) -> Iterator[DatedFinding]:
    """Yield the finding for each stretch of time that is in none of the periods."""
    start = -math.inf
    for period in sorted(periods):
        if period.effective >= period.expires:
            continue
        if period.effective > start:
            yield DatedFinding(finding, start, period.effective)
        start = max(start, period.expires)
    if start < math.inf:
        yield DatedFinding(finding, start, math.inf)


def find_missing_layers(
    layers: dict[str, ServiceLayer], provisioning: list[Period]
) -> Iterator[DatedFinding]:
    """Report the times with no provisioning boundary in force, or none of a core service."""
    message = "there is no provisioning boundary, so coverage is taken from the service boundaries"
    finding = Finding("missing-layer", "warning", PROVISIONING_LAYER_NAME, message)
    yield from _while_none_in_force(finding, provisioning)
    for service, name in zip(CORE, CORE_LAYER_NAMES, strict=True):
        if service == SOS:
            finding = Finding("missing-layer", "critical", name, "there are no PSAP boundaries")
        else:
            message = f"there are no {service} boundaries"
            finding = Finding("missing-layer", "warning", name, message)
        boundaries = layers[service].boundaries if service in layers else []
        periods = [Period(boundary.effective, boundary.expires) for boundary in boundaries]
        yield from _while_none_in_force(finding, periods)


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

"""Checks of polygons (Missouri section 13.3).

The service boundaries' own gaps and overlaps are not here: `ecrf.snapshot.compile` finds them,
because a server reports them too.
"""

from collections.abc import Iterator
from dataclasses import replace

import shapely

from ecrf.model.geodesy import Geometry, square_metres
from ecrf.model.layers import Kind
from ecrf.model.problems import Finding, Severity
from ecrf.model.services import NOT_IMPLEMENTED_URI, is_emergency
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.checks.outlines import Outlines
from ecrf.quality.harm.judge import of_source
from ecrf.snapshot.boundaries import Boundary
from ecrf.snapshot.compile import findings as compile_findings
from lvf.index.interpolate import METRES_PER_DEGREE

# Towns and neighbourhoods rightly have land between them. Counties and ESN zones do not.
_OUTLINES_WITHOUT_GAPS = ("county", "esn")

# About 0.1 mm. Rounding can leave a computed gap not quite touching the polygons around it.
_TOUCH_MARGIN_DEGREES = 1e-9
# A gap whose perimeter is this many times the gap distance is too long to be a notch.
_MAX_NOTCH_PERIMETER_IN_GAP_DISTANCES = 20

# The URI that marks a service as not offered is deliberate, and needs no SIP URI beside it.
_ACCEPTED_URI_PREFIXES = ("sip:", "sips:", NOT_IMPLEMENTED_URI)


def find_outline_overlaps(context: CheckContext) -> Iterator[Finding]:
    """Find overlaps of places, of ESN zones and of provisioning boundaries.

    Of these, Missouri section 13.3 makes only the provisioning boundaries' critical.
    """
    for outlines in context.place_outlines.values():
        yield from _find_overlaps(outlines, "warning")
    if context.provisioning_outlines is not None:
        yield from _find_overlaps(context.provisioning_outlines, "critical")


def _find_overlaps(outlines: Outlines, severity: Severity) -> Iterator[Finding]:
    for finding in compile_findings.overlaps(outlines.layer, outlines.shared_areas):
        # After its semicolon, the message says who gets the calls, and outlines get none.
        message, _, _ = finding.message.partition(";")
        yield replace(finding, severity=severity, message=message)


def find_outline_gaps(context: CheckContext) -> Iterator[Finding]:
    """Find the holes among counties, and among ESN zones."""
    for field, outlines in context.place_outlines.items():
        if field in _OUTLINES_WITHOUT_GAPS:
            yield from compile_findings.holes(outlines.layer, context.threshold_m2)


def find_gaps_between_stewards(context: CheckContext) -> Iterator[Finding]:
    """Find slivers between provisioning boundaries that are no wider than the gap distance.

    A wider gap is taken to be the land of a steward whose data is not here.
    """
    outlines = context.provisioning_outlines
    if outlines is None or len(outlines.layer.boundaries) < 2:
        return
    layer = outlines.layer
    max_width = context.router.settings.gap_distance_m / METRES_PER_DEGREE
    for gap in _find_narrow_gaps(shapely.union_all(layer.index.polygons), max_width):
        area = square_metres(gap)
        if area <= context.threshold_m2:
            continue
        rows = layer.index.touching(gap.buffer(_TOUCH_MARGIN_DEGREES))
        neighbours = [layer.boundaries[row] for row in rows]
        if len(neighbours) < 2 or _is_notch(gap, neighbours, max_width):
            continue
        yield Finding(
            check="steward-gap",
            severity="warning",
            layer=neighbours[0].layer,
            message=f"{area:,.0f} m² between these provisioning boundaries belongs to none of them",
            ids=tuple(boundary.feature_id for boundary in neighbours),
            count=len(neighbours),
            shape=compile_findings.outline(gap),
        )


def _find_narrow_gaps(area: Geometry, max_width: float) -> list[Geometry]:
    """Growing an area and shrinking it again fills in its narrow gaps, and nothing else."""
    grown = area.buffer(max_width / 2, join_style="mitre")
    filled = grown.buffer(-max_width / 2, join_style="mitre")
    return list(shapely.get_parts(filled.difference(area)))


def _is_notch(gap: Geometry, neighbours: list[Boundary], max_width: float) -> bool:
    """Say whether a gap is only the short wedge where two neighbours' shared border ends."""
    if len(neighbours) != 2:
        return False
    first, second = neighbours
    shared_border = first.geometry.intersection(second.geometry)
    is_short = gap.length < _MAX_NOTCH_PERIMETER_IN_GAP_DISTANCES * max_width
    return bool(is_short and shared_border.intersects(gap))


def find_features_outside_provisioning(context: CheckContext) -> Iterator[Finding]:
    """Find features outside their source's provisioning boundary (Missouri sections 13.4, 13.5).

    A source with no provisioning or service boundaries of its own, such as a file of addresses,
    must lie within the provisioning boundaries of all the sources together.
    """
    margin_m = context.settings.border_tolerance_m
    area_of_all_sources = compile_findings.provisioned_area(context.sources, margin_m)
    for source in context.sources:
        kinds = {summary.kind for summary in source.summaries}
        if Kind.PROVISIONING in kinds or Kind.BOUNDARIES in kinds:
            allowed_area = compile_findings.provisioned_area([source], margin_m)
        else:
            allowed_area = area_of_all_sources
        yield from of_source(source, compile_findings.outside_provisioning(source, allowed_area))


def find_missing_sip_uris(context: CheckContext) -> Iterator[Finding]:
    """Find emergency service boundaries that have URIs, but none that a SIP proxy can use."""
    for layer in context.router.snapshot.layers.values():
        for boundary in layer.boundaries:
            if not boundary.uris or not is_emergency(boundary.service):
                continue
            if any(uri.lower().startswith(_ACCEPTED_URI_PREFIXES) for uri in boundary.uris):
                continue
            yield Finding(
                check="no-sip-uri",
                severity="warning",
                layer=boundary.layer,
                message=f"{boundary.display_name} has only {' '.join(boundary.uris)}",
                ids=(boundary.feature_id,),
            )

"""Missouri section 13.3. The service boundaries' own gaps and overlaps are found when compiling."""

from collections.abc import Iterator
from dataclasses import replace

import shapely

from ecrf.model.geodesy import square_metres
from ecrf.model.layers import Kind
from ecrf.model.problems import Finding
from ecrf.model.services import NOT_IMPLEMENTED_URI, is_emergency
from ecrf.quality.subject import Subject
from ecrf.snapshot import findings
from lvf.index.interpolate import METRES_PER_DEGREE


def other_overlaps(subject: Subject) -> Iterator[Finding]:
    for field, outlines in subject.outlines.items():
        for finding in findings.overlaps(outlines.layer, outlines.shared):
            message = finding.message.partition(";")[0]
            severity = "critical" if field == "id" else "warning"
            yield replace(finding, check="overlap", severity=severity, message=message)  # type: ignore[arg-type]


def other_gaps(subject: Subject) -> Iterator[Finding]:
    """Towns and neighbourhoods rightly have land between them."""
    for field in subject.outlines.keys() & {"county", "esn"}:
        yield from findings.gaps(
            subject.outlines[field].layer, [], subject.threshold_m2, subject.now
        )


def gaps_between_stewards(subject: Subject) -> Iterator[Finding]:
    """Slivers, no wider than the gap distance, with a different steward on each side."""
    if "id" not in subject.outlines or len((layer := subject.outlines["id"].layer).boundaries) < 2:
        return
    half = subject.router.settings.gap_distance_m / 2 / METRES_PER_DEGREE
    whole = shapely.union_all(layer.index.polygons)
    closed = whole.buffer(half, join_style="mitre").buffer(-half, join_style="mitre")
    for gap in shapely.get_parts(closed.difference(whole)):
        if (area := square_metres(gap)) > subject.threshold_m2:
            beside = [layer.boundaries[row] for row in layer.index.touching(gap.buffer(1e-9))]
            is_notch = (
                len(beside) == 2
                and beside[0].geometry.intersection(beside[1].geometry).intersects(gap)
                and gap.length < 40 * half
            )
            if len(beside) > 1 and not is_notch:
                ids = tuple(boundary.feature_id for boundary in beside)
                message = f"{area:,.0f} m² between these provisioning boundaries belongs to none"
                yield Finding(
                    "steward-gap",
                    "warning",
                    beside[0].layer,
                    message,
                    ids,
                    len(ids),
                    findings.outline(gap),
                )


def outside_provisioning(subject: Subject) -> Iterator[Finding]:
    """Addresses that come with no boundaries of their own are held to everyone's."""
    margin = subject.settings.border_tolerance_m
    everyones = findings.provisioned_area(subject.sources, margin)
    for source in subject.sources:
        kinds = {summary.kind for summary in source.summaries}
        is_alone = kinds.isdisjoint((Kind.PROVISIONING, Kind.BOUNDARIES))
        allowed = everyones if is_alone else findings.provisioned_area([source], margin)
        yield from findings.outside_provisioning(source, allowed)


def uris_for_sip(subject: Subject) -> Iterator[Finding]:
    for layer in subject.router.snapshot.layers.values():
        for boundary in (b for b in layer.boundaries if b.uris and is_emergency(b.service)):
            if not any(
                uri.lower().startswith(("sip:", "sips:", NOT_IMPLEMENTED_URI))
                for uri in boundary.uris
            ):
                message = f"{boundary.display_name} has only {' '.join(boundary.uris)}"
                yield Finding(
                    "no-sip-uri", "warning", boundary.layer, message, (boundary.feature_id,)
                )

"""What the server says about itself at /readyz and /status.

The TypedDicts here are also the schemas of the OpenAPI document, which shows their docstrings.
"""

import time
from collections import Counter
from typing import NamedTuple, cast

from typing_extensions import TypedDict

from ecrf.lost.messages import FindService, FindServiceResponse
from ecrf.lost.read_request import read_request
from ecrf.lost.write_messages import write_request
from ecrf.model.layers import LayerSummary
from ecrf.model.problems import Finding, Harm
from ecrf.model.services import CORE, SOS, urn_of
from ecrf.model.shapes import Point
from ecrf.quality.reports.report import as_json
from ecrf.responder.responder import Responder
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.server.telemetry.reloads import HeldJson, ReloadJson, ReloadState, SourceState

# These keep /status to a size that a monitor can poll. `ecrf check` lists everything.
MAX_FINDINGS = 1000
MAX_IDS_PER_FINDING = 100
# /readyz gives up after trying this many boundaries, so that it stays cheap when nothing routes.
MAX_PROBES = 20

SOURCE_VERSION_LENGTH = 12


class SourceJson(TypedDict):
    """A source: the version of it that is live, and why its last load failed, if it did.

    `differs` says whether its files are other than what is live. `held` is its held upload's id.
    """

    name: str
    version: str | None
    error: str | None
    differs: bool
    held: str | None


class LayerJson(TypedDict):
    """A layer of a source. Each feature that was read is either used or reported."""

    source: str
    name: str
    file: str
    kind: str
    profile: str
    read: int
    used: int
    reported: int
    service: str | None


class FindingJson(TypedDict):
    """A fault in the data. `mend` says how to fix it, and `ids` may be cut short.

    `harm` is null if the version was compiled by a release that did not judge it.
    """

    check: str
    severity: str
    layer: str
    ids: list[str]
    count: int
    message: str
    mend: str
    latitude: float | None
    longitude: float | None
    harm: Harm | None
    effect: str
    addresses: int
    cause: str


class FindingCountsJson(TypedDict):
    """The number of findings of each severity, including those that are not listed."""

    critical: int
    warning: int


class StatusJson(TypedDict):
    """The live data, its findings, the last reload, and any damage found since the start."""

    name: str
    version: str
    sources: list[SourceJson]
    layers: list[LayerJson]
    finding_counts: FindingCountsJson
    findings: list[FindingJson]
    held: HeldJson | None
    last_reload: ReloadJson | None
    state_damage: list[str]


def is_ready(responder: Responder) -> bool:
    """Return whether a request for a point inside one of our boundaries gets a mapping.

    A forest guide has no boundaries, and is ready if it has servers to refer to.
    """
    layers = responder.router.snapshot.layers
    if not layers:
        return bool(responder.tree.servers)
    # Probe the most important layer that the data has.
    layer_name = next(name for name in (SOS, *CORE, *layers) if name in layers)
    now = time.time()
    usable = [
        boundary
        for boundary in layers[layer_name].boundaries
        if boundary.uris and boundary.counts_at(now)
    ]
    for boundary in usable[:MAX_PROBES]:
        inside = boundary.geometry.point_on_surface()
        # An LVF answers only requests that ask for validation.
        probe = FindService(Point(inside.y, inside.x), urn_of(boundary.service), validate=True)
        # The probe goes through XML, so that it tests the request parser too.
        response = responder.respond(read_request(write_request(probe)), now)
        if isinstance(response, FindServiceResponse):
            return True
    return False


class _DataSummary(NamedTuple):
    """The parts of /status that depend only on the snapshot and its present findings."""

    layers: list[LayerJson]
    finding_counts: FindingCountsJson
    findings: list[FindingJson]


def describe_layer(source_name: str, layer: LayerSummary) -> LayerJson:
    return LayerJson(
        source=source_name,
        name=layer.name,
        file=layer.file,
        kind=layer.kind,
        profile=layer.profile,
        read=layer.read,
        used=layer.used,
        reported=layer.reported,
        service=layer.service,
    )


def _summarize_data(context: SnapshotContext, findings: list[Finding]) -> _DataSummary:
    snapshot = context.snapshot
    counts = Counter(finding.severity for finding in findings)
    return _DataSummary(
        layers=[
            describe_layer(source.name, layer)
            for source in snapshot.sources
            for layer in source.layers
        ],
        finding_counts=FindingCountsJson(critical=counts["critical"], warning=counts["warning"]),
        findings=[
            cast(FindingJson, as_json(finding, MAX_IDS_PER_FINDING))
            for finding in findings[:MAX_FINDINGS]
        ],
    )


def status(context: SnapshotContext, reloads: ReloadState) -> StatusJson:
    """Return the body of /status. A source that has never loaded is listed too, with its error."""
    versions = {
        source.name: source.id[:SOURCE_VERSION_LENGTH] for source in context.snapshot.sources
    }
    states = reloads["sources"]
    # For a moment after a swap, the snapshot can have a source that has not been published.
    unpublished = SourceState(error=None, differs=False, held=None)
    summary = context.derived_from_findings(_summarize_data)
    return StatusJson(
        name=context.responder.name,
        version=context.snapshot.version,
        sources=[
            SourceJson(name=name, version=versions.get(name), **states.get(name, unpublished))
            for name in sorted({*versions, *states})
        ],
        layers=summary.layers,
        finding_counts=summary.finding_counts,
        findings=summary.findings,
        held=reloads["held"],
        last_reload=reloads["history"][0] if reloads["history"] else None,
        state_damage=reloads["state_damage"],
    )

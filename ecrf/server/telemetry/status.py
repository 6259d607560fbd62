"""What the server says about itself at /readyz and /status.

The TypedDicts here are also the schemas of the OpenAPI document, which shows their docstrings.
"""

import time
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple, cast

from typing_extensions import TypedDict

from ecrf.lost.messages import FindService, FindServiceResponse
from ecrf.lost.read_request import read_request
from ecrf.lost.write_messages import write_request
from ecrf.model.layers import LayerSummary
from ecrf.model.problems import Finding
from ecrf.model.services import CORE, SOS, urn_of
from ecrf.model.shapes import Point
from ecrf.model.times import format_time
from ecrf.provisioning.provisioner import Reload
from ecrf.provisioning.state import Held
from ecrf.quality.reports.report import as_json
from ecrf.responder.responder import Responder
from ecrf.server.runtime.shared_state import SharedState
from ecrf.server.snapshot_context import SnapshotContext

# These keep /status to a size that a monitor can poll. `ecrf check` lists everything.
MAX_FINDINGS = 1000
MAX_IDS_PER_FINDING = 100
# /readyz gives up after trying this many boundaries, so that it stays cheap when nothing routes.
MAX_PROBES = 20

_SOURCE_VERSION_LENGTH = 12


class ReloadJson(TypedDict):
    """One attempt to load the sources."""

    at: str
    seconds: float
    outcome: str
    error: str | None


class HeldJson(TypedDict):
    """A version that the gate keeps from going live, and what it would change."""

    version: str
    reasons: list[str]
    diff: dict[str, Any]


class SourceJson(TypedDict):
    """A source: the version of it that is live, and why its last load failed, if it did."""

    name: str
    version: str | None
    error: str | None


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
    """A fault in the data. `mend` says how to fix it, and `ids` may be cut short."""

    check: str
    severity: str
    layer: str
    ids: list[str]
    count: int
    message: str
    mend: str
    latitude: float | None
    longitude: float | None


class FindingCountsJson(TypedDict):
    """The number of findings of each severity, including those that are not listed."""

    critical: int
    warning: int


class StatusJson(TypedDict):
    """The live data, its findings and the last reload."""

    name: str
    version: str
    sources: list[SourceJson]
    layers: list[LayerJson]
    finding_counts: FindingCountsJson
    findings: list[FindingJson]
    held: HeldJson | None
    last_reload: ReloadJson | None


class ReloadState(TypedDict):
    """What the first process, which does the reloading, publishes for the other processes."""

    held: HeldJson | None
    last_reload: ReloadJson | None
    history: list[ReloadJson]  # The latest is first.
    errors: dict[str, str]  # Those of the last reload, by the name of the source.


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


def _describe_reload(reload: Reload) -> ReloadJson:
    return ReloadJson(
        at=format_time(int(reload.at)),
        seconds=round(reload.seconds, 2),
        outcome=reload.outcome,
        error=reload.error,
    )


def publish_reloads(shared: SharedState, reloads: list[Reload], held: Held | None) -> None:
    """Tell every process about the recent reloads, latest first, and about any held version."""
    history = [_describe_reload(reload) for reload in reloads]
    state = ReloadState(
        held=HeldJson(version=held.version, reasons=held.reasons, diff=held.diff) if held else None,
        last_reload=history[0] if history else None,
        history=history,
        errors=reloads[0].report.errors if reloads else {},
    )
    shared.reloads.publish(state)
    shared.reload_summary.publish(_without_diff(state))


def _without_diff(state: ReloadState) -> ReloadState:
    summary = state.copy()
    if held := state["held"]:
        summary["held"] = HeldJson(version=held["version"], reasons=held["reasons"], diff={})
    return summary


def reloads_on(shared: SharedState, *, with_diff: bool = True) -> ReloadState:
    """Return what `publish_reloads` last published.

    A held version's diff can be megabytes, so only a job for the slow worker should ask for it.
    """
    state: ReloadState | None = (shared.reloads if with_diff else shared.reload_summary).read()
    return state or ReloadState(held=None, last_reload=None, history=[], errors={})


class _DataSummary(NamedTuple):
    """The parts of /status that depend only on the snapshot and its present findings."""

    layers: list[LayerJson]
    finding_counts: FindingCountsJson
    findings: list[FindingJson]


def _describe_layer(source_name: str, layer: LayerSummary) -> LayerJson:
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
            _describe_layer(source.name, layer)
            for source in snapshot.sources
            for layer in source.layers
        ],
        finding_counts=FindingCountsJson(critical=counts["critical"], warning=counts["warning"]),
        findings=[
            cast(FindingJson, as_json(finding, MAX_IDS_PER_FINDING))
            for finding in findings[:MAX_FINDINGS]
        ],
    )


def status(context: SnapshotContext, reloads: Mapping[str, Any]) -> StatusJson:
    """Return the body of /status. A source that has never loaded is listed too, with its error."""
    versions = {
        source.name: source.id[:_SOURCE_VERSION_LENGTH] for source in context.snapshot.sources
    }
    errors = reloads["errors"]
    summary = context.derived_from_findings(_summarize_data)
    return StatusJson(
        name=context.responder.name,
        version=context.snapshot.version,
        sources=[
            SourceJson(name=name, version=versions.get(name), error=errors.get(name))
            for name in sorted({*versions, *errors})
        ],
        layers=summary.layers,
        finding_counts=summary.finding_counts,
        findings=summary.findings,
        held=reloads["held"],
        last_reload=reloads["last_reload"],
    )

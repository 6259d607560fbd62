"""The bodies of the console's JSON routes. Each public function is a job for the slow worker.

The TypedDicts here are also the schemas of the OpenAPI document, which shows their docstrings.
"""

import contextlib
import time
from collections.abc import Callable
from itertools import islice
from typing import Any, cast

from typing_extensions import TypedDict

from ecrf.lost.messages import FindService, LostError, Place
from ecrf.lost.read_request import read_request
from ecrf.lost.write_location import writable
from ecrf.lost.write_messages import write_request
from ecrf.model.problems import Finding, InputError
from ecrf.model.services import CORE, PUBLIC, SOS, service_label, urn_of
from ecrf.model.shapes import Circle, Point
from ecrf.model.times import format_time
from ecrf.quality.reports.finding_shapes import with_shapes
from ecrf.quality.reports.report import as_json
from ecrf.responder.explain import explain, explain_intersection
from ecrf.server.console.agency_hues import agency_id, assign_hues
from ecrf.server.runtime.shared_state import SharedState
from ecrf.server.snapshot_context import SnapshotContext
from ecrf.server.telemetry.reloads import HeldJson, ReloadJson, read_reloads
from ecrf.server.telemetry.status import FindingJson
from lvf.match.intersections import Intersection
from lvf.match.result import Match
from lvf.validation.completion import completions

# These keep the list small enough for a browser to draw. `ecrf check` lists everything.
MAX_FINDINGS = 500
MAX_IDS_PER_FINDING = 20
# No real address is longer, and this bounds the work of parsing one.
MAX_ADDRESS_CHARACTERS = 300


class BadQuery(Exception):
    """The request's parameters cannot be used. The message is for the client."""


class MappingJson(TypedDict):
    """An agency, and where its calls go."""

    uri: str
    display_name: str


class WarningJson(TypedDict):
    """A LoST warning."""

    name: str
    message: str


class MatchedRecordJson(TypedDict):
    """An address point, one side of a centerline, or a meeting of two, that the address matched."""

    id: str
    side: str | None
    address: str
    latitude: float | None
    longitude: float | None


class DuplicateJson(MatchedRecordJson):
    """One of the places at which the data has an address, and the agency there, if any."""

    display_name: str | None


class UsedFeatureJson(TypedDict):
    """An address point, centerline or boundary that the steps name. A boundary has a layer."""

    kind: str
    name: str
    id: str
    layer: str | None


class RouteJson(TypedDict):
    """Where a call for one service goes, or why it goes nowhere, as in `ecrf route --json`."""

    uri: str | None
    display_name: str | None
    service: str | None
    match_type: str | None
    error: str | None
    message: str | None
    mappings: list[MappingJson]
    warnings: list[WarningJson]
    matches: list[MatchedRecordJson]
    latitude: float | None
    longitude: float | None
    steps: list[str]
    features: list[UsedFeatureJson]
    is_intersection: bool
    duplicates: list[DuplicateJson]


class ServiceRouteJson(TypedDict):
    """A service and its route. `hues` has each mapping's colour on the map, if it is drawn."""

    label: str
    urn: str
    layer: str
    hues: list[int | None]
    route: RouteJson


class ExplanationJson(TypedDict):
    """Each service's route for a location, and the LoST request and response for one service."""

    version: str
    routes: list[ServiceRouteJson]
    request: str
    response: str


class FindingWithShapeJson(FindingJson):
    """A fault in the data, with its shape as WKT. The shape is empty if it has no place."""

    shape: str


class StoredVersionJson(TypedDict):
    """A version in the state directory."""

    id: str
    created: str


class VersionHistoryJson(TypedDict):
    """The live version, any held version, and the stored versions and reloads, latest first."""

    name: str
    version: str
    versions: list[StoredVersionJson]
    reloads: list[ReloadJson]
    held: HeldJson | None


def _match_address(context: SnapshotContext, line: str, now: float) -> Match | None:
    """Return the match for a typed address, or None if nothing was typed."""
    line = line.strip()
    if not line:
        return None
    if len(line) > MAX_ADDRESS_CHARACTERS:
        raise ValueError(f"address may have {MAX_ADDRESS_CHARACTERS} characters at most")
    return context.book.search_typed({}, line, now)


def _parse_shape(query: dict[str, str]) -> Point | Circle:
    try:
        latitude, longitude = map(float, query.get("point", "").split(","))
        radius = float(query.get("radius") or 0)
    except ValueError:
        raise ValueError("give address, or point as LAT,LON and perhaps radius in metres") from None
    point = Point(latitude, longitude)
    return Circle(point, radius) if radius else point


def _list_service_layers(context: SnapshotContext) -> list[str]:
    """Return the names of the boundary layers, the core services first."""
    layers = context.snapshot.layers
    if not layers:
        return [SOS]  # A forest guide can still say where it refers a call.
    core = [name for name in CORE if name in layers]
    return core + [name for name in layers if name not in CORE]


def _find_hues_by_uri(context: SnapshotContext) -> dict[str, int]:
    hues = context.derived(assign_hues)
    return {
        boundary.uris[0]: hues[agency_id(boundary)]
        for layer in context.snapshot.layers.values()
        for boundary in layer.boundaries
        if boundary.uris
    }


def _list_routes(
    context: SnapshotContext, explain_service: Callable[[str], dict[str, Any]]
) -> list[ServiceRouteJson]:
    """Return each service's route. `explain_service` gives the route for one URN."""
    hues = context.derived(_find_hues_by_uri)
    routes = []
    for layer_name in _list_service_layers(context):
        urn = urn_of(layer_name, PUBLIC)
        route = cast(RouteJson, explain_service(urn))
        routes.append(
            ServiceRouteJson(
                label=service_label(layer_name),
                urn=urn,
                layer=layer_name,
                hues=[hues.get(mapping["uri"]) for mapping in route["mappings"]],
                route=route,
            )
        )
    return routes


def _explain_intersection(
    context: SnapshotContext, intersection: Intersection, match: Match, request: FindService
) -> ExplanationJson:
    """The LoST messages are those for a point at the intersection, and empty if it has no route."""

    def explain_service(urn: str) -> dict[str, Any]:
        return explain_intersection(context.responder, intersection, urn, match)

    request_xml = response_xml = b""
    route = explain_service(request.service)
    if route["uri"]:
        point = Point(route["latitude"], route["longitude"])
        request = FindService(point, request.service, validate=context.responder.role == "lvf")
        request_xml = write_request(request)
        response_xml = context.answer_alone(read_request(request_xml), match.at).body
    return ExplanationJson(
        version=context.snapshot.version,
        routes=_list_routes(context, explain_service),
        request=request_xml.decode(),
        response=response_xml.decode(),
    )


def explain_location(context: SnapshotContext, query: dict[str, str]) -> ExplanationJson:
    """Route the query's `address`, or else its `point` and `radius`, for every service.

    The LoST messages are those for the query's `service`, or else its `layer`. They hold only the
    best reading of an address, while the routes rest on all of its readings.
    """
    responder = context.responder
    now = time.time()
    place: Place
    try:
        match = _match_address(context, query.get("address", ""), now)
        if match:
            place = writable(context.book.validate_search(match).address)
        else:
            place = _parse_shape(query)
        # An LVF answers only requests that ask for validation.
        validate = isinstance(place, dict) or responder.role == "lvf"
        service = query.get("service") or urn_of(query.get("layer") or SOS, PUBLIC)
        request_xml = write_request(
            FindService(place, service, validate=validate, wants_similar=validate)
        )
        # Reading the request back checks it as a client's would be checked.
        request = read_request(request_xml)
    except (LostError, ValueError) as error:
        raise BadQuery(str(error)) from None
    assert isinstance(request, FindService)

    if match and (intersection := context.book.search_intersection(query["address"], match)):
        return _explain_intersection(context, intersection, match, request)

    def explain_service(urn: str) -> dict[str, Any]:
        return explain(responder, FindService(request.place, urn, validate=validate), now, match)

    return ExplanationJson(
        version=context.snapshot.version,
        routes=_list_routes(context, explain_service),
        request=request_xml.decode(),
        response=context.answer_alone(request, now).body.decode(),
    )


def complete_address(context: SnapshotContext, typed: str) -> list[str]:
    """Return addresses that begin with what has been typed so far."""
    return completions(context.book.indexes, typed[:MAX_ADDRESS_CHARACTERS], time.time())


def _locate_findings(
    context: SnapshotContext, findings: list[Finding]
) -> list[FindingWithShapeJson]:
    located = findings[:MAX_FINDINGS]
    # If the state directory has been deleted, the findings lack their features' shapes.
    with contextlib.suppress(OSError, InputError):
        sources = context.state.store.sources(context.snapshot.source_ids)
        # A finding about several features becomes one for each, so the limit applies a second time.
        located = list(islice(with_shapes(located, sources), MAX_FINDINGS))
    return [
        FindingWithShapeJson(
            **cast(FindingJson, as_json(finding, MAX_IDS_PER_FINDING)), shape=finding.shape
        )
        for finding in located
    ]


def list_findings(context: SnapshotContext) -> list[FindingWithShapeJson]:
    """Return the worst findings of the live data, each with a shape to show on the map."""
    return context.derived_from_findings(_locate_findings)


def _read_stored_versions(context: SnapshotContext) -> list[StoredVersionJson]:
    versions = context.state.versions()
    return [
        StoredVersionJson(id=version.id, created=format_time(int(version.created)))
        for version in reversed(versions)
    ]


def describe_versions(context: SnapshotContext, shared: SharedState) -> VersionHistoryJson:
    reloads = read_reloads(shared)
    return VersionHistoryJson(
        name=context.responder.name,
        version=context.snapshot.version,
        versions=context.derived(_read_stored_versions),
        reloads=reloads["history"],
        held=reloads["held"],
    )

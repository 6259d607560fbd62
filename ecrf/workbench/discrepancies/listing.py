"""A report as the page shows it: who sent it, what it is about, and how that routes now."""

import json
from typing import Any, TypedDict

from ecrf.lost.messages import Errors, FindService, FindServiceResponse
from ecrf.model.services import SOS, layer_of, service_label, service_of
from ecrf.model.shapes import Circle, Point, Shape
from ecrf.model.text import one_line
from ecrf.provisioning.state.discrepancies import StoredReport
from ecrf.responder.responder import Referral, Responder
from ecrf.routing.geodetic import geometry_of
from ecrf.workbench.discrepancies.placement import Placement
from ecrf.workbench.discrepancies.subject import Subject, text_of
from lvf.match.result import Match
from lvf.text import elements

# The list has only this much of each text. The whole report is fetched when it is asked for.
_MAX_NAME_LENGTH = 100
_MAX_TEXT_LENGTH = 300


class LocationJson(TypedDict):
    """An address or a shape in words, and what to type in the Route view to see it."""

    text: str
    query: str


class RouteNowJson(TypedDict):
    """What the live data answers. `agencies` is empty if there is no route."""

    service: str  # in words
    layer: str  # that of the service's boundaries
    agencies: list[str]
    notes: list[str]  # the warnings, or why there is no route
    status: str | None  # valid, ambiguous or invalid, for an address


class ReportJson(TypedDict):
    id: str
    received: str
    reporter: str
    type: str
    problem: str
    severity: str
    comments: str
    layers: str
    sources: Placement
    location: LocationJson | None
    route: RouteNowJson | None
    resolution: dict[str, str] | None


def _shortened(text: str, length: int = _MAX_NAME_LENGTH) -> str:
    return one_line(text[:length]) + ("…" if len(text) > length else "")


def _describe_shape(shape: Shape) -> LocationJson:
    if isinstance(shape, Point):
        position = f"{shape.latitude:.6f}, {shape.longitude:.6f}"
        return LocationJson(text=position, query=position)
    if isinstance(shape, Circle):
        center = _describe_shape(shape.center)["query"]
        radius = f"{shape.radius:.0f} m"
        return LocationJson(text=f"Within {radius} of {center}", query=f"{center}, {radius}")
    # The Route view takes no other shape, so it gets a point inside this one.
    inside = geometry_of(shape).point_on_surface()
    position = _describe_shape(Point(inside.y, inside.x))["query"]
    return LocationJson(text=f"An area around {position}", query=position)


def _describe_location(subject: Subject) -> LocationJson | None:
    if subject.typed:
        pieces = [subject.typed.line, elements.one_line(subject.typed.elements)]
    elif isinstance(subject.place, Shape):
        return _describe_shape(subject.place)
    else:
        pieces = [elements.one_line(subject.place or {})]
    line = one_line(", ".join(filter(None, pieces))[:_MAX_TEXT_LENGTH])
    return LocationJson(text=line, query=line) if line else None


def _route_now(
    responder: Responder, subject: Subject, location: Shape | Match, at: float
) -> RouteNowJson:
    # An LVF answers only requests that ask for validation.
    validate = responder.role == "lvf"
    if isinstance(location, Match):
        validation = responder.validator.book.validate_search(location)
        request = FindService(validation.address, subject.service, validate=validate)
        response, status = responder.find_service(request, at, location).response, validation.status
    else:
        request = FindService(location, subject.service, validate=validate)
        response, status = responder.find_service(request, at).response, None
    agencies, notes = [], []
    match response:
        case FindServiceResponse():
            agencies = [each.display_name or each.uris[0] for each in response.mappings]
            notes = [warning.message for warning in response.warnings]
        case Errors():
            notes = [error.message for error in response.errors]
        case Referral():
            notes = [f"the location is for {response.server.name}"]
    service = service_of(subject.service[:_MAX_TEXT_LENGTH]) or SOS
    return RouteNowJson(
        service=_shortened(service_label(service)),
        layer=layer_of(service),
        agencies=agencies,
        notes=[_shortened(note, _MAX_TEXT_LENGTH) for note in notes if note],
        status=status,
    )


def describe_report(
    responder: Responder,
    filed: StoredReport,
    subject: Subject,
    location: Shape | Match | None,
    placement: Placement,
    at: float,
) -> ReportJson:
    report = filed.report
    comments = (
        text_of(report, name) for name in ("problemComments", "discrepancyDetail", "detail")
    )
    return ReportJson(
        id=filed.id,
        received=filed.received,
        reporter=_shortened(text_of(report, "reportingAgencyName")),
        type=_shortened(text_of(report, "reportType")),
        problem=_shortened(text_of(report, "problem")),
        severity=_shortened(text_of(report, "problemSeverity")),
        comments=_shortened(" · ".join(filter(None, comments)), _MAX_TEXT_LENGTH),
        layers=_shortened(text_of(report, "layerIds")),
        sources=placement,
        location=_describe_location(subject),
        route=_route_now(responder, subject, location, at) if location else None,
        resolution=filed.resolution,
    )


def members_as_text(report: dict[str, Any]) -> dict[str, str]:
    """Return the report as it was sent. A member may hold NaN, which a browser cannot parse."""
    return {
        name: value if isinstance(value, str) else json.dumps(value)
        for name, value in report.items()
    }

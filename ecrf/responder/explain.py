"""An answer as JSON, with the steps that led to it, for `ecrf route` and the console.

The steps name addresses and agencies. The ids of their features are listed apart, in `features`.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from ecrf.lost.messages import Errors, FindService, FindServiceResponse, Response
from ecrf.model.services import layer_of, service_of
from ecrf.model.shapes import Circle, Ellipse, Point
from ecrf.responder.responder import Referral, Responder
from ecrf.routing.answer import Answer
from ecrf.routing.civic import MATCH_TYPES
from ecrf.routing.decisions import GAP
from ecrf.routing.geodetic import geometry_of
from ecrf.routing.intersections import IntersectionRouter
from ecrf.routing.router import Router
from lvf.index.records import Record
from lvf.match.grades import Naming
from lvf.match.intersections import Intersection, Meeting
from lvf.match.result import Match
from lvf.text.elements import Address, one_line, street_elements, street_text
from lvf.validation.result import Validation

# A building can have hundreds of units, so each list is cut to this length.
MAX_LISTED = 5

# The answer that each matched record would have, if it were the only one.
OwnAnswers = dict[Record, Answer]


def _describe_record(record: Record) -> str:
    x, y = record.position
    address = one_line(record.written)
    if record.is_point:
        return f"address point {address}, at {y:.6f},{x:.6f}"
    side = f"the {record.side} side of centerline {street_text(record.street.written)}"
    return f"{side}, whose range has {address}, at {y:.6f},{x:.6f}"


def _conflicting_answers(router: Router, match: Match, urn: str) -> OwnAnswers:
    """Return nothing unless the records have different answers for this service."""
    service = service_of(urn)
    offered = service and router.offered_for(service)
    if not offered or len(match.records) < 2:
        return {}
    if router.route_alike(list(match.records), match.at, [offered]):
        return {}
    finder = router.finders[layer_of(offered)]
    return {record: finder.at_record(record, offered, match.at) for record in match.records}


def _agency_of(answer: Answer) -> str | None:
    return answer.boundaries[0].display_name if answer.boundaries else None


def _matching_steps(match: Match, conflicts: OwnAnswers) -> Iterator[str]:
    for alias in match.search.reading.aliases:
        yield f"Took {alias.local} to mean {alias.own}, by a local alias"
    for candidate in match.selected:
        step = f"Matched {_describe_record(candidate.record)}"
        if candidate.street and candidate.street.naming == Naming.ALIAS:
            step += f", also called {street_text(street_elements(candidate.street.own))}"
        if own := conflicts.get(candidate.record):
            step += f", which {_agency_of(own) or 'no agency'} serves"
        yield step
    for name in sorted({one_line(part.written) for part in match.street_parts}):
        yield f"Could be anywhere along {name}"
    for name in sorted({one_line(place.written) for _, place in match.places}):
        yield f"Could be anywhere in {name}"
    for record in match.rivals:
        yield f"Also considered {_describe_record(record)}"
    for name in sorted({one_line(part.written) for part in match.rival_street_parts}):
        yield f"Also considered {name}, which does not have the number"


def _describe_meeting(meeting: Meeting) -> str:
    x, y = meeting.position
    return f"the intersection of {meeting.name}, at {y:.6f},{x:.6f}"


def _meeting_steps(intersection: Intersection) -> Iterator[str]:
    for meeting in intersection.meetings:
        yield f"Matched {_describe_meeting(meeting)}"
    for meeting in intersection.rivals:
        yield f"Also considered {_describe_meeting(meeting)}"


def _shortened(all_steps: Iterator[str]) -> list[str]:
    steps = list(all_steps)
    if len(steps) > MAX_LISTED:
        steps[MAX_LISTED:] = [f"... and {len(steps) - MAX_LISTED} more"]
    return steps


def _boundary_steps(answer: Answer) -> list[str]:
    if not answer.boundaries:
        return []
    first, *others = answer.boundaries
    if any(warning.name == GAP for warning in answer.warnings):
        steps = [f"{first.display_name} has the nearest boundary"]
    elif len(answer.shares) > 1:
        steps = [f"The call goes to {first.display_name}"]
    else:
        steps = [f"{first.display_name} serves this location"]
    stack = answer.decision.boundaries if answer.decision else ()
    for other in others:
        if other in stack:
            reason = f"its boundary contains that of {first.display_name}"
        else:
            reason = "it serves a part of the area"
        steps.append(f"{other.display_name} is listed later, because {reason}")
    return steps


def _feature(kind: str, name: str, feature_id: str, layer: str | None = None) -> dict[str, Any]:
    return {"kind": kind, "name": name, "id": feature_id, "layer": layer}


def _record_features(match: Match | None) -> list[dict[str, Any]]:
    records = [*match.records, *match.rivals][:MAX_LISTED] if match else []
    return [
        _feature(
            "address point" if record.is_point else "centerline",
            one_line(record.written),
            record.id,
        )
        for record in records
    ]


def _meeting_features(intersection: Intersection) -> list[dict[str, Any]]:
    return [
        _feature("centerline", meeting.name, centerline.id)
        for meeting in [*intersection.meetings, *intersection.rivals][:MAX_LISTED]
        for centerline in (meeting.first, meeting.second)
    ]


def _boundary_features(answer: Answer) -> list[dict[str, Any]]:
    return [
        _feature("boundary", boundary.display_name, boundary.feature_id, boundary.layer)
        for boundary in answer.boundaries
    ]


def _steps(answer: Answer, conflicts: OwnAnswers) -> list[str]:
    steps = []
    if answer.match:
        steps = _shortened(_matching_steps(answer.match, conflicts))
    elif answer.position:
        x, y = answer.position
        steps.append(f"The position is {y:.6f},{x:.6f}")
    for boundary, share in answer.shares:
        steps.append(f"{share:.1%} of the area is served by {boundary.display_name}")
    return steps + _boundary_steps(answer)


def _response_fields(response: Response | Referral) -> dict[str, Any]:
    """Every field is always present, and is null or empty where it does not apply."""
    fields: dict[str, Any] = {
        "uri": None,
        "display_name": None,
        "service": None,
        "match_type": None,
        "error": None,
        "message": None,
        "mappings": [],
        "warnings": [],
    }
    if isinstance(response, FindServiceResponse):
        first = response.mappings[0]
        fields["uri"] = first.uris[0]
        fields["display_name"] = first.display_name
        fields["service"] = first.service
        fields["match_type"] = first.match_type
        fields["mappings"] = [
            {"uri": mapping.uris[0], "display_name": mapping.display_name}
            for mapping in response.mappings
        ]
        fields["warnings"] = [
            {"name": warning.name, "message": warning.message} for warning in response.warnings
        ]
    elif isinstance(response, Errors):
        fields["error"] = response.errors[0].name
        fields["message"] = response.errors[0].message
    elif isinstance(response, Referral):
        fields["error"] = "redirect"
        fields["message"] = f"The location is for {response.server.name}"
    return fields


def _record_fields(record: Record) -> dict[str, Any]:
    longitude, latitude = record.position
    return {
        "id": record.id,
        "side": record.side,
        "address": one_line(record.written),
        "latitude": latitude,
        "longitude": longitude,
    }


def _answer_fields(answer: Answer, conflicts: OwnAnswers) -> dict[str, Any]:
    records = answer.match.records[:MAX_LISTED] if answer.match else ()
    longitude, latitude = answer.position or (None, None)
    return {
        "matches": [_record_fields(record) for record in records],
        "latitude": latitude,
        "longitude": longitude,
        "steps": _steps(answer, conflicts),
        "features": _record_features(answer.match) + _boundary_features(answer),
        "is_intersection": False,
        "duplicates": [],
    }


def _meeting_fields(meeting: Meeting) -> dict[str, Any]:
    longitude, latitude = meeting.position
    return {
        "id": f"{meeting.first.id} & {meeting.second.id}",
        "side": None,
        "address": meeting.name,
        "latitude": latitude,
        "longitude": longitude,
    }


def _is_duplicated(match: Match, validation: Validation) -> bool:
    """Whether the only fault is that the data has this very address in places that route apart."""
    blames_the_number = validation.status == "ambiguous" and validation.invalid == ("HNO",)
    return blames_the_number and not match.distinct_addresses


def _duplicate_fields(conflicts: OwnAnswers) -> list[dict[str, Any]]:
    """Describe one record for each different answer."""
    record_by_agencies = {own.agencies: record for record, own in conflicts.items()}
    return [
        _record_fields(record) | {"display_name": _agency_of(conflicts[record])}
        for record in islice(record_by_agencies.values(), MAX_LISTED)
    ]


def _validation_fields(validation: Validation, suggestions: Iterable[Address]) -> dict[str, Any]:
    return {
        "address": dict(validation.address),
        "status": validation.status,
        "lacks_route": validation.lacks_route,
        "valid": validation.valid,
        "invalid": validation.invalid,
        "unchecked": validation.unchecked,
        "suggestions": [one_line(address) for address in suggestions],
    }


def explain(
    responder: Responder, request: FindService, now: float, match: Match | None = None
) -> dict[str, Any]:
    """Answer a request and explain the answer.

    For an address that was typed as one line, pass its `match`. A line can be read in several
    ways, and a request holds only one of them.
    """
    outcome = responder.find_service(request, now, match)
    answer = outcome.answer
    # Routing often proves a circle's winner without measuring the shares, so measure them here.
    if isinstance(request.place, Circle | Ellipse) and answer.decision and not answer.shares:
        area = geometry_of(request.place)
        if area.area:
            service = answer.decision.service
            router = responder.router.geodetic[layer_of(service)]
            answer.shares = router.by_overlap(area, service, now).shares
    match = match or answer.match
    conflicts = _conflicting_answers(responder.router, match, request.service) if match else {}
    explanation = _response_fields(outcome.response) | _answer_fields(answer, conflicts)
    if match:
        book = responder.validator.book
        validation = book.validate_search(match)
        is_duplicated = _is_duplicated(match, validation)
        if is_duplicated:
            explanation["duplicates"] = _duplicate_fields(conflicts)
        # A duplicated address was typed correctly, so any suggestion would be another house.
        similar = () if validation or is_duplicated else book.similar(match)
        explanation |= _validation_fields(validation, islice(similar, MAX_LISTED))
    return explanation


def _respond_at_intersection(
    responder: Responder, answer: Answer, urn: str, now: float
) -> Response | Referral:
    """LoST has no form for an intersection, so this is the response for a point at it."""
    if answer.position is None:
        return responder.error("notFound", answer.reason[0].upper() + answer.reason[1:])
    x, y = answer.position
    request = FindService(Point(y, x), urn, validate=responder.role == "lvf")
    response = responder.find_service(request, now).response
    if isinstance(response, FindServiceResponse) and answer.boundaries:
        response.warnings = tuple(dict.fromkeys((*answer.warnings, *response.warnings)))
        for mapping in response.mappings:
            mapping.match_type = MATCH_TYPES["street"]
    return response


def explain_intersection(
    responder: Responder, intersection: Intersection, urn: str, match: Match
) -> dict[str, Any]:
    """Route an intersection and explain the answer. `match` is that of its line as an address."""
    service = service_of(urn)
    offered = service and responder.router.offered_for(service)
    if offered:
        answer = IntersectionRouter(responder.router, offered, match.at).route(intersection)
    elif intersection.meetings:
        # No boundaries have the service, so the response is the same at every meeting.
        answer = Answer(location=intersection.meetings[0].position)
    else:
        answer = Answer(reason="; ".join(intersection.degraded_reasons))
    return {
        **_response_fields(_respond_at_intersection(responder, answer, urn, match.at)),
        **_answer_fields(answer, conflicts={}),
        # An intersection is never a valid address, and no house is a correction of it.
        **_validation_fields(responder.validator.book.validate_search(match), suggestions=()),
        "matches": [_meeting_fields(meeting) for meeting in intersection.meetings[:MAX_LISTED]],
        "steps": _shortened(_meeting_steps(intersection)) + _boundary_steps(answer),
        "features": _meeting_features(intersection) + _boundary_features(answer),
        "is_intersection": True,
    }

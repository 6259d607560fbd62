"""An answer as JSON, with the steps that led to it."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from ecrf.lost.messages import Errors, FindService, FindServiceResponse
from ecrf.model.services import layer_of
from ecrf.model.shapes import Circle, Ellipse
from ecrf.routing.answer import Answer
from ecrf.routing.geodetic import ground_of
from ecrf.routing.responder import Outcome, Referral, Responder
from lvf.book import AddressBook
from lvf.index.records import Record
from lvf.match.compare_street import Naming
from lvf.match.result import Match
from lvf.text.elements import one_line, street_elements, street_text

_MOST_LISTED = 5


def _described_record(record: Record) -> str:
    x, y = record.position
    what = "address point" if record.is_point else f"the {record.side} side of centerline"
    return f"{what} {record.id}: {one_line(record.written)}, at {y:.6f},{x:.6f}"


def _matches(match: Match) -> Iterator[str]:
    for candidate in match.selected:
        street, alias = candidate.street, ""
        if street and street.naming == Naming.ALIAS:
            alias = f", also called {street_text(street_elements(street.own))}"
        yield f"Matched {_described_record(candidate.record)}{alias}"
    for name in sorted({one_line(part.written) for part in match.street_parts}):
        yield f"Could be anywhere along {name}"
    for name in sorted({one_line(each.place.written) for each in match.places}):
        yield f"Could be anywhere in {name}"
    for record in match.rivals:
        yield f"Also considered {_described_record(record)}"
    for name in sorted({one_line(part.written) for part in match.rival_street_parts}):
        yield f"Also considered {name}, which does not have the number"


def _steps(answer: Answer) -> list[str]:
    found = list(_matches(answer.match)) if answer.match else []
    if len(found) > _MOST_LISTED:
        found[_MOST_LISTED:] = [f"... and {len(found) - _MOST_LISTED} more"]
    if answer.position and not answer.match:
        found.append("The position is {1:.6f},{0:.6f}".format(*answer.position))
    found += [
        f"{share:.1%} of the area is served by {b.display_name}" for b, share in answer.shares
    ]
    found += [
        f"{boundary.display_name} is feature {boundary.feature_id} of {boundary.layer}"
        for boundary in answer.boundaries
    ]
    return found


def _described(outcome: Outcome) -> dict[str, Any]:
    response, position = outcome.response, outcome.answer.position
    result: dict[str, Any] = dict.fromkeys(
        ("uri", "display_name", "service", "match_type", "error", "message")
    )
    result |= {"mappings": [], "warnings": []}
    if isinstance(response, FindServiceResponse):
        first = response.mappings[0]
        result |= {
            "uri": first.uris[0],
            "display_name": first.display_name,
            "service": first.service,
            "match_type": first.match_type,
            "mappings": [
                {"uri": m.uris[0], "display_name": m.display_name} for m in response.mappings
            ],
            "warnings": [{"name": w.name, "message": w.message} for w in response.warnings],
        }
    elif isinstance(response, Errors):
        result |= {"error": response.errors[0].name, "message": response.errors[0].message}
    elif isinstance(response, Referral):
        result |= {"error": "redirect", "message": f"The location is for {response.server.name}"}
    result["matches"] = [
        {"id": r.id, "side": r.side, "address": one_line(r.written), "latitude": y, "longitude": x}
        for r in (outcome.answer.match.records[:_MOST_LISTED] if outcome.answer.match else ())
        for x, y in [r.position]
    ]
    longitude, latitude = position or (None, None)
    return result | {"latitude": latitude, "longitude": longitude, "steps": _steps(outcome.answer)}


def _validated(book: AddressBook, match: Match) -> dict[str, Any]:
    validation = book.validate_search(match)
    suggestions = [] if validation else list(islice(book.similar(match), _MOST_LISTED))
    return {
        "address": dict(validation.address),
        "status": validation.status,
        "valid": validation.valid,
        "invalid": validation.invalid,
        "unchecked": validation.unchecked,
        "suggestions": list(map(one_line, suggestions)),
    }


def explain(
    responder: Responder, request: FindService, now: float, match: Match | None = None
) -> dict[str, Any]:
    """For a line of text, give its `match`: the request can hold only one of its readings."""
    outcome = responder.find_service(request, now, match)
    answer, place = outcome.answer, request.place
    # The winner of a circle is often proved without measuring the shares.
    if (
        isinstance(place, Circle | Ellipse)
        and answer.decision
        and not answer.shares
        and (ground := ground_of(place)).area
    ):
        service = answer.decision.service
        answer.shares = (
            responder.router.geodetic[layer_of(service)].by_overlap(ground, service, now).shares
        )
    result = _described(outcome)
    if match := match or answer.match:
        result |= _validated(responder.validator.book, match)
    return result

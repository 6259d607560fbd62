"""An answer as JSON, with the steps that led to it."""

from collections.abc import Iterator
from typing import Any

from ecrf.lost.messages import Errors, FindService, FindServiceResponse
from ecrf.model.services import layer_of
from ecrf.model.shapes import Circle, Ellipse, Shape
from ecrf.routing.answer import Answer
from ecrf.routing.geodetic import ground_of
from ecrf.routing.responder import Outcome, Referral, Responder
from lvf.book import AddressBook
from lvf.elements import Address, one_line, street_text
from lvf.locate import Located

_MOST_LISTED = 5


def _matches(located: Located) -> Iterator[str]:
    for record in located.records:
        x, y = record.position
        what = "address point" if record.is_point else f"the {record.side} side of centerline"
        alias = f", also called {street_text(record.alias.written)}" if record.alias else ""
        yield f"Matched {what} {record.id}: {one_line(record.written)}{alias}, at {y:.6f},{x:.6f}"
    stretches = (one_line(s.street.written | s.place.written) for s in located.stretches)
    for name in dict.fromkeys(stretches):
        yield f"Could be anywhere along {name}"
    for name in dict.fromkeys(one_line(place.written) for _, place in located.places):
        yield f"Could be anywhere in {name}"


def _steps(answer: Answer) -> list[str]:
    found = list(_matches(answer.located)) if answer.located else []
    if len(found) > _MOST_LISTED:
        found[_MOST_LISTED:] = [f"... and {len(found) - _MOST_LISTED} more"]
    if answer.position and not answer.located:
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
        for r in (outcome.answer.located.records[:_MOST_LISTED] if outcome.answer.located else ())
        for x, y in [r.position]
    ]
    longitude, latitude = position or (None, None)
    return result | {"latitude": latitude, "longitude": longitude, "steps": _steps(outcome.answer)}


def _validated(book: AddressBook, address: Address) -> dict[str, Any]:
    validation = book.standardize(address)
    suggestions = [] if validation else book.suggest(address)
    return {
        "address": dict(address),
        "status": validation.status,
        "valid": validation.valid,
        "invalid": validation.invalid,
        "unchecked": validation.unchecked,
        "suggestions": list(map(one_line, suggestions)),
    }


def explain(responder: Responder, request: FindService, now: float) -> dict[str, Any]:
    outcome = responder.find_service(request, now)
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
    if not isinstance(request.place, Shape):
        result |= _validated(responder.validator.book, request.place)
    return result

"""The steps that led to an answer, in words."""

from collections.abc import Iterator

from ecrf.routing.answer import Answer
from lvf.elements import one_line, street_text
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


def steps(answer: Answer) -> list[str]:
    found = list(_matches(answer.located)) if answer.located else []
    if len(found) > _MOST_LISTED:
        found[_MOST_LISTED:] = [f"... and {len(found) - _MOST_LISTED} more"]
    found += [
        f"{share:.1%} of the area is served by {b.display_name}" for b, share in answer.shares
    ]
    found += [
        f"{boundary.display_name} is feature {boundary.feature_id} of {boundary.layer}"
        for boundary in answer.boundaries
    ]
    return found

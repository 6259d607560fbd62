"""The verdict on an address that a person typed or stored.

`ecrf validate` gets its verdicts here, both from local data and through a server, so the two agree.
"""

from ecrf.lost.messages import Civic, Verdict
from ecrf.model.services import layer_of
from ecrf.responder.causes import describe_cause
from ecrf.routing.answer import Answer
from ecrf.routing.civic import MATCH_TYPES
from ecrf.routing.router import Router
from lvf.match.grades import Grade
from lvf.match.result import Match
from lvf.text.elements import LANDMARK, Address
from lvf.validation.corrections import choices, correction
from lvf.validation.result import Validation

# A business name and a box say nothing of where the house is.
_NEVER_CORRECTED = ("NAM", "POBOX")
_UNWANTED_UNLESS_SENT = frozenset((*_NEVER_CORRECTED, *LANDMARK))


def form_to_offer(address: Address, sent: Address) -> Civic:
    """Return an address with no name or box. One with a number keeps a landmark only if sent."""
    if _UNWANTED_UNLESS_SENT.isdisjoint(address):
        return address
    unwanted = list(_NEVER_CORRECTED)
    if "HNO" in address:
        unwanted += [element for element in LANDMARK if element not in sent]
    return {element: text for element, text in address.items() if element not in unwanted}


def _may_store_town_as_sent(match: Match) -> bool:
    """Whether a town that the data could not confirm may stay in the form to store.

    It gives way to the record's postal city. It also goes if the data names its towns and has no
    such town, since it is then a misspelling, or the county's name.
    """
    candidate = match.selected[0]
    stored = candidate.record.place.keys
    if "A3" in stored:
        return True  # The form to store has the record's own town.
    return "PCN" not in stored and candidate.place.grades.get("A3") != Grade.CONFLICT


class VerdictBuilder:
    """Builds the verdicts for one service. With `corrects` false, it suggests no other address."""

    def __init__(self, router: Router, service: str, corrects: bool = True) -> None:
        self._router = router
        # This is None if neither the service nor any parent of it has boundaries.
        self._service = router.offered_for(service)
        self._corrects = corrects

    def route(self, match: Match) -> Answer:
        if self._service is None:
            return Answer(reason="; ".join(match.degraded_reasons), match=match)
        return self._router.route_call(match, self._service, match.at)

    def build(self, match: Match, validation: Validation, answer: Answer) -> Verdict:
        """`answer` is what `route` returned for the match."""
        corrections = self._corrections(match, validation)
        match_type = answer.match_type or ""
        cause = ""
        if not validation:
            cause = describe_cause(match, validation, has_correction=bool(corrections))
        elif not match_type:
            match_type = MATCH_TYPES[match.precision]

        boundary = answer.boundaries[0] if answer.boundaries else None
        warnings = [warning.message for warning in answer.warnings] if boundary else [answer.reason]
        if answer.decision and layer_of(answer.decision.service) != layer_of(self._service or ""):
            warnings.append("the service has no boundary here, so the PSAP stands in for it")

        # This runs for every row, and arguments are faster to pass by position than by keyword.
        return Verdict(
            validation.status,
            cause,
            validation.invalid,
            corrections,
            match_type,
            boundary.uris[0] if boundary else "",
            boundary.display_name if boundary else "",
            "; ".join(warnings),
        )

    def _corrections(self, match: Match, validation: Validation) -> tuple[Civic, ...]:
        sent = validation.address
        if complete := validation.complete:
            if "A3" in validation.unchecked and not _may_store_town_as_sent(match):
                complete.pop("A3", None)
            return (form_to_offer(complete, sent),)
        if validation.lacks_route or not self._corrects:
            return ()
        suggestions = self._router.book.suggestions(match)
        if validation.status == "ambiguous":
            return tuple(form_to_offer(choice, sent) for choice in choices(match, suggestions))
        corrected = correction(match, validation, suggestions)
        return (form_to_offer(corrected, sent),) if corrected else ()

"""Validating rows against GIS data, with the matcher and the router that the server uses."""

from collections.abc import Sequence
from itertools import islice

from ecrf.batch.chunks import RowAddress
from ecrf.batch.result import (
    NO_ADDRESS,
    Result,
    count_suggestions_to_show,
    describe_cause,
    format_correction,
)
from ecrf.model.services import layer_of
from ecrf.responder.responder import Responder
from ecrf.routing.answer import Answer
from ecrf.routing.civic import MATCH_TYPES
from lvf.match.result import Match
from lvf.validation.result import Validation


class LocalValidator:
    """Validates and routes rows for one service, against the data as it stands at the time `at`."""

    def __init__(self, responder: Responder, service: str, at: float) -> None:
        self._router = responder.router
        self._book = responder.validator.book
        # This is None if neither the service nor any parent of it has boundaries.
        self._service = self._router.offered_for(service)
        self._at = at

    def results(self, addresses: Sequence[RowAddress]) -> list[Result]:
        """Return one result for each row, in order.

        Each step is done for all rows before the next begins. That is faster than a row at a
        time, because the step's code stays in the processor's cache.
        """
        matches = [
            self._book.search_typed(elements, line, self._at)
            for elements, line in addresses
            if elements or line
        ]
        validations = list(map(self._book.validate_search, matches))
        answers = list(map(self._route, matches))
        corrections = list(map(self._suggest_correction, matches, validations))
        results = map(self._build_result, matches, validations, answers, corrections)
        return [next(results) if elements or line else NO_ADDRESS for elements, line in addresses]

    def _route(self, match: Match) -> Answer:
        if self._service is None:
            return Answer(reason="; ".join(match.degraded_reasons), match=match)
        return self._router.route_call(match, self._service, self._at)

    def _suggest_correction(self, match: Match, validation: Validation) -> str:
        """Return the form to store of a valid address, or else what was most likely meant."""
        sent = validation.address
        if validation:
            return format_correction(validation.complete, sent)
        if validation.lacks_route:
            return ""  # The address is right, so a neighbour's address would be no correction.
        count = count_suggestions_to_show(validation.status)
        suggestions = islice(self._book.similar(match), count)
        return " or ".join([format_correction(suggestion, sent) for suggestion in suggestions])

    def _build_result(
        self, match: Match, validation: Validation, answer: Answer, correction: str
    ) -> Result:
        latitude = longitude = ""
        position = match.records[0].position if validation else answer.position
        if position:
            x, y = position
            latitude, longitude = f"{y:.6f}", f"{x:.6f}"

        if validation.lacks_route:
            cause = "no PSAP serves the address"
        else:
            cause = describe_cause(validation.status, validation.invalid, validation.address)

        match_type = answer.match_type or ""
        if validation and not match_type:
            match_type = MATCH_TYPES[match.precision]

        boundary = answer.boundaries[0] if answer.boundaries else None
        warnings = [warning.message for warning in answer.warnings] if boundary else [answer.reason]
        if answer.decision and layer_of(answer.decision.service) != layer_of(self._service or ""):
            warnings.append("the service has no boundary here, so the PSAP stands in for it")

        return Result(
            status=validation.status,
            cause=cause,
            invalid_elements=" ".join(validation.invalid),
            corrected_address=correction,
            latitude=latitude,
            longitude=longitude,
            match_type=match_type,
            uri=boundary.uris[0] if boundary else "",
            display_name=boundary.display_name if boundary else "",
            warnings="; ".join(warnings),
        )

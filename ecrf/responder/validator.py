"""Validating an address for LoST (RFC 5222 section 8.4.2).

The report includes what the similar-location and planned-changes extensions add to it.
"""

from itertools import islice

from ecrf.lost.messages import FindService, LocationValidation
from ecrf.responder.settings import ValidationSettings
from ecrf.routing.router import Router
from lvf.match.result import Match
from lvf.validation.result import Validation

_SECONDS_PER_DAY = 86400


def needs_suggestions(request: FindService, validation: Validation) -> bool:
    """Whether the report must list similar addresses, which take milliseconds to find."""
    return request.wants_similar and not validation


class Validator:
    """Validates matched addresses, and reports the result as LoST's locationValidation."""

    def __init__(self, router: Router, settings: ValidationSettings) -> None:
        self.book = router.book
        self._revalidate_seconds = settings.revalidate_days * _SECONDS_PER_DAY
        self.max_suggestions = settings.most_suggestions
        self.has_addresses = any(index.places for index in self.book.indexes)

    def validate(self, match: Match) -> Validation | None:
        """Return None if the data has no addresses, since nothing can then be called invalid."""
        return self.book.validate_search(match) if self.has_addresses else None

    def report(
        self, request: FindService, match: Match, validation: Validation
    ) -> LocationValidation:
        report = LocationValidation(validation.valid, validation.invalid, validation.unchecked)
        report.revalidate_after = self._revalidate_after(match)
        limit = self.max_suggestions
        if request.wants_complete and validation:
            report.complete = validation.complete
        elif needs_suggestions(request, validation) and limit:
            # One more than the limit shows whether any were left out.
            similar = tuple(islice(self.book.similar(match), limit + 1))
            report.similar = similar[:limit]
            report.similar_omitted = len(similar[limit:])
        return report

    def _revalidate_after(self, match: Match) -> float:
        """Return the usual time, or an earlier one if a change is planned on the street."""
        at = match.at
        usual = int(at) + self._revalidate_seconds
        if self.book.next_change(at) >= usual:
            return usual
        streets = {(street.source, street.row) for street in match.search.named_alike}
        streets |= {(record.index, record.street_row) for record in match.records}
        return min([usual, *(index.next_change_on(row, at) for index, row in streets)])

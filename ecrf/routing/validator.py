"""Validating an address for LoST, with the extensions for similar locations and planned changes."""

from itertools import islice

from ecrf.lost.messages import FindService, LocationValidation
from ecrf.routing.router import Router
from ecrf.routing.settings import ValidationSettings
from lvf.match.result import Match
from lvf.match.validation import Validation

_DAY = 86400


class Validator:
    def __init__(self, router: Router, settings: ValidationSettings) -> None:
        self.book = router.book
        self._settings = settings
        self._has_addresses = any(index.places for index in self.book.indexes)

    def revalidate_after(self, match: Match) -> float:
        """Sooner than usual if a change is planned on the address's street."""
        at = match.at
        usual = int(at) + self._settings.revalidate_days * _DAY
        if self.book.next_change(at) >= usual:
            return usual
        streets = {(street.source, street.row) for street in match.search.named_alike}
        streets |= {(record.index, record.street_row) for record in match.records}
        return min([usual, *(index.next_change_on(row, at) for index, row in streets)])

    def report(self, request: FindService, match: Match) -> LocationValidation | None:
        if not self._has_addresses:
            return None
        return self.reported(request, match, self.book.validate_search(match))

    def reported(
        self, request: FindService, match: Match, result: Validation
    ) -> LocationValidation:
        report = LocationValidation(result.valid, result.invalid, result.unchecked)
        report.revalidate_after = self.revalidate_after(match)
        most = self._settings.most_suggestions
        if result and request.wants_complete:
            report.complete = result.complete
        elif not result and request.wants_similar and most:
            similar = tuple(islice(self.book.similar(match), most + 1))
            report.similar, report.similar_omitted = similar[:most], len(similar[most:])
        return report

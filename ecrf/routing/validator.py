"""Validating an address for LoST, with the extensions for similar locations and planned changes."""

from itertools import islice

from ecrf.lost.messages import Civic, FindService, LocationValidation
from ecrf.routing.answer import Answer
from ecrf.routing.router import Router
from ecrf.routing.settings import ValidationSettings
from lvf.validation import Validation

_DAY = 86400


class Validator:
    def __init__(self, router: Router, settings: ValidationSettings) -> None:
        self.book = router.snapshot.addresses.under(settings.policy, router.route_alike)
        self._settings = settings
        self._has_addresses = any(index.places for index in self.book.indexes)

    def revalidate_after(self, address: Civic, at: float) -> float:
        """Sooner than usual if a change is planned on the address's street."""
        usual = int(at) + self._settings.revalidate_days * _DAY
        if self.book.next_change(at) >= usual:
            return usual
        matches = self.book.search(address, at).streets
        return min(
            [usual, *(match.index.next_change_on(match.street.row, at) for match in matches)]
        )

    def report(
        self, request: FindService, address: Civic, answer: Answer, at: float
    ) -> LocationValidation | None:
        if not self._has_addresses:
            return None
        if answer.search:
            return self.reported(request, self.book.validate_search(answer.search), at)
        return self.reported(request, self.book.validate(address, at), at)

    def reported(self, request: FindService, result: Validation, at: float) -> LocationValidation:
        report = LocationValidation(result.valid, result.invalid, result.unchecked)
        report.revalidate_after = self.revalidate_after(result.address, at)
        most = self._settings.most_suggestions
        if result and request.wants_complete:
            report.complete = result.complete
        elif not result and request.wants_similar and most:
            similar = tuple(
                islice(self.book.similar(self.book.search(result.address, at)), most + 1)
            )
            report.similar, report.similar_omitted = similar[:most], len(similar[most:])
        return report

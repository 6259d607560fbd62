"""Validating rows against GIS data, with the matcher and the router that the server uses."""

from collections.abc import Sequence

from ecrf.batch.chunks import Chunk, RowAddress, ValidatedChunk
from ecrf.batch.result import NO_ADDRESS, Result, result_of
from ecrf.responder.responder import Responder
from ecrf.responder.verdicts import VerdictBuilder
from ecrf.routing.answer import Answer, Position
from lvf.validation.result import Validation


class LocalValidator:
    """Validates and routes rows for one service, against the data as it stands at the time `at`."""

    def __init__(self, responder: Responder, service: str, at: float) -> None:
        self._book = responder.validator.book
        self._verdicts = VerdictBuilder(responder.router, service)
        self._at = at

    def validate(self, chunk: Chunk) -> ValidatedChunk:
        return ValidatedChunk(chunk, chunk.work.results(self.results))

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
        answers = list(map(self._verdicts.route, matches))
        verdicts = list(map(self._verdicts.build, matches, validations, answers))
        results = map(result_of, verdicts, map(_position, validations, answers))
        return [next(results) if elements or line else NO_ADDRESS for elements, line in addresses]


def _position(validation: Validation, answer: Answer) -> Position | None:
    return validation.records[0].position if validation else answer.position

"""Validating a table of addresses against data, a chunk at a time."""

import gc
import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import chain, islice, starmap

from ecrf.model.services import layer_of
from ecrf.quality.batch_result import NO_ADDRESS, Result, cause_of, corrected
from ecrf.routing.answer import Answer
from ecrf.routing.civic import MATCH_TYPES
from ecrf.routing.responder import Responder
from ecrf.sources.address_columns import AddressColumns
from lvf.match.result import Match
from lvf.match.validation import Validation

Chunk = list[list[str]]

CHUNK_ROWS = 2000
# Starting more processes takes about as long as validating this many chunks.
_CHUNKS_FOR_ONE_PROCESS = 15
_MOST_PROCESSES = 8
_MOST_CHOICES = 4


class Batch:
    def __init__(
        self, responder: Responder, columns: AddressColumns, service: str, at: float
    ) -> None:
        self._router, self._book = responder.router, responder.validator.book
        self._columns = columns
        self._service = self._router.offered_for(service)
        self._at = at

    def _answer(self, match: Match) -> Answer:
        if self._service is None:
            return Answer(reason="; ".join(match.degraded_reasons), match=match)
        return self._router.route_call(match, self._service, self._at)

    def _corrected(self, match: Match, validation: Validation) -> str:
        sent = validation.address
        if validation:
            return corrected(validation.complete, sent)
        if validation.lacks_route:
            return ""  # the address is right, and a neighbour's is no correction
        # Of an ambiguous address, one alone would look like the answer.
        most = _MOST_CHOICES if validation.status == "ambiguous" else 1
        forms = self._book.similar(match)
        return " or ".join([corrected(form, sent) for form in islice(forms, most)])

    def results(self, chunk: Chunk) -> list[Result]:
        """A step at a time for all rows, which keeps each step's code in the processor's cache."""
        read = list(map(self._columns.read, chunk))
        matches = [self._book.search_typed(*each, self._at) for each in read if any(each)]
        validations = list(map(self._book.validate_search, matches))
        answers = list(map(self._answer, matches))
        corrections = list(map(self._corrected, matches, validations))
        results = map(self._result, matches, validations, answers, corrections)
        return [next(results) if any(each) else NO_ADDRESS for each in read]

    def _result(
        self, match: Match, validation: Validation, answer: Answer, correction: str
    ) -> Result:
        position = match.records[0].position if validation else answer.position
        first = answer.boundaries[0] if answer.boundaries else None
        warnings = [warning.message for warning in answer.warnings] if first else [answer.reason]
        if answer.decision and layer_of(answer.decision.service) != layer_of(self._service or ""):
            warnings.append("the service has no boundary here, so the PSAP stands in for it")
        cause = cause_of(validation.status, validation.invalid, validation.address)
        return Result(
            status=validation.status,
            cause="no PSAP serves the address" if validation.lacks_route else cause,
            invalid_elements=" ".join(validation.invalid),
            corrected_address=correction,
            latitude=f"{position[1]:.6f}" if position else "",
            longitude=f"{position[0]:.6f}" if position else "",
            match_type=answer.match_type or (MATCH_TYPES[match.precision] if validation else ""),
            uri=first.uris[0] if first else "",
            display_name=first.display_name if first else "",
            warnings="; ".join(warnings),
        )


_own: list[Batch] = []


def _start(make: Callable[[], Batch]) -> None:
    _own.append(make())
    gc.freeze()
    gc.set_threshold(100_000)  # a chunk makes many objects, and almost no cycles


def _columns(chunk: Chunk) -> list[tuple[str, ...]]:
    """A few long tuples are pickled several times sooner than many named ones."""
    return list(zip(*_own[0].results(chunk), strict=True))


def _done(chunk: Chunk, columns: Future[list[tuple[str, ...]]]) -> tuple[Chunk, list[Result]]:
    return chunk, list(map(Result._make, zip(*columns.result(), strict=True)))


def in_chunks(rows: Iterator[list[str]]) -> Iterator[Chunk]:
    return iter(lambda: list(islice(rows, CHUNK_ROWS)), [])


def validated(
    chunks: Iterable[Chunk], make: Callable[[], Batch]
) -> Iterator[tuple[Chunk, list[Result]]]:
    """In order. A long table is shared among processes, to which `make` is sent."""
    chunks = iter(chunks)
    first = list(islice(chunks, _CHUNKS_FOR_ONE_PROCESS))
    count = min(os.cpu_count() or 1, _MOST_PROCESSES)
    if len(first) < _CHUNKS_FOR_ONE_PROCESS or count == 1:
        batch = make()
        yield from ((chunk, batch.results(chunk)) for chunk in chain(first, chunks))
        return
    waiting: deque[tuple[Chunk, Future[list[tuple[str, ...]]]]] = deque()
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start, (make,)) as pool:
        for chunk in chain(first, chunks):
            waiting.append((chunk, pool.submit(_columns, chunk)))
            if len(waiting) > 2 * count:
                yield _done(*waiting.popleft())
        yield from starmap(_done, waiting)

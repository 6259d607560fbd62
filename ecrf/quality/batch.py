"""Validating a table of addresses against data, a chunk at a time."""

import gc
import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import chain, islice, starmap

from ecrf.quality.batch_result import NO_ADDRESS, Result, cause_of, corrected
from ecrf.routing.answer import Answer
from ecrf.routing.civic import match_type_of
from ecrf.routing.responder import Responder
from ecrf.sources.address_columns import AddressColumns
from lvf.validation import Validation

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

    def _answer(self, validation: Validation) -> Answer:
        if self._service is None:
            return Answer()
        if len(validation.records) == 1 and "A3" in validation.valid:
            return self._router.route_record(validation.records[0], self._service, self._at)
        return self._router.route(validation.address, self._service, self._at)

    def _corrected(self, validation: Validation, answer: Answer) -> str:
        sent = validation.address
        if validation:
            return corrected(validation.complete, sent)
        # Of an ambiguous address, one alone would look like the answer.
        most = _MOST_CHOICES if validation.status == "ambiguous" else 1
        forms = self._book.similar(answer.search or self._book.search(sent, self._at))
        return " or ".join([corrected(form, sent) for form in islice(forms, most)])

    def results(self, chunk: Chunk) -> list[Result]:
        """A step at a time for all rows, which keeps each step's code in the processor's cache."""
        read = list(map(self._columns.read, chunk))
        validations = [self._book.standardize(*each, self._at) for each in read if any(each)]
        answers = list(map(self._answer, validations))
        corrections = list(map(self._corrected, validations, answers))
        results = map(_result, validations, answers, corrections)
        return [next(results) if any(each) else NO_ADDRESS for each in read]


def _result(validation: Validation, answer: Answer, correction: str) -> Result:
    records = validation.records
    position = records[0].position if records else answer.position
    first = answer.boundaries[0] if answer.boundaries else None
    return Result(
        validation.status,
        cause_of(validation.status, validation.invalid, validation.address),
        " ".join(validation.invalid),
        correction,
        f"{position[1]:.6f}" if position else "",
        f"{position[0]:.6f}" if position else "",
        answer.match_type or (match_type_of(records[0]) if records else ""),
        first.uris[0] if first else "",
        first.display_name if first else "",
        "; ".join([warning.message for warning in answer.warnings]) if first else answer.reason,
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

"""Validating a table of addresses against data, a chunk at a time."""

import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import chain, islice

from ecrf.quality.batch_result import NO_ADDRESS, Result, cause_of, corrected
from ecrf.routing.answer import Answer
from ecrf.routing.responder import Responder
from ecrf.sources.address_columns import AddressColumns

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

    def _result(self, cells: list[str]) -> Result:
        elements, line = self._columns.read(cells)
        if not line and not elements:
            return NO_ADDRESS
        validation = self._book.standardize(elements, line, self._at)
        sent, records = validation.address, validation.records
        if self._service is None:
            answer = Answer()
        elif len(records) == 1 and "A3" in validation.valid:
            answer = self._router.route_record(records[0], self._service, self._at)
        else:
            answer = self._router.route(sent, self._service, self._at)
        if validation:
            forms = [validation.complete]
        else:  # of an ambiguous address, one alone would look like the answer
            most = _MOST_CHOICES if validation.status == "ambiguous" else 1
            forms = list(islice(self._book.similar(self._book.search(sent, self._at)), most))
        position = records[0].position if records else answer.position
        first = answer.boundaries[0] if answer.boundaries else None
        return Result(
            validation.status,
            cause_of(validation.status, validation.invalid, sent),
            " ".join(validation.invalid),
            " or ".join([corrected(form, sent) for form in forms]),
            f"{position[1]:.6f}" if position else "",
            f"{position[0]:.6f}" if position else "",
            answer.match_type
            or ("" if not records else "Address" if records[0].is_point else "RoadCenterline"),
            first.uris[0] if first else "",
            first.display_name if first else "",
            "; ".join([warning.message for warning in answer.warnings]) if first else answer.reason,
        )

    def results(self, chunk: Chunk) -> list[Result]:
        return list(map(self._result, chunk))


_own: list[Batch] = []


def _start(make: Callable[[], Batch]) -> None:
    _own.append(make())


def _results(chunk: Chunk) -> list[Result]:
    return _own[0].results(chunk)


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
    waiting: deque[tuple[Chunk, Future[list[Result]]]] = deque()
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start, (make,)) as pool:
        for chunk in chain(first, chunks):
            waiting.append((chunk, pool.submit(_results, chunk)))
            if len(waiting) > 2 * count:
                done, future = waiting.popleft()
                yield done, future.result()
        yield from ((chunk, future.result()) for chunk, future in waiting)

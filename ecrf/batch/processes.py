"""Sharing a long table among several processes, while its rows stay in order."""

import gc
import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import chain
from typing import NamedTuple

from ecrf.batch.chunks import Chunk, ValidatedChunk, Work
from ecrf.batch.local import LocalValidator
from ecrf.batch.result import Result
from ecrf.platform.processes import ignore_ctrl_c

# Starting more processes takes about as long as validating this many rows.
_MIN_ROWS_TO_SHARE = 30_000
MAX_PROCESSES = 8
# This keeps every process busy, without reading the whole table into memory.
_PENDING_CHUNKS_PER_PROCESS = 2

# Results come back from a worker as one tuple for each field of Result. A few long tuples are
# pickled several times faster than many named ones.
_ResultColumns = list[tuple[str, ...]]

# In a worker process, the validator that validates all of its chunks.
_worker_validator: LocalValidator | None = None


class _PendingChunk(NamedTuple):
    """Rows that have been sent to a worker."""

    chunk: Chunk
    future: Future[_ResultColumns]

    def wait(self) -> ValidatedChunk:
        results = map(Result._make, zip(*self.future.result(), strict=True))
        return ValidatedChunk(self.chunk, list(results))


def validate_chunks(
    chunks: Iterator[Chunk], make_validator: Callable[[], LocalValidator]
) -> Generator[ValidatedChunk]:
    """Validate the chunks in order. Each worker calls `make_validator`, so it must be picklable."""
    first_chunks: deque[Chunk] = deque()
    row_count = 0
    while row_count < _MIN_ROWS_TO_SHARE and (chunk := next(chunks, None)):
        first_chunks.append(chunk)
        row_count += len(chunk.rows)
    # Each of the first chunks is let go once it has been used.
    all_chunks = chain((first_chunks.popleft() for _ in range(len(first_chunks))), chunks)
    process_count = min(os.cpu_count() or 1, MAX_PROCESSES)
    if row_count < _MIN_ROWS_TO_SHARE or process_count == 1:
        yield from map(make_validator().validate, all_chunks)
    else:
        yield from _validate_in_pool(all_chunks, make_validator, process_count)


def _validate_in_pool(
    chunks: Iterable[Chunk], make_validator: Callable[[], LocalValidator], process_count: int
) -> Iterator[ValidatedChunk]:
    pending: deque[_PendingChunk] = deque()
    with ProcessPoolExecutor(
        max_workers=process_count,
        mp_context=multiprocessing.get_context("spawn"),
        initializer=_start_worker,
        initargs=(make_validator,),
    ) as pool:
        for chunk in chunks:
            pending.append(_PendingChunk(chunk, pool.submit(_validate_in_worker, chunk.work)))
            if len(pending) > _PENDING_CHUNKS_PER_PROCESS * process_count:
                yield pending.popleft().wait()
        while pending:
            yield pending.popleft().wait()


def _start_worker(make_validator: Callable[[], LocalValidator]) -> None:
    global _worker_validator
    ignore_ctrl_c()
    _worker_validator = make_validator()
    # A chunk makes many objects and almost no cycles, so garbage is seldom worth collecting.
    gc.freeze()
    gc.set_threshold(100_000)


def _validate_in_worker(work: Work) -> _ResultColumns:
    assert _worker_validator is not None
    return list(zip(*work.results(_worker_validator.results), strict=True))

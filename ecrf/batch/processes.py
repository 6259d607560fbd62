"""Sharing a long table among several processes, while its rows stay in order."""

import gc
import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import chain, islice
from typing import NamedTuple

from ecrf.batch.chunks import Chunk, ValidatedChunk
from ecrf.batch.columns import AddressColumns
from ecrf.batch.local import LocalValidator
from ecrf.batch.result import Result

# Starting more processes takes about as long as validating this many chunks.
_MIN_CHUNKS_TO_SHARE = 15
MAX_PROCESSES = 8
# This keeps every process busy, without reading the whole table into memory.
_PENDING_CHUNKS_PER_PROCESS = 2

# Results come back from a worker as one tuple for each field of Result. A few long tuples are
# pickled several times faster than many named ones.
_ResultColumns = list[tuple[str, ...]]

# In a worker process, the Batch that validates all of its chunks.
_worker_batch: LocalValidator | None = None


class _PendingChunk(NamedTuple):
    """Rows that have been sent to a worker."""

    rows: Chunk
    future: Future[_ResultColumns]

    def wait(self) -> ValidatedChunk:
        results = map(Result._make, zip(*self.future.result(), strict=True))
        return ValidatedChunk(self.rows, list(results))


def validate_chunks(
    chunks: Iterable[Chunk], columns: AddressColumns, make_batch: Callable[[], LocalValidator]
) -> Iterator[ValidatedChunk]:
    """Validate the chunks in order. `make_batch` must be picklable, since each worker calls it."""
    chunks = iter(chunks)
    first_chunks = list(islice(chunks, _MIN_CHUNKS_TO_SHARE))
    all_chunks = chain(first_chunks, chunks)
    process_count = min(os.cpu_count() or 1, MAX_PROCESSES)
    if len(first_chunks) < _MIN_CHUNKS_TO_SHARE or process_count == 1:
        batch = make_batch()
        for chunk in all_chunks:
            yield ValidatedChunk(chunk, batch.results(list(map(columns.read, chunk))))
    else:
        yield from _validate_in_pool(all_chunks, columns, make_batch, process_count)


def _validate_in_pool(
    chunks: Iterable[Chunk],
    columns: AddressColumns,
    make_batch: Callable[[], LocalValidator],
    process_count: int,
) -> Iterator[ValidatedChunk]:
    pending: deque[_PendingChunk] = deque()
    with ProcessPoolExecutor(
        max_workers=process_count,
        mp_context=multiprocessing.get_context("spawn"),
        initializer=_start_worker,
        initargs=(make_batch,),
    ) as pool:
        for chunk in chunks:
            pending.append(_PendingChunk(chunk, pool.submit(_validate_in_worker, chunk, columns)))
            if len(pending) > _PENDING_CHUNKS_PER_PROCESS * process_count:
                yield pending.popleft().wait()
        while pending:
            yield pending.popleft().wait()


def _start_worker(make_batch: Callable[[], LocalValidator]) -> None:
    global _worker_batch
    _worker_batch = make_batch()
    # A chunk makes many objects and almost no cycles, so garbage is seldom worth collecting.
    gc.freeze()
    gc.set_threshold(100_000)


def _validate_in_worker(chunk: Chunk, columns: AddressColumns) -> _ResultColumns:
    assert _worker_batch is not None
    return list(zip(*_worker_batch.results(list(map(columns.read, chunk))), strict=True))

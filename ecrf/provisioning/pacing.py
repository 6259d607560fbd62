"""Keeping the cost of looking at files low, however many there are."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")

# Looking at files may take this share of one processor. With very many files, they are therefore
# looked at less often than the settings ask.
_CPU_SHARE = 0.015


class Pacer:
    """Runs a periodic task in a thread, and works out the pause that keeps it within its share."""

    def __init__(self) -> None:
        self.min_pause_seconds = 0.0

    async def run(self, task: Callable[[], _Result]) -> _Result:
        def run_and_measure() -> _Result:
            started = time.thread_time()
            try:
                return task()
            finally:
                self.min_pause_seconds = (time.thread_time() - started) / _CPU_SHARE

        return await asyncio.to_thread(run_and_measure)

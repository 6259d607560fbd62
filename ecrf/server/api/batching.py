"""Running requests that arrive together through each step together.

A busy worker has many requests waiting. If it parses all of them, then matches all of them, and so
on until it has sent them all, each step's code and data stay in the processor's caches. It then
answers more requests a second than by finishing one at a time; docs/performance.md gives the gain.
Nothing waits on a timer, so a request that arrives alone is delayed by only a few turns of the
event loop.
"""

import asyncio
import inspect
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# aiohttp takes this many turns of the event loop to pass a request from its socket to its handler.
# Waiting as long lets the requests that are already on their way join the batch.
_TURNS_TO_WAIT = 3


class Batch(Generic[Item, Result]):
    """Passes items through a series of functions, each of which takes the result of the last.

    An exception fails only its own item. A step may be a coroutine function, but it must never
    have to wait, because every other item would wait with it.
    """

    def __init__(self, *steps: Callable[[Any], Any]) -> None:
        self._steps = steps
        self._coroutine_steps = set(filter(inspect.iscoroutinefunction, steps))
        self._loop = asyncio.get_running_loop()
        self._waiting: dict[asyncio.Future[Result], Any] = {}
        self._running: asyncio.Task[None] | None = None  # The loop keeps only a weak reference.

    def add(self, item: Item) -> asyncio.Future[Result]:
        """Put an item in the next batch, and return a future for the result of its last step."""
        if not self._waiting:
            self._running = self._loop.create_task(self._run())
        future = self._loop.create_future()
        self._waiting[future] = item
        return future

    async def _run(self) -> None:
        for _ in range(_TURNS_TO_WAIT):
            await asyncio.sleep(0)
        items, self._waiting = self._waiting, {}
        for step in self._steps:
            is_coroutine = step in self._coroutine_steps
            for future, item in list(items.items()):
                try:
                    items[future] = await step(item) if is_coroutine else step(item)
                except Exception as error:
                    del items[future]
                    if not future.cancelled():
                        future.set_exception(error)
        for future, result in items.items():
            if not future.cancelled():
                future.set_result(result)

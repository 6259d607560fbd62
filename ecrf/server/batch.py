"""Work that arrives in one turn of the event loop is done in one go.

The same code then runs many times on end, from warm processor caches. Nothing waits for company:
a batch is whatever had already arrived.
"""

import asyncio
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")


class Batch(Generic[Result]):
    def __init__(self, work: Callable[..., Result]) -> None:
        self._work = work
        self._loop = asyncio.get_running_loop()
        self._waiting: list[tuple[tuple[Any, ...], asyncio.Future[Result]]] = []

    def add(self, *arguments: Any) -> asyncio.Future[Result]:
        if not self._waiting:
            self._loop.call_soon(self._run)
        self._waiting.append((arguments, future := self._loop.create_future()))
        return future

    def _run(self) -> None:
        waiting, self._waiting = self._waiting, []
        for arguments, future in waiting:
            if not future.cancelled():
                try:
                    future.set_result(self._work(*arguments))
                except Exception as error:
                    future.set_exception(error)

"""Queries that did not validate or route, counted by street and place, in bounded memory."""

import asyncio
import contextlib
from collections import Counter
from typing import Any

from ecrf.server.board import Board

Failure = tuple[str, str, str]

_MOST_KEPT = 1000
_MOST_SHOWN = 200
_POST_SECONDS = 2


class Failures:
    def __init__(self, board: Board, slot: int) -> None:
        self._board, self._name = board, f"failures-{slot}"
        self._counts = _counted(board.notes(self._name))  # those of the worker that we replace
        self._is_changed = False

    def add(self, failure: Failure) -> None:
        if failure not in self._counts and len(self._counts) >= 2 * _MOST_KEPT:
            self._counts = Counter(dict(self._counts.most_common(_MOST_KEPT)))
        self._counts[failure] += 1
        self._is_changed = True

    def _post(self) -> None:
        if self._is_changed:
            self._is_changed = False
            with contextlib.suppress(OSError):
                self._board.post(self._name, self._counts.most_common(_MOST_SHOWN))

    async def keep_posting(self) -> None:
        while True:
            await asyncio.sleep(_POST_SECONDS)
            self._post()

    def of_all_workers(self) -> list[dict[str, Any]]:
        self._post()
        counts = _counted(self._board.notes("failures-*")).most_common(_MOST_SHOWN)
        return [
            {"problem": problem, "street": street, "place": place, "count": n}
            for (problem, street, place), n in counts
        ]


def _counted(notes: list[Any]) -> Counter[Failure]:
    return sum((Counter({tuple(failure): n for failure, n in note}) for note in notes), Counter())

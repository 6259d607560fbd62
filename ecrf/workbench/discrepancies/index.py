"""The sources and the state of every report, kept in memory, in the order of the list."""

from collections.abc import Callable
from typing import NamedTuple


class Entry(NamedTuple):
    """What is remembered of a report."""

    id: str
    received: str
    is_open: bool
    sources: frozenset[str]


class Selection(NamedTuple):
    """The ids of some reports, in order, and how many of them are open."""

    ids: list[str]
    open_count: int


class ReportIndex:
    def __init__(self) -> None:
        self._entries: dict[str, Entry] = {}
        self._in_order: list[Entry] | None = []

    def put(self, entry: Entry) -> None:
        if self._entries.get(entry.id) != entry:
            self._entries[entry.id], self._in_order = entry, None

    def remove(self, filed_id: str) -> None:
        if self._entries.pop(filed_id, None):
            self._in_order = None

    def select(self, is_wanted: Callable[[frozenset[str]], bool]) -> Selection:
        """Return the reports whose sources are wanted: the open ones first, the newest first."""
        if self._in_order is None:
            self._in_order = sorted(
                self._entries.values(),
                key=lambda entry: (entry.is_open, entry.received, entry.id),
                reverse=True,
            )
        entries = [entry for entry in self._in_order if is_wanted(entry.sources)]
        return Selection([entry.id for entry in entries], sum(entry.is_open for entry in entries))

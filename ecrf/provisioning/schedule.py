"""When each source is to be read. Every source settles, fails and is tried again on its own.

Files that settle at the same time are read as one batch, because they may be parts of one change.
Each database or feed has a batch to itself, because it may hang.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ecrf.provisioning.settings import ReloadSettings
from ecrf.provisioning.update import Scope
from ecrf.sources.settings import PolledSource

# A batch that failed as a whole is tried again after this long, because the fault may be a passing
# one, such as a full disk.
RETRY_SECONDS = 30
# Each batch is a process, so their number is limited. Feeds have a limit of their own, so that
# those that hang never keep files waiting.
_MAX_FILE_BATCHES = 4
_MAX_FEED_BATCHES = 8

# No file has this character in its name, so a name that starts with it is free for other uses.
NOT_A_SOURCE = "\0"
# This stands for the list of paths in the config. It is scheduled as a file source is, so that a
# path that goes missing is reported, and so that there is a batch even if there are no files.
PATH_LIST = f"{NOT_A_SOURCE}paths"


class FileStamps(NamedTuple):
    """One look at the source files."""

    by_source: dict[str, Any]
    errors: list[str]  # for the paths that cannot be listed


@dataclass(frozen=True)
class Batch:
    """The sources that one child process is to read."""

    scope: Scope
    times_stuck: int = 0
    is_feed: bool = False

    @property
    def names(self) -> list[str]:
        return list(self.scope.stamps or ())


@dataclass
class _Watched:
    """What is known of one source. The times are on the monotonic clock."""

    poll_seconds: float | None = None  # Only a database or a feed has this.
    stamp: Any = None
    changed_at: float = -math.inf
    attempted_stamp: Any = None
    # When to read it whether or not it has changed: for a poll, a retry, or because we were asked.
    forced_at: float = math.inf
    is_being_read: bool = False
    # After a batch has failed as a whole, its sources are read singly, to find the one at fault.
    is_read_alone: bool = False
    times_stuck: int = 0


class Schedule:
    """Decides which batches to start. It does no I/O, and is told the time."""

    def __init__(self, settings: ReloadSettings, polled: Iterable[PolledSource]) -> None:
        self._settle_seconds = settings.settle_seconds
        self._watched = {source.name: _Watched(source.poll_seconds) for source in polled}
        self._running: list[Batch] = []

    def note_stamps(self, stamps: FileStamps, known_names: Iterable[str], now: float) -> None:
        """Record a look at the files. A name in `known_names` that has no files is gone."""
        # A removal is not acted on while a path cannot be listed, so the errors are in its stamp.
        gone = {"gone": stamps.errors}
        current: dict[str, Any] = dict.fromkeys([*self._watched, *known_names], gone)
        current |= {PATH_LIST: stamps.errors, **stamps.by_source}
        for name, stamp in current.items():
            watched = self._watched.setdefault(name, _Watched())
            if watched.poll_seconds is None and stamp != watched.stamp:
                watched.stamp = stamp
                watched.changed_at = now

    def read_everything(self) -> None:
        """Make every source due at once, whether or not it has changed or settled."""
        for watched in self._watched.values():
            watched.forced_at = -math.inf

    def try_to_reserve(self, name: str) -> bool:
        """Keep a source out of all batches until `release`. Return false if it is being read."""
        watched = self._watched.setdefault(name, _Watched())
        if watched.is_being_read:
            return False
        watched.is_being_read = True
        return True

    def release(self, name: str, read_stamp: Any, exists: bool) -> None:
        """End a reservation. Files that still have `read_stamp` need not be read again.

        A source that does not exist, as after the failed upload of a new one, is no longer watched.
        """
        watched = self._watched[name]
        watched.is_being_read = False
        if not exists:
            del self._watched[name]
        elif watched.stamp == read_stamp:
            watched.attempted_stamp = read_stamp

    def start_first_load(self) -> Batch:
        """Return one batch of all sources, since the gate would judge any that came later."""
        return self._start(list(self._watched), now=math.inf)

    def start_due_batches(self, now: float) -> list[Batch]:
        """Return the batches that are to start now. Call `finish` for each when it ends."""
        idle = {name: each for name, each in self._watched.items() if not each.is_being_read}
        feeds = [name for name, each in idle.items() if each.poll_seconds and each.forced_at <= now]
        feeds.sort(key=lambda name: idle[name].forced_at)
        files = self._due_files({n: each for n, each in idle.items() if not each.poll_seconds}, now)
        together = [name for name in files if not idle[name].is_read_alone]
        file_groups = [together] if together else []
        file_groups += [[name] for name in files if idle[name].is_read_alone]

        running_feeds = sum(batch.is_feed for batch in self._running)
        running_files = len(self._running) - running_feeds
        groups = file_groups[: max(0, _MAX_FILE_BATCHES - running_files)]
        groups += [[name] for name in feeds[: max(0, _MAX_FEED_BATCHES - running_feeds)]]
        return [self._start(names, now) for names in groups]

    def _due_files(self, idle: dict[str, _Watched], now: float) -> list[str]:
        def settled_for(watched: _Watched) -> float:
            return now - watched.changed_at - self._settle_seconds

        changed = [name for name, each in idle.items() if each.stamp != each.attempted_stamp]
        settled = [name for name in changed if settled_for(idle[name]) >= 0]
        # Files that are copied one after the other settle a little apart. Those that have settled
        # wait for the rest, but never for longer than they took to settle.
        longest_wait = max((settled_for(idle[name]) for name in settled), default=0)
        if len(settled) < len(changed) and longest_wait < self._settle_seconds:
            settled = []
        return [
            name
            for name, each in idle.items()
            if name in settled
            or each.forced_at == -math.inf
            or (each.forced_at <= now and name not in changed)
        ]

    def _start(self, names: list[str], now: float) -> Batch:
        sources = [self._watched[name] for name in names]
        is_forced = any(watched.forced_at <= now for watched in sources)
        batch = Batch(
            scope=Scope(
                stamps={name: self._watched[name].stamp for name in names},
                retry=is_forced,
                judge_held=is_forced and PATH_LIST in names,
            ),
            times_stuck=max(watched.times_stuck for watched in sources),
            is_feed=all(watched.poll_seconds for watched in sources),
        )
        for watched in sources:
            watched.is_being_read = True
            watched.attempted_stamp = watched.stamp
            watched.forced_at = math.inf
        self._running.append(batch)
        return batch

    def finish(self, batch: Batch, now: float, *, has_failed: bool, was_stuck: bool) -> None:
        """Record the end of a batch. `has_failed` is for the batch as a whole, not for a source."""
        self._running.remove(batch)
        source_count = len(set(batch.names) - {PATH_LIST})
        for name in batch.names:
            watched = self._watched[name]
            watched.is_being_read = False
            watched.is_read_alone = has_failed
            watched.times_stuck = watched.times_stuck + 1 if was_stuck else 0
            delay = watched.poll_seconds or math.inf
            if has_failed:
                delay = 0 if was_stuck or source_count > 1 else min(delay, RETRY_SECONDS)
            watched.forced_at = min(watched.forced_at, now + delay)

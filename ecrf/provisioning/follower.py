"""Keeping a server on the version that its state directory marks as live.

This is how a server learns of its own reloads, and equally of `ecrf accept`, `ecrf rollback`, or
another server's reload in a shared directory.
"""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable

from ecrf.model.problems import InputError
from ecrf.provisioning.compiler import UpdateJob, unusable_state
from ecrf.provisioning.reading import configured_sources
from ecrf.provisioning.reporting import Reporter, log_live_version
from ecrf.provisioning.state.pruning import prune
from ecrf.provisioning.state.records import Commit, LiveState
from ecrf.snapshot.checksums import FileIdentity, identity_of
from ecrf.snapshot.snapshot import Snapshot


class Follower:
    """Reads `live.json`, swaps to its version, and applies the commits of the server's jobs."""

    def __init__(
        self, job: UpdateJob, go_live: Callable[[int], Awaitable[Snapshot]], reporter: Reporter
    ) -> None:
        self._job = job
        self._go_live = go_live
        self._reporter = reporter
        self._swap_lock = asyncio.Lock()
        # Commits wait here, and not each in a thread, while a backup holds the directory's lock.
        self._commit_lock = asyncio.Lock()
        self._live_file: FileIdentity | None = None
        self.state = job.open_state()
        # A server with no sources only follows the state directory, which may be read-only.
        self.has_sources = bool(configured_sources(job.data))
        # Only a reload sets this. A rollback must not delete the version that may be wanted next.
        self.needs_pruning = False
        self.live = LiveState()
        self.number: int | None = None  # of the version that is being served
        self.error: str | None = None  # why the live version is not that one

    async def follow(self) -> None:
        """Swap to the live version, unless it is being served. A failure is left in `error`."""
        async with self._swap_lock:
            try:
                live = self.live = await asyncio.to_thread(self._read_live)
                if live.number is not None and live.number != self.number:
                    snapshot = await self._go_live(live.number)
                    judged = self.state.store.judged_findings(snapshot.source_ids)
                    log_live_version(snapshot, judged.rank(snapshot.findings))
                    self.number = live.number
                self.error = None
            except (InputError, OSError) as error:
                self.error = f"the stored version cannot be opened: {error}"
            self._reporter.note_live_state(
                self.live, self.state.store, is_serving=self.number is not None
            )

    def _read_live(self) -> LiveState:
        """Read `live.json` if it has changed. With the diffs of held uploads, it can be large."""
        try:
            identity = identity_of(self.state.live_path)
        except FileNotFoundError:
            identity = None
        if identity is not None and identity == self._live_file:
            return self.live
        live = self.state.live()
        if identity is None and live.revision < self.live.revision:
            # The cleaning of a temporary folder can delete a state directory that is in use.
            if self.has_sources:
                self.state.restore_live(self.live)
            return self.live
        self._live_file = identity
        return live

    async def commit(self, commit: Commit) -> bool:
        try:
            async with self._commit_lock:
                return await asyncio.to_thread(self.state.commit, commit)
        except OSError as error:
            raise unusable_state(self.state.folder, error) from None

    async def prune_if_needed(self) -> None:
        """Delete what is no longer needed, unless a job is at work or a swap is still to come."""
        if not self.needs_pruning or self.number != self.live.number or self._swap_lock.locked():
            return
        self.needs_pruning = False

        def prune_once() -> bool:
            # An instance of its own lets go of all that pruning reads.
            return prune(self._job.open_state(), self._job.keep_versions)

        # Pruning is tried again after the next reload, whose own error will name the fault.
        with contextlib.suppress(InputError, OSError):
            if not await asyncio.to_thread(prune_once):
                self.needs_pruning = True

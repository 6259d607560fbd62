"""Taking an upload from its received file to its verdict."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ecrf.config import Config
from ecrf.model.problems import InputError
from ecrf.model.text import one_line
from ecrf.model.times import format_time
from ecrf.provisioning.provisioner import Provisioner
from ecrf.provisioning.state.records import Commit, SeenSource, changes_of
from ecrf.provisioning.upload import Verdict
from ecrf.sources.discover import Stamp, stamp_of
from ecrf.sources.load import Progress
from ecrf.workbench.background import run_in_process
from ecrf.workbench.uploads.data_folder import DataFolder, with_seen
from ecrf.workbench.uploads.earlier_files import prune_earlier_files
from ecrf.workbench.uploads.installing import FileChanges, Installation
from ecrf.workbench.uploads.places import Place
from ecrf.workbench.uploads.staging import Upload, is_profile, stage
from ecrf.workbench.uploads.waiting import (
    WaitingUpload,
    discard_waiting,
    held_copy,
    keep_held,
    keep_waiting,
    waiting_copy,
)

log = logging.getLogger("ecrf")

# Each is a process that may need gigabytes, so the others wait their turn.
_MAX_JUDGED_AT_ONCE = 2
_WATCH_SECONDS = 0.25


class UploadResult(NamedTuple):
    verdict: Verdict
    files: FileChanges


def _stamp_of(place: Place) -> Stamp:
    return stamp_of(place.root / file for file in place.files())


class Uploader:
    """Judges uploads and installs their files. It runs in the server's first process."""

    def __init__(self, config: Config, state_folder: Path, provisioner: Provisioner) -> None:
        self.data_folder = DataFolder(config, state_folder)
        self._job = config.job(state_folder)
        self._state_folder = state_folder
        self._follower = provisioner.follower
        self._reloader = provisioner.reloader
        self._turns = asyncio.Semaphore(_MAX_JUDGED_AT_ONCE)
        # With no lasting state directory, the next start serves whatever is in the data folder,
        # without the gate. So a held upload stays out of it until it goes live.
        self._keeps_held_out = config.state.path is None
        self._kept_out: set[str] = set()

    async def upload(
        self, name: str, upload: Upload, scratch: Path, progress: Progress
    ) -> UploadResult:
        """Judge an upload of a source, and unless it is a dry run, act on the verdict."""
        progress("waiting for other uploads", 0)
        reserved = contextlib.nullcontext() if upload.is_dry_run else self._reloader.reserve(name)
        async with reserved, self._turns:
            if name in self._kept_out and not upload.is_dry_run:
                await asyncio.to_thread(self.data_folder.follow_decision, name)
            await self._follower.follow()
            place = await asyncio.to_thread(self.data_folder.find_place, name)
            copy = scratch / "files"
            try:
                result = await self._judge(place, upload, copy, progress)
            except InputError as error:
                return UploadResult(Verdict("failed", error=str(error)), FileChanges())
            if not upload.is_dry_run:
                await asyncio.to_thread(self._tidy_up, name, copy, result.verdict)
            return result

    async def _judge(
        self, place: Place, upload: Upload, copy: Path, progress: Progress
    ) -> UploadResult:
        stamp_before = await asyncio.to_thread(_stamp_of, place)
        base = await asyncio.to_thread(self._choose_base, place, upload.file)
        await run_in_process(progress, stage, place, base, upload, copy)
        staged = await asyncio.to_thread(place.source_in, copy)
        installation = await asyncio.to_thread(self.data_folder.plan, place, copy)
        commit = None
        if not upload.is_dry_run:
            commit = self._installing_first(place, copy, installation, stamp_before)
        verdict = await self._reloader.judge_upload(staged, progress, commit)
        is_used = verdict.outcome in ("loaded", "held")
        return UploadResult(verdict, installation.changes if is_used else FileChanges())

    def _choose_base(self, place: Place, file: Path) -> Path | None:
        """Return the copy that the upload adds to, or None for the files in the data folder."""
        name, live = place.name, self._follower.live
        waiting = waiting_copy(self._state_folder, name)
        held = held_copy(self._state_folder, name, changes_of(live.held).get(name))
        if waiting and (is_profile(file) or not (place.source or held)):
            return waiting
        return held or self.data_folder.earlier_files(place).copy_to_put_back(live)

    def _installing_first(
        self, place: Place, copy: Path, installation: Installation, stamp_before: Stamp
    ) -> Callable[[Commit], Awaitable[bool]]:
        """After a crash between the two steps, the files are judged as any that were copied in."""
        name = place.name
        installed: SeenSource | None = None

        def install(content_id: str) -> SeenSource:
            if _stamp_of(self.data_folder.find_place(name)) != stamp_before:
                raise InputError(f"the files of {name} changed meanwhile; send it again")
            return self.data_folder.install(place, installation, content_id, self._follower.live)

        async def install_and_commit(commit: Commit) -> bool:
            nonlocal installed
            content_id = commit.live.seen[name].id
            assert content_id
            if self._keeps_held_out and name in changes_of(commit.live.held):
                await asyncio.to_thread(keep_held, self._state_folder, name, content_id, copy)
                self._kept_out.add(name)
            elif installed is None:  # A commit is prepared again if another came first.
                installed = await asyncio.to_thread(install, content_id)
            live = with_seen(commit.live, name, installed or self._follower.live.seen.get(name))
            return await self._follower.commit(replace(commit, live=live))

        return install_and_commit

    def _tidy_up(self, name: str, copy: Path, verdict: Verdict) -> None:
        if verdict.has_layers:
            at, error = format_time(int(time.time())), verdict.error or ""
            waiting = WaitingUpload(name, at, error, verdict.needs_mapping)
            keep_waiting(self._state_folder, waiting, copy)
        elif verdict.outcome != "failed":
            discard_waiting(self._state_folder, name)
            with contextlib.suppress(OSError):  # The next upload tries again.
                prune_earlier_files(self._job.open_state())

    async def follow_decision(self, name: str) -> None:
        """Give the data folder the files of a source's live content, if the server has them."""
        data = self._job.data
        if not data.paths or any(feed.name == name for feed in data.polled):
            return
        async with self._reloader.reserve(name):
            try:
                await asyncio.to_thread(self.data_folder.follow_decision, name)
            except (InputError, OSError) as error:
                log.error("%s", one_line(f"The files of {name} are not the live ones: {error}"))
            await self._follower.follow()
            if name not in changes_of(self._follower.live.held):
                self._kept_out.discard(name)

    async def watch_held_uploads(self) -> None:
        """A command, or a neighbour's upload, may release one that is kept out of the folder."""
        while self._keeps_held_out:
            for name in self._kept_out - changes_of(self._follower.live.held).keys():
                await self.follow_decision(name)
            await asyncio.sleep(_WATCH_SECONDS)

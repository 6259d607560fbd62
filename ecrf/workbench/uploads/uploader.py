"""Taking an upload from its received file to its verdict."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from dataclasses import replace
from pathlib import Path

from ecrf.config import Config
from ecrf.model.problems import InputError
from ecrf.model.times import format_time
from ecrf.provisioning.provisioner import Provisioner
from ecrf.provisioning.state.pruning import scratch_folder
from ecrf.provisioning.state.records import Commit, LiveState, SeenSource
from ecrf.provisioning.upload import Verdict
from ecrf.sources.discover import Stamp, stamp_of
from ecrf.sources.load import Progress, stamp
from ecrf.workbench.background import run_in_process
from ecrf.workbench.uploads.earlier_files import EarlierFiles, prune_earlier_files
from ecrf.workbench.uploads.installing import Installation
from ecrf.workbench.uploads.places import Place, find_place
from ecrf.workbench.uploads.staging import Upload, is_profile, stage
from ecrf.workbench.uploads.waiting import (
    WaitingUpload,
    discard_waiting,
    keep_waiting,
    waiting_copy,
)

# Each is a process that may need gigabytes, so the others wait their turn.
_MAX_JUDGED_AT_ONCE = 2


def _files_of_the_config(config: Config) -> list[Path]:
    """These may lie among a source's files, but they decide about more than that source."""
    files = [config.data.uri_table, config.reload.scenarios, config.query_log.path]
    if config.admin:
        files += [config.admin.token_file, *(each.token_file for each in config.admin.stewards)]
    files += [getattr(feed, "token_file", None) for feed in config.data.polled]
    return [file for file in files if file]


def _stamp_of(place: Place) -> Stamp:
    return stamp_of(place.root / file for file in place.files())


def _with_seen(live: LiveState, name: str, seen: SeenSource) -> LiveState:
    return replace(live, seen={**live.seen, name: seen})


class Uploader:
    """Judges uploads and installs their files. It runs in the server's first process."""

    def __init__(self, config: Config, state_folder: Path, provisioner: Provisioner) -> None:
        self._data = config.data
        self._job = config.job(state_folder)
        self._state_folder = state_folder
        self._protected = _files_of_the_config(config)
        self._follower = provisioner.follower
        self._reloader = provisioner.reloader
        self._turns = asyncio.Semaphore(_MAX_JUDGED_AT_ONCE)

    def find_place(self, name: str) -> Place:
        return find_place(self._data, self._state_folder, name)

    def _earlier_files(self, place: Place) -> EarlierFiles:
        return EarlierFiles(self._state_folder, self._data, place)

    async def upload(self, name: str, upload: Upload, scratch: Path, progress: Progress) -> Verdict:
        """Judge an upload of a source, and unless it is a dry run, act on the verdict."""
        progress("waiting for other uploads", 0)
        reserved = contextlib.nullcontext() if upload.is_dry_run else self._reloader.reserve(name)
        async with reserved, self._turns:
            await self._follower.follow()
            place = await asyncio.to_thread(self.find_place, name)
            copy = scratch / "files"
            try:
                verdict = await self._judge(place, upload, copy, progress)
            except InputError as error:
                return Verdict("failed", error=str(error))
            if not upload.is_dry_run:
                await asyncio.to_thread(self._tidy_up, name, copy, verdict)
            return verdict

    async def _judge(self, place: Place, upload: Upload, copy: Path, progress: Progress) -> Verdict:
        stamp_before = await asyncio.to_thread(_stamp_of, place)
        base = await asyncio.to_thread(self._choose_base, place, upload.file)
        await run_in_process(progress, stage, place, base, upload, copy)
        staged = await asyncio.to_thread(place.source_in, copy)
        installation = await asyncio.to_thread(Installation, place, copy, self._protected)
        if upload.is_dry_run:
            return await self._reloader.judge_upload(staged, progress, commit=None)

        def install(content_id: str) -> SeenSource:
            if _stamp_of(self.find_place(place.name)) != stamp_before:
                raise InputError(f"the files of {place.name} changed meanwhile; send it again")
            return self._install(place, installation, content_id)

        return await self._reloader.judge_upload(
            staged, progress, self._installing_first(place.name, install)
        )

    def _choose_base(self, place: Place, file: Path) -> Path | None:
        """Return the copy that the upload adds to, or None for the files in the data folder."""
        waiting = waiting_copy(self._state_folder, place.name)
        if waiting and (is_profile(file) or place.source is None):
            return waiting
        return self._earlier_files(place).copy_to_put_back(self._follower.live)

    def _installing_first(
        self, name: str, install: Callable[[str], SeenSource]
    ) -> Callable[[Commit], Awaitable[bool]]:
        """After a crash between the two steps, the files are judged as any that were copied in."""
        installed: SeenSource | None = None

        async def install_and_commit(commit: Commit) -> bool:
            nonlocal installed
            if installed is None:  # A commit is prepared again if another came first.
                content_id = commit.live.seen[name].id
                assert content_id
                installed = await asyncio.to_thread(install, content_id)
            live = _with_seen(commit.live, name, installed)
            return await self._follower.commit(replace(commit, live=live))

        return install_and_commit

    def _install(self, place: Place, installation: Installation, content_id: str) -> SeenSource:
        earlier_files = self._earlier_files(place)
        earlier_files.keep_present_files(self._follower.live)
        earlier_files.note_installed(content_id)
        installation.carry_out()
        source = self.find_place(place.name).source
        return SeenSource(source and stamp(source, self._data), content_id)

    def _tidy_up(self, name: str, copy: Path, verdict: Verdict) -> None:
        if verdict.has_layers:
            at, error = format_time(int(time.time())), verdict.error or ""
            waiting = WaitingUpload(name, at, error, verdict.needs_mapping)
            keep_waiting(self._state_folder, waiting, copy)
        elif verdict.outcome != "failed":
            discard_waiting(self._state_folder, name)
            with contextlib.suppress(OSError):  # The next upload tries again.
                prune_earlier_files(self._job.open_state())

    async def put_back_files(self, name: str) -> None:
        """After a rejection or a rollback, take a refused upload out of the data folder."""
        if any(feed.name == name for feed in self._data.polled):
            return
        async with self._reloader.reserve(name):
            await self._follower.follow()
            await asyncio.to_thread(self._put_back_files, name)
            await self._follower.follow()

    def _put_back_files(self, name: str) -> None:
        live, state = self._follower.live, self._job.open_state()
        place = self.find_place(name)
        earlier_files = self._earlier_files(place)
        if copy := earlier_files.copy_to_put_back(live):
            installation = Installation(place, copy, self._protected)
            seen = self._install(place, installation, live.sources[name])
            # If these files were read as a new upload, what was rolled back would be forgotten.
            while not state.commit(Commit(_with_seen(state.live(), name, seen))):
                pass
        elif name not in live.sources and earlier_files.are_refused(live):
            earlier_files.keep_present_files(live)
            with scratch_folder(state) as scratch:
                (scratch / "nothing").mkdir()
                Installation(place, scratch / "nothing", self._protected).carry_out()

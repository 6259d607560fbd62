"""Making a review for each held upload, one at a time, and deleting the outdated ones."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ecrf.model.problems import InputError
from ecrf.model.text import one_line
from ecrf.provisioning.state.records import HeldUpload, LiveState
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.checksums import DamagedFile
from ecrf.snapshot.files import remove
from ecrf.sources.load import Progress
from ecrf.workbench.background import run_in_process
from ecrf.workbench.review.stored import StoredReview
from ecrf.workbench.review.subject import Subject, subjects_of

log = logging.getLogger("ecrf")

_WATCH_SECONDS = 0.5
# A review that failed is tried again when someone asks for it after this long.
_RETRY_SECONDS = 30


@dataclass
class Build:
    """The making of one review."""

    task: "asyncio.Task[None] | None" = None
    doing: str = "Waiting for another review to be made"
    done: float = 0
    error: str | None = None
    ended_at: float | None = None


def _build_in_child(progress: Progress, state_folder: Path, subject: Subject, folder: Path) -> None:
    # The diff would cost the server's own process megabytes for nothing.
    from ecrf.workbench.review.build import build_review

    build_review(progress, state_folder, subject, folder)


def _open_if_whole(folder: Path) -> StoredReview | None:
    try:
        return StoredReview(folder)
    except DamagedFile:
        return None


class ReviewQueue:
    """Keeps the stored reviews in step with what is live and held, while `run` runs."""

    def __init__(
        self, state_folder: Path, routing: RoutingSettings, read_live: Callable[[], LiveState]
    ) -> None:
        self._state_folder = state_folder
        self._folder = state_folder / "workbench" / "review"
        self._routing = routing
        self._read_live = read_live
        self._builds: dict[str, Build] = {}
        self._one_at_a_time = asyncio.Lock()

    def subjects(self, upload: HeldUpload) -> list[Subject]:
        return subjects_of(upload, self._read_live(), self._routing)

    async def get(self, subject: Subject) -> StoredReview | Build:
        """Return the review if it is ready. Otherwise have it made, and return how that stands."""
        build = self._builds.get(subject.id)
        if build and build.ended_at is None:
            return build
        if review := await asyncio.to_thread(_open_if_whole, self._folder / subject.id):
            return review
        return self._start(subject)

    def _start(self, subject: Subject) -> Build:
        """Start to make a review, unless that is under way or has only just failed."""
        build = self._builds.get(subject.id)
        if build and (
            build.ended_at is None
            or (build.error and time.monotonic() - build.ended_at < _RETRY_SECONDS)
        ):
            return build
        build = self._builds[subject.id] = Build()
        build.task = asyncio.create_task(self._make(subject, build))
        return build

    async def _make(self, subject: Subject, build: Build) -> None:
        def progress(doing: str, done: float) -> None:
            build.doing, build.done = doing, done

        folder = self._folder / subject.id
        try:
            async with self._one_at_a_time:
                progress("Starting", 0)
                if not await asyncio.to_thread(_open_if_whole, folder):
                    await run_in_process(
                        progress, _build_in_child, self._state_folder, subject, folder
                    )
        except (InputError, OSError) as error:
            build.error = str(error)
            log.error("%s", one_line(f"The review of {subject.source} failed: {error}"))
        finally:
            build.ended_at = time.monotonic()

    async def run(self) -> None:
        """Start the review of each upload as soon as it is held, until cancelled."""
        last_live = None
        try:
            while True:
                if (live := self._read_live()) is not last_live:
                    last_live = live
                    await self._follow(live)
                await asyncio.sleep(_WATCH_SECONDS)
        finally:
            await self._cancel_all_but(set())

    async def _follow(self, live: LiveState) -> None:
        subjects = [self.subjects(upload) for upload in live.held]
        wanted = {subject.id for each in subjects for subject in each}
        await self._cancel_all_but(wanted)
        for first, *_ in subjects:
            if first.id not in self._builds:
                self._start(first)
        for path in await asyncio.to_thread(lambda: list(self._folder.glob("*"))):
            if path.name not in wanted and path.name not in self._builds:
                # On Windows a file cannot be deleted while it is read. The next change tries again.
                with contextlib.suppress(OSError):
                    await asyncio.to_thread(remove, path)

    async def _cancel_all_but(self, wanted: set[str]) -> None:
        unwanted = [self._builds.pop(each) for each in self._builds.keys() - wanted]
        tasks = [build.task for build in unwanted if build.task]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

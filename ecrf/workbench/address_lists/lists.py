"""The lists that users have sent to this server, and the work that is under way on them.

Only the files are on the disk. All else is in memory, so no list outlasts a restart.
"""

import asyncio
import contextlib
import logging
import secrets
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from ecrf.config import Config
from ecrf.model.problems import InputError
from ecrf.snapshot.files import make_folder, remove
from ecrf.workbench.address_lists.check import ResultJson, check_list
from ecrf.workbench.address_lists.columns import Corrections, SheetJson, describe_sheets
from ecrf.workbench.address_lists.folders import folder_of_run, remove_abandoned_lists
from ecrf.workbench.background import run_in_process

log = logging.getLogger("ecrf")

MAX_MEGABYTES = 50
KEEP_HOURS = 8
MAX_LISTS_OF_USER = 5
MAX_LISTS = 40
# One list is read and one is checked at a time. These stop any from holding up the rest for long.
_MAX_READING_MINUTES = 2
_MAX_CHECKING_MINUTES = 60
_EXPIRY_POLL_SECONDS = 1


class TooManyLists(InputError):
    """Another list must be deleted first."""


@dataclass(eq=False)
class AddressList:
    """A list, and how far it has come."""

    id: str
    owner: object = field(repr=False)
    filename: str
    folder: Path
    expires: float
    state: Literal["reading", "columns", "checking", "checked"] = "reading"
    corrections: Corrections = field(default_factory=Corrections)
    sheets: list[SheetJson] = field(default_factory=list)
    doing: str = ""
    share_done: float = 0
    error: str | None = None  # why the last check failed
    result: ResultJson | None = None
    work: asyncio.Task[None] | None = None

    @property
    def path(self) -> Path:
        """The user's name for the file is never part of a path. Only dBASE is known by a suffix."""
        return self.folder / ("list.dbf" if self.filename.lower().endswith(".dbf") else "list")

    @property
    def result_folder(self) -> Path:
        return self.folder / "result"

    @property
    def is_ready_to_check(self) -> bool:
        states = {sheet["state"] for sheet in self.sheets}
        return "read" in states and "unclear" not in states

    def note_progress(self, doing: str, share_done: float) -> None:
        self.doing, self.share_done = doing, share_done


@contextlib.asynccontextmanager
async def _time_limit(item: AddressList, minutes: int) -> AsyncIterator[None]:
    """Limit the time of a step, and make its errors name the user's file and not our copy."""
    try:
        async with asyncio.timeout(minutes * 60):
            yield
    except TimeoutError:
        raise InputError(f"{item.filename} took over {minutes} minutes; divide it") from None
    except (InputError, OSError) as error:
        raise InputError(str(error).replace(str(item.path), item.filename)) from None


class AddressLists:
    """Every user's lists. `run` must be running for as long as they are used."""

    def __init__(
        self, config: Config, state_folder: Path, keep_seconds: float = KEEP_HOURS * 3600
    ) -> None:
        self._config = config
        self._state_folder = state_folder
        self._keep_seconds = keep_seconds
        self._lists: dict[str, AddressList] = {}
        # It is made for the first list, since a replica may be unable to write to the directory.
        self._folder: Path | None = None
        self._cleanup = contextlib.ExitStack()
        self._reading = asyncio.Lock()
        self._checking = asyncio.Lock()

    async def run(self) -> None:
        """Delete the lists of earlier runs, each list when it expires, and all at the end."""
        try:
            await _remove_or_log(remove_abandoned_lists, self._state_folder)
            while True:
                await asyncio.sleep(_EXPIRY_POLL_SECONDS)
                for item in [each for each in self._lists.values() if each.expires < time.time()]:
                    await self.delete(item)
        finally:
            for item in list(self._lists.values()):
                await self.delete(item)
            with contextlib.suppress(OSError):  # The next start removes what is left.
                self._cleanup.close()

    def of_owner(self, owner: object) -> list[AddressList]:
        """Return a user's lists, the newest first."""
        return [item for item in reversed(self._lists.values()) if item.owner == owner]

    def add(self, owner: object, filename: str) -> AddressList:
        """Make room for a list, whose file the caller then writes to its `path`."""
        if len(self.of_owner(owner)) >= MAX_LISTS_OF_USER:
            raise TooManyLists(f"you have {MAX_LISTS_OF_USER} lists already; delete one first")
        if len(self._lists) >= MAX_LISTS:
            raise TooManyLists(f"the server holds {MAX_LISTS} lists already; try again later")
        if self._folder is None:
            self._folder = self._cleanup.enter_context(folder_of_run(self._state_folder))
        list_id = secrets.token_hex(12)
        folder, expires = self._folder / list_id, time.time() + self._keep_seconds
        make_folder(folder, is_private=True)
        item = self._lists[list_id] = AddressList(list_id, owner, filename, folder, expires)
        return item

    async def delete(self, item: AddressList) -> None:
        """Stop any work on a list, and remove its files."""
        self._lists.pop(item.id, None)
        if item.work:
            item.work.cancel()
            await asyncio.wait([item.work])
        await _remove_or_log(remove, item.folder)

    async def read_columns(self, item: AddressList, corrections: Corrections) -> None:
        """Find out how a list is read with these corrections. Any earlier result is forgotten."""

        async def read() -> None:
            async with self._reading, _time_limit(item, _MAX_READING_MINUTES):
                item.sheets = await run_in_process(
                    item.note_progress, describe_sheets, item.path, corrections
                )
            item.corrections, item.state = corrections, "columns"
            item.result = item.error = None

        work = self._start(item, read)
        await asyncio.wait([work])
        if work.cancelled():
            raise InputError(f"{item.filename} has been deleted")
        work.result()

    def start_check(self, item: AddressList, live_version: Callable[[], int | None]) -> None:
        """Check a list in its turn, against the version that is live by then."""

        async def check() -> None:
            try:
                async with self._checking, _time_limit(item, _MAX_CHECKING_MINUTES):
                    item.result = await self._check(item, live_version())
            except InputError as error:
                item.error = str(error)
            finally:
                item.state = "checked" if item.result else "columns"

        if not item.is_ready_to_check:
            raise InputError("choose the columns that hold the address first")
        self._start(item, check)
        item.state, item.result, item.error = "checking", None, None
        item.note_progress("Waiting for another list to be checked", 0)

    async def _check(self, item: AddressList, version_number: int | None) -> ResultJson:
        if version_number is None:
            raise InputError("the server has no data to check the list against yet")
        item.note_progress("Starting", 0)
        await asyncio.to_thread(remove, item.result_folder)
        item.result_folder.mkdir()
        return await run_in_process(
            item.note_progress,
            check_list,
            path=item.path,
            corrections=item.corrections,
            folder=item.result_folder,
            config=self._config,
            state_folder=self._state_folder,
            version_number=version_number,
        )

    def _start(
        self, item: AddressList, work: Callable[[], Coroutine[Any, Any, None]]
    ) -> asyncio.Task[None]:
        if item.id not in self._lists:
            raise InputError(f"{item.filename} has been deleted")
        if item.work and not item.work.done():
            raise InputError(f"{item.filename} is still being read or checked; wait for that")
        item.work = asyncio.create_task(work())
        return item.work


async def _remove_or_log(remove_files: Callable[[Path], None], path: Path) -> None:
    try:
        await asyncio.to_thread(remove_files, path)
    except OSError as error:
        log.error("A list of addresses could not be deleted: %s", error)

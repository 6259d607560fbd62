"""Deleting the versions, sources and temporary files that are no longer needed."""

import contextlib
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ecrf.provisioning.state.directory import StateDirectory
from ecrf.provisioning.state.history import accepted_sources
from ecrf.provisioning.state.locks import COMMIT_LOCK, WORK_LOCK, LockIsBusy, locked
from ecrf.provisioning.state.records import LiveState, apply_changes, changes_of
from ecrf.snapshot.checksums import copy_path
from ecrf.snapshot.files import UNFINISHED_PREFIX, make_folder, remove

# Older versions keep only their sources, and are compiled again if someone rolls back to them.
_NEWEST_VERSIONS_KEPT_COMPILED = 2
_SCRATCH_FOLDER = f"{UNFINISHED_PREFIX}copies"
_SCRATCH_LOCK = "lock"


@contextmanager
def scratch_folder(state: StateDirectory) -> Iterator[Path]:
    """Yield a folder for private copies of sources, and remove it when the block ends.

    It has a lock of its own, so that a feed that hangs does not put off all pruning.
    """
    folder = state.folder / _SCRATCH_FOLDER / uuid.uuid4().hex
    with ExitStack() as stack:
        with state.protect_new_files():
            make_folder(folder)
            stack.enter_context(locked(folder / _SCRATCH_LOCK))
        try:
            yield folder
        finally:
            with state.protect_new_files():
                stack.close()  # Windows cannot remove a folder while its lock file is open.
                remove(folder)


def prune(state: StateDirectory, keep_versions: int) -> bool:
    """Delete all but the `keep_versions` newest versions, and the files that are left unused.

    Return false, having done nothing, if another process is at work in the directory.
    """
    try:
        with (
            locked(state.folder / WORK_LOCK, wait_seconds=0),
            locked(state.folder / COMMIT_LOCK, wait_seconds=0),
        ):
            _remove_unfinished(state.folder)
            live = state.live()
            # Until a repair has found out what was live, any of the files may be needed.
            if live.sources or live.number is None:
                _remove_old_versions(state, live, keep_versions)
                _remove_unused_files(state, live)
    except LockIsBusy:
        return False
    return True


def _is_locked(path: Path) -> bool:
    try:
        with locked(path, wait_seconds=0):
            return False
    except LockIsBusy:
        return True


def _remove_unfinished(folder: Path) -> None:
    """Delete the temporary files that a crash left behind."""
    scratch = folder / _SCRATCH_FOLDER
    for copies in list(scratch.glob("*")):
        if not (copies.is_dir() and _is_locked(copies / _SCRATCH_LOCK)):
            remove(copies)
    with contextlib.suppress(OSError):
        scratch.rmdir()
    for depth in ("", "*/", "sources/*/"):
        for path in list(folder.glob(f"{depth}{UNFINISHED_PREFIX}*")):
            # Discrepancy reports are written under a lock of their own.
            if path != scratch and path.parent.name != "discrepancies":
                remove(path)


def _remove_old_versions(state: StateDirectory, live: LiveState, keep_versions: int) -> None:
    numbers = state.version_numbers()
    # A version after the live one is left from a commit that did not finish.
    kept = [number for number in numbers if number <= (live.number or 0)][-keep_versions:]
    for number in numbers:
        if number not in kept:
            remove(state.version_path(number))
            remove(copy_path(state.version_path(number)))


def needed_sources(state: StateDirectory, live: LiveState) -> set[str]:
    """Return the ids of the sources that the versions, the held uploads and the histories need."""
    needed: set[str | None] = {*live.sources.values(), *changes_of(live.held).values()}
    for version in state.versions():
        needed.update(version.sources.values())
    needed.update(accepted_sources(live.histories, live.sources).values())
    # A source can always go one step back, however many versions the others have made since.
    for name, history in live.histories.items():
        if name in live.sources:
            needed.update(history.earlier[-1:])
    return {source_id for source_id in needed if source_id}


def _remove_unused_files(state: StateDirectory, live: LiveState) -> None:
    newest = state.versions()[-_NEWEST_VERSIONS_KEPT_COMPILED:]
    held = [apply_changes(live.sources, upload.changes) for upload in live.held]
    compiled = [*(version.sources for version in newest), live.sources, *held]
    state.store.prune(keep_sources=needed_sources(state, live), keep_compiled=compiled)

"""The locks of a state directory. The system releases them when their process ends.

`lock` is held while a commit is written, which takes milliseconds. A process that compiles never
takes it, so one that is stuck holds up nobody.

`work.lock` is shared by all who have stored files that no commit refers to yet. Pruning needs it
alone, and is put off while it is shared.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecrf.model.problems import InputError
from ecrf.platform.files import inherit_access, try_to_lock, unlock_and_close

COMMIT_LOCK = "lock"
WORK_LOCK = "work.lock"

# Only a backup holds a lock for long.
_MAX_WAIT_SECONDS = 60
_RETRY_SECONDS = 0.01


class LockIsBusy(InputError):
    """Another process did not release a lock in time."""


def _open_lock_file(path: Path) -> int:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        try:
            return os.open(path, os.O_RDWR)
        except PermissionError:
            # `flock` run as root may have created it. Only NFS needs it to be open for writing.
            return os.open(path, os.O_RDONLY)
    inherit_access(path, path.parent)
    return descriptor


@contextmanager
def locked(
    path: Path, *, is_shared: bool = False, wait_seconds: float = _MAX_WAIT_SECONDS
) -> Iterator[None]:
    """Hold a lock for the block. Raises LockIsBusy if it is not free within `wait_seconds`."""
    deadline = time.monotonic() + wait_seconds
    descriptor = _open_lock_file(path)
    try:
        while not try_to_lock(descriptor, is_shared):
            if time.monotonic() >= deadline:
                raise LockIsBusy(f"another process, such as a backup, holds {path}")
            time.sleep(_RETRY_SECONDS)
        yield
    finally:
        unlock_and_close(descriptor)

"""Replacing, removing, flushing and locking files, and temporary folders.

Windows does not rename, replace or delete a file while any program has it open, nor rename the
folder that it is in. Virus scanners and the search indexer open each new file for a moment, and so
do our own readers, so there these operations are tried again for a few seconds.
"""

import atexit
import contextlib
import errno
import gc
import os
import re
import shutil
import stat
import sys
import tempfile
import time
import traceback
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

_IN_USE_SECONDS = 3
_FIRST_PAUSE_SECONDS = 0.005
_MAX_PAUSE_SECONDS = 0.2

if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes import wintypes

    class _Overlapped(ctypes.Structure):
        """The OVERLAPPED structure, which tells LockFileEx where the locked bytes start."""

        _fields_ = (
            ("internal", ctypes.c_void_p),
            ("internal_high", ctypes.c_void_p),
            ("offset", wintypes.DWORD),
            ("offset_high", wintypes.DWORD),
            ("event", wintypes.HANDLE),
        )

    _kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
    _LOCKFILE_FAIL_IMMEDIATELY = 1
    _LOCKFILE_EXCLUSIVE_LOCK = 2
    _ERROR_LOCK_VIOLATION = 33
    # A locked byte cannot be read, so it lies far beyond the end, where no backup program reads.
    _LOCKED_BYTE = 1 << 30
    # Windows Sockets numbers its errors from here.
    _FIRST_SOCKET_ERROR = 10_000
    _FORBIDDEN_IN_NAMES = re.compile(r'[\0-\x1f<>:"|?*]|[. ]$')
    _DEVICE_NAME = re.compile(r"(?:CON|PRN|AUX|NUL|COM\d|LPT\d) *(?:\.|$)", re.IGNORECASE)
else:
    import fcntl


def describe_error(error: OSError) -> str:
    """Return the system's own words for an error, without the file or address that it names."""
    # A failed name lookup has a negative number, which `strerror` does not know.
    if not error.errno or error.errno < 0:
        return str(error)
    if sys.platform == "win32" and error.errno >= _FIRST_SOCKET_ERROR:
        return ctypes.FormatError(error.errno).rstrip(".")
    return os.strerror(error.errno)


# Names


def storable_name(name: str) -> str:
    """Return a name under which a file from another system, such as a zip's member, can be stored.

    On Windows, `C:` would lead out of the folder, and `AUX.shp` would be a device.
    """
    if sys.platform == "win32":
        name = _FORBIDDEN_IN_NAMES.sub("_", name)
        return f"_{name}" if _DEVICE_NAME.match(name) else name
    return name


def without_length_limit(path: Path) -> Path:
    """Return a spelling of a path below which Windows allows names of over 260 characters."""
    if sys.platform == "win32":
        text = os.path.abspath(path)  # noqa: PTH100  (`resolve` would follow links)
        if text.startswith(("\\\\?\\", "\\\\.\\")):
            return Path(text)
        return Path(f"\\\\?\\UNC{text[1:]}" if text.startswith("\\\\") else f"\\\\?\\{text}")
    return path


# Replacing and removing


def retry_while_in_use(operation: Callable[[], Result]) -> Result:
    """Run an operation on a file. On Windows, wait briefly for others to close that file."""
    if sys.platform == "win32":
        deadline = time.monotonic() + _IN_USE_SECONDS
        pause = _FIRST_PAUSE_SECONDS
        while time.monotonic() < deadline:
            with contextlib.suppress(PermissionError):
                return operation()
            time.sleep(pause)
            pause = min(2 * pause, _MAX_PAUSE_SECONDS)
    return operation()


def move_into_place(draft: Path, path: Path) -> None:
    """Rename a file or a folder in one step. A file replaces any file that is there.

    If a folder with content is there, the error's number is EEXIST or ENOTEMPTY.
    """
    if sys.platform == "win32":
        # `replace` would report an existing folder as "Access is denied".
        move = draft.rename if draft.is_dir() else draft.replace
        try:
            retry_while_in_use(lambda: move(path))
        except PermissionError:
            reason = "cannot be written: it is open in another program, or is read-only"
            raise PermissionError(errno.EACCES, reason, str(path)) from None
    else:
        draft.replace(path)


def remove_file(path: Path) -> None:
    """Remove a file, if it exists."""
    retry_while_in_use(lambda: path.unlink(missing_ok=True))


def remove_folder(folder: Path) -> None:
    """Remove a folder and all that is in it."""
    retry_while_in_use(lambda: shutil.rmtree(without_length_limit(folder)))


@contextlib.contextmanager
def temporary_folder(parent: Path | None = None) -> Iterator[Path]:
    """Yield a private folder, in `parent` or in the system's place for those, and remove it."""
    with _removed_afterwards(Path(tempfile.mkdtemp(prefix="ecrf-", dir=parent))) as folder:
        yield folder


@contextlib.contextmanager
def draft_folder(destination: Path) -> Iterator[Path]:
    """Yield a hidden folder in which to write a file that is then moved to `destination`.

    It is not private, because on Windows a file keeps the access of the folder that it was made in.
    """
    folder = destination.parent / f".ecrf-{uuid.uuid4().hex[:8]}"
    folder.mkdir()
    with _removed_afterwards(folder):
        yield folder


@contextlib.contextmanager
def _removed_afterwards(folder: Path) -> Iterator[Path]:
    """Remove a folder when the block ends. A failure to do so never hides the block's result."""
    failure: BaseException | None = None
    try:
        yield folder
    except BaseException as error:
        failure = error
        raise
    finally:
        shutil.rmtree(without_length_limit(folder), ignore_errors=True)
        if folder.exists():
            _close_abandoned_files(failure)
            try:
                remove_folder(folder)
            except OSError:
                atexit.register(shutil.rmtree, without_length_limit(folder), ignore_errors=True)
        del failure  # The error refers to this frame, and the two would keep each other alive.


def _close_abandoned_files(error: BaseException | None) -> None:
    """A reader that an error interrupted keeps its file open for as long as the traceback lives."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
    gc.collect()


# Durability and access


def flush_to_disk(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if sys.platform == "win32":
        # Windows cannot open a folder this way, and flushes only a file that is open for writing.
        if path.is_dir():
            return
        descriptor = retry_while_in_use(lambda: os.open(path, os.O_RDWR))
    else:
        descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def inherit_access(path: Path, folder: Path, is_private: bool = False) -> None:
    """Give a new file or folder the owner, group and permissions of `folder`.

    This does nothing for an ordinary user in a folder of their own, where their umask decides, nor
    on Windows, where access is inherited anyway. With `is_private`, only the owner has access.
    """
    if sys.platform == "win32":
        return
    status = folder.stat()
    if os.geteuid() != 0 and os.geteuid() == status.st_uid:
        return
    mode = stat.S_IMODE(status.st_mode) & (0o700 if is_private else 0o2777)
    if not path.is_dir():
        mode &= 0o664
    # Only root can give a file away, and some network file systems have no owners at all.
    with contextlib.suppress(OSError):
        owner = status.st_uid if os.geteuid() == 0 else -1
        os.chown(path, owner, status.st_gid, follow_symlinks=False)
    with contextlib.suppress(OSError):
        path.chmod(mode)


# Locks


def try_to_lock(descriptor: int, is_shared: bool) -> bool:
    """Lock an open file if that needs no waiting, and return whether it is now locked.

    Two descriptors exclude each other even in one process. The lock ends with the process.
    """
    if sys.platform == "win32":
        flags = _LOCKFILE_FAIL_IMMEDIATELY | (0 if is_shared else _LOCKFILE_EXCLUSIVE_LOCK)
        handle = wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))
        start = ctypes.byref(_Overlapped(offset=_LOCKED_BYTE))
        if _kernel32.LockFileEx(handle, flags, 0, 1, 0, start):
            return True
        if ctypes.get_last_error() == _ERROR_LOCK_VIOLATION:
            return False
        raise ctypes.WinError(ctypes.get_last_error())
    else:
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True


def unlock_and_close(descriptor: int) -> None:
    """Close a file, and release its lock if it has one."""
    if sys.platform == "win32":
        # Closing would release the lock too, but Windows does not promise how soon.
        handle = wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))
        _kernel32.UnlockFileEx(handle, 0, 1, 0, ctypes.byref(_Overlapped(offset=_LOCKED_BYTE)))
    os.close(descriptor)

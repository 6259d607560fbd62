"""Signals, child processes and their priority, and the limit on open files."""

import asyncio
import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

# Workers inherit the listening sockets and the shared state as descriptors, which Windows lacks.
CAN_RUN_WORKERS = sys.platform != "win32"

# Calls come first, but a busy machine must still reload, so this is not the lowest priority.
_BACKGROUND_NICENESS = 10
_KILLED_CHILD_SECONDS = 1

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    # The `creationflags` of a child that goes on to call `leave_terminal` and `lower_priority`.
    # Windows decides both when it creates the process.
    BACKGROUND_CHILD_FLAGS = (
        subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.BELOW_NORMAL_PRIORITY_CLASS
    )
    _CTRL_CLOSE_EVENT = 2
    # Windows ends the process this long after its window is closed, whatever it is doing.
    _WINDOW_CLOSE_SECONDS = 5

    @ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)  # type: ignore[untyped-decorator]
    def _on_console_event(event: int) -> bool:
        """Windows calls this in a thread of its own, and ends the process when it returns."""
        if event != _CTRL_CLOSE_EVENT:
            return False
        signal.raise_signal(signal.SIGINT)
        time.sleep(_WINDOW_CLOSE_SECONDS)
        return True

else:
    import resource

    BACKGROUND_CHILD_FLAGS = 0
    # macOS reports no hard limit on open files, but may refuse a soft limit above its OPEN_MAX.
    _MACOS_OPEN_MAX = 10_240


# Signals


def treat_closing_as_ctrl_c() -> None:
    """On Windows, let a command clean up after Ctrl-Break, or when its window is closed."""
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.default_int_handler)
        ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(_on_console_event, True)


def on_stop_signal(callback: Callable[[], object]) -> None:
    """Have the running event loop call `callback` after Ctrl-C or a request to terminate."""
    loop = asyncio.get_running_loop()
    if sys.platform == "win32":

        def handle(_number: int, _frame: object) -> None:
            if not loop.is_closed():  # Otherwise the server is removing its temporary files.
                loop.call_soon_threadsafe(callback)

        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK):
            signal.signal(number, handle)
    else:
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, callback)


def on_reload_signal(callback: Callable[[], object]) -> None:
    """Have the running event loop call `callback` after SIGHUP. Windows has no such signal."""
    if sys.platform != "win32":
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, callback)


def ignore_service_signals() -> None:
    """In a child, ignore the signals that a service manager sends to every process."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)


def ignore_ctrl_c() -> None:
    """In a child, leave it to the parent to act on Ctrl-C, which the terminal sends to both."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)


# Child processes


async def kill_child(child: asyncio.subprocess.Process) -> None:
    """Close a child's standard input, kill it, and wait briefly for it to end."""
    assert child.stdin
    child.stdin.close()
    with contextlib.suppress(ProcessLookupError):
        child.kill()
    # A process that waits for a network share that is gone does not end, even when killed.
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_KILLED_CHILD_SECONDS):
            await child.wait()


def leave_terminal() -> None:
    """In a child of the server, arrange for the terminal's signals to reach only the server."""
    if sys.platform == "win32":
        ignore_ctrl_c()
    else:
        # A new session would do that too, but Linux shares the processor equally between sessions,
        # whatever their priority.
        os.setpgid(0, 0)


def lower_priority() -> None:
    """In a child of the server, give way to the processes that answer calls."""
    if sys.platform != "win32":
        os.nice(_BACKGROUND_NICENESS)


def take_standard_input() -> int:
    """Return a new descriptor for standard input, which a thread may then wait on.

    Standard input itself becomes empty. On Windows, some libraries inspect it as they load, and
    would hang for as long as the thread waits.
    """
    descriptor = os.dup(sys.stdin.fileno())
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return descriptor


def seconds_waited_for_processor(pid: int) -> float:
    """Return how long a process has been ready to run but not running. Only Linux says."""
    try:
        _, waited_nanoseconds, *_ = Path(f"/proc/{pid}/schedstat").read_bytes().split()
        return int(waited_nanoseconds) / 1e9
    except (OSError, ValueError):
        return 0


# Limits


def raise_open_file_limit(wanted: int) -> int:
    """Raise the limit on open files and sockets as near to `wanted` as is allowed. Return it."""
    if sys.platform == "win32":
        return wanted  # Sockets do not count as files there.
    else:
        _, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
        if hard_limit > 0:  # On Linux, it is negative if there is no limit.
            wanted = min(wanted, hard_limit)
        for limit in (wanted, min(wanted, _MACOS_OPEN_MAX)):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (limit, hard_limit))
                break
        soft_limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
        return soft_limit

"""Running a function in a child process at low priority, so that it cannot slow or crash calls.

The parent writes the pickled function and its arguments to the child's standard input, and reads
pickled messages from its standard output. The child exits as soon as its standard input closes, so
it never outlives the server.
"""

import asyncio
import contextlib
import os
import pickle
import struct
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, Concatenate, ParamSpec, TypeVar

from ecrf.model.problems import InputError
from ecrf.platform.files import remove_folder
from ecrf.platform.processes import (
    BACKGROUND_CHILD_FLAGS,
    kill_child,
    leave_terminal,
    lower_priority,
    take_standard_input,
)
from ecrf.sources.load import Progress

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_LENGTH_PREFIX = struct.Struct(">Q")

_folders_to_remove: list[Path] = []


def _encode(message: Any) -> bytes:
    content = pickle.dumps(message)
    return _LENGTH_PREFIX.pack(len(content)) + content


async def run_in_process(
    progress: Progress,
    function: Callable[Concatenate[Progress, Arguments], Result],
    *arguments: Arguments.args,
    **keywords: Arguments.kwargs,
) -> Result:
    """Return `function(progress, ...)` from a new process. Cancelling this kills the process.

    The function must be at the top level of a module. It should write anything large to a file,
    and not return it. InputError is raised if it fails, or if its process dies.
    """
    # -P keeps the working directory off the child's import path.
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", __name__),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        creationflags=BACKGROUND_CHILD_FLAGS,
    )
    assert child.stdin
    assert child.stdout
    try:
        child.stdin.write(_encode((function, arguments, keywords)))
        while True:
            (length,) = _LENGTH_PREFIX.unpack(await child.stdout.readexactly(_LENGTH_PREFIX.size))
            match pickle.loads(await child.stdout.readexactly(length)):
                case {"progress": (doing, done)}:
                    progress(doing, done)
                case {"error": error}:
                    raise InputError(error)
                case {"result": content}:
                    result: Result = content
                    return result
    except asyncio.IncompleteReadError:
        raise InputError(f"a background process ended with status {await child.wait()}") from None
    finally:
        await kill_child(child)


def remove_if_server_ends(folder: Path) -> None:
    """In the child, have a folder removed if the parent is killed before the function returns."""
    _folders_to_remove.append(folder)


def _exit_when_closed(pipe: BinaryIO) -> None:
    pipe.read()
    for folder in _folders_to_remove:
        with contextlib.suppress(OSError):
            remove_folder(folder)
    os._exit(1)


def _child_main() -> None:
    leave_terminal()
    lower_priority()
    # Whatever libraries print goes to standard error, and not into the pipe.
    to_parent = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    from_parent = os.fdopen(take_standard_input(), "rb")
    (length,) = _LENGTH_PREFIX.unpack(from_parent.read(_LENGTH_PREFIX.size))
    request = from_parent.read(length)
    threading.Thread(target=_exit_when_closed, args=(from_parent,), daemon=True).start()

    def send(message: dict[str, Any]) -> None:
        to_parent.write(_encode(message))
        to_parent.flush()

    def progress(doing: str, done: float) -> None:
        send({"progress": (doing, done)})

    try:
        function, arguments, keywords = pickle.loads(request)
        send({"result": function(progress, *arguments, **keywords)})
    except (InputError, OSError) as error:
        send({"error": str(error)})
    except Exception as error:
        traceback.print_exc()
        send({"error": f"a background process failed with {type(error).__name__}; see the log"})
    os._exit(0)  # A normal exit would wait for the thread that is reading.


if __name__ == "__main__":
    # The function imports this module by its name, and must share its variables with the child.
    from ecrf.workbench import background

    background._child_main()

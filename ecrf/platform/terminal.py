"""The command line, and the encoding of standard output and standard error."""

import glob
import io
import os
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path

_STDERR_DESCRIPTOR = 2
# Neither Command Prompt nor PowerShell gives any of these characters a meaning.
_PLAIN_ON_WINDOWS = re.compile(r"[\w.:=\\/+-]+")


class MisquotedArgument(ValueError):
    """The shell has run several arguments together."""


def prepare_output() -> None:
    """On Windows, write the same bytes to a pipe or a file as other systems do.

    Python would use the ANSI code page, which lacks most letters, and would turn the line ends of
    CSV into CR CR LF. An encoding that the user has set with PYTHONIOENCODING is kept.
    """
    if sys.platform == "win32":
        encoding = None if os.environ.get("PYTHONIOENCODING") else "utf-8"
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
                stream.reconfigure(encoding=encoding, errors="backslashreplace", newline="\n")


def write_to_stderr(line: bytes) -> None:
    """Write UTF-8 without taking the lock of `sys.stderr`, which a stuck pipe would never free."""
    descriptor = sys.__stderr__.fileno() if sys.__stderr__ else _STDERR_DESCRIPTOR
    # Unlike `os.write`, a file object converts the bytes to what a Windows console expects.
    with open(descriptor, "wb", buffering=0, closefd=False) as stream:
        while line:
            written = stream.write(line)
            if written is None:
                raise BlockingIOError
            line = line[written:]


def command_line_arguments() -> list[str]:
    """Return the program's arguments, with `~` and patterns such as `*.shp` expanded.

    Only the shells of Windows leave that to the program. Raises MisquotedArgument.
    """
    if sys.platform == "win32":
        return [expanded for argument in sys.argv[1:] for expanded in _expand(argument)]
    return sys.argv[1:]


def _expand(argument: str) -> list[str]:
    """Click would also expand `[2026]`, `$` and `%`, which are all ordinary in a file's name."""
    folder, quote, _ = argument.partition('"')
    if quote and " " in folder and os.path.isdir(folder):  # noqa: PTH112  (`is_dir` may raise)
        # PowerShell's completion of a folder's name ends it with a backslash.
        raise MisquotedArgument(
            f'Windows takes the end of "{folder}\\" for a quotation mark within the name.'
            " Leave out the last backslash."
        )
    if argument.startswith(("~\\", "~/")):
        argument = str(Path(argument).expanduser())
    if "*" in argument or "?" in argument:
        return sorted(glob.glob(argument.replace("[", "[[]"))) or [argument]  # noqa: PTH207
    return [argument]


def quote_command(arguments: Iterable[str]) -> str:
    """Write arguments so that they can be pasted into this system's shell."""
    if sys.platform == "win32":
        return " ".join(map(_quote_for_windows, arguments))
    return shlex.join(arguments)


def adapt_curl_command(command: str) -> str:
    """Rewrite a Unix command that posts XML with curl, so that this system's shell can run it.

    Command Prompt knows only double quotes, and XML takes either kind. In Windows PowerShell,
    `curl` is another program.
    """
    if sys.platform == "win32":
        return command.replace("curl ", "curl.exe ", 1).translate(str.maketrans("'\"", "\"'"))
    return command


def _quote_for_windows(argument: str) -> str:
    if _PLAIN_ON_WINDOWS.fullmatch(argument):
        return argument
    # Backslashes are doubled where a quotation mark follows them.
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", argument).replace('"', '""')
    return f'"{escaped}"'

"""A Windows computer, made of Wine and conda-forge's Python, with the project installed on it."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from tests.support.outside import PROJECT, program
from tests.support.servers import Server

# It has spaces, an accent, and two letters that the ANSI code page (Windows-1252) lacks.
HOME = "GIS data/Doña Ana and Kāneʻohe"  # noqa: RUF001
_PYTHON_VERSION = "3.11"
_PACKAGED_FILES = ("pyproject.toml", "README.md", "LICENSE")
_PACKAGED_FOLDERS = ("ecrf", "lvf", "data/demo-county")
# Only a bound on a command that hangs; no test measures speed.
_TIMEOUT_SECONDS = 600
# Under Wine 8, Python cannot start if its output is a file of Linux's, so this puts a pipe between.
_LAUNCHER = """#!/bin/bash
set -o pipefail
trap : INT
copy() { trap '' INT; cat; }
if [ /dev/stdout -ef /dev/stderr ]; then
    COMMAND "$@" 2>&1 | copy
else
    { COMMAND "$@" 2>&1 >&3 | copy >&2; } 3>&1 | copy
fi
"""


class Outcome(NamedTuple):
    """How a command ended. Its output is decoded as UTF-8, with its line ends as they were."""

    exit_code: int
    stdout: str
    stderr: str


def readme_commands():
    """The lines of the README's block of Windows commands."""
    (block,) = re.findall(r"```bat\n(.*?)```", (PROJECT / "README.md").read_text(), re.DOTALL)
    return block.splitlines()


def is_ecrf_command(line):
    return line.split()[0].endswith("ecrf")


def _run_on_linux(*command, **options):
    subprocess.run(command, check=True, timeout=_TIMEOUT_SECONDS, **options)


class Windows:
    """One Wine prefix in `root`. `folder` is a user's current folder, inside HOME on drive C."""

    def __init__(self, root, user="installer"):
        self._wine = program("wine")
        self._root = root
        self._drive = root / "prefix" / "drive_c"
        self._python = self._drive / "Python"
        self.project = self._drive / HOME / "ecrf"
        self.scripts = self.project / ".venv" / "Scripts"
        self.launcher = root / "bin" / "ecrf"
        self.folder = self._drive / HOME / user
        self.temporary_folder = self._drive / HOME / f"{user} Temp"

    def as_user(self, name):
        """The same computer, with a new current folder and a new temporary folder."""
        windows = Windows(self._root, name)
        windows.folder.mkdir(parents=True)
        windows.temporary_folder.mkdir()
        return windows

    def path(self, path):
        """Spell a path on drive C as Windows does."""
        return str(PureWindowsPath("C:/") / path.relative_to(self._drive))

    @property
    def environment(self):
        search_path = [self._python, self._python / "Library" / "bin"]
        return {
            "PATH": os.environ["PATH"],
            "HOME": str(self._root),
            "LC_ALL": "C.UTF-8",  # Wine reads the names of Linux's files in this encoding.
            "WINEPREFIX": str(self._drive.parent),
            "WINEDEBUG": "-all",
            # Nothing may open a dialog. numpy needs the real C library, which Python brings.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe=;ucrtbase=n,b",
            "WINEPATH": ";".join(map(self.path, search_path)),
            "USER_TEMP": self.path(self.temporary_folder),
        }

    # Setting up

    def install(self):
        """Install Python, and then the project, with the README's commands."""
        linker, micromamba = program("x86_64-w64-mingw32-ld"), program("micromamba")
        uv = program("uv", Path(sys.executable).parent)
        self._start_wine("winecfg", "-v", "win10").wait(_TIMEOUT_SECONDS)
        self.as_user("installer")
        self._take_temporary_folder_from_environment()
        self._add_random_number_library(linker)
        create = [micromamba, "create", "--yes", "--quiet", "--prefix", self._python]
        package = ["--platform", "win-64", "--channel", "conda-forge", f"python={_PYTHON_VERSION}"]
        _run_on_linux(*create, *package)

        for name in _PACKAGED_FOLDERS:
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(PROJECT / name, self.project / name, ignore=ignored)
        for name in _PACKAGED_FILES:
            shutil.copy(PROJECT / name, self.project)
        offline = self._fetch_dependencies(uv)
        script = self.batch_file(line for line in readme_commands() if not is_ecrf_command(line))
        outcome = self.run(*script, cwd=self.project, environment=offline)
        assert outcome.exit_code == 0, outcome
        self.launcher.parent.mkdir()
        self.launcher.write_text(_LAUNCHER.replace("COMMAND", shlex.join(self.ecrf_command)))
        self.launcher.chmod(0o755)

    def _take_temporary_folder_from_environment(self):
        """Wine sets TEMP and TMP from the registry, whatever they are on Linux."""
        for name in ("TEMP", "TMP"):
            value = ["/v", name, "/t", "REG_EXPAND_SZ", "/d", "%USER_TEMP%", "/f"]
            self._start_wine("reg", "add", r"HKCU\Environment", *value).wait(_TIMEOUT_SECONDS)

    def _add_random_number_library(self, linker):
        """Wheels written in Rust need bcryptprimitives.dll, which Wine 8 lacks."""
        library = self._drive / "windows" / "system32" / "bcryptprimitives.dll"
        if not library.exists():
            exports = self._root / "bcryptprimitives.def"
            exports.write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
            _run_on_linux(linker, "--shared", "-e", "0", exports, "-o", library)

    def _fetch_dependencies(self, uv):
        """Put what the wheel needs into `.venv`. Return the settings that keep pip offline.

        pip would take minutes to unpack them under Wine. It still builds and installs the project
        itself, and fails if the wheel asks for anything on Windows that is not there.
        """
        wheels, build_tools = self._root / "wheels", self._drive / "build-tools"
        target = ["--quiet", "--python", sys.executable]
        target += ["--target", self.project / ".venv" / "Lib" / "site-packages"]
        system = ["--python-platform", "x86_64-pc-windows-msvc", "--only-binary", ":all:"]
        system += ["--python-version", _PYTHON_VERSION]
        pip = [sys.executable, "-m", "pip", "--quiet"]
        _run_on_linux(*pip, "wheel", "--no-deps", "--wheel-dir", wheels, self.project)
        _run_on_linux(uv, "pip", "install", *target, *system, *wheels.glob("*.whl"))
        _run_on_linux(uv, "pip", "uninstall", *target, "ecrf")
        _run_on_linux(*pip, "download", "--dest", build_tools, "hatchling")
        # pip prints the folder's name, which it cannot write to a pipe in the ANSI code page.
        return {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": self.path(build_tools), "PYTHONUTF8": "1"}

    def _start_wine(self, *command, stdin=subprocess.DEVNULL):
        return subprocess.Popen(
            [self._wine, *command],
            env=self.environment,
            stdin=stdin,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )

    @contextlib.contextmanager
    def switched_on(self):
        """Keep Wine's own services running, so that each command does not start them again."""
        self._start_wine("cmd", "/c", "exit").wait(_TIMEOUT_SECONDS)
        with self._start_wine("cmd", stdin=subprocess.PIPE) as idle:
            yield
            idle.communicate(b"exit\r\n", _TIMEOUT_SECONDS)

    # Running

    def batch_file(self, lines):
        """Return a command that runs the lines in Command Prompt, up to the first that fails."""
        path = self.folder / "commands.bat"
        steps = "".join(f"call {line}\nif errorlevel 1 exit /b 1\n" for line in lines)
        path.write_text(f"@echo off\n{steps}", newline="\r\n")
        return [self._wine, "cmd", "/c", self.path(path)]

    @property
    def ecrf_command(self):
        return [self._wine, self.path(self.scripts / "ecrf.exe")]

    def run(self, *command, cwd=None, environment=None):
        result = subprocess.run(
            list(map(str, command)),
            cwd=cwd or self.folder,
            env=self.environment | (environment or {}),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TIMEOUT_SECONDS,
        )
        stdout = result.stdout.decode(errors="replace")
        return Outcome(result.returncode, stdout, result.stderr.decode(errors="replace"))

    def ecrf(self, *arguments):
        return self.run(*self.ecrf_command, *arguments)

    def python(self, script, *arguments):
        """Run one of the scripts in tests/platform/on_windows."""
        copy = Path(shutil.copy(PROJECT / "tests/platform/on_windows" / script, self.folder))
        python = self.path(self.scripts / "python.exe")
        return self.run(self._wine, python, self.path(copy), *arguments)

    @property
    def shell_environment(self):
        """The environment of a Unix shell in which `ecrf` is the Windows program."""
        return self.environment | {"PATH": f"{self.launcher.parent}:{os.environ['PATH']}"}

    def temporary_files(self):
        """Whatever is in the temporary folder, and every hidden file under the current one."""
        return [*self.temporary_folder.iterdir(), *self.folder.rglob(".*")]


def press_ctrl_c(process):
    """A terminal sends it to each process of the job, and Wine turns it into Windows' own event."""
    os.killpg(process.pid, signal.SIGINT)


class WindowsServer(Server):
    """`ecrf serve` under Wine, which is stopped with Ctrl-C."""

    def __init__(self, windows, *arguments):
        command = [program("setsid"), windows.launcher]
        super().__init__(windows.folder, *arguments, command=command, env=windows.environment)

    def stop(self):
        if self.process.poll() is None:
            press_ctrl_c(self.process)
            try:
                self.process.wait(60)
            except subprocess.TimeoutExpired:
                os.killpg(self.process.pid, signal.SIGKILL)
                raise

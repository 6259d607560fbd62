import fcntl
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.manual.walkthrough import user_environment
from tests.support.outside import PROJECT


class Installation(NamedTuple):
    wheel: Path
    venv: Path


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The project's wheel, installed in a new virtual environment outside the checkout.

    It is built once for the run. The workers of pytest-xdist share it, under a lock.
    """
    run_folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        run_folder = run_folder.parent
    folder = run_folder / "installed"
    folder.mkdir(exist_ok=True)
    venv = folder / "venv"

    def run(*command):
        subprocess.run(command, check=True, env=user_environment(venv))

    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "complete").exists():
            run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, PROJECT)
            run(sys.executable, "-m", "venv", venv)
            run(venv / "bin/pip", "install", "--no-compile", *folder.glob("*.whl"))
            (folder / "complete").touch()
    (wheel,) = folder.glob("*.whl")
    return Installation(wheel, venv)

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.manual.walkthrough import user_environment
from tests.support.once import made_once
from tests.support.outside import PROJECT


class Installation(NamedTuple):
    wheel: Path
    venv: Path


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The project's wheel, installed in a new virtual environment outside the checkout."""

    def install(folder):
        venv = folder / "venv"

        def run(*command):
            subprocess.run(command, check=True, env=user_environment(venv))

        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, PROJECT)
        run(sys.executable, "-m", "venv", venv)
        run(venv / "bin/pip", "install", "--no-compile", *folder.glob("*.whl"))

    folder = made_once(tmp_path_factory, "installed", install)
    (wheel,) = folder.glob("*.whl")
    return Installation(wheel, folder / "venv")

"""The package works as users install it: from a wheel, or from a git URL."""

import subprocess
import sys
import zipfile

import pytest

from tests.manual.walkthrough import user_environment
from tests.support.county import at
from tests.support.outside import PROJECT


def assert_serves_the_demo(serve, venv):
    server = serve("--demo", command=[venv / "bin/ecrf"], env=user_environment(venv))
    assert server.find(at(5100, 9000)).name == "Fairview 911"


def test_wheel_holds_only_the_two_packages(installed):
    with zipfile.ZipFile(installed.wheel) as wheel:
        folders = {name.partition("/")[0] for name in wheel.namelist()}
    assert {name for name in folders if not name.endswith(".dist-info")} == {"ecrf", "lvf"}


def test_package_installed_from_a_wheel_serves_the_demo(serve, installed):
    assert_serves_the_demo(serve, installed.venv)


def test_package_installed_from_git_serves_the_demo(serve, tmp_path):
    if not (PROJECT / ".git").exists():
        pytest.skip("this is not a git checkout")
    venv = tmp_path / "venv"
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    install = [venv / "bin/pip", "install", "--no-compile", f"git+file://{PROJECT}"]
    subprocess.run(install, check=True, env=user_environment(venv))
    assert_serves_the_demo(serve, venv)

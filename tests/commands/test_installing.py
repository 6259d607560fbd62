"""The README's commands, and the package as users install it."""

import re
import subprocess
import sys
import zipfile

import pytest

from tests.support.county import at
from tests.support.lost import Reply
from tests.support.outside import PROJECT, program


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, **options).stdout


def curl_lines(text):
    return re.findall(r"^curl [^\n]* -d '[^']*'$", text, re.MULTILINE)


def test_curl_lines_of_the_readme_and_of_the_server(demo_server):
    program("curl")
    lines = curl_lines((PROJECT / "README.md").read_text().replace(":8080", f":{demo_server.port}"))
    replies = [Reply(run("sh", "-c", line)) for line in lines + curl_lines(demo_server.log)]
    assert [(reply.name, reply.is_valid) for reply in replies] == [
        *(("Fairview 911", False), ("Milton Police", True), ("Fairview 911", False))
    ]


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_package_serves_the_demo(serve, tmp_path, origin):
    if origin == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, PROJECT)
        (package,) = tmp_path.glob("*.whl")
        tops = {name.partition("/")[0] for name in zipfile.ZipFile(package).namelist()}
        assert {top for top in tops if not top.endswith(".dist-info")} == {"ecrf", "lvf"}
    elif (PROJECT / ".git").exists():
        package = f"git+file://{PROJECT}"
    else:
        pytest.skip("this is not a git checkout")
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "--no-compile", package)
    server = serve("--demo", command=[tmp_path / "venv/bin/ecrf"])
    assert server.find(at(5100, 9000)).name == "Fairview 911"

"""The manual's commands, programs, links and settings are true."""

import re
import shlex
import subprocess
import sys

from ecrf.config import Config, load_config
from tests.support.outside import PROJECT
from tests.support.servers import ecrf

DOCS = PROJECT / "docs"


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / "commands.md").read_text(), re.DOTALL)


def test_commands(tmp_path):
    for line in "".join(blocks("sh")).splitlines():
        result = ecrf(*shlex.split(line)[1:], cwd=tmp_path)
        assert result.returncode == 0, line + result.stdout + result.stderr


def test_programs(demo_server):
    programs = (text.replace(":8080", f":{demo_server.port}") for text in blocks("python"))
    printed = [
        subprocess.check_output([sys.executable, "-c", text], text=True) for text in programs
    ]
    assert printed == ["Fairview 911\n", "valid\nMain\n"]


def test_links_and_named_tests_exist():
    for page in (PROJECT / "README.md", *DOCS.glob("*.md")):
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    for name in re.findall(r"`(\w+/test_\w+\.py)`", (DOCS / "lost.md").read_text()):
        assert (PROJECT / "tests" / name).exists()


def test_example_config_has_every_setting_at_its_default():
    path = PROJECT / "config" / "ecrf.toml"
    assert load_config(path).model_dump() == Config().model_dump()
    keys = {key for section in Config().model_dump().values() for key in section or ()}
    assert {key for key in keys if not re.search(rf"\b{key}\b", path.read_text())} == set()

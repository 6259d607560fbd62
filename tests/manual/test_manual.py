"""The manual's commands, programs, links and settings are true."""

import re
import shlex
import subprocess
import sys
from importlib import import_module
from operator import attrgetter

from ecrf.config import Config, load_config
from tests.support.outside import PROJECT
from tests.support.servers import ecrf

DOCS = PROJECT / "docs"


def blocks(language):
    """The code blocks of docs/commands.md that are in `language`."""
    return re.findall(f"```{language}\n(.*?)```", (DOCS / "commands.md").read_text(), re.DOTALL)


def test_example_commands_succeed(tmp_path):
    for line in "".join(blocks("sh")).splitlines():
        result = ecrf(*shlex.split(line)[1:], cwd=tmp_path)
        assert result.returncode == 0, line + result.stdout + result.stderr


def test_example_programs_print_what_the_page_says(demo_server):
    programs = (text.replace(":8080", f":{demo_server.port}") for text in blocks("python"))
    printed = [
        subprocess.check_output([sys.executable, "-c", text], text=True) for text in programs
    ]
    assert printed == ["Fairview 911\n", "valid\nMain\n"]


def anchors(page):
    """The names by which a link can point to the page's headings, as GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_files_and_headings_that_exist():
    for page in (PROJECT / "README.md", *DOCS.rglob("*.md")):
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                assert anchor in anchors(target), f"{page.name}: {path}#{anchor}"


def test_tests_named_in_the_conformance_table_exist():
    for name in re.findall(r"`([\w/]+/test_\w+\.py)`", (DOCS / "lost.md").read_text()):
        assert (PROJECT / "tests" / name).exists()


def test_no_page_links_to_source_code():
    for page in (PROJECT / "README.md", *DOCS.rglob("*.md")):
        assert not re.findall(r"\]\([^)]*\.py\b", page.read_text()), page.name


def test_files_and_functions_named_in_the_architecture_exist():
    page = (DOCS / "architecture.md").read_text()
    for path in re.findall(r"`((?:ecrf|lvf|tests|docs)/[\w/.]*)`", page):
        assert (PROJECT / path).exists(), path
    steps = re.findall(r"^\| \d+ \| `(.+?)\.py` \| `(.+?)`", page, re.MULTILINE)
    assert steps
    for path, function in steps:
        assert callable(attrgetter(function)(import_module(path.replace("/", "."))))


def test_example_config_has_every_setting_at_its_default():
    path = PROJECT / "config" / "ecrf.toml"
    assert load_config(path).model_dump() == Config().model_dump()
    keys = {key for section in Config().model_dump().values() for key in section or ()}
    assert {key for key in keys if not re.search(rf"\b{key}\b", path.read_text())} == set()

"""Each guide runs as written, from an installed wheel, and prints what it shows."""

import socket
import sys

import pytest

from tests.manual.walkthrough import Step, follow, read_steps, user_environment
from tests.support.outside import PROJECT, program
from tests.support.servers import free_port

GUIDES = sorted((PROJECT / "docs" / "guides").glob("*.md"))


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_guide(guide, installed, tmp_path):
    program("curl")
    follow(read_steps(guide.read_text()), tmp_path, user_environment(installed.venv))


def test_guides_use_the_wheel_and_not_the_checkout(installed, tmp_path):
    steps = [
        Step("command -v ecrf\n", f"{installed.venv}/bin/ecrf\n"),
        Step("python -c 'import ecrf; print(ecrf.__file__)'\n", f"{installed.venv}/...\n"),
    ]
    follow(steps, tmp_path, user_environment(installed.venv))


@pytest.mark.parametrize(
    ("step", "complaint"),
    [
        (Step("echo one\n", "two\n"), "but the page shows"),
        (Step("echo one; echo two\n", "one\n"), "but the page shows"),
        (Step("echo one two\n", "...\n"), "but the page shows"),
        (Step("echo a warning >&2\n"), "but the page shows"),
        (Step("false\ntrue\n"), "exited with 1"),
    ],
)
def test_a_wrong_step_fails(step, complaint, tmp_path):
    with pytest.raises(AssertionError, match=complaint):
        follow([step, Step("true\n")], tmp_path)


def test_a_step_that_never_ends_fails(tmp_path):
    with pytest.raises(AssertionError, match="never ended"):
        follow([Step("until false; do sleep 1; done\n")], tmp_path, timeout=3)


def test_a_block_that_would_not_be_tested_is_refused():
    with pytest.raises(AssertionError, match="not tested"):
        read_steps("```sh\ntrue\n```\n\n```python\nprint()\n```\n")


def test_the_server_of_a_failed_guide_is_stopped(tmp_path):
    program("curl")
    port = free_port()
    start = Step(
        f"{sys.executable} -m ecrf serve --demo --port 8080 > server.log 2>&1 &\n"
        "curl -s --retry 120 --retry-delay 1 --retry-connrefused http://127.0.0.1:8080/readyz\n",
        "ready\n",
    )
    with pytest.raises(AssertionError, match="exited with 1"):
        follow([start, Step("false\n")], tmp_path, port=port)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))

"""Runs the shell commands on a page of the manual, and compares their output with the page's.

A step is an `sh` block. The `text` block after it is all that the step prints; with no such block,
the step must print nothing. In a `text` block, three or more dots stand for one id, time or path.
"""

import contextlib
import os
import re
import signal
import subprocess
import time
from dataclasses import dataclass

from tests.support.servers import free_port

PORT_IN_THE_MANUAL = "8080"
# Only a bound on a guide that waits for something that never happens; no test measures speed.
TIMEOUT_SECONDS = 600
STOP_SECONDS = 20


@dataclass
class Step:
    commands: str
    output: str = ""


def read_steps(page):
    steps = []
    previous_language = None
    for language, content in re.findall(r"^```(\w*)\n(.*?)^```$", page, re.DOTALL | re.MULTILINE):
        if language == "sh":
            steps.append(Step(content))
        elif language != "bat":  # tests/platform/test_windows.py runs these.
            assert (previous_language, language) == ("sh", "text"), f"not tested:\n{content}"
            steps[-1].output = content
        previous_language = language
    assert steps, "the page has no commands"
    return steps


def user_environment(venv):
    """The environment of a user who has activated `venv`, and cannot import from the checkout."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["PATH"] = f"{venv / 'bin'}{os.pathsep}{os.environ['PATH']}"
    return environment


def follow(steps, folder, environment=None, port=None, timeout=TIMEOUT_SECONDS):
    """Run the steps in one shell, in a new empty folder under `folder`, and check what they print.

    The manual's port is replaced with `port`, or else with a free one. Nothing else is changed.
    """
    port = str(port or free_port())
    working_folder = folder / "work"
    working_folder.mkdir()
    output_files = [folder / f"step{number}.txt" for number in range(len(steps))]
    script = "set -e\n"
    for step, output_file in zip(steps, output_files, strict=True):
        commands = step.commands.replace(PORT_IN_THE_MANUAL, port)
        script += f"{{\n{commands}}} > '{output_file}' 2>&1\n"

    exit_code = run_script(script, working_folder, environment, timeout)

    started = [pair for pair in zip(steps, output_files, strict=True) if pair[1].exists()]
    assert started, "the commands are not valid shell syntax"
    for step, output_file in started:
        # CSV files begin with a byte order mark, which a terminal does not show.
        printed = output_file.read_text().replace("\ufeff", "")
        expected = step.output.replace(PORT_IN_THE_MANUAL, port)
        assert matches(expected, printed), (
            f"these commands:\n{step.commands}\nprinted:\n{printed}\n"
            f"but the page shows:\n{expected}"
        )
    assert exit_code is not None, f"these commands never ended:\n{step.commands}"
    assert exit_code == 0, f"the shell exited with {exit_code} at or after:\n{step.commands}"


def matches(expected, printed):
    pattern = r"\S+".join(re.escape(part) for part in re.split(r"\.{3,}", expected))
    return re.fullmatch(pattern, printed) is not None


def run_script(script, folder, environment, timeout):
    """Return the script's exit code, or None if it timed out. Stop whatever it left running."""
    shell = subprocess.Popen(
        ["bash", "-c", script],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        return shell.wait(timeout)
    except subprocess.TimeoutExpired:
        return None
    finally:
        stop_process_group(shell)


def stop_process_group(shell):
    """Stop the shell and the servers that it started, which share its process group."""
    deadline = time.monotonic() + STOP_SECONDS
    with contextlib.suppress(ProcessLookupError):  # The group is empty, so all have stopped.
        os.killpg(shell.pid, signal.SIGTERM)
        shell.wait()
        while time.monotonic() < deadline:
            os.killpg(shell.pid, 0)
            time.sleep(0.05)
        os.killpg(shell.pid, signal.SIGKILL)

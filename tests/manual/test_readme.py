"""The README's examples give the answers that it shows, and its recipe works on a real county."""

import re
import shlex
import subprocess

import pytest

from tests.manual.walkthrough import follow, read_steps
from tests.support.county import DEMO, at
from tests.support.data.real import gallatin_structures
from tests.support.lost import Reply, point
from tests.support.outside import PROJECT, program, shared
from tests.support.servers import Server, ecrf

STEPS = read_steps((PROJECT / "README.md").read_text())
CURL_STEPS = [step for step in STEPS if step.commands.startswith("curl")]


def test_examples_print_what_is_shown(demo_server, tmp_path):
    program("curl")
    follow(CURL_STEPS, tmp_path, port=demo_server.port)


def test_curl_commands_of_the_readme_and_of_the_demos_greeting(demo_server):
    program("curl")
    readme = "".join(step.commands for step in CURL_STEPS).replace(":8080", f":{demo_server.port}")
    commands = re.findall(r"^curl [^\n]* -d '[^']*'", readme + demo_server.log, re.MULTILINE)
    replies = [Reply(subprocess.check_output(["sh", "-c", command])) for command in commands]
    assert [(reply.name, reply.is_valid) for reply in replies] == [
        ("Fairview 911", False),
        ("Milton Police", True),
        ("Fairview 911", False),
    ]


@pytest.fixture
def follow_recipe(tmp_path):
    """Run the commands of "Your own county", with `my-county` as a link to the given folder.

    Return the result of `ecrf check`, and the server, which has yet to be started on a free port.
    """

    def run(county_folder):
        (tmp_path / "my-county").symlink_to(county_folder)
        (recipe,) = [step.commands for step in STEPS if "my-county" in step.commands]
        inspect, check, serve = (shlex.split(line, comments=True) for line in recipe.splitlines())
        assert [inspect[:2], check[:2], serve[:2]] == [
            ["ecrf", "inspect"],
            ["ecrf", "check"],
            ["ecrf", "serve"],
        ]
        inspected = ecrf(*inspect[1:], cwd=tmp_path)
        assert inspected.returncode == 0, inspected.stderr
        return ecrf(*check[1:], cwd=tmp_path), Server(tmp_path, *serve[2:])

    return run


def test_own_county_recipe_on_gallatins_files(follow_recipe):
    checked, server = follow_recipe(shared("real/gallatin-county-mt"))
    # The published files have real faults, so the check works and its answer is no.
    assert checked.returncode == 1, checked.stderr
    assert "[duplicate-address]" in checked.stdout

    address, (longitude, latitude) = next(
        (address, position)
        for address, position in gallatin_structures()
        if address.get("A3") == "BELGRADE"
    )
    with server:
        by_address = server.validate(**address)
        assert by_address.is_valid
        assert by_address.name == "GALLMT"
        assert server.find(point(latitude, longitude)).name == "GALLMT"


def test_own_county_recipe_on_data_that_needs_no_profile(follow_recipe):
    checked, server = follow_recipe(DEMO)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    with server:
        assert server.find(at(5100, 9000)).name == "Fairview 911"

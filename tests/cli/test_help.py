"""`--help` is complete on a terminal of 80 columns."""

import click
import pytest
from click.testing import CliRunner

from ecrf.cli.main import ecrf

CONTEXT = click.Context(ecrf)
COMMANDS = {name: ecrf.get_command(CONTEXT, name) for name in ecrf.list_commands(CONTEXT)}


def test_no_summary_is_cut_off():
    # Click leaves the last two columns of a terminal empty.
    shown = CliRunner().invoke(ecrf, ["--help"], terminal_width=78).stdout
    lines = shown.partition("Commands:\n")[2].splitlines()
    summaries = dict(line.split(maxsplit=1) for line in lines)
    assert summaries == {name: command.help.splitlines()[0] for name, command in COMMANDS.items()}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_explained_in_a_sentence(name):
    for option in COMMANDS[name].params:
        if isinstance(option, click.Option):
            explanation = (option.help or "").partition("  [default")[0]
            assert explanation[:1].isupper() and explanation.endswith("."), option.opts

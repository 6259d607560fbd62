"""The `ecrf` command, and its exit codes.

It exits with 0 if all is well, with 1 if the command worked and the answer is no, and with 2 if
the command could not do its work. A command returns 0 or 1, and raises an exception for 2.
"""

import sys
import traceback
from importlib import import_module

import click

from ecrf.model.problems import InputError
from ecrf.platform.processes import treat_closing_as_ctrl_c
from ecrf.platform.terminal import MisquotedArgument, command_line_arguments, prepare_output

EXIT_COULD_NOT_WORK = 2

# Each command is the function of the same name in this module of ecrf.cli. `ecrf --help` lists
# them in this order, with the first sentence of each docstring, which must fit on one line.
_MODULE_OF_COMMAND = {
    "serve": "serve",
    "route": "route",
    "validate": "validate",
    "inspect": "inspect",
    "check": "check",
    "diff": "diff",
    "test": "scenarios",
    "replay": "replay",
    "convert": "convert",
    "versions": "versions",
    "rollback": "versions",
    "accept": "versions",
    "discrepancies": "discrepancies",
}


class _LazyGroup(click.Group):
    """Imports a command only when it is needed, so that one does not load the libraries of all."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULE_OF_COMMAND)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULE_OF_COMMAND:
            return None
        module = import_module(f"ecrf.cli.{_MODULE_OF_COMMAND[cmd_name]}")
        command: click.Command = getattr(module, cmd_name)
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ecrf")
def ecrf() -> None:
    """Route 9-1-1 calls and validate addresses over LoST, straight from GIS files."""


def main() -> None:
    prepare_output()
    treat_closing_as_ctrl_c()
    try:
        sys.exit(ecrf(command_line_arguments(), prog_name="ecrf", standalone_mode=False))
    except click.ClickException as error:
        error.show()
    except (InputError, MisquotedArgument) as error:
        click.echo(f"Error: {error}", err=True)
    except OSError as error:
        file_prefix = f"{error.filename}: " if error.filename else ""
        click.echo(f"Error: {file_prefix}{error.strerror or error}", err=True)
    except click.Abort:
        click.echo("Stopped", err=True)
    except Exception:  # Left to itself, Python would exit with 1, which here means "no".
        traceback.print_exc()
    sys.exit(EXIT_COULD_NOT_WORK)

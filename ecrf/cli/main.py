"""The `ecrf` command. Exit codes: 0 all is well; 1 the answer is no; 2 it could not do its work."""

import sys
import traceback
from importlib import import_module

import click

from ecrf.model.problems import InputError

# Each is imported only when it runs, so that starting one does not load the libraries of all.
_COMMANDS = {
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


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"ecrf.cli.{_COMMANDS[cmd_name]}"), cmd_name)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ecrf")
def ecrf() -> None:
    """Route 9-1-1 calls and validate addresses over LoST, straight from GIS files."""


def main() -> None:
    try:
        sys.exit(ecrf(prog_name="ecrf", standalone_mode=False))
    except click.ClickException as error:
        error.show()
    except InputError as error:
        click.echo(f"Error: {error}", err=True)
    except OSError as error:
        click.echo(f"Error: {error.filename or ''}: {error.strerror or error}", err=True)
    except click.Abort:
        click.echo("Stopped", err=True)
    except Exception:  # Python would exit with 1, which here means "no"
        traceback.print_exc()
    sys.exit(2)

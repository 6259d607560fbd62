"""`ecrf versions`, `ecrf rollback` and `ecrf accept`"""

import json
from pathlib import Path
from typing import Any

import click

from ecrf.cli.common import config_option, json_option, print_table, state_option
from ecrf.config import load_config
from ecrf.model.text import one_line
from ecrf.model.times import format_time
from ecrf.provisioning.state import StateDirectory


def state_directory(state: Path | None, config: Path | None) -> StateDirectory:
    settings = load_config(config, state={"path": state})
    if settings.state.path is None:
        raise click.UsageError("Give --state, or a --config that names a state directory.")
    return StateDirectory(settings.state.path, settings.routing.join, create=False)


@click.command()
@state_option
@config_option
@json_option
def versions(state: Path | None, config: Path | None, as_json: bool) -> None:
    """List the versions of the data that a state directory keeps."""
    directory = state_directory(state, config)
    live = directory.live().number
    listed: list[dict[str, Any]] = []
    before: dict[str, str] = {}
    for version in directory.versions():
        changed = {name for name, _ in version.sources.items() ^ before.items()}
        before = version.sources
        listed.append(
            {
                "number": version.number,
                "version": version.id,
                "created": format_time(int(version.created)),
                "live": version.number == live,
                "changed": sorted(changed),
            }
        )
    held = directory.live().held
    if as_json:
        click.echo(json.dumps({"versions": listed, "held": held and held.version}, indent=2))
        return
    rows = (
        [str(v["number"]), v["version"], v["created"], "live" * v["live"], ", ".join(v["changed"])]
        for v in listed
    )
    print_table([["NUMBER", "VERSION", "CREATED", "", "SOURCES CHANGED"], *rows])
    if held:
        click.echo(one_line(f"Version {held.version} is held: {'; '.join(held.reasons)}"))


@click.command()
@click.argument("version", required=False)
@state_option
@config_option
def rollback(version: str | None, state: Path | None, config: Path | None) -> None:
    """Make an earlier VERSION live again; by default, the one before.

    A running server follows at once. Each source stays rolled back until its content next changes.
    """
    restored = state_directory(state, config).roll_back(version)
    click.echo(f"Version {restored.id} is live again, as number {restored.number}")


@click.command()
@click.argument("version", required=False)
@state_option
@config_option
def accept(version: str | None, state: Path | None, config: Path | None) -> None:
    """Let the VERSION that the gate holds go live. A running server follows at once."""
    accepted = state_directory(state, config).accept(version)
    click.echo(f"Version {accepted.id} is live, as number {accepted.number}")

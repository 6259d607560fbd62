"""`ecrf versions`, `rollback` and `accept`: see and choose the versions in a state directory."""

from pathlib import Path
from typing import NamedTuple

import click

from ecrf.cli.common.loading import open_state_directory
from ecrf.cli.common.options import config_option, json_option, state_option
from ecrf.cli.common.output import print_json, print_table
from ecrf.model.text import one_line
from ecrf.model.times import format_time
from ecrf.provisioning.state import StateDirectory


class _VersionSummary(NamedTuple):
    """What is shown of one version. The field names are those of the released JSON output."""

    number: int
    version: str
    created: str
    live: bool
    changed: list[str]  # The sources that were added, changed or removed since the version before.


@click.command()
@state_option
@config_option
@json_option
def versions(state_folder: Path | None, config_file: Path | None, as_json: bool) -> None:
    """List the versions of the data in a state directory."""
    state = open_state_directory(state_folder, config_file)
    summaries = _summarize_versions(state)
    held = state.live().held
    if as_json:
        listed = [summary._asdict() for summary in summaries]
        print_json({"versions": listed, "held": held.version if held else None})
        return

    rows = [["NUMBER", "VERSION", "CREATED", "", "SOURCES CHANGED"]]
    for summary in summaries:
        mark = "live" if summary.live else ""
        changed = ", ".join(summary.changed)
        rows.append([str(summary.number), summary.version, summary.created, mark, changed])
    print_table(rows)
    if held:
        click.echo(one_line(f"Version {held.version} is held: {'; '.join(held.reasons)}"))


def _summarize_versions(state: StateDirectory) -> list[_VersionSummary]:
    live_number = state.live().number
    summaries = []
    previous_sources: dict[str, str] = {}
    for version in state.versions():
        changed = {name for name, _ in version.sources.items() ^ previous_sources.items()}
        summaries.append(
            _VersionSummary(
                number=version.number,
                version=version.id,
                created=format_time(int(version.created)),
                live=version.number == live_number,
                changed=sorted(changed),
            )
        )
        previous_sources = version.sources
    return summaries


@click.command()
@click.argument("version", required=False)
@state_option
@config_option
def rollback(version: str | None, state_folder: Path | None, config_file: Path | None) -> None:
    """Make an earlier version of the data live again.

    VERSION is a number or a version from `ecrf versions`. By default it is the one before the live
    one. A running server follows at once. Each source stays rolled back until its content next
    changes.
    """
    restored = open_state_directory(state_folder, config_file).roll_back(version)
    click.echo(f"Version {restored.id} is live again, as number {restored.number}")


@click.command()
@click.argument("version", required=False)
@state_option
@config_option
def accept(version: str | None, state_folder: Path | None, config_file: Path | None) -> None:
    """Make the held version of the data live.

    A server holds new data that looks harmful, and `ecrf versions` says why. Give the id that
    it shows as VERSION, to make sure that the held version is still the one that you reviewed. A
    running server follows at once.
    """
    accepted = open_state_directory(state_folder, config_file).accept(version)
    click.echo(f"Version {accepted.id} is live, as number {accepted.number}")

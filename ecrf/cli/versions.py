"""`ecrf versions`, `rollback` and `accept`: see and choose the versions in a state directory."""

import getpass
import os
from pathlib import Path
from typing import NamedTuple

import click

from ecrf.cli.common.loading import open_state_directory
from ecrf.cli.common.options import config_option, json_option, state_option
from ecrf.cli.common.output import print_json, print_table, warn
from ecrf.config import load_config
from ecrf.model.problems import InputError
from ecrf.model.text import counted, one_line
from ecrf.model.times import format_time
from ecrf.provisioning.finding_harm import judge_findings
from ecrf.provisioning.lost_ground import may_have_lost_ground, warnings_of_lost_ground
from ecrf.provisioning.state import choices
from ecrf.provisioning.state.actions import ActionLog
from ecrf.provisioning.state.damage import Inspection, inspect
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.provisioning.state.records import LiveState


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
@click.option(
    "--verify",
    is_flag=True,
    help="Also check every stored file against its checksum, and exit with 1 if any is damaged.",
)
@json_option
def versions(
    state_folder: Path | None, config_file: Path | None, verify: bool, as_json: bool
) -> int:
    """List the versions of the data in a state directory."""
    state = open_state_directory(state_folder, config_file)
    live = state.live()
    summaries = _summarize_versions(state, live)
    found = inspect(state) if verify else None
    if as_json:
        listing = {
            "versions": [summary._asdict() for summary in summaries],
            "held": live.held_version,
            "held_sources": {name: upload.id for upload in live.held for name in upload.changes},
        }
        damage = {"damage": [str(damage) for damage in found.damage]} if found else {}
        print_json(listing | damage)
    else:
        _print_versions(summaries)
        for upload in live.held:
            first_reason, *other_reasons = map(one_line, upload.reasons)
            click.echo(f"Version {upload.id} is held: {first_reason}")
            for reason in other_reasons:
                click.echo(f"  Also, {reason}")
            click.echo(f"  To accept it, run: {upload.accept_command(state.folder)}")
        if found:
            _print_inspection(found, is_compiled=state.store.is_compiled(live.sources))
    return 1 if found and found.damage else 0


def _print_versions(summaries: list[_VersionSummary]) -> None:
    rows = [["NUMBER", "VERSION", "CREATED", "", "SOURCES CHANGED"]]
    for summary in summaries:
        mark = "live" if summary.live else ""
        changed = ", ".join(summary.changed)
        rows.append([str(summary.number), summary.version, summary.created, mark, changed])
    print_table(rows)


def _print_inspection(found: Inspection, is_compiled: bool) -> None:
    for damage in found.damage:
        click.echo(one_line(str(damage)))
    if found.damage:
        click.echo(
            f"Found {counted(len(found.damage), 'damaged file')}. A server that uses this directory"
            " repairs what it can, and logs what it did."
        )
        return
    click.echo("No file is damaged.")
    if found.has_format_1_files:
        click.echo("Some files are from an earlier release, and have no checksums yet.")
    elif not is_compiled:
        click.echo("The live version is not compiled for these settings. A server will compile it.")


def _summarize_versions(state: StateDirectory, live: LiveState) -> list[_VersionSummary]:
    summaries = []
    previous_sources: dict[str, str] = {}
    for version in state.versions():
        if version.number > (live.number or 0):
            continue  # Its commit is under way, or did not finish.
        changed = {name for name, _ in version.sources.items() ^ previous_sources.items()}
        summaries.append(
            _VersionSummary(
                number=version.number,
                version=version.id,
                created=format_time(int(version.created)),
                live=version.number == live.number,
                changed=sorted(changed),
            )
        )
        previous_sources = version.sources
    return summaries


@click.command()
@click.argument("version", required=False)
@click.option("--source", metavar="NAME", help="Roll back only this source, such as kay.gpkg.")
@state_option
@config_option
def rollback(
    version: str | None, source: str | None, state_folder: Path | None, config_file: Path | None
) -> None:
    """Make an earlier version of the data live again.

    VERSION is a number or a version from `ecrf versions`. By default the last change is undone,
    or with --source that source's last change. A running server follows at once. Each source stays
    rolled back until its features next change.
    """
    state = open_state_directory(state_folder, config_file)
    choice = choices.roll_back(state, version, source)
    _record(state, "rollback", choice)
    click.echo(f"Version {choice.version.id} is live again, as number {choice.version.number}")
    _print_changed_sources(choice)
    routing = load_config(config_file).routing
    judge_findings(state.store, choice.version.sources, routing)
    if may_have_lost_ground(choice):
        for warning in warnings_of_lost_ground(state.store, choice, routing):
            warn(warning)


@click.command()
@click.argument("version", required=False)
@click.option("--source", metavar="NAME", help="Accept only this source's held upload.")
@state_option
@config_option
def accept(
    version: str | None, source: str | None, state_folder: Path | None, config_file: Path | None
) -> None:
    """Make the held version of the data live.

    A server holds new data that looks harmful, and `ecrf versions` says why. Give the id that
    it shows as VERSION, to make sure that the held version is still the one that you reviewed. With
    neither VERSION nor --source, every held upload is accepted. A running server follows at once.
    """
    state = open_state_directory(state_folder, config_file)
    choice = choices.accept(state, version, source)
    _record(state, "accept", choice)
    click.echo(f"Version {choice.version.id} is live, as number {choice.version.number}")
    _print_changed_sources(choice)
    judge_findings(state.store, choice.version.sources, load_config(config_file).routing)


def _name_of_user() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (ImportError, KeyError, OSError):  # A container's user often has no name.
        return "unknown"


def _record(state: StateDirectory, action: str, choice: choices.Choice) -> None:
    try:
        for name in choice.changed:
            ActionLog(state.folder).record(
                user=_name_of_user(),
                client="command line",
                action=action,
                source=name,
                detail=f"version {choice.version.id} went live",
                version=choice.version.id,
            )
    except (InputError, OSError) as error:
        warn(f"this was done, but could not be recorded: {error}")


def _print_changed_sources(choice: choices.Choice) -> None:
    click.echo(one_line(f"Sources changed: {', '.join(choice.changed) or 'none'}"))

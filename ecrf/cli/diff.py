"""`ecrf diff`: compare how two versions of the data route."""

import time
from pathlib import Path

import click

from ecrf.cli.common.loading import CompiledData, compile_data
from ecrf.cli.common.options import (
    PATH,
    build_config,
    config_option,
    json_option,
    profile_option,
    report_option,
)
from ecrf.cli.common.output import print_json
from ecrf.config import Config
from ecrf.model.text import one_line
from ecrf.quality.diff.changes import Diff
from ecrf.quality.diff.modified import NamedSources, find_modified
from ecrf.quality.diff.output import diff_as_findings, diff_as_json
from ecrf.quality.reports.files import refuse_unwritable, write_report
from ecrf.quality.reports.report import Report
from ecrf.routing.router import Router

# The terminal shows this many changed features. A report or --json has them all.
MAX_PRINTED = 20


@click.command()
@click.argument("old", type=PATH)
@click.argument("new", type=PATH)
@profile_option
@config_option
@report_option
@json_option
def diff(
    old: Path,
    new: Path,
    profile: str | None,
    config_file: Path | None,
    report_files: tuple[Path, ...],
    as_json: bool,
) -> int:
    """List what would route differently if NEW replaced OLD.

    OLD and NEW are each a GIS file, folder or archive. The records that were edited are listed too,
    by their ids. Exits with 1 if any calls would move to another agency, or if any address point or
    range is removed, even one whose address stays valid.
    """
    refuse_unwritable(report_files, (old, new))
    old_config = _build_config_for(old, profile, config_file)
    new_config = _build_config_for(new, profile, config_file)
    max_listed = None if report_files or as_json else MAX_PRINTED

    with compile_data(old_config) as old_data, compile_data(new_config) as new_data:
        old_data.warn_of_unread_layers()
        new_data.warn_of_unread_layers()
        before = Router(old_data.open_snapshot(), old_config.routing)
        after = Router(new_data.open_snapshot(), new_config.routing)
        modified = list(find_modified(_named_sources(old_data), _named_sources(new_data)))
        changes = diff_as_json(Diff(before, after, time.time()), modified, max_listed)
        report = Report(diff_as_findings(changes))
        for move in changes["moves"]:
            del move["shape"]  # The findings have the geometry, and the JSON does without it.
        title = f"From {old.name} to {new.name}"
        for path in report_files:
            sources = new_data.state.store.sources(new_data.version.sources)
            write_report(path, title, report, changes, after.snapshot, sources)

    if as_json:
        print_json(changes)
    else:
        _print_changes(changes["summary"], report)
    return 1 if changes["moves"] or changes["removed"] or changes["ranges_removed"] else 0


def _named_sources(data: CompiledData) -> NamedSources:
    return data.state.store.sources_by_name(data.version.sources)


def _build_config_for(path: Path, profile: str | None, config_file: Path | None) -> Config:
    """Return a Config whose only data is `path`, whatever sources the config file names."""
    config = build_config(data=(path,), demo=False, profile=profile, config_file=config_file)
    return config.model_copy(update={"data": config.data.without_polled()})


def _print_changes(summary: list[str], report: Report) -> None:
    for line in summary or ["No address or area changes"]:
        click.echo(one_line(line))
    about_features = [finding for finding in report.findings if finding.ids]
    for finding in about_features[:MAX_PRINTED]:
        click.secho(f"  {finding.check}: {one_line(str(finding))}", dim=True)

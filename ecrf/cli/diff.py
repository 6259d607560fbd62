"""`ecrf diff`"""

import json
import time
from pathlib import Path

import click

from ecrf.cli.common import (
    PATH,
    compiled,
    config_option,
    configured,
    json_option,
    profile_option,
    report_option,
)
from ecrf.model.text import one_line
from ecrf.quality.diff import Diff
from ecrf.quality.diff_report import diff_as_findings, diff_as_json
from ecrf.quality.report import Report
from ecrf.quality.reports.files import refuse_unwritable, write_report
from ecrf.routing.router import Router

_MOST_PRINTED = 20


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
    config: Path | None,
    reports: tuple[Path, ...],
    as_json: bool,
) -> int:
    """Say whose calls would go somewhere else, if NEW replaced OLD."""
    refuse_unwritable(reports, (old, new))
    configs = [configured((path,), False, profile, config) for path in (old, new)]
    configs = [
        c.model_copy(update={"data": c.data.model_copy(update={"postgis": (), "arcgis": ()})})
        for c in configs
    ]
    with compiled(configs[0]) as (old_state, old_version), compiled(configs[1]) as (state, version):
        snapshots = old_state.open(old_version), state.open(version)
        before, after = (Router(snapshot, configs[0].routing) for snapshot in snapshots)
        found = diff_as_json(
            Diff(before, after, time.time()), None if reports or as_json else _MOST_PRINTED
        )
        report = Report(diff_as_findings(found))
        for move in found["moves"]:
            del move["shape"]
        for path in reports:
            write_report(
                path,
                f"From {old.name} to {new.name}",
                report,
                found,
                snapshots[1],
                state.store.sources(version.sources),
            )
    if as_json:
        click.echo(json.dumps(found, indent=2))
    else:
        for line in found["summary"] or ["No address or area changes"]:
            click.echo(one_line(line))
        for finding in [f for f in report.findings if f.ids][:_MOST_PRINTED]:
            click.secho(f"  {finding.check}: {one_line(str(finding))}", dim=True)
    return int(bool(found["moves"] or found["removed"] or found["ranges_removed"]))

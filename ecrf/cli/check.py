"""`ecrf check`"""

import json
from pathlib import Path
from typing import Any

import click

from ecrf.cli.common import (
    PATH,
    compiled,
    configured,
    customers_option,
    data_options,
    json_option,
    progress_bar,
    report_option,
)
from ecrf.config import ServerSettings
from ecrf.model.text import one_line
from ecrf.quality.check import check as run_checks
from ecrf.quality.checks.synchronization import Records
from ecrf.quality.report import Report
from ecrf.quality.reports.discrepancies import write_discrepancies
from ecrf.quality.reports.files import refuse_unwritable, write_report
from ecrf.routing.router import Router
from ecrf.sources.legacy import standing_records
from ecrf.sources.legacy_layouts import Kind

_EXAMPLES = 2


def _records(path: Path | None, kind: Kind, customers: bool) -> Records | None:
    return Records(standing_records(path, kind), path.name, customers) if path else None


def _reporter(settings: ServerSettings) -> dict[str, str]:
    return {
        "reportingAgencyName": settings.agency or settings.name,
        "reportingContactJcard": settings.jcard,
        "resolutionUri": f"mailto:{settings.contact_email or f'postmaster@{settings.name}'}",
    }


def _print(report: Report) -> None:
    totals = {"critical": 0, "warning": 0}
    for group in report.groups:
        first = group.findings[0]
        totals[first.severity] += group.count
        label = click.style(
            f"{first.severity:8}", fg="red" if first.severity == "critical" else "yellow"
        )
        click.echo(
            f"{label} {group.count:>7,}  {group.advice.title} [{first.check}]. {group.advice.mend}"
        )
        for finding in group.findings[:_EXAMPLES]:
            click.secho(f"{'':18}{one_line(str(finding))}", dim=True)
    for note in report.notes():
        click.echo(note)
    click.echo(f"{totals['critical']:,} critical, {totals['warning']:,} warnings")


@click.command()
@data_options
@click.option("--msag", type=PATH, metavar="FILE", help="Compare with this MSAG.")
@click.option("--ali", type=PATH, metavar="FILE", help="Compare with these ALI records.")
@customers_option
@report_option
@click.option(
    "--discrepancies", type=PATH, metavar="DIR", help="Write i3 reports, one file for each agency."
)
@json_option
def check(
    msag: Path | None,
    ali: Path | None,
    customers: bool,
    reports: tuple[Path, ...],
    discrepancies: Path | None,
    as_json: bool,
    **data: Any,
) -> int:
    """Find the faults in DATA before they misroute a call."""
    config = configured(**data)
    refuse_unwritable(reports, (*config.data.paths, msag, ali))
    legacy = _records(msag, "MSAG", customers), _records(ali, "ALI", customers)
    with (
        compiled(config, checks_fields=True, skip=(msag, ali)) as (state, version),
        progress_bar() as progress,
    ):
        progress("checking", 0.9)
        snapshot, sources = state.open(version), state.store.sources(version.sources)
        report = run_checks(
            state.store, version.sources, Router(snapshot, config.routing), config.check, *legacy
        )
        content = (
            report.as_json()
            if as_json or any(path.suffix.lower() == ".json" for path in reports)
            else None
        )
        for path in reports:
            write_report(
                path,
                f"Findings in {', '.join(list(version.sources)[:3])}",
                report,
                content,
                snapshot,
                sources,
            )
        if discrepancies:
            write_discrepancies(discrepancies, report.findings, sources, _reporter(config.server))
    if as_json:
        click.echo(json.dumps(content, indent=2))
    else:
        _print(report)
    return int(any(finding.severity == "critical" for finding in report.findings))

"""`ecrf check`: run the data quality checks, and print or write their findings."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import click

from ecrf.cli.common.loading import compile_data
from ecrf.cli.common.options import (
    DATA_HELP,
    PATH,
    build_config,
    customers_option,
    data_options,
    json_option,
    report_option,
)
from ecrf.cli.common.output import print_json, progress_bar, warn
from ecrf.config import ServerSettings
from ecrf.model.problems import NO_HARM, NO_ROUTE_HARM, WRONG_AGENCY, Finding
from ecrf.model.text import counted, one_line
from ecrf.quality.checks.run import check as run_checks
from ecrf.quality.checks.synchronization import Records
from ecrf.quality.reports.discrepancies import write_discrepancies
from ecrf.quality.reports.files import refuse_unwritable, write_report
from ecrf.quality.reports.report import HARM_HEADINGS, Group, Report
from ecrf.routing.router import Router
from ecrf.sources.msag.layouts import Kind
from ecrf.sources.msag.reader import current_records, is_exchange_file
from ecrf.sources.msag.tables.table import open_tables

_CAUSES_PER_GROUP = 3
_HARM_COLOURS = {WRONG_AGENCY: "red", NO_ROUTE_HARM: "yellow", NO_HARM: None}
# Examples line up with the title of their group, after its severity and count.
_EXAMPLE_INDENT = " " * 18
_DETAIL = "  "  # Lines that belong to the line above them start with this.
_SOURCES_IN_TITLE = 3


@click.command(epilog=DATA_HELP)
@data_options
@click.option("--msag", type=PATH, metavar="FILE", help="Also compare the data with this MSAG.")
@click.option(
    "--ali", type=PATH, metavar="FILE", help="Also compare the data with these ALI records."
)
@click.option(
    "--column",
    "column_options",
    metavar="PART=NAME",
    multiple=True,
    help="Read PART of an MSAG or ALI table from the column NAME. PART is low, high, parity,"
    " number, street_name, street_type, community, esn and so on; msag.PART or ali.PART is for that"
    " table only. With no NAME, that part is not read. May be repeated.",
)
@customers_option
@report_option
@click.option(
    "--discrepancies",
    "discrepancy_folder",
    type=PATH,
    metavar="DIR",
    help="Write NENA i3 discrepancy reports to this folder, one file for each agency.",
)
@json_option
def check(
    msag: Path | None,
    ali: Path | None,
    column_options: tuple[str, ...],
    with_customers: bool,
    report_files: tuple[Path, ...],
    discrepancy_folder: Path | None,
    as_json: bool,
    **data_arguments: Any,
) -> int:
    """Find the faults in DATA before they misroute a call.

    Those that send calls to the wrong agency come first, and then those that leave calls with no
    route. Exits with 1 if any finding is critical, whatever its harm.
    """
    config = build_config(**data_arguments)
    refuse_unwritable(report_files, (*config.data.paths, msag, ali))
    legacy_records = _read_legacy_files({"MSAG": msag, "ALI": ali}, column_options, with_customers)
    msag_records, ali_records = legacy_records.get("MSAG"), legacy_records.get("ALI")
    needs_json = as_json or any(path.suffix.lower() == ".json" for path in report_files)

    with (
        compile_data(config, with_field_checks=True, skip=(msag, ali)) as (state, version),
        progress_bar() as progress,
    ):
        progress("checking", 0.9)
        snapshot = state.open(version)
        sources = state.store.sources(version.sources)
        router = Router(snapshot, config.routing)
        report = run_checks(
            state.store, version.sources, router, config.check, msag_records, ali_records
        )
        report_json = report.as_json() if needs_json else None
        title = f"Findings in {', '.join(list(version.sources)[:_SOURCES_IN_TITLE])}"
        for path in report_files:
            write_report(path, title, report, report_json, snapshot, sources)
        if discrepancy_folder:
            reporter = _describe_reporter(config.server)
            write_discrepancies(discrepancy_folder, report.findings, sources, reporter)

    if as_json:
        print_json(report_json)
    else:
        _print_report(report)
    return 1 if any(finding.severity == "critical" for finding in report.findings) else 0


def _read_legacy_files(
    paths: dict[Kind, Path | None], column_options: tuple[str, ...], with_customers: bool
) -> dict[Kind, Records]:
    """Read the MSAG and ALI files, and say on standard error how any tables among them are read."""
    given = {kind: path for kind, path in paths.items() if path}
    table_paths = {kind: path for kind, path in given.items() if not is_exchange_file(path)}
    tables = open_tables(table_paths, column_options)
    notes = [note for table in tables.values() for note in table.notes]
    records = {
        kind: Records(
            current_records(path, kind, tables.get(kind), notes), path.name, with_customers
        )
        for kind, path in given.items()
    }
    for note in notes:
        click.echo(note, err=True)
    for table in tables.values():
        for message in table.warnings:
            warn(message)
    return records


def _describe_reporter(settings: ServerSettings) -> dict[str, str]:
    """Return the fields of a discrepancy report that say who is reporting."""
    email = settings.contact_email or f"postmaster@{settings.name}"
    return {
        "reportingAgencyName": settings.agency or settings.name,
        "reportingContactJcard": settings.jcard,
        "resolutionUri": f"mailto:{email}",
    }


def _print_report(report: Report) -> None:
    """Print the groups of findings under a heading for each harm, and then the totals."""
    totals: Counter[str] = Counter()
    for harm, groups in groupby(report.groups, key=lambda group: group.findings[0].harm):
        if harm:
            click.secho(f"{HARM_HEADINGS[harm]}:", fg=_HARM_COLOURS[harm], bold=True)
        for group in groups:
            totals[group.findings[0].severity] += group.count
            _print_group(group)
        click.echo()
    for note in report.notes():
        click.echo(note)
    harms = [f"{count:,} {harm}" for harm, count in report.harm_counts.items()]
    click.echo(f"Harm: {', '.join(harms)}")
    click.echo(f"{totals['critical']:,} critical, {counted(totals['warning'], 'warning')}")


def _print_group(group: Group) -> None:
    first, advice = group.findings[0], group.advice
    severity = click.style(f"{first.severity:8}", fg=_HARM_COLOURS[first.harm or NO_HARM])
    click.echo(f"{severity} {group.count:>7,}  {advice.title} [{first.check}]. {advice.fix}")
    for line in _describe_harmful(group) if first.is_harmful else _describe_harmless(group):
        indent = _EXAMPLE_INDENT + (_DETAIL if line.startswith(_DETAIL) else "")
        click.secho(indent + one_line(line), dim=not first.is_harmful)


def _describe_harmful(group: Group) -> Iterator[str]:
    """Give an example of each of the largest causes, with what it does to calls."""
    causes = group.causes
    for cause in causes[:_CAUSES_PER_GROUP]:
        example = cause.findings[0]
        if len(cause.findings) == 1:
            yield str(example)
            yield f"{_DETAIL}{_effect_of(example)}{_in_brackets(cause.addresses)}."
        else:
            totals = f"{cause.count:,} findings{_in_brackets(cause.addresses)}"
            yield f"{cause.label}: {totals}, such as"
            yield f"{_DETAIL}{example}"
            yield f"{_DETAIL}{_effect_of(example)}."
    if rest := causes[_CAUSES_PER_GROUP:]:
        addresses = sum(cause.addresses for cause in rest)
        yield f"and {counted(len(rest), 'more cause')}{_in_brackets(addresses)}"


def _describe_harmless(group: Group) -> Iterator[str]:
    """Give one example, with why it does no harm, and the totals."""
    example, cause_count = group.findings[0], len(group.causes)
    yield str(example)
    if group.count > 1 and (cause_count > 1 or group.addresses):
        totals = f"{counted(cause_count, 'cause')}{_in_brackets(group.addresses)}"
        yield f"{_DETAIL}{_effect_of(example)}. In all, {totals}."
    else:
        yield f"{_DETAIL}{_effect_of(example)}."


def _effect_of(finding: Finding) -> str:
    return finding.effect[:1].upper() + finding.effect[1:]


def _in_brackets(addresses: int) -> str:
    return f" ({counted(addresses, 'address')})" if addresses else ""

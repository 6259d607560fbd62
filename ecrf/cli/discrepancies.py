"""`ecrf discrepancies`"""

import json
from dataclasses import asdict
from pathlib import Path

import click

from ecrf.cli.common import config_option, json_option, print_table, state_option
from ecrf.cli.versions import state_directory
from ecrf.provisioning.discrepancy_store import RESOLUTIONS, DiscrepancyStore


@click.command()
@state_option
@config_option
@click.option(
    "--resolve",
    type=(str, click.Choice(RESOLUTIONS)),
    metavar="ID RESOLUTION",
    help=f"Close a report, as one of {', '.join(RESOLUTIONS)}.",
)
@click.option("--comment", default="", metavar="TEXT", help="For the reporter, with --resolve.")
@json_option
def discrepancies(
    state: Path | None,
    config: Path | None,
    resolve: tuple[str, str] | None,
    comment: str,
    as_json: bool,
) -> None:
    """List the discrepancy reports that a server has received, or resolve one."""
    store = DiscrepancyStore(state_directory(state, config).folder)
    if resolve:
        store.resolve(*resolve, comment)
    if as_json:
        click.echo(json.dumps({"reports": list(map(asdict, store.all()))}, indent=2))
        return
    rows = [("ID", "RECEIVED", "FROM", "PROBLEM", "RESOLUTION", "COMMENTS")]
    for filed in store.all():
        report, resolution = (
            filed.report,
            filed.resolution["resolution"] if filed.resolution else "open",
        )
        problem, comments = (
            report.get("problem") or report["reportType"],
            report.get("problemComments") or "",
        )
        rows.append(
            (
                filed.id,
                filed.received,
                report["reportingAgencyName"],
                str(problem),
                resolution,
                comments[:80],
            )
        )
    print_table(rows)

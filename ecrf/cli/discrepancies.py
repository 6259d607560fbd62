"""`ecrf discrepancies`: list and resolve the discrepancy reports that a server has received."""

from dataclasses import asdict
from pathlib import Path

import click

from ecrf.cli.common.loading import open_state_directory
from ecrf.cli.common.options import config_option, json_option, state_option
from ecrf.cli.common.output import print_json, print_table, warn
from ecrf.provisioning.state.discrepancies import RESOLUTIONS, DiscrepancyStore, StoredReport

_HEADER = ("ID", "RECEIVED", "FROM", "PROBLEM", "RESOLUTION", "COMMENTS")
# The table shows only the start of a long comment. --json has all of it.
_MAX_COMMENT_LENGTH = 80


@click.command()
@state_option
@config_option
@click.option(
    "--resolve",
    type=(str, click.Choice(RESOLUTIONS)),
    metavar="ID RESOLUTION",
    help=f"Close the report with this ID. RESOLUTION is one of {', '.join(RESOLUTIONS)}.",
)
@click.option(
    "--comment",
    default="",
    metavar="TEXT",
    help="With --resolve, a comment for the agency that sent the report.",
)
@json_option
def discrepancies(
    state_folder: Path | None,
    config_file: Path | None,
    resolve: tuple[str, str] | None,
    comment: str,
    as_json: bool,
) -> None:
    """List or resolve the discrepancy reports sent to a server."""
    store = DiscrepancyStore(open_state_directory(state_folder, config_file).folder)
    if resolve:
        report_id, resolution = resolve
        store.resolve(report_id, resolution, comment)
    reports, damage = store.read_all()
    for damaged_file in damage:
        warn(str(damaged_file))
    if as_json:
        print_json({"reports": [asdict(filed) for filed in reports]})
    else:
        print_table([_HEADER, *map(_format_row, reports)])


def _format_row(filed: StoredReport) -> tuple[str, ...]:
    report = filed.report
    problem = str(report.get("problem") or report["reportType"])
    resolution = filed.resolution["resolution"] if filed.resolution else "open"
    comments = (report.get("problemComments") or "")[:_MAX_COMMENT_LENGTH]
    return filed.id, filed.received, report["reportingAgencyName"], problem, resolution, comments

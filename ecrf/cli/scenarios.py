"""`ecrf test`"""

import asyncio
import json
import sys
import time
from pathlib import Path
from typing import Any

import click

from ecrf.cli.common import PATH, configured, data_options, json_option, loaded, print_table
from ecrf.client.results import Result, junit, run_scenarios
from ecrf.client.scenarios import read_scenarios, scenario_rows, write_scenarios
from ecrf.lost.messages import LostError
from ecrf.model.problems import InputError
from ecrf.model.settings import is_http_url
from ecrf.quality.border_scenarios import border_scenarios
from ecrf.sources.table_writer import csv_rows


def _generate(output: Path | None, data: dict[str, Any]) -> None:
    scenarios = list(border_scenarios(loaded(configured(**data)).router, time.time()))
    if not scenarios:
        raise InputError("the data has no service boundaries with URIs")
    if output:
        write_scenarios(output, scenarios)
        click.echo(f"Wrote {len(scenarios):,} scenarios to {output}")
    else:
        write = csv_rows(sys.stdout)
        for row in scenario_rows(scenarios):
            write(row)


def _report(results: list[Result], as_json: bool) -> None:
    passed = sum(result.passed for result in results)
    if as_json:
        listed = [
            {"name": r.scenario.name, "passed": r.passed, "expected": r.expected, "got": r.got}
            for r in results
        ]
        click.echo(
            json.dumps(
                {"passed": passed, "failed": len(results) - passed, "results": listed}, indent=2
            )
        )
        return
    # Failures last, where they are seen.
    rows = (
        ["pass", r.scenario.name, r.got]
        if r.passed
        else ["FAIL", r.scenario.name, f"{r.got}; expected {r.expected}"]
        for r in sorted(results, key=lambda result: not result.passed)
    )
    print_table([["", "SCENARIO", "ANSWER"], *rows])
    click.echo(f"{passed} passed, {len(results) - passed} failed")


@click.command(options_metavar="[OPTIONS] SCENARIOS | --generate")
@data_options
@click.option("--url", help="The LoST server to ask.")
@click.option("--junit", "junit_file", type=PATH, metavar="FILE", help="Also write JUnit XML.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=5.0,
    metavar="SECONDS",
    help="For each answer.  [default: 5]",
)
@click.option("--generate", is_flag=True, help="Write scenarios from DATA instead of running any.")
@click.option(
    "--output", type=PATH, metavar="FILE", help="Where --generate writes: .csv, .xlsx or .toml."
)
@json_option
def test(
    url: str | None,
    junit_file: Path | None,
    timeout: float,
    generate: bool,
    output: Path | None,
    as_json: bool,
    **data: Any,
) -> int:
    """Run the scenarios in a CSV, XLSX or TOML file against any LoST server."""
    if generate:
        _generate(output, data)
        return 0
    if len(data["data"]) != 1 or not url or not is_http_url(url):
        raise click.UsageError("Give one file of scenarios, and --url http://...")
    path = data["data"][0]
    try:
        results = asyncio.run(run_scenarios(read_scenarios(path), url, timeout))
    except LostError as error:
        raise InputError(f"{url}: {error.message}") from None
    _report(results, as_json)
    if junit_file:
        junit_file.write_bytes(junit(results, path.name))
    return 0 if all(result.passed for result in results) else 1

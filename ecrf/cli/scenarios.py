"""`ecrf test`: run scenarios against any LoST server, or generate them from data."""

import asyncio
import sys
import time
from pathlib import Path
from typing import Any

import click

from ecrf.cli.common.loading import load_responder
from ecrf.cli.common.options import DATA_HELP, PATH, build_config, data_options, json_option
from ecrf.cli.common.output import print_json, print_table
from ecrf.client.results import Result, junit, run_scenarios
from ecrf.client.scenarios import read_scenarios, scenario_rows, write_scenarios
from ecrf.config import Config
from ecrf.lost.messages import LostError
from ecrf.model.problems import InputError
from ecrf.model.settings import is_http_url
from ecrf.model.text import counted
from ecrf.quality.border_scenarios import border_scenarios
from ecrf.sources.table_writer import csv_rows


@click.command(options_metavar="[OPTIONS] SCENARIOS | --generate", epilog=DATA_HELP)
@data_options
@click.option("--url", metavar="URL", help="The LoST server to test.")
@click.option(
    "--junit",
    "junit_file",
    type=PATH,
    metavar="FILE",
    help="Also write the results to this file, as JUnit XML.",
)
@click.option(
    "--timeout",
    "timeout_seconds",
    type=click.FloatRange(0, min_open=True),
    default=5.0,
    metavar="SECONDS",
    help="How long to wait for each answer.  [default: 5]",
)
@click.option(
    "--generate",
    is_flag=True,
    help="Instead of running scenarios, write some for both sides of each border in DATA.",
)
@click.option(
    "--output",
    type=PATH,
    metavar="FILE",
    help="With --generate, write to this .csv, .xlsx or .toml file.  [default: standard output]",
)
@json_option
def test(
    url: str | None,
    junit_file: Path | None,
    timeout_seconds: float,
    generate: bool,
    output: Path | None,
    as_json: bool,
    **data_arguments: Any,
) -> int:
    """Run a file of scenarios against any LoST server.

    SCENARIOS is a CSV, XLSX or TOML file of locations and the answers expected for them. Exits
    with 1 if any scenario fails.
    """
    if generate:
        _generate_scenarios(build_config(**data_arguments), output)
        return 0

    # Without --generate, the file of scenarios takes the place of DATA.
    paths = data_arguments["data"]
    if len(paths) != 1:
        raise click.UsageError("Give one file of scenarios.")
    if not url:
        raise click.UsageError("Give the server to test, as --url http://...")
    if not is_http_url(url):
        raise click.UsageError("--url must start with http:// or https://")
    scenario_file = paths[0]
    try:
        results = asyncio.run(run_scenarios(read_scenarios(scenario_file), url, timeout_seconds))
    except LostError as error:
        raise InputError(f"{url}: {error.message}") from None

    if as_json:
        _print_results_as_json(results)
    else:
        _print_results(results)
    if junit_file:
        junit_file.write_bytes(junit(results, scenario_file.name))
    return 0 if all(result.passed for result in results) else 1


def _generate_scenarios(config: Config, output: Path | None) -> None:
    scenarios = list(border_scenarios(load_responder(config).router, time.time()))
    if not scenarios:
        raise InputError("the data has no service boundaries with URIs")
    if output:
        write_scenarios(output, scenarios)
        click.echo(f"Wrote {counted(len(scenarios), 'scenario')} to {output}")
    else:
        write_row = csv_rows(sys.stdout)
        for row in scenario_rows(scenarios):
            write_row(row)


def _print_results_as_json(results: list[Result]) -> None:
    passed_count = sum(result.passed for result in results)
    entries = [
        {
            "name": result.scenario.name,
            "passed": result.passed,
            "expected": result.expected,
            "got": result.got,
        }
        for result in results
    ]
    print_json({"passed": passed_count, "failed": len(results) - passed_count, "results": entries})


def _describe_failure(result: Result) -> str:
    text = f"{result.got}; expected {result.expected}"
    if result.scenario.uri and ":" not in result.scenario.uri:
        text += " as a URI (an agency's name belongs in the column display_name)"
    return text


def _print_results(results: list[Result]) -> None:
    """Print the failures last, where they stay on the screen."""
    passes = [["pass", result.scenario.name, result.got] for result in results if result.passed]
    failures = [
        ["FAIL", result.scenario.name, _describe_failure(result)]
        for result in results
        if not result.passed
    ]
    print_table([["", "SCENARIO", "ANSWER"], *passes, *failures])
    click.echo(f"{len(passes)} passed, {len(failures)} failed")

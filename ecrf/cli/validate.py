"""`ecrf validate`: validate a table of addresses, and write it out again with the results."""

import sys
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from ecrf.batch.chunks import Chunk, ValidatedChunk
from ecrf.batch.local import LocalValidator
from ecrf.batch.output import open_output, write_results
from ecrf.batch.processes import validate_chunks
from ecrf.batch.remote import RemoteValidator
from ecrf.batch.sheets import Input, InputOptions, open_input
from ecrf.batch.summary import Summary
from ecrf.cli.common.loading import CompiledData, compile_data, open_live_version
from ecrf.cli.common.options import (
    DATA_HELP,
    PATH,
    build_config,
    customers_option,
    data_options,
    json_option,
    service_option,
    state_option,
)
from ecrf.cli.common.output import print_json, progress_bar, warn
from ecrf.cli.common.services import (
    describe_unknown_remote_service,
    describe_unknown_service,
    is_psap,
)
from ecrf.config import Config
from ecrf.model.problems import InputError
from ecrf.model.services import service_of
from ecrf.model.settings import is_http_url
from ecrf.model.text import one_line
from ecrf.routing.router import Router
from ecrf.sources.canonical.dates import read_date


@click.command(epilog=f"{DATA_HELP} Give --state or --url instead to use a server's data.")
@data_options
@click.option(
    "--input",
    "input_file",
    type=PATH,
    metavar="FILE",
    required=True,
    help="The addresses to validate: a CSV file, a workbook or an ALI file.",
)
@click.option(
    "--output",
    type=PATH,
    metavar="FILE",
    help="Write the results to this CSV or XLSX file.  [default: standard output]",
)
@click.option(
    "--column",
    "column_options",
    metavar="PART=NAME",
    multiple=True,
    help="Read PART of the address from the column NAME. PART is address (a whole line), number,"
    " street_name, city, zip, or an element such as HNO. With no NAME, that part is not read."
    " May be repeated.",
)
@click.option(
    "--sheet",
    "sheet_names",
    metavar="NAME",
    multiple=True,
    help="Read only this sheet of a workbook. May be repeated."
    "  [default: every sheet that holds addresses]",
)
@click.option(
    "--no-header",
    is_flag=True,
    help="The first row is an address, not a header. The columns are then named 1, 2 and so on.",
)
@click.option(
    "--as-of",
    "as_of_text",
    metavar="DATE",
    help="Validate against the data as it will be on this date, with its planned changes.",
)
@click.option("--url", metavar="URL", help="Ask the LVF at this URL, instead of reading DATA.")
@customers_option
@state_option
@service_option
@json_option
def validate(
    input_file: Path,
    output: Path | None,
    column_options: tuple[str, ...],
    sheet_names: tuple[str, ...],
    no_header: bool,
    as_of_text: str | None,
    url: str | None,
    with_customers: bool,
    state_folder: Path | None,
    service_urn: str,
    as_json: bool,
    **data_arguments: Any,
) -> int:
    """Validate a table of addresses, and suggest fixes.

    The same rows come out, with added columns that say what is wrong and the likely fix. Which
    columns were read is printed on standard error. With --json, a summary is printed as JSON
    instead of the rows. Exits with 1 if any address is not valid.
    """
    has_local_data = data_arguments["data"] or data_arguments["demo"] or state_folder
    if url and has_local_data:
        raise click.UsageError("Give only one of DATA, --state and --url.")
    if url and not is_http_url(url):
        raise click.UsageError("--url must start with http:// or https://")
    if output and output.exists() and input_file.exists() and output.samefile(input_file):
        raise InputError(f"{output}: the output cannot replace the input")
    config = build_config(**data_arguments)
    as_of = _parse_as_of(as_of_text, config)
    options = InputOptions(
        columns=column_options,
        sheets=sheet_names,
        has_header=not no_header,
        with_customers=with_customers,
    )
    source = open_input(input_file, options)

    summary = Summary()
    with ExitStack() as stack:
        if url:
            if message := describe_unknown_remote_service(service_urn, url):
                warn(message)
            validated_chunks = _validate_remotely(source.chunks(), url, service_urn, as_of)
        else:
            if state_folder:
                data = open_live_version(config, state_folder)
            else:
                data = stack.enter_context(compile_data(config, skip=(input_file, output)))
                data.warn_of_unread_layers()
            validated_chunks = _validate_locally(source.chunks(), config, data, service_urn, as_of)
        # Worker processes must have ended before the files that they read are removed.
        stack.callback(validated_chunks.close)
        _print_how_it_is_read(source)

        writers = []
        if output or not as_json:
            writers.append(stack.enter_context(open_output(output, source, summary)))
        progress, expected_rows = None, 0
        if _can_show_progress(output):
            progress = stack.enter_context(progress_bar())
            expected_rows = source.count_rows()
        write_results(validated_chunks, writers, summary, progress, expected_rows)

    if as_json:
        print_json(summary.as_json())
    else:
        # When the rows are on standard output, the summary must not be mixed in with them.
        click.echo(summary.as_text(), err=output is None)
    return 0 if summary.is_all_valid else 1


def _parse_as_of(text: str | None, config: Config) -> float | None:
    if not text:
        return None
    try:
        return read_date(text, ZoneInfo(config.data.time_zone))
    except (ValueError, OverflowError):
        raise click.UsageError(f"--as-of: {text} is not a date, such as 2027-03-01") from None


def _print_how_it_is_read(source: Input) -> None:
    for sheet in source.sheets:
        if sheet.header_note:
            click.echo(f"{sheet.label}: {sheet.header_note}", err=True)
        click.echo(f"{sheet.label}: reading {sheet.mapping.description}", err=True)
        for message in sheet.mapping.warnings:
            warn(f"{sheet.label}: {message}")
    for name, reason in source.skipped:
        warn(one_line(f"{source.path}, sheet {name} is not read: {reason}"))


def _can_show_progress(output: Path | None) -> bool:
    """A progress bar needs a terminal, and one that the rows are not being printed to."""
    rows_go_to_terminal = output is None and sys.stdout.isatty()
    return sys.stderr.isatty() and not rows_go_to_terminal


def _validate_remotely(
    chunks: Iterator[Chunk], url: str, service_urn: str, as_of: float | None
) -> Generator[ValidatedChunk]:
    with RemoteValidator(url, service_urn, as_of, warn) as validator:
        for chunk in chunks:
            yield ValidatedChunk(chunk, chunk.work.results(validator.results))


def _validate_locally(
    chunks: Iterator[Chunk],
    config: Config,
    data: CompiledData,
    service_urn: str,
    as_of: float | None,
) -> Generator[ValidatedChunk]:
    if not is_psap(service_urn):  # The default service does not need this second router.
        router = Router(data.open_snapshot(), config.routing)
        if message := describe_unknown_service(service_urn, router):
            warn(message)
    service = service_of(service_urn) or service_urn
    make_validator = partial(_make_validator, config, data, service, as_of or time.time())
    return validate_chunks(chunks, make_validator)


def _make_validator(config: Config, data: CompiledData, service: str, at: float) -> LocalValidator:
    """This is a top-level function so that it can be sent to worker processes."""
    return LocalValidator(config.responder(data.open_snapshot()), service, at)

"""`ecrf validate`: validate a table of addresses, and write it out again with the results."""

import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from ecrf.batch.chunks import Chunk, ValidatedChunk, split_into_chunks
from ecrf.batch.columns import AddressColumns, find_address_columns
from ecrf.batch.local import LocalValidator
from ecrf.batch.processes import validate_chunks
from ecrf.batch.remote import RemoteValidator
from ecrf.batch.result import Result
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
from ecrf.model.text import counted, one_line
from ecrf.routing.router import Router
from ecrf.sources.canonical.dates import read_date
from ecrf.sources.msag.reader import AliTable, is_exchange_file
from ecrf.sources.table_reader import Table, list_sheets
from ecrf.sources.table_writer import csv_rows, table_writer

_STATUSES = ("valid", "ambiguous", "invalid")


class _Summary:
    """Counts the rows by their status and by their cause."""

    def __init__(self) -> None:
        self.row_count = 0
        self._statuses: Counter[str] = Counter()
        self._causes: Counter[str] = Counter()

    def add(self, results: list[Result]) -> None:
        self.row_count += len(results)
        self._statuses.update(result.status for result in results)
        self._causes.update(result.cause for result in results if result.cause)

    @property
    def is_all_valid(self) -> bool:
        return self._statuses["valid"] == self.row_count

    def as_json(self) -> dict[str, Any]:
        counts = {status: self._statuses[status] for status in _STATUSES}
        return {"rows": self.row_count, **counts, "causes": dict(self._causes.most_common())}

    def as_text(self) -> str:
        shares = ", ".join(
            f"{count:,} {status} ({count / self.row_count:.1%})"
            for status in _STATUSES
            if (count := self._statuses[status])
        )
        lines = [f"{counted(self.row_count, 'address')}: {shares or 'nothing to validate'}"]
        lines += [f"{count:>10,}  {cause}" for cause, count in self._causes.most_common()]
        return "\n".join(lines)


@click.command(epilog=f"{DATA_HELP} Give --state or --url instead to use a server's data.")
@data_options
@click.option(
    "--input",
    "input_file",
    type=PATH,
    metavar="FILE",
    required=True,
    help="The addresses to validate: a CSV, XLSX or ALI file.",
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
    " street_name, city, zip, or an element such as HNO. May be repeated.",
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

    The same rows come out, with added columns that say what is wrong and the likely fix. With
    --json, a summary is printed as JSON instead of the rows. Exits with 1 if any address is not
    valid.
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
    open_input = partial(_open_table, input_file, not no_header, with_customers)
    table = open_input()
    _warn_of_unread_sheets(input_file)
    columns = find_address_columns(table.header, column_options, str(input_file))
    chunks = split_into_chunks(cells for _, cells in table.rows())

    summary = _Summary()
    with ExitStack() as stack:
        if url:
            validated_chunks = _validate_remotely(chunks, url, columns, service_urn, as_of)
        else:
            if state_folder:
                data = open_live_version(config, state_folder)
            else:
                data = stack.enter_context(compile_data(config, skip=(input_file, output)))
                data.warn_of_unread_layers()
            validated_chunks = _validate_locally(chunks, config, data, columns, service_urn, as_of)

        write_row = stack.enter_context(table_writer(output)) if output else csv_rows(sys.stdout)
        writes_rows = output is not None or not as_json
        expected_rows = 0
        if _can_show_progress(output):
            progress = stack.enter_context(progress_bar())
            expected_rows = open_input().count_rows()

        if writes_rows:
            write_row([*table.header, *Result._fields])
        for rows, results in validated_chunks:
            if writes_rows:
                for cells, result in zip(rows, results, strict=True):
                    write_row([*cells, *result])
            summary.add(results)
            if expected_rows:
                done = summary.row_count
                progress(f"{done:,} of {expected_rows:,} addresses", done / expected_rows)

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


def _open_table(path: Path, has_header: bool, with_customers: bool) -> Table | AliTable:
    if is_exchange_file(path):
        return AliTable(path, with_customers)
    return Table(path, str(path), has_header=has_header)


def _warn_of_unread_sheets(path: Path) -> None:
    """Without this, a workbook would seem to pass when only its first sheet had been read."""
    if path.suffix.lower() != ".xlsx":
        return
    first, *others = list_sheets(path, str(path))
    if others:
        warn(one_line(f"{path}: only the sheet {first} is read, not {', '.join(others)}"))


def _can_show_progress(output: Path | None) -> bool:
    """A progress bar needs a terminal, and one that the rows are not being printed to."""
    rows_go_to_terminal = output is None and sys.stdout.isatty()
    return sys.stderr.isatty() and not rows_go_to_terminal


def _validate_remotely(
    chunks: Iterator[Chunk],
    url: str,
    columns: AddressColumns,
    service_urn: str,
    as_of: float | None,
) -> Iterator[ValidatedChunk]:
    if message := describe_unknown_remote_service(service_urn, url):
        warn(message)
    with RemoteValidator(url, service_urn, as_of, warn) as validator:
        for chunk in chunks:
            yield ValidatedChunk(chunk, validator.results(list(map(columns.read, chunk))))


def _validate_locally(
    chunks: Iterator[Chunk],
    config: Config,
    data: CompiledData,
    columns: AddressColumns,
    service_urn: str,
    as_of: float | None,
) -> Iterator[ValidatedChunk]:
    if not is_psap(service_urn):  # The default service does not need this second router.
        router = Router(data.open_snapshot(), config.routing)
        if message := describe_unknown_service(service_urn, router):
            warn(message)
    service = service_of(service_urn) or service_urn
    make_batch = partial(_make_batch, config, data, service, as_of or time.time())
    return validate_chunks(chunks, columns, make_batch)


def _make_batch(config: Config, data: CompiledData, service: str, at: float) -> LocalValidator:
    """This is a top-level function so that it can be sent to worker processes."""
    return LocalValidator(config.responder(data.open_snapshot()), service, at)

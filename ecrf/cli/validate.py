"""`ecrf validate`"""

import json
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from ecrf.cli.common import (
    PATH,
    configured,
    customers_option,
    data_options,
    json_option,
    live_or_compiled,
    progress_bar,
    service_option,
    state_option,
)
from ecrf.config import Config
from ecrf.model.problems import InputError
from ecrf.model.services import service_of
from ecrf.model.settings import is_http_url
from ecrf.provisioning.state import StateDirectory, Version
from ecrf.quality.batch import Batch, Chunk, in_chunks, validated
from ecrf.quality.batch_result import Result
from ecrf.quality.remote_batch import RemoteBatch
from ecrf.sources.address_columns import address_columns
from ecrf.sources.dates import read_date
from ecrf.sources.legacy import AliTable, is_exchange_file
from ecrf.sources.table_writer import csv_rows, table_writer
from ecrf.sources.tables import Table

Tally = Counter[tuple[str, str]]


def _batch(config: Config, state: StateDirectory, version: Version, *settings: Any) -> Batch:
    return Batch(config.responder(state.open(version)), *settings)


def _moment(text: str | None, config: Config) -> float | None:
    try:
        return read_date(text, ZoneInfo(config.data.time_zone)) if text else None
    except (ValueError, OverflowError):
        raise click.UsageError(f"--as-of: {text} is not a date, such as 2027-03-01") from None


def _summarize(tally: Tally, as_json: bool, to_stderr: bool) -> None:
    statuses = {
        s: sum(n for (own, _), n in tally.items() if own == s)
        for s in ("valid", "ambiguous", "invalid")
    }
    causes = {cause: count for (_, cause), count in tally.most_common() if cause}
    if as_json:
        click.echo(json.dumps({"rows": tally.total(), **statuses, "causes": causes}, indent=2))
        return
    shares = (f"{n:,} {status} ({n / tally.total():.1%})" for status, n in statuses.items() if n)
    click.echo(
        f"{tally.total():,} addresses: {', '.join(shares) or 'nothing to validate'}", err=to_stderr
    )
    for cause, count in causes.items():
        click.echo(f"{count:>10,}  {cause}", err=to_stderr)


@click.command()
@data_options
@click.option(
    "--input",
    "source",
    type=PATH,
    metavar="FILE",
    required=True,
    help="Addresses: CSV, XLSX or an ALI file.",
)
@click.option(
    "--output", type=PATH, metavar="FILE", help="CSV or XLSX.  [default: standard output]"
)
@click.option(
    "--column",
    "choices",
    metavar="PART=NAME",
    multiple=True,
    help="A column that is not detected: address, number, street_name, city, zip, or any element.",
)
@click.option(
    "--no-header", is_flag=True, help="The first row is an address; columns are 1, 2, ..."
)
@click.option("--as-of", metavar="DATE", help="Validate as of this date, with planned changes.")
@click.option("--url", help="Ask this LVF, instead of reading DATA.")
@customers_option
@state_option
@service_option
@json_option
def validate(
    source: Path,
    output: Path | None,
    choices: tuple[str, ...],
    no_header: bool,
    as_of: str | None,
    url: str | None,
    customers: bool,
    state: Path | None,
    service: str,
    as_json: bool,
    **data: Any,
) -> int:
    """Validate a table of addresses: the same rows out, with what is wrong and the likely fix."""
    if url and (not is_http_url(url) or data["data"] or data["demo"] or state):
        raise click.UsageError("Give either DATA, --state or --url http://...")
    if output and output.exists() and source.exists() and output.samefile(source):
        raise InputError(f"{output}: the output cannot replace the input")
    config = configured(**data)
    moment = _moment(as_of, config)
    open_table: Callable[[], Table | AliTable] = partial(
        Table, source, str(source), has_header=not no_header
    )
    if is_exchange_file(source):
        open_table = partial(AliTable, source, customers)
    table = open_table()
    columns = address_columns(table.header, choices, str(source))
    chunks, tally = in_chunks(cells for _, cells in table.rows()), Tally()
    with ExitStack() as stack:
        results: Iterator[tuple[Chunk, list[Result]]]
        if url:
            results = RemoteBatch(url, columns, service, moment).validated(chunks)
        else:
            stored = stack.enter_context(live_or_compiled(config, state, (source, output)))
            settings = columns, service_of(service) or service, moment or time.time()
            results = validated(chunks, partial(_batch, config, *stored, *settings))
        write = stack.enter_context(table_writer(output)) if output else csv_rows(sys.stdout)
        is_written, total = output or not as_json, 0
        if sys.stderr.isatty() and (output or not sys.stdout.isatty()):
            progress, total = stack.enter_context(progress_bar()), open_table().count_rows()
        if is_written:
            write([*table.header, *Result._fields])
        for chunk, its_results in results:
            for cells, result in zip(chunk, its_results, strict=True) if is_written else ():
                write([*cells, *result])
            tally.update(result[:2] for result in its_results)
            if total:
                progress(f"{tally.total():,} of {total:,} addresses", tally.total() / total)
    _summarize(tally, as_json, to_stderr=not output)
    return 0 if all(status == "valid" for status, _ in tally) else 1

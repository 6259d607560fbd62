"""`ecrf replay`: ask the queries of a query log again, against other data."""

import json
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import click

from ecrf.cli.common.loading import compile_data
from ecrf.cli.common.options import DATA_HELP, PATH, build_config, data_options, json_option
from ecrf.cli.common.output import print_json, print_table, warn
from ecrf.lost.messages import FindService, LostError
from ecrf.lost.read_request import read_request
from ecrf.model.problems import InputError
from ecrf.server.snapshot_context import SnapshotContext

# Every record of a query log has these fields, each of which is text or null.
_RECORD_FIELDS = ("time", "call_id", "incident_id", "version", "outcome", "detail", "request")


class _ChangedRoute(NamedTuple):
    """A logged query that routes differently. The field names are those of the JSON output."""

    line: int
    time: str | None
    call_id: str | None
    was: str
    now: str


@click.command(epilog=DATA_HELP)
@click.argument("log", type=PATH)
@data_options
@json_option
def replay(log: Path, as_json: bool, **data_arguments: Any) -> int:
    """List the logged calls that DATA would route differently.

    LOG is a server's query log, as set by `path` under [query_log] in its config. Exits with 1 if
    any call would route differently.
    """
    log.open("rb").close()  # An unreadable log should fail before the data is compiled, not after.
    config = build_config(**data_arguments)
    replayed_count = 0
    changes = []
    with compile_data(config) as data:
        context = SnapshotContext(config, data.open_snapshot(), data.state)
        for line_number, record in _read_log(log):
            request = _read_find_service(record["request"] or "")
            if request is None:
                continue
            replayed_count += 1
            reply = context.answer_alone(replace(request, wants_similar=False), time.time())
            was = _extract_destination(record["outcome"], record["detail"] or "")
            now = _extract_destination(reply.outcome, reply.detail)
            if was != now:
                changes.append(
                    _ChangedRoute(line_number, record["time"], record["call_id"], was, now)
                )

    if as_json:
        changed = [change._asdict() for change in changes]
        print_json({"replayed": replayed_count, "changed": changed})
    else:
        _print_changes(changes, replayed_count)
    return 1 if changes else 0


def _read_log(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each record with its line number.

    A server may be in the middle of writing the last line, so that one may be incomplete.
    """
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        for number, line in enumerate(file, start=1):
            if not line.strip():
                continue
            if record := _parse_record(line):
                yield number, record
            elif line.endswith("\n") or number == 1:
                raise InputError(f"{path}, line {number}: this is not a query log record")
            else:
                warn(f"{path}, line {number}: the last record is cut short")


def _parse_record(line: str) -> dict[str, Any] | None:
    """Return None if the line is not a record of a query log."""
    try:
        record: dict[str, Any] = json.loads(line)
        values = [record[field] for field in _RECORD_FIELDS]
    except (ValueError, TypeError, KeyError):
        return None
    return record if all(isinstance(value or "", str) for value in values) else None


def _read_find_service(xml: str) -> FindService | None:
    """Return None for any other kind of request, and for one that cannot be read."""
    try:
        request = read_request(xml.encode(errors="replace"))
    except LostError:
        return None
    return request if isinstance(request, FindService) else None


def _extract_destination(outcome: str, detail: str) -> str:
    """Return the URI or the server that was given, or else the error.

    The warnings that follow it in `detail` are left out: a change in them moves no call.
    """
    return detail.partition(" ")[0] or outcome


def _print_changes(changes: list[_ChangedRoute], replayed_count: int) -> None:
    if changes:
        rows = [[str(value or "-") for value in change] for change in changes]
        print_table([("LINE", "TIME", "CALL", "WAS", "NOW"), *rows])
    click.echo(f"{len(changes):,} of {replayed_count:,} queries would route differently")

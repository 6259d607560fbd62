"""`ecrf replay`"""

import json
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ecrf.cli.common import PATH, compiled, configured, data_options, json_option, print_table, warn
from ecrf.lost.messages import FindService, LostError
from ecrf.lost.read_request import read_request
from ecrf.model.problems import InputError
from ecrf.server.desk import Desk

_FIELDS = ("time", "call_id", "incident_id", "version", "outcome", "detail", "request")


def _records(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        for number, line in ((n, line) for n, line in enumerate(file, start=1) if line.strip()):
            try:
                record = json.loads(line)
                if not all(isinstance(record[name] or "", str) for name in _FIELDS):
                    raise TypeError
            except (ValueError, TypeError, KeyError):
                if line.endswith("\n") or number == 1:
                    raise InputError(
                        f"{path}, line {number}: this is no record of a query log"
                    ) from None
                warn(f"{path}, line {number}: the last record is cut short")
            else:
                yield number, record


def _route(outcome: str, detail: str) -> str:
    """The URI or server that was given, or else the error. Warnings may come and go."""
    return detail.partition(" ")[0] or outcome


def _now(desk: Desk, request: FindService) -> str:
    reply = desk.answer_alone(replace(request, wants_similar=False), time.time())
    return _route(reply.outcome, reply.detail)


@click.command()
@click.argument("log", type=PATH)
@data_options
@json_option
def replay(log: Path, as_json: bool, **data: Any) -> int:
    """List the calls of a query LOG that DATA would route differently."""
    log.open().close()
    config, changed, count = configured(**data), [], 0
    with compiled(config) as (state, version):
        desk = Desk(config, state.open(version), state)
        for line, record in _records(log):
            try:
                request = read_request((record["request"] or "").encode(errors="replace"))
            except LostError:
                continue
            if isinstance(request, FindService):
                count += 1
                was, now = _route(record["outcome"], record["detail"] or ""), _now(desk, request)
                if was != now:
                    changed.append(
                        {
                            "line": line,
                            "time": record["time"],
                            "call_id": record["call_id"],
                            "was": was,
                            "now": now,
                        }
                    )
    if as_json:
        click.echo(json.dumps({"replayed": count, "changed": changed}, indent=2))
    else:
        rows = [[str(value or "-") for value in each.values()] for each in changed]
        print_table([("LINE", "TIME", "CALL", "WAS", "NOW"), *rows] if rows else [])
        click.echo(f"{len(changed):,} of {count:,} queries would route differently")
    return int(bool(changed))

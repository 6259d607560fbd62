"""`ecrf serve`"""

import asyncio
import logging
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from ecrf.cli.common import PATH, configured, data_options, progress_bar
from ecrf.lost.names import GML, LOST, MEDIA_TYPE
from ecrf.model.text import one_line
from ecrf.server import app

_TRY_IT = f"""
Alder County, which is made up, is being served. From another terminal, route a call:

curl {{url}}/lost -H 'Content-Type: {MEDIA_TYPE}' -d '<findService xmlns="{LOST}">\
<location id="1" profile="geodetic-2d"><Point xmlns="{GML}"><pos>41.281 -99.839</pos></Point>\
</location><service>urn:service:sos</service></findService>'
"""


class _OneLineFormatter(logging.Formatter):
    """Text from data and requests cannot start a line of its own in the log."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return one_line(super().formatMessage(record))


def _start_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(
        _OneLineFormatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z")
    )
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("ecrf").setLevel(level.upper())


def _loop_factory() -> Any:
    try:
        import uvloop
    except ImportError:
        return None
    return uvloop.new_event_loop


@click.command()
@data_options
@click.option("--host", metavar="ADDRESS", help="The address to listen on.  [default: 127.0.0.1]")
@click.option("--port", type=int, help="The port to listen on.  [default: 8080]")
@click.option(
    "--state", type=PATH, metavar="DIR", help="Keep every accepted version in this folder."
)
@click.option("--name", metavar="HOSTNAME", help="This server's name in LoST answers.")
@click.option(
    "--role", type=click.Choice(["ecrf", "lvf", "both"]), help="Route, validate, or both."
)
def serve(
    host: str | None,
    port: int | None,
    state: Path | None,
    name: str | None,
    role: str | None,
    **data: Any,
) -> None:
    """Answer LoST from DATA, and reload it when it changes.

    DATA is one or more GIS files, folders or archives.
    """
    server = {"host": host, "port": port, "name": name, "role": role}
    config = configured(**data, server=server, state={"path": state})
    _start_logging(config.server.log_level)

    def on_listening(url: str) -> None:
        if data["demo"]:
            click.echo(_TRY_IT.format(url=url))

    with ExitStack() as stack:
        folder = config.state.path or Path(stack.enter_context(TemporaryDirectory(prefix="ecrf-")))
        runner = stack.enter_context(asyncio.Runner(loop_factory=_loop_factory()))
        runner.run(app.serve(config, folder, progress_bar, on_listening))

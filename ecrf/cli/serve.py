"""`ecrf serve`"""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from ecrf.cli.common import PATH, configured, data_options, progress_bar
from ecrf.lost.names import GML, LOST, MEDIA_TYPE
from ecrf.server import app
from ecrf.server.processes import run

_TRY_IT = f"""
Alder County, which is made up, is being served. The console is at {{url}}/
From another terminal, route a call:

curl {{url}}/lost -H 'Content-Type: {MEDIA_TYPE}' -d '<findService xmlns="{LOST}">\
<location id="1" profile="geodetic-2d"><Point xmlns="{GML}"><pos>41.281 -99.839</pos></Point>\
</location><service>urn:service:sos</service></findService>'
"""


@click.command()
@data_options
@click.option("--host", metavar="ADDRESS", help="The address to listen on.  [default: 127.0.0.1]")
@click.option("--port", type=int, help="The port to listen on.  [default: 8080]")
@click.option(
    "--state", type=PATH, metavar="DIR", help="Keep every accepted version in this folder."
)
@click.option(
    "--workers", type=int, metavar="N", help="Processes that share the port.  [default: 1]"
)
@click.option("--name", metavar="HOSTNAME", help="This server's name in LoST answers.")
@click.option(
    "--role", type=click.Choice(["ecrf", "lvf", "both"]), help="Route, validate, or both."
)
def serve(
    host: str | None,
    port: int | None,
    workers: int | None,
    state: Path | None,
    name: str | None,
    role: str | None,
    **data: Any,
) -> None:
    """Answer LoST from DATA, and reload it when it changes.

    DATA is one or more GIS files, folders or archives.
    """
    server = {"host": host, "port": port, "name": name, "role": role, "workers": workers}
    config = configured(**data, server=server, state={"path": state})

    def on_listening(url: str) -> None:
        if data["demo"]:
            click.echo(_TRY_IT.format(url=url))

    with ExitStack() as stack:
        folder = config.state.path or Path(stack.enter_context(TemporaryDirectory(prefix="ecrf-")))
        run(app.serve(config, folder, progress_bar, on_listening), config)

"""`ecrf serve`: run the server."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from ecrf.cli.common.options import DATA_HELP, PATH, build_config, data_options
from ecrf.cli.common.output import progress_bar
from ecrf.cli.common.workbench import describe_sign_in, with_copy_of_demo, with_local_workbench
from ecrf.config import Config
from ecrf.lost.namespaces import GML, LOST, MEDIA_TYPE
from ecrf.platform.files import temporary_folder
from ecrf.platform.terminal import adapt_curl_command
from ecrf.server.processes import run
from ecrf.server.serve import Urls
from ecrf.server.serve import serve as serve_until_stopped

_DEMO_INSTRUCTIONS = """
Alder County, which is made up, is being served. The console is at {url}/
From another terminal, route a call:

{command}
"""
_DEMO_COMMAND = f"""\
curl {{url}}/lost -H 'Content-Type: {MEDIA_TYPE}' -d '<findService xmlns="{LOST}">\
<location id="1" profile="geodetic-2d"><Point xmlns="{GML}"><pos>41.281 -99.839</pos></Point>\
</location><service>urn:service:sos</service></findService>'"""


def _is_holding_uploads(config: Config) -> bool:
    return bool(config.state.path and config.job(config.state.path).open_state().live().held)


# These options have no defaults of their own, which would override the config file.
@click.command(epilog=DATA_HELP)
@data_options
@click.option("--host", metavar="ADDRESS", help="The address to listen on.  [default: 127.0.0.1]")
@click.option("--port", type=int, help="The port to listen on.  [default: 8080]")
@click.option(
    "--state",
    "state_folder",
    type=PATH,
    metavar="DIR",
    help="Keep accepted versions of the data in this folder, for restarts and rollbacks.",
)
@click.option(
    "--workers", type=int, metavar="N", help="How many processes share the port.  [default: 1]"
)
@click.option(
    "--name",
    metavar="HOSTNAME",
    help="This server's name in LoST answers.  [default: ecrf.localhost]",
)
@click.option(
    "--role",
    type=click.Choice(["ecrf", "lvf", "both"]),
    help="Only route calls (ecrf), only validate addresses (lvf), or do both.  [default: both]",
)
@click.option(
    "--admin",
    "with_workbench",
    is_flag=True,
    help="Also run the workbench, for uploading and checking data, and print a link that signs in."
    " It is for this computer only, on the next port, unless the config has [admin].",
)
def serve(
    host: str | None,
    port: int | None,
    workers: int | None,
    state_folder: Path | None,
    name: str | None,
    role: str | None,
    with_workbench: bool,
    **data_arguments: Any,
) -> None:
    """Answer LoST from DATA, and reload it when it changes."""
    config = build_config(
        **data_arguments,
        server={"host": host, "port": port, "name": name, "role": role, "workers": workers},
        state={"path": state_folder},
    )

    def on_listening(urls: Urls) -> None:
        url = urls.public
        # A state directory may hold other data, which the demo does not replace unless accepted.
        if data_arguments["demo"] and not _is_holding_uploads(config):
            command = adapt_curl_command(_DEMO_COMMAND.format(url=url))
            click.echo(_DEMO_INSTRUCTIONS.format(url=url, command=command))
        if with_workbench and urls.admin:
            click.echo(describe_sign_in(config, urls.admin))

    with ExitStack() as stack:
        folder = config.state.path
        if folder is None:
            folder = stack.enter_context(temporary_folder())
        if with_workbench:
            private_folder = stack.enter_context(temporary_folder())
            config = with_local_workbench(config, private_folder)
        if config.admin and data_arguments["demo"]:
            config = with_copy_of_demo(config, folder)
        run(serve_until_stopped(config, folder, progress_bar, on_listening), config)

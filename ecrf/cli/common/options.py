"""The options that several commands have, and the Config that results from them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from ecrf.config import Config, load_config
from ecrf.model.services import PUBLIC, service_named, urn_of

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)
# The last paragraph of the help of each command that takes DATA.
DATA_HELP = "DATA is one or more GIS files, folders or archives."


def _expand_service_name(_context: click.Context, _option: click.Parameter, text: str) -> str:
    """Turn a short name, such as `fire`, into its URN. Anything else stays as it was typed."""
    if ":" in text:
        return text
    service = service_named(text)
    return urn_of(service, PUBLIC) if service else text


json_option = click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
config_option = click.option(
    "--config", "config_file", type=PATH, metavar="FILE", help="Read settings from this TOML file."
)
profile_option = click.option(
    "--profile",
    metavar="NAME|FILE",
    help="Read the data with this profile, which says what its layers and fields hold."
    " By default the profile is detected.",
)
customers_option = click.option(
    "--with-customers",
    is_flag=True,
    help="Include the customer names and telephone numbers of an ALI file.",
)
report_option = click.option(
    "--report",
    "report_files",
    type=PATH,
    metavar="FILE",
    multiple=True,
    help="Write a report as .html, .xlsx, .csv, .gpkg or .json. May be repeated.",
)
state_option = click.option(
    "--state",
    "state_folder",
    type=PATH,
    metavar="DIR",
    help="Use this state directory, as kept by `ecrf serve --state`.",
)
service_option = click.option(
    "--service",
    "service_urn",
    metavar="URN",
    default="urn:service:sos",
    show_default=True,
    callback=_expand_service_name,
    help="The service to route to: a URN, or a name such as police, fire or ems.",
)


def data_options(command: Command) -> Command:
    """Add DATA, --demo, --profile and --config to a command.

    The command collects them as `**data_arguments`, and passes them on to `build_config`.
    """
    for decorate in (
        config_option,
        profile_option,
        click.option("--demo", is_flag=True, help="Use the made-up demo county as the data."),
        click.argument("data", nargs=-1, type=PATH),
    ):
        command = decorate(command)
    return command


def build_config(
    data: tuple[Path, ...],
    demo: bool,
    profile: str | None,
    config_file: Path | None,
    **other_sections: dict[str, Any],
) -> Config:
    """Load the config file, if there is one, and override it with the command line's values."""
    if demo and data:
        raise click.UsageError("Give DATA or --demo, not both.")
    paths = (_find_demo_county(),) if demo else data
    return load_config(config_file, data={"paths": paths, "profile": profile}, **other_sections)


def _find_demo_county() -> Path:
    """The demo county is inside the package in a wheel, and under data/ in a checkout."""
    package = Path(__file__).parents[2]
    in_wheel = package / "demo-county"
    return in_wheel if in_wheel.exists() else package.parent / "data" / "demo-county"

"""What several commands share: options, the progress bar, and loading data for one use."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import click

from ecrf.config import Config, load_config
from ecrf.model.problems import InputError
from ecrf.model.services import PUBLIC, service_named, urn_of
from ecrf.model.text import one_line
from ecrf.provisioning.state import StateDirectory, Version
from ecrf.provisioning.update import given
from ecrf.routing.responder import Responder
from ecrf.sources.load import Progress

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)
json_option = click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
config_option = click.option("--config", type=PATH, metavar="FILE", help="A TOML config file.")
profile_option = click.option(
    "--profile", metavar="NAME|FILE", help="The data's schema, if not detected."
)
customers_option = click.option(
    "--with-customers", "customers", is_flag=True, help="Show an ALI file's names and numbers."
)
report_option = click.option(
    "--report",
    "reports",
    type=PATH,
    metavar="FILE",
    multiple=True,
    help="Write a .html, .xlsx, .csv, .gpkg or .json file.",
)
state_option = click.option("--state", type=PATH, metavar="DIR", help="A server's state directory.")


def _urn(_context: click.Context, _option: click.Parameter, text: str) -> str:
    named = None if ":" in text else service_named(text)
    return urn_of(named, PUBLIC) if named else text


service_option = click.option(
    "--service",
    metavar="URN",
    default="urn:service:sos",
    callback=_urn,
    help="A URN, or police, fire or ems.",
)


def data_options(command: Command) -> Command:
    """DATA, --demo, --profile and --config, which `configured` turns into a Config."""
    for option in (
        config_option,
        profile_option,
        click.option("--demo", is_flag=True, help="Use the made-up demo county as the data."),
        click.argument("data", nargs=-1, type=PATH),
    ):
        command = option(command)
    return command


def demo_county() -> Path:
    package = Path(__file__).parents[1]
    in_wheel = package / "demo-county"
    return in_wheel if in_wheel.exists() else package.parent / "data" / "demo-county"


def configured(
    data: tuple[Path, ...], demo: bool, profile: str | None, config: Path | None, **sections: Any
) -> Config:
    if demo and data:
        raise click.UsageError("Give DATA or --demo, not both.")
    paths = (demo_county(),) if demo else data
    return load_config(config, data={"paths": paths, "profile": profile}, **sections)


def require_data(config: Config) -> None:
    if not given(config.data):
        raise click.UsageError("Name GIS files or folders, or give --demo.")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Shown on a terminal only, and gone when the work is done."""
    if not sys.stderr.isatty():
        yield lambda doing, done: None
        return
    from rich import progress
    from rich.console import Console

    columns = (progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn())
    label = progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(*columns, label, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=1)
        yield lambda doing, done: bar.update(task, description=one_line(doing), completed=done)


def warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)


@contextmanager
def compiled(
    config: Config, checks_fields: bool = False, skip: tuple[Path | None, ...] = ()
) -> Iterator[tuple[StateDirectory, Version]]:
    """The data, compiled as the server would, in a folder that lasts as long as it is needed."""
    require_data(config)
    with TemporaryDirectory(prefix="ecrf-") as folder:
        job = config.job(Path(folder)).model_copy(
            update={"checks_fields": checks_fields, "skip": tuple(filter(None, skip))}
        )
        with progress_bar() as progress:
            report = job.run(progress)
        if report.errors:  # an answer from part of the data could be wrong
            raise InputError("\n".join(report.errors.values()))
        for reason in report.ignored.values():
            warn(f"ignored {reason}")
        state = StateDirectory(job.state, config.routing.join)
        version = state.live_version()
        assert version
        yield state, version


@contextmanager
def live_or_compiled(
    config: Config, state: Path | None, skip: tuple[Path | None, ...]
) -> Iterator[tuple[StateDirectory, Version]]:
    """With `state`, the version that is live there, which needs no compiling."""
    if state is None:
        with compiled(config, skip=skip) as stored:
            yield stored
        return
    directory = StateDirectory(state, config.routing.join, create=False)
    if (version := directory.live_version()) is None:
        raise InputError(f"{state} has no live version")
    if not directory.store.is_compiled(version.sources):
        with directory.locked():
            directory.store.compile(version.sources)
    yield directory, version


def loaded(config: Config) -> Responder:
    with compiled(config) as (state, version):
        return config.responder(state.open(version))  # mapped files outlive their names


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns. Nothing is wrapped or cut, so that the output can be searched."""
    cleaned = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cleaned, strict=True)]
    for row in cleaned:
        click.echo(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )

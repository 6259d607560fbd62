"""`ecrf convert`: write data of any schema in NENA's data model, or derive an MSAG from it."""

from pathlib import Path
from typing import Any

import click

from ecrf.cli.common.loading import compile_data
from ecrf.cli.common.options import DATA_HELP, PATH, build_config, data_options
from ecrf.cli.common.output import warn
from ecrf.model.layers import Kind, merge_layers
from ecrf.model.problems import InputError
from ecrf.platform.files import draft_folder, move_into_place
from ecrf.sources.export import DRIVERS, export
from ecrf.sources.msag.writer import derived_msag, write_msag
from ecrf.sources.schema.profile import built_in


@click.command(epilog=DATA_HELP)
@data_options
@click.option(
    "--output",
    type=PATH,
    metavar="FILE",
    required=True,
    help="The new file to write: a .gpkg or .gdb, or with --msag the MSAG.",
)
@click.option(
    "--msag",
    "msag_format",
    type=click.Choice(["3.1", "2.1", "table"]),
    help="Derive an MSAG instead: in this version of NENA 02-010, or as a CSV or XLSX table.",
)
@click.option(
    "--model",
    type=click.Choice(["nena-006.2", "nena-006.3"]),
    default="nena-006.2",
    show_default=True,
    help="The edition of the NENA data model to write.",
)
def convert(output: Path, model: str, msag_format: str | None, **data_arguments: Any) -> None:
    """Write DATA in the NENA data model, or as an MSAG.

    In the NENA model, coordinates are in WGS 84, and directions and street types are spelled out.
    """
    suffix = output.suffix.lower()
    if suffix not in DRIVERS and not msag_format:
        raise InputError(f"{output}: the name must end in {' or '.join(DRIVERS)}")
    if output.exists():
        raise InputError(f"{output} already exists")
    if not output.parent.is_dir():
        raise InputError(f"{output.parent}: no such folder")

    with compile_data(build_config(**data_arguments)) as data:
        sources = data.state.store.sources(data.version.sources)
        findings = list(data.load_findings())
        tables: dict[Kind, Any] = {
            kind: merge_layers([layer for source in sources for layer in source.layers(kind)], kind)
            for kind in Kind
            if kind != Kind.UNUSED
        }

    # The file stays hidden until it is complete, in case a server is watching the folder.
    with draft_folder(output) as folder:
        draft = folder / f"data{suffix}"
        if msag_format:
            msag = derived_msag(tables[Kind.ADDRESS_POINTS], tables[Kind.CENTERLINES])
            write_msag(draft, msag, msag_format)
            omissions = []
        else:
            omissions = export(tables, built_in(model), draft)
        move_into_place(draft, output)

    for finding in findings:
        warn(str(finding))
    for omission in omissions:
        warn(f"not written, since {model} has no place for them: {omission}")
    click.echo(f"Wrote {output}")

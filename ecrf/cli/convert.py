"""`ecrf convert`"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from ecrf.cli.common import PATH, compiled, configured, data_options, warn
from ecrf.model.layers import Kind, merged
from ecrf.model.problems import InputError
from ecrf.sources.export import DRIVERS, export
from ecrf.sources.msag_writer import derived_msag, write_msag
from ecrf.sources.profile import built_in


@click.command()
@data_options
@click.option(
    "--output", type=PATH, metavar="FILE", required=True, help="A new .gpkg or .gdb; or the MSAG."
)
@click.option(
    "--msag",
    type=click.Choice(["3.1", "2.1", "table"]),
    help="Derive an MSAG instead: in this version of NENA 02-010, or as CSV or XLSX.",
)
@click.option(
    "--model",
    type=click.Choice(["nena-006.2", "nena-006.3"]),
    default="nena-006.2",
    show_default=True,
    help="The edition of the NENA model.",
)
def convert(output: Path, model: str, msag: str | None, **data: Any) -> None:
    """Write DATA in the NENA model, in WGS 84, with directions and types spelled out."""
    suffix = output.suffix.lower()
    if suffix not in DRIVERS and not msag:
        raise InputError(f"{output}: the name must end in {' or '.join(DRIVERS)}")
    if output.exists():
        raise InputError(f"{output} already exists")
    if not output.parent.is_dir():
        raise InputError(f"{output.parent}: no such folder")
    with compiled(configured(**data)) as (state, version):
        sources = state.store.sources(version.sources)
        tables: dict[Kind, Any] = {
            kind: merged([layer for source in sources for layer in source.layers(kind)], kind)
            for kind in Kind
            if kind != Kind.UNUSED
        }
    # Hidden until it is whole, in case a server is watching the folder.
    with TemporaryDirectory(prefix=".ecrf-", dir=output.parent) as folder:
        draft = Path(folder) / f"data{suffix}"
        left_out = [] if msag else export(tables, built_in(model), draft)
        if msag:
            write_msag(
                draft, derived_msag(tables[Kind.ADDRESS_POINTS], tables[Kind.CENTERLINES]), msag
            )
        shutil.move(draft, output)
    for finding in (finding for source in sources for finding in source.findings):
        warn(str(finding))
    for what in left_out:
        warn(f"not written, since {model} has no place for them: {what}")
    click.echo(f"Wrote {output}")

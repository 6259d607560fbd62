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
from ecrf.sources.profile import built_in


@click.command()
@data_options
@click.option("--output", type=PATH, metavar="FILE", required=True, help="A new .gpkg or .gdb.")
@click.option(
    "--model",
    type=click.Choice(["nena-006.2", "nena-006.3"]),
    default="nena-006.2",
    show_default=True,
    help="The edition of the NENA model.",
)
def convert(output: Path, model: str, **data: Any) -> None:
    """Write DATA in the NENA model, in WGS 84, with directions and types spelled out."""
    suffix = output.suffix.lower()
    if suffix not in DRIVERS:
        raise InputError(f"{output}: the name must end in {' or '.join(DRIVERS)}")
    if output.exists():
        raise InputError(f"{output} already exists")
    if not output.parent.is_dir():
        raise InputError(f"{output.parent}: no such folder")
    with compiled(configured(**data)) as (state, version):
        sources = [
            state.store.source(source_id) for source_id in dict.fromkeys(version.sources.values())
        ]
        tables: dict[Kind, Any] = {
            kind: merged([layer for source in sources for layer in source.layers(kind)], kind)
            for kind in Kind
            if kind != Kind.UNUSED
        }
    # Hidden until it is whole, in case a server is watching the folder.
    with TemporaryDirectory(prefix=".ecrf-", dir=output.parent) as folder:
        draft = Path(folder) / f"data{suffix}"
        left_out = export(tables, built_in(model), draft)
        shutil.move(draft, output)
    for finding in (finding for source in sources for finding in source.findings):
        warn(str(finding))
    for what in left_out:
        warn(f"not written, since {model} has no place for them: {what}")
    click.echo(f"Wrote {output}")

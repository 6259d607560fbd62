"""`ecrf inspect`"""

import json
import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

import click

from ecrf.cli.common import PATH, configured, data_options, json_option, print_table, require_data
from ecrf.model.problems import InputError
from ecrf.model.text import one_line
from ecrf.sources.draft import draft_profile
from ecrf.sources.load import open_source, sources_of
from ecrf.sources.profile import Profile, built_in_names
from ecrf.sources.raw import RawLayer
from ecrf.sources.recognize import Reading, recognize

_SHAPES = {0: "points", 1: "lines", 2: "polygons", None: "rows"}


def _readings(layers: list[RawLayer], profile: Profile | None) -> list[list[Reading] | InputError]:
    """A question about one layer does not keep the others from being shown."""

    def alone(layer: RawLayer) -> list[Reading] | InputError:
        try:
            return recognize([layer], profile)[0]
        except InputError as error:
            return error

    try:
        return list(recognize(layers, profile))
    except InputError:
        return [alone(layer) for layer in layers]


def _described(
    source: str, layer: RawLayer, readings: list[Reading] | InputError
) -> dict[str, Any]:
    found = readings if isinstance(readings, list) else []
    fields = {name: o[0].field for r in found for name, o in r.origins.items() if o[0].field}
    used = {field for reading in found for field in reading.fields()}
    return {
        "source": source,
        "file": layer.file,
        "name": layer.name,
        "features": layer.count,
        "geometry": _SHAPES[layer.dimension],
        "crs": layer.crs,
        "kind": found[0].rule.kind.value if found else None,
        "service": found[0].rule.service if found else None,
        "profile": found[0].profile.name if found else None,
        "fields": fields,
        "other_fields": [field for field in layer.fields if field not in used],
        "question": None if isinstance(readings, list) else str(readings),
    }


def _print_fields(label: str, fields: list[str]) -> None:
    text = one_line(f"{label}: {', '.join(fields)}")
    click.echo(textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="    "))


def _print(layers: list[dict[str, Any]]) -> None:
    rows = [["LAYER", "FILE", "HOLDS", "READ AS", "PROFILE"]]
    for layer in layers:
        kind = " ".join(filter(None, (layer["service"], layer["kind"]))) or "NOT RECOGNIZED"
        holds = f"{layer['features']:,} {layer['geometry']}"
        rows.append([layer["name"], layer["file"], holds, kind, layer["profile"] or ""])
    print_table(rows)
    for layer in (layer for layer in layers if layer["kind"] != "unused"):
        crs = layer["crs"] or "no projection given"
        click.echo("\n" + one_line(f"{layer['name']} ({crs[:60]}):"))
        if layer["question"]:
            click.echo(f"  {one_line(layer['question'])}")
        if layer["fields"]:
            _print_fields("read", [f"{field}={name}" for name, field in layer["fields"].items()])
        if layer["other_fields"]:
            _print_fields("not read", layer["other_fields"])


@click.command()
@data_options
@click.option(
    "--output", type=PATH, metavar="FILE", help="Write the drafted profile to a new file."
)
@json_option
def inspect(output: Path | None, as_json: bool, **data: Any) -> None:
    """Show what is recognized in DATA, and draft a profile for the rest."""
    config = configured(**data)
    require_data(config)
    if output and output.exists():
        raise InputError(f"{output} already exists, and may hold your edits")
    described, unknown = [], []
    for source in sources_of(config.data):
        with open_source(source, config.data) as opened:
            for layer, readings in zip(
                opened.layers, _readings(opened.layers, opened.profile), strict=True
            ):
                described.append(_described(source.name, layer, readings))
                if described[-1]["kind"] is None:
                    unknown.append(layer)
    if not described:
        raise InputError("no GIS data was found")
    profiles = Counter(
        layer["profile"] for layer in described if layer["profile"] in built_in_names()
    )
    extends = profiles.most_common(1)[0][0] if profiles else None
    draft = draft_profile(unknown, extends) if unknown or output else None
    if output and draft:
        output.write_text(draft, encoding="utf-8")
    if as_json:
        click.echo(json.dumps({"layers": described, "draft": draft}, indent=2))
        return
    _print(described)
    if output:
        click.echo(
            f"\nA draft profile is in {output}. Check it, then use it with --profile {output}"
        )
    elif draft:
        click.echo(f"\nA draft profile follows; --output FILE saves it.\n\n{draft}")

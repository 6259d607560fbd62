"""`ecrf inspect`: show how each layer would be read, and draft a profile for unknown ones."""

import textwrap
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import click

from ecrf.cli.common.loading import require_data
from ecrf.cli.common.options import DATA_HELP, PATH, build_config, data_options, json_option
from ecrf.cli.common.output import print_json, print_table
from ecrf.model.problems import InputError
from ecrf.model.text import one_line
from ecrf.sources.load import open_source, sources_of
from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.schema.draft import draft_profile
from ecrf.sources.schema.profile import Profile, built_in_names
from ecrf.sources.schema.recognize import Reading, recognize

_GEOMETRY_OF_DIMENSION = {0: "points", 1: "lines", 2: "polygons", None: "rows"}
# A projection with no code is given as WKT, which would fill the screen.
_MAX_CRS_LENGTH = 60
_WRAP_WIDTH = 100


class _Recognition(NamedTuple):
    """The ways in which a layer is read, or else the question that a profile must settle."""

    readings: list[Reading]
    question: str | None = None


@dataclass(frozen=True)
class _LayerSummary:
    """What is shown of one layer. The field names are those of the released JSON output."""

    source: str
    file: str
    name: str
    features: int
    geometry: str
    crs: str | None
    kind: str | None  # This is None for a layer that is not recognized.
    service: str | None
    profile: str | None
    fields: dict[str, str]  # For each canonical field, the layer's field that it is read from.
    other_fields: list[str]
    question: str | None


@click.command(epilog=DATA_HELP)
@data_options
@click.option(
    "--output", type=PATH, metavar="FILE", help="Write the drafted profile to this new file."
)
@json_option
def inspect(output: Path | None, as_json: bool, **data_arguments: Any) -> None:
    """Show how DATA is read, and draft a profile if needed.

    A profile says what the layers and fields hold. One is drafted for the layers that are not
    recognized.
    """
    config = build_config(**data_arguments)
    require_data(config)
    if output and output.exists():
        raise InputError(f"{output} already exists, and may hold your edits")

    summaries: list[_LayerSummary] = []
    unknown_layers: list[RawLayer] = []
    for source in sources_of(config.data):
        with open_source(source, config.data) as opened:
            recognitions = _recognize_layers(opened.layers, opened.profile)
            for layer, recognition in zip(opened.layers, recognitions, strict=True):
                summaries.append(_summarize_layer(source.name, layer, recognition))
                if not recognition.readings:
                    unknown_layers.append(layer)
    if not summaries:
        raise InputError("no GIS data was found")

    draft = None
    if unknown_layers or output:
        draft = draft_profile(unknown_layers, _choose_base_profile(summaries))
    if output and draft:
        output.write_text(draft, encoding="utf-8")

    if as_json:
        print_json({"layers": [asdict(summary) for summary in summaries], "draft": draft})
        return
    _print_overview(summaries)
    for summary in summaries:
        if summary.kind != "unused":
            _print_details(summary)
    if output:
        click.echo(
            f"\nA draft profile is in {output}. Check it, then use it with --profile {output}"
        )
    elif draft:
        click.echo(f"\nA draft profile follows; --output FILE saves it.\n\n{draft}")


def _recognize_layers(layers: list[RawLayer], profile: Profile | None) -> list[_Recognition]:
    """Recognize the layers together, as loading does.

    If that fails they are tried one by one, so that a question about one layer does not keep the
    others from being shown.
    """
    try:
        return [_Recognition(readings) for readings in recognize(layers, profile)]
    except InputError:
        return [_recognize_alone(layer, profile) for layer in layers]


def _recognize_alone(layer: RawLayer, profile: Profile | None) -> _Recognition:
    try:
        return _Recognition(recognize([layer], profile)[0])
    except InputError as error:
        return _Recognition(readings=[], question=str(error))


def _summarize_layer(source_name: str, layer: RawLayer, recognition: _Recognition) -> _LayerSummary:
    readings = recognition.readings
    first = readings[0] if readings else None
    used_fields = {field for reading in readings for field in reading.fields()}
    return _LayerSummary(
        source=source_name,
        file=layer.file,
        name=layer.name,
        features=layer.count,
        geometry=_GEOMETRY_OF_DIMENSION[layer.dimension],
        crs=layer.crs,
        kind=first.rule.kind.value if first else None,
        service=first.rule.service if first else None,
        profile=first.profile.name if first else None,
        fields={
            canonical_field: origins[0].field
            for reading in readings
            for canonical_field, origins in reading.origins.items()
            if origins[0].field
        },
        other_fields=[field for field in layer.fields if field not in used_fields],
        question=recognition.question,
    )


def _choose_base_profile(summaries: list[_LayerSummary]) -> str | None:
    """Return the built-in profile that reads the most layers, for the draft to extend."""
    layer_counts = Counter(
        summary.profile for summary in summaries if summary.profile in built_in_names()
    )
    return max(layer_counts, key=lambda profile: layer_counts[profile], default=None)


def _print_overview(summaries: list[_LayerSummary]) -> None:
    rows = [["LAYER", "FILE", "HOLDS", "READ AS", "PROFILE"]]
    for summary in summaries:
        holds = f"{summary.features:,} {summary.geometry}"
        read_as = " ".join(filter(None, (summary.service, summary.kind))) or "NOT RECOGNIZED"
        rows.append([summary.name, summary.file, holds, read_as, summary.profile or ""])
    print_table(rows)


def _print_details(summary: _LayerSummary) -> None:
    crs = summary.crs or "no projection given"
    click.echo("\n" + one_line(f"{summary.name} ({crs[:_MAX_CRS_LENGTH]}):"))
    if summary.question:
        click.echo(f"  {one_line(summary.question)}")
    if summary.fields:
        pairs = [f"{canonical_field}={field}" for canonical_field, field in summary.fields.items()]
        _print_fields("read", pairs)
    if summary.other_fields:
        _print_fields("not read", summary.other_fields)


def _print_fields(label: str, fields: list[str]) -> None:
    text = one_line(f"{label}: {', '.join(fields)}")
    click.echo(textwrap.fill(text, _WRAP_WIDTH, initial_indent="  ", subsequent_indent="    "))

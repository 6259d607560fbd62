"""The output of `ecrf inspect`, as text and as JSON."""

import textwrap
from collections import Counter
from typing import Any

import click

from ecrf.cli.common.output import print_table
from ecrf.model.text import one_line
from ecrf.quality.inspection.survey import Survey, SurveyedLayer
from ecrf.quality.inspection.trial import EXAMPLE_COUNT, Trial, describe_agencies
from ecrf.sources.drafting.field_names import STRONG, hint
from ecrf.sources.schema.recognize import Reading

_GEOMETRY_OF_DIMENSION = {0: "points", 1: "lines", 2: "polygons", None: "rows"}
# A projection with no code is given as WKT, which would fill the screen.
_MAX_CRS_LENGTH = 60
_MAX_NAMES_LISTED = 3
_WRAP_WIDTH = 100


def _mapped_fields(readings: list[Reading]) -> dict[str, str]:
    """Return, for each canonical field, the layer's field that it is read from."""
    return {
        canonical_field: origins[0].field
        for reading in readings
        for canonical_field, origins in reading.origins.items()
        if origins[0].field
    }


def _other_fields(surveyed: SurveyedLayer, readings: list[Reading]) -> list[str]:
    used = {field for reading in readings for field in reading.fields()}
    return [field for field in surveyed.layer.fields if field not in used]


def _doubts(surveyed: SurveyedLayer) -> list[str]:
    section, doubts = surveyed.section, []
    if section:
        doubts = section.doubts() if section.is_used else [section.unused_reason, *section.notes]
    elif surveyed.trial and surveyed.trial.lacks_postal_city:
        doubts = [
            f"{field} is not read. If it has the postal city, an address that gives that city may"
            " be invalid until a profile maps it to postal_community."
            for field in _other_fields(surveyed, surveyed.readings)
            if hint("postal_community", field) == STRONG
        ]
    if surveyed.trial and surveyed.trial.has_few_points_in_range:
        doubts.append(
            "Most points are in no centerline's range. If the two layers are for one area, one of"
            " them may lack a part of the street: compare how they are read."
        )
    return doubts


def survey_as_json(survey: Survey, draft: str | None) -> dict[str, Any]:
    return {
        "layers": [_layer_as_json(each) for each in survey.layers],
        "draft": draft,
        "unreadable": [*survey.errors, *survey.other_formats],
    }


def _layer_as_json(surveyed: SurveyedLayer) -> dict[str, Any]:
    """`kind`, `profile` and `fields` say how a layer is read without the draft."""
    layer, trial = surveyed.layer, surveyed.trial or Trial()
    first = surveyed.readings[0] if surveyed.readings else None
    share_in_range = trial.points_in_range / trial.points_tried if trial.points_tried else None
    return {
        "source": surveyed.source,
        "file": layer.file,
        "name": layer.name,
        "features": layer.count,
        "geometry": _GEOMETRY_OF_DIMENSION[layer.dimension],
        "crs": layer.crs,
        "kind": first.rule.kind.value if first else None,
        "service": first.rule.service if first else None,
        "profile": first.profile.name if first else None,
        "fields": _mapped_fields(surveyed.readings),
        "other_fields": _other_fields(surveyed, surveyed.readings),
        "question": surveyed.question,
        "usable": trial.usable,
        "examples": trial.examples,
        "share_in_range": share_in_range,
        "doubts": [*filter(None, [trial.error]), *_doubts(surveyed)],
    }


def print_survey(survey: Survey) -> None:
    rows = [["LAYER", "FILE", "HOLDS", "READ AS", "USABLE", "PROFILE"]]
    print_table(rows + [_overview_row(each) for each in survey.layers])

    groups: dict[object, list[SurveyedLayer]] = {}
    for each in survey.layers:
        if each.section:
            groups.setdefault(id(each.section), []).append(each)
        elif each.trial:
            rules = tuple(id(reading.rule) for reading in each.readings)
            groups.setdefault((rules, each.layer.fields), []).append(each)
    for group in groups.values():
        _print_group(group)

    for heading, messages in (
        ("Cannot be read", survey.errors),
        ("Not read", survey.other_formats),
    ):
        if messages:
            click.echo(f"\n{heading}:")
        for message in messages:
            _print_wrapped(message)


def _percent(part: int, whole: int) -> str:
    """Rounding never makes it all or nothing."""
    if not whole:
        return ""
    percent = round(100 * part / whole)
    return f"{min(99, max(1, percent)) if 0 < part < whole else percent}%"


def _overview_row(surveyed: SurveyedLayer) -> list[str]:
    layer, readings = surveyed.layer, surveyed.readings or surveyed.drafted_readings
    read_as = "unused" if surveyed.section else "CANNOT BE READ"
    if readings:
        rule = readings[0].rule
        read_as = " ".join(filter(None, (rule.service, rule.kind.value)))
    profile = "NOT RECOGNIZED, drafted" if surveyed.section else ""
    return [
        layer.name,
        layer.file,
        f"{layer.count:,} {_GEOMETRY_OF_DIMENSION[layer.dimension]}",
        read_as,
        _percent(surveyed.trial.usable, layer.count) if surveyed.trial else "",
        readings[0].profile.name if surveyed.readings else profile,
    ]


def _print_group(group: list[SurveyedLayer]) -> None:
    """Print the details of one layer, or of several that are read alike."""
    first = group[0]
    names = list(dict.fromkeys(each.layer.name for each in group))
    title = ", ".join(names[:_MAX_NAMES_LISTED])
    if len(names) > _MAX_NAMES_LISTED:
        title += f" and {len(names) - _MAX_NAMES_LISTED:,} more"
    crs_names = {each.layer.crs or "no projection given" for each in group}
    crs = crs_names.pop()[:_MAX_CRS_LENGTH] if len(crs_names) == 1 else "several projections"
    click.echo("\n" + one_line(f"{title} ({crs}):"))
    if first.question:
        _print_wrapped(first.question)

    readings = first.readings or first.drafted_readings
    services = {
        "psap" if service == "sos" else service: " or else ".join(columns)
        for reading in readings
        for service, columns in reading.services.items()
    }
    if fields := services | _with_sides_joined(_mapped_fields(readings)):
        _print_wrapped(f"read: {', '.join(f'{name}={field}' for name, field in fields.items())}")
    if other_fields := _other_fields(first, readings):
        _print_wrapped(f"not read: {', '.join(other_fields)}")
    _print_trials([each.trial for each in group if each.trial], sum(e.layer.count for e in group))
    label = "unused" if first.section and not first.section.is_used else "unsure"
    for doubt in _doubts(first):
        _print_wrapped(f"{label}: {doubt}")


def _with_sides_joined(fields: dict[str, str]) -> dict[str, str]:
    """Show a field that serves both sides of a centerline once, as a profile gives it."""
    joined = {}
    for name, field in fields.items():
        stem = name.removesuffix("_left").removesuffix("_right")
        is_shared = fields.get(f"{stem}_left") == fields.get(f"{stem}_right") == field
        joined[stem if is_shared else name] = field
    return joined


def _print_trials(trials: list[Trial], feature_count: int) -> None:
    if not trials or not feature_count:
        return
    usable = sum(trial.usable for trial in trials)
    _print_wrapped(f"usable: {usable:,} of {feature_count:,} ({_percent(usable, feature_count)})")
    for error in filter(None, (trial.error for trial in trials)):
        _print_wrapped(f"not usable: {error}")
    for reason, count in sum((trial.left_out for trial in trials), Counter[str]()).most_common(3):
        _print_wrapped(f"left out: {count:,}, because {reason}")
    if without_uri := sum(trial.without_uri for trial in trials):
        _print_wrapped(f"with no URI: {without_uri:,}; set uri_template or uri_table in the config")
    if any(trial.with_range is not None for trial in trials):
        with_range = sum(trial.with_range or 0 for trial in trials)
        _print_wrapped(f"with a range: {with_range:,} of {usable:,}")
    if tried := sum(trial.points_tried for trial in trials):
        found = sum(trial.points_in_range for trial in trials)
        _print_wrapped(
            f"in a centerline's range: {found:,} of {tried:,} tried ({_percent(found, tried)})"
        )
    examples = max((trial.examples for trial in trials), key=len)
    if len(trials) >= EXAMPLE_COUNT == len(examples):
        examples = [trial.examples[0] for trial in trials if trial.examples][:EXAMPLE_COUNT]
    for example in describe_agencies(trials) or dict.fromkeys(examples):
        _print_wrapped(f"as read: {example}")


def _print_wrapped(text: str) -> None:
    lines = textwrap.wrap(
        one_line(text),
        _WRAP_WIDTH,
        initial_indent="  ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    click.echo("\n".join(lines))

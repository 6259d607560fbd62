"""Reading a source's files by a mapping that is not saved yet, to show what would come of it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ecrf.model.problems import InputError
from ecrf.provisioning.compiler import UpdateJob
from ecrf.quality.inspection.survey import recognize_each
from ecrf.quality.inspection.trial import Trial, count_points_in_ranges, try_readings
from ecrf.sources.discover import FileSource
from ecrf.sources.load import Progress
from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.schema.profile import Profile, parse_profile
from ecrf.sources.schema.recognize import Recognition
from ecrf.sources.schema.source_fields import FieldResolver
from ecrf.workbench.mapping.advice import for_the_form, is_about_projection
from ecrf.workbench.mapping.labels import PLACEHOLDER_URI, usual_service_name
from ecrf.workbench.mapping.opening import open_without_profile
from ecrf.workbench.mapping.profile_text import PROFILE_NAME, Problem, check_profile
from ecrf.workbench.mapping.starting_profile import Keys, StartingProfile

_MAX_REASONS = 3
_MAX_URIS = 3


@dataclass(frozen=True)
class LeftOut:
    reason: str
    count: int


@dataclass(frozen=True)
class TriedLayer:
    """The figures of a `Trial`, which explains them."""

    name: str
    file: str
    kind: str
    count: int
    usable: int
    examples: list[str]
    left_out: list[LeftOut]
    with_range: int | None
    points_tried: int
    points_in_range: int
    has_few_points_in_range: bool
    agencies_without_uri: list[str]
    uris: list[str]  # the commonest
    has_placeholder_uris: bool


@dataclass
class TriedMapping:
    """A mapping with problems would not load, or would leave a layer with nothing of use."""

    text: str | None
    problems: list[Problem]
    layers: list[TriedLayer] = field(default_factory=list)


def try_mapping(progress: Progress, job: UpdateJob, source: FileSource, keys: Keys) -> TriedMapping:
    checked = check_profile(progress, keys)
    result = TriedMapping(checked.text, list(checked.problems))
    if checked.text is None:
        return result
    # The trial is of the very text that would be saved.
    profile = parse_profile(checked.text, PROFILE_NAME)
    written = StartingProfile(profile, rules=keys.get("layer", []))
    trials: dict[RawLayer, Trial] = {}
    kinds: dict[RawLayer, str] = {}
    with open_without_profile(job, source) as opened:
        readable = opened.readable_layers()
        damaged = [each for each in readable.unreadable if not each.is_other_format]
        result.problems += [Problem(each.error) for each in damaged]
        recognitions = recognize_each(readable.layers, profile, source.name)
        for layer, recognition in zip(readable.layers, recognitions, strict=True):
            rules = written.rules_for(layer, source.name)
            trial = try_readings(recognition.readings, opened)
            result.problems += _find_problems(layer, profile, rules, recognition, trial)
            if trial and not trial.error:
                trials[layer], kinds[layer] = trial, recognition.readings[0].rule.kind.value
    count_points_in_ranges(list(trials.values()))
    result.layers = [_describe(layer, kinds[layer], trial) for layer, trial in trials.items()]
    if not trials and not result.problems:
        result.problems.append(Problem("no layer is used, so this source would answer no calls"))
    return result


def _find_problems(
    layer: RawLayer,
    profile: Profile,
    rules: list[int],
    recognition: Recognition,
    trial: Trial | None,
) -> list[Problem]:
    if missing := [each for rule in rules for each in _missing_columns(layer, profile, rule)]:
        return missing
    message = trial.error if trial else recognition.refusal
    if trial and not message and layer.count and not trial.usable:
        reasons = [reason for reason, _ in trial.left_out.most_common(1)]
        message = ": ".join(["none of its features can be used", *reasons])
    if not message:
        return []
    key = "crs" if rules and is_about_projection(message) else None
    message = for_the_form(_without_label(message, layer))
    return [Problem(message, next(iter(rules), None), key, layer.name)]


def _missing_columns(layer: RawLayer, profile: Profile, position: int) -> Iterator[Problem]:
    """Loading stops at the first column that is missing, so each key is tried on its own."""
    rule = profile.layer[position]
    parts: dict[str, Keys] = {"exclude": {}, "only": {}}
    for name, origins in rule.fields.items():
        parts[f"fields.{name}"] = {"fields": {name: origins}}
    for service, columns in rule.services.items():
        parts[f"services.{usual_service_name(service)}"] = {"services": {service: columns}}
    for key, part in parts.items():
        alone = rule.model_copy(update={"fields": {}, "services": {}} | part)
        resolver = FieldResolver(layer, profile, alone)
        try:
            resolver.resolve_origins()
            resolver.resolve_services()
            if not part:
                resolver.resolve_filter(key, getattr(rule, key))
        except InputError as error:
            yield Problem(_without_label(str(error), layer), position, key, layer.name)


def _without_label(message: str, layer: RawLayer) -> str:
    """The page puts the layer's name before each message."""
    message = re.sub(rf", which {PROFILE_NAME} gives for [\w.]+", "", message)
    if message.startswith(f"{layer.label} "):
        return "it" + message.removeprefix(layer.label)
    return message.removeprefix(f"{layer.label}: ")


def _describe(layer: RawLayer, kind: str, trial: Trial) -> TriedLayer:
    return TriedLayer(
        name=layer.name,
        file=layer.file,
        kind=kind,
        count=layer.count,
        usable=trial.usable,
        examples=trial.examples,
        left_out=[LeftOut(*each) for each in trial.left_out.most_common(_MAX_REASONS)],
        with_range=trial.with_range,
        points_tried=trial.points_tried,
        points_in_range=trial.points_in_range,
        has_few_points_in_range=trial.has_few_points_in_range,
        agencies_without_uri=sorted(trial.agencies_without_uri),
        uris=[uri for uri, _ in trial.uris.most_common(_MAX_URIS)],
        has_placeholder_uris=any(re.search(PLACEHOLDER_URI, uri, re.I) for uri in trial.uris),
    )

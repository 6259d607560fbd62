"""Making the form for a source: an entry for each rule, with the layers that the rule reads."""

import tomllib
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ecrf.model.layers import Kind
from ecrf.model.problems import InputError
from ecrf.provisioning.compiler import UpdateJob
from ecrf.quality.inspection.survey import recognize_each
from ecrf.sources.discover import FileSource
from ecrf.sources.drafting.draft import draft_profile
from ecrf.sources.drafting.sections import Section
from ecrf.sources.drafting.writer import LayerFile, write_profile
from ecrf.sources.load import Progress
from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.schema.candidates import path_of
from ecrf.sources.schema.layer_names import NameMatch, match_pattern
from ecrf.sources.schema.profile import built_in, built_in_names
from ecrf.sources.schema.recognize import Reading, Recognition
from ecrf.sources.schema.source_fields import FieldFinder
from ecrf.sources.settings import DataSettings
from ecrf.workbench.mapping.advice import for_the_form, is_about_projection
from ecrf.workbench.mapping.labels import usual_service_name, vocabulary
from ecrf.workbench.mapping.opening import open_without_profile
from ecrf.workbench.mapping.samples import sample_layer
from ecrf.workbench.mapping.starting_profile import Keys, StartingProfile, read_starting_profile


@dataclass
class Entry:
    """One card of the form."""

    layers: list[int]  # positions in the form's list of layers
    # The keys of its `[[layer]]`. A layer that a standard reads has none, nor has a damaged one.
    rule: Keys | None = None
    is_drafted: bool = False
    standard: str | None = None  # the title of the standard that reads it
    # How the standard reads it, or how the draft would have if it had not set the layer aside.
    proposal: Keys | None = None
    unused_reason: str = ""
    # The draft's doubts, by key, such as `fields.number`, `services.fire` or `crs`.
    doubts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # The layer's own name for each column that the rule spells in another way.
    spellings: dict[str, str] = field(default_factory=dict)


def make_form(progress: Progress, job: UpdateJob, source: FileSource) -> dict[str, Any]:
    """Return the form as JSON. Raises InputError if the source has no layer at all."""
    progress("Opening the files", 0)
    start = read_starting_profile(job, source)
    with open_without_profile(job, source) as opened:
        readable = opened.readable_layers()
        layers, file_errors = readable.layers, [each.error for each in readable.unreadable]
        if not layers:
            raise InputError("\n".join(file_errors) or f"{source.name} has no GIS data")
        maker = _FormMaker(layers, source.name, start, job.data)
        described = []
        for position, layer in enumerate(layers):
            progress(f"Sampling {layer.name}", 0.1 + 0.4 * position / len(layers))
            sampled = asdict(sample_layer(layer, len(layers)))
            described.append(sampled | {"selection": maker.selection(layer)})
        progress("Working out what each column holds", 0.5)
        maker.add_entries()
    return {
        "settings": maker.settings,
        "entries": [asdict(each) for each in sorted(maker.entries, key=lambda each: each.layers)],
        "other_rules": maker.other_rules,
        "layers": described,
        "file_errors": file_errors,
        "has_profile": bool(start.rules or start.keys),
        "is_profile_shared": start.is_shared,
        "profile_error": start.error,
        "server": {
            "time_zone": job.data.time_zone,
            "crs": job.data.crs,
            "uri_template": job.data.uri_template,
            "has_uri_table": job.data.uri_table is not None,
        },
        **vocabulary(),
    }


class _FormMaker:
    """Gives each layer to the profile in force, or else to a standard, or else to the draft."""

    def __init__(
        self, layers: list[RawLayer], source_name: str, start: StartingProfile, data: DataSettings
    ) -> None:
        self._layers = layers
        self._source_name = source_name
        self._start = start
        self._data = data
        self._files = [LayerFile(layer, path_of(layer, source_name)) for layer in layers]
        self._readings: list[Reading] = []
        self.settings = dict(start.keys)
        self.entries: list[Entry] = []
        self.other_rules: list[Keys] = []  # those that read no layer of these files

    def selection(self, layer: RawLayer) -> Keys:
        """Return the `name`, and if need be the `file`, that pick out this layer alone."""
        rule = self._rule_of(Section([layer]))
        del rule["kind"]
        return rule

    def add_entries(self) -> None:
        rest = self._add_written_rules()
        refusals = self._add_standard_layers(rest)
        self._add_drafts(refusals)

    def _positions(self, layers: list[RawLayer]) -> list[int]:
        return [self._layers.index(layer) for layer in layers]

    def _rule_of(self, section: Section) -> Keys:
        """The rule is read back from the draft's text, so it is the one `ecrf inspect` writes."""
        rule: Keys = tomllib.loads(write_profile([section], [], self._files))["layer"][0]
        if self._data.uri_template and "uri" not in section.fields:
            # The draft's placeholder would override the URIs that the operator has configured.
            rule.get("fields", {}).pop("uri", None)
        return rule

    def _add_written_rules(self) -> list[RawLayer]:
        """Return the layers that no rule of the profile in force is meant for."""
        start = self._start
        positions = {layer: start.rules_for(layer, self._source_name) for layer in self._layers}
        for position, rule in enumerate(start.rules):
            layers = [layer for layer in self._layers if position in positions[layer]]
            if not layers:
                self._keep(rule)
            elif rule["kind"] == Kind.UNUSED:
                self._add_unused(rule, layers)
            else:
                spellings = self._spellings(position, layers[0])
                rule = _with_usual_service_names(rule)
                self.entries.append(Entry(self._positions(layers), rule, spellings=spellings))
        return [layer for layer in self._layers if not positions[layer]]

    def _keep(self, rule: Keys) -> None:
        """In a shared profile such a rule is another source's, which a steward may not see."""
        if not self._start.is_shared:
            self.other_rules.append(rule)

    def _add_unused(self, rule: Keys, layers: list[RawLayer]) -> None:
        """Each layer gets a rule of its own, so that one of them can be put to use."""
        without_words = {key: value for key, value in rule.items() if key != "words"}
        for layer in layers:
            own_rule = without_words | self.selection(layer)
            self.entries.append(Entry(self._positions([layer]), own_rule))
        other_names = [
            name
            for name in _as_list(rule["name"])
            if all(match_pattern(layer.name, name) != NameMatch.EXACT for layer in layers)
        ]
        if other_names or "words" in rule:
            self._keep(rule | {"name": other_names})

    def _spellings(self, position: int, layer: RawLayer) -> dict[str, str]:
        assert self._start.profile
        rule = self._start.profile.layer[position]
        names = [origin.field for origins in rule.fields.values() for origin in origins]
        names += [name for given in rule.services.values() for name in _as_list(given)]
        finder = FieldFinder(layer, rule)
        found = {name: finder.find(name) for name in (*names, *rule.exclude, *rule.only) if name}
        return {name: column for name, column in found.items() if column and column != name}

    def _add_standard_layers(self, layers: list[RawLayer]) -> dict[RawLayer, str | None]:
        """Return the layers that no standard reads, each with the reason if one came close."""
        refusals: dict[RawLayer, str | None] = dict.fromkeys(layers)
        # The standards that the profile extends come first, and then any other.
        for profile in [self._start.profile, None] if self._start.profile else [None]:
            rest = list(refusals)
            recognitions = recognize_each(rest, profile, self._source_name) if rest else []
            for layer, recognition in zip(rest, recognitions, strict=True):
                if recognition.readings:
                    self._add_recognized(layer, recognition)
                    del refusals[layer]
                else:
                    refusals[layer] = refusals[layer] or recognition.refusal
        return refusals

    def _add_recognized(self, layer: RawLayer, recognition: Recognition) -> None:
        reading = recognition.readings[0]
        self._readings.append(reading)
        entry = Entry(self._positions([layer]))
        entry.standard = _title_of_standard(reading)
        entry.proposal = self.selection(layer) | _keys_of_reading(reading)
        if recognition.misfit:
            entry.notes.append(f"It is read by the standard, but {recognition.misfit}.")
        self.entries.append(entry)

    def _add_drafts(self, refusals: dict[RawLayer, str | None]) -> None:
        draft = draft_profile(list(refusals), self._readings, self._files, self._data.crs)
        standards = _as_list(self.settings.get("extends", []))
        needed = _as_list(tomllib.loads(draft.text).get("extends", []))
        if added := [name for name in needed if name not in standards]:
            self.settings["extends"] = [*standards, *added]
        for section in draft.sections:
            entry = Entry(self._positions(section.layers), self._rule_of(section), is_drafted=True)
            entry.unused_reason = for_the_form(section.unused_reason)
            entry.doubts = _doubts_of(section)
            entry.notes = [for_the_form(n) for n in section.notes if not is_about_projection(n)]
            if refusal := refusals[section.layers[0]]:
                entry.notes.insert(0, f"It is not read by a standard: {for_the_form(refusal)}.")
            if not section.is_used and section.kind != Kind.UNUSED:
                entry.proposal = self._rule_of(replace(section, unused_reason=""))
            self.entries.append(entry)
        drafted = {layer for section in draft.sections for layer in section.layers}
        self.entries += [Entry(self._positions([each])) for each in refusals if each not in drafted]


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _with_usual_service_names(rule: Keys) -> Keys:
    rule = dict(rule)
    if rule.get("service"):
        rule["service"] = usual_service_name(rule["service"])
    if "services" in rule:
        services = rule["services"].items()
        rule["services"] = {usual_service_name(name): columns for name, columns in services}
    return rule


def _title_of_standard(reading: Reading) -> str:
    for standard in map(built_in, built_in_names()):
        if any(reading.rule is rule for rule in standard.layer):
            return standard.title or standard.name
    return reading.profile.name


def _keys_of_reading(reading: Reading) -> Keys:
    """Write a standard's reading of a layer as a rule, with only the columns that the layer has."""
    rule = reading.rule
    keys = rule.model_dump(
        mode="json", include={"kind", "service", "polygons", "crs"}, exclude_defaults=True
    )
    keys["fields"] = {
        name: [origin.model_dump(exclude_defaults=True) for origin in origins]
        for name, origins in reading.origins.items()
    }
    others = {"services": reading.services, "exclude": reading.exclude, "only": reading.only}
    return _with_usual_service_names(keys | {key: each for key, each in others.items() if each})


def _doubts_of(section: Section) -> dict[str, str]:
    doubts = {f"fields.{name}": choice.doubt for name, choice in section.fields.items()}
    doubts |= {f"services.{name}": choice.doubt for name, choice in section.services.items()}
    doubts["crs"] = section.crs_doubt or next(filter(is_about_projection, section.notes), "")
    if section.exclude:
        doubts["exclude"] = "these values look like placeholders, so their rows are left out"
    return {key: for_the_form(doubt) for key, doubt in doubts.items() if doubt}

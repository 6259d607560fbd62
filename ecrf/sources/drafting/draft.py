"""Drafting a profile: grouping like layers, deciding what each group is, and settling rivals."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from ecrf.model.layers import Kind
from ecrf.model.problems import InputError
from ecrf.model.services import SOS
from ecrf.sources.drafting.addresses import draft_addresses
from ecrf.sources.drafting.agencies import SERVICES
from ecrf.sources.drafting.areas import add_dates, draft_boundaries, draft_place_outlines
from ecrf.sources.drafting.field_names import is_opaque, layer_topics
from ecrf.sources.drafting.placeholders import propose_filters
from ecrf.sources.drafting.positions import guess_projection, locate
from ecrf.sources.drafting.rivals import set_aside_rivals
from ecrf.sources.drafting.samples import Sample, make_sample, sample_size
from ecrf.sources.drafting.sections import Choice, Section
from ecrf.sources.drafting.sides import HouseNumbers
from ecrf.sources.drafting.value_tests import house_number
from ecrf.sources.drafting.writer import LayerFile, write_profile
from ecrf.sources.raw_layer import LINES, POLYGONS, RawLayer
from ecrf.sources.schema.profile import built_in_names
from ecrf.sources.schema.recognize import Reading

# Fewer polygons than this are districts, whose address is that of their station or office.
_MIN_PARCELS = 100


@dataclass(frozen=True)
class Draft:
    text: str
    sections: list[Section]
    errors: dict[RawLayer, str]  # the layers that could not be read, and why


class _Likeness(NamedTuple):
    """Layers that agree in all of this share one section."""

    fields: frozenset[str]
    dimension: int | None
    has_crs: bool
    is_empty: bool
    subject: object


def draft_profile(
    unknown: list[RawLayer],
    recognized: list[Reading],
    files: list[LayerFile],
    default_crs: str | None = None,
) -> Draft:
    """Draft a profile for the `unknown` layers, which extends those that read the others.

    `files` lists every layer of the data, so that each section can be kept to its own layers.
    """
    errors: dict[RawLayer, str] = {}
    sections = [_sample_layers(group, errors) for group in _group_like_layers(unknown)]
    sections = [section for section in sections if section.layers]
    known = [each for reading in recognized if (each := _describe_known(reading, unknown))]
    sampled = [(each, each.sample) for each in (*known, *sections) if each.sample]
    for section, sample in sampled:
        locate(section, sample, default_crs)
    for section, sample in sampled:
        guess_projection(section, sample, others=[other for _, other in sampled])

    # Centerlines come last, because address points show which side each range is on.
    for section in sorted(sections, key=lambda each: each.layers[0].dimension == LINES):
        if section.sample:
            _draft_section(section, section.sample, _house_numbers([*known, *sections]))
    set_aside_rivals(sections, known)
    return Draft(write_profile(sections, _standards_of(recognized), files), sections, errors)


def _standards_of(readings: list[Reading]) -> list[str]:
    """Only built-in profiles can be extended, so a user's profile stands for those it extends."""
    names: list[str] = []
    for profile in (reading.profile for reading in readings if reading.rule.is_standard):
        names += [profile.name] if profile.name in built_in_names() else profile.extends
    return list(dict.fromkeys(names))


def _group_like_layers(layers: list[RawLayer]) -> list[list[RawLayer]]:
    groups: dict[_Likeness, list[RawLayer]] = {}
    for layer in layers:
        # Fire and police districts often have the same fields. Fields named F1, F2 and so on may
        # hold anything, so only names that differ in a number show that such layers are alike.
        subject: object = layer_topics(layer.name) & {"unrelated"}
        if all(map(is_opaque, layer.fields)):
            subject = re.sub(r"\d+", "", layer.name)
        elif layer.dimension == POLYGONS:
            topics = layer_topics(layer.name)
            subject = topics & {"unrelated", *SERVICES} or re.sub(r"\d+", "", layer.name)
            if topics & {"addresses", "zones"}:
                subject = topics & {"unrelated", "addresses", "zones", *SERVICES}
        likeness = _Likeness(
            fields=frozenset(layer.fields),
            dimension=layer.dimension,
            has_crs=layer.crs is not None,
            is_empty=layer.count == 0,
            subject=subject,
        )
        groups.setdefault(likeness, []).append(layer)
    return list(groups.values())


def _sample_layers(layers: list[RawLayer], errors: dict[RawLayer, str]) -> Section:
    """A damaged layer stays in the section, since it will be like the rest once it is fixed."""
    features = {}
    for layer in layers:
        try:
            features[layer] = layer.sample(sample_size(len(layers)))
        except InputError as error:
            errors[layer] = str(error)
    if not features:
        return Section(layers=[])
    if not layers[0].count:
        return Section(layers, unused_reason="It has no features to judge its fields by.")
    return Section(layers, sample=make_sample(list(features), list(features.values())))


def _describe_known(reading: Reading, unknown: list[RawLayer]) -> Section | None:
    """Sample a recognized layer, as a drafted one may repeat it or need its points."""
    kinds = (Kind.ADDRESS_POINTS, Kind.CENTERLINES, Kind.BOUNDARIES)
    if not unknown or reading.rule.kind not in kinds:
        return None
    section = _sample_layers([reading.layer], errors={})
    if section.sample is None:
        return None
    section.kind = reading.rule.kind
    columns = {column.name: column for column in section.sample.columns}
    for role, origins in reading.origins.items():
        if origins[0].field:
            section.fields[role] = Choice(columns[origins[0].field])
    services = reading.services or [reading.rule.service or ""]
    section.services = {"psap" if each == SOS else each: Choice(None) for each in services}
    return section


def _house_numbers(sections: list[Section]) -> HouseNumbers:
    points, numbers = [np.empty(0, object)], [np.empty(0, np.int64)]
    for section in sections:
        sample, column = section.sample, section.column("number") or section.column("full_address")
        if section.is_used and sample and sample.is_in_degrees and column:
            first_words = ((text or "0").split()[0] for text in column.values)
            points.append(shapely.centroid(sample.shapes))
            numbers.append(np.array([house_number(word) or 0 for word in first_words], np.int64))
    return HouseNumbers(np.concatenate(points), np.concatenate(numbers))


def _draft_section(section: Section, sample: Sample, houses: HouseNumbers) -> None:
    layer = sample.layers[0]
    topics = layer_topics(layer.name)
    if layer.dimension == POLYGONS:
        _draft_polygons(section, sample, houses)
    else:
        section.kind = Kind.CENTERLINES if layer.dimension == LINES else Kind.ADDRESS_POINTS
        if lacking := draft_addresses(section, sample, houses):
            _leave_unused(section, f"No field looks like {lacking}.")
        elif shapely.is_missing(sample.shapes).all():
            _leave_unused(
                section,
                "It has addresses, but no fields that look like coordinates. If it is a list to"
                " be checked, give it to `ecrf validate`.",
            )
        else:
            add_dates(section, sample)
    is_for_addresses = section.kind in (Kind.ADDRESS_POINTS, Kind.CENTERLINES)
    if section.is_used:
        propose_filters(section, sample)
    # A layer with ranges is for addressing, even in the town of Three Rivers.
    is_addressing = "from_number_left" in section.fields or (
        is_for_addresses and re.search("addr|ssap", layer.name, re.IGNORECASE)
    )
    if section.is_used and "unrelated" in topics:
        if is_addressing or len(section.services) > 2:
            section.notes.append("The layer's name suggests that it may not be meant for routing.")
        else:
            section.unused_reason = "Its name suggests that it is not meant for routing."


def _draft_polygons(section: Section, sample: Sample, houses: HouseNumbers) -> None:
    topics = layer_topics(sample.layers[0].name)
    could_be_parcels = "addresses" in topics or len(sample) >= _MIN_PARCELS
    if could_be_parcels and topics.isdisjoint({*SERVICES, "zones"}):
        section.kind, section.has_polygons = Kind.ADDRESS_POINTS, True
        if not draft_addresses(section, sample, houses):
            return
        section.kind, section.has_polygons = Kind.UNUSED, False
    if not draft_boundaries(section, sample) and not draft_place_outlines(section, sample):
        _leave_unused(section, "Nothing in it looks like agencies, addresses or town limits.")
        if not topics.isdisjoint({*SERVICES, "zones"}) and "unrelated" not in topics:
            section.notes.append(
                "The layer's name suggests service boundaries, but no field names an agency."
                ' Give one as display_name = { value = "..." }.'
            )


def _leave_unused(section: Section, reason: str) -> None:
    section.kind, section.unused_reason = Kind.UNUSED, reason
    section.fields, section.notes, section.crs, section.crs_doubt = {}, [], None, ""

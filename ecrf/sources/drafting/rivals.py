"""Layers that would give the same thing for the same ground. Only one of them can be right."""

from typing import Any

import shapely

from ecrf.model.layers import Kind
from ecrf.sources.drafting.field_names import layer_topics
from ecrf.sources.drafting.sections import Section
from ecrf.sources.raw_layer import spread_positions

# Two layers are rivals if this share of the features of one lie on or by those of the other.
_MIN_SHARED = 0.3
_MAX_FEATURES_COMPARED = 500
# This is about 200 metres.
_NEAR_DEGREES = 0.002


def set_aside_rivals(drafted: list[Section], known: list[Section]) -> None:
    """Keep the likeliest of each set of rivals in use. A recognized layer always stays."""
    kept = list(known)
    for section in sorted((each for each in drafted if each.is_used), key=_rank, reverse=True):
        for other in kept:
            if section.is_used and section.kind == other.kind and _share_ground(section, other):
                _give_way(section, other)
        if section.is_used:
            kept.append(section)


def _rank(section: Section) -> tuple[float, ...]:
    topics = layer_topics(section.layers[0].name)
    features = sum(layer.count for layer in section.layers)
    if section.kind == Kind.BOUNDARIES:
        name = section.column("display_name")
        is_sure = not any(choice.doubt for choice in section.fields.values())
        # Agencies have names, while their beats and boxes have numbers.
        is_named = name.share(lambda text: not any(map(str.isdigit, text))) if name else 1.0
        return len(section.service_names), round(is_named), is_sure, features
    has_ranges = "from_number_left" in section.fields
    return not section.has_polygons, has_ranges, bool(topics & {"addresses", "roads"}), features


def _share_ground(section: Section, other: Section) -> bool:
    if not (section.sample and other.sample):
        return False
    if not (section.sample.is_in_degrees and other.sample.is_in_degrees):
        return False
    shapes, other_shapes = section.sample.shapes, other.sample.shapes
    if section.kind in (Kind.ADDRESS_POINTS, Kind.CENTERLINES):
        return _share_near(shapes, other_shapes, _NEAR_DEGREES) >= _MIN_SHARED
    return max(_share_near(shapes, other_shapes), _share_near(other_shapes, shapes)) >= _MIN_SHARED


def _share_near(shapes: Any, others: Any, degrees: float = 0.0) -> float:
    chosen = shapes[spread_positions(len(shapes), _MAX_FEATURES_COMPARED)]
    points = shapely.point_on_surface(shapely.make_valid(chosen))
    found, _ = shapely.STRtree(others).query(points, predicate="dwithin", distance=degrees)
    return len(set(found.tolist())) / len(points)


def _give_way(section: Section, other: Section) -> None:
    name = other.layers[0].name
    if section.kind == Kind.BOUNDARIES:
        shared = [each for each in section.service_names if each in other.service_names]
        question = f"The layer {name} also gives {' and '.join(shared)} here. Which is right?"
        if len(shared) == len(section.service_names) > 0:
            section.unused_reason = question
        elif shared:
            section.services = {
                service: choice
                for service, choice in section.services.items()
                if service not in shared
            }
            section.notes.append(question)
    elif section.kind == Kind.PLACES:
        if section.fields.keys() == other.fields.keys():
            section.unused_reason = f"The layer {name} has the same places. Which is right?"
    elif section.kind != Kind.ZONES:
        question = f"The layer {name} also has addresses here. Should both be used?"
        is_for_addresses = "addresses" in layer_topics(section.layers[0].name)
        if section.kind == Kind.ADDRESS_POINTS and is_for_addresses and not section.has_polygons:
            section.notes.append(question)
        else:
            section.unused_reason = question

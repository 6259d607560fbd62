"""Layers that give the same thing for the same ground, and which of them are used.

Leaving a layer out loses the calls from ground that only it covers. So a layer gives way only to
one that covers nearly all of it, to one in a standard's schema, or to zones with more services.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely

from ecrf.model.layers import Kind
from ecrf.sources.drafting.field_names import layer_topics
from ecrf.sources.drafting.sections import Section
from ecrf.sources.raw_layer import spread_positions

# Below this share of either one's ground, two layers are only neighbours.
_SOME = 0.3
_NEARLY_ALL = 0.8
_MAX_FEATURES_COMPARED = 500
# This is about 200 metres.
_NEAR_DEGREES = 0.002


class _Cover(NamedTuple):
    """How the polygons of one layer lie in those of another."""

    # The share of the layer's area that the other layer covers.
    covered: float
    # Of the other layer's polygons that it lies in, the share of their area that it fills.
    fills: float


def set_aside_rivals(drafted: list[Section], known: list[Section]) -> None:
    """Compare each drafted layer with the recognized ones, and with those that rank above it."""
    ranked = sorted((each for each in drafted if each.is_used), key=_rank, reverse=True)
    for position, section in enumerate(ranked):
        for other in (*known, *ranked[:position]):
            if not _can_compare(section, other):
                continue
            is_known = any(other is each for each in known)
            if section.kind == Kind.BOUNDARIES:
                _settle_boundaries(section, other, is_known)
            elif section.kind == Kind.PLACES:
                _settle_places(section, other)
            elif section.kind != Kind.ZONES:
                _settle_addresses(section, other, is_known)


def _can_compare(section: Section, other: Section) -> bool:
    return section.kind == other.kind and all(
        each.is_used and each.sample and each.sample.is_in_degrees for each in (section, other)
    )


def _rank(section: Section) -> tuple[float, ...]:
    topics = layer_topics(section.layers[0].name)
    features = sum(layer.count for layer in section.layers)
    if section.kind == Kind.BOUNDARIES:
        is_sure = not any(choice.doubt for choice in section.fields.values())
        return len(section.service_names), _has_agency_names(section), is_sure, features
    has_ranges = "from_number_left" in section.fields
    return not section.has_polygons, has_ranges, bool(topics & {"addresses", "roads"}), features


def _has_agency_names(section: Section) -> bool:
    """Agencies have names, while their beats and boxes have numbers."""
    name = section.column("display_name")
    return name is None or name.share(lambda text: not any(map(str.isdigit, text))) > 0.5


def _shapes(section: Section, limit: int | None = None) -> Any:
    assert section.sample
    shapes = section.sample.shapes[~shapely.is_missing(section.sample.shapes)]
    return shapely.make_valid(shapes[spread_positions(len(shapes), limit or len(shapes))])


def _cover(section: Section, other: Section) -> _Cover:
    shapes, others = _shapes(section, _MAX_FEATURES_COMPARED), _shapes(other)
    rows, other_rows = shapely.STRtree(others).query(shapes, predicate="intersects")
    areas = shapely.area(shapely.intersection(shapes[rows], others[other_rows]))
    own_areas = shapely.area(shapes)
    if not own_areas.any():
        return _Cover(covered=0.0, fills=0.0)
    covered = np.minimum(np.bincount(rows, areas, len(shapes)), own_areas).sum()
    # Two layers' edges seldom match exactly, so a polygon that is barely entered does not count.
    around = others[np.unique(other_rows[areas > 0.1 * own_areas[rows]])]
    area_around = shapely.area(around).sum()
    whole_area = covered * shapely.area(_shapes(section)).sum() / own_areas.sum()
    return _Cover(covered / own_areas.sum(), whole_area / area_around if area_around else 1.0)


def _settle_boundaries(section: Section, other: Section, is_known: bool) -> None:
    shared = [each for each in section.service_names if each in other.service_names]
    if not shared:
        return
    cover, other_cover = _cover(section, other), _cover(other, section)
    if max(cover.covered, other_cover.covered) < _SOME:
        return
    # Zones that give several services outline the whole area that is served, as a standard does.
    is_whole_area = is_known or len(other.service_names) > len(section.service_names)
    if cover.covered >= _NEARLY_ALL:
        is_nested = not is_known and cover.fills < _NEARLY_ALL
        _settle_inner_layer(section, other, shared, is_nested)
    elif cover.covered >= _SOME and is_whole_area:
        _settle_inner_layer(section, other, shared, is_nested=False)
    elif other_cover.covered >= _NEARLY_ALL and not is_known:
        _settle_inner_layer(other, section, shared, is_nested=other_cover.fills < _NEARLY_ALL)
    else:
        section.notes.append(
            f"The layer {other.layers[0].name} also gives {' and '.join(shared)} in part of this"
            " area. Should both be used?"
        )


def _settle_inner_layer(inner: Section, outer: Section, shared: list[str], is_nested: bool) -> None:
    """`is_nested` says that the inner polygons are small parts of outer ones, and not copies."""
    name, services = outer.layers[0].name, " and ".join(shared)
    if is_nested and _has_agency_names(inner):
        inner.notes.append(
            f"It lies inside the layer {name}, which also gives {services}. Calls from here go to"
            " this layer's agencies first, as they do to a city's police inside a county."
        )
        return
    question = f"The layer {name} also gives {services} here. Which is right?"
    if len(shared) == len(inner.service_names):
        inner.unused_reason = question
    else:
        inner.services = {key: each for key, each in inner.services.items() if key not in shared}
        inner.notes.append(question)


def _settle_places(section: Section, other: Section) -> None:
    is_same_level = section.fields.keys() == other.fields.keys()
    if is_same_level and _cover(section, other).covered >= _NEARLY_ALL:
        name = other.layers[0].name
        section.unused_reason = f"The layer {name} has the same places. Which is right?"


def _settle_addresses(section: Section, other: Section, is_known: bool) -> None:
    points = shapely.point_on_surface(_shapes(section, _MAX_FEATURES_COMPARED))
    found, _ = shapely.STRtree(_shapes(other)).query(points, "dwithin", _NEAR_DEGREES)
    near_share = len(np.unique(found)) / max(1, len(points))
    if near_share < _SOME:
        return
    if section.kind == Kind.ADDRESS_POINTS:
        is_for_addresses = "addresses" in layer_topics(section.layers[0].name)
        is_needed = is_for_addresses and not section.has_polygons
    else:
        has_more_ranges = "from_number_left" in section.fields and near_share < _NEARLY_ALL
        is_needed = has_more_ranges and not is_known
    question = f"The layer {other.layers[0].name} also has addresses here. Should both be used?"
    if is_needed:
        section.notes.append(question)
    else:
        section.unused_reason = question

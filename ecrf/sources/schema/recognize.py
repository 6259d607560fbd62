"""Deciding which rule of which profile describes each layer of a source.

A rule is a candidate for a layer if it matches the layer's name, the fields that it `needs` are
there, and the geometry is of its kind. Every candidate that a user wrote is applied. Among the
standards' rules the best is chosen, and if another nearly as good would read the layer differently,
the user is asked which is meant. A table of local aliases needs no rule, and is known by its
columns.
"""

import re
from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from fnmatch import fnmatchcase
from typing import NamedTuple

from ecrf.model.layers import DIMENSION, Kind
from ecrf.model.problems import InputError
from ecrf.sources.raw_layer import LINES, POINTS, POLYGONS, RawLayer
from ecrf.sources.schema.alias_columns import find_alias_columns
from ecrf.sources.schema.profile import (
    PLACEHOLDER,
    LayerRule,
    Origin,
    Profile,
    built_in,
    built_in_names,
)
from ecrf.sources.schema.source_fields import FieldFinder, FieldResolver, find_coordinate_columns
from ecrf.sources.table_reader import simplified

# A word of a name such as PSAPBoundary or fire_districts.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# Two readings that take one of these from different fields put a call in different places.
_DECISIVE_FIELDS = ("number", "street_name", "from_number_left", "from_number_right", "uri")
# A candidate is nearly as good as the best if it has this much of the best one's field overlap.
_NEARLY_AS_GOOD = 0.8
_GEOMETRY_NAMES = {POINTS: "points or coordinate columns", LINES: "lines", POLYGONS: "polygons"}


class NameMatch(IntEnum):
    """How well a rule's names fit a layer's name, from worst to best."""

    NONE = 0
    ANY = 1  # The rule takes a layer of any name: `*`.
    PATTERN = 2  # A name with `*` in it fits, or one of the rule's `words` does.
    EXACT = 3


@dataclass(frozen=True)
class Reading:
    """How to read a layer. It names only fields that the layer has, as the layer spells them."""

    layer: RawLayer
    profile: Profile
    rule: LayerRule
    name_match: NameMatch
    origins: dict[str, tuple[Origin, ...]]  # by canonical field
    services: dict[str, str]  # a zone layer's column for each service

    def fields(self) -> list[str]:
        """Return the source fields that must be read, in the layer's order."""
        wanted = set(self.services.values())
        for origins in self.origins.values():
            for origin in origins:
                if origin.field:
                    wanted.add(origin.field)
                wanted.update(PLACEHOLDER.findall(origin.template or ""))
        return [field for field in self.layer.fields if field in wanted]


class _Rank(NamedTuple):
    """What candidates are compared by, most important first. Greater is better."""

    name_evidence: NameMatch
    standard_fields: int
    profile_score: int
    field_overlap: float
    name_match: NameMatch


@dataclass(frozen=True)
class _Candidate:
    """A rule that could describe a layer, and how well it fits."""

    layer: RawLayer
    profile: Profile
    rule: LayerRule
    name_match: NameMatch
    standard_fields: int  # how many of the layer's fields are in the rule's field table
    field_overlap: float  # those, as a share of all the fields in either the layer or the table

    @property
    def name_evidence(self) -> NameMatch:
        """Address points and centerlines are told apart by their fields, whatever their names."""
        is_address_layer = self.rule.kind in (Kind.ADDRESS_POINTS, Kind.CENTERLINES)
        if is_address_layer and not self.rule.polygons:
            return min(self.name_match, NameMatch.ANY)
        return self.name_match

    def rank(self, profile_scores: Counter[str]) -> _Rank:
        return _Rank(
            name_evidence=self.name_evidence,
            standard_fields=self.standard_fields,
            profile_score=profile_scores[self.profile.name],
            field_overlap=self.field_overlap,
            name_match=self.name_match,
        )

    def to_reading(self) -> Reading:
        resolver = FieldResolver(self.layer, self.profile, self.rule)
        return Reading(
            layer=self.layer,
            profile=self.profile,
            rule=self.rule,
            name_match=self.name_match,
            origins=resolver.resolve_origins(),
            services=resolver.resolve_services(),
        )


def recognize(layers: list[RawLayer], profile: Profile | None) -> list[list[Reading]]:
    """Return the readings of each layer, under `profile` or else under any built-in profile.

    A layer has no reading if nothing describes it, and several if a user's profile names it more
    than once. Raises InputError if a layer is ambiguous, or does not fit a user's rule for it.
    """
    profiles = [profile] if profile else [built_in(name) for name in built_in_names()]
    candidates_by_layer = [_find_candidates(layer, profiles) for layer in layers]
    profile_scores = _score_profiles(candidates_by_layer)
    return [
        _choose_readings(candidates, profile_scores) or _read_as_local_aliases(layer, profile)
        for layer, candidates in zip(layers, candidates_by_layer, strict=True)
    ]


def _read_as_local_aliases(layer: RawLayer, profile: Profile | None) -> list[Reading]:
    """The profile's constants do not apply, because a blank place in this table means anywhere."""
    columns = find_alias_columns(layer)
    if columns is None:
        return []
    reading = Reading(
        layer=layer,
        profile=Profile(name="local-aliases", time_zone=profile.time_zone if profile else None),
        rule=LayerRule(kind=Kind.LOCAL_ALIASES, name=(layer.name,)),
        name_match=NameMatch.ANY,
        origins={field: (Origin(field=column),) for field, column in columns.items()},
        services={},
    )
    return [reading]


def _match_name(layer: RawLayer, rule: LayerRule) -> NameMatch:
    name = simplified(layer.name)
    words = {word.lower() for word in _WORD.findall(layer.name)}
    best = NameMatch.PATTERN if words.intersection(rule.words) else NameMatch.NONE
    for pattern in rule.name:
        if "*" not in pattern and simplified(pattern) == name:
            return NameMatch.EXACT
        simplified_pattern = "*".join(simplified(part) for part in pattern.split("*"))
        if fnmatchcase(name, simplified_pattern):
            best = max(best, NameMatch.ANY if pattern == "*" else NameMatch.PATTERN)
    return best


def _fits_geometry(layer: RawLayer, rule: LayerRule) -> bool:
    wanted = POLYGONS if rule.polygons else DIMENSION.get(rule.kind)
    if wanted is None:
        return True
    if layer.dimension is not None:
        return layer.dimension == wanted
    # The layer is a table, or is too empty to show what geometry it has.
    has_coordinates = find_coordinate_columns(layer) is not None or "x" in rule.fields
    return (wanted == POINTS and has_coordinates) or layer.count == 0


def _try_rule(layer: RawLayer, profile: Profile, rule: LayerRule) -> _Candidate | None:
    name_match = _match_name(layer, rule)
    if name_match == NameMatch.NONE:
        return None
    is_exact = name_match == NameMatch.EXACT
    finder = FieldFinder(layer, rule)
    has_needed_fields = all(finder.find(name) for name in rule.needs)
    # An empty GeoJSON file has no fields, so its name must do.
    is_empty = not layer.count and not layer.fields
    if not has_needed_fields and not (is_empty and is_exact):
        return None
    if not _fits_geometry(layer, rule):
        if is_exact and not rule.is_standard:
            raise InputError(
                f"{layer.label}: {profile.name} reads it as {rule.kind},"
                f" but it has no {_GEOMETRY_NAMES[DIMENSION[rule.kind]]}"
            )
        return None
    shared_fields = len({field for name in rule.table if (field := finder.find(name))})
    all_fields = len(rule.table) + len(layer.fields) - shared_fields
    return _Candidate(
        layer=layer,
        profile=profile,
        rule=rule,
        name_match=name_match,
        standard_fields=shared_fields,
        field_overlap=shared_fields / max(1, all_fields),
    )


def _find_candidates(layer: RawLayer, profiles: list[Profile]) -> list[_Candidate]:
    return [
        candidate
        for profile in profiles
        for rule in profile.layer
        if (candidate := _try_rule(layer, profile, rule))
    ]


def _score_profiles(candidates_by_layer: list[list[_Candidate]]) -> Counter[str]:
    """Score how well each profile fits the whole source, to break ties over single layers.

    A profile scores its best candidate for each layer. Fields count for most, and then the name.
    """
    totals: Counter[str] = Counter()
    for candidates in candidates_by_layer:
        best: Counter[str] = Counter()
        for candidate in candidates:
            score = (
                100 * candidate.standard_fields
                + 10 * candidate.name_match
                + round(10 * candidate.field_overlap)
            )
            name = candidate.profile.name
            best[name] = max(best[name], score)
        totals.update(best)
    return totals


def _choose_readings(candidates: list[_Candidate], profile_scores: Counter[str]) -> list[Reading]:
    from_user = [
        candidate
        for candidate in candidates
        if not candidate.rule.is_standard and candidate.rule.kind != Kind.UNUSED
    ]
    if from_user:
        return [candidate.to_reading() for candidate in from_user]
    if not candidates:
        return []

    best = max(candidates, key=lambda candidate: candidate.rank(profile_scores))
    reading = best.to_reading()
    for other in candidates:
        is_nearly_as_good = (
            other is not best
            and other.name_evidence == best.name_evidence
            and other.field_overlap >= _NEARLY_AS_GOOD * best.field_overlap
        )
        if is_nearly_as_good and not _route_alike(reading, other.to_reading()):
            raise InputError(
                f"{best.layer.label} could be read as {best.rule.name[0]} of {best.profile.name}"
                f" or as {other.rule.name[0]} of {other.profile.name}. Which is it? Choose with"
                " --profile, rename the layer, or write a profile (`ecrf inspect` drafts one)"
            )
    return [reading]


def _route_alike(one: Reading, other: Reading) -> bool:
    """Whether two readings of a layer agree on all that decides where a call goes."""

    def first_field(reading: Reading, name: str) -> list[str | None]:
        return [origin.field for origin in reading.origins.get(name, ())[:1]]

    return (
        one.rule.kind == other.rule.kind
        and one.rule.service == other.rule.service
        and one.origins.get("level") == other.origins.get("level")
        and all(first_field(one, name) == first_field(other, name) for name in _DECISIVE_FIELDS)
    )

"""Deciding which rule of which profile describes each layer of a source.

A rule is a candidate for a layer if it matches the layer's name, the fields that it `needs` are
there, and the geometry is of its kind. A user's rules come first, and each is applied unless
another that gives the same kind of layer picks this layer out more closely. Among the
standards' rules the best is chosen, and if another nearly as good would read the layer differently,
the user is asked which is meant. A table of local aliases needs no rule, and is known by its
columns.
"""

from collections import Counter
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from ecrf.model.layers import DIMENSION, Kind
from ecrf.model.problems import InputError
from ecrf.sources.raw_layer import LINES, POINTS, POLYGONS, RawLayer
from ecrf.sources.schema.alias_columns import find_alias_columns
from ecrf.sources.schema.layer_names import NameMatch, match_name, matches_file, spells_name
from ecrf.sources.schema.profile import (
    PLACEHOLDER,
    LayerRule,
    Origin,
    Profile,
    RowFilter,
    built_in,
    built_in_names,
)
from ecrf.sources.schema.source_fields import FieldFinder, FieldResolver, find_coordinate_columns

# Two readings that take one of these from different fields put a call in different places.
_DECISIVE_FIELDS = ("number", "street_name", "from_number_left", "from_number_right", "uri")
# A candidate is nearly as good as the best if it has this much of the best one's field overlap.
_NEARLY_AS_GOOD = 0.8
_GEOMETRY_NAMES = {POINTS: "points or coordinate columns", LINES: "lines", POLYGONS: "polygons"}


@dataclass(frozen=True)
class Reading:
    """How to read a layer. It names only fields that the layer has, as the layer spells them."""

    layer: RawLayer
    profile: Profile
    rule: LayerRule
    name_match: NameMatch
    origins: dict[str, tuple[Origin, ...]]  # by canonical field
    services: dict[str, str]  # a zone layer's column for each service
    exclude: RowFilter = field(default_factory=dict)
    only: RowFilter = field(default_factory=dict)

    def fields(self) -> list[str]:
        """Return the source fields that must be read, in the layer's order."""
        wanted = {*self.services.values(), *self.exclude, *self.only}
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

    @property
    def closeness(self) -> tuple[bool, NameMatch, bool, int]:
        """How closely a user's rule picks out the layer, for comparing. Greater is closer."""
        is_spelt = spells_name(self.layer, self.rule)
        return bool(self.rule.file), self.name_match, is_spelt, len(set(self.rule.needs))

    def to_reading(self) -> Reading:
        resolver = FieldResolver(self.layer, self.profile, self.rule)
        return Reading(
            layer=self.layer,
            profile=self.profile,
            rule=self.rule,
            name_match=self.name_match,
            origins=resolver.resolve_origins(),
            services=resolver.resolve_services(),
            exclude=resolver.resolve_filter("exclude", self.rule.exclude),
            only=resolver.resolve_filter("only", self.rule.only),
        )


def recognize(
    layers: list[RawLayer], profile: Profile | None, source_name: str = ""
) -> list[list[Reading]]:
    """Return the readings of each layer, under `profile` or else under any built-in profile.

    A layer has no reading if nothing describes it, and several if a user's profile names it more
    than once. Raises InputError if a layer is ambiguous, or does not fit a user's rule for it.
    A rule's `file` is looked for in `source_name` too, which has the folder of a source.
    """
    profiles = profile.with_bases() if profile else [built_in(name) for name in built_in_names()]
    candidates_by_layer = [_find_candidates(layer, profiles, source_name) for layer in layers]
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
    """Return the rule as a candidate if it fits the layer's name and fields."""
    name_match = match_name(layer, rule)
    if name_match == NameMatch.NONE:
        return None
    finder = FieldFinder(layer, rule)
    has_needed_fields = all(finder.find(name) for name in rule.needs)
    # An empty GeoJSON file has no fields, so its name must do.
    is_empty = not layer.count and not layer.fields
    if not has_needed_fields and not (is_empty and name_match == NameMatch.EXACT):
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


def _find_candidates(
    layer: RawLayer, profiles: list[Profile], source_name: str
) -> list[_Candidate]:
    path = _path_of(layer, source_name)
    named = [
        candidate
        for profile in profiles
        for rule in profile.layer
        if matches_file(path, rule) and (candidate := _try_rule(layer, profile, rule))
    ]
    fitting = [candidate for candidate in named if _fits_geometry(layer, candidate.rule)]
    # A rule of the wrong geometry may be meant for a layer of the same name in another file.
    if not any(each.name_match == NameMatch.EXACT for each in _written_by_user(fitting)):
        for candidate in _written_by_user(named):
            if candidate.name_match == NameMatch.EXACT:
                kind = candidate.rule.kind
                raise InputError(
                    f"{layer.label}: {candidate.profile.name} reads it as {kind},"
                    f" but it has no {_GEOMETRY_NAMES[DIMENSION[kind]]}"
                )
    return fitting


def _path_of(layer: RawLayer, source_name: str) -> str:
    """A source is either a folder of files, or the one file with which the layer's label starts."""
    folder, _, last_part = source_name.replace("\\", "/").rpartition("/")
    is_one_file = layer.file.replace("\\", "/").partition("/")[0] == last_part
    return f"{folder if is_one_file else source_name}/{layer.file}"


def _written_by_user(candidates: list[_Candidate]) -> list[_Candidate]:
    return [
        candidate
        for candidate in candidates
        if not candidate.rule.is_standard and not candidate.profile.inherits(candidate.rule)
    ]


def _give_same_layer(one: LayerRule, other: LayerRule) -> bool:
    """Whether two rules make the same thing of a layer, so that to apply both would repeat it."""
    services, other_services = ({*(rule.services or [rule.service])} for rule in (one, other))
    return (
        one.kind == other.kind
        and not services.isdisjoint(other_services)
        and one.fields.get("level") == other.fields.get("level")
    )


def _displaces(one: _Candidate, other: _Candidate) -> bool:
    """Whether one of a user's rules shows that another is not meant for this layer."""
    if one.rule.kind == Kind.UNUSED or _give_same_layer(one.rule, other.rule):
        return one.closeness > other.closeness
    return (
        other.name_match == NameMatch.EXACT
        and spells_name(one.layer, one.rule)
        and not spells_name(other.layer, other.rule, in_any_case=True)
    )


def _choose_user_rules(candidates: list[_Candidate]) -> list[_Candidate]:
    kept = [each for each in candidates if not any(_displaces(other, each) for other in candidates)]
    to_read = [each for each in kept if each.rule.kind != Kind.UNUSED]
    for one, other in combinations(to_read, 2):
        # Rules that pick out their layers in the very same way are meant to be applied together.
        is_accident = set(one.rule.needs) != set(other.rule.needs) and one.layer.count
        if is_accident and _give_same_layer(one.rule, other.rule):
            raise InputError(
                f"{one.layer.label}: two rules of {one.profile.name} read it as {one.rule.kind},"
                f" one that needs {', '.join(one.rule.needs)} and one that needs"
                f" {', '.join(other.rule.needs)}. Add `file` to the one that is meant"
            )
    # An `unused` rule for every layer is for those that nothing else describes.
    return (
        to_read or [each for each in kept if each.closeness > (False, NameMatch.ANY, False, 0)][:1]
    )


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
    if from_user := _choose_user_rules(_written_by_user(candidates)):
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

"""Deciding which rule of which profile describes each layer of a source.

A user's rules come first. Among the standards' rules the best that fits the layer's values is
chosen, and if another nearly as good would read the layer differently, the user is asked which is
meant. A table of local aliases needs no rule, and is known by its columns.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ecrf.model.layers import Kind
from ecrf.model.problems import InputError
from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.schema.alias_columns import find_alias_columns
from ecrf.sources.schema.candidates import Candidate, find_candidates, written_by_user
from ecrf.sources.schema.layer_names import NameMatch
from ecrf.sources.schema.misfits import LayerSample, find_misfit
from ecrf.sources.schema.profile import (
    PLACEHOLDER,
    LayerRule,
    Origin,
    Profile,
    RowFilter,
    built_in,
    built_in_names,
)
from ecrf.sources.schema.source_fields import FieldResolver
from ecrf.sources.schema.user_rules import choose_user_rules

# Two readings that take one of these from different fields put a call in different places.
_DECISIVE_FIELDS = ("number", "street_name", "from_number_left", "from_number_right", "uri")
# A candidate is nearly as good as the best if it has this much of the best one's field overlap.
_NEARLY_AS_GOOD = 0.8


@dataclass(frozen=True)
class Reading:
    """How to read a layer. It names only fields that the layer has, as the layer spells them."""

    layer: RawLayer
    profile: Profile
    rule: LayerRule
    name_match: NameMatch
    origins: dict[str, tuple[Origin, ...]]  # by canonical field
    services: dict[str, tuple[str, ...]]  # a zone layer's columns for each service
    exclude: RowFilter = field(default_factory=dict)
    only: RowFilter = field(default_factory=dict)

    @property
    def agency_fields(self) -> set[str]:
        """The columns of a zone layer that name agencies, for whatever service."""
        return {field for fields in self.services.values() for field in fields}

    def fields(self) -> list[str]:
        """Return the source fields that must be read, in the layer's order."""
        wanted = {*self.agency_fields, *self.exclude, *self.only}
        for origins in self.origins.values():
            for origin in origins:
                if origin.field:
                    wanted.add(origin.field)
                wanted.update(PLACEHOLDER.findall(origin.template or ""))
        return [field for field in self.layer.fields if field in wanted]


class Recognition(NamedTuple):
    """How a layer is read. It has no reading if nothing describes it."""

    readings: list[Reading]
    # Why the layer is not read by a standard whose field names it has.
    refusal: str | None = None
    # What is lost by reading it as a standard that the user chose, and that is therefore used.
    misfit: str | None = None


def recognize_layers(
    layers: list[RawLayer], profile: Profile | None, source_name: str = ""
) -> list[Recognition]:
    """Recognize each layer, under `profile` or else under any built-in profile.

    A layer has several readings if a user's profile names it more than once. Raises InputError if
    a layer is ambiguous, or does not fit a user's rule for it. A rule's `file` is looked for in
    `source_name` too, which has the folder of a source.
    """
    profiles = profile.with_bases() if profile else [built_in(name) for name in built_in_names()]
    candidates_by_layer = [find_candidates(layer, profiles, source_name) for layer in layers]
    profile_scores = _score_profiles(candidates_by_layer)
    has_boundaries = any(
        candidate.rule.kind == Kind.BOUNDARIES
        for candidates in candidates_by_layer
        for candidate in candidates
    )
    recognitions = []
    for layer, candidates in zip(layers, candidates_by_layer, strict=True):
        if from_user := choose_user_rules(written_by_user(candidates)):
            recognitions.append(Recognition([_to_reading(each) for each in from_user]))
        elif candidates:
            ranked = sorted(candidates, key=lambda each: each.rank(profile_scores), reverse=True)
            recognitions.append(_choose_standard(ranked, profile is not None, has_boundaries))
        else:
            recognitions.append(Recognition(_read_as_local_aliases(layer, profile)))
    return recognitions


def recognize(
    layers: list[RawLayer], profile: Profile | None, source_name: str = ""
) -> list[list[Reading]]:
    """Return only the readings that `recognize_layers` gives."""
    return [each.readings for each in recognize_layers(layers, profile, source_name)]


def _to_reading(candidate: Candidate) -> Reading:
    rule = candidate.rule
    resolver = FieldResolver(candidate.layer, candidate.profile, rule)
    return Reading(
        layer=candidate.layer,
        profile=candidate.profile,
        rule=rule,
        name_match=candidate.name_match,
        origins=resolver.resolve_origins(),
        services=resolver.resolve_services(),
        exclude=resolver.resolve_filter("exclude", rule.exclude),
        only=resolver.resolve_filter("only", rule.only),
    )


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


def _score_profiles(candidates_by_layer: list[list[Candidate]]) -> Counter[str]:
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


def _choose_standard(
    ranked: list[Candidate], is_chosen_by_user: bool, has_boundaries: bool
) -> Recognition:
    """Take the best candidate that fits the layer's values. `ranked` has the best first."""
    first = ranked[0]
    sample = LayerSample(first.layer)

    def misfit_of(candidate: Candidate) -> str | None:
        # Beside service boundaries, the agencies that a zone layer names are not needed.
        if candidate.rule.kind == Kind.ZONES and has_boundaries:
            return None
        return find_misfit(sample, candidate.rule, _to_reading(candidate).origins)

    misfit = misfit_of(first)
    if not misfit:
        return Recognition([_read_if_unambiguous(first, ranked, misfit_of)])
    for other in ranked[1:]:
        if _route_same_calls(first.rule, other.rule) and not misfit_of(other):
            return Recognition([_read_if_unambiguous(other, ranked, misfit_of)])
    if is_chosen_by_user:
        return Recognition([_to_reading(first)], misfit=misfit)
    return Recognition([], refusal=f"it looks like {first.profile.name}, but {misfit}")


def _read_if_unambiguous(
    best: Candidate, candidates: list[Candidate], misfit_of: Callable[[Candidate], str | None]
) -> Reading:
    reading = _to_reading(best)
    for other in candidates:
        is_nearly_as_good = (
            other is not best
            and other.name_evidence == best.name_evidence
            and other.field_overlap >= _NEARLY_AS_GOOD * best.field_overlap
        )
        is_rival = is_nearly_as_good and not _route_alike(reading, _to_reading(other))
        if is_rival and not misfit_of(other):
            raise InputError(
                f"{best.layer.label} could be read as {best.rule.name[0]} of {best.profile.name}"
                f" or as {other.rule.name[0]} of {other.profile.name}. Which is it? Choose with"
                " --profile, rename the layer, or write a profile (`ecrf inspect` drafts one)"
            )
    return reading


def _route_same_calls(one: LayerRule, other: LayerRule) -> bool:
    return one.kind == other.kind and one.service == other.service


def _route_alike(one: Reading, other: Reading) -> bool:
    """Whether two readings of a layer agree on all that decides where a call goes."""

    def first_field(reading: Reading, name: str) -> list[str | None]:
        return [origin.field for origin in reading.origins.get(name, ())[:1]]

    return (
        _route_same_calls(one.rule, other.rule)
        and one.origins.get("level") == other.origins.get("level")
        and all(first_field(one, name) == first_field(other, name) for name in _DECISIVE_FIELDS)
    )

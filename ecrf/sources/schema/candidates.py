"""Finding the rules that could describe a layer, and measuring how well each fits.

A rule is a candidate for a layer if it matches the layer's name, the fields that it `needs` are
there, and the geometry is of its kind.
"""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ecrf.model.layers import DIMENSION, Kind
from ecrf.model.problems import InputError
from ecrf.sources.raw_layer import LINES, POINTS, POLYGONS, RawLayer
from ecrf.sources.schema.layer_names import NameMatch, match_name, matches_file, spells_name
from ecrf.sources.schema.profile import LayerRule, Profile
from ecrf.sources.schema.source_fields import FieldFinder, find_coordinate_columns

_GEOMETRY_NAMES = {POINTS: "points or coordinate columns", LINES: "lines", POLYGONS: "polygons"}


class _Rank(NamedTuple):
    """What candidates are compared by, most important first. Greater is better."""

    name_evidence: NameMatch
    standard_fields: int
    profile_score: int
    field_overlap: float
    name_match: NameMatch


@dataclass(frozen=True)
class Candidate:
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


def _fits_geometry(layer: RawLayer, rule: LayerRule) -> bool:
    wanted = POLYGONS if rule.polygons else DIMENSION.get(rule.kind)
    if wanted is None:
        return True
    if layer.dimension is not None:
        return layer.dimension == wanted
    # The layer is a table, or is too empty to show what geometry it has.
    has_coordinates = find_coordinate_columns(layer) is not None or "x" in rule.fields
    return (wanted == POINTS and has_coordinates) or layer.count == 0


def _try_rule(layer: RawLayer, profile: Profile, rule: LayerRule) -> Candidate | None:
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
    return Candidate(
        layer=layer,
        profile=profile,
        rule=rule,
        name_match=name_match,
        standard_fields=shared_fields,
        field_overlap=shared_fields / max(1, all_fields),
    )


def find_candidates(layer: RawLayer, profiles: list[Profile], source_name: str) -> list[Candidate]:
    path = path_of(layer, source_name)
    named = [
        candidate
        for profile in profiles
        for rule in profile.layer
        if matches_file(path, rule) and (candidate := _try_rule(layer, profile, rule))
    ]
    fitting = [candidate for candidate in named if _fits_geometry(layer, candidate.rule)]
    # A rule of the wrong geometry may be meant for a layer of the same name in another file.
    if not any(each.name_match == NameMatch.EXACT for each in written_by_user(fitting)):
        for candidate in written_by_user(named):
            if candidate.name_match == NameMatch.EXACT:
                kind = candidate.rule.kind
                raise InputError(
                    f"{layer.label}: {candidate.profile.name} reads it as {kind},"
                    f" but it has no {_GEOMETRY_NAMES[DIMENSION[kind]]}"
                )
    return fitting


def path_of(layer: RawLayer, source_name: str) -> str:
    """A source is either a folder of files, or the one file with which the layer's label starts."""
    folder, _, last_part = source_name.replace("\\", "/").rpartition("/")
    is_one_file = layer.file.replace("\\", "/").partition("/")[0] == last_part
    return f"{folder if is_one_file else source_name}/{layer.file}"


def written_by_user(candidates: list[Candidate]) -> list[Candidate]:
    return [
        candidate
        for candidate in candidates
        if not candidate.rule.is_standard and not candidate.profile.inherits(candidate.rule)
    ]

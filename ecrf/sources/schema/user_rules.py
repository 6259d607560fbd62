"""Choosing among the rules that a user wrote, when several are candidates for one layer.

Each is applied, unless another that gives the same kind of layer picks this one out more closely.
"""

from itertools import combinations

from ecrf.model.layers import Kind
from ecrf.model.problems import InputError
from ecrf.sources.schema.candidates import Candidate
from ecrf.sources.schema.layer_names import NameMatch, spells_name
from ecrf.sources.schema.profile import LayerRule


def _give_same_layer(one: LayerRule, other: LayerRule) -> bool:
    """Whether two rules make the same thing of a layer, so that to apply both would repeat it."""
    services, other_services = ({*(rule.services or [rule.service])} for rule in (one, other))
    return (
        one.kind == other.kind
        and not services.isdisjoint(other_services)
        and one.fields.get("level") == other.fields.get("level")
    )


def _displaces(one: Candidate, other: Candidate) -> bool:
    """Whether one of a user's rules shows that another is not meant for this layer."""
    if one.rule.kind == Kind.UNUSED or _give_same_layer(one.rule, other.rule):
        return one.closeness > other.closeness
    return (
        other.name_match == NameMatch.EXACT
        and spells_name(one.layer, one.rule)
        and not spells_name(other.layer, other.rule, in_any_case=True)
    )


def choose_user_rules(candidates: list[Candidate]) -> list[Candidate]:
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

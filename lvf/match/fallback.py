"""Falling back to the street, or else the town or county, when no record has the address.

Rule 4 of docs/routing.md says when such a match routes.
"""

from collections.abc import Iterator
from typing import NamedTuple

from lvf.match.compare_place import SAYS_NOTHING, PlaceFit
from lvf.match.grades import Grade, Likeness, Scores, pareto_best
from lvf.match.result import Match, StreetPart
from lvf.match.retrieve import FoundStreet, Search
from lvf.text.elements import PLACE


class GradedPart(NamedTuple):
    """A part of a street, with how its street and its place compare with one reading."""

    search: Search
    street: FoundStreet
    part: StreetPart
    place: PlaceFit


def parts_in_scope(search: Search, streets: list[FoundStreet]) -> Iterator[GradedPart]:
    """Yield the parts of these streets that are in scope. A street has one part in each place."""
    for street in streets:
        for place in street.source.places_along(street.row, search.at):
            if fit := search.fit(place, street.fit):
                yield GradedPart(search, street, StreetPart(street.source, street.row, place), fit)


def possible_streets(search: Search) -> list[FoundStreet]:
    """Return the streets with the name that was sent, except those with another direction or type.

    They may have a direction or type that was not sent.
    """
    return [street for street in search.named_alike if street.fit.likeness != Likeness.DIFFERENT]


def _part_scores(graded: GradedPart) -> Scores:
    """Count agreement as no better than a blank, since a blank town may be the one sent."""
    place_scores = (min(score, SAYS_NOTHING) for score in graded.place.agreement)
    return (*place_scores, graded.street.fit.likeness)


def _match_along_streets(searches: list[Search]) -> Match | None:
    """Return a match of the parts of streets that fit best, or None if there are none."""
    found = [
        graded
        for search in searches
        # If we do not know the town that was sent, some counties are left out of the scope. The
        # address could be on this street in one of those, so the parts in scope prove nothing.
        if not search.scope.names_only_unknown_places
        for graded in parts_in_scope(search, possible_streets(search))
    ]
    if not found:
        return None
    best = pareto_best(found, _part_scores)
    search = best[0].search
    has_number = search.reading.numbers or "MP" in search.reading.details
    reasons = ["the number is not on the street" if has_number else "there is no number"]
    if not search.scope.is_ours:
        reasons.append("no county, town or postal code was confirmed")
    # If the number and the town are both wrong, the street may be wrong too.
    is_in_other_place = all(Grade.CONFLICT in graded.place.grades.values() for graded in best)
    return Match(
        "street",
        search,
        degraded_reasons=tuple(reasons),
        street_parts=tuple(graded.part for graded in best),
        places=tuple(search.scope.best_places) if is_in_other_place else (),
    )


def _match_in_places(search: Search) -> Match:
    """Return a match of the town or county, or an empty match if that is outside our coverage."""
    scope = search.scope
    if element := scope.element_outside_coverage:
        reason = f"{element} {scope.sent.texts[element]} is not in the data"
        return Match("none", search, (reason,))
    reason = "the street is not in the data" if search.reading.street else "there is no street"
    if not scope.sent.localities and "A2" not in scope.sent.keys:
        return Match("none", search, (f"{reason}, and no county, town or postal code was given",))
    if not scope.is_ours:
        return Match("none", search, (f"{reason}, and the address is outside our coverage",))
    return Match("place", search, (reason,), places=tuple(scope.best_places))


def _is_place_by_alias(search: Search) -> bool:
    """Whether the reading's aliases, and nothing else, name a place that we cover."""
    aliases = search.reading.aliases
    if not aliases or any(alias.element not in PLACE for alias in aliases):
        return False
    places = search.scope.best_places
    return bool(places) and all(search.fit(entry.place) for entry in places)


def fall_back(searches: list[Search]) -> Match:
    """Return the match for an address with no candidates. The likeliest search comes first."""
    plausible = [search for search in searches if not search.reading.guessed] or searches
    if match := _match_along_streets(plausible):
        return match
    # Prefer a reading whose street name is in the data, though with another direction or type.
    as_written = [search for search in plausible if not search.reading.aliases]
    choices = [*filter(_is_place_by_alias, plausible), *as_written] or plausible
    with_known_name = (search for search in choices if search.named_alike)
    return _match_in_places(next(with_known_name, choices[0]))

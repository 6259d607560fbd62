"""For an address that no record has: its street, or else its town or county (rule 4)."""

from collections.abc import Iterator
from typing import NamedTuple

from lvf.match.compare_place import PlaceFit
from lvf.match.compare_street import Likeness
from lvf.match.grades import Grade, Scores, pareto_best
from lvf.match.result import Match, StreetPart
from lvf.match.retrieve import FoundStreet, Search


class FittedPart(NamedTuple):
    search: Search
    street: FoundStreet
    part: StreetPart
    place: PlaceFit


def parts_of(search: Search, streets: list[FoundStreet]) -> Iterator[FittedPart]:
    """The parts of these streets that are in scope."""
    for street in streets:
        for place in street.source.places_along(street.row, search.at):
            if fit := search.scope.fit(place):
                yield FittedPart(search, street, StreetPart(street.source, street.row, place), fit)


def possible_streets(search: Search) -> list[FoundStreet]:
    """The streets that have nothing against them, though a direction or type may be missing."""
    return [street for street in search.named_alike if street.fit.likeness != Likeness.DIFFERENT]


def _scores(each: FittedPart) -> Scores:
    """A blank town may be the one that was named, so only a conflict rules a part out."""
    return (*(min(score, 1) for score in each.place.agreement), each.street.fit.likeness)


def _along_streets(searches: list[Search]) -> Match | None:
    found = [
        each
        for search in searches
        # The street may go on in the counties that were left out, and have the number there.
        if not search.scope.names_only_unknown_places
        for each in parts_of(search, possible_streets(search))
    ]
    if not found:
        return None
    best = pareto_best(found, _scores)
    search = best[0].search
    has_number = search.reading.numbers or "MP" in search.reading.details
    reasons = ["the number is not on the street" if has_number else "there is no number"]
    if not search.scope.is_ours:
        reasons.append("no county, town or postal code was confirmed")
    # If the number and the town are both wrong, the street may be wrong too.
    is_in_other_place = all(Grade.CONFLICT in each.place.grades.values() for each in best)
    return Match(
        "street",
        search,
        degraded_reasons=tuple(reasons),
        street_parts=tuple(each.part for each in best),
        places=tuple(search.scope.best_places) if is_in_other_place else (),
    )


def _in_places(search: Search) -> Match:
    scope = search.scope
    if element := scope.foreign_element:
        return Match("none", search, (f"{element} {scope.sent.texts[element]} is not in the data",))
    reason = "the street is not in the data" if search.reading.street else "there is no street"
    if not scope.is_ours:
        return Match("none", search, (f"{reason}, and the address is outside our coverage",))
    return Match("place", search, (reason,), places=tuple(scope.best_places))


def fall_back(searches: list[Search]) -> Match:
    """The first search is that of the likeliest reading."""
    plausible = [search for search in searches if not search.reading.guessed] or searches
    if match := _along_streets(plausible):
        return match
    # A reading whose name we have, under another direction or type, is better than the rest.
    return _in_places(next((search for search in plausible if search.named_alike), plausible[0]))

"""The scores by which candidates are compared, and ways to group candidates that are alike.

A candidate has two tuples of scores. Its agreement says whether it is the address that was sent,
and its spelling says how closely it was spelled. Spelling only breaks ties in agreement.
"""

from collections.abc import Hashable

from lvf.match.compare_details import building_of
from lvf.match.grades import Grade, Naming, Scores
from lvf.match.retrieve import Candidate, NumberFit
from lvf.text.elements import STREET
from lvf.text.local_aliases import WHOLE_STREET
from lvf.text.words import is_short_direction


def agreement_of(candidate: Candidate) -> Scores:
    """Score whether the place, street and number agree, however they are spelled."""
    return (
        *candidate.place.agreement,
        candidate.likeness,
        # A range that holds 12 agrees with 12A as well as the point 12A does.
        min(candidate.number_fit, NumberFit.SUFFIX_NOT_IN_DATA),
        candidate.is_current,
    )


def spelling_of(candidate: Candidate) -> Scores:
    """Score how closely the town, street and number were sent as the record has them."""
    return (
        *_town_spelling(candidate),
        naming_of(candidate),
        _is_divided_as_sent(candidate),
        candidate.number_fit,
    )


def _town_spelling(candidate: Candidate) -> Scores:
    """In "Apt 5 N Little Rock", North Little Rock must not lose for being abbreviated."""
    reading, spelling = candidate.search.reading, candidate.place.spelling
    if reading.is_one_line and is_short_direction(reading.sent.get("A3", "").partition(" ")[0]):
        return tuple(Grade.EXACT if grade == Grade.EQUIVALENT else grade for grade in spelling)
    return spelling


def naming_of(candidate: Candidate) -> Naming:
    """Return how closely the street was named. A candidate with no street fit loses nothing."""
    for alias in candidate.search.reading.aliases:
        if alias.element == WHOLE_STREET or alias.element in STREET:
            return Naming.ALIAS
    return candidate.street.naming if candidate.street else Naming.LITERAL


def _is_divided_as_sent(candidate: Candidate) -> bool:
    """Whether the record has the street's words in the elements in which they were sent.

    One line of text does not say which words are in which element, so any division fits it. So
    does a numbered road that was compared by its parts.
    """
    reading, street = candidate.search.reading, candidate.street
    if reading.is_one_line or street is None or street.road:
        return True
    return street.divided == reading.street


def one_of_each_spot(candidates: list[Candidate]) -> list[Candidate]:
    """Keep only the first of the points that have one position and fit equally well.

    A building may have thousands of such stacked points, which differ only in their units.
    """
    spots: dict[Hashable, Candidate] = {}
    for candidate in candidates:
        record = candidate.record
        where = record.position if record.is_point else (record.index, record.row)
        spot = candidate.place, candidate.street, candidate.number_fit, where
        spots.setdefault(spot, candidate)
    return list(spots.values())


def one_of_each_building(candidates: list[Candidate]) -> list[Candidate]:
    """Keep only the first candidate of each building."""
    buildings: dict[Hashable, Candidate] = {}
    for candidate in candidates:
        buildings.setdefault(building_of(candidate), candidate)
    return list(buildings.values())

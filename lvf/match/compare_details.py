"""Grading the details that were sent, such as a unit, floor or landmark, against records."""

from collections import defaultdict
from collections.abc import Hashable
from itertools import permutations
from typing import NamedTuple

from lvf.index.records import Record
from lvf.match.grades import Grade, grade_text
from lvf.match.retrieve import Candidate, Search
from lvf.match.same_address import has_same_street_and_number
from lvf.text.elements import LANDMARK, NUMBER_AFFIXES
from lvf.text.keys import key, qualifier

# The grade of each detail that was sent, by element.
DetailGrades = dict[str, Grade]


class Building(NamedTuple):
    """A key that is equal for the candidates of one reading with one place, street and number."""

    place_identity: Hashable
    # The reading's search, and the record's street, number, prefix and suffix.
    street_address: Hashable


def building_of(candidate: Candidate) -> Building:
    record = candidate.record
    affixes = tuple(map(record.detail.keys.get, NUMBER_AFFIXES)) if record.has_affixes else None
    street = tuple(record.street.keys.values())
    return Building(record.place.identity, (candidate.search, street, record.number, affixes))


def is_same_street_address(one: Candidate, other: Candidate) -> bool:
    """Whether two candidates of one reading have one number on one street, however it is spelt."""
    return one.search is other.search and has_same_street_and_number(one.record, other.record)


def same_buildings(candidates: list[Candidate]) -> dict[Candidate, list[Building]]:
    """Return, for each candidate, its own building and those that are surely the same one.

    The points of one building often differ in which place elements they leave blank, and some in
    how they write its road.
    """
    buildings = {candidate: building_of(candidate) for candidate in candidates}
    one_of_each = {building: candidate for candidate, building in buildings.items()}
    same = {building: [building] for building in one_of_each}
    for one, other in permutations(one_of_each.values(), 2):
        is_same_place = one.record.place.is_surely_same_as(other.record.place)
        if is_same_place and is_same_street_address(one, other):
            same[buildings[one]].append(buildings[other])
    return {candidate: same[building] for candidate, building in buildings.items()}


def _grade_landmark(element: str, sent: str, record: Record) -> Grade:
    """Grade a landmark's name, which the record may have in any of the landmark elements."""
    stored = record.detail.written
    grades = [grade_text(element, sent, stored[holder]) for holder in LANDMARK if holder in stored]
    if grades and max(grades) > Grade.CONFLICT:
        return max(grades)
    return Grade.CONFLICT if element in stored else Grade.NOT_IN_DATA


def _grade_unit(sent: str, stored: str) -> Grade:
    """Grade a unit by its value and its type. Unit 5 fits Lot 5, but not as well as Lot 5 does."""
    if (
        key("UNIT", sent) != key("UNIT", stored)
        or grade_text("UNIT", sent, stored) == Grade.CONFLICT
    ):
        return Grade.CONFLICT
    return Grade.EXACT if qualifier("UNIT", sent) == qualifier("UNIT", stored) else Grade.EQUIVALENT


def _grade_element(element: str, sent: str, record: Record) -> Grade:
    """Grade one detail by this record alone. It is NOT_IN_DATA if the record leaves it blank."""
    if element in LANDMARK:
        return _grade_landmark(element, sent, record)
    stored = record.detail.written.get(element)
    if stored is None:
        return Grade.NOT_IN_DATA
    if element == "UNIT":
        return _grade_unit(sent, stored)
    return Grade.CONFLICT if grade_text(element, sent, stored) == Grade.CONFLICT else Grade.EXACT


def _landmark_aliases(search: Search) -> set[tuple[object, int]]:
    """Return the index and row of each point that has the landmark that was sent as an alias."""
    return {(point.index, point.row) for point in search.points_with_landmark_alias()}


def grade_details(candidates: list[Candidate]) -> dict[Candidate, DetailGrades]:
    """Return, for each candidate, the grade of each detail that its reading has.

    A grade can depend on the other candidates, so pass all the points of a building together.
    """
    graded: dict[Candidate, DetailGrades] = {}
    aliases: dict[Search, set[tuple[object, int]]] = {}
    for candidate in candidates:
        record, search = candidate.record, candidate.search
        grades = graded[candidate] = {}
        for element, text in search.reading.details.items():
            grades[element] = _grade_element(element, text, record)
        if record.is_point and (landmark := search.reading.landmark_element):
            if search not in aliases:
                aliases[search] = _landmark_aliases(search)
            if (record.index, record.row) in aliases[search]:
                grades[landmark] = max(grades[landmark], Grade.OTHER_NAME)
    if len(candidates) > 1:
        _mark_contradicted_blanks(graded)
    for candidate, grades in graded.items():
        if grades.get("LMK") == Grade.CONFLICT and candidate.search.reading.has_name_before_number:
            grades["LMK"] = Grade.NOT_IN_DATA  # A building has many tenants, and one name at most.
    return graded


def _mark_contradicted_blanks(graded: dict[Candidate, DetailGrades]) -> None:
    """Turn a blank into a conflict where another point of the same building has that element.

    The data then lists the building's parts, and this point is not the part that was sent. A point
    that has the right unit is exempt, since that shows it to be the one.
    """
    with_blanks = [
        candidate
        for candidate, grades in graded.items()
        if Grade.NOT_IN_DATA in grades.values()
        and grades.get("UNIT", Grade.CONFLICT) <= Grade.NOT_IN_DATA
    ]
    if not with_blanks:
        return
    buildings = same_buildings(list(graded))
    carried: dict[Building, set[str]] = defaultdict(set)
    for candidate, grades in graded.items():
        given = [element for element, grade in grades.items() if grade != Grade.NOT_IN_DATA]
        for building in buildings[candidate]:
            carried[building].update(given)
    for candidate in with_blanks:
        grades = graded[candidate]
        for element in carried[building_of(candidate)]:
            if grades[element] == Grade.NOT_IN_DATA:
                grades[element] = Grade.CONFLICT

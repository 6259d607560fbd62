"""Grading the unit, floor, building, landmark and milepost that were sent against points."""

from collections import defaultdict
from collections.abc import Hashable
from itertools import permutations
from typing import NamedTuple

from lvf.index.places import Place
from lvf.index.records import Record
from lvf.match.grades import Grade, grade_text
from lvf.match.retrieve import Candidate, Search
from lvf.text.elements import LANDMARK
from lvf.text.keys import key, qualifier

DetailGrades = dict[str, Grade]


class Building(NamedTuple):
    place_identity: Hashable
    # The reading, and the record's street and number.
    street_address: Hashable


def building_of(candidate: Candidate) -> Building:
    """Equal for the candidates of one reading that have the same place, street and number."""
    record = candidate.record
    affixes = record.has_affixes and tuple(map(record.detail.keys.get, ("HNP", "HNS")))
    street = tuple(record.street.keys.values())
    return Building(record.place.identity, (candidate.search, street, record.number, affixes))


def same_buildings(candidates: list[Candidate]) -> dict[Candidate, list[Building]]:
    """For each candidate, its own building and those that are surely the same one.

    The points of one building often differ in which place elements they leave blank.
    """
    own = {candidate: building_of(candidate) for candidate in candidates}
    places: dict[Building, Place] = {building: c.record.place for c, building in own.items()}
    same = {building: [building] for building in places}
    for one, other in permutations(places, 2):
        if one.street_address == other.street_address and places[one].is_surely(places[other]):
            same[one].append(other)
    return {candidate: same[building] for candidate, building in own.items()}


def _grade_landmark(element: str, sent: str, record: Record) -> Grade:
    """A landmark's name may be in any of the landmark elements."""
    own = record.detail.written
    grades = [grade_text(element, sent, own[each]) for each in LANDMARK if each in own]
    if grades and max(grades) > Grade.CONFLICT:
        return max(grades)
    return Grade.CONFLICT if element in own else Grade.NOT_IN_DATA


def _grade_unit(sent: str, own: str) -> Grade:
    """Unit 5 fits Lot 5, but not as well as Lot 5 does."""
    if key("UNIT", sent) != key("UNIT", own) or grade_text("UNIT", sent, own) == Grade.CONFLICT:
        return Grade.CONFLICT
    return Grade.EXACT if qualifier("UNIT", sent) == qualifier("UNIT", own) else Grade.EQUIVALENT


def _own_grade(element: str, sent: str, record: Record) -> Grade:
    """NOT_IN_DATA if the record leaves the element blank."""
    if element in LANDMARK:
        return _grade_landmark(element, sent, record)
    own = record.detail.written.get(element)
    if own is None:
        return Grade.NOT_IN_DATA
    if element == "UNIT":
        return _grade_unit(sent, own)
    return Grade.CONFLICT if grade_text(element, sent, own) == Grade.CONFLICT else Grade.EXACT


def _landmark_aliases(search: Search) -> set[tuple[object, int]]:
    return {(point.index, point.row) for point in search.landmarks()[1]}


def grade_details(candidates: list[Candidate]) -> dict[Candidate, DetailGrades]:
    """The grade of each point element that was sent, for each candidate."""
    graded: dict[Candidate, DetailGrades] = {}
    aliases: dict[Search, set[tuple[object, int]]] = {}
    for candidate in candidates:
        record, search = candidate.record, candidate.search
        grades = graded[candidate] = {}
        for element, text in search.reading.details.items():
            grades[element] = _own_grade(element, text, record)
        if record.is_point and (landmark := search.reading.landmark_element):
            if search not in aliases:
                aliases[search] = _landmark_aliases(search)
            if (record.index, record.row) in aliases[search]:
                grades[landmark] = max(grades[landmark], Grade.OTHER_NAME)
    if len(candidates) > 1:
        _mark_contradicted_blanks(graded)
    return graded


def _mark_contradicted_blanks(graded: dict[Candidate, DetailGrades]) -> None:
    """A blank conflicts if another point of the building has the element, because the data then
    knows the building's parts and this is not the one that was meant. The right unit settles it."""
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

"""Grading the unit, floor, building, landmark and milepost that were sent against points."""

from collections import defaultdict
from collections.abc import Hashable

from lvf.index.records import Record
from lvf.match.grades import Grade, grade_text
from lvf.match.retrieve import Candidate, Search
from lvf.text.elements import LANDMARK
from lvf.text.keys import key, qualifier

DetailGrades = dict[str, Grade]


def building_of(candidate: Candidate) -> Hashable:
    """Equal for the candidates of one reading that have the same place, street and number."""
    record = candidate.record
    affixes = record.has_affixes and tuple(map(record.detail.keys.get, ("HNP", "HNS")))
    street = tuple(record.street.keys.values())
    return candidate.search, record.place.identity, street, record.number, affixes


def _grade_landmark(element: str, sent: str, record: Record) -> Grade | None:
    """A landmark's name may be in any of the landmark elements."""
    own = record.detail.written
    grades = [grade_text(element, sent, own[each]) for each in LANDMARK if each in own]
    if grades and max(grades) > Grade.CONFLICT:
        return max(grades)
    return Grade.CONFLICT if element in own else None


def _grade_unit(sent: str, own: str) -> Grade:
    """Unit 5 fits Lot 5, but not as well as Lot 5 does."""
    if key("UNIT", sent) != key("UNIT", own) or grade_text("UNIT", sent, own) == Grade.CONFLICT:
        return Grade.CONFLICT
    return Grade.EXACT if qualifier("UNIT", sent) == qualifier("UNIT", own) else Grade.EQUIVALENT


def _own_grade(element: str, sent: str, record: Record) -> Grade | None:
    """None if the record leaves the element blank."""
    if element in LANDMARK:
        return _grade_landmark(element, sent, record)
    own = record.detail.written.get(element)
    if own is None:
        return None
    if element == "UNIT":
        return _grade_unit(sent, own)
    return Grade.CONFLICT if grade_text(element, sent, own) == Grade.CONFLICT else Grade.EXACT


def _landmark_aliases(search: Search) -> set[tuple[object, int]]:
    return {(point.index, point.row) for point in search.landmarks()[1]}


def grade_details(candidates: list[Candidate]) -> dict[Candidate, DetailGrades]:
    """The grade of each point element that was sent, for each candidate.

    A blank conflicts if another point of the building has the element, because the data then knows
    the building's parts and this is not the one that was meant. The unit that was sent settles it.
    """
    aliases = {search: _landmark_aliases(search) for search in {c.search for c in candidates}}
    own: dict[Candidate, dict[str, Grade | None]] = {}
    carried: dict[Hashable, set[str]] = defaultdict(set)
    buildings = [building_of(c) if len(candidates) > 1 else None for c in candidates]
    for candidate, building in zip(candidates, buildings, strict=True):
        record, reading = candidate.record, candidate.search.reading
        grades = own[candidate] = {
            element: _own_grade(element, text, record) for element, text in reading.details.items()
        }
        if record.is_point and (record.index, record.row) in aliases[candidate.search]:
            element = reading.landmark_element or ""
            grades[element] = max(grades[element] or Grade.CONFLICT, Grade.OTHER_NAME)
        carried[building].update(e for e, grade in grades.items() if grade is not None)

    graded = {}
    for candidate, building in zip(candidates, buildings, strict=True):
        has_the_unit = own[candidate].get("UNIT") not in (None, Grade.CONFLICT)
        graded[candidate] = {
            element: _grade_of_blank(element in carried[building] and not has_the_unit)
            if grade is None
            else grade
            for element, grade in own[candidate].items()
        }
    return graded


def _grade_of_blank(is_contradicted: bool) -> Grade:
    return Grade.CONFLICT if is_contradicted else Grade.NOT_IN_DATA

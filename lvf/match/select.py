"""Selecting the candidates that no other candidate beats.

The steps run from the coarsest evidence to the finest, and each chooses only among the candidates
that the earlier ones could not tell apart:

1. Whether the place, street and number agree with what was sent.
2. How closely they are spelled.
3. A point comes before a range.
4. Whether the unit, floor, landmark and other details agree.
5. A building's own point comes before the points of units that were not sent.
"""

from collections import defaultdict
from typing import NamedTuple

from lvf.match.compare_details import (
    DetailGrades,
    building_of,
    grade_details,
    is_same_street_address,
    same_buildings,
)
from lvf.match.grades import Grade, Scores, beats, pareto_best
from lvf.match.retrieve import Candidate
from lvf.match.rivals import find_rivals_and_twins
from lvf.match.same_address import is_one_site, is_same_address
from lvf.match.scores import agreement_of, one_of_each_spot, spelling_of
from lvf.text.elements import SUBADDRESS
from lvf.text.keys import qualifier

# A record has its unit in both of CLDXF's forms, and a reading's details have only UNIT.
_SUBADDRESS = frozenset(SUBADDRESS) - {"UNIT_PRETYPE", "UNIT_VALUE"}


class Selection(NamedTuple):
    """The candidates that were selected, and those of the others that still matter."""

    selected: list[Candidate]
    # The grades of the unit, floor and so on, if any were sent.
    details: dict[Candidate, DetailGrades]
    # The selected candidates, and the other points of their building, whatever their units.
    building: list[Candidate]
    # The module `rivals` defines these two.
    rivals: list[Candidate]
    twins: list[Candidate]


def select(candidates: list[Candidate]) -> Selection:
    """Choose among the candidates of all readings. There must be at least one."""
    if len(candidates) == 1:
        has_details = candidates[0].search.reading.details
        details = grade_details(candidates) if has_details else {}
        # The one candidate is its whole building, and there are no rivals or twins.
        return Selection(candidates, details, candidates, [], [])

    # Steps 1 to 3 choose the street address.
    best = _best_street_addresses(candidates)
    kept = set(best)
    losers = [candidate for candidate in candidates if candidate not in kept]
    restored = _losers_with_the_details_sent(losers, best)
    kept.update(restored)
    losers = [candidate for candidate in losers if candidate not in kept]
    rivals, twins = find_rivals_and_twins(losers, best) if losers else ([], [])
    best += restored
    if len(best) > 1:
        best.sort(key=_canonical_order)

    # Steps 4 and 5 choose among its points.
    searches = {candidate.search for candidate in best}
    elements = sorted({element for search in searches for element in search.reading.details})
    details = {}
    fitting = best
    if elements:
        details = grade_details(best)
        fitting = pareto_best(best, lambda candidate: _detail_scores(details[candidate], elements))
    selected = _without_unsent_subaddresses(fitting) if len(fitting) > 1 else fitting

    # Those that lost only in steps 4 and 5 may be in the same building, or be rivals, or both.
    building, kept = list(selected), set(selected)
    first = selected[0]
    for candidate in best:
        if candidate in kept:
            continue
        grades = details.get(candidate, {})
        if is_same_address(candidate.record, first.record):
            building.append(candidate)
            if grades == details.get(first, {}):
                # It is a unit of the building whose own point was selected.
                rivals.append(candidate)
            elif grades.get("UNIT") == Grade.EQUIVALENT and not _names_a_unit_type(candidate):
                # Unit #5 may be Lot 5, though the data has a plain 5 too.
                rivals.append(candidate)
        else:
            rivals.append(candidate)
            if Grade.CONFLICT not in grades.values() and candidate.search is first.search:
                twins.append(candidate)
    return Selection(selected, details, building, rivals, twins)


def _best_street_addresses(candidates: list[Candidate]) -> list[Candidate]:
    """Choose by place, street and number. A point comes before a range that fits no better."""
    faultless = [candidate for candidate in candidates if candidate.is_faultless]
    by_agreement = defaultdict(list)
    for candidate in faultless or candidates:
        by_agreement[agreement_of(candidate)].append(candidate)
    best = []
    for agreement in pareto_best(list(by_agreement), lambda scores: scores):
        by_spelling = defaultdict(list)
        for candidate in by_agreement[agreement]:
            by_spelling[spelling_of(candidate)].append(candidate)
        for spelling in pareto_best(list(by_spelling), lambda scores: scores):
            equals = by_spelling[spelling]
            points = [candidate for candidate in equals if candidate.record.is_point]
            best += points or equals
    return best


def _losers_with_the_details_sent(
    losers: list[Candidate], winners: list[Candidate]
) -> list[Candidate]:
    """Return the losing points on a winner's site that fit the details better than every winner.

    The point of the very unit or landmark that was sent can lose in step 1, if it leaves blank a
    town or ZIP code that the other points of its site give. It must then be brought back.
    """
    points = [
        loser
        for loser in losers
        if loser.search.reading.details and loser.record.is_point and not loser.place.has_conflict
    ]
    if not points:
        return []
    grades = grade_details([*points, *winners])
    elements = sorted({element for by_element in grades.values() for element in by_element})
    scores_to_beat = {_detail_scores(grades[winner], elements) for winner in winners}
    winning_points = [winner for winner in one_of_each_spot(winners) if winner.record.is_point]

    def fits_better_than_the_winners(point: Candidate) -> bool:
        confirms_an_element = max(grades[point].values()) >= Grade.OTHER_NAME
        scores = _detail_scores(grades[point], elements)
        return confirms_an_element and all(beats(scores, other) for other in scores_to_beat)

    return [
        point
        for point in points
        if point.is_current
        and fits_better_than_the_winners(point)
        and _is_on_the_site_of(point, winning_points)
    ]


def _is_on_the_site_of(candidate: Candidate, others: list[Candidate]) -> bool:
    """Whether the candidate lies close to one of the others that has its street and number."""
    return any(
        is_same_street_address(candidate, other) and is_one_site(candidate.record, other.record)
        for other in others
    )


def _detail_scores(grades: DetailGrades, elements: list[str]) -> Scores:
    """Score these elements by their grades. One that the reading does not have counts as exact."""
    return tuple([min(grades.get(element, Grade.EXACT), Grade.EXACT) for element in elements])


def _without_unsent_subaddresses(candidates: list[Candidate]) -> list[Candidate]:
    """Let a building's own point stand for its units, floors and rooms, where none was sent."""
    # A candidate is plain if it has no subaddress element beyond those that were sent.
    plain, buildings_with_plain_point = set(), set()
    for candidate in candidates:
        subaddress = _SUBADDRESS.intersection(candidate.record.detail.keys)
        if not subaddress or subaddress.issubset(candidate.search.reading.details):
            plain.add(candidate)
            if candidate.record.is_point:
                buildings_with_plain_point.add(building_of(candidate))
    if not buildings_with_plain_point or len(plain) == len(candidates):
        return candidates
    buildings = same_buildings(candidates)
    return [
        candidate
        for candidate in candidates
        if candidate in plain or buildings_with_plain_point.isdisjoint(buildings[candidate])
    ]


def _names_a_unit_type(candidate: Candidate) -> bool:
    """Whether the unit was sent with a type such as Lot, and not as "5", "#5" or "Unit 5"."""
    return qualifier("UNIT", candidate.search.reading.details["UNIT"]) not in ("", "unit")


def _canonical_order(candidate: Candidate) -> tuple[object, ...]:
    """Return a sort key that puts points first, and ignores the order of rows and sources."""
    record = candidate.record
    texts = *record.detail.written.values(), *record.street_texts, *record.place.written.values()
    return not record.is_point, record.position, texts

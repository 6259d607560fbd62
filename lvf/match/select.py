"""Keeping the candidates that no other beats, and noting which of the others could still be meant.

The steps run from the coarsest evidence to the finest. A later step chooses only among candidates
that the earlier ones could not tell apart.
"""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from lvf.index.records import Record
from lvf.match.compare_details import DetailGrades, building_of, grade_details, same_buildings
from lvf.match.compare_street import Naming
from lvf.match.grades import Grade, Scores, beats, pareto_best
from lvf.match.retrieve import Candidate, NumberFit
from lvf.match.same_address import is_one_site, is_own_range, is_same_address, on_same_street
from lvf.text.elements import NAME_POSITION, SUBADDRESS
from lvf.text.keys import key, qualifier

_SUBADDRESS = frozenset(SUBADDRESS) - {"UNIT_PRETYPE", "UNIT_VALUE"}


class Selection(NamedTuple):
    selected: list[Candidate]
    # The grades of the unit, floor and so on, if any were sent.
    details: dict[Candidate, DetailGrades]
    # The points with the selected street and number, whatever their units.
    building: list[Candidate]
    # Candidates that lost, but could still be meant. One that routes elsewhere causes a warning.
    rivals: list[Candidate]
    # Rivals that are plainly another address, and that nothing sent speaks against.
    twins: list[Candidate]


def agreement_of(candidate: Candidate) -> Scores:
    """Whether each element agrees, says nothing or conflicts, however it is spelled."""
    return (
        *candidate.place.agreement,
        candidate.likeness,
        min(candidate.number_fit, NumberFit.SUFFIX_NOT_IN_DATA),
        candidate.is_current,
    )


def naming_of(candidate: Candidate) -> Naming:
    return candidate.street.naming if candidate.street else Naming.LITERAL


def is_divided_as_sent(candidate: Candidate) -> bool:
    """A line of text does not say which words are in which element. The data decides that."""
    reading, street = candidate.search.reading, candidate.street
    return reading.is_one_line or street is None or street.divided == reading.street


def _spelling(candidate: Candidate) -> Scores:
    return (
        *candidate.place.spelling,
        naming_of(candidate),
        is_divided_as_sent(candidate),
        candidate.number_fit,
    )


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
            by_spelling[_spelling(candidate)].append(candidate)
        for spelling in pareto_best(list(by_spelling), lambda scores: scores):
            equals = by_spelling[spelling]
            best += [candidate for candidate in equals if candidate.record.is_point] or equals
    return best


def _with_fewest_unsent_parts(candidates: list[Candidate]) -> list[Candidate]:
    """A building's own point stands for its units, when no unit was sent."""
    plain, buildings_with_one = set(), set()
    for candidate in candidates:
        unsent = _SUBADDRESS.intersection(candidate.record.detail.keys)
        if not unsent or unsent.issubset(candidate.search.reading.details):
            plain.add(candidate)
            if candidate.record.is_point:
                buildings_with_one.add(building_of(candidate))
    if not buildings_with_one or len(plain) == len(candidates):
        return candidates
    buildings = same_buildings(candidates)
    return [c for c in candidates if c in plain or buildings_with_one.isdisjoint(buildings[c])]


def _detail_scores(grades: DetailGrades, elements: list[str]) -> Scores:
    """A reading that does not have one of the elements is not held to it."""
    return tuple([min(grades.get(element, Grade.EXACT), Grade.EXACT) for element in elements])


def _is_on_the_site_of(candidate: Candidate, others: list[Candidate]) -> bool:
    street_address = building_of(candidate).street_address
    return any(
        building_of(other).street_address == street_address
        and is_one_site(candidate.record, other.record)
        for other in others
    )


def _named_parts(losers: list[Candidate], winners: list[Candidate]) -> list[Candidate]:
    """The points that have the unit or landmark that was sent, and are part of a winner's site.

    Such a point loses at first if it leaves blank a town or ZIP code that the others there give.
    """
    points = [
        loser
        for loser in losers
        if loser.search.reading.details and loser.record.is_point and not loser.place.has_conflict
    ]
    if not points:
        return []
    grades = grade_details([*points, *winners])
    elements = sorted({element for own in grades.values() for element in own})
    scores_to_beat = {_detail_scores(grades[winner], elements) for winner in winners}
    winning_points = [winner for winner in _one_of_each_spot(winners) if winner.record.is_point]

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


def _lies_along(one: Record, other: Record) -> bool:
    """Whether one is a point that lies along the other, which is a range of its street."""
    point, side = (one, other) if one.is_point else (other, one)
    is_pair = point.is_point and not side.is_point
    return is_pair and on_same_street(point, side) and side.runs_past(point)


def _is_replaced_range(loser: Candidate, winners: list[Candidate]) -> bool:
    """Whether a range belongs to a winning point that is too far from the road to lie along it."""
    side = loser.record
    return not side.is_point and any(
        winner.record.is_point
        and not winner.has_own_range
        and on_same_street(winner.record, side)
        and is_own_range(winner.record, side)
        for winner in winners
    )


def _could_be_meant_despite_spelling(loser: Candidate, winner: Candidate) -> bool:
    """For a candidate that agrees as well as the winner, but is spelled less closely."""
    reading = loser.search.reading
    if loser.place.is_by_other_name and not winner.place.is_by_other_name:
        # People outside a town give its name too, when it is their post office.
        return reading.is_standardized and not _lies_along(loser.record, winner.record)
    if naming_of(loser) < min(Naming.SAME_WORDS, naming_of(winner)):
        return False
    if loser.record.is_point and not winner.record.is_point:
        return True
    if reading.is_standardized and loser.street and winner.street:
        # "N Shore Dr" could be on Shore Drive or on North Shore Drive.
        names = (key("RD", each.own[NAME_POSITION]) for each in (loser.street, winner.street))
        return len(set(names)) > 1
    return False


def _is_township_twin(loser: Candidate, winner: Candidate) -> bool:
    """A bare "Orwell" may mean Orwell Township as well as City of Orwell."""
    return (
        loser.place.is_township_of_sent_name
        and winner.place.grades.get("A3") == Grade.EQUIVALENT
        and "A3" in winner.record.place.titles
        and loser.likeness >= winner.likeness
        and loser.number_fit > NumberFit.NEAR
        and loser.is_current
    )


def _could_be_meant(loser: Candidate, winner: Candidate) -> bool:
    if loser.likeness < winner.likeness:
        return False
    if loser.place.has_conflict:
        # A few real points disagree with their own range on the town or the ZIP code.
        is_the_house = loser.record.is_point and _lies_along(loser.record, winner.record)
        return is_the_house or not winner.place.settles_a_conflict_of(loser.place)
    if loser.number_fit <= NumberFit.NEAR or not loser.is_current:
        return loser.record.is_point and not winner.record.is_point
    if agreement_of(loser) == agreement_of(winner) and _spelling(loser) != _spelling(winner):
        return _could_be_meant_despite_spelling(loser, winner)
    return True


def _one_of_each_spot(candidates: list[Candidate]) -> list[Candidate]:
    """Stacked points differ only in their units, so one of them speaks for all."""
    spots: dict[Hashable, Candidate] = {}
    for candidate in candidates:
        record = candidate.record
        where = record.position if record.is_point else (record.index, record.row)
        spots.setdefault(
            (candidate.place, candidate.street, candidate.number_fit, where), candidate
        )
    return list(spots.values())


def one_of_each_building(candidates: list[Candidate]) -> list[Candidate]:
    """The first of each, in order."""
    buildings: dict[Hashable, Candidate] = {}
    for candidate in candidates:
        buildings.setdefault(building_of(candidate), candidate)
    return list(buildings.values())


def _rivals_among(
    losers: list[Candidate], winners: list[Candidate]
) -> tuple[list[Candidate], list[Candidate]]:
    """Of those that lost on their place, street or number: the rivals, and the twins."""
    rivals, twins = [], []
    spots, buildings = _one_of_each_spot(winners), one_of_each_building(winners)
    for loser in losers:
        # Only a point and a range are compared by where they lie.
        others = buildings if loser.record.is_point and buildings[0].record.is_point else spots
        if _is_replaced_range(loser, others):
            continue
        if all(_is_township_twin(loser, winner) for winner in others):
            rivals.append(loser)
            twins.append(loser)
            continue
        if not all(_could_be_meant(loser, winner) for winner in others):
            continue
        rivals.append(loser)
        if all(
            agreement_of(loser) == agreement_of(winner)
            and _spelling(loser) == _spelling(winner)
            and not _lies_along(loser.record, winner.record)
            and (
                loser.record.place.conflicts_with(winner.record.place)
                or not on_same_street(loser.record, winner.record)
            )
            for winner in others
        ):
            twins.append(loser)
    return rivals, twins


def _names_a_unit_type(candidate: Candidate) -> bool:
    return qualifier("UNIT", candidate.search.reading.details["UNIT"]) not in ("", "unit")


def _canonical_order(candidate: Candidate) -> tuple[object, ...]:
    """An order that does not depend on the order of the rows or the sources."""
    record = candidate.record
    texts = *record.detail.written.values(), *record.street_texts, *record.place.written.values()
    return not record.is_point, record.position, texts


def select(candidates: list[Candidate]) -> Selection:
    """`candidates` must not be empty."""
    if len(candidates) == 1:
        has_details = candidates[0].search.reading.details
        details = grade_details(candidates) if has_details else {}
        return Selection(candidates, details, candidates, [], [])

    best = _best_street_addresses(candidates)
    kept = set(best)
    losers = [candidate for candidate in candidates if candidate not in kept]
    named = _named_parts(losers, best)
    kept.update(named)
    losers = [candidate for candidate in losers if candidate not in kept]
    rivals, twins = _rivals_among(losers, best) if losers else ([], [])
    best += named
    if len(best) > 1:
        best.sort(key=_canonical_order)

    elements = sorted({e for search in {c.search for c in best} for e in search.reading.details})
    details = grade_details(best) if elements else {}
    fitting = best
    if elements:
        fitting = pareto_best(best, lambda c: _detail_scores(details[c], elements))
    selected = _with_fewest_unsent_parts(fitting) if len(fitting) > 1 else fitting

    building, kept = list(selected), set(selected)
    first = selected[0]
    for candidate in (candidate for candidate in best if candidate not in kept):
        is_in_building = is_same_address(candidate.record, first.record)
        grades = details.get(candidate, {})
        if is_in_building:
            building.append(candidate)
            if grades == details.get(first, {}):
                rivals.append(candidate)  # a unit of the building whose own point was selected
            elif grades.get("UNIT") == Grade.EQUIVALENT and not _names_a_unit_type(candidate):
                rivals.append(candidate)  # unit #5 may be Lot 5, though the data has a plain 5 too
        else:
            rivals.append(candidate)
            if Grade.CONFLICT not in grades.values() and candidate.search is first.search:
                twins.append(candidate)
    return Selection(selected, details, building, rivals, twins)

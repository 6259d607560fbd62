"""Choosing which elements to call invalid, when no record agrees with the whole address.

The same address can be wrong in several ways. "151 Pine Street, Ashby" may be a real house with
the wrong town, or a real street in Ashby with the wrong number, or a misspelt street. Each such
explanation has its own verdicts, and the one that needs the fewest mistakes is reported.
"""

from collections.abc import Iterator
from typing import NamedTuple

from lvf.match.compare_details import grade_details
from lvf.match.fallback import parts_in_scope
from lvf.match.grades import Likeness, Verdicts
from lvf.match.result import Match
from lvf.match.retrieve import NumberFit, Search
from lvf.match.scores import one_of_each_building
from lvf.text.elements import JURISDICTION, Address, report_position, street_elements
from lvf.text.keys import key
from lvf.validation.policy import Policy
from lvf.validation.verdicts import (
    element_verdicts,
    one_of_each_verdict,
    place_verdicts,
    standardized_address,
    street_verdicts,
)

# An element with the wrong value costs 1. One with the right value, spelled in a way that does not
# validate, costs this.
_COST_OF_A_SPELLING = 0.2
# An unknown street leaves both the street and the number unaccounted for.
_COST_OF_AN_UNKNOWN_STREET = 1.5


class _Explanation(NamedTuple):
    """The verdicts on an address, supposing that a certain record, street or place was meant."""

    address: Address
    verdicts: Verdicts
    # The data's elements, which tell a wrong spelling from a wrong value.
    stored: Address
    extra_cost: float = 0.0

    @property
    def faults(self) -> list[str]:
        return [element for element, is_valid in self.verdicts.items() if not is_valid]

    def implausibility(self) -> tuple[object, ...]:
        """Return a sort key that puts the most plausible explanation first."""
        faults = self.faults
        cost = self.extra_cost
        for element in faults:
            sent, stored = self.address.get(element), self.stored.get(element)
            is_spelling = sent and stored and key(element, sent) == key(element, stored)
            cost += _COST_OF_A_SPELLING if is_spelling else 1
        first_fault = min(map(report_position, faults), default=0)
        valid_count = len(self.verdicts) - len(faults)
        return (
            round(cost, 6),
            -first_fault,  # Of equal costs, blame the number before the street before the town.
            -valid_count,
            sorted(self.verdicts.items()),  # This keeps the order of the data from deciding.
        )


def assign_blame(match: Match, policy: Policy) -> tuple[Address, Verdicts]:
    """Return the address as it was judged, and the verdicts of its most plausible explanation."""
    search = match.search
    reading, scope = search.reading, search.scope
    if outside := scope.element_outside_coverage:
        # The elements above that one are valid, and those below it cannot be checked.
        above: tuple[str, ...] = JURISDICTION
        if outside in JURISDICTION:
            above = JURISDICTION[: JURISDICTION.index(outside)]
        verdicts = {element: True for element in above if element in scope.sent.keys}
        return standardized_address(reading), verdicts | {outside: False}

    explanations = [found for found in _explain_as_record(match, policy) if found.faults]
    explanations += _explain_as_wrong_number(match, policy)
    if not explanations or min(len(explanation.faults) for explanation in explanations) > 1:
        explanations += _explain_as_unknown_street(search, policy)
    if not explanations:
        return standardized_address(reading), {"RD": False}
    best = min(explanations, key=_Explanation.implausibility)
    return best.address, best.verdicts


def _explain_as_record(match: Match, policy: Policy) -> Iterator[_Explanation]:
    """Suppose that a selected record was meant, or one with another direction or street type."""
    search = match.search
    streets = [street for street in search.named_alike if street.fit.likeness == Likeness.DIFFERENT]
    others = search.by_number(streets)
    grades = {**match.detail_grades, **(grade_details(others) if others else {})}
    for candidate in one_of_each_verdict([*match.selected, *others], grades):
        address, verdicts = element_verdicts(candidate, grades.get(candidate, {}), policy)
        stored = candidate.record.place.written
        if candidate.street:
            stored = stored | street_elements(candidate.street.own)
        yield _Explanation(address, verdicts, stored)


def _explain_as_wrong_number(match: Match, policy: Policy) -> Iterator[_Explanation]:
    """Suppose that a street with this name was meant, and that the number or milepost is wrong."""
    search, reading = match.search, match.search.reading
    is_lenient = policy.lenient or reading.is_standardized
    blamed = "MP" if "MP" in reading.details and not reading.sent.get("HNO") else "HNO"
    with_the_number = [
        candidate.record
        for candidate in one_of_each_building(list(match.selected))
        if candidate.number_fit == NumberFit.SAME and candidate.place.has_conflict
    ]
    for graded in parts_in_scope(search, search.named_alike):
        # Skip a part of the street that does have the number, since the number is then not the
        # mistake. This happens when a point with a blank town takes its town from a range or from
        # the town limits: the point conflicts with what was sent, but its part of the street fits.
        if any(graded.part.written.items() <= record.written.items() for record in with_the_number):
            continue
        street = graded.street.fit
        town_element = graded.place.town_element if reading.is_standardized else None
        address = standardized_address(reading, street, town_element=town_element)
        verdicts = place_verdicts(address, graded.place.verdicts(is_lenient), town_element)
        verdicts |= street_verdicts(address, street, is_lenient)
        verdicts[blamed] = False
        yield _explain_without_record(address, verdicts, graded.part.written)


def _explain_as_unknown_street(search: Search, policy: Policy) -> Iterator[_Explanation]:
    """Suppose that a place was meant, and that the street or landmark is not in it."""
    reading, scope = search.reading, search.scope
    is_lenient = policy.lenient or reading.is_standardized
    blamed = "RD"
    if reading.landmark_element and not reading.street:
        blamed = reading.landmark_element
    for source, place in scope.places:
        if place.row not in scope.local_place_rows.get(source, ()):
            continue
        fit = scope.fit_in_scope(place)
        town_element = fit.town_element if reading.is_standardized else None
        address = standardized_address(reading, town_element=town_element)
        verdicts = place_verdicts(address, fit.verdicts(is_lenient), town_element)
        # If the town is invalid, nothing can be said of the street.
        if verdicts.get("A3") is not False:
            verdicts[blamed] = False
        yield _explain_without_record(address, verdicts, place.written, _COST_OF_AN_UNKNOWN_STREET)


def _explain_without_record(
    address: Address, verdicts: Verdicts, stored: Address, extra_cost: float = 0.0
) -> _Explanation:
    """Return the explanation, after taking the ZIP code and the postal city out of `verdicts`.

    With no record, those two are unchecked (NENA-INF-027 section 2.5.8). A wrong one still adds to
    the explanation's cost.
    """
    for element in ("PC", "PCN"):
        if verdicts.pop(element, None) is False:
            extra_cost += 1
    return _Explanation(address, verdicts, stored, extra_cost)

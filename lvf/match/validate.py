"""Validation, as a view of a `Match` (rule 5 and invariant 3)."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from lvf.index.codes import Standing
from lvf.index.places import IDENTIFYING
from lvf.index.records import Record
from lvf.match.compare_details import DetailGrades, grade_details
from lvf.match.compare_street import Likeness
from lvf.match.fallback import parts_of
from lvf.match.grades import Grade, Verdicts
from lvf.match.policy import Policy
from lvf.match.result import Match
from lvf.match.retrieve import Candidate, NumberFit, Search
from lvf.match.same_address import is_same_address
from lvf.match.select import one_of_each_building
from lvf.match.validation import Status, Validation
from lvf.match.verdicts import divided_address, judge, place_verdicts, street_verdicts
from lvf.text.elements import (
    JURISDICTION,
    NUMBER_AFFIXES,
    REPORT_ORDER,
    STREET,
    SUBADDRESS,
    Address,
    report_position,
    street_elements,
)
from lvf.text.keys import identity_key, key, qualifier

# Asks something of the routes of records at a time. `lvf` itself knows no boundaries.
RouteTest = Callable[[list[Record], float], bool]

# The cost of an element that is only spelled wrongly, where a wrong one costs 1.
_COST_OF_A_SPELLING = 0.2
# An unknown street leaves both the street and the number unaccounted for.
_COST_OF_AN_UNKNOWN_STREET = 1.5


class _Explanation(NamedTuple):
    """One account of an address: it is this record, on this street, or in this place."""

    address: Address
    verdicts: Verdicts
    # What the data has, to tell a misspelling from a wrong value.
    own: Address
    extra_cost: float = 0.0

    @property
    def faults(self) -> list[str]:
        return [element for element, is_valid in self.verdicts.items() if not is_valid]

    def implausibility(self) -> tuple[object, ...]:
        """The fewest wrong elements win, and then the later fault, so the town is blamed last."""
        faults = self.faults
        cost = self.extra_cost
        for element in faults:
            sent, own = self.address.get(element), self.own.get(element)
            is_spelling = sent and own and key(element, sent) == key(element, own)
            cost += _COST_OF_A_SPELLING if is_spelling else 1
        first = min(map(report_position, faults), default=0)
        return (
            round(cost, 6),
            -first,
            len(faults) - len(self.verdicts),
            sorted(self.verdicts.items()),
        )


@lru_cache(maxsize=1024)
def _in_report_order(*elements: str) -> list[str]:
    return sorted(elements, key=report_position)


class Validator:
    """`route_alike` says whether records have the same agencies, and `have_route` whether a PSAP
    serves them. Without them, duplicates are one address and every address has a route."""

    def __init__(
        self, policy: Policy, route_alike: RouteTest | None, have_route: RouteTest | None
    ) -> None:
        self._policy = policy
        self._route_alike = route_alike
        self._have_route = have_route

    def validate(self, match: Match) -> Validation:
        if not match.selected:
            return self._blame(match)
        candidate, address, verdicts = self._best_judged(match)
        if not all(verdicts.values()) or match.street_parts:
            is_only_spelling = candidate.is_faultless and not match.street_parts
            if is_only_spelling:
                return self._report("invalid", address, verdicts)
            return self._blame(match)
        if fault := self._fault_beside_the_record(match):
            return self._report("invalid", address, verdicts | {fault: False})
        if needed := self._needed_element(match):
            return self._report("ambiguous", address, verdicts | {needed: False})
        if self._have_route and not self._have_route(list(match.records), match.at):
            # LoST can say that an address is invalid only by naming an element.
            element = next(e for e in ("HNO", *match.search.reading.details) if e in address)
            result = self._report("invalid", address, verdicts | {element: False})
            result.lacks_route = True
            return result
        return self._report("valid", address, verdicts, match.records)

    def _best_judged(self, match: Match) -> tuple[Candidate, Address, Verdicts]:
        """Duplicates may be spelled differently, and it is enough that one of them validates."""
        judged = []
        for candidate in _differently_judged(match.selected, match.detail_grades):
            address, verdicts = judge(
                candidate, match.detail_grades.get(candidate, {}), self._policy
            )
            if all(verdicts.values()):
                return candidate, address, verdicts
            judged.append((candidate, address, verdicts))
        if len(judged) == 1:
            return judged[0]
        return min(judged, key=lambda each: list(each[2].values()).count(False))

    def _fault_beside_the_record(self, match: Match) -> str | None:
        for element in match.search.reading.notes:
            if element in (*IDENTIFYING, "HNO"):
                return element
        # A range does not make an address valid that its own point calls planned or retired.
        for rival in match.rivals if match.precision == "range" else ():
            is_its_point = not rival.place.conflicts_with(match.records[0].place)
            if is_its_point and rival.standing == Standing.NOT_CURRENT:
                return "HNO"
        return None

    def _needed_element(self, match: Match) -> str | None:
        """Valid means exactly one address (INF-027 section 2.5.1). This would single one out."""
        if match.distinct_addresses:
            return _first_difference(match.distinct_addresses)
        records, details = match.records, match.search.reading.details
        if len(records) > 1:
            if "UNIT" in details and (element := _element_between_units(records)):
                return element
            if self._route_alike and not self._route_alike(list(records), match.at):
                differing = (e for e in SUBADDRESS if len(_values(records, e)) > 1)
                return next(differing, "HNO")
        if self._policy.unit_needed and "UNIT" not in details:
            others = [c.record for c in match.candidates if c.record.is_point]
            building = [other for other in others if is_same_address(other, records[0])]
            if len(_values(building, "UNIT") - {""}) > 1:
                return "UNIT"
        return None

    def _blame(self, match: Match) -> Validation:
        """Name the elements that are wrong, by the account that needs the fewest of them."""
        search = match.search
        reading, scope = search.reading, search.scope
        if foreign := scope.foreign_element:
            address = divided_address(reading, None, None, None)
            before = (
                JURISDICTION[: JURISDICTION.index(foreign)]
                if foreign in JURISDICTION
                else JURISDICTION
            )
            verdicts = {element: True for element in before if element in scope.sent.keys}
            return self._report("invalid", address, verdicts | {foreign: False})
        explanations = [each for each in self._as_a_record(match) if each.faults]
        explanations += self._as_a_wrong_number(match)
        if not explanations or min(len(each.faults) for each in explanations) > 1:
            explanations += self._as_an_unknown_street(search)
        if not explanations:
            return self._report(
                "invalid", divided_address(reading, None, None, None), {"RD": False}
            )
        best = min(explanations, key=_Explanation.implausibility)
        return self._report("invalid", best.address, best.verdicts)

    def _as_a_record(self, match: Match) -> Iterator[_Explanation]:
        """The selected records, and those on a street with another direction or type."""
        search = match.search
        different = [each for each in search.named_alike if each.fit.likeness == Likeness.DIFFERENT]
        others = search.by_number(different)
        grades = {**match.detail_grades, **(grade_details(others) if others else {})}
        for candidate in _differently_judged([*match.selected, *others], grades):
            address, verdicts = judge(candidate, grades.get(candidate, {}), self._policy)
            own = candidate.record.place.written
            own = own | (street_elements(candidate.street.own) if candidate.street else {})
            yield _Explanation(address, verdicts, own)

    def _as_a_wrong_number(self, match: Match) -> Iterator[_Explanation]:
        search, reading = match.search, match.search.reading
        with_the_number = [
            candidate.record
            for candidate in one_of_each_building(list(match.selected))
            if candidate.number_fit == NumberFit.SAME and candidate.place.has_conflict
        ]
        is_lenient = self._policy.lenient or reading.is_standardized
        element = "MP" if "MP" in reading.details and not reading.sent.get("HNO") else "HNO"
        for each in parts_of(search, search.named_alike):
            # A record may have taken its town from elsewhere, and the street still has its number.
            if any(each.part.written.items() <= own.written.items() for own in with_the_number):
                continue
            town = each.place.town_element if reading.is_standardized else None
            address = divided_address(reading, each.street.fit, None, town)
            verdicts = place_verdicts(address, each.place.verdicts(is_lenient), town)
            verdicts |= street_verdicts(address, each.street.fit, is_lenient) | {element: False}
            yield _without_later_elements(_Explanation(address, verdicts, each.part.written))

    def _as_an_unknown_street(self, search: Search) -> Iterator[_Explanation]:
        reading, scope = search.reading, search.scope
        is_lenient = self._policy.lenient or reading.is_standardized
        element = "RD" if reading.street else reading.landmark_element or "RD"
        local = [
            each for each in scope.places if each.place.row in scope.local_rows.get(each.source, ())
        ]
        for _, place in local:
            fit = scope.fitted(place)
            town = fit.town_element if reading.is_standardized else None
            address = divided_address(reading, None, None, town)
            verdicts = place_verdicts(address, fit.verdicts(is_lenient), town)
            # In a town that we do not have, nothing can be said of the street.
            if verdicts.get("A3") is not False:
                verdicts[element] = False
            yield _without_later_elements(
                _Explanation(address, verdicts, place.written, _COST_OF_AN_UNKNOWN_STREET)
            )

    def _report(
        self, status: Status, address: Address, verdicts: Verdicts, records: tuple[Record, ...] = ()
    ) -> Validation:
        for element in self._policy.required:
            if not key(element, address.get(element, "")) and not _has_other_form(element, address):
                status, verdicts, records = "invalid", verdicts | {element: False}, ()
        valid, invalid, unchecked = [], [], []
        for element in _in_report_order(*address if records else {**address, **verdicts}):
            verdict = verdicts.get(element)
            if verdict is None:
                unchecked.append(element)
            elif verdict:
                valid.append(element)
            else:
                invalid.append(element)
        return Validation(status, tuple(valid), tuple(invalid), tuple(unchecked), address, records)


def _differently_judged(
    candidates: Sequence[Candidate], detail_grades: Mapping[Candidate, DetailGrades]
) -> Sequence[Candidate]:
    """One of each set of candidates that would all get the same verdicts."""
    if len(candidates) == 1:
        return candidates
    kinds: dict[Hashable, Candidate] = {}
    for candidate in candidates:
        record, grades = candidate.record, detail_grades.get(candidate, {})
        own = record.detail.written
        # Wrong units all get the same verdict, whichever they are.
        texts = tuple(
            element in own if grades.get(element) == Grade.CONFLICT else own.get(element)
            for element in candidate.search.reading.sent
        )
        fits = candidate.search, candidate.place, candidate.street, candidate.number_fit
        kind = fits, candidate.number, record.is_point, record.standing, *grades.values(), texts
        kinds.setdefault(kind, candidate)
    return list(kinds.values())


def _has_other_form(element: str, address: Address) -> bool:
    """CLDXF version 1 has UNIT where version 2 has UNIT_VALUE."""
    return element in ("UNIT", "UNIT_VALUE") and bool(
        address.get("UNIT") or address.get("UNIT_VALUE")
    )


def _without_later_elements(explanation: _Explanation) -> _Explanation:
    """With no record, what follows the number cannot be checked (INF-027 section 2.5.8).

    A wrong ZIP code or postal city still counts against the explanation."""
    later = {e: explanation.verdicts.pop(e) for e in ("PC", "PCN") if e in explanation.verdicts}
    cost = explanation.extra_cost + list(later.values()).count(False)
    return explanation._replace(extra_cost=cost)


def _values(records: Sequence[Record], element: str) -> set[str]:
    texts = {record.detail.written.get(element, "") for record in records}
    return {identity_key(element, text) for text in texts}


def _element_between_units(records: Sequence[Record]) -> str | None:
    """Lot 5 and Apartment 5 are two units, and so are the units 101 of two buildings."""
    kinds = {qualifier("UNIT", record.detail.written.get("UNIT", "")) for record in records}
    if len(kinds - {"", "unit"}) > 1:
        return "UNIT"
    others = (element for element in SUBADDRESS if not element.startswith("UNIT"))
    return next((e for e in others if len(_values(records, e) - {""}) > 1), None)


def _first_difference(records: Sequence[Record]) -> str:
    """An element in which the records conflict, or else one that only some of them give."""
    addresses = [record.written for record in records]
    elements = [e for e in REPORT_ORDER if e in (*IDENTIFYING, *STREET, "HNO", *NUMBER_AFFIXES)]
    for counts_blanks in (False, True):
        for element in elements:
            values = {identity_key(element, address.get(element, "")) for address in addresses}
            if len(values if counts_blanks or element not in IDENTIFYING else values - {""}) > 1:
                return element
    return "HNO"

"""Turning a `Match` into a `Validation` (rule 5 and invariant 3 of docs/routing.md)."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from lvf.index.codes import RecordStatus
from lvf.index.places import IDENTIFYING
from lvf.index.records import Record
from lvf.match.grades import Likeness, Verdicts
from lvf.match.result import Match
from lvf.match.retrieve import Candidate
from lvf.match.same_address import is_same_address
from lvf.text.elements import (
    NUMBER_AFFIXES,
    REPORT_ORDER,
    STREET,
    SUBADDRESS,
    Address,
    report_position,
)
from lvf.text.keys import identity_key, key, qualifier
from lvf.validation.blame import assign_blame
from lvf.validation.policy import Policy
from lvf.validation.result import Status, Validation
from lvf.validation.verdicts import element_verdicts, one_of_each_verdict, with_aliases_invalid

# Answers a question about the routes of some records at a time. The caller supplies it, because
# `lvf` knows no agency boundaries.
RouteTest = Callable[[list[Record], float], bool]
MatchTest = Callable[[Match], bool]

# The elements that can tell two street addresses apart, in the order in which they are reported.
_DISTINGUISHING = [
    element
    for element in REPORT_ORDER
    if element in (*IDENTIFYING, *STREET, "HNO", *NUMBER_AFFIXES)
]


class _JudgedCandidate(NamedTuple):
    """A candidate, the address as it was judged against it, and the verdict on each element."""

    candidate: Candidate
    address: Address
    verdicts: Verdicts


class Validator:
    """Validates matches under one policy.

    `route_alike` says whether records have the same agencies, and `have_route` whether a PSAP
    serves them. `is_routed` says whether a whole match has a route. If they are None, duplicate
    records are one address and every address has a route.
    """

    def __init__(
        self,
        policy: Policy,
        route_alike: RouteTest | None,
        have_route: RouteTest | None,
        is_routed: MatchTest | None = None,
    ) -> None:
        self._is_routed = is_routed
        self._policy = policy
        self._route_alike = route_alike
        self._have_route = have_route

    def validate(self, match: Match) -> Validation:
        """Call the address valid if each element is right, and it is one address with a route."""
        result = self._validate(match)
        if match.search.reading.aliases:
            verdicts = dict.fromkeys(result.valid, True) | dict.fromkeys(result.invalid, False)
            reading = match.search.reading
            return self._report("invalid", *with_aliases_invalid(reading, result.address, verdicts))
        return result

    def _validate(self, match: Match) -> Validation:
        if not match.selected:
            address, verdicts = assign_blame(match, self._policy)
            return self._report("invalid", address, verdicts)

        candidate, address, verdicts = self._judge_selected(match)
        may_be_wrong_number = bool(match.street_parts) and self._may_be_wrong_number(
            match, candidate
        )
        if not all(verdicts.values()) or may_be_wrong_number:
            # A faultless record is surely the one that was meant, so its verdicts stand. Otherwise
            # another record or street may explain the address with fewer mistakes.
            if may_be_wrong_number or not candidate.is_faultless:
                address, verdicts = assign_blame(match, self._policy)
            return self._report("invalid", address, verdicts)

        if fault := self._fault_outside_the_record(match):
            return self._report("invalid", address, verdicts | {fault: False})
        if needed := self._needed_element(match):
            return self._report("ambiguous", address, verdicts | {needed: False})
        if self._have_route and not self._have_route(list(match.records), match.at):
            # LoST can say that an address is invalid only by naming an element.
            choices = ("HNO", *match.search.reading.details)
            element = next(choice for choice in choices if choice in address)
            result = self._report("invalid", address, verdicts | {element: False})
            result.lacks_route = True
            return result
        return self._report("valid", address, verdicts, match.records)

    def _may_be_wrong_number(self, match: Match, candidate: Candidate) -> bool:
        """Whether the match's `street_parts` keep an address from being valid as this candidate.

        They do not if its only fault is a town that the right ZIP code excuses, as long as it
        routes: people give the name of their post office, which the data may not list.
        """
        if match.fits_several_roads:
            return False
        is_excused = (
            candidate.search.reading.is_standardized
            and candidate.place.confirms("PC")
            and candidate.likeness == Likeness.SAME
            and all(candidate.place.verdicts(is_lenient=True).values())
        )
        return not is_excused or (self._is_routed is not None and not self._is_routed(match))

    def _judge_selected(self, match: Match) -> _JudgedCandidate:
        """Return the selected candidate with the fewest invalid elements, and its verdicts.

        Duplicates may be spelled differently, and it is enough that one of them validates.
        """
        judged = []
        for candidate in one_of_each_verdict(match.selected, match.detail_grades):
            grades = match.detail_grades.get(candidate, {})
            address, verdicts = element_verdicts(candidate, grades, self._policy)
            if all(verdicts.values()):
                return _JudgedCandidate(candidate, address, verdicts)
            judged.append(_JudgedCandidate(candidate, address, verdicts))
        return min(judged, key=lambda each: list(each.verdicts.values()).count(False))

    def _fault_outside_the_record(self, match: Match) -> str | None:
        """Return an element that is invalid although the selected record agrees with it."""
        for element in match.search.reading.problems:
            if element in (*IDENTIFYING, "HNO"):
                return element
        place, known_towns = match.selected[0].place, match.search.scope.gazetteer.by_town
        for element in match.search.reading.guessed:
            # The line names a second town, and nothing shows which of the two is meant.
            is_a_town = match.search.scope.sent.keys.get(element) in known_towns
            if is_a_town and not place.confirms(element) and not place.confirms("PC"):
                return element
        if match.precision == "range":
            # A range does not validate an address whose own point is planned or retired.
            for rival in match.rivals:
                is_same_place = not rival.place.conflicts_with(match.records[0].place)
                if is_same_place and rival.status == RecordStatus.NOT_CURRENT:
                    return "HNO"
        return None

    def _needed_element(self, match: Match) -> str | None:
        """Return an element that would single out one address, or None if there is only one.

        A valid address is exactly one address (NENA-INF-027 section 2.5.1).
        """
        if match.fits_several_roads:
            return "STP" if match.records[0].street.keys.get("STP") else "RD"
        if match.distinct_addresses:
            return _first_difference(match.distinct_addresses)
        records, details = match.records, match.search.reading.details
        if len(records) > 1:
            if "UNIT" in details and (element := _element_between_units(records)):
                return element
            if self._route_alike and not self._route_alike(list(records), match.at):
                for element in SUBADDRESS:
                    if len(_detail_values(records, element)) > 1:
                        return element
                return "HNO"
        if self._policy.unit_needed and "UNIT" not in details:
            building = [
                candidate.record
                for candidate in match.candidates
                if candidate.record.is_point and is_same_address(candidate.record, records[0])
            ]
            if len(_detail_values(building, "UNIT") - {""}) > 1:
                return "UNIT"
        return None

    def _report(
        self, status: Status, address: Address, verdicts: Verdicts, records: tuple[Record, ...] = ()
    ) -> Validation:
        """Apply the policy's required elements, and sort the elements into the three lists."""
        for element in self._policy.required:
            is_sent = key(element, address.get(element, ""))
            if not is_sent and not _is_unit_in_either_form(element, address):
                status = "invalid"
                verdicts = verdicts | {element: False}
                records = ()
        # Only an address that is not valid can have a verdict on an element that was not sent.
        elements = address if records else {**address, **verdicts}
        valid, invalid, unchecked = [], [], []
        for element in _in_report_order(*elements):
            verdict = verdicts.get(element)
            if verdict is None:
                unchecked.append(element)
            elif verdict:
                valid.append(element)
            else:
                invalid.append(element)
        return Validation(status, tuple(valid), tuple(invalid), tuple(unchecked), address, records)


@lru_cache(maxsize=1024)
def _in_report_order(*elements: str) -> list[str]:
    """Sort the elements. Most requests have one of a few sets of them, so the result is cached."""
    return sorted(elements, key=report_position)


def _is_unit_in_either_form(element: str, address: Address) -> bool:
    """Whether the element is the unit, and the address has one in either version of CLDXF."""
    return element in ("UNIT", "UNIT_VALUE") and bool(
        address.get("UNIT") or address.get("UNIT_VALUE")
    )


def _detail_values(records: Sequence[Record], element: str) -> set[str]:
    """Return the identity keys that the records have for a detail. A blank has an empty key."""
    texts = {record.detail.written.get(element, "") for record in records}
    return {identity_key(element, text) for text in texts}


def _element_between_units(records: Sequence[Record]) -> str | None:
    """Return the element that tells these points apart, if they are different units.

    Lot 5 and Apartment 5 are two units, and so are the units 101 of two buildings.
    """
    unit_types = {qualifier("UNIT", record.detail.written.get("UNIT", "")) for record in records}
    if len(unit_types - {"", "unit"}) > 1:
        return "UNIT"
    for element in SUBADDRESS:
        if not element.startswith("UNIT") and len(_detail_values(records, element) - {""}) > 1:
            return element
    return None


def _first_difference(records: Sequence[Record]) -> str:
    """Return the first element in which the records conflict, or else that only some give."""
    addresses = [record.written for record in records]
    partly_blank = []
    for element in _DISTINGUISHING:
        values = {identity_key(element, address.get(element, "")) for address in addresses}
        if len(values) > 1:
            # A blank place element is only unknown, whereas a blank direction is another street.
            if element not in IDENTIFYING or len(values - {""}) > 1:
                return element
            partly_blank.append(element)
    return partly_blank[0] if partly_blank else "HNO"

"""Strict matching, after NENA-INF-027: which elements of an address are right.

Each explanation of the address is tried: it is this point; it is in this range; the street is
right but the number is not; the place is right but the street is not. The one that needs the
fewest wrong elements is reported, so a wrong town is blamed on the town, not on the street.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from lvf.build import NO_NUMBER, Standing
from lvf.elements import (
    COMMUNITY,
    JURISDICTION,
    LANDMARK,
    LOCALITY,
    NUMBER_AFFIXES,
    REPORT_ORDER,
    STREET,
    SUBADDRESS,
)
from lvf.index import AddressIndex, Record
from lvf.places import same_address
from lvf.search import Search
from lvf.spelling import UNINCORPORATED, plain, valid_spellings
from lvf.tables import Elements

RouteAlike = Callable[[list[Record]], bool]
Verdicts = dict[str, bool]  # true for valid, false for invalid; absent for unchecked

_ORDER = {element: at for at, element in enumerate(REPORT_ORDER)}
_PLACE = (*JURISDICTION, *LOCALITY, "ADDCODE")
_POINT_DETAIL = ("MP", *LANDMARK, *SUBADDRESS, "PCE")


@dataclass(frozen=True)
class Validation:
    """Each element sent is in exactly one list. `invalid` also names needed ones left out."""

    status: Literal["valid", "ambiguous", "invalid"]
    valid: tuple[str, ...]
    invalid: tuple[str, ...]
    unchecked: tuple[str, ...]
    record: Record | None = None


class _Explanation(NamedTuple):
    verdicts: Verdicts
    record: Record | None = None

    @property
    def faults(self) -> list[str]:
        return [element for element, valid in self.verdicts.items() if not valid]


class _Validator:
    def __init__(self, search: Search, route_alike: RouteAlike | None) -> None:
        self.search = search
        self.sent = search.query.sent
        self.keys = search.query.keys
        self.route_alike = route_alike

    def _spelled_as(self, element: str, own: Elements) -> bool:
        written = own.written.get(element)
        if written is None:
            return not self.sent[element]
        return plain(self.sent[element]) in valid_spellings(element, written)

    def _place(self, index: AddressIndex, place: Elements) -> Verdicts:
        verdicts = {}
        for element in _PLACE:
            if element not in self.sent:
                continue
            name = self.keys.get(element)
            if element in place.keys:
                unincorporated = not name and place.keys[element] == UNINCORPORATED
                verdicts[element] = unincorporated or self._spelled_as(element, place)
            elif element not in index.known:
                continue
            elif not name:
                verdicts[element] = element not in JURISDICTION
            elif element == "A3" and name == UNINCORPORATED:
                verdicts[element] = True
            elif element in COMMUNITY[:3] and name not in index.communities:
                verdicts[element] = False  # blank here, but no such place anywhere in the data
        return verdicts

    def _street(self, street: Elements) -> Verdicts:
        return {
            element: self._spelled_as(element, street)
            for element in STREET
            if element in self.sent and (element != "DT" or element in street.keys)
        }

    def _number(self, record: Record) -> Verdicts:
        verdicts = {
            element: self._spelled_as(element, record.detail)
            for element in (NUMBER_AFFIXES if record.is_point else ("HNP",))
            if element in self.sent
        }
        if "HNO" in self.sent:
            own = "" if record.number == NO_NUMBER else str(record.number)
            right = self.sent["HNO"] == own and record.standing == Standing.VALID
            if record.is_point or not right:  # a number inside a range is only unchecked
                verdicts["HNO"] = right
        elif record.standing != Standing.VALID or not (record.is_point and self._is_named()):
            verdicts["HNO"] = False
        return verdicts

    def _is_named(self) -> bool:
        return "MP" in self.keys or self.search.query.landmark is not None

    def _detail(self, record: Record, building: list[Record]) -> Verdicts:
        """An element is checked if any point of the building carries it."""
        verdicts = {}
        for element in _POINT_DETAIL:
            if element not in self.sent:
                continue
            if element in record.detail.written or not self.sent[element]:
                verdicts[element] = self._spelled_as(element, record.detail)
            elif element != "UNIT_PRETYPE" and any(
                element in other.detail.keys
                and other.street.keys == record.street.keys
                and same_address(record, other)
                for other in building
            ):
                verdicts[element] = False
        return verdicts

    def _of_records(self, records: list[Record]) -> Iterator[_Explanation]:
        for record in records:
            verdicts = self._place(record.index, record.place) | self._street(record.street)
            verdicts |= self._number(record)
            if record.is_point:
                verdicts |= self._detail(record, records)
            if "RD" not in self.sent and self.search.query.landmark is None:
                verdicts["RD"] = False
            yield _Explanation(verdicts, record)

    def _records(self) -> list[_Explanation]:
        search = self.search
        records = [
            record
            for match in search.streets
            for number in search.query.numbers
            for record in search.records(match, number.value)
        ]
        explanations = list(self._of_records(records or search.landmarks()))
        # A range never excuses a fault in the unit or suffix of a point that the data does have.
        excused = [
            point.record
            for point in explanations
            if point.record and point.record.is_point and point.faults
            if set(point.faults) <= set(SUBADDRESS) or point.record.standing == Standing.NOT_CURRENT
        ]
        return [
            explanation
            for explanation in explanations
            if (record := explanation.record)
            and (record.is_point or not any(same_address(record, point) for point in excused))
        ]

    def _wrong_number(self) -> Iterator[_Explanation]:
        element = "MP" if "MP" in self.keys and "HNO" not in self.keys else "HNO"
        for match in self.search.streets:
            street = self._street(match.street) | {element: False}
            if "RD" not in self.sent:
                street["RD"] = False
            for place in self.search.places_along(match):
                yield _Explanation(self._place(match.index, place) | street)

    def _wrong_street(self) -> Iterator[_Explanation]:
        landmark = self.search.query.landmark
        element = landmark if landmark and "RD" not in self.keys else "RD"
        for index, place in self.search.places():
            yield _Explanation(self._place(index, place) | {element: False})

    def run(self) -> Validation:
        if foreign := self.search.scope.foreign:
            earlier = [e for e in JURISDICTION if e in self.keys and _ORDER[e] < _ORDER[foreign]]
            return self._report("invalid", dict.fromkeys(earlier, True) | {foreign: False})
        explanations = self._records()
        if right := [explanation for explanation in explanations if not explanation.faults]:
            return self._single_out(right)
        explanations += self._wrong_number()
        if not explanations or min(len(each.faults) for each in explanations) > 1:
            explanations += self._wrong_street()
        if not explanations:
            return self._report("invalid", {"RD": False})
        verdicts, record = min(explanations, key=self._implausibility)
        if record is None:
            # With no record, what follows the number cannot be checked (INF-027 section 2.5.8).
            verdicts = {e: valid for e, valid in verdicts.items() if e not in ("PC", "PCN")}
        return self._report("invalid", verdicts)

    def _implausibility(self, explanation: _Explanation) -> tuple[float, ...]:
        """Misspelling an element is likelier than meaning another; then the later fault wins."""
        faults, record = explanation.faults, explanation.record
        own = {} if record is None else record.place.keys | record.street.keys
        cost = sum(0.25 if e in own and own[e] == self.keys.get(e) else 1 for e in faults)
        if record is None and explanation.verdicts.get("RD") is False:
            cost += 1.5  # the street and the number are both unaccounted for
        valid_count = len(explanation.verdicts) - len(faults)
        return cost, -min(_ORDER[element] for element in faults), -valid_count

    def _single_out(self, right: list[_Explanation]) -> Validation:
        """Valid means exactly one address (INF-027 section 2.5.1)."""
        # An element left out is taken as blank where some record has it blank.
        for element in (*STREET, *NUMBER_AFFIXES, *SUBADDRESS) if len(right) > 1 else ():
            if element not in self.sent:
                blank = [each for each in right if element not in _own_keys(each)]
                right = [each for each in right if each in blank or not _rivals(each, blank)]
        points = [each for each in right if _record(each).is_point]
        right = points + [
            each
            for each in right
            if not _record(each).is_point
            and not any(same_address(_record(each), _record(point)) for point in points)
        ]
        most_valid = max(_confirmed_places(each) for each in right)
        right = [each for each in right if _confirmed_places(each) == most_valid]
        verdicts, record = right[0].verdicts, _record(right[0])
        if len(right) > 1 and (needed := self._telling_apart([_record(each) for each in right])):
            return self._report("ambiguous", verdicts | {needed: False})
        return self._report("valid", verdicts, record)

    def _telling_apart(self, records: list[Record]) -> str | None:
        """The element that would choose between these records, unless they are one address."""
        first = records[0]
        apart = [other for other in records if not same_address(first, other)]
        for element in REPORT_ORDER:
            among = apart if element in _PLACE else records
            if element in (*_PLACE, *STREET, *NUMBER_AFFIXES) and any(
                _keys(other).get(element) != _keys(first).get(element) for other in among
            ):
                return element
        if self.route_alike is None or self.route_alike(records):
            return None
        differing = (e for e in SUBADDRESS if len({_keys(r).get(e) for r in records}) > 1)
        return next(differing, "HNO")

    def _report(
        self,
        status: Literal["valid", "ambiguous", "invalid"],
        verdicts: Verdicts,
        record: Record | None = None,
    ) -> Validation:
        lists: dict[bool | None, list[str]] = {True: [], False: [], None: []}
        for element in sorted(self.sent | verdicts, key=lambda e: _ORDER.get(e, len(_ORDER))):
            lists[verdicts.get(element)].append(element)
        return Validation(
            status, tuple(lists[True]), tuple(lists[False]), tuple(lists[None]), record
        )


def _record(explanation: _Explanation) -> Record:
    assert explanation.record is not None
    return explanation.record


def _keys(record: Record) -> dict[str, str]:
    return record.place.keys | record.street.keys | record.detail.keys


def _own_keys(explanation: _Explanation) -> dict[str, str]:
    return _keys(_record(explanation))


def _rivals(explanation: _Explanation, plainer: list[_Explanation]) -> bool:
    """Whether a record with fewer unsent elements takes this one's place.

    A range has no units, so it is not plainer than a point on its own street; nor is a twin in
    another town.
    """
    record = _record(explanation)
    return any(
        other.street.keys != record.street.keys or (other.is_point and same_address(other, record))
        for other in map(_record, plainer)
    )


def _confirmed_places(explanation: _Explanation) -> int:
    return sum(explanation.verdicts.get(element, False) for element in COMMUNITY[:3])


def validate(search: Search, route_alike: RouteAlike | None = None) -> Validation:
    return _Validator(search, route_alike).run()

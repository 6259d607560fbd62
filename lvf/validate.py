"""Strict matching, after NENA-INF-027: which elements of an address are right.

Each explanation of the address is tried: it is this point; it is in this range; the street is
right but the number is not; the place is right but the street is not. The one that needs the
fewest wrong elements is reported, so a wrong town is blamed on the town, not on the street.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from lvf.build import Standing
from lvf.elements import COMMUNITY, JURISDICTION, NUMBER_AFFIXES, REPORT_ORDER, STREET, SUBADDRESS
from lvf.index import Record
from lvf.places import same_address
from lvf.policy import Policy
from lvf.search import Search
from lvf.validation import ORDER, Status, Validation, in_order
from lvf.verdicts import PLACE_ELEMENTS, Judge, Verdicts

RouteAlike = Callable[[list[Record], float], bool]


class _Explanation(NamedTuple):
    verdicts: Verdicts
    record: Record | None = None

    @property
    def faults(self) -> list[str]:
        return [element for element, valid in self.verdicts.items() if not valid]


class _Validator:
    def __init__(self, search: Search, policy: Policy, route_alike: RouteAlike | None) -> None:
        self.search = search
        self.sent = search.query.sent
        self.keys = search.query.keys
        self.policy = policy
        self.judge = Judge(search.query, policy)
        self.route_alike = route_alike

    def _of_records(self, records: list[Record]) -> Iterator[_Explanation]:
        for record in records:
            verdicts = self.judge.place(record.index, record.place) | self.judge.street(
                record.street
            )
            verdicts |= self.judge.number(record)
            if record.is_point:
                verdicts |= self.judge.detail(record, records)
            is_unnamed = "RD" not in self.sent and self.search.query.landmark is None
            if is_unnamed or (record.alias and all(verdicts.values())):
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
            street = self.judge.street(match.street) | {element: False}
            if "RD" not in self.sent:
                street["RD"] = False
            for place in self.search.places_along(match):
                yield _Explanation(self.judge.place(match.index, place) | street)

    def _wrong_street(self) -> Iterator[_Explanation]:
        landmark = self.search.query.landmark
        element = landmark if landmark and "RD" not in self.keys else "RD"
        for index, place in self.search.places():
            verdicts = self.judge.place(index, place)
            # In a town that we do not have, nothing can be said of the street.
            yield _Explanation(
                verdicts if verdicts.get("A3") is False else verdicts | {element: False}
            )

    def run(self) -> Validation:
        if foreign := self.search.scope.foreign:
            earlier = [e for e in JURISDICTION if e in self.keys and ORDER[e] < ORDER[foreign]]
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
        own = {} if record is None else record.place.keys | (record.alias or record.street).keys
        cost = sum(0.2 if e in own and own[e] == self.keys.get(e) else 1 for e in faults)
        if record is None and not explanation.verdicts.get("RD") and "HNO" not in faults:
            cost += 1.5  # the street and the number are both unaccounted for
        valid_count = len(explanation.verdicts) - len(faults)
        return cost, -min(ORDER[element] for element in faults), -valid_count

    def _single_out(self, right: list[_Explanation]) -> Validation:
        """Valid means exactly one address (INF-027 section 2.5.1)."""
        building = [_record(each) for each in right]
        if len(right) > 1:
            right = self._plainest(right, (*STREET, *NUMBER_AFFIXES))
            # A unit in the town that was named comes before a building whose town is blank.
            town = self.keys.get("A3")
            in_town = [each for each in right if _record(each).is_point and _is_in_town(each, town)]
            right = self._plainest(in_town or right, SUBADDRESS)
        points = [each for each in right if _record(each).is_point]
        right = points + [
            each
            for each in right
            if not _record(each).is_point
            and not any(same_address(_record(each), _record(point)) for point in points)
        ]
        most_valid = max(_confirmed_places(each) for each in right)
        right = [each for each in right if _confirmed_places(each) == most_valid]
        verdicts, records = right[0].verdicts, [_record(each) for each in right]
        if needed := (len(right) > 1 and self._telling_apart(records)) or self._unit(
            records[0], building
        ):
            return self._report("ambiguous", verdicts | {needed: False})
        return self._report("valid", verdicts, tuple(records))

    def _plainest(self, right: list[_Explanation], elements: Iterable[str]) -> list[_Explanation]:
        """An element left out is taken as blank where some record has it blank."""
        for element in elements:
            if element not in self.sent:
                blank = [each for each in right if element not in _own_keys(each)]
                right = [each for each in right if each in blank or not _rivals(each, blank)]
        return right

    def _unit(self, record: Record, building: list[Record]) -> str | None:
        if not self.policy.unit_needed or "UNIT_VALUE" in self.keys:
            return None
        units = {
            other.detail.keys.get("UNIT_VALUE") for other in building if same_address(record, other)
        }
        return "UNIT" if len(units - {None}) > 1 else None

    def _telling_apart(self, records: list[Record]) -> str | None:
        """The element that would choose between these records, unless they are one address."""
        first = records[0]
        apart = [other for other in records if not same_address(first, other)]
        for element in REPORT_ORDER:
            among = apart if element in PLACE_ELEMENTS else records
            if element in (*PLACE_ELEMENTS, *STREET, *NUMBER_AFFIXES) and any(
                _keys(other).get(element) != _keys(first).get(element) for other in among
            ):
                return element
        if self.route_alike is None or self.route_alike(records, self.search.at):
            return None
        differing = (e for e in SUBADDRESS if len({_keys(r).get(e) for r in records}) > 1)
        return next(differing, "HNO")

    def _report(
        self, status: Status, verdicts: Verdicts, records: tuple[Record, ...] = ()
    ) -> Validation:
        if missing := [element for element in self.policy.required if element not in self.keys]:
            status, verdicts, records = "invalid", verdicts | dict.fromkeys(missing, False), ()
        lists: dict[bool | None, list[str]] = {True: [], False: [], None: []}
        for element in in_order(self.sent | verdicts):
            lists[verdicts.get(element)].append(element)
        valid, invalid, unchecked = map(tuple, lists.values())
        return Validation(status, valid, invalid, unchecked, self.sent, records)


def _is_in_town(explanation: _Explanation, town: str | None) -> bool:
    """A point in the town that was named comes before any range there."""
    return town is not None and _record(explanation).place.keys.get("A3") == town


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


def validate(search: Search, policy: Policy, route_alike: RouteAlike | None) -> Validation:
    return _Validator(search, policy, route_alike).run()

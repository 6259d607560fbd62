"""Finding the records that one reading could mean. Keys only find them; `select` decides."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from lvf.index.addresses import AddressIndex
from lvf.index.codes import Standing
from lvf.index.records import Record
from lvf.match.compare_place import PlaceFit
from lvf.match.compare_street import (
    Likeness,
    Naming,
    StreetFit,
    compare_streets,
    is_same_street,
    other_divisions,
)
from lvf.match.same_address import may_be_own_range, on_same_street, ranges_along
from lvf.match.scope import Scope
from lvf.text.elements import NAME_POSITION, StreetTexts
from lvf.text.keys import key, spoken_key
from lvf.text.readings import Number, Reading


class NumberFit(IntEnum):
    OTHER = 0  # another number: the record was found by its landmark or milepost
    NEAR = 1  # the same number, with another prefix or suffix
    SUFFIX_NOT_IN_DATA = 2  # a range, which holds 12A as it holds 12
    SAME = 3


class FoundStreet(NamedTuple):
    source: AddressIndex
    row: int
    fit: StreetFit


class Candidate:
    """A record, with how it compares with one reading.

    `street` is None if the record was found by its landmark, and no street or quite another one
    was sent. `number` is None if it was not found by its number.
    """

    __slots__ = (
        "has_own_range",
        "is_current",
        "is_faultless",
        "likeness",
        "number",
        "number_fit",
        "place",
        "record",
        "search",
        "street",
    )

    def __init__(
        self,
        search: "Search",
        record: Record,
        place: PlaceFit,
        street: StreetFit | None,
        number: Number | None,
        number_fit: NumberFit,
    ) -> None:
        self.search = search
        self.record = record
        self.place = place
        self.street = street
        self.number = number
        self.number_fit = number_fit
        # Whether the point lies along a range that it has replaced.
        self.has_own_range = False
        if street:
            self.likeness = street.likeness
        else:
            self.likeness = Likeness.DIFFERENT if search.reading.street else Likeness.SAME
        self.is_current = record.standing != Standing.NOT_CURRENT
        # Whether it agrees with the place, street and number that were sent.
        self.is_faultless = (
            place.is_faultless
            and number_fit > NumberFit.NEAR
            and self.likeness == Likeness.SAME
            and self.is_current
        )


# Records, each with how its street was named. None marks a record that was not named at all, and
# was fetched only because it may be the same address as one that was.
_Found = list[tuple[Record, StreetFit | None]]


def _number_fit(record: Record, number: Number, needs_its_suffix: bool) -> NumberFit | None:
    """None if the record cannot have this number."""
    if number.is_plain and not record.has_affixes:
        return NumberFit.SAME
    own = record.detail.keys
    prefix, suffix = key("HNP", number.prefix), key("HNS", number.suffix)
    has_prefix, has_suffix = prefix == own.get("HNP", ""), suffix == own.get("HNS", "")
    if (prefix and not has_prefix) or (needs_its_suffix and not has_suffix):
        return None
    if not has_prefix or (number.is_uncertain and not (suffix and has_suffix)):
        return NumberFit.NEAR
    if has_suffix:
        return NumberFit.SAME
    return NumberFit.NEAR if record.is_point else NumberFit.SUFFIX_NOT_IN_DATA


def _better(one: StreetFit | None, other: StreetFit | None) -> StreetFit | None:
    if one is None or other is None:
        return one or other
    return other if (other.likeness, other.naming) > (one.likeness, one.naming) else one


class Search:
    """One reading's search of the data at one moment."""

    __slots__ = ("_named_alike", "at", "reading", "scope", "spoken_alike")

    def __init__(self, reading: Reading, scope: Scope, at: float) -> None:
        self.reading = reading
        self.scope = scope
        self.at = at
        # The streets that have the same words as the one that was sent.
        self.spoken_alike: list[FoundStreet] = []
        self._named_alike: list[FoundStreet] | None = None
        if street := reading.street:
            keys = [spoken_key(*street)]
            if street[-1]:  # the data may not carry the direction of travel
                keys.append(spoken_key(*street[:-1]))
            for index in scope.indexes:
                for spoken in keys:
                    for row in index.streets_by_words[spoken]:
                        if fit := compare_streets(street, index.streets.texts(row)):
                            self.spoken_alike.append(FoundStreet(index, row, fit))
            if street[-1]:
                self.spoken_alike = list(dict.fromkeys(self.spoken_alike))

    @property
    def named_alike(self) -> list[FoundStreet]:
        """Every street with the name that was sent, whatever its direction and type."""
        if self._named_alike is None:
            found = {(each.source, each.row): each for each in self.spoken_alike}
            if street := self.reading.street:
                names = {spoken_key(each[NAME_POSITION]) for each in other_divisions(street)}
                for index in self.scope.indexes:
                    for row in sorted(
                        {row for name in names for row in index.streets_by_name[name]}
                    ):
                        if (index, row) not in found and (
                            fit := compare_streets(street, index.streets.texts(row))
                        ):
                            found[index, row] = FoundStreet(index, row, fit)
            self._named_alike = list(found.values())
        return self._named_alike

    def by_number(self, streets: list[FoundStreet]) -> list[Candidate]:
        """The records on these streets that have the number that was sent."""
        candidates: list[Candidate] = []
        for number in self.reading.numbers if streets else ():
            candidates += self.at_number(streets, number)
        return candidates

    def at_number(self, streets: list[FoundStreet], number: Number) -> list[Candidate]:
        points: _Found = []
        aliased: _Found = []
        value, at = number.value, self.at
        needs_ranges = len(streets) > 1 or not number.is_plain
        needs_neighbours = False
        for index, row, fit in streets:
            for point in index.points_at(row, value, at):
                points.append((point, fit))
                if not point.replaces_its_ranges:
                    needs_ranges = True
                # A point with no county may lie along a road of a county that is out of scope.
                if not point.place.county and self.scope.leaves_out_sources:
                    needs_neighbours = True
            if index.has_aliases:
                alias = fit._replace(naming=Naming.ALIAS)
                aliased += [(record, alias) for record in index.aliased_at(row, value, at)]

        ranges: _Found = []
        if needs_ranges or needs_neighbours or aliased or not points:
            for index, row, fit in streets:
                for side in index.sides_at(row, value, at):
                    ranges.append((side, fit))
        if aliased or needs_neighbours:
            found = self._with_neighbours([*points, *ranges, *aliased], value)
            points = [each for each in found if each[0].is_point]
            ranges = [each for each in found if not each[0].is_point]
        return self._joined(points, ranges, number)

    def _with_neighbours(self, found: _Found, number: int) -> _Found:
        """Each record once, and any others with this number on the records' own streets."""
        merged: dict[tuple[AddressIndex, bool, int], tuple[Record, StreetFit | None]] = {}

        def add(record: Record, fit: StreetFit | None) -> None:
            identity = record.index, record.is_point, record.row
            first, its_fit = merged.get(identity, (record, None))
            merged[identity] = first, _better(its_fit, fit)

        for record, fit in found:
            add(record, fit)
        for street in {record.street_texts for record, _ in found}:
            for index, row in self._streets_same_as(street):
                for record in index.points_at(row, number, self.at):
                    add(record, None)
                for record in index.sides_at(row, number, self.at):
                    add(record, None)
        return list(merged.values())

    def _streets_same_as(self, street: StreetTexts) -> Iterator[tuple[AddressIndex, int]]:
        spoken = spoken_key(*street)
        for index in self.scope.gazetteer.indexes:
            for row in index.streets_by_words[spoken]:
                if is_same_street(street, index.streets.texts(row)):
                    yield index, row

    def _joined(self, points: _Found, ranges: _Found, number: Number) -> list[Candidate]:
        """A point replaces the ranges that it lies along, and takes what they add (invariant 4)."""
        needs_its_suffix = "HNS" in self.reading.guessed
        candidates, replaced = [], set()
        along: list[Record] = []
        previous = None
        for point, fit in points:
            if ranges:
                # The units of a building are often stacked on one spot.
                spot = point.position, point.place, point.street_row
                if spot != previous:
                    along, previous = ranges_along(point, [side for side, _ in ranges]), spot
                for side, its_fit in ranges:
                    if its_fit is not fit and (side in along or _lends_alias(side, its_fit, point)):
                        fit = _better(fit, its_fit)
                self._fill_place(point, along)
            place = self._place_fit(point)
            number_fit = _number_fit(point, number, needs_its_suffix)
            if fit and place and number_fit is not None:
                candidate = Candidate(self, point, place, fit, number, number_fit)
                candidates.append(candidate)
                if along and number_fit == NumberFit.SAME and candidate.is_current:
                    candidate.has_own_range = True
                    replaced.update(along)
        for side, fit in ranges:
            if fit and side not in replaced and (place := self._place_fit(side)):
                number_fit = _number_fit(side, number, needs_its_suffix)
                if number_fit is not None:
                    candidates.append(Candidate(self, side, place, fit, number, number_fit))
        return candidates

    def _place_fit(self, record: Record) -> PlaceFit | None:
        """None for a record that is out of scope."""
        gazetteer = self.scope.gazetteer
        if gazetteer.has_town_outlines:
            record.place = gazetteer.with_outlined_town(record, self.at)
        return self.scope.fit(record.place)

    def _fill_place(self, point: Record, along: list[Record]) -> None:
        for side in along:
            if side.place.keys != point.place.keys:
                places = tuple([each.place for each in along])
                point.place = self.scope.gazetteer.filled(point.place, places)
                return

    def by_milepost(self, streets: list[FoundStreet]) -> list[Candidate]:
        if "MP" not in self.reading.details:
            return []
        milepost, candidates = key("MP", self.reading.details["MP"]), []
        for index, row, fit in streets:
            for point in index.mileposts_at(row, milepost, self.at):
                own = fit if point.street_row == row else fit._replace(naming=Naming.ALIAS)
                candidates += self._named_point(point, own)
        return candidates

    def landmarks(self) -> tuple[list[Record], list[Record]]:
        """The points with the landmark name that was sent, and those that have it as an alias."""
        element = self.reading.landmark_element
        if element is None:
            return [], []
        name, indexes = key(element, self.reading.details[element]), self.scope.indexes
        named = [point for index in indexes for point in index.landmarks_named(name, self.at)]
        return named, [p for index in indexes for p in index.landmarks_also_named(name, self.at)]

    def by_landmark(self) -> list[Candidate]:
        named, also_named = self.landmarks()
        points = {(point.index, point.row): point for point in (*also_named, *named)}
        street, candidates = self.reading.street, []
        for point in points.values():
            fit = compare_streets(street, point.street_texts) if street else None
            candidates += self._named_point(point, fit)
        return candidates

    def _named_point(self, point: Record, street: StreetFit | None) -> list[Candidate]:
        """The candidate, if it is in scope, for a point that was not found by its number."""
        sides = [
            side
            for index, row in self._streets_same_as(point.street_texts)
            for side in index.sides_at(row, point.number, self.at)
        ]
        self._fill_place(point, ranges_along(point, sides))
        place = self._place_fit(point)
        numbers = [number.value for number in self.reading.numbers]
        is_sent = bool(self.reading.sent.get("HNO") or numbers)
        number_fit = NumberFit.OTHER if is_sent and point.number not in numbers else NumberFit.SAME
        return [Candidate(self, point, place, street, None, number_fit)] if place else []


def _lends_alias(side: Record, fit: StreetFit | None, point: Record) -> bool:
    """An alias of a centerline is an alias of the points that may be its own, too."""
    is_alias = fit is not None and fit.naming == Naming.ALIAS
    return is_alias and on_same_street(point, side) and may_be_own_range(point, side)

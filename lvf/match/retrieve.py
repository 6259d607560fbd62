"""Finding the candidates: the records that one reading could mean.

A record is found by its street and number, by its street and milepost, or by its landmark. Keys
only find candidates. `select` decides between them.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from lvf.index.addresses import AddressIndex
from lvf.index.codes import RecordStatus
from lvf.index.places import Place
from lvf.index.records import Record
from lvf.match.compare_place import PlaceFit
from lvf.match.compare_street import StreetFit, all_divisions, compare_streets, is_same_street
from lvf.match.grades import Likeness, Naming
from lvf.match.same_address import may_be_own_range, on_same_street, ranges_along
from lvf.match.scope import Scope
from lvf.text.elements import LOCALITY, NAME_POSITION, StreetTexts
from lvf.text.keys import fold, key, spoken_key
from lvf.text.numbered_roads import numbered_roads, route_key
from lvf.text.person_names import person_key
from lvf.text.readings import Number, Reading


class NumberFit(IntEnum):
    """How a record's number compares with the one that was sent, from worst to best."""

    # It is another number. The record was found by its landmark or milepost.
    OTHER = 0
    # The digits agree, but the prefix or suffix does not, or the text could mean another number.
    NEAR = 1
    # A suffix was sent and the record is a range, which holds 12A just as it holds 12.
    SUFFIX_NOT_IN_DATA = 2
    SAME = 3


class FoundStreet(NamedTuple):
    """A row of one source's streets, and how it compares with the street that was sent."""

    source: AddressIndex
    row: int
    fit: StreetFit


class Candidate:
    """A record, with how its place, street and number compare with those of one reading.

    `street` is None if the record was found by its landmark, and the reading has no street or one
    with another name. `number` is None if the record was not found by its number.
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
        elif search.reading.street:
            self.likeness = Likeness.DIFFERENT
        else:
            self.likeness = Likeness.SAME  # No street was sent, so none is wrong.
        self.is_current = record.status != RecordStatus.NOT_CURRENT
        # Whether it is current, and agrees with the place, street and number that were sent.
        self.is_faultless = (
            place.is_faultless
            and number_fit > NumberFit.NEAR
            and self.likeness == Likeness.SAME
            and self.is_current
        )


class _FoundRecord(NamedTuple):
    """A record, and how its street compares with the one that was sent."""

    record: Record
    # None marks a neighbour, which was fetched only because it may be the same address as another.
    fit: StreetFit | None


def _number_fit(record: Record, number: Number, needs_its_suffix: bool) -> NumberFit | None:
    """Compare the prefix and suffix of a record that has the number's digits.

    Return None if the record cannot be meant: it lacks a prefix that was sent, or it lacks the
    suffix and `needs_its_suffix` is true.
    """
    if number.is_plain and not record.has_affixes:
        return NumberFit.SAME
    stored = record.detail.keys
    prefix, suffix = key("HNP", number.prefix), key("HNS", number.suffix)
    prefix_agrees = prefix == stored.get("HNP", "")
    suffix_agrees = suffix == stored.get("HNS", "")
    if (prefix and not prefix_agrees) or (needs_its_suffix and not suffix_agrees):
        return None
    if not prefix_agrees or (number.is_uncertain and not (suffix and suffix_agrees)):
        return NumberFit.NEAR
    if suffix_agrees:
        return NumberFit.SAME
    return NumberFit.NEAR if record.is_point else NumberFit.SUFFIX_NOT_IN_DATA


def _better_fit(one: StreetFit | None, other: StreetFit | None) -> StreetFit | None:
    """Return the closer of two fits. If they are as close, return the first."""
    if one is None or other is None:
        return one or other
    if one.naming == other.naming == Naming.ALIAS:
        # Aliases come in the order of the files, which must not decide.
        return max(one, other, key=lambda fit: (fit.likeness, not fit.is_loose, fit.own))
    return other if (other.likeness, other.naming) > (one.likeness, one.naming) else one


def _keys_of_words(street: StreetTexts) -> list[str]:
    """Return the keys under which an index may list a street that has the same words."""
    keys = [spoken_key(*street)]
    if street[-1]:  # The data may not carry the direction of travel.
        keys.append(spoken_key(*street[:-1]))
    if roads := numbered_roads(street):
        keys.append(route_key(roads[0]))
    return keys


class Search:
    """The search for one reading, within its scope, among the records in force at the time `at`."""

    __slots__ = ("_same_name", "at", "reading", "scope", "streets_with_same_words")

    def __init__(self, reading: Reading, scope: Scope, at: float) -> None:
        self.reading = reading
        self.scope = scope
        self.at = at
        # The streets that have all the words of the one that was sent, and no others. Most
        # addresses are found on these, so the wider search by name alone is made only on demand.
        self.streets_with_same_words: list[FoundStreet] = []
        self._same_name: list[FoundStreet] | None = None
        if street := reading.street:
            keys = _keys_of_words(street)
            for index in scope.indexes:
                for words_key in keys:
                    for row in index.streets_by_words[words_key]:
                        fit = compare_streets(street, index.streets.texts(row))
                        if fit and fit.likeness == Likeness.SAME:
                            self.streets_with_same_words.append(FoundStreet(index, row, fit))
            if len(keys) > 1:  # Two keys may have found the same street.
                self.streets_with_same_words = list(dict.fromkeys(self.streets_with_same_words))

    @property
    def named_alike(self) -> list[FoundStreet]:
        """Every street with the name that was sent, whatever its direction and type.

        For North Main Street, this includes South Main Street and Main Avenue.
        """
        if self._same_name is None:
            found = {(same.source, same.row): same for same in self.streets_with_same_words}
            if street := self.reading.street:
                names = {division[NAME_POSITION] for division in all_divisions(street)}
                keys = {*map(spoken_key, names), *map(fold, names), *map(person_key, names)} - {""}
                for index in self.scope.indexes:
                    rows = {row for name in keys for row in index.streets_by_name[name]}
                    for road in numbered_roads(street)[:1]:
                        rows.update(index.streets_by_words[route_key(road)])
                    for row in sorted(rows):
                        if (index, row) in found:
                            continue
                        if fit := compare_streets(street, index.streets.texts(row)):
                            found[index, row] = FoundStreet(index, row, fit)
            self._same_name = list(found.values())
        return self._same_name

    def by_number(self, streets: list[FoundStreet]) -> list[Candidate]:
        """Return the candidates on these streets for each way to read the number that was sent."""
        candidates: list[Candidate] = []
        if streets:
            for number in self.reading.numbers:
                candidates += self.at_number(streets, number)
        return candidates

    def at_number(self, streets: list[FoundStreet], number: Number) -> list[Candidate]:
        """Return the points and ranges in scope that have this number on these streets."""
        points: list[_FoundRecord] = []
        aliased: list[_FoundRecord] = []
        value, at = number.value, self.at
        # The ranges are skipped in the usual case: one street, a plain number, and points that are
        # known to replace the ranges. That knowledge covers only the points' own street and source.
        needs_ranges = len(streets) > 1 or not number.is_plain
        needs_neighbours = False
        for index, row, fit in streets:
            for point in index.points_at(row, value, at):
                points.append(_FoundRecord(point, fit))
                if not point.replaces_its_ranges:
                    needs_ranges = True
                # A point with no county may lie along a road of a county that is out of scope.
                if not point.place.county and self.scope.leaves_out_sources:
                    needs_neighbours = True
            if index.has_aliases:
                alias = fit._replace(naming=Naming.ALIAS)
                for record in index.aliased_at(row, value, at):
                    aliased.append(_FoundRecord(record, alias))

        ranges: list[_FoundRecord] = []
        if needs_ranges or needs_neighbours or aliased or not points:
            for index, row, fit in streets:
                for side in index.sides_at(row, value, at):
                    ranges.append(_FoundRecord(side, fit))
        if aliased or needs_neighbours:
            found = self._with_neighbours([*points, *ranges, *aliased], value)
            points = [each for each in found if each.record.is_point]
            ranges = [each for each in found if not each.record.is_point]
        return self._join_points_to_ranges(points, ranges, number)

    def _with_neighbours(self, found: list[_FoundRecord], number: int) -> list[_FoundRecord]:
        """Return each record once, and add the others with this number on the records' streets.

        They come from every source. A range that was found by its alias thus meets its own points,
        which do not have that alias.
        """
        merged: dict[tuple[AddressIndex, bool, int], _FoundRecord] = {}

        def add(record: Record, fit: StreetFit | None) -> None:
            identity = record.index, record.is_point, record.row
            first, earlier_fit = merged.get(identity, (record, None))
            merged[identity] = _FoundRecord(first, _better_fit(earlier_fit, fit))

        for record, fit in found:
            add(record, fit)
        for street in {record.street_texts for record, _ in found}:
            for index, row in self.streets_same_as(street):
                for record in index.points_at(row, number, self.at):
                    add(record, None)
                for record in index.sides_at(row, number, self.at):
                    add(record, None)
        return list(merged.values())

    def streets_same_as(self, street: StreetTexts) -> Iterator[tuple[AddressIndex, int]]:
        """Yield the index and row of this street in every source, whether or not in scope."""
        keys = _keys_of_words(street)
        for index in self.scope.gazetteer.indexes:
            for row in sorted({row for each in keys for row in index.streets_by_words[each]}):
                if is_same_street(street, index.streets.texts(row)):
                    yield index, row

    def _join_points_to_ranges(
        self, points: list[_FoundRecord], ranges: list[_FoundRecord], number: Number
    ) -> list[Candidate]:
        """Make candidates of the points, and of the ranges that no point replaces.

        A point replaces the ranges that it lies along (rule 2 and invariant 4 of docs/routing.md).
        It takes from them the place elements that it leaves blank, and their street's fit if that
        is better.
        """
        needs_its_suffix = "HNS" in self.reading.guessed
        candidates, replaced = [], set()
        along: list[Record] = []
        previous_spot = None
        for point, fit in points:
            if ranges:
                # The units of a building are often stacked on one spot, and share their ranges.
                spot = point.position, point.place, point.street_row
                if spot != previous_spot:
                    along = ranges_along(point, [side for side, _ in ranges])
                    previous_spot = spot
                for side, side_fit in ranges:
                    if side_fit is not fit and (
                        side in along or _lends_alias(side, side_fit, point)
                    ):
                        fit = _better_fit(fit, side_fit)
                self._fill_place(point, along)
            place = self._place_fit(point, fit)
            number_fit = _number_fit(point, number, needs_its_suffix)
            if fit and place and number_fit is not None:
                candidate = Candidate(self, point, place, fit, number, number_fit)
                candidates.append(candidate)
                if along and number_fit == NumberFit.SAME and candidate.is_current:
                    candidate.has_own_range = True
                    replaced.update(along)
        for side, fit in ranges:
            if fit and side not in replaced and (place := self._place_fit(side, fit)):
                number_fit = _number_fit(side, number, needs_its_suffix)
                if number_fit is not None:
                    candidates.append(Candidate(self, side, place, fit, number, number_fit))
        return candidates

    def _place_fit(self, record: Record, street: StreetFit | None) -> PlaceFit | None:
        """Return how the record's place fits, or None if it is out of scope.

        A record that gives no town first takes one from the town limits.
        """
        gazetteer = self.scope.gazetteer
        if gazetteer.has_town_limits:
            record.place = gazetteer.place_with_town_from_limits(record, self.at)
        return self.fit(record.place, street)

    def fit(self, place: Place, street: StreetFit | None = None) -> PlaceFit | None:
        """Return how the place fits, or None if it is out of scope.

        It is also out of scope if the reading has an alias for another place, or if the street was
        sent as another state's highway: KS-760 is not Oklahoma's State Highway 760.
        """
        state = street and street.road and street.road.state
        if state and not self.scope.sent.is_within({"A1": state}, place):
            return None
        fit = self.scope.fit(place)
        for alias in self.reading.aliases:
            if fit is None or not self.scope.sent.is_within(alias.place, place):
                return None
            # One town's alias does not apply to an address that names only another town.
            names_another = fit.has_conflict and not fit.confirms_a_locality
            if names_another and any(map(alias.place.get, LOCALITY)):
                return None
        return fit

    def _fill_place(self, point: Record, along: list[Record]) -> None:
        """Fill the blanks in the point's place from the ranges that it lies along."""
        for side in along:
            if side.place.keys != point.place.keys:
                places = tuple([other.place for other in along])
                point.place = self.scope.gazetteer.fill_blanks(point.place, places)
                return

    def by_milepost(self, streets: list[FoundStreet]) -> list[Candidate]:
        """Return the points on these streets that have the milepost that was sent, if one was."""
        if "MP" not in self.reading.details:
            return []
        milepost, candidates = key("MP", self.reading.details["MP"]), []
        for index, row, fit in streets:
            for point in index.mileposts_at(row, milepost, self.at):
                point_fit = fit if point.street_row == row else fit._replace(naming=Naming.ALIAS)
                candidates += self._candidate_without_number(point, point_fit)
        return candidates

    def points_with_landmark_alias(self) -> list[Record]:
        """Return the points that have the landmark that was sent as an alias."""
        element = self.reading.landmark_element
        if element is None:
            return []
        name = key(element, self.reading.details[element])
        indexes = self.scope.indexes
        return [point for index in indexes for point in index.landmarks_with_alias(name, self.at)]

    def by_landmark(self) -> list[Candidate]:
        """Return the points with the landmark that was sent, on whatever street they are."""
        element = self.reading.landmark_element
        if element is None:
            return []
        name = key(element, self.reading.details[element])
        found = self.points_with_landmark_alias()
        for index in self.scope.indexes:
            found += index.landmarks_named(name, self.at)
        distinct = {(point.index, point.row): point for point in found}
        street, candidates = self.reading.street, []
        for point in distinct.values():
            fit = compare_streets(street, point.street_texts) if street else None
            candidates += self._candidate_without_number(point, fit)
        return candidates

    def _candidate_without_number(self, point: Record, street: StreetFit | None) -> list[Candidate]:
        """Return the candidate for a point that was found by its landmark or milepost.

        The list is empty if the point is out of scope.
        """
        sides = [
            side
            for index, row in self.streets_same_as(point.street_texts)
            for side in index.sides_at(row, point.number, self.at)
        ]
        self._fill_place(point, ranges_along(point, sides))
        place = self._place_fit(point, street)
        numbers = [number.value for number in self.reading.numbers]
        has_number = bool(self.reading.sent.get("HNO") or numbers)
        is_other_number = has_number and point.number not in numbers
        number_fit = NumberFit.OTHER if is_other_number else NumberFit.SAME
        return [Candidate(self, point, place, street, None, number_fit)] if place else []


def _lends_alias(side: Record, fit: StreetFit | None, point: Record) -> bool:
    """Whether the side was found by an alias, and may be the point's own range.

    An alias of a centerline is an alias of its points too, even those too far away to lie along it.
    """
    is_alias = fit is not None and fit.naming == Naming.ALIAS
    return is_alias and on_same_street(point, side) and may_be_own_range(point, side)

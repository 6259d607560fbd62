"""Finding the streets and records that an address could refer to."""

from dataclasses import dataclass

from lvf.build import NO_NUMBER
from lvf.elements import STREET_QUALIFIERS, street_text
from lvf.index import AddressIndex, Record
from lvf.places import Scope, same_address
from lvf.query import Keys, Query
from lvf.spoken import divided_as
from lvf.tables import Elements

# How a street in the data compares with one that was sent under the same name.
DIFFERENT, INCOMPLETE, SAME = range(3)


@dataclass(slots=True)
class StreetMatch:
    index: AddressIndex
    street: Elements
    likeness: int
    reading: dict[str, str]  # the words that were sent, in the elements that they matched


def _likeness(sent: Keys, own: Keys) -> int:
    # Direction of travel tells carriageways apart, and most data does not carry it.
    if "DT" in sent and "DT" not in own:
        sent = {element: text for element, text in sent.items() if element != "DT"}
    if sent == own:
        return SAME
    differs = any(
        element in sent and sent[element] != own.get(element) for element in STREET_QUALIFIERS
    )
    return DIFFERENT if differs else INCOMPLETE


class Search:
    """One address's search of the data at one moment, shared by locating and validating."""

    def __init__(self, query: Query, scope: Scope, at: float) -> None:
        self.query = query
        self.scope = scope
        self.at = at
        self.streets = self._streets()

    def _streets(self) -> list[StreetMatch]:
        found: dict[tuple[int, int], StreetMatch] = {}
        for index in self.scope.places:
            for sent in self.query.streets:
                for street in index.streets_named(sent.keys["RD"]):
                    likeness = _likeness(sent.keys, street.keys)
                    earlier = found.get((id(index), street.row))
                    if earlier is None or likeness > earlier.likeness:
                        found[id(index), street.row] = StreetMatch(
                            index, street, likeness, sent.written
                        )
        is_whole = bool(self.query.streets) and self.query.streets[0].written.keys() == {"RD"}
        if is_whole or all(match.likeness != SAME for match in found.values()):
            found |= {(id(match.index), match.street.row): match for match in self._spoken_alike()}
        return list(found.values())

    def _spoken_alike(self) -> list[StreetMatch]:
        name = street_text(self.query.streets[0].written) if self.query.streets else ""
        return [
            StreetMatch(index, street, SAME, reading)
            for index in (self.scope.places if name else ())
            for street in index.streets_spoken_as(name)
            if (reading := divided_as(name, street.keys))
        ]

    def records(self, match: StreetMatch, number: int) -> list[Record]:
        return self.records_on(match.index, match.street, number)

    def records_on(self, index: AddressIndex, street: Elements, number: int) -> list[Record]:
        """The points and sides in scope that have `number` on this street, or on its alias."""
        found = index.points_at(street.row, number, self.at)
        if number == NO_NUMBER:
            found = [point for point in found if self._is_the_milepost(point)]
        else:
            found += index.sides_at(street.row, number, self.at)
            found += self._by_alias(index, street, number)
        return [record for record in found if self.scope.holds(record)]

    def _is_the_milepost(self, point: Record) -> bool:
        return point.detail.keys.get("MP") == self.query.keys.get("MP")

    def _by_alias(self, index: AddressIndex, alias: Elements, number: int) -> list[Record]:
        """An alias of a centerline is an alias of the points along it too."""
        records = index.aliased_at(alias, number, self.at)
        seen = {(record.is_point, record.row) for record in records}
        for side in [record for record in records if not record.is_point]:
            for street in index.streets_named(side.street.keys["RD"]):
                if street.keys != side.street.keys:
                    continue
                for point in index.points_at(street.row, number, self.at):
                    if (True, point.row) not in seen and same_address(point, side):
                        seen.add((True, point.row))
                        point.alias = alias
                        records.append(point)
        return records

    def landmarks(self) -> list[Record]:
        if self.query.landmark is None:
            return []
        name = self.query.keys[self.query.landmark]
        return [
            record
            for index in self.scope.places
            for record in index.landmarks_named(name, self.at)
            if self.scope.holds(record)
        ]

    def places_along(self, match: StreetMatch) -> list[Elements]:
        in_scope = self.scope.places[match.index]
        places = match.index.places_along(match.street.row, self.at)
        return [place for place in places if place.row in in_scope]

    def places(self) -> list[tuple[AddressIndex, Elements]]:
        return [
            (index, index.places[row])
            for index, rows in self.scope.places.items()
            for row in sorted(rows)
        ]

"""One steward's addresses, in arrays sorted by street and number."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lvf.build import NO_NUMBER, Parity, Standing
from lvf.elements import COMMUNITY, DETAIL, LANDMARK, PLACE, STREET, Address
from lvf.interpolate import Floats, Offsets, beside_road
from lvf.spelling import UNINCORPORATED, street_key
from lvf.spoken import spoken_key
from lvf.tables import Arrays, Elements, ElementTable, Lookup, TextTable, view


class Record:
    """An address point, or one number on one side of a centerline."""

    __slots__ = ("alias", "detail", "index", "is_point", "number", "place", "row")

    def __init__(self, index: "AddressIndex", is_point: bool, row: int, number: int) -> None:
        columns = index.points if is_point else index.sides
        self.index = index
        self.is_point = is_point
        self.row = row
        self.number = number
        self.place: Elements = index.places[columns.place[row]]
        self.detail: Elements = index.details.get(columns.detail[row])
        self.alias: Elements | None = None  # the other name by which it was found

    @property
    def _columns(self) -> "Columns":
        return self.index.points if self.is_point else self.index.sides

    @property
    def street(self) -> Elements:
        return self.index.streets.get(self._columns.street[self.row])

    @property
    def id(self) -> str:
        return self._columns.ids[self.row]

    @property
    def standing(self) -> int:
        standing: int = self.index.standings[self._columns.term[self.row]]
        return standing

    @property
    def side(self) -> str | None:
        if self.is_point:
            return None
        return "left" if self.index.arrays["side.is_left"][self.row] else "right"

    @property
    def position(self) -> tuple[float, float]:
        """Longitude and latitude."""
        index, row = self.index, self.row
        if self.is_point:
            return index.point_x[row], index.point_y[row]
        low, high = index.sides.number[row], index.side_high[row]
        fraction = (self.number - low) / (high - low) if high > low else 0.5
        if index.arrays["side.descends"][row]:
            fraction = 1 - fraction
        x, y = beside_road(index.arrays, row, fraction, index.offsets)
        return float(x), float(y)

    @property
    def written(self) -> dict[str, str]:
        """Every element, as the data has it."""
        number = {} if self.number == NO_NUMBER else {"HNO": str(self.number)}
        return {**self.place.written, **self.street.written, **number, **self.detail.written}


class Columns:
    """What points and sides have in common."""

    def __init__(self, arrays: Arrays, kind: str) -> None:
        self.kind = kind
        self.number = view(arrays[f"{kind}.number"])
        self.street = view(arrays[f"{kind}.street"])
        self.place = view(arrays[f"{kind}.place"])
        self.detail = view(arrays[f"{kind}.detail"])
        self.term = view(arrays[f"{kind}.term"])
        self.ids = TextTable(arrays, f"{kind}.id")
        self.starts = view(arrays[f"street.{kind}s"])
        self._alias_starts = view(arrays[f"street.alias_{kind}s"])
        self._alias_rows = view(arrays[f"alias.{kind}"])

    def aliased_as(self, street: int) -> Sequence[int]:
        return self._alias_rows[self._alias_starts[street] : self._alias_starts[street + 1]]


class AddressIndex:
    def __init__(self, arrays: Arrays, offsets: Offsets | None = None) -> None:
        self.arrays = arrays
        self.offsets = offsets or Offsets()
        self.streets = ElementTable(arrays, "street", STREET)
        self.details = ElementTable(arrays, "detail", DETAIL)
        self.places = list(ElementTable(arrays, "place", PLACE))
        self.points = Columns(arrays, "point")
        self.sides = Columns(arrays, "side")
        self.point_x, self.point_y = view(arrays["point.x"]), view(arrays["point.y"])
        self.point_is_plain = view(arrays["point.is_plain"])
        self.side_high = view(arrays["side.high"])
        self.standings = view(arrays["term.standing"])
        self.is_home = view(arrays["place.is_home"])
        self._parity = view(arrays["side.parity"])
        self._effective = view(arrays["term.effective"])
        self._expires = view(arrays["term.expires"])
        self._street_by_name = Lookup(arrays, "street_by_name")
        self._street_by_keys = Lookup(arrays, "street_by_keys")
        self._street_by_only_spelling = Lookup(arrays, "street_by_only_spelling")
        self._street_by_words = Lookup(arrays, "street_by_words")
        self._point_by_landmark = Lookup(arrays, "point_by_landmark")

        # The keys that each place element takes anywhere in the data; absent if it is not carried.
        self.known: dict[str, set[str]] = {}
        for place in self.places:
            for element, folded in place.keys.items():
                self.known.setdefault(element, set()).add(folded)
        self.communities = {
            name for element in (*COMMUNITY, "MSAG") for name in self.known.get(element, ())
        } - {UNINCORPORATED}

    @cached_property
    def changes(self) -> list[float]:
        """The times, in order, at which a feature takes effect or expires."""
        times = np.union1d(self.arrays["term.effective"], self.arrays["term.expires"])
        return list(times[np.isfinite(times)].tolist())

    def counts(self, columns: Columns, row: int, at: float) -> bool:
        term = columns.term[row]
        return bool(self._effective[term] <= at < self._expires[term])

    def streets_named(self, name_key: str) -> list[Elements]:
        streets = map(self.streets.get, self._street_by_name[name_key])
        return [street for street in streets if street.keys["RD"] == name_key]

    def streets_keyed_as(self, address: Address, stored: str) -> list[tuple[int, bool]]:
        """The streets that differ from the address's only in spelling; true if not even in that.
        `stored` is the address's street, as the table would hold it."""
        for row in self._street_by_only_spelling[stored]:
            if self.streets.stored(row) == stored:
                return [(row, True)]
        wanted = street_key(address)
        return [
            (row, is_same)
            for row in self._street_by_keys[wanted]
            if (is_same := self.streets.stored(row) == stored)
            or street_key(self.streets.get(row).written) == wanted
        ]

    def streets_spoken_as(self, name: str) -> list[Elements]:
        """Those that may have the words of `name`."""
        return list(map(self.streets.get, self._street_by_words[spoken_key(name)]))

    def count_streets_in(self, places: Iterable[int]) -> int:
        starts = view(self.arrays["place.streets"])
        return sum(starts[place + 1] - starts[place] for place in places)

    def names_in(self, places: Iterable[int]) -> list[str]:
        """Each RD that is found in any of the places, aliases too."""
        starts, streets = self.arrays["place.streets"], self.arrays["place_street.street"]
        rows = {row for p in places for row in streets[starts[p] : starts[p + 1]].tolist()}
        return sorted({self.streets.text(row, "RD") for row in rows} - {""})

    def numbers_near(self, street: int, number: int, places: Iterable[int]) -> list[int]:
        """The street's nearest numbers in these places: points', or else ranges' ends."""
        for columns in (self.points, self.sides):
            rows = slice(columns.starts[street], columns.starts[street + 1])
            here = np.isin(self.arrays[f"{columns.kind}.place"][rows], list(places))
            names = ["point.number"] if columns is self.points else ["side.number", "side.high"]
            found = {n for name in names for n in self.arrays[name][rows][here].tolist() if n > 0}
            if found:
                return sorted(
                    found - {number}, key=lambda n: (abs(n - number) + 4 * ((n - number) % 2), n)
                )[:3]
        return []

    def next_change_on(self, street: int, at: float) -> float:
        """When a point or range of the street next takes effect or expires."""
        terms = np.concatenate(
            [
                self.arrays[f"{c.kind}.term"][c.starts[street] : c.starts[street + 1]]
                for c in (self.points, self.sides)
            ]
        )
        times = np.append(self.arrays["term.effective"][terms], self.arrays["term.expires"][terms])
        return float(times[times > at].min(initial=np.inf))

    def point(self, row: int) -> Record:
        return Record(self, True, row, self.points.number[row])

    def points_at(self, street: int, number: int, at: float) -> list[Record]:
        numbers, end = self.points.number, self.points.starts[street + 1]
        first = bisect_left(numbers, number, self.points.starts[street], end)
        return [
            Record(self, True, row, number)
            for row in range(first, bisect_right(numbers, number, first, end))
            if self.counts(self.points, row, at)
        ]

    def _sides_holding(self, rows: Sequence[int], number: int, at: float) -> list[Record]:
        return [
            Record(self, False, row, number)
            for row in rows
            if max(1, self.sides.number[row]) <= number <= self.side_high[row]
            and self._parity[row] in (Parity.BOTH, number % 2)
            and self.counts(self.sides, row, at)
        ]

    def sides_at(self, street: int, number: int, at: float) -> list[Record]:
        first = self.sides.starts[street]
        end = bisect_right(self.sides.number, number, first, self.sides.starts[street + 1])
        return self._sides_holding(range(first, end), number, at)

    def aliased_at(self, alias: Elements, number: int, at: float) -> list[Record]:
        """The points and sides with this number that have `alias` as another name."""
        records = self._sides_holding(self.sides.aliased_as(alias.row), number, at)
        records += [
            Record(self, True, row, number)
            for row in self.points.aliased_as(alias.row)
            if self.points.number[row] == number and self.counts(self.points, row, at)
        ]
        for record in records:
            record.alias = alias
        return records

    def landmarks_named(self, name_key: str, at: float) -> list[Record]:
        records = (
            self.point(row)
            for row in self._point_by_landmark[name_key]
            if self.counts(self.points, row, at)
        )
        return [
            record
            for record in records
            if any(record.detail.keys.get(element) == name_key for element in LANDMARK)
        ]

    def _rows_on(self, columns: Columns, street: int, at: float) -> NDArray[np.intp]:
        own = np.arange(columns.starts[street], columns.starts[street + 1])
        rows = np.concatenate([own, np.asarray(columns.aliased_as(street), np.intp)])
        terms = self.arrays[f"{columns.kind}.term"][rows]
        effective, expires = self.arrays["term.effective"], self.arrays["term.expires"]
        current: NDArray[np.intp] = rows[(effective[terms] <= at) & (at < expires[terms])]
        return current

    def places_along(self, street: int, at: float) -> list[Elements]:
        rows = [
            self.arrays[f"{columns.kind}.place"][self._rows_on(columns, street, at)]
            for columns in (self.points, self.sides)
        ]
        return [self.places[row] for row in np.unique(np.concatenate(rows)).tolist()]

    def positions_along(self, street: int, place: int, at: float) -> tuple[Floats, Floats]:
        """Where the addresses of a street are, within one place."""
        points, sides = (
            rows[self.arrays[f"{columns.kind}.place"][rows] == place]
            for columns in (self.points, self.sides)
            for rows in [self._rows_on(columns, street, at)]
        )
        samples = list(self._sampled(points, sides, per_side=9))
        return np.concatenate([s[0] for s in samples]), np.concatenate([s[1] for s in samples])

    def positions_by_place(self) -> Iterator[tuple[Floats, Floats, NDArray[Any]]]:
        """Batches of longitudes, latitudes and places that stand for every address. The first
        is of the points, in order."""
        points, sides = np.arange(len(self.points.number)), np.arange(len(self.sides.number))
        return self._sampled(points, sides, per_side=3)

    def _sampled(
        self, points: NDArray[Any], sides: NDArray[Any], per_side: int
    ) -> Iterator[tuple[Floats, Floats, NDArray[Any]]]:
        arrays = self.arrays
        yield arrays["point.x"][points], arrays["point.y"][points], arrays["point.place"][points]
        for fraction in np.linspace(0, 1, per_side) if len(sides) else ():
            yield *beside_road(arrays, sides, fraction, self.offsets), arrays["side.place"][sides]

    def data_uris_in(self, box: tuple[float, ...], at: float) -> list[tuple[Record, str]]:
        """The points that have an additional-data URI, within (west, south, east, north)."""
        west, south, east, north = box
        first, end = self.arrays["data_uri.y"].searchsorted([south, np.nextafter(north, np.inf)])
        uris = TextTable(self.arrays, "data_uri")
        rows = self.arrays["data_uri.point"][first:end]
        x = self.arrays["point.x"][rows]
        return [
            (self.point(row), uris[first + offset])
            for offset in np.flatnonzero((west <= x) & (x <= east)).tolist()
            if self.counts(self.points, row := int(rows[offset]), at) and self._is_current(row)
        ]

    def _is_current(self, point: int) -> bool:
        return bool(self.standings[self.points.term[point]] != Standing.NOT_CURRENT)

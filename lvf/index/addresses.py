"""One source's addresses, in arrays sorted by street and number."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from lvf.index.build import milepost_key
from lvf.index.codes import OFTEN_UNIFORM, Parity, Standing
from lvf.index.interpolate import Floats, Offsets, beside_road
from lvf.index.places import Place
from lvf.index.records import Record
from lvf.index.tables import Arrays, ElementTable, Lookup, TextTable, expanded, view
from lvf.text.elements import DETAIL, LANDMARK, NAME_POSITION, PLACE, STREET
from lvf.text.keys import key

_BOTH_PARITIES = int(Parity.BOTH)


class Columns:
    """What points and sides have in common."""

    def __init__(self, arrays: Arrays, kind: str) -> None:
        self.kind = kind
        self.number = view(arrays[f"{kind}.number"])
        self.street = view(arrays[f"{kind}.street"])
        self.place = view(arrays[f"{kind}.place"])
        self.detail = view(arrays[f"{kind}.detail"])
        self.term = view(arrays[f"{kind}.term"])
        self.has_affixes = view(arrays[f"{kind}.has_affixes"])
        self.ids = TextTable(arrays, f"{kind}.id")
        self.starts = view(arrays[f"street.{kind}s"])
        # For each street that is an alias: the rows that it names, and the alias's own dates.
        self.alias_starts = view(arrays[f"street.alias_{kind}s"])
        self.alias_rows = view(arrays[f"alias.{kind}"])
        self.alias_terms = view(arrays[f"alias.{kind}_term"])


def _uniform_columns(arrays: Arrays) -> Arrays:
    return {
        name: expanded(arrays[name], len(arrays[f"{name.partition('.')[0]}.number"]))
        for name in OFTEN_UNIFORM
    }


class AddressIndex:
    """Methods that take `at` give only what is in force at that time."""

    def __init__(self, arrays: Arrays, offsets: Offsets | None = None) -> None:
        arrays = self.arrays = {**arrays, **_uniform_columns(arrays)}
        self.offsets = offsets or Offsets()
        self.streets = ElementTable(arrays, "street", STREET)
        self.details = ElementTable(arrays, "detail", DETAIL)
        self.places = [Place(p.written, p.row) for p in ElementTable(arrays, "place", PLACE)]
        self.points = Columns(arrays, "point")
        self.sides = Columns(arrays, "side")
        self.point_x, self.point_y = view(arrays["point.x"]), view(arrays["point.y"])
        self.vertex_x, self.vertex_y = view(arrays["vertex.x"]), view(arrays["vertex.y"])
        self.side_high = view(arrays["side.high"])
        self.replaces_its_ranges = view(arrays["point.replaces_its_ranges"])
        self.standings = view(arrays["term.standing"])
        self.is_inland = view(arrays["place.is_inland"])
        self.has_aliases = bool(len(self.points.alias_rows) or len(self.sides.alias_rows))
        self._highest_so_far = view(arrays["side.highest_so_far"])
        self._parity = view(arrays["side.parity"])
        self._segment = view(arrays["side.segment"])
        self._first_vertex = view(arrays["segment.vertices"])
        self._effective = view(arrays["term.effective"])
        self._expires = view(arrays["term.expires"])
        # Street rows by the spoken key of the name alone, and of the whole street.
        self.streets_by_name = Lookup(arrays, "street_by_name")
        self.streets_by_words = Lookup(arrays, "street_by_words")
        self._point_by_landmark = Lookup(arrays, "point_by_landmark")
        self._point_by_milepost = Lookup(arrays, "point_by_milepost")
        self._landmark_alias_by_name = Lookup(arrays, "landmark_alias_by_name")

    @cached_property
    def changes(self) -> list[float]:
        """The times, in order, at which a feature takes effect or expires."""
        times = np.union1d(self.arrays["term.effective"], self.arrays["term.expires"])
        return list(times[np.isfinite(times)].tolist())

    def _in_force(self, term: int, at: float) -> bool:
        is_in_force: bool = self._effective[term] <= at < self._expires[term]
        return is_in_force

    def point(self, row: int) -> Record:
        return Record(self, True, row, self.points.number[row])

    @property
    def area_places(self) -> list[Place]:
        """The place of each outline of a county or town."""
        return [self.places[row] for row in self.arrays["area.place"].tolist()]

    def area_polygon(self, row: int) -> Any:
        first, end = self.arrays["area.wkb_starts"][row : row + 2]
        return shapely.from_wkb(self.arrays["area.wkb"][first:end].tobytes())

    def area_is_in_force(self, row: int, at: float) -> bool:
        return self._in_force(self.arrays["area.term"][row], at)

    def vertices_of(self, side: int) -> slice:
        segment = self._segment[side]
        return slice(self._first_vertex[segment], self._first_vertex[segment + 1])

    def points_at(self, street: int, number: int, at: float) -> list[Record]:
        points, found = self.points, []
        end = points.starts[street + 1]
        row = bisect_left(points.number, number, points.starts[street], end)
        while row < end and points.number[row] == number:
            if self._in_force(points.term[row], at):
                found.append(Record(self, True, row, number))
            row += 1
        return found

    def _sides_holding(self, rows: Sequence[int], number: int, at: float) -> list[Record]:
        """`rows` are sides whose ranges start at or below the number. Zero is in no range."""
        high, parity = self.side_high, self._parity
        return [
            Record(self, False, row, number)
            for row in rows
            if high[row] >= number > 0
            and parity[row] in (_BOTH_PARITIES, number % 2)
            and self._in_force(self.sides.term[row], at)
        ]

    def sides_at(self, street: int, number: int, at: float) -> list[Record]:
        first, end = self.sides.starts[street], self.sides.starts[street + 1]
        first = bisect_left(self._highest_so_far, number, first, end)
        end = bisect_right(self.sides.number, number, first, end)
        return self._sides_holding(range(first, end), number, at)

    def _aliased_rows(self, columns: Columns, alias: int, at: float) -> list[int]:
        entries = range(columns.alias_starts[alias], columns.alias_starts[alias + 1])
        return [
            columns.alias_rows[e] for e in entries if self._in_force(columns.alias_terms[e], at)
        ]

    def aliased_at(self, alias: int, number: int, at: float) -> list[Record]:
        """The points and sides with this number that have the street `alias` as another name."""
        points, sides = self.points, self.sides
        low = [row for row in self._aliased_rows(sides, alias, at) if sides.number[row] <= number]
        return self._sides_holding(low, number, at) + [
            self.point(row)
            for row in self._aliased_rows(points, alias, at)
            if points.number[row] == number and self._in_force(points.term[row], at)
        ]

    def mileposts_at(self, street: int, milepost: str, at: float) -> list[Record]:
        """The points with the key `milepost`, on the street or with it as an alias."""
        rows = [
            *(
                row
                for row in self._point_by_milepost[milepost_key(street, milepost)]
                if self.points.street[row] == street
            ),
            *self._aliased_rows(self.points, street, at),
        ]
        found = (self.point(row) for row in rows if self._in_force(self.points.term[row], at))
        return [point for point in found if point.detail.keys.get("MP") == milepost]

    def landmarks_named(self, name_key: str, at: float) -> list[Record]:
        rows = self._point_by_landmark[name_key]
        found = (self.point(row) for row in rows if self._in_force(self.points.term[row], at))
        return [
            point
            for point in found
            if any(point.detail.keys.get(element) == name_key for element in LANDMARK)
        ]

    def landmarks_also_named(self, name_key: str, at: float) -> list[Record]:
        names = TextTable(self.arrays, "landmark_alias")
        rows = (
            int(self.arrays["landmark_alias.point"][alias])
            for alias in self._landmark_alias_by_name[name_key]
            if key("LMK", names[alias]) == name_key
            and self._in_force(self.arrays["landmark_alias.term"][alias], at)
        )
        return [self.point(row) for row in rows if self._in_force(self.points.term[row], at)]

    def count_streets_in(self, places: Iterable[int]) -> int:
        starts = view(self.arrays["place.streets"])
        return sum(starts[place + 1] - starts[place] for place in places)

    def names_in(self, places: Iterable[int]) -> list[str]:
        """Each RD that is found in any of the places, aliases too."""
        starts, streets = self.arrays["place.streets"], self.arrays["place_street.street"]
        rows = {row for p in places for row in streets[starts[p] : starts[p + 1]].tolist()}
        return sorted({self.streets.texts(row)[NAME_POSITION] for row in rows} - {""})

    def numbers_on(self, street: int, places: Iterable[int], is_point: bool) -> set[int]:
        """The numbers of the street's points in these places, or the ends of its ranges."""
        columns = self.points if is_point else self.sides
        rows = slice(columns.starts[street], columns.starts[street + 1])
        wanted = set(places)
        ends = [columns.number[rows]] if is_point else [columns.number[rows], self.side_high[rows]]
        return {
            number
            for numbers in ends
            for number, place in zip(numbers, columns.place[rows], strict=True)
            if number > 0 and place in wanted
        }

    def next_change_on(self, street: int, at: float) -> float:
        """When a point, range or alias of the street next takes effect or expires."""
        terms = np.concatenate(
            [
                np.asarray(terms[starts[street] : starts[street + 1]])
                for columns in (self.points, self.sides)
                for terms, starts in (
                    (columns.term, columns.starts),
                    (columns.alias_terms, columns.alias_starts),
                )
            ]
        )
        times = np.append(self.arrays["term.effective"][terms], self.arrays["term.expires"][terms])
        return float(times[times > at].min(initial=np.inf))

    def _rows_on(
        self, columns: Columns, street: int, at: float, includes_aliases: bool = True
    ) -> NDArray[np.intp]:
        rows = np.arange(columns.starts[street], columns.starts[street + 1])
        if includes_aliases and (aliased := self._aliased_rows(columns, street, at)):
            rows = np.concatenate([rows, aliased])
        if not self.changes:
            return rows
        terms = self.arrays[f"{columns.kind}.term"][rows]
        effective, expires = self.arrays["term.effective"], self.arrays["term.expires"]
        current: NDArray[np.intp] = rows[(effective[terms] <= at) & (at < expires[terms])]
        return current

    def places_along(self, street: int, at: float) -> list[Place]:
        rows = {
            row
            for columns in (self.points, self.sides)
            for row in self.arrays[f"{columns.kind}.place"][
                self._rows_on(columns, street, at)
            ].tolist()
        }
        return [self.places[row] for row in sorted(rows)]

    def positions_along(
        self, street: int, place: int, at: float, includes_aliases: bool
    ) -> tuple[Floats, Floats]:
        """Where the addresses of a street are, within one place."""
        points, sides = (
            rows[self.arrays[f"{columns.kind}.place"][rows] == place]
            for columns in (self.points, self.sides)
            for rows in [self._rows_on(columns, street, at, includes_aliases)]
        )
        samples = list(self._sampled(points, sides, per_side=9))
        return np.concatenate([s[0] for s in samples]), np.concatenate([s[1] for s in samples])

    def positions_by_place(self) -> Iterator[tuple[Floats, Floats, NDArray[Any]]]:
        """Batches of longitudes, latitudes and places that stand for every address. The first
        is of the points, in order. The second has the sides, in order, several times over."""
        points, sides = np.arange(len(self.points.number)), np.arange(len(self.sides.number))
        return self._sampled(points, sides, per_side=3)

    def _sampled(
        self, points: NDArray[Any], sides: NDArray[Any], per_side: int
    ) -> Iterator[tuple[Floats, Floats, NDArray[Any]]]:
        arrays = self.arrays
        yield arrays["point.x"][points], arrays["point.y"][points], arrays["point.place"][points]
        if len(sides):
            fractions = np.repeat(np.linspace(0, 1, per_side), len(sides))
            sides = np.tile(sides, per_side)
            yield *beside_road(arrays, sides, fractions, self.offsets), arrays["side.place"][sides]

    def data_uris_in(self, box: tuple[float, ...], at: float) -> list[tuple[Record, str]]:
        """The points that have an additional-data URI, within (west, south, east, north)."""
        west, south, east, north = box
        first, end = self.arrays["data_uri.y"].searchsorted([south, np.nextafter(north, np.inf)])
        uris = TextTable(self.arrays, "data_uri")
        rows = self.arrays["data_uri.point"][first:end]
        x = self.arrays["point.x"][rows]
        found = (
            (self.point(int(rows[offset])), uris[first + offset])
            for offset in np.flatnonzero((west <= x) & (x <= east)).tolist()
        )
        return [
            (point, uri)
            for point, uri in found
            if self._in_force(self.points.term[point.row], at)
            and point.standing != Standing.NOT_CURRENT
        ]

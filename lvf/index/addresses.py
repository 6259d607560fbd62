"""`AddressIndex`: looking up one source's addresses, in arrays sorted by street and number."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from lvf.index.build import milepost_key
from lvf.index.codes import NO_NUMBER, OFTEN_UNIFORM, Parity, RecordStatus
from lvf.index.interpolate import Floats, Offsets, beside_road
from lvf.index.places import Place
from lvf.index.records import Record
from lvf.index.tables import Arrays, ElementTable, Lookup, TextTable, expand_column, view
from lvf.text.elements import DETAIL, LANDMARK, NAME_POSITION, PLACE, STREET
from lvf.text.keys import key

# A plain integer is quicker to compare than a member of an enumeration.
_BOTH_PARITIES = int(Parity.BOTH)
# How many evenly spaced positions stand for a side: on one street, and over the whole index.
_SAMPLES_ON_A_STREET = 9
_SAMPLES_IN_BULK = 3


class PlacedPositions(NamedTuple):
    """Longitudes and latitudes, and for each the row of its place."""

    x: Floats
    y: Floats
    places: NDArray[Any]


class Columns:
    """The columns that points and sides both have. `kind` is "point" or "side".

    `street`, `place`, `detail` and `term` hold rows of the tables of those names.
    """

    def __init__(self, arrays: Arrays, kind: str) -> None:
        self.kind = kind
        # For a side, this is the low end of its range.
        self.number = view(arrays[f"{kind}.number"])
        self.street = view(arrays[f"{kind}.street"])
        self.place = view(arrays[f"{kind}.place"])
        self.detail = view(arrays[f"{kind}.detail"])
        self.term = view(arrays[f"{kind}.term"])
        self.has_affixes = view(arrays[f"{kind}.has_affixes"])
        self.ids = TextTable(arrays, f"{kind}.id")
        # The rows of street `s` run from `starts[s]` up to `starts[s + 1]`.
        self.starts = view(arrays[f"street.{kind}s"])
        # Likewise `alias_starts` divides the next two by street. They list the rows that have the
        # street as an alias, and the term of each alias.
        self.alias_starts = view(arrays[f"street.alias_{kind}s"])
        self.alias_rows = view(arrays[f"alias.{kind}"])
        self.alias_terms = view(arrays[f"alias.{kind}_term"])


def _expand_uniform_columns(arrays: Arrays) -> Arrays:
    """Return the columns that may have been stored as one value, at their full length."""
    columns = {}
    for name in OFTEN_UNIFORM:
        kind = name.partition(".")[0]
        columns[name] = expand_column(arrays[name], len(arrays[f"{kind}.number"]))
    return columns


class AddressIndex:
    """The points, sides, aliases and areas of one source, read from the arrays that `build` made.

    A parameter named `street`, `place` or `side` is a row of that table. A method that takes the
    time `at` returns only what is in force then.
    """

    def __init__(self, arrays: Arrays, offsets: Offsets | None = None) -> None:
        arrays = self.arrays = {**arrays, **_expand_uniform_columns(arrays)}
        self.offsets = offsets or Offsets()
        self.streets = ElementTable(arrays, "street", STREET)
        self.details = ElementTable(arrays, "detail", DETAIL)
        place_table = ElementTable(arrays, "place", PLACE)
        self.places = [Place(place.written, place.row) for place in place_table]
        self.points = Columns(arrays, "point")
        self.sides = Columns(arrays, "side")
        self.point_x, self.point_y = view(arrays["point.x"]), view(arrays["point.y"])
        self.vertex_x, self.vertex_y = view(arrays["vertex.x"]), view(arrays["vertex.y"])
        self.side_high = view(arrays["side.high"])
        self.replaces_its_ranges = view(arrays["point.replaces_its_ranges"])
        # The `RecordStatus` of each term.
        self.statuses = view(arrays["term.status"])
        # Whether each place has a point, or a side that is not along a county line.
        self.is_off_county_line = view(arrays["place.is_off_county_line"])
        self.has_aliases = bool(len(self.points.alias_rows) or len(self.sides.alias_rows))
        self._highest_so_far = view(arrays["side.highest_so_far"])
        self._parity = view(arrays["side.parity"])
        self._segment = view(arrays["side.segment"])
        self._first_vertex = view(arrays["segment.vertices"])
        self._effective = view(arrays["term.effective"])
        self._expires = view(arrays["term.expires"])
        # These find streets by the `spoken_key` of the name alone, and of the whole street.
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

    def middle_of(self, side: int) -> Record:
        """Return a number near the middle of a side's range."""
        number = (self.sides.number[side] + self.side_high[side]) // 2
        if self._parity[side] not in (_BOTH_PARITIES, number % 2):
            number += 1
        return Record(self, False, side, number)

    @property
    def area_places(self) -> list[Place]:
        """The place of each county's or town's area, in the order of the areas' rows."""
        return [self.places[row] for row in self.arrays["area.place"].tolist()]

    def area_polygon(self, row: int) -> Any:
        first, end = self.arrays["area.wkb_starts"][row : row + 2]
        return shapely.from_wkb(self.arrays["area.wkb"][first:end].tobytes())

    def area_is_in_force(self, row: int, at: float) -> bool:
        return self._in_force(self.arrays["area.term"][row], at)

    def vertices_of(self, side: int) -> slice:
        """Return the slice of `vertex_x` and `vertex_y` that holds the side's line."""
        segment = self._segment[side]
        return slice(self._first_vertex[segment], self._first_vertex[segment + 1])

    def points_at(self, street: int, number: int, at: float) -> list[Record]:
        """Return the street's points that have this number, whatever their suffixes and units."""
        points, found = self.points, []
        end = points.starts[street + 1]
        row = bisect_left(points.number, number, points.starts[street], end)
        while row < end and points.number[row] == number:
            if self._in_force(points.term[row], at):
                found.append(Record(self, True, row, number))
            row += 1
        return found

    def _sides_holding(self, rows: Sequence[int], number: int, at: float) -> list[Record]:
        """Return those of the sides whose range and parity fit the number. This chooses the side.

        The caller has checked that each range starts at or below it. Zero is in no range, because
        data uses the range 0 to 0 for a side with no addresses. The data checks apply the same rule
        to whole columns, in `ecrf.quality.roads` and `ecrf.quality.address_columns`.
        """
        high, parity = self.side_high, self._parity
        return [
            Record(self, False, row, number)
            for row in rows
            if high[row] >= number > 0
            and parity[row] in (_BOTH_PARITIES, number % 2)
            and self._in_force(self.sides.term[row], at)
        ]

    def sides_at(self, street: int, number: int, at: float) -> list[Record]:
        """Return the street's sides that hold this number.

        Usually parity leaves just one, the odd or the even side of one segment. There are more
        where ranges overlap, or where several towns have a street of this name.
        """
        first, end = self.sides.starts[street], self.sides.starts[street + 1]
        # Skip the first sides, which all end below the number, and the last, which start above it.
        first = bisect_left(self._highest_so_far, number, first, end)
        end = bisect_right(self.sides.number, number, first, end)
        return self._sides_holding(range(first, end), number, at)

    def _aliased_rows(self, columns: Columns, alias: int, at: float) -> list[int]:
        """Return the rows that have the street `alias` as an alias that is in force.

        The caller must check that the rows themselves are in force.
        """
        entries = range(columns.alias_starts[alias], columns.alias_starts[alias + 1])
        return [
            columns.alias_rows[entry]
            for entry in entries
            if self._in_force(columns.alias_terms[entry], at)
        ]

    def aliased_at(self, alias: int, number: int, at: float) -> list[Record]:
        """Return the sides and points with this number that have the street `alias` as an alias."""
        points, sides = self.points, self.sides
        side_rows = [
            row for row in self._aliased_rows(sides, alias, at) if sides.number[row] <= number
        ]
        return self._sides_holding(side_rows, number, at) + [
            self.point(row)
            for row in self._aliased_rows(points, alias, at)
            if points.number[row] == number and self._in_force(points.term[row], at)
        ]

    def mileposts_at(self, street: int, milepost: str, at: float) -> list[Record]:
        """Return the points with this milepost key that have the street as their name or alias."""
        rows = self._point_by_milepost[milepost_key(street, milepost)]
        rows = [row for row in rows if self.points.street[row] == street]
        rows += self._aliased_rows(self.points, street, at)
        found = (self.point(row) for row in rows if self._in_force(self.points.term[row], at))
        return [point for point in found if point.detail.keys.get("MP") == milepost]

    def landmark_rows(self) -> NDArray[Any]:
        """Return the rows of the points that have a landmark's name."""
        return self._point_by_landmark.all_rows()

    def landmarks_named(self, name_key: str, at: float) -> list[Record]:
        """Return the points that have this key in any of the landmark elements."""
        rows = self._point_by_landmark[name_key]
        found = (self.point(row) for row in rows if self._in_force(self.points.term[row], at))
        return [
            point
            for point in found
            if any(point.detail.keys.get(element) == name_key for element in LANDMARK)
        ]

    def landmarks_with_alias(self, name_key: str, at: float) -> list[Record]:
        """Return the points that have a landmark alias with this key."""
        names = TextTable(self.arrays, "landmark_alias")
        rows = (
            int(self.arrays["landmark_alias.point"][alias])
            for alias in self._landmark_alias_by_name[name_key]
            if key("LMK", names[alias]) == name_key
            and self._in_force(self.arrays["landmark_alias.term"][alias], at)
        )
        return [self.point(row) for row in rows if self._in_force(self.points.term[row], at)]

    def count_streets_in(self, places: Iterable[int]) -> int:
        """Return the sum of the places' numbers of streets. A street in two places counts twice."""
        starts = view(self.arrays["place.streets"])
        return sum(starts[place + 1] - starts[place] for place in places)

    def names_in(self, places: Iterable[int]) -> list[str]:
        """Return the distinct street names (RD) in these places, aliases included, in order."""
        starts, streets = self.arrays["place.streets"], self.arrays["place_street.street"]
        rows = {
            row for place in places for row in streets[starts[place] : starts[place + 1]].tolist()
        }
        return sorted({self.streets.texts(row)[NAME_POSITION] for row in rows} - {""})

    def numbers_on(self, street: int, places: Iterable[int], is_point: bool) -> set[int]:
        """Return the numbers of the street's points in these places.

        If `is_point` is false, return the numbers at both ends of its ranges instead.
        """
        columns = self.points if is_point else self.sides
        rows = slice(columns.starts[street], columns.starts[street + 1])
        wanted = set(places)
        number_columns = (
            [columns.number[rows]] if is_point else [columns.number[rows], self.side_high[rows]]
        )
        return {
            number
            for numbers in number_columns
            for number, place in zip(numbers, columns.place[rows], strict=True)
            if number > 0 and place in wanted
        }

    def next_change_on(self, street: int, at: float) -> float:
        """Return when a point, range or alias of the street next takes effect or expires.

        Return infinity if none will.
        """
        parts = []
        for columns in (self.points, self.sides):
            rows = slice(columns.starts[street], columns.starts[street + 1])
            aliases = slice(columns.alias_starts[street], columns.alias_starts[street + 1])
            parts += [np.asarray(columns.term[rows]), np.asarray(columns.alias_terms[aliases])]
        terms = np.concatenate(parts)
        times = np.append(self.arrays["term.effective"][terms], self.arrays["term.expires"][terms])
        return float(times[times > at].min(initial=np.inf))

    def rows_on(
        self, columns: Columns, street: int, at: float, includes_aliases: bool = True
    ) -> NDArray[np.intp]:
        """Return the rows of the street's points or sides that are in force."""
        rows = np.arange(columns.starts[street], columns.starts[street + 1])
        if includes_aliases and (aliased := self._aliased_rows(columns, street, at)):
            rows = np.concatenate([rows, aliased])
        return self.rows_in_force(columns, rows, at)

    def rows_in_force(
        self, columns: Columns, rows: NDArray[np.intp], at: float
    ) -> NDArray[np.intp]:
        if not self.changes:
            return rows
        terms = self.arrays[f"{columns.kind}.term"][rows]
        effective, expires = self.arrays["term.effective"], self.arrays["term.expires"]
        current: NDArray[np.intp] = rows[(effective[terms] <= at) & (at < expires[terms])]
        return current

    def sides_on(self, street: int, at: float) -> list[Record]:
        """Return every side that has the street as its name or alias, even one with no range."""
        rows = self.rows_on(self.sides, street, at).tolist()
        return [Record(self, False, row, NO_NUMBER) for row in rows]

    def segment_of(self, side: int) -> int:
        row: int = self._segment[side]
        return row

    def places_along(self, street: int, at: float) -> list[Place]:
        """Return the places in which the street has an address, by its name or as an alias."""
        place_rows: set[int] = set()
        for columns in (self.points, self.sides):
            rows = self.rows_on(columns, street, at)
            place_rows.update(self.arrays[f"{columns.kind}.place"][rows].tolist())
        return [self.places[row] for row in sorted(place_rows)]

    def positions_along(
        self, street: int, place: int, at: float, includes_aliases: bool
    ) -> tuple[Floats, Floats]:
        """Return longitudes and latitudes that stand for the street's addresses in one place."""
        points = self.rows_on(self.points, street, at, includes_aliases)
        points = points[self.arrays["point.place"][points] == place]
        sides = self.rows_on(self.sides, street, at, includes_aliases)
        sides = sides[self.arrays["side.place"][sides] == place]
        batches = list(self._sample_positions(points, sides, _SAMPLES_ON_A_STREET))
        return (
            np.concatenate([batch.x for batch in batches]),
            np.concatenate([batch.y for batch in batches]),
        )

    def positions_by_place(self) -> Iterator[PlacedPositions]:
        """Yield positions that stand for every address in the index, whatever its dates.

        The first batch has the points, in order. If there are sides, a second batch has them all in
        order several times over: at their starts, then at their middles, then at their ends.
        """
        points, sides = np.arange(len(self.points.number)), np.arange(len(self.sides.number))
        return self._sample_positions(points, sides, _SAMPLES_IN_BULK)

    def _sample_positions(
        self, points: NDArray[Any], sides: NDArray[Any], per_side: int
    ) -> Iterator[PlacedPositions]:
        """Yield the positions of the points, and then `per_side` positions along each side."""
        arrays = self.arrays
        x, y = arrays["point.x"][points], arrays["point.y"][points]
        yield PlacedPositions(x, y, arrays["point.place"][points])
        if len(sides):
            fractions = np.repeat(np.linspace(0, 1, per_side), len(sides))
            sides = np.tile(sides, per_side)
            x, y = beside_road(arrays, sides, fractions, self.offsets)
            yield PlacedPositions(x, y, arrays["side.place"][sides])

    def data_uris_in(self, box: tuple[float, ...], at: float) -> list[tuple[Record, str]]:
        """Return each current point in the box that has an additional-data URI, with that URI.

        The box is (west, south, east, north).
        """
        west, south, east, north = box
        # These points are sorted by latitude, so a search finds those from south to north.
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
            and point.status != RecordStatus.NOT_CURRENT
        ]

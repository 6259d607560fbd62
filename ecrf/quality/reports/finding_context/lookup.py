"""Finding address points and centerlines in a snapshot's indexes: by box, by id and by street.

Every search works on whole columns, and makes an object only for what it returns.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ecrf.model.geodesy import Geometry, metres_per_degree
from ecrf.quality.arrays import Floats, Rows
from ecrf.snapshot.extents import Box, BoxArrays, Extents, boxes_meet, keep_current, segment_boxes
from lvf.index.addresses import AddressIndex
from lvf.index.codes import NO_NUMBER
from lvf.index.records import Record
from lvf.index.tables import Elements
from lvf.text.keys import fold, spoken_key

Position = tuple[float, float]  # longitude, latitude

# Points are sorted into bands of latitude, each about 300 m high. A band's number fits in 16 bits,
# for which numpy has a radix sort that takes milliseconds for millions of points.
_BANDS_PER_DEGREE = 360
_CACHED_LINES = 4096
# A long line's box can be near when the line is not, so this many more are measured exactly.
_EXTRA_CANDIDATES = 20


class Road(NamedTuple):
    """One centerline segment of an index, with the rows of its two sides."""

    source: AddressIndex
    segment: int
    left: int
    right: int

    @property
    def id(self) -> str:
        return self.source.sides.ids[self.left]

    @property
    def sides(self) -> list[Record]:
        return [Record(self.source, False, row, NO_NUMBER) for row in (self.left, self.right)]

    @property
    def street(self) -> Elements:
        return self.source.streets.get(self.source.sides.street[self.left])


def numbers_of(side: Record) -> tuple[int, int] | None:
    """Return a side's FROM and TO numbers, or None if it has no range."""
    low, high = side.index.sides.number[side.row], side.index.side_high[side.row]
    if high <= 0:
        return None
    return (high, low) if side.index.arrays["side.descends"][side.row] else (low, high)


def _band_of(latitude: Any) -> Any:
    return ((np.clip(latitude, -90, 90) + 90) * _BANDS_PER_DEGREE).astype(np.uint16)


class _IndexLookup:
    """The tables for searching one index. Each is made when it is first needed."""

    def __init__(self, index: AddressIndex) -> None:
        self.index = index

    @cached_property
    def _points_by_band(self) -> tuple[Rows, Rows]:
        """The rows of the points from south to north, and the band of each."""
        bands = _band_of(self.index.arrays["point.y"])
        rows = np.argsort(bands, kind="stable").astype(np.int32)
        return rows, bands[rows]

    @cached_property
    def boxes(self) -> BoxArrays:
        if not len(self.index.vertex_x):
            return BoxArrays(*np.zeros((4, 0)))
        return segment_boxes(self.index)

    @cached_property
    def sides_of_segment(self) -> Rows:
        """A row for each segment, with its left side and then its right."""
        arrays = self.index.arrays
        sides = np.zeros((len(arrays["segment.vertices"]) - 1, 2), np.int32)
        sides[arrays["side.segment"], 1 - arrays["side.is_left"]] = np.arange(sides.size)
        return sides

    def points_in(self, box: Box) -> Rows:
        _, south, _, north = box
        rows, bands = self._points_by_band
        lowest, highest = _band_of(np.array([south, north]))
        rows = rows[bands.searchsorted(lowest) : bands.searchsorted(highest, "right")]
        x, y = self.index.arrays["point.x"][rows], self.index.arrays["point.y"][rows]
        inside: Rows = np.sort(rows[boxes_meet(box, BoxArrays(x, y, x, y))])
        return inside

    def left_sides_in(self, box: Box) -> Rows:
        sides: Rows = self.sides_of_segment[np.flatnonzero(boxes_meet(box, self.boxes)), 0]
        return sides

    def rows_with_ids(self, kind: str, ids: Collection[str]) -> Rows:
        ends, text = (self.index.arrays[f"{kind}.id.{part}"] for part in ("ends", "text"))
        # This reads the mapped file as an Arrow array, without copying it.
        buffers = [None, pa.py_buffer(ends), pa.py_buffer(text)]
        column = pa.Array.from_buffers(pa.large_string(), len(ends) - 1, buffers)
        is_wanted = pc.is_in(column, pa.array(list(ids), pa.large_string()))
        return np.flatnonzero(is_wanted.to_numpy(zero_copy_only=False))


class Found(NamedTuple):
    """Some points or some sides of one index."""

    source: AddressIndex
    rows: Rows


class AddressLookup:
    """Searches the indexes of one snapshot. Results come in the order of the indexes."""

    def __init__(self, indexes: Sequence[AddressIndex]) -> None:
        self._lookups = {index: _IndexLookup(index) for index in indexes}
        self.line_of = lru_cache(_CACHED_LINES)(_make_line)

    @property
    def indexes(self) -> list[AddressIndex]:
        return list(self._lookups)

    def road_of(self, index: AddressIndex, side: int) -> Road:
        segment = index.segment_of(side)
        left, right = self._lookups[index].sides_of_segment[segment].tolist()
        return Road(index, segment, left, right)

    @cached_property
    def _extents(self) -> dict[AddressIndex, Box]:
        return Extents(tuple(self._lookups)).boxes

    def _lookups_near(self, box: Box) -> list[_IndexLookup]:
        return [
            self._lookups[index] for index, own in self._extents.items() if boxes_meet(box, own)
        ]

    def points_in(self, box: Box) -> list[Found]:
        return [Found(each.index, each.points_in(box)) for each in self._lookups_near(box)]

    def roads_in(self, box: Box) -> list[Found]:
        """Return the left side of each centerline whose own box meets this one."""
        return [Found(each.index, each.left_sides_in(box)) for each in self._lookups_near(box)]

    def points_with_ids(self, index: AddressIndex, ids: Collection[str]) -> Found:
        return Found(index, self._lookups[index].rows_with_ids("point", ids))

    def roads_with_ids(self, index: AddressIndex, ids: Collection[str]) -> Found:
        rows = self._lookups[index].rows_with_ids("side", ids)
        return Found(index, rows[index.arrays["side.is_left"][rows] == 1])

    def on_street(self, kind: str, street: Elements, *, by_name_only: bool = False) -> list[Found]:
        """Return the points or sides whose street differs from this one only in spelling.

        `kind` is "point" or "side". With `by_name_only`, the type and direction may differ too.
        """
        name = street.written.get("RD", "")
        name_keys, found = {spoken_key(name), fold(name)}, []
        for index in self._lookups:
            starts = index.arrays[f"street.{kind}s"]
            rows = {row for name_key in name_keys for row in index.streets_by_name[name_key]}
            for row in sorted(rows):
                keys = index.streets.get(row).keys
                if keys.get("RD") == street.keys.get("RD") if by_name_only else keys == street.keys:
                    found.append(Found(index, np.arange(starts[row], starts[row + 1])))
        return found

    def nearest_points(self, found: list[Found], position: Position, limit: int) -> list[Record]:
        def measure(index: AddressIndex, rows: Rows) -> Floats:
            x, y = index.arrays["point.x"][rows], index.arrays["point.y"][rows]
            return _metres_to_boxes(position, BoxArrays(x, y, x, y))

        return [index.point(row) for index, row in _least(found, measure, limit)]

    def nearest_roads(self, found: list[Found], position: Position, limit: int) -> list[Road]:
        """Return the centerlines of some sides, the nearest first."""

        def measure(index: AddressIndex, rows: Rows) -> Floats:
            segments = index.arrays["side.segment"][rows]
            boxes = BoxArrays(*(edge[segments] for edge in self._lookups[index].boxes))
            return _metres_to_boxes(position, boxes)

        # Both sides of a centerline may be among them.
        sides = _least(found, measure, 2 * limit + _EXTRA_CANDIDATES)
        roads = list(dict.fromkeys(self.road_of(index, row) for index, row in sides))
        scale = np.array(metres_per_degree(position[1]))
        lines = np.array([self.line_of(road) for road in roads], object)
        lines = shapely.transform(lines, lambda degrees: (degrees - position) * scale)
        order = np.argsort(shapely.distance(lines, shapely.Point(0, 0)), kind="stable")
        return [roads[each] for each in order[:limit]]


def current_points(found: list[Found], at: float) -> list[Found]:
    return [Found(index, keep_current(index, index.points, rows, at)) for index, rows in found]


def current_sides(found: list[Found], at: float) -> list[Found]:
    return [Found(index, keep_current(index, index.sides, rows, at)) for index, rows in found]


def count_rows(found: list[Found]) -> int:
    return sum(len(rows) for _, rows in found)


def each_row(found: list[Found]) -> Iterator[tuple[AddressIndex, int]]:
    return ((index, row) for index, rows in found for row in rows.tolist())


def _least(
    found: list[Found], measure: Callable[[AddressIndex, Rows], Floats], limit: int
) -> list[tuple[AddressIndex, int]]:
    """Return the rows with the least measure, the least first."""
    best = []
    for index, rows in found:
        if len(rows):
            values = measure(index, rows)
            order = np.argsort(values, kind="stable")[:limit]
            best += [(values[each], index, int(rows[each])) for each in order.tolist()]
    best.sort(key=lambda entry: entry[0])
    return [(index, row) for _, index, row in best[:limit]]


def _metres_to_boxes(position: Position, boxes: BoxArrays) -> Floats:
    x, y = position
    eastwards, northwards = metres_per_degree(y)
    metres: Floats = np.hypot(
        (np.clip(x, boxes.west, boxes.east) - x) * eastwards,
        (np.clip(y, boxes.south, boxes.north) - y) * northwards,
    )
    return metres


def _make_line(road: Road) -> Geometry:
    arrays, vertices = road.source.arrays, road.source.vertices_of(road.left)
    positions = np.column_stack([arrays["vertex.x"][vertices], arrays["vertex.y"][vertices]])
    # Chainage is the distance along the line. It does not grow across the jump between two parts.
    is_jump = np.diff(arrays["vertex.chainage"][vertices]) == 0
    is_jump &= (positions[1:] != positions[:-1]).any(axis=1)
    if not is_jump.any():
        return shapely.linestrings(positions)
    parts = np.split(positions, np.flatnonzero(is_jump) + 1)
    return shapely.MultiLineString([part for part in parts if len(part) > 1])

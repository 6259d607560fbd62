"""From a civic address to its position, and from a position to the nearest address."""

from collections.abc import Iterator

import numpy as np

from ecrf.conversion.matching import NoAddress, in_common, records_of
from ecrf.lost.messages import Civic
from ecrf.model.geodesy import centroid
from ecrf.model.shapes import Point, Shape
from ecrf.routing.gaps import box_around
from ecrf.routing.geodetic import ground_of
from ecrf.snapshot.extents import Extents
from lvf.book import AddressBook
from lvf.index.addresses import AddressIndex
from lvf.index.codes import Parity, Standing
from lvf.index.interpolate import beside_road, fraction_of_range, metres_between
from lvf.index.records import Record

FURTHEST_M = 500
# Points this much further than the nearest are stacked on it.
_STACKED_M = 0.01
_MOST_NUMBERS = 10_000

Near = tuple[float, Record]


def geocode(book: AddressBook, address: Civic, at: float) -> Point:
    x, y = records_of(book, address, at)[0].position
    return Point(y, x)


def _has_points(index: AddressIndex, side: int) -> bool:
    """Where a street's addresses are mapped, a number made up from its range is not offered."""
    street, arrays = index.sides.street[side], index.arrays
    rows = slice(index.points.starts[street], index.points.starts[street + 1])
    numbers = arrays["point.number"][rows][arrays["point.place"][rows] == index.sides.place[side]]
    return bool(((index.sides.number[side] <= numbers) & (numbers <= index.side_high[side])).any())


def _along(index: AddressIndex, side: int, x: float, y: float) -> Iterator[Near]:
    low, high, parity = (
        index.sides.number[side],
        index.side_high[side],
        index.arrays["side.parity"][side],
    )
    numbers = np.arange(max(1, low), high + 1, 2 * ((high - low) // _MOST_NUMBERS) + 1)
    numbers = numbers if parity == Parity.BOTH else numbers[numbers % 2 == parity]
    if len(numbers):
        along = fraction_of_range(numbers, low, high, index.arrays["side.descends"][side])
        metres = metres_between(x, y, *beside_road(index.arrays, side, along, index.offsets))
        yield float(metres.min()), Record(index, False, side, int(numbers[metres.argmin()]))


def _within(extents: Extents, x: float, y: float, at: float) -> Iterator[Near]:
    box = box_around(x, y, FURTHEST_M)
    for index, rows in extents.points_in(box, at):
        rows = rows[
            index.arrays["term.standing"][index.arrays["point.term"][rows]] == Standing.VALID
        ]
        metres = metres_between(x, y, index.arrays["point.x"][rows], index.arrays["point.y"][rows])
        for place in np.flatnonzero(metres <= metres.min(initial=FURTHEST_M) + _STACKED_M):
            row = int(rows[place])
            yield float(metres[place]), index.point(row)
    for index, rows in extents.sides_in(box, at):
        for side in rows.tolist():
            if index.standings[index.sides.term[side]] == Standing.VALID and not _has_points(
                index, side
            ):
                yield from _along(index, side, x, y)


def reverse_geocode(extents: Extents, shape: Shape, at: float) -> Civic:
    """Of several addresses at one spot, only what they have in common is given."""
    x, y = centroid(ground_of(shape))
    found = list(_within(extents, x, y, at))
    least = min((metres for metres, _ in found), default=np.inf)
    if least > FURTHEST_M:
        raise NoAddress(f"No address is within {FURTHEST_M} m")
    nearest = [record for metres, record in found if metres <= least + _STACKED_M]
    return in_common([record for record in nearest if record.is_point] or nearest)

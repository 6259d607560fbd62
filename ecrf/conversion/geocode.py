"""The Geocode Service: from an address to its position, and from a shape to the nearest address."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecrf.conversion.matching import NoAddress, common_address, find_records
from ecrf.lost.messages import Civic
from ecrf.model.geodesy import centroid
from ecrf.model.shapes import Point, Shape
from ecrf.routing.gaps import box_around
from ecrf.routing.geodetic import geometry_of
from ecrf.snapshot.extents import Extents
from lvf.book import AddressBook
from lvf.index.addresses import AddressIndex
from lvf.index.codes import Parity, RecordStatus
from lvf.index.interpolate import beside_road, fraction_of_range, metres_between
from lvf.index.records import Record

# Reverse geocoding gives no address that is further away than this.
MAX_DISTANCE_M = 500
# Addresses whose distances differ by no more than this are taken to be at one spot, as the units
# of a building often are.
_SAME_SPOT_M = 0.01
# A range that spans this many numbers is sampled, so that a mistyped one cannot exhaust memory.
_MAX_NUMBERS_PER_RANGE = 10_000


class _NearbyRecord(NamedTuple):
    distance_m: float
    record: Record


def geocode(book: AddressBook, address: Civic, at: float) -> Point:
    """Return the position of a valid address, or raise NoAddress."""
    longitude, latitude = find_records(book, address, at)[0].position
    return Point(latitude=latitude, longitude=longitude)


def _range_has_points(index: AddressIndex, side: int) -> bool:
    """Return whether any address point has this side's street and place, and is in its range."""
    street = index.sides.street[side]
    street_rows = slice(index.points.starts[street], index.points.starts[street + 1])
    is_in_same_place = index.arrays["point.place"][street_rows] == index.sides.place[side]
    numbers = index.arrays["point.number"][street_rows][is_in_same_place]
    low, high = index.sides.number[side], index.side_high[side]
    return bool(((low <= numbers) & (numbers <= high)).any())


def _nearest_in_range(index: AddressIndex, side: int, x: float, y: float) -> _NearbyRecord | None:
    """Return the number in a side's range that lies nearest to (x, y), if the range has any."""
    low, high = index.sides.number[side], index.side_high[side]
    parity = index.arrays["side.parity"][side]
    # The step is 1 unless the range is huge. It is always odd, so that both parities are sampled.
    step = 2 * ((high - low) // _MAX_NUMBERS_PER_RANGE) + 1
    numbers = np.arange(max(1, low), high + 1, step)
    if parity != Parity.BOTH:
        numbers = numbers[numbers % 2 == parity]
    if not len(numbers):
        return None
    fractions = fraction_of_range(numbers, low, high, index.arrays["side.descends"][side])
    longitudes, latitudes = beside_road(index.arrays, side, fractions, index.offsets)
    distances = metres_between(x, y, longitudes, latitudes)
    record = Record(index, is_point=False, row=side, number=int(numbers[distances.argmin()]))
    return _NearbyRecord(float(distances.min()), record)


def _nearby_points(extents: Extents, x: float, y: float, at: float) -> Iterator[_NearbyRecord]:
    """Yield the valid address points of each source that are nearest to (x, y)."""
    for index, rows in extents.points_in(box_around(x, y, MAX_DISTANCE_M), at):
        arrays = index.arrays
        statuses = arrays["term.status"][arrays["point.term"][rows]]
        valid_rows = rows[statuses == RecordStatus.VALID]
        distances = metres_between(
            x, y, arrays["point.x"][valid_rows], arrays["point.y"][valid_rows]
        )
        is_nearest = distances <= distances.min(initial=MAX_DISTANCE_M) + _SAME_SPOT_M
        for distance, row in zip(distances[is_nearest], valid_rows[is_nearest], strict=True):
            yield _NearbyRecord(float(distance), index.point(int(row)))


def _nearby_ranges(extents: Extents, x: float, y: float, at: float) -> Iterator[_NearbyRecord]:
    """Yield the nearest number from each valid range near (x, y).

    A range whose addresses are mapped as points is skipped, since its other numbers may not exist.
    """
    for index, sides in extents.sides_in(box_around(x, y, MAX_DISTANCE_M), at):
        for side in sides.tolist():
            is_valid = index.statuses[index.sides.term[side]] == RecordStatus.VALID
            if not is_valid or _range_has_points(index, side):
                continue
            if nearest := _nearest_in_range(index, side, x, y):
                yield nearest


def reverse_geocode(extents: Extents, shape: Shape, at: float) -> Civic:
    """Return the address nearest to the centroid of `shape`, or raise NoAddress.

    If several addresses are equally near, points are preferred to ranges, and only the elements
    that they have in common are returned.
    """
    x, y = centroid(geometry_of(shape))
    candidates = [*_nearby_points(extents, x, y, at), *_nearby_ranges(extents, x, y, at)]
    least_distance = min((candidate.distance_m for candidate in candidates), default=np.inf)
    if least_distance > MAX_DISTANCE_M:
        raise NoAddress(f"No address is within {MAX_DISTANCE_M} m")
    nearest = [
        candidate.record
        for candidate in candidates
        if candidate.distance_m <= least_distance + _SAME_SPOT_M
    ]
    points = [record for record in nearest if record.is_point]
    return common_address(points or nearest)

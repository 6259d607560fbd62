"""Answering i3's additional-data service with the URIs that address points carry.

Such a URI leads to facts about a building, such as its floor plan. A point's URIs are returned as
if they were those of service boundaries, so that they become mappings in the usual way.
"""

import hashlib
import math
from typing import NamedTuple

import shapely

from ecrf.model.geodesy import centroid
from ecrf.model.services import ADDITIONAL_DATA
from ecrf.model.shapes import Shape
from ecrf.model.text import is_uri
from ecrf.routing.answer import Answer
from ecrf.routing.gaps import box_around
from ecrf.routing.geodetic import geometry_of
from ecrf.snapshot.boundaries import Boundary
from ecrf.snapshot.snapshot import Snapshot
from lvf.index.interpolate import metres_between
from lvf.index.records import Record
from lvf.match.result import Match
from lvf.text.elements import one_line


class _PointWithData(NamedTuple):
    record: Record
    uris: str  # The URIs are separated by spaces.


def has_additional_data(snapshot: Snapshot) -> bool:
    return any(len(index.arrays["data_uri.point"]) for index in snapshot.addresses.indexes)


def _as_boundary(record: Record, uri: str, updated: float) -> Boundary:
    name = one_line(record.written)
    source_id = hashlib.sha256(f"{name}\n{uri}".encode()).hexdigest()[:32]
    return Boundary(
        service=ADDITIONAL_DATA,
        uris=(uri,),
        display_name=name,
        service_number=None,
        layer="address points",
        feature_id=record.id,
        source_id=source_id,
        digest=source_id,
        updated=updated,
        effective=-math.inf,
        expires=math.inf,
    )


def _points_near(
    snapshot: Snapshot, shape: Shape, radius_m: float, at: float
) -> list[_PointWithData]:
    """Return the points in an area, or within the radius of a point, the most central first."""
    geometry = geometry_of(shape)
    x, y = centroid(geometry)

    def distance_m(point: _PointWithData) -> float:
        return float(metres_between(x, y, *point.record.position))

    box = geometry.bounds if geometry.area else box_around(x, y, radius_m)
    points = [
        _PointWithData(record, uris)
        for index in snapshot.addresses.indexes
        for record, uris in index.data_uris_in(box, at)
    ]
    points.sort(key=distance_m)
    if geometry.area:
        return [
            point for point in points if shapely.intersects_xy(geometry, *point.record.position)
        ]
    return [point for point in points if distance_m(point) <= radius_m]


def _points_of_building(match: Match, at: float) -> list[_PointWithData]:
    # The floor plan of another building is worse than none, so the match must be certain.
    if match.degraded_reasons:
        return []
    rows = {(record.index, record.row) for record in match.building if record.is_point}
    positions = dict.fromkeys((record.index, record.position) for record in match.building)
    return [
        _PointWithData(record, uris)
        for index, (x, y) in positions
        for record, uris in index.data_uris_in((x, y, x, y), at)
        if (record.index, record.row) in rows
    ]


def additional_data(
    snapshot: Snapshot, location: Shape | Match, radius_m: float, at: float
) -> Answer:
    """Return an answer with one boundary for each distinct URI at the location."""
    answer = Answer(reason="no address point here has additional data", match_type="Address")
    if isinstance(location, Shape):
        points = _points_near(snapshot, location, radius_m, at)
    else:
        answer.match = location
        points = _points_of_building(location, at)
    record_of_uri: dict[str, Record] = {}
    for point in points:
        for uri in filter(is_uri, point.uris.split()):
            record_of_uri.setdefault(uri, point.record)
    answer.boundaries = tuple(
        _as_boundary(record, uri, snapshot.modified) for uri, record in record_of_uri.items()
    )
    return answer

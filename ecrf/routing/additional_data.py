"""The additional-data URIs of the address points at or near a location (i3)."""

import hashlib
import math

import shapely

from ecrf.model.geodesy import centroid
from ecrf.model.services import ADDITIONAL_DATA
from ecrf.model.shapes import Shape
from ecrf.model.text import is_uri
from ecrf.routing.answer import Answer
from ecrf.routing.gaps import box_around
from ecrf.routing.geodetic import ground_of
from ecrf.snapshot.boundaries import Boundary
from ecrf.snapshot.snapshot import Snapshot
from lvf.index.interpolate import metres_between
from lvf.index.records import Record
from lvf.match.result import Match
from lvf.text.elements import one_line


def has_additional_data(snapshot: Snapshot) -> bool:
    return any(len(index.arrays["data_uri.point"]) for index in snapshot.addresses.indexes)


def _as_boundary(record: Record, uri: str, updated: float) -> Boundary:
    name = one_line(record.written)
    source_id = hashlib.sha256(f"{name}\n{uri}".encode()).hexdigest()[:32]
    return Boundary(
        *(ADDITIONAL_DATA, (uri,), name, None, "address points", record.id),
        *(source_id, source_id, updated, -math.inf, math.inf),
    )


def _near(snapshot: Snapshot, shape: Shape, radius_m: float, at: float) -> list[tuple[Record, str]]:
    """Within the radius of a point, or inside an area; nearest to the middle first."""
    ground = ground_of(shape)
    x, y = centroid(ground)
    box = ground.bounds if ground.area else box_around(x, y, radius_m)
    found = [pair for index in snapshot.addresses.indexes for pair in index.data_uris_in(box, at)]
    found.sort(key=lambda pair: metres_between(x, y, *pair[0].position))
    if ground.area:
        return [pair for pair in found if shapely.intersects_xy(ground, *pair[0].position)]
    return [pair for pair in found if metres_between(x, y, *pair[0].position) <= radius_m]


def additional_data(snapshot: Snapshot, place: Shape | Match, radius_m: float, at: float) -> Answer:
    answer = Answer(reason="no address point here has additional data", match_type="Address")
    if isinstance(place, Shape):
        found = _near(snapshot, place, radius_m, at)
    else:
        # Another building's floor plan is worse than none, so the match must be beyond doubt.
        answer.match = place
        records = () if place.degraded_reasons else place.building
        rows = {(record.index, record.row) for record in records if record.is_point}
        spots = dict.fromkeys((record.index, record.position) for record in records)
        nearby = [pair for index, spot in spots for pair in index.data_uris_in(spot * 2, at)]
        found = [(point, uri) for point, uri in nearby if (point.index, point.row) in rows]
    by_uri: dict[str, Record] = {}
    for record, uris in found:
        for uri in filter(is_uri, uris.split()):
            by_uri.setdefault(uri, record)
    answer.boundaries = tuple(_as_boundary(r, uri, snapshot.modified) for uri, r in by_uri.items())
    return answer

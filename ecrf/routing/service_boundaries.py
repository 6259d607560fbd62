"""The region around a caller in which the answer stays the same (RFC 5222 section 5.5).

A key is a hash of the boundary, with enough of the boundary beside it to find it again. So any
replica can answer getServiceBoundary, at any time, with no table of the keys handed out.
"""

import base64
import hashlib
import re
import struct
from collections.abc import Iterator
from functools import lru_cache

import shapely

from ecrf.lost.messages import Civic, Place
from ecrf.lost.write_location import writable
from ecrf.model.geodesy import Geometry, in_degrees, in_metres, polygonal
from ecrf.model.services import layer_of
from ecrf.model.shapes import Point, Polygon
from ecrf.routing.answer import Answer
from ecrf.routing.decisions import Decider, Decision
from ecrf.routing.router import Router
from ecrf.snapshot.boundaries import Boundary, Cover
from lvf.text.elements import JURISDICTION, LOCALITY, NUMBER_AFFIXES, STREET

_GEODETIC_KEY = re.compile(r"[0-9a-f]{48}")
_CIVIC_KEY = re.compile(r"[0-9a-f]{32}\.([\w\-]{1,20000})", re.ASCII)
_UNITS_PER_DEGREE = 1e7
_BLANKS = ("PRM", "PRD", "STP", "RD", "STS", "POD", "POM")
_CIVIC_ELEMENTS = (*JURISDICTION, *LOCALITY, "A6", *STREET, "HNO", "HNC", *NUMBER_AFFIXES, "MP")


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _in_order(polygon: Geometry) -> Geometry:
    return shapely.orient_polygons(shapely.normalize(polygon))


class Piece:
    """A polygon with no holes, as LoST requires."""

    def __init__(self, polygon: Geometry, is_whole: bool) -> None:
        self._polygon = polygon
        self.is_whole = is_whole  # it is all of its region
        ordered = _in_order(polygon)
        inside = ordered.point_on_surface()
        anchor = round(inside.x * _UNITS_PER_DEGREE), round(inside.y * _UNITS_PER_DEGREE)
        self.is_findable = ordered.intersects(
            shapely.Point(*(units / _UNITS_PER_DEGREE for units in anchor))
        )
        self.key = _hash(ordered.wkb) + struct.pack(">ii", *anchor).hex()
        self._bounds = polygon.bounds

    def holds(self, x: float, y: float) -> bool:
        west, south, east, north = self._bounds
        return (
            west <= x <= east
            and south <= y <= north
            and bool(shapely.intersects_xy(self._polygon, x, y))
        )

    @property
    def place(self) -> Place:
        ring = shapely.get_coordinates(_in_order(self._polygon))[:-1].tolist()
        return Polygon(tuple([Point(y, x) for x, y in ring]))


@lru_cache(maxsize=256)
def _key_format(sent: tuple[str, ...]) -> str:
    return "\n".join(f"{element}=%({element})s" for element in _CIVIC_ELEMENTS if element in sent)


def civic_key(address: Civic) -> str:
    content = (_key_format(tuple(address)) % address).encode()
    return f"{_hash(content)}.{base64.urlsafe_b64encode(content).decode().rstrip('=')}"


class CivicBoundary:
    """Blanks keep North Main Street out of the boundary of Main Street."""

    def __init__(self, address: Civic) -> None:
        self._address = address
        self.key = civic_key(address)

    @property
    def place(self) -> Civic:
        own = {
            element: self._address[element]
            for element in _CIVIC_ELEMENTS
            if element in self._address
        }
        return writable(dict.fromkeys(_BLANKS, "") | own)


def _without_holes(region: Geometry) -> Iterator[Geometry]:
    """Cut from north to south through a hole, until none is left."""
    waiting = (
        [region] if region.geom_type == "Polygon" else list(shapely.get_parts(polygonal(region)))
    )
    while waiting:
        polygon = waiting.pop()
        if not polygon.interiors:
            yield polygon
            continue
        holes = sorted(hole.bounds for hole in polygon.interiors)
        hole_west, _, hole_east, _ = holes[len(holes) // 2]
        west, south, east, north = polygon.bounds
        cut = (hole_west + hole_east) / 2
        for left, right in ((west - 1, cut), (cut, east + 1)) if west < cut < east else ():
            half = polygon.intersection(shapely.box(left, south - 1, right, north + 1))
            waiting += list(shapely.get_parts(polygonal(half)))


def _simplified_inwards(polygon: Geometry, metres: float) -> list[Geometry]:
    x, y = polygon.bounds[:2]
    shrunk = in_metres(polygon, x, y).simplify(metres / 8).buffer(-metres / 2, join_style="mitre")
    parts = shapely.get_parts(in_degrees(shrunk.simplify(metres / 3), x, y))
    return [part for part in parts if part.area and not part.interiors and polygon.covers(part)]


def _mapping_of(boundary: Boundary) -> tuple[object, ...]:
    """One agency's polygons may differ in name or service, and a client is told both."""
    return boundary.agency, boundary.service, boundary.display_name


class ServiceBoundaries:
    def __init__(self, router: Router) -> None:
        self._router = router
        self._pieces: dict[tuple[str, Cover, int], list[Piece]] = {}

    def _region(self, decider: Decider, stack: Cover, at: float) -> Geometry:
        boundaries = decider.layer.boundaries
        region = boundaries[stack[0]].geometry
        for row in stack[1:]:
            if not boundaries[row].geometry.covers(region):
                region = region.intersection(boundaries[row].geometry)
        for pair in sorted(pair for pair in decider.layer.sharing if stack[0] in pair):
            row = pair[pair[0] == stack[0]]
            other = boundaries[row]
            if (
                row not in stack
                and _mapping_of(other) != _mapping_of(boundaries[stack[0]])
                and other.counts_at(at)
            ):
                region = polygonal(region).difference(other.geometry)
        return region

    def pieces_of(self, decider: Decider, decision: Decision, at: float) -> list[Piece]:
        """Simplified pieces first; a caller too near the border for those gets the exact one."""
        key = decider.name, decision.stack, decider.period(at)
        if key not in self._pieces:
            exact = [p for p in _without_holes(self._region(decider, decision.stack, at)) if p.area]
            metres = self._router.settings.boundary_simplify_m
            simple = [
                part for each in exact if metres for part in _simplified_inwards(each, metres)
            ]
            pieces = (Piece(each, len(simple + exact) == 1) for each in simple + exact)
            self._pieces[key] = [piece for piece in pieces if piece.is_findable]
        return self._pieces[key]

    def geodetic(self, decider: Decider, answer: Answer, at: float) -> Piece | None:
        if answer.decision is None or answer.position is None or answer.warnings:
            return None
        pieces = self.pieces_of(decider, answer.decision, at)
        return next((piece for piece in pieces if piece.holds(*answer.position)), None)

    def civic(self, answer: Answer, service: str) -> CivicBoundary | None:
        """The address itself, with all its units. A street or town could hide an exception.

        An address inside the boundary may add a unit, a suffix or a ZIP code, and so select another
        of the records with this number. All of those must have this answer (invariant 6).
        """
        match = answer.match
        if match is None or answer.warnings or answer.decision is None or not match.selected:
            return None
        first, reading = match.selected[0], match.search.reading
        if first.number is None or first.street is None:
            return None
        # The boundary's blanks would call an RD of "Main Street" a street with no type.
        if reading.sent.get("RD") and first.street.divided != reading.street:
            return None
        if len(match.candidates) > 1:
            others = tuple(each.record for each in match.candidates if not each.place.has_conflict)
            finder = self._router.finders[layer_of(service)]
            for theirs in finder.at_records(others, service, match.at):
                if [b.agency for b in theirs.boundaries] != [b.agency for b in answer.boundaries]:
                    return None
        place = first.record.place
        if place.county and not reading.sent.get("A2"):
            # The town or ZIP code chose this county, so no other county's records were compared.
            return CivicBoundary(reading.sent | {"A2": place.written["A2"]})
        return CivicBoundary(reading.sent)

    def by_key(self, key: str, at: float) -> Place | None:
        if _GEODETIC_KEY.fullmatch(key):
            x, y = (
                units / _UNITS_PER_DEGREE for units in struct.unpack(">ii", bytes.fromhex(key[32:]))
            )
            for decider in self._router.deciders.values():
                cover = decider.layer.cover_at(x, y)
                for decision in filter(
                    None, (decider.decide(cover, s, at) for s in decider.offered)
                ):
                    for piece in self.pieces_of(decider, decision, at):
                        if piece.key == key:
                            return piece.place
        elif parts := _CIVIC_KEY.fullmatch(key):
            try:
                lines = base64.urlsafe_b64decode(parts[1] + "==").decode().split("\n")
                address = dict(line.split("=", 1) for line in lines)
            except ValueError:
                return None
            boundary = CivicBoundary(address)
            if boundary.key == key and self._router.book.search(address, at).records:
                return boundary.place
        return None

"""Service boundaries: the region in which a client may reuse an answer (RFC 5222 section 5.5).

A boundary's key is a hash of its content, followed by enough to find it again: a point inside a
polygon, or the elements of an address. Any replica can therefore answer getServiceBoundary at any
time, and none keeps a table of the keys that it has handed out.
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
from ecrf.snapshot.boundaries import Boundary, BoundaryIds
from lvf.match.result import Match
from lvf.text.elements import JURISDICTION, LOCALITY, NUMBER_AFFIXES, STREET

_GEODETIC_KEY = re.compile(r"[0-9a-f]{32}(?P<point>[0-9a-f]{16})")
_CIVIC_KEY = re.compile(r"[0-9a-f]{32}\.(?P<address>[\w\-]{1,20000})", re.ASCII)
# The point in a geodetic key is two 32-bit integers, in units of about a centimetre.
_KEY_POINT = struct.Struct(">ii")
_UNITS_PER_DEGREE = 1e7

# A civic boundary has these elements of the address. It leaves out the unit, floor and room.
_CIVIC_ELEMENTS = (*JURISDICTION, *LOCALITY, "A6", *STREET, "HNO", "HNC", *NUMBER_AFFIXES, "MP")
# These are written as blank if the address lacks them. Otherwise a client would take North Main
# Street to be inside the boundary of Main Street.
_BLANK_IF_ABSENT = ("PRM", "PRD", "STP", "RD", "STS", "POD", "POM")


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _normalize(polygon: Geometry) -> Geometry:
    """Give a polygon a fixed first vertex and direction, so that equal ones have equal hashes."""
    return shapely.orient_polygons(shapely.normalize(polygon))


class GeodeticBoundary:
    """One polygon of the region in which a decision holds. It has no holes, as LoST requires."""

    def __init__(self, polygon: Geometry, is_whole_region: bool) -> None:
        self._polygon = polygon
        self._bounds = polygon.bounds
        self.is_whole_region = is_whole_region
        normalized = _normalize(polygon)
        inside = normalized.point_on_surface()
        x, y = round(inside.x * _UNITS_PER_DEGREE), round(inside.y * _UNITS_PER_DEGREE)
        self.key = _hash(normalized.wkb) + _KEY_POINT.pack(x, y).hex()
        # Rounding can move the key's point out of a very thin polygon.
        key_point = shapely.Point(x / _UNITS_PER_DEGREE, y / _UNITS_PER_DEGREE)
        self.is_findable = normalized.intersects(key_point)

    def holds(self, x: float, y: float) -> bool:
        west, south, east, north = self._bounds
        is_in_box = west <= x <= east and south <= y <= north
        return is_in_box and bool(shapely.intersects_xy(self._polygon, x, y))

    @property
    def place(self) -> Place:
        ring = shapely.get_coordinates(_normalize(self._polygon))[:-1].tolist()
        return Polygon(tuple([Point(y, x) for x, y in ring]))


@lru_cache(maxsize=256)
def _civic_key_format(elements: tuple[str, ...]) -> str:
    """Return a %-format that writes one ELEMENT=value line for each element of the boundary."""
    return "\n".join(f"{name}=%({name})s" for name in _CIVIC_ELEMENTS if name in elements)


class CivicBoundary:
    """One address, with all of its units."""

    def __init__(self, address: Civic) -> None:
        self._address = address
        content = (_civic_key_format(tuple(address)) % address).encode()
        self.key = f"{_hash(content)}.{base64.urlsafe_b64encode(content).decode().rstrip('=')}"

    @property
    def place(self) -> Civic:
        present = {name: self._address[name] for name in _CIVIC_ELEMENTS if name in self._address}
        return writable(dict.fromkeys(_BLANK_IF_ABSENT, "") | present)


def _split_at_holes(region: Geometry) -> Iterator[Geometry]:
    """Cut a region from north to south through its holes, until no polygon has any."""
    if region.geom_type == "Polygon":
        pending = [region]
    else:
        pending = list(shapely.get_parts(polygonal(region)))
    while pending:
        polygon = pending.pop()
        if not polygon.interiors:
            yield polygon
            continue
        # Cutting through the middle hole leaves about half of the others on each side.
        holes = sorted(hole.bounds for hole in polygon.interiors)
        hole_west, _, hole_east, _ = holes[len(holes) // 2]
        cut = (hole_west + hole_east) / 2
        west, south, east, north = polygon.bounds
        if not west < cut < east:
            continue  # The polygon is too thin to cut, so it gets no service boundary.
        for left, right in ((west - 1, cut), (cut, east + 1)):
            half = polygon.intersection(shapely.box(left, south - 1, right, north + 1))
            pending += list(shapely.get_parts(polygonal(half)))


def _simplify_inwards(polygon: Geometry, metres: float) -> list[Geometry]:
    """Return simpler polygons that lie inside this one, with edges about `metres` from its own.

    The polygon is shrunk by more than the two simplifications together can move an edge outwards.
    """
    x, y, _, _ = polygon.bounds
    shrunk = in_metres(polygon, x, y).simplify(metres / 8).buffer(-metres / 2, join_style="mitre")
    parts = shapely.get_parts(in_degrees(shrunk.simplify(metres / 3), x, y))
    return [part for part in parts if part.area and not part.interiors and polygon.covers(part)]


def _have_same_mapping(one: Boundary, other: Boundary) -> bool:
    """One agency's polygons may differ in name or service, and a mapping states both."""
    return (
        one.agency == other.agency
        and one.service == other.service
        and one.display_name == other.display_name
    )


def _region_of(decider: Decider, stack: BoundaryIds, at: float) -> Geometry:
    """Return the area that all of a stack covers, less what another agency's boundary shares."""
    boundaries = decider.layer.boundaries
    winner, *outer = stack
    region = boundaries[winner].geometry
    for row in outer:
        if not boundaries[row].geometry.covers(region):
            region = region.intersection(boundaries[row].geometry)
    for first, second in sorted(pair for pair in decider.layer.sharing if winner in pair):
        row = second if first == winner else first
        other = boundaries[row]
        if row in stack or _have_same_mapping(other, boundaries[winner]) or not other.counts_at(at):
            continue
        region = polygonal(region).difference(other.geometry)
    return region


def _may_select_other_records(match: Match) -> bool:
    """Whether a fuller address could be placed by records that are not among the candidates.

    If a rival outside the building wins, other roads or a replaced range may count too. And if the
    data does not name the county that was sent, adding a town can bring other records into scope.
    """
    if match.rivals and not set(match.building).issuperset(match.rivals):
        return True
    scope = match.search.scope
    county, counties = scope.sent.keys.get("A2"), scope.gazetteer.values["A2"]
    return bool(county and counties and county not in counties)


class ServiceBoundaries:
    """Finds the service boundary of an answer, or the one that a key stands for."""

    def __init__(self, router: Router) -> None:
        self._router = router
        # The key is the layer's name, the stack, and the period in which the stack is in force.
        self._polygons: dict[tuple[str, BoundaryIds, int], list[GeodeticBoundary]] = {}

    def _polygons_of(
        self, decider: Decider, decision: Decision, at: float
    ) -> list[GeodeticBoundary]:
        key = decider.name, decision.stack, decider.period(at)
        polygons = self._polygons.get(key)
        if polygons is None:
            region = _region_of(decider, decision.stack, at)
            polygons = self._polygons[key] = self._divide(region)
        return polygons

    def _divide(self, region: Geometry) -> list[GeodeticBoundary]:
        """Simplified polygons come first. A caller who is outside those gets an exact one."""
        exact = [polygon for polygon in _split_at_holes(region) if polygon.area]
        simplified = []
        if metres := self._router.settings.boundary_simplify_m:
            simplified = [part for polygon in exact for part in _simplify_inwards(polygon, metres)]
        polygons = simplified + exact
        boundaries = (GeodeticBoundary(polygon, len(polygons) == 1) for polygon in polygons)
        return [boundary for boundary in boundaries if boundary.is_findable]

    def geodetic(self, decider: Decider, answer: Answer, at: float) -> GeodeticBoundary | None:
        """Return the polygon that holds the answer's position, unless it has a warning."""
        decision, position = answer.decision, answer.position
        if decision is None or position is None or answer.warnings:
            return None
        x, y = position
        for polygon in self._polygons_of(decider, decision, at):
            # A position that the stack covers, and nothing else does, is in the stack's region, so
            # most calls need no geometry. On the antimeridian it may be on the other side.
            is_certain = polygon.is_whole_region and decision.uses_every_boundary and abs(x) < 180
            if is_certain or polygon.holds(x, y):
                return polygon
        return None

    def civic(self, answer: Answer, service: str) -> CivicBoundary | None:
        """Return the address itself as the boundary, if all of its units get the same answer.

        A whole street or town is never returned, because one address in it could route elsewhere.
        """
        match = answer.match
        if match is None or answer.warnings or answer.decision is None or not match.selected:
            return None
        first, reading = match.selected[0], match.search.reading
        if first.number is None or first.street is None:
            return None
        # A local alias holds only in its own place, and gives way to any real name.
        if reading.aliases:
            return None
        # If RD was sent as "Main Street", the blank STS would describe a street with no type.
        if reading.sent.get("RD") and first.street.divided != reading.street:
            return None
        if _may_select_other_records(match):
            return None
        # An address inside the boundary may add a unit, a suffix or a ZIP code, and so select any
        # other record with this number. All of those must have this answer (invariant 6).
        if len(match.candidates) > 1:
            records = tuple(
                candidate.record
                for candidate in match.candidates
                if not candidate.place.has_conflict
            )
            agencies = [boundary.agency for boundary in answer.boundaries]
            for other in self._router.finders[layer_of(service)].at_records(
                records, service, match.at
            ):
                if [boundary.agency for boundary in other.boundaries] != agencies:
                    return None
        place = first.record.place
        if place.county and not reading.sent.get("A2"):
            # The town or ZIP code chose this county, so no other county's records were compared.
            return CivicBoundary(reading.sent | {"A2": place.written["A2"]})
        return CivicBoundary(reading.sent)

    def by_key(self, key: str, at: float) -> Place | None:
        """Return the boundary that a key stands for, or None if the data no longer has it."""
        if parts := _GEODETIC_KEY.fullmatch(key):
            x, y = _KEY_POINT.unpack(bytes.fromhex(parts["point"]))
            return self._polygon_by_key(key, x / _UNITS_PER_DEGREE, y / _UNITS_PER_DEGREE, at)
        if parts := _CIVIC_KEY.fullmatch(key):
            return self._address_by_key(key, parts["address"], at)
        return None

    def _polygon_by_key(self, key: str, x: float, y: float, at: float) -> Place | None:
        """A key does not name its service, so try every service's boundaries at the key's point."""
        for decider in self._router.deciders.values():
            boundary_ids = decider.layer.boundary_ids_at(x, y)
            for service in decider.offered:
                if decision := decider.decide(boundary_ids, service, at):
                    for polygon in self._polygons_of(decider, decision, at):
                        if polygon.key == key:
                            return polygon.place
        return None

    def _address_by_key(self, key: str, encoded_address: str, at: float) -> Place | None:
        try:
            lines = base64.urlsafe_b64decode(encoded_address + "==").decode().split("\n")
            address = dict(line.split("=", 1) for line in lines)
        except ValueError:
            return None
        boundary = CivicBoundary(address)
        if boundary.key == key and self._router.book.search(address, at).records:
            return boundary.place
        return None

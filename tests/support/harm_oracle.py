"""What really happens to the calls that a finding concerns, on the real data sets.

Where the callers are and who should get their calls comes from the published files, by plain
shapely in metres. Who does get them comes from LoST requests. Nothing of `ecrf.quality` is used.
"""

import time
from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
import pyogrio
import pyproj
import shapely

from ecrf.lost.messages import FindService
from ecrf.model.shapes import Point
from tests.support.data.real import TEST_PROFILES, elements_from
from tests.support.lost import EMS, FIRE, POLICE, SOS
from tests.support.outside import PROFILES, shared
from tests.support.servers import InProcess, checked_data

# These four are documented: in docs/checks.md, and as defaults in config/ecrf.toml.
CALLER_WIDTH_M = 5
GAP_DISTANCE_M = 100
SETBACK_M = 15
INSET_M = 15
# A number's place along a long road differs by up to this between two map projections.
PROJECTION_ERROR_M = 1

WRONG, LOST = "wrong agency", "no route"


class Area(NamedTuple):
    layer: str
    id: str
    agency: str | None
    shape: shapely.Geometry


class House(NamedTuple):
    address: dict
    position: shapely.Point


class Side(NamedTuple):
    street: dict
    line: shapely.Geometry
    is_left: bool
    first: int
    last: int

    @property
    def numbers(self):
        low, high = sorted((self.first, self.last))
        step = 2 if low == 0 or (high - low) % 2 == 0 else 1
        return range(high, max(low, 1) - 1, -step)

    def house(self, number, is_reversed=False):
        share = (number - self.first) / (self.last - self.first) if self.last != self.first else 0.5
        inset = min(INSET_M, self.line.length / 4)
        along = inset + (1 - share if is_reversed else share) * (self.line.length - 2 * inset)
        behind, here, ahead = (
            shapely.get_coordinates(self.line.interpolate(max(along + step, 0)))[0]
            for step in (-0.01, 0, 0.01)
        )
        east, north = (ahead - behind) / np.hypot(*(ahead - behind))
        leftward = np.array([-north, east]) * SETBACK_M
        position = shapely.Point(here + leftward if self.is_left else here - leftward)
        return House(self.street | {"HNO": str(number)}, position)


class RealData:
    """One set: its published features, its findings, and a server that answers from it."""

    def __init__(self, paths, profile, utm_zone):
        self.server = InProcess(*paths, data={"profile": str(profile)})
        self.findings = checked_data(*paths, data={"profile": str(profile)}).findings
        self._utm = f"EPSG:326{utm_zone}"
        self._to_degrees = pyproj.Transformer.from_crs(self._utm, "EPSG:4326", always_xy=True)
        self.areas = defaultdict(list)  # by service
        self.houses = {}  # by layer and id
        self.sides = defaultdict(list)  # by layer and id
        self.roads = {}  # the name and the line, by layer and id

    def read(self, path, layer=None, id_field=None):
        """Yield each feature's layer and id, its fields, and its shape in metres."""
        meta, table = pyogrio.read_arrow(path, layer=layer, return_fids=True)
        to_metres = pyproj.Transformer.from_crs(meta["crs"], self._utm, always_xy=True).transform
        shapes = shapely.force_2d(shapely.from_wkb(table.columns[-1].to_numpy()))
        shapes = shapely.transform(shapes, to_metres, interleaved=False)
        for fields, shape in zip(table.to_pylist(), shapes, strict=True):
            feature_id = fields[id_field or table.column_names[0]]
            yield (layer or path.stem, str(feature_id)), fields, shape

    def add_area(self, service, key, agency, shape):
        valid = shapely.make_valid(shape, method="structure")
        shapely.prepare(valid)
        self.areas[service].append(Area(*key, (agency or "").strip() or None, valid))

    def add_road(self, key, line, streets, ranges):
        self.roads[key] = streets[0].get("RD"), line
        for is_left, street, ends in zip((True, False), streets, ranges, strict=True):
            first, last = (int(float(str(end or 0).strip() or 0)) for end in ends)
            if "RD" in street and first >= 0 and last > 0:
                self.sides[key].append(Side(street, line, is_left, first, last))

    def answer(self, place, service):
        """The names of the agencies returned. The PSAP in place of a responder counts as none."""
        if isinstance(place, shapely.Point):
            place = Point(*self._to_degrees.transform(place.x, place.y)[::-1])
        response = self.server.responder.respond(FindService(place, service), time.time())
        mappings = getattr(response, "mappings", ())
        return [mapping.display_name for mapping in mappings if mapping.service == service]

    def in_metres(self, wkt):
        def project(x, y):
            return self._to_degrees.transform(x, y, direction="INVERSE")

        return shapely.transform(shapely.from_wkt(wkt), project, interleaved=False)

    def agency_at(self, position, service):
        """The smallest polygon that covers a position, or in a narrow gap the nearest one."""
        covering = [area for area in self.areas[service] if area.shape.intersects(position)]
        if covering:
            return min(covering, key=lambda area: area.shape.area).agency
        return next(iter(self.answer(position, service)), None)

    def callers_in(self, ground):
        """Yield the addresses in an area, and then places where it has room for a caller."""
        shapely.prepare(ground)
        houses = self.houses.values() or [
            side.house(number)
            for sides in self.sides.values()
            for side in sides
            if side.line.dwithin(ground, 2 * SETBACK_M)
            for number in side.numbers
        ]
        positions = np.array([house.position for house in houses], object)
        yield from positions[shapely.intersects(ground, positions)]
        room = ground.buffer(-CALLER_WIDTH_M / 2)
        if not room.is_empty:
            yield from shapely.point_on_surface(shapely.get_parts(room))
            west, south, east, north = room.bounds
            grid = shapely.points(
                *np.meshgrid(np.linspace(west, east, 12), np.linspace(south, north, 12))
            ).ravel()
            yield from grid[shapely.intersects(room, grid)]


def _harm_to_house(data, house, counts_position):
    """With `counts_position`, a call is also lost if the house itself is outside the boundaries."""
    for service in data.areas:
        right = data.agency_at(house.position, service)
        if right is None and not counts_position:
            continue
        returned = data.answer(house.address, service)
        if not returned:
            yield LOST
        elif right and returned[0] != right:
            own = [area.shape for area in data.areas[service] if area.agency == returned[0]]
            if not shapely.dwithin(own, house.position, PROJECTION_ERROR_M).any():
                yield WRONG


def _harm_of_overlap(data, finding):
    spot = data.in_metres(finding.shape)
    for service, areas in data.areas.items():
        named = [area for area in areas if area.id in finding.ids and area.shape.dwithin(spot, 5)]
        if len(named) != 2 or named[0].agency == named[1].agency:
            continue
        claimants = {area.agency for area in named} - {None}
        for caller in data.callers_in(named[0].shape & named[1].shape):
            returned = data.answer(caller, service)
            if not returned:
                yield LOST
            elif returned[0] in claimants and not claimants <= set(returned):
                yield WRONG


def _harm_of_gap(data, finding):
    spot = data.in_metres(finding.shape)
    window = spot.envelope.buffer(50)
    for service, areas in data.areas.items():
        if not any(area.layer == finding.layer for area in areas):
            continue
        near = [area.shape & window for area in areas if area.shape.intersects(window)]
        uncovered = shapely.get_parts(window - shapely.union_all(near))
        gap = min(uncovered, key=lambda part: shapely.hausdorff_distance(part, spot))
        for caller in data.callers_in(gap & spot.buffer(5)):
            if not data.answer(caller, service):
                yield LOST


def _harm_of_polygons(data, finding):
    """A polygon's own callers should be given its agency, among others if it lies in a stack."""
    ids = finding.ids[:1] if finding.check == "stack" else finding.ids
    for service, areas in data.areas.items():
        for area in (a for a in areas if a.layer == finding.layer and a.id in ids):
            others = [o.shape for o in areas if o is not area and o.shape.area < area.shape.area]
            own = area.shape - shapely.union_all([o for o in others if o.intersects(area.shape)])
            for caller in list(data.callers_in(own))[-20:]:
                returned = data.answer(caller, service)
                if area.agency not in returned:
                    yield WRONG if returned else LOST


def _harm_of_roads(data, finding):
    keys = [(finding.layer, feature_id) for feature_id in finding.ids]
    sides = [side for key in keys for side in data.sides[key]]
    counts_position = finding.check in ("no-route", "crosses-boundary")
    pointed = {
        (house.address.get("RD"), house.address.get("HNO")) for house in data.houses.values()
    }
    for side in sides:
        numbers = side.numbers
        if finding.check == "range-overlap":
            others = [other.numbers for other in sides if other is not side]
            numbers = [number for number in numbers if any(number in held for held in others)]
        elif finding.check not in ("no-route", "crosses-boundary", "line-direction"):
            # The other faults are those of the whole segment, whose middle stands for it.
            numbers = numbers[len(numbers) // 2 :][:1]
        for number in numbers[:: len(numbers) // 200 + 1]:
            if (side.street["RD"], str(number)) not in pointed:
                house = side.house(number, is_reversed=finding.check == "line-direction")
                yield from _harm_to_house(data, house, counts_position)
    if not sides:
        # A road with no range concerns the address points beside it.
        for name, line in (data.roads[key] for key in keys[:20]):
            for house in data.houses.values():
                if house.address.get("RD") == name and line.dwithin(house.position, 50):
                    yield from _harm_to_house(data, house, counts_position=False)


def _harm_of_swapped_sides(data, finding):
    """The points must show the swap. The houses with no point are then across the road too."""
    sides = data.sides[finding.layer, finding.ids[0]]
    on_street = [h for h in data.houses.values() if h.address.get("RD") == sides[0].street["RD"]]
    pointed = {house.address.get("HNO"): house for house in on_street}
    across, unpointed = 0, []
    for side in sides:
        for number in side.numbers:
            opposite = side._replace(is_left=not side.is_left).house(number)
            if house := pointed.get(str(number)):
                across += _is_on_the_left(side.line, house.position) != side.is_left
            else:
                unpointed.append(opposite)
    assert across >= 3, f"the points do not show {finding}"
    for house in unpointed[:: len(unpointed) // 200 + 1]:
        yield from _harm_to_house(data, house, counts_position=False)


def _is_on_the_left(line, position):
    along = line.project(position)
    behind, ahead = (line.interpolate(max(along + step, 0)) for step in (-0.01, 0.01))
    return shapely.LinearRing([behind, ahead, position]).is_ccw


def _harm_of_missing_layer(data, finding):
    caller = next(iter(data.areas.values()))[0].shape.point_on_surface()
    if finding.layer == "PsapPolygon" and not data.answer(caller, SOS):
        yield LOST


def observed_harms(data, finding):
    """Return the harms that befall the calls which a finding concerns."""
    key = (finding.layer, finding.ids[0] if finding.ids else None)
    if finding.check == "overlap":
        return set(_harm_of_overlap(data, finding))
    if finding.check == "gap":
        return set(_harm_of_gap(data, finding))
    if finding.check == "missing-layer":
        return set(_harm_of_missing_layer(data, finding))
    if finding.check == "swapped-sides":
        return set(_harm_of_swapped_sides(data, finding))
    if key in data.houses:
        houses = [data.houses[finding.layer, feature_id] for feature_id in finding.ids[:20]]
        if finding.check == "ambiguous-address":
            houses += [
                house._replace(
                    address={e: text for e, text in house.address.items() if e != "UNIT"}
                )
                for house in houses
            ]
        counts_position = finding.check == "no-route"
        return {harm for house in houses for harm in _harm_to_house(data, house, counts_position)}
    if key in data.roads:
        return set(_harm_of_roads(data, finding))
    if any(key == area[:2] for areas in data.areas.values() for area in areas):
        return set(_harm_of_polygons(data, finding))
    assert not finding.ids, f"the oracle does not know the features of {finding}"
    return set()


@cache
def gallatin():
    folder = shared("real/gallatin-county-mt")
    data = RealData([folder], PROFILES / "gallatin-county.toml", utm_zone=12)
    for key, fields, shape in data.read(folder / "agency_response.geojson", id_field="OBJECTID"):
        for service, field in ((SOS, "PSAP"), (POLICE, "LAW"), (FIRE, "FIRE"), (EMS, "MEDICAL")):
            data.add_area(service, key, fields[field], shape)
    street = {"PRD": "DIRPRE", "RD": "ROADNAME", "STS": "ROADTYPE", "POD": "DIRSUF", "A2": "COUNTY"}
    own = {"HNO": "ADDRESS", "UNIT": "LV_APT", "A3": "CITY", "PC": "ZIPCODE"}
    for key, fields, point in data.read(folder / "structures.geojson", id_field="OBJECTID"):
        data.houses[key] = House(elements_from(fields, **street, **own), point)
    for key, fields, line in data.read(folder / "roads.geojson"):
        streets = [
            elements_from(fields, **street, A3=town, PC=code, PCN="COMMUNITY")
            for town, code in (("MUNICIPALI", "ZIP_LEFT"), ("MUNICIPA_1", "ZIP_RIGHT"))
        ]
        for each in streets:
            if each.get("A3") == "GALLATIN":
                each["A3"] = "Unincorporated"
        ranges = [(fields[f"FRADD{side}"], fields[f"TOADD{side}"]) for side in "LR"]
        data.add_road(key, line, streets, ranges)
    return data


@cache
def cambridge():
    roads = shared("real/cambridge-ma/TRANS_Centerlines.geojson")
    engines = shared("real/cambridge-ma/PUBLICSAFETY_FireEngineDistricts.geojson")
    data = RealData([roads, engines], TEST_PROFILES / "cambridge.toml", utm_zone=19)
    for key, fields, shape in data.read(engines):
        data.add_area(FIRE, key, fields["ENGINE"], shape)
    for key, fields, line in data.read(roads, id_field="ID"):
        street = elements_from(fields, RD="Street") | {"A1": "MA", "A3": "Cambridge"}
        ranges = [(fields[f"{side}_From"], fields[f"{side}_To"]) for side in "LR"]
        data.add_road(key, line, [street, street], ranges)
    return data


@cache
def eminence():
    folder = shared("real/eminence-ky")
    data = RealData([folder], TEST_PROFILES / "eminence.toml", utm_zone=16)
    for service, name in ((POLICE, "law"), (FIRE, "fire"), (EMS, "ems")):
        for key, fields, shape in data.read(folder / f"{name}-districts.geojson"):
            data.add_area(service, key, fields["name"], shape)
    street = {"PRD": "St_PreDir", "RD": "St_Name", "STS": "St_PosTyp"}
    own = {"HNO": "Add_Number", "A3": "Inc_Muni", "PC": "Post_Code"}
    for key, fields, point in data.read(folder / "addresses.geojson"):
        data.houses[key] = House(elements_from(fields, **street, **own), point)
    for key, fields, line in data.read(folder / "roads.geojson"):
        data.add_road(key, line, [elements_from(fields, **street)] * 2, [(0, 0)] * 2)
    return data


@cache
def henry():
    folder = shared("real/henry-county-tn")
    data = RealData([folder], TEST_PROFILES / "henry-county.toml", utm_zone=16)
    for key, fields, shape in data.read(folder / "esn_boundary.shp"):
        for service, field in ((SOS, "psapid"), (POLICE, "le"), (FIRE, "fd"), (EMS, "ems")):
            data.add_area(service, key, fields[field], shape)
    return data


@cache
def kansas():
    folder = shared("real/kansas-psap")
    data = RealData([folder], PROFILES / "kansas-psap.toml", utm_zone=14)
    for layer in ("PSAP_3419", "PSAP_3420"):
        for key, fields, shape in data.read(next(folder.glob("*.gdb")), layer):
            name = (fields["DISPLAY"] or "").strip() or f"PSAP {fields['STEWARD']}"
            data.add_area(SOS, key, name, shape)
    return data


REAL_SETS = (gallatin, cambridge, eminence, henry, kansas)

"""The counties that uploads are made from, in the NENA model and in metres, for editing."""

import random
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

from tests.support.county import LAYERS, County, in_degrees, read_features
from tests.support.data.schemas import POINTS, ROADS
from tests.support.outside import shared

STREET_FIELDS = ("St_PreDir", "St_Name", "St_PosTyp", "St_PosDir")
# The name of each field of a point's place, and that of a centerline's before its _L or _R.
PLACE_FIELDS = {
    "State": "State",
    "County": "County",
    "Inc_Muni": "IncMuni",
    "Post_Code": "PostCode",
}


@dataclass(eq=False)
class Feature:
    fields: dict
    shape: shapely.Geometry

    def copy(self, **changes):
        return Feature(self.fields | changes, self.shape)

    @property
    def street(self):
        return tuple(self.fields.get(name) for name in STREET_FIELDS)

    @property
    def uri(self):
        return self.fields["ServiceURI"]

    def set_place(self, field, value):
        """Set a field of a point's place, or the same on both sides of a centerline."""
        if self.shape.geom_type == "Point":
            self.fields[field] = value
        else:
            self.fields |= {f"{PLACE_FIELDS[field]}_{side}": value for side in "LR"}


class Dataset(County):
    """A county whose features stay in metres until it is written."""

    def __init__(self, name="Alder County", state="NE", to_degrees=in_degrees):
        super().__init__(None, name, state, to_degrees)
        self.features = defaultdict(list)
        # Other sources that arrive in the same upload, by name.
        self.other_sources = {}

    def add(self, layer, geometry, **fields):
        number = sum(map(len, self.features.values())) + 1
        self.features[layer].append(Feature({"NGUID": f"{layer}-{number}"} | fields, geometry))
        return self

    def empty_copy(self, name=None):
        return Dataset(name or self._place["County"], self._place["State"], self._to_degrees)

    def copy(self):
        other = self.empty_copy()
        for layer, features in self.features.items():
            other.features[layer] = [feature.copy() for feature in features]
        return other

    def write(self, folder=None):
        self.folder = folder or self.folder
        self.layers = {}
        for layer, features in self.features.items():
            if features:
                shapes = self._to_degrees(np.array([feature.shape for feature in features]))
                fields = [feature.fields for feature in features]
                self.layers[layer] = list(zip(fields, shapes, strict=True))
        return super().write()

    @property
    def points(self):
        return self.features[POINTS]

    @property
    def roads(self):
        return self.features[ROADS]

    def zones(self, service=None):
        """The boundaries of one service, or of all."""
        layers = [LAYERS[service]] if service else LAYERS.values()
        return [zone for layer in layers for zone in self.features[layer]]

    def agency(self, name):
        (zone,) = (zone for zone in self.zones() if zone.fields["DsplayName"] == name)
        return zone

    def within(self, area, features):
        centres = shapely.centroid([feature.shape for feature in features])
        is_inside = shapely.intersects_xy(area, shapely.get_coordinates(centres))
        return [feature for feature, inside in zip(features, is_inside, strict=True) if inside]

    def remove(self, features):
        gone = set(features)
        for layer in self.features.values():
            layer[:] = [feature for feature in layer if feature not in gone]
        return self


WIDTH, HEIGHT = 8000, 6000
MILLBROOK, FORT = shapely.box(1000, 1200, 2500, 2400), shapely.box(6000, 3600, 7000, 4800)
_TREES = "Ash Beech Cedar Dogwood Elm Fir Ginkgo Hazel Ironwood Juniper Katsura Larch Maple Nutmeg"
_TREES += " Oak Pine Quince Rowan Spruce Tupelo"


def draw_psaps(county, border=WIDTH / 2):
    """Draw the four PSAPs, with West and East meeting `border` metres east of the corner."""
    county.remove(county.zones("sos"))
    county.boundary("West", shapely.box(0, 0, border, HEIGHT) - MILLBROOK, NGUID="west")
    county.boundary("East", shapely.box(border, 0, WIDTH, HEIGHT) - FORT, NGUID="east")
    county.boundary("Millbrook", MILLBROOK, NGUID="millbrook")
    return county.boundary("Fort", FORT, NGUID="fort")


def four_psaps():
    """A county of 8 by 6 km with 640 addresses, on 40 streets that run east in blocks of 500 m.

    The PSAPs West and East have 296 and 304 addresses, Millbrook has 24 and Fort has 16.
    Millbrook's police lie on top of the sheriff, and an air ambulance covers the whole county. The
    lake's fire district has no addresses.
    """
    county, rng = draw_psaps(Dataset()), random.Random(1)
    whole, lake = shapely.box(0, 0, WIDTH, HEIGHT), shapely.box(5000, 240, 5600, 360)
    county.boundary("Sheriff", whole, "police.sheriff")
    county.boundary("Millbrook Police", MILLBROOK, "police.local")
    county.boundary("South Fire", shapely.box(0, 0, WIDTH, 3000) - lake, "fire")
    county.boundary("North Fire", shapely.box(0, 3000, WIDTH, HEIGHT) - FORT, "fire")
    county.boundary("Fort Fire", FORT, "fire").boundary("Lake Fire", lake, "fire")
    county.boundary("Ambulance", whole, "ems").boundary("Air Ambulance", whole, "ems.air")

    for row, name in enumerate(_TREES.split()):
        for block in range(16):
            west, north, first = 500 * block, 150 + 300 * row, 100 * (block + 1)
            middle = shapely.Point(west + 250, north)
            kind, code = ("Street", "68801") if block < 8 else ("Road", "68802")
            town = "Millbrook" if MILLBROOK.contains(middle) else "Unincorporated"
            if 9 <= block < 12 and 3 <= row < 11:
                town = "Fairview"
            sides = {"IncMuni_L": town, "IncMuni_R": town, "PostCode_L": code, "PostCode_R": code}
            line = [(west, north), (west + 500, north)]
            county.road(name, line, (first + 1, first + 99), (first, first + 98), kind, **sides)
            for odd, setback in ((1, 35), (0, -35)):
                house = rng.randrange(5, 45)
                position = west + 10 * house, north + setback
                number = first + 2 * house + odd
                county.address(number, name, position, kind, Inc_Muni=town, Post_Code=code)
    return county


_GALLATIN_ORIGIN, _GALLATIN_METRES_PER_DEGREE = (-111.3, 45.85), (77_650, 111_150)
_GALLATIN_STREET = ("DIRPRE", "ROADNAME", "ROADTYPE", "DIRSUF")
_GALLATIN_SERVICES = {"sos": "PSAP", "police": "LAW", "fire": "FIRE", "ems": "MEDICAL"}


def _read_gallatin(name):
    """Yield each feature's fields as text, or None for a blank, and its shape in metres."""
    for fields, shape in read_features(shared(f"real/gallatin-county-mt/{name}.geojson")):
        texts = {field: str(value or "").strip() or None for field, value in fields.items()}
        yield (
            texts,
            shapely.transform(
                shape, lambda xy: (xy - _GALLATIN_ORIGIN) * _GALLATIN_METRES_PER_DEGREE
            ),
        )


@cache
def gallatin():
    """Gallatin County's structures, roads and zones, with their faults. Copy it before editing."""
    county = Dataset(
        "GALLATIN",
        "MT",
        lambda shapes: shapely.transform(
            shapes, lambda xy: xy / _GALLATIN_METRES_PER_DEGREE + _GALLATIN_ORIGIN
        ),
    )
    place = {"Country": "US", "State": "MT", "County": "GALLATIN"}

    def street(fields):
        return dict(zip(STREET_FIELDS, map(fields.get, _GALLATIN_STREET), strict=True))

    for fields, point in _read_gallatin("structures"):
        own = {"Unit": fields["LV_APT"], "Inc_Muni": fields["CITY"], "Post_Code": fields["ZIPCODE"]}
        county.add(POINTS, point, Add_Number=int(fields["ADDRESS"]), **place | street(fields) | own)
    for fields, line in _read_gallatin("roads"):
        own = street(fields)
        for side, town, code in (("L", "MUNICIPALI", "ZIP_LEFT"), ("R", "MUNICIPA_1", "ZIP_RIGHT")):
            of_side = place | {
                "FromAddr": int(fields[f"FRADD{side}"] or 0),
                "ToAddr": int(fields[f"TOADD{side}"] or 0),
                "IncMuni": fields[town].replace("GALLATIN", "Unincorporated"),
                "PostComm": fields["COMMUNITY"],
                "PostCode": fields[code],
            }
            own |= {f"{name}_{side}": value for name, value in of_side.items()}
        county.add(ROADS, line, **own)
    for fields, polygon in _read_gallatin("agency_response"):
        for service, field in _GALLATIN_SERVICES.items():
            if name := fields[field]:
                uri = f"sip:{name.lower().replace(' ', '-')}@{service}.gallatin.example"
                county.boundary(name, polygon.buffer(0), service, ServiceURI=uri)
    return county

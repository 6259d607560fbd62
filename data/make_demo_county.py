"""Writes data/demo-county: Alder County, which does not exist, in the NENA-STA-006.2 model.

It is drawn in metres east and north of its south-west corner. data/README.md lists its hard cases.
Ids and random offsets follow the order in which features are added, so reordering changes them.
"""

import json
import math
import random
import sys
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import shapely
from shapely import LineString, Point, Polygon, box

# A feature's attributes, under their NENA field names.
Fields = dict[str, Any]

ORIGIN = (-99.9, 41.2)  # The longitude and latitude of the south-west corner.
METRES_PER_DEGREE = (83_800, 111_060)
STEWARD = "alder.example"
BLOCK_LENGTH = 150
HOUSE_SETBACK = 30

COUNTY = box(0, 0, 24_000, 18_000)
FAIRVIEW = box(4_200, 8_100, 6_000, 9_900) | box(5_400, 9_900, 6_900, 10_800)
MILTON = box(17_200, 4_300, 18_800, 5_700)
CAMPUS = box(6_100, 10_100, 6_700, 10_600)
FORT = Polygon([(15_500, 13_300), (18_400, 13_100), (18_700, 15_400), (16_000, 15_700)])
TOWNS = {"Fairview": FAIRVIEW, "Milton": MILTON}
DIVISION_ROAD_X = 12_000  # The fire districts meet along this road.
RIVER = [
    (x, 7_000 + 450 * math.sin(x / 1_900) + 120 * math.sin(x / 430)) for x in range(0, 24_001, 200)
]
SOUTH_OF_RIVER = Polygon([(0, 0), *RIVER, (24_000, 0)])
WEST = box(0, 0, DIVISION_ROAD_X, 18_000)

# For each layer and its service, the area of each agency.
AGENCIES = {
    ("PsapPolygon", "sos.psap"): {
        "Alder County 911": COUNTY - FAIRVIEW - FORT,
        "Fairview 911": FAIRVIEW,
        "Fort Baxter 911": FORT,
    },
    ("PolicePolygon", "responder.police"): {
        "Alder County Sheriff": COUNTY - FORT,
        "Fairview Police": FAIRVIEW,
        "Fairview College Police": CAMPUS,
        "Milton Police": MILTON,
        "Fort Baxter Police": FORT,
    },
    ("FirePolygon", "responder.fire"): {
        "West Alder Fire": WEST - FAIRVIEW,
        "East Alder Fire": COUNTY - WEST - FORT,
        "Fairview Fire": FAIRVIEW,
        "Fort Baxter Fire": FORT,
    },
    ("EmsPolygon", "responder.ems"): {
        "North Alder Ambulance": COUNTY - SOUTH_OF_RIVER,
        "South Alder Ambulance": SOUTH_OF_RIVER,
    },
}


class Place(NamedTuple):
    country: str
    state: str
    county: str
    town: str
    postal_city: str
    zip_code: str


# NENA's names for the fields of Place, in the same order.
POINT_PLACE_FIELDS = ("Country", "State", "County", "Inc_Muni", "Post_Comm", "Post_Code")
SIDE_PLACE_FIELDS = ("Country", "State", "County", "IncMuni", "PostComm", "PostCode")


def street(name: str, street_type: str | None = None, **other_fields: str) -> Fields:
    return {"St_Name": name, "St_PosTyp": street_type, **other_fields}


def point_beside(line: LineString, fraction: float, leftward: float) -> Point:
    """Return the point that is `fraction` of the way along a line, and `leftward` metres off it."""
    distance = line.length * fraction
    here, ahead = line.interpolate(distance), line.interpolate(distance + 1)
    return Point(here.x - (ahead.y - here.y) * leftward, here.y + (ahead.x - here.x) * leftward)


def find_place(point: Point) -> Place:
    if not COUNTY.contains(point):
        return Place("US", "NE", "Birch County", "Unincorporated", "Birchwood", "68899")
    town = next((name for name, area in TOWNS.items() if area.contains(point)), "Unincorporated")
    if WEST.contains(point):
        return Place("US", "NE", "Alder County", town, "Fairview", "68801")
    return Place("US", "NE", "Alder County", town, "Milton", "68802")


class CountyBuilder:
    """Collects the GeoJSON features of each layer."""

    def __init__(self) -> None:
        self.layers: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.random = random.Random(911)

    def add_feature(self, layer: str, indicator: str, geometry: Any, fields: Fields) -> None:
        """`indicator` stands for the layer in the feature's NGUID."""
        properties = {
            "NGUID": f"urn:emergency:uid:gis:{indicator}:{len(self.layers[layer]) + 1}:{STEWARD}",
            "DiscrpAgID": STEWARD,
            "DateUpdate": "2026-01-15T00:00:00Z",
        }
        properties |= {name: value for name, value in fields.items() if value is not None}
        in_degrees = shapely.transform(
            geometry, lambda xy: (xy / METRES_PER_DEGREE + ORIGIN).round(7)
        )
        self.layers[layer].append(
            {
                "type": "Feature",
                "properties": properties,
                "geometry": shapely.orient_polygons(in_degrees).__geo_interface__,
            }
        )

    def add_address(self, point: Point, number: int, name: Fields, **other_fields: Any) -> None:
        place = dict(zip(POINT_PLACE_FIELDS, find_place(point), strict=True))
        fields = {"Add_Number": number, **name, **place, **other_fields}
        self.add_feature("SiteStructureAddressPoint", "SSAP", point, fields)

    def add_segment(
        self, line: LineString, name: Fields, first: int, last: int, houses: int
    ) -> None:
        """Add a centerline, and `houses` address points on each side that is in the county.

        The right side has the even numbers from `first` to `last`, and the left the odd ones.
        """
        fields = dict(name)
        for side, leftward, parity in (("L", HOUSE_SETBACK, "O"), ("R", -HOUSE_SETBACK, "E")):
            number_offset = 1 if parity == "O" else 0
            place = find_place(point_beside(line, 0.5, leftward))
            for field, value in zip(SIDE_PLACE_FIELDS, place, strict=True):
                fields[f"{field}_{side}"] = value
            fields[f"FromAddr_{side}"] = first + number_offset
            fields[f"ToAddr_{side}"] = last + number_offset
            fields[f"Parity_{side}"] = parity
            if place.county != "Alder County":
                continue
            for house in range(houses):
                fraction = (house + self.random.uniform(0.3, 0.7)) / houses
                even_number = 2 * round((first + (last - first) * fraction) / 2)
                point = point_beside(line, fraction, leftward)
                self.add_address(point, even_number + number_offset, name)
        self.add_feature("RoadCenterLine", "RCL", line, fields)

    def add_road(
        self, corners: list[Any], name: Fields, first: int, per_block: int, houses: int
    ) -> None:
        """Add a segment from each corner to the next, each with the next `per_block` numbers."""
        for block, ends in enumerate(pairwise(corners)):
            low = first + block * per_block
            self.add_segment(LineString(ends), name, low, low + per_block - 2, houses)

    def add_grid(self, x: int, y: int, avenues: list[Fields], streets: list[Fields]) -> None:
        """Add a square grid centred on (x, y). Streets are North or South of the middle avenue."""
        middle = len(avenues) // 2
        offsets = [BLOCK_LENGTH * block for block in range(-middle, middle + 1)]
        for north, name in zip(offsets, avenues, strict=True):
            corners = [(x + east, y + north) for east in offsets]
            self.add_road(corners, name, first=100, per_block=100, houses=1)
        for east, name in zip(offsets, streets, strict=True):
            for direction, sign in (("North", 1), ("South", -1)):
                corners = [(x + east, y + sign * distance) for distance in offsets[middle:]]
                half = name | {"St_PreDir": direction}
                self.add_road(corners, half, first=100, per_block=100, houses=1)

    def add_towns(self) -> None:
        avenues = [
            street(name, "Avenue") for name in ("1st", "2nd", "3rd", "4th", "5th", "6th", "7th")
        ]
        names = ("Cedar", "Elm", "Oak", "Main", "Pine", "Walnut", "Saint Paul")
        streets = [street(name, "Street") for name in names]
        self.add_grid(5_100, 9_000, avenues, streets)  # Fairview
        self.add_grid(18_000, 5_000, avenues[1:6], streets[1:6])  # Milton
        self.add_road(
            [(4_350, 8_250), (4_350, 8_550)],
            street("E", "Street"),
            first=100,
            per_block=100,
            houses=2,
        )
        self.add_road(
            [(18_550, 4_700), (18_550, 5_000)],
            street("East", "Street"),
            first=100,
            per_block=100,
            houses=2,
        )
        self.add_road(
            [(6_150, 10_350), (6_650, 10_350)],
            street("College", "Drive"),
            first=2,
            per_block=98,
            houses=3,
        )
        self.add_road(
            [(5_550, 9_450), (5_850, 9_750)],
            street("Meadowlark", "Lane"),
            first=2,
            per_block=98,
            houses=0,
        )

        north_main = street("Main", "Street", St_PreDir="North")
        self.add_address(Point(5_130, 9_020), 100, north_main, LandmkName="Alder County Courthouse")
        self.add_address(Point(5_065, 9_040), 123, north_main, AddNum_Suf="1/2")
        self.add_address(Point(17_970, 5_020), 101, north_main, LandmkName="Milton Town Hall")
        self.add_address(Point(18_030, 5_020), 100, north_main)
        for index, unit in enumerate(("1A", "1B", "2A", "2B", "3A", "3B")):
            self.add_address(
                Point(4_835 + 12 * (index % 2), 9_170),
                210,
                street("Elm", "Street", St_PreDir="North"),
                Unit=f"Apartment {unit}",
                Floor=unit[0],
                AddDataURI="https://plans.alder.example/elm-court",
            )

    def add_countryside(self) -> None:
        def corners_northward(x: int) -> list[tuple[int, int]]:
            return [(x, y) for y in (0, 3_000, 6_000, 9_000, 12_000, 15_000, 18_000)]

        self.add_road(
            corners_northward(0),
            street("County Line", "Road"),
            first=1000,
            per_block=1000,
            houses=2,
        )
        self.add_road(
            corners_northward(DIVISION_ROAD_X),
            street("Division", "Road"),
            first=1000,
            per_block=1000,
            houses=2,
        )
        for y, name in ((3_000, "3"), (12_000, "12")):
            corners = [(x, y) for x in range(0, 24_001, 3_000)]
            self.add_road(
                corners,
                street(name, St_PreTyp="County Road"),
                first=10_000,
                per_block=1000,
                houses=2,
            )
        highway = [
            (6_000, 9_000),
            (9_000, 9_000),
            (12_000, 9_000),
            (15_000, 8_200),
            (17_200, 5_450),
        ]
        self.add_road(
            highway, street("9", St_PreTyp="State Highway"), first=20_000, per_block=1000, houses=2
        )
        winding = LineString(
            [(21_000 + 300 * math.sin(y / 500), y) for y in range(12_000, 8_999, -250)]
        )
        self.add_segment(winding, street("Rural Route 2"), first=2, last=298, houses=4)
        self.add_segment(
            LineString([(9_000, 5_000), (9_000, 8_400)]),
            street("Ferry", "Road"),
            first=898,
            last=100,
            houses=2,
        )
        self.add_road(
            [(3_000, 12_000), (3_000, 14_000), (4_200, 15_100)],
            street("Peña", "Road"),
            first=100,
            per_block=200,
            houses=2,
        )
        self.add_road(
            [(16_400, 14_300), (17_900, 14_400)],
            street("Garrison", "Boulevard"),
            first=100,
            per_block=200,
            houses=4,
        )

    def add_boundaries(self) -> None:
        for (layer, service), agencies in AGENCIES.items():
            for name, area in agencies.items():
                domain = name.lower().replace(" ", "-") + ".example"
                fields = {
                    "Country": "US",
                    "State": "NE",
                    "Agency_ID": domain,
                    "ServiceURI": f"sip:{service.rpartition('.')[2]}@{domain}",
                    "ServiceURN": f"urn:emergency:service:{service}",
                    "ServiceNum": "911",
                    "AVcard_URI": f"https://{domain}/vcard",
                    "DsplayName": name,
                }
                self.add_feature(layer, layer.removesuffix("Polygon"), area, fields)
        self.add_feature("ProvisioningPolygon", "Provisioning", COUNTY, {})


def main(folder: Path) -> None:
    county = CountyBuilder()
    county.add_towns()
    county.add_countryside()
    county.add_boundaries()
    folder.mkdir(exist_ok=True)
    for layer, features in county.layers.items():
        lines = ",\n".join(
            json.dumps(feature, ensure_ascii=False, separators=(",", ":")) for feature in features
        )
        text = f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n'
        (folder / f"{layer}.geojson").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("demo-county"))

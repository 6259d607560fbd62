"""Writes data/demo-county: Alder County, which does not exist, in the NENA-STA-006.2 model.

It is drawn in metres east and north of its south-west corner. data/README.md lists its hard cases.
"""

import json
import math
import random
import sys
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import Any

import shapely
from shapely import LineString, Point, Polygon, box

ORIGIN = (-99.9, 41.2)
METRES_PER_DEGREE = (83_800, 111_060)
STEWARD = "alder.example"
BLOCK = 150

COUNTY = box(0, 0, 24_000, 18_000)
FAIRVIEW = box(4_200, 8_100, 6_000, 9_900) | box(5_400, 9_900, 6_900, 10_800)
MILTON = box(17_200, 4_300, 18_800, 5_700)
CAMPUS = box(6_100, 10_100, 6_700, 10_600)
FORT = Polygon([(15_500, 13_300), (18_400, 13_100), (18_700, 15_400), (16_000, 15_700)])
TOWNS = {"Fairview": FAIRVIEW, "Milton": MILTON}
DIVISION_ROAD_X = 12_000  # the fire districts meet along it
RIVER = [
    (x, 7_000 + 450 * math.sin(x / 1_900) + 120 * math.sin(x / 430)) for x in range(0, 24_001, 200)
]
SOUTH_OF_RIVER = Polygon([(0, 0), *RIVER, (24_000, 0)])
WEST = box(0, 0, DIVISION_ROAD_X, 18_000)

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


def street(name: str, kind: str | None = None, **more: str) -> dict[str, Any]:
    return {"St_Name": name, "St_PosTyp": kind, **more}


def beside(line: LineString, fraction: float, leftward: float) -> Point:
    here, ahead = (line.interpolate(line.length * fraction + step) for step in (0, 1))
    return Point(here.x - (ahead.y - here.y) * leftward, here.y + (ahead.x - here.x) * leftward)


def place_at(point: Point) -> dict[str, str]:
    if not COUNTY.contains(point):
        county, town, post = "Birch County", "Unincorporated", ("Birchwood", "68899")
    else:
        county = "Alder County"
        town = next(
            (name for name, area in TOWNS.items() if area.contains(point)), "Unincorporated"
        )
        post = ("Fairview", "68801") if WEST.contains(point) else ("Milton", "68802")
    return {
        "country": "US",
        "state": "NE",
        "county": county,
        "town": town,
        "post": post[0],
        "zip": post[1],
    }


class County:
    def __init__(self) -> None:
        self.layers: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.random = random.Random(911)

    def add(self, layer: str, indicator: str, geometry: Any, fields: dict[str, Any]) -> None:
        common = {
            "NGUID": f"urn:emergency:uid:gis:{indicator}:{len(self.layers[layer]) + 1}:{STEWARD}",
            "DiscrpAgID": STEWARD,
            "DateUpdate": "2026-01-15T00:00:00Z",
        }
        in_degrees = shapely.transform(
            geometry, lambda xy: (xy / METRES_PER_DEGREE + ORIGIN).round(7)
        )
        self.layers[layer].append(
            {
                "type": "Feature",
                "properties": common
                | {name: value for name, value in fields.items() if value is not None},
                "geometry": shapely.orient_polygons(in_degrees).__geo_interface__,
            }
        )

    def address(self, at: Point, number: int, name: dict[str, Any], **more: Any) -> None:
        fields = ("Country", "State", "County", "Inc_Muni", "Post_Comm", "Post_Code")
        place = dict(zip(fields, place_at(at).values(), strict=True))
        self.add(
            "SiteStructureAddressPoint", "SSAP", at, {"Add_Number": number, **name, **place, **more}
        )

    def segment(
        self, line: LineString, name: dict[str, Any], first: int, last: int, houses: int
    ) -> None:
        """Even numbers from `first` to `last` on the right, and the odd ones on the left."""
        fields = dict(name)
        for side, leftward, odd in (("L", 30, 1), ("R", -30, 0)):
            names = ("Country", "State", "County", "IncMuni", "PostComm", "PostCode")
            place = place_at(beside(line, 0.5, leftward))
            fields |= {
                f"{field}_{side}": text for field, text in zip(names, place.values(), strict=True)
            }
            fields |= {f"FromAddr_{side}": first + odd, f"ToAddr_{side}": last + odd}
            fields[f"Parity_{side}"] = "O" if odd else "E"
            for house in range(houses if place["county"] == "Alder County" else 0):
                fraction = (house + self.random.uniform(0.3, 0.7)) / houses
                number = 2 * round((first + (last - first) * fraction) / 2) + odd
                self.address(beside(line, fraction, leftward), number, name)
        self.add("RoadCenterLine", "RCL", line, fields)

    def road(
        self, corners: list[Any], name: dict[str, Any], first: int, step: int, houses: int
    ) -> None:
        for block, ends in enumerate(pairwise(corners)):
            low = first + block * step
            self.segment(LineString(ends), name, low, low + step - 2, houses)

    def town(self, x: int, y: int, reach: int, avenues: list[Any], streets: list[Any]) -> None:
        """A grid centred on (x, y). Streets are North or South of the middle avenue."""
        steps = [BLOCK * step for step in range(-reach, reach + 1)]
        for offset, name in zip(steps, avenues, strict=True):
            self.road([(x + step, y + offset) for step in steps], name, 100, 100, 1)
        for offset, name in zip(steps, streets, strict=True):
            for direction, sign in (("North", 1), ("South", -1)):
                corners = [(x + offset, y + sign * step) for step in steps[reach:]]
                self.road(corners, name | {"St_PreDir": direction}, 100, 100, 1)

    def towns(self) -> None:
        avenues = [
            street(name, "Avenue") for name in ("1st", "2nd", "3rd", "4th", "5th", "6th", "7th")
        ]
        names = ("Cedar", "Elm", "Oak", "Main", "Pine", "Walnut", "Saint Paul")
        streets = [street(name, "Street") for name in names]
        self.town(5_100, 9_000, 3, avenues, streets)
        self.town(18_000, 5_000, 2, avenues[1:6], streets[1:6])
        self.road([(4_350, 8_250), (4_350, 8_550)], street("E", "Street"), 100, 100, 2)
        self.road([(18_550, 4_700), (18_550, 5_000)], street("East", "Street"), 100, 100, 2)
        self.road([(6_150, 10_350), (6_650, 10_350)], street("College", "Drive"), 2, 98, 3)
        self.road([(5_550, 9_450), (5_850, 9_750)], street("Meadowlark", "Lane"), 2, 98, 0)

        north_main = street("Main", "Street", St_PreDir="North")
        self.address(Point(5_130, 9_020), 100, north_main, LandmkName="Alder County Courthouse")
        self.address(Point(5_065, 9_040), 123, north_main, AddNum_Suf="1/2")
        self.address(Point(17_970, 5_020), 101, north_main, LandmkName="Milton Town Hall")
        self.address(Point(18_030, 5_020), 100, north_main)
        for at, unit in enumerate(("1A", "1B", "2A", "2B", "3A", "3B")):
            self.address(
                Point(4_835 + 12 * (at % 2), 9_170),
                210,
                street("Elm", "Street", St_PreDir="North"),
                Unit=f"Apartment {unit}",
                Floor=unit[0],
                AddDataURI="https://plans.alder.example/elm-court",
            )

    def countryside(self) -> None:
        def north(x: int) -> list[tuple[int, int]]:
            return [(x, y) for y in (0, 3_000, 6_000, 9_000, 12_000, 15_000, 18_000)]

        self.road(north(0), street("County Line", "Road"), 1000, 1000, 2)
        self.road(north(DIVISION_ROAD_X), street("Division", "Road"), 1000, 1000, 2)
        for y, name in ((3_000, "3"), (12_000, "12")):
            corners = [(x, y) for x in range(0, 24_001, 3_000)]
            self.road(corners, street(name, St_PreTyp="County Road"), 10_000, 1000, 2)
        highway = [
            (6_000, 9_000),
            (9_000, 9_000),
            (12_000, 9_000),
            (15_000, 8_200),
            (17_200, 5_450),
        ]
        self.road(highway, street("9", St_PreTyp="State Highway"), 20_000, 1000, 2)
        winding = LineString(
            [(21_000 + 300 * math.sin(y / 500), y) for y in range(12_000, 8_999, -250)]
        )
        self.segment(winding, street("Rural Route 2"), 2, 298, 4)
        self.segment(
            LineString([(9_000, 5_000), (9_000, 8_400)]), street("Ferry", "Road"), 898, 100, 2
        )
        self.road(
            [(3_000, 12_000), (3_000, 14_000), (4_200, 15_100)], street("Peña", "Road"), 100, 200, 2
        )
        self.road(
            [(16_400, 14_300), (17_900, 14_400)], street("Garrison", "Boulevard"), 100, 200, 4
        )

    def boundaries(self) -> None:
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
                self.add(layer, layer.removesuffix("Polygon"), area, fields)
        self.add("ProvisioningPolygon", "Provisioning", COUNTY, {})


def main(folder: Path) -> None:
    county = County()
    county.towns()
    county.countryside()
    county.boundaries()
    folder.mkdir(exist_ok=True)
    for layer, features in county.layers.items():
        lines = ",\n".join(
            json.dumps(f, ensure_ascii=False, separators=(",", ":")) for f in features
        )
        text = f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n'
        (folder / f"{layer}.geojson").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("demo-county"))

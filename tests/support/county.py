"""Small counties in the NENA model, drawn in metres east and north of one corner."""

import json
from collections import defaultdict
from datetime import UTC, datetime

import shapely

from tests.support.lost import point
from tests.support.outside import PROJECT
from tests.support.servers import InProcess

DEMO = PROJECT / "data" / "demo-county"
# The demo county's own frame.
ORIGIN, METRES_PER_DEGREE = (-99.9, 41.2), (83_800, 111_060)
LAYERS = {
    "sos": "PsapPolygon",
    "police": "PolicePolygon",
    "fire": "FirePolygon",
    "ems": "EmsPolygon",
}
HOME = {"country": "US", "A1": "NE", "A2": "Alder County"}
FAIRVIEW = {**HOME, "A3": "Fairview"}
COURTHOUSE = {**FAIRVIEW, "PRD": "North", "RD": "Main", "STS": "Street", "HNO": 100}


def degrees(east, north):
    """Latitude and longitude."""
    return ORIGIN[1] + north / METRES_PER_DEGREE[1], ORIGIN[0] + east / METRES_PER_DEGREE[0]


def at(east, north):
    return point(*degrees(east, north))


def iso_time(seconds):
    """A time as a steward writes it in an Effective or Expire field."""
    return datetime.fromtimestamp(int(seconds), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def in_degrees(geometry):
    return shapely.transform(geometry, lambda xy: xy / METRES_PER_DEGREE + ORIGIN)


def read_features(path):
    """The properties and geometry of each feature of a GeoJSON file, without GDAL."""
    features = json.loads(path.read_text(encoding="utf-8"))["features"]
    return [(f["properties"], shapely.geometry.shape(f["geometry"])) for f in features]


def write_features(path, features):
    """Whole or not at all, as a careful upload is."""
    written = [
        {"type": "Feature", "properties": fields, "geometry": shape and shape.__geo_interface__}
        for fields, shape in features
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(".draft")
    draft.write_text(json.dumps({"type": "FeatureCollection", "features": written}))
    draft.replace(path)


class County:
    def __init__(self, folder, name="Alder County", state="NE", to_degrees=in_degrees):
        self.folder = folder
        self.layers = defaultdict(list)
        self._place = {"Country": "US", "State": state, "County": name}
        self._to_degrees = to_degrees

    def add(self, layer, geometry, **fields):
        fields = {"NGUID": f"{layer}-{len(self.layers[layer]) + 1}", **fields}
        self.layers[layer].append((fields, geometry and self._to_degrees(geometry)))
        return self

    def boundary(self, name, area, service="sos", **fields):
        """`area` is a polygon, or the west, south, east and north of a box."""
        urn = "sos.psap" if service == "sos" else f"responder.{service}"
        own = {
            "DsplayName": name,
            "ServiceURI": f"sip:{name.lower().replace(' ', '-')}@example.org",
            "ServiceURN": f"urn:emergency:service:{urn}",
        }
        layer = LAYERS.get(service.partition(".")[0], "ServiceBoundaryPolygon")
        return self.add(layer, shapely.box(*area) if type(area) is tuple else area, **own | fields)

    def halves(self):
        """Two PSAPs, West and East, that meet 1,000 m east of the corner."""
        return self.boundary("West", (0, 0, 1000, 1000)).boundary("East", (1000, 0, 2000, 1000))

    def address(self, number, name, position, kind="Street", **fields):
        own = {**self._place, "Add_Number": number, "St_Name": name, "St_PosTyp": kind}
        return self.add("SiteStructureAddressPoint", shapely.Point(position), **own | fields)

    def road(self, name, line, left=(0, 0), right=(0, 0), kind="Street", **fields):
        own = {"St_Name": name, "St_PosTyp": kind}
        for side, (first, last) in (("L", left), ("R", right)):
            own |= {f"{field}_{side}": text for field, text in self._place.items()}
            own |= {f"FromAddr_{side}": first, f"ToAddr_{side}": last}
        line = shapely.LineString(line) if type(line) is list else line
        return self.add("RoadCenterLine", line, **own | fields)

    def write(self):
        for layer, features in self.layers.items():
            write_features(self.folder / f"{layer}.geojson", features)
        return self.folder

    def load(self, **sections):
        return InProcess(self.write(), **sections)


def demo_addresses():
    """Each point's address with its position, and each range's ends and middle with none."""
    names = {"PRD": "St_PreDir", "STP": "St_PreTyp", "RD": "St_Name", "STS": "St_PosTyp"}

    def elements(fields, **more):
        return HOME | {e: str(fields[name]) for e, name in (names | more).items() if name in fields}

    own = {"HNO": "Add_Number", "HNS": "AddNum_Suf", "A3": "Inc_Muni", "PC": "Post_Code"}
    points = read_features(DEMO / "SiteStructureAddressPoint.geojson")
    found = [(elements(fields, **own), (point.x, point.y)) for fields, point in points]
    for fields, _ in read_features(DEMO / "RoadCenterLine.geojson"):
        for side in (side for side in "LR" if fields[f"County_{side}"] == HOME["A2"]):
            first, last = fields[f"FromAddr_{side}"], fields[f"ToAddr_{side}"]
            street = elements(fields, A3=f"IncMuni_{side}", PC=f"PostCode_{side}")
            numbers = (first, first + (last - first) // 4 * 2, last)
            found += [(street | {"HNO": str(number)}, None) for number in numbers]
    return found


def assert_is_the_demo_county(county, demo):
    assert all(
        county.agencies(address) == demo.agencies(address) for address, _ in demo_addresses()
    )

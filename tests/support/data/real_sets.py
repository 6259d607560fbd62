"""Real address points, each with what its publisher says of it."""

import csv
import io
import time
from collections import Counter
from statistics import median

import shapely

from ecrf.lost.messages import FindService, FindServiceResponse
from ecrf.model.shapes import Point
from tests.support.county import County, read_features
from tests.support.data import real
from tests.support.lost import POLICE, SOS
from tests.support.outside import shared
from tests.support.servers import InProcess

SETS = ("gallatin", "eminence", "vermont", "alexandria")
STREET = ("PRD", "STP", "RD", "STS", "POD")


def published(name):
    """The files, and each point's address and position."""
    if name == "alexandria":
        path = shared("real/formats/alexandria-va-Address_Points.csv")
        names = {
            "HNO": "STNUM",
            "HNS": "STALPHA",
            "PRD": "STPFX",
            "RD": "STNAME",
            "STS": "STTYPE",
            "PC": "ZIP",
        }
        rows = csv.DictReader(io.StringIO(path.read_text("utf-8-sig")))
        return [path], [
            (real.elements_from(r, **names) | {"A3": "Alexandria"}, (float(r["X"]), float(r["Y"])))
            for r in rows
        ]
    if name == "eminence":
        paths = [shared("real/eminence-ky/addresses.geojson")]
        names = {
            "HNO": "Add_Number",
            "PRD": "St_PreDir",
            "RD": "St_Name",
            "STS": "St_PosTyp",
            "A3": "Inc_Muni",
            "PC": "Post_Code",
        }
    else:
        paths = list(shared("real/vermont-e911").iterdir())
        names = {"HNO": "HOUSE_NUMBER", "HNS": "HOUSE_NUMBERSUFFIX", "A3": "TOWNNAME", "PC": "ZIP"}
        names |= dict(zip(STREET, ("PD", "PT", "SN", "ST", "SD"), strict=True))
    return paths, [
        (real.elements_from(f, **names), (p.x, p.y))
        for path in paths
        for f, p in read_features(path)
    ]


class RealSet:
    """Where a set has no boundaries, four PSAPs meet in the middle of it."""

    def __init__(self, name, folder):
        if name == "gallatin":
            self.ecrf, self.service, points = real.gallatin(), POLICE, real.gallatin_structures()
        else:
            paths, points = published(name)
            x, y = (
                median(axis) + 1e-8
                for axis in zip(*(position for _, position in points), strict=True)
            )
            county = County(folder, to_degrees=lambda shape: shape)
            for at, (east, north) in enumerate(((1, 1), (1, -1), (-1, 1), (-1, -1))):
                county.boundary(f"Quarter {at}", shapely.box(x, y, x + east, y + north))
            profile = str(real.TEST_PROFILES / "address-points.toml")
            self.ecrf, self.service = (
                InProcess(*paths, county.write(), data={"profile": profile}),
                SOS,
            )
        self.book = self.ecrf.responder.validator.book
        self.names = {address.get("RD", "").upper().replace(" ", "") for address, _ in points}
        counts = Counter(line_of(address) for address, _ in points)
        self.unique = [
            (a, p)
            for a, p in points
            if counts[line_of(a)] == 1 and "RD" in a and (a.get("HNO", "0") != "0" or "HNS" in a)
        ]

    def routed(self, place):
        """The agency, and whether the answer has a warning."""
        response = self.ecrf.responder.respond(FindService(place, self.service), time.time())
        if not isinstance(response, FindServiceResponse):
            return None, True
        return response.mappings[0].display_name, bool(response.warnings)

    def has_psap_at(self, position):
        request = FindService(Point(*position[::-1]), SOS)
        return isinstance(self.ecrf.responder.respond(request, time.time()), FindServiceResponse)

    def outcome(self, address, position):
        """How the route of an address compares with that of the position that it is meant for."""
        agency, is_warned = self.routed(address)
        if agency is None:
            return "no route"
        is_right = agency == self.routed(Point(*position[::-1]))[0]
        return f"{'right' if is_right else 'wrong'}{' with a warning' if is_warned else ''}"


def cambridge_list():
    """Cambridge's addresses. The list has no coordinates, so each gets an invented position."""
    path = shared("real/cambridge-ma/Master_Address_Database_with_MapLot_and_BldgID.csv")
    rows = csv.reader(io.StringIO(path.read_text("utf-8-sig")))
    lines = sorted({tuple(text.strip() for text in row[1:6]) for row in rows})
    return [
        (
            real.elements_from(dict(enumerate(line)), HNO=0, HNS=1, RD=2, STS=3, POD=4)
            | {"A1": "MA", "A3": "Cambridge"},
            (-71.16 + at % 150 / 2000, 42.35 + at // 150 / 2000),
        )
        for at, line in enumerate(lines)
    ]


def line_of(address):
    return tuple(address.get(element, "").upper() for element in ("HNO", "HNS", *STREET, "UNIT"))

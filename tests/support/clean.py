"""A county with no fault in it, for planting faults in. Its features have short ids."""

import shapely

from tests.support.county import County
from tests.support.schemas import POINTS, ROADS

STEWARD = {"DiscrpAgID": "alder.example", "DateUpdate": "2026-01-15T00:00:00Z"}
AGENCY = {
    "Country": "US",
    "State": "NE",
    "Agency_ID": "a.example",
    "AVcard_URI": "https://a.example/v",
}


class CleanCounty(County):
    """Main Street runs east through the town of Ash in three blocks, m1 to m3. Oak Street leaves
    it northwards. Two PSAPs meet 1,000 m east, beyond them all."""

    def __init__(self, folder):
        super().__init__(folder)
        self.boundary("West", (0, 0, 1000, 1000), NGUID="west").boundary(
            "East", (1000, 0, 2000, 1000), NGUID="east"
        )
        for service in ("police", "fire", "ems"):
            self.boundary(service, (0, 0, 2000, 1000), service, NGUID=service)
        self.add("ProvisioningPolygon", shapely.box(0, 0, 2000, 1000), NGUID="ours")
        self.add(
            "A3Polygon", shapely.box(50, 50, 950, 950), **self._place, Inc_Muni="Ash", NGUID="ash"
        )
        for block in (1, 2, 3):
            line = [(200 * block - 100, 500), (200 * block + 100, 500)]
            self.block("Main", line, 100 * block, NGUID=f"m{block}")
            for number, north in ((100 * block + 51, 530), (100 * block + 50, 470)):
                self.address(number, "Main", (200 * block, north), NGUID=f"p{number}")
        self.block("Oak", [(300, 500), (300, 800)], 100, NGUID="oak")

    def add(self, layer, geometry, **fields):
        return super().add(layer, geometry, **STEWARD | fields)

    def boundary(self, name, area, service="sos", **fields):
        return super().boundary(name, area, service, **AGENCY | fields)

    def address(self, number, name, position, **fields):
        own = {"Inc_Muni": "Ash", "MSAGComm": "ASH", "ESN": "101"}
        return super().address(number, name, position, **own | fields)

    def block(self, name, line, first, **fields):
        own = {"Parity_L": "O", "Parity_R": "E"}
        for side in "LR":
            own |= {f"IncMuni_{side}": "Ash", f"MSAGComm_{side}": "ASH", f"ESN_{side}": "101"}
        return self.road(name, line, (first + 1, first + 99), (first, first + 98), **own | fields)

    def edit(self, feature_id, geometry=None, **changes):
        for layer, features in self.layers.items():
            for at, (fields, shape) in enumerate(features):
                if fields["NGUID"] == feature_id:
                    kind = {POINTS: shapely.Point, ROADS: shapely.LineString}.get(
                        layer, lambda box: shapely.box(*box)
                    )
                    features[at] = (
                        fields | changes,
                        self._to_degrees(kind(geometry)) if geometry else shape,
                    )
        return self

"""A county with no fault in it, for planting faults in. Its features have short ids."""

import shapely

from tests.support.county import County
from tests.support.data.schemas import POINTS, ROADS

STEWARD = {"DiscrpAgID": "alder.example", "DateUpdate": "2026-01-15T00:00:00Z"}
AGENCY = {
    "Country": "US",
    "State": "NE",
    "Agency_ID": "a.example",
    "AVcard_URI": "https://a.example/v",
}


class CleanCounty(County):
    """A county 2,000 m wide and 1,000 m high. Positions are metres from its south-west corner.

    | Ids                   | Features                                                        |
    |-----------------------|-----------------------------------------------------------------|
    | west, east            | Two PSAPs, which meet at x = 1000                               |
    | police, fire, ems     | One polygon for each responder, covering the county             |
    | ours                  | The provisioning boundary                                       |
    | ash                   | The town of Ash, which is in the west and has all the addresses |
    | m1, m2, m3            | Main Street's 100 to 300 blocks, from (100, 500) to (700, 500)  |
    | oak                   | Oak Street's 100 block, from (300, 500) to (300, 800)           |
    | p150, p151, ..., p351 | A house on each side of each block of Main Street, odd to north |
    """

    def __init__(self, folder):
        super().__init__(folder)
        self.boundary("West", (0, 0, 1000, 1000), NGUID="west")
        self.boundary("East", (1000, 0, 2000, 1000), NGUID="east")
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
        defaults = {"Inc_Muni": "Ash", "MSAGComm": "ASH", "ESN": "101"}
        return super().address(number, name, position, **defaults | fields)

    def block(self, name, line, first, **fields):
        """Add a centerline with the hundred numbers from `first` on, odd on the left."""
        defaults = {"Parity_L": "O", "Parity_R": "E"}
        for side in "LR":
            defaults |= {f"IncMuni_{side}": "Ash", f"MSAGComm_{side}": "ASH", f"ESN_{side}": "101"}
        return self.road(
            name, line, (first + 1, first + 99), (first, first + 98), **defaults | fields
        )

    def edit(self, feature_id, geometry=None, **changes):
        """Change a feature's fields, and move it if `geometry` gives new coordinates."""
        for layer, features in self.layers.items():
            for row, (fields, shape) in enumerate(features):
                if fields["NGUID"] != feature_id:
                    continue
                if geometry:
                    shape = self._to_degrees(_make_shape(layer, geometry))
                features[row] = (fields | changes, shape)
        return self


def _make_shape(layer, coordinates):
    """Make a point, a line or a box, whichever the layer holds."""
    if layer == POINTS:
        return shapely.Point(coordinates)
    if layer == ROADS:
        return shapely.LineString(coordinates)
    return shapely.box(*coordinates)

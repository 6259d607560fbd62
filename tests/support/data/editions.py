"""Numbered editions of one county, made so that an answer from two mixed versions is wrong."""

from tests.support.county import HOME, County
from tests.support.data.formats import write_layers

MAIN = {**HOME, "RD": "Main", "STS": "Street", "HNO": 5}
UNGATED = '[reload]\npoll_seconds = 0.05\nsettle_seconds = 0.2\ngate = "off"\n'


def edition(folder, number):
    """Write one edition as a GeoPackage in `folder`, and return the file's path.

    The addresses are always in the agency "Right N", but they and the agency change sides with each
    edition. So the addresses of one edition, with the boundaries of the one before or after it,
    route to "Wrong N".
    """
    west, east = (0, 0, 1000, 1000), (1000, 0, 2000, 1000)
    right, wrong = (west, east) if number % 2 else (east, west)
    county = County(folder).boundary(f"Right {number}", right).boundary(f"Wrong {number}", wrong)
    right_west_edge, *_ = right
    for house in range(5, 200):
        county.address(house, "Main", (right_west_edge + 500, 300 + house))
    return write_layers(folder, county.layers, "gpkg") / "county.gpkg"

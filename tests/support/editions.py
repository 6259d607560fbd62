"""Data in which an answer from a mixture of two versions shows."""

from tests.support.county import HOME, County
from tests.support.formats import write_layers

MAIN = {**HOME, "RD": "Main", "STS": "Street", "HNO": 5}
UNGATED = '[reload]\npoll_seconds = 0.05\nsettle_seconds = 0.2\ngate = "off"\n'


def edition(folder, number):
    """In each edition the address changes sides, and so do the agencies' names.

    Addresses of one edition with boundaries of the one before or after would give Wrong.
    """
    west, east = (0, 0, 1000, 1000), (1000, 0, 2000, 1000)
    right, wrong = (west, east) if number % 2 else (east, west)
    county = County(folder).boundary(f"Right {number}", right).boundary(f"Wrong {number}", wrong)
    for house in range(5, 200):
        county.address(house, "Main", (right[0] + 500, 300 + house))
    return write_layers(folder, county.layers, "gpkg") / "county.gpkg"

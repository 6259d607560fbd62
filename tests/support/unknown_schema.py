"""Small layers that no built-in profile describes."""

import shapely

from tests.support.county import in_degrees, write_features


def write_houses(folder, name="houses"):
    houses = [
        ({"NUM": 2 * n + 2, "STREET": "Main St"}, in_degrees(shapely.Point(20 * n, 500)))
        for n in range(30)
    ]
    write_features(folder / f"{name}.geojson", houses)


def write_zones(folder):
    zone = {"FIRE": "Ash VFD", "POLICE": "Ash Sheriff"}
    write_features(folder / "zones.geojson", [(zone, in_degrees(shapely.box(0, 0, 900, 900)))])

"""True curves in Esri JSON. The expected lengths and areas are those of school geometry."""

import json
from math import pi

import pytest
import shapely

from ecrf.model.problems import InputError
from ecrf.sources.readers.esri_curves import linearize
from tests.support.county import County, at, degrees
from tests.support.data.formats import esri_json
from tests.support.data.schemas import PSAP
from tests.support.servers import InProcess

# Each ring, and its area and bounds.
RINGS = {
    "half circle": ([[-2, 0], {"c": [[2, 0], [0, 2]]}, [-2, 0]], 2 * pi, (-2, 0, 2, 2)),
    "other half": ([[-2, 0], {"c": [[2, 0], [0, -2]]}, [-2, 0]], 2 * pi, (-2, -2, 2, 0)),
    "whole circle": ([[0, 0], {"c": [[0, 0], [4, 0]]}], 4 * pi, (0, -2, 4, 2)),
    "straight arc": ([[0, 0], {"c": [[2, 2], [1, 1]]}, [2, 0], [0, 0]], 2, (0, 0, 2, 2)),
    "minor arc": ([[0, 2], {"a": [[2, 0], [0, 0], 1, 1]}, [0, 0], [0, 2]], pi, (0, 0, 2, 2)),
    "major arc": ([[0, 2], {"a": [[2, 0], [0, 0], 0, 0]}, [0, 0], [0, 2]], 3 * pi, (-2, -2, 2, 2)),
    "circle by center": ([[2, 0], {"a": [[2, 0], [0, 0], 0, 1]}], 4 * pi, (-2, -2, 2, 2)),
    "ellipse": ([[4, 0], {"a": [[4, 0], [0, 0], 0, 1, 0, 4, 0.5]}], 8 * pi, (-4, -2, 4, 2)),
    "upright": ([[0, 4], {"a": [[0, 4], [0, 0], 0, 1, pi / 2, 4, 0.5]}], 8 * pi, (-2, -4, 2, 4)),
    # This is the parabola y = x (3 - x).
    "Bezier": ([[0, 0], {"b": [[3, 0], [1, 3], [2, 3]]}, [0, 0]], 4.5, (0, 0, 3, 2.25)),
    "with z": ([[-2, 0, 9], {"c": [[2, 0, 9], [0, 2]]}, [-2, 0, 9]], 2 * pi, (-2, 0, 2, 2)),
}


@pytest.mark.parametrize(("ring", "area", "bounds"), RINGS.values(), ids=RINGS)
def test_ring(ring, area, bounds):
    (points,) = linearize({"curveRings": [ring]})["rings"]
    assert points[0] == points[-1] == ring[0][:2]
    assert shapely.Polygon(points).area == pytest.approx(area, rel=1e-4)
    assert shapely.Polygon(points).bounds == pytest.approx(bounds, abs=1e-4)


def test_path_keeps_its_direction():
    (points,) = linearize({"curvePaths": [[[-2, 0], {"c": [[2, 0], [0, 2]]}, [5, 0]]]})["paths"]
    assert (points[0], points[-1]) == ([-2, 0], [5, 0])
    assert shapely.LineString(points).length == pytest.approx(2 * pi + 3, rel=1e-5)


def position(east, north):
    return degrees(east, north)[::-1]


def write_halves(folder, border):
    """Write two PSAPs. The border runs from south to north, and West is a ring with curves."""
    layer = esri_json(County(folder).halves().layers[PSAP])
    south, north = position(1000, 0), position(1000, 1000)
    west = [south, position(0, 0), position(0, 1000), north, {"c": [south, border]}]
    east = [south, {"c": [north, border]}, position(2000, 1000), position(2000, 0), south]
    for feature, ring in zip(layer["features"], (west, east), strict=True):
        feature["geometry"] = {"curveRings": [ring]}
    (folder / f"{PSAP}.json").write_text(json.dumps(layer), encoding="utf-8")
    return folder


def test_calls_follow_a_curved_border(tmp_path):
    server = InProcess(write_halves(tmp_path, border=position(1200, 500)))
    assert server.find(at(1190, 500)).outcome == "West"
    assert server.find(at(1210, 500)).outcome == "East"
    assert server.find(at(1150, 950)).outcome == "East"


@pytest.mark.parametrize("border", [None, [1], ["a", "b"], [1e308, -1e308]])
def test_malformed_curve_is_named(tmp_path, border):
    with pytest.raises(InputError, match=rf"{PSAP}\.json.*feature 1: its curveRings are malformed"):
        InProcess(write_halves(tmp_path, border))

"""The review of an edit to Gallatin County's zones, against Shapely on the county's own files."""

import shutil
from collections import Counter, defaultdict

import pytest
import shapely
from pyproj import Geod

from tests.support.county import read_features, write_features
from tests.support.outside import PROFILES, shared
from tests.support.reviews import all_rows, ready_review
from tests.support.workbench import Workbench

COLUMNS = {"police": "LAW", "fire": "FIRE", "ems": "MEDICAL"}


def agency_areas(zones, column):
    parts = defaultdict(list)
    for fields, shape in zones:
        parts[fields[column]].append(shapely.make_valid(shape, method="structure"))
    return {name: shapely.union_all(shapes) for name, shapes in parts.items()}


def square_metres(shape):
    polygons = [part for part in shapely.get_parts(shape) if part.area]
    geod = Geod(ellps="WGS84")
    return sum(geod.geometry_area_perimeter(shapely.orient_polygons(p))[0] for p in polygons)


def test_a_zone_takes_a_strip_from_its_neighbours(tmp_path):
    folder = tmp_path / "data" / "gallatin"
    shutil.copytree(shared("real/gallatin-county-mt"), folder, copy_function=shutil.copyfile)
    folder.chmod(0o700)
    old = read_features(folder / "agency_response.geojson")
    (amsterdam,) = (shape for fields, shape in old if fields["OBJECTID"] == 25106)
    grown = amsterdam.buffer(0.04)
    new = []
    for fields, shape in old:
        if shape is amsterdam:
            shape = grown
        elif shape.intersects(grown):
            shape = shapely.make_valid(shape, method="structure") - grown
        if not shape.is_empty:
            new.append((fields, shape))

    profile = ("--profile", PROFILES / "gallatin-county.toml")
    with Workbench(tmp_path / "server", folder.parent, *profile) as server:
        write_features(folder / "agency_response.geojson", new)
        review = ready_review(server, "gallatin")
        rows = all_rows(server, review, list="addresses_moved")

    structures = read_features(folder / "structures.geojson")
    expected_rows, expected_areas = set(), {}
    for service, column in COLUMNS.items():
        before, after = agency_areas(old, column), agency_areas(new, column)
        for giver, taker in ((g, t) for g in before for t in after if g != t):
            ground = before[giver].intersection(after[taker]).difference(before.get(taker))
            if square_metres(ground) > 1000:
                expected_areas[service, giver, taker] = square_metres(ground)
                is_inside = shapely.intersects(ground, [point for _, point in structures])
                expected_rows |= {
                    (service, giver, taker, str(structures[place][0]["OBJECTID"]))
                    for place in is_inside.nonzero()[0]
                }

    assert len(expected_rows) > 1000
    assert {(r["service"], r["before"], r["after"], r["feature_id"]) for r in rows} == expected_rows
    moves = {
        (move["service"], move["from"], move["to"]): move
        for move in review["moves"]
        if move["from"] != "no route" and move["square_metres"] > 1000
    }
    areas = {pair: move["square_metres"] for pair, move in moves.items()}
    assert areas == pytest.approx(expected_areas, rel=0.001)
    counts = Counter({pair: move["addresses"] for pair, move in moves.items()})
    assert counts == Counter(row[:3] for row in expected_rows)

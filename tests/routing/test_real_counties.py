"""Real counties' files, unchanged, against brute force."""

import random
from collections import defaultdict

import numpy as np
import pyproj
import pytest
import shapely

from tests.support import real
from tests.support.formats import read_layer
from tests.support.lost import EMS, FIRE, POLICE, civic, point
from tests.support.oracle import Outline, names_at, outlines
from tests.support.outside import PROFILES, shared

COLUMNS = {POLICE: "LAW", FIRE: "FIRE", EMS: "MEDICAL"}
KANSAS_LAYERS = {"PSAP_3419": "EPSG:3419", "PSAP_3420": "EPSG:3420"}


def gallatin_zones(service):
    return outlines(shared("real/gallatin-county-mt/agency_response.geojson"), COLUMNS[service])


def true_agencies(service):
    structures = real.gallatin_structures()
    found = names_at(gallatin_zones(service), [position for _, position in structures])
    assert len(found) == 3574
    return [(address, name) for (address, _), (name,) in zip(structures, found, strict=True)]


def street_line(address):
    return tuple(map(address.get, ("HNO", "PRD", "RD", "STS", "POD", "UNIT")))


def test_every_gallatin_structure_gets_the_agencies_of_its_zone(serve, figure):
    server = serve(
        shared("real/gallatin-county-mt"), "--profile", PROFILES / "gallatin-county.toml"
    )
    disputed = set()
    for service in COLUMNS:
        expected = true_agencies(service)
        of_duplicates = defaultdict(set)
        for address, name in expected:
            of_duplicates[street_line(address)].add(name)
        for at, (address, name) in enumerate(expected):
            reply = server.find(civic(**address), service)
            if reply.name != name:
                assert len(of_duplicates[street_line(address)]) > 1, address
                assert reply.error == "notFound", address
                disputed.add(at)
    figure("Gallatin structures not routed, since duplicates disagree", len(disputed))


def test_gallatin_ranges_alone_give_the_same_agencies(figure):
    ecrf = real.gallatin(with_points=False)
    agree = np.all(
        [
            [
                ecrf.find(civic(**address), service).name == name
                for address, name in true_agencies(service)
            ]
            for service in COLUMNS
        ],
        axis=0,
    )
    figure(
        "Gallatin structures with all three agencies right by range alone", f"{agree.mean():.1%}"
    )
    assert agree.mean() >= 0.94


def kansas_name(fields):
    return (fields["DISPLAY"] or f"PSAP {fields['STEWARD']}").strip()


def test_all_kansas_psaps_are_served(serve):
    database = shared("real/kansas-psap/PSAP_Data.gdb")
    server = serve(database, "--profile", PROFILES / "kansas-psap.toml")
    served = 0
    for layer, crs in KANSAS_LAYERS.items():
        to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326")
        for fields, polygon in read_layer(database, layer)[0]:
            inside = polygon.point_on_surface()
            assert (
                kansas_name(fields)
                in server.find(point(*to_degrees.transform(inside.x, inside.y))).names
            )
            served += 1
    assert served == 111


def assert_agrees(ecrf, service, points, expected):
    """Where no polygon holds a point, any route must say that it came from a gap."""
    for (x, y), names in zip(points, expected, strict=True):
        reply = ecrf.find(point(y, x), service)
        if names:
            assert reply.name in names, (y, x)
            assert "boundaryGap" not in reply.warnings
            assert set(reply.names) == names or "boundaryOverlap" in reply.warnings, (y, x)
        else:
            assert reply.error == "notFound" or "boundaryGap" in reply.warnings, (y, x)


def test_random_points_in_kansas():
    """The oracle works in each layer's own State Plane feet."""
    database = shared("real/kansas-psap/PSAP_Data.gdb")
    points = np.random.default_rng(1).uniform((-102.2, 36.9), (-94.5, 40.1), (10_000, 2))
    expected = [set() for _ in points]
    for layer, crs in KANSAS_LAYERS.items():
        feet = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(*points.T)
        areas = [Outline(kansas_name(f), polygon) for f, polygon in read_layer(database, layer)[0]]
        for names, more in zip(expected, names_at(areas, np.column_stack(feet)), strict=True):
            names |= more
    assert 8000 < sum(map(bool, expected)) < 10_000
    assert_agrees(real.kansas(), "urn:service:sos", points, expected)


@pytest.mark.parametrize("service", COLUMNS)
def test_random_points_near_gallatin_borders(service):
    zones, rng = gallatin_zones(service), np.random.default_rng(2)
    points = rng.choice(np.concatenate([zone.edges[:, :2] for zone in zones]), 2000)
    points += rng.normal(size=points.shape) * 10 ** rng.uniform(-5, -2, (len(points), 1))
    assert_agrees(real.gallatin(), service, points, names_at(zones, points))


def test_points_on_edges_and_vertices():
    zones, ecrf = gallatin_zones(FIRE), real.gallatin()
    edges = random.Random(3).sample(list(np.concatenate([zone.edges for zone in zones])), 500)
    for edge in edges:
        for x, y in (edge[:2], (edge[:2] + edge[2:]) / 2):
            first, again = (ecrf.find(point(y, x), FIRE) for _ in range(2))
            assert first.outcome == again.outcome
            if (x, y) == tuple(edge[:2]):
                assert first.name
                assert "boundaryGap" not in first.warnings
            # The middle of an edge can round to just outside it, into a sliver or the next county.
            reach = 2e-7 if "boundaryGap" in first.warnings else 1e-12
            near = {zone.name for zone in zones if zone.distance(np.array([x, y])) < reach}
            assert first.name in {None, *near, *names_at(zones, [(x, y)])[0]}, (y, x)


def test_points_in_holes():
    path = shared("real/gallatin-county-mt/agency_response.geojson")
    parts = shapely.get_parts([polygon for _, polygon in read_layer(path)[0]])
    parts = [*parts, *shapely.get_parts(shapely.union_all(shapely.buffer(parts, 0)))]
    holes = [shapely.Polygon(ring) for part in parts for ring in part.interiors]
    points = shapely.get_coordinates([h.point_on_surface() for h in holes if h.area > 1e-10])
    assert len(points) > 30
    for service in COLUMNS:
        assert_agrees(real.gallatin(), service, points, names_at(gallatin_zones(service), points))

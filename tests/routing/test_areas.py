"""An area goes to the agency that serves most of it."""

from collections import Counter
from functools import cache

import numpy as np
import pytest
import shapely
from geographiclib.geodesic import Geodesic

from tests.support.county import degrees
from tests.support.data import real
from tests.support.lost import POLICE, SRS, arc_band, circle, ellipse, point, polygon
from tests.support.oracle import names_at, outlines, samples
from tests.support.outside import shared

RAYS, RINGS = 120, 40
ALEUTIANS_WEST, GUAM = "02016", "66010"


def ring(*corners):
    return polygon(*(degrees(*corner) for corner in corners))


def test_overlap_is_summed_over_an_agencys_polygons(county):
    county.boundary("Split", (0, 0, 300, 1000)).boundary("Split", (700, 0, 1000, 1000))
    ecrf = county.boundary("Whole", (300, 0, 700, 1000)).load()
    assert ecrf.find(ring((0, 0), (1000, 0), (1000, 1000), (0, 1000))).names == ["Split"]


def test_inner_area_of_a_stack_counts_for_the_inner_agency_alone(county):
    county.boundary("County", (0, 0, 2000, 2000), "police")
    ecrf = county.boundary("City", (800, 800, 1200, 1200), "police").load()
    assert ecrf.find(circle(*degrees(1000, 1000), 300), POLICE).names == ["City", "County"]
    assert ecrf.find(circle(*degrees(1000, 1000), 340), POLICE).names == ["County"]


@pytest.mark.parametrize(
    ("policy", "names"),
    [("greatest_overlap", ["Around"]), ("centroid", ["Strip"]), ("all", ["Around", "Strip"])],
)
def test_area_policy(county, policy, names):
    strip = shapely.box(950, 0, 1050, 2000)
    county.boundary("Strip", strip).boundary("Around", shapely.box(0, 0, 2000, 2000) - strip)
    ecrf = county.load(routing={"area_policy": policy})
    assert ecrf.find(circle(*degrees(1000, 1000), 500)).names == names


def test_area_that_only_touches_our_coverage_is_answered(county):
    ecrf = county.halves().load()
    assert ecrf.find(circle(*degrees(-400, 500), 500)).name == "West"
    assert ecrf.find(circle(*degrees(-700, 500), 500)).error == "notFound"


def test_bearings_run_clockwise_from_north(county):
    ecrf, border = county.halves().load(), degrees(1000, 500)
    assert [ecrf.find(arc_band(*border, 50, 300, s, 90)).name for s in (45, 225)] == [
        "East",
        "West",
    ]
    assert ecrf.find(arc_band(*border, 0, 300, 300, 90)).name == "West"


def test_shape_with_no_area_is_a_point(county):
    ecrf, west = county.halves().load(), degrees(900, 500)
    shapes = (circle(*west, 0), ellipse(*west, 0, 0, 0), arc_band(*west, 300, 300, 80, 20))
    assert [ecrf.find(shape).name for shape in shapes] == ["West", "West", "East"]


@pytest.mark.parametrize("step", [1, -1])
def test_either_ring_direction_as_pos_or_pos_list(county, step):
    corners = [degrees(*corner) for corner in ((900, 100), (1400, 100), (1400, 500), (900, 500))][
        ::step
    ]
    positions = " ".join(f"{y} {x}" for y, x in [*corners, corners[0]])
    listed = (
        f"<gml:Polygon {SRS}><gml:exterior><gml:LinearRing><gml:posList>{positions}"
        "</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>"
    )
    ecrf = county.halves().load()
    assert ecrf.find(listed).name == ecrf.find(polygon(*corners)).name == "East"


@cache
def counties():
    return outlines(shared("real/us-counties/cb_2018_us_county_5m.zip"), "GEOID")


def random_shape(rng, latitude, longitude):
    """A shape, points spread over it, and the share of its area that each stands for."""
    size, kind = 10 ** rng.uniform(2, 4.3), rng.integers(3)
    start, opening, inner = rng.uniform(0, 360), 360.0, 0.0
    if kind == 2:
        opening, inner = rng.uniform(20, 240), size * rng.uniform(0, 0.9)
    bearings = start + opening * (np.arange(RAYS) + 0.5) / RAYS
    outer = np.full(RAYS, size)
    if kind == 0:
        shape = circle(latitude, longitude, size)
    elif kind == 1:
        minor = size * rng.uniform(0.25, 1)
        turn = np.radians(bearings - start)
        outer = size * minor / np.hypot(minor * np.cos(turn), size * np.sin(turn))
        shape = ellipse(latitude, longitude, size, minor, start)
    else:
        shape = arc_band(latitude, longitude, inner, size, start, opening)
    # Rings of equal area, staggered from ray to ray so that no border can hide between them.
    steps = (np.arange(RINGS) + (np.arange(RAYS)[:, None] * 0.618034 + 0.01) % 1) / RINGS
    distances = np.sqrt(inner**2 + steps * (outer[:, None] ** 2 - inner**2))
    weights = np.repeat(outer**2 - inner**2, RINGS)
    return shape, samples(latitude, longitude, bearings, distances), weights / weights.sum()


@pytest.mark.parametrize("seed", range(4))
def test_shapes_near_real_borders_agree_with_geodesic_sampling(seed, figure):
    rng, ecrf, contested = np.random.default_rng(seed), real.us_counties(), 0
    lows, highs = (np.array([getattr(c, end) for c in counties()]) for end in ("low", "high"))
    for _ in range(500):
        longitude, latitude = rng.choice(counties()[rng.integers(len(counties()))].edges)[:2]
        centre = np.array([latitude, longitude]) + rng.normal(size=2) * 0.001
        shape, points, weights = random_shape(rng, *centre)
        near = ((lows <= points.max(axis=0)) & (points.min(axis=0) <= highs)).all(axis=1)
        areas = (counties()[at] for at in np.flatnonzero(near))
        shares = Counter({area.name: weights[area.holds(points)].sum() for area in areas})
        (leader, most), (_, second), *_ = [*shares.most_common(), ("", 0), ("", 0)]
        if most - second > 0.01:
            assert ecrf.find(shape).name == leader, shape
            contested += second > 0
    figure(f"Shapes of 500 (seed {seed}) that cross a border and have a clear leader", contested)
    assert contested > 200


@pytest.mark.parametrize(
    ("latitude", "longitude", "name"),
    [(13.4745, 144.7504, GUAM), (52.9, 172.9, ALEUTIANS_WEST), (51.8, -176.7, ALEUTIANS_WEST)],
)
def test_both_sides_of_the_antimeridian(latitude, longitude, name):
    assert names_at(counties(), [(longitude, latitude)]) == [{name}]
    for shape in (point(latitude, longitude), circle(latitude, longitude, 3000)):
        assert real.us_counties().find(shape).outcome == name


def test_shapes_across_the_antimeridian_reach_the_island_beyond_it():
    """Semisopochnoi Island ends at about 179.78 east. Nothing else is within 70 km."""
    ecrf = real.us_counties()
    vertices = np.concatenate([c.edges[:, :2] for c in counties() if c.name == ALEUTIANS_WEST])
    shore = min(Geodesic.WGS84.Inverse(51.95, -179.9, y, x)["s12"] for x, y in vertices)
    assert ecrf.find(circle(51.95, -179.9, shore + 300)).name == ALEUTIANS_WEST
    assert ecrf.find(circle(51.95, -179.9, shore - 300)).error == "notFound"
    assert ecrf.find(arc_band(51.95, -179.9, 0, 40_000, 240, 60)).name == ALEUTIANS_WEST
    assert ecrf.find(arc_band(51.95, -179.9, 0, 40_000, 60, 60)).error == "notFound"
    box = polygon((51.8, 179.5), (51.8, -179.8), (52.1, -179.8), (52.1, 179.5))
    assert ecrf.find(box).name == ALEUTIANS_WEST
    at_sea = polygon((47, 179.5), (47, -179.8), (48, -179.8), (48, 179.5))
    assert ecrf.find(at_sea).error == "notFound"  # the long way round would cross Washington

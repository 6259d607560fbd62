"""Real counties' files, unchanged, against brute force."""

import math
import random
from collections import Counter, defaultdict

import numpy as np
import pyproj
import pytest
import shapely

from tests.support.data import real
from tests.support.data.formats import read_layer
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


def gallatin_in_three_sources(folder):
    """Links, since the county's files are read where they lie."""
    for name in ("structures", "roads", "agency_response"):
        (folder / name).mkdir(parents=True)
        (folder / name / f"{name}.geojson").symlink_to(
            shared(f"real/gallatin-county-mt/{name}.geojson")
        )
    return folder


def test_every_gallatin_structure_gets_the_agencies_of_its_zone(serve, tmp_path, figure):
    profile = "--profile", PROFILES / "gallatin-county.toml"
    whole = serve(shared("real/gallatin-county-mt"), *profile)
    split = serve(gallatin_in_three_sources(tmp_path / "split"), *profile)
    assert [len(server.status()["sources"]) for server in (whole, split)] == [1, 3]
    disputed, warned = set(), set()
    for service in COLUMNS:
        expected = true_agencies(service)
        of_duplicates = defaultdict(set)
        for address, name in expected:
            of_duplicates[street_line(address)].add(name)
        for at, (address, name) in enumerate(expected):
            reply, again = (
                server.find(civic(**address), service, validateLocation="true")
                for server in (whole, split)
            )
            assert (reply.outcome, reply.valid, reply.invalid) == (
                again.outcome,
                again.valid,
                again.invalid,
            )
            if reply.name != name:
                assert len(of_duplicates[street_line(address)]) > 1, address
                assert reply.error == "notFound" or reply.warnings, address
                disputed.add(at)
            elif reply.warnings:
                warned.add(at)
    figure("Gallatin structures not routed, since duplicates disagree", len(disputed))
    figure("Gallatin structures that are routed rightly, but with a warning", len(warned))
    assert len(disputed) <= 1


def test_no_gallatin_address_is_valid_in_the_wrong_town_without_a_warning(figure):
    """Each ZIP code is given a town that none of its roads has as a town or post office."""
    wrong_towns = {"59741": "Belgrade", "59714": "Three Forks", "59752": "Belgrade"}
    ecrf, verdicts = real.gallatin(), Counter()
    book, router = ecrf.responder.validator.book, ecrf.responder.router
    for address, (x, y) in real.gallatin_structures():
        town = wrong_towns[address["PC"]]
        street = {e: text for e, text in address.items() if e not in ("A3", "PC")}
        line = " ".join(filter(None, street_line(address)[:-1]))
        for match in (
            book.search(street | {"A3": town}),
            book.search(street | {"PCN": town}),
            book.search_typed({}, f"{line}, {town}"),
            book.search_typed({}, f"{line}, {town}, MT {address['PC']}"),
        ):
            validation = book.validate_search(match)
            is_warned = bool(router.route(match, "police", match.at).warnings)
            if validation and not is_warned:
                # It may be a real twin, such as the same number on that town's own Main Street.
                (record, *_), position = validation.records, (x, y)
                assert town.upper() in record.place.written.values(), address
                assert math.dist(record.position, position) > 0.01, address
            verdicts["not valid" if not validation else "warned" if is_warned else "a twin"] += 1
    figure("Gallatin addresses in a wrong town, four ways each", dict(verdicts))


def test_gallatin_ranges_alone_are_right_or_say_that_they_may_not_be(figure):
    """A structure counts as wrong if any of its three agencies is."""
    ecrf, outcomes = real.gallatin(with_points=False), defaultdict(set)
    right_answers = warned_of_a_border = 0
    for service in COLUMNS:
        for at, (address, name) in enumerate(true_agencies(service)):
            reply = ecrf.find(civic(**address), service)
            if reply.name == name:
                right_answers += 1
                warned_of_a_border += b"comes from a range" in reply.body
                outcomes[at].add(
                    "near a border" if b"comes from a range" in reply.body else "right"
                )
            elif reply.name is None:
                outcomes[at].add("no route")
            else:
                outcomes[at].add("wrong, warned" if reply.warnings else "wrong, silent")
    worst_first = ("wrong, silent", "wrong, warned", "no route", "near a border", "right")
    counts = Counter(min(own, key=worst_first.index) for own in outcomes.values())
    share = counts["near a border"] / (counts["near a border"] + counts["right"])
    figure("Gallatin structures by range alone", {name: counts[name] for name in worst_first})
    figure(
        "Right by range alone, but warned of a border",
        f"{share:.1%} of structures, {warned_of_a_border / right_answers:.1%} of answers",
    )
    assert counts["wrong, silent"] <= 50
    assert share <= 0.05
    assert counts["near a border"] + counts["right"] >= 0.94 * len(outcomes)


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

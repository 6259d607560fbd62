"""The checks of Missouri section 13.5 that concern how centerlines are drawn."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from ecrf.model.problems import Finding
from ecrf.model.services import service_label
from ecrf.quality.subject import Subject
from ecrf.snapshot.boundaries import ServiceLayer
from ecrf.sources.values import each_distinct
from lvf.index.interpolate import METRES_PER_DEGREE, Offsets
from lvf.index.joins import least_of_each

_FLOWS = {"FT": 1, "TF": -1, "B": 0}
_UNKNOWN_FLOW = 9
_SAMPLES = 5


def _agencies_at(
    subject: Subject, layer: ServiceLayer, numbers: dict[Any, int], x: Any, y: Any
) -> Any:
    """A number for each distinct set of agencies. Two polygons of one agency have no border."""
    zones, covers = layer.covers_at(x, y)
    sets = (
        frozenset(b.agency for row in cover if (b := layer.boundaries[row]).counts_at(subject.now))
        for cover in covers
    )
    return np.array([numbers.setdefault(agencies, len(numbers)) for agencies in sets])[zones]


def _crossing(subject: Subject, layer: ServiceLayer, x: Any, y: Any) -> Any:
    """The lines that reach well into two zones. `x` and `y` have a row for each sample."""
    numbers: dict[Any, int] = {frozenset(): 0}
    zones = _agencies_at(subject, layer, numbers, x.ravel(), y.ravel()).reshape(x.shape)
    rows = np.flatnonzero((zones != zones[0]).any(axis=0))
    zones, is_deep = zones[:, rows], np.ones((len(x), len(rows)), bool)
    for moved in subject.around(x[:, rows].ravel(), y[:, rows].ravel()):
        is_deep &= _agencies_at(subject, layer, numbers, *moved).reshape(zones.shape) == zones
    return rows[
        np.where(is_deep, zones, -1).max(axis=0)
        > np.where(is_deep, zones, len(numbers)).min(axis=0)
    ]


def boundary_crossings(subject: Subject) -> Iterator[Finding]:
    roads, crossed = subject.roads, dict[int, list[str]]()
    if not len(roads):
        return
    samples = (
        roads.along(np.arange(len(roads)), f, Offsets(0, 0)) for f in np.linspace(0, 1, _SAMPLES)
    )
    x, y = map(np.array, zip(*samples, strict=True))
    layers = {service_label(name): layer for name, layer in subject.router.snapshot.layers.items()}
    layers |= {field: o.layer for field, o in subject.outlines.items() if field != "id"}
    for name, layer in layers.items():
        for row in _crossing(subject, layer, x, y).tolist():
            crossed.setdefault(row, []).append(name)
    yield from roads.findings(
        "crosses-boundary",
        "warning",
        sorted(crossed),
        lambda row: f"{roads.describe(row)} crosses a border: {', '.join(crossed[row])}",
    )


def loose_ends(subject: Subject) -> Iterator[Finding]:
    roads, count, tolerance = subject.roads, len(subject.roads), subject.settings.snap_tolerance_m
    if not count:
        return
    ends = np.flatnonzero(roads.degrees == 1)
    x, y = (axis[ends] for axis in roads.ends)
    reach = tolerance / METRES_PER_DEGREE / np.cos(np.radians(y))
    at, other = shapely.STRtree(roads.shapes).query(
        shapely.box(x - reach, y - reach, x + reach, y + reach)
    )
    own, far_node = ends[at] % count, roads.nodes[(ends[at] + count) % (2 * count)]
    metres = roads.beside(other, x[at], y[at]).metres
    # A short stub ends near the road that it starts from.
    is_joined = (far_node == roads.nodes[other]) | (far_node == roads.nodes[other + count])
    near = np.flatnonzero((metres <= tolerance) & (own != other) & ~is_joined)
    near = near[least_of_each(at[near], metres[near])]
    gaps = {
        tuple(sorted((a, b))): (a, b, gap)
        for a, b, gap in zip(
            own[near].tolist(), other[near].tolist(), metres[near].tolist(), strict=True
        )
    }

    def say(one: int, other: int) -> str:
        gap = gaps[tuple(sorted((one, other)))][2]
        how = f"{gap:.2f} m from" if gap >= 0.01 else "with no node on"
        return f"{roads.describe(one)} ends {how} {roads.describe(other)}"

    yield from roads.findings("not-snapped", "warning", [found[:2] for found in gaps.values()], say)


def one_way_conflicts(subject: Subject) -> Iterator[Finding]:
    """Traffic that would run head on, or a one-way stretch that ends where no other road meets."""
    roads, count = subject.roads, len(subject.roads)
    if not roads.carries("one_way"):
        return
    flows = each_distinct(
        roads["one_way"], lambda text: _FLOWS.get(text.upper(), _UNKNOWN_FLOW), pa.int8()
    )
    flows = np.asarray(flows.fill_null(0))
    one, other = roads.joints
    inward, onward = (np.where(end >= count, 1, -1) * flows[end % count] for end in (one, other))
    is_known = (np.abs(inward) <= 1) & (np.abs(onward) <= 1)
    wrong = is_known & (inward != -onward) & (roads.degrees[one] == 2) | (inward * onward == 1)
    pairs = np.column_stack([one[wrong], other[wrong]]) % count
    yield from roads.findings(
        "one-way",
        "warning",
        pairs,
        lambda row, _: f"traffic cannot pass between these segments of {roads.describe(row)}",
    )

"""Checks of how centerlines are drawn and joined (Missouri section 13.5).

`ecrf.quality.roads` explains how segments and their ends are numbered.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from ecrf.model.problems import Finding
from ecrf.model.services import service_label
from ecrf.quality.arrays import Integers, Positions, Rows
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.roads import Roads
from ecrf.snapshot.boundaries import ServiceLayer
from ecrf.sources.column_values import each_distinct
from lvf.index.interpolate import METRES_PER_DEGREE, Offsets
from lvf.index.joins import least_of_each

# A segment is tested for crossings at its ends, its quarters and its middle.
_SAMPLES_PER_SEGMENT = 5
_ON_THE_CENTERLINE = Offsets(setback_m=0, inset_m=0)

# An end nearer to another road than this is described as being on it.
_TOUCHING_M = 0.01

# The direction of traffic: 1 is the way that the line is drawn, and -1 is against it.
_TWO_WAY = 0
_FLOW_OF_ONE_WAY_VALUE = {"FT": 1, "TF": -1, "B": _TWO_WAY}
_UNKNOWN_FLOW = 9


def find_boundary_crossings(context: CheckContext) -> Iterator[Finding]:
    """Find segments that cross the border of a service, a place or an ESN zone."""
    roads = context.roads
    if not len(roads):
        return
    # A segment's row is also the row of its left side.
    segments = np.arange(len(roads))
    samples = [
        roads.interpolate(segments, fraction, _ON_THE_CENTERLINE)
        for fraction in np.linspace(0, 1, _SAMPLES_PER_SEGMENT)
    ]
    sample_grid = Positions(
        x=np.array([sample.x for sample in samples]), y=np.array([sample.y for sample in samples])
    )

    layers = {service_label(name): layer for name, layer in context.router.snapshot.layers.items()}
    layers |= {field: outlines.layer for field, outlines in context.place_outlines.items()}
    crossed_layers: dict[int, list[str]] = defaultdict(list)
    for name, layer in layers.items():
        for row in _find_crossing_segments(context, layer, sample_grid).tolist():
            crossed_layers[row].append(name)

    yield from roads.findings(
        check="crosses-boundary",
        severity="warning",
        rows=sorted(crossed_layers),
        message=lambda row: (
            f"{roads.describe(row)} crosses a border: {', '.join(crossed_layers[row])}"
        ),
    )


class _AreaNumbers:
    """Numbers the areas of one layer, where an area is all that one set of agencies covers.

    So two polygons of one agency are one area, with no border between them.
    """

    def __init__(self, layer: ServiceLayer, at: float) -> None:
        self._layer = layer
        self._at = at
        self._numbers: dict[frozenset[Any], int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def look_up(self, positions: Positions) -> Integers:
        """Return the number of the area at each position, in an array of the same shape."""
        zones, boundary_ids_by_zone = self._layer.zones_at(positions.x.ravel(), positions.y.ravel())
        area_of_zone = []
        for boundary_ids in boundary_ids_by_zone:
            boundaries = [self._layer.boundaries[row] for row in boundary_ids]
            agencies = frozenset(b.agency for b in boundaries if b.counts_at(self._at))
            area_of_zone.append(self._numbers.setdefault(agencies, len(self._numbers)))
        areas: Integers = np.array(area_of_zone)[zones]
        return areas.reshape(positions.x.shape)


def _find_crossing_segments(context: CheckContext, layer: ServiceLayer, samples: Positions) -> Rows:
    """Return the segments that reach well into two areas of a layer.

    The arrays of `samples` have a row for each sample and a column for each segment.
    """
    area_numbers = _AreaNumbers(layer, context.now)
    areas = area_numbers.look_up(samples)
    suspects = np.flatnonzero((areas != areas[0]).any(axis=0))
    areas = areas[:, suspects]

    # A road that follows a border, or ends at one, wanders a little to both sides of it. So only
    # the samples that are well inside their area count.
    is_well_inside = np.ones(areas.shape, bool)
    suspect_samples = Positions(samples.x[:, suspects], samples.y[:, suspects])
    for shifted in context.shift_by_tolerance(suspect_samples):
        is_well_inside &= area_numbers.look_up(shifted) == areas

    # Those samples are in two areas if their highest area number is above their lowest.
    highest = np.where(is_well_inside, areas, -1).max(axis=0)
    lowest = np.where(is_well_inside, areas, len(area_numbers)).min(axis=0)
    crossing: Rows = suspects[highest > lowest]
    return crossing


class _NearMiss(NamedTuple):
    """A segment with a dead end that is close to another segment."""

    segment: int
    other: int
    metres: float


def find_unsnapped_ends(context: CheckContext) -> Iterator[Finding]:
    """Find dead ends that are within the snap tolerance of another road."""
    roads = context.roads
    if not len(roads):
        return
    # Two ends that just miss each other are one fault.
    misses = {
        frozenset((miss.segment, miss.other)): miss
        for miss in _find_near_misses(roads, context.settings.snap_tolerance_m)
    }

    def describe_fault(segment: int, other: int) -> str:
        metres = misses[frozenset((segment, other))].metres
        name, other_name = roads.describe(segment), roads.describe(other)
        if metres < _TOUCHING_M:
            return f"{name} ends on {other_name}, which is not split there"
        return f"{name} ends {metres:.2f} m from {other_name}"

    yield from roads.group_findings(
        check="not-snapped",
        severity="warning",
        groups=[(miss.segment, miss.other) for miss in misses.values()],
        message=describe_fault,
    )


def _find_near_misses(roads: Roads, tolerance_m: float) -> Iterator[_NearMiss]:
    """For each dead end, yield the nearest other segment within the tolerance, if there is one."""
    dead_ends = np.flatnonzero(roads.ends_at_node == 1)
    x, y = roads.end_positions.take(dead_ends)

    # Pair each dead end with every segment whose bounding box comes near it.
    reach = tolerance_m / METRES_PER_DEGREE / np.cos(np.radians(y))
    search_boxes = shapely.box(x - reach, y - reach, x + reach, y + reach)
    in_dead_ends, others = shapely.STRtree(roads.shapes).query(search_boxes)
    ends = dead_ends[in_dead_ends]
    segments = roads.segment_of(ends)
    metres = roads.measure(others, roads.end_positions.take(ends)).metres

    # A short stub ends near the road that it starts from, which is no fault.
    start_nodes = roads.nodes[roads.opposite_end(ends)]
    from_nodes, to_nodes = roads.nodes[others], roads.nodes[others + len(roads)]
    starts_from_other = (start_nodes == from_nodes) | (start_nodes == to_nodes)

    close = np.flatnonzero((metres <= tolerance_m) & (segments != others) & ~starts_from_other)
    for pair in close[least_of_each(ends[close], metres[close])].tolist():
        yield _NearMiss(int(segments[pair]), int(others[pair]), float(metres[pair]))


def find_one_way_conflicts(context: CheckContext) -> Iterator[Finding]:
    """Find joints that traffic cannot pass, according to the segments' one-way values."""
    roads = context.roads
    if not roads.has_field("one_way"):
        return
    flow_column = each_distinct(
        roads["one_way"],
        lambda text: _FLOW_OF_ONE_WAY_VALUE.get(text.upper(), _UNKNOWN_FLOW),
        pa.int8(),
    )
    flows = np.asarray(flow_column.fill_null(_TWO_WAY))

    first_ends, second_ends = roads.joints
    first, second = roads.segment_of(first_ends), roads.segment_of(second_ends)
    is_known = (flows[first] != _UNKNOWN_FLOW) & (flows[second] != _UNKNOWN_FLOW)
    # Here 1 is traffic towards the joint, and -1 is traffic away from it.
    first_inflow = np.where(roads.is_to_end(first_ends), flows[first], -flows[first])
    second_inflow = np.where(roads.is_to_end(second_ends), flows[second], -flows[second])

    # Two one-way segments may never oppose each other. A street may change between one-way and
    # two-way, but only where another road meets it.
    are_opposed = (first_inflow == second_inflow) & (first_inflow != _TWO_WAY)
    flow_changes = first_inflow != -second_inflow
    has_no_side_road = roads.ends_at_node[first_ends] == 2
    is_conflict = is_known & (are_opposed | (flow_changes & has_no_side_road))

    yield from roads.group_findings(
        check="one-way",
        severity="warning",
        groups=np.column_stack([first, second])[is_conflict],
        message=lambda row, _other: (
            f"traffic cannot pass between these segments of {roads.describe(row)}"
        ),
    )

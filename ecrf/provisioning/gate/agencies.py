"""The rules about an agency's own boundaries: its URI, its existence, its area and its stacks.

They read the polygons and not only the routes, so they also protect an agency that has no addresses
or never gets a call first, such as a sheriff under a town's police, or an air ambulance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import shapely

from ecrf.model.geodesy import Geometry, square_metres
from ecrf.provisioning.gate.agency_boundaries import (
    Agencies,
    AgencyKey,
    agencies_in_force,
    all_boundaries,
    area_of,
    digests_of,
    key_of,
    name_of,
)
from ecrf.provisioning.gate.comparison import AreaComparison
from ecrf.provisioning.gate.harm import SINCE_ACCEPTED, Harm, Rule, describe_share
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.provisioning.gate.uri_changes import describe_uri_changes, find_uri_changes
from ecrf.quality.diff.areas import AreaDiff
from ecrf.quality.diff.output import describe_area
from ecrf.routing.bulk import RouteNumbers
from ecrf.routing.router import Router
from ecrf.snapshot.boundaries import Boundary

# Less than this is left over from rounding, and is no move.
_MIN_MOVE_M2 = 1.0


class _Stack(NamedTuple):
    inner: AgencyKey
    outer: AgencyKey


def judge_agencies(areas: AreaComparison, settings: GateSettings) -> Iterator[Harm]:
    comparison = areas.comparison
    old = agencies_in_force(comparison.old, areas.service, areas.at)
    new = agencies_in_force(comparison.new, areas.service, areas.at)

    uri_changes = list(find_uri_changes(comparison.old, comparison.new, areas.service, areas.at))
    yield from describe_uri_changes(areas, uri_changes)
    explained = {key_of(change.before) for change in uri_changes}
    yield from _judge_new_stacks(areas, old)

    for key, boundaries in old.items():
        if key in explained:
            continue
        name = name_of(boundaries[-1])
        if key not in new:
            size = areas.describe_size(area_of(boundaries))
            yield Harm(Rule.AGENCY_REMOVED, name, f"it removes {name}, which served {size}")
            continue
        lost = _area_lost(key, boundaries, new[key], areas.step, comparison.routes)
        if square_metres(lost) > _MIN_MOVE_M2:
            yield from _judge_area_lost(areas, settings, boundaries, new[key], lost)


def _stacks_in_force(router: Router, layer_name: str, at: float) -> dict[_Stack, Boundary]:
    """Return an inner boundary of each agency that lies in another of the very same service."""
    layer = router.snapshot.layers.get(layer_name)
    stacks = {}
    for inner_row, outer_row in sorted(layer.inside) if layer else ():
        inner, outer = (all_boundaries(router, layer_name)[row] for row in (inner_row, outer_row))
        is_between_rivals = inner.service == outer.service and inner.agency != outer.agency
        if is_between_rivals and inner.counts_at(at) and outer.counts_at(at):
            stacks[_Stack(key_of(inner), key_of(outer))] = inner
    return stacks


def _judge_new_stacks(areas: AreaComparison, old: Agencies) -> Iterator[Harm]:
    """Find a polygon that now lies inside a neighbour's: it is a stray copy, or that one grew."""
    before, after = (
        _stacks_in_force(router, areas.service, areas.at)
        for router in (areas.comparison.old, areas.comparison.new)
    )
    for stack, inner in after.items():
        if stack in before or stack.inner not in old or stack.outer not in old:
            continue
        shared = inner.geometry.intersection(area_of(old[stack.inner]))
        if shared.intersection(area_of(old[stack.outer])).area > inner.geometry.area / 2:
            continue  # The two overlapped there already.
        name, size = name_of(inner), areas.describe_size(inner.geometry)
        outer = old[stack.outer][-1]
        if shared.area > inner.geometry.area / 2:
            # The inner agency had this ground already, so it is the outer one that has changed.
            reason = f"it extends {name_of(outer)} over {size} that {inner.display_name} serves"
        else:
            reason = f"it puts a polygon of {name} on top of {outer.display_name}, over {size}"
        yield Harm(Rule.OVERLAP, name, reason)


def _area_lost(
    key: AgencyKey, old: list[Boundary], new: list[Boundary], diff: AreaDiff, routes: RouteNumbers
) -> Geometry:
    """Return the ground that leaves an agency's polygons, or where another now comes before it."""
    parts = [
        change.geometry
        for change in diff.changes
        if routes.agencies[change.before] == key.destinations
    ]
    if digests_of(old) != digests_of(new):
        parts.append(area_of(old).difference(area_of(new)))
    if not parts:
        return shapely.Polygon()
    # Pieces that were cut separately may touch along an edge, which a multipolygon must not.
    return shapely.union_all(shapely.get_parts(parts))


def _judge_area_lost(
    areas: AreaComparison,
    settings: GateSettings,
    live: list[Boundary],
    new: list[Boundary],
    lost_in_step: Geometry,
) -> Iterator[Harm]:
    comparison, key = areas.comparison, key_of(live[0])
    basis, lost, note = live, lost_in_step, ""
    if comparison.has_earlier_steps:
        accepted = agencies_in_force(comparison.accepted, areas.service, areas.at)
        if key in accepted:
            basis, note = accepted[key], SINCE_ACCEPTED
            lost = _area_lost(key, basis, new, areas.total, comparison.routes)
            if square_metres(lost.intersection(lost_in_step)) <= _MIN_MOVE_M2:
                return  # The agency only gives back ground that it has gained since.

    lost_m2, total_m2 = square_metres(lost), square_metres(area_of(basis))
    limit = settings.agency_area_limit
    if min(lost_m2, total_m2) > limit * total_m2:
        name = name_of(live[-1])
        amounts = f"{describe_area(lost_m2)} of {describe_area(total_m2)}"
        share = describe_share(lost_m2, total_m2, f"the area of {name}", limit, amounts)
        yield Harm(Rule.AGENCY_AREA, name, f"it takes away {share}{note}")

"""The rules about an agency's own boundaries: its URI, its existence and its area.

They read the polygons and not only the routes, so they also protect an agency that has no addresses
or never gets a call first, such as a sheriff under a town's police, or an air ambulance.
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import shapely

from ecrf.model.geodesy import Geometry, square_metres
from ecrf.provisioning.gate.comparison import AreaComparison
from ecrf.provisioning.gate.harm import SINCE_ACCEPTED, Harm, Rule, describe_share, name_agency
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.diff.areas import AreaDiff
from ecrf.quality.diff.output import describe_area
from ecrf.routing.bulk import RouteNumbers
from ecrf.routing.router import Router
from ecrf.snapshot.boundaries import Boundary

# Two polygons that share this much of the larger one are the same zone.
_SAME_ZONE_SHARE = 0.9
# Less than this is left over from rounding, and is no move.
_MIN_MOVE_M2 = 1.0


class AgencyKey(NamedTuple):
    """An agency in one service, which may be a sub-service such as `police.sheriff`."""

    service: str
    destinations: tuple[Any, ...]


Agencies = dict[AgencyKey, list[Boundary]]


def _all_boundaries(router: Router, layer: str) -> list[Boundary]:
    layers = router.snapshot.layers
    return layers[layer].boundaries if layer in layers else []


def _key_of(boundary: Boundary) -> AgencyKey:
    return AgencyKey(boundary.service, boundary.agency)


def agencies_in_force(router: Router, layer: str, at: float) -> Agencies:
    """Return the boundaries of each agency that calls can reach, the largest boundary last."""
    agencies = defaultdict(list)
    for boundary in _all_boundaries(router, layer):
        if boundary.uris and boundary.counts_at(at):
            agencies[_key_of(boundary)].append(boundary)
    return dict(agencies)


def area_of(boundaries: list[Boundary]) -> Geometry:
    return shapely.union_all([boundary.geometry for boundary in boundaries])


def digests_of(boundaries: list[Boundary]) -> set[str]:
    return {boundary.digest for boundary in boundaries}


def _name(boundary: Boundary) -> str:
    return name_agency(boundary.display_name, boundary.service)


def judge_agencies(areas: AreaComparison, settings: GateSettings) -> Iterator[Harm]:
    comparison = areas.comparison
    old = agencies_in_force(comparison.old, areas.service, areas.at)
    new = agencies_in_force(comparison.new, areas.service, areas.at)

    uri_changes = dict(_find_uri_changes(areas, new))
    for name in dict.fromkeys(map(_name, uri_changes)):
        changed = [boundary for boundary in uri_changes if _name(boundary) == name]
        change = _describe_uri_change(changed[0], uri_changes[changed[0]])
        yield Harm(Rule.URI_CHANGED, name, f"{change}, for {areas.describe_size(area_of(changed))}")
    explained = {_key_of(boundary) for boundary in uri_changes}

    for key, boundaries in old.items():
        if key in explained:
            continue
        name = _name(boundaries[-1])
        if key not in new:
            size = areas.describe_size(area_of(boundaries))
            yield Harm(Rule.AGENCY_REMOVED, name, f"it removes {name}, which served {size}")
            continue
        lost = _area_lost(key, boundaries, new[key], areas.step, comparison.routes)
        if square_metres(lost) > _MIN_MOVE_M2:
            yield from _judge_area_lost(areas, settings, boundaries, new[key], lost)


def _find_uri_changes(
    areas: AreaComparison, new_agencies: Agencies
) -> Iterator[tuple[Boundary, Boundary]]:
    """Yield each old boundary that a boundary with another URI stands in for, with that one."""
    old_boundaries = _all_boundaries(areas.comparison.old, areas.service)
    known_agencies = {boundary.agency for boundary in old_boundaries}
    old_digests = digests_of([each for each in old_boundaries if each.counts_at(areas.at)])
    added = [
        boundary
        for boundary in _all_boundaries(areas.comparison.new, areas.service)
        if boundary.counts_at(areas.at) and boundary.digest not in old_digests
    ]
    tree = shapely.STRtree([boundary.geometry for boundary in added])

    for before in old_boundaries:
        # A boundary that expires between now and this date counts too. If the live data has no
        # successor for it, nothing else would notice that a new successor has a wrong URI.
        has_expired = time.time() < before.expires <= areas.at
        if not before.uris or not (before.counts_at(areas.at) or has_expired):
            continue
        still_served = new_agencies.get(_key_of(before), [])
        if before.digest in digests_of(still_served):
            continue
        candidates = [
            after
            for after in (added[row] for row in sorted(tree.query(before.geometry)))
            if after.agency != before.agency
            and _may_stand_in(before, after, is_known=after.agency in known_agencies)
            and not (has_expired and after.agency in known_agencies)
        ]
        if candidates:
            given_up = before.geometry.difference(area_of(still_served))
            for after in candidates:
                if _stands_in(before, after, given_up):
                    yield before, after
                    break


def _may_stand_in(before: Boundary, after: Boundary, *, is_known: bool) -> bool:
    """A zone that goes to a known agency, under that agency's name, is a move and not a new URI."""
    return not is_known or after.display_name == before.display_name


def _stands_in(before: Boundary, after: Boundary, given_up: Geometry) -> bool:
    """Whether `after` takes the ground of `before`, and has its name, its id or its shape."""
    shared = given_up.intersection(after.geometry).area
    smaller, larger = sorted((before.geometry.area, after.geometry.area))
    # An id of digits alone may be a row number.
    has_same_id = before.feature_id == after.feature_id and not before.feature_id.isdigit()
    if has_same_id or before.display_name == after.display_name:
        return bool(shared > smaller / 2)
    return bool(shared > _SAME_ZONE_SHARE * larger)


def _describe_uri_change(before: Boundary, after: Boundary) -> str:
    old_uris = " ".join(before.uris)
    if not after.uris:
        return f"it leaves {_name(before)} with no usable URI, in place of {old_uris}"
    return f"it changes the URI of {_name(before)} from {old_uris} to {' '.join(after.uris)}"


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
    comparison, key = areas.comparison, _key_of(live[0])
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
        name = _name(live[-1])
        amounts = f"{describe_area(lost_m2)} of {describe_area(total_m2)}"
        share = describe_share(lost_m2, total_m2, f"the area of {name}", limit, amounts)
        yield Harm(Rule.AGENCY_AREA, name, f"it takes away {share}{note}")

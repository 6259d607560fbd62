"""Telling a change of an agency's URI from a move of ground to another agency."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import shapely

from ecrf.model.geodesy import Geometry
from ecrf.provisioning.gate.agency_boundaries import (
    Agencies,
    agencies_in_force,
    all_boundaries,
    area_of,
    digests_of,
    key_of,
    name_of,
)
from ecrf.provisioning.gate.comparison import AreaComparison
from ecrf.provisioning.gate.harm import Harm, Rule
from ecrf.routing.router import Router
from ecrf.snapshot.boundaries import Boundary

# Two polygons that share this much of the larger one are the same zone.
_SAME_ZONE_SHARE = 0.9


class UriChange(NamedTuple):
    """An old boundary, the one with another URI that stands in for it, and the ground concerned."""

    before: Boundary
    after: Boundary
    ground: Geometry


def find_uri_changes(old: Router, new: Router, service: str, at: float) -> Iterator[UriChange]:
    old_boundaries = all_boundaries(old, service)
    old_digests = digests_of([each for each in old_boundaries if each.counts_at(at)])
    added = [
        boundary
        for boundary in all_boundaries(new, service)
        if boundary.counts_at(at) and boundary.digest not in old_digests
    ]
    new_agencies = agencies_in_force(new, service, at)
    replacements = list(_find_replacements(old_boundaries, added, new_agencies, at))
    yield from replacements
    explained = {change.after for change in replacements}
    unexplained = [each for each in added if each not in explained]
    yield from _find_namesakes(agencies_in_force(old, service, at), unexplained)


def _find_replacements(
    old_boundaries: list[Boundary], added: list[Boundary], new: Agencies, at: float
) -> Iterator[UriChange]:
    """Find the old boundaries whose own ground goes to another URI."""
    known_agencies = {boundary.agency for boundary in old_boundaries}
    tree = shapely.STRtree([boundary.geometry for boundary in added])
    for before in old_boundaries:
        # A boundary that expires between now and this date counts too. If the live data has no
        # successor for it, nothing else would notice that a new successor has a wrong URI.
        has_expired = time.time() < before.expires <= at
        if not before.uris or not (before.counts_at(at) or has_expired):
            continue
        still_served = new.get(key_of(before), [])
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
                ground = given_up.intersection(after.geometry)
                if _stands_in(before, after, ground):
                    yield UriChange(before, after, ground)
                    break


def _may_stand_in(before: Boundary, after: Boundary, *, is_known: bool) -> bool:
    """A zone that goes to a known agency, under that agency's name, is a move and not a new URI."""
    return not is_known or after.display_name == before.display_name


def _stands_in(before: Boundary, after: Boundary, ground: Geometry) -> bool:
    """Whether `after` takes the ground of `before`, and has its name, its id or its shape."""
    smaller, larger = sorted((before.geometry.area, after.geometry.area))
    # An id of digits alone may be a row number.
    has_same_id = before.feature_id == after.feature_id and not before.feature_id.isdigit()
    if has_same_id or before.display_name == after.display_name:
        return bool(ground.area > smaller / 2)
    return bool(ground.area > _SAME_ZONE_SHARE * larger)


def _find_namesakes(old: Agencies, added: list[Boundary]) -> Iterator[UriChange]:
    """Find the new polygons, such as an annexed piece, with an agency's name but an unknown URI.

    The polygon must take ground that had a route, because a new county may have a "Sheriff" too.
    """
    by_name = {(each.service, each.display_name): each for group in old.values() for each in group}
    for after in added:
        before = by_name.get((after.service, after.display_name))
        if before is None or not after.uris or key_of(after) in old:
            continue
        near = [
            each
            for group in old.values()
            for each in group
            if each.geometry.intersects(after.geometry)
        ]
        ground = after.geometry.intersection(area_of(near))
        if ground.area > after.geometry.area / 2:
            yield UriChange(before, after, ground)


def describe_uri_changes(areas: AreaComparison, changes: list[UriChange]) -> Iterator[Harm]:
    """Yield one harm for each agency, however many of its polygons change."""
    for name in dict.fromkeys(name_of(change.before) for change in changes):
        own = [change for change in changes if name_of(change.before) == name]
        old_uris, new_uris = " ".join(own[0].before.uris), " ".join(own[0].after.uris)
        size = areas.describe_size(shapely.union_all([change.ground for change in own]))
        if new_uris:
            reason = f"it changes the URI of {name} from {old_uris} to {new_uris}, for {size}"
        else:
            reason = f"it leaves {name} with no usable URI, in place of {old_uris}, for {size}"
        yield Harm(Rule.URI_CHANGED, name, reason)

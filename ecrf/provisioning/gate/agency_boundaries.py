"""The boundaries of one version, grouped by agency."""

from collections import defaultdict
from typing import Any, NamedTuple

import shapely

from ecrf.model.geodesy import Geometry
from ecrf.provisioning.gate.harm import name_agency
from ecrf.routing.router import Router
from ecrf.snapshot.boundaries import Boundary


class AgencyKey(NamedTuple):
    """An agency in one service, which may be a sub-service such as `police.sheriff`."""

    service: str
    destinations: tuple[Any, ...]


Agencies = dict[AgencyKey, list[Boundary]]


def all_boundaries(router: Router, layer: str) -> list[Boundary]:
    layers = router.snapshot.layers
    return layers[layer].boundaries if layer in layers else []


def key_of(boundary: Boundary) -> AgencyKey:
    return AgencyKey(boundary.service, boundary.agency)


def agencies_in_force(router: Router, layer: str, at: float) -> Agencies:
    """Return the boundaries of each agency that calls can reach, the largest boundary last."""
    agencies = defaultdict(list)
    for boundary in all_boundaries(router, layer):
        if boundary.uris and boundary.counts_at(at):
            agencies[key_of(boundary)].append(boundary)
    return dict(agencies)


def area_of(boundaries: list[Boundary]) -> Geometry:
    return shapely.union_all([boundary.geometry for boundary in boundaries])


def digests_of(boundaries: list[Boundary]) -> set[str]:
    return {boundary.digest for boundary in boundaries}


def name_of(boundary: Boundary) -> str:
    return name_agency(boundary.display_name, boundary.service)

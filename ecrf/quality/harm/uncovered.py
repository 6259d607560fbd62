"""Finding out why no boundary covers a position, so that the advice fits the cause."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.layers import Kind, geometries
from ecrf.model.services import layer_of, service_label
from ecrf.model.times import format_time
from ecrf.quality.harm import advice
from ecrf.routing.router import Router
from ecrf.snapshot.boundaries import Boundary
from ecrf.snapshot.stored_source import StoredSource
from lvf.index.interpolate import METRES_PER_DEGREE

# What is farther than 10 km from everything else is more likely misplaced than left uncovered.
_FAR_DEGREES = 10_000 / METRES_PER_DEGREE
# Positions that round to the same two decimals, about a kilometre, share their nearest boundary.
_NEAREST_BOUNDARY_DECIMALS = 2


class Reason(NamedTuple):
    """The `cause` and the `fix` of a finding."""

    cause: str
    fix: str


class MisplacedLayer(NamedTuple):
    """A layer of a service whose polygons are all far from the ground that they should cover."""

    source: StoredSource
    name: str
    service: str
    home: Geometry  # The extent of the provisioning boundaries, points and centerlines.

    @property
    def reason(self) -> Reason:
        cause = f"{self.name} lies far from the rest of the data"
        return Reason(cause, advice.CHECK_THE_COORDINATE_SYSTEM)


class UncoveredGround:
    """Explains positions that lack a boundary. `now` is the time of the report."""

    def __init__(self, router: Router, sources: list[StoredSource], now: float) -> None:
        self._layers = router.snapshot.layers
        self._sources = sources
        self._now = now
        self._reasons_by_cell: dict[tuple[str, float, float], Reason] = {}

    def explain(self, x: float, y: float, service: str) -> Reason:
        if reason := self.fault_at(x, y, service, self._now):
            return reason
        key = (service, round(x, _NEAREST_BOUNDARY_DECIMALS), round(y, _NEAREST_BOUNDARY_DECIMALS))
        if key not in self._reasons_by_cell:
            self._reasons_by_cell[key] = self._by_nearest_boundary(x, y, service)
        return self._reasons_by_cell[key]

    def fault_at(self, x: float, y: float, service: str, at: float) -> Reason | None:
        """Name the polygon that only its dates keep from a position, or else a misplaced layer."""
        layer = self._layers[service]
        covering = [layer.boundaries[row] for row in layer.boundary_ids_at(x, y)]
        if reason := self.dates_of(covering, at):
            return reason
        for misplaced in self.misplaced_layers:
            if misplaced.service == service and shapely.intersects_xy(misplaced.home, x, y):
                return misplaced.reason
        return None

    def dates_of(self, boundaries: list[Boundary], at: float) -> Reason | None:
        """Of the boundaries that are not in force, name the one whose date is nearest."""
        lapsed = [boundary for boundary in boundaries if not boundary.counts_at(at)]
        if not lapsed:
            return None
        boundary = min(lapsed, key=lambda each: max(each.effective - at, at - each.expires))
        feature = f"{boundary.layer} {boundary.feature_id}"
        if boundary.display_name:
            feature += f" ({boundary.display_name})"
        if boundary.effective > at:
            cause = f"{feature} takes effect only on {format_time(boundary.effective)}"
            return Reason(cause, advice.CORRECT_THE_EFFECTIVE_DATE)
        verb = "expired" if boundary.expires <= self._now else "expires"
        cause = f"{feature} {verb} on {format_time(boundary.expires)}"
        return Reason(cause, advice.CORRECT_THE_EXPIRY_DATE)

    @cached_property
    def misplaced_layers(self) -> list[MisplacedLayer]:
        """Compare each source's boundaries with its own other layers, and then all with all."""
        extents = {source: _extent_of_home(source) for source in self._sources}
        groups = [[source] for source in self._sources]
        if len(groups) > 1:
            groups.append(self._sources)
        misplaced: list[MisplacedLayer] = []
        for group in groups:
            home = shapely.union_all([extents[source] for source in group])
            if not home.is_empty:
                misplaced += _layers_far_from(home, group)
        return misplaced

    def _by_nearest_boundary(self, x: float, y: float, service: str) -> Reason:
        point, label = shapely.Point(x, y), service_label(service)
        near = self._trees[service].query_nearest(point, max_distance=_FAR_DEGREES)
        if len(near):
            neighbour = self._layers[service].boundaries[near[0]]
            cause = f"no {label} boundary beside {neighbour.display_name}"
        elif any(len(tree.query(point, "dwithin", _FAR_DEGREES)) for tree in self._trees.values()):
            cause = f"no {label} boundary in this part of the data"
        else:
            return Reason("positions far from every boundary", advice.CORRECT_THE_POSITION)
        return Reason(cause, advice.EXTEND_A_BOUNDARY)

    @cached_property
    def _trees(self) -> dict[str, shapely.STRtree]:
        """The polygons in force. A tree passes over each None, and keeps the others' rows."""
        return {
            service: shapely.STRtree(
                [each.geometry if each.counts_at(self._now) else None for each in layer.boundaries]
            )
            for service, layer in self._layers.items()
        }


def _extent_of_home(source: StoredSource) -> Geometry:
    """Return a box around each layer of provisioning boundaries, points and centerlines."""
    boxes = []
    for layer in source.layers(Kind.ADDRESS_POINTS, ["x", "y"]):
        if len(layer.table):
            x, y = (layer.table[axis].to_numpy() for axis in "xy")
            boxes.append(shapely.box(x.min(), y.min(), x.max(), y.max()))
    for kind in (Kind.PROVISIONING, Kind.CENTERLINES):
        for layer in source.layers(kind, ["geometry"]):
            if len(layer.table):
                boxes.append(shapely.box(*shapely.total_bounds(geometries(layer.table))))
    # The margin takes in the houses beside the outermost roads, and gives a lone point an area.
    margin = _FAR_DEGREES / 100
    grown = shapely.bounds(boxes).reshape(-1, 4) + margin * np.array([-1, -1, 1, 1])
    return shapely.union_all(shapely.box(*grown.T))


def _layers_far_from(home: Geometry, sources: list[StoredSource]) -> Iterator[MisplacedLayer]:
    """Yield the layers of each service that has no polygon at all near `home`."""
    far: dict[str, list[MisplacedLayer]] = defaultdict(list)
    services_near = set()
    for source in sources:
        for layer in source.layers(Kind.BOUNDARIES, ["service", "geometry"]):
            if not len(layer.table):
                continue
            services = set(map(layer_of, layer.table["service"].unique().to_pylist()))
            if shapely.dwithin(shapely.envelope(geometries(layer.table)), home, _FAR_DEGREES).any():
                services_near |= services
                continue
            for service in sorted(services):
                far[service].append(MisplacedLayer(source, layer.summary.name, service, home))
    for service, layers in far.items():
        if service not in services_near:
            yield from layers

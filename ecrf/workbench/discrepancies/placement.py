"""Finding the sources that a report is about.

A source counts only if it has something that the report names. Nothing is inferred from who sent
the report, or from there being only one source. A report with no source is the operator's alone.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.layers import Kind, geometries
from ecrf.model.services import SOS, layer_of, service_of
from ecrf.model.shapes import Point, Shape
from ecrf.routing.gaps import nearby_boundaries
from ecrf.routing.geodetic import geometry_of
from ecrf.routing.router import Router
from ecrf.snapshot.boundaries import Boundary, PolygonIndex, ServiceLayer
from ecrf.snapshot.stored_source import StoredSource
from ecrf.workbench.discrepancies.subject import Subject
from lvf.index.addresses import AddressIndex
from lvf.match.result import Match

# Why each source counts, by its name.
Placement = dict[str, str]
# A boundary's layer, id and display name. An id alone may be a row number, which sources share.
_BoundaryKey = tuple[str, str, str]
# From a location in a gap, boundaries are looked for this far east, north, west and south.
_DEGREES_TO_LOOK = ((0.5, 0), (0, 0.5), (-0.5, 0), (0, -0.5))


def locate(router: Router, subject: Subject, at: float) -> Shape | Match | None:
    """Return the report's shape, or the match of its address."""
    if subject.typed:
        return router.book.search_typed(subject.typed.elements, subject.typed.line, at)
    return router.locate(subject.place, at) if subject.place else None


def _has_any_id(index: AddressIndex, feature_ids: Iterable[str]) -> bool:
    """Search the ids of the points and the centerlines where they lie, without copying them."""
    wanted = pa.array(feature_ids, pa.large_string())
    for kind in ("point", "side"):
        ends, text = index.arrays[f"{kind}.id.ends"], index.arrays[f"{kind}.id.text"]
        buffers = [None, pa.py_buffer(ends), pa.py_buffer(text)]
        ids = pa.Array.from_buffers(pa.large_string(), len(ends) - 1, buffers)
        if pc.any(pc.is_in(ids, wanted)).as_py():
            return True
    return False


class Placer:
    """Places reports among the sources of one snapshot. `stored` has them by name."""

    def __init__(self, router: Router, stored: Mapping[str, StoredSource]) -> None:
        self._router = router
        self._snapshot = router.snapshot
        self._sources_of_layer: dict[str, set[str]] = defaultdict(set)
        self._sources_of_boundary: dict[_BoundaryKey, set[str]] = defaultdict(set)
        self._sources_of_boundary_id: dict[str, set[str]] = defaultdict(set)
        self._source_of_region: list[str] = []
        regions = []
        for name, source in stored.items():
            for summary in source.summaries:
                self._sources_of_layer[summary.name.casefold()].add(name)
            for layer in source.layers(Kind.BOUNDARIES, ["id", "display_name"]):
                for row in layer.table.to_pylist():
                    key = layer.summary.name, row["id"], row.get("display_name") or ""
                    self._sources_of_boundary[key].add(name)
                    self._sources_of_boundary_id[row["id"]].add(name)
            for layer in source.layers(Kind.PROVISIONING, ["geometry"]):
                regions.extend(geometries(layer.table))
                self._source_of_region += [name] * len(layer.table)
        self._regions = PolygonIndex(np.array(regions, dtype=object))
        self._boundaries_of_mapping: dict[str, list[Boundary]] = defaultdict(list)
        for service_layer in self._snapshot.layers.values():
            for boundary in service_layer.boundaries:
                self._boundaries_of_mapping[boundary.source_id].append(boundary)

    def place(self, subject: Subject, location: Shape | Match | None, at: float) -> Placement:
        """Return the sources of a report. `location` is what `locate` gave for it."""
        placement: Placement = {}
        if isinstance(location, Match):
            placement = self._by_address(subject, location, at)
        elif location:
            placement = self._by_shape(subject, location, at)
        if subject.is_about_boundaries:
            placement = self._by_mapping(subject) | placement

        with_layer = {
            name
            for layer in subject.layers
            for name in self._sources_of_layer.get(layer.casefold(), ())
        }
        if with_layer:
            placement = {name: why for name, why in placement.items() if name in with_layer}
        if len(placement) != 1 and (by_feature := self._by_feature(subject, with_layer)):
            return by_feature
        if not placement and len(with_layer) == 1:
            return dict.fromkeys(with_layer, "it has the layer")
        return placement

    def _by_address(self, subject: Subject, match: Match, at: float) -> Placement:
        # The next state has a Main Street too, so a doubtful match must name a place of ours.
        if match.degraded_reasons and not match.search.scope.is_ours:
            return {}
        if match.records:
            indexes, why = {record.index for record in match.records}, "it has the address"
        elif match.street_parts:
            indexes, why = {part.source for part in match.street_parts}, "it has the street"
        else:
            # A neighbour that has one side of a road along the county line does not have the place.
            indexes = {
                index
                for index, place in match.places
                if not place.is_outline and index.is_off_county_line[place.row]
            }
            indexes = indexes or {index for index, place in match.places if place.is_outline}
            why = "it has the town or county, but not the street"
        placement = {each.name: why for each in self._snapshot.sources if each.index in indexes}
        service = self._offered_service(subject)
        if placement and service and subject.is_about_boundaries:
            boundaries = self._router.route_call(match, service, at).boundaries
            return self._owners(boundaries, "its boundary routes the address") | placement
        return placement

    def _by_shape(self, subject: Subject, shape: Shape, at: float) -> Placement:
        geometry = geometry_of(shape)
        placement = {
            self._source_of_region[row]: "its provisioning boundary holds the location"
            for row in self._regions.touching(geometry)
        }
        # A LoST report is about one service. A report on the data may be about any.
        layers = list(self._snapshot.layers.values())
        if not subject.layers and (service := self._offered_service(subject)):
            layers = [self._snapshot.layers[layer_of(service)]]
        for layer in layers:
            rows = layer.index.touching(geometry)
            why = "its boundary holds the location"
            if not rows and isinstance(shape, Point):
                within_m = self._router.settings.gap_distance_m
                near = nearby_boundaries(layer, shape.longitude, shape.latitude, within_m, at)
                rows, why = [each.row for each in near], "its boundary is beside the location"
            placement = self._owners([layer.boundaries[row] for row in rows], why) | placement
        return placement or self._by_surroundings(geometry, layers)

    def _by_surroundings(self, geometry: Geometry, layers: list[ServiceLayer]) -> Placement:
        """Return the one source whose boundaries lie on all four sides of a location, if any."""
        start = geometry.point_on_surface()
        names = set(self._snapshot.source_ids)
        for east, north in _DEGREES_TO_LOOK:
            line = shapely.LineString([start, (start.x + east, start.y + north)])
            met = [layer.boundaries[row] for layer in layers for row in layer.index.touching(line)]
            names &= self._owners(met, "").keys()
        why = "the location is in a hole in its boundaries"
        return dict.fromkeys(names, why) if len(names) == 1 else {}

    def _by_mapping(self, subject: Subject) -> Placement:
        placement: Placement = {}
        for mapping_id in set(subject.mapping_ids):
            boundaries = self._boundaries_of_mapping.get(mapping_id, [])
            owners = self._owners(boundaries, "its boundary gave the answer")
            if len(owners) == 1:  # An id that several sources use does not say which is meant.
                placement |= owners
        return placement

    def _by_feature(self, subject: Subject, with_layer: set[str]) -> Placement:
        """Return the one source that has a feature with an id in the report, if there is one."""
        if not subject.feature_ids:
            return {}
        names = {
            name
            for feature_id in subject.feature_ids
            for name in self._sources_of_boundary_id.get(feature_id, ())
        }
        names.update(
            source.name
            for source in self._snapshot.sources
            if source.name in with_layer or not with_layer
            if _has_any_id(source.index, subject.feature_ids)
        )
        names &= with_layer or names
        return dict.fromkeys(names, "it has the feature") if len(names) == 1 else {}

    def _offered_service(self, subject: Subject) -> str | None:
        return self._router.offered_for(service_of(subject.service) or SOS)

    def _owners(self, boundaries: Iterable[Boundary], why: str) -> Placement:
        keys = ((each.layer, each.feature_id, each.display_name) for each in boundaries)
        return {name: why for key in keys for name in self._sources_of_boundary.get(key, ())}

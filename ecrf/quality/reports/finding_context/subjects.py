"""Finding the features that a finding is about.

A finding names its features by layer and id, but neither need be unique: two sources may name their
layers alike, and many layers number their rows from 0. So a finding's shape says which feature is
meant, and if it has none, the source that reported it does.
"""

from dataclasses import dataclass, field
from functools import cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.layers import Kind, column
from ecrf.model.problems import DROPPED_PREFIX, Finding
from ecrf.quality.reports.finding_context.areas import Area, AreaFinder
from ecrf.quality.reports.finding_context.lookup import AddressLookup, Found, Road, each_row
from ecrf.quality.reports.finding_context.scene import MAX_SUBJECTS, widened
from ecrf.quality.reports.finding_shapes import sources_of
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.stored_source import StoredSource
from lvf.index.records import Record
from lvf.text.elements import number_text, street_text

_POINT_KINDS = (Kind.ADDRESS_POINTS, Kind.MILE_MARKERS)
# A finding's shape is rounded, so it is this near to the feature from which it was taken.
_ROUNDING_M = 0.2
_ROUNDING_DEGREES = 2e-6


@dataclass
class Subjects:
    """Some of the features that a finding is about, and how many there are in all."""

    points: list[Record] = field(default_factory=list)
    roads: list[Road] = field(default_factory=list)
    areas: list[Area] = field(default_factory=list)
    total: int = 0

    def __len__(self) -> int:
        return len(self.points) + len(self.roads) + len(self.areas)

    @property
    def room(self) -> int:
        return MAX_SUBJECTS - len(self)


class SubjectFinder:
    """Looks up the features of findings in one version of the data."""

    def __init__(
        self,
        sources: list[StoredSource],
        snapshot: Snapshot,
        lookup: AddressLookup,
        areas: AreaFinder,
    ) -> None:
        self._sources = sources
        self._lookup = lookup
        self._areas = areas
        self._indexes = {summary.id: summary.index for summary in snapshot.sources}
        self._unused = cache(StoredSource.unused_features)
        self._one_way = cache(_read_one_way)

    def point_at(self, finding: Finding, shape: Geometry) -> Record | None:
        """Return the address point from which a finding took its shape."""
        found = each_row(self._lookup.points_in(widened(shape.bounds, _ROUNDING_M)))
        points = [
            index.point(row) for index, row in found if index.points.ids[row] in finding.ids[:1]
        ]

        def is_named(point: Record) -> bool:
            return f"{number_text(point.written)} {street_text(point.written)}" in finding.message

        return max(points, key=is_named, default=None)

    def road_along(self, finding: Finding, shape: Geometry) -> Road | None:
        """Return the centerline from which a finding took its shape."""
        start = shapely.get_coordinates(shape)[0].tolist()
        found = self._lookup.roads_in(widened((*start, *start), _ROUNDING_M))
        roads = [
            self._lookup.road_of(index, row)
            for index, row in each_row(found)
            if index.sides.ids[row] in finding.ids[:1]
        ]
        roads = [
            road
            for road in roads
            if np.allclose(self._lookup.line_of(road).bounds, shape.bounds, 0, _ROUNDING_DEGREES)
        ]
        return max(
            roads,
            key=lambda road: street_text(road.street.written) in finding.message,
            default=None,
        )

    def by_ids(self, finding: Finding) -> Subjects:
        """Return the features that have the finding's ids, in its layer and its source."""
        subjects = Subjects()
        is_in_any_layer = finding.check == "duplicate-id"
        for source in self._sources if is_in_any_layer else sources_of(finding, self._sources):
            names = [each.name for each in source.summaries] if is_in_any_layer else [finding.layer]
            for name in dict.fromkeys(names):
                if finding.message.startswith(DROPPED_PREFIX):
                    self._add_dropped(subjects, finding, source)
                else:
                    self._add_from_layer(subjects, finding, source, name)
        subjects.total = max(subjects.total, finding.count)
        return subjects

    def one_way_of(self, road: Road) -> str | None:
        """Return a centerline's one-way value, which the index does not have."""
        for source in self._sources:
            if self._indexes[source.folder.name] is road.source:
                value: str | None = self._one_way(source)[road.segment].as_py()
                return value and value.upper()
        return None

    def _add_from_layer(
        self, subjects: Subjects, finding: Finding, source: StoredSource, name: str
    ) -> None:
        kinds = {each.kind for each in source.summaries if each.name == name}
        if not kinds.isdisjoint(_POINT_KINDS):
            index, rows = self._points_of_layer(source, name, finding.ids)
            subjects.total += len(rows)
            subjects.points += map(index.point, rows[: subjects.room].tolist())
        if Kind.CENTERLINES in kinds:
            index, rows = self._roads_of_layer(source, name, finding.ids)
            subjects.total += len(rows)
            subjects.roads += (
                self._lookup.road_of(index, r) for r in rows[: subjects.room].tolist()
            )
        # One layer of zones can be read once for each service, and each reading has the polygon.
        seen: set[str] = set()
        for layer in self._areas.layers_of(source, name):
            ids = [each for each in finding.ids if each not in seen]
            areas = list(islice(self._areas.with_ids(layer, ids), subjects.room))
            seen.update(area.id for area in areas)
            subjects.areas += areas

    def _add_dropped(self, subjects: Subjects, finding: Finding, source: StoredSource) -> None:
        """Add the features that were left out of the data, if their shapes were kept."""
        unused = self._unused(source, finding.layer)
        kept = (unused[each] for each in finding.ids if "geometry" in unused.get(each, ()))
        for fields in islice(kept, subjects.room):
            shape = shapely.from_wkb(fields["geometry"], on_invalid="ignore")
            if shape is not None and shape.area and shapely.box(-180, -90, 180, 90).covers(shape):
                subjects.areas.append(Area(fields["id"], fields.get("display_name", ""), "", shape))

    def _points_of_layer(self, source: StoredSource, name: str, ids: tuple[str, ...]) -> Found:
        index, rows = self._lookup.points_with_ids(self._indexes[source.folder.name], ids)
        summaries = [each for each in source.summaries if each.kind in _POINT_KINDS]
        if len(summaries) == 1 or not len(rows):
            return Found(index, rows)
        # The index has the points of all the layers together, so their positions tell them apart.
        is_in_layer = np.zeros(len(rows), bool)
        positions = index.arrays["point.x"][rows] + 1j * index.arrays["point.y"][rows]
        for kind in {Kind(each.kind) for each in summaries if each.name == name}:
            for layer in source.layers(kind, ["id", "x", "y"]):
                if layer.summary.name == name and len(layer.table):
                    own = layer.table.filter(
                        pc.is_in(layer.table["id"], pa.array(ids, pa.string()))
                    )
                    is_in_layer |= np.isin(
                        positions, own["x"].to_numpy() + 1j * own["y"].to_numpy()
                    )
        return Found(index, rows[is_in_layer])

    def _roads_of_layer(self, source: StoredSource, name: str, ids: tuple[str, ...]) -> Found:
        index, rows = self._lookup.roads_with_ids(self._indexes[source.folder.name], ids)
        # The index numbers the segments of all the layers, one layer after another.
        summaries = [each for each in source.summaries if each.kind == Kind.CENTERLINES]
        ends = np.cumsum([each.used for each in summaries])
        layers = ends.searchsorted(index.arrays["side.segment"][rows], "right")
        return Found(index, rows[np.array([each.name == name for each in summaries])[layers]])


def _read_one_way(source: StoredSource) -> pa.ChunkedArray:
    layers = source.layers(Kind.CENTERLINES, ["id", "one_way"])
    return pa.chunked_array([column(layer.table, "one_way") for layer in layers], pa.string())

"""The boundaries of one service, and which of them contain a position or an area.

A lookup tries the grid first. Near a border, where the grid has no answer, an R-tree finds the
polygons to test. The package's docstring defines "boundary ids" and "zone".
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import rtree.index
import shapely
from numpy.typing import NDArray

from ecrf.model.geodesy import Geometry, polygonal
from ecrf.snapshot.grid import ON_A_BORDER, Grid

# The rows of the boundaries that contain a position, in ascending order.
BoundaryIds = tuple[int, ...]
# The rows of two boundaries, the lower first. The lower row is the smaller boundary.
RowPair = tuple[int, int]

# An index of its edges triples a polygon's memory, which pays only above this many vertices.
_LARGE_POLYGON_VERTICES = 3000
# Polygons are clipped this far outside some positions, so that none lies on the cut edge.
_CLIP_MARGIN_DEGREES = 1e-5


def _normalize_uri(uri: str) -> str:
    """Lower-case all but the user part, which alone is case-sensitive (RFC 3261 section 19.1.4)."""
    scheme, _, rest = uri.partition(":")
    user, at_sign, host = rest.rpartition("@")
    return f"{scheme.lower()}:{user}{at_sign}{host.lower()}"


@dataclass(eq=False, slots=True)
class Boundary:
    """One service boundary: a polygon, and the LoST mapping for the calls from inside it.

    All fields but `geometry` and `agency` are stored in the compiled file under these names.
    """

    service: str
    uris: tuple[str, ...]
    display_name: str
    service_number: str | None
    layer: str  # the name of the GIS layer that it came from
    feature_id: str
    source_id: str  # LoST's sourceId, which stays the same from one version to the next
    digest: str  # a hash of the service, URIs, display name, service number and geometry
    updated: float
    effective: float
    expires: float
    geometry: Geometry = None
    # Equal for all boundaries of one agency. An agency is identified by where its calls go (rule 1
    # in docs/routing.md), and by its name only if it has no URI.
    agency: tuple[Any, ...] = field(init=False)

    def __post_init__(self) -> None:
        self.uris = tuple(self.uris)  # JSON gives a list
        destinations = sorted({_normalize_uri(uri) for uri in self.uris if uri})
        if destinations:
            self.agency = tuple(destinations)
        else:
            self.agency = (self.service, self.display_name)

    def counts_at(self, moment: float) -> bool:
        """Return whether the boundary has taken effect, and has not expired, at `moment`."""
        return self.effective <= moment < self.expires


def _index_edges(polygons: NDArray[Any]) -> None:
    """Make GEOS index the polygons' edges at once, so that no call has to wait for that.

    GEOS builds the index during the second query of a polygon.
    """
    x, y = shapely.get_coordinates(shapely.centroid(shapely.envelope(polygons))).T
    for _ in range(2):
        shapely.intersects_xy(polygons, x, y)


class PolygonIndex:
    """An R-tree over an array of polygons. Each query returns rows of that array, in order."""

    def __init__(self, polygons: NDArray[Any]) -> None:
        self.polygons = polygons
        # Each part has its own entry, because the box of a whole multipolygon can span the globe.
        parts, rows = shapely.get_parts(polygons, return_index=True)
        if len(parts):
            boxes = shapely.bounds(parts)
            south_west, north_east = boxes[:, :2].copy(), boxes[:, 2:].copy()
            self._tree = rtree.index.Index((rows.astype(np.int64), south_west, north_east))
        else:
            self._tree = rtree.index.Index()
        _index_edges(polygons[shapely.get_num_coordinates(polygons) > _LARGE_POLYGON_VERTICES])

    def near(self, box: tuple[float, float, float, float]) -> list[int]:
        """Return the polygons with a part whose bounding box meets (west, south, east, north)."""
        return sorted(set(self._tree.intersection(box)))

    def covering(self, x: float, y: float) -> BoundaryIds:
        """Return the polygons that contain a point. A point on a shared edge is in both."""
        rows = self.near((x, y, x, y))
        contains_point = shapely.intersects(self.polygons[rows], shapely.points(x, y))
        return tuple(compress(rows, contains_point))

    def touching(self, geometry: Geometry) -> list[int]:
        """Return the polygons that have at least one point in common with `geometry`."""
        boxes = shapely.bounds(shapely.get_parts(geometry)).tolist()
        rows = sorted({row for box in boxes for row in self._tree.intersection(box)})
        return [row for row in rows if self.polygons[row].intersects(geometry)]


class ServiceLayer:
    """The boundaries of one service, with the indexes that find them.

    Attributes:
        boundaries: The smallest comes first, which is the order in which they win.
        zones: The boundary ids of each zone. Zone 0 is outside every boundary, and zone n + 1 is
            in boundary n alone. The zones that are in several boundaries follow.
        inside: The pairs (inner, outer) that form a stack.
        overlaps: The pairs that share more area than the threshold, but do not form a stack.
        sharing: The pairs that share any area at all, however little.
        changes: The times at which a boundary takes effect or expires, ending with infinity.
    """

    def __init__(
        self,
        boundaries: list[Boundary],
        grid: Grid,
        stacked_zones: list[BoundaryIds],
        inside: set[RowPair],
        overlaps: set[RowPair],
        sharing: set[RowPair],
    ) -> None:
        self.boundaries = boundaries
        self.index = PolygonIndex(np.array([boundary.geometry for boundary in boundaries]))
        self.grid = grid
        single_zones = [(row,) for row in range(len(boundaries))]
        self.zones: list[BoundaryIds] = [(), *single_zones, *stacked_zones]
        self.inside = inside
        self.overlaps = overlaps
        self.sharing = sharing
        self.services = {boundary.service for boundary in boundaries}

        times = {time for boundary in boundaries for time in (boundary.effective, boundary.expires)}
        self.changes = sorted((times - {-np.inf}) | {np.inf})

        # For each boundary in a stack or an overlap, the others in it.
        self._overlapping_rows: dict[int, list[int]] = defaultdict(list)
        for first, second in sorted(inside | overlaps):
            self._overlapping_rows[first].append(second)
            self._overlapping_rows[second].append(first)

    @property
    def stacked_zones(self) -> list[BoundaryIds]:
        """The zones that are in more than one boundary. Only these need to be stored."""
        return self.zones[len(self.boundaries) + 1 :]

    def shares_ground(self, row: int) -> bool:
        """Return whether a boundary is part of a stack or an overlap."""
        return row in self._overlapping_rows

    def boundary_ids_at(self, x: float, y: float) -> BoundaryIds:
        """Return the boundaries that contain one position. This runs for each call."""
        zone = self.grid.zone_at(x, y)
        return self.index.covering(x, y) if zone == ON_A_BORDER else self.zones[zone]

    def zones_at(self, x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], list[BoundaryIds]]:
        """Return the zone of each of many positions, and the boundary ids of each zone.

        Look the zones up in the returned list. It starts with `self.zones`, but a position on a
        shared edge or in a thin overlap can be in a zone that the grid does not have.
        """
        zones = self.grid.zones_at(x, y)
        on_a_border = zones == ON_A_BORDER
        if not on_a_border.any():
            return zones, self.zones
        zones[on_a_border], ids_by_zone = self.zones_without_grid(x[on_a_border], y[on_a_border])
        return zones, ids_by_zone

    def zones_without_grid(
        self, x: NDArray[Any], y: NDArray[Any]
    ) -> tuple[NDArray[Any], list[BoundaryIds]]:
        """Do as `zones_at` does, but by testing every position against the polygons."""
        # The tree holds the points and the polygons are the queries, because a query indexes a
        # polygon's edges for only as long as it needs them. Each hit is a polygon with a point.
        tree = shapely.STRtree(shapely.points(x, y))
        hit_rows, hit_points = tree.query(self.index.polygons, predicate="intersects")

        # This is right for every point that is in one boundary or in none.
        zones = np.zeros(len(x), np.int32)
        zones[hit_points] = hit_rows + 1

        # The few points that are in several boundaries are corrected one by one.
        is_shared = np.bincount(hit_points, minlength=len(x))[hit_points] > 1
        shared_hits = zip(hit_rows[is_shared].tolist(), hit_points[is_shared].tolist(), strict=True)
        rows_by_point = defaultdict(list)
        for row, point in shared_hits:
            rows_by_point[point].append(row)

        ids_by_zone = list(self.zones)
        zone_by_ids = {boundary_ids: zone for zone, boundary_ids in enumerate(ids_by_zone)}
        for point, rows in rows_by_point.items():
            boundary_ids = tuple(sorted(rows))
            if boundary_ids not in zone_by_ids:
                zone_by_ids[boundary_ids] = len(ids_by_zone)
                ids_by_zone.append(boundary_ids)
            zones[point] = zone_by_ids[boundary_ids]
        return zones, ids_by_zone

    def boundary_ids_in_small_area(self, x: NDArray[Any], y: NDArray[Any]) -> set[BoundaryIds]:
        """Return the distinct boundary ids of a few positions that lie close together."""
        margin = _CLIP_MARGIN_DEGREES
        box = x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin
        block = self.grid.block(*box)
        # With no border among them, the cells share one zone.
        if block and ON_A_BORDER not in block.cells:
            return {self.zones[block.cells[0, 0]]}

        rows = self.index.near(box)
        # Clipping first is quicker than indexing the edges of a whole polygon.
        clipped = shapely.clip_by_rect(self.index.polygons[rows], *box)
        # This matrix has a row for each position and a column for each polygon.
        hits = shapely.intersects_xy(clipped[None, :], x[:, None], y[:, None])
        return {tuple(compress(rows, hits_of_position)) for hits_of_position in hits.tolist()}

    def _in_other_periods(self, row: int) -> list[int]:
        """Return the nearby boundaries that are never in force with this one, as a successor is."""
        own = self.boundaries[row]
        return [
            other
            for other in self.index.near(own.geometry.bounds)
            if self.boundaries[other].expires <= own.effective
            or own.expires <= self.boundaries[other].effective
        ]

    def partition(self, area: Geometry, at: float | None) -> Iterator[tuple[BoundaryIds, Geometry]]:
        """Cut `area` along the boundaries, and yield the boundary ids and the shape of each piece.

        Only the boundaries in force at `at` count, or with None, those of all times. Any part of
        `area` that is outside them all is left out.
        """
        rows = self.index.touching(area)
        if at is not None:
            rows = [row for row in rows if self.boundaries[row].counts_at(at)]
        shapely.prepare(area)
        for row in rows:
            polygon = self.index.polygons[row]
            if area.contains(polygon):
                common = polygon
            elif polygon.contains(area):
                common = area
            else:
                common = polygonal(area.intersection(polygon))

            pieces: list[tuple[BoundaryIds, Geometry]] = [((row,), common)]
            others = set(self._overlapping_rows.get(row, ()))
            if at is None:
                others.update(other for other in self._in_other_periods(row) if other != row)
            for other in sorted(others.intersection(rows)):
                other_polygon = self.index.polygons[other]
                cut = [(ids, piece.difference(other_polygon)) for ids, piece in pieces]
                # The area shared with an earlier boundary was yielded in that boundary's turn.
                if other > row:
                    cut += [
                        ((*ids, other), piece.intersection(other_polygon)) for ids, piece in pieces
                    ]
                pieces = [(ids, polygonal(piece)) for ids, piece in cut if piece.area > 0]

            for ids, piece in pieces:
                if piece.area > 0:
                    yield ids, piece

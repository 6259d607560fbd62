"""The boundaries of one service, and which of them cover a place.

What covers a place (its cover) does not depend on the time or on policy, so the grid and the
zones of places never go stale. Routing turns a cover into an answer.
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

Cover = tuple[int, ...]  # rows of the layer, in order

_FEW_VERTICES = 3000
_MARGIN = 1e-5  # degrees, so that no position lies on the edge of a clipped polygon


def _with_host_in_lower_case(uri: str) -> str:
    """Only the user part of a SIP URI is case-sensitive (RFC 3261 section 19.1.4)."""
    scheme, _, rest = uri.partition(":")
    user, at_sign, host = rest.rpartition("@")
    return f"{scheme.lower()}:{user}{at_sign}{host.lower()}"


@dataclass(eq=False, slots=True)
class Boundary:
    service: str
    uris: tuple[str, ...]
    display_name: str
    service_number: str | None
    layer: str
    feature_id: str
    source_id: str  # LoST's sourceId: the same from one version to the next
    digest: str  # of all that goes into a mapping
    updated: float
    effective: float
    expires: float
    geometry: Geometry = None
    # An agency is known by where its calls go (rule 1). Only one with no URI goes by its name.
    agency: tuple[Any, ...] = field(init=False)

    def __post_init__(self) -> None:
        self.uris = tuple(self.uris)
        addresses = sorted({_with_host_in_lower_case(uri) for uri in self.uris if uri})
        self.agency = tuple(addresses) or (self.service, self.display_name)

    def counts_at(self, moment: float) -> bool:
        return self.effective <= moment < self.expires


class PolygonIndex:
    """An R-tree of the polygons' parts: a whole multipolygon's box can span the globe."""

    def __init__(self, polygons: NDArray[Any]) -> None:
        self.polygons = polygons
        parts, rows = shapely.get_parts(polygons, return_index=True)
        boxes = shapely.bounds(parts)
        entries = (rows.astype(np.int64), boxes[:, :2].copy(), boxes[:, 2:].copy())
        self._tree = rtree.index.Index(entries) if len(parts) else rtree.index.Index()
        # An index of its edges triples a polygon's memory, and pays only for a large one.
        large = polygons[shapely.get_num_coordinates(polygons) > _FEW_VERTICES]
        for _ in range(2):  # GEOS builds it on the second query: do that before any call
            shapely.intersects_xy(
                large, *shapely.get_coordinates(shapely.centroid(shapely.envelope(large))).T
            )

    def near(self, box: tuple[float, float, float, float]) -> list[int]:
        return sorted(set(self._tree.intersection(box)))

    def covering(self, x: float, y: float) -> Cover:
        """A point on an edge is covered by the polygons on both sides."""
        rows = self.near((x, y, x, y))
        return tuple(compress(rows, shapely.intersects(self.polygons[rows], shapely.points(x, y))))

    def touching(self, geometry: Geometry) -> list[int]:
        boxes = shapely.bounds(shapely.get_parts(geometry)).tolist()
        rows = sorted({row for box in boxes for row in self._tree.intersection(box)})
        return [row for row in rows if self.polygons[row].intersects(geometry)]


class ServiceLayer:
    """Boundaries come smallest first, which is the order in which they win."""

    def __init__(
        self,
        boundaries: list[Boundary],
        grid: Grid,
        stacked_zones: list[Cover],
        inside: set[tuple[int, int]],
        overlaps: set[tuple[int, int]],
        sharing: set[tuple[int, int]],
    ) -> None:
        self.boundaries = boundaries
        self.index = PolygonIndex(np.array([boundary.geometry for boundary in boundaries]))
        self.grid = grid
        self.zones: list[Cover] = [(), *((row,) for row in range(len(boundaries))), *stacked_zones]
        self.inside = inside  # (inner, outer)
        self.overlaps = overlaps  # (earlier, later): shared area, but neither is inside the other
        self.sharing = sharing  # any area at all, however little
        self.services = {boundary.service for boundary in boundaries}
        times = {time for boundary in boundaries for time in (boundary.effective, boundary.expires)}
        self.changes = sorted(times - {-np.inf} | {np.inf})
        self._sharing: dict[int, list[int]] = defaultdict(list)
        for one, other in sorted(inside | overlaps):
            self._sharing[one].append(other)
            self._sharing[other].append(one)

    def shares_ground(self, row: int) -> bool:
        """Whether the boundary is in a stack or an overlap."""
        return row in self._sharing

    def cover_at(self, x: float, y: float) -> Cover:
        zone = self.grid.zone_at(x, y)
        return self.index.covering(x, y) if zone == ON_A_BORDER else self.zones[zone]

    def exact_covers(self, x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], list[Cover]]:
        """For each point, the place of its cover in the list; without the grid."""
        points = shapely.STRtree(shapely.points(x, y))
        # The query indexes each polygon's edges for just as long as it needs them.
        rows, at = points.query(self.index.polygons, predicate="intersects")
        zones = np.zeros(len(x), np.int32)
        zones[at] = rows + 1
        covers = list(self.zones)
        numbers = {cover: number for number, cover in enumerate(covers)}
        shared = np.bincount(at, minlength=len(x))[at] > 1
        of_point = defaultdict(list)
        for row, point in zip(rows[shared].tolist(), at[shared].tolist(), strict=True):
            of_point[point].append(row)
        for point, its_rows in of_point.items():
            cover = tuple(sorted(its_rows))
            if cover not in numbers:
                numbers[cover] = len(covers)
                covers.append(cover)
            zones[point] = numbers[cover]
        return zones, covers

    def covers_at(self, x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], list[Cover]]:
        zones = self.grid.zones_at(x, y)
        unknown = zones == ON_A_BORDER
        if not unknown.any():
            return zones, self.zones
        zones[unknown], covers = self.exact_covers(x[unknown], y[unknown])
        return zones, covers

    def covers_in_small_area(self, x: NDArray[Any], y: NDArray[Any]) -> set[Cover]:
        """The distinct covers of a few positions that lie close together."""
        box = x.min() - _MARGIN, y.min() - _MARGIN, x.max() + _MARGIN, y.max() + _MARGIN
        block = self.grid.block(*box)
        if block and ON_A_BORDER not in block[0]:
            return {self.zones[block[0][0, 0]]}
        rows = self.index.near(box)
        # Clipping first is quicker than indexing the edges of a whole polygon.
        clipped = shapely.clip_by_rect(self.index.polygons[rows], *box)
        inside = shapely.intersects_xy(clipped[None, :], x[:, None], y[:, None])
        return {tuple(compress(rows, own)) for own in inside.tolist()}

    def partition(self, area: Geometry) -> Iterator[tuple[Cover, Geometry]]:
        """The pieces into which the boundaries cut `area`, each with its cover."""
        rows = self.index.touching(area)
        shapely.prepare(area)
        for row in rows:
            polygon = self.index.polygons[row]
            whole = polygon if area.contains(polygon) else area if polygon.contains(area) else None
            own = polygonal(area.intersection(polygon)) if whole is None else whole
            pieces: list[tuple[Cover, Geometry]] = [((row,), own)]
            for other in sorted(set(self._sharing.get(row, ())).intersection(rows)):
                theirs = self.index.polygons[other]
                # What an earlier boundary shares with this one was given out with that one.
                shared = [((*c, other), p.intersection(theirs)) for c, p in pieces if other > row]
                apart = [(cover, piece.difference(theirs)) for cover, piece in pieces]
                pieces = [(cover, polygonal(p)) for cover, p in apart + shared if p.area > 0]
            yield from (piece for piece in pieces if piece[1].area > 0)

"""The gaps of a service layer, at present and after each later date on which a boundary changes.

A gap is ground that the layer should cover and does not. It should cover:

- The provisioning boundaries, and any expired boundary that lies in none of them. The latter is
  the land of a steward who publishes no provisioning boundary.
- If no provisioning boundary is in force, everything within the outline of the boundaries that have
  ever taken effect. So a boundary that expires leaves a gap even at the edge of the coverage.

The whole layer is examined once. On each later date, only the surroundings of the polygons that
change on it are examined, so that hundreds of dates cost little.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ecrf.model.geodesy import Geometry, polygonal, square_metres
from ecrf.model.problems import Finding, Severity
from ecrf.model.services import SOS, layer_of
from ecrf.snapshot.boundaries import ServiceLayer
from ecrf.snapshot.compile import findings
from ecrf.snapshot.compile.service_layers import Period
from ecrf.snapshot.dated_findings import DatedFinding

# About a metre. The part of a gap that is worked out again overlaps the part that is kept by this
# much, so that rounding cannot leave a crack between them.
_MARGIN_DEGREES = 1e-5
# About 0.1 mm. Two shapes whose bounds and areas differ by no more than rounding are the same gap.
_ROUNDING_DEGREES = 1e-9


class DatedPolygons:
    """Polygons that are each in force for a period."""

    def __init__(self, polygons: Any, periods: list[Period]) -> None:
        self.polygons: NDArray[Any] = np.array(polygons, object)
        self.effective = np.array([period.effective for period in periods])
        self.expires = np.array([period.expires for period in periods])
        self.tree = shapely.STRtree(self.polygons)

    def in_force(self, at: float) -> NDArray[np.bool_]:
        return (self.effective <= at) & (at < self.expires)

    def select(self, is_wanted: NDArray[np.bool_], near: Geometry = None) -> list[Geometry]:
        """Return the wanted polygons, or only those whose boxes meet that of a part of `near`."""
        if near is None:
            return list(self.polygons[is_wanted])
        _, rows = self.tree.query(shapely.get_parts(near))
        rows = np.unique(rows)
        return list(self.polygons[rows[is_wanted[rows]]])


@dataclass
class _Gap:
    """One connected gap. It has no finding if it is too small to report."""

    shape: Geometry
    start: float
    finding: Finding | None


def _boxes_around(polygons: list[Geometry], margin: float) -> Geometry:
    west, south, east, north = shapely.bounds(shapely.get_parts(polygons)).T
    return shapely.union_all(
        shapely.box(west - margin, south - margin, east + margin, north + margin)
    )


def _polygons_of(area: Geometry) -> list[Geometry]:
    return [part for part in shapely.get_parts(polygonal(area)) if not part.is_empty]


def _is_same_shape(first: Geometry, second: Geometry) -> bool:
    return math.isclose(first.area, second.area, rel_tol=1e-9) and all(
        abs(one - other) <= _ROUNDING_DEGREES
        for one, other in zip(first.bounds, second.bounds, strict=True)
    )


class _GapHistory:
    """Follows one layer's gaps from date to date."""

    def __init__(
        self, layer: ServiceLayer, provisioning: DatedPolygons, threshold_m2: float
    ) -> None:
        self._layer = layer
        self._provisioning = provisioning
        self._threshold_m2 = threshold_m2
        self._boundaries = DatedPolygons(
            layer.index.polygons,
            [Period(boundary.effective, boundary.expires) for boundary in layer.boundaries],
        )
        # The boundaries that will expire, or have, on land that no provisioning boundary claims.
        self._is_unprovisioned = np.isfinite(self._boundaries.expires)
        rows = np.flatnonzero(self._is_unprovisioned)
        inner_points = shapely.point_on_surface(layer.index.polygons[rows])
        provisioned, _ = provisioning.tree.query(inner_points, predicate="intersects")
        self._is_unprovisioned[rows[provisioned]] = False
        # What the layer should cover while no provisioning boundary is in force. Otherwise None.
        self._outline: Geometry = None
        self._gaps: list[_Gap] = []

    def findings_from(self, now: float) -> Iterator[DatedFinding]:
        shapes = self._find_all(now)
        self._gaps = [_Gap(shape, -math.inf, finding) for shape, finding in self._rate(shapes, now)]
        for date, changed in sorted(self._changes_after(now).items()):
            yield from self._advance_to(date, changed)
        for gap in self._gaps:
            if gap.finding:
                yield DatedFinding(gap.finding, gap.start, math.inf)

    def _changes_after(self, now: float) -> dict[float, list[Geometry]]:
        """Return the polygons that take effect or expire on each later date."""
        changes = defaultdict(list)
        for dated in (self._boundaries, self._provisioning):
            for dates in (dated.effective, dated.expires):
                for row in np.flatnonzero((now < dates) & (dates < math.inf)):
                    changes[float(dates[row])].append(dated.polygons[row])
        return changes

    def _has_provisioning(self, at: float) -> bool:
        return bool(self._provisioning.in_force(at).any())

    def _find_all(self, at: float) -> list[Geometry]:
        boundaries = self._boundaries
        covered = findings.union(boundaries.select(boundaries.in_force(at)))
        self._outline = None
        if not self._has_provisioning(at):
            expired = boundaries.select(boundaries.expires <= at)
            ever_covered = shapely.union_all([covered, *expired]) if expired else covered
            self._outline = findings.fill_holes(ever_covered)
        return _polygons_of(self._expected(at).difference(covered))

    def _expected(self, at: float, window: Geometry = None) -> Geometry:
        """Return what the layer should cover, or the part of that which is in a window."""
        if self._outline is not None:
            polygons = [self._outline]
        else:
            has_lapsed = self._is_unprovisioned & (self._boundaries.expires <= at)
            polygons = self._provisioning.select(self._provisioning.in_force(at), window)
            polygons += self._boundaries.select(has_lapsed, window)
        if window is not None:
            polygons = [polygonal(polygon.intersection(window)) for polygon in polygons]
        return shapely.union_all(polygons)

    def _extend_outline(self, changed: list[Geometry]) -> list[Geometry]:
        """Add new boundaries to the outline, and return the holes that they enclose."""
        shapely.prepare(self._outline)
        beyond = [polygon for polygon in changed if not self._outline.covers(polygon)]
        if not beyond:
            return []
        extended = self._outline.union(shapely.union_all(beyond))
        rings = [ring for part in _polygons_of(extended) for ring in part.interiors]
        self._outline = findings.fill_holes(extended) if rings else extended
        return [shapely.Polygon(ring) for ring in rings]

    def _find_again(
        self, date: float, changed: list[Geometry]
    ) -> tuple[list[_Gap], list[Geometry]]:
        """Return the gaps that the changes may affect, and the shapes that take their place."""
        had_provisioning = self._outline is None
        if self._has_provisioning(date) != had_provisioning:
            return self._gaps, self._find_all(date)
        if not had_provisioning:
            changed = changed + self._extend_outline(changed)

        window = _boxes_around(changed, 2 * _MARGIN_DEGREES)
        shapely.prepare(window)
        is_affected = shapely.intersects(window, np.array([g.shape for g in self._gaps], object))
        affected = [self._gaps[index] for index in np.flatnonzero(is_affected)]

        covered = findings.union(self._boundaries.select(self._boundaries.in_force(date), window))
        pieces = _polygons_of(self._expected(date, window).difference(covered))
        if affected:
            inner_window = _boxes_around(changed, _MARGIN_DEGREES)
            pieces += [gap.shape.difference(inner_window) for gap in affected]
        return affected, _polygons_of(shapely.union_all(pieces))

    def _advance_to(self, date: float, changed: list[Geometry]) -> Iterator[DatedFinding]:
        """Yield the gaps that end on a date, and a warning of each that opens or grows on it."""
        affected, shapes = self._find_again(date, changed)
        affected_ids = {id(gap) for gap in affected}
        self._gaps = [gap for gap in self._gaps if id(gap) not in affected_ids]
        reported = [gap for gap in affected if gap.finding]
        continued_ids = set()
        for shape, finding in self._rate(shapes, date):
            if finding is None:
                self._gaps.append(_Gap(shape, date, None))
                continue
            same = next((gap for gap in reported if _is_same_shape(gap.shape, shape)), None)
            if same and same.finding and same.finding.severity == finding.severity:
                self._gaps.append(same)
                continued_ids.add(id(same))
                continue
            self._gaps.append(_Gap(shape, date, finding))
            earlier = [gap.shape for gap in reported if gap.shape.intersects(shape)]
            opened = polygonal(shape.difference(shapely.union_all(earlier))) if earlier else shape
            # A threshold of zero must not turn the rounding along an old gap's edge into a warning.
            is_real = opened.area > opened.length * _ROUNDING_DEGREES
            if is_real and square_metres(opened) > self._threshold_m2:
                warning = findings.upcoming_gap_finding(self._layer, opened, date)
                yield DatedFinding(warning, -math.inf, date)
        for gap in reported:
            if gap.finding and id(gap) not in continued_ids:
                yield DatedFinding(gap.finding, gap.start, date)

    def _rate(self, shapes: list[Geometry], at: float) -> Iterator[tuple[Geometry, Finding | None]]:
        """Yield each shape with its finding, if it is large enough to have one."""
        if not shapes:
            return
        for shape, area_m2 in zip(shapes, square_metres(np.array(shapes, object)), strict=True):
            finding = None
            if area_m2 > self._threshold_m2:
                severity = self._severity(shape, at)
                finding = findings.gap_finding(self._layer, shape, area_m2, severity)
            yield shape, finding

    def _severity(self, gap: Geometry, at: float) -> Severity:
        """With no provisioning boundary, a hole may be somebody else's area, so it only warns.

        But ground whose PSAP has expired was ours, and calls from it now fail.
        """
        if self._outline is None:
            return "critical"
        if layer_of(self._layer.boundaries[0].service) == SOS:
            for expired in self._boundaries.select(self._boundaries.expires <= at, gap):
                if square_metres(polygonal(expired.intersection(gap))) > self._threshold_m2:
                    return "critical"
        return "warning"


def dated_gaps(
    layer: ServiceLayer, provisioning: DatedPolygons, threshold_m2: float, now: float
) -> Iterator[DatedFinding]:
    """Report each gap that the layer has from `now` on, and warn of each that is yet to open.

    Gaps above the threshold must be reported (i3 section 4.3.4).
    """
    return _GapHistory(layer, provisioning, threshold_m2).findings_from(now)

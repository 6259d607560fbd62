"""Bringing a layer's geometry to valid, two-dimensional WGS 84."""

import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import pyproj
import shapely

from ecrf.model.geodesy import polygonal, repaired, split_at_antimeridian
from ecrf.model.problems import InputError
from ecrf.sources.sheet import Sheet
from ecrf.sources.values import Mask

# A straight State Plane edge is curved in degrees; at this length it strays under 1 cm.
_LONGEST_EDGE_M = 500.0
# Projections are used well beyond their zones: whole states are kept in one UTM zone.
_AREA_MARGIN_DEGREES = 4.0
_ANTARCTIC = -60.0
_WGS84 = "OGC:CRS84"
_NAMES = ("a point", "a line", "a polygon")
_MEND = 'set crs = "EPSG:..." in a profile'
_SWAP = "set swap_axes = true in a profile"


class Projection:
    def __init__(self, label: str, name: str | None, swap_axes: bool) -> None:
        self._label = label
        self._swap_axes = swap_axes
        try:
            crs = pyproj.CRS(name) if name else None
        except pyproj.exceptions.CRSError:
            crs = None
        if (
            crs is None
            or not (crs.is_geographic or crs.is_projected)
            or "undefined" in crs.name.lower()
        ):
            raise InputError(
                f"{label} does not say which projection it is in: {_MEND},"
                " or under [data] in the config"
            )
        self.crs = crs.to_2d()
        self._transformer = pyproj.Transformer.from_crs(self.crs, _WGS84, always_xy=True)

    def to_wgs84(self, x: Any, y: Any) -> tuple[Any, Any]:
        if self._swap_axes:
            x, y = y, x
        return self._transformer.transform(np.asarray(x), np.asarray(y))

    def shift_error_m(self, x: float, y: float) -> float:
        """How far off the change of datum may be there. NAD27 needs grids that we do not ship."""
        self.to_wgs84([x], [y])
        try:
            return max(0.0, self._transformer.get_last_used_operation().accuracy)
        except pyproj.exceptions.ProjError:
            return max(0.0, self._transformer.accuracy)

    def _within_area(self, x: Any, y: Any) -> Any:
        area = self.crs.area_of_use
        if area is None and self.crs.is_projected and (code := self.crs.to_epsg(50)):
            area = pyproj.CRS(code).area_of_use
        if area is None or self.crs.is_geographic:
            return True
        margin = _AREA_MARGIN_DEGREES
        width = (area.east - area.west) % 360 or 360
        eastward = (x - area.west + margin) % 360 <= width + 2 * margin
        return eastward & (y >= area.south - margin) & (y <= area.north + margin)

    def misplaced(self, raw_x: Any, raw_y: Any) -> Mask:
        """Which positions cannot be right. If most cannot, the layer is refused."""
        x, y = self.to_wgs84(raw_x, raw_y)
        with np.errstate(invalid="ignore"):
            good = (np.abs(x) <= 190) & (y <= 90) & (y > _ANTARCTIC) & self._within_area(x, y)
        known = np.isfinite(raw_x) & np.isfinite(raw_y) & ((raw_x != 0) | (raw_y != 0))
        wrong = known & ~good
        if wrong.sum() * 2 > known.sum():
            at = np.flatnonzero(wrong)[0]
            raise InputError(f"{self._label}: {self._diagnosis(raw_x[at], raw_y[at])}")
        misplaced: Mask = ~(known & good)
        return misplaced

    def _diagnosis(self, x: float, y: float) -> str:
        position = f"x {x:.10g}, y {y:.10g}"
        if self.crs.is_geographic and abs(x) <= 90 and abs(y) <= 180:
            return f"x and y look swapped ({position}): {_SWAP}"
        if self.crs.is_geographic:
            return f"{position} are not degrees, though the layer is in {self.crs.name}: {_MEND}"
        return f"{position} lie outside the area of {self.crs.name}: {_MEND}"


def _drop_unplaced(sheet: Sheet, projection: Projection, x: Any, y: Any, critical: bool) -> None:
    severity: Any = "critical" if critical else "warning"
    sheet.drop(np.isnan(x) | np.isnan(y), "no-geometry", "the feature has no geometry", severity)
    if sheet.used.any():
        misplaced = projection.misplaced(x, y)
        sheet.drop(misplaced, "bad-coordinates", "the coordinates cannot be right", severity)
    if sheet.used.any():
        at = np.flatnonzero(sheet.used)[0]
        if (error := projection.shift_error_m(x[at], y[at])) > 5:
            message = (
                f"positions may be {error:g} m off after the change from {projection.crs.name}"
            )
            sheet.note(np.arange(len(sheet)) == at, "datum-shift", message)


def set_coordinates(sheet: Sheet, projection: Projection, x: Any, y: Any) -> None:
    _drop_unplaced(sheet, projection, x, y, critical=False)
    x, y = projection.to_wgs84(x, y)
    with np.errstate(invalid="ignore"):
        sheet["x"] = pa.array(np.where(np.abs(x) > 180, x - np.copysign(360, x), x))
    sheet["y"] = pa.array(y)


def _of_dimension(sheet: Sheet, geometry: Any, dimension: int) -> Any:
    geometry = np.where(shapely.is_empty(geometry), None, geometry)
    collections = shapely.get_type_id(geometry) == shapely.GeometryType.GEOMETRYCOLLECTION
    if dimension == 2:
        geometry[collections] = [polygonal(each) for each in geometry[collections]]
    found = shapely.get_dimensions(geometry)
    wrong = (found >= 0) & ((found != dimension) | (collections & (dimension < 2)))
    sheet.drop(wrong, "wrong-geometry", f"the geometry is not {_NAMES[dimension]}")
    return np.where(wrong, None, geometry)


def set_points(sheet: Sheet, projection: Projection, geometry: Any, outlines: bool) -> None:
    geometry = _of_dimension(sheet, geometry, 2 if outlines else 0)
    others = shapely.get_type_id(geometry) > shapely.GeometryType.POINT
    geometry[others] = shapely.point_on_surface(geometry[others])
    set_coordinates(sheet, projection, shapely.get_x(geometry), shapely.get_y(geometry))


def _projected(sheet: Sheet, projection: Projection, geometry: Any, is_polygon: bool) -> Any:
    bounds = shapely.bounds(geometry)
    _drop_unplaced(sheet, projection, bounds[:, 0], bounds[:, 1], critical=is_polygon)
    far_corner = (
        projection.misplaced(bounds[:, 2], bounds[:, 3]) if sheet.used.any() else ~sheet.used
    )
    sheet.drop(far_corner, "bad-coordinates", "the coordinates cannot be right", "critical")
    geometry = np.where(sheet.used, geometry, None)
    if projection.crs.is_projected:
        step = _LONGEST_EDGE_M / projection.crs.axis_info[0].unit_conversion_factor
        long = shapely.length(geometry) > step
        if is_polygon:  # segmentize would also repair, in its own way
            long &= shapely.is_valid(geometry)
        geometry[long] = shapely.segmentize(geometry[long], step)
    return shapely.transform(geometry, projection.to_wgs84, interleaved=False)


def set_lines(sheet: Sheet, projection: Projection, geometry: Any) -> None:
    geometry = _projected(sheet, projection, _of_dimension(sheet, geometry, 1), is_polygon=False)
    sheet.drop(~(shapely.length(geometry) > 0), "no-geometry", "the line has no length")
    # Parts that join end to start are put in order; the direction of each is kept.
    parted = shapely.get_num_geometries(geometry) > 1
    joined = shapely.line_merge(geometry[parted], directed=True)
    geometry[parted] = np.where(shapely.get_num_geometries(joined) == 1, joined, geometry[parted])
    sheet["geometry"] = pa.array(shapely.to_wkb(geometry), pa.binary())


def _unwrapped(polygon: Any) -> Any:
    """An edge that leaps the globe is a short one across the antimeridian."""
    x = shapely.get_coordinates(polygon)[:, 0]
    rings = shapely.get_rings(shapely.get_parts(polygon))
    leaps = (np.abs(np.diff(shapely.get_coordinates(ring)[:, 0])) for ring in rings)
    if x.max() - x.min() > 180 and any(((leap > 180) & (leap < 360)).any() for leap in leaps):
        polygon = shapely.transform(polygon, lambda p: np.column_stack([p[:, 0] % 360, p[:, 1]]))
    return split_at_antimeridian(polygon)


def set_polygons(sheet: Sheet, projection: Projection, geometry: Any) -> None:
    geometry = _of_dimension(sheet, geometry, 2)
    invalid = np.zeros(len(sheet), bool)

    def repair() -> None:
        broken = shapely.is_geometry(geometry) & ~shapely.is_valid(geometry)
        geometry[broken] = [polygonal(repaired(each)) for each in geometry[broken]]
        invalid[broken] = True

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about coordinates that are reported as findings
        finite = np.isfinite(shapely.length(geometry)) | shapely.is_missing(geometry)
        sheet.drop(~finite, "bad-coordinates", "the coordinates cannot be right", "critical")
        geometry[~finite] = None
        if projection.crs.is_projected:
            repair()
        geometry = _projected(sheet, projection, geometry, is_polygon=True)
        bounds = shapely.bounds(geometry)
        wide = (bounds[:, 2] - bounds[:, 0] > 180) | (bounds[:, 0] < -180) | (bounds[:, 2] > 180)
        geometry[wide] = [_unwrapped(each) for each in geometry[wide]]
        repair()
    sheet.drop(~(shapely.area(geometry) > 0), "no-geometry", "the polygon has no area", "critical")
    sheet.note(invalid, "invalid-geometry", "the polygon was not valid, and is used as repaired")
    sheet["geometry"] = pa.array(shapely.to_wkb(geometry), pa.binary())

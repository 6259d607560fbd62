"""A layer's projection: converting its coordinates to WGS 84, and noticing when they are wrong."""

from typing import Any

import numpy as np
import pyproj

from ecrf.model.problems import InputError
from ecrf.sources.column_values import Mask

_WGS84 = "OGC:CRS84"
# Projections are used well beyond their zones: whole states are kept in one UTM zone.
_AREA_MARGIN_DEGREES = 4.0
# Data that crosses the antimeridian may run a little past 180 degrees.
_MAX_LONGITUDE = 190
# A position this far south is more likely an American longitude in the place of the latitude.
_MIN_LATITUDE = -60.0
# How sure pyproj must be, in percent, to name the EPSG code of a projection that has none.
_MIN_EPSG_CONFIDENCE = 50

# The usual change from NAD83 is rated at a few metres, and is not worth a finding.
_MAX_DATUM_SHIFT_ERROR_M = 5
# The semi-axes of GRS 80, in metres. Those of WGS 84 are the same to within a millimetre.
_GRS80_AXES_M = (6378137.0, 6356752.314)

_CRS_ADVICE = 'set crs = "EPSG:..." in a profile'
_SWAP_ADVICE = "set swap_axes = true in a profile"


def _parse_crs(name: str | None) -> pyproj.CRS | None:
    """Return None for anything that does not place coordinates on the earth."""
    if not name:
        return None
    try:
        crs = pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        return None
    if not (crs.is_geographic or crs.is_projected) or "undefined" in crs.name.lower():
        return None
    return crs


def _is_close_to_wgs84(crs: pyproj.CRS) -> bool:
    """Whether the datum needs no shift to speak of, even where PROJ lists none.

    In North America, every datum on the ellipsoid of GRS 80 or WGS 84 is a version of NAD83 or
    WGS 84, and those are within a few metres of each other.
    """
    if crs.ellipsoid is None:
        return False
    axes = (crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre)
    return np.allclose(axes, _GRS80_AXES_M, rtol=0, atol=0.01)


class Projection:
    """Converts arrays of one layer's coordinates. `label` names the layer in errors."""

    def __init__(self, label: str, crs_name: str | None, swap_axes: bool) -> None:
        self._label = label
        self._swap_axes = swap_axes
        crs = _parse_crs(crs_name)
        if crs is None:
            cause = ""
            if ".shp: " in label.lower():
                cause = " (its .prj file is missing or cannot be understood)"
            raise InputError(
                f"{label} does not say which projection it is in{cause}: {_CRS_ADVICE},"
                " or under [data] in the config"
            )
        self.crs = crs.to_2d()
        try:
            self._transformer = pyproj.Transformer.from_crs(self.crs, _WGS84, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{label}: its projection, {crs.name}, cannot be converted to WGS 84: {_CRS_ADVICE}"
            ) from None

    def to_wgs84(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Return the longitudes and the latitudes."""
        if self._swap_axes:
            x, y = y, x
        return self._transformer.transform(np.asarray(x), np.asarray(y))

    def describe_poor_datum_shift(self, x: float, y: float) -> str | None:
        """Say how far off the change of datum may be at a position, or None if it is good.

        An accurate change from NAD27 needs grid files that are not shipped. For a datum that PROJ
        cannot relate to WGS 84 there, it takes a "ballpark" step, which moves nothing.
        """
        # PROJ chooses its operation by position, so it must convert this one first.
        self.to_wgs84([x], [y])
        try:
            operation = self._transformer.get_last_used_operation()
        except pyproj.exceptions.ProjError:
            operation = self._transformer
        if operation.accuracy > _MAX_DATUM_SHIFT_ERROR_M:
            return (
                f"positions may be {operation.accuracy:g} m off after the change from"
                f" {self.crs.name}"
            )
        if "ballpark" in operation.description.lower() and not _is_close_to_wgs84(self.crs):
            datum = self.crs.datum.name if self.crs.datum else self.crs.name
            return (
                f'positions may be 100 m or more off, since no shift from the datum "{datum}" to'
                f" WGS 84 is known here, and none is made; if you know the datum, {_CRS_ADVICE}"
            )
        return None

    def find_misplaced(self, x: Any, y: Any) -> Mask:
        """Return which positions are missing, are at 0, 0, or cannot be right.

        If most of the positions that are given cannot be right, the projection itself must be
        wrong, and this raises InputError.
        """
        longitude, latitude = self.to_wgs84(x, y)
        with np.errstate(invalid="ignore"):
            is_plausible = (
                (np.abs(longitude) <= _MAX_LONGITUDE)
                & (latitude > _MIN_LATITUDE)
                & (latitude <= 90)
                & self._is_in_area_of_use(longitude, latitude)
            )
        is_given = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
        is_wrong = is_given & ~is_plausible
        if is_wrong.sum() > is_given.sum() / 2:
            first = np.flatnonzero(is_wrong)[0]
            raise InputError(f"{self._label}: {self._diagnose(x[first], y[first])}")
        misplaced: Mask = ~(is_given & is_plausible)
        return misplaced

    def _is_in_area_of_use(self, longitude: Any, latitude: Any) -> Any:
        if self.crs.is_geographic:
            return True
        area = self.crs.area_of_use
        if area is None and (code := self.crs.to_epsg(_MIN_EPSG_CONFIDENCE)):
            area = pyproj.CRS(code).area_of_use
        if area is None:
            return True
        margin = _AREA_MARGIN_DEGREES
        # Longitudes are measured eastward from the west edge, as an area may span the antimeridian.
        width = (area.east - area.west) % 360 or 360
        degrees_east = (longitude - area.west + margin) % 360
        return (
            (degrees_east <= width + 2 * margin)
            & (latitude >= area.south - margin)
            & (latitude <= area.north + margin)
        )

    def _diagnose(self, x: float, y: float) -> str:
        """Say what is probably wrong with a layer that has this position, and how to fix it."""
        position = f"x {x:.10g}, y {y:.10g}"
        if not self.crs.is_geographic:
            return f"{position} lie outside the area of {self.crs.name}: {_CRS_ADVICE}"
        if abs(x) <= 90 and abs(y) <= 180:
            return f"x and y look swapped ({position}): {_SWAP_ADVICE}"
        return f"{position} are not degrees, though the layer is in {self.crs.name}: {_CRS_ADVICE}"

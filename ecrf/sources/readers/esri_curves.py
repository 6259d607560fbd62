"""Turning the true curves of Esri JSON into short straight segments, which GDAL does not do.

In `curvePaths` and `curveRings`, each item after the first is a point or one of these curves, which
starts where the item before it ended (ArcGIS REST API, "Geometry objects"):

    {"c": [end, a point on the arc]}                                    a circular arc
    {"a": [end, center, is minor, is clockwise, rotation, axis, ratio]} an elliptic arc
    {"b": [end, first control point, second control point]}             a cubic Bezier curve

An "a" curve without its last three values is circular.
"""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

# This is 2 mm off an arc with a radius of 1 km.
ARC_STEP_DEGREES = 0.25
_BEZIER_STEPS = 256
# An arc that bends less than this share of its length is a line, and its center cannot be computed.
_MIN_BEND = 1e-9
_STRAIGHT_KEYS = {"curvePaths": "paths", "curveRings": "rings"}

# Points are complex numbers, so that turning one about the origin is a multiplication.
_Points = NDArray[np.complex128]


def linearize(geometry: dict[str, Any]) -> dict[str, Any]:
    """Return a geometry with `paths` or `rings` in place of its curves, in two dimensions.

    One without curves is returned as it is. Raises ValueError if a curve is malformed.
    """
    key = next((key for key in _STRAIGHT_KEYS if geometry.get(key)), None)
    if key is None:
        return geometry
    try:
        with np.errstate(all="raise", under="ignore"):
            parts = [_linearize_part(part) for part in geometry[key]]
    except (ArithmeticError, LookupError, TypeError, ValueError):
        raise ValueError(f"its {key} are malformed") from None
    rest = {name: value for name, value in geometry.items() if name not in (key, "hasZ", "hasM")}
    return rest | {_STRAIGHT_KEYS[key]: parts}


def _point(coordinates: Any) -> complex:
    return complex(float(coordinates[0]), float(coordinates[1]))


def _linearize_part(items: list[Any]) -> list[list[float]]:
    points: list[complex] = []
    for item in items:
        if not isinstance(item, dict):
            points.append(_point(item))
            continue
        ((kind, (end, *values)),) = item.items()
        # The ends are kept exactly, so that rings close and neighbours still meet.
        points += _TRACE_OF_KIND[kind](points[-1], _point(end), *values)[1:-1].tolist()
        points.append(_point(end))
    return [[point.real, point.imag] for point in points]


def _trace_around_origin(start: complex, end: complex, sweep: float) -> _Points:
    """Turn through `sweep` radians. Rounding may have left the ends at unequal distances."""
    steps = math.ceil(abs(math.degrees(sweep)) / ARC_STEP_DEGREES)
    radii = np.linspace(abs(start), abs(end), steps + 1)
    points: _Points = radii * np.exp(1j * (cmath.phase(start) + np.linspace(0, sweep, steps + 1)))
    return points


def _sweep(start: complex, end: complex, is_clockwise: bool) -> float:
    turn = cmath.phase(end / start)
    return -(-turn % math.tau) if is_clockwise else turn % math.tau


def _trace_circular_arc(start: complex, end: complex, interior: Any) -> _Points:
    to_interior, to_end = _point(interior) - start, end - start
    if not to_end:
        # It is a whole circle, and the other point lies opposite its start.
        radius = -to_interior / 2
        return start - radius + _trace_around_origin(radius, radius, -math.tau)
    cross_product = (to_interior.conjugate() * to_end).imag
    if abs(cross_product) <= _MIN_BEND * abs(to_end) ** 2:
        return np.array([start, end])
    to_center = (abs(to_interior) ** 2 * to_end - abs(to_end) ** 2 * to_interior) / (
        2j * cross_product
    )
    first, last = -to_center, to_end - to_center
    sweep = _sweep(first, last, is_clockwise=cross_product < 0)
    return start + to_center + _trace_around_origin(first, last, sweep)


def _trace_elliptic_arc(
    start: complex,
    end: complex,
    center: Any,
    is_minor: int,
    is_clockwise: int,
    rotation: float = 0,
    major_axis: float = 0,
    ratio: float = 1,
) -> _Points:
    """Stretch the ellipse into a circle, trace that, and squeeze it back. Its ends fix its size."""
    origin = _point(center)
    if not ratio or origin in (start, end):
        return np.array([start, end])

    def on_circle(point: complex, axis: complex) -> complex:
        unrotated = (point - origin) / axis
        return complex(unrotated.real, unrotated.imag / ratio)

    def misfit(axis: complex) -> float:
        radii = abs(on_circle(start, axis)), abs(on_circle(end, axis))
        return round(sum(abs(radius / (major_axis or radii[0]) - 1) for radius in radii), 3)

    # Writers differ on which way a positive rotation turns, so the ends decide. If they cannot, it
    # is counterclockwise, as in Esri's own example.
    axis = min(cmath.rect(1, rotation), cmath.rect(1, -rotation), key=misfit)
    first, last = on_circle(start, axis), on_circle(end, axis)
    sweep = _sweep(first, last, bool(is_clockwise))
    # Where the ends meet or nearly do, only `is_minor` tells a whole turn from none.
    if is_minor and abs(sweep) > 1.5 * math.pi:
        sweep -= math.copysign(math.tau, sweep)
    elif not is_minor and abs(math.degrees(sweep)) < ARC_STEP_DEGREES:
        sweep += -math.tau if is_clockwise else math.tau
    circle = _trace_around_origin(first, last, sweep)
    return origin + axis * (circle.real + 1j * ratio * circle.imag)


def _trace_bezier(start: complex, end: complex, first: Any, second: Any) -> _Points:
    done = np.linspace(0, 1, _BEZIER_STEPS + 1)
    left = 1 - done
    points: _Points = (
        left**3 * start
        + 3 * left**2 * done * _point(first)
        + 3 * left * done**2 * _point(second)
        + done**3 * end
    )
    return points


_TRACE_OF_KIND: dict[str, Any] = {
    "c": _trace_circular_arc,
    "a": _trace_elliptic_arc,
    "b": _trace_bezier,
}

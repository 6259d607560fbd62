"""Where a sample's features are: a table's coordinate columns, and a projection that is missing."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from ecrf.model.problems import InputError
from ecrf.sources.canonical.projection import Projection
from ecrf.sources.column_values import real_number
from ecrf.sources.drafting.assignment import BY_VALUES_ALONE
from ecrf.sources.drafting.field_names import hint
from ecrf.sources.drafting.samples import Column, Sample
from ecrf.sources.drafting.sections import Choice, Section
from ecrf.sources.drafting.value_tests import zip_code
from ecrf.sources.drafting.zip_codes import centre_of_zip_code
from ecrf.sources.schema.source_fields import find_coordinate_columns

_WGS84 = "EPSG:4326"
_WEB_MERCATOR = "EPSG:3857"
# A projection fits if it puts the middle of the data this close to where it should be.
_MAX_DEGREES_OFF = 0.25
_NO_CRS_NOTE = (
    'The layer does not say which projection it is in, and its values do not show it. Add crs = "'
    'EPSG:..." to its section.'
)


class Position(NamedTuple):
    x: float
    y: float


def locate(section: Section, sample: Sample, default_crs: str | None) -> None:
    """Give a table's rows their points, and convert the shapes to degrees if that can be done."""
    is_table = sample.layers[0].dimension is None
    if is_table:
        _find_coordinate_columns(section, sample)
    middle = middle_of(sample.shapes)
    if middle is None:
        return
    # The other way round, such a position is in North America and not in Antarctica.
    section.swaps_axes = 0 < middle.x < 90 and -180 <= middle.y < -60
    if section.swaps_axes:
        sample.shapes = shapely.transform(sample.shapes, np.fliplr)
        middle = Position(middle.y, middle.x)
    could_be_degrees = abs(middle.x) <= 180 and abs(middle.y) <= 90
    crs_names = [layer.crs or default_crs for layer in sample.layers]
    if is_table and could_be_degrees:
        crs_names = [_WGS84] * len(crs_names)
    if not _convert_to_degrees(sample, crs_names) and could_be_degrees:
        section.crs = _WGS84
        section.crs_doubt = "the layer names no projection, and its coordinates look like degrees"
        sample.is_in_degrees = True


def guess_projection(section: Section, sample: Sample, others: list[Sample]) -> None:
    """Find the projection that puts a layer at its own ZIP codes, or else on the other layers."""
    middle = middle_of(sample.shapes)
    if sample.is_in_degrees or middle is None:
        return
    located = [other for other in others if other.is_in_degrees]
    known_crs_names = [name for other in located if (name := other.layers[0].crs)]
    targets = [(middle_of(other.shapes), "the other layers") for other in located[:1]]
    targets.insert(0, (_middle_of_zip_codes(sample), "its ZIP codes"))
    for target, description in targets:
        if target and (crs := _projection_that_fits(middle, target, known_crs_names)):
            section.crs = crs.to_string()
            section.crs_doubt = (
                f"the layer names no projection; {crs.name} puts it at {description},"
                " but so may another datum or unit"
            )
            _convert_to_degrees(sample, [section.crs] * len(sample.layers))
            return
    section.notes.append(_NO_CRS_NOTE)


def middle_of(shapes: NDArray[Any]) -> Position | None:
    coordinates = shapely.get_coordinates(shapes)
    coordinates = coordinates[np.isfinite(coordinates).all(axis=1) & coordinates.any(axis=1)]
    return Position(*np.median(coordinates, axis=0).tolist()) if len(coordinates) else None


def _convert_to_degrees(sample: Sample, crs_names: list[str | None]) -> bool:
    """`crs_names` has the projection of each layer. Nothing changes if one of them is unusable."""
    shapes = sample.shapes.copy()
    for crs_name in set(crs_names):
        try:
            projection = Projection(sample.layers[0].label, crs_name, swap_axes=False)
        except InputError:
            return False
        rows = np.array([name == crs_name for name in crs_names])[sample.layer_of_row]
        shapes[rows] = shapely.transform(shapes[rows], projection.to_wgs84, interleaved=False)
    shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
    sample.shapes, sample.is_in_degrees = shapes, True
    return True


def _real_numbers(column: Column) -> NDArray[np.float64]:
    by_code = np.array([*map(real_number, column.counts), None], np.float64)
    return by_code[column.codes]


def _find_coordinate_columns(section: Section, sample: Sample) -> None:
    """Columns with the usual names need no line in the profile, unless others are better filled."""
    numeric = {
        column: _real_numbers(column)
        for column in sample.filled_columns
        if column.share(lambda text: real_number(text) is not None) >= 0.8
    }
    choices = {
        "x": _choose_axis("x", numeric, lowest=-180, highest=-52),
        "y": _choose_axis("y", numeric, lowest=17, highest=72),
    }
    x, y = (choice.column if choice else None for choice in choices.values())
    if x is None or y is None or x is y:
        return
    points = shapely.points(numeric[x], numeric[y])
    sample.shapes = np.where(np.isfinite(numeric[x] + numeric[y]), points, np.array(None))
    if find_coordinate_columns(sample.layers[0]) != (x.name, y.name):
        section.fields |= {axis: choice for axis, choice in choices.items() if choice}


def _choose_axis(
    axis: str, numeric: dict[Column, NDArray[np.float64]], lowest: float, highest: float
) -> Choice | None:
    """Prefer degrees, which in North America lie from `lowest` to `highest`, to other numbers."""
    scores = {}
    for column, numbers in numeric.items():
        given = numbers[np.isfinite(numbers) & (numbers != 0)]
        if not len(given):
            continue
        low, high = np.percentile(given, [5, 95])
        has_decimals = (given.round(2) != given).mean() > 0.5
        is_degrees = lowest <= low and high <= highest and high - low < 10 and has_decimals
        if is_degrees or hint(axis, column.label):
            scores[column] = (is_degrees + hint(axis, column.label)) * len(given)
    if not scores:
        return None
    best = max(scores, key=lambda column: scores[column])
    return Choice(best, doubt="" if hint(axis, best.label) else BY_VALUES_ALONE)


def _middle_of_zip_codes(sample: Sample) -> Position | None:
    columns = [
        column
        for column in sample.filled_columns
        if column.share(zip_code) >= 0.8 and column.distinct <= max(3, column.filled / 5)
    ]
    for column in sorted(columns, key=lambda column: -hint("postal_code", column.label)):
        values = (column.values[row] or "" for row in column.filled_rows(50))
        centres = [centre for value in values if (centre := centre_of_zip_code(value))]
        if centres:
            return Position(*np.median(centres, axis=0).tolist())
    return None


def _projection_that_fits(
    middle: Position, target: Position, preferred: list[str]
) -> pyproj.CRS | None:
    """Try the projections of the other layers, and then those on NAD83 that cover the target."""
    area = AreaOfInterest(target.x - 0.1, target.y - 0.1, target.x + 0.1, target.y + 0.1)
    local = [
        f"EPSG:{info.code}"
        for info in query_crs_info("EPSG", PJType.PROJECTED_CRS, area)
        if info.name.startswith("NAD83 /")
    ]

    def degrees_off(crs_name: str) -> float:
        try:
            x, y = Projection("", crs_name, swap_axes=False).to_wgs84(*middle)
        except InputError:
            return math.inf
        return math.hypot(x - target.x, y - target.y) if math.isfinite(x) else math.inf

    for crs_names in (preferred, [*local, _WEB_MERCATOR]):
        best = min(dict.fromkeys(crs_names), key=degrees_off, default=None)
        if best and degrees_off(best) <= _MAX_DEGREES_OFF:
            return pyproj.CRS(best)
    return None

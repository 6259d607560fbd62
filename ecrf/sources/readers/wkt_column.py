"""A table's column of geometry in well-known text, as open data portals and QGIS export it."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ecrf.model.problems import InputError
from ecrf.sources.raw_layer import commonest_dimension
from ecrf.sources.table_reader import WKT_START, Table

# PostGIS puts the projection's code in front.
_SRID = re.compile(r"\s*SRID=(?P<code>\d+);", re.IGNORECASE)


class WktColumn(NamedTuple):
    position: int
    dimension: int
    crs: str | None  # None if the text does not say, and the coordinates are not degrees


def parse_wkt(cells: Sequence[str], label: str) -> NDArray[Any]:
    """Return two-dimensional geometries, with None for a cell that holds none."""
    texts = np.array([_SRID.sub("", cell, count=1) for cell in cells], object)
    try:
        shapes = shapely.from_wkt(texts, on_invalid="fix")
    except NotImplementedError:
        raise InputError(
            f"{label}: its geometry has true curves; export it as a GeoPackage"
        ) from None
    flat: NDArray[Any] = shapely.force_2d(shapes)
    return flat


def find_wkt_column(table: Table) -> WktColumn | None:
    """Return the first column whose values are mostly geometry."""
    for position in range(len(table.header)):
        rows = (row.cells for row in table.first_rows if position < len(row.cells))
        cells = [row[position] for row in rows if row[position]]
        texts = [cell for cell in cells if WKT_START.match(cell)]
        if len(texts) <= len(cells) / 2:
            continue
        shapes = parse_wkt(texts, table.label)
        if (dimension := commonest_dimension(shapes)) is not None:
            return WktColumn(position, dimension, _find_crs(texts[0], shapes))
    return None


def _find_crs(text: str, shapes: NDArray[Any]) -> str | None:
    if (srid := _SRID.match(text)) and int(srid["code"]):
        return f"EPSG:{srid['code']}"
    is_in_degrees = np.abs(shapely.get_coordinates(shapes)) <= 360
    return "EPSG:4326" if 2 * is_in_degrees.sum() > is_in_degrees.size else None

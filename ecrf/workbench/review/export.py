"""Writing a review's lists as CSV, XLSX or GeoPackage. This runs in a child process."""

import sqlite3
from collections.abc import Iterator
from itertools import groupby, islice
from pathlib import Path

import pyarrow as pa
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.services import service_label
from ecrf.sources.load import Progress
from ecrf.sources.readers.gdal import pyogrio
from ecrf.sources.table_writer import MAX_CELL_LENGTH, table_writer
from ecrf.workbench.review.stored import Filter, StoredReview

# The columns, in order, with their widths in a workbook.
_COLUMN_WIDTHS = {
    "change": 20,
    "service": 10,
    "name": 48,
    "from": 32,
    "to": 32,
    "note": 48,
    "feature_id": 24,
    "source": 20,
}
_POSITION_WIDTHS = {"latitude": 12, "longitude": 13}
_BATCH_ROWS = 50_000
# A GeoPackage's layer holds one type of geometry.
_LAYER_TYPES = {
    "Point": ("points", "Point"),
    "MultiLineString": ("lines", "MultiLineString"),
    "MultiPolygon": ("areas", "MultiPolygon"),
}


def export_rows(_: Progress, folder: Path, wanted: Filter, path: Path) -> None:
    """Write the wanted rows of the review in `folder`, in the format of `path`'s suffix."""
    rows = StoredReview(folder).all_rows(wanted)
    if path.suffix == ".gpkg":
        _write_geopackage(path, rows)
        return
    widths = _COLUMN_WIDTHS | _POSITION_WIDTHS
    with table_writer(path, list(widths.values())) as write_row:
        write_row(list(widths))
        for row in rows:
            position = [
                "" if row[axis] is None else f"{row[axis]:.7f}" for axis in _POSITION_WIDTHS
            ]
            write_row([*_cells(row), *position])


def _cells(row: sqlite3.Row) -> list[str]:
    return [
        row["list_name"],
        service_label(row["service"] or ""),
        row["name"][:MAX_CELL_LENGTH],
        row["before"],
        row["after"],
        row["note"][:MAX_CELL_LENGTH],
        row["feature_id"],
        row["source"] or "",
    ]


def _geometry(row: sqlite3.Row) -> Geometry | None:
    if row["shape"]:
        shape = shapely.from_geojson(row["shape"])
        make_multipart = shapely.multipolygons if shape.area else shapely.multilinestrings
        return make_multipart(shapely.get_parts(shape))
    if row["longitude"] is None:
        return None
    return shapely.points(row["longitude"], row["latitude"])


def _write_geopackage(path: Path, rows: Iterator[sqlite3.Row]) -> None:
    """Each list is a layer. The edited records have one for each type of geometry."""
    written: set[str] = set()
    while batch := list(islice(rows, _BATCH_ROWS)):
        features = [(row, _geometry(row)) for row in batch]
        for (layer, geometry_type), group in groupby(features, lambda each: _layer_of(*each)):
            _write_layer(path, layer, geometry_type, list(group), append=layer in written)
            written.add(layer)
    if not written:
        _write_layer(path, "changes", "Point", [], append=False)


def _layer_of(row: sqlite3.Row, geometry: Geometry | None) -> tuple[str, str | None]:
    name = row["list_name"]
    if geometry is None:
        return (name if name.startswith("aliases") else f"{name}_without_place"), None
    suffix, geometry_type = _LAYER_TYPES[geometry.geom_type]
    return (f"{name}_{suffix}" if name == "modified" else name), geometry_type


def _write_layer(
    path: Path,
    layer: str,
    geometry_type: str | None,
    features: list[tuple[sqlite3.Row, Geometry | None]],
    append: bool,
) -> None:
    cells = [_cells(row) for row, _ in features]
    columns = {
        name: pa.array([each[place] for each in cells], pa.string())
        for place, name in enumerate(_COLUMN_WIDTHS)
    }
    options = {}
    if geometry_type:
        columns["geometry"] = pa.array(shapely.to_wkb([each for _, each in features]), pa.binary())
        options = {"geometry_name": "geometry", "geometry_type": geometry_type, "crs": "EPSG:4326"}
    pyogrio().write_arrow(pa.table(columns), path, layer=layer, append=append, **options)

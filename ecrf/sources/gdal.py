"""Reading GIS files through pyogrio. Nothing else imports it, so the driver list holds."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ecrf.model.problems import InputError
from ecrf.model.text import decode, marked_encoding
from ecrf.sources.integrity import Damaged, check_whole, head
from ecrf.sources.raw import Features, RawLayer
from ecrf.sources.staging import Dataset

_DRIVERS = (
    "ESRI Shapefile",
    "GPKG",
    "OpenFileGDB",
    "GeoJSON",
    "GeoJSONSeq",
    "ESRIJSON",
    "FlatGeobuf",
    "GML",
)
# The drivers that can reach other files or the network. GDAL reads this once, as it starts.
_SKIPPED = """ADBC,AIVector,AmigoCloud,CSW,Carto,EEDA,Elasticsearch,GDALG,GPSBabel,HTTP,LIBKML,NGW,
OAPIF,OGCAPI,OGR_VRT,PLSCENES,SQLite,VRT,WFS""".replace("\n", "")
_OPTIONS = {
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "OGR_ARC_STEPSIZE": "0.25",  # degrees: 2 mm off an arc with a radius of 1 km
    "OGR_GEOJSON_MAX_OBJ_SIZE": "0",
    "OGR_GEOJSON_DATE_AS_STRING": "YES",
}
# DBF language bytes that mean "Windows Western" or nothing, and are often on UTF-8 files.
_VAGUE_LANGUAGES = (0, 3, 87, 88, 89)
_POINT_WKB = np.dtype([("is_little_endian", "u1"), ("type", "<u4"), ("x", "<f8"), ("y", "<f8")])
_DIMENSIONS = {"Point": 0, "Line": 1, "Curve": 1, "Polygon": 2, "Surface": 2}


@cache
def pyogrio() -> Any:
    os.environ["OGR_SKIP"] = _SKIPPED
    import pyogrio

    pyogrio.set_gdal_config_options(_OPTIONS)
    return pyogrio


@contextmanager
def _reading(dataset: Dataset) -> Iterator[None]:
    errors = pyogrio().errors
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (
        *(Damaged, errors.DataSourceError, errors.DataLayerError),
        *(pa.ArrowException, OSError, UnicodeError, ValueError, IndexError),
    ) as error:
        reason = str(error).replace(str(dataset.path), dataset.label).partition("; It might")[0]
        raise InputError(f"{dataset.label} cannot be read whole: {reason}") from None


def _settle_encoding(path: Path) -> None:
    """Have GDAL pass bytes through unless the file names a code page; they are decoded later."""
    if path.suffix in (".geojson", ".json") and marked_encoding(head(path, 64)):
        path.write_bytes(decode(path.read_bytes()).encode())
    elif path.suffix == ".shp" and path.with_suffix(".dbf").exists():
        cpg = path.with_suffix(".cpg")
        language = head(path.with_suffix(".dbf"), 32)[29:30] or b"\0"
        if not (cpg.exists() and cpg.read_bytes().strip()) and language[0] in _VAGUE_LANGUAGES:
            cpg.write_text("UTF-8")


def _plain_points(wkb: pa.ChunkedArray) -> tuple[Any, Any] | None:
    """Making a geometry of each of a million points takes longer than reading them."""
    wkb = wkb.cast(pa.binary()).combine_chunks()
    size = _POINT_WKB.itemsize
    if not len(wkb) or wkb.null_count or not pc.all(pc.equal(pc.binary_length(wkb), size)).as_py():
        return None
    points = np.frombuffer(wkb.cast(pa.binary(size)).buffers()[1], _POINT_WKB, len(wkb))
    is_plain = (points["is_little_endian"] == 1).all() and (points["type"] == 1).all()
    return (points["x"].copy(), points["y"].copy()) if is_plain else None


def _geometry(dataset: Dataset, layer: str, wkb: Any) -> Any:
    try:
        geometry = shapely.from_wkb(wkb.to_numpy(zero_copy_only=False), on_invalid="fix")
    except NotImplementedError:  # true curves, which only this reader turns into lines
        wkb = pyogrio().raw.read(dataset.path, layer=layer, columns=[])[2]
        geometry = shapely.from_wkb(wkb, on_invalid="fix")
    has_more = shapely.has_z(geometry) | shapely.has_m(geometry)
    return shapely.force_2d(geometry) if has_more.any() else geometry


def _read(
    dataset: Dataset, layer: str, count: int, fields: list[str], encoding: str | None
) -> Features:
    with _reading(dataset):
        meta, table = pyogrio().read_arrow(
            dataset.path,
            layer=layer,
            columns=fields,
            return_fids=True,
            datetime_as_string=True,
            encoding=encoding if dataset.path.suffix == ".shp" else None,
        )
        if len(table) + _deleted_rows(dataset.path) != count:
            raise Damaged(f"layer {layer} has {count:,} features, but {len(table):,} were read")
        geometry = None
        xy = _plain_points(table.columns[-1]) if meta["geometry_type"] == "Point" else None
        if meta["geometry_type"] is not None and xy is None:
            geometry = _geometry(dataset, layer, table.column(table.num_columns - 1))
            if len(geometry) != len(table):
                raise Damaged(f"layer {layer} has features that cannot be read")
        # By position: a GeoJSON id can be both the first column and a field of the same name.
        named = {name: table.column(at) for at, name in enumerate(table.column_names)}
        attributes = pa.table({name: named[name] for name in fields})
        return Features(attributes, table.column(0).combine_chunks(), geometry, xy)


def _deleted_rows(path: Path) -> int:
    """A shapefile counts rows that are marked as deleted, and GDAL rightly passes over them."""
    if path.suffix != ".shp":
        return 0
    header = np.frombuffer(head(path.with_suffix(".dbf"), 12)[4:], "<u4,<u2,<u2")[0]
    rows, start, width = map(int, header)
    flags = np.memmap(path.with_suffix(".dbf"), np.uint8, "r")[start : start + rows * width : width]
    return int((flags == ord("*")).sum())


def _dimension(dataset: Dataset, layer: str, declared: str | None) -> int | None:
    if declared is None:
        return None
    if known := [number for word, number in _DIMENSIONS.items() if word in declared]:
        return known[-1]
    wkb = pyogrio().raw.read(dataset.path, layer=layer, columns=[], max_features=200)[2]
    found = shapely.get_dimensions(shapely.from_wkb(wkb, on_invalid="ignore"))
    return int(np.bincount(found[found >= 0]).argmax()) if (found >= 0).any() else None


def gdal_layers(dataset: Dataset) -> list[RawLayer]:
    layers = []
    with _reading(dataset):
        _settle_encoding(dataset.path)
        check_whole(dataset.path)
        names = [name for name, _ in pyogrio().list_layers(dataset.path)]
        for name in names:
            info = pyogrio().read_info(dataset.path, layer=name, force_feature_count=True)
            if info["driver"] not in _DRIVERS:
                raise Damaged(f"it is in the format {info['driver']}, which is not read")
            is_named_by_file = len(names) == 1 and dataset.path.suffix not in (".gpkg", ".gdb")
            layers.append(
                RawLayer(
                    name=dataset.stem if is_named_by_file else name,
                    file=dataset.label,
                    fields=tuple(info["fields"]),
                    count=info["features"],
                    dimension=_dimension(dataset, name, info["geometry_type"]),
                    crs=info["crs"],
                    read=partial(_read, dataset, name, info["features"]),
                )
            )
    return layers

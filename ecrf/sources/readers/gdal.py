"""Reading GIS files with GDAL, through pyogrio.

GDAL must start with its dangerous drivers turned off, so all other code gets the pyogrio module
from `pyogrio()` here, and never imports it directly.
"""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from ecrf.model.problems import InputError
from ecrf.model.text import decode, marked_encoding
from ecrf.sources.raw_layer import (
    LINES,
    POINTS,
    POLYGONS,
    Coordinates,
    Features,
    RawLayer,
    commonest_dimension,
)
from ecrf.sources.readers import esri_json
from ecrf.sources.readers.catalogs import GeodatabaseCatalog, find_broken_geopackage_layers
from ecrf.sources.readers.coded_values import decode as decode_values
from ecrf.sources.readers.coded_values import spell_out
from ecrf.sources.readers.esri_curves import ARC_STEP_DEGREES
from ecrf.sources.readers.file_domains import FieldDomains, geodatabase_domains, geopackage_domains
from ecrf.sources.readers.integrity import (
    DamagedFileError,
    check_whole,
    count_deleted_rows,
    read_head,
)
from ecrf.sources.readers.staging import Dataset

_ALLOWED_DRIVERS = (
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
_DISABLED_DRIVERS = (
    "ADBC,AIVector,AmigoCloud,CSW,Carto,EEDA,Elasticsearch,GDALG,GPSBabel,HTTP,LIBKML,NGW,"
    "OAPIF,OGCAPI,OGR_VRT,PLSCENES,SQLite,VRT,WFS"
)
_GDAL_OPTIONS = {
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "OGR_ARC_STEPSIZE": str(ARC_STEP_DEGREES),
    "OGR_GEOJSON_MAX_OBJ_SIZE": "0",  # no limit
    "OGR_GEOJSON_DATE_AS_STRING": "YES",
}
_JSON_EXTENSIONS = (".geojson", ".json")
# The datasets that keep their attributes in a .dbf.
_DBF_EXTENSIONS = (".shp", ".dbf")
_SYSTEM_CATALOG_FILE = "a00000001.gdbtable"
# One byte of a DBF header names its code page. These values mean "Windows Western" or nothing, and
# are often found on files that are really UTF-8.
_DBF_LANGUAGE_OFFSET = 29
_UNRELIABLE_DBF_LANGUAGES = (0, 3, 87, 88, 89)

_POINT_WKB = np.dtype([("is_little_endian", "u1"), ("type", "<u4"), ("x", "<f8"), ("y", "<f8")])
_WKB_TYPE_POINT = 1
# Words in GDAL's names of geometry types. Polygons come first, as a CurvePolygon is one.
_DIMENSION_OF_WORD = {
    "Surface": POLYGONS,
    "Polygon": POLYGONS,
    "Curve": LINES,
    "Line": LINES,
    "Point": POINTS,
}
# How many features are looked at in a layer that does not declare its geometry type.
_SAMPLE_FEATURES = 200
_BATCH_FEATURES = 16_384


class _Layer(NamedTuple):
    """What is needed to read one layer of a dataset."""

    dataset: Dataset
    name: str
    expected_count: int
    domains: FieldDomains


class _Content(NamedTuple):
    layers: list[str]
    domains: dict[str, FieldDomains]  # by the layer's name in lower case
    broken: Mapping[str, str] = {}  # why each layer that is listed cannot be opened


@cache
def pyogrio() -> Any:
    """Import and return the pyogrio module, with GDAL configured safely."""
    os.environ["OGR_SKIP"] = _DISABLED_DRIVERS
    import pyogrio

    pyogrio.set_gdal_config_options(_GDAL_OPTIONS)
    return pyogrio


def open_gdal_layers(
    dataset: Dataset, on_error: Callable[[str, InputError], None] | None = None
) -> list[RawLayer]:
    """Check that a dataset is whole, and describe its layers. Raises InputError.

    With `on_error`, a fault in one layer is passed to it with the dataset's label instead.
    """
    with _reporting_errors(dataset):
        _prepare_encoding(dataset.path)
        if dataset.path.suffix == ".gdb":
            content = _open_geodatabase(dataset.path)
        else:
            content = _open_file(dataset.path)
    # GDAL would name such a layer after the private copy.
    is_named_by_file = len(content.layers) == 1 and not _has_named_layers(dataset)
    layers = []
    for name in content.layers:
        try:
            with _reporting_errors(dataset, name):
                if name in content.broken:
                    raise DamagedFileError(content.broken[name])
                domains = content.domains.get(name.lower(), {})
                layers.append(_describe_layer(dataset, name, is_named_by_file, domains))
        except InputError as error:
            if on_error is None:
                raise
            on_error(dataset.label, error)
    return layers


def _has_named_layers(dataset: Dataset) -> bool:
    return dataset.path.suffix in (".gpkg", ".gdb")


def _list_layers(path: Path) -> list[str]:
    return [name for name, _ in pyogrio().list_layers(path)]


def _open_file(path: Path) -> _Content:
    check_whole(path)
    if path.suffix == ".gpkg":
        broken = find_broken_geopackage_layers(path)
        layers = list(dict.fromkeys([*broken, *_list_layers(path)]))
        return _Content(layers, geopackage_domains(path), broken)
    if path.suffix in _JSON_EXTENSIONS:
        esri_json.straighten_curves(path)
        layers = _list_layers(path)
        return _Content(layers, {layer.lower(): esri_json.read_domains(path) for layer in layers})
    return _Content(_list_layers(path), domains={})


def _open_geodatabase(folder: Path) -> _Content:
    try:
        check_whole(folder)
    except DamagedFileError as error:
        raise DamagedFileError(_read_catalog(folder).name_layers_in(str(error))) from None
    catalog, layers = _read_catalog(folder), _list_layers(folder)
    catalog.require_layers(folder, layers)
    return _Content(layers, geodatabase_domains(catalog.definitions))


def _read_catalog(folder: Path) -> GeodatabaseCatalog:
    def read_rows(table: str, columns: list[str]) -> list[tuple[Any, ...]]:
        """Return each row's id and then its columns."""
        errors = pyogrio().errors
        try:
            _, rows = pyogrio().read_arrow(
                folder,
                table,
                columns=columns,
                read_geometry=False,
                return_fids=True,
                LIST_ALL_TABLES="YES",
            )
        except (errors.DataSourceError, errors.DataLayerError):
            return []  # Before ArcGIS 10, a geodatabase had no GDB_Items.
        values = (rows.column(key).to_pylist() for key in (0, *columns))
        return list(zip(*values, strict=True))

    if not (folder / _SYSTEM_CATALOG_FILE).exists():
        return GeodatabaseCatalog(tables={}, definitions=[])
    tables = read_rows("GDB_SystemCatalog", ["Name"])
    items = read_rows("GDB_Items", ["Definition"])
    return GeodatabaseCatalog(
        tables={f"a{number:08x}": name for number, name in tables if name},
        definitions=[definition for _, definition in items if definition],
    )


@contextmanager
def _reporting_errors(dataset: Dataset, layer: str = "") -> Iterator[None]:
    """Silence GDAL's warnings, and turn any failure into an InputError with the user's name."""
    errors = pyogrio().errors
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (
        DamagedFileError,
        errors.DataSourceError,
        errors.DataLayerError,
        pa.ArrowException,
        OSError,
        UnicodeError,
        ValueError,
        IndexError,
    ) as error:
        reason = str(error).replace(str(dataset.path), dataset.label)
        # pyogrio goes on to suggest naming a driver, which a user cannot do here.
        reason, _, _ = reason.partition("; It might")
        if layer and _has_named_layers(dataset) and not reason.startswith("layer "):
            reason = f"layer {layer}: {reason}"
        raise InputError(f"{dataset.label} cannot be read whole: {reason}") from None


def _prepare_encoding(path: Path) -> None:
    """Edit the private copy so that GDAL does not misread its text.

    JSON in another Unicode encoding is rewritten as UTF-8. A shapefile that does not reliably name
    its code page is labelled UTF-8, so that GDAL passes its bytes through for `as_text` to decode.
    """
    if path.suffix in _JSON_EXTENSIONS and marked_encoding(read_head(path, 64)):
        path.write_bytes(decode(path.read_bytes()).encode())
    elif path.suffix in _DBF_EXTENSIONS and path.with_suffix(".dbf").exists():
        cpg = path.with_suffix(".cpg")
        has_code_page_file = cpg.exists() and cpg.read_bytes().strip()
        header = read_head(path.with_suffix(".dbf"), _DBF_LANGUAGE_OFFSET + 1)
        language = header[_DBF_LANGUAGE_OFFSET] if len(header) > _DBF_LANGUAGE_OFFSET else 0
        if not has_code_page_file and language in _UNRELIABLE_DBF_LANGUAGES:
            cpg.write_bytes(b"UTF-8")


def _describe_layer(
    dataset: Dataset, layer: str, is_named_by_file: bool, domains: FieldDomains
) -> RawLayer:
    info = pyogrio().read_info(dataset.path, layer=layer, force_feature_count=True)
    if info["driver"] not in _ALLOWED_DRIVERS:
        raise DamagedFileError(f"it is in the format {info['driver']}, which is not read")
    readable = _Layer(dataset, layer, info["features"], domains)
    return RawLayer(
        name=dataset.stem if is_named_by_file else layer,
        file=dataset.label,
        fields=tuple(info["fields"]),
        count=info["features"],
        dimension=_find_dimension(dataset, layer, info["geometry_type"]),
        crs=info["crs"],
        read=partial(_read_features, readable),
        read_at=partial(_read_features_at, readable),
    )


def _find_dimension(dataset: Dataset, layer: str, declared_type: str | None) -> int | None:
    if declared_type is None:
        return None
    for word, dimension in _DIMENSION_OF_WORD.items():
        if word in declared_type:
            return dimension
    sample = _read_linear_wkb(dataset, layer, max_features=_SAMPLE_FEATURES)
    return commonest_dimension(shapely.from_wkb(sample, on_invalid="ignore"))


def _read_linear_wkb(dataset: Dataset, layer: str, max_features: int | None = None) -> Any:
    """Read only the geometry, with pyogrio's slower reader, which turns curves into lines."""
    _, _, wkb, _ = pyogrio().raw.read(
        dataset.path, layer=layer, columns=[], max_features=max_features
    )
    return wkb


def _read_features(layer: _Layer, fields: list[str], encoding: str | None) -> Features:
    path = layer.dataset.path
    with _reporting_errors(layer.dataset, layer.name):
        meta, table = pyogrio().read_arrow(
            path,
            layer=layer.name,
            columns=fields,
            return_fids=True,
            datetime_as_string=True,
            encoding=encoding if path.suffix in _DBF_EXTENSIONS else None,
        )
        _check_count(layer, len(table))
        return _make_features(layer, table, fields, meta["geometry_type"])


def _read_features_at(layer: _Layer, positions: NDArray[np.int64]) -> Features:
    """Pass over the layer a batch at a time, keeping only the features at `positions`."""
    with _reporting_errors(layer.dataset, layer.name):
        kept = []
        count = 0
        with pyogrio().open_arrow(
            layer.dataset.path,
            layer=layer.name,
            return_fids=True,
            datetime_as_string=True,
            batch_size=_BATCH_FEATURES,
            use_pyarrow=True,
        ) as (meta, batches):
            for batch in batches:
                first, last = np.searchsorted(positions, [count, count + len(batch)])
                kept.append(batch.take(positions[first:last] - count))
                count += len(batch)
            table = pa.Table.from_batches(kept, batches.schema)
        _check_count(layer, count)
        return _make_features(layer, table, list(meta["fields"]), meta["geometry_type"], positions)


def _check_count(layer: _Layer, read_count: int) -> None:
    # A shapefile's count includes the rows marked as deleted, which GDAL rightly skips.
    path = layer.dataset.path
    deleted = count_deleted_rows(path.with_suffix(".dbf")) if path.suffix in _DBF_EXTENSIONS else 0
    if read_count + deleted != layer.expected_count:
        raise DamagedFileError(
            f"layer {layer.name} has {layer.expected_count:,} features,"
            f" but {read_count:,} were read"
        )


def _make_features(
    layer: _Layer,
    table: pa.Table,
    fields: list[str],
    geometry_type: str | None,
    positions: NDArray[np.int64] | None = None,
) -> Features:
    """Take apart GDAL's table, which has the feature ids, then the fields, and then any geometry.

    `positions` says which of the layer's features it holds, if not all of them.
    """
    geometry = None
    xy = _parse_plain_points(table.columns[-1]) if geometry_type == "Point" else None
    if geometry_type is not None and xy is None:
        geometry = _parse_geometry(layer.dataset, layer.name, table.columns[-1], positions)
        if len(geometry) != len(table):
            raise DamagedFileError(f"layer {layer.name} has features that cannot be read")
    # A GeoJSON id can be both the first column and a field of the same name. The field wins.
    columns = dict(zip(table.column_names, table.columns, strict=True))
    attributes = {name: _stored_values(columns[name]) for name in fields}
    coded = {}
    for name, values in attributes.items():
        if domain := layer.domains.get(name.lower()):
            attributes[name] = decode_values(name, values, domain.names, domain.name)
            coded[name] = spell_out(values, domain.names)
            if pa.types.is_dictionary(columns[name].type):
                in_uris = pc.coalesce(coded[name].names, coded[name].codes)
                coded[name] = coded[name]._replace(in_uris=in_uris)
    return Features(
        attributes=pa.table(attributes),
        ids=table.column(0).combine_chunks(),
        geometry=geometry,
        xy=xy,
        coded=coded,
    )


def _stored_values(values: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(values.type):
        # GDAL makes some domains into dictionaries, with the codes as indices. It does so even for
        # an ESN, and a code that is not in the domain then points at nothing.
        codes = [chunk.indices for chunk in values.chunks]
        values = pa.chunked_array(codes, values.type.index_type)
    return values


def _parse_plain_points(wkb: pa.ChunkedArray) -> Coordinates | None:
    """Take coordinates straight from the WKB, or return None unless all are plain 2D points.

    Making a shapely geometry for each of a million points takes longer than reading the file.
    """
    wkb = wkb.cast(pa.binary()).combine_chunks()
    size = _POINT_WKB.itemsize
    if not len(wkb) or wkb.null_count or not pc.all(pc.equal(pc.binary_length(wkb), size)).as_py():
        return None
    _, content = wkb.cast(pa.binary(size)).buffers()
    points = np.frombuffer(content, _POINT_WKB, count=len(wkb))
    if (points["is_little_endian"] != 1).any() or (points["type"] != _WKB_TYPE_POINT).any():
        return None
    return Coordinates(points["x"].copy(), points["y"].copy())


def _parse_geometry(
    dataset: Dataset, layer: str, wkb: pa.ChunkedArray, positions: NDArray[np.int64] | None
) -> Any:
    """Return two-dimensional shapely geometries."""
    try:
        geometry = shapely.from_wkb(wkb.to_numpy(zero_copy_only=False), on_invalid="fix")
    except NotImplementedError:
        # The layer has true curves, which shapely cannot hold.
        linear = _read_linear_wkb(dataset, layer)
        if positions is not None:
            linear = linear[positions[: len(wkb)]]
        geometry = shapely.from_wkb(linear, on_invalid="fix")
    has_z_or_m = shapely.has_z(geometry) | shapely.has_m(geometry)
    return shapely.force_2d(geometry) if has_z_or_m.any() else geometry

"""Writing a stored source's parts, in the form that `parts.py` reads."""

import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from ecrf.model.layers import DIMENSION, Kind, column, geometries
from ecrf.model.services import SOS, layer_of, service_label, urn_of
from ecrf.server.map_data.feature_keys import make_keys
from ecrf.server.map_data.parts import ARRAYS_SUFFIX, BLOCK_ROWS, COLUMNS_SUFFIX
from ecrf.snapshot.array_files import ArrayFile, write_array_file
from ecrf.snapshot.extents import BoxArrays, Rows
from ecrf.snapshot.stored_source import StoredSource
from ecrf.sources.column_values import as_mask, each_distinct
from ecrf.sources.raw_layer import POINTS, POLYGONS
from lvf.index.tables import Arrays

_TITLES = {
    Kind.ADDRESS_POINTS: "Address points",
    Kind.CENTERLINES: "Road centerlines",
    Kind.PROVISIONING: "Provisioning boundaries",
    Kind.COVERAGE: "Coverage of peer servers",
    Kind.ZONES: "Emergency service zones",
    Kind.PLACES: "Places",
    Kind.MILE_MARKERS: "Mile markers",
    Kind.STREET_ALIASES: "Street aliases",
    Kind.LANDMARK_ALIASES: "Landmark aliases",
    Kind.LOCAL_ALIASES: "Local aliases",
}
# A point's position is in the arrays. A peer's URL is for this server alone, and may hold a key.
_COLUMNS_LEFT_OUT = ("x", "y", "url")
# Only this many shapes are Python objects at a time.
_CHUNK_ROWS = 20_000


class _Features(NamedTuple):
    """What becomes one part."""

    collection_id: str
    title: str
    kind: Kind
    table: pa.Table


class _Measured(NamedTuple):
    extents: BoxArrays
    has_multipart_shapes: bool


def _boundaries_by_service(source: StoredSource, is_psap_only: bool) -> Iterator[_Features]:
    table = source.table(Kind.BOUNDARIES)
    if not len(table):
        return
    services = column(table, "service")
    layers = each_distinct(services, layer_of)
    table = table.drop_columns("service").append_column("service", each_distinct(services, urn_of))
    for layer in layers.unique().to_pylist():
        if layer == SOS or not is_psap_only:
            label = service_label(layer).rpartition(":")[2]
            yield _Features(
                # Clients take a colon for the end of a namespace. No layer's name has a dot.
                collection_id=f"boundaries_{layer.replace(':', '.')}",
                title=f"{label[0].upper()}{label[1:]} boundaries",
                kind=Kind.BOUNDARIES,
                table=table.filter(pc.equal(layers, layer)),
            )


def _features_by_collection(source: StoredSource, is_psap_only: bool) -> Iterator[_Features]:
    yield from _boundaries_by_service(source, is_psap_only)
    if not is_psap_only:
        for kind, title in _TITLES.items():
            if len(table := source.table(kind)):
                yield _Features(collection_id=kind.value, title=title, kind=kind, table=table)


def _measure_shapes(table: pa.Table) -> _Measured:
    bounds, has_multipart_shapes = [], False
    for start in range(0, len(table), _CHUNK_ROWS):
        shapes = geometries(table.slice(start, _CHUNK_ROWS))
        bounds.append(shapely.bounds(shapes))
        has_multipart_shapes |= bool((shapely.get_num_geometries(shapes) > 1).any())
    return _Measured(BoxArrays(*np.concatenate(bounds).T), has_multipart_shapes)


def _order_rows(extents: BoxArrays, dimension: int) -> Rows:
    """Return the order in which the features are stored, and therefore served."""
    west, south, east, north = extents
    if dimension == POLYGONS:
        # With the largest first, a map draws an enclave on top of the boundary around it.
        return np.argsort((west - east) * (north - south), kind="stable")
    if len(west) <= BLOCK_ROWS:
        return np.arange(len(west))
    # This is sort-tile-recursive packing: strips from west to east, each from south to north.
    rows_in_strip = BLOCK_ROWS * math.ceil(math.sqrt(len(west) / BLOCK_ROWS))
    order = np.argsort(west + east, kind="stable")
    for start in range(0, len(order), rows_in_strip):
        strip = order[start : start + rows_in_strip]
        strip[:] = strip[np.argsort(south[strip] + north[strip], kind="stable")]
    return order


def _periods(table: pa.Table) -> Arrays:
    """Return when each feature takes effect and expires. A missing date leaves that end open.

    Whatever its dates, a planned address point counts as taking effect after any time, and a
    retired one as having expired before any. Only an interval with that end open matches it.
    """
    stage = column(table, "stage")
    effective = column(table, "effective", pa.float64()).fill_null(-math.inf).to_numpy()
    expires = column(table, "expires", pa.float64()).fill_null(math.inf).to_numpy()
    return {
        "effective": np.where(as_mask(pc.equal(stage, "future")), sys.float_info.max, effective),
        "expires": np.where(as_mask(pc.equal(stage, "past")), -sys.float_info.max, expires),
    }


def _summarize_blocks(arrays: Arrays, extents: BoxArrays | None) -> Arrays:
    starts = np.arange(0, len(arrays["key"]), BLOCK_ROWS)

    def least(values: NDArray[Any]) -> Any:
        return np.minimum.reduceat(values, starts)

    def greatest(values: NDArray[Any]) -> Any:
        return np.maximum.reduceat(values, starts)

    summaries = {
        "block.first_effective": least(arrays["effective"]),
        "block.last_effective": greatest(arrays["effective"]),
        "block.first_expiry": least(arrays["expires"]),
        "block.last_expiry": greatest(arrays["expires"]),
    }
    if extents is not None:
        summaries["block.west"] = least(extents.west)
        summaries["block.south"] = least(extents.south)
        summaries["block.east"] = greatest(extents.east)
        summaries["block.north"] = greatest(extents.north)
    return summaries


def _write_columns(path: Path, table: pa.Table, order: Rows) -> None:
    columns = {}
    for name in table.column_names:
        if name in _COLUMNS_LEFT_OUT or table[name].null_count == len(table):
            continue
        values = column(table, name)
        if pa.types.is_string(values.type) and name != "id":
            values = values.dictionary_encode()
        columns[name] = values.take(order)
    batch = pa.record_batch(columns)
    with pa.OSFile(str(path), "wb") as sink, pa.ipc.new_file(sink, batch.schema) as writer:
        writer.write(batch)


def _write_part(stem: Path, features: _Features) -> None:
    table, dimension = features.table, DIMENSION.get(features.kind)
    arrays = {"key": make_keys(table), **_periods(table)}
    extents, has_multipart_shapes = None, False
    if dimension == POINTS:
        x, y = table["x"].to_numpy(), table["y"].to_numpy()
        extents = BoxArrays(west=x, south=y, east=x, north=y)
        arrays |= {"x": x, "y": y}
    elif dimension is not None:
        extents, has_multipart_shapes = _measure_shapes(table)
        arrays |= extents._asdict()
        arrays["geometry_bytes"] = pc.binary_length(table["geometry"]).to_numpy()

    order = np.arange(len(table))
    if extents is not None and dimension is not None:
        order = _order_rows(extents, dimension)
        extents = BoxArrays(*(edge[order] for edge in extents))
    arrays = {name: values[order] for name, values in arrays.items()}
    arrays |= _summarize_blocks(arrays, extents)
    rows_by_key = np.argsort(arrays["key"]).astype(np.uint32)
    arrays |= {"sorted_key": arrays["key"][rows_by_key], "row_of_sorted_key": rows_by_key}

    metadata = {
        "collection_id": features.collection_id,
        "kind": features.kind.value,
        "title": features.title,
        "has_multipart_shapes": has_multipart_shapes,
    }
    write_array_file(stem.with_suffix(ARRAYS_SUFFIX), ArrayFile(arrays, metadata))
    _write_columns(stem.with_suffix(COLUMNS_SUFFIX), table, order)


def write_parts(source: StoredSource, folder: Path, is_psap_only: bool) -> None:
    """Write a source's parts into a new folder. Raises DamagedFile or OSError."""
    folder.mkdir()
    for number, features in enumerate(_features_by_collection(source, is_psap_only)):
        _write_part(folder / str(number), features)

"""Reading tables from PostGIS, all as they stood at one moment."""

import hashlib
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from ecrf.model.problems import InputError
from ecrf.sources.raw import Features, RawLayer
from ecrf.sources.settings import PostgisSource

_BATCH = 20_000
_COLUMNS = """
    SELECT attname, atttypid::regtype::text ~ '(geometry|geography)$',
           EXISTS (SELECT FROM pg_index WHERE indrelid = attrelid AND indisprimary
                   AND indnatts = 1 AND indkey[0] = attnum)
    FROM pg_attribute WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped
    ORDER BY attnum
"""


def _select(features: Features, fields: list[str], encoding: str | None) -> Features:
    return Features(features.attributes.select(fields), features.ids, features.geometry)


def _rows(connection: Any, query: Any, schema: pa.Schema, digest: Any) -> pa.Table:
    batches = []
    with connection.cursor(name="ecrf") as cursor:
        cursor.execute(query)
        while rows := cursor.fetchmany(_BATCH):
            digest.update(repr(rows).encode())
            batches.append(pa.record_batch(list(map(list, zip(*rows, strict=True))), schema=schema))
    return pa.Table.from_batches(batches, schema)


def _layer(connection: Any, source: str, table: str, digest: Any) -> RawLayer:
    from psycopg import sql

    name = sql.Identifier(*table.split(".", 1))
    columns = connection.execute(_COLUMNS, [name.as_string(connection)]).fetchall()
    fields = [column for column, is_geometry, _ in columns if not is_geometry]
    shapes = [column for column, is_geometry, _ in columns if is_geometry]
    keys = [column for column, _, is_key in columns if is_key]
    if len(shapes) > 1:
        raise InputError(
            f"{source}: table {table} has several geometry columns; name a view of one"
        )
    selected = [sql.SQL("{}::text").format(sql.Identifier(field)) for field in fields]
    shape = sql.Identifier(shapes[0]) if shapes else sql.NULL
    flat = "ST_AsEWKB(ST_Force2D(ST_CurveToLine({}::geometry, 360)))"
    selected.append(sql.SQL(flat).format(shape))
    # A fixed order, so that unchanged data gives an unchanged version.
    order = (
        [sql.Identifier(keys[0])] if keys else [sql.Literal(n + 1) for n in range(len(selected))]
    )
    query = sql.SQL("SELECT {} FROM {} AS t ORDER BY {}").format(
        sql.SQL(", ").join(selected), name, sql.SQL(", ").join(order)
    )
    digest.update(repr((table, fields)).encode())
    schema = pa.schema([*((field, pa.string()) for field in fields), ("", pa.binary())])
    rows = _rows(connection, query, schema, digest)

    geometry = shapely.from_wkb(rows.column(len(fields)).to_numpy(), on_invalid="fix")
    drawn = geometry[shapely.is_geometry(geometry)]
    codes = set(shapely.get_srid(drawn).tolist())
    if len(codes) > 1:
        raise InputError(f"{source}: table {table} mixes the projections {sorted(codes)}")
    crs = None
    for code in codes - {0}:
        found = "SELECT auth_name, auth_srid, srtext FROM spatial_ref_sys WHERE srid = %s"
        for authority, number, text in connection.execute(found, [code]):
            crs = f"EPSG:{number}" if authority == "EPSG" else text
    ids = rows[keys[0]].combine_chunks() if keys else pa.array(np.arange(1, len(rows) + 1))
    return RawLayer(
        name=table.rpartition(".")[2],
        file=source,
        fields=tuple(fields),
        count=len(rows),
        dimension=int(np.bincount(shapely.get_dimensions(drawn)).argmax()) if len(drawn) else None,
        crs=crs,
        read=partial(_select, Features(rows, ids, geometry if shapes else None)),
    )


def fetch(source: PostgisSource) -> tuple[str, list[RawLayer]]:
    """A digest of the tables' content, and the tables."""
    try:
        import psycopg
    except ImportError:
        raise InputError(
            f"{source.name}: PostGIS needs the extra: pip install '.[postgis]'"
        ) from None
    digest = hashlib.sha256()
    try:
        psycopg.conninfo.conninfo_to_dict(source.dsn)
    except psycopg.Error:  # its message would repeat the password
        raise InputError(f"{source.name}: dsn is not a PostgreSQL connection string") from None
    try:
        timeout = max(2, round(source.timeout_seconds))
        with psycopg.connect(source.dsn, connect_timeout=timeout) as connection:
            connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
            connection.read_only = True
            settings = {"statement_timeout": f"{timeout}s", "TimeZone": "UTC", "DateStyle": "ISO"}
            for setting in settings.items():
                connection.execute("SELECT set_config(%s, %s, true)", setting)
            layers = [_layer(connection, source.name, table, digest) for table in source.tables]
    except psycopg.Error as error:
        raise InputError(f"{source.name}: {str(error).splitlines()[0]}") from None
    return digest.hexdigest(), layers

"""Reading tables from PostGIS, all in one transaction, so that they agree with each other.

psycopg is an optional dependency, so it is imported only inside functions.
"""

import hashlib
import time
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from ecrf.model.problems import InputError
from ecrf.sources.raw_layer import Features, RawLayer, commonest_dimension
from ecrf.sources.settings import PostgisSource

# The digest is taken batch by batch, so a change to this changes the id of every PostGIS source.
_BATCH_ROWS = 20_000
_MIN_TIMEOUT_SECONDS = 2  # the least that libpq accepts
# Each column's name, whether it is a geometry, and whether it alone is the primary key.
_COLUMNS_QUERY = """
    SELECT attname, atttypid::regtype::text ~ '(geometry|geography)$',
           EXISTS (SELECT FROM pg_index WHERE indrelid = attrelid AND indisprimary
                   AND indnatts = 1 AND indkey[0] = attnum)
    FROM pg_attribute WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped
    ORDER BY attnum
"""
# Materialized views and foreign tables cannot be locked by name.
_IS_LOCKABLE_QUERY = "SELECT relkind IN ('r', 'p', 'v') FROM pg_class WHERE oid = %s::regclass"
# The tables in use that were emptied or rewritten after the snapshot was taken. pg_class is read
# through the snapshot, while the function gives the file that the table has now.
_REWRITTEN_QUERY = """
    SELECT relname FROM pg_locks JOIN pg_class ON pg_class.oid = relation
    WHERE pid = pg_backend_pid() AND relkind IN ('r', 'm') AND relfilenode <> 0
        AND relfilenode <> pg_relation_filenode(pg_class.oid)
"""
_RETRY_SECONDS = 0.2
_CRS_QUERY = "SELECT auth_name, auth_srid, srtext FROM spatial_ref_sys WHERE srid = %s"
# Two-dimensional, with curves as lines of 360 segments to a quarter circle, and with its SRID.
_GEOMETRY_AS_WKB = "ST_AsEWKB(ST_Force2D(ST_CurveToLine({}::geometry, 360)))"
_UNKNOWN_SRID = 0


class FetchedTables(NamedTuple):
    digest: str  # a hash of the tables' content
    layers: list[RawLayer]


class _TableInUse(Exception):
    """Another transaction is replacing a table's content, or did so during the read."""


class _Columns(NamedTuple):
    fields: list[str]
    geometry: str | None
    primary_key: str | None


def fetch(source: PostgisSource) -> FetchedTables:
    """Read all of the source's tables into memory. Raises InputError."""
    try:
        import psycopg
    except ImportError:
        raise InputError(
            f"{source.name}: PostGIS needs the extra: pip install '.[postgis]'"
        ) from None
    try:
        psycopg.conninfo.conninfo_to_dict(source.dsn)
    except psycopg.Error:
        # psycopg's own message would repeat the password.
        raise InputError(f"{source.name}: dsn is not a PostgreSQL connection string") from None

    timeout = max(_MIN_TIMEOUT_SECONDS, round(source.timeout_seconds))
    try:
        with psycopg.connect(source.dsn, connect_timeout=timeout) as connection:
            connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
            connection.read_only = True
            deadline = time.monotonic() + timeout
            while True:
                try:
                    return _read_snapshot(connection, source, timeout)
                except _TableInUse as in_use:
                    connection.rollback()
                    if time.monotonic() > deadline:
                        raise InputError(
                            f"{source.name}: table {in_use} was being replaced for over {timeout} s"
                        ) from None
                time.sleep(_RETRY_SECONDS)
    except psycopg.Error as error:
        message = str(error).splitlines()[0]
        if error.diag.source_function == "check_enable_rls":
            message += (
                ". That could hide rows without any error, so give the user BYPASSRLS, or name a"
                " view that the table's owner has made"
            )
        raise InputError(f"{source.name}: {message}") from None


def _read_snapshot(connection: Any, source: PostgisSource, timeout: int) -> FetchedTables:
    """Read the tables in one transaction. Raises _TableInUse.

    TRUNCATE does not heed snapshots: a table that is emptied and filled again after the snapshot
    is taken looks empty in it. So the tables are locked before the first SELECT, which takes it.
    """
    from psycopg import sql

    lockable = [table for table in source.tables if _is_lockable(connection, table)]
    connection.rollback()
    settings = {
        "statement_timeout": f"{timeout}s",
        # Dates are read as text, so their form must not depend on the server's defaults.
        "TimeZone": "UTC",
        "DateStyle": "ISO",
        # This does not bypass a policy. It makes one an error, where it would silently hide rows.
        "row_security": "off",
    }
    for name, value in settings.items():
        connection.execute(sql.SQL("SET LOCAL {} = {}").format(sql.Identifier(name), value))
    for table in lockable:
        _lock(connection, table)
    reader = _TableReader(connection, source.name)
    layers = [reader.read_layer(table) for table in source.tables]
    # This finds what the locks miss: a materialized view, or a table that a function reads.
    if rewritten := connection.execute(_REWRITTEN_QUERY).fetchone():
        raise _TableInUse(rewritten[0])
    return FetchedTables(reader.hash.hexdigest(), layers)


def _is_lockable(connection: Any, table: str) -> bool:
    quoted_name = _table_identifier(table).as_string(connection)
    return bool(connection.execute(_IS_LOCKABLE_QUERY, [quoted_name]).fetchone()[0])


def _lock(connection: Any, table: str) -> None:
    """Waiting with other tables locked could deadlock, and end the county's own transaction."""
    from psycopg import errors, sql

    command = sql.SQL("LOCK TABLE {} IN ACCESS SHARE MODE NOWAIT").format(_table_identifier(table))
    try:
        connection.execute(command)
    except errors.LockNotAvailable:
        raise _TableInUse(table) from None


class _TableReader:
    """Reads tables over one connection, and adds all that it reads to `hash`."""

    def __init__(self, connection: Any, source_name: str) -> None:
        self._connection = connection
        self._source_name = source_name
        self.hash = hashlib.sha256()

    def read_layer(self, table: str) -> RawLayer:
        """Read a table or view, named as `roads` or `gis.roads`."""
        columns = self._list_columns(table)
        rows = self._read_rows(table, columns)
        geometry = shapely.from_wkb(rows.column(len(columns.fields)).to_numpy(), on_invalid="fix")
        shapes = geometry[shapely.is_geometry(geometry)]
        if columns.primary_key:
            ids = rows[columns.primary_key].combine_chunks()
        else:
            ids = pa.array(np.arange(1, len(rows) + 1))
        features = Features(rows, ids, geometry if columns.geometry else None)
        return RawLayer(
            name=table.rpartition(".")[2],
            file=self._source_name,
            fields=tuple(columns.fields),
            count=len(rows),
            dimension=commonest_dimension(shapes),
            crs=self._look_up_crs(table, shapes),
            read=partial(_select_fields, features),
        )

    def _list_columns(self, table: str) -> _Columns:
        quoted_name = _table_identifier(table).as_string(self._connection)
        fields, geometries = [], []
        primary_key = None
        for name, is_geometry, is_key in self._connection.execute(_COLUMNS_QUERY, [quoted_name]):
            if is_geometry:
                geometries.append(name)
            else:
                fields.append(name)
            if is_key:
                primary_key = name
        if len(geometries) > 1:
            raise InputError(
                f"{self._source_name}: table {table} has several geometry columns;"
                " name a view of one"
            )
        return _Columns(fields, geometries[0] if geometries else None, primary_key)

    def _read_rows(self, table: str, columns: _Columns) -> pa.Table:
        """Return each field as text, and then a last column of WKB."""
        self.hash.update(repr((table, columns.fields)).encode())
        schema = pa.schema([*((field, pa.string()) for field in columns.fields), ("", pa.binary())])
        batches = []
        # A named cursor stays on the server, which then sends one batch at a time.
        with self._connection.cursor(name="ecrf") as cursor:
            cursor.execute(_build_query(table, columns))
            while rows := cursor.fetchmany(_BATCH_ROWS):
                self.hash.update(repr(rows).encode())
                values_by_column = [list(values) for values in zip(*rows, strict=True)]
                batches.append(pa.record_batch(values_by_column, schema=schema))
        return pa.Table.from_batches(batches, schema)

    def _look_up_crs(self, table: str, shapes: Any) -> str | None:
        srids = sorted(set(shapely.get_srid(shapes).tolist()))
        if len(srids) > 1:
            raise InputError(f"{self._source_name}: table {table} mixes the projections {srids}")
        if not srids or srids[0] == _UNKNOWN_SRID:
            return None
        row = self._connection.execute(_CRS_QUERY, [srids[0]]).fetchone()
        if row is None:
            return None
        authority, code, wkt = row
        return f"EPSG:{code}" if authority == "EPSG" else wkt


def _table_identifier(table: str) -> Any:
    from psycopg import sql

    return sql.Identifier(*table.split(".", 1))


def _build_query(table: str, columns: _Columns) -> Any:
    from psycopg import sql

    selected = [sql.SQL("{}::text").format(sql.Identifier(field)) for field in columns.fields]
    geometry = sql.Identifier(columns.geometry) if columns.geometry else sql.NULL
    selected.append(sql.SQL(_GEOMETRY_AS_WKB).format(geometry))
    # The order is fixed, so that unchanged data gives an unchanged digest.
    order: list[sql.Composable]
    if columns.primary_key:
        order = [sql.Identifier(columns.primary_key)]
    else:
        order = [sql.Literal(position) for position in range(1, len(selected) + 1)]
    return sql.SQL("SELECT {} FROM {} AS t ORDER BY {}").format(
        sql.SQL(", ").join(selected), _table_identifier(table), sql.SQL(", ").join(order)
    )


def _select_fields(features: Features, fields: list[str], encoding: str | None) -> Features:
    """`encoding` is ignored, since the database has decoded its text already."""
    return replace(features, attributes=features.attributes.select(fields))

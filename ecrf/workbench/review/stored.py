"""Reading a review. Each method opens the file for itself, so any thread may call it."""

import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ecrf.snapshot.checksums import (
    CHECKSUM_MISMATCH,
    DamagedFile,
    checksum_of_file,
    read_checked_json,
)
from ecrf.workbench.review.database import (
    DATABASE_NAME,
    FINEST_LEVEL,
    SUMMARY_NAME,
    cell_in_sql,
    cell_of,
)
from ecrf.workbench.review.lists import LIST_TITLES

PAGE_ROWS = 50
# With more marks than this in view, the map gets their counts by cell.
MAX_MARKS = 2000
# A map at a zoom has the world on 256 * 2**zoom pixels, so this makes a cell 64 pixels wide.
_LEVELS_ABOVE_ZOOM = 2
# A view of any size is divided into at most this many cells each way.
_MAX_CELLS_ACROSS = 64
_MAX_LEVEL = 28

_ROW_COLUMNS = """rows.id, list_name, service, move, source, name, feature_id, before, after, note,
    longitude, latitude"""
_ROWS = "rows JOIN sections ON sections.id = rows.section"


class Box(NamedTuple):
    """The part of the map that is in view."""

    west: float
    south: float
    east: float
    north: float


class Filter(NamedTuple):
    """Which rows are wanted. A field that is None or empty leaves none out."""

    # The sources that a steward may see. Rows that belong to no source are open to everyone.
    sources: tuple[str, ...] | None = None
    list_name: str | None = None
    service: str | None = None
    move: int | None = None
    search: str = ""

    def sections_sql(self) -> tuple[str, list[Any]]:
        """Return the condition on `sections`, and its parameters."""
        wanted = {"list_name": self.list_name, "service": self.service, "move": self.move}
        conditions = [f"{column} = ?" for column, value in wanted.items() if value is not None]
        values: list[Any] = [value for value in wanted.values() if value is not None]
        if self.sources is not None:
            conditions.append(f"(source IS NULL OR source IN ({_placeholders(self.sources)}))")
            values += self.sources
        return " AND ".join(conditions) or "1", values

    def search_sql(self) -> tuple[str, list[str]]:
        """Return the condition on `rows`, which must have each of the words, and its parameters."""
        words = self.search.casefold().split()
        return " AND ".join(["instr(words, ?)"] * len(words)) or "1", words


def _placeholders(values: tuple[str, ...]) -> str:
    return ", ".join("?" * len(values))


class StoredReview:
    """A review's files. Opening them raises DamagedFile unless they are there, and whole."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._path = folder / DATABASE_NAME
        content = read_checked_json(folder / SUMMARY_NAME).content
        try:
            if checksum_of_file(self._path) != content["database_checksum"]:
                raise DamagedFile(self._path, CHECKSUM_MISMATCH)
        except FileNotFoundError:
            raise DamagedFile(self._path, "it is missing") from None
        self._summary: dict[str, Any] = content["summary"]

    @contextmanager
    def _connect(self) -> Iterator[sqlite3.Connection]:
        # SQLite refuses a URI with a host in it, so the whole of a UNC path goes in the path.
        location = self._path.absolute().as_uri().removeprefix("file://")
        uri = f"file://{'' if location.startswith('/') else '//'}{location}?immutable=1&mode=ro"
        try:
            with closing(sqlite3.connect(uri, uri=True)) as database:
                database.row_factory = sqlite3.Row
                yield database
        except sqlite3.DatabaseError as error:
            raise DamagedFile(self._path, str(error)) from None

    def summary(self, sources: tuple[str, ...] | None) -> dict[str, Any]:
        """Return the totals and moves, with each section's size and the box around its rows."""
        with self._connect() as database:
            sections = [dict(each) for each in database.execute("SELECT * FROM sections")]
        for section in sections:
            del section["id"]
            source = section.pop("source")
            section["is_hidden"] = sources is not None and source not in (None, *sources)
            box = [section.pop(side) for side in Box._fields]
            section["box"] = None if section["is_hidden"] or None in box else box
        lost_layers = [
            layer
            for layer in self._summary["lost_layers"]
            if sources is None or layer["source"] in sources
        ]
        own = {"list_titles": LIST_TITLES, "sections": sections, "lost_layers": lost_layers}
        return self._summary | own

    def _sections(self, database: sqlite3.Connection, wanted: Filter) -> list[sqlite3.Row]:
        condition, values = wanted.sections_sql()
        query = f"SELECT id, list_name, count FROM sections WHERE {condition} ORDER BY move, id"
        order = list(LIST_TITLES)
        sections = database.execute(query, values).fetchall()
        return sorted(sections, key=lambda section: order.index(section["list_name"]))

    def page(self, wanted: Filter, offset: int) -> dict[str, Any]:
        """Return one page of rows, without their shapes, and how many rows there are in all."""
        search, words = wanted.search_sql()
        rows: list[dict[str, Any]] = []
        total = 0
        with self._connect() as database:
            for section in self._sections(database, wanted):
                matching, values = f"FROM rows WHERE section = ? AND {search}", [section["id"]]
                values += words
                count = section["count"]
                if words:
                    (count,) = database.execute(f"SELECT count(*) {matching}", values).fetchone()
                if len(rows) < PAGE_ROWS and total + count > offset:
                    ids = f"SELECT id {matching} ORDER BY id LIMIT ? OFFSET ?"
                    query = f"SELECT {_ROW_COLUMNS} FROM {_ROWS} WHERE rows.id IN ({ids})"
                    values += [PAGE_ROWS - len(rows), max(0, offset - total)]
                    rows += map(dict, database.execute(f"{query} ORDER BY rows.id", values))
                total += count
        return {"total": total, "offset": offset, "limit": PAGE_ROWS, "rows": rows}

    def all_rows(self, wanted: Filter) -> Iterator[sqlite3.Row]:
        """Yield the rows of every page, each with its `shape` as GeoJSON text."""
        search, words = wanted.search_sql()
        query = f"SELECT {_ROW_COLUMNS}, shape FROM {_ROWS} WHERE section = ? AND {search}"
        with self._connect() as database:
            for section in self._sections(database, wanted):
                yield from database.execute(f"{query} ORDER BY rows.id", [section["id"], *words])

    def feature(self, wanted: Filter, row_id: int) -> str | None:
        """Return one row as the text of a GeoJSON Feature. A point's geometry is null."""
        condition, values = wanted.sections_sql()
        query = f"SELECT {_ROW_COLUMNS}, shape FROM {_ROWS} WHERE rows.id = ? AND {condition}"
        with self._connect() as database:
            row = database.execute(query, [row_id, *values]).fetchone()
        if row is None:
            return None
        # A shape can be megabytes. Parsing it would hold the interpreter lock.
        properties = dict(row)
        shape = properties.pop("shape") or "null"
        return f'{{"type":"Feature","properties":{json.dumps(properties)},"geometry":{shape}}}'

    def shapes(self, service: str) -> str:
        """Return the text of a service's `borders.service_shapes`."""
        with self._connect() as database:
            query = "SELECT geojson FROM shapes WHERE service = ?"
            row = database.execute(query, [service]).fetchone()
        return str(row["geojson"]) if row else '{"type":"FeatureCollection","features":[]}'

    def marks(self, wanted: Filter, view: Box, zoom: int) -> dict[str, Any]:
        """Return the position of each row in view, or if there are too many, counts by cell.

        The search is not applied. A cell at the edge of the view may count rows beyond it.
        """
        condition, values = wanted.sections_sql()
        in_sections = f"section IN (SELECT id FROM sections WHERE {condition})"
        in_view = f"""FROM rows INDEXED BY rows_by_position WHERE {in_sections}
            AND longitude BETWEEN ? AND ? AND latitude BETWEEN ? AND ?"""
        view_values = [*values, view.west, view.east, view.south, view.north]
        span = max(view.east - view.west, view.north - view.south, 1e-9)
        finest_for_view = int(math.log2(360 * _MAX_CELLS_ACROSS / span))
        level = min(zoom + _LEVELS_ABOVE_ZOOM, finest_for_view, _MAX_LEVEL)
        with self._connect() as database:
            query = f"SELECT id, longitude, latitude {in_view} LIMIT {MAX_MARKS + 1}"
            marks = [list(mark) for mark in database.execute(query, view_values)]
            if len(marks) <= MAX_MARKS:
                return {"marks": marks, "cells": []}
            if level > FINEST_LEVEL:
                cells = database.execute(
                    f"""SELECT count(*), avg(longitude), avg(latitude) {in_view}
                    GROUP BY {cell_in_sql("longitude", level)}, {cell_in_sql("latitude", level)}""",
                    view_values,
                )
            else:
                west, south, east, north = (cell_of(side, level) for side in view)
                cells = database.execute(
                    f"""SELECT sum(count), sum(longitude * count) / sum(count),
                        sum(latitude * count) / sum(count)
                    FROM cells WHERE {in_sections} AND level = ?
                        AND x BETWEEN ? AND ? AND y BETWEEN ? AND ? GROUP BY x, y""",
                    [*values, level, west, east, south, north],
                )
            return {"marks": [], "cells": [list(cell) for cell in cells]}

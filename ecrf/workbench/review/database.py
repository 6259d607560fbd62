"""The tables of a review's SQLite file, and writing them."""

import json
import sqlite3
from collections.abc import Iterable
from typing import Any

import shapely

from ecrf.workbench.review.lists import LISTS_WITH_MARKS, Row, Section

DATABASE_NAME = "changes.sqlite"
SUMMARY_NAME = "summary.json"

# The marks are counted in advance by square cells. A cell at a level is 360 / 2**level degrees
# wide, so the finest is about 600 m.
FINEST_LEVEL = 16

_TABLES = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE sections (
    id INTEGER PRIMARY KEY, list_name TEXT, service TEXT, move INTEGER, source TEXT,
    count INTEGER, west REAL, south REAL, east REAL, north REAL
);
CREATE TABLE rows (
    id INTEGER PRIMARY KEY, section INTEGER, name TEXT, feature_id TEXT, before TEXT, after TEXT,
    note TEXT, longitude REAL, latitude REAL, words TEXT, shape TEXT
);
CREATE TABLE cells (
    section INTEGER, level INTEGER, x INTEGER, y INTEGER,
    count INTEGER, longitude REAL, latitude REAL,
    PRIMARY KEY (section, level, x, y)
) WITHOUT ROWID;
CREATE TABLE shapes (service TEXT PRIMARY KEY, geojson TEXT);
"""

_FINISH_ROWS = """
CREATE INDEX rows_in_order ON rows (section);
CREATE INDEX rows_by_position ON rows (section, longitude, latitude);
UPDATE sections SET (count, west, south, east, north) = (
    SELECT count(*), min(longitude), min(latitude), max(longitude), max(latitude)
    FROM rows WHERE section = sections.id
);
"""


def cell_degrees(level: int) -> float:
    return 360 / (1 << level)


def cell_of(degrees: float, level: int) -> int:
    """Return the column of a longitude's cell, or the row of a latitude's."""
    return int((degrees + 180) / cell_degrees(level))


def cell_in_sql(column: str, level: int) -> str:
    """Return the SQL that does what `cell_of` does."""
    return f"CAST(({column} + 180) / {cell_degrees(level)!r} AS INTEGER)"


class DatabaseWriter:
    """Fills an empty database. Call `finish` after the last row."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._sections: dict[Section, int] = {}
        database.executescript(_TABLES)

    def add_rows(self, rows: Iterable[Row]) -> None:
        self._database.executemany(
            "INSERT INTO rows VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", map(self._values, rows)
        )

    def _values(self, row: Row) -> tuple[Any, ...]:
        section = self._sections.setdefault(row.section, len(self._sections))
        texts = (row.name, row.feature_id, row.before, row.after, row.note)
        # SQLite knows the cases of ASCII letters only, so the text to search is folded here.
        words = " ".join(texts).casefold()
        shape = None if row.shape is None else shapely.to_geojson(row.shape)
        return (section, *texts, row.longitude, row.latitude, words, shape)

    def add_shapes(self, service: str, geojson: dict[str, Any]) -> None:
        text = json.dumps(geojson, separators=(",", ":"))
        self._database.execute("INSERT INTO shapes VALUES (?, ?)", (service, text))

    def finish(self) -> None:
        database = self._database
        database.executemany(
            "INSERT INTO sections (id, list_name, service, move, source) VALUES (?, ?, ?, ?, ?)",
            ((number, *section) for section, number in self._sections.items()),
        )
        database.executescript(_FINISH_ROWS)
        for section, number in self._sections.items():
            if section.list_name in LISTS_WITH_MARKS:
                self._count_by_cell(number)
        database.commit()

    def _count_by_cell(self, section: int) -> None:
        """A cell's position is the mean of its marks', so that it lies among them."""
        self._database.execute(
            f"""INSERT INTO cells
            SELECT section, {FINEST_LEVEL}, {cell_in_sql("longitude", FINEST_LEVEL)},
                {cell_in_sql("latitude", FINEST_LEVEL)}, count(*), avg(longitude), avg(latitude)
            FROM rows WHERE section = ? AND longitude IS NOT NULL GROUP BY 3, 4""",
            (section,),
        )
        for level in range(FINEST_LEVEL, 0, -1):
            self._database.execute(
                """INSERT INTO cells
                SELECT section, level - 1, x / 2, y / 2, sum(count),
                    sum(longitude * count) / sum(count), sum(latitude * count) / sum(count)
                FROM cells WHERE section = ? AND level = ? GROUP BY 3, 4""",
                (section, level),
            )

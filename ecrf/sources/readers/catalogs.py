"""What a geodatabase or a GeoPackage says that it holds.

GDAL leaves out a layer that it cannot find or open, and lists the rest as though they were all. So
its list is compared with the file's own catalog.
"""

import re
import sqlite3
from collections.abc import Collection
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ecrf.sources.readers.integrity import DamagedFileError

_TABLE_FILE = re.compile(r"(?P<stem>a[0-9a-f]{8})\.gdbtabl[ex]")
_FEATURE_CLASS = re.compile(
    r"\s*(?:<\?xml[^>]*>\s*)?<(?:\w+:)?DEFeatureClassInfo\b.*?<Name>(?P<name>[^<]*)<", re.DOTALL
)


class GeodatabaseCatalog(NamedTuple):
    # The name of each table, by the stem of its files. They come from GDB_SystemCatalog.
    tables: dict[str, str]
    # The XML that defines each table and domain, from GDB_Items.
    definitions: list[str]

    def name_layers_in(self, message: str) -> str:
        """Add its layer's name to each table's file in a message. Users know only the layers."""

        def with_layer(file: re.Match[str]) -> str:
            table = self.tables.get(file["stem"])
            return f"{file[0]}, which holds {table}," if table else file[0]

        return _TABLE_FILE.sub(with_layer, message)

    def require_layers(self, folder: Path, listed: Collection[str]) -> None:
        """Raise DamagedFileError if a feature class is not among the layers that GDAL lists."""
        matches = filter(None, map(_FEATURE_CLASS.match, self.definitions))
        missing = {match["name"].lower() for match in matches} - {name.lower() for name in listed}
        for stem, name in self.tables.items():
            if name.lower() not in missing:
                continue
            if (folder / f"{stem}.gdbtable.cdf").exists():
                raise DamagedFileError(
                    f"layer {name} is compressed; run Uncompress File Geodatabase Data in ArcGIS"
                )
            if not (folder / f"{stem}.gdbtable").exists():
                raise DamagedFileError(f"{stem}.gdbtable, which holds {name}, is missing")


def find_broken_geopackage_layers(path: Path) -> dict[str, str]:
    """Return the error of each layer whose table is missing, or is a view that no longer works."""
    broken = {}
    with closing(sqlite3.connect(path)) as database:
        try:
            rows = database.execute(
                "SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes')"
            ).fetchall()
        except sqlite3.DatabaseError:
            raise DamagedFileError("it is not a GeoPackage") from None
        for (name,) in rows:
            quoted = str(name).replace('"', '""')
            try:
                database.execute(f'SELECT 1 FROM "{quoted}" LIMIT 0')
            except sqlite3.DatabaseError as error:
                # A view may call spatial functions, which only GDAL has.
                if "no such function" not in str(error):
                    broken[str(name)] = str(error)
    return broken

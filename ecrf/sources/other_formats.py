"""Files that look like GIS data but are in a format that is not read, and what to do about each.

Whoever put such a file among the data expects it to be used, so it is never passed over in silence.
"""

from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from ecrf.model.problems import InputError


class OtherFormatError(InputError):
    """A source has only files in a format that is not read."""


class OtherFormat(NamedTuple):
    what: str
    advice: str


_EXPORT = "export its layers to a GeoPackage or a file geodatabase"
_FORMAT_OF_EXTENSIONS = {
    ".mdb .accdb": OtherFormat("a personal geodatabase or Access database", _EXPORT),
    ".geodatabase .sqlite": OtherFormat("a mobile geodatabase or SpatiaLite database", _EXPORT),
    ".sde": OtherFormat(
        "a connection to an enterprise geodatabase",
        f"{_EXPORT}, or name its feature service in the config",
    ),
    ".lyr .lyrx .qlr .mxd .aprx .mapx .qgs .qgz": OtherFormat(
        "a layer file or map, which only points to data", "give the data that it points to"
    ),
    ".mpk .mpkx .lpk .lpkx .ppkx .mmpk .sd": OtherFormat(
        "an ArcGIS package", "unpack it with ArcGIS or 7-Zip, and give the geodatabase inside"
    ),
    ".7z .rar .tar .tgz .gz .bz2 .xz .zipx .shz": OtherFormat(
        "an archive other than a .zip", "unpack it, or pack its files as a .zip"
    ),
    ".dwg .dxf .dgn": OtherFormat("a CAD drawing", f"{_EXPORT}, with their projection"),
    ".kml .kmz": OtherFormat("a Google Earth file", f"{_EXPORT}, with a field for each attribute"),
    ".tab .mif": OtherFormat("a MapInfo table", _EXPORT),
    ".e00": OtherFormat("an ArcInfo coverage", _EXPORT),
    ".parquet .geoparquet .topojson .geojsonl .geojsons .gpx .osm .pbf": OtherFormat(
        "GIS data in another format", _EXPORT
    ),
    ".xls .xlsm .xlsb .ods": OtherFormat("a workbook other than an .xlsx", "save it as .xlsx"),
    ".dbf": OtherFormat(
        "a dBASE table with no .shp beside it",
        "add the rest of its shapefile, or save the table as CSV",
    ),
    ".gdbtable": OtherFormat(
        "part of a file geodatabase", "give its folder a name that ends in .gdb"
    ),
}
_FORMAT_OF_EXTENSION = {
    extension: other_format
    for extensions, other_format in _FORMAT_OF_EXTENSIONS.items()
    for extension in extensions.split()
}


def other_format_of(path: PurePath) -> OtherFormat | None:
    return _FORMAT_OF_EXTENSION.get(path.suffix.lower())


def describe_unread(label: str, files: Sequence[PurePath]) -> str:
    """Say why some files of one format are not read. `label` names the first of them."""
    other_format = other_format_of(files[0])
    assert other_format
    others = f" (and {len(files) - 1:,} more like it)" if len(files) > 1 else ""
    return f"{label}{others}: not read, since it is {other_format.what}; {other_format.advice}"

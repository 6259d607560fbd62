"""Reading and writing layers in the formats that counties have.

A layer is a list of features. Each is a dict of fields and a shapely geometry, or None.
"""

import csv
import json
import shutil
import warnings
import zipfile

import pyarrow as pa
import pyproj
import shapely
import xlsxwriter

from ecrf.sources.readers.gdal import pyogrio
from tests.support.county import DEMO, read_features

WGS84, NEBRASKA_FEET = "EPSG:4326", "EPSG:26852"
DRIVERS = {
    "gpkg": "GPKG",
    "gdb": "OpenFileGDB",
    "shp": "ESRI Shapefile",
    "geojson": "GeoJSON",
    "fgb": "FlatGeobuf",
    "gml": "GML",
}
GIS_FORMATS = (*DRIVERS, "json", "gpkg.zip", "gdb.zip", "shp.zip")
TABLE_FORMATS = ("csv", "xlsx")
_TO_MULTIPART = {"LineString": shapely.multilinestrings, "Polygon": shapely.multipolygons}


def demo_layers():
    return {path.stem: read_features(path) for path in sorted(DEMO.glob("*.geojson"))}


def read_layer(path, layer=None):
    """Return a layer's features and its projection."""
    meta, table = pyogrio().read_arrow(path, layer=layer)
    if meta["geometry_type"] is None:
        return [(fields, None) for fields in table.to_pylist()], None
    shapes = shapely.from_wkb(table.columns[-1].to_numpy())
    rows = table.remove_column(table.num_columns - 1).to_pylist()
    return list(zip(rows, shapes, strict=True)), meta["crs"]


def projected(features, crs):
    """Reproject features. Long edges get more vertices first, as if they were drawn in `crs`."""
    transform = pyproj.Transformer.from_crs(WGS84, crs, always_xy=True).transform
    return [
        (fields, shape and shapely.transform(shape.segmentize(0.005), transform, interleaved=False))
        for fields, shape in features
    ]


def _field_names(features):
    return list(dict.fromkeys(name for fields, _ in features for name in fields))


def _make_column(values):
    """Use types that every format has: text for a blank column, and 32-bit integers."""
    column = pa.array(values)
    if pa.types.is_null(column.type):
        return column.cast("string")
    if pa.types.is_integer(column.type):
        return column.cast("int32")
    return column


def write_gdal(path, name, features, crs=WGS84, **options):
    """Write one layer, in the format of the path's extension. `options` go to pyogrio."""
    columns = {
        field: _make_column([fields.get(field) for fields, _ in features])
        for field in _field_names(features)
    }
    shapes = [shape for _, shape in features]
    if any(shapes):
        geometry_type = next(filter(None, shapes)).geom_type.removeprefix("Multi")
        if to_multipart := _TO_MULTIPART.get(geometry_type):
            shapes = [
                to_multipart(shapely.get_parts(shape)) if shape else shape for shape in shapes
            ]
            geometry_type = f"Multi{geometry_type}"
        if shapely.has_z(shapes).any():
            geometry_type += " Z"
        columns["geometry"] = pa.array(shapely.to_wkb(shapes, flavor="iso"))
        options = {
            "geometry_name": "geometry",
            "geometry_type": geometry_type,
            "crs": crs,
        } | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about names that a shapefile cuts short
        driver = DRIVERS[path.suffix[1:]]
        pyogrio().write_arrow(pa.table(columns), path, layer=name, driver=driver, **options)
    return path


def _esri_geometry(shape):
    if shape.geom_type == "Point":
        return {"x": shape.x, "y": shape.y}
    if "Line" in shape.geom_type:
        return {"paths": [list(line.coords) for line in shapely.get_parts(shape)]}
    parts = shapely.get_parts(shapely.orient_polygons(shape, exterior_cw=True))
    return {"rings": [list(ring.coords) for ring in shapely.get_rings(parts)]}


def esri_json(features, crs=WGS84):
    """Return the layer as an ArcGIS feature service would answer a query for all of it."""
    names = _field_names(features)
    numbers = {
        name for fields, _ in features for name, value in fields.items() if type(value) is int
    }
    kinds = {"OBJECTID": "OID"} | {n: "Integer" if n in numbers else "String" for n in names}
    shape = ("Point", "Polyline", "Polygon")[shapely.get_dimensions(features[0][1])]
    return {
        "objectIdFieldName": "OBJECTID",
        "geometryType": f"esriGeometry{shape}",
        "spatialReference": {"wkid": int(crs.partition(":")[2])},
        "fields": [{"name": name, "type": f"esriFieldType{kind}"} for name, kind in kinds.items()],
        "features": [
            {
                "attributes": {"OBJECTID": number, **dict.fromkeys(names), **fields},
                "geometry": _esri_geometry(shape),
            }
            for number, (fields, shape) in enumerate(features, start=1)
        ],
    }


def write_table(path, rows):
    if path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    return path


def _write_points(path, features):
    rows = [fields if "LON" in fields else {**fields, "X": p.x, "Y": p.y} for fields, p in features]
    names = list(dict.fromkeys(name for row in rows for name in row))
    write_table(path, [names, *([row.get(name) for name in names] for row in rows)])


def zip_up(folder, archive, compression=zipfile.ZIP_DEFLATED):
    """Move the folder's content into a new zip."""
    with zipfile.ZipFile(archive, "w", compression) as zipped:
        for path in sorted(folder.rglob("*")):
            zipped.write(path, path.relative_to(folder))
    shutil.rmtree(folder)
    return archive


def write_layers(folder, layers, form, crs=WGS84):
    """Write layers into a folder, in one of `GIS_FORMATS` or `TABLE_FORMATS`.

    A table can hold only points, so with a table format the other layers are written as GeoJSON.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if form.endswith(".zip"):
        zip_up(
            write_layers(folder / "x", layers, form.removesuffix(".zip"), crs),
            folder / "county.zip",
        )
        return folder
    for name, features in layers.items():
        features = features if crs == WGS84 else projected(features, crs)
        stem = "county" if form in ("gpkg", "gdb") else name.replace("/", " ")
        path = folder / f"{stem}.{form}"
        if form == "json":
            path.write_text(json.dumps(esri_json(features, crs)))
        elif form not in TABLE_FORMATS:
            write_gdal(path, name, features, crs)
        elif features[0][1].geom_type == "Point":
            _write_points(path, features)
        else:
            write_gdal(path.with_suffix(".geojson"), name, features, crs)
    return folder

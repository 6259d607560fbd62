"""Writing canonical layers in the NENA model, by applying a built-in profile in reverse."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ecrf.model.layers import (
    ALIAS_FIELDS,
    DIMENSION,
    ELEMENT_OF_FIELD,
    STREET_FIELDS,
    TIME_FIELDS,
    Kind,
    column,
    geometries,
)
from ecrf.model.problems import InputError
from ecrf.model.services import CORE, SOS, layer_of, urn_of
from ecrf.model.text import counted
from ecrf.sources.canonical.addresses import street_elements
from ecrf.sources.column_values import blanked, each_distinct
from ecrf.sources.raw_layer import LINES, POINTS, POLYGONS
from ecrf.sources.readers.gdal import pyogrio
from ecrf.sources.schema.profile import LayerRule, Profile
from lvf.text.spelling import standard_form

# The GDAL driver for each extension that can be written.
DRIVERS = {".gpkg": "GPKG", ".gdb": "OpenFileGDB"}
_ARROW_TYPES = {
    "text": pa.string(),
    "integer": pa.int32(),
    "real": pa.float64(),
    "datetime": pa.timestamp("ms", "UTC"),
}
_GEOMETRY_TYPES = {POINTS: "Point", LINES: "MultiLineString", POLYGONS: "MultiPolygon"}
# Columns whose content is written in some other form, and so is not reported as left out.
_WRITTEN_OTHERWISE = ("layer", "geometry", "x", "y", "level", "full_street", "full_address")


def export(tables: dict[Kind, pa.Table], profile: Profile, path: Path) -> list[str]:
    """Write the tables to a new GeoPackage or geodatabase, in the schema of `profile`.

    Returns a phrase for each thing that the schema has no place for.
    """
    tables = dict(tables)
    left_out = []

    all_points = tables[Kind.ADDRESS_POINTS]
    tables[Kind.ADDRESS_POINTS] = _current_points(all_points)
    if not_current := len(all_points) - len(tables[Kind.ADDRESS_POINTS]):
        left_out.append(f"{not_current:,} address points that are planned or retired")

    aliases = [tables[Kind.STREET_ALIASES], *_alias_rows(tables[Kind.CENTERLINES])]
    non_empty = [table for table in aliases if len(table)]
    tables[Kind.STREET_ALIASES] = pa.concat_tables(non_empty or aliases, promote_options="default")
    tables[Kind.CENTERLINES] = _drop_columns(tables[Kind.CENTERLINES], *ALIAS_FIELDS)

    for kind, table in tables.items():
        if len(table):
            left_out += _write_kind(path, profile, kind, table)
    if not path.exists():
        raise InputError("the data has no features that the NENA model holds")
    return left_out


def _set_column(table: pa.Table, name: str, values: Any) -> pa.Table:
    return pa.table({other: table[other] for other in table.column_names} | {name: values})


def _drop_columns(table: pa.Table, *names: str) -> pa.Table:
    return table.drop_columns([name for name in names if name in table.column_names])


def _current_points(points: pa.Table) -> pa.Table:
    """Leave out planned and retired points: the model has no stage, so they would validate."""
    not_current = pc.is_in(column(points, "stage"), pa.array(["future", "past"]))
    if pc.any(not_current).as_py():
        points = points.filter(pc.invert(not_current))
    return _drop_columns(points, "stage")


def _alias_rows(centerlines: pa.Table) -> Iterator[pa.Table]:
    """Turn each of the centerlines' alias columns into rows for the model's alias table."""
    for name in ALIAS_FIELDS:
        if name not in centerlines.column_names:
            continue
        rows = centerlines.filter(centerlines[name].is_valid())
        elements = street_elements(column(rows, name))
        street = {field: elements[element] for field, element in STREET_FIELDS.items()}
        ids = pc.binary_join_element_wise(name, column(rows, "id"), ":")
        yield pa.table({"id": ids, "centerline_id": rows["id"], **street})


def _write_kind(path: Path, profile: Profile, kind: Kind, table: pa.Table) -> list[str]:
    """Share a table out among the schema's layers of its kind. Returns what was left out."""
    written = 0
    lost_fields: set[str] = set()
    for rule in profile.layer:
        if rule.kind != kind:
            continue
        rows = table.filter(_belongs_in_layer(rule, table))
        if len(rows):
            lost_fields |= _write_layer(path, rule, rows)
            written += len(rows)
    left_out = []
    if written < len(table):
        left_out.append(f"{counted(len(table) - written, 'feature')} of kind {kind}")
    if lost_fields:
        left_out.append(f"from {kind}, the fields {', '.join(sorted(lost_fields))}")
    return left_out


def _belongs_in_layer(rule: LayerRule, table: pa.Table) -> Any:
    """Return which rows of the table go in the rule's layer."""
    if rule.kind == Kind.BOUNDARIES:
        service_layers = each_distinct(column(table, "service"), layer_of)
        if rule.service:
            return pc.equal(service_layers, rule.service)
        # The combined layer takes the services that have no layer of their own.
        return pc.invert(pc.is_in(service_layers, pa.array(CORE)))
    if rule.kind == Kind.PLACES:
        return pc.equal(column(table, "level"), rule.fields["level"][0].value)
    if rule.kind == Kind.LANDMARK_ALIASES:
        # The model has one table for whole names, and another for names in parts.
        return pc.equal(column(table, "part_order").is_valid(), "part_order" in rule.fields)
    # An address that was read from an outline is a point by now, so outline layers get nothing.
    return pa.repeat(not rule.polygons, len(table))


def _write_layer(path: Path, rule: LayerRule, table: pa.Table) -> set[str]:
    """Write one layer, and return the canonical fields that have values but no place in it."""
    table = _adapt_to_edition(rule, table)
    canonical_names = {origins[0].field: name for name, origins in rule.fields.items()}
    canonical_names |= {"Longitude": "x", "Latitude": "y"}
    columns = {}
    for field, field_rule in rule.table.items():
        if field in canonical_names:
            values = _format_column(table, canonical_names[field])
        else:
            values = pa.nulls(len(table))
        columns[field] = values.cast(_ARROW_TYPES[field_rule.type])

    geometry_options: dict[str, Any] = {}
    if rule.kind in DIMENSION:
        dimension = DIMENSION[rule.kind]
        columns["geometry"] = pa.array(shapely.to_wkb(_make_shapes(table, dimension)), pa.binary())
        geometry_options = {
            "geometry_name": "geometry",
            "geometry_type": _GEOMETRY_TYPES[dimension],
            "crs": "EPSG:4326",
        }
    layer_name = "ServiceBoundaryPolygon" if rule.name[0] == "*" else rule.name[0]
    pyogrio().write_arrow(
        pa.table(columns), path, layer=layer_name, driver=DRIVERS[path.suffix], **geometry_options
    )
    filled = {name for name in table.column_names if table[name].null_count < len(table)}
    return filled - {*canonical_names.values(), *_WRITTEN_OTHERWISE}


def _adapt_to_edition(rule: LayerRule, table: pa.Table) -> pa.Table:
    """Move values to the fields in which this edition of the model keeps them."""
    if "unit" in rule.fields and "unit_value" not in rule.fields:
        unit = pc.coalesce(column(table, "unit"), _join_columns(table, "unit_type", "unit_value"))
        table = _drop_columns(_set_column(table, "unit", unit), "unit_type", "unit_value")
    if "site" in rule.fields and "landmark" not in rule.fields:
        site = pc.coalesce(column(table, "site"), column(table, "landmark"))
        table = _drop_columns(_set_column(table, "site", site), "landmark")
    if "full_street" in rule.fields and "street_name" not in rule.fields:
        full_street = _join_columns(table, *STREET_FIELDS)
        table = _drop_columns(_set_column(table, "full_street", full_street), *STREET_FIELDS)
    return table


def _join_columns(table: pa.Table, *names: str) -> pa.Array:
    """Join each row's values with spaces, skipping blanks; null if all are blank."""
    parts = (_format_column(table, name) for name in names)
    # The empty first part means that no row is entirely null, which Arrow would leave out.
    joined = pc.binary_join_element_wise("", *parts, " ", null_handling="skip")
    trimmed = pc.utf8_trim(joined, " ")
    return blanked(trimmed, pc.equal(trimmed, ""))


def _service_urn(service: str) -> str:
    return urn_of(service) + (".psap" if service == SOS else "")


def _format_column(table: pa.Table, name: str) -> pa.Array:
    """Return a canonical column's values as the NENA model writes them."""
    field = name.removesuffix("_left").removesuffix("_right")
    if name in TIME_FIELDS:
        milliseconds = pc.multiply(column(table, name, pa.float64()), 1000)
        return pc.round(milliseconds).cast(pa.int64())
    if field in ("from_number", "to_number"):
        return column(table, name, pa.int32()).fill_null(0)
    if field == "valid":
        return pc.if_else(column(table, name, pa.bool_()), "Y", "N")
    values = column(table, name)
    if field == "parity":
        return values.fill_null("Z")
    if field == "service":
        return each_distinct(values, _service_urn)
    if field in ELEMENT_OF_FIELD and field != "number":
        return each_distinct(values, partial(standard_form, ELEMENT_OF_FIELD[field]))
    return values


def _make_shapes(table: pa.Table, dimension: int) -> Any:
    """A layer has one geometry type, so every line and polygon is written as a multipart one."""
    if dimension == POINTS:
        return shapely.points(table["x"].to_numpy(), table["y"].to_numpy())
    parts, rows = shapely.get_parts(geometries(table), return_index=True)
    if dimension == LINES:
        return shapely.multilinestrings(parts, indices=rows)
    return shapely.multipolygons(parts, indices=rows)

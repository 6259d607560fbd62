"""Writing canonical layers in the NENA model, by reading a built-in profile backwards."""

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
from ecrf.sources.addresses import street_elements
from ecrf.sources.gdal import pyogrio
from ecrf.sources.profile import LayerRule, Profile
from ecrf.sources.values import each_distinct
from lvf.text.spelling import standard_form

DRIVERS = {".gpkg": "GPKG", ".gdb": "OpenFileGDB"}
_TYPES = {
    "text": pa.string(),
    "integer": pa.int32(),
    "real": pa.float64(),
    "datetime": pa.timestamp("ms", "UTC"),
}
_GEOMETRY_TYPES = ("Point", "MultiLineString", "MultiPolygon")
_INTERNAL = ("layer", "geometry", "x", "y", "level", "full_street", "full_address")


def _service_urn(service: str) -> str:
    return urn_of(service) + (".psap" if service == SOS else "")


def _values(table: pa.Table, name: str) -> pa.Array:
    field = name.removesuffix("_left").removesuffix("_right")
    if name in TIME_FIELDS:
        return pc.round(pc.multiply(column(table, name, pa.float64()), 1000)).cast(pa.int64())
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


def _joined(table: pa.Table, *names: str) -> pa.Array:
    parts = (_values(table, name) for name in names)
    text = pc.utf8_trim(pc.binary_join_element_wise("", *parts, " ", null_handling="skip"), " ")
    return pc.if_else(pc.equal(text, ""), None, text)


def _with(table: pa.Table, **columns: Any) -> pa.Table:
    return pa.table({name: table[name] for name in table.column_names} | columns)


def _without(table: pa.Table, *names: str) -> pa.Table:
    return table.drop_columns([name for name in names if name in table.column_names])


def _in_terms_of(rule: LayerRule, table: pa.Table) -> pa.Table:
    """Move values to the fields in which this edition of the model keeps them."""
    if "unit" in rule.fields and "unit_value" not in rule.fields:
        unit = pc.coalesce(column(table, "unit"), _joined(table, "unit_type", "unit_value"))
        table = _without(_with(table, unit=unit), "unit_type", "unit_value")
    if "site" in rule.fields and "landmark" not in rule.fields:
        table = _without(
            _with(table, site=pc.coalesce(column(table, "site"), column(table, "landmark"))),
            "landmark",
        )
    if "full_street" in rule.fields and "street_name" not in rule.fields:
        table = _without(_with(table, full_street=_joined(table, *STREET_FIELDS)), *STREET_FIELDS)
    return table


def _inline_aliases(centerlines: pa.Table) -> Iterator[pa.Table]:
    for name in (name for name in ALIAS_FIELDS if name in centerlines.column_names):
        rows = centerlines.filter(centerlines[name].is_valid())
        elements = street_elements(column(rows, name))
        parts = {field: elements[element] for field, element in STREET_FIELDS.items()}
        ids = pc.binary_join_element_wise(name, column(rows, "id"), ":")
        yield pa.table({"id": ids, "centerline_id": rows["id"], **parts})


def _rows_for(rule: LayerRule, table: pa.Table) -> Any:
    if rule.kind == Kind.BOUNDARIES:
        layers = each_distinct(column(table, "service"), layer_of)
        return (
            pc.equal(layers, rule.service)
            if rule.service
            else pc.invert(pc.is_in(layers, pa.array(CORE)))
        )
    if rule.kind == Kind.PLACES:
        return pc.equal(column(table, "level"), rule.fields["level"][0].value)
    if rule.kind == Kind.LANDMARK_ALIASES:
        return pc.equal(column(table, "part_order").is_valid(), "part_order" in rule.fields)
    return pa.repeat(not rule.polygons, len(table))


def _geometry(rule: LayerRule, table: pa.Table) -> Any:
    if DIMENSION[rule.kind] == 0:
        return shapely.points(table["x"].to_numpy(), table["y"].to_numpy())
    parts, rows = shapely.get_parts(geometries(table), return_index=True)
    return (shapely.multilinestrings if rule.kind == Kind.CENTERLINES else shapely.multipolygons)(
        parts, indices=rows
    )


def _write(path: Path, rule: LayerRule, table: pa.Table) -> set[str]:
    """Returns the canonical fields that have values but no place in this layer."""
    table = _in_terms_of(rule, table)
    field_of = {origins[0].field: name for name, origins in rule.fields.items()}
    field_of |= {"Longitude": "x", "Latitude": "y"}
    columns = {
        field: (
            _values(table, field_of[field]) if field in field_of else pa.nulls(len(table))
        ).cast(_TYPES[spec.type])
        for field, spec in rule.table.items()
    }
    options: dict[str, Any] = {}
    if rule.kind in DIMENSION:
        columns["geometry"] = pa.array(shapely.to_wkb(_geometry(rule, table)), pa.binary())
        options = {
            "geometry_name": "geometry",
            "geometry_type": _GEOMETRY_TYPES[DIMENSION[rule.kind]],
            "crs": "EPSG:4326",
        }
    name = "ServiceBoundaryPolygon" if rule.name[0] == "*" else rule.name[0]
    pyogrio().write_arrow(
        pa.table(columns), path, layer=name, driver=DRIVERS[path.suffix], **options
    )
    filled = {name for name in table.column_names if table[name].null_count < len(table)}
    return filled - {*field_of.values(), *_INTERNAL}


def export(tables: dict[Kind, pa.Table], profile: Profile, path: Path) -> list[str]:
    """Write `path`, and say what the model had no place for."""
    tables, left_out = dict(tables), []
    points = tables[Kind.ADDRESS_POINTS]
    not_current = pc.is_in(column(points, "stage"), pa.array(["future", "past"]))
    if count := pc.sum(not_current).as_py():  # written without their stage, they would validate
        left_out.append(f"{count:,} address points that are planned or retired")
    tables[Kind.ADDRESS_POINTS] = _without(
        points.filter(pc.invert(not_current)) if count else points, "stage"
    )
    aliases = [tables[Kind.STREET_ALIASES], *_inline_aliases(tables[Kind.CENTERLINES])]
    tables[Kind.STREET_ALIASES] = pa.concat_tables(
        [t for t in aliases if len(t)] or aliases, promote_options="default"
    )
    tables[Kind.CENTERLINES] = _without(tables[Kind.CENTERLINES], *ALIAS_FIELDS)

    for kind, table in tables.items():
        written, lost = 0, set()
        for rule in (rule for rule in profile.layer if rule.kind == kind and len(table)):
            if len(rows := table.filter(_rows_for(rule, table))):
                lost |= _write(path, rule, rows)
                written += len(rows)
        if written < len(table):
            left_out.append(f"{len(table) - written:,} features of kind {kind}")
        if lost:
            left_out.append(f"from {kind}, the fields {', '.join(sorted(lost))}")
    if not path.exists():
        raise InputError("the data has no features that the NENA model holds")
    return left_out

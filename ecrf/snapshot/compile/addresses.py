"""Compiling one source's canonical layers into the arrays of an address index.

`lvf.index.build` builds the arrays, and its docstring describes the tables that it takes. This
module reshapes canonical layers into those tables, whose columns are named for civic elements.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ecrf.model.layers import (
    ALIAS_FIELDS,
    ELEMENT_OF_FIELD,
    LEGACY_STREET_FIELDS,
    SIDED_FIELDS,
    SIDES,
    STREET_FIELDS,
    Kind,
    column,
    geometries,
)
from ecrf.snapshot.compile.aliases import read_alias_tables
from ecrf.snapshot.stored_source import StoredSource
from ecrf.sources.canonical.addresses import street_elements
from ecrf.sources.column_values import each_distinct, present, whole_number
from lvf.index.build import build_arrays
from lvf.index.codes import Parity, RecordStatus
from lvf.index.tables import SEPARATOR, Arrays
from lvf.text.elements import STREET
from lvf.text.keys import key

# Arrow columns by name, on their way to becoming a table.
_Columns = dict[str, Any]

# The index takes these canonical fields under their own names.
_UNRENAMED_FIELDS = ("id", "effective", "expires", "x", "y", "data_uri")
_INDEX_NAME_OF_FIELD = {name: name for name in _UNRENAMED_FIELDS} | ELEMENT_OF_FIELD
_PARITY_OF_CODE = {"O": Parity.ODD, "E": Parity.EVEN, "B": Parity.BOTH}


class _StreetAliases(NamedTuple):
    """Other names for the streets of some address points or centerlines."""

    names: pa.Table
    feature_rows: NDArray[Any]  # for each name, the row of the point or centerline that has it


def _concatenate(tables: list[pa.Table]) -> pa.Table:
    """Append tables to each other. A column that some of them lack is null in their rows."""
    tables = [table for table in tables if len(table)]
    if not tables:
        return pa.table({})
    return pa.concat_tables(tables, promote_options="permissive")


def _join_legacy_street(table: pa.Table) -> pa.Array:
    """Join the parts of each legacy street with "|". A row with no legacy name gives null."""
    parts = []
    for field in LEGACY_STREET_FIELDS:
        part = column(table, field)
        parts.append(part if field == "legacy_name" else part.fill_null(""))
    return pc.binary_join_element_wise(*parts, "|")


def _index_columns(table: pa.Table) -> _Columns:
    """Return those columns of a canonical table that the index takes, under the index's names."""
    columns = {
        _INDEX_NAME_OF_FIELD[field]: table[field]
        for field in table.column_names
        if field in _INDEX_NAME_OF_FIELD
    }
    if "legacy_name" in table.column_names:
        columns["LEGACY"] = _join_legacy_street(table)
    return columns


# Points, sides and areas


def _points_table(points: pa.Table, mile_markers: pa.Table) -> pa.Table:
    """Return the address points, in their own order, followed by the mile markers."""
    is_not_current = pc.is_in(column(points, "stage"), pa.array(["future", "past"]))
    status = pc.if_else(is_not_current, int(RecordStatus.NOT_CURRENT), int(RecordStatus.VALID))
    point_columns = _index_columns(points) | {"status": status}
    return _concatenate([pa.table(point_columns), pa.table(_index_columns(mile_markers))])


def _side_table(centerlines: pa.Table, side: str) -> pa.Table:
    """Return one row for the left or the right side of each centerline."""
    # This table has the side's fields without their suffix: `parity` for `parity_left`.
    side_columns = {
        field: centerlines[f"{field}_{side}"]
        for field in SIDED_FIELDS
        if f"{field}_{side}" in centerlines.column_names
    }
    side_fields = pa.table(side_columns | {"segment": np.arange(len(centerlines))})

    is_valid = column(side_fields, "valid", pa.bool_()).fill_null(True)
    range_columns = {
        "segment": side_fields["segment"],
        "is_left": np.full(len(side_fields), side == "left", np.int8),
        "from": column(side_fields, "from_number", pa.int32()),
        "to": column(side_fields, "to_number", pa.int32()),
        "parity": each_distinct(column(side_fields, "parity"), _PARITY_OF_CODE.get, pa.int8()),
        "status": pc.if_else(is_valid, int(RecordStatus.VALID), int(RecordStatus.ROUTES_ONLY)),
    }
    return pa.table(_index_columns(centerlines) | _index_columns(side_fields) | range_columns)


def read_place_outlines(source: StoredSource) -> pa.Table:
    """Read the outlines of counties, towns and smaller places. Those of states are left out."""
    places = source.table(Kind.PLACES)
    if not len(places):
        return places
    return places.filter(pc.not_equal(places["level"], "state"))


def _areas_table(outlines: pa.Table) -> pa.Table:
    area_columns = {
        "AREA": column(outlines, "level"),
        "geometry": column(outlines, "geometry", pa.binary()),
    }
    return pa.table(_index_columns(outlines) | area_columns)


# Landmark aliases


def _join_landmark_parts(aliases: pa.Table) -> Iterator[dict[str, Any]]:
    """Yield one row for each landmark alias. A name that is given in parts is put together."""
    parts_by_alias = defaultdict(list)
    for row in aliases.to_pylist():
        if row.get("part_order") is None:
            yield row
        else:
            parts_by_alias[row.get("point_id"), row.get("alias_id")].append(row)
    for parts in parts_by_alias.values():
        parts.sort(key=lambda part: whole_number(part["part_order"]) or 0)
        yield parts[0] | {"landmark": " ".join(part["landmark"] for part in parts)}


def _landmark_aliases_table(aliases: pa.Table, points: pa.Table) -> pa.Table:
    """Return each landmark alias with the row of its point. One with no point is left out."""
    rows = list(_join_landmark_parts(aliases))
    if not rows or not len(points):
        return pa.table({})
    point_ids = pa.array([row.get("point_id") for row in rows], pa.string())
    point_rows = pc.index_in(point_ids, column(points, "id"))
    table = pa.table(
        {
            "LMK": [row["landmark"] for row in rows],
            "point": point_rows,
            "effective": pa.array([row.get("effective") for row in rows], pa.float64()),
            "expires": pa.array([row.get("expires") for row in rows], pa.float64()),
        }
    )
    return table.filter(point_rows.is_valid())


# Street aliases


def _street_columns(table: pa.Table, element_of_field: dict[str, str]) -> _Columns:
    return {element: column(table, field) for field, element in element_of_field.items()}


def _street_keys(street: _Columns, row_count: int) -> pa.Array:
    """Join the keys of each row's street elements, so that equivalent spellings compare equal."""
    keys = [
        each_distinct(street[element], partial(key, element))
        for element in STREET
        if element in street
    ]
    # The empty first part gives a result even for a row in which every element is null.
    empty = pa.repeat("", row_count)
    return pc.binary_join_element_wise(empty, *keys, SEPARATOR, null_handling="skip")


def _aliases_in_fields(features: pa.Table) -> Iterator[_StreetAliases]:
    """Yield the names in the features' legacy and alias fields that differ from their own."""
    other_streets = [_street_columns(features, LEGACY_STREET_FIELDS)]
    for field in ALIAS_FIELDS:
        if field in features.column_names:
            other_streets.append(street_elements(column(features, field)))
    other_streets = [street for street in other_streets if street["RD"].null_count < len(features)]
    if not other_streets:
        return

    own_keys = _street_keys(_street_columns(features, STREET_FIELDS), len(features))
    for street in other_streets:
        differs = pc.not_equal(_street_keys(street, len(features)), own_keys)
        rows = np.flatnonzero(differs.to_numpy(zero_copy_only=False) & present(street["RD"]))
        yield _StreetAliases(names=pa.table(street).take(rows), feature_rows=rows)


def _aliases_in_table(alias_table: pa.Table, centerlines: pa.Table) -> _StreetAliases:
    """Join an alias table to the centerlines. An alias with no centerline is left out."""
    rows = pc.index_in(alias_table["centerline_id"], column(centerlines, "id"))
    return _StreetAliases(
        names=pa.table(_index_columns(alias_table)).filter(rows.is_valid()),
        feature_rows=rows.drop_null().to_numpy().astype(np.int64),
    )


def _street_aliases_table(
    alias_table: pa.Table, points: pa.Table, centerlines: pa.Table
) -> pa.Table:
    """Return every other name of a street, with the row of the point or side that it names."""
    tables = [
        aliases.names.append_column("point", pa.array(aliases.feature_rows))
        for aliases in _aliases_in_fields(points)
    ]
    centerline_aliases = list(_aliases_in_fields(centerlines))
    if len(alias_table) and len(centerlines):
        centerline_aliases.append(_aliases_in_table(alias_table, centerlines))
    for aliases in centerline_aliases:
        # The table of sides has all the left sides first, and then all the right sides.
        left_sides = aliases.feature_rows
        right_sides = aliases.feature_rows + len(centerlines)
        tables.append(aliases.names.append_column("side", pa.array(left_sides)))
        tables.append(aliases.names.append_column("side", pa.array(right_sides)))
    return _concatenate(tables)


def _sides_table(centerlines: pa.Table) -> pa.Table:
    return _concatenate([_side_table(centerlines, side) for side in SIDES])


def compile_ranges(centerlines: pa.Table) -> Arrays:
    """Build an index of centerlines alone, in which a point can be looked up in the ranges."""
    nothing = pa.table({})
    return build_arrays(
        points=nothing,
        sides=_sides_table(centerlines),
        lines=geometries(centerlines),
        aliases=nothing,
        landmark_aliases=nothing,
        areas=nothing,
    )


def compile_addresses(source: StoredSource, partners: list[StoredSource]) -> Arrays:
    """Build a source's address index. The alias tables of `partners` may name its features."""
    points = source.table(Kind.ADDRESS_POINTS)
    centerlines = source.table(Kind.CENTERLINES)
    street_aliases = _concatenate(read_alias_tables(source, partners, Kind.STREET_ALIASES))
    landmark_aliases = _concatenate(read_alias_tables(source, partners, Kind.LANDMARK_ALIASES))
    return build_arrays(
        points=_points_table(points, source.table(Kind.MILE_MARKERS)),
        sides=_sides_table(centerlines),
        lines=geometries(centerlines),
        aliases=_street_aliases_table(street_aliases, points, centerlines),
        landmark_aliases=_landmark_aliases_table(landmark_aliases, points),
        areas=_areas_table(read_place_outlines(source)),
    )

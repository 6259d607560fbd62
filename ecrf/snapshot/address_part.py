"""Compiling one source's canonical layers into the arrays of an address index."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
from ecrf.snapshot.aliases import alias_tables
from ecrf.snapshot.stored_source import StoredSource
from ecrf.sources.addresses import street_elements
from ecrf.sources.values import each_distinct, present, whole_number
from lvf.index.build import build_arrays
from lvf.index.codes import Parity, Standing
from lvf.index.tables import SEPARATOR, Arrays
from lvf.text.elements import STREET
from lvf.text.keys import key

_KEPT = ("id", "effective", "expires", "x", "y", "data_uri")
_TIMES = ("effective", "expires")


def _stacked(tables: list[pa.Table]) -> pa.Table:
    tables = [table for table in tables if len(table)]
    return pa.concat_tables(tables, promote_options="permissive") if tables else pa.table({})


def _as_elements(table: pa.Table) -> dict[str, Any]:
    names = {name: name for name in _KEPT} | ELEMENT_OF_FIELD
    elements = {names[name]: table[name] for name in table.column_names if name in names}
    if "legacy_name" in table.column_names:
        parts = (
            column(table, n) if n == "legacy_name" else column(table, n).fill_null("")
            for n in LEGACY_STREET_FIELDS
        )
        elements["LEGACY"] = pc.binary_join_element_wise(*parts, "|")
    return elements


def _landmark_names(aliases: pa.Table) -> Iterator[dict[str, Any]]:
    """One row for each name, with its parts put together."""
    parts = defaultdict(list)
    for row in aliases.to_pylist():
        if row.get("part_order") is None:
            yield row
        else:
            parts[row.get("point_id"), row.get("alias_id")].append(row)
    for rows in parts.values():
        rows.sort(key=lambda row: whole_number(row["part_order"]) or 0)
        yield rows[0] | {"landmark": " ".join(row["landmark"] for row in rows)}


def _landmark_aliases(aliases: pa.Table, points: pa.Table) -> pa.Table:
    names = list(_landmark_names(aliases))
    if not names or not len(points):
        return pa.table({})
    wanted = pa.array([row.get("point_id") for row in names], pa.string())
    rows = pc.index_in(wanted, column(points, "id"))
    times = {time: pa.array([row.get(time) for row in names], pa.float64()) for time in _TIMES}
    table = pa.table({"LMK": [row["landmark"] for row in names], "point": rows, **times})
    return table.filter(rows.is_valid())


def _points(source: StoredSource, points: pa.Table) -> pa.Table:
    not_current = pc.is_in(column(points, "stage"), pa.array(["future", "past"]))
    standing = pc.if_else(not_current, int(Standing.NOT_CURRENT), int(Standing.VALID))
    markers = pa.table(_as_elements(source.table(Kind.MILE_MARKERS)))
    return _stacked([pa.table(_as_elements(points) | {"standing": standing}), markers])


def _side(centerlines: pa.Table, side: str) -> pa.Table:
    own = {
        name: centerlines[f"{name}_{side}"]
        for name in SIDED_FIELDS
        if f"{name}_{side}" in centerlines.column_names
    }
    sided = pa.table(own | {"segment": np.arange(len(centerlines))})
    parities = {"O": Parity.ODD, "E": Parity.EVEN, "B": Parity.BOTH}
    validates = column(sided, "valid", pa.bool_()).fill_null(True)
    return pa.table(
        _as_elements(centerlines)
        | _as_elements(sided)
        | {
            "segment": sided["segment"],
            "is_left": np.full(len(sided), side == "left", np.int8),
            "from": column(sided, "from_number", pa.int32()),
            "to": column(sided, "to_number", pa.int32()),
            "parity": each_distinct(column(sided, "parity"), parities.get, pa.int8()),
            "standing": pc.if_else(validates, int(Standing.VALID), int(Standing.ROUTES_ONLY)),
        }
    )


def _street_keys(elements: dict[str, Any], count: int) -> pa.Array:
    """Spelled-out names run together, to tell whether two are the same street."""
    keys = (
        each_distinct(elements[element], partial(key, element))
        for element in STREET
        if element in elements
    )
    return pc.binary_join_element_wise(pa.repeat("", count), *keys, SEPARATOR, null_handling="skip")


def _other_names(table: pa.Table) -> Iterator[tuple[dict[str, Any], Any]]:
    """Each column of aliases or legacy names, as elements, and the rows in which it differs."""
    choices = [{e: column(table, name) for name, e in LEGACY_STREET_FIELDS.items()}]
    choices += [street_elements(column(table, n)) for n in ALIAS_FIELDS if n in table.column_names]
    choices = [elements for elements in choices if elements["RD"].null_count < len(table)]
    if choices:
        own = _street_keys(
            {e: column(table, name) for name, e in STREET_FIELDS.items()}, len(table)
        )
    for elements in choices:
        differs = pc.not_equal(_street_keys(elements, len(table)), own).to_numpy(False)
        yield elements, np.flatnonzero(differs & present(elements["RD"]))


def _street_aliases(listed: pa.Table, points: pa.Table, centerlines: pa.Table) -> pa.Table:
    tables = [
        pa.table(elements).take(rows).append_column("point", pa.array(rows))
        for elements, rows in _other_names(points)
    ]
    by_segment = [
        (pa.table(elements).take(rows), rows) for elements, rows in _other_names(centerlines)
    ]
    if len(listed) and len(centerlines):
        rows = pc.index_in(listed["centerline_id"], column(centerlines, "id"))
        found = pa.table(_as_elements(listed)).filter(rows.is_valid())
        by_segment.append((found, rows.drop_null().to_numpy().astype(np.int64)))
    for names, segments in by_segment:
        for first in (0, len(centerlines)):  # the left sides come first, then the right
            tables.append(names.append_column("side", pa.array(segments + first)))
    return _stacked(tables)


def named_areas(source: StoredSource) -> pa.Table:
    """The outlines of counties and towns."""
    places = source.table(Kind.PLACES)
    return places.filter(pc.not_equal(places["level"], "state")) if len(places) else places


def compile_addresses(source: StoredSource, partners: list[StoredSource]) -> Arrays:
    """`partners` are other sources, whose alias tables may name this one's features."""
    points, centerlines = source.table(Kind.ADDRESS_POINTS), source.table(Kind.CENTERLINES)
    areas = named_areas(source)
    street_aliases, landmark_aliases = (
        _stacked(alias_tables(source, partners, kind))
        for kind in (Kind.STREET_ALIASES, Kind.LANDMARK_ALIASES)
    )
    return build_arrays(
        points=_points(source, points),
        sides=_stacked([_side(centerlines, side) for side in SIDES]),
        lines=geometries(centerlines),
        aliases=_street_aliases(street_aliases, points, centerlines),
        landmark_aliases=_landmark_aliases(landmark_aliases, points),
        areas=pa.table(
            _as_elements(areas)
            | {"AREA": column(areas, "level"), "geometry": column(areas, "geometry", pa.binary())}
        ),
    )

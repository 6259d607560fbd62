"""Turning tables of address points and centerlines into the sorted arrays of an index.

Columns are named after the elements (`RD`, `A3`, ...); those that are absent are blank.

- Both tables may have `id`, `effective` and `expires` (seconds since 1970) and `standing`.
- Points have `x`, `y` and an integer `HNO`, and may have `data_uri`.
- Sides have `segment` (a row of `lines`), `is_left`, `from`, `to` and `parity`; 0 to 0 is no range.
- Aliases have street elements, and the row of the `point` or `side` that they also name.
- Areas have the place elements of counties and towns whose outlines the caller holds.
"""

from collections import Counter
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from lvf.elements import DETAIL, LANDMARK, NUMBER_AFFIXES, PLACE, STREET, street_text
from lvf.interpolate import metres_between
from lvf.spelling import street_key
from lvf.spoken import spoken_key
from lvf.tables import SEPARATOR, Arrays, ElementTable, lookup_arrays, text_arrays

NO_NUMBER = -1


class Parity(IntEnum):
    EVEN = 0
    ODD = 1
    BOTH = 2


class Standing(IntEnum):
    VALID = 0
    ROUTES_ONLY = 1  # a side marked not valid for validation
    NOT_CURRENT = 2  # an address that is planned or retired; it routes as a degraded match


def _numbers(table: pa.Table, name: str, dtype: type[np.generic], default: float) -> NDArray[Any]:
    if name not in table.column_names:
        return np.full(len(table), default, dtype)
    column = table[name].cast(pa.from_numpy_dtype(dtype))
    return np.asarray(column.fill_null(dtype(default)).to_numpy(), dtype)


def _texts(table: pa.Table, name: str) -> pa.Array:
    if name not in table.column_names:
        return pa.nulls(len(table), pa.string())
    return table[name].cast(pa.string()).combine_chunks()


def _intern(
    name: str, elements: tuple[str, ...], tables: list[pa.Table]
) -> tuple[Arrays, list[NDArray[np.int32]]]:
    """The distinct combinations of `elements`, and for each table, which one each row has."""
    present = [e for e in elements if any(e in table.column_names for table in tables)] or elements[
        :1
    ]
    joined = [
        pc.binary_join_element_wise(
            *(_texts(table, e) for e in present), SEPARATOR, null_handling="replace"
        ).cast(pa.large_string())
        for table in tables
    ]
    encoded = pa.concat_arrays(joined).dictionary_encode()
    parts = pc.split_pattern(encoded.dictionary.cast(pa.string()), SEPARATOR)
    columns = (pc.list_element(parts, present.index(e)) if e in present else "" for e in elements)
    ends = np.cumsum([len(table) for table in tables])[:-1]
    texts = text_arrays(name, pc.binary_join_element_wise(*columns, SEPARATOR))
    return texts, np.split(encoded.indices.to_numpy(), ends)


def _starts(sorted_rows: NDArray[Any], count: int) -> NDArray[np.int64]:
    return np.searchsorted(sorted_rows, np.arange(count + 1)).astype(np.int64)


def vertex_arrays(lines: NDArray[Any]) -> Arrays:
    parts, segment_of_part = shapely.get_parts(lines, return_index=True)
    coordinates, part = shapely.get_coordinates(parts, return_index=True)
    x, y = coordinates[:, 0].copy(), coordinates[:, 1].copy()
    steps = np.zeros(len(x))
    steps[1:] = metres_between(x[:-1], y[:-1], x[1:], y[1:]) * (part[1:] == part[:-1])
    return {
        "vertex.x": x,
        "vertex.y": y,
        "vertex.chainage": np.cumsum(steps),
        "segment.vertices": _starts(segment_of_part[part], len(lines)),
    }


def _terms(tables: list[pa.Table]) -> tuple[Arrays, list[NDArray[np.int32]]]:
    """The distinct (effective, expires, standing) triples; most data has only a few."""
    columns = [
        np.concatenate([_numbers(table, name, np.float64, default) for table in tables])
        for name, default in (("effective", -np.inf), ("expires", np.inf), ("standing", 0))
    ]
    code = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        values, inverse = np.unique(column, return_inverse=True)
        code = code * len(values) + inverse
    _, first, rows = np.unique(code, return_index=True, return_inverse=True)
    effective, expires, standing = (column[first] for column in columns)
    arrays = {
        "term.effective": effective,
        "term.expires": expires,
        "term.standing": standing.astype(np.int8),
    }
    return arrays, np.split(rows.astype(np.int32), [len(tables[0])])


def _are_plain(points: pa.Table) -> NDArray[np.int8]:
    """The points that validate, and whose number has no prefix or suffix."""
    plain = _numbers(points, "standing", np.int8, Standing.VALID) == Standing.VALID
    for element in NUMBER_AFFIXES:
        plain &= pc.equal(_texts(points, element).fill_null(""), "").to_numpy(zero_copy_only=False)
    return np.asarray(plain, np.int8)


def _landmark_keys(arrays: Arrays, points: pa.Table, order: NDArray[Any]) -> Iterator[Any]:
    details = ElementTable(arrays, "detail", DETAIL)
    named = np.zeros(len(points), bool)
    for element in LANDMARK:
        named |= _texts(points, element).is_valid().to_numpy(zero_copy_only=False)
    for row in np.flatnonzero(named[order]).tolist():
        keys = details.get(int(arrays["point.detail"][row])).keys
        yield from ((name, row) for name in {keys[name] for name in LANDMARK if name in keys})


def _alias_arrays(
    kind: str, aliases: pa.Table, streets: NDArray[Any], order: NDArray[Any], street_count: int
) -> Arrays:
    targets = _numbers(aliases, kind, np.int64, -1)
    keep = targets >= 0
    streets, rows = streets[keep], np.argsort(order)[targets[keep]]
    by_street = np.lexsort((rows, streets))
    return {
        f"alias.{kind}": rows[by_street].astype(np.int32),
        f"street.alias_{kind}s": _starts(streets[by_street], street_count),
    }


def _home_places(arrays: Arrays) -> NDArray[np.int8]:
    """False for the places of a county that appears only on the far side of county-line roads."""
    counties = [place.keys.get("A2", "") for place in ElementTable(arrays, "place", PLACE)]
    county = np.unique(counties, return_inverse=True)[1]
    by_segment = np.argsort(arrays["side.segment"], kind="stable")
    segments, of_side = arrays["side.segment"][by_segment], county[arrays["side.place"][by_segment]]
    is_border = (segments[1:] == segments[:-1]) & (of_side[1:] != of_side[:-1])
    on_border = np.zeros(len(segments), bool)
    on_border[1:] |= is_border
    on_border[:-1] |= is_border
    inland = np.union1d(of_side[~on_border], county[arrays["area.place"]])
    return (~np.isin(county, np.setdiff1d(of_side, inland))).astype(np.int8)


def _street_lookups(table: ElementTable) -> dict[str, NDArray[Any]]:
    streets = [street for street in table if "RD" in street.keys]
    spoken = ((spoken_key(street_text(street.written)), street.row) for street in streets)
    keyed = [(street_key(street.written), street.row) for street in streets]
    spellings = Counter(keys for keys, _ in keyed)
    alone = ((table.stored(row), row) for keys, row in keyed if spellings[keys] == 1)
    return {
        **lookup_arrays("street_by_name", ((s.keys["RD"], s.row) for s in streets)),
        **lookup_arrays("street_by_keys", keyed),
        **lookup_arrays("street_by_only_spelling", alone),
        **lookup_arrays("street_by_words", spoken),
    }


def _streets_of_places(arrays: Arrays) -> dict[str, NDArray[Any]]:
    count, pairs = len(arrays["street.points"]), []
    for kind in ("point", "side"):
        places = arrays[f"{kind}.place"].astype(np.int64) * count
        aliases = np.repeat(np.arange(count - 1), np.diff(arrays[f"street.alias_{kind}s"]))
        pairs += [places + arrays[f"{kind}.street"], places[arrays[f"alias.{kind}"]] + aliases]
    distinct = np.sort(pc.unique(np.concatenate(pairs)).to_numpy())
    return {
        "place.streets": _starts(distinct // count, len(arrays["place.is_home"])),
        "place_street.street": (distinct % count).astype(np.int32),
    }


def build_arrays(
    points: pa.Table, sides: pa.Table, lines: NDArray[Any], aliases: pa.Table, areas: pa.Table
) -> dict[str, NDArray[Any]]:
    street_texts, streets = _intern("street", STREET, [points, sides, aliases])
    place_texts, places = _intern("place", PLACE, [points, sides, areas])
    detail_texts, details = _intern("detail", DETAIL, [points, sides])
    term_arrays, terms = _terms([points, sides])
    arrays = {**street_texts, **place_texts, **detail_texts, **term_arrays, **vertex_arrays(lines)}
    street_table = ElementTable(arrays, "street", STREET)

    ends = [_numbers(sides, end, np.int32, 0) for end in ("from", "to")]
    own_columns = {
        "point": {
            "number": _numbers(points, "HNO", np.int32, NO_NUMBER),
            "x": _numbers(points, "x", np.float64, np.nan),
            "y": _numbers(points, "y", np.float64, np.nan),
            "is_plain": _are_plain(points),
        },
        "side": {
            "number": np.minimum(*ends),
            "high": np.maximum(*ends),
            "descends": (ends[0] > ends[1]).astype(np.int8),
            "parity": _numbers(sides, "parity", np.int8, Parity.BOTH),
            "is_left": _numbers(sides, "is_left", np.int8, 0),
            "segment": _numbers(sides, "segment", np.int32, 0),
        },
    }
    orders = {}
    for at, (kind, table) in enumerate((("point", points), ("side", sides))):
        order = orders[kind] = np.lexsort((own_columns[kind]["number"], streets[at]))
        shared = {"street": streets, "place": places, "detail": details, "term": terms}
        columns = own_columns[kind] | {name: rows[at] for name, rows in shared.items()}
        arrays |= {f"{kind}.{name}": column[order] for name, column in columns.items()}
        arrays |= text_arrays(f"{kind}.id", _texts(table, "id").take(order))
        arrays[f"street.{kind}s"] = _starts(arrays[f"{kind}.street"], len(street_table))
        arrays |= _alias_arrays(kind, aliases, streets[2], order, len(street_table))

    arrays["area.place"] = places[2]
    arrays["place.is_home"] = _home_places(arrays)

    data_uris = _texts(points, "data_uri").take(orders["point"])
    with_uri = np.flatnonzero(data_uris.is_valid().to_numpy(zero_copy_only=False))
    with_uri = with_uri[np.argsort(arrays["point.y"][with_uri], kind="stable")]
    arrays |= {"data_uri.point": with_uri, "data_uri.y": arrays["point.y"][with_uri]}
    arrays |= text_arrays("data_uri", data_uris.take(with_uri))

    arrays |= _street_lookups(street_table) | _streets_of_places(arrays)
    arrays |= lookup_arrays("point_by_landmark", _landmark_keys(arrays, points, orders["point"]))
    return arrays

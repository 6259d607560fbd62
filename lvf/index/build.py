"""Turning tables of address points and centerlines into the sorted arrays of an index.

Columns are named after the elements (`RD`, `A3`, ...); those that are absent are blank.

- Both tables may have `id`, `effective` and `expires` (seconds since 1970) and `standing`.
- Points have `x`, `y` and an integer `HNO`, and may have `data_uri`.
- Sides have `segment` (a row of `lines`), `is_left`, `from`, `to` and `parity`; 0 to 0 is no range.
- Aliases have street elements, and the row of the `point` or `side` that they also name.
- Landmark aliases have `LMK` and the row of their `point`. Both kinds may have dates of their own.
- Areas have the place elements of counties and towns, and their `geometry` as WKB.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from lvf.index.codes import NO_NUMBER, OFTEN_UNIFORM, Parity
from lvf.index.interpolate import metres_between
from lvf.index.own_ranges import replaces_its_ranges
from lvf.index.tables import SEPARATOR, Arrays, ElementTable, compacted, lookup_arrays, text_arrays
from lvf.text.elements import DETAIL, LANDMARK, NAME_POSITION, NUMBER_AFFIXES, PLACE, STREET
from lvf.text.keys import key, spoken_key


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
    ends = np.cumsum([len(table) for table in tables])[:-1]
    return arrays, np.split(rows.astype(np.int32), ends)


def _have_affixes(table: pa.Table) -> NDArray[np.int8]:
    """Which rows have a prefix or a suffix to their number."""
    found = np.zeros(len(table), bool)
    for element in NUMBER_AFFIXES:
        found |= pc.not_equal(_texts(table, element).fill_null(""), "").to_numpy(False)
    return np.asarray(found, np.int8)


def _detail_keys(
    arrays: Arrays, points: pa.Table, order: NDArray[Any], elements: tuple[str, ...]
) -> Iterator[tuple[str, int]]:
    """The key of each of these elements that a point has, with the point's row."""
    details = ElementTable(arrays, "detail", DETAIL)
    has_any = np.zeros(len(points), bool)
    for element in elements:
        has_any |= _texts(points, element).is_valid().to_numpy(zero_copy_only=False)
    for row in np.flatnonzero(has_any[order]).tolist():
        keys = details.get(int(arrays["point.detail"][row])).keys
        yield from ((text, row) for text in {keys[name] for name in elements if name in keys})


def milepost_key(street: int, milepost: str) -> str:
    """What finds a point by its street's row and the key of its milepost."""
    return f"{street} {milepost}"


def _alias_arrays(
    kind: str,
    aliases: pa.Table,
    streets: NDArray[Any],
    terms: NDArray[Any],
    order: NDArray[Any],
    street_count: int,
) -> Arrays:
    """For each alias, the rows that it also names, in order."""
    targets = _numbers(aliases, kind, np.int64, -1)
    keep = targets >= 0
    streets, rows = streets[keep], np.argsort(order)[targets[keep]]
    by_street = np.lexsort((rows, streets))
    return {
        f"alias.{kind}": rows[by_street].astype(np.int32),
        f"alias.{kind}_term": terms[keep][by_street],
        f"street.alias_{kind}s": _starts(streets[by_street], street_count),
    }


def _landmark_alias_arrays(aliases: pa.Table, terms: NDArray[Any], order: NDArray[Any]) -> Arrays:
    names = _texts(aliases, "LMK")
    rows = np.argsort(order)[_numbers(aliases, "point", np.int64, 0)] if len(aliases) else order[:0]
    keys = ((key("LMK", name), at) for at, name in enumerate(names.to_pylist()))
    return {
        "landmark_alias.point": rows.astype(np.int32),
        "landmark_alias.term": terms,
        **text_arrays("landmark_alias", names),
        **lookup_arrays("landmark_alias_by_name", keys),
    }


def _inland_places(arrays: Arrays) -> NDArray[np.int8]:
    """The places that have an address anywhere but on a road along a county line."""
    counties = [place.keys.get("A2", "") for place in ElementTable(arrays, "place", PLACE)]
    county = np.unique(counties, return_inverse=True)[1]
    by_segment = np.argsort(arrays["side.segment"], kind="stable")
    segments, places = arrays["side.segment"][by_segment], arrays["side.place"][by_segment]
    is_border = (segments[1:] == segments[:-1]) & (county[places[1:]] != county[places[:-1]])
    on_border = np.zeros(len(segments), bool)
    on_border[1:] |= is_border
    on_border[:-1] |= is_border
    is_inland = np.zeros(len(counties), np.int8)
    is_inland[places[~on_border]] = 1
    is_inland[arrays["point.place"]] = 1
    return is_inland


def _highest_so_far(arrays: Arrays) -> NDArray[np.int32]:
    """For each side, the highest number of it and of the sides before it on its street. This is in
    order along a street, so a search can skip the sides that end below a number."""
    street = arrays["side.street"].astype(np.int64) << 32
    highest = np.maximum.accumulate(street + np.maximum(arrays["side.high"], 0))
    return np.asarray(highest - street, np.int32)


def _area_polygons(areas: pa.Table) -> Arrays:
    polygons = areas["geometry"].to_pylist() if len(areas) else []
    return {
        "area.wkb": np.frombuffer(b"".join(polygons), np.uint8),
        "area.wkb_starts": np.cumsum([0, *map(len, polygons)]),
    }


def _street_lookups(table: ElementTable) -> dict[str, NDArray[Any]]:
    by_name, by_words = [], []
    for row in range(len(table)):
        *texts, direction_of_travel = table.texts(row)
        if name := texts[NAME_POSITION]:
            by_name.append((spoken_key(name), row))
            by_words.append((spoken_key(*texts), row))
            if direction_of_travel:
                by_words.append((spoken_key(*texts, direction_of_travel), row))
    return lookup_arrays("street_by_name", by_name) | lookup_arrays("street_by_words", by_words)


def _streets_of_places(arrays: Arrays) -> dict[str, NDArray[Any]]:
    count, pairs = len(arrays["street.points"]), []
    for kind in ("point", "side"):
        places = arrays[f"{kind}.place"].astype(np.int64) * count
        aliases = np.repeat(np.arange(count - 1), np.diff(arrays[f"street.alias_{kind}s"]))
        pairs += [places + arrays[f"{kind}.street"], places[arrays[f"alias.{kind}"]] + aliases]
    distinct = np.sort(pc.unique(np.concatenate(pairs)).to_numpy())
    return {
        "place.streets": _starts(distinct // count, len(arrays["place.is_inland"])),
        "place_street.street": (distinct % count).astype(np.int32),
    }


def build_arrays(
    points: pa.Table,
    sides: pa.Table,
    lines: NDArray[Any],
    aliases: pa.Table,
    landmark_aliases: pa.Table,
    areas: pa.Table,
) -> dict[str, NDArray[Any]]:
    street_texts, streets = _intern("street", STREET, [points, sides, aliases])
    place_texts, places = _intern("place", PLACE, [points, sides, areas])
    detail_texts, details = _intern("detail", DETAIL, [points, sides])
    term_arrays, terms = _terms([points, sides, aliases, landmark_aliases, areas])
    arrays = {**street_texts, **place_texts, **detail_texts, **term_arrays, **vertex_arrays(lines)}
    street_table = ElementTable(arrays, "street", STREET)

    ends = [_numbers(sides, end, np.int32, 0) for end in ("from", "to")]
    own_columns = {
        "point": {
            "number": _numbers(points, "HNO", np.int32, NO_NUMBER),
            "x": _numbers(points, "x", np.float64, np.nan),
            "y": _numbers(points, "y", np.float64, np.nan),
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
        columns["has_affixes"] = _have_affixes(table)
        arrays |= {f"{kind}.{name}": column[order] for name, column in columns.items()}
        arrays |= text_arrays(f"{kind}.id", _texts(table, "id").take(order))
        arrays[f"street.{kind}s"] = _starts(arrays[f"{kind}.street"], len(street_table))
        arrays |= _alias_arrays(kind, aliases, streets[2], terms[2], order, len(street_table))

    arrays["point.replaces_its_ranges"] = replaces_its_ranges(arrays)
    arrays["side.highest_so_far"] = _highest_so_far(arrays)
    arrays |= {"area.place": places[2], "area.term": terms[4], **_area_polygons(areas)}
    arrays["place.is_inland"] = _inland_places(arrays)

    data_uris = _texts(points, "data_uri").take(orders["point"])
    with_uri = np.flatnonzero(data_uris.is_valid().to_numpy(zero_copy_only=False))
    with_uri = with_uri[np.argsort(arrays["point.y"][with_uri], kind="stable")]
    arrays |= {"data_uri.point": with_uri, "data_uri.y": arrays["point.y"][with_uri]}
    arrays |= text_arrays("data_uri", data_uris.take(with_uri))

    arrays |= _street_lookups(street_table) | _streets_of_places(arrays)
    order = orders["point"]
    arrays |= lookup_arrays("point_by_landmark", _detail_keys(arrays, points, order, LANDMARK))
    mileposts = (
        (milepost_key(int(arrays["point.street"][row]), milepost), row)
        for milepost, row in _detail_keys(arrays, points, order, ("MP",))
    )
    arrays |= lookup_arrays("point_by_milepost", mileposts)
    arrays |= {name: compacted(arrays[name]) for name in OFTEN_UNIFORM}
    return {**arrays, **_landmark_alias_arrays(landmark_aliases, terms[3], order)}

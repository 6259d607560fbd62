"""Turning tables of address points and centerlines into the sorted arrays of an index.

The tables have a column for each element that they give (`RD`, `A3`, ...), and these besides:

- Points have `x`, `y` and an integer `HNO`, and may have `data_uri`.
- Sides have `segment` (a row of `lines`), `is_left`, `from`, `to` and `parity`. A side with no
  addresses has the range 0 to 0.
- Points and sides may have `id`, and `status`, which is a `RecordStatus`.
- Aliases have street elements, and the row of the `point` or `side` that they also name.
- Landmark aliases have `LMK`, and the row of their `point`.
- Areas have the place elements of a county or town, and its `geometry` as WKB.
- Any of them may have `effective` and `expires`, in seconds since 1970.

Each array is named "table.column". The tables `point` and `side` are sorted by street and then by
number. Each distinct street, place, detail and term is stored once, in a table of that name, and
a column such as `point.street` holds rows of that table. A column with a plural name, such as
`street.points`, says where each row's run starts in another table. It has one more entry at its
end, so the points of street `s` are the rows from entry `s` up to entry `s + 1`.

The arrays are kept in the state directory, so their names and meanings must not change.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from lvf.index.build_columns import (
    RowsByTable,
    has_affixes,
    intern_elements,
    intern_terms,
    number_column,
    run_starts,
    text_column,
)
from lvf.index.codes import NO_NUMBER, OFTEN_UNIFORM, Parity
from lvf.index.interpolate import metres_between
from lvf.index.own_ranges import replaces_its_ranges
from lvf.index.tables import Arrays, ElementTable, compact_column, lookup_arrays, text_arrays
from lvf.text.elements import DETAIL, LANDMARK, NAME_POSITION, PLACE, STREET
from lvf.text.keys import fold, key, spoken_key
from lvf.text.numbered_roads import numbered_roads, route_key
from lvf.text.person_names import person_key


class _Aliases(NamedTuple):
    """The table of street aliases, with the row of each one's street and term."""

    table: pa.Table
    streets: NDArray[Any]
    terms: NDArray[Any]


def build_arrays(
    points: pa.Table,
    sides: pa.Table,
    lines: NDArray[Any],
    aliases: pa.Table,
    landmark_aliases: pa.Table,
    areas: pa.Table,
) -> dict[str, NDArray[Any]]:
    """Return the arrays of an `AddressIndex`. `lines` has the shapely line of each segment."""
    addresses = {"point": points, "side": sides}
    street_texts, streets = intern_elements("street", STREET, addresses | {"alias": aliases})
    place_texts, places = intern_elements("place", PLACE, addresses | {"area": areas})
    detail_texts, details = intern_elements("detail", DETAIL, addresses)
    term_arrays, terms = intern_terms(
        addresses | {"alias": aliases, "landmark_alias": landmark_aliases, "area": areas}
    )
    arrays = {**street_texts, **place_texts, **detail_texts, **term_arrays, **vertex_arrays(lines)}
    street_table = ElementTable(arrays, "street", STREET)
    street_aliases = _Aliases(aliases, streets["alias"], terms["alias"])

    # For points and for sides, the rows of the input table in the order in which they are stored.
    orders: RowsByTable = {}
    for kind, table in addresses.items():
        columns = _point_columns(table) if kind == "point" else _side_columns(table)
        columns |= {
            "street": streets[kind],
            "place": places[kind],
            "detail": details[kind],
            "term": terms[kind],
            "has_affixes": has_affixes(table),
        }
        order = orders[kind] = np.lexsort((columns["number"], columns["street"]))
        arrays |= {f"{kind}.{name}": column[order] for name, column in columns.items()}
        arrays |= text_arrays(f"{kind}.id", text_column(table, "id").take(order))
        arrays[f"street.{kind}s"] = run_starts(arrays[f"{kind}.street"], len(street_table))
        arrays |= _alias_arrays(kind, street_aliases, order, len(street_table))

    arrays["point.replaces_its_ranges"] = replaces_its_ranges(arrays)
    arrays["side.highest_so_far"] = _highest_so_far(arrays)
    arrays |= {"area.place": places["area"], "area.term": terms["area"], **_area_polygons(areas)}
    arrays["place.is_off_county_line"] = _is_off_county_line(arrays)
    arrays |= _data_uri_arrays(arrays, points, orders["point"])
    arrays |= _street_lookups(street_table)
    arrays |= _streets_of_places(arrays)
    arrays |= _point_lookups(arrays, points, orders["point"])
    arrays |= _landmark_alias_arrays(landmark_aliases, terms["landmark_alias"], orders["point"])
    # This comes last, because the steps above need these columns at their full length.
    arrays |= {name: compact_column(arrays[name]) for name in OFTEN_UNIFORM}
    return arrays


def vertex_arrays(lines: NDArray[Any]) -> Arrays:
    """Return the vertices of all the lines, one line after another.

    A vertex's chainage is its distance in metres along all the lines before it and its own. The
    jump from one line, or part of a line, to the next adds nothing to it.
    """
    parts, segment_of_part = shapely.get_parts(lines, return_index=True)
    coordinates, part_of_vertex = shapely.get_coordinates(parts, return_index=True)
    x, y = coordinates[:, 0].copy(), coordinates[:, 1].copy()
    is_edge = part_of_vertex[1:] == part_of_vertex[:-1]
    steps = np.zeros(len(x))
    steps[1:] = np.where(is_edge, metres_between(x[:-1], y[:-1], x[1:], y[1:]), 0.0)
    return {
        "vertex.x": x,
        "vertex.y": y,
        "vertex.chainage": np.cumsum(steps),
        "segment.vertices": run_starts(segment_of_part[part_of_vertex], len(lines)),
    }


def milepost_key(street: int, milepost: str) -> str:
    """Return the key under which a point is found, given its street's row and milepost's key."""
    return f"{street} {milepost}"


def _point_columns(points: pa.Table) -> dict[str, NDArray[Any]]:
    return {
        "number": number_column(points, "HNO", np.int32, default=NO_NUMBER),
        "x": number_column(points, "x", np.float64, default=np.nan),
        "y": number_column(points, "y", np.float64, default=np.nan),
    }


def _side_columns(sides: pa.Table) -> dict[str, NDArray[Any]]:
    """Store each range from low to high, and note whether it runs against its line."""
    from_number = number_column(sides, "from", np.int32, default=0)
    to_number = number_column(sides, "to", np.int32, default=0)
    return {
        "number": np.minimum(from_number, to_number),
        "high": np.maximum(from_number, to_number),
        "descends": (from_number > to_number).astype(np.int8),
        "parity": number_column(sides, "parity", np.int8, default=Parity.BOTH),
        "is_left": number_column(sides, "is_left", np.int8, default=0),
        "segment": number_column(sides, "segment", np.int32, default=0),
    }


def _stored_rows(order: NDArray[Any], input_rows: NDArray[Any]) -> NDArray[Any]:
    """Return where these rows of an input table are, once it has been sorted into `order`."""
    rows: NDArray[Any] = np.argsort(order)[input_rows]
    return rows


def _alias_arrays(kind: str, aliases: _Aliases, order: NDArray[Any], street_count: int) -> Arrays:
    """Return the points or sides that have an alias, sorted by the alias's street."""
    targets = number_column(aliases.table, kind, np.int64, default=-1)
    is_of_kind = targets >= 0
    streets = aliases.streets[is_of_kind]
    rows = _stored_rows(order, targets[is_of_kind])
    by_street = np.lexsort((rows, streets))
    return {
        f"alias.{kind}": rows[by_street].astype(np.int32),
        f"alias.{kind}_term": aliases.terms[is_of_kind][by_street],
        f"street.alias_{kind}s": run_starts(streets[by_street], street_count),
    }


def _landmark_alias_arrays(aliases: pa.Table, terms: NDArray[Any], order: NDArray[Any]) -> Arrays:
    names = text_column(aliases, "LMK")
    if len(aliases):
        rows = _stored_rows(order, number_column(aliases, "point", np.int64, default=0))
    else:
        rows = order[:0]
    keys = ((key("LMK", name), alias) for alias, name in enumerate(names.to_pylist()))
    return {
        "landmark_alias.point": rows.astype(np.int32),
        "landmark_alias.term": terms,
        **text_arrays("landmark_alias", names),
        **lookup_arrays("landmark_alias_by_name", keys),
    }


def _highest_so_far(arrays: Arrays) -> NDArray[np.int32]:
    """Return, for each side, the highest number on it or on any earlier side of its street.

    Sides are sorted by their low ends, so their high ends are in no order. This column does rise
    along each street, so a binary search in it can skip the sides that end below a number.
    """
    # With the street in the high bits, the running maximum starts afresh on each street.
    street = arrays["side.street"].astype(np.int64) << 32
    highest = np.maximum.accumulate(street + np.maximum(arrays["side.high"], 0))
    return np.asarray(highest - street, np.int32)


def _area_polygons(areas: pa.Table) -> Arrays:
    polygons = areas["geometry"].to_pylist() if len(areas) else []
    return {
        "area.wkb": np.frombuffer(b"".join(polygons), np.uint8),
        "area.wkb_starts": np.cumsum([0, *map(len, polygons)]),
    }


def _is_off_county_line(arrays: Arrays) -> NDArray[np.int8]:
    """Return 1 for each place that has a point, or a side that is not along a county line.

    A road is along a county line if its two sides are in different counties.
    """
    counties = [place.keys.get("A2", "") for place in ElementTable(arrays, "place", PLACE)]
    _, county_of_place = np.unique(counties, return_inverse=True)
    # Sorting by segment puts the two sides of each road next to each other.
    by_segment = np.argsort(arrays["side.segment"], kind="stable")
    segments, places = arrays["side.segment"][by_segment], arrays["side.place"][by_segment]
    county = county_of_place[places]
    differs_from_next = (segments[1:] == segments[:-1]) & (county[1:] != county[:-1])
    on_county_line = np.zeros(len(segments), bool)
    on_county_line[1:] |= differs_from_next
    on_county_line[:-1] |= differs_from_next
    is_off_line = np.zeros(len(counties), np.int8)
    is_off_line[places[~on_county_line]] = 1
    is_off_line[arrays["point.place"]] = 1
    return is_off_line


def _data_uri_arrays(arrays: Arrays, points: pa.Table, order: NDArray[Any]) -> Arrays:
    """Return the points that have an additional-data URI, sorted by latitude, with their URIs."""
    uris = text_column(points, "data_uri").take(order)
    rows = np.flatnonzero(uris.is_valid().to_numpy(zero_copy_only=False))
    rows = rows[np.argsort(arrays["point.y"][rows], kind="stable")]
    return {
        "data_uri.point": rows,
        "data_uri.y": arrays["point.y"][rows],
        **text_arrays("data_uri", uris.take(rows)),
    }


def _street_lookups(table: ElementTable) -> Arrays:
    """Return the lookups that find a street by its name alone, and by all of its words."""
    by_name, by_words = [], []
    for row in range(len(table)):
        *texts, direction_of_travel = table.texts(row)
        if name := texts[NAME_POSITION]:
            # Spacing can make letters look like an abbreviation, as in J E B for JEB.
            by_name += [
                (name_key, row)
                for name_key in {spoken_key(name), fold(name), person_key(name)} - {""}
            ]
            # A request may leave out the direction of travel, so both forms find the street.
            by_words.append((spoken_key(*texts), row))
            if direction_of_travel:
                by_words.append((spoken_key(*texts, direction_of_travel), row))
            for road in numbered_roads(table.texts(row))[:1]:
                by_words.append((route_key(road), row))
    return lookup_arrays("street_by_name", by_name) | lookup_arrays("street_by_words", by_words)


def _streets_of_places(arrays: Arrays) -> Arrays:
    """Return the distinct streets of each place, aliases included."""
    street_count = len(arrays["street.points"]) - 1
    # Each pair of a place and a street is packed into one integer: place * base + street.
    base = street_count + 1
    pairs = []
    for kind in ("point", "side"):
        places = arrays[f"{kind}.place"].astype(np.int64) * base
        pairs.append(places + arrays[f"{kind}.street"])
        alias_streets = np.repeat(np.arange(street_count), np.diff(arrays[f"street.alias_{kind}s"]))
        pairs.append(places[arrays[f"alias.{kind}"]] + alias_streets)
    distinct = np.sort(pc.unique(np.concatenate(pairs)).to_numpy())
    place_count = len(arrays["place.is_off_county_line"])
    return {
        "place.streets": run_starts(distinct // base, place_count),
        "place_street.street": (distinct % base).astype(np.int32),
    }


def _point_lookups(arrays: Arrays, points: pa.Table, order: NDArray[Any]) -> Arrays:
    """Return the lookups that find a point by its landmark, and by its street and milepost."""
    landmarks = _detail_keys(arrays, points, order, LANDMARK)
    mileposts = (
        (milepost_key(int(arrays["point.street"][row]), milepost), row)
        for milepost, row in _detail_keys(arrays, points, order, ("MP",))
    )
    return {
        **lookup_arrays("point_by_landmark", landmarks),
        **lookup_arrays("point_by_milepost", mileposts),
    }


def _detail_keys(
    arrays: Arrays, points: pa.Table, order: NDArray[Any], elements: tuple[str, ...]
) -> Iterator[tuple[str, int]]:
    """Yield each distinct key that a point has in these elements, with the point's stored row."""
    details = ElementTable(arrays, "detail", DETAIL)
    has_any = np.zeros(len(points), bool)
    for element in elements:
        has_any |= text_column(points, element).is_valid().to_numpy(zero_copy_only=False)
    for row in np.flatnonzero(has_any[order]).tolist():
        keys = details.get(int(arrays["point.detail"][row])).keys
        for text in {keys[element] for element in elements if element in keys}:
            yield text, row

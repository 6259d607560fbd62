"""Building an index from plain rows, for programs that use this library without GIS files."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from lvf.index.addresses import AddressIndex
from lvf.index.build import build_arrays
from lvf.index.codes import Parity
from lvf.text.elements import DETAIL, PLACE, STREET

Row = Mapping[str, Any]

_ELEMENTS = frozenset((*PLACE, *STREET, *DETAIL))
_TIMES = ("effective", "expires")


def _shared_columns(row: Row, other_names: tuple[str, ...]) -> dict[str, Any]:
    """Return a row's elements and times. Any name besides those must be in `other_names`."""
    for name in row:
        if name not in _ELEMENTS and name not in _TIMES and name not in other_names:
            raise ValueError(f"{name} is not a civic element, nor one of {', '.join(other_names)}")
    texts = {
        name: " ".join(str(value).split())
        for name, value in row.items()
        if name in _ELEMENTS and value is not None
    }
    return texts | {time: row.get(time) for time in _TIMES}


def _point_columns(row: Row) -> dict[str, Any]:
    number = row.get("HNO")
    columns = {
        "x": row["longitude"],
        "y": row["latitude"],
        "HNO": None if number is None else int(number),
    }
    return _shared_columns(row, ("latitude", "longitude", "HNO")) | columns


def _side_columns(segment: int, row: Row) -> dict[str, Any]:
    first, last = int(row["first"]), int(row["last"])
    if row["side"] not in ("left", "right"):
        raise ValueError("side must be left or right")
    parity = Parity(first % 2) if first % 2 == last % 2 else Parity.BOTH
    columns = {
        "from": first,
        "to": last,
        "parity": int(parity),
        "is_left": row["side"] == "left",
        "segment": segment,
    }
    return _shared_columns(row, ("first", "last", "line", "side")) | columns


def _table(rows: list[dict[str, Any]]) -> pa.Table:
    names = dict.fromkeys(name for row in rows for name in row)
    return pa.table({name: [row.get(name) for row in rows] for name in names})


def _line(row: Row) -> Any:
    """Return a range's line. Callers put latitude first, and shapely puts longitude first."""
    return shapely.LineString([position[::-1] for position in row["line"]])


def index_of_rows(points: Iterable[Row], ranges: Iterable[Row]) -> AddressIndex:
    """Build an index from rows as `AddressBook.of` describes them."""
    ranges = list(ranges)
    empty = pa.table({})
    arrays = build_arrays(
        lines=np.array([_line(row) for row in ranges], object),
        points=_table([_point_columns(row) for row in points]),
        sides=_table([_side_columns(segment, row) for segment, row in enumerate(ranges)]),
        aliases=empty,
        landmark_aliases=empty,
        areas=empty,
    )
    return AddressIndex(arrays)

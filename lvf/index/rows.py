"""An index from plain rows, for programs that use this library without GIS files."""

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


def _columns(row: Row, own: tuple[str, ...]) -> dict[str, Any]:
    for name in row.keys() - _ELEMENTS - {*own, *_TIMES}:
        raise ValueError(f"{name} is not a civic element, nor one of {', '.join(own)}")
    texts = {e: " ".join(str(row[e]).split()) for e in row if e in _ELEMENTS and row[e] is not None}
    return {**texts, **{time: row.get(time) for time in _TIMES}}


def _point(row: Row) -> dict[str, Any]:
    number = row.get("HNO")
    own = {
        "x": row["longitude"],
        "y": row["latitude"],
        "HNO": None if number is None else int(number),
    }
    return _columns(row, ("latitude", "longitude", "HNO")) | own


def _side(segment: int, row: Row) -> dict[str, Any]:
    first, last = int(row["first"]), int(row["last"])
    if row["side"] not in ("left", "right"):
        raise ValueError("side must be left or right")
    parity = Parity.BOTH if (first - last) % 2 else Parity(first % 2)
    own = {"from": first, "to": last, "parity": int(parity), "is_left": row["side"] == "left"}
    return _columns(row, ("first", "last", "line", "side")) | own | {"segment": segment}


def _table(rows: list[dict[str, Any]]) -> pa.Table:
    names = dict.fromkeys(name for row in rows for name in row)
    return pa.table({name: [row.get(name) for row in rows] for name in names})


def index_of_rows(points: Iterable[Row], ranges: Iterable[Row]) -> AddressIndex:
    ranges = list(ranges)
    lines = np.array([shapely.LineString([p[::-1] for p in row["line"]]) for row in ranges], object)
    tables = _table(list(map(_point, points))), _table([_side(*pair) for pair in enumerate(ranges)])
    none = pa.table({})
    return AddressIndex(
        build_arrays(*tables, lines, aliases=none, landmark_aliases=none, areas=none)
    )

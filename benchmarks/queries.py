"""Distinct requests, each with the right answer in its location's id, for wrk to check.

The answers come from Shapely and the source files, not from the server's code.
"""

import random
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyproj import Geod

from benchmarks.state import HEIGHT, SOUTH, WEST, WIDTH
from tests.support import lost

COUNT = 60_000
KINDS = ("point", "circle", "civic", "misspelt")
_ELEMENTS = {
    "country": "Country",
    "A1": "State",
    "A2": "County",
    "A3": "Inc_Muni",
    "PRD": "St_PreDir",
}
_ELEMENTS |= {
    "RD": "St_Name",
    "STS": "St_PosTyp",
    "HNO": "Add_Number",
    "UNIT": "Unit",
    "PC": "Post_Code",
}
_GML = 'xmlns:gml="http://www.opengis.net/gml"'
_NAMESPACES = {"point": _GML, "circle": f'{_GML} xmlns:gs="http://www.opengis.net/pidflo/1.0"'}


def read(path: Path, layer: str) -> tuple[Any, Any]:
    table = pyogrio.read_arrow(path, layer=layer)[1]
    return table.drop_columns("geom"), shapely.from_wkb(table["geom"])


def _holders(psaps: Any, points: Any) -> Any:
    holders, (psap, point) = (
        np.zeros(len(points), int),
        shapely.STRtree(points).query(psaps, "covers"),
    )
    holders[point] = psap
    return holders


def _circles(psaps: Any, x: Any, y: Any) -> list[tuple[str, str]]:
    """Where two PSAPs' shares are within 2%, either will do."""
    radii, found = np.round(10 * 300 ** np.random.default_rng(2).random(len(x))), []
    spokes = [np.repeat(values, 64) for values in (x, y, radii)]
    rim = Geod(ellps="WGS84").fwd(*spokes[:2], np.tile(np.arange(64) * 360 / 64, len(x)), spokes[2])
    circles = shapely.polygons(np.stack(rim[:2], axis=1).reshape(-1, 64, 2))
    touched: list[list[int]] = [[] for _ in x]
    for psap, circle in shapely.STRtree(circles).query(psaps, "intersects").T:
        touched[circle].append(psap)
    for n, own in enumerate(touched):
        areas = (
            shapely.area(shapely.intersection(psaps[own], circles[n])) if own[1:] else np.ones(1)
        )
        is_close = (areas > 0.98 * areas.max()).sum() > 1
        found.append(
            (
                "psap" if is_close else f"psap{own[areas.argmax()]}.",
                lost.circle(y[n], x[n], radii[n]),
            )
        )
    return found


def _addresses(state: Path, psaps: Any, is_misspelt: bool) -> list[tuple[str, str]]:
    counties, rng, found = sorted(state.glob("county*.gpkg")), random.Random(3), []
    for path in counties:
        table, points = read(path, "SiteStructureAddressPoint")
        rows = rng.sample(range(len(table)), COUNT // len(counties))
        for row, psap in zip(
            table.take(rows).to_pylist(), _holders(psaps, points[rows]), strict=True
        ):
            address = {element: row[field] for element, field in _ELEMENTS.items()}
            if is_misspelt:
                address["RD"] = address["RD"][:2] + "x" + address["RD"][2:]
            found.append(("" if is_misspelt else f"psap{psap}.", lost.civic(**address)))
    rng.shuffle(found)
    return found


def queries(state: Path, kind: str) -> Path:
    """A file beside the state's folder, with one request on each line."""
    path = state.with_name(f"{state.name}-{kind}.txt")
    if not path.exists():
        psaps = read(state / "boundaries.gpkg", "PsapPolygon")[1]
        x, y = (
            np.random.default_rng(1)
            .uniform((WEST, SOUTH), (WEST + WIDTH, SOUTH + HEIGHT), (COUNT, 2))
            .round(6)
            .T
        )
        attributes = ""
        if kind == "point":
            holders = _holders(psaps, shapely.points(x, y))
            places = [
                (f"psap{psap}.", lost.point(*yx)) for psap, *yx in zip(holders, y, x, strict=True)
            ]
        elif kind == "circle":
            places = _circles(psaps, x, y)
        else:
            places, attributes = (
                _addresses(state, psaps, kind == "misspelt"),
                ' validateLocation="true"',
            )
        if kind == "misspelt":
            attributes += f' xmlns:rli="{lost.SIMILAR}" rli:returnAdditionalLocation="similar"'
        spaces = _NAMESPACES.get(kind, f'xmlns:ca="{lost.CIVIC}"')
        start, end = (
            f'<findService xmlns="{lost.LOST}" {spaces}{attributes}>',
            f"<service>{lost.SOS}</service></findService>\n",
        )
        path.write_text(
            "".join(
                start + lost.location(place, f"{answer}-{n}") + end
                for n, (answer, place) in enumerate(places)
            )
        )
    return path

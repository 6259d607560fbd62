"""Distinct requests, each with the right answer in its location's id, for wrk to check.

The answers come from Shapely and the source files, not from the server's code.
"""

import random
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyproj import Geod

from benchmarks.state import HEIGHT, HOUSE_OFFSETS, SOUTH, WEST, WIDTH
from tests.support import lost

COUNT = 60_000
KINDS = ("point", "circle", "civic", "misspelt")
_STREET_FIELDS = {"PRD": "St_PreDir", "RD": "St_Name", "STS": "St_PosTyp"}
_POINT_FIELDS = {"country": "Country", "A1": "State", "A2": "County", "A3": "Inc_Muni"}
_POINT_FIELDS |= _STREET_FIELDS | {"HNO": "Add_Number", "UNIT": "Unit", "PC": "Post_Code"}
_RANGE_FIELDS = {"country": "Country_L", "A1": "State_L", "A2": "County_L", "A3": "IncMuni_L"}
_RANGE_FIELDS |= _STREET_FIELDS | {"HNO": "FromAddr_L", "PC": "PostCode_L"}
_ABBREVIATIONS = {"STREET": "ST", "AVENUE": "AVE", "ROAD": "RD", "DRIVE": "DR"}
_ABBREVIATIONS |= {"NORTH": "N", "EAST": "E", "APARTMENT 1": "APT 1", "APARTMENT 2": "APT 2"}
# About 30 m. A range match lies within this of its centerline.
_BESIDE_A_ROAD_DEGREES = 0.0004
_GML = 'xmlns:gml="http://www.opengis.net/gml"'
_NAMESPACES = {"point": _GML, "circle": f'{_GML} xmlns:gs="http://www.opengis.net/pidflo/1.0"'}


Address = dict[str, Any]


def _in_msag_style(address: Address) -> Address:
    upper = {e: str(text).upper() for e, text in address.items() if text is not None}
    return {element: _ABBREVIATIONS.get(text, text) for element, text in upper.items()}


def _misspelt(address: Address) -> Address:
    return address | {"RD": address["RD"][:2] + "x" + address["RD"][2:]}


class Form(NamedTuple):
    """One way in which a client writes the addresses of points, or of ranges with no point."""

    written: Callable[[Address], Address] = dict
    is_range: bool = False
    is_invalid: bool = False


FORMS = {
    "exact": Form(),
    # LoST validation is strict, so an abbreviation routes but is invalid.
    "MSAG style": Form(_in_msag_style, is_invalid=True),
    "NAM and FLR": Form(lambda address: address | {"NAM": f"Shop {address['HNO']}", "FLR": "2"}),
    "ZIP with no town": Form(lambda address: address | {"A2": None, "A3": None}),
    "range only": Form(is_range=True),
}
VALIDATED = ", validated"


def read(path: Path, layer: str) -> tuple[Any, Any]:
    table = pyogrio.read_arrow(path, layer=layer)[1]
    return table.drop_columns("geom"), shapely.from_wkb(table["geom"])


def _covering_psaps(psaps: Any, shapes: Any) -> Any:
    """Return the row of the PSAP that covers all of each shape, or -1 where none does."""
    covering = np.full(len(shapes), -1)
    psap, shape = shapely.STRtree(shapes).query(psaps, "covers")
    covering[shape] = psap
    return covering


def _circles(psaps: Any, x: Any, y: Any) -> list[tuple[str, str]]:
    """Return each circle's expected host and XML. If two shares are within 2%, any PSAP passes."""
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


def _sampled_points(path: Path, psaps: Any, count: int) -> list[tuple[str, Address]]:
    table, points = read(path, "SiteStructureAddressPoint")
    rows = random.Random(path.name).sample(range(len(table)), count)
    return [
        (f"psap{psap}.", {element: row[field] for element, field in _POINT_FIELDS.items()})
        for row, psap in zip(
            table.take(rows).to_pylist(), _covering_psaps(psaps, points[rows]), strict=True
        )
    ]


def _sampled_ranges(path: Path, psaps: Any, count: int) -> list[tuple[str, Address]]:
    """Numbers that no point has. Where a border runs by the segment, any PSAP will do."""
    table, lines = read(path, "RoadCenterLine")
    rng = random.Random(path.name)
    rows = rng.choices(range(len(table)), k=count)
    covering = _covering_psaps(psaps, shapely.buffer(lines[rows], _BESIDE_A_ROAD_DEGREES))
    found = []
    for row, psap in zip(table.take(rows).to_pylist(), covering, strict=True):
        address = {element: row[field] for element, field in _RANGE_FIELDS.items()}
        address["HNO"] += rng.choice([n for n in range(98) if n + 1 not in HOUSE_OFFSETS])
        found.append((f"psap{psap}." if psap >= 0 else "psap", address))
    return found


def _addresses(state: Path, psaps: Any, form: Form) -> list[tuple[str, str]]:
    counties = sorted(state.glob("county*.gpkg"))
    sampled = _sampled_ranges if form.is_range else _sampled_points
    found = [
        (answer, lost.civic(**form.written(address)))
        for path in counties
        for answer, address in sampled(path, psaps, COUNT // len(counties))
    ]
    random.Random(3).shuffle(found)
    return found


def queries(state: Path, kind: str) -> Path:
    """A file beside the state's folder, with one request on each line.

    `kind` is one of KINDS, or one of FORMS with or without VALIDATED after it.
    """
    kind = f"exact{VALIDATED}" if kind == "civic" else kind
    path = state.with_name(f"{state.name} {kind}.txt")
    if not path.exists():
        psaps = read(state / "boundaries.gpkg", "PsapPolygon")[1]
        x, y = (
            np.random.default_rng(1)
            .uniform((WEST, SOUTH), (WEST + WIDTH, SOUTH + HEIGHT), (COUNT, 2))
            .round(6)
            .T
        )
        attributes = mark = ""
        if kind == "point":
            covering = _covering_psaps(psaps, shapely.points(x, y))
            places = [
                (f"psap{psap}.", lost.point(*yx)) for psap, *yx in zip(covering, y, x, strict=True)
            ]
        elif kind == "circle":
            places = _circles(psaps, x, y)
        elif kind == "misspelt":
            places = [("", place) for _, place in _addresses(state, psaps, Form(_misspelt))]
            attributes = f' validateLocation="true" xmlns:rli="{lost.SIMILAR}"'
            attributes += ' rli:returnAdditionalLocation="similar"'
        else:
            form = FORMS[kind.removesuffix(VALIDATED)]
            places = _addresses(state, psaps, form)
            if kind.endswith(VALIDATED):
                attributes = ' validateLocation="true"'
                mark = "-invalid" if form.is_invalid else "-valid"
        spaces = _NAMESPACES.get(kind, f'xmlns:ca="{lost.CIVIC}"')
        start, end = (
            f'<findService xmlns="{lost.LOST}" {spaces}{attributes}>',
            f"<service>{lost.SOS}</service></findService>\n",
        )
        path.write_text(
            "".join(
                start + lost.location(place, f"{answer}-{n}{mark}") + end
                for n, (answer, place) in enumerate(places)
            )
        )
    return path

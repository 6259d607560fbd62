"""A made-up state: 100 counties of 20,000 address points and 5,000 segments, as GeoPackages."""

import random
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from ecrf.sources.readers.gdal import pyogrio

WEST, SOUTH, WIDTH, HEIGHT = -122.0, 42.0, 5.0, 4.0
AGENCIES = {
    "Psap": ("sos.psap", 130),
    "Police": ("responder.police", 450),
    "Fire": ("responder.fire", 900),
    "Ems": ("responder.ems", 150),
}
VERTICES = 1000
COUNTIES, TOWNS, DISTRICTS, BLOCKS = 100, 5, 5, 10
BLOCK = np.array([0.004, 0.003])  # about 320 m each way
SETBACK = 0.08  # of a block
HOUSE_OFFSETS = (24, 25, 74, 75)  # the last two digits of the numbers that have points

Columns = dict[str, Any]


@cache
def names() -> list[str]:
    """Return made-up names. The first eight are streets in every town, as Main Street is."""
    starts = "Al Ber Cal Dun El Fair Glen Har Iron Jas Kings Lin Mar Nor Oak Pem Red Stan Tam Wil"
    middles = "a an bel ca den e field ing ley mon o ring sel ta ver wick"
    ends = "brook burn by dale ford gate ham land mere mont more ridge rock son ton vale wood worth"
    made = ["".join(parts) for parts in product(starts.split(), middles.split(), ends.split())]
    random.Random(0).shuffle(made)
    return ["Main", "Church", "Maple", "Washington", "Lincoln", "1st", "2nd", "3rd", *made]


def write_layer(path: Path, layer: str, columns: Columns, shapes: Any) -> None:
    count = len(shapes)
    common = {
        "NGUID": [f"urn:emergency:uid:gis:{layer}:{n}:{path.stem}.example" for n in range(count)],
        "DiscrpAgID": f"{path.stem}.example",
        "DateUpdate": "2026-01-15T00:00:00Z",
    }
    table = {
        n: pa.repeat(v, count) if isinstance(v, str) else v for n, v in (common | columns).items()
    }
    pyogrio().write_arrow(
        pa.table(table | {"geometry": pa.array(shapely.to_wkb(shapes), pa.binary())}),
        path,
        layer=layer,
        geometry_name="geometry",
        geometry_type=shapes[0].geom_type,
        crs="EPSG:4326",
    )


def _bend_borders(xy: Any) -> Any:
    """Bend borders as rivers do, and leave the state's outline straight."""
    inland = np.minimum(xy - (WEST, SOUTH), (WEST + WIDTH, SOUTH + HEIGHT) - xy).min(axis=1)
    waves = 0.004 * np.sin(xy[:, ::-1] * 70) + 0.0004 * np.sin(xy[:, ::-1] * 900)
    return xy + waves * np.clip(inland * 20, 0, 1)[:, None]


def write_boundaries(path: Path) -> None:
    state = shapely.box(WEST, SOUTH, WEST + WIDTH, SOUTH + HEIGHT)
    for layer, (service, count) in AGENCIES.items():
        seats = np.random.default_rng(count).uniform(state.bounds[:2], state.bounds[2:], (count, 2))
        cells = shapely.get_parts(
            shapely.voronoi_polygons(shapely.multipoints(seats), extend_to=state)
        )
        edges = shapely.union_all(
            shapely.boundary(shapely.intersection(cells, state)), grid_size=1e-7
        )
        edges = shapely.segmentize(edges, 2 * edges.length / count / VERTICES)
        polygons = shapely.get_parts(shapely.polygonize([shapely.transform(edges, _bend_borders)]))
        hosts = [f"{layer.lower()}{n}.example" for n in range(len(polygons))]
        columns = {
            "Country": "US",
            "State": "OR",
            "Agency_ID": hosts,
            "ServiceNum": "911",
            "ServiceURI": [f"sip:sos@{host}" for host in hosts],
            "ServiceURN": f"urn:emergency:service:{service}",
            "AVcard_URI": [f"https://{host}/vcard" for host in hosts],
            "DsplayName": [f"{layer} {n}" for n in range(len(polygons))],
        }
        write_layer(path, f"{layer}Polygon", columns, polygons)
    write_layer(path, "ProvisioningPolygon", {}, np.array([state]))


def _segments(county: int) -> tuple[Columns, Any, Any, Any]:
    """Each district is a grid of 20 streets of 10 blocks."""
    rng, pool = random.Random(county), names()
    corner = np.array([WEST + county % 10 * WIDTH / 10, SOUTH + county // 10 * HEIGHT / 10])
    rows, starts, steps, firsts = [], [], [], []
    for town in range(TOWNS):
        streets = pool[:8] + rng.sample(pool[8:], DISTRICTS * 2 * BLOCKS - 8)
        town_name, code = pool[-1 - county * TOWNS - town], f"{97000 + county * TOWNS + town}"
        for district, way, line in product(range(DISTRICTS), (0, 1), range(BLOCKS)):
            origin = corner + np.array([0.03 + town * 0.09, 0.03 + district * 0.07])
            along, across = np.eye(2)[way] * BLOCK, np.eye(2)[1 - way] * BLOCK
            direction = rng.choice((None, None, ("East", "North")[way]))
            street = direction, streets.pop(), rng.choice(("Street", "Avenue", "Road", "Drive"))
            for block in range(BLOCKS):
                rows.append((*street, town_name, code))
                starts.append(origin + across * line + along * block)
                steps.append(along)
                firsts.append(100 * (block + 1))
    fields = ("St_PreDir", "St_Name", "St_PosTyp", "Inc_Muni", "Post_Code")
    columns = dict(zip(fields, map(pa.array, zip(*rows, strict=True)), strict=True))
    return columns, np.array(starts), np.array(steps), np.array(firsts, np.int32)


def write_county(path: Path, county: int, new_house: int = 0, faults: int = 0) -> None:
    """`new_house` renumbers one house, which makes another version of the county.

    `faults` gives that many houses a number that no range has.
    """
    streets, starts, steps, firsts = _segments(county)
    place = {"Country": "US", "State": "OR", "County": f"{names()[100 + county]} County"}
    roads = {name: values for name, values in streets.items() if name.startswith("St_")}
    for side, parity, first in (("L", "O", firsts + 1), ("R", "E", firsts)):
        own = place | {"IncMuni": streets["Inc_Muni"], "PostCode": streets["Post_Code"]}
        own |= {"FromAddr": first, "ToAddr": first + 98, "Parity": parity}
        roads |= {f"{name}_{side}": values for name, values in own.items()}
    write_layer(
        path, "RoadCenterLine", roads, shapely.linestrings(np.stack([starts, starts + steps], 1))
    )

    # Four houses to a block; in one block of 30, two buildings of two apartments instead.
    segment, house = np.divmod(np.arange(4 * len(firsts)), 4)
    is_apartment = segment % 30 == 0
    offset = np.array(HOUSE_OFFSETS)[np.where(is_apartment, house % 2, house)]
    if new_house:
        offset[4 * (new_house + 1)] += 2
    leftward = (steps / BLOCK)[segment, ::-1] * (-1, 1) * BLOCK * SETBACK
    positions = starts[segment] + steps[segment] * offset[:, None] / 100
    positions += leftward * np.where(house % 2 == 1, 1, -1)[:, None]
    points = place | {name: values.take(segment) for name, values in streets.items()}
    points["Add_Number"] = (firsts[segment] + offset).astype(np.int32)
    if faults:
        points["Add_Number"][:: len(segment) // faults] += 5000
    points["Unit"] = pa.array(np.where(house < 2, "Apartment 1", "Apartment 2"), mask=~is_apartment)
    write_layer(path, "SiteStructureAddressPoint", points, shapely.points(positions))


def state(work: Path, counties: int = COUNTIES) -> Path:
    """The folder of a state with this many counties' addresses. It is made only once."""
    folder = work / f"state-{counties}"
    if not folder.exists():
        draft = work / f"draft-{counties}"
        draft.mkdir(parents=True)
        write_boundaries(draft / "boundaries.gpkg")
        for county in range(counties):
            write_county(draft / f"county{county:03}.gpkg", county)
        draft.rename(folder)
    return folder

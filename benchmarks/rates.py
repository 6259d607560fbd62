"""Requests per second, beside the floor and PostGIS, in interleaved rounds."""

import io
import sys
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from statistics import median

import psycopg
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import shapely

from benchmarks.driving import ECRF, measure_rate, median_ratio, running
from benchmarks.queries import queries, read
from benchmarks.state import state
from tests.support.postgres import postgis

ROUNDS, SECONDS, WARMING_SECONDS = 40, 1, 8
# Runs that are compared are neighbors, and every other round goes through the list backwards.
_ORDER = (
    "PostGIS point",
    "point at 200,000",
    "point",
    "floor",
    "circle",
    "civic",
    "civic at 200,000",
    "PostGIS civic",
)
_TEXTS = ("County", "Inc_Muni", "St_Name", "St_PosTyp", "St_PreDir", "Unit", "Post_Code")
# Cutting polygons small is the usual advice for PostGIS, and makes it quicker here.
_PREPARE = """CREATE TABLE psaps AS SELECT name, uri, ST_Subdivide(shape, 64) AS shape FROM whole;
CREATE INDEX ON psaps USING gist (shape);
CREATE INDEX ON points (county, town, street, number);
ANALYZE"""


def _load_postgis(dsn: str, folder: Path) -> None:
    with psycopg.connect(dsn, autocommit=True) as database:
        database.execute("CREATE TABLE whole (name text, uri text, shape geometry(Polygon, 4326))")
        table, shapes = read(folder / "boundaries.gpkg", "PsapPolygon")
        for row in zip(
            table["DsplayName"].to_pylist(),
            table["ServiceURI"].to_pylist(),
            shapely.to_wkb(shapes, hex=True),
            strict=True,
        ):
            database.execute("INSERT INTO whole VALUES (%s, %s, %s)", row)
        texts = (
            "county text, town text, street text, kind text, direction text, unit text, code text"
        )
        database.execute(
            f"CREATE UNLOGGED TABLE points ({texts}, number int, shape geometry(Point, 4326))"
        )
        for path in folder.glob("county*.gpkg"):
            table, shapes = read(path, "SiteStructureAddressPoint")
            columns = {name: pc.utf8_upper(table[name].fill_null("")) for name in _TEXTS}
            columns |= {
                "number": table["Add_Number"],
                "shape": pa.array(shapely.to_wkb(shapes, hex=True)),
            }
            pyarrow.csv.write_csv(pa.table(columns), rows := io.BytesIO())
            with database.cursor().copy("COPY points FROM STDIN (FORMAT csv, HEADER)") as copy:
                copy.write(rows.getvalue())
        database.execute(_PREPARE)


def rates(work: Path) -> dict[str, float]:
    large, small, measured = state(work), state(work, 10), defaultdict(list)
    baseline = (sys.executable, "-m", "benchmarks.baselines")
    with ExitStack() as stack:
        ours, ours_small = (
            stack.enter_context(running(*ECRF, "serve", folder, "--state", f"{folder}-compiled"))
            for folder in (large, small)
        )
        runs = {
            "floor": (stack.enter_context(running(*baseline, "floor")), queries(large, "point"))
        }
        runs |= {kind: (ours, queries(large, kind)) for kind in ("point", "circle", "civic")}
        runs |= {
            f"{kind} at 200,000": (ours_small, queries(small, kind)) for kind in ("point", "civic")
        }
        dsn = stack.enter_context(postgis())
        _load_postgis(dsn, large)
        theirs = stack.enter_context(running(*baseline, "postgis", dsn))
        runs |= {f"PostGIS {kind}": (theirs, queries(large, kind)) for kind in ("point", "civic")}
        for run in runs.values():
            measure_rate(*run, WARMING_SECONDS)
        for number in range(ROUNDS):
            for name in reversed(_ORDER) if number % 2 else _ORDER:
                measured[name].append(measure_rate(*runs[name], SECONDS))
    figures = {f"{name}, per second": median(measured[name]) for name in runs}
    comparisons = [(kind, "floor") for kind in ("point", "circle", "civic")]
    for kind in ("point", "civic"):
        comparisons += [(kind, f"PostGIS {kind}"), (kind, f"{kind} at 200,000")]
    for name, baseline in comparisons:
        figures[f"{name} / {baseline}"] = median_ratio(measured[name], measured[baseline])
    return figures

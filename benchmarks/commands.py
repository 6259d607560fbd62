"""`ecrf validate` beside LoST over HTTP, and how `ecrf check` grows."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.driving import ECRF, result_of, running, seconds_of, start_load
from benchmarks.queries import queries, read
from benchmarks.state import state

_ROWS = 1_000_000
_COLUMNS = [
    "Add_Number",
    "St_PreDir",
    "St_Name",
    "St_PosTyp",
    "Unit",
    "Inc_Muni",
    "County",
    "State",
    "Post_Code",
]


def validate(work: Path) -> dict[str, float]:
    folder, table = state(work), work / "customers.csv"
    points = (
        read(path, "SiteStructureAddressPoint")[0].select(_COLUMNS)
        for path in folder.glob("county*.gpkg")
    )
    order = np.random.default_rng(5).choice(2 * _ROWS, _ROWS, replace=False)
    pyarrow.csv.write_csv(pa.concat_tables(points).take(order), table)
    with running(*ECRF, "serve", folder, "--state", f"{folder}-compiled") as server:
        over_http = max(
            result_of(start_load(server, queries(folder, "civic"), 4))["rate"] for _ in range(2)
        )
    rate = _ROWS / seconds_of(
        *ECRF,
        "validate",
        "--input",
        table,
        "--state",
        f"{folder}-compiled",
        "--output",
        work / "validated.csv",
    )
    return {"validate, rows per second": rate, "validate / LoST over HTTP": rate / over_http}


def check(work: Path) -> dict[str, float]:
    small, large = (seconds_of(*ECRF, "check", state(work, counties)) for counties in (10, 100))
    with running(*ECRF, "serve", state(work)) as server:
        ratios = {
            "check, 2,000,000 / 200,000": large / small,
            "check / compile": large / server.seconds,
        }
    return {"check of 200,000, s": small, "check of 2,000,000, s": large} | ratios

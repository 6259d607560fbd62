"""`ecrf validate` beside LoST over HTTP, and how `ecrf check` grows."""

import os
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


def _processor_seconds(*command: object) -> float:
    before = os.times()
    seconds_of(*ECRF, *command)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def check(work: Path) -> dict[str, float]:
    """`route` is a compile and little more."""
    small, large = (_processor_seconds("check", state(work, counties)) for counties in (10, 100))
    compiling = _processor_seconds("route", state(work), "--point", "44,-120")
    ratios = {"check, 2,000,000 / 200,000": large / small, "check / compile": large / compiling}
    return {"check of 200,000, s": small, "check of 2,000,000, s": large} | ratios

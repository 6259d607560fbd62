"""`ecrf validate` beside LoST over HTTP, and how `ecrf check` grows."""

import os
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from benchmarks.driving import (
    ECRF,
    descendants,
    measure_rate,
    megabytes,
    running,
    seconds_of,
)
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


def _customers(folder: Path) -> pa.Table:
    """One row in twenty has a misspelt street."""
    points = (read(path, "SiteStructureAddressPoint")[0] for path in folder.glob("county*.gpkg"))
    order = np.random.default_rng(5).choice(2 * _ROWS, _ROWS, replace=False)
    table = pa.concat_tables(each.select(_COLUMNS) for each in points).take(order)
    misspelt = pc.utf8_replace_slice(table["St_Name"], 2, 2, "x")
    names = pc.if_else(np.arange(_ROWS) % 20 == 0, misspelt, table["St_Name"])
    return table.set_column(_COLUMNS.index("St_Name"), "St_Name", names)


def validate(work: Path) -> dict[str, float]:
    folder, table, mixed = state(work), work / "customers.csv", work / "mixed.txt"
    pyarrow.csv.write_csv(_customers(folder), table)
    good, bad = (
        queries(folder, kind).read_text().splitlines(True) for kind in ("civic", "misspelt")
    )
    mixed.write_text("".join(line if n % 20 else bad[n] for n, line in enumerate(good)))
    compiled = ("--state", f"{folder}-compiled")
    with running(*ECRF, "serve", folder, *compiled) as server:
        rates = [measure_rate(server, mixed, 5) for _ in range(7)]
    over_http = median(rates[2:])  # the first two warm up
    command = (*ECRF, "validate", "--input", table, *compiled, "--output", work / "validated.csv")
    memory = []
    with ThreadPoolExecutor() as pool:
        timing = pool.submit(seconds_of, *command)
        while not wait([timing], 2).done:
            memory.append(sum(megabytes(pid, "Anonymous") for pid in descendants(os.getpid())))
    rate, half = _ROWS / timing.result(), len(memory) // 2
    return {
        "validate, rows per second": rate,
        "LoST over HTTP, per second": over_http,
        "validate / LoST over HTTP": rate / over_http,
        "validate's peak in its first half, MB": max(memory[:half]),
        "validate's peak in its second half, MB": max(memory[half:]),
    }


def _processor_seconds(*command: object) -> float:
    before = os.times()
    seconds_of(*ECRF, *command)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def check(work: Path) -> dict[str, float]:
    """The cost of a compile is taken from `ecrf route`, which does little else."""
    small, large = (_processor_seconds("check", state(work, counties)) for counties in (10, 100))
    compiling = _processor_seconds("route", state(work), "--point", "44,-120")
    ratios = {"check, 2,000,000 / 200,000": large / small, "check / compile": large / compiling}
    return {"check of 200,000, s": small, "check of 2,000,000, s": large} | ratios

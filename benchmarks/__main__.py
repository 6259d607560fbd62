"""python -m benchmarks [PART ...]. The generated state is kept in build/bench, or in ECRF_BENCH."""

import json
import os
import sys
from pathlib import Path

from benchmarks.commands import check, validate
from benchmarks.feeds import feeds
from benchmarks.forms import forms
from benchmarks.gate import gate
from benchmarks.latency import latency
from benchmarks.lifecycle import lifecycle
from benchmarks.plot import plot
from benchmarks.rates import rates
from benchmarks.shortcuts import shortcuts
from benchmarks.soak import soak
from benchmarks.stacked import stacked
from benchmarks.whole_addresses import whole_addresses
from benchmarks.workbench import upload_memory, workbench

PARTS = {
    part.__name__: part
    for part in (
        rates,
        forms,
        shortcuts,
        stacked,
        lifecycle,
        feeds,
        latency,
        validate,
        check,
        gate,
        whole_addresses,
        workbench,
        upload_memory,
        soak,
    )
}

work = Path(os.environ.get("ECRF_BENCH", "build/bench")).absolute()
if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"{', '.join(unknown)}: the parts are {', '.join(PARTS)}")
for name in sys.argv[1:] or [name for name in PARTS if name != "soak"]:
    figures = PARTS[name](work)
    (work / f"{name}.json").write_text(json.dumps(figures, indent=1))
    print(
        name,
        *(f"{value:12,.2f}  {label}" for label, value in figures.items()),
        sep="\n",
        flush=True,
    )
    if name == "rates":
        plot(figures, work / "rates.png")

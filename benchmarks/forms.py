"""Requests per second for each ordinary way of writing an address, as a share of the floor's."""

import sys
from collections import defaultdict
from pathlib import Path
from statistics import median

from benchmarks.driving import ECRF, measure_rate, median_ratio, running
from benchmarks.queries import FORMS, VALIDATED, queries
from benchmarks.state import state

ROUNDS, SECONDS, WARMING_SECONDS = 21, 1, 4


def forms(work: Path) -> dict[str, float]:
    folder, rates, floors = state(work), defaultdict(list), defaultdict(list)
    points = queries(folder, "point")
    files = {kind: queries(folder, kind) for form in FORMS for kind in (form, form + VALIDATED)}
    with (
        running(*ECRF, "serve", folder, "--state", f"{folder}-compiled") as ours,
        running(sys.executable, "-m", "benchmarks.baselines", "floor") as floor,
    ):
        for path in files.values():
            measure_rate(ours, path, WARMING_SECONDS)
        for _ in range(ROUNDS):
            for form in FORMS:
                # A machine's speed drifts, so the floor is measured between the two runs.
                rates[form].append(measure_rate(ours, files[form], SECONDS))
                rate_of_floor = measure_rate(floor, points, SECONDS)
                kind = form + VALIDATED
                rates[kind].append(measure_rate(ours, files[kind], SECONDS))
                floors[form].append(rate_of_floor)
                floors[kind].append(rate_of_floor)
    return {f"{kind}, per second": median(rates[kind]) for kind in files} | {
        f"{kind} / floor": median_ratio(rates[kind], floors[kind]) for kind in files
    }

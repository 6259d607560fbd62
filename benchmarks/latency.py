"""The 99th percentile of point queries at half load: when quiet, and beside other work."""

import itertools
import math
import random
import subprocess
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from urllib.request import urlopen

from benchmarks.driving import (
    CONNECTIONS,
    ECRF,
    Running,
    measure_rate,
    result_of,
    running,
    start_load,
)
from benchmarks.lifecycle import change_a_county, linked_copy, prepare_changes
from benchmarks.queries import queries
from benchmarks.state import HEIGHT, SOUTH, WEST, WIDTH, state

ROUNDS, SECONDS = 9, 5


def _screenful(zoom: int, rng: random.Random) -> list[str]:
    """Return the paths of six tiles around the first town of a random county."""
    longitude = WEST + rng.randrange(10) * WIDTH / 10 + 0.04
    latitude = SOUTH + rng.randrange(10) * HEIGHT / 10 + 0.04
    column = int((longitude / 360 + 0.5) * 2**zoom)
    row = int((0.5 - math.asinh(math.tan(math.radians(latitude))) / math.tau) * 2**zoom)
    return [
        f"/tiles/{zoom}/{column + across}/{row - up}.geojson?service=sos"
        for across in range(3)
        for up in range(2)
    ]


def _pan(server: Running, load: "subprocess.Popen[str]", rng: random.Random) -> None:
    """Fetch a screenful of tiles at each zoom in turn, with no rest, until the load ends."""

    def fetch(path: str) -> None:
        with urlopen(server.url + path) as response:
            response.read()

    with ThreadPoolExecutor(6) as pool:
        for zoom in itertools.cycle((7, 9, 11, 13, 15)):
            if load.poll() is not None:
                return
            list(pool.map(fetch, _screenful(zoom, rng)))


def _pause_for(server: Running, requests: Path, rate: float) -> float:
    """Find by trial the pause that gives a rate. Waiting for answers takes time too."""
    cycle_ms = pause_ms = 1000 * CONNECTIONS / rate
    for _ in range(4):
        reached = result_of(start_load(server, requests, 2, pause_ms=pause_ms))["rate"]
        pause_ms = max(0.5, pause_ms + cycle_ms - 1000 * CONNECTIONS / reached)
    return pause_ms


def latency(work: Path) -> dict[str, float]:
    points, misspelt = (queries(state(work), kind) for kind in ("point", "misspelt"))
    measured, rng = defaultdict(list), random.Random(4)
    with TemporaryDirectory(dir=work) as temporary:
        data, compiled = Path(temporary, "data"), Path(temporary, "state")
        prepare_changes(linked_copy(state(work), data), ROUNDS)
        with running(*ECRF, "serve", data, "--state", compiled) as server:
            rates = [measure_rate(server, points, 3) for _ in range(6)]
            full = median(rates[1:])  # the first warms up
            pause_ms = _pause_for(server, points, full / 2)
            for county, beside in itertools.product(
                range(ROUNDS), ("quiet", "reload", "misspelt flood", "panning")
            ):
                flood = None
                if beside == "misspelt flood":
                    flood = start_load(server, misspelt, SECONDS + 2)
                    time.sleep(1)  # The flood needs a moment to reach its full rate.
                load = start_load(server, points, SECONDS, pause_ms=pause_ms)
                if beside == "reload":
                    change_a_county(server, data, county)
                elif beside == "panning":
                    _pan(server, load, rng)
                result = result_of(load)
                measured[f"p99, {beside}, ms"].append(result["p99_ms"])
                measured[f"share of the full rate, {beside}"].append(result["rate"] / full)
                if flood:
                    measured["misspelt validations, per second"].append(result_of(flood)["rate"])
    figures = {name: median(values) for name, values in measured.items()}
    quiet = figures["p99, quiet, ms"]
    return figures | {
        f"p99, {name} / quiet": figures[f"p99, {name}, ms"] / quiet
        for name in ("reload", "misspelt flood", "panning")
    }

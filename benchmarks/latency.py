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

from benchmarks.driving import CONNECTIONS, ECRF, Running, result_of, running, start_load
from benchmarks.lifecycle import change_a_county, linked_copy, prepare_changes
from benchmarks.queries import queries
from benchmarks.state import HEIGHT, SOUTH, WEST, WIDTH, state

ROUNDS, SECONDS = 9, 5


def _pan(server: Running, load: "subprocess.Popen[str]", rng: random.Random) -> None:
    """Asks for tiles as the console does: a screenful at each zoom, six at a time, with no rest."""

    def fetch(tile: tuple[int, int, int]) -> None:
        with urlopen("{}/tiles/{}/{}/{}.pbf?service=sos".format(server.url, *tile)) as response:
            response.read()

    with ThreadPoolExecutor(6) as pool:
        for z in itertools.takewhile(
            lambda _: load.poll() is None, itertools.cycle((7, 9, 11, 13, 15))
        ):
            # The first town of some county.
            x, y = (
                WEST + rng.randrange(10) * WIDTH / 10 + 0.04,
                SOUTH + rng.randrange(10) * HEIGHT / 10 + 0.04,
            )
            column, row = (
                int((x / 360 + 0.5) * 2**z),
                int((0.5 - math.asinh(math.tan(math.radians(y))) / math.tau) * 2**z),
            )
            list(
                pool.map(
                    fetch,
                    [(z, column + across, row - up) for across in range(3) for up in range(2)],
                )
            )


def _pause_for(server: Running, requests: Path, rate: float) -> float:
    """A connection also waits for its answer and for wrk's timer, so this takes trials."""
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
            rates = [result_of(start_load(server, points, 3))["rate"] for _ in range(6)]
            full = median(rates[1:])  # the first warms up
            pause_ms = _pause_for(server, points, full / 2)
            for county, beside in itertools.product(
                range(ROUNDS), ("quiet", "reload", "misspelt flood", "panning")
            ):
                flood = beside == "misspelt flood" and start_load(server, misspelt, SECONDS + 2)
                if flood:
                    time.sleep(1)  # until it is in full flow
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

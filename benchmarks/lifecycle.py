"""Compiling, restarting, one county's change, and memory."""

import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pyogrio

from benchmarks.driving import (
    ECRF,
    Running,
    descendants,
    get,
    measure_rate,
    megabytes,
    running,
)
from benchmarks.queries import queries
from benchmarks.state import state, write_county


def linked_copy(folder: Path, to: Path) -> Path:
    shutil.copytree(
        folder, to, copy_function=lambda source, target: Path(target).hardlink_to(source)
    )
    return to


def change_a_county(server: Running, data: Path, county: int) -> float:
    """Seconds from the file's arrival until its version is live."""
    before = get(f"{server.url}/api/versions")["version"]
    (data / f".changed{county}.gpkg").replace(data / f"county{county:03}.gpkg")
    started = time.perf_counter()
    while get(f"{server.url}/api/versions")["version"] == before:
        assert time.perf_counter() - started < 120, "the change did not go live"
        time.sleep(0.1)
    return time.perf_counter() - started


def prepare_changes(data: Path, count: int) -> None:
    """Write a hidden new version of some counties. Each renumbers one house, which is not held."""
    for county in range(count):
        write_county(data / f"draft{county}.gpkg", county, new_house=1)
        (data / f"draft{county}.gpkg").rename(data / f".changed{county}.gpkg")


def _reading_seconds(folder: Path) -> float:
    started = time.perf_counter()
    for path in folder.glob("[!.]*.gpkg"):
        for layer, _ in pyogrio.list_layers(path):
            pyogrio.read_arrow(path, layer=layer)
    return time.perf_counter() - started


def _compile(data: Path, compiled: Path) -> tuple[float, float]:
    """Seconds to the first answer, and the peak megabytes of all processes."""

    def serve() -> float:
        with running(*ECRF, "serve", data, "--state", compiled) as server:
            return server.seconds

    with ThreadPoolExecutor() as pool:
        serving, peak = pool.submit(serve), 0.0
        while not serving.done():
            peak = max(peak, sum(megabytes(pid, "Rss") for pid in descendants(os.getpid())))
            time.sleep(1)
        return serving.result(), peak


class _Memory(NamedTuple):
    """In megabytes: all of a server's processes together, and its first child's private pages."""

    total: float
    first_child: float


def _memory_after_load(work: Path, *command: object) -> _Memory:
    with running(*command) as server:
        for kind in ("point", "circle", "civic", "civic", "misspelt"):
            measure_rate(server, queries(state(work), kind), 3)
        children = descendants(server.pid)
        return _Memory(
            total=sum(megabytes(pid, "Pss") for pid in (server.pid, *children)),
            first_child=megabytes(children[0], "Private_Dirty", "Private_Clean"),
        )


def lifecycle(work: Path) -> dict[str, float]:
    with TemporaryDirectory(dir=work) as temporary:
        data, compiled = linked_copy(state(work), Path(temporary, "data")), Path(temporary, "state")
        prepare_changes(data, 3)
        reading = median(_reading_seconds(data) for _ in range(3))
        compiling, peak = _compile(data, compiled)
        command = (*ECRF, "serve", data, "--state", compiled)
        first = queries(state(work), "civic").open("rb").readline()
        starts: dict[str, list[float]] = {"state": [], "demo": []}
        for _ in range(3):
            for name, own in (("state", command), ("demo", (*ECRF, "serve", "--demo"))):
                with running(*own, first_request=first) as server:
                    starts[name].append(server.seconds)
        one_worker = _memory_after_load(work, *command, "--workers", 1)
        two_workers = _memory_after_load(work, *command, "--workers", 2)
        with running(*command) as server:
            changing = median(change_a_county(server, data, county) for county in range(3))
    restart, demo = map(median, starts.values())
    return {
        "read_arrow, s": reading,
        "compile, s": compiling,
        "compile / read_arrow": compiling / reading,
        "compile's peak, MB": peak,
        "restart, s": restart,
        "demo's start, s": demo,
        "restart / demo's start": restart / demo,
        "one county, s": changing,
        "one county / compile": changing / compiling,
        "serving, MB": one_worker.total,
        "a further worker's own, MB": two_workers.first_child,
        "serving with two workers, MB": two_workers.total,
    }

"""Ten minutes of mixed load with 100 reloads. Memory, open files and disk use must end flat."""

import signal
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from urllib.request import urlopen

from benchmarks.driving import (
    ECRF,
    descendants,
    megabytes,
    result_of,
    running,
    start_load,
)
from benchmarks.lifecycle import change_a_county, linked_copy
from benchmarks.queries import KINDS, queries
from benchmarks.state import state, write_county

SECONDS, RELOADS = 600, 100
MAX_GROWTH = 1.1


def _use(pid: int, compiled: Path) -> dict[str, float]:
    # Count the first process and the slow worker, but not a compiler, which comes and goes.
    serving = [pid, *descendants(pid)[:1]]
    return {
        "memory, MB": sum(megabytes(each, "Pss") for each in serving),
        "open files": sum(len(list(Path(f"/proc/{each}/fd").iterdir())) for each in serving),
        "disk, MB": sum(path.stat().st_size for path in compiled.rglob("*") if path.is_file())
        / 1e6,
    }


def soak(work: Path) -> dict[str, float]:
    folder, uses = state(work, 10), []
    requests = [queries(folder, kind) for kind in KINDS]
    with TemporaryDirectory(dir=work) as temporary:
        data, compiled = linked_copy(folder, Path(temporary, "data")), Path(temporary, "state")
        with running(*ECRF, "serve", data, "--state", compiled) as server:
            loads = [start_load(server, path, 2 * SECONDS, 4, pause_ms=50) for path in requests]
            started = time.monotonic()
            for number in range(1, RELOADS + 1):
                write_county(Path(temporary, "draft.gpkg"), 0, new_house=number)
                Path(temporary, "draft.gpkg").rename(data / ".changed0.gpkg")
                change_a_county(server, data, 0)
                urlopen(f"{server.url}/tiles/7/20/47.pbf").close()
                time.sleep(max(1.5, started + number * (SECONDS - 10) / RELOADS - time.monotonic()))
                uses.append(_use(server.pid, compiled))
            for load in loads:
                assert load.poll() is None, "the load ended before the reloads"
                load.send_signal(signal.SIGINT)
            figures = {"answers, none wrong or failed": sum(result_of(x)["answers"] for x in loads)}
    for name in uses[0]:
        early, late = (median(use[name] for use in part) for part in (uses[20:30], uses[-10:]))
        figures |= {f"{name}, reloads 21 to 30": early, f"{name}, the last ten": late}
        assert late <= MAX_GROWTH * early, figures
    return figures

"""Starting servers on loopback, loading them with wrk, and measuring processes."""

import contextlib
import json
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from urllib.request import urlopen

from tests.support.lost import find_service, point
from tests.support.servers import free_port

ECRF = (sys.executable, "-m", "ecrf")
CONNECTIONS = 32
_A_CALL = find_service(point(44, -120))
_LONGEST_START_SECONDS = 900


class Running(NamedTuple):
    """A server that has given its first answer, `seconds` after it was started."""

    url: str
    pid: int
    seconds: float


def post(url: str, body: bytes) -> bytes:
    with urlopen(f"{url}/lost", body, 60) as response:
        return bytes(response.read())


def get(url: str) -> Any:
    with urlopen(url, timeout=60) as response:
        return json.load(response)


@contextlib.contextmanager
def running(*command: Any, first_request: bytes = _A_CALL) -> Iterator[Running]:
    """Run a server on a free port while the block runs."""
    port, started, quiet = free_port(), time.perf_counter(), subprocess.DEVNULL
    url = f"http://127.0.0.1:{port}"
    with subprocess.Popen(
        [*map(str, command), "--port", str(port)], stdout=quiet, stderr=quiet
    ) as process:
        try:
            while True:
                assert time.perf_counter() - started < _LONGEST_START_SECONDS, f"{command} hangs"
                assert process.poll() is None, f"{command} ended"
                with contextlib.suppress(OSError):
                    post(url, first_request)
                    break
                time.sleep(0.01)
            yield Running(url, process.pid, time.perf_counter() - started)
        finally:
            process.terminate()


def start_load(
    server: Running,
    requests: Path,
    seconds: int,
    connections: int = CONNECTIONS,
    pause_ms: float = 0,
) -> "subprocess.Popen[str]":
    """Start wrk. Each connection rests for `pause_ms`, on average, between its requests."""
    command = [
        "wrk",
        "-t1",
        f"-c{connections}",
        f"-d{seconds}",
        "--timeout",
        "10",
        "-s",
        str(Path(__file__).with_name("load.lua")),
    ]
    return subprocess.Popen(
        [*command, server.url, "--", str(requests), str(pause_ms)],
        stdout=subprocess.PIPE,
        text=True,
    )


def result_of(load: "subprocess.Popen[str]") -> dict[str, float]:
    """Wait for wrk, and return the figures that load.lua prints. Every answer must be right."""
    result: dict[str, float] = json.loads(load.communicate()[0].splitlines()[-1])
    assert result["failed"] == 0, f"wrong or failed answers: {result} from {load.args!r}"
    return result


def measure_rate(server: Running, requests: Path, seconds: int = 1) -> float:
    return result_of(start_load(server, requests, seconds))["rate"]


def median_ratio(rates: list[float], baselines: list[float]) -> float:
    """A machine's speed drifts, so each rate is divided by the baseline of its own round."""
    return median(rate / baseline for rate, baseline in zip(rates, baselines, strict=True))


def descendants(pid: int) -> list[int]:
    """Return a process's children, each followed by its own descendants."""
    found = []
    with contextlib.suppress(OSError):  # The process may have ended.
        for path in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in map(int, path.read_text().split()):
                found += [child, *descendants(child)]
    return found


def megabytes(pid: int, *fields: str) -> float:
    """Return the sum of some fields of a process's smaps_rollup, such as Pss."""
    try:
        text = Path(f"/proc/{pid}/smaps_rollup").read_text()
    except OSError:
        return 0
    kibibytes = dict(re.findall(r"(\w+): +(\d+) kB", text))
    return sum(int(kibibytes.get(field, 0)) for field in fields) * 1024 / 1e6


def seconds_of(*command: Any) -> float:
    started = time.perf_counter()
    status = subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL).returncode
    assert status in (0, 1), f"{command} failed"
    return time.perf_counter() - started

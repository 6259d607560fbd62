"""Starting servers on loopback, loading them with wrk, and measuring processes."""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.request import urlopen

from tests.support.lost import find_service, point
from tests.support.servers import free_port

ECRF = (sys.executable, "-m", "ecrf")
CONNECTIONS = 32
_A_CALL = find_service(point(44, -120))
_LONGEST_START_SECONDS = 900


class Running(NamedTuple):
    url: str
    pid: int
    seconds: float  # until its first answer


def post(url: str, body: bytes) -> bytes:
    with urlopen(f"{url}/lost", body, 60) as response:
        return bytes(response.read())


def get(url: str) -> Any:
    with urlopen(url, timeout=60) as response:
        return json.load(response)


@contextlib.contextmanager
def running(*command: Any, first_request: bytes = _A_CALL) -> Iterator[Running]:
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
    result: dict[str, float] = json.loads(load.communicate()[0].splitlines()[-1])
    assert result["failed"] == 0, f"wrong or failed answers: {result} from {load.args!r}"
    return result


def family(pid: int) -> list[int]:
    with contextlib.suppress(OSError):
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        return [
            pid,
            *(
                each
                for path in lists
                for child in path.read_text().split()
                for each in family(int(child))
            ),
        ]
    return []


def megabytes(pid: int, *fields: str) -> float:
    with contextlib.suppress(OSError):
        lines = (
            line.split() for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
        )
        return sum(int(line[1]) for line in lines if line[0][:-1] in fields) * 1024 / 1e6
    return 0


def seconds_of(*command: Any) -> float:
    started = time.perf_counter()
    status = subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL).returncode
    assert status in (0, 1), f"{command} failed"
    return time.perf_counter() - started

"""A stuck process is replaced and holds nothing up, and a healthy one is left alone."""

import http.client
import os
import signal
import time

import pytest

from tests.support.county import at
from tests.support.data.editions import MAIN, UNGATED, edition
from tests.support.lost import Reply, civic, find_service
from tests.support.servers import (
    TIMEOUT_SECONDS,
    children_of,
    ecrf,
    eventually,
    repeatedly,
    stopped,
    workers_of,
)

IMPATIENT = "[server]\nworker_timeout_seconds = 2\n"
PATIENT = "[server]\nworker_timeout_seconds = 3600\n"
CALL = find_service(civic(**MAIN))
# Python runs this in every process that has it on its path.
LOOP_ON_SIGUSR1 = """
import signal

def loop(*_):
    while True:
        pass

signal.signal(signal.SIGUSR1, loop)
"""


@pytest.mark.parametrize("which", ["further", "slow"])
@pytest.mark.parametrize("cause", [signal.SIGSTOP, signal.SIGUSR1], ids=["stopped", "looping"])
def test_a_stuck_process_is_killed_and_replaced(serve, tmp_path, which, cause):
    (tmp_path / "sitecustomize.py").write_text(LOOP_ON_SIGUSR1)
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    server = serve(
        "--demo", "--workers", 2, config=IMPATIENT, env=os.environ | {"PYTHONPATH": path}
    )
    server.wait_for_processes(3)
    workers = workers_of(server)
    stuck = workers.slow if which == "slow" else workers.further[0]
    server.status()  # A process that has answered a job is past its start.
    os.kill(stuck, cause)
    server.reconnect()
    with repeatedly(lambda: server.find(at(5100, 9000)).outcome) as calls:
        assert server.status()["last_reload"]["outcome"] == "loaded"
        eventually(lambda: stuck not in children_of(server.process))
        eventually(lambda: server.metrics()["ecrf_replaced_workers_total"])
        server.wait_for_processes(3)
    assert set(calls) == {"Fairview 911"}
    assert server.metrics()["ecrf_stuck_workers_total"] == 1
    assert set(workers.all) - set(workers_of(server).all) == {stuck}
    assert "is stuck" in server.log


def test_a_rollback_does_not_wait_and_a_worker_that_wakes_follows_it(serve, tmp_path):
    live, state = edition(tmp_path / "data", 0), tmp_path / "state"
    server = serve(live.parent, "--workers", 2, "--state", state, config=PATIENT + UNGATED)
    server.wait_for_processes(3)
    with server.reloading():
        edition(tmp_path / "1", 1).replace(live)
    workers = workers_of(server)
    to_sleeper = http.client.HTTPConnection("127.0.0.1", server.port, TIMEOUT_SECONDS)
    with stopped(server.process.pid):
        to_sleeper.request("POST", "/lost", CALL)
        assert Reply(to_sleeper.getresponse().read()).outcome == "Right 1"

    with stopped(*workers.all):
        server.reconnect()
        with repeatedly(lambda: server.post(CALL).outcome, threads=1) as calls:
            assert ecrf("rollback", "--state", state).returncode == 0
            eventually(lambda: calls[-1] == "Right 0")
        assert server.status()["last_reload"]["outcome"] == "loaded"
        to_sleeper.request("POST", "/lost", CALL)
    assert Reply(to_sleeper.getresponse().read()).outcome == "Right 0"
    assert server.post(find_service(civic(**MAIN), serviceBoundary="value")).outcome == "Right 0"
    assert calls == sorted(calls, reverse=True)
    assert server.metrics()["ecrf_replaced_workers_total"] == 0


def test_neither_load_nor_a_pause_of_the_machine_gets_a_process_killed(serve):
    server = serve("--demo", "--workers", 2, config=IMPATIENT)
    server.wait_for_processes(3)
    workers = workers_of(server)
    misspelt = {"A2": "Alder County", "A3": "Fairview", "RD": "Mian"}
    with repeatedly(lambda: server.validate(**misspelt).name, threads=8, pause=0) as answers:
        time.sleep(3)
        with stopped(*workers.all):
            with stopped(server.process.pid):
                time.sleep(4)
            time.sleep(0.3)  # The first process is the first to wake.
        time.sleep(1)
    assert set(answers) == {"Fairview 911"}
    assert workers_of(server) == workers


def test_the_other_workers_report_a_stuck_first_process(serve):
    server = serve("--demo", "--workers", 2, config=IMPATIENT)
    server.wait_for_processes(3)
    assert server.metrics()["ecrf_first_process_stuck"] == 0
    with stopped(server.process.pid):
        server.reconnect()
        eventually(lambda: server.metrics()["ecrf_first_process_stuck"])
        assert server.find(at(5100, 9000)).outcome == "Fairview 911"
    eventually(lambda: not server.metrics()["ecrf_first_process_stuck"])
    assert server.metrics()["ecrf_stuck_workers_total"] == 0

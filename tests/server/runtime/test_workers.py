"""Several processes on one port."""

import os
import signal
import time
from pathlib import Path
from urllib.request import urlopen

from tests.support.county import at
from tests.support.data.editions import MAIN, UNGATED, edition
from tests.support.lost import Reply, civic, find_service
from tests.support.servers import TIMEOUT_SECONDS, children_of, eventually, repeatedly


def call_on_a_new_connection(server):
    with urlopen(server.url, find_service(civic(**MAIN)), TIMEOUT_SECONDS) as response:
        return Reply(response.read()).outcome


def test_workers_swap_together_and_their_counts_are_summed(serve, tmp_path):
    live = edition(tmp_path / "data", 0)
    server = serve(live.parent, "--workers", 3, config=UNGATED)
    server.wait_for_processes(4)
    with repeatedly(lambda: call_on_a_new_connection(server), threads=1) as answers:
        for number in range(1, 5):
            with server.reloading():
                edition(tmp_path / str(number), number).replace(live)
        eventually(lambda: answers[-1] == "Right 4")
    assert answers == sorted(answers)
    assert all(name.startswith("Right") for name in answers)
    metrics = server.metrics()
    assert (
        metrics["ecrf_answers_total routed"] == metrics["ecrf_answer_seconds_count"] == len(answers)
    )


def test_dead_processes_are_replaced_and_none_outlives_the_first(serve, tmp_path):
    server = serve(edition(tmp_path / "data", 0).parent, "--workers", 2)
    server.wait_for_processes(3)
    killed = children_of(server.process)
    for pid in killed:
        os.kill(pid, signal.SIGKILL)
    eventually(lambda: not set(killed) & set(children_of(server.process)))
    server._local.connection.close()  # It may have been to a worker that was killed.
    assert server.validate(**MAIN).is_valid
    server.wait_for_processes(3)
    assert server.metrics()["ecrf_replaced_workers_total"] == len(killed)

    replacements = children_of(server.process)
    server.process.kill()
    eventually(lambda: not any(is_running(pid) for pid in replacements))


def is_running(pid):
    """A zombie, which has ended but has not been waited for, does not count."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_calls_are_answered_while_the_slow_worker_is_stuck(serve):
    server = serve("--demo")
    server.wait_for_processes(2)
    (slow,) = children_of(server.process)
    os.kill(slow, signal.SIGSTOP)
    try:
        assert server.find(at(5100, 9000)).name == "Fairview 911"
        assert server.find(at(5100, 9000), serviceBoundary="value").name == "Fairview 911"
        assert (
            server.find(
                civic(A2="Alder County", A3="Fairview", RD="Mian"), validateLocation="true"
            ).name
            == "Fairview 911"
        )
    finally:
        os.kill(slow, signal.SIGCONT)


def test_sigterm_drains(serve):
    server = serve("--demo", config="[server]\ndrain_seconds = 600")
    server.process.terminate()
    eventually(lambda: server.http("GET", "/readyz").status == 503)
    time.sleep(0.5)
    assert server.find(at(5100, 9000)).name == "Fairview 911"
    server.process.terminate()
    assert server.process.wait(TIMEOUT_SECONDS) == 0


def test_stopping_after_slow_work_logs_no_error(serve):
    server = serve("--demo")
    server.wait_for_processes(2)
    assert server.find(at(5100, 9000), serviceBoundary="value").text("serviceBoundary") is not None
    server.stop()
    assert "Exception" not in server.log

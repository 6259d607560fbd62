"""Status and metrics stay true when the temporary folder is full or cleaned."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path
from urllib.request import urlopen

import pytest
from prometheus_client.parser import text_string_to_metric_families

from ecrf.server.runtime.shared_state import SharedState
from tests.support.county import at
from tests.support.data.editions import MAIN, edition
from tests.support.outside import program
from tests.support.servers import (
    ECRF,
    QUICK_RELOAD,
    TIMEOUT_SECONDS,
    eventually,
    repeatedly,
    stopped,
    workers_of,
)


def fetch(server, path):
    """Over a new connection, which any worker that is running may take."""
    with urlopen(f"http://127.0.0.1:{server.port}{path}", timeout=TIMEOUT_SECONDS) as response:
        return response.read().decode()


def reports_of_each_worker(server):
    """Yield the status and the metrics from each worker, while the other is stopped."""
    for other in (server.process.pid, *workers_of(server).further):
        with stopped(other):
            families = text_string_to_metric_families(fetch(server, "/metrics"))
            metrics = {sample.name: sample.value for f in families for sample in f.samples}
            yield json.loads(fetch(server, "/status")), metrics


def with_small_temporary_folder(folder):
    """Return a command that runs the server with a 64 KiB file system of its own at `folder`."""
    mount = f'mount -t tmpfs -o size=64k tmpfs "{folder}" && exec "$@"'
    prefix = [program("unshare"), "--map-root-user", "--mount", "sh", "-c", mount, "sh"]
    if subprocess.run([*prefix, "true"], capture_output=True).returncode:
        pytest.skip("this user may not make a mount namespace")
    return [*prefix, *ECRF]


def fill(server, folder):
    with pytest.raises(OSError, match="No space"):
        Path(f"/proc/{server.process.pid}/root{folder}/filler").write_bytes(bytes(1 << 20))


@pytest.mark.parametrize("fault", ["full", "cleaned"])
def test_failed_and_held_reloads_show_on_every_worker(serve, tmp_path, fault):
    temporary = tmp_path / "tmp"
    temporary.mkdir()
    live = edition(tmp_path / "data", 0)
    server = serve(
        *(live.parent, "--workers", 2, "--state", tmp_path / "state"),
        config=QUICK_RELOAD,
        env=os.environ | {"TMPDIR": str(temporary)},
        command=with_small_temporary_folder(temporary) if fault == "full" else ECRF,
    )
    server.wait_for_processes(3)
    if fault == "full":
        fill(server, temporary)
    else:
        shutil.rmtree(temporary)

    with repeatedly(lambda: server.find(at(1500, 500)).outcome) as before, server.reloading():
        live.write_bytes(b"not a GeoPackage")
    for status, metrics in reports_of_each_worker(server):
        assert status["last_reload"]["outcome"] == "failed"
        assert metrics["ecrf_reload_failing"] == 1

    for pid in workers_of(server).all:
        os.kill(pid, signal.SIGKILL)
    server.reconnect()
    eventually(lambda: "ecrf_replaced_workers_total 2" in fetch(server, "/metrics"))
    server.wait_for_processes(3)

    with repeatedly(lambda: server.find(at(1500, 500)).outcome) as after, server.reloading():
        edition(tmp_path / "swapped", 1).replace(live)
    for status, metrics in reports_of_each_worker(server):
        assert status["held"]["diff"]["rerouted"] == 195
        assert (metrics["ecrf_version_held"], metrics["ecrf_reload_failing"]) == (1, 0)
        assert metrics["ecrf_answer_seconds_count"] == len(before) + len(after)
    assert {*before, *after} == {"Right 0"}

    # A validation that reaches a stopped slow worker times out, which shows that it was sent there.
    misspelt = MAIN | {"RD": "Mian"}
    assert server.validate(**misspelt).invalid == {"RD"}
    with stopped(workers_of(server).slow):
        assert "locationValidationUnavailable" in server.validate(**misspelt).warnings


def test_a_server_whose_temporary_state_is_deleted_goes_on(serve, tmp_path, county):
    temporary = tmp_path / "tmp"
    temporary.mkdir()
    data = county.halves().boundary("Both", (900, 0, 1100, 2000)).write()
    server = serve(data, "--workers", 2, env=os.environ | {"TMPDIR": str(temporary)})
    server.wait_for_processes(3)
    version = server.status()["version"]
    with repeatedly(lambda: server.find(at(500, 500)).outcome) as calls:
        shutil.rmtree(temporary)
        assert server.status()["version"] == version
        assert server.get("/api/versions")["version"] == version
        assert "overlap" in {finding["check"] for finding in server.get("/api/findings")}
        assert server.metrics()["ecrf_critical_findings"] == 2
    assert set(calls) == {"West"}
    server.stop()
    assert server.process.returncode == 0


def test_no_process_listens_on_a_unix_socket(serve):
    """Jobs are pickles, so any address, even an abstract one, would let others run code."""
    server = serve("--demo")
    server.wait_for_processes(2)
    assert server.find(at(5100, 9000), serviceBoundary="value").name == "Fairview 911"
    links = set()
    for pid in (server.process.pid, workers_of(server).slow):
        for descriptor in Path(f"/proc/{pid}/fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                links.add(str(descriptor.readlink()))
    # Each line has the socket's inode in its seventh field, and then its address if it has one.
    sockets = [line.split()[6:] for line in Path("/proc/net/unix").read_text().splitlines()[1:]]
    addresses = [address for inode, *address in sockets if f"socket:[{inode}]" in links]
    assert addresses
    assert not any(addresses)


@pytest.mark.parametrize("has_memfd", [True, False])
def test_a_reader_never_sees_part_of_a_document(monkeypatch, has_memfd):
    if not has_memfd:
        monkeypatch.delattr(os, "memfd_create")
    document = SharedState.create(slot_count=1).reloads
    assert document.read() is None
    values = [letter * size for letter, size in zip("abcd", (3_000_000, 1, 9000, 80), strict=True)]
    document.publish(values[0])
    with repeatedly(lambda: document.read() in values, pause=0) as readings:
        for value in values * 20:
            document.publish(value)
            assert document.read() == value
    assert all(readings)

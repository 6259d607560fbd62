"""A restart serves a whole version, whatever happened to the sources, the process or the disk."""

import contextlib
import json
import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from ecrf.snapshot.compile.boundaries import CompileSettings
from ecrf.snapshot.store import Store
from tests.support.county import HOME, County, at
from tests.support.outside import program
from tests.support.servers import ECRF, QUICK_RELOAD, children_of, ecrf, eventually

MAIN = {**HOME, "RD": "Main", "STS": "Street"}
UNGATED = QUICK_RELOAD + 'gate = "off"\n'


def edition(folder, number):
    """Write a county whose agency and house number both show `number`, so a mixture shows too."""
    county = County(folder).boundary(f"Edition {number}", (0, 0, 1000, 1000))
    return county.address(1000 + number, "Main", (500, 500)).write()


def served_edition(server):
    """Return the edition that is served, and check that its boundary and address are both there."""
    number = int(server.find(at(500, 500)).name.split()[1])
    assert "HNO" in server.validate(**MAIN, HNO=1000 + number).valid
    return number


def versions(state):
    return json.loads(ecrf("versions", "--state", state, "--json").stdout)["versions"]


@pytest.mark.parametrize("mishap", ["gone", "broken", "not named", "cache lost"])
def test_restart_serves_the_last_good_data(serve, tmp_path, mishap):
    data, state = edition(tmp_path / "data", 1), tmp_path / "state"
    first = serve(data, "--state", state)
    version = first.status()["version"]
    first.stop()
    if mishap == "broken":
        (data / "PsapPolygon.geojson").write_text("{")
    else:
        shutil.rmtree(data)
    if mishap == "cache lost":
        shutil.rmtree(state / "cache")
    second = serve(*([] if mishap == "not named" else [data]), "--state", state)
    assert (served_edition(second), second.status()["version"]) == (1, version)


def test_versions_rollback_and_pruning(serve, tmp_path):
    data, state = edition(tmp_path / "data", 1), tmp_path / "state"
    server = serve(data, "--state", state, config=UNGATED + "[state]\nkeep_versions = 3\n")
    for number in (2, 3, 4):
        edition(data, number)
        eventually(lambda n=number: server.validate(**MAIN, HNO=1000 + n).outcome == f"Edition {n}")
    eventually(lambda: len(versions(state)) == 3)
    listed = versions(state)
    assert [version["live"] for version in listed] == [False, False, True]
    assert listed[-1]["version"] == server.status()["version"]
    # The first content is kept too, because the gate counts moves from it.
    assert len(list(state.glob("sources/*"))) == 4

    assert ecrf("rollback", "--state", state).returncode == 0
    eventually(lambda: server.status()["version"] == listed[1]["version"])
    assert served_edition(server) == 3
    assert ecrf("rollback", listed[0]["version"], "--state", state).returncode == 0
    eventually(lambda: server.status()["version"] == listed[0]["version"])

    server.stop()
    (data / "PsapPolygon.geojson").touch()
    restarted = serve(data, "--state", state, config=UNGATED)
    eventually(lambda: restarted.status()["last_reload"])
    assert served_edition(restarted) == 2
    edition(data, 5)
    eventually(lambda: restarted.find(at(500, 500)).name == "Edition 5")

    refused = ecrf("rollback", "999", "--state", state)
    assert (refused.returncode, "has no version 999" in refused.stderr) == (2, True)


def contents(folder):
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns)
        for path in folder.rglob("*")
        if path.is_file()
    }


@pytest.mark.parametrize(
    "command", [("serve", "--demo", "--port", 0), ("versions",), ("rollback",)]
)
@pytest.mark.parametrize("content", ['{"format": 99}', '{"checksum": "new", "format": 99}'])
def test_newer_format_is_refused_and_left_untouched(tmp_path, command, content):
    (tmp_path / "format.json").write_text(content)
    (tmp_path / "versions").mkdir()
    (tmp_path / "live.json").write_text("something new")
    before = contents(tmp_path)
    result = ecrf(*command, "--state", tmp_path)
    assert (result.returncode, "format 99, from a newer release" in result.stderr) == (2, True)
    assert contents(tmp_path) == before


def test_folder_with_other_files_is_not_taken_for_a_state_directory(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    result = ecrf("serve", "--demo", "--port", 0, "--state", tmp_path)
    assert (result.returncode, [path.name for path in tmp_path.iterdir()]) == (2, ["thesis.txt"])


@pytest.mark.parametrize("seed", range(2))
def test_kill_at_random_moments_of_a_reload(serve, tmp_path, seed, figure):
    """Each kill is timed from the compiler's first write to the state directory."""
    data, state = edition(tmp_path / "data", 0), tmp_path / "state"
    rng = random.Random(seed)
    config = "[reload]\npoll_seconds = 3600\ngate = 'off'\n[state]\nkeep_versions = 2\n"

    def restart():
        """Start a server with the sources broken, so that only what is stored can answer."""
        (data / "PsapPolygon.geojson").write_text("{")
        server = serve(data, "--state", state, config=config)
        eventually(lambda: server.status()["last_reload"])
        return server

    def start_reload(number):
        edition(data, number)
        server.process.send_signal(signal.SIGHUP)
        while not any(state.glob(".unfinished-copies/*")):
            assert server.process.poll() is None
            time.sleep(0.001)
        return time.monotonic()

    server = serve(data, "--state", state, config=config)
    started = start_reload(1)
    eventually(lambda: server.find(at(500, 500)).name.split()[1] == "1")
    duration = time.monotonic() - started
    live = 1
    were_new = []
    for number in range(2, 27):
        start_reload(number)
        time.sleep(rng.uniform(0, duration))
        for pid in (*children_of(server.process), server.process.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        server.process.wait()
        server = restart()
        assert served_edition(server) in (live, number)
        live = served_edition(server)
        were_new.append(live == number)
    figure(f"Kills of 25 (seed {seed}) that left the new version live", sum(were_new))


def test_full_disk_leaves_a_whole_version_live(serve, tmp_path):
    """The server runs in a mount namespace of its own, with a small file system for its state."""
    state, data = tmp_path / "state", edition(tmp_path / "data", 1)
    state.mkdir()
    private = [program("unshare"), "--mount", "--map-root-user", "sh", "-c"]
    mount = f"mount -t tmpfs -o size=2m none {state}"
    if subprocess.run([*private, mount], capture_output=True).returncode:
        pytest.skip("this user cannot mount a small file system")
    command = [*private, f'{mount} && exec "$0" "$@"', *ECRF]
    server = serve(data, "--state", state, config=UNGATED, command=command)
    inside = Path(f"/proc/{server.process.pid}/root{state}")
    outcomes = set()
    live = 1
    for number, free_kb in enumerate((0, 8, 16, 32, 64, 128, 192, 1024), start=2):
        with (inside / ".filler").open("wb", buffering=0) as filler:
            written = filler.write(bytes(4 << 20))
            filler.truncate(max(0, written - free_kb * 1024))
        with server.reloading() as reload:
            edition(data, number)
        if reload["outcome"] == "loaded":
            live = number
        assert live == number or "No space left on device" in reload["error"]
        assert served_edition(server) == live
        outcomes.add(reload["outcome"])
        copy = shutil.copytree(inside, tmp_path / f"copy{number}")
        restarted = serve("--state", copy)
        assert served_edition(restarted) == live
        restarted.stop()
    assert outcomes == {"failed", "loaded"}


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({}, "112b8fa859f1189dfa91a55a.join7.arrow"),
        ({"setback_m": 20}, "e4f5790aba0ae71e80493787.join7.arrow"),
    ],
)
def test_compiled_boundaries_keep_their_file_name(tmp_path, settings, name):
    """A server on a read-only state directory needs these names. Change them only with LAYOUT."""
    Store(tmp_path, CompileSettings(**settings)).compile({})
    assert [path.name for path in (tmp_path / "cache").iterdir()] == [name]

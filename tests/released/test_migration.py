"""A directory in format 1 with a rollback, a held upload and a report is migrated whole.

Release 0.1 made it, from the strip counties. The values here are those that the release gave.
"""

import json
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from ecrf.provisioning.state.damage import inspect
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.provisioning.state.discrepancies import DiscrepancyStore
from ecrf.snapshot.compile.boundaries import CompileSettings
from tests.support.county import at
from tests.support.damage import Started, damage
from tests.support.data.strips import host_of_house, strip_county
from tests.support.outside import PROJECT
from tests.support.servers import ecrf, eventually

VERSIONS = ["b8ec87f29b8a", "553230b231df", "1b623130415b", "553230b231df"]
HELD = "e9edef4b0dcd"
LAST_UPDATED = "2026-12-25T02:20:52Z"

# Every change to the directory ends with a rename. This kills the process just before one of them.
KILLED_MIGRATION = """
import itertools, os, pathlib, signal, sys
from tests.support.damage import Started

renames, replace = itertools.count(), pathlib.Path.replace

def replace_or_die(path, target):
    if next(renames) == int(sys.argv[1]):
        os.kill(os.getpid(), signal.SIGKILL)
    return replace(path, target)

pathlib.Path.replace = replace_or_die
Started(*map(pathlib.Path, sys.argv[2:]))
"""


def unpack(folder):
    shutil.rmtree(folder / "state", ignore_errors=True)
    with tarfile.open(Path(__file__).with_name("format1-held.tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # since Python 3.11.4
        archive.extractall(folder)
    return folder / "state"


@pytest.fixture
def data(tmp_path):
    """The files as the release last saw them: one rolled back, and one held."""
    strip_county(tmp_path / "data" / "alder", label=" rolled back").write()
    strip_county(tmp_path / "data" / "birch", "Birch", 1000, houses=200).write()
    return tmp_path / "data"


def assert_serves_the_live_version(server):
    reply = server.find(at(1950, 500))
    assert (reply.name, host_of_house(server, 390, "Birch")) == ("Alder Campus second", "campus")
    return reply


def assert_is_whole(folder):
    state = StateDirectory(folder, CompileSettings())
    assert [version.id for version in state.versions()] == VERSIONS
    assert state.live().held_version == HELD
    assert len(DiscrepancyStore(folder).read_all().reports) == 1
    assert not inspect(state).damage
    return state


def format_of(state):
    return json.loads((state / "format.json").read_text())["format"]


def test_server_migrates_it_and_the_held_upload_can_be_accepted(serve, tmp_path, data):
    state = unpack(tmp_path)
    server = serve(data, "--state", state)
    eventually(lambda: server.status()["last_reload"])
    reply = assert_serves_the_live_version(server)
    assert reply.attribute("mapping", "lastUpdated") == LAST_UPDATED
    status = server.status()
    assert (status["held"]["version"], status["held"]["diff"]["removed"]) == (HELD, 200)
    assert (status["state_damage"], format_of(state)) == ([], 2)
    assert not inspect(assert_is_whole(state)).has_format_1_files

    assert ecrf("accept", HELD, "--state", state).returncode == 0
    eventually(lambda: server.status()["version"] == HELD)
    assert ecrf("rollback", "--source", "alder", "--state", state).returncode == 0
    eventually(lambda: server.find(at(1950, 500)).name == "Alder Campus first")


def test_follower_leaves_it_in_format_1_for_a_release_that_still_writes_it(serve, tmp_path):
    state = unpack(tmp_path)
    server = serve("--state", state)
    assert_serves_the_live_version(server)
    assert server.status()["held"]["reasons"][0].startswith("it loses 50.0% of the addresses")
    assert ecrf("versions", "--verify", "--state", state).returncode == 0
    assert format_of(state) == 1


def test_migration_survives_a_kill_before_each_write(tmp_path, data, figure):
    kills = 0
    while True:
        state = unpack(tmp_path)
        command = [sys.executable, "-c", KILLED_MIGRATION, str(kills), state, data]
        status = subprocess.run(command, cwd=PROJECT).returncode
        if status == 0:
            break
        assert status == -9
        kills += 1
        assert_is_whole(state)
        assert_serves_the_live_version(Started(state, data))
        assert not inspect(assert_is_whole(state)).has_format_1_files
    assert kills > 20
    figure("Points at which a migration was killed", kills)


def test_changed_number_in_the_live_record_brings_back_nothing_rolled_back(tmp_path, data):
    state = unpack(tmp_path)
    record = json.loads((state / "live.json").read_text())
    (state / "live.json").write_text(json.dumps(record | {"number": 3}))
    assert_serves_the_live_version(Started(state, data))
    assert_is_whole(state)


@pytest.mark.parametrize("name", ["format.json", "live.json", "versions/4.json", "versions/3.json"])
def test_damage_before_the_migration_brings_back_nothing_held_or_rolled_back(tmp_path, data, name):
    state = unpack(tmp_path)
    damage(state / name, "cut")
    started = Started(state, data)
    assert_serves_the_live_version(started)
    assert started.status.held_version == HELD
    assert name in started.status.damage[0]

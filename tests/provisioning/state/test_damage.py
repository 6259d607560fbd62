"""Damage to a state directory is noticed, repaired and reported, and never changes an answer."""

import json
import os
import shutil
from pathlib import Path

import pytest

from ecrf.model.problems import InputError
from ecrf.provisioning.state import choices
from ecrf.provisioning.state.damage import inspect
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.provisioning.state.discrepancies import DiscrepancyStore
from ecrf.snapshot.compile.boundaries import CompileSettings
from tests.support.county import at
from tests.support.damage import DAMAGES, Started, damage
from tests.support.data.strips import host_of_house, strip_county
from tests.support.servers import QUICK_RELOAD, Server, ecrf, eventually, repeatedly

# Set this to make every start a real server's. That takes up to half an hour.
WITH_REAL_SERVERS = bool(os.environ.get("ECRF_DAMAGE_ON_SERVERS"))
LIVE = ("Alder Campus second", "campus", "west", "campus")
EARLIER = ("Alder Campus first", "campus", "west", "campus")


def answers_of(server):
    name = server.find(at(1950, 500)).name
    hosts = host_of_house(server, 390), host_of_house(server, 10)
    return name, *hosts, host_of_house(server, 390, "Birch")


def open_state(folder):
    return StateDirectory(folder, CompileSettings())


class History:
    """Alder had two good versions, and one that was rolled back. Birch has a held upload."""

    def __init__(self, folder):
        self.data, self.state = folder / "data", folder / "state"
        strip_county(self.data / "birch", "Birch", 1000).write()
        self.ids = {}
        for label in ("first", "second", "rolled back"):
            strip_county(self.data / "alder", label=f" {label}").write()
            self.ids[label] = Started(self.state, self.data).snapshot.sources[0].id
        choices.roll_back(open_state(self.state), None, None)
        strip_county(self.data / "birch", "Birch", 1000, hosts={"Campus": "held"}).write()
        assert Started(self.state, self.data).status.held
        report = {"reportingAgencyName": "carrier", "discrepancyReportId": "1", "reportType": "Gis"}
        DiscrepancyStore(self.state).add(report, max_total_bytes=1e6)

        self.good_data = folder / "good"
        strip_county(self.good_data / "alder", label=" second").write()
        strip_county(self.good_data / "birch", "Birch", 1000).write()

    def copy(self, folder):
        shutil.rmtree(folder, ignore_errors=True)
        return Path(shutil.copytree(self.state, folder))


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    return History(tmp_path_factory.mktemp("history"))


def start_and_ask(folder, state, paths):
    """Return every set of answers that was given, and what was reported as damaged."""
    if not WITH_REAL_SERVERS:
        started = Started(state, *paths)
        answers = set()
        for snapshot in started.snapshots:
            started.responder = started.config.responder(snapshot)
            answers.add(answers_of(started))
        return answers, started.status.damage
    with Server(folder / "server", *paths, "--state", state) as server:
        with repeatedly(lambda: answers_of(server), threads=1) as answers:
            eventually(lambda: server.status()["last_reload"])
        return {*answers, answers_of(server)}, server.status()["state_damage"]


@pytest.mark.parametrize("files", ["held and rolled back", "none"])
@pytest.mark.parametrize("how", DAMAGES)
def test_damage_to_any_one_file_changes_no_answer(history, tmp_path, how, files, figure):
    paths = [] if files == "none" else [history.data]
    names = sorted(p.relative_to(history.state) for p in history.state.rglob("*") if p.is_file())
    for name in names:
        state = history.copy(tmp_path / "state")
        # The locks are empty, and a compiled file that is missing is only yet to be compiled.
        is_harmless = not (state / name).stat().st_size or (how, name.parts[0]) == (
            "deleted",
            "cache",
        )
        is_report = name.parts[0] == "discrepancies"
        damage(state / name, how)
        if not (is_harmless or (is_report and how == "deleted")):
            assert state / name in [found.path for found in inspect(open_state(state)).damage]

        answers, reported = start_and_ask(tmp_path, state, paths)
        assert answers == {LIVE}, name
        assert is_harmless or is_report or str(name) in " ".join(reported), name
    figure(f"Files damaged in turn ({how}; source files: {files})", len(names))


def lose_source(state, source_id):
    """Damage a stored source, and delete the compiled files that could stand in for it."""
    for path in state.glob(f"sources/{source_id}/0.arrow*"):
        damage(path, "one byte changed")
    shutil.rmtree(state / "cache")


def test_lost_source_is_read_again_from_files_that_have_its_content(history, tmp_path):
    state = history.copy(tmp_path / "state")
    lose_source(state, history.ids["second"])
    started = Started(state, history.good_data)
    assert (answers_of(started), len(started.snapshots)) == (LIVE, 1)
    assert "alder was read again from its files" in started.status.damage
    assert not inspect(open_state(state)).damage


@pytest.mark.parametrize("is_record_lost", [False, True])
def test_lost_source_falls_back_past_what_was_rolled_back(serve, history, tmp_path, is_record_lost):
    state = history.copy(tmp_path / "state")
    lose_source(state, history.ids["second"])
    for path in state.glob("live.json*") if is_record_lost else ():
        damage(path, "cut")
    server = serve(history.data, "--state", state)
    with repeatedly(lambda: answers_of(server)) as answers:
        eventually(lambda: server.status()["held"] and server.status()["last_reload"])
    assert set(answers) == {EARLIER}
    said = f"alder falls back to {history.ids['first'][:12]}"
    assert said in server.log
    assert said in " ".join(server.status()["state_damage"])
    assert server.metrics()["ecrf_state_damage_timestamp_seconds"] > 0
    eventually(lambda: server.metrics()["ecrf_state_damaged_files"] == 0)


@pytest.mark.parametrize(
    ("patterns", "how"),
    [
        (["live.json*"], "cut"),
        (["live.json*"], "deleted"),
        (["versions/4.json*"], "cut"),
        (["versions/*"], "deleted"),
        (["live.json*", "versions/4.json*"], "cut"),
        (["live.json*", "versions/4.json*"], "deleted"),
    ],
)
def test_file_and_its_copy_are_both_lost(history, tmp_path, patterns, how):
    state = history.copy(tmp_path / "state")
    for path in [path for pattern in patterns for path in state.glob(pattern)]:
        damage(path, how)
    started = Started(state, history.data)
    assert (answers_of(started), len(started.status.held)) == (LIVE, 1)
    assert started.status.damage
    assert not inspect(open_state(state)).damage


def test_lost_record_of_an_upload_is_made_good_from_its_files(tmp_path):
    data, state = tmp_path / "data", tmp_path / "state"
    for label in ("first", "second", "third"):
        Started(state, strip_county(data, label=f" {label}").write())
    for path in [*state.glob("live.json*"), *state.glob("versions/3.json*")]:
        damage(path, "zeroed")
    started = Started(state, data)
    assert "the record of the live version is lost" in " ".join(started.status.damage)
    assert started.find(at(1950, 500)).name == "Alder Campus third"


def test_loss_of_every_record_is_reported(history, tmp_path):
    state = history.copy(tmp_path / "state")
    for path in [*state.glob("live.json*"), *state.glob("versions/*")]:
        path.unlink()
    started = Started(state, history.good_data)
    assert answers_of(started) == LIVE
    assert "the record of every version is lost" in " ".join(started.status.damage)


@pytest.mark.parametrize("loss", ["the live source", "every source"])
def test_upload_stays_held_though_the_data_that_it_was_judged_against_is_lost(
    history, tmp_path, loss
):
    state = history.copy(tmp_path / "state")
    lose_source(state, open_state(state).live().sources["birch"])
    if loss == "every source":
        shutil.rmtree(state / "sources")
    data = shutil.copytree(history.data, tmp_path / "data")
    strip_county(data / "alder", label=" second").write()
    for _ in range(2):
        started = Started(state, data)
        assert answers_of(started) == (*LIVE[:3], "notFound")
        assert [upload.source for upload in started.status.held] == ["birch"]
    choices.accept(open_state(state), None, "birch")
    assert answers_of(Started(state, data)) == (*LIVE[:3], "held")


def test_damaged_layer_of_one_source_stops_no_choice_about_another(history, tmp_path):
    state = history.copy(tmp_path / "state")
    for path in state.glob(f"sources/{history.ids['second']}/*.arrow"):
        path.unlink()
    choices.accept(open_state(state), None, "birch")
    assert answers_of(Started(state)) == (*LIVE[:3], "held")
    assert not inspect(open_state(state)).damage

    lose_source(state, history.ids["second"])
    with pytest.raises(InputError, match="needs a content of alder that is lost"):
        choices.roll_back(open_state(state), None, "birch")
    choices.roll_back(open_state(state), None, "alder")
    choices.roll_back(open_state(state), None, "birch")
    assert answers_of(Started(state)) == EARLIER


def test_with_nothing_whole_only_good_files_let_it_start(tmp_path):
    data, state = strip_county(tmp_path / "data").write(), tmp_path / "state"
    only_id = Started(state, data).snapshot.sources[0].id
    strip_county(data, hosts={"Campus": "held"}).write()
    assert Started(state, data).status.held
    lose_source(state, only_id)
    for paths in ([], [data]):
        with pytest.raises(InputError, match="has no whole version that was live"):
            Started(state, *paths)
    strip_county(data, label=" new").write()
    assert Started(state, data).find(at(1950, 500)).name == "Alder Campus new"


def change_a_uri(state):
    for path in state.glob("cache/*.join*"):
        position = path.read_bytes().index(b"campus.alder")
        with path.open("r+b") as file:
            file.seek(position)
            file.write(b"k")


def test_changed_uri_in_the_cache_is_found_and_rebuilt(serve, history, tmp_path):
    state = history.copy(tmp_path / "state")
    assert "No file is damaged" in ecrf("versions", "--verify", "--state", state).stdout
    change_a_uri(state)
    verified = ecrf("versions", "--verify", "--json", "--state", state)
    assert verified.returncode == 1
    assert "does not match its checksum" in json.loads(verified.stdout)["damage"][0]

    server = serve("--state", state)
    assert answers_of(server) == LIVE
    assert "does not match its checksum" in server.log
    assert ecrf("versions", "--verify", "--state", state).returncode == 0


@pytest.mark.parametrize("pattern", ["live.json", "versions/4.json", "sources/*/source.json"])
def test_server_starts_when_a_record_is_cut_short(serve, history, tmp_path, pattern):
    state = history.copy(tmp_path / "state")
    for path in state.glob(pattern):
        damage(path, "cut")
    assert ecrf("versions", "--verify", "--state", state).returncode == 1
    server = serve(history.data, "--state", state)
    with repeatedly(lambda: answers_of(server)) as answers:
        eventually(lambda: server.status()["last_reload"])
        eventually(lambda: server.metrics()["ecrf_state_damaged_files"] == 0)
    assert set(answers) == {LIVE}
    assert f"{Path(pattern).name} is damaged" in server.log
    assert ecrf("versions", "--verify", "--state", state).returncode == 0


def test_running_server_replaces_a_damaged_file_that_it_has_mapped(serve, history, tmp_path):
    state = history.copy(tmp_path / "state")
    server = serve("--state", state, "--workers", 2)
    server.wait_for_processes(3)
    for path in state.glob("cache/*.zones*"):
        with path.open("r+b") as file:
            file.write(bytes(path.stat().st_size))
    eventually(lambda: len(open_state(state).version_numbers()) == 5)
    eventually(lambda: server.log.count(" is live: ") == 2)
    assert answers_of(server) == LIVE


def test_state_directory_that_is_deleted_under_a_server_comes_back(serve, tmp_path):
    data, state = strip_county(tmp_path / "data").write(), tmp_path / "state"
    server = serve(data, "--state", state, config=QUICK_RELOAD)
    with repeatedly(lambda: host_of_house(server, 390)) as answers:
        shutil.rmtree(state.rename(tmp_path / "deleted"))
        eventually(lambda: "was read again from its files" in server.log)
        strip_county(data, hosts={"Campus": "typo"}).write()
        assert "Alder Campus" in eventually(lambda: server.status()["held"])["reasons"][0]
    assert set(answers) == {"campus"}


def test_upload_is_held_if_the_live_data_is_lost_and_cannot_be_compared(serve, tmp_path):
    data, state = strip_county(tmp_path / "data").write(), tmp_path / "state"
    server = serve(data, "--state", state, config=QUICK_RELOAD)
    with repeatedly(lambda: host_of_house(server, 390)) as answers:
        with server.reloading():
            strip_county(data, hosts={"Campus": "new"}).write()
        shutil.rmtree(state.rename(tmp_path / "deleted"))
        eventually(lambda: "served from memory only" in server.log)
        strip_county(data, hosts={"Campus": "newer"}).write()
        eventually(lambda: "cannot be compared" in str(server.status()["held"]))
    assert set(answers) == {"campus"}
    eventually(lambda: ecrf("accept", "--state", state).returncode == 0)
    eventually(lambda: host_of_house(server, 390) == "newer")

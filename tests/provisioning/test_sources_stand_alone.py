"""Each source settles, fails, is held, is accepted and is rolled back without the others."""

import json
import os
import re
import shlex
import shutil
import signal
import threading
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest

from tests.support.data.strips import host_of_house, strip_county
from tests.support.servers import QUICK_RELOAD, Stub, children_of, ecrf, eventually, repeatedly

CAMPUS_HOUSE = 390
NORTH_OF = {"Alder": 0, "Birch": 1000}
TOKEN = "a-token-of-some-length"


class TwoCounties:
    """A server with the sources `alder` and `birch`, which are neighbours."""

    def __init__(self, serve, folder, config=QUICK_RELOAD):
        self.data, self.state = folder / "data", folder / "state"
        for name in NORTH_OF:
            self.write(name)
        (folder / "token").write_text(TOKEN)
        admin = f'[admin]\nport = 0\ntoken_file = "{folder / "token"}"\n'
        self.server = serve(self.data, "--state", self.state, config=config + admin)

    def write(self, name, **changes):
        strip_county(self.data / name.lower(), name, NORTH_OF[name], **changes).write()

    def upload(self, name, **changes):
        """Write a county, and wait until it is either live or held."""
        before = self.source(name)
        self.write(name, **changes)
        eventually(
            lambda: (
                (now := self.source(name))["version"] != before["version"]
                or now["held"] not in (None, before["held"])
            )
        )
        return self.source(name)

    def source(self, name):
        return next(
            each for each in self.server.status()["sources"] if each["name"] == name.lower()
        )

    def campus_hosts(self):
        return tuple(host_of_house(self.server, CAMPUS_HOUSE, name) for name in NORTH_OF)

    def run(self, *arguments):
        return ecrf(*arguments, "--state", self.state)

    def post(self, path):
        url = re.search(r"admin routes are at (\S+)", self.server.log)[1]
        request = Request(url + path, b"", {"Authorization": f"Bearer {TOKEN}"})
        try:
            with urlopen(request) as response:
                return response.status, json.load(response)
        except HTTPError as error:
            return error.code, json.load(error)


@pytest.fixture
def counties(serve, tmp_path):
    return TwoCounties(serve, tmp_path)


@pytest.mark.parametrize("way", ["the command in the reason", "--source", "the admin route"])
def test_one_held_upload_is_accepted_and_rolled_back_while_the_other_stays_held(counties, way):
    server = counties.server
    with repeatedly(counties.campus_hosts) as answers:
        counties.upload("Alder", hosts={"Campus": "intended"})
        reason = server.status()["held"]["reasons"][0]
        mistake = counties.upload("Birch", hosts={"Campus": "typo"})
        assert [counties.source(name)["differs"] for name in NORTH_OF] == [True, True]

        if way == "the admin route":
            assert counties.post("/accept?source=alder")[0] == 200
        elif way == "--source":
            assert counties.run("accept", "--source", "alder").returncode == 0
        else:
            assert "Alder Campus" in reason
            assert ecrf(*shlex.split(reason.partition("run: ecrf ")[2])).returncode == 0
        eventually(lambda: counties.campus_hosts() == ("intended", "campus"))
        eventually(lambda: not counties.source("Alder")["differs"])
        assert counties.source("Birch") == mistake

        if way == "the admin route":
            assert counties.post("/rollback?source=alder")[0] == 200
        else:
            options = ("--source", "alder") if way == "--source" else ()
            assert counties.run("rollback", *options).returncode == 0
        eventually(lambda: counties.campus_hosts() == ("campus", "campus"))
        eventually(lambda: counties.source("Alder")["differs"])
        assert counties.source("Birch") == mistake
    assert set(answers) == {("campus", "campus"), ("intended", "campus")}


def test_logged_command_survives_other_uploads_but_not_a_newer_one_of_its_source(counties):
    first = counties.upload("Alder", hosts={"Campus": "first"})["held"]
    second = counties.upload("Alder", hosts={"Campus": "second"})["held"]
    assert counties.upload("Birch", label=" 911")["held"] is None
    stale = counties.run("accept", first, "--source", "alder")
    assert (stale.returncode, f"is now {second} for alder" in stale.stderr) == (2, True)
    assert counties.run("accept", second, "--source", "birch").returncode == 2
    assert "did you mean alder?" in counties.run("accept", "--source", "aldr").stderr
    assert counties.post("/accept?sorce=birch") == (
        409,
        {"error": "unknown parameter sorce; did you mean source?"},
    )
    assert counties.run("accept", second, "--source", "alder").returncode == 0
    eventually(lambda: counties.campus_hosts() == ("second", "campus"))


def test_accept_with_the_version_in_status_takes_all_that_is_held(counties):
    for name in NORTH_OF:
        counties.upload(name, hosts={"Campus": "new"})
    version = counties.server.status()["held"]["version"]
    assert "Sources changed: alder, birch" in counties.run("accept", version).stdout
    eventually(lambda: counties.server.status()["version"] == version)


def test_source_rolls_back_after_others_have_filled_the_history(serve, tmp_path):
    counties = TwoCounties(serve, tmp_path, QUICK_RELOAD + "[state]\nkeep_versions = 2\n")
    original = counties.source("Alder")["version"]
    counties.upload("Alder", label=" renamed")
    for number in range(3):
        birch = counties.upload("Birch", label=f" {number}")["version"]
    assert counties.run("rollback", "--source", "alder").returncode == 0
    eventually(lambda: counties.source("Alder")["version"] == original)
    assert counties.source("Birch")["version"] == birch
    assert "no earlier version of alder" in counties.run("rollback", "--source", "alder").stderr
    # Every other version that is kept has what was rolled back, and none of that comes back.
    assert "Sources changed: birch\n" in counties.run("rollback").stdout
    eventually(lambda: counties.source("Birch")["version"] != birch)
    assert counties.source("Alder")["version"] == original


def test_small_moves_add_up_until_a_person_accepts_them(counties):
    """Each step moves 20 of the county's 400 houses, and the limit is 40."""

    def move_border(steps):
        return counties.upload("Alder", border=920 + 100 * steps)["held"]

    with repeatedly(lambda: host_of_house(counties.server, 235)) as answers:
        assert [bool(move_border(steps)) for steps in (1, 2, 3, 4)] == [False, False, True, True]
        assert move_border(0) is None
    assert set(answers) == {"east"}

    assert [bool(move_border(steps)) for steps in (1, 2, 3)] == [False, False, True]
    # Accepting another source's upload does not start this one's count afresh.
    counties.upload("Birch", hosts={"Campus": "new"})
    assert counties.run("accept", "--source", "birch").returncode == 0
    eventually(lambda: not counties.source("Birch")["held"])
    assert move_border(4)
    assert counties.run("accept", "--source", "alder").returncode == 0
    eventually(lambda: host_of_house(counties.server, 235) == "west")
    assert move_border(5) is None


@pytest.mark.parametrize("paths", ["one more", "moved", "each source"])
@pytest.mark.parametrize("mistake", ["held", "rolled back", "not yet seen"])
def test_restart_with_other_paths_is_gated(serve, tmp_path, counties, paths, mistake):
    if mistake != "not yet seen":
        counties.upload("Alder", hosts={"Campus": "typo"})
    if mistake == "rolled back":
        assert [counties.run(command).returncode for command in ("accept", "rollback")] == [0, 0]
    counties.server.stop()
    if mistake == "not yet seen":
        counties.write("Alder", hosts={"Campus": "typo"})

    if paths == "one more":
        given = [counties.data, strip_county(tmp_path / "cedar", "Cedar", 2000).write()]
    elif paths == "moved":
        (counties.data / "alder").rename(counties.data / "alder-2027")
        given = [counties.data.rename(tmp_path / "elsewhere")]
    else:
        given = [counties.data / "alder", counties.data / "birch"]
    server = counties.server = serve(*given, "--state", counties.state, config=QUICK_RELOAD)
    with repeatedly(counties.campus_hosts) as answers:
        eventually(lambda: server.status()["last_reload"])
    assert {*answers, counties.campus_hosts()} == {("campus", "campus")}
    assert bool(server.status()["held"]) == (mistake != "rolled back")
    if paths == "one more":
        assert host_of_house(server, CAMPUS_HOUSE, "Cedar") == "campus"


def test_source_under_a_new_name_is_held_and_accepted_with_the_old_ones_removal(counties):
    strip_county(counties.data / ".new", hosts={"Campus": "new"}).write()
    shutil.rmtree(counties.data / "alder")
    (counties.data / ".new").rename(counties.data / "alder-2027")
    eventually(
        lambda: (
            [each["held"] for each in counties.server.status()["sources"]].count(None) == 1
            and len(counties.server.status()["sources"]) == 3
        )
    )
    assert counties.run("accept", "--source", "alder-2027").returncode == 0
    eventually(lambda: counties.campus_hosts() == ("new", "campus"))
    eventually(lambda: len(counties.server.status()["sources"]) == 2)


def test_missing_path_holds_back_no_other(serve, tmp_path):
    alder = strip_county(tmp_path / "alder").write()
    birch = strip_county(tmp_path / "birch", "Birch", 1000, houses=399).write()
    server = serve(alder, birch, config=QUICK_RELOAD)
    shutil.rmtree(alder)
    strip_county(birch, "Birch", 1000).write()
    eventually(lambda: host_of_house(server, 400, "Birch") == "campus")
    eventually(lambda: "alder: no such file" in (server.status()["last_reload"]["error"] or ""))
    assert (host_of_house(server, 400), server.status()["held"]) == ("campus", None)


def upload_and_roll_back_birch(counties):
    original = counties.source("Birch")["version"]
    assert counties.upload("Birch", label=" 911")["held"] is None
    assert counties.run("rollback", "--source", "birch").returncode == 0
    eventually(lambda: counties.source("Birch")["version"] == original)


def test_slow_copy_delays_no_other_source(serve, tmp_path):
    counties = TwoCounties(serve, tmp_path, "[reload]\npoll_seconds = 0.05\nsettle_seconds = 2\n")
    done = threading.Event()

    def copy_slowly():
        with (counties.data / "alder" / "PsapPolygon.geojson").open("wb", buffering=0) as file:
            while not done.wait(0.02):
                file.write(b" ")

    copying = threading.Thread(target=copy_slowly)
    copying.start()
    try:
        with repeatedly(counties.campus_hosts) as answers:
            upload_and_roll_back_birch(counties)
        alder = counties.source("Alder")
    finally:
        done.set()
        copying.join()
    assert (alder["differs"], alder["error"], set(answers)) == (True, None, {("campus", "campus")})


def test_feed_that_hangs_delays_no_other_source(serve, tmp_path):
    released = threading.Event()
    with Stub(lambda *_: (500, b"")) as feed:
        settings = f'name = "feed"\nurl = "{feed.url}"\npoll_seconds = 0.1\ntimeout_seconds = 900\n'
        counties = TwoCounties(serve, tmp_path, f"{QUICK_RELOAD}[[data.arcgis]]\n{settings}")
        hanging = []
        feed.answer = lambda *_: (hanging.append(1), released.wait(), (500, b""))[-1]
        try:
            eventually(lambda: hanging)
            with repeatedly(counties.campus_hosts) as answers:
                upload_and_roll_back_birch(counties)
            assert len(hanging) == 1
        finally:
            released.set()
    assert set(answers) == {("campus", "campus")}


def stop_next_compiler(counties):
    """Change Alder's files, and stop the process that reads them once it has begun to."""
    counties.write("Alder", houses=399)
    eventually(lambda: list(counties.state.glob(".unfinished-copies/*")) or None, pause=0.001)
    (compiler,) = (
        pid
        for pid in children_of(counties.server.process)
        if b"compiler" in Path(f"/proc/{pid}/cmdline").read_bytes()
    )
    os.kill(compiler, signal.SIGSTOP)
    return compiler


def test_stopped_compiler_delays_no_other_source(serve, tmp_path):
    counties = TwoCounties(serve, tmp_path, QUICK_RELOAD + "compiler_silent_seconds = 900\n")
    compiler = stop_next_compiler(counties)
    with repeatedly(counties.campus_hosts) as answers:
        upload_and_roll_back_birch(counties)
        birch = counties.source("Birch")["version"]
        assert host_of_house(counties.server, 400) == "campus"
        os.kill(compiler, signal.SIGCONT)
        eventually(lambda: not counties.source("Alder")["differs"])
    assert set(answers) == {("campus", "campus")}
    # It was judged against older data, but it undoes nothing that happened meanwhile.
    assert counties.source("Birch")["version"] == birch


def test_stopped_compiler_is_replaced(serve, tmp_path):
    counties = TwoCounties(serve, tmp_path, QUICK_RELOAD + "compiler_silent_seconds = 5\n")
    before = counties.source("Alder")["version"]
    compiler = stop_next_compiler(counties)
    eventually(lambda: counties.source("Alder")["version"] != before)
    assert counties.server.metrics()["ecrf_stuck_compilers_total"] >= 1
    assert "was silent for 5 s, and is being replaced" in counties.server.log
    assert compiler not in children_of(counties.server.process)


def test_read_that_never_ends_is_timed_out_and_delays_no_other_source(serve, tmp_path):
    """Opening a named pipe waits for ever, as opening a file on a dead network share does."""
    counties = TwoCounties(serve, tmp_path, QUICK_RELOAD + "compiler_step_seconds = 8\n")
    before = counties.source("Birch")["version"]
    os.mkfifo(counties.data / "alder" / "roads.geojson")
    counties.write("Birch", label=" 911")
    eventually(lambda: counties.source("Birch")["version"] != before)
    eventually(lambda: "on one step" in (counties.source("Alder")["error"] or ""))
    assert counties.campus_hosts() == ("campus", "campus")


def test_follower_shows_what_is_held_and_when_the_sources_were_last_watched(serve, counties):
    follower = serve("--state", counties.state)

    def watched_at():
        return follower.metrics().get("ecrf_sources_watched_timestamp_seconds")

    held = counties.upload("Alder", hosts={"Campus": "typo"})
    eventually(lambda: follower.status()["sources"][0] == held)
    assert eventually(lambda: follower.status()["last_reload"]["outcome"] == "held")
    first = eventually(watched_at)
    eventually(lambda: watched_at() > first)
    counties.server.stop()
    last_heartbeat = (counties.state / "heartbeat").stat().st_mtime
    eventually(lambda: watched_at() == pytest.approx(last_heartbeat, abs=0.01))

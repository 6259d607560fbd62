"""Uploads to a real server: verdicts, decisions, the files on disk, and the record of it all."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import shapely

from ecrf.provisioning.state.locks import COMMIT_LOCK, locked
from tests.support.county import County, at, in_degrees, write_features
from tests.support.outside import program
from tests.support.servers import children_of, ecrf, eventually, repeatedly
from tests.support.workbench import MARKUP, Workbench, files_in, steward, zip_of

ASH = steward("ash")


def ash(folder, border=1000, houses=20, west="West"):
    """Two PSAPs, and a house in each 100 m from west to east."""
    county = County(folder)
    county.boundary("West", (0, 0, border, 1000), DsplayName=west)
    county.boundary("East", (border, 0, 2000, 1000))
    for number in range(houses):
        county.address(2 * number + 2, "Main", (50 + 100 * (number % 20), 500 + number // 20 * 30))
    return county.write()


PSAPS, POINTS = "PsapPolygon.geojson", "SiteStructureAddressPoint.geojson"


@pytest.fixture
def server(tmp_path):
    ash(tmp_path / "data" / "ash")
    with Workbench(tmp_path / "server", tmp_path / "data", stewards=["ash"]) as server:
        yield server


def actions(server):
    listed = server.admin_json("GET", "/sources/ash/actions", token=ASH)["actions"]
    return [(each["user"], each["action"]) for each in reversed(listed)]


def test_upload_reject_and_roll_back_while_calls_go_on(server, tmp_path):
    original = files_in(server.data)
    harmful = ash(tmp_path / "harmful", border=1700) / PSAPS
    good = ash(tmp_path / "good", houses=21) / POINTS

    with repeatedly(lambda: server.find(at(1450, 500)).outcome) as answers:
        held = server.upload("ash", harmful, token=ASH)
        # The houses at 1,050 m to 1,650 m lie between the two borders.
        assert (held["outcome"], held["changes"]["rerouted"]) == ("held", 7)
        assert server.status()["held"]["version"] == held["held"]
        assert server.admin("POST", "/reject", source="ash", version="another").status == 409
        server.admin_json("POST", "/reject", source="ash", version=held["held"])
        assert (server.status()["held"], files_in(server.data)) == (None, original)

        loaded = server.upload("ash", good, token=ASH)
        assert (loaded["outcome"], loaded["changes"]["added"]) == ("loaded", 1)
        assert (server.data / "ash" / POINTS).read_bytes() == good.read_bytes()
        assert server.status()["last_reload"]["outcome"] == "loaded"
        assert server.upload("ash", good, token=ASH)["outcome"] == "unchanged"

        server.admin_json("POST", "/rollback", source="ash")
        assert files_in(server.data) == original
        again = server.upload("ash", good, token=ASH)
        assert (again["outcome"], "rolled back" in again["reasons"][0]) == ("unchanged", True)
        assert files_in(server.data) == original

        assert server.upload("ash", harmful, token=ASH)["outcome"] == "held"
    assert set(answers) == {"East"}

    assert ecrf("accept", "--source", "ash", "--state", server.state).returncode == 0
    server.stop()
    with server:
        assert server.find(at(1450, 500)).outcome == "West"
        *by_tokens, (_, by_command) = actions(server)
        upload = ("steward of ash", "upload")
        assert by_tokens == [
            *(upload, ("operator", "reject"), upload, upload),
            *(("operator", "rollback"), upload, upload),
        ]
        assert by_command == "accept"


def test_a_dry_run_gives_the_real_answer_and_changes_nothing(server, tmp_path):
    good = ash(tmp_path / "good", houses=21) / POINTS
    good.write_text(good.read_text().replace('"Add_Number": 42', '"Add_Number": 2'))
    harmful = ash(tmp_path / "harmful", border=1700) / PSAPS
    damaged = tmp_path / PSAPS
    damaged.write_bytes(harmful.read_bytes()[:-40])

    def stored():
        kept = {name: data for name, data in files_in(server.state).items() if "live.json" in name}
        return files_in(server.data), kept, server.status(), actions(server)

    for file, outcome in ((damaged, "failed"), (good, "loaded"), (harmful, "held")):
        before = stored()
        dry = server.upload("ash", file, token=ASH, dry_run="true")
        assert stored() == before
        real = server.upload("ash", file, token=ASH)
        assert dry["outcome"] == outcome
        assert dry | {"dry_run": False, "held": real["held"]} == real
        if outcome == "failed":
            assert PSAPS in real["error"]
            assert stored()[:3] == before[:3]
        else:
            assert "duplicate-address" in [finding["check"] for finding in real["findings"]]


def test_what_the_command_line_rolled_back_does_not_return_with_another_file(server, tmp_path):
    assert server.upload("ash", ash(tmp_path / "a", west="Typo") / PSAPS)["outcome"] == "loaded"
    assert ecrf("rollback", "--state", server.state).returncode == 0
    assert server.upload("ash", ash(tmp_path / "b", houses=21) / POINTS)["outcome"] == "loaded"
    assert server.find(at(500, 500)).outcome == "West"


def test_a_server_with_no_stewards_checks_nothing_until_the_workbench_is_used(tmp_path):
    ash(tmp_path / "data" / "ash")
    with Workbench(tmp_path / "server", tmp_path / "data") as server:
        with server.reloading():
            assert server.admin("POST", "/reload").status == 202
        assert not (server.state / "workbench" / "findings").exists()
        eventually(lambda: server.admin_json("GET", "/findings/summary")["is_current"])
        assert (server.state / "workbench" / "findings").exists()


def test_the_page_tells_of_unused_layers_and_undoes_only_what_it_showed(server, tmp_path):
    stray = tmp_path / "Fire 2027.geojson"
    write_features(stray, [({"NAME": MARKUP}, in_degrees(shapely.box(0, 0, 9, 9)))])
    with server.browser("#sources?name=ash") as page:
        page.get_by_label("Drop new data here").set_input_files(stray)
        page.get_by_text("One layer is not used: Fire 2027.").wait_for()
        assert "is live" not in page.inner_text(".upload")

        page.get_by_role("button", name="Roll back").click()
        newer = server.upload("ash", ash(tmp_path / "newer", west="Newer") / PSAPS)
        assert newer["unrecognized_layers"] == ["Fire 2027"]
        page.get_by_role("dialog").get_by_role("button", name="Roll back").click()
        page.get_by_text("has changed since you looked at it").wait_for()
    assert server.find(at(500, 500)).outcome == "Newer"
    versions = server.admin_json("GET", "/sources/ash")["versions"]
    causes = [each["action"] and each["action"]["detail"].split(":")[0] for each in versions]
    assert causes == [PSAPS, stray.name, None]


def test_with_no_state_directory_a_restart_never_serves_a_held_upload(tmp_path):
    ash(tmp_path / "data" / "ash")
    edited = ash(tmp_path / "edited", border=1700, houses=21)
    server = Workbench(tmp_path / "server", tmp_path / "data", stewards=["ash"], has_state=False)
    with server:
        assert server.upload("ash", edited / PSAPS)["outcome"] == "held"
    (server.folder / "0.token").unlink()  # A withdrawn token does not stop the start.
    with server:
        assert server.find(at(1450, 500)).outcome == "East"
        # The second file adds to the held upload.
        for name in (PSAPS, POINTS):
            assert server.upload("ash", edited / name)["outcome"] == "held"
        server.admin_json("POST", "/accept")
        eventually(lambda: files_in(server.data / "ash") == files_in(edited))
        assert server.find(at(1450, 500)).outcome == "West"


def test_neighbours_move_a_border_and_one_is_rolled_back(tmp_path):
    def side(folder, name, west, east):
        county = County(tmp_path / folder / name).boundary(name, (west, 0, east, 1000))
        if name == "birch":
            for number in range(1, 41):
                county.address(number, "Main", (1000 + 20 * number, 500))
        return county.write() / PSAPS

    side("data", "ash", 0, 1000)
    side("data", "birch", 1000, 3000)
    with Workbench(tmp_path / "server", tmp_path / "data") as server:
        assert server.upload("birch", side("new", "birch", 1050, 3000))["outcome"] == "held"
        verdict = server.upload("ash", side("new", "ash", 0, 1050))
        assert (verdict["outcome"], verdict["changes"]["rerouted"]) == ("loaded", 2)
        assert verdict["files"] == {"added": [], "replaced": [f"ash/{PSAPS}"], "removed": []}
        latest = server.admin_json("GET", "/sources/birch/actions")["actions"][0]
        assert (latest["action"], latest["version"]) == ("release", server.status()["version"])
        (warning,) = server.admin_json("POST", "/rollback", source="ash")["warnings"]
        assert "PSAP coverage now has no boundary" in warning

        # A new source that is rejected leaves nothing behind.
        assert server.upload("cedar", side("new", "cedar", 500, 1500))["outcome"] == "held"
        server.admin_json("POST", "/reject")
        eventually(lambda: len(server.status()["sources"]) == 2)
        assert not (server.data / "cedar").exists()


def test_an_upload_that_a_crash_interrupts_is_recorded(server, tmp_path):
    good = ash(tmp_path / "good", houses=21) / POINTS
    with ThreadPoolExecutor() as pool:
        pool.submit(server.upload, "ash", good, token=ASH)
        eventually(lambda: (server.data / "ash" / POINTS).read_bytes() == good.read_bytes(), 0.001)
        server.process.kill()
    server.process.wait()
    with server:
        assert ("steward of ash", "upload") in actions(server)
        eventually(lambda: server.admin_json("GET", "/sources/ash")["features"] == 23)


def test_an_upload_that_went_live_is_not_called_failed_if_its_compiler_then_dies(server, tmp_path):
    """The compiler is stopped while its commit waits for the lock, and killed once that is live."""
    edited = ash(tmp_path / "edited", west="Renamed") / PSAPS
    with ThreadPoolExecutor() as pool:
        with locked(server.state / COMMIT_LOCK):
            upload = pool.submit(server.upload, "ash", edited)
            eventually(lambda: (server.data / "ash" / PSAPS).read_bytes() == edited.read_bytes())
            compilers = [
                pid
                for pid in children_of(server.process)
                if b"provisioning.compiler" in Path(f"/proc/{pid}/cmdline").read_bytes()
            ]
            for pid in compilers:
                os.kill(pid, signal.SIGSTOP)
        eventually(lambda: server.find(at(500, 500)).name == "Renamed")
        for pid in compilers:
            os.kill(pid, signal.SIGKILL)
    verdict = upload.result()
    assert (verdict["outcome"], "could not be listed" in verdict["error"]) == ("loaded", True)


def test_uploads_at_the_same_time_both_count(server, tmp_path):
    edited = ash(tmp_path / "edited", houses=21, west="Renamed")
    with ThreadPoolExecutor(2) as pool:
        verdicts = pool.map(lambda name: server.upload("ash", edited / name), (PSAPS, POINTS))
        assert [verdict["outcome"] for verdict in verdicts] == ["loaded", "loaded"]
    assert files_in(server.data / "ash") == files_in(edited)


def test_an_empty_server_takes_a_geopackage_and_then_an_unknown_schema(tmp_path):
    package = tmp_path / "Export 2027.gpkg"
    for layer in ash(tmp_path / "ash").iterdir():
        subprocess.run([program("ogr2ogr"), "-append", package, layer], check=True)
    unknown = County(tmp_path / "unknown").boundary("Birch", (2000, 0, 3000, 1000)).write() / PSAPS
    zones = unknown.with_name("zones.geojson")
    zones.write_text(
        unknown.read_text().replace("DsplayName", "WHO").replace("Service", "X").replace("NGU", "")
    )
    profile = tmp_path / "profile.toml"
    profile.write_text(
        '[[layer]]\nkind = "boundaries"\nname = "zones"\nservice = "psap"\n'
        '[layer.fields]\ndisplay_name = "WHO"\nuri = "XURI"\n'
    )
    data = tmp_path / "data"
    data.mkdir()
    with Workbench(tmp_path / "server", data, "--admin", stewards=["ash.gpkg", "birch"]) as server:
        assert server.http("GET", "/readyz").status == 503
        first = server.upload("ash.gpkg", package, token=steward("ash.gpkg"))
        assert (first["outcome"], server.find(at(500, 500)).outcome) == ("loaded", "West")
        assert server.http("GET", "/readyz").status == 200
        assert server.upload("ash.gpkg", zip_of(tmp_path, package))["outcome"] == "unchanged"

        unmapped = server.upload("birch", zones, token=steward("birch"))
        assert (unmapped["outcome"], unmapped["needs_mapping"]) == ("failed", True)
        assert str(tmp_path) not in unmapped["error"]
        assert list(files_in(data)) == ["ash.gpkg"]
        assert server.upload("birch", profile, token=steward("birch"))["outcome"] == "loaded"
        assert [server.find(at(x, 500)).outcome for x in (500, 2500)] == ["West", "Birch"]
        assert list(files_in(data)) == ["ash.gpkg", "birch.profile.toml", "birch/zones.geojson"]
        # The commands read the folder as the server does.
        assert "Birch" in ecrf("route", data, "--point", "41.2045,-99.8702").stdout

        server.admin_json("POST", "/rollback", source="birch")
        assert list(files_in(data)) == ["ash.gpkg"]
        assert "Traceback" not in server.log

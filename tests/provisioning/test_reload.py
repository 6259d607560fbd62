"""Live data is replaced whole, or not at all, and no call is dropped meanwhile."""

import random
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.county import County, at
from tests.support.data.editions import MAIN, edition
from tests.support.lost import civic
from tests.support.servers import QUICK_RELOAD, eventually


def test_twenty_reloads_under_load(serve, tmp_path, figure):
    live = edition(tmp_path / "data", 0)
    server = serve(live.parent, config=QUICK_RELOAD + 'gate = "off"\n')
    stop = threading.Event()
    rng = random.Random(5)

    def call():
        answers = []
        while not stop.is_set():
            answers.append(server.validate(**MAIN).outcome)
        return answers

    good = [0]
    with ThreadPoolExecutor(3) as pool:
        callers = [pool.submit(call) for _ in range(3)]
        try:
            for number in range(1, 21):
                content = edition(tmp_path / str(number), number).read_bytes()
                half = len(content) // 2
                truncated = content[:half]
                overwritten = content[:half] + rng.randbytes(half)
                damaged = {2: truncated, 4: overwritten}.get(number % 5)
                version = server.status()["version"]
                with server.reloading() as reload:
                    live.write_bytes(damaged or content)
                if damaged:
                    assert (reload["outcome"], server.status()["version"]) == ("failed", version)
                    assert "county.gpkg cannot be read whole" in reload["error"]
                    assert "the last good data still serves: county.gpkg" in server.log
                else:
                    assert reload["outcome"] == "loaded"
                    assert server.status()["version"] != version
                    good.append(number)
                assert server.validate(**MAIN).outcome == f"Right {good[-1]}"
        finally:
            stop.set()
    order = {f"Right {number}": number for number in good}
    for answers in (caller.result() for caller in callers):
        assert set(answers) <= order.keys()
        assert answers == sorted(answers, key=order.get)
        assert len(set(answers)) > 10
    figure("Requests answered during 20 reloads", sum(len(c.result()) for c in callers))


def test_file_that_is_still_growing_is_left_alone(serve, tmp_path):
    live = edition(tmp_path / "data", 0)
    server = serve(
        live.parent, config="[reload]\npoll_seconds = 0.05\nsettle_seconds = 2\ngate = 'off'\n"
    )
    content = edition(tmp_path / "next", 1).read_bytes()
    with server.reloading() as reload, live.open("wb", buffering=0) as file:
        for start in range(0, len(content), 8192):
            file.write(content[start : start + 8192])
            threading.Event().wait(0.05)
    assert reload["outcome"] == "loaded"
    assert "Reload failed" not in server.log


def test_sighup_starts_a_reload(serve, county):
    server = serve(county.halves().write(), config="[reload]\npoll_seconds = 3600\n")
    county.boundary("North", (0, 1000, 2000, 2000)).write()
    with server.reloading():
        server.process.send_signal(signal.SIGHUP)
    assert server.find(at(500, 1500)).name == "North"


def test_swapping_a_symlink_starts_a_reload(serve, tmp_path):
    (tmp_path / "current").symlink_to(edition(tmp_path / "0", 0).parent)
    server = serve(tmp_path / "current", config=QUICK_RELOAD + 'gate = "off"\n')
    (tmp_path / "next").symlink_to(edition(tmp_path / "1", 1).parent)
    with server.reloading():
        (tmp_path / "next").replace(tmp_path / "current")
    assert server.find(civic(**MAIN)).name == "Right 1"


@pytest.mark.parametrize("loss", ["PsapPolygon.geojson", "SiteStructureAddressPoint.geojson", "."])
def test_vanished_files_do_not_take_their_data_with_them(serve, county, loss):
    server = serve(county.halves().address(5, "Main", (500, 500)).write(), config=QUICK_RELOAD)
    with server.reloading() as reload:
        if loss == ".":
            shutil.rmtree(county.folder)
        else:
            (county.folder / loss).unlink()
    assert reload["outcome"] == ("failed" if loss == "." else "held")
    assert server.find(civic(**MAIN)).outcome == "West"


def test_coordinates_that_cannot_be_right_leave_the_old_data_serving(serve, county):
    server = serve(county.halves().write(), config=QUICK_RELOAD)
    with server.reloading() as reload:
        County(county.folder, to_degrees=lambda shape: shape).boundary(
            "Feet", (1607946.3, 433234.3, 1.7e6, 5e5)
        ).write()
    assert "layer PsapPolygon: x 1607946.3, y 433234.3 are not degrees" in reload["error"]
    assert server.find(at(500, 500)).name == "West"


def stewards(folder, alder="Alder", birch="Birch"):
    """Two neighbouring counties, each a source of its own, with PSAPs of the given names."""
    return (
        County(folder / "alder").boundary(alder, (0, 0, 1000, 1000)).address(5, "Main", (500, 500)),
        County(folder / "birch", "Birch County")
        .boundary(birch, (1000, 0, 2000, 1000))
        .address(5, "Main", (1500, 500)),
    )


def test_one_stewards_bad_upload_holds_back_only_that_steward(serve, tmp_path):
    for county in stewards(tmp_path / "data"):
        county.write()
    server = serve(tmp_path / "data", config=QUICK_RELOAD + 'gate = "off"\n')
    alder, birch = stewards(tmp_path / "data", alder="New Alder")
    (birch.folder / "PsapPolygon.geojson").write_text('{"type": "FeatureCollection", "fea')
    alder.write()
    eventually(lambda: server.find(civic(**MAIN)).name == "New Alder")
    assert server.find(civic(**MAIN | {"A2": "Birch"})).name == "Birch"
    eventually(lambda: [bool(s["error"]) for s in server.status()["sources"]] == [False, True])
    assert server.find(civic(**MAIN | {"A2": None})).error == "notFound"


def test_one_stewards_change_does_not_recompile_the_others(serve, tmp_path):
    alder, birch = stewards(tmp_path / "data")
    alder.write()
    birch.write()
    server = serve(tmp_path / "data", "--state", tmp_path / "state", config=QUICK_RELOAD)

    def compiled():
        return {(p.name, p.stat().st_mtime_ns) for p in tmp_path.glob("state/cache/*.addresses*")}

    before, versions = compiled(), server.status()["sources"]
    with server.reloading():
        alder.address(7, "Main", (510, 500)).write()
    assert (len(before), len(compiled() - before), before - compiled()) == (2, 1, set())
    assert [source in versions for source in server.status()["sources"]] == [False, True]


def test_first_load_serves_the_stewards_that_can_be_read(serve, tmp_path):
    alder, birch = stewards(tmp_path / "data")
    alder.write()
    (birch.write() / "PsapPolygon.geojson").write_text("{")
    server = serve(tmp_path / "data")
    assert server.find(civic(**MAIN)).name == "Alder"
    assert server.status()["last_reload"]["outcome"] == "partial"
    assert "PsapPolygon.geojson cannot be read whole" in server.log

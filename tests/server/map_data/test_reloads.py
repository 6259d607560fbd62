"""Ids, pages and compiled files while the data changes."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from tests.support.county import County, at
from tests.support.data.editions import UNGATED
from tests.support.map_data import (
    ENABLED,
    client_environment,
    follow_pages,
    items_path,
    next_path,
    read_collection,
    service_url,
)
from tests.support.outside import program
from tests.support.servers import Server, eventually, workers_of


def write_points(folder, points):
    """Each point is its NGUID, its house number and its distance to the east."""
    county = County(folder)
    for nguid, number, east in points:
        county.address(number, "Main", (east, 500), NGUID=nguid)
    county.write()


def ids_by_number(server):
    features = read_collection(server, "address_points")
    return {feature["properties"]["number"]: feature["id"] for feature in features}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    County(folder / "borders").halves().write()
    write_points(folder / "alder", [("first", 1, 10)])
    return folder


@pytest.fixture(scope="module")
def server(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    (folder / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(folder / "temporary")}
    options = {"config": ENABLED + UNGATED, "env": environment}
    with Server(folder, data, "--state", folder / "state", "--workers", 2, **options) as server:
        server.wait_for_processes(3)
        yield server


def upload(server, folder, points):
    with server.reloading():
        write_points(folder, points)


def test_ids_outlast_edits_and_another_order_of_rows(server, data):
    before = [("a", 1, 10), ("twin", 2, 20), ("twin", 3, 30), (None, 4, 40), (None, 5, 50)]
    before += [("77", 6, 60), (None, 7, 70), (None, 8, 70), (None, 9, 90)]
    upload(server, data / "alder", before)
    old = ids_by_number(server)
    # The first is renumbered and moved, the fourth is renumbered, and the last is deleted.
    after = [("a", 101, 15), *before[1:3], (None, 104, 40), before[4], ("78", 6, 60), *before[6:8]]
    upload(server, data / "alder", [(None, 10, 100), *reversed(after)])
    new = ids_by_number(server)

    assert (new.pop(101), new.pop(104)) == (old.pop(1), old.pop(4))
    deleted, added = old.pop(9), new.pop(10)
    assert new == old
    assert added != deleted
    assert server.http("GET", f"{items_path('address_points')}/{deleted}").status == 404


def test_a_read_is_refused_once_its_layer_changes_and_only_then(server, data):
    many = [(f"p{number}", number, number / 10) for number in range(1, 3000)]
    upload(server, data / "alder", many)
    points = server.get(items_path("address_points"), limit=10)
    boundaries = server.get(items_path("boundaries_sos"), limit=1)
    command = [program("ogr2ogr"), "-f", "GeoJSON", "-oo", "PAGE_SIZE=100", "/vsistdout/"]
    command += [f"OAPIF:{service_url(server)}", "address_points"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, env=client_environment()) as gdal:
        gdal.stdout.read(5000)  # GDAL has begun, and stops partway once the pipe is full.
        upload(server, data / "alder", many[1:])
        _, complaint = gdal.communicate()
    assert gdal.returncode != 0
    assert b"read it from the start" in complaint

    response = server.http("GET", next_path(points))
    assert response.status == 409
    assert "read it from the start" in json.loads(response.body)["description"]
    assert len(follow_pages(server, boundaries)) == 2


def test_a_missing_temporary_folder_is_reported_and_the_service_recovers(server, data):
    temporary = server.folder / "temporary"
    assert ids_by_number(server)
    assert not list(temporary.glob("*/*/*.columns"))
    upload(server, data / "alder", [("last", 1, 10)])
    temporary.rename(server.folder / "away")
    response = server.http("GET", "/features/collections")
    (server.folder / "away").rename(temporary)

    assert (response.status, response.headers["Retry-After"]) == (503, "5")
    eventually(lambda: "map data service cannot be compiled" in server.log)
    assert server.find(at(500, 500)).name == "West"
    eventually(lambda: server.http("GET", "/features/collections").status == 200, pause=0.2)
    assert list(ids_by_number(server)) == [1]


def test_only_the_slow_worker_has_the_files_and_only_those_of_the_live_version(server, data):
    def mapped_files(pid):
        lines = Path(f"/proc/{pid}/maps").read_text().splitlines()
        return {line.split()[5] for line in lines if ".columns" in line}

    workers = workers_of(server)
    assert ids_by_number(server)
    before = mapped_files(workers.slow)
    upload(server, data / "alder", [("other", 2, 10)])
    assert list(ids_by_number(server)) == [2]
    # The boundaries are not compiled again, and the old points are let go.
    eventually(lambda: len(mapped_files(workers.slow)) == 2)
    assert len(mapped_files(workers.slow) & before) == 1
    assert not any(map(mapped_files, [server.process.pid, *workers.further]))

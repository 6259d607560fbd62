"""What lies in a data folder beside the data: it is ignored if it is noise, and else named."""

import os
import subprocess

import pytest

from ecrf.model.problems import InputError
from ecrf.sources.discover import find_sources
from tests.support.county import County, at
from tests.support.data.formats import write_layers, zip_up
from tests.support.data.schemas import PSAP
from tests.support.outside import program
from tests.support.servers import ECRF, QUICK_RELOAD, InProcess, Server, eventually

SYSTEM_FOLDERS = ["lost+found", "System Volume Information", "$RECYCLE.BIN", "$Recycle.Bin"]
SYSTEM_FOLDERS += ["__MACOSX", "#recycle", "@eaDir", ".Trashes"]
SYSTEM_FILES = [f"._{PSAP}.shp", "Thumbs.db", "desktop.ini", "~$book.xlsx", ".~lock.a.csv#"]
SYSTEM_FILES += [f"{PSAP}.shp.GIS-PC.4012.sr.lock", "_gdb.GIS-PC.4012.sr.lock"]


def write_county(folder, form="shp"):
    return write_layers(folder, County(folder).halves().layers, form)


def add_clutter(folder):
    for name in SYSTEM_FOLDERS:
        (folder / name).mkdir()
        (folder / name / "deleted.shp").write_bytes(b"junk")
    for name in SYSTEM_FILES:
        (folder / name).write_bytes(b"junk")


def assert_routes(server):
    assert server.find(at(500, 500)).outcome == "West"


@pytest.mark.parametrize("place", ["top", "subfolder", "zip", "geodatabase"])
def test_system_files_are_ignored(tmp_path, capsys, place):
    folder = tmp_path if place in ("top", "geodatabase") else tmp_path / "alder"
    write_county(folder, "gdb" if place == "geodatabase" else "shp")
    add_clutter(folder / "county.gdb" if place == "geodatabase" else folder)
    if place == "zip":
        zip_up(folder, tmp_path / "alder.zip")
    assert_routes(InProcess(tmp_path))
    assert capsys.readouterr().err == ""


def test_shell_pattern_brings_along_what_is_beside_the_data(tmp_path, capsys):
    write_county(tmp_path)
    add_clutter(tmp_path)
    for name in (f"{PSAP}.sbn", f"{PSAP}.shp.xml", f"{PSAP}.lyr", "parcels.dwg"):
        (tmp_path / name).write_bytes(b"junk")
    assert_routes(InProcess(*(path for path in tmp_path.iterdir() if path.name[0] != ".")))
    (warning,) = capsys.readouterr().err.splitlines()
    assert "parcels.dwg: not read" in warning


@pytest.fixture
def without_privileges():
    """The command that runs ecrf so that permissions apply to it, even if the tests run as root."""
    if os.geteuid():
        return ECRF
    capabilities = "-dac_override,-dac_read_search"
    return (program("setpriv"), "--bounding-set", capabilities, "--inh-caps", capabilities, *ECRF)


def test_folders_that_may_not_be_read(tmp_path, without_privileges):
    data = write_county(tmp_path / "data" / "alder").parent
    closed = [data / "lost+found", data / "alder" / "System Volume Information", data / "birch"]
    for folder in closed:
        folder.mkdir(mode=0)
    (data / "cedar").symlink_to(data / "birch" / "cedar")
    try:
        with Server(tmp_path / "server", data, command=without_privileges) as server:
            assert_routes(server)
            assert "birch: this folder cannot be read, and may hold data" in server.log
            assert "cedar: this folder cannot be read" in server.log
            assert "lost+found" not in server.log
            assert "System Volume" not in server.log
        # A command does not answer from what may be only part of the data.
        result = subprocess.run([*without_privileges, "check", data], capture_output=True)
        assert result.returncode == 2
        assert b"birch: this folder cannot be read" in result.stderr
    finally:
        for folder in closed:
            folder.chmod(0o700)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("County.MDB", "export its layers"),
        ("roads.lyr", "only points to data"),
        ("county.mpk", "unpack it with ArcGIS"),
        ("county.7z", "pack its files as a .zip"),
        ("county.tar.gz", "pack its files as a .zip"),
        ("roads.dwg", "CAD drawing"),
        ("roads.dbf", "no .shp beside it"),
        ("points.xls", "save it as .xlsx"),
    ],
)
def test_file_in_another_format_is_named_with_what_to_do(tmp_path, capsys, name, advice):
    (tmp_path / name).write_bytes(b"junk")
    for path in (tmp_path, tmp_path / name):
        with pytest.raises(InputError, match=f"{name}: not read, since .*{advice}"):
            InProcess(path)
    assert_routes(InProcess(write_county(tmp_path)))
    assert f"ignored {name}: not read" in capsys.readouterr().err


def test_like_files_are_named_once(tmp_path, capsys):
    folder = write_county(tmp_path / "alder")
    for number in range(40):
        (folder / f"sheet{number:02}.dwg").write_bytes(b"junk")
    assert_routes(InProcess(tmp_path))
    (warning,) = capsys.readouterr().err.splitlines()
    assert "alder/sheet00.dwg (and 39 more like it): not read" in warning


def test_file_in_another_format_inside_a_zip(tmp_path, capsys):
    (tmp_path / "x").mkdir()
    (tmp_path / "x" / "roads.mdb").write_bytes(b"junk")
    with pytest.raises(InputError, match=r"a\.zip/roads\.mdb: not read"):
        InProcess(zip_up(tmp_path / "x", tmp_path / "a.zip"))
    (write_county(tmp_path / "x") / "roads.mdb").write_bytes(b"junk")
    assert_routes(InProcess(zip_up(tmp_path / "x", tmp_path / "a.zip")))
    assert "a.zip/roads.mdb: not read" in capsys.readouterr().err


def test_running_server_names_an_upload_in_another_format(tmp_path):
    data = write_county(tmp_path / "data")
    with Server(tmp_path / "server", data, config=QUICK_RELOAD) as server:
        (data / "birch.7z").write_bytes(b"junk")
        eventually(lambda: "birch.7z: not read" in server.log)
        assert_routes(server)


def test_part_of_a_shapefile_given_alone(tmp_path):
    with pytest.raises(InputError, match=rf"part of a shapefile; give .*{PSAP}\.shp instead"):
        find_sources([write_county(tmp_path) / f"{PSAP}.dbf"])
